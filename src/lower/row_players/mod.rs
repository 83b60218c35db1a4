//! The unknowns of y that have entries for each row of a spread matrix, such as the weights of a robust loss, or the
//! unknown that a hinge loss is rewritten with. Each acts as a [player] of its own, `p`, with the *slopes* `s(x)`. If it
//! pays a separable and strongly convex penalty, its best answer to x is known, and [the most that it gains](gain) is a
//! sum over the rows:
//!
//! ```text
//! max p in a box: <s(x), p> − Σ q p² / 2  =  Σ ψ(s(x))
//! ```
//!
//! The engine then solves the *reduced* problem, which has no `p`, and whose terms all stay on the ranks. A player that
//! pays nothing is *pulled*: it is made to pay for its distance from its last answer, as in the method of multipliers.

mod gain;
mod player;

use super::compiled::Compiled;
use super::{Lagrangian, Lowered, Role, Split, Unknown};
use crate::graph::{Graph, Side, Substitution, Term};
use crate::linalg::vector::{largest, mapped};
use crate::prox::sets::Simplex;
use crate::prox::{Penalty, Set};
use crate::tape::row_sums::row_product;
use crate::tape::{Layout, evaluate};
use player::Player;
use std::ops::Range;

/// A pull costs several solves. They pay only if the rows are at least this many times the unknowns that remain.
const LEAST_ROWS_PER_UNKNOWN: usize = 8;
/// Answers to one x agree to this on any number of ranks.
const SAME_ANSWER: f64 = 1e-9;

pub struct RowPlayers<'a> {
    lowered: &'a Lowered,
    players: Vec<Player<'a>>,
    /// Its unknowns are the other ones of the whole problem, and then a price for each simplex among the players. Its
    /// graph also holds the players' slopes.
    reduced: Lagrangian,
}

impl Lowered {
    /// Nothing, unless every unknown that is as long as the rows is of that kind. A pull is centred at `point`, and
    /// rounds the kink of each row whose slope is within `softness` times a typical one.
    pub fn row_players(&self, point: &[f64], softness: f64) -> Option<RowPlayers<'_>> {
        crate::ranks::world().and(self.split.general.constant())?;
        let unknowns = &self.lagrangian.unknowns;
        let rows = (0..unknowns.len()).filter_map(|index| self.rows_followed_by(index)).min()?;
        let (long, short): (Vec<usize>, Vec<usize>) = (0..unknowns.len()).partition(|&k| unknowns[k].len >= rows);
        let mut graph = self.lagrangian.graph.clone();
        let player = |index: usize| {
            self.rows_followed_by(index).and_then(|_| Player::new(self, &mut graph, index, point, softness))
        };
        let players: Vec<Player> = long.into_iter().map(player).collect::<Option<_>>()?;
        let remaining: usize = short.into_iter().map(|index| unknowns[index].len).sum();
        if players.iter().any(Player::is_pulled) && rows < LEAST_ROWS_PER_UNKNOWN * remaining {
            return None;
        }
        Some(RowPlayers { lowered: self, reduced: self.lagrangian.without(&players, graph)?, players })
    }

    /// The number of rows of a spread matrix, if this is an unknown of y with one entry for each of them, or with two, as
    /// a maximum of two terms has. A match by chance only costs time, since the reduced problem is right for any rows.
    fn rows_followed_by(&self, index: usize) -> Option<usize> {
        let Lagrangian { graph, unknowns, .. } = &self.lagrangian;
        let nodes = graph.under(self.split.g[index].as_ref().and_then(Term::node));
        let matrices = nodes.into_iter().filter_map(|id| row_product(&graph[id].op));
        matrices.map(|matrix| matrix.shape.0).find(|rows| [*rows, 2 * rows].contains(&unknowns[index].len))
    }
}

fn is_among(players: &[Player], index: usize) -> bool {
    players.iter().any(|player| player.index == index)
}

