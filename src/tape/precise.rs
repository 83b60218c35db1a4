//! Values and gradients in double-double arithmetic.
//!
//! Sums, products and squares are good to about 32 digits. Any other function is evaluated in `f64` at its rounded
//! argument, and its slope carries the remainder. So a large offset that cancels in an argument costs no accuracy.

use super::expansion::Expansion;
use super::layout::Layout;
use super::program::{Slot, Slots, Tape};
use crate::atoms::{Atom, Pair, Reduction, SQUARE};
use crate::graph::{Graph, NodeId, Op};
use crate::linalg::spread::Accumulate;
use crate::linalg::vector::dot;
use crate::linalg::wide::{self, Wide, narrow, narrowed, remainder, wide, widened};

/// `value + slope * change`, unless that correction is not finite.
fn corrected(value: f64, slope: f64, change: f64) -> Wide {
    if (value + slope * change).is_finite() { wide(value) + wide(slope * change) } else { wide(value) }
}

/// A function's value for `order` 0, and its slope for 1.
fn derivative(atom: &Atom, order: usize, t: Wide) -> Wide {
    if atom.is(&SQUARE) {
        return t * if order == 0 { t } else { wide(2.0) };
    }
    let jet = atom.jet(narrow(t));
    corrected(jet[order], jet[order + 1], remainder(t))
}

/// Gives a reduction's value, and adds its gradient to `slopes`.
fn reduce(reduction: Reduction, group: &[Wide], slopes: &mut [f64]) -> Wide {
    // What all the entries share passes through these two unchanged.
    let shifts = matches!(reduction, Reduction::LogSumExp | Reduction::Max);
    let shift = wide(if shifts { Reduction::Max.value(&narrowed(group)) } else { 0.0 });
    let group: Vec<Wide> = group.iter().map(|&entry| entry - shift).collect();
    let rounded = narrowed(&group);
    let value = reduction.value(&rounded);
    reduction.pull_back(&rounded, value, 1.0, slopes);
    shift + corrected(value, 1.0, slopes.iter().zip(group).map(|(slope, entry)| slope * remainder(entry)).sum())
}

fn forward(slot: &Slot, args: &[&[Wide]]) -> Vec<Wide> {
    let mut out = vec![Wide::ZERO; slot.len];
    match &slot.op {
        Op::Variable(..) => (),
        Op::Constant(values) => out = widened(&values.0),
        Op::Sum(weights) => {
            for (&weight, arg) in weights.0.iter().zip(args) {
                out.iter_mut().zip(*arg).for_each(|(sum, &value)| sum.add_weighted(weight, value));
            }
        }
        Op::Concat => out = args.concat(),
        Op::Linear(_) if args[0].iter().all(|&value| narrow(value) == 0.0) => (),
        Op::Linear(linear) => linear.accumulate(false, args[0], &mut out),
        Op::Map(atom) => out = args[0].iter().map(|&t| derivative(atom, 0, t)).collect(),
        Op::Pair(Pair::Product) => out = args[0].iter().zip(args[1]).map(|(&a, &b)| a * b).collect(),
        Op::Pair(pair) => {
            for ((out, &a), &b) in out.iter_mut().zip(args[0]).zip(args[1]) {
                let jet = pair.jet(narrow(a), narrow(b));
                *out = corrected(jet.value, 1.0, dot(&jet.slopes, &[remainder(a), remainder(b)]));
            }
        }
        Op::Quadratic(_) => out = args[1].chunks(args[0].len()).map(|image| wide::dot(image, args[0])).collect(),
        Op::RowSums(sums) => out = sums.0.precisely(args[0], None),
        Op::Reduce(reduction) => {
            for (out, group) in out.iter_mut().zip(args[0].chunks(args[0].len() / slot.len)) {
                *out = reduce(*reduction, group, &mut vec![0.0; group.len()]);
            }
        }
    }
    out
}

