//! Terms that all tend to 0 give no scale, as in a row whose variables all end at 0. Their floor comes from what they
//! once were, and from the rest of their own part of the model. Other parts have a say only where that gives nothing.

use crate::linalg::vector::{largest, update};
use crate::prox::Player;

/// Such terms count as this fraction of their former size,
const FADED: f64 = 1e-3;
/// and as this fraction of the largest in their array, for those that were never large.
const NEVER_LARGE: f64 = 1e-6;
/// Where all the terms of a part tend to 0, or the objective does, they count as this fraction of their first size.
const OF_FIRST: f64 = 1e-2;
/// Terms that have no size of their own count as this fraction of the largest in the model.
const IDLE: f64 = 1e-5;
/// A point whose value was this many times larger was a far start, and says nothing of the sizes here.
const FAR_START: f64 = 1e6;

#[derive(Default)]
pub struct Floors {
    /// For each entry, a number that it shares with the same player's entries in its part.
    groups: Vec<usize>,
    /// For each entry, its terms at the start, which are the model's own numbers, and its largest so far.
    at_start: Vec<f64>,
    peaks: Vec<f64>,
    /// For each entry, what a move of its own size was worth at the start. If nothing, the most in its group.
    worth_at_start: Vec<f64>,
    /// By group, its largest terms when it first had any, in units.
    first_terms: Vec<f64>,
    first_value: f64,
    /// The Newton finish starts far inside the bounds, at a distance that the largest part of the model sets. So from
    /// then on the sizes of a whole part are no longer its own.
    pub is_late: bool,
}

impl Floors {
    /// `parts` has the first entry of each entry's part, and `n` is the length of x.
    pub fn new(parts: &[u32], n: usize, terms_at_start: &[f64], mut worth_at_start: Vec<f64>) -> Self {
        let groups: Vec<usize> =
            parts.iter().enumerate().map(|(i, &part)| 2 * part as usize + usize::from(i >= n)).collect();
        let first_terms = vec![0.0; groups.iter().max().map_or(0, |last| last + 1)];
        let mut most_worth = first_terms.clone();
        groups.iter().zip(&worth_at_start).for_each(|(&group, worth)| most_worth[group] = worth.max(most_worth[group]));
        for (worth, &group) in worth_at_start.iter_mut().zip(&groups).filter(|(worth, _)| **worth == 0.0) {
            *worth = most_worth[group];
        }
        Floors {
            groups,
            first_terms,
            at_start: terms_at_start.to_vec(),
            peaks: terms_at_start.to_vec(),
            worth_at_start,
            ..Floors::default()
        }
    }

    /// Terms with a constant among them never vanish, so however far away the start was, their floor need not exceed it.
    pub fn keep_under(&mut self, constants: &[f64]) {
        for (at_start, constant) in self.at_start.iter_mut().zip(constants).filter(|(_, size)| size.is_normal()) {
            *at_start = at_start.min(constant / FADED);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    pub fn has_several_parts(&self) -> bool {
        self.groups.iter().any(|group| group / 2 != 0)
    }

    /// Raises the `terms` at a point with this `value` to their floors.
    pub fn raise(&mut self, both: &Player, terms: &mut [f64], spans: &[f64], units: &[f64], value: f64) {
        let mut widest = vec![0.0f64; self.first_terms.len()];
        (0..terms.len()).for_each(|i| widest[self.groups[i]] = widest[self.groups[i]].max(terms[i] * units[i]));
        self.remember(terms, &widest, value);
        let ceilings = self.ceilings(both, terms, spans);
        let of_model = largest(&widest).max(OF_FIRST * largest(&self.first_terms));
        // A run may stray far, so its peaks count only where the model's own numbers give nothing.
        let former = |at_start: f64, peak: f64| if at_start > 0.0 { at_start } else { peak };
        for block in &both.blocks {
            // What a rewrite added is tested again, as part of the model as written.
            let faded = if block.is_added { 1.0 } else { FADED };
            let of_array =
                former(largest(&self.at_start[block.range.clone()]), largest(&self.peaks[block.range.clone()]));
            for i in block.range.clone() {
                let (now, first) = (widest[self.groups[i]], self.first_terms[self.groups[i]]);
                let of_part = now.max(OF_FIRST * first) / units[i];
                let of_own = former(self.at_start[i], self.peaks[i]);
                let floor = (faded * of_own.min(of_part)).max(NEVER_LARGE * of_array.min(of_part));
                // Terms that were all 0 until the finish disturbed them have no size of their own at all.
                let of_idle = if self.is_late && first == 0.0 { IDLE * of_model / units[i] } else { 0.0 };
                terms[i] = terms[i].max(floor.min(ceilings[i])).max(of_idle);
            }
        }
    }

    /// The most that each floor may be. A slope that fades because its entry runs away, as a logarithm's does, is worth
    /// as much as ever, so a floor times its entry's span stays small beside what the whole part is worth.
    fn ceilings(&self, both: &Player, terms: &[f64], spans: &[f64]) -> Vec<f64> {
        let mut worth_of_parts = vec![0.0f64; self.first_terms.len().div_ceil(2)];
        (0..terms.len()).for_each(|i| worth_of_parts[self.groups[i] / 2] += terms[i] * spans[i]);
        let mut spans = spans.to_vec();
        both.conform(&mut spans);
        let ceiling = |i: usize| match self.worth_at_start[i] {
            0.0 => f64::INFINITY,
            at_start => OF_FIRST * worth_of_parts[self.groups[i] / 2].max(at_start) / spans[i],
        };
        (0..terms.len()).map(ceiling).collect()
    }

    fn remember(&mut self, terms: &[f64], widest: &[f64], value: f64) {
        if self.first_value > FAR_START * (1.0 + value.abs()) {
            update(&mut self.at_start, terms, f64::min);
            self.first_terms.copy_from_slice(widest);
            self.first_value = 1.0 + value.abs();
        }
        if !self.is_late {
            let first = |first: f64, now: f64| if first > 0.0 { first } else { now };
            update(&mut self.first_terms, widest, first);
            self.first_value = first(self.first_value, value.abs());
        }
        update(&mut self.peaks, terms, f64::max);
    }

    /// The floor of the objective's size, which only a `value` that has all but vanished has.
    pub fn of_objective(&self, value: f64, tolerance: f64) -> f64 {
        if value.abs() <= tolerance * self.first_value { OF_FIRST * self.first_value } else { 0.0 }
    }
}
