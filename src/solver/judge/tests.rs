//! Each test of `docs/verdicts.md` alone, at points where its value has a closed form.

use super::*;
use crate::linalg::wide::widened;
use crate::solver::{Limits, Memory};

const TOLERANCE: f64 = 1e-8;
const AMPLE: f64 = 1e9;

/// A model at one point, which holds the variables and then the multipliers.
struct Trial {
    problem: Box<dyn Problem>,
    judge: Judge,
    at: Evaluation,
    sizes: Sizes,
    assessment: Assessment,
}

fn with_allowance<T>(work: f64, task: impl FnOnce(&mut Allowance) -> T) -> T {
    task(&mut Allowance { work, bytes: f64::INFINITY, limits: &Limits::none(), memory: &Memory::default() })
}

impl Trial {
    fn new(text: &str, point: &[f64]) -> Trial {
        let mut problem: Box<dyn Problem> = Box::new(crate::tests::compile(text).lowered.compile());
        let mut judge = Judge::new(problem.structure(), TOLERANCE);
        let at = Evaluation::precise(&mut *problem, &widened(point));
        let sizes = judge.sizes(&mut *problem, &at);
        let assessment = judge.assess(&mut *problem, &sizes, &at);
        Trial { problem, judge, at, sizes, assessment }
    }

    fn bound(&self) -> f64 {
        bound::objective_error(&self.judge.both, &self.sizes, &self.at, &self.assessment)
    }

    fn step(&mut self) -> NewtonStep {
        let Trial { problem, judge, sizes, at, .. } = self;
        with_allowance(AMPLE, |allowance| newton_step::take(&mut **problem, &judge.both, sizes, at, allowance))
    }

    fn verdict(&mut self, work: f64) -> Verdict {
        with_allowance(work, |allowance| self.judge.judge(&mut *self.problem, &self.at, allowance))
    }
}

#[track_caller]
fn assert_near(got: f64, want: f64) {
    assert!((got - want).abs() <= 1e-6 * want.abs(), "{got} against {want}");
}

#[test]
fn a_large_cost_hides_no_other_entry() {
    // The slope in x is -6, and its terms are the slope and the curvature times the argument.
    for cost in ["1", "1e9", "1e18"] {
        assert_near(
            Trial::new(&format!("min a >= 1, x in R: {cost} a + (x - 3)^2"), &[1.0, 0.0]).assessment.residuals.dual,
            0.5,
        );
    }
}

#[test]
fn a_violation_is_the_same_in_any_unit() {
    // Half of what is needed is there, so the row's value and its variables' terms are equal.
    for unit in [1e-15, 1.0, 1e15] {
        let trial =
            Trial::new(&format!("min c[2] >= 0: sum(c)\nsubject to sum(c) >= {unit:e}"), &[0.5 * unit, 0.0, -1.0]);
        assert_near(trial.assessment.residuals.primal, 0.5);
    }
}

#[test]
fn a_variable_on_its_bound_adds_no_terms_to_a_row() {
    let trial = Trial::new("min x in [6, 10], z in [1, 2]: x\nsubject to x <= 5 + 1e6 (z - 1)", &[6.0, 1.0, 1.0]);
    assert_near(trial.sizes.terms[2], 1.0);
    // Beside its large constants, the row is excused the most that any is.
    assert_near(trial.assessment.residuals.primal, 1.0 - 1e3 * TOLERANCE);
}

#[test]
fn the_gap_is_the_complementarity_against_the_objective_and_its_terms() {
    let trial = Trial::new("min x >= 0: 2 x + 10", &[0.25]);
    // The step is 1e5 times as long as the way to the bound, so all but that fraction of the slope is complementarity.
    assert_near(trial.assessment.visible_error, 0.5 * (1.0 - 1e-5));
    assert_near(trial.assessment.objective_size, 10.5 + 0.5);
    assert_near(trial.assessment.residuals.gap, 0.5 / 11.0);
}

