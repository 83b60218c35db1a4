//! What counts as small for each entry. Every size comes from that entry's own terms, so it scales with the entry's
//! unit and takes no notice of the rest of the model.

use super::evaluation::Evaluation;
use super::floors::Floors;
use crate::linalg::vector::{dot, magnitudes, sums, update, update2, update3};
use crate::linalg::{ROUNDING, packed};
use crate::prox::{Block, Player};
use crate::solver::problem::Problem;

/// Residuals come from a step this many times each entry's own, so that a bound nearby counts in the gap instead.
pub const LONG_STEP: f64 = 1e5;
/// The relative error of a sum in wide arithmetic, with room for the errors of a linear solve.
const WIDE_ROUNDING: f64 = 1e-29;
/// Rows may contradict one another by this fraction of the tolerance, as data that was saved with ten digits does.
const TYPED_DIGITS: f64 = 0.01;
/// Along a slope that counts as none, the optimum is supposed to be within this many times the point's own size.
pub const UNSEEN_MOVE: f64 = 30.0;
/// An objective near 0 is measured against its terms, but only this fraction of those in free variables, which grow
/// with any offset.
const OF_FREE_TERMS: f64 = 1e-4;
/// An error that rounding the data could cause is excused, up to this many tolerances. Where two discs touch, it is
/// the square root of the rounding.
const MOST_EXCUSED: f64 = 40.0;
/// Beside a bound, the reach is at least this fraction of the entry's unit or of its longest span, whichever is less.
/// At the tip of a cone such as `rel_entr`'s the curvature is infinite, and a step would otherwise never get there.
const LEAST_REACH: f64 = 1e-12;

/// A step size beyond this, or under its reciprocal, could overflow in a product, and the unit stands in for it.
const WIDEST_STEP: f64 = 1e200;

#[derive(Default)]
pub struct Sizes {
    /// `T`: the terms that add up to each entry's slope.
    pub terms: Vec<f64>,
    /// `N`: what rounding the point and the data can change each slope by. It is `ROUNDING` times the terms from 0.
    pub noise: Vec<f64>,
    /// `N₀`: what is left of that where the point is exact. Only a slope under this is no slope at all.
    pub rounding: Vec<f64>,
    /// `D`: for a row, by how much it may contradict the others and still count as met. For any other entry, `N`.
    pub disagreement: Vec<f64>,
    /// `s`: the move of each entry that would change some slope by all of its terms.
    pub reach: Vec<f64>,
    /// `t = s / T`: a step size for each entry, which is also a metric for the proximal maps.
    pub steps: Vec<f64>,
    /// `d`: each entry's distance from 0 or from its nearest bound, whichever is less.
    pub spans: Vec<f64>,
    longest_spans: Vec<f64>,
    /// For each entry of y, the constants that its row was written with, which may all but cancel.
    row_constants: Vec<f64>,
    /// `R = Σ N₀ d`: what rounding the data could move the objective by.
    pub sensitivity: f64,
    tolerance: f64,
    /// What the objective's size counts as at least.
    pub objective_floor: f64,
    /// The point that these belong to, and the value there.
    pub point: Vec<f64>,
    pub value: f64,
    pub floors: Floors,
}

impl Sizes {
    /// Finds the sizes at a point. `units` only compare the entries of one part where their terms vanish.
    pub fn update(&mut self, problem: &mut dyn Problem, both: &Player, units: &[f64], at: &Evaluation, tolerance: f64) {
        let from_origin = magnitudes(&at.point);
        self.point.clone_from(&at.point);
        (self.value, self.tolerance) = (at.value, tolerance);
        let mut from_anchors = vec![0.0; units.len()];
        for Block { set, range, .. } in &both.blocks {
            set.distances_from_anchors(&at.point[range.clone()], &mut from_anchors[range.clone()]);
        }
        self.spans.clone_from(&from_anchors);
        update(&mut self.spans, &from_origin, f64::min);
        let at_origin = if self.floors.is_empty() { terms_at_origin(problem, &at.point) } else { Vec::new() };
        let own = own_terms(problem, both, &at.point);
        let mut with_own = |sizes: &[f64]| {
            let mut terms = problem.magnitude_product(sizes);
            update(&mut terms, &own, |carried, own| finite_or_zero(carried) + finite_or_zero(own));
            both.conform(&mut terms);
            terms
        };
        let mut from_zero = with_own(&from_origin);
        if self.spans == from_origin {
            self.terms.clone_from(&from_zero)
        } else {
            self.terms = with_own(&self.spans)
        }
        if let Some(sizes) = with_diagonals_of_matrices(both, &from_origin) {
            from_zero = with_own(&sizes);
        }
        self.allow_for_constants(problem, both, &mut from_zero);
        self.find_rounding(problem, both, &own, &from_zero);
        if self.floors.is_empty() {
            let mut worth = self.terms.clone();
            update2(&mut worth, &from_origin, units, |terms, size, unit| terms * size.max(unit));
            self.floors.begin(both, &problem.parts(), problem.structure().sizes().0, &self.terms, worth);
            self.floors.keep_under(&at_origin);
        }
        self.floors.raise(both, &mut self.terms, &self.spans, units, at.value);
        both.conform(&mut self.terms);
        self.find_disagreement(both, from_zero);
        // No point is nearer to the optimum than its own rounding, which costs about this much.
        let resolution = f64::EPSILON * dot(&self.noise, &from_origin);
        let floor = self.floors.of_objective(at.value, tolerance) + resolution / tolerance;
        self.find_objective_floor(both, &own, &from_anchors, floor);
        self.find_reach(problem, both, units, own, from_origin, &from_anchors);
    }

