//! All the cones of a finish, with their slacks and duals each in one vector.
//!
//! A cone usually stays *in place*: its slack is made of unknowns of the Newton system, which gains its Hessian. A
//! cone in which the saddle function is linear may be *eliminated* instead, be it a matrix or not. Its dual is then
//! the function's slope, which the other player moves, and the system gains a Schur complement on that player's unknowns.

mod cone;
mod exponential;
mod lorentz;
mod schur;
mod semidefinite;
#[cfg(test)]
mod tests;

use crate::linalg::vector::largest;
use crate::linalg::{Csr, PARALLEL_WORK, Triplets};
use crate::prox::sets::{ConeKind, Entry};
pub use cone::Half;
use cone::{Change, Cone, Work};
use exponential::Exponential;
use lorentz::Lorentz;
use rayon::prelude::*;
use semidefinite::Semidefinite;
use std::ops::Range;

/// A block with more neighbours than entries is eliminated only up to this many times as many, and only if all the
/// blocks together have fewer neighbours than entries.
const MOST_NEIGHBOURS_PER_ENTRY: usize = 4;

pub struct Member {
    pub cone: Box<dyn Cone>,
    pub is_matrix: bool,
    /// Its entries among those of all the cones.
    pub range: Range<usize>,
    /// That of its player.
    pub sign: f64,
    /// The unknowns that its slack is, if it is nothing else.
    pub block: Option<Range<usize>>,
    is_eliminated: bool,
    /// The entries that its Hessian has in the Newton matrix.
    hessian_len: usize,
    /// The unknowns that the rows of its map stand for, if it is an eliminated matrix.
    mapped: Vec<u32>,
}

impl Member {
    /// A slack and its dual as the lead and the follower, or the other way round.
    fn swapped<T>(&self, [first, second]: [T; 2]) -> [T; 2] {
        if self.is_eliminated { [second, first] } else { [first, second] }
    }

    /// Does something with its part of the `leads` that a `change` of the unknowns gives.
    fn with_change(&mut self, change: &[f64], leads: &[f64], work: impl FnOnce(&mut dyn Cone, Change)) {
        let weights: Vec<f64> = self.mapped.iter().map(|&unknown| change[unknown as usize]).collect();
        let by_map = (!weights.is_empty()).then_some(&weights[..]);
        work(&mut *self.cone, Change { entries: &leads[self.range.clone()], by_map });
    }

    fn eliminated_block(&self) -> Option<Range<usize>> {
        self.block.clone().filter(|_| self.is_eliminated)
    }
}

pub struct Cones {
    pub members: Vec<Member>,
    pub entries: Vec<Entry>,
    /// How the unknowns move the leads.
    map: Csr,
    /// Whether they are enough work for all threads.
    is_heavy: bool,
    /// The unknowns that have left the Newton system.
    eliminated: Vec<Range<usize>>,
    has_eliminated_matrix: bool,
}

/// Which of the two step lengths goes with a player.
pub fn class(sign: f64) -> usize {
    usize::from(sign < 0.0)
}

impl Cones {
    pub fn none() -> Self {
        Cones {
            members: Vec::new(),
            entries: Vec::new(),
            map: Csr::new(0),
            is_heavy: false,
            eliminated: Vec::new(),
            has_eliminated_matrix: false,
        }
    }

    pub fn push(&mut self, kind: ConeKind, sign: f64, entries: Vec<Entry>) {
        let cone: Box<dyn Cone> = match kind {
            ConeKind::Lorentz => Box::new(Lorentz::new(entries.len())),
            ConeKind::Semidefinite { order } => Box::new(Semidefinite::new(order)),
            ConeKind::Exponential { is_dual } => Box::new(Exponential::new(is_dual)),
        };
        let start = self.entries.len();
        self.entries.extend(entries);
        let own = &self.entries[start..];
        let is_plain = |(k, entry): (usize, &Entry)| {
            entry.index == own[0].index.map(|first| first + k) && entry.factor == 1.0 && entry.offset == 0.0
        };
        let block = own[0].index.filter(|_| own.iter().enumerate().all(is_plain)).map(|first| first..first + own.len());
        for entry in own {
            entry.index.into_iter().for_each(|index| self.map.push(index, entry.factor));
            self.map.end_row();
        }
        let range = start..self.entries.len();
        self.members.push(Member {
            cone,
            is_matrix: matches!(kind, ConeKind::Semidefinite { .. }),
            range,
            sign,
            block,
            is_eliminated: false,
            hessian_len: 0,
            mapped: Vec::new(),
        });
    }

