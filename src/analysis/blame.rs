//! The smallest term at fault for a failed proof of convexity, and the likely fix.

use super::witness::{Witness, excess};
use super::{Curvature, Curvatures};
use crate::atoms::{Interval, Pair, RECIPROCAL};
use crate::diagnostic::{Source, excerpt};
use crate::graph::{NodeId, Op};
use crate::linalg::decompositions::spectrum::eigenvalues;
use crate::model::Model;
use crate::tape::evaluate;

/// An eigenvalue of the wrong sign that is under this fraction of the largest may come from entries that were rounded.
const ROUNDED_EIGENVALUE: f64 = 0.02;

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

    fn fix_for_product(&mut self, Fault { node: id, entry, sign }: Fault) -> &'static str {
        let graph = self.graph;
        let is_divisor = |&factor: &NodeId| {
            let inner = if matches!(graph[factor].op, Op::Linear(_)) { graph[factor].args[0] } else { factor };
            graph.argument_of(&RECIPROCAL, &graph.term(inner)).is_some()
        };
        let are_positive = graph[id].args.iter().all(|&factor| self.ranges.of(graph, factor)[entry].lo >= 0.0);
        match (graph[id].args.iter().any(is_divisor), are_positive) {
            (true, _) => {
                "a ratio is solved if it is the whole objective, or the worst of several, or is compared with a constant; it must be concave over convex to be made large, and convex over concave to be made small"
            }
            (false, true) if sign < 0.0 => {
                "to make a product of positive factors large, write `sqrt(a b)`, `geo_mean(x)` or a sum of logarithms, which rise with it"
            }
            (false, true) => {
                "a product of positive factors can be made small only in a geometric program, where every variable is kept positive, a sum is only ever kept small, and an equation has one term on each side"
            }
            (false, false) => {
                "such a product is a saddle; hold one factor fixed as a `param`, give the two to different players, or for a geometric program declare every variable `>= 0`"
            }
        }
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
                let is_slight = worst.abs() <= ROUNDED_EIGENVALUE * crate::linalg::vector::largest(&values);
                let repair = match (is_slight, fault.sign > 0.0) {
                    (true, true) => "; if it is a covariance whose entries were rounded, write `psd_part(M)` in its place",
                    (true, false) => "; if its entries were rounded, write `-psd_part(-M)` in its place",
                    (false, _) => "",
                };
                format!("the symmetric part of {which} has the eigenvalue {}; it must be {kind} semidefinite here{repair}", crate::number::rounded(worst, 4))
            }
            Op::Pair(Pair::Product) => match (0..2).find(|&k| !graph[node.args[k]].involves(self.side)) {
                Some(k) => {
                    let (factor, curved) = (node.args[k], self.of(node.args[1 - k])[fault.entry]);
                    let (bound, wrong) = if curved.suits(fault.sign) { (">=", "negative") } else { ("<=", "positive") };
                    format!("`{0}` can be {wrong}, which turns a {1} factor over; bound it, as in `{0} {bound} 0`", names(factor), curved.name())
                }
                None => format!("both factors vary with `{}`; {}", names(fault.node), self.fix_for_product(fault)),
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
