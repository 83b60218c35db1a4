//! The problem whose solution is the best ray of one player, if that player has one.

use super::{Lagrangian, Role, Split, Unknown};
use crate::atoms::Interval;
use crate::graph::{NodeId, Op, Side, Term};
use crate::prox::{Penalty, Set};
use crate::tape::Layout;

const STILL: Set = Set::interval(Interval::ZERO);

/// `min max d: <g, d>` over the directions d, of size about `units`, in which `side` can go on for ever with the
/// objective linear in it. The other player keeps its unknowns, and gains some more after them.
pub fn best_ray(whole: &Lagrangian, side: Side, layout: &Layout, units: &[f64]) -> Option<(Lagrangian, Split)> {
    let mut rays = whole.clone();
    let gain = rays.graph.scale(-side.sign(), &whole.whole);
    let (mut terms, mut still) = (vec![(1.0, gain.clone())], Vec::new());
    // The objective is linear along a direction that changes no argument of a function that bends.
    for id in bending_arguments(&mut rays, &gain, side) {
        match rays.graph[id].op {
            Op::Variable(index, _) => still.push(index),
            _ => terms.push((1.0, price(&mut rays, id, side.other()))),
        }
    }
    let root = rays.graph.sum(&terms);
    let split = Split::new(&mut rays, &root, side);

    let mut terms = Vec::new();
    for (index, unknown) in rays.unknowns.iter_mut().enumerate() {
        if unknown.side != side || unknown.penalty.is_smooth() {
            unknown.penalty = Penalty::None;
        }
        if unknown.side != side {
            continue;
        }
        let units = &units[layout.offsets[index]..][..unknown.len];
        unknown.set = if still.contains(&index) { STILL } else { unknown.set.rays(unknown.len, |i| units[i]) };
        // A cone cannot be cut off by a box, so a square keeps its ray finite.
        if !unknown.set.is_box() {
            let inverses: Vec<f64> = units.iter().map(|unit| 1.0 / unit).collect();
            let in_units = rays.graph.multiply(&unknown.node, &inverses.into());
            terms.push((-0.5, rays.graph.dot(&in_units, &in_units, unknown.len)));
        }
    }
    let moves: Vec<bool> = rays.unknowns.iter().map(|unknown| unknown.side == side && unknown.set != STILL).collect();
    terms.push((1.0, split.linear_part(&mut rays, |index| moves[index])));
    let root = rays.graph.sum(&terms);
    (rays.smooth, rays.whole) = (root.clone(), root.clone());
    let split = Split::new(&mut rays, &root, side);
    moves.contains(&true).then_some((rays, split))
}

/// The affine functions of `side` that the terms which are not linear in it depend on.
fn bending_arguments(rays: &mut Lagrangian, root: &Term, side: Side) -> Vec<NodeId> {
    let (split, graph) = (Split::new(rays, root, side), &rays.graph);
    let bending = graph.needed([&split.general, &split.k].into_iter().filter_map(Term::node), |id| graph[id].affine);
    // A form `e'Ae` is constant where `Ae`, its second argument, is.
    let arguments = |id: NodeId| &graph[id].args[usize::from(matches!(graph[id].op, Op::Quadratic(_)))..];
    let mut found: Vec<NodeId> = bending.into_iter().flat_map(arguments).copied().collect();
    found.retain(|&id| graph[id].affine && graph[id].involves(side));
    found.sort_unstable();
    found.dedup();
    found
}

/// The product of a node with a new, free unknown of `side`.
fn price(rays: &mut Lagrangian, id: NodeId, side: Side) -> Term {
    let (len, span) = (rays.graph[id].len, rays.graph[id].span);
    let node = rays.graph.variable(rays.unknowns.len(), side, len);
    let (set, penalty, role) = (Set::FREE, Penalty::None, Role::Link);
    rays.unknowns.push(Unknown { side, len, node: node.clone(), set, penalty, role, span });
    rays.graph.dot(&node, &Term::Node(id), len)
}
