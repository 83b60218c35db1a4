//! For each function that is not smooth, the constraints that keep a variable above it.

use super::rewrite::Rewriter;
use crate::atoms::{Exact, Reduction};
use crate::graph::{Op, Side, Term};
use crate::linalg::packed;
use crate::lower::Role;
use crate::prox::Set;

impl Rewriter<'_> {
    pub fn epigraph(&mut self, side: Side, op: &Op, argument: &Term, top: &Term) {
        match *op {
            Op::Map(atom) => {
                for slope in atom.function.kink.map_or(Vec::new(), |(below, above)| vec![below, above]) {
                    let line = self.graph.scale(slope, argument);
                    self.require(side, &line, top);
                }
            }
            Op::Reduce(reduction) => self.above_reduction(side, reduction, argument, top),
            Op::Variable(..)
            | Op::Constant(_)
            | Op::Sum(_)
            | Op::Concat
            | Op::Linear(_)
            | Op::Pair(_)
            | Op::Quadratic(_)
            | Op::RowSums(_) => (),
        }
    }

    fn above_reduction(&mut self, side: Side, reduction: Reduction, argument: &Term, top: &Term) {
        let (len, groups) = (self.graph.len(argument), self.graph.len(top));
        let width = len / groups;
        match reduction {
            Reduction::Max => {
                let each = self.graph.repeat(top, width, 1);
                self.require(side, argument, &each);
            }
            Reduction::Norm2 => {
                let points = self.graph.interleave(&[top.clone(), argument.clone()], groups);
                self.require_in(side, &points, Set::second_order(width + 1), Role::Link);
            }
            Reduction::NormP(Exact(p)) => self.above_p_norm(side, argument, p, top),
            Reduction::SumLargest(Exact(count)) => {
                let level = self.unknown(side, groups, Set::FREE, Role::Helper);
                let excess = self.unknown(side, len, Set::NON_NEGATIVE, Role::Helper);
                let levels = self.graph.repeat(&level, width, 1);
                let (cover, excesses) = (self.graph.add(&levels, &excess), self.graph.sum_along(&excess, width, 1));
                self.require(side, argument, &cover);
                let bound = self.graph.sum(&[(count, level), (1.0, excesses)]);
                self.require(side, &bound, top);
            }
            Reduction::ScaledLogSumExp => self.above_scaled_logsumexp(side, argument, top),
            Reduction::LambdaMax => {
                self.for_each_matrix(argument, top, |this, matrix, top| this.above_eigenvalues(side, matrix, top))
            }
            Reduction::LambdaSumLargest(Exact(count)) => self.for_each_matrix(argument, top, |this, matrix, top| {
                this.above_largest_eigenvalues(side, matrix, count, top)
            }),
            Reduction::NormNuclear { rows } => self
                .for_each_matrix(argument, top, |this, matrix, top| this.above_nuclear_norm(side, matrix, rows, top)),
            Reduction::MatrixFraction { order } => self
                .for_each_matrix(argument, top, |this, group, top| this.above_matrix_fraction(side, group, order, top)),
            Reduction::LogSumExp | Reduction::GeoMean | Reduction::LogDet | Reduction::MatrixEntropy => {
                let value = self.graph.reduce(reduction, argument, width);
                self.require(side, &value, top);
            }
        }
    }

    fn for_each_matrix(&mut self, argument: &Term, top: &Term, mut constrain: impl FnMut(&mut Self, &Term, &Term)) {
        let groups = self.graph.len(top) as u32;
        let width = self.graph.len(argument) as u32 / groups;
        for group in 0..groups {
            let matrix = self.graph.select(argument, (group * width..(group + 1) * width).collect());
            let top = self.graph.select(top, vec![group]);
            constrain(self, &matrix, &top);
        }
    }

    /// `t logsumexp(e / t) <= top` holds if the `t exp((e - top) / t)` add up to at most `t`.
    fn above_scaled_logsumexp(&mut self, side: Side, argument: &Term, top: &Term) {
        let (len, groups) = (self.graph.len(argument) as u32, self.graph.len(top));
        let width = len / groups as u32;
        let (scales, entries): (Vec<u32>, Vec<u32>) = (0..len).partition(|k| (k + 1) % width == 0);
        let (scale, entries, terms) =
            (self.graph.select(argument, scales), self.graph.select(argument, entries), width as usize - 1);
        let (tops, scales) = (self.graph.repeat(top, terms, 1), self.graph.repeat(&scale, terms, 1));
        let (shares, exponents) =
            (self.unknown(side, groups * terms, Set::FREE, Role::Helper), self.graph.subtract(&entries, &tops));
        self.above_exponential(side, &shares, &scales, &exponents);
        let total = self.graph.sum_along(&shares, terms, 1);
        self.require(side, &total, &scale);
    }

    fn above_eigenvalues(&mut self, side: Side, matrix: &Term, top: &Term) {
        let order = self.graph.len(matrix).isqrt();
        let tops = self.graph.repeat(top, packed::len(order), 1);
        let (ceiling, matrix) =
            (self.graph.multiply(&tops, &packed::identity(order).into()), self.graph.pack(matrix, order));
        let room = self.graph.subtract(&ceiling, &matrix);
        self.require_in(side, &room, Set::psd(order), Role::Link);
    }

    /// The sum is the least `count s + trace(Z)` over the semidefinite `Z` with no eigenvalue of `M - Z` above `s`.
    fn above_largest_eigenvalues(&mut self, side: Side, matrix: &Term, count: f64, top: &Term) {
        let order = self.graph.len(matrix).isqrt();
        let level = self.unknown(side, 1, Set::FREE, Role::Helper);
        let excess = self.unknown(side, packed::len(order), Set::psd(order), Role::Helper);
        let entries = self.graph.unpack(&excess, order);
        let rest = self.graph.subtract(matrix, &entries);
        self.above_eigenvalues(side, &rest, &level);
        let trace = self.graph.dot(&excess, &packed::identity(order).into(), packed::len(order));
        let bound = self.graph.sum(&[(count, level), (1.0, trace)]);
        self.require(side, &bound, top);
    }

    /// By Schur's complement, `X' P⁻¹ X` is under `T` exactly if `[P, X; X', T]` is semidefinite.
    fn above_matrix_fraction(&mut self, side: Side, group: &Term, order: usize, top: &Term) {
        let len = self.graph.len(group);
        let cols = len / order - order;
        let corner =
            if cols == 1 { top.clone() } else { self.unknown(side, packed::len(cols), Set::FREE, Role::Helper) };
        let source = |(i, j): (usize, usize)| match (i.checked_sub(order), j.checked_sub(order)) {
            (None, _) => i * order + j,
            (Some(col), None) => order * order + j * cols + col,
            (Some(i), Some(j)) => len + packed::index(i, j),
        };
        let parts = self.graph.concat(&[group.clone(), corner.clone()]);
        let lower = self.graph.select(&parts, packed::places(order + cols).map(|place| source(place) as u32).collect());
        let weights: Vec<f64> = packed::places(order + cols).map(|(i, j)| packed::weight(i, j)).collect();
        let whole = self.graph.multiply(&lower, &weights.into());
        self.require_in(side, &whole, Set::psd(order + cols), Role::Link);
        if cols > 1 {
            let trace = self.graph.dot(&corner, &packed::identity(cols).into(), packed::len(cols));
            self.require(side, &trace, top);
        }
    }

    /// The nuclear norm is half the least trace of a semidefinite matrix that has the argument as its corner.
    fn above_nuclear_norm(&mut self, side: Side, matrix: &Term, rows: usize, top: &Term) {
        let cols = self.graph.len(matrix) / rows;
        let order = rows + cols;
        let whole = self.unknown(side, packed::len(order), Set::psd(order), Role::Helper);
        let corner = self
            .graph
            .select(&whole, (0..rows * cols).map(|k| packed::index(k / cols, rows + k % cols) as u32).collect());
        let difference = self.graph.sum(&[(1.0 / packed::weight(0, 1), corner), (-1.0, matrix.clone())]);
        self.oppose(side, &difference, Set::FREE, Role::Link);
        let trace = self.graph.dot(&whole, &packed::identity(order).into(), packed::len(order));
        let half = self.graph.scale(0.5, &trace);
        self.require(side, &half, top);
    }
}
