//! The first steps of an LDLᵀ factorisation: unknowns with few neighbours are eliminated, which leaves a small core.

use crate::linalg::Csr;
use crate::linalg::decompositions::ldl::Pivots;
use rustc_hash::FxHashMap;

/// Eliminating an unknown joins all its neighbours, so one with more than these stays in the core.
const MOST_NEIGHBOURS: usize = 12;
/// Each round takes unknowns that are no neighbours of one another, so a block of order k needs k rounds.
const MOST_ROUNDS: usize = 10;
/// A round that takes less than this fraction of what is left is the last.
const LEAST_SHARE: f64 = 0.02;

/// An entry of the lower triangle, and where its value is kept.
#[derive(Clone, Copy)]
pub struct Entry {
    pub row: u32,
    pub column: u32,
    pub slot: u32,
}

#[derive(Clone, Copy)]
struct Pivot {
    unknown: u32,
    slot: u32,
}

pub struct Elimination {
    pivots: Vec<Pivot>,
    /// A row for each pivot: its neighbours, and after [`factorise`](Self::factorise) their multipliers.
    multipliers: Csr,
    /// For each of those neighbours, the slot of the entry that joins it to the pivot.
    links: Vec<u32>,
    /// For each pair of a pivot's neighbours, the slot that their product is taken from.
    targets: Vec<u32>,
    inverse_pivots: Vec<f64>,
    /// The values that the slots hold: the matrix's own, then those that fill in.
    pub values: Vec<f64>,
    /// The entries between the unknowns that are left.
    pub remaining: Vec<Entry>,
    pub is_eliminated: Vec<bool>,
}

impl Elimination {
    /// For a matrix with an entry at each of these distinct `places`. An unknown that is not pinned must have its
    /// diagonal entry among them.
    pub fn analyse(places: impl Iterator<Item = (usize, usize)>, is_pinned: &[bool]) -> Self {
        let entry = |((row, column), slot)| Entry { row: row as u32, column: column as u32, slot };
        let remaining: Vec<Entry> = places.zip(0..).map(entry).collect();
        let mut elimination = Elimination {
            pivots: Vec::new(),
            multipliers: Csr::new(is_pinned.len()),
            links: Vec::new(),
            targets: Vec::new(),
            inverse_pivots: Vec::new(),
            values: vec![0.0; remaining.len()],
            remaining,
            is_eliminated: vec![false; is_pinned.len()],
        };
        let mut left = is_pinned.iter().filter(|pinned| !**pinned).count();
        for _ in 0..MOST_ROUNDS {
            let taken = elimination.take_round(is_pinned);
            if taken as f64 <= LEAST_SHARE * left as f64 {
                break;
            }
            left -= taken;
        }
        elimination
    }

    /// Eliminates unknowns with the fewest neighbours first, and gives their number.
    fn take_round(&mut self, is_pinned: &[bool]) -> usize {
        let (size, first) = (is_pinned.len(), self.pivots.len());
        let (mut degrees, mut diagonal_slots) = (vec![0; size], vec![0; size]);
        for &Entry { row, column, slot } in &self.remaining {
            if row == column {
                diagonal_slots[row as usize] = slot;
            } else {
                [row, column].into_iter().for_each(|end| degrees[end as usize] += 1);
            }
        }
        let mut is_candidate: Vec<bool> =
            (0..size).map(|i| !is_pinned[i] && !self.is_eliminated[i] && degrees[i] <= MOST_NEIGHBOURS).collect();
        let (starts, neighbours) = neighbours_of(&self.remaining, &is_candidate, &degrees);
        let mut candidates: Vec<usize> = (0..size).filter(|&i| is_candidate[i]).collect();
        candidates.sort_by_key(|&i| degrees[i]);
        for i in candidates {
            if !is_candidate[i] {
                continue;
            }
            for &(neighbour, slot) in &neighbours[starts[i]..starts[i + 1]] {
                is_candidate[neighbour as usize] = false;
                self.multipliers.push(neighbour as usize, 0.0);
                self.links.push(slot);
            }
            self.multipliers.end_row();
            self.pivots.push(Pivot { unknown: i as u32, slot: diagonal_slots[i] });
            self.is_eliminated[i] = true;
        }
        let is_eliminated = &self.is_eliminated;
        self.remaining.retain(|entry| !is_eliminated[entry.row as usize] && !is_eliminated[entry.column as usize]);
        if self.multipliers.starts[self.pivots.len()] > self.multipliers.starts[first] {
            self.fill_in(first);
        }
        self.pivots.len() - first
    }

