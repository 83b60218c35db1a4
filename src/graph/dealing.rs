//! Large matrices that the first rank has computed, or has had to read whole. It deals them out, so that all the ranks
//! share the products.

use super::{Graph, Matrices, NodeId, Op, Operator};
use crate::diagnostic::Span;
use crate::linalg::Matrix;
use crate::linalg::spread::{Origin, Spread, balanced_cuts};
use crate::ranks::World;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

struct Dealer<'a> {
    world: &'a World,
    /// By the identity of the matrix, which the spread one keeps alive.
    dealt: FxHashMap<(usize, usize), Matrix>,
    /// By the number of rows. Matrices with as many rows as one another are cut alike.
    cuts: FxHashMap<usize, Vec<Range<usize>>>,
}

impl Dealer<'_> {
    fn deal(&mut self, matrices: &[Matrix], name: impl FnOnce() -> String) -> Option<Matrices> {
        let (entries, (rows, cols)) = (matrices.iter().map(Matrix::stored).sum(), matrices[0].shape());
        let is_list = matrices.len() > 1;
        let is_here = matrices.iter().all(|matrix| matrix.as_spread().is_none());
        (is_here && entries >= self.world.split_from() && (is_list || rows.min(cols) > 1)).then_some(())?;
        let (origin, count) = (Arc::new(Origin { name: name(), is_list, entries }), self.world.count());
        let owners = balanced_cuts(matrices.len(), count, |index| index as u64);
        let one = |(index, matrix): (usize, &Matrix)| {
            let cuts = match is_list {
                true => owners.iter().map(|own| if own.contains(&index) { 0..rows } else { 0..0 }).collect(),
                false => self.cuts.entry(rows).or_insert_with(|| Spread::cuts_for(matrix)).clone(),
            };
            let deal = || Spread::deal(matrix, &cuts, origin.clone()).into();
            self.dealt.entry(matrix.identity()).or_insert_with(deal).clone()
        };
        Some(Matrices(matrices.iter().enumerate().map(one).collect()))
    }
}

impl Graph {
    /// Changes no value and no node's number. `name` says what to call the matrix in a piece of text.
    pub fn deal_matrices(&mut self, world: &World, roots: &[NodeId], name: impl Fn(Span) -> String) {
        let order = self.under(roots.iter().copied());
        let spread = order.iter().flat_map(|&id| self[id].op.matrices()).filter_map(Matrix::as_spread);
        let cuts = spread.filter(|own| !own.origin.is_list).map(|own| (own.shape.0, own.cuts())).collect();
        let mut dealer = Dealer { world, dealt: FxHashMap::default(), cuts };
        for id in order {
            let node = &mut self.nodes[id];
            let own = match &mut node.op {
                Op::Quadratic(own) => own,
                Op::Linear(linear) => match &mut linear.operator {
                    Operator::Stack { matrices: own, .. } | Operator::Matrix { matrix: own, .. } => own,
                    _ => continue,
                },
                _ => continue,
            };
            if let Some(dealt) = dealer.deal(&own.0, || name(node.span)) {
                *own = dealt;
            }
        }
    }
}