    fn find_rounding(&mut self, problem: &dyn Problem, both: &Player, own: &[f64], from_zero: &[f64]) {
        self.noise.resize(own.len(), 0.0);
        update(&mut self.noise, from_zero, |_, terms| ROUNDING * terms);
        self.rounding.resize(own.len(), 0.0);
        update2(&mut self.rounding, own, from_zero, |_, own, all| {
            f64::EPSILON * finite_or_zero(own) + WIDE_ROUNDING * all
        });
        both.conform(&mut self.rounding);
        self.widen_rounding_of_rows(problem, both);
        self.sensitivity = dot(&self.rounding, &self.spans);
    }

    fn find_disagreement(&mut self, both: &Player, from_zero: Vec<f64>) {
        self.disagreement = from_zero;
        for Block { range, multiplier, .. } in &both.blocks {
            let allowed = if *multiplier { self.tolerance } else { 0.0 };
            // The limit of 1 keeps a large offset from passing for digits that were cut off.
            update(&mut self.disagreement[range.clone()], &self.terms[range.clone()], |from_zero, terms| {
                ROUNDING * from_zero + allowed * (TYPED_DIGITS * from_zero.max(terms)).min(1.0)
            });
        }
    }

    /// In `0.1 + 0.2 == 0.3`, the rounding is that of the constants and not of what they leave.
    fn allow_for_constants(&mut self, problem: &dyn Problem, both: &Player, from_zero: &mut [f64]) {
        if self.floors.is_empty() {
            self.row_constants = problem.constant_terms();
        }
        update(&mut from_zero[problem.structure().sizes().0..], &self.row_constants, |terms, constants| {
            terms.max(finite_or_zero(constants))
        });
        both.conform(from_zero);
    }

    /// The slopes of a player who enters linearly are rows, whose data may disagree by its own rounding.
    fn widen_rounding_of_rows(&mut self, problem: &dyn Problem, both: &Player) {
        let structure = problem.structure();
        let y_is_linear = structure.linear_in_dual && !structure.has_k;
        for block in &both.blocks {
            if block.multiplier || (y_is_linear && block.range.start >= structure.sizes().0) {
                self.rounding[block.range.clone()].copy_from_slice(&self.noise[block.range.clone()]);
            }
        }
    }

    fn find_objective_floor(&mut self, both: &Player, own: &[f64], from_anchors: &[f64], mut floor: f64) {
        for block in both.blocks.iter().filter(|block| !block.multiplier) {
            floor +=
                sums([own, &self.spans, from_anchors].map(|all| &all[block.range.clone()]), |[own, span, room]| {
                    [finite_or_zero(own) * span * if room.is_finite() { 1.0 } else { OF_FREE_TERMS }]
                })[0];
        }
        // Terms that cancel must not loosen the test without limit, so the floor stops at 1.
        self.objective_floor = floor.min(1.0);
    }

