//! How far a point is from a saddle point, in the model's own units.
//!
//! A long proximal step from the point gives a slope `w` that is an ε-subgradient of f or H* there. What `w` leaves of
//! the gradient is the residual, and ε plus the residual weighted by the point is the gap. No step size of a method
//! enters, and no multiplier's size loosens a test.

use super::{Gradients, Iterate, Problem, Structure};
use crate::linalg::random::Random;
use crate::linalg::vector::largest;

/// The length of the proximal step, relative to the point over the gradient.
const LONG_STEP: f64 = 1e5;
/// How far a point is nudged to find the size of the terms that make up its gradient.
const NUDGE: f64 = 1e-6;

/// Relative residuals.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Residuals {
    /// The worst violation of a constraint, against the size of its own terms.
    pub primal: f64,
    /// Stationarity, against the size of the gradient's terms.
    pub dual: f64,
    /// Complementarity and the duality gap, against the size of the objective.
    pub gap: f64,
}

impl Residuals {
    pub(crate) const UNKNOWN: Residuals = Residuals { primal: f64::INFINITY, dual: f64::INFINITY, gap: f64::INFINITY };

    /// The largest of the three.
    pub fn error(&self) -> f64 {
        Some(largest(&[self.primal, self.dual, self.gap])).filter(|error| !error.is_nan()).unwrap_or(f64::INFINITY)
    }
}

pub struct Assessor {
    structure: Structure,
    multiplier: Vec<bool>,
    /// The units of the first scaling. They keep a model in tiny units from passing on absolute terms.
    units: Vec<f64>,
    metric: Vec<f64>,
    /// The size of the terms that add up to each entry of the gradient, and the point where that was found.
    pub sizes: Vec<f64>,
    sized_at: Vec<f64>,
    sized_value: f64,
    /// The largest scale of each player's gradient so far, and of the objective.
    peaks: [f64; 3],
    calls: usize,
    random: Random,
    pub point: Vec<f64>,
    stepped: Vec<f64>,
    /// The saddle function at the last point.
    pub value: f64,
}

impl Assessor {
    pub fn new(structure: &Structure) -> Self {
        let blocks = structure.players.iter().flat_map(|player| &player.blocks);
        let multiplier: Vec<bool> =
            blocks.flat_map(|block| std::iter::repeat_n(block.multiplier, block.range.len())).collect();
        let [units, metric, sizes, sized_at, point, stepped] =
            [1.0, 1.0, 0.0, 0.0, 0.0, 0.0].map(|value| vec![value; multiplier.len()]);
        let (structure, random) = (structure.clone(), Random::new(11));
        Assessor {
            structure,
            multiplier,
            units,
            metric,
            sizes,
            sized_at,
            sized_value: 0.0,
            peaks: [0.0; 3],
            calls: 0,
            random,
            point,
            stepped,
            value: f64::NAN,
        }
    }

    pub fn use_units(&mut self, units: &[f64]) {
        self.units.copy_from_slice(units);
        self.metric = units.iter().map(|unit| unit * unit).collect();
    }

    /// What a violation of the constraint that entry `i` prices is measured against.
    pub fn row_scale(&self, i: usize) -> f64 {
        (1.0 / self.units[i]).clamp(1e-4, 1.0) + self.sizes[i]
    }

    /// What the gap is measured against.
    pub fn objective_size(&self) -> f64 {
        floor(self.peaks[2]) + if self.value.is_finite() { self.value.abs() } else { 0.0 }
    }