#[test]
fn the_bound_sees_the_far_end_of_a_set() {
    let gain = |text: &str, point: &[f64]| {
        let Trial { judge, sizes, at, .. } = Trial::new(text, point);
        linear_gain(&judge.both.blocks, &at, &|i| sizes.rounding[i], &|i| sizes.steps[i])
    };
    assert_near(gain("min x in [0, 1e9]: -1e-9 x", &[0.0]), 1.0);
    assert_near(gain("min x[2] in simplex: <[3, 1], x>", &[0.5, 0.5]), 1.0);
    assert_near(gain("min x[2] in ball(2): <[3, 4], x>", &[0.0, 0.0]), 10.0);
    assert_near(gain("min x in [-1, 5]: abs(x) - 3 x", &[-1.0]), 14.0);
    assert_near(gain("min X[2, 2] in psd: trace(X)", &[1.0, 0.0, 2.0]), 3.0);
    assert_eq!(gain("min X[2, 2] in psd: X[1, 1] - 1e-9 X[2, 2]", &[1.0, 0.0, 2.0]), f64::INFINITY);
}

#[test]
fn a_slope_counts_as_none_only_if_it_is_rounding_of_its_own_terms() {
    assert!(Trial::new("min x[2]: <[0.1, 1], x> + 0.2 x[1] - 0.3 x[1] + (x[2] - 0.5)^2", &[0.0, 0.0]).bound() < 1e-15);
    assert_eq!(Trial::new("min x[2]: 1e-30 x[1] + x[2]^2", &[0.0, 0.0]).bound(), f64::INFINITY);
}

#[test]
fn the_step_is_newtons_on_the_face() {
    // On the face x[1] = 0 of the simplex the optimum is [0, 0.75, 0.25], and 0.125 below this point.
    let step = Trial::new("min x[3] in simplex: ||x - [-5, 1, 0.5]||^2", &[0.0, 0.5, 0.5]).step();
    assert_eq!((step.obstacle, step.end.point[0]), (None, 0.0));
    assert_near(step.end.point[1], 0.75);
}

#[test]
fn the_step_sees_an_optimum_far_along_a_nearly_flat_direction() {
    // The best constant, which leaves 10 where the best line leaves 3.6.
    let fit = |origin: f64| {
        Trial::new(
            &format!("let t = {origin} + (1:5)\nmin a in R, b in R: ||a t + b - [1, 3, 2, 5, 4]||^2"),
            &[0.0, 3.0],
        )
    };
    assert_near(fit(2000.0).step().decrement, 2.0 * 6.4);
    assert!(fit(1.7e9).assessment.residuals.error() <= TOLERANCE);
    for origin in [1e5, 1e7, 1.7e9] {
        let verdict = fit(origin).verdict(AMPLE);
        assert!(verdict.proof.is_none() && verdict.objective_error >= 6.4);
    }
}

#[test]
fn rows_that_contradict_one_another_behind_an_offset_are_flat() {
    let text = "min x[2]: ||x - 1e9||^2\nsubject to\n sum(x) == 2e9 + 1\n sum(x) == 2e9 - 1";
    let mut trial = Trial::new(text, &[1e9, 1e9, 0.0, 0.0]);
    assert!(trial.assessment.residuals.error() <= TOLERANCE);
    assert!(matches!(trial.step().obstacle, Some(Obstacle::Flat(_))) && trial.verdict(AMPLE).proof.is_none());
}

#[test]
fn rows_that_disagree_in_the_twelfth_digit_count_as_met() {
    let text = "min x[2]: ||x - 0.5||^2 + 1\nsubject to\n sum(x) == 1\n sum(x) == 1.000000000002";
    assert!(Trial::new(text, &[0.5, 0.5, 0.0, 0.0]).verdict(AMPLE).proof.is_some());
}

#[test]
fn a_step_from_a_cusp_shows_nothing() {
    // The curvature is infinite at 0, so Newton's step is tiny although the optimum is at 4 / 9.
    assert_eq!(Trial::new("min x in R: abs(x)^1.5 - x", &[1e-40]).step().obstacle, Some(Obstacle::Misleading));
}

#[test]
fn an_answer_comes_with_an_estimate_that_covers_its_error() {
    let verdict = Trial::new("min x in R: exp(x) - x + 1", &[1e-9]).verdict(AMPLE);
    assert_eq!(verdict.proof.map(Proof::evidence), Some(Evidence::NewtonStep));
    assert!((5e-19..1e-14).contains(&verdict.objective_error), "{}", verdict.objective_error);
}

