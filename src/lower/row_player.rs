//! An unknown of y with an entry for each row of a spread matrix, as the weights of a robust loss have. If its own terms
//! are separable and strongly concave, its best answer to x is known, and the most that it gains is a sum over the rows:
//!
//! ```text
//! max p in a box: <s(x), p> − Σ q p² / 2  =  Σ ψ(s(x))
//! ```
//!
//! A simplex is a box whose sum has a price, which is one more unknown of x. The engine then solves a problem without
//! `p`, whose terms all stay on the ranks.

use super::compiled::Compiled;
use super::entrywise::separable_terms;
use super::{Lagrangian, Lowered, Role, Split, Unknown};
use crate::atoms::{self, Atom, Interval, Reduction};
use crate::graph::{Graph, Side, Substitution, Term};
use crate::linalg::vector::{mapped, update};
use crate::prox::sets::Simplex;
use crate::prox::{Penalty, Set};
use crate::tape::row_sums::row_product;
use crate::tape::{Layout, evaluate};
use std::ops::Range;

/// The fourth power of a bound's distance must be finite and not 0, as those of the engine's units are.
const USABLE_ROOM: Range<f64> = 1e-50..1e50;

/// What makes the player's gain strongly concave.
enum OwnTerms {
    /// `Σ q p² / 2`, with these `q`.
    Squares(Vec<f64>),
    /// `w Σ p ln p`.
    Entropy(f64),
}

pub struct RowPlayer<'a> {
    lowered: &'a Lowered,
    /// Among the unknowns.
    pub index: usize,
    own_terms: OwnTerms,
    /// `s(x)`, in `graph`, without the price of a simplex that was not priced before.
    slopes: Term,
    graph: Graph,
    /// The Lagrangian without it. A new price is its last unknown.
    reduced: Lagrangian,
    has_new_price: bool,
}

impl Lowered {
    /// Nothing, unless exactly one unknown has as many entries as the rows, and is of that kind.
    pub fn row_player(&self) -> Option<RowPlayer<'_>> {
        let (Lagrangian { graph, unknowns, .. }, split) = (&self.lagrangian, &self.split);
        let follows_rows = |&index: &usize| {
            let products = graph.under(split.g[index].as_ref().and_then(Term::node));
            products
                .into_iter()
                .filter_map(|id| row_product(&graph[id].op))
                .any(|matrix| matrix.shape.0 == unknowns[index].len)
        };
        let index =
            crate::ranks::world().and(split.general.constant()).and_then(|_| (0..unknowns.len()).find(follows_rows))?;
        let is_only_long_one = unknowns.iter().filter(|other| other.len >= unknowns[index].len).count() == 1;
        is_only_long_one.then(|| RowPlayer::new(self, index))?
    }
}

impl<'a> RowPlayer<'a> {
    fn new(lowered: &'a Lowered, index: usize) -> Option<Self> {
        let (Lagrangian { mut graph, mut unknowns, smooth, whole }, split) =
            (lowered.lagrangian.clone(), &lowered.split);
        let (player, (layout, _)) = (unknowns[index].clone(), lowered.lagrangian.layout(Side::Min));
        graph.span = player.span;
        let k = graph.id(&split.k);
        let terms = separable_terms(&graph, k, &layout, layout.offsets[index]..layout.offsets[index] + player.len)?;
        let own_terms = match (&player.penalty, player.penalty.entropy_weights()) {
            (Penalty::None, _) if terms.curvatures.iter().all(|q| q.is_normal() && *q > 0.0) => {
                OwnTerms::Squares(terms.curvatures)
            }
            (_, Some(crate::prox::Profile::Uniform(weight)))
                if weight > 0.0 && terms.curvatures.iter().all(|&q| q == 0.0) =>
            {
                OwnTerms::Entropy(weight)
            }
            _ => return None,
        };
        let slopes = graph.subtract(split.g[index].as_ref()?, &terms.slopes.into());
        let (gain, has_new_price) = match &player.set {
            Set::Box(_) => (own_terms.most_gain(&mut graph, &slopes, |i| player.set.range(i))?, false),
            Set::Simplex(Simplex { width, total, cap }) if *width == player.len => {
                let node = graph.variable(unknowns.len(), Side::Min, 1);
                let (side, set, penalty, role) = (Side::Min, Set::FREE, Penalty::None, Role::Helper);
                unknowns.push(Unknown { side, len: 1, node: node.clone(), set, penalty, role, span: player.span });
                let prices = graph.repeat(&node, player.len, 1);
                let (net, cap) = (graph.subtract(&slopes, &prices), Some(cap.at(0)).filter(|&cap| cap < total.at(0)));
                let gain =
                    own_terms.most_gain(&mut graph, &net, |_| Interval::new(0.0, cap.unwrap_or(f64::INFINITY)))?;
                (graph.sum(&[(1.0, gain), (total.at(0), node)]), true)
            }
            _ => return None,
        };
        // What is left of the Lagrangian at `p = 0` is all that does not belong to the player.
        let mut substitution = Substitution::default();
        substitution.insert(&unknowns.remove(index).node, Term::filled(player.len, 0.0));
        for (new_index, unknown) in unknowns.iter_mut().enumerate().skip(index) {
            let node = graph.variable(new_index, unknown.side, unknown.len);
            substitution.insert(&std::mem::replace(&mut unknown.node, node.clone()), node);
            // It is no longer linear in its price.
            if matches!(unknown.role, Role::Total(of) if of == index) {
                unknown.role = Role::Helper;
            }
        }
        let [smooth, whole] = [smooth, whole].map(|root| {
            let with_gain = graph.add(&root, &gain);
            substitution.apply(&mut graph, &with_gain)
        });
        let reduced = Lagrangian { graph: graph.clone(), unknowns, smooth, whole };
        Some(RowPlayer { lowered, index, own_terms, slopes, graph, reduced, has_new_price })
    }

