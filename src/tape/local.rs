//! The first and second derivatives of one nonlinear node in its own inputs.

use crate::atoms::{Bend, Pair, Reduction};
use crate::graph::{Matrices, Op};
use crate::linalg::vector::{axpy, update, update2};
use crate::linalg::{Budget, Csr, Matrix, PARALLEL_WORK, TooLarge, Weighting};
use rayon::prelude::*;

/// Stands in for an infinite second derivative, as of `|t|^1.5` at 0.
const STEEPEST: f64 = 1e16;

/// A node's Jacobian in one input.
#[derive(Clone, Copy)]
pub(super) enum Slope<'a> {
    Diagonal(&'a [f64]),
    Rows(&'a Csr),
}

impl Slope<'_> {
    /// Adds the product with `input`, or the transposed one, to `out`.
    pub fn apply(self, weighting: Weighting, transposed: bool, input: &[f64], out: &mut [f64]) {
        match self {
            Slope::Rows(rows) => rows.apply_weighted(weighting, transposed, input, out),
            // An entry with no weight passes nothing down, even through an infinite slope.
            Slope::Diagonal(slopes) => update2(out, slopes, input, |sum, slope, value| {
                if transposed && value == 0.0 { sum } else { sum + weighting.of(slope) * value }
            }),
        }
    }

    pub fn times(self, jacobian: &Csr, budget: &mut Budget) -> Result<Csr, TooLarge> {
        match self {
            Slope::Rows(rows) => rows.product(jacobian, budget),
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
            Piece::Forms(matrices, weights) => add_form_products(weighting, &matrices.0, weights, input, out),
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
            Piece::Forms(matrices, weights) => {
                add_each(&|i| matrices.0.iter().zip(weights).map(|(matrix, weight)| weight * matrix.get(i, i)).sum())
            }
        }
    }
}

fn add_form_products(weighting: Weighting, matrices: &[Matrix], weights: &[f64], input: &[f64], out: &mut [f64]) {
    let active: Vec<(&Matrix, f64)> =
        matrices.iter().zip(weights.iter().copied()).filter(|(_, weight)| *weight != 0.0).collect();
    let product = |(matrix, _): &(&Matrix, f64)| {
        let mut image = vec![0.0; out.len()];
        matrix.apply(weighting, false, input, &mut image);
        image
    };
    let per_task = 1 + PARALLEL_WORK / (1 + 2 * matrices[0].stored());
    let images: Vec<Vec<f64>> = active.par_iter().with_min_len(per_task).map(product).collect();
    active.iter().zip(images).for_each(|(&(_, weight), image)| axpy(out, weighting.of(weight), &image));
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
        }
    }
}
