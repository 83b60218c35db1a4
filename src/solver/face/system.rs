//! Newton's system on one face of the sets: the optimality conditions `z = prox(z - t s(z))`, linearised.
//!
//! Vectors are in the metric, that is, divided by `√t`. With `P` the derivative of the proximal map, `K` the Hessian and
//! `D` the sign that is -1 for y, the matrix is `A = I - P + P D K`, and `D A P` is symmetric. It is solved by products,
//! with or without a [factor](Preconditioner). The judge, the active set method and the derivatives all use it.

use super::preconditioner::Preconditioner;
use crate::linalg::krylov::{conjugate_residuals, refine};
use crate::linalg::vector::{axpy, norm, scale, update, update2};
use crate::prox::ProxDerivative;
use crate::solver::problem::Problem;

/// The relative residual that [`Face::solve`] aims for.
const ACCURACY: f64 = 1e-12;
/// A system that it leaves with this relative residual has no solution.
pub const UNSOLVED: f64 = 1e-6;
/// It takes so many products where the factor is exact but for its regularisation, and up to so many otherwise.
const EXACT_PRODUCTS: usize = 16;
const MOST_PRODUCTS: usize = 2000;
/// A solve keeps all its directions if they have up to this many entries together.
const MOST_REMEMBERED: usize = 4_000_000;
/// A move this small beside the point is rounding.
pub const AT_REST: f64 = 1e-13;

pub struct Face {
    pub derivative: ProxDerivative,
    /// `√t`.
    pub roots: Vec<f64>,
    /// That of `P`.
    pub diagonal: Vec<f64>,
}

impl Face {
    /// The face that the proximal map with these `steps` takes `pushed` to.
    pub fn new(problem: &dyn Problem, pushed: &[f64], landed: &[f64], steps: &[f64]) -> Face {
        Face::with(problem.structure().both_players().prox_derivative(pushed, landed, steps), steps)
    }

    pub fn with(derivative: ProxDerivative, steps: &[f64]) -> Face {
        Face {
            diagonal: derivative.whole_diagonal(),
            derivative,
            roots: steps.iter().map(|step| step.sqrt()).collect(),
        }
    }