#[test]
fn the_bound_for_a_penalised_fit_covers_its_error() {
    // Both optima shrink the length 5 to 4, where the objective is 4.5.
    let cases: [(&str, &[f64]); 2] = [
        ("min x in R: 0.5 (x - 5)^2 + abs(x)", &[3.9]),
        ("min x[2]: 0.5 ||x - [3, 4]||^2 + ||x||", &[2.4 - 6e-10, 3.2 - 8e-10, 0.6, 0.8]),
    ];
    for ((text, point), (least, most)) in cases.into_iter().zip([(0.005, 1.5), (5e-19, 5e-8)]) {
        let Trial { problem, judge, sizes, at, assessment } = Trial::new(text, point);
        let error = penalised::objective_error(&*problem, &judge.both, &sizes, &at, &assessment).unwrap();
        assert!(least <= error && error <= most, "{error} for {text}");
    }
    let Trial { problem, judge, sizes, at, assessment } = Trial::new("min x in R: abs(x) - 1.001 x", &[1.0]);
    assert_eq!(penalised::objective_error(&*problem, &judge.both, &sizes, &at, &assessment), None);
}

#[test]
fn a_step_that_was_cut_short_is_no_evidence() {
    // The point is 1e-11 from the optimum, which is the line 1, 2, 3 and so on.
    let point: Vec<f64> = (1..=400).map(|i| f64::from(i) + 1e-11 * f64::from(i * i % 7)).collect();
    let mut trial = Trial::new("min x[400]: ||diff(x) - 1||^2 + (x[1] - 1)^2 + 1e6", &point);
    let hurried = trial.verdict(1.0);
    assert!(hurried.proof.is_none() && hurried.obstacle == Some(Obstacle::CutShort));
    assert!(trial.verdict(AMPLE).proof.is_some());
}

#[test]
fn a_verdict_does_not_depend_on_earlier_ones() {
    let (text, point) = ("min x[2] >= 0: exp(x[1]) + x[2]^2\nsubject to x[1] + x[2] <= 0", [1e-10, 1e-10, 1.0]);
    let (first, mut trial) = (Trial::new(text, &point).verdict(AMPLE), Trial::new(text, &[500.0, 1e12, 1e9]));
    assert!(trial.verdict(AMPLE).proof.is_none());
    trial.at = Evaluation::precise(&mut *trial.problem, &widened(&point));
    let second = trial.verdict(AMPLE);
    assert_eq!((first.proof, first.objective_error), (second.proof, second.objective_error));
    assert_eq!(first.assessment.residuals, second.assessment.residuals);
}

#[test]
fn a_floor_comes_from_its_own_part_alone() {
    // The rows differ only in their units, and both end with no terms at all.
    let text =
        "min a[2], b[2]: ||a - [1, -1]||^2 + ||b - [1, -1]||^2\nsubject to\n a[1] == a[2]\n 1e12 b[1] == 1e12 b[2]";
    let terms = Trial::new(text, &[0.0, 0.0, 0.0, 0.0, 2.0, 2e-12]).sizes.terms;
    assert_near(terms[5], 1e12 * terms[4]);
}

#[test]
fn the_duality_gap_is_the_distance_between_the_two_objectives() {
    // Against y = 0.5 the best x is (0.5, 2.5). The objective there is 2.25, and the dual's is 1.25.
    let text = "min x[2]: 0.5 ||x - [0, 3]||^2 + abs(x[2] - x[1])";
    let Trial { mut problem, judge, .. } = Trial::new(text, &[0.0; 3]);
    let (problem, x) = (&mut *problem, crate::solver::PlayerId::X);
    let terms = problem.separable_terms(x).unwrap();
    let form = crate::solver::problem::ClosedForm::new(problem, x, terms).unwrap();
    let at = Evaluation::plain(problem, &[0.5, 2.5, 0.5]);
    let gap = judge.assess_best_response(problem, &form, &at).unwrap();
    assert_near(gap.visible_error, 1.0);
    assert_near(gap.residuals.gap, 1.0 / 1.25);
}
