//! The first and second derivatives of one nonlinear node in its own inputs.

use crate::atoms::{Bend, Pair, Reduction};
use crate::graph::row_sums::{At, Question, RowSums};
use crate::graph::{Matrices, Op};
use crate::linalg::storage::stack;
use crate::linalg::vector::{axpy, update, update2};
use crate::linalg::{Budget, Csr, TooLarge, Weighting};

/// Stands in for an infinite second derivative, as of `|t|^1.5` at 0.
const STEEPEST: f64 = 1e16;

/// A node's Jacobian in one input.
#[derive(Clone, Copy)]
pub(super) enum Slope<'a> {
    Diagonal(&'a [f64]),
    Rows(&'a Csr),
    OnRanks(&'a RowSums, At<'a>),
}

impl Slope<'_> {
    /// Adds the product with `input`, or the transposed one, to `out`.
    pub fn apply(self, weighting: Weighting, transposed: bool, input: &[f64], out: &mut [f64]) {
        match self {
            Slope::Rows(rows) => rows.apply_weighted(weighting, transposed, input, out),
            Slope::OnRanks(sums, at) if transposed => sums.0.add(Question::Cotangent(weighting), at, input, out),
            Slope::OnRanks(sums, at) => sums.0.add(Question::Tangent(weighting), at, input, out),
            // An entry with no weight passes nothing down, even through an infinite slope.
            Slope::Diagonal(slopes) => update2(out, slopes, input, |sum, slope, value| {
                if transposed && value == 0.0 { sum } else { sum + weighting.of(slope) * value }
            }),
        }
    }

    pub fn times(self, jacobian: &Csr, budget: &mut Budget) -> Result<Csr, TooLarge> {
        match self {
            Slope::Rows(rows) => rows.product(jacobian, budget),
            Slope::OnRanks(sums, at) => {
                let (count, len) = (at.seeds.len(), at.argument.len());
                budget.spend(count as f64 * sums.0.cost().work, (count * len) as f64)?;
                let mut gradients = vec![0.0; count * len];
                for (sum, gradient) in gradients.chunks_mut(len).enumerate() {
                    let unit: Vec<f64> = (0..count).map(|other| f64::from(other == sum)).collect();
                    self.apply(Weighting::Signed, true, &unit, gradient);
                }
                rows_of(gradients, len, 0, len).product(jacobian, budget)
            }
            Slope::Diagonal(slopes) => {
                budget.spend(0.0, jacobian.values.len() as f64)?;
                Ok(jacobian.clone().scale_rows(slopes))
            }
        }
    }
}

/// One part of the Hessian of the node's entries weighted by their adjoints.
#[derive(Clone, Copy)]
pub(super) enum Piece<'a> {
    /// Between the entries of two inputs, which may be the same.
    Diagonal {
        inputs: (usize, usize),
        weights: &'a [f64],
    },
    /// The weighted outer products of some rows.
    Outer(&'a Csr, &'a [f64]),
    Full(&'a Csr),
    /// A weighted sum of symmetric matrices.
    Forms(&'a Matrices, &'a [f64]),
    OnRanks(&'a RowSums, At<'a>),
}