    /// `P v`.
    pub fn along(&self, v: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; v.len()];
        self.derivative.apply(v, &mut out);
        out
    }

    pub fn times_roots(&self, mut values: Vec<f64>) -> Vec<f64> {
        update(&mut values, &self.roots, |value, root| value * root);
        values
    }

    pub fn over_roots(&self, mut values: Vec<f64>) -> Vec<f64> {
        update(&mut values, &self.roots, |value, root| value / root);
        values
    }

    /// `K v`, at the point where the problem was last expanded.
    pub fn bend(&self, problem: &mut dyn Problem, v: &[f64]) -> Vec<f64> {
        let mut bent = vec![0.0; v.len()];
        problem.add_hessian_product(&self.times_roots(v.to_vec()), &mut bent);
        self.times_roots(bent)
    }

    /// `A v`.
    pub fn product(&self, problem: &mut dyn Problem, v: &[f64]) -> Vec<f64> {
        let bent = self.bend(problem, v);
        let mut moved = signed(problem, bent);
        update(&mut moved, v, |bent, v| v - bent);
        let mut product = self.along(&moved);
        update(&mut product, v, |carried, v| v - carried);
        product
    }

    /// `D A P v`, as `P (K P v + D (v - P v))`.
    pub fn symmetric_product(&self, problem: &mut dyn Problem, v: &[f64]) -> Vec<f64> {
        let (n, moved) = (problem.structure().sizes().0, self.along(v));
        let mut bent = self.bend(problem, &moved);
        update2(&mut bent[..n], &v[..n], &moved[..n], |bent, v, moved| bent + (v - moved));
        update2(&mut bent[n..], &v[n..], &moved[n..], |bent, v, moved| bent - (v - moved));
        self.along(&bent)
    }

    /// At least the number of directions along the face.
    pub fn dimension(&self) -> usize {
        self.derivative.rank_bound()
    }

    /// Solves the symmetric system to a relative `accuracy`, by GMRES with the factor or else by conjugate residuals. It
    /// takes up to so many `products`, and asks before each whether to `go_on`, with the work beside that product.
    pub fn solve_symmetric(
        &self,
        problem: &mut dyn Problem,
        preconditioner: Option<&mut Preconditioner>,
        rhs: &[f64],
        (accuracy, products): (f64, usize),
        go_on: &mut dyn FnMut(f64) -> bool,
    ) -> Vec<f64> {
        let (len, ones) = (rhs.len(), vec![1.0; rhs.len()]);
        let apply = |v: &[f64], out: &mut [f64]| out.copy_from_slice(&self.symmetric_product(problem, v));
        let Some(preconditioner) = preconditioner else {
            let memory = if len * products <= MOST_REMEMBERED { products } else { 2 };
            let go_on = |taken: usize| go_on((taken.min(memory) * len) as f64) && taken < products;
            return conjugate_residuals(apply, &ones, rhs, accuracy, memory, go_on).0;
        };
        let (products, work) = (products.min(MOST_REMEMBERED / len).max(EXACT_PRODUCTS), preconditioner.solve_work());
        let invert = |v: &mut [f64]| preconditioner.invert(&self.diagonal, &self.roots, v);
        refine(apply, invert, rhs, &ones, accuracy, products, |taken| go_on(work + (taken * len) as f64)).0
    }

    /// `A⁻¹ rhs`, and the relative residual. The entries that are held move by their own right side, and what that leaves
    /// lies along the face.
    pub fn solve(
        &self,
        problem: &mut dyn Problem,
        preconditioner: Option<&mut Preconditioner>,
        rhs: &[f64],
    ) -> (Vec<f64>, f64) {
        let mut solution = rhs.to_vec();
        axpy(&mut solution, -1.0, &self.along(rhs));
        let left = self.left_by(problem, &solution, rhs);
        if norm(&left) == 0.0 {
            return (solution, 0.0);
        }
        let is_exact = preconditioner.is_some() && self.derivative.is_diagonal();
        let (target, products) = (signed(problem, left), if is_exact { EXACT_PRODUCTS } else { MOST_PRODUCTS });
        let unknown = self.solve_symmetric(problem, preconditioner, &target, (ACCURACY, products), &mut |_| true);
        axpy(&mut solution, 1.0, &self.along(&unknown));
        let residual = norm(&self.left_by(problem, &solution, rhs)) / norm(rhs).max(norm(&target));
        (solution, residual)
    }

    /// `rhs - A v`.
    fn left_by(&self, problem: &mut dyn Problem, v: &[f64], rhs: &[f64]) -> Vec<f64> {
        let mut left = rhs.to_vec();
        if norm(v) > 0.0 {
            axpy(&mut left, -1.0, &self.product(problem, v));
        }
        left
    }
}

/// `D v`.
pub fn signed(problem: &dyn Problem, mut v: Vec<f64>) -> Vec<f64> {
    scale(&mut v[problem.structure().sizes().0..], -1.0);
    v
}

/// A proximal step from a point.
pub struct Push {
    /// `z - t s(z)`.
    pub pushed: Vec<f64>,
    pub landed: Vec<f64>,
}

impl Push {
    /// Also makes the point the subject of the second derivatives.
    pub fn from(problem: &mut dyn Problem, point: &[f64], steps: &[f64]) -> Push {
        let mut gradient = vec![0.0; point.len()];
        problem.expand_at(point, false, &mut gradient);
        let mut pushed = signed(problem, gradient);
        update2(&mut pushed, point, steps, |slope, z, t| z - t * slope);
        Push::to(problem, pushed, steps)
    }

    pub fn to(problem: &dyn Problem, pushed: Vec<f64>, steps: &[f64]) -> Push {
        let mut landed = pushed.clone();
        problem.structure().both_players().prox(&mut landed, 1.0, steps);
        Push { pushed, landed }
    }

    /// `(landed - z) / √t`.
    pub fn residual(&self, point: &[f64], steps: &[f64]) -> Vec<f64> {
        let mut residual = self.landed.clone();
        update2(&mut residual, point, steps, |landed, z, t| (landed - z) / t.sqrt());
        residual
    }
}
