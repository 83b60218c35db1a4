//! Functions with a pole, where the constraints say more about the argument than the sets do.

use crate::analysis::{Ranges, divisors};
use crate::atoms::{Domain, Interval, Pair};
use crate::graph::{NodeId, Op, Side, Substitution, Term};
use crate::model::{Constraint, Limit, Model};
use crate::presolve::sets_without_domains;

/// Writes `1 / e` as `-1 / -e` where the model makes `e` negative, since every later stage takes a divisor of unknown
/// sign to be positive.
pub(super) fn turn_negative_divisors(model: &mut Model) {
    let has_pole = |id: NodeId| match model.graph[id].op {
        Op::Map(atom) => atom.domain() == Domain::OneSide,
        ref op => *op == Op::Pair(Pair::LogRatio),
    };
    if !model.graph.under(model.roots()).into_iter().any(has_pole) {
        return;
    }
    let whole = model.with_inner_constraints();
    let mut found = divisors(&whole, &mut Ranges::new(sets_without_domains(&whole)));
    found.retain(|divisor| !divisor.negative.is_empty());
    let (graph, mut turning) = (&mut model.graph, Substitution::default());
    for divisor in &found {
        let node = graph[divisor.node].clone();
        let mut signs = vec![1.0; node.len];
        for &i in &divisor.negative {
            signs[i] = -1.0;
        }
        let factor = |&sign: &f64| if let Op::Map(atom) = node.op { atom.jet(sign)[0] } else { sign };
        let factors: Vec<f64> = signs.iter().map(factor).collect();
        graph.span = node.span;
        let size = |&argument: &NodeId| {
            let argument = turning.apply(graph, &Term::Node(argument));
            graph.multiply(&argument, &signs.clone().into())
        };
        let sizes: Vec<Term> = node.args.iter().map(size).collect();
        let value = graph.apply(node.op, &sizes, node.len);
        turning.insert(&Term::Node(divisor.node), graph.multiply(&value, &factors.into()));
    }
    if !found.is_empty() {
        model.substitute_in_problem(&mut turning);
    }
}

/// A domain such as that of `log` is kept as a closed set, but lacks its edge. If the bounds hold an argument on that
/// edge, where it is infinitely bad, no point is left. Asking for 1 beyond the edge changes nothing then, and gives the
/// engine a finite start and a conflict to prove. Returns whether there was any such argument.
pub(super) fn leave_edges(model: &mut Model, ranges: &mut Ranges) -> bool {
    let mut added = Vec::new();
    for id in model.graph.under(model.roots()) {
        let node = model.graph[id].clone();
        let Op::Map(atom) = node.op else { continue };
        let edge = atom.domain().for_range(Interval::ALL).lo;
        let value = atom.jet(edge)[0];
        if !(edge.is_finite() && value.is_infinite()) {
            continue;
        }
        let (own, side) = (ranges.of(&model.graph, node.args[0]), model.graph.sole_side(id));
        let mut held: Vec<u32> = (0..node.len as u32).filter(|&i| own[i as usize] == Interval::point(edge)).collect();
        let Some(side) = side.filter(|_| !held.is_empty()) else { continue };
        let is_ruinous = ruinous_entries(model, ranges, side, id, value.signum());
        held.retain(|&i| is_ruinous[i as usize]);
        if !held.is_empty() {
            model.graph.span = node.span;
            let body = model.graph.select(&Term::Node(node.args[0]), held);
            let beyond = Limit::within(Interval::new(edge + 1.0, f64::INFINITY));
            added.push(Constraint { is_implied: true, ..model.constraint(side, body, beyond) });
        }
    }
    // Of two bounds that cross, presolve keeps the first.
    let has_added = !added.is_empty();
    model.constraints.splice(..0, added);
    has_added
}

/// The entries of a node whose infinity of this sign breaks a constraint, or ruins the objective for their player.
fn ruinous_entries(model: &Model, ranges: &mut Ranges, side: Side, id: NodeId, sign: f64) -> Vec<bool> {
    let pressures = |own: &Constraint| (0..model.graph.len(&own.body)).map(|row| own.limit.pressure(row)).collect();
    let bodies = model.constraints.iter().map(|own| (&own.body, pressures(own)));
    let mut is_ruinous = vec![false; model.graph[id].len];
    for (body, seeds) in bodies.chain([(&model.objective, vec![Interval::point(side.sign())])]) {
        let Some(root) = body.node() else { continue };
        let adjoints = ranges.adjoints_from(&model.graph, root, seeds, |other| other == id);
        for (is_ruinous, &slope) in is_ruinous.iter_mut().zip(adjoints.get(&id).into_iter().flatten()) {
            *is_ruinous |= (slope * sign).lo > 0.0;
        }
    }
    is_ruinous
}