    /// The problem without it.
    pub fn compile(&self) -> Compiled {
        let mut lagrangian = self.reduced.clone();
        let split = Split::new(&mut lagrangian, &self.reduced.smooth, Side::Max);
        Compiled::new(lagrangian, &split)
    }

    fn layout(&self) -> (Layout, usize) {
        self.lowered.lagrangian.layout(Side::Min)
    }

    /// Its entries in a point of the whole problem.
    fn entries(&self) -> Range<usize> {
        let start = self.layout().0.offsets[self.index];
        start..start + self.lowered.lagrangian.unknowns[self.index].len
    }

    /// The entry of the whole problem's point that prices its sum, if there is one, and that sum.
    fn old_price(&self) -> Option<(usize, f64)> {
        let unknowns = &self.lowered.lagrangian.unknowns;
        let price = unknowns.iter().position(|own| matches!(own.role, Role::Total(of) if of == self.index))?;
        let Set::Simplex(Simplex { total, .. }) = self.lowered.presolved.sets.get(self.index)? else { return None };
        Some((self.layout().0.offsets[price], total.at(0)))
    }

    /// Puts the player's best answer into a point of the whole problem, and with it the right price of its sum. Gives
    /// that price if it is a new unknown.
    pub fn answer(&self, point: &mut [f64]) -> Option<f64> {
        let (slopes, entries) = (evaluate(&self.graph, &self.slopes, &self.layout().0, point), self.entries());
        let set = &self.lowered.lagrangian.unknowns[self.index].set;
        match &self.own_terms {
            OwnTerms::Squares(curvatures) => {
                let (best, steps) = (&mut point[entries], mapped(curvatures, f64::recip));
                best.copy_from_slice(&slopes);
                update(best, &steps, |slope, step| slope * step);
                set.project(best, &steps);
                // An entry between its bounds has no slope left but the price.
                let room = |&i: &usize| best[i].min(set.range(i).hi - best[i]);
                let roomiest = (0..best.len()).max_by(|a, b| room(a).total_cmp(&room(b)));
                roomiest.filter(|_| self.has_new_price).map(|i| slopes[i] - curvatures[i] * best[i])
            }
            OwnTerms::Entropy(weight) => {
                let mut exponents = mapped(&slopes, |slope| slope / weight - 1.0);
                if let Some((price, total)) = self.old_price() {
                    let excess = Reduction::LogSumExp.value(&exponents) - total.ln();
                    exponents.iter_mut().for_each(|exponent| *exponent -= excess);
                    point[price] += weight * excess;
                }
                Atom::from(&atoms::EXP).values(&exponents, &mut point[entries]);
                None
            }
        }
    }

    /// A point of the whole problem as one of the reduced problem.
    pub fn reduce(&self, point: &[f64]) -> Vec<f64> {
        let mut point = point.to_vec();
        let new_price = self.answer(&mut point);
        point.drain(self.entries());
        point.splice(self.layout().1..self.layout().1, new_price);
        point.shrink_to_fit();
        point
    }

    /// By how much the two Lagrangians differ, at a point of the reduced problem and at its `whole` point.
    pub fn discrepancy(&self, reduced: &[f64], whole: &[f64]) -> f64 {
        let value =
            |own: &Lagrangian, point: &[f64]| evaluate(&own.graph, &own.whole, &own.layout(Side::Min).0, point)[0];
        (value(&self.reduced, reduced) - value(&self.lowered.lagrangian, whole)).abs()
    }

    /// A vector of the reduced problem as one of the whole problem, with this `filling` for the player.
    pub fn expand(&self, vector: &[f64], filling: f64) -> Vec<f64> {
        let (mut vector, entries) = (vector.to_vec(), self.entries());
        if self.has_new_price {
            vector.remove(self.layout().1);
        }
        vector.splice(entries.start..entries.start, std::iter::repeat_n(filling, entries.len()));
        vector
    }
}

impl OwnTerms {
    /// `Σ ψ(s)` over entries in these ranges, if it can be written.
    fn most_gain(&self, graph: &mut Graph, slopes: &Term, range: impl Fn(usize) -> Interval) -> Option<Term> {
        let len = graph.len(slopes);
        match self {
            OwnTerms::Squares(curvatures) => gain_under_squares(graph, slopes, curvatures, range),
            // ψ(s) = w exp(s / w − 1).
            &OwnTerms::Entropy(weight) => (0..len).all(|i| range(i) == Interval::NON_NEGATIVE).then(|| {
                let exponents = graph.sum(&[(1.0 / weight, slopes.clone()), (-1.0, Term::filled(len, 1.0))]);
                let powers = graph.map(&atoms::EXP, &exponents);
                let total = graph.total(&powers);
                graph.scale(weight, &total)
            }),
        }
    }
}

/// Each entry is measured from its *anchor* `a`, the point of its range that is nearest to 0. No term is then larger than
/// the result, however far away a bound is. With `t = s / q − a` for where the entry would go if it were free,
///
/// ```text
/// ψ(s) = s a − q a² / 2 + q (φ(t, room above a) + φ(−t, room below a)) / 2
/// ```
///
/// Here `φ(t, r)` is 0 up to 0, then `t²` up to `r`, and linear beyond. It is `r² φ(t / r, 1)`.
fn gain_under_squares(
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