/// Adds to `out` the adjoint of input `k`, which in a concatenation begins at `offset`.
fn backward(slot: &Slot, (k, offset): (usize, usize), args: &[&[Wide]], weights: &[Wide], out: &mut [Wide]) {
    let mut add_each = |term: &dyn Fn(usize) -> Wide| out.iter_mut().enumerate().for_each(|(i, sum)| *sum += term(i));
    match &slot.op {
        Op::Variable(..) | Op::Constant(_) => (),
        Op::Sum(factors) => add_each(&|i| wide(factors.0[k]) * weights[i]),
        Op::Concat => add_each(&|i| weights[offset + i]),
        Op::Linear(linear) => linear.accumulate(true, weights, out),
        Op::Map(atom) => add_each(&|i| weights[i] * derivative(atom, 1, args[0][i])),
        Op::Pair(Pair::Product) => add_each(&|i| weights[i] * args[1 - k][i]),
        Op::Pair(pair) => add_each(&|i| weights[i] * wide(pair.jet(narrow(args[0][i]), narrow(args[1][i])).slopes[k])),
        Op::Quadratic(_) => {
            for (&weight, image) in weights.iter().zip(args[1].chunks(args[0].len())) {
                add_each(&|i| wide(2.0) * weight * image[i]);
            }
        }
        Op::RowSums(sums) => {
            let gradient = sums.0.precisely(args[0], Some(weights));
            add_each(&|i| gradient[i]);
        }
        Op::Reduce(reduction) => {
            let (width, mut slopes) = (args[0].len() / slot.len, vec![0.0; args[0].len()]);
            args[0]
                .chunks(width)
                .zip(slopes.chunks_mut(width))
                .for_each(|(group, slopes)| _ = reduce(*reduction, group, slopes));
            add_each(&|i| weights[i / width] * wide(slopes[i]));
        }
    }
}

fn arguments<'a>(slot: &Slot, values: &'a Slots<Vec<Wide>>) -> Vec<&'a [Wide]> {
    slot.args.iter().map(|&arg| &values[arg][..]).collect()
}

impl Tape {
    /// The value of every slot of a tape whose one input holds all the variables.
    fn precise_slots(&self, point: &[Wide]) -> Slots<Vec<Wide>> {
        let mut values: Slots<Vec<Wide>> = Slots::with_capacity(self.slots.len());
        for slot in &self.slots {
            values.push(match slot.given {
                Some(given) => point[given.offset..][..slot.len].to_vec(),
                None => forward(slot, &arguments(slot, &values)),
            });
        }
        values
    }

    /// The roots, one after another: in wide arithmetic if the point comes with `remainders`.
    pub fn values_at(&mut self, point: &[f64], remainders: &[f64]) -> Vec<f64> {
        if !remainders.is_empty() {
            return narrowed(&self.precise_values(&wide::joined(point, remainders)));
        }
        let mut values = vec![0.0; self.roots.iter().map(|&root| self.slots[root].len).sum()];
        self.values_once([point, &[]], &mut values);
        values
    }

    /// The roots, one after another. Wide sums know no infinity, so where one occurs the plain value is given.
    pub fn precise_values(&mut self, point: &[Wide]) -> Vec<Wide> {
        let slots = self.precise_slots(point);
        let mut values: Vec<Wide> = self.roots.iter().flat_map(|&root| slots[root].iter().copied()).collect();
        if !values.iter().all(|value| value.is_finite()) {
            let plain = self.values_at(&narrowed(point), &[]);
            let pairs = values.iter_mut().zip(plain);
            pairs.filter(|(value, _)| !value.is_finite()).for_each(|(value, plain)| *value = wide(plain));
        }
        values
    }
}

impl Expansion {
    /// Moves to a point, and gives the value and the gradient of a scalar root there.
    pub fn move_precisely(&mut self, point: &[Wide]) -> (Wide, Vec<Wide>) {
        self.move_precisely_with(point, &[Wide::ONE])
    }

    /// The same for the gradient of a root's entries weighted by `seeds`. The value is that of its first entry.
    pub(super) fn move_precisely_with(&mut self, point: &[Wide], seeds: &[Wide]) -> (Wide, Vec<Wide>) {
        let (tape, mut gradient) = (&mut self.tape, vec![Wide::ZERO; point.len()]);
        let (values, root) = (tape.precise_slots(point), tape.roots[0]);
        let mut adjoints: Slots<Vec<Wide>> = tape.slots.iter().map(|slot| vec![Wide::ZERO; slot.len]).collect();
        adjoints[root].copy_from_slice(seeds);
        for &index in tape.active.iter().rev() {
            let (slot, weights) = (&tape.slots[index], std::mem::take(&mut adjoints[index]));
            if let Some(given) = slot.given {
                gradient[given.offset..][..weights.len()].copy_from_slice(&weights);
            }
            let (args, mut offset) = (arguments(slot, &values), 0);
            for (k, &input) in slot.inputs().iter().enumerate() {
                if tape.is_active[input] {
                    backward(slot, (k, offset), &args, &weights, &mut adjoints[input]);
                }
                offset += args[k].len();
            }
            tape.adjoints[index] = narrowed(&weights);
        }
        // Second derivatives are taken from these.
        tape.values = values.iter().map(|values| narrowed(values)).collect();
        self.point = narrowed(point);
        self.locals.clear();
        (values[root][0], gradient)
    }
}

/// The entries of some nodes at a point, one after another.
pub fn evaluate_precisely(graph: &Graph, roots: &[NodeId], layout: &Layout, point: &[Wide]) -> Vec<Wide> {
    Tape::over(graph, roots, layout, &[]).precise_values(point)
}