    /// Finds or makes a slot for each pair of neighbours of the pivots from `first` on.
    fn fill_in(&mut self, first: usize) {
        let mut slots: FxHashMap<(u32, u32), u32> =
            self.remaining.iter().map(|entry| ((entry.row, entry.column), entry.slot)).collect();
        for pivot in first..self.pivots.len() {
            let neighbours = self.multipliers.row(pivot).0;
            for (a, b) in crate::linalg::packed::places(neighbours.len()).map(|(a, b)| (neighbours[a], neighbours[b])) {
                let (row, column) = (a.max(b), a.min(b));
                self.targets.push(*slots.entry((row, column)).or_insert_with(|| {
                    self.remaining.push(Entry { row, column, slot: self.values.len() as u32 });
                    self.values.push(0.0);
                    self.values.len() as u32 - 1
                }));
            }
        }
    }

    /// The cost of [`factorise`](Self::factorise), in sparse multiply-adds.
    pub fn work(&self) -> f64 {
        (self.values.len() + 2 * self.targets.len() + 2 * self.links.len()) as f64
    }

    /// Takes the matrix's values in the order of their places, and leaves the Schur complement in the slots.
    pub fn factorise(&mut self, parts: &[&[f64]], rule: Pivots) {
        self.load(parts);
        self.inverse_pivots.clear();
        let (values, mut targets) = (&mut self.values, self.targets.iter());
        for (pivot, bounds) in self.pivots.iter().zip(self.multipliers.starts.windows(2)) {
            let inverse = rule.regularised(pivot.unknown as usize, values[pivot.slot as usize]).recip();
            self.inverse_pivots.push(inverse);
            let (links, multipliers) = (&self.links[bounds[0]..bounds[1]], &mut self.multipliers.values[bounds[0]..]);
            for (a, &link) in links.iter().enumerate() {
                let entry = values[link as usize];
                multipliers[a] = entry * inverse;
                for (multiplier, &target) in multipliers[..=a].iter().zip(&mut targets) {
                    values[target as usize] -= entry * multiplier;
                }
            }
        }
    }

    /// Takes the entries' values, and eliminates nothing.
    pub fn load(&mut self, parts: &[&[f64]]) {
        let slot_count = self.values.len();
        self.values.clear();
        parts.iter().for_each(|part| self.values.extend_from_slice(part));
        self.values.resize(slot_count, 0.0);
    }

    /// Turns a right side into that of the core.
    pub fn reduce(&self, rhs: &mut [f64]) {
        for (k, pivot) in self.pivots.iter().enumerate() {
            let own = rhs[pivot.unknown as usize];
            self.multipliers.entries(k).for_each(|(neighbour, multiplier)| rhs[neighbour] -= multiplier * own);
        }
    }

    /// Completes a reduced right side in which the core has been replaced by its solution.
    pub fn substitute_back(&self, solution: &mut [f64]) {
        for (k, pivot) in self.pivots.iter().enumerate().rev() {
            let known: f64 = self.multipliers.entries(k).map(|(j, multiplier)| multiplier * solution[j]).sum();
            solution[pivot.unknown as usize] = solution[pivot.unknown as usize] * self.inverse_pivots[k] - known;
        }
    }
}

/// For each wanted unknown, where its list begins, and all the lists: each neighbour with the slot that joins them.
fn neighbours_of(entries: &[Entry], is_wanted: &[bool], degrees: &[usize]) -> (Vec<usize>, Vec<(u32, u32)>) {
    let mut starts = vec![0];
    (0..degrees.len()).for_each(|i| starts.push(starts[i] + if is_wanted[i] { degrees[i] } else { 0 }));
    let (mut next, mut neighbours) = (starts.clone(), vec![(0, 0); starts[degrees.len()]]);
    for entry in entries.iter().filter(|entry| entry.row != entry.column) {
        for (own, other) in [(entry.row as usize, entry.column), (entry.column as usize, entry.row)] {
            if is_wanted[own] {
                neighbours[next[own]] = (other, entry.slot);
                next[own] += 1;
            }
        }
    }
    (starts, neighbours)
}