impl Lagrangian {
    /// With each player's most gain in the place of its terms. `graph` is an extension of its own.
    fn without(&self, players: &[Player], mut graph: Graph) -> Option<Lagrangian> {
        let (mut unknowns, mut substitution) = (Vec::new(), Substitution::default());
        for (index, unknown) in self.unknowns.iter().enumerate() {
            // What is left of the Lagrangian at `p = 0` is all that does not belong to the player.
            if is_among(players, index) {
                substitution.insert(&unknown.node, Term::filled(unknown.len, 0.0));
                continue;
            }
            let node = graph.variable(unknowns.len(), unknown.side, unknown.len);
            if unknowns.len() != index {
                substitution.insert(&unknown.node, node.clone());
            }
            // The Lagrangian is no longer linear in the price of a player's sum.
            let role = match unknown.role {
                Role::Total(of) if is_among(players, of) => Role::Helper,
                Role::Total(of) => Role::Total(of - players.iter().filter(|player| player.index < of).count()),
                _ => unknown.role.clone(),
            };
            unknowns.push(Unknown { node, role, ..unknown.clone() });
        }
        let mut gains = Vec::new();
        for player in players {
            graph.span = player.unknown.span;
            let price = player.priced_simplex().map(|_| {
                // Until the substitution, its index must not be that of an unknown of the whole problem.
                let stand_in = graph.variable(self.unknowns.len() + unknowns.len(), Side::Min, 1);
                let node = graph.variable(unknowns.len(), Side::Min, 1);
                substitution.insert(&stand_in, node.clone());
                let (side, set, penalty, role) = (Side::Min, Set::FREE, Penalty::None, Role::Helper);
                unknowns.push(Unknown { side, len: 1, node, set, penalty, role, span: player.unknown.span });
                stand_in
            });
            gains.push((1.0, player.most_gain(&mut graph, price)?));
        }
        let gain = graph.sum(&gains);
        let [smooth, whole] = [&self.smooth, &self.whole].map(|root| {
            let with_gain = graph.add(root, &gain);
            substitution.apply(&mut graph, &with_gain)
        });
        Some(Lagrangian { graph, unknowns, smooth, whole })
    }
}

