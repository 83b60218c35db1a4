//! What counts as small for each entry. Every size comes from that entry's own terms, so it scales with the entry's
//! unit and takes no notice of the rest of the model.

use super::Evaluation;
use crate::linalg::ROUNDING;
use crate::linalg::vector::{axpy, update};
use crate::prox::Player;
use crate::solver::Problem;

/// The relative error of a sum in wide arithmetic, with room for the errors of a linear solve.
const WIDE_ROUNDING: f64 = 1e-27;
/// Rows may contradict one another by this fraction of the tolerance, as data that was saved with ten digits does.
pub const TYPED_DIGITS: f64 = 0.01;
/// Terms that all tend to 0 give no scale, so they count as at least this fraction of what they once were,
const FADED: f64 = 1e-3;
/// and as this fraction of the largest in their own array, for those that were never large.
const VANISHING: f64 = 1e-5;
/// An objective near 0 is measured against this fraction of its terms in free variables, which grow with any offset,
const OF_FREE_TERMS: f64 = 1e-4;
/// and this fraction of its largest value so far: the square of a residual that has lost half its digits.
const OF_PEAK_VALUE: f64 = 1e-8;
/// A point whose value was this many times larger was a far start, and says nothing of the sizes here.
const FAR_START: f64 = 1e6;

#[derive(Default)]
pub struct Sizes {
    /// `T`: the terms that add up to each entry's slope.
    pub terms: Vec<f64>,
    /// `N`: what rounding the point and the data can change each slope by.
    pub noise: Vec<f64>,
    /// `N₀`: what is left of that where the point is exact. Only a slope under this is no slope at all.
    pub rounding: Vec<f64>,
    /// For a row, by how much it may contradict the others and still count as met. For any other entry, `N`.
    pub disagreement: Vec<f64>,
    /// `s`: the move of each entry that would change some slope by all of its terms.
    pub reach: Vec<f64>,
    /// `t = s / T`: a step size for each entry, which is also a metric for the proximal maps.
    pub steps: Vec<f64>,
    /// `d`: each entry's distance from 0 or from its nearest bound, whichever is less.
    pub spans: Vec<f64>,
    /// What the objective's size counts as at least.
    pub objective_floor: f64,
    /// The point that these belong to.
    pub point: Vec<f64>,
    history: History,
}

/// The largest sizes of the run so far.
#[derive(Default)]
struct History {
    terms: Vec<f64>,
    value: f64,
}

impl Sizes {
    /// Finds the sizes at a point. `units` only compare the entries of one array where their terms vanish.
    pub fn update(&mut self, problem: &mut dyn Problem, both: &Player, units: &[f64], at: &Evaluation, tolerance: f64) {
        let magnitudes: Vec<f64> = at.point.iter().map(|value| value.abs()).collect();
        self.point.clone_from(&at.point);
        self.spans = spans(both, &at.point);
        problem.expand_at(&at.point, false, &mut vec![0.0; magnitudes.len()]);
        let mut own = problem.gradient_terms();
        for block in &both.blocks {
            block.penalty.add_slope_terms(&at.point[block.range.clone()], &mut own[block.range.clone()]);
        }
        let mut with_own = |sizes: &[f64]| {
            let mut terms = problem.magnitude_product(sizes);
            update(&mut terms, &own, |carried, own| finite_or_zero(carried) + finite_or_zero(own));
            both.conform(&mut terms);
            terms
        };
        let from_zero = with_own(&magnitudes);
        self.terms = if self.spans == magnitudes { from_zero.clone() } else { with_own(&self.spans) };
        self.noise = from_zero.iter().map(|terms| ROUNDING * terms).collect();
        self.rounding = own.iter().map(|&terms| ROUNDING * finite_or_zero(terms)).collect();
        axpy(&mut self.rounding, WIDE_ROUNDING, &from_zero);
        both.conform(&mut self.rounding);
        self.widen_rounding_of_rows(problem, both);
        self.add_floors(both, units, &own, at.value);
        self.find_reach(problem, both, units);
        self.disagreement.clone_from(&self.noise);
        for i in both.blocks.iter().filter(|block| block.multiplier).flat_map(|block| block.range.clone()) {
            // The limit of 1 keeps a large offset from passing for digits that were cut off.
            self.disagreement[i] += tolerance * (TYPED_DIGITS * from_zero[i].max(self.terms[i])).min(1.0);
        }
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

    fn add_floors(&mut self, both: &Player, units: &[f64], own: &[f64], value: f64) {
        let history = &mut self.history;
        if history.value > FAR_START * (1.0 + value.abs()) {
            *history = History::default();
        }
        history.value = history.value.max(value.abs());
        history.terms.resize(self.terms.len(), 0.0);
        update(&mut history.terms, &self.terms, f64::max);
        let mut floor = OF_PEAK_VALUE * history.value;
        for block in &both.blocks {
            let widest = block.range.clone().map(|i| self.terms[i] * units[i]).fold(0.0, f64::max);
            for (k, i) in block.range.clone().enumerate() {
                self.terms[i] = self.terms[i].max(FADED * history.terms[i]).max(VANISHING * widest / units[i]);
                let is_anchored = block.set.distance_from_anchor(k, self.point[i]).is_finite();
                if !block.multiplier {
                    floor += finite_or_zero(own[i]) * self.spans[i] * if is_anchored { 1.0 } else { OF_FREE_TERMS };
                }
            }
        }
        both.conform(&mut self.terms);
        // Terms that cancel must not loosen the test without limit, so the floor stops at 1.
        self.objective_floor = floor.min(1.0);
    }

    fn find_reach(&mut self, problem: &mut dyn Problem, both: &Player, units: &[f64]) {
        let shares: Vec<f64> = self.terms.iter().map(|terms| finite_or_zero(terms.recip())).collect();
        let mut influence = problem.magnitude_product(&shares);
        for (i, influence) in influence.iter_mut().enumerate().filter(|(_, influence)| !influence.is_normal()) {
            // An entry that changes no slope has only its own size.
            *influence = if self.point[i].is_normal() { self.point[i].abs() } else { units[i] }.recip();
        }
        both.conform(&mut influence);
        self.reach = influence.iter().map(|influence| influence.recip()).collect();
        let step = |i: usize| Some(self.reach[i] / self.terms[i]).filter(|step| (1e-200..1e200).contains(step));
        self.steps = (0..units.len()).map(|i| step(i).unwrap_or(units[i] * units[i])).collect();
    }

    /// `S`: what the objective's error is measured against.
    pub fn objective_size(&self, value: f64) -> f64 {
        finite_or_zero(value).abs() + self.objective_floor
    }
}

fn finite_or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

fn spans(both: &Player, point: &[f64]) -> Vec<f64> {
    let mut spans = Vec::with_capacity(point.len());
    for block in &both.blocks {
        let entries = point[block.range.clone()].iter().enumerate();
        spans.extend(entries.map(|(k, &value)| block.set.distance_from_anchor(k, value).min(value.abs())));
    }
    spans
}

/// `part / whole`, where nothing out of nothing is 0.
pub fn ratio(part: f64, whole: f64) -> f64 {
    if part <= 0.0 { 0.0 } else { part / whole }
}
