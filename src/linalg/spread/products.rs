//! Products with spread matrices. Either one input goes to all the ranks and their outputs are gathered, or each gets
//! inputs of its own and their outputs are summed.

use super::{Piece, Spread, held, keys_of, rows_by_rank, world};
use crate::linalg::vector::axpy;
use crate::linalg::wide::{Wide, narrow, remainder, wide};
use crate::linalg::{PARALLEL_WORK, Weighting};
use crate::ranks::raw::{self, Raw};
use crate::ranks::{Handler, Key, Store, Task};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::marker::PhantomData;
use std::ops::Range;

pub(super) fn handlers() -> Vec<Handler> {
    vec![Handler::of::<Gathered>(), Handler::of::<Summed>(), Handler::of::<InArithmetic<Wide>>()]
}

/// How each of some matrices of one shape meets its vector.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Product {
    weighting: Weighting,
    transposed: bool,
    shape: (usize, usize),
    /// The columns of a matrix that stands in the vector's place, stored row by row.
    width: usize,
}

impl Product {
    /// The entries of the input that a piece with these rows reads.
    fn reads(self, rows: Range<usize>) -> Range<usize> {
        let lines = if self.transposed { rows } else { 0..self.shape.1 };
        lines.start * self.width..lines.end * self.width
    }

    /// The entries of the output that it adds to.
    fn writes(self, rows: Range<usize>) -> Range<usize> {
        Product { transposed: !self.transposed, ..self }.reads(rows)
    }

    fn add(self, piece: &Piece, input: &[f64], out: &mut [f64]) {
        piece.matrix.apply_to_columns(self.weighting, self.transposed, self.width, input, out);
    }
}

#[derive(Serialize, Deserialize)]
struct Gathered {
    product: Product,
    keys: Vec<Key>,
    #[serde(with = "raw")]
    input: Vec<f64>,
}

impl Task for Gathered {
    type Share = ();
    /// The outputs of a rank's pieces, one after another.
    type Report = Raw<f64>;

    fn run(&self, (): (), store: &mut Store, _: &mut [f64]) -> Raw<f64> {
        let (product, pieces) = (self.product, held(store, &self.keys));
        let mut outputs = vec![0.0; pieces.iter().map(|(_, piece)| product.writes(piece.rows()).len()).sum()];
        let mut rest = &mut outputs[..];
        let mut next_output = |piece: &Piece| rest.split_off_mut(..product.writes(piece.rows()).len());
        let jobs: Vec<_> = pieces.iter().filter_map(|&(_, piece)| Some((piece, next_output(piece)?))).collect();
        let per_thread = jobs.first().map_or(1, |(piece, _)| piece.matrix.per_thread(PARALLEL_WORK / 2));
        let one =
            |(piece, out): (&Piece, &mut [f64])| product.add(piece, &self.input[product.reads(piece.rows())], out);
        jobs.into_par_iter().with_min_len(per_thread).for_each(one);
        Raw(outputs)
    }
}

#[derive(Serialize, Deserialize)]
struct Summed {
    product: Product,
    keys: Vec<Key>,
}

impl Task for Summed {
    /// The inputs of a rank's pieces, one after another.
    type Share = Raw<f64>;
    type Report = ();

    fn sum_len(&self) -> usize {
        self.product.writes(0..self.product.shape.0).len()
    }

    fn run(&self, Raw(inputs): Raw<f64>, store: &mut Store, sum: &mut [f64]) {
        let mut rest = &inputs[..];
        for (_, piece) in held(store, &self.keys) {
            let input = rest.split_off(..self.product.reads(piece.rows()).len()).unwrap_or_default();
            self.product.add(piece, input, &mut sum[self.product.writes(piece.rows())]);
        }
    }
}

fn product_of(matrices: &[&Spread], weighting: Weighting, transposed: bool, width: usize) -> Product {
    Product { weighting, transposed, shape: matrices[0].shape, width }
}

fn gather(matrices: &[&Spread], product: Product, input: &[f64], out: &mut [f64]) {
    let reports = world().ask(&Gathered { product, keys: keys_of(matrices), input: input.to_vec() }).reports;
    let len = out.len() / matrices.len();
    for (Raw(outputs), pieces) in reports.into_iter().zip(rows_by_rank(matrices)) {
        let mut rest = &outputs[..];
        for (place, rows) in pieces {
            let out = &mut out[place * len..][product.writes(rows)];
            axpy(out, 1.0, rest.split_off(..out.len()).unwrap_or_default());
        }
    }
}