    /// Call it once all the unknowns are known.
    pub fn set_unknowns(&mut self, count: usize) {
        self.map.cols = count;
        self.is_heavy = self.members.len() > 1 && self.work().product >= PARALLEL_WORK as f64;
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    /// The entries of all the slacks.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn degree(&self) -> usize {
        self.members.iter().map(|member| member.cone.degree()).sum()
    }

    pub fn work(&self) -> Work {
        let add = |sum: Work, own: Work| Work { product: sum.product + own.product, step: sum.step + own.step };
        self.members.iter().map(|member| member.cone.work()).fold(Work::default(), add)
    }

    pub fn identity(&self) -> Vec<f64> {
        let mut identity = vec![0.0; self.len()];
        self.members.iter().for_each(|member| member.cone.add_identity(1.0, &mut identity[member.range.clone()]));
        identity
    }

    pub fn slacks(&self, z: &[f64]) -> Vec<f64> {
        self.entries
            .iter()
            .map(|entry| entry.index.map_or(0.0, |index| entry.factor * z[index]) + entry.offset)
            .collect()
    }

    /// Takes the `duals` from the slopes of the unknowns that their slacks are made of.
    pub fn subtract_duals(&self, duals: &[f64], slopes: &mut [f64]) {
        for (entry, dual) in self.entries.iter().zip(duals) {
            entry.index.into_iter().for_each(|index| slopes[index] -= entry.factor * dual);
        }
    }

    /// The unknowns that have left the Newton system.
    pub fn eliminated(&self) -> impl Iterator<Item = Range<usize>> {
        self.eliminated.iter().cloned()
    }

    pub fn has_schur_complement(&self) -> bool {
        self.eliminated().next().is_some()
    }

    pub fn has_eliminated_matrix(&self) -> bool {
        self.has_eliminated_matrix
    }

    /// Whether a block of this order or more might be eliminated.
    pub fn has_candidate(&self, least_degree: usize) -> bool {
        self.members.iter().any(|member| is_candidate(member, least_degree))
    }

    /// Eliminates each block of `least_degree` or more that is smaller seen from the other side. `lower` is the Hessian.
    pub fn eliminate(&mut self, lower: &Csr, signs: &[f64], least_degree: usize) {
        let mut owners = vec![None; lower.rows()];
        for (k, member) in self.members.iter().enumerate().filter(|(_, member)| is_candidate(member, least_degree)) {
            owners[member.block.clone().unwrap_or_default()].fill(Some(k));
        }
        let (mut is_linear, mut neighbours) = (vec![true; self.members.len()], vec![Vec::new(); self.members.len()]);
        for (i, j, value) in lower.triplets() {
            for (own, other) in [(i, j), (j, i)] {
                let Some(k) = owners[own] else { continue };
                is_linear[k] &= if i == j { value == 0.0 } else { signs[i] != signs[j] && owners[other].is_none() };
                neighbours[k].extend((i != j).then_some(other));
            }
        }
        neighbours.iter_mut().for_each(distinct);
        let possible =
            || (0..is_linear.len()).filter(|&k| is_linear[k] && is_candidate(&self.members[k], least_degree));
        let mut all: Vec<usize> = possible().flat_map(|k| neighbours[k].iter().copied()).collect();
        distinct(&mut all);
        let is_shared = all.len() < possible().map(|k| self.members[k].range.len()).sum::<usize>();
        let most_per_entry = if is_shared { MOST_NEIGHBOURS_PER_ENTRY } else { 1 };
        let is_smaller = |&k: &usize| neighbours[k].len() <= most_per_entry * self.members[k].range.len();
        for k in possible().filter(is_smaller).collect::<Vec<usize>>() {
            self.members[k].is_eliminated = true;
            self.members[k].cone.lead_by_dual();
            self.eliminated.extend(self.members[k].block.clone());
            self.has_eliminated_matrix |= self.members[k].is_matrix;
        }
    }