impl Piece<'_> {
    /// The two inputs that it joins.
    pub fn inputs(self) -> (usize, usize) {
        if let Piece::Diagonal { inputs, .. } = self { inputs } else { (0, 0) }
    }

    /// The inputs that it acts on and from: both ways round, if they differ.
    pub fn directions(self) -> impl Iterator<Item = (usize, usize)> {
        let (a, b) = self.inputs();
        [(a, b), (b, a)].into_iter().take(if a == b { 1 } else { 2 })
    }

    /// Adds the product with `input` to `out`.
    pub fn apply(self, weighting: Weighting, input: &[f64], out: &mut [f64]) {
        match self {
            Piece::Diagonal { weights, .. } => Slope::Diagonal(weights).apply(weighting, false, input, out),
            Piece::Outer(rows, weights) => {
                let mut along = vec![0.0; weights.len()];
                rows.apply_weighted(weighting, false, input, &mut along);
                update(&mut along, weights, |value, weight| value * weighting.of(weight));
                rows.apply_weighted(weighting, true, &along, out);
            }
            Piece::Full(matrix) => matrix.apply_weighted(weighting, false, input, out),
            Piece::Forms(matrices, weights) => stack::apply_sum(&matrices.0, weights, weighting, input, out),
            Piece::OnRanks(sums, at) => sums.0.add(Question::Bend(weighting), at, input, out),
        }
    }

    /// Adds the diagonal of a piece within one input to `out`.
    pub fn add_diagonal(self, out: &mut [f64]) {
        let mut add_each =
            |entry: &dyn Fn(usize) -> f64| out.iter_mut().enumerate().for_each(|(i, sum)| *sum += entry(i));
        match self {
            Piece::Diagonal { weights, .. } => axpy(out, 1.0, weights),
            Piece::Outer(rows, weights) => rows.apply_weighted(Weighting::Squared, true, weights, out),
            Piece::Full(matrix) => {
                add_each(&|i| matrix.entries(i).find(|entry| entry.0 == i).map_or(0.0, |entry| entry.1))
            }
            Piece::Forms(matrices, weights) => stack::add_diagonal_of_sum(&matrices.0, weights, out),
            Piece::OnRanks(sums, at) => sums.0.add(Question::Curvatures, at, &[], out),
        }
    }
}

/// What is kept of a node's derivatives. Second derivatives are already weighted by the node's adjoints.
#[derive(Default)]
pub(super) enum Local {
    #[default]
    Linear,
    /// Its slopes are its factors, and its one second derivative is its adjoint, so the tape has them all.
    Product,
    /// Of one input or two: a slope for each, and the second derivatives in `aa`, then `ab` and `bb`.
    Entrywise {
        slopes: Vec<Vec<f64>>,
        bends: Vec<Vec<f64>>,
    },
    Forms {
        rows: Csr,
        matrices: Matrices,
        weights: Vec<f64>,
    },
    /// Of a reduction whose Hessian is diagonal but for the outer product of each group's gradient.
    RankOne {
        rows: Csr,
        diagonal: Vec<f64>,
        outer: Vec<f64>,
    },
    Full {
        rows: Csr,
        bends: Csr,
    },
    /// The ranks have the derivatives, and are told this point with each question.
    OnRanks {
        sums: RowSums,
        argument: Vec<f64>,
        seeds: Vec<f64>,
    },
}

#[inline(always)]
fn weighted(weight: f64, bend: f64) -> f64 {
    let bend = if bend.is_infinite() { STEEPEST.copysign(bend) } else { bend };
    if weight == 0.0 { 0.0 } else { weight * bend }
}

/// Rows of `width` entries, each starting `stride` columns after the one above.
fn rows_of(values: Vec<f64>, width: usize, stride: usize, cols: usize) -> Csr {
    let mut indices = Vec::with_capacity(values.len());
    (0..values.len() / width).for_each(|row| indices.extend((row * stride) as u32..(row * stride + width) as u32));
    Csr { cols, starts: (0..=values.len()).step_by(width).collect(), indices, values }
}

