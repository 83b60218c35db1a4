//! One unknown of y with entries for each row, and its best answer to x.

use super::gain;
use crate::atoms::{self, Atom, Interval, Reduction};
use crate::graph::{Graph, Side, Term};
use crate::linalg::vector::{dot, mapped, norm, update};
use crate::lower::entrywise::separable_terms;
use crate::lower::{Lowered, Unknown};
use crate::prox::sets::{Ball, Simplex};
use crate::prox::{Penalty, Profile, Set};
use crate::tape::evaluate;
use std::ops::Range;

/// What makes the player's best answer unique.
enum Curvature {
    /// It pays `Σ q p² / 2`, with these `q`.
    Squares(Vec<f64>),
    /// It pays `w Σ p ln p`.
    Entropy(f64),
    /// It pays nothing in the model, and is made to pay `Σ q (p − centre)² / 2`.
    Pull { curvatures: Vec<f64>, centre: Vec<f64> },
    /// It pays nothing, but its set is round.
    Ball(Ball),
}

pub struct Player<'a> {
    /// Its place among the unknowns.
    pub index: usize,
    pub unknown: &'a Unknown,
    /// Its entries in a point of the whole problem.
    pub entries: Range<usize>,
    /// `s(x)`.
    pub slopes: Term,
    curvature: Curvature,
}

impl<'a> Player<'a> {
    /// Nothing, if its best answer has no closed form. A player that needs a pull is pulled towards `point`.
    pub fn new(lowered: &'a Lowered, graph: &mut Graph, index: usize, point: &[f64], softness: f64) -> Option<Self> {
        let (unknown, layout) = (&lowered.lagrangian.unknowns[index], lowered.lagrangian.layout(Side::Min).0);
        let (entries, k) = (layout.offsets[index]..layout.offsets[index] + unknown.len, graph.id(&lowered.split.k));
        let terms = separable_terms(graph, k, &layout, entries.clone())?;
        graph.span = unknown.span;
        let slopes = graph.subtract(lowered.split.g[index].as_ref()?, &terms.slopes.into());
        let is_linear = terms.curvatures.iter().all(|&q| q == 0.0);
        let curvature = match (&unknown.penalty, unknown.penalty.entropy_weights(), &unknown.set) {
            (Penalty::None, _, Set::Ball(ball)) if is_linear && ball.width == unknown.len => {
                Curvature::Ball(ball.clone())
            }
            (Penalty::None, ..) if is_linear => {
                let curvatures = pull(&unknown.set, &evaluate(graph, &slopes, &layout, point), softness)?;
                Curvature::Pull { curvatures, centre: point[entries.clone()].to_vec() }
            }
            (Penalty::None, ..) if terms.curvatures.iter().all(|q| q.is_normal() && *q > 0.0) => {
                Curvature::Squares(terms.curvatures)
            }
            (_, Some(Profile::Uniform(weight)), _) if weight > 0.0 && is_linear => Curvature::Entropy(weight),
            _ => return None,
        };
        Some(Player { index, unknown, entries, slopes, curvature })
    }

    /// Whether the model itself makes it strongly concave.
    pub fn is_curved(&self) -> bool {
        matches!(self.curvature, Curvature::Squares(_) | Curvature::Entropy(_))
    }

    /// Its set, if that is one simplex. A simplex is a box whose sum has a price, which is one more unknown of x.
    pub fn priced_simplex(&self) -> Option<&Simplex> {
        let Set::Simplex(simplex) = &self.unknown.set else { return None };
        (simplex.width == self.unknown.len).then_some(simplex)
    }

