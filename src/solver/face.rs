//! The optimality conditions `z = prox(z - t s(z))`, linearised on one face of the sets and solved with a factorisation.
//!
//! Vectors are in the metric, that is, divided by `√t`. With `P` the derivative of the proximal map, `K` the Hessian and
//! `D` the sign that is -1 for y, the matrix is `A = I - P + P D K`. GMRES solves with it. The preconditioner is the same
//! matrix with the diagonal of `P`, which for bounds and kinks is exact.

use super::memory::{Factorised, Memory};
use super::newton::Factor;
use super::problem::Problem;
use crate::linalg::factored::{DenseTerms, Factored};
use crate::linalg::krylov::{conjugate_residuals, refine};
use crate::linalg::ldl::Pivots;
use crate::linalg::vector::{axpy, norm, scale, update};
use crate::linalg::{Budget, Csr};
use crate::prox::ProxDerivative;

/// In the units of the scaling, this keeps the matrix quasi-definite, and leaves GMRES half of the digits to find.
const REGULARISATION: f64 = 1e-9;
/// The relative residual that a solve aims for.
const ACCURACY: f64 = 1e-12;
/// A system that is left with this relative residual has no solution.
pub const UNSOLVED: f64 = 1e-6;
/// GMRES may take so many steps where the preconditioner is exact but for that term.
const EXACT_STEPS: usize = 16;
/// Any other solve keeps directions with up to so many entries together, and takes up to so many steps.
const MOST_REMEMBERED: usize = 20_000_000;
const MOST_STEPS: usize = 2000;
/// Where an iteration takes this much work, and under that share of the entries move, the others' data is left out.
const WORTH_RESTRICTING: f64 = 1e5;
const FEW_MOVE: f64 = 0.5;

pub struct Face {
    pub derivative: ProxDerivative,
    /// `√t`.
    pub roots: Vec<f64>,
    diagonal: Vec<f64>,
}

/// The factor of `K + D (1 / p - 1)` over some of the entries, in their units, with those that cannot move cut loose.
pub struct Preconditioner {
    entries: Vec<usize>,
    units: Vec<f64>,
    hessian: Factored,
    last: Factorised,
}

impl Face {
    /// The face that the proximal map with these `steps` takes `pushed` to.
    pub fn new(problem: &dyn Problem, pushed: &[f64], landed: &[f64], steps: &[f64]) -> Face {
        let derivative = problem.structure().both_players().prox_derivative(pushed, landed, steps);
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

    /// `P (v - D K v)`, which is `v - A v`.
    fn carry(&self, problem: &mut dyn Problem, v: &[f64]) -> Vec<f64> {
        let bent = self.bend(problem, v);
        let mut moved = signed(problem, bent);
        update(&mut moved, v, |bent, v| v - bent);
        self.along(&moved)
    }

    /// `A v`.
    pub fn product(&self, problem: &mut dyn Problem, v: &[f64]) -> Vec<f64> {
        let mut product = self.carry(problem, v);
        update(&mut product, v, |carried, v| v - carried);
        product
    }

    /// `A⁻¹ rhs`, and the relative residual.
    pub fn solve(
        &self,
        problem: &mut dyn Problem,
        preconditioner: Option<&mut Preconditioner>,
        rhs: &[f64],
    ) -> (Vec<f64>, f64) {
        // The entries that are held move by their own right side, and what that leaves lies along the face.
        let held: Vec<f64> =
            rhs.iter().zip(&self.diagonal).map(|(&own, &p)| if p == 0.0 { own } else { 0.0 }).collect();
        let mut left = rhs.to_vec();
        if norm(&held) > 0.0 {
            axpy(&mut left, -1.0, &self.product(problem, &held));
        }
        let (mut solution, residual) = match preconditioner {
            _ if norm(&left) == 0.0 => (left, 0.0),
            Some(preconditioner) => self.by_factor(problem, preconditioner, &left),
            None => self.by_products(problem, &left),
        };
        axpy(&mut solution, 1.0, &held);
        (solution, residual)
    }

    fn by_factor(
        &self,
        problem: &mut dyn Problem,
        preconditioner: &mut Preconditioner,
        rhs: &[f64],
    ) -> (Vec<f64>, f64) {
        let (n, ones) = (problem.structure().sizes().0, vec![1.0; rhs.len()]);
        let most_steps = match self.derivative.is_diagonal() {
            true => EXACT_STEPS,
            false => (MOST_REMEMBERED / rhs.len()).clamp(EXACT_STEPS, MOST_STEPS),
        };
        let apply = |v: &[f64], out: &mut [f64]| out.copy_from_slice(&self.product(problem, v));
        refine(apply, |v| preconditioner.invert(self, n, v), rhs, &ones, ACCURACY, most_steps)
    }

    /// The solution is `rhs + P v`, where `D A P v = D P (rhs - D K rhs)` is a symmetric system.
    fn by_products(&self, problem: &mut dyn Problem, rhs: &[f64]) -> (Vec<f64>, f64) {
        let (carried, ones) = (self.carry(problem, rhs), vec![1.0; rhs.len()]);
        let (target, memory) = (signed(problem, carried), (MOST_REMEMBERED / rhs.len()).max(2));
        let apply = |v: &[f64], out: &mut [f64]| {
            let product = self.product(problem, &self.along(v));
            out.copy_from_slice(&signed(problem, product));
        };
        let (v, residual) = conjugate_residuals(apply, &ones, &target, ACCURACY, memory, |steps| steps < MOST_STEPS);
        let mut solution = self.along(&v);
        axpy(&mut solution, 1.0, rhs);
        (solution, residual * norm(&target) / norm(rhs))
    }
}

/// `D v`.
pub fn signed(problem: &dyn Problem, mut v: Vec<f64>) -> Vec<f64> {
    scale(&mut v[problem.structure().sizes().0..], -1.0);
    v
}

impl Preconditioner {
    /// For any face of a problem that has been expanded at a point. Nothing, if forming or factorising the matrix would
    /// take more than `work`.
    pub fn of_whole(problem: &mut dyn Problem, units: &[f64], work: f64, memory: &Memory) -> Option<Preconditioner> {
        Preconditioner::of_entries(problem, (0..units.len()).collect(), units, work, memory)
    }