impl Local {
    pub fn new<'a>(op: &Op, arg: impl Fn(usize) -> &'a [f64], adjoints: &[f64]) -> Self {
        let weighted_each = |mut bends: Vec<f64>| {
            update(&mut bends, adjoints, |bend, weight| weighted(weight, bend));
            bends
        };
        match op {
            Op::Map(atom) => {
                Local::Entrywise { slopes: vec![atom.slopes(arg(0))], bends: vec![weighted_each(atom.bends(arg(0)))] }
            }
            Op::Pair(Pair::Product) => Local::Product,
            Op::Pair(pair) => {
                let jets: Vec<_> = arg(0).iter().zip(arg(1)).map(|(&a, &b)| pair.jet(a, b)).collect();
                Local::Entrywise {
                    slopes: (0..2).map(|k| jets.iter().map(|jet| jet.slopes[k]).collect()).collect(),
                    bends: (0..3).map(|k| weighted_each(jets.iter().map(|jet| jet.bends[k]).collect())).collect(),
                }
            }
            Op::Quadratic(matrices) => {
                let order = arg(0).len();
                let doubled = |values: &[f64]| values.iter().map(|value| 2.0 * value).collect();
                let rows = rows_of(doubled(arg(1)), order, 0, order);
                Local::Forms { rows, matrices: matrices.clone(), weights: doubled(adjoints) }
            }
            Op::Reduce(reduction) => Local::of_reduction(*reduction, arg(0), adjoints),
            Op::RowSums(sums) => {
                Local::OnRanks { sums: sums.clone(), argument: arg(0).to_vec(), seeds: adjoints.to_vec() }
            }
            Op::Variable(..) | Op::Constant(_) | Op::Sum(_) | Op::Concat | Op::Linear(_) => Local::Linear,
        }
    }

    fn of_reduction(reduction: Reduction, input: &[f64], adjoints: &[f64]) -> Self {
        let (len, width) = (input.len(), input.len() / adjoints.len());
        let (mut gradient, mut diagonals, mut outers) = (vec![0.0; len], vec![0.0; len], vec![0.0; adjoints.len()]);
        let (mut full, mut values) = (Csr::new(len), vec![0.0; adjoints.len()]);
        reduction.values(input, &mut values);
        reduction.pull_back_all(input, &values, &vec![1.0; values.len()], &mut gradient);
        for (g, (group, &weight)) in input.chunks(width).zip(adjoints).enumerate() {
            let place = g * width..(g + 1) * width;
            match reduction.bend(group, values[g], &gradient[place.clone()]) {
                Bend::Flat => (),
                Bend::RankOne { diagonal, outer } => {
                    update(&mut diagonals[place], &diagonal, |_, bend| weighted(weight, bend));
                    outers[g] = weighted(weight, outer);
                }
                Bend::Full(block) => (0..width).for_each(|i| {
                    place.clone().zip(block.row(i)).for_each(|(j, &bend)| full.push(j, weighted(weight, bend)));
                    full.end_row();
                }),
            }
        }
        let rows = rows_of(gradient, width, width, len);
        match full.rows() {
            0 => Local::RankOne { rows, diagonal: diagonals, outer: outers },
            _ => Local::Full { rows, bends: full },
        }
    }

    /// The Jacobian in input `k`, unless the node is linear.
    pub fn slope<'a>(&'a self, k: usize, arg: impl Fn(usize) -> &'a [f64]) -> Option<Slope<'a>> {
        match self {
            Local::Linear => None,
            Local::Product => Some(Slope::Diagonal(arg(1 - k))),
            Local::Entrywise { slopes, .. } => Some(Slope::Diagonal(&slopes[k])),
            Local::Forms { rows, .. } | Local::RankOne { rows, .. } | Local::Full { rows, .. } => {
                Some(Slope::Rows(rows))
            }
            Local::OnRanks { sums, argument, seeds } => Some(Slope::OnRanks(sums, At { argument, seeds })),
        }
    }

    pub fn pieces<'a>(&'a self, adjoints: &'a [f64]) -> Vec<Piece<'a>> {
        match self {
            Local::Linear => Vec::new(),
            Local::Product => vec![Piece::Diagonal { inputs: (0, 1), weights: adjoints }],
            Local::Entrywise { bends, .. } => {
                let inputs = [(0, 0), (0, 1), (1, 1)];
                bends.iter().zip(inputs).map(|(weights, inputs)| Piece::Diagonal { inputs, weights }).collect()
            }
            Local::Forms { matrices, weights, .. } => vec![Piece::Forms(matrices, weights)],
            Local::RankOne { rows, diagonal, outer } => {
                vec![Piece::Diagonal { inputs: (0, 0), weights: diagonal }, Piece::Outer(rows, outer)]
            }
            Local::Full { bends, .. } => vec![Piece::Full(bends)],
            Local::OnRanks { sums, argument, seeds } => vec![Piece::OnRanks(sums, At { argument, seeds })],
        }
    }
}
