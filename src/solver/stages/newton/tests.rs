//! The Newton system against the matrix that Hessian products give, solved by Gaussian elimination.

use super::form::Form;
use super::system::System;
use crate::linalg::Budget;
use crate::linalg::factored::Factored;
use crate::linalg::random::Random;
use crate::pipeline::Options;
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use nalgebra::{DMatrix, DVector};

#[derive(Clone, Copy, PartialEq)]
enum Hessian {
    Factored,
    MultipliedOut,
    ByProducts,
}

/// The system's matrix, column by column, from nothing but products.
fn reference(problem: &mut dyn Problem, form: &mut Form, diagonal: &[f64]) -> DMatrix<f64> {
    let (own, len) = (form.units.len(), form.len());
    let column = |j: usize| {
        let (mut unit, mut out) = (vec![0.0; form.len()], vec![0.0; form.len()]);
        unit[j] = 1.0;
        let direction: Vec<f64> = (0..own).map(|i| unit[i] * form.units[i]).collect();
        problem.add_hessian_product(&direction, &mut out[..own]);
        (0..own).for_each(|i| out[i] *= form.units[i]);
        form.extra.apply_mirrored(&unit, &mut out);
        form.cones.add_hessian_product(&unit, &mut out);
        out[j] += form.signs[j] * diagonal[j];
        DVector::from_vec(out)
    };
    DMatrix::from_columns(&(0..len).map(column).collect::<Vec<_>>())
}

/// Solves one system at a random point, checks the solution, and gives the system.
fn solved(text: &str, hessian: Hessian) -> System {
    let (mut problem, mut random) = (crate::tests::compile(text).lowered.compile(), Random::new(8));
    let len = problem.structure().both_players().len();
    let mut draw = |len: usize| (0..len).map(|_| 0.1 + random.uniform()).collect::<Vec<f64>>();
    let (point, mut units) = (draw(len).iter().map(|z| 0.1 * z).collect::<Vec<f64>>(), draw(len));
    problem.structure().both_players().conform(&mut units);
    problem.expand_at(&point, true, &mut vec![0.0; len]);
    let (mut form, mut system) = (Form::new(problem.structure(), units), System::matrix_free());
    let [slacks, duals] = [(); 2].map(|()| {
        let (centre, nudges) = (form.cones.identity(), draw(form.cones.len()));
        centre
            .iter()
            .zip(&nudges)
            .map(|(centre, nudge)| centre + 0.3 * nudge / nudges.len() as f64)
            .collect::<Vec<f64>>()
    });
    assert!(form.cones.scale(&slacks, &duals));
    match hessian {
        Hessian::Factored => system.set_hessian(&mut form, problem.factored_hessian(&mut Budget::ample()).unwrap()),
        Hessian::MultipliedOut => {
            system.set_hessian(&mut form, Factored::from(problem.hessian(&mut Budget::ample()).unwrap()))
        }
        Hessian::ByProducts => (),
    }
    let (diagonal, rhs) = (draw(form.len()), draw(form.len()));
    let want = reference(&mut problem, &mut form, &diagonal).lu().solve(&DVector::from_column_slice(&rhs)).unwrap();
    system.assemble(&mut form, diagonal).unwrap();
    let (settings, mut observer) = (Options::default().settings(true), ());
    assert!(system.factorise(&form, &vec![1e-14; form.len()], &settings));
    let mut run = Run::new(&mut problem, &point, &settings, &mut observer, crate::solver::policy::solve);
    // Asking for no accuracy rules out the refinement, which would hide a wrong factor.
    let tolerance = if hessian == Hessian::ByProducts { 1e-10 } else { f64::INFINITY };
    let (got, residual) = system.solve(&mut run, &mut form, &rhs, &vec![1.0; rhs.len()], tolerance);
    let error = (DVector::from_vec(got) - &want).norm() / want.norm();
    assert!(error < 1e-7 && residual < 1e-7, "{error:e} and {residual:e} on {text}");
    system
}

