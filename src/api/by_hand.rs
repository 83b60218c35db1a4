//! Problems written in Rust, without the language.

use super::{Error, Options, Solution};
use crate::linalg::random::Random;
use crate::linalg::vector::{axpy, dot, largest, update, update2};
use crate::linalg::wide::{Wide, narrowed, widened};
use crate::linalg::{Budget, Csr, TooLarge};
use crate::model::Shape;
use crate::pipeline::{Failure, Status, with_threads};
use crate::prox::sets::{Ball, Bounds};
use crate::prox::{Penalty, Player, Profile, Set};
use crate::solver::{self, Problem, Structure};
use nalgebra::DVector;

/// The relative length of the differences that stand in for second derivatives.
const DIFFERENCE: f64 = 1e-7;
/// The terms of an entry are unlikely to cancel in this many products with random signs.
const PROBES: usize = 6;

/// The set that a player's vector lives in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Region {
    /// All vectors of this length.
    Reals(usize),
    /// The vectors of this length with no negative entry.
    NonNegative(usize),
    /// Those of them whose entries add up to 1.
    Simplex(usize),
    /// Between lower and upper bounds, which may be infinite.
    Between(DVector<f64>, DVector<f64>),
    /// Around a centre, with a radius.
    Ball(DVector<f64>, f64),
}

/// `min x max y: h(x) + <g(x), y>` over two regions.
///
/// It is taken on trust that this is convex in x for each y of its region. Second derivatives come from differences.
pub trait SaddleProblem: Sync {
    /// The regions of x and of y.
    fn regions(&self) -> (Region, Region);

    /// The smooth term.
    fn h(&self, x: &DVector<f64>) -> f64;

    /// Its gradient.
    fn h_gradient(&self, x: &DVector<f64>) -> DVector<f64>;

    /// The coupling function.
    fn g(&self, x: &DVector<f64>) -> DVector<f64>;

    /// The transposed Jacobian of g at x, times y.
    fn g_adjoint(&self, x: &DVector<f64>, y: &DVector<f64>) -> DVector<f64>;
}

impl Region {
    fn player(&self, of_y: bool) -> Result<Player, Failure> {
        let each = |values: &DVector<f64>| values.iter().copied().collect::<Profile>();
        let (len, set) = match self {
            Region::Reals(len) => (*len, Set::FREE),
            Region::NonNegative(len) => (*len, Set::NON_NEGATIVE),
            Region::Simplex(len) if *len > 0 => (*len, Set::simplex(*len, Profile::Uniform(1.0))),
            Region::Between(lower, upper)
                if lower.len() == upper.len() && lower.iter().zip(upper).all(|(lower, upper)| lower <= upper) =>
            {
                (lower.len(), Set::Box(Bounds { lower: each(lower), upper: each(upper) }))
            }
            Region::Ball(centre, radius) if *radius > 0.0 => (
                centre.len(),
                Set::Ball(Ball { width: centre.len(), centre: each(centre), radius: Profile::Uniform(*radius) }),
            ),
            _ => {
                return Err(Failure::plain(
                    format!("the region of {} is empty", if of_y { "y" } else { "x" }),
                    "check its length, its bounds or its radius",
                ));
            }
        };
        let mut player = Player::default();
        if len > 0 {
            player.push(len, set, Penalty::None, of_y && matches!(self, Region::Reals(_) | Region::NonNegative(_)));
        }
        Ok(player)
    }
}

struct Adapter<'a> {
    problem: &'a dyn SaddleProblem,
    structure: Structure,
    /// The point of the second derivatives, and the gradient there.
    expansion: [Vec<f64>; 2],
    calls: f64,
}

/// A result of the wrong length becomes NaN, which ends the run.
fn add(result: &DVector<f64>, out: &mut [f64]) {
    if result.len() == out.len() { axpy(out, 1.0, result.as_slice()) } else { out.fill(f64::NAN) }
}

impl Adapter<'_> {
    fn gradient(&mut self, point: &[f64]) -> Vec<f64> {
        let (n, mut gradient) = (self.structure.image_len, vec![0.0; point.len()]);
        self.smooth_gradient(&point[..n], &mut gradient[..n]);
        self.add_coupling_gradient(&point[..n], &point[n..], &mut gradient[..n]);
        self.coupling(&point[..n], &point[n..], &mut gradient[n..]);
        gradient
    }
}