    /// For one face alone, which can be much cheaper.
    pub fn of_face(
        problem: &mut dyn Problem,
        face: &Face,
        point: &[f64],
        units: &[f64],
        work: f64,
        memory: &Memory,
    ) -> Option<Preconditioner> {
        let mut moves: Vec<bool> = face.diagonal.iter().map(|&p| p > 0.0).collect();
        for block in problem.structure().both_players().blocks.iter().filter(|block| !block.set.is_box()) {
            moves[block.range.clone()].fill(true);
        }
        let entries: Vec<usize> = (0..moves.len()).filter(|&i| moves[i]).collect();
        let is_worth_it =
            problem.structure().work >= WORTH_RESTRICTING && (entries.len() as f64) < FEW_MOVE * moves.len() as f64;
        let has_x = entries.first().is_some_and(|&first| first < problem.structure().sizes().0);
        let Some(mut smaller) = (is_worth_it && has_x).then(|| problem.restricted(&moves, point)).flatten() else {
            return Preconditioner::of_whole(problem, units, work, memory);
        };
        let part: Vec<f64> = entries.iter().map(|&i| point[i]).collect();
        smaller.expand_at(&part, false, &mut vec![0.0; part.len()]);
        Preconditioner::of_entries(&mut *smaller, entries, units, work, memory)
    }

    fn of_entries(
        problem: &mut dyn Problem,
        entries: Vec<usize>,
        units: &[f64],
        work: f64,
        memory: &Memory,
    ) -> Option<Preconditioner> {
        let hessian = problem.factored_hessian(&mut Budget::new(work)).ok()?;
        let known = memory.take_factor(|known| known.factor.has_pattern_of(&hessian.sparse, &hessian.dense));
        let last = known.or_else(|| {
            let factor = Factor::analyse(&hessian.sparse, &hessian.dense).ok()?;
            Some(Factorised { factor, values: Vec::new(), dense: DenseTerms::none() })
        })?;
        let units = entries.iter().map(|&i| units[i]).collect();
        (last.factor.work() <= work).then_some(Preconditioner { entries, units, hessian, last })
    }

    /// The cost of one factorisation.
    pub fn work(&self) -> f64 {
        self.last.factor.work()
    }

    /// Leaves its factor for the next one.
    pub fn retire(self, memory: &Memory) {
        memory.keep_factor(self.last);
    }

    /// `n` is the length of x. Returns false if the factor is not finite.
    pub fn factorise(&mut self, face: &Face, n: usize) -> bool {
        let cut = |(&i, &unit): (&usize, &f64)| if face.diagonal[i] > 0.0 { unit } else { 0.0 };
        let units: Vec<f64> = self.entries.iter().zip(&self.units).map(cut).collect();
        let signs: Vec<i8> = self.entries.iter().map(|&i| if i < n { 1 } else { -1 }).collect();
        let mut matrix: Csr = self.hessian.sparse.clone();
        for (row, &i) in self.entries.iter().enumerate() {
            let places = matrix.starts[row]..matrix.starts[row + 1];
            for place in places.clone() {
                let factor = units[row] * units[matrix.indices[place] as usize];
                // An entry that is held may have an infinite curvature.
                matrix.values[place] = if factor == 0.0 { 0.0 } else { factor * matrix.values[place] };
            }
            let of_set = if units[row] == 0.0 {
                1.0
            } else {
                (1.0 / face.diagonal[i] - 1.0).max(0.0) * (units[row] / face.roots[i]).powi(2)
            };
            matrix.values[places.end - 1] += f64::from(signs[row]) * (of_set + REGULARISATION);
        }
        let Factorised { factor, values, dense } = &mut self.last;
        // A run that starts from the last solution also starts on its face.
        if self.hessian.dense.is_empty() && *values == matrix.values {
            return true;
        }
        dense.clone_from(&self.hessian.dense);
        dense.scale(&units);
        let pivots = Pivots::of_regularised(&signs, &[REGULARISATION], REGULARISATION.sqrt());
        let is_finite = factor.factorise(&matrix, dense, pivots, &|| true);
        *values = if is_finite { matrix.values } else { Vec::new() };
        is_finite
    }

    /// Replaces a vector along the face by about `A⁻¹` times it.
    fn invert(&mut self, face: &Face, n: usize, v: &mut [f64]) {
        let scaled = |(&i, unit): (&usize, &f64)| match face.diagonal[i] {
            0.0 => 0.0,
            p => (if i < n { v[i] } else { -v[i] }) * unit / (p * face.roots[i]),
        };
        let mut part: Vec<f64> = self.entries.iter().zip(&self.units).map(scaled).collect();
        self.last.factor.solve(&self.last.dense, &mut part);
        for ((&i, unit), value) in self.entries.iter().zip(&self.units).zip(part) {
            v[i] = if face.diagonal[i] > 0.0 { value * unit / face.roots[i] } else { v[i] };
        }
    }
}