    /// Moves the entries of the eliminated blocks out of the Hessian, into the map. Returns whether that has changed.
    pub fn take_couplings(&mut self, lower: &mut Csr) -> bool {
        if !self.has_schur_complement() {
            return false;
        }
        let (mut places, mut map, mut rest) = (vec![None; lower.rows()], Triplets::new(), Csr::new(lower.cols));
        for member in &self.members {
            match member.eliminated_block() {
                Some(block) => {
                    block.zip(member.range.clone()).for_each(|(i, k)| places[i] = Some((k as u32, member.sign)))
                }
                None => map.extend(
                    member.range.clone().flat_map(|k| self.map.entries(k).map(move |(j, v)| (k as u32, j as u32, v))),
                ),
            }
        }
        for i in 0..lower.rows() {
            for (j, value) in lower.entries(i) {
                match (places[i], places[j]) {
                    (None, None) => rest.push(j, value),
                    (Some((entry, sign)), None) => map.push((entry, j as u32, sign * value)),
                    (None, Some((entry, sign))) => map.push((entry, i as u32, sign * value)),
                    _ if i == j => rest.push(j, 0.0),
                    _ => (),
                }
            }
            rest.end_row();
        }
        *lower = rest;
        let map = Csr::from_triplets(self.len(), lower.rows(), &map);
        std::mem::replace(&mut self.map, map) != self.map
    }

    /// The unknowns that move a cone's lead.
    fn neighbours(&self, member: &Member) -> Vec<u32> {
        let mut neighbours =
            self.map.indices[self.map.starts[member.range.start]..self.map.starts[member.range.end]].to_vec();
        distinct(&mut neighbours);
        neighbours
    }

    /// The entries that their Hessians put into the Newton matrix.
    pub fn hessian_entries(&self) -> f64 {
        self.members.iter().map(|member| member.cone.hessian_entries(self.neighbours(member).len())).sum()
    }

    /// The places of those entries in the lower triangle, and its rows with those that the cones add.
    pub fn plan_hessians(&mut self) -> (Vec<(u32, u32)>, usize) {
        let (mut places, mut size, mut local) = (Vec::new(), self.map.cols as u32, vec![0; self.map.cols]);
        for k in 0..self.members.len() {
            let (neighbours, range) = (self.neighbours(&self.members[k]), self.members[k].range.clone());
            neighbours.iter().zip(0..).for_each(|(&unknown, place)| local[unknown as usize] = place);
            let (local, count) = (&local, neighbours.len() as u32);
            let of_entry =
                |(entry, place): (usize, u32)| self.map.entries(entry).map(move |(j, v)| (local[j], place, v));
            let entries: Triplets = range.clone().zip(0..).flat_map(of_entry).collect();
            let own = self.members[k].cone.plan_hessian(&Csr::from_triplets(neighbours.len(), range.len(), &entries));
            let unknown = |i: u32| if i < count { neighbours[i as usize] } else { size + i - count };
            places.extend(own.iter().map(|&(i, j)| (unknown(i.max(j)), unknown(i.min(j)))));
            size += own.iter().map(|&(i, j)| (i.max(j) + 1).saturating_sub(count)).max().unwrap_or(0);
            self.members[k].hessian_len = own.len();
            self.members[k].mapped =
                if self.members[k].is_eliminated && self.members[k].is_matrix { neighbours } else { Vec::new() };
        }
        (places, size as usize)
    }

    /// Writes their values, each with the sign of the player whose unknowns it joins.
    pub fn write_hessians(&mut self, out: &mut [f64]) {
        self.each(
            out,
            |member| member.hessian_len,
            |member, out| {
                member.cone.write_hessian(out);
                crate::linalg::vector::scale(out, member.swapped([member.sign, -member.sign])[0]);
            },
        );
    }

    /// Does something for each cone and its part of `out`, on all threads if that is much work.
    fn each<T: Send>(
        &mut self,
        mut out: &mut [T],
        len: impl Fn(&Member) -> usize,
        work: impl Fn(&mut Member, &mut [T]) + Sync,
    ) {
        let parts =
            self.members.iter_mut().map(|member| (out.split_off_mut(..len(member)).unwrap_or_default(), member));
        match self.is_heavy {
            true => parts.collect::<Vec<_>>().into_par_iter().for_each(|(part, member)| work(member, part)),
            false => parts.for_each(|(part, member)| work(member, part)),
        }
    }