impl RowPlayers<'_> {
    pub fn unknowns(&self) -> impl Iterator<Item = &Unknown> {
        self.players.iter().map(|player| player.unknown)
    }

    /// Whether the model makes each strongly concave, so that the reduced problem is exact and smooth everywhere.
    pub fn are_curved(&self) -> bool {
        self.players.iter().all(Player::is_curved)
    }

    /// The reduced problem.
    pub fn compile(&self) -> Compiled {
        let mut lagrangian = self.reduced.clone();
        let split = Split::new(&mut lagrangian, &self.reduced.smooth, Side::Max);
        Compiled::new(lagrangian, &split)
    }

    fn layout(&self) -> Layout {
        self.lowered.lagrangian.layout(Side::Min).0
    }

    fn slopes(&self, player: &Player, point: &[f64]) -> Vec<f64> {
        evaluate(&self.reduced.graph, &player.slopes, &self.layout(), point)
    }

    /// For each unknown of both problems, its entries in a point of the whole one and in a point of the reduced one.
    fn shared_entries(&self) -> Vec<(Range<usize>, Range<usize>)> {
        let (unknowns, whole) = (&self.lowered.lagrangian.unknowns, self.layout());
        let kept = (0..unknowns.len()).filter(|&index| !is_among(&self.players, index));
        let entries = |(index, start): (usize, usize)| {
            (whole.offsets[index]..whole.offsets[index] + unknowns[index].len, start..start + unknowns[index].len)
        };
        kept.zip(self.reduced.layout(Side::Min).0.offsets).map(entries).collect()
    }

    /// A simplex under an entropy has been made a box with a price already. This gives that price's entry in a point of
    /// the whole problem, and the sum.
    fn written_price(&self, player: &Player) -> Option<(usize, f64)> {
        let unknowns = &self.lowered.lagrangian.unknowns;
        let price = unknowns.iter().position(|own| matches!(own.role, Role::Total(of) if of == player.index))?;
        let Set::Simplex(Simplex { total, .. }) = self.lowered.presolved.sets.get(player.index)? else { return None };
        Some((self.layout().offsets[price], total.at(0)))
    }

    /// Puts a player's best answer to its `slopes` into a point of the whole problem, and with it the right price of its
    /// sum. Gives that price if only the reduced problem has it.
    fn put_answer(&self, player: &Player, slopes: Vec<f64>, point: &mut [f64]) -> Option<f64> {
        let written = self.written_price(player);
        let price = player.answer(slopes, written.map(|(_, total)| total), &mut point[player.entries.clone()]);
        if let Some((entry, _)) = written {
            point[entry] += price;
        }
        player.priced_simplex().map(|_| price)
    }

    /// Puts all the best answers into a point of the whole problem. Gives the *shortfall*: how much more the pulled
    /// players could gain there if they were let go.
    pub fn answer(&self, point: &mut [f64]) -> f64 {
        let mut shortfall = 0.0;
        for player in &self.players {
            let slopes = self.slopes(player, point);
            let losses = player.is_pulled().then(|| mapped(&slopes, |slope| -slope));
            self.put_answer(player, slopes, point);
            if let Some(losses) = losses {
                shortfall -= player.unknown.set.lowest(&losses, &point[player.entries.clone()]);
            }
        }
        shortfall
    }

    /// Whether a point of the whole problem holds the players' best answers already.
    pub fn have_answered(&self, point: &[f64]) -> bool {
        let mut answered = point.to_vec();
        self.answer(&mut answered);
        self.players.iter().all(|player| {
            let (given, best) = (&point[player.entries.clone()], &answered[player.entries.clone()]);
            let allowed = SAME_ANSWER * largest(best);
            given.iter().zip(best).all(|(given, best)| (given - best).abs() <= allowed)
        })
    }

    /// A point of the whole problem as one of the reduced problem.
    pub fn reduce(&self, point: &[f64]) -> Vec<f64> {
        let (mut point, layout) = (point.to_vec(), self.reduced.layout(Side::Min).0);
        // Only the prices are needed of the answers, and each answer takes a pass over the rows.
        let is_priced = |player: &&Player| player.priced_simplex().is_some() || self.written_price(player).is_some();
        let price_of = |player: &Player| self.put_answer(player, self.slopes(player, &point), &mut point);
        let added_prices: Vec<f64> = self.players.iter().filter(is_priced).filter_map(price_of).collect();
        let (mut reduced, shared) = (vec![0.0; layout.len], self.shared_entries());
        layout.offsets[shared.len()..].iter().zip(added_prices).for_each(|(&entry, price)| reduced[entry] = price);
        shared.into_iter().for_each(|(from, to)| reduced[to].copy_from_slice(&point[from]));
        reduced
    }

    /// A vector of the reduced problem as one of the whole problem, with this `filling` for the players.
    pub fn expand(&self, vector: &[f64], filling: f64) -> Vec<f64> {
        let mut whole = vec![filling; self.layout().len];
        self.shared_entries().into_iter().for_each(|(to, from)| whole[to].copy_from_slice(&vector[from]));
        whole
    }

    /// By how much the two Lagrangians differ, at a point of the reduced problem and at its `whole` point.
    pub fn discrepancy(&self, reduced: &[f64], whole: &[f64]) -> f64 {
        let value =
            |own: &Lagrangian, point: &[f64]| evaluate(&own.graph, &own.whole, &own.layout(Side::Min).0, point)[0];
        (value(&self.reduced, reduced) - value(&self.lowered.lagrangian, whole)).abs()
    }
}
