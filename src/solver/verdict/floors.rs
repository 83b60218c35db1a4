//! Terms that all tend to 0 give no scale, as in a row whose variables all end at 0. Their floor comes from what they
//! once were, and from the rest of their own part of the model. Other parts have a say only where that gives nothing.

use crate::linalg::vector::{dot, largest, update, update3};
use crate::prox::{Block, Player};
use rustc_hash::FxHashMap;
use std::ops::Range;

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

/// Consecutive entries of one block and one part.
struct Run {
    entries: Range<usize>,
    block: usize,
    part: usize,
    /// Shared with the same player's other entries in the part.
    group: usize,
}

#[derive(Default)]
pub struct Floors {
    runs: Vec<Run>,
    /// For each entry, its terms at the start, which are the model's own numbers, and its largest so far.
    at_start: Vec<f64>,
    peaks: Vec<f64>,
    /// For each entry, what a move of its own size was worth at the start. If nothing, the most in its group.
    worth_at_start: Vec<f64>,
    /// By group, its largest terms when it first had any, in units.
    first_terms: Vec<f64>,
    pub first_value: f64,
    /// The Newton finish starts far inside the bounds, at a distance that the largest part of the model sets. So from
    /// then on the sizes of a whole part are no longer its own.
    pub is_late: bool,
}

impl Floors {
    /// `leaders` has the first entry of each entry's part, and `n` is the length of x.
    pub fn begin(&mut self, both: &Player, leaders: &[u32], n: usize, terms: &[f64], worth: Vec<f64>) {
        let mut parts: FxHashMap<u32, usize> = FxHashMap::default();
        for (block, Block { range, .. }) in both.blocks.iter().enumerate() {
            let mut start = range.start;
            for same in leaders[range.clone()].chunk_by(|a, b| a == b) {
                let next = parts.len();
                let part = *parts.entry(same[0]).or_insert(next);
                self.runs.push(Run {
                    entries: start..start + same.len(),
                    block,
                    part,
                    group: 2 * part + usize::from(start >= n),
                });
                start += same.len();
            }
        }
        (self.first_terms, self.at_start, self.peaks) = (vec![0.0; 2 * parts.len()], terms.to_vec(), terms.to_vec());
        let most_worth = self.largest_by_group(&worth);
        self.worth_at_start = worth;
        for run in &self.runs {
            let own = &mut self.worth_at_start[run.entries.clone()];
            own.iter_mut().for_each(|worth| *worth = if *worth == 0.0 { most_worth[run.group] } else { *worth });
        }
    }

    fn largest_by_group(&self, sizes: &[f64]) -> Vec<f64> {
        let mut most = vec![0.0f64; self.first_terms.len()];
        self.runs.iter().for_each(|run| most[run.group] = most[run.group].max(largest(&sizes[run.entries.clone()])));
        most
    }

    /// Terms with a constant among them never vanish, so however far away the start was, their floor need not exceed it.
    pub fn keep_under(&mut self, constants: &[f64]) {
        for (at_start, constant) in self.at_start.iter_mut().zip(constants).filter(|(_, size)| size.is_normal()) {
            *at_start = at_start.min(constant / FADED);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    pub fn has_several_parts(&self) -> bool {
        self.first_terms.len() > 2
    }

    /// Raises the `terms` at a point with this `value` to their floors.
    pub fn raise(&mut self, both: &Player, terms: &mut [f64], spans: &[f64], units: &[f64], value: f64) {
        let mut scratch = terms.to_vec();
        update(&mut scratch, units, |terms, unit| terms * unit);
        let widest = self.largest_by_group(&scratch);
        self.remember(terms, &widest, value);
        self.find_ceilings(both, terms, spans, &mut scratch);
        let of_model = largest(&widest).max(OF_FIRST * largest(&self.first_terms));
        // A run may stray far, so its peaks count only where the model's own numbers give nothing.
        let former = |at_start: f64, peak: f64| if at_start > 0.0 { at_start } else { peak };
        let of_array = |block: &Block| {
            former(largest(&self.at_start[block.range.clone()]), largest(&self.peaks[block.range.clone()]))
        };
        let of_arrays: Vec<f64> = both.blocks.iter().map(of_array).collect();
        for run in &self.runs {
            // What a rewrite added is tested again, as part of the model as written.
            let (faded, of_array) = (if both.blocks[run.block].is_added { 1.0 } else { FADED }, of_arrays[run.block]);
            let (now, first) = (widest[run.group], self.first_terms[run.group]);
            // Terms that were all 0 until the finish disturbed them have no size of their own at all.
            let of_idle = if self.is_late && first == 0.0 { IDLE * of_model } else { 0.0 };
            let [at_start, peaks, units] = [&self.at_start, &self.peaks, units].map(|all| &all[run.entries.clone()]);
            let floors = &mut scratch[run.entries.clone()];
            update3(floors, at_start, peaks, units, |ceiling, at_start, peak, unit| {
                let of_part = now.max(OF_FIRST * first) / unit;
                let floor = (faded * former(at_start, peak).min(of_part)).max(NEVER_LARGE * of_array.min(of_part));
                floor.min(ceiling).max(of_idle / unit)
            });
        }
        update(terms, &scratch, f64::max);
    }

    /// The most that each floor may be. A slope that fades because its entry runs away, as a logarithm's does, is worth
    /// as much as ever, so a floor times its entry's span stays small beside what the whole part is worth.
    fn find_ceilings(&self, both: &Player, terms: &[f64], spans: &[f64], ceilings: &mut [f64]) {
        let mut worth_of_parts = vec![0.0f64; self.first_terms.len() / 2];
        self.runs
            .iter()
            .for_each(|run| worth_of_parts[run.part] += dot(&terms[run.entries.clone()], &spans[run.entries.clone()]));
        ceilings.copy_from_slice(spans);
        both.conform(ceilings);
        for Run { entries, part, .. } in &self.runs {
            update(&mut ceilings[entries.clone()], &self.worth_at_start[entries.clone()], |span, at_start| {
                if at_start == 0.0 { f64::INFINITY } else { OF_FIRST * worth_of_parts[*part].max(at_start) / span }
            });
        }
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
