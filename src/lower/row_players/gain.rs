//! The most that a player `p` with the slopes `s` gains, written as a term whose sums over rows can stay on the ranks.

use crate::atoms::{self, Atom, Interval};
use crate::graph::{Graph, Op, Term};
use crate::prox::sets::Ball;
use std::ops::Range;

/// The fourth power of a bound's distance must be finite and not 0, as those of the engine's units are.
const USABLE_ROOM: Range<f64> = 1e-50..1e50;

/// For `p >= 0` that pays `w Σ p ln p`, it is `w Σ exp(s / w − 1)`.
pub fn under_entropy(graph: &mut Graph, slopes: &Term, weight: f64) -> Term {
    let exponents = graph.sum(&[(1.0 / weight, slopes.clone()), (-1.0, Term::filled(graph.len(slopes), 1.0))]);
    let powers = graph.map(&atoms::EXP, &exponents);
    let total = graph.total(&powers);
    graph.scale(weight, &total)
}

/// For `p` in one ball, it is `<centre, s> + radius ‖s‖`.
pub fn in_ball(graph: &mut Graph, slopes: &Term, ball: &Ball) -> Term {
    let centre = Term::from(Vec::from_iter((0..ball.width).map(|i| ball.centre.at(i))));
    let (at_centre, squares) = (graph.dot(&centre, slopes, ball.width), graph.map(&atoms::SQUARE, slopes));
    let total = graph.total(&squares);
    // `map` would see a norm in this, which is no sum over rows.
    let length = graph.apply(Op::Map((&atoms::SQRT).into()), &[total], 1);
    graph.sum(&[(1.0, at_centre), (ball.radius.at(0), length)])
}

/// For `p` in pairs `(t, 1 − t)` that pay `Σ q p² / 2`. With `t` in [0, 1], each pair gains
///
/// ```text
/// s₂ − q₂ / 2 + (s₁ − s₂ + q₂) t − (q₁ + q₂) t² / 2
/// ```
pub fn in_pairs(graph: &mut Graph, slopes: &Term, curvatures: &[f64]) -> Option<Term> {
    let len = curvatures.len() as u32;
    let [first, second] = [0, 1].map(|place| graph.select_from_parts(slopes, (place..len).step_by(2).collect()));
    let second_curvatures = Term::from(Vec::from_iter(curvatures.chunks(2).map(|pair| pair[1])));
    let at_zero = graph.sum(&[(1.0, second.clone()), (-0.5, second_curvatures.clone())]);
    let net = graph.sum(&[(1.0, first), (-1.0, second), (1.0, second_curvatures)]);
    let both = Vec::from_iter(curvatures.chunks(2).map(|pair| pair[0] + pair[1]));
    let (beyond_zero, at_zero) =
        (under_squares(graph, &net, &both, |_| Interval::new(0.0, 1.0))?, graph.total(&at_zero));
    Some(graph.add(&at_zero, &beyond_zero))
}

/// For `p` in a box that pays `Σ q p² / 2`, it is `Σ ψ(s)`. Nothing, if a bound is too near or too far to write that.
///
/// Each entry is measured from its *anchor* `a`, the point of its range that is nearest to 0. No term is then larger than
/// the result, however far away a bound is. With `t = s / q − a` for where the entry would go if it were free,
///
/// ```text
/// ψ(s) = s a − q a² / 2 + q (φ(t, room above a) + φ(−t, room below a)) / 2
/// ```
///
/// Here `φ(t, r)` is 0 up to 0, then `t²` up to `r`, and linear beyond. It is `r² φ(t / r, 1)`.
pub fn under_squares(
    graph: &mut Graph,
    slopes: &Term,
    curvatures: &[f64],
    range: impl Fn(usize) -> Interval,
) -> Option<Term> {
    let (len, anchor) = (curvatures.len(), |i: usize| range(i).nearest(0.0));
    let each = |entry: &dyn Fn(usize) -> f64| Term::from(Vec::from_iter((0..len).map(entry)));
    let free_moves = graph.multiply(&each(&|i| curvatures[i].recip()), slopes);
    let free_moves = graph.subtract(&free_moves, &each(&anchor));
    let at_anchors = graph.total(&each(&|i| -0.5 * curvatures[i] * anchor(i).powi(2)));
    let mut parts = vec![(1.0, at_anchors), (1.0, graph.dot(&each(&anchor), slopes, len))];
    for way in [1.0, -1.0] {
        let room = |i: usize| way * (if way > 0.0 { range(i).hi } else { range(i).lo } - anchor(i));
        let is_endless = match (0..len).map(room).filter(|&room| room > 0.0) {
            rooms if rooms.clone().next().is_none() => continue,
            rooms if rooms.clone().all(f64::is_infinite) => true,
            rooms if rooms.clone().all(|room| USABLE_ROOM.contains(&room)) => false,
            _ => return None,
        };
        let unit = |i: usize| if room(i).is_normal() { room(i) } else { 1.0 };
        let arguments = graph.multiply(&each(&|i| way / unit(i)), &free_moves);
        let values =
            graph.map(Atom::new(&atoms::ONE_SIDED_HUBER, if is_endless { f64::INFINITY } else { 1.0 }), &arguments);
        let weights = each(&|i| f64::from(room(i) > 0.0) * curvatures[i] * unit(i).powi(2));
        parts.push((0.5, graph.dot(&weights, &values, len)));
    }
    Some(graph.sum(&parts))
}