fn sum(matrices: &[&Spread], product: Product, inputs: &[f64], out: &mut [f64]) {
    let (len, pieces) = (inputs.len() / matrices.len(), rows_by_rank(matrices));
    let input = |(place, rows): &(usize, Range<usize>)| &inputs[place * len..][product.reads(rows.clone())];
    let share = |rank: usize| Raw(pieces[rank].iter().map(input).collect::<Vec<_>>().concat());
    axpy(out, 1.0, &world().ask_each(&Summed { product, keys: keys_of(matrices) }, share).sum);
}

/// Adds each matrix, or its transpose, times `input` to its own run of `out`.
pub fn apply_each(matrices: &[&Spread], weighting: Weighting, transposed: bool, input: &[f64], out: &mut [f64]) {
    gather(matrices, product_of(matrices, weighting, transposed, 1), input, out);
}

/// Adds each matrix, or its transpose, times its own run of `inputs` to `out`.
pub fn add_products(matrices: &[&Spread], weighting: Weighting, transposed: bool, inputs: &[f64], out: &mut [f64]) {
    sum(matrices, product_of(matrices, weighting, transposed, 1), inputs, out);
}

impl Spread {
    /// See [`Matrix::apply_to_columns`](crate::linalg::Matrix::apply_to_columns).
    pub fn apply(&self, weighting: Weighting, transposed: bool, width: usize, input: &[f64], out: &mut [f64]) {
        let product = product_of(&[self], weighting, transposed, width);
        if transposed { sum(&[self], product, input, out) } else { gather(&[self], product, input, out) }
    }
}

/// An arithmetic on pairs of numbers, in which the ranks can multiply too.
pub trait Accumulate: Copy + 'static {
    const NOTHING: Self;

    fn add_weighted(&mut self, weight: f64, value: Self);

    fn to_pair(self) -> [f64; 2];

    fn from_pair(pair: [f64; 2]) -> Self;

    /// What the ranks need to be given, for each such arithmetic.
    fn handler() -> Handler {
        Handler::of::<InArithmetic<Self>>()
    }

    /// Adds each matrix, or its transpose, times its input to its output. Inputs or outputs that are too short for each
    /// matrix to have its own are shared by all.
    fn add_products(matrices: &[&Spread], transposed: bool, width: usize, inputs: &[Self], out: &mut [Self]) {
        let product = product_of(matrices, Weighting::Signed, transposed, width);
        let (input_len, output_len) =
            (product.reads(0..product.shape.0).len(), product.writes(0..product.shape.0).len());
        let pieces = rows_by_rank(matrices);
        let input = |(place, rows): &(usize, Range<usize>)| {
            &inputs[place * input_len % inputs.len()..][product.reads(rows.clone())]
        };
        let share = |rank: usize| Raw(pieces[rank].iter().flat_map(input).map(|value| value.to_pair()).collect());
        let task = InArithmetic::<Self> { product, keys: keys_of(matrices), arithmetic: PhantomData };
        for (Raw(outputs), pieces) in world().ask_each(&task, share).reports.into_iter().zip(&pieces) {
            let mut outputs = outputs.into_iter().map(Self::from_pair);
            for (place, rows) in pieces {
                let first = place * output_len % out.len();
                let out = out[first..][product.writes(rows.clone())].iter_mut();
                out.zip(&mut outputs).for_each(|(sum, value)| sum.add_weighted(1.0, value));
            }
        }
    }
}

impl Accumulate for Wide {
    const NOTHING: Wide = Wide::ZERO;

    fn add_weighted(&mut self, weight: f64, value: Wide) {
        *self += wide(weight) * value;
    }

    fn to_pair(self) -> [f64; 2] {
        [narrow(self), remainder(self)]
    }

    fn from_pair([value, remainder]: [f64; 2]) -> Wide {
        wide(value) + wide(remainder)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct InArithmetic<T> {
    product: Product,
    keys: Vec<Key>,
    arithmetic: PhantomData<T>,
}

impl<T: Accumulate> Task for InArithmetic<T> {
    /// The inputs of a rank's pieces, and then their outputs, one after another.
    type Share = Raw<[f64; 2]>;
    type Report = Raw<[f64; 2]>;

    fn run(&self, Raw(inputs): Self::Share, store: &mut Store, _: &mut [f64]) -> Self::Report {
        let (Product { transposed, width, .. }, mut rest, mut outputs) = (self.product, &inputs[..], Vec::new());
        for (_, piece) in held(store, &self.keys) {
            let input = rest.split_off(..self.product.reads(piece.rows()).len()).unwrap_or_default();
            let mut out = vec![T::NOTHING; self.product.writes(piece.rows()).len()];
            piece.matrix.entries(|i, j, entry| {
                let (to, from) = if transposed { (j, i) } else { (i, j) };
                (0..width).for_each(|k| out[to * width + k].add_weighted(entry, T::from_pair(input[from * width + k])));
            });
            outputs.extend(out.into_iter().map(T::to_pair));
        }
        Raw(outputs)
    }
}
