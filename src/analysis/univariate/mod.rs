//! Curvature of an entry that is a function of one affine argument, by the sign of its second derivative. The other
//! player's variables count as parameters with ranges.

mod algebra;
mod sign;

use super::{Curvature, Curvatures};
use crate::atoms::{Interval, Pair, Symbolic};
use crate::graph::{Linear, NodeId, Op, Operator};
use algebra::{Algebra, Generator, Polynomial};

const MOST_NODES: usize = 200;
const MOST_PROOFS: usize = 50_000;

/// An entry of the graph on its way to a formula.
struct Reading {
    algebra: Algebra,
    /// The node and the entry that the argument stands for.
    argument: Option<(NodeId, usize)>,
    range: Interval,
    parameters: Vec<(NodeId, usize)>,
    /// Whether to look through affine nodes for a common argument below them.
    deep: bool,
    visited: usize,
}

impl Curvatures<'_> {
    pub(super) fn by_second_derivative(&mut self, id: NodeId, entry: usize) -> Curvature {
        for deep in [false, true] {
            let mut reading = Reading {
                algebra: Algebra::default(),
                argument: None,
                range: Interval::ALL,
                parameters: Vec::new(),
                deep,
                visited: 0,
            };
            let Some(formula) = self.read(id, entry, &mut reading).filter(|_| self.bend_proofs.len() < MOST_PROOFS)
            else {
                continue;
            };
            let key = format!("{:?} {formula:?} {:?}", reading.algebra, reading.range);
            return *self.bend_proofs.entry(key).or_insert_with(|| {
                let slope = reading.algebra.derivative(&formula);
                let bend = slope.and_then(|slope| reading.algebra.derivative(&slope));
                let holds = |sign: f64| {
                    bend.as_ref().is_some_and(|bend| reading.algebra.is_non_negative(&bend.scaled(sign), reading.range))
                };
                Curvature { convex: holds(1.0), concave: holds(-1.0) }
            });
        }
        Curvature::UNKNOWN
    }

    fn read(&mut self, id: NodeId, entry: usize, reading: &mut Reading) -> Option<Polynomial> {
        let (graph, node) = (self.graph, &self.graph[id]);
        reading.visited += 1;
        let varying = || node.args.iter().filter(|&&arg| graph[arg].involves(self.side)).count();
        let stops = node.affine && (!reading.deep || (matches!(node.op, Op::Sum(_)) && varying() > 1));
        match &node.op {
            _ if reading.visited > MOST_NODES || node.args.len() > MOST_NODES => None,
            Op::Constant(values) => Some(Polynomial::constant(values.0[entry])),
            _ if !node.involves(self.side) => {
                if !reading.parameters.contains(&(id, entry)) {
                    reading.parameters.push((id, entry));
                }
                let number = reading.parameters.iter().position(|place| *place == (id, entry))?;
                Some(reading.algebra.generator(Generator::Parameter(number, self.ranges.of(graph, id)[entry])))
            }
            _ if stops => self.argument(id, entry, reading),
            Op::Sum(weights) => {
                weights.0.iter().zip(&node.args).try_fold(Polynomial::constant(0.0), |sum, (&weight, &arg)| {
                    Some(sum.plus(&self.read(arg, entry, reading)?.scaled(weight)))
                })
            }
            Op::Linear(Linear { operator, transposed: false }) if source(operator, entry).is_some() => {
                let (weight, from) = source(operator, entry)?;
                Some(self.read(node.args[0], from, reading)?.scaled(weight))
            }
            Op::Pair(Pair::Product) => {
                self.read(node.args[0], entry, reading)?.times(&self.read(node.args[1], entry, reading)?)
            }
            Op::Map(atom) if !node.op.is_kink() => {
                let inner = self.read(node.args[0], entry, reading)?;
                let range = self.ranges.of(graph, node.args[0])[entry];
                let domain = atom.domain().for_range(range);
                // At the edge of its domain a function has a pole or a cusp, which must not fall inside the range.
                let inwards = if domain.lo.is_finite() { 1.0 } else { -1.0 };
                let touches = [domain.lo, domain.hi].into_iter().any(|edge| edge.is_finite() && range.contains(edge));
                if touches && !self.of(node.args[0])[entry].suits(-inwards) && !inner.is_positive(&reading.algebra) {
                    return None;
                }
                if range.clamped_to(domain) != range {
                    // Only an affine argument leaves an interval inside the domain.
                    let (slope, offset) = inner.as_affine(&reading.algebra)?;
                    reading.range = reading.range.clamped_to((domain + Interval::point(-offset)) * (1.0 / slope));
                }
                let algebra = &mut reading.algebra;
                match atom.function.symbolic {
                    Symbolic::Exp => Some(algebra.exp(&inner)),
                    Symbolic::Log(shift) => {
                        Some(algebra.generator(Generator::Log(inner.plus(&Polynomial::constant(shift)))))
                    }
                    Symbolic::Power(power) => Some(algebra.power(&inner, power(atom.parameter.0))),
                    Symbolic::Entropy => inner.scaled(-1.0).times(&algebra.generator(Generator::Log(inner.clone()))),
                    Symbolic::Hyperbolic(sign) => {
                        Some(algebra.exp(&inner).plus(&algebra.exp(&inner.scaled(-1.0)).scaled(sign)).scaled(0.5))
                    }
                    Symbolic::Opaque => Some(algebra.generator(Generator::Derivative(*atom, 0, inner))),
                }
            }
            _ if node.affine => self.argument(id, entry, reading),
            _ => None,
        }
    }

    fn argument(&mut self, id: NodeId, entry: usize, reading: &mut Reading) -> Option<Polynomial> {
        if reading.argument.is_none() {
            reading.range = self.ranges.of(self.graph, id)[entry];
        }
        (*reading.argument.get_or_insert((id, entry)) == (id, entry))
            .then(|| reading.algebra.generator(Generator::Argument))
    }
}

/// The weight and the entry of the argument that one entry of the result copies, if it copies one.
fn source(operator: &Operator, entry: usize) -> Option<(f64, usize)> {
    match operator {
        Operator::Diagonal(weights) => Some((weights.0[entry], entry)),
        Operator::Select { indices, .. } => Some((1.0, indices[entry] as usize)),
        Operator::Slice { start, .. } => Some((1.0, start + entry)),
        Operator::Repeat { copies, inner, .. } => Some((1.0, entry / (copies * inner) * inner + entry % inner)),
        _ => None,
    }
}