impl Problem for Adapter<'_> {
    fn structure(&self) -> &Structure {
        &self.structure
    }

    fn lift(&mut self, _: &mut [f64]) {
        self.calls += 1.0;
    }

    fn values(&mut self, x: &[f64], y: &[f64]) -> [f64; 3] {
        let mut g = vec![0.0; y.len()];
        self.coupling(x, y, &mut g);
        [self.problem.h(&DVector::from_column_slice(x)), dot(&g, y), 0.0]
    }

    fn smooth_gradient(&mut self, x: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        add(&self.problem.h_gradient(&DVector::from_column_slice(x)), out);
    }

    fn coupling(&mut self, x: &[f64], _: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        add(&self.problem.g(&DVector::from_column_slice(x)), out);
    }

    fn add_coupling_gradient(&mut self, x: &[f64], y: &[f64], out: &mut [f64]) {
        add(&self.problem.g_adjoint(&DVector::from_column_slice(x), &DVector::from_column_slice(y)), out);
    }

    fn subtract_k_gradient(&mut self, _: &[f64], _: &mut [f64]) {}

    fn expand_at(&mut self, point: &[f64], _: bool, gradient: &mut [f64]) {
        self.expansion = [point.to_vec(), self.gradient(point)];
        gradient.copy_from_slice(&self.expansion[1]);
    }

    fn expand_precisely(&mut self, point: &[Wide], _: bool) -> (f64, Vec<Wide>) {
        let (point, mut gradient) = (narrowed(point), vec![0.0; point.len()]);
        self.expand_at(&point, false, &mut gradient);
        let (x, y) = point.split_at(self.structure.image_len);
        (self.values(x, y).iter().sum(), widened(&gradient))
    }

    /// The functions do not show their terms, so these include all that the point's rounding can change.
    fn gradient_terms(&mut self) -> Vec<f64> {
        let ([point, gradient], n) = (self.expansion.clone(), self.structure.image_len);
        let mut of_h = vec![0.0; point.len()];
        self.smooth_gradient(&point[..n], &mut of_h[..n]);
        let mut terms = self.magnitude_product(&point);
        update2(&mut terms, &of_h, &gradient, |carried, of_h, whole| carried + of_h.abs() + (whole - of_h).abs());
        terms
    }

    /// Estimated by products with random signs.
    fn magnitude_product(&mut self, sizes: &[f64]) -> Vec<f64> {
        let (mut random, mut most) = (Random::new(11), vec![0.0; sizes.len()]);
        for _ in 0..PROBES {
            let direction: Vec<f64> = sizes.iter().map(|size| size * random.sign()).collect();
            let mut product = vec![0.0; sizes.len()];
            self.add_hessian_product(&direction, &mut product);
            update(&mut most, &product, |most, entry| most.max(entry.abs()));
        }
        most
    }

    fn is_quadratic(&self) -> bool {
        false
    }

    fn hessian(&mut self, budget: &mut Budget) -> Result<Csr, TooLarge> {
        let size = self.expansion[0].len();
        budget.spend(size as f64 * self.structure.work, (size as f64).powi(2) / 2.0)?;
        let mut lower = Csr::new(size);
        for i in 0..size {
            let (mut direction, mut row) = (vec![0.0; size], vec![0.0; size]);
            direction[i] = 1.0;
            self.add_hessian_product(&direction, &mut row);
            (0..=i).filter(|&j| j == i || row[j] != 0.0).for_each(|j| lower.push(j, row[j]));
            lower.end_row();
        }
        Ok(lower)
    }

    fn add_hessian_product(&mut self, direction: &[f64], out: &mut [f64]) {
        let mut near = self.expansion[0].clone();
        let moved = near
            .iter()
            .zip(direction)
            .filter(|(_, change)| **change != 0.0)
            .map(|(value, _)| value.abs())
            .fold(1e-2, f64::max);
        let length = DIFFERENCE * moved / largest(direction).max(1e-150);
        axpy(&mut near, length, direction);
        let there = self.gradient(&near);
        out.iter_mut()
            .zip(there.iter().zip(&self.expansion[1]))
            .for_each(|(out, (there, here))| *out += (there - here) / length);
    }

    fn passes(&self) -> f64 {
        self.calls
    }
}

/// Solves a problem that is written by hand, from the points of its regions nearest to 0. The solution's variables are
/// `x` and `y`. A problem with no solution ends as stalled or diverged.
pub fn solve_problem(problem: &impl SaddleProblem, options: &Options) -> Result<Solution, Error> {
    let (checked, (x, y)) = (options.checked()?, problem.regions());
    let players = [x.player(false)?, y.player(true)?];
    let (n, m) = (players[0].len(), players[1].len());
    let mut start = vec![0.0; n + m];
    players[0].project(&mut start[..n], &vec![1.0; n]);
    players[1].project(&mut start[n..], &vec![1.0; m]);
    let work = (n as f64) * (1.0 + m as f64) + 100.0;
    let structure = Structure {
        players,
        image_len: n,
        coupled_len: n,
        bilinear: false,
        linear_in_dual: true,
        has_k: false,
        is_compiled: false,
        dense_entries: 0.0,
        sparse_entries: 0.0,
        work,
    };
    let mut adapter = Adapter { problem, structure, expansion: Default::default(), calls: 0.0 };
    if !largest(&adapter.gradient(&start)).is_finite() {
        let help = format!("`h_gradient` and `g_adjoint` must give {n} finite entries there, and `g` {m}");
        return Err(Failure::plain("the problem's derivatives are wrong at the start", help).into());
    }
    let unknown = |what: &str| {
        Failure::plain(
            format!("{what} can be derived only for a compiled model"),
            "give `tau`, `sigma` and `mu` in the method",
        )
    };
    let plan = checked.method.plan(|| Err(unknown("the strong convexity")), || Err(unknown("the theory's steps")))?;
    let run =
        with_threads(options.threads, || solver::solve(&mut adapter, &start, &plan, &checked.settings(true), &mut ()));
    let (x, y) = run.point.split_at(n);
    let variables =
        vec![("x".to_string(), Shape::Vector(n), x.to_vec()), ("y".to_string(), Shape::Vector(m), y.to_vec())];
    Ok(Solution::new(
        Status::of(run.ending, true),
        adapter.values(x, y).iter().sum(),
        &run,
        [variables, Vec::new(), Vec::new(), Vec::new()],
    ))
}