    /// The most that it gains against x, and against the `price` of its simplex.
    pub fn most_gain(&self, graph: &mut Graph, price: Option<Term>) -> Option<Term> {
        let (set, len, mut slopes) = (&self.unknown.set, self.unknown.len, self.slopes.clone());
        let mut parts = Vec::new();
        let mut simplex_range = None;
        if let Some((Simplex { total, cap, .. }, price)) = self.priced_simplex().zip(price) {
            let prices = graph.repeat(&price, len, 1);
            slopes = graph.subtract(&slopes, &prices);
            parts.push((total.at(0), price));
            simplex_range = Some(Interval::new(0.0, if cap.at(0) < total.at(0) { cap.at(0) } else { f64::INFINITY }));
        }
        if let Curvature::Pull { curvatures, centre } = &self.curvature {
            let towards_centre = Vec::from_iter(curvatures.iter().zip(centre).map(|(q, centre)| q * centre));
            parts.push((-0.5, Term::filled(1, dot(&towards_centre, centre))));
            slopes = graph.add(&slopes, &towards_centre.into());
        }
        let range = |i: usize| simplex_range.unwrap_or_else(|| set.range(i));
        let is_box = set.is_box() || simplex_range.is_some();
        let gain = match &self.curvature {
            Curvature::Ball(ball) => gain::in_ball(graph, &slopes, ball),
            Curvature::Entropy(weight) if is_box && (0..len).all(|i| range(i) == Interval::NON_NEGATIVE) => {
                gain::under_entropy(graph, &slopes, *weight)
            }
            Curvature::Squares(curvatures) | Curvature::Pull { curvatures, .. } if is_box => {
                gain::under_squares(graph, &slopes, curvatures, range)?
            }
            Curvature::Squares(curvatures) | Curvature::Pull { curvatures, .. } if is_in_pairs(set) => {
                gain::in_pairs(graph, &slopes, curvatures)?
            }
            _ => return None,
        };
        parts.push((1.0, gain));
        Some(graph.sum(&parts))
    }

    /// Writes its `best` answer to these slopes, and gives the price of its sum at that answer. `total` is the sum that
    /// an unknown of the whole problem holds it to.
    pub fn answer(&self, mut slopes: Vec<f64>, total: Option<f64>, best: &mut [f64]) -> f64 {
        if let Curvature::Pull { curvatures, centre } = &self.curvature {
            slopes.iter_mut().zip(curvatures).zip(centre).for_each(|((slope, q), centre)| *slope += q * centre);
        }
        match &self.curvature {
            Curvature::Squares(curvatures) | Curvature::Pull { curvatures, .. } => {
                let (set, steps) = (&self.unknown.set, mapped(curvatures, f64::recip));
                best.copy_from_slice(&slopes);
                update(best, &steps, |slope, step| slope * step);
                set.project(best, &steps);
                // An entry between its bounds has no slope left but the price.
                let room = |&i: &usize| best[i].min(set.range(i).hi - best[i]);
                let roomiest =
                    self.priced_simplex().and_then(|_| (0..best.len()).max_by(|a, b| room(a).total_cmp(&room(b))));
                roomiest.map_or(0.0, |i| slopes[i] - curvatures[i] * best[i])
            }
            Curvature::Entropy(weight) => {
                let mut exponents = mapped(&slopes, |slope| slope / weight - 1.0);
                let total = total.or(self.priced_simplex().map(|simplex| simplex.total.at(0)));
                let excess = total.map_or(0.0, |total| Reduction::LogSumExp.value(&exponents) - total.ln());
                exponents.iter_mut().for_each(|exponent| *exponent -= excess);
                Atom::from(&atoms::EXP).values(&exponents, best);
                weight * excess
            }
            Curvature::Ball(Ball { centre, radius, .. }) => {
                let stretch = radius.at(0) / norm(&slopes).max(f64::MIN_POSITIVE);
                best.iter_mut().zip(slopes).enumerate().for_each(|(i, (best, slope))| {
                    *best = centre.at(i) + if slope == 0.0 { 0.0 } else { stretch * slope };
                });
                0.0
            }
        }
    }

    pub fn is_pulled(&self) -> bool {
        matches!(self.curvature, Curvature::Pull { .. })
    }
}

/// Whether the set is that of a maximum of two arguments.
fn is_in_pairs(set: &Set) -> bool {
    matches!(set, Set::Simplex(Simplex { width: 2, total: Profile::Uniform(1.0), cap: Profile::Uniform(1.0..) }))
}

/// The curvatures at which `softness` times a typical slope moves an entry across its range. Nothing, for a player that
/// is unbounded, or that can put all its weight on one row: its gain is not a sum over many rows.
fn pull(set: &Set, slopes: &[f64], softness: f64) -> Option<Vec<f64>> {
    let shares_weight = matches!(set, Set::Simplex(Simplex { total, cap, .. }) if cap.at(0) < total.at(0));
    if !(set.is_box() || is_in_pairs(set) || shares_weight) {
        return None;
    }
    let mean_slope = slopes.iter().map(|slope| slope.abs()).sum::<f64>() / slopes.len() as f64;
    // Without slopes any pull will do, since the next one is sized from its answer.
    let reach = softness * if mean_slope == 0.0 { 1.0 } else { mean_slope };
    let curvature = |range: Interval| if range.lo == range.hi { 1.0 } else { reach / (range.hi - range.lo) };
    (0..slopes.len()).map(|i| Some(curvature(set.range(i))).filter(|q| q.is_normal())).collect()
}
