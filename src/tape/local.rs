//! The first and second derivatives of one nonlinear node in its own inputs.

use crate::atoms::Bend;
use crate::graph::{Matrices, Node, Op};
use crate::linalg::vector::axpy;
use crate::linalg::{Csr, Matrix, PARALLEL_WORK};
use rayon::prelude::*;

/// Stands in for an infinite second derivative, as of `|t|^1.5` at 0.
const STEEPEST: f64 = 1e16;

/// One part of the Hessian of the node's entries weighted by their adjoints.
pub(super) enum Piece {
    /// Between the entries of two inputs, which may be the same.
    Diagonal {
        inputs: (usize, usize),
        weights: Vec<f64>,
    },
    /// The weighted outer products of the rows of the first slope.
    Outer(Vec<f64>),
    Full(Csr),
    /// A weighted sum of symmetric matrices.
    Forms(Matrices, Vec<f64>),
}

/// Adds the weighted sum of some matrices' products to `out`. `apply` adds one product to its second argument.
pub(super) fn add_form_products(
    matrices: &Matrices,
    weights: &[f64],
    apply: impl Fn(&Matrix, &mut [f64]) + Sync,
    out: &mut [f64],
) {
    let active: Vec<(&Matrix, f64)> =
        matrices.0.iter().zip(weights.iter().copied()).filter(|(_, weight)| *weight != 0.0).collect();
    let product = |(matrix, _): &(&Matrix, f64)| {
        let mut image = vec![0.0; out.len()];
        apply(matrix, &mut image);
        image
    };
    let per_task = 1 + PARALLEL_WORK / (1 + 2 * matrices.0[0].stored());
    let images: Vec<Vec<f64>> = active.par_iter().with_min_len(per_task).map(product).collect();
    active.iter().zip(images).for_each(|((_, weight), image)| axpy(out, *weight, &image));
}

impl Piece {
    /// The two inputs that it joins.
    pub fn inputs(&self) -> (usize, usize) {
        if let Piece::Diagonal { inputs, .. } = self { *inputs } else { (0, 0) }
    }

    /// The inputs that it acts on and from: both ways round, if they differ.
    pub fn directions(&self) -> impl Iterator<Item = (usize, usize)> {
        let (a, b) = self.inputs();
        [(a, b), (b, a)].into_iter().take(if a == b { 1 } else { 2 })
    }
}

#[derive(Default)]
pub(super) struct Local {
    /// The Jacobian in each input.
    pub slopes: Vec<Csr>,
    pub pieces: Vec<Piece>,
}

fn weighted(weight: f64, bend: f64) -> f64 {
    match bend {
        _ if weight == 0.0 => 0.0,
        _ if bend.is_infinite() => weight * STEEPEST.copysign(bend),
        _ => weight * bend,
    }
}

/// Rows of `width` entries, each starting `stride` columns after the one above.
fn rows_of(values: Vec<f64>, width: usize, stride: usize, cols: usize) -> Csr {
    let indices = (0..values.len()).map(|k| (k / width * stride + k % width) as u32).collect();
    Csr { cols, starts: (0..=values.len()).step_by(width).collect(), indices, values }
}

impl Local {
    pub fn new<'a>(node: &Node, arg: impl Fn(usize) -> &'a [f64], weights: &[f64]) -> Self {
        let diagonal = |inputs, bends: &mut dyn Iterator<Item = f64>| Piece::Diagonal {
            inputs,
            weights: weights.iter().zip(bends).map(|(&weight, bend)| weighted(weight, bend)).collect(),
        };
        let slope = |values: Vec<f64>| rows_of(values, 1, 1, node.len);
        match &node.op {
            Op::Map(atom) => {
                let jets: Vec<[f64; 3]> = arg(0).iter().map(|&t| atom.jet(t)).collect();
                let pieces = vec![diagonal((0, 0), &mut jets.iter().map(|jet| jet[2]))];
                Local { slopes: vec![slope(jets.iter().map(|jet| jet[1]).collect())], pieces }
            }
            Op::Pair(pair) => {
                let jets: Vec<_> = arg(0).iter().zip(arg(1)).map(|(&a, &b)| pair.jet(a, b)).collect();
                let parts = if *pair == crate::atoms::Pair::Product { 1..2 } else { 0..3 };
                Local {
                    slopes: (0..2).map(|k| slope(jets.iter().map(|jet| jet.slopes[k]).collect())).collect(),
                    pieces: parts
                        .map(|k| diagonal((k / 2, k.min(1)), &mut jets.iter().map(|jet| jet.bends[k])))
                        .collect(),
                }
            }
            Op::Quadratic(matrices) => {
                let order = arg(0).len();
                let rows = rows_of(arg(1).iter().map(|value| 2.0 * value).collect(), order, 0, order);
                let doubled = weights.iter().map(|weight| 2.0 * weight).collect();
                Local { slopes: vec![rows], pieces: vec![Piece::Forms(matrices.clone(), doubled)] }
            }
            Op::Reduce(reduction) => {
                let (len, width) = (arg(0).len(), arg(0).len() / node.len);
                let (mut gradient, mut diagonals, mut outers) = (vec![0.0; len], vec![0.0; len], vec![0.0; node.len]);
                let mut full = Csr::new(len);
                for (g, group) in arg(0).chunks(width).enumerate() {
                    let (value, place) = (reduction.value(group), g * width..(g + 1) * width);
                    reduction.pull_back(group, value, 1.0, &mut gradient[place.clone()]);
                    match reduction.bend(group, value) {
                        Bend::Flat => (),
                        Bend::RankOne { diagonal, outer } => {
                            diagonals[place]
                                .iter_mut()
                                .zip(diagonal)
                                .for_each(|(out, bend)| *out = weighted(weights[g], bend));
                            outers[g] = weighted(weights[g], outer);
                        }
                        Bend::Full(block) => (0..width).for_each(|i| {
                            place
                                .clone()
                                .zip(block.row(i))
                                .for_each(|(j, &bend)| full.push(j, weighted(weights[g], bend)));
                            full.end_row();
                        }),
                    }
                }
                let pieces = if full.rows() > 0 {
                    vec![Piece::Full(full)]
                } else {
                    vec![Piece::Diagonal { inputs: (0, 0), weights: diagonals }, Piece::Outer(outers)]
                };
                Local { slopes: vec![rows_of(gradient, width, width, len)], pieces }
            }
            _ => Local::default(),
        }
    }
}