    pub fn assess(
        &mut self,
        problem: &mut dyn Problem,
        at: &Iterate,
        gradients: &Gradients,
        tolerance: f64,
    ) -> Residuals {
        at.write(&mut self.point);
        let (n, [h, coupling, k]) = (gradients.smooth.len(), problem.values(&at.image, &at.y));
        let [f, conjugate] = &self.structure.players;
        self.value = h + coupling - k + f.penalty(&self.point[..n]) - conjugate.penalty(&at.y);
        if !(self.value.is_finite() && largest(&gradients.whole).is_finite()) {
            return Residuals::UNKNOWN;
        }
        self.calls += 1;
        let mut residuals = self.measure(gradients, tolerance);
        if (self.calls.is_power_of_two()
            || self.value.abs() + 1.0 < 0.1 * self.sized_value
            || residuals.error() <= tolerance)
            && self.has_moved()
        {
            self.find_sizes(problem, gradients);
            residuals = self.measure(gradients, tolerance);
        }
        if residuals.error() <= tolerance
            && let Some(audit) = problem.audit(&self.point)
        {
            residuals.primal = largest(&[residuals.primal, audit.violation]);
            residuals.gap = largest(&[residuals.gap, (audit.objective - self.value) / (1.0 + self.value.abs())]);
        }
        residuals
    }

    /// Whether the point is far enough from the one that the sizes belong to for them to be wrong.
    fn has_moved(&self) -> bool {
        let (mut distance, mut length) = (0.0f64, 0.0f64);
        for (i, (now, before)) in
            self.point.iter().zip(&self.sized_at).enumerate().filter(|(i, _)| !self.multiplier[*i])
        {
            distance = distance.max((now - before).abs() / self.units[i]);
            length = length.max(now.abs() / self.units[i]);
        }
        distance > if self.structure.work < 1e6 { 0.0 } else { 0.05 * length }
    }

    fn find_sizes(&mut self, problem: &mut dyn Problem, gradients: &Gradients) {
        self.sized_at.copy_from_slice(&self.point);
        self.sized_value = self.value.abs();
        self.sizes.fill(0.0);
        let mut nudged = Gradients::zeros(&self.structure);
        for _ in 0..if self.structure.work < 1e5 { 2 } else { 1 } {
            for ((out, value), &multiplier) in self.stepped.iter_mut().zip(&self.point).zip(&self.multiplier) {
                *out = value
                    * if multiplier {
                        1.0
                    } else {
                        1.0 + NUDGE * self.random.sign() * (0.5 + 0.5 * self.random.uniform())
                    };
            }
            let there = Iterate::at(problem, &self.stepped);
            nudged.compute(problem, &there);
            for ((size, there), here) in self.sizes.iter_mut().zip(&nudged.whole).zip(&gradients.whole) {
                *size = size.max(Some((there - here).abs() / NUDGE).filter(|change| change.is_finite()).unwrap_or(0.0));
            }
        }
    }

    fn entries(&self, side: usize) -> std::ops::Range<usize> {
        let n = self.structure.sizes().0;
        if side == 0 { 0..n } else { n..self.point.len() }
    }

    fn pushed(&self, i: usize, step: f64, gradients: &Gradients) -> f64 {
        self.point[i] - step * self.metric[i] * gradients.whole[i]
    }

    /// Takes a proximal step for one player, `length` times as long as the point over the gradient, and gives the
    /// step size and the point's size in units.
    fn step(&mut self, side: usize, gradients: &Gradients, length: f64) -> (f64, f64) {
        let (entries, sign) = (self.entries(side), [1.0, -1.0][side]);
        let most = |size: &dyn Fn(usize) -> f64| entries.clone().map(size).fold(0.0, f64::max);
        let extent =
            Some(most(&|i| self.point[i].abs() / self.units[i])).filter(|&extent| extent > 1e-100).unwrap_or(1.0);
        let slope = most(&|i| gradients.whole[i].abs().max(self.sizes[i]) * self.units[i]);
        let slope = slope.max(1e-6 * floor(self.peaks[side]));
        // A player whose entries all tend to 0 has no size of its own, so the objective lends one.
        let step = length * if length > 1.0 { extent.max(floor(self.peaks[2]) / slope) } else { extent } / slope;
        for i in entries.clone() {
            self.stepped[i] = self.pushed(i, sign * step, gradients);
        }
        self.structure.players[side].prox(&mut self.stepped[entries.clone()], step, &self.metric[entries]);
        (step, extent)
    }

    fn size_of(&self, i: usize, gradients: &Gradients) -> f64 {
        self.sizes[i].max(gradients.smooth.get(i).unwrap_or(&gradients.whole[i]).abs())
    }