#[test]
fn dense_data_is_reduced_to_its_short_side() {
    let (tall, wide) = ("let A = randn(400, 50)\n", "let A = randn(50, 400)\n");
    let cases = [
        (tall, "min x: sum(softplus(A x)) + ||x||^2", 50),
        (tall, "min x: ||A x - 1||_1 + ||x||_1", 50),
        (tall, "min x, c in R: sum(max(A x + c, 2 - A x))", 51),
        (tall, "min x in simplex max y in simplex: <y, A x>", 52),
        (tall, "min X[50, 3]: sum(logsumexp(A X, 2))", 150),
        (tall, "min x: ||diff(A x)||^2 + ||A x||", 52),
        (wide, "min x in simplex: ||A x - 1||^2", 51),
        (wide, "min x: ||x||_1\nsubject to A x == 1", 50),
        (wide, "min x >= 0: sum(exp(A x / 9))\nsubject to A x <= 1", 100),
        (wide, "min x in ball(1) max y[400]: <x, A y> - ||A y||^2 - ||y||^2", 102),
    ];
    for (data, model, order) in cases {
        let system = solved(&format!("{data}{model}"), Hessian::Factored);
        assert!(system.is_factored() && system.order() <= order, "{} unknowns are left in {model}", system.order());
    }
}

#[test]
fn two_dense_matrices_may_meet() {
    let text = "let A = randn(400, 50)\nlet B = randn(400, 60)\nmin x, u: sum(softplus(A x + B u)) + ||A x||^2";
    assert_eq!(solved(text, Hessian::Factored).order(), 110);
}

#[test]
fn a_long_diagonal_block_is_eliminated() {
    let text =
        "min X[20, 50] >= 0: sum(X.^2)\nsubject to\n sum(X, 1) == 1\n sum(X, 2) == 2.5\n randn(20, 1000) * vec(X) <= 1";
    assert_eq!(solved(text, Hessian::Factored).order(), 90);
}

#[test]
fn a_full_matrix_is_factorised_by_blocks() {
    assert_eq!(
        solved("let A = randn(150, 150)\nmin x >= 0 max y >= 0: ||A x||^2 + <y, A x>", Hessian::MultipliedOut).order(),
        300
    );
}

#[test]
fn small_systems_agree_with_a_matrix_and_without() {
    let models = [
        "min x[4] in ball1(1) max y[3] in simplex: <y, exp(x[1:3])> + ||x||^2",
        "min X[3, 3] in psd: sum(X) + ||X - eye(3)||\nsubject to trace(X) == 1",
        "min x[9]: sum(x)\nsubject to ||x - 1|| <= 2",
    ];
    for model in models {
        solved(model, Hessian::MultipliedOut);
        solved(model, Hessian::ByProducts);
    }
}

#[test]
fn a_semidefinite_block_leaves_only_its_smaller_side_in_the_system() {
    let cases = [
        ("min X[30, 30] in psd: sum(X)\nsubject to diag(X) == 1", true),
        ("let C = randn(30, 30)\nmin y[30]: sum(y)\nsubject to diag(y) - C - C' in psd", true),
        ("let C = randn(30, 30)\nmin y[30] in simplex: lambda_max(diag(y) + C + C')", true),
        ("min X[4, 4] in psd: trace(X)\nsubject to randn(100, 16) * vec(X) <= 1", false),
        ("min X[30, 30] in psd: ||X - 1||^2\nsubject to diag(X) == 1", false),
    ];
    for (text, is_eliminated) in cases {
        let mut problem = crate::tests::compile(text).lowered.compile();
        let len = problem.structure().both_players().len();
        let means = super::Means { step_work: 1e10, bytes: 1e10 };
        let plan = super::FinishPlan::new(&mut problem, &vec![0.0; len], &vec![1.0; len], means, super::TACTICS[0]);
        assert_eq!(plan.unwrap().finish.form.cones.has_schur_complement(), is_eliminated, "{text}");
    }
}
