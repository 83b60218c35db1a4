//! Terms that all tend to 0 give no scale, as in a row whose variables all end at 0. Their floor comes from the rest of
//! their own part of the model, and from what they once were. Other parts have a say only where that gives nothing.

use crate::linalg::vector::{largest, update};
use crate::prox::Player;

/// Such terms count as this fraction of their largest value so far, which is taken to be between this fraction of the
/// largest terms in their part and all of those.
const FADED: f64 = 1e-3;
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
    /// For each entry, its largest terms so far.
    peaks: Vec<f64>,
    /// By group, its largest terms when it first had any, in units.
    first_terms: Vec<f64>,
    first_value: f64,
    /// The Newton finish starts far inside the bounds, at a distance that the largest part of the model sets. So from
    /// then on the sizes of a whole part are no longer its own.
    pub is_late: bool,
}

impl Floors {
    /// `parts` has the first entry of each entry's part, and `n` is the length of x.
    pub fn use_parts(&mut self, parts: &[u32], n: usize) {
        self.groups = parts.iter().enumerate().map(|(i, &part)| 2 * part as usize + usize::from(i >= n)).collect();
        self.peaks = vec![0.0; parts.len()];
        self.first_terms = vec![0.0; self.groups.iter().max().map_or(0, |last| last + 1)];
    }

    pub fn has_parts(&self) -> bool {
        !self.groups.is_empty()
    }

    /// Raises the `terms` at a point with this `value` to their floors.
    pub fn raise(&mut self, both: &Player, terms: &mut [f64], units: &[f64], value: f64) {
        let mut widest = vec![0.0f64; self.first_terms.len()];
        (0..terms.len()).for_each(|i| widest[self.groups[i]] = widest[self.groups[i]].max(terms[i] * units[i]));
        if self.first_value > FAR_START * (1.0 + value.abs()) {
            self.first_terms.clone_from(&widest);
            self.first_value = value.abs();
        }
        if !self.is_late {
            let first = |first: f64, now: f64| if first > 0.0 { first } else { now };
            update(&mut self.first_terms, &widest, first);
            self.first_value = first(self.first_value, value.abs());
        }
        update(&mut self.peaks, terms, f64::max);
        let of_model = largest(&widest).max(OF_FIRST * largest(&self.first_terms));
        for block in &both.blocks {
            // What a rewrite added is tested again, as part of the model as written.
            let faded = if block.is_added { 1.0 } else { FADED };
            let of_block = largest(&self.peaks[block.range.clone()]);
            for i in block.range.clone() {
                let (now, first) = (widest[self.groups[i]], self.first_terms[self.groups[i]]);
                let of_part = now.max(OF_FIRST * first) / units[i];
                terms[i] = terms[i].max(faded * self.peaks[i].min(of_part)).max(FADED * FADED * of_block.min(of_part));
                // Terms that were all 0 until the finish disturbed them have no size of their own at all.
                if self.is_late && first == 0.0 {
                    terms[i] = terms[i].max(IDLE * of_model / units[i]);
                }
            }
        }
    }

    /// The floor of the objective's size, which only a `value` that has all but vanished has.
    pub fn of_objective(&self, value: f64, tolerance: f64) -> f64 {
        if value.abs() <= tolerance * self.first_value { OF_FIRST * self.first_value } else { 0.0 }
    }

    pub fn has_several_parts(&self) -> bool {
        self.groups.iter().any(|group| group / 2 != 0)
    }
}