    fn find_reach(
        &mut self,
        problem: &mut dyn Problem,
        both: &Player,
        units: &[f64],
        own: Vec<f64>,
        mut from_origin: Vec<f64>,
        from_anchors: &[f64],
    ) {
        self.steps.resize(units.len(), 0.0);
        update(&mut self.steps, &self.terms, |_, terms| finite_or_zero(terms.recip()));
        self.reach = Vec::new();
        let (mut influence, mut terms) = (problem.magnitude_product(&self.steps), own);
        // An entry that changes no slope has only its own size, and its own terms to scale its step by.
        update2(
            &mut terms,
            &self.terms,
            &influence,
            |own, all, influence| if !is_normal(influence) && is_normal(own) { own } else { all },
        );
        both.conform(&mut from_origin);
        update2(&mut influence, &from_origin, units, |influence, size, unit| {
            if is_normal(influence) { influence } else { if is_normal(size) { size } else { unit }.recip() }
        });
        both.conform(&mut influence);
        both.conform(&mut terms);
        self.reach = influence;
        update(&mut self.reach, units, |influence, _| influence.recip());
        self.lengthen_reach_beside_bounds(both, units, from_anchors);
        update3(&mut self.steps, &self.reach, &terms, units, |_, reach, terms, unit| {
            if (1.0 / WIDEST_STEP..WIDEST_STEP).contains(&(reach / terms)) { reach / terms } else { unit * unit }
        });
    }

    fn lengthen_reach_beside_bounds(&mut self, both: &Player, units: &[f64], from_anchors: &[f64]) {
        self.longest_spans.resize(units.len(), 0.0);
        update(&mut self.longest_spans, &self.spans, f64::max);
        for Block { range, .. } in both.blocks.iter().filter(|block| block.set.is_box()) {
            let [units, longest, from_anchors] =
                [units, &self.longest_spans, from_anchors].map(|all| &all[range.clone()]);
            update3(&mut self.reach[range.clone()], units, longest, from_anchors, |reach, unit, longest, room| {
                let least = LEAST_REACH * unit.min(longest);
                if room <= LONG_STEP * least { reach.max(least) } else { reach }
            });
        }
    }

    /// The most that the entries other than multipliers could gain from these `slopes`, which are too small to be told
    /// from rounding. Where huge entries cancel that is much, and then nothing can be claimed.
    pub fn unseen_gain(&self, both: &Player, slope: impl Fn(usize) -> f64) -> f64 {
        let entries = both.blocks.iter().filter(|block| !block.multiplier).flat_map(|block| block.range.clone());
        UNSEEN_MOVE * entries.map(|i| slope(i).abs() * self.spans[i]).sum::<f64>()
    }

    /// An error in an objective of this `value`, without what `R` excuses, against `S`.
    pub fn relative_error(&self, error: f64, value: f64) -> f64 {
        let size = self.objective_size(value);
        ratio(error - self.sensitivity.min(MOST_EXCUSED * self.tolerance * size), size)
    }

    /// `S`: what the objective's error is measured against.
    pub fn objective_size(&self, value: f64) -> f64 {
        finite_or_zero(value).abs() + self.objective_floor
    }
}

/// An entry of a semidefinite matrix is rounded as the diagonal entries of its row and its column are, even if it is 0.
/// Nothing, if there is no such matrix.
fn with_diagonals_of_matrices(both: &Player, magnitudes: &[f64]) -> Option<Vec<f64>> {
    let mut sizes = None;
    for block in &both.blocks {
        let Some(order) = block.set.psd_order() else { continue };
        let own = &mut sizes.get_or_insert_with(|| magnitudes.to_vec())[block.range.clone()];
        let roots: Vec<f64> = (0..order).map(|i| own[packed::index(i, i)].sqrt()).collect();
        own.iter_mut().zip(packed::places(order)).for_each(|(size, (i, j))| *size = size.max(roots[i] * roots[j]));
    }
    sizes
}

/// The terms of each slope at 0, which are the model's constants. Nothing if the `start` is there anyway.
fn terms_at_origin(problem: &mut dyn Problem, start: &[f64]) -> Vec<f64> {
    if start.iter().all(|&entry| entry == 0.0) {
        return Vec::new();
    }
    let mut slopes = vec![0.0; start.len()];
    problem.expand_at(&slopes.clone(), false, &mut slopes);
    problem.gradient_terms()
}

#[inline(always)]
fn finite_or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

/// As `f64::is_normal`, in a form that vectorises.
#[inline(always)]
fn is_normal(value: f64) -> bool {
    (f64::MIN_POSITIVE..f64::INFINITY).contains(&value.abs())
}

/// `G`. Also makes the point the subject of the second derivatives.
fn own_terms(problem: &mut dyn Problem, both: &Player, point: &[f64]) -> Vec<f64> {
    problem.expand_at(point, false, &mut vec![0.0; point.len()]);
    let mut terms = problem.gradient_terms();
    for Block { penalty, range, .. } in &both.blocks {
        penalty.add_slope_terms(&point[range.clone()], &mut terms[range.clone()]);
    }
    terms
}

/// `part / whole`, where nothing out of nothing is 0.
#[inline(always)]
pub fn ratio(part: f64, whole: f64) -> f64 {
    if part <= 0.0 { 0.0 } else { part / whole }
}