    fn measure(&mut self, gradients: &Gradients, tolerance: f64) -> Residuals {
        let (mut primal, mut dual, mut gap, mut weight) = (0.0f64, 0.0f64, 0.0, 0.0);
        for side in 0..2 {
            let (entries, sign, step) =
                (self.entries(side), [1.0, -1.0][side], self.step(side, gradients, LONG_STEP).0);
            let player = &self.structure.players[side];
            let mut slack =
                player.penalty(&self.point[entries.clone()]) - player.penalty(&self.stepped[entries.clone()]);
            // Each pair is in the model's units, then in the scaling's.
            let (mut worst, mut scale) = ([0.0f64; 2], [0.0f64; 2]);
            // One large cost must not hide the other entries, so each is also held to its own terms and the objective.
            let steepest = entries.clone().filter(|&i| !self.multiplier[i]).map(|i| self.size_of(i, gradients));
            let shared = 1.0 + self.value.abs() + 1e-14 * steepest.fold(0.0, f64::max) / tolerance;
            for i in entries {
                // Taken from the map's own input, the slope is a subgradient even if rounding swallowed the step.
                let slope = (self.pushed(i, sign * step, gradients) - self.stepped[i]) / (step * self.metric[i]);
                let residual = sign * gradients.whole[i] + slope;
                slack -= slope * (self.point[i] - self.stepped[i]);
                gap += (residual * self.point[i]).abs();
                if self.multiplier[i] {
                    primal = primal.max(residual.abs() / self.row_scale(i));
                } else {
                    let size = self.size_of(i, gradients);
                    dual = dual.max(residual.abs() / (shared + size));
                    worst = [worst[0].max(residual.abs()), worst[1].max(residual.abs() * self.units[i])];
                    scale = [scale[0].max(size), scale[1].max(size * self.units[i])];
                    weight += size * self.point[i].abs();
                }
            }
            self.peaks[side] = self.peaks[side].max(scale[1]);
            dual = dual.max(worst[0] / (1.0 + scale[0])).max(worst[1] / (floor(self.peaks[side]) + scale[1]));
            gap += slack.abs();
        }
        self.peaks[2] = self.peaks[2].max(weight).max(self.value.abs());
        let size = self.objective_size();
        // An objective cannot be known better than the rounding of its terms.
        Residuals { primal, dual, gap: gap / (size + (1e-14 * weight).min(1e-3 * size) / tolerance) }
    }

    /// The relative length of a proximal step of natural size from the last point. Where a set is curved or a bound
    /// is barely active, it shows an error in the variables that the gap only shows squared.
    pub fn looseness(&mut self, gradients: &Gradients) -> f64 {
        let mut side = |side: usize| {
            let (extent, entries) = (self.step(side, gradients, 1.0).1, self.entries(side));
            let moved = entries.map(|i| ((self.point[i] - self.stepped[i]) / self.units[i]).abs()).fold(0.0, f64::max);
            moved / extent.max(floor(self.peaks[2]).sqrt())
        };
        side(0).max(side(1))
    }

    /// Where [`looseness`](Self::looseness) stepped to: the last point with its nearly active bounds made exact.
    pub fn snapped(&mut self, gradients: &Gradients) -> Vec<f64> {
        self.looseness(gradients);
        let blocks = [0, 1]
            .into_iter()
            .flat_map(|side| self.structure.players[side].blocks.iter().map(move |block| (side, block)));
        let mut snapped = self.point.clone();
        for (side, block) in blocks.filter(|(_, block)| !block.penalty.is_smooth()) {
            for (k, i) in block.range.clone().map(|i| i + self.entries(side).start).enumerate() {
                let (range, to) = (block.set.range(k), self.stepped[i]);
                let kinked = to == 0.0 && !matches!(block.penalty, crate::prox::Penalty::None);
                if block.set.is_box() && (to == range.lo || to == range.hi || kinked) {
                    snapped[i] = to;
                }
            }
        }
        snapped
    }
}

/// The absolute term of a relative test: 1, unless the quantity has never been that large.
fn floor(peak: f64) -> f64 {
    if peak == 0.0 { 1.0 } else { peak.clamp(1e-6, 1.0) }
}