    /// Returns false if rounding has put a point on the boundary.
    pub fn scale(&mut self, slacks: &[f64], duals: &[f64]) -> bool {
        let mut is_inside = vec![false; self.members.len()];
        self.each(
            &mut is_inside,
            |_| 1,
            |member, is_inside| {
                let [lead, follower] = member.swapped([slacks, duals]).map(|all| &all[member.range.clone()]);
                is_inside[0] = member.cone.scale(lead, follower);
            },
        );
        !is_inside.contains(&false)
    }

    /// Begins a direction, and gives the followers' changes if no unknown of the system moved. An eliminated block's
    /// dual still moves then, by its part of the `residual`.
    pub fn aim(&mut self, mu: f64, corrects: bool, residual: &[f64]) -> Vec<f64> {
        let mut changes = vec![0.0; self.len()];
        self.each(
            &mut changes,
            |member| member.range.len(),
            |member, change| {
                member.cone.aim(mu, corrects, change);
                if let Some(block) = member.eliminated_block().filter(|block| largest(&residual[block.clone()]) > 0.0) {
                    member.cone.follow(residual[block].into(), change);
                }
            },
        );
        changes
    }

    /// Adds what the followers' `changes` do to a residual that has each player's sign.
    pub fn add_effect(&self, changes: &[f64], out: &mut [f64]) {
        self.map.apply_transposed(changes, out);
        self.eliminated().for_each(|block| out[block].fill(0.0));
    }

    /// Adds a `change` of the unknowns to the direction.
    pub fn follow(&mut self, change: &[f64], follower_changes: &mut [f64]) {
        let leads = self.lead_changes(change);
        self.each(
            follower_changes,
            |member| member.range.len(),
            |member, own| member.with_change(change, &leads, |cone, lead| cone.follow(lead, own)),
        );
    }

    fn lead_changes(&self, change: &[f64]) -> Vec<f64> {
        let mut leads = vec![0.0; self.len()];
        self.map.apply(change, &mut leads);
        leads
    }

    /// Fills in the `change` of the eliminated blocks, and gives the changes of the slacks and of the duals.
    pub fn complete(&self, change: &mut [f64], follower_changes: Vec<f64>, residual: &[f64]) -> [Vec<f64>; 2] {
        let (mut slacks, mut duals) = (self.lead_changes(change), follower_changes);
        for member in &self.members {
            let Some(block) = member.eliminated_block() else { continue };
            let (slack, dual) = (&mut slacks[member.range.clone()], &mut duals[member.range.clone()]);
            slack.swap_with_slice(dual);
            crate::linalg::vector::axpy(dual, 1.0, &residual[block.clone()]);
            change[block].copy_from_slice(slack);
        }
        [slacks, duals]
    }

    /// Raises the reciprocals of the two step lengths to what the cones ask for along the direction.
    pub fn limit_steps(&mut self, inverse_lengths: &mut [f64; 2]) {
        let limited = |known: [f64; 2], member: &mut Member| {
            // A cone has them in the order of its lead and its follower.
            let [lead, follower] = member.swapped([member.sign, -member.sign]).map(class);
            let (own, mut raised) = (member.cone.inverse_step_lengths([known[lead], known[follower]]), known);
            (raised[lead], raised[follower]) = (own[0].max(known[lead]), own[1].max(known[follower]));
            raised
        };
        let known = *inverse_lengths;
        *inverse_lengths = match self.is_heavy && self.members.iter().any(|member| member.is_matrix) {
            true => (self.members.par_iter_mut().map(|member| limited(known, member)))
                .reduce(|| known, |a, b| [a[0].max(b[0]), a[1].max(b[1])]),
            false => self.members.iter_mut().fold(known, limited),
        };
    }

    /// Adds the product of a vector with their part of the Newton matrix.
    pub fn add_hessian_product(&mut self, vector: &[f64], out: &mut [f64]) {
        let (leads, mut products) = (self.lead_changes(vector), vec![0.0; self.len()]);
        self.each(
            &mut products,
            |member| member.range.len(),
            |member, product| {
                member.with_change(vector, &leads, |cone, lead| cone.add_hessian_product(lead, product));
                crate::linalg::vector::scale(product, member.swapped([member.sign, -member.sign])[0]);
            },
        );
        self.map.apply_transposed(&products, out);
    }
}

fn is_candidate(member: &Member, least_degree: usize) -> bool {
    member.block.is_some() && member.cone.takes_any_map() && member.cone.degree() >= least_degree
}

fn distinct<T: Ord>(values: &mut Vec<T>) {
    values.sort_unstable();
    values.dedup();
}
