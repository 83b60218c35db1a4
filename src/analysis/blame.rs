//! The smallest term at fault for a failed proof of convexity, and the likely fix.

use super::witness::{Witness, excess};
use super::{Curvature, Curvatures};
use crate::atoms::{Interval, Pair};
use crate::diagnostic::{Source, excerpt};
use crate::graph::{NodeId, Op};
use crate::linalg::spectrum::eigenvalues;
use crate::model::Model;
use crate::tape::evaluate;

/// An entry of a node, whose product with `sign` would have to be convex.
#[derive(Clone, Copy)]
pub struct Fault {
    pub node: NodeId,
    pub entry: usize,
    pub sign: f64,
}

impl Curvatures<'_> {
    /// Goes down while one argument carries the fault: with a witness, the one that adds most to it.
    pub(super) fn smallest_fault(&mut self, mut fault: Fault, model: &Model, witness: Option<&Witness>) -> Fault {
        let layout = model.layout();
        loop {
            let mut suspects = self.arguments_at(fault);
            suspects.retain(|suspect| {
                suspect.sign != 0.0
                    && !self.is_plain(suspect.node)
                    && !self.of(suspect.node)[suspect.entry].suits(suspect.sign)
            });
            let next = match witness {
                None => suspects.first().copied(),
                Some(witness) => {
                    let mut values = rustc_hash::FxHashMap::default();
                    let mut share = |suspect: &Fault| {
                        let at =
                            |point: &Vec<f64>| evaluate(self.graph, &self.graph.term(suspect.node), &layout, point);
                        let values = values.entry(suspect.node).or_insert_with(|| witness.points.each_ref().map(at));
                        suspect.sign * excess([0, 1, 2].map(|k| values[k][suspect.entry]))
                    };
                    let shares =
                        suspects.iter().map(|suspect| (share(suspect), *suspect)).filter(|(share, _)| *share > 0.0);
                    shares.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, suspect)| suspect)
                }
            };
            match next {
                Some(next) => fault = next,
                None => return fault,
            }
        }
    }

    /// The entries of the arguments that a node passes its duty on to.
    fn arguments_at(&mut self, Fault { node: id, entry, sign }: Fault) -> Vec<Fault> {
        let (graph, node) = (self.graph, &self.graph[id]);
        let mut weights = vec![Interval::ZERO; node.len];
        weights[entry] = Interval::point(sign);
        let (mut suspects, mut offset) = (Vec::new(), 0);
        let both_vary =
            matches!(node.op, Op::Pair(Pair::Product)) && node.args.iter().all(|&arg| graph[arg].involves(self.side));
        for (k, &input) in node.inputs().iter().enumerate().filter(|_| !both_vary) {
            if !self.is_plain(input) {
                let mut slopes = vec![Interval::ZERO; graph[input].len];
                self.ranges.pull_back(graph, id, (k, offset), &weights, &mut slopes);
                let weight = |slope: Interval| match slope {
                    _ if slope.lo == slope.hi => slope.lo,
                    _ => f64::from(slope.lo >= 0.0) - f64::from(slope.hi <= 0.0),
                };
                suspects.extend(slopes.into_iter().enumerate().map(|(entry, slope)| Fault {
                    node: input,
                    entry,
                    sign: weight(slope),
                }));
            }
            offset += graph[input].len;
        }
        // A function that bends the wrong way itself is at fault whatever its argument does.
        if let Op::Map(atom) = node.op
            && !Curvature::from_bend(atom.bounds(self.ranges.of(graph, node.args[0])[entry])[2]).suits(sign)
        {
            suspects.clear();
        }
        suspects
    }

    pub(super) fn likely_fix(&mut self, fault: Fault, model: &Model, sources: &[Source]) -> String {
        let (graph, node) = (self.graph, &self.graph[fault.node]);
        let text = |id: NodeId| excerpt(sources, graph[id].span);
        let names = |id: NodeId| {
            graph
                .variables_of(id)
                .iter()
                .map(|&index| model.variables[index].name.as_str())
                .collect::<Vec<_>>()
                .join("`, `")
        };
        match &node.op {
            Op::Quadratic(matrices) if matrices.0[fault.entry].shape().0 <= 2000 => {
                let values = eigenvalues(&matrices.0[fault.entry].to_dense());
                let (worst, kind) = if fault.sign > 0.0 { (values[0], "positive") } else { (values[values.len() - 1], "negative") };
                let which = if node.len > 1 { format!("matrix {}", fault.entry + 1) } else { "the matrix".to_string() };
                format!("the symmetric part of {which} has the eigenvalue {}; it must be {kind} semidefinite here", crate::number::rounded(worst, 4))
            }
            Op::Pair(Pair::Product) => match (0..2).find(|&k| !graph[node.args[k]].involves(self.side)) {
                Some(k) => {
                    let (factor, curved) = (node.args[k], self.of(node.args[1 - k])[fault.entry]);
                    let (bound, wrong) = if curved.suits(fault.sign) { (">=", "negative") } else { ("<=", "positive") };
                    format!("`{0}` can be {wrong}, which turns a {1} factor over; bound it, as in `{0} {bound} 0`", names(factor), curved.name())
                }
                None => format!(
                    "both factors vary with `{}`; try `sqrt(a b)` in place of `a b`, multiply a comparison by its denominator, or take logarithms as the variables",
                    names(fault.node)
                ),
            },
            _ if self.of(fault.node)[fault.entry].suits(-fault.sign) => {
                let own = self.of(fault.node)[fault.entry].name();
                format!("`{}` is {own}; check the sign in front of it, the direction of a comparison, and `min` against `max`", text(fault.node))
            }
            Op::Map(_) if self.is_plain(node.args[0]) => {
                format!("it bends both ways; bound `{}` to where it bends one way, as in `>= 0`", names(fault.node))
            }
            _ => "a curved argument needs a function that only rises or only falls over its range; `pos(e)` or bounds may say so".to_string(),
        }
    }
}
