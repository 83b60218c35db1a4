//! A player whose own terms are separable and strongly convex answers any slope `s` with one point,
//! `argmin f(z) + Σ q z² / 2 + <c + s, z>`, which a proximal map gives.

use super::interface::{Problem, SeparableTerms};
use super::structure::PlayerId;
use crate::linalg::vector::{mapped, sums, update, update2};
use crate::prox::{Block, Penalty, Player, Profile};

/// So many entries may lack curvature, as the intercepts of a classifier do, if they are also few beside the rest.
const MOST_ANCHORED: usize = 32;
const MOST_ANCHORED_SHARE: f64 = 0.1;
/// Each of those adds an eigenvalue of this size to the other player's Hessian, whose diagonal is 1. A larger one
/// needs fewer moves of the anchors, and more iterations between them.
const ANCHOR_EIGENVALUE: f64 = 100.0;

/// A proximal term `weight (z - centre)² / 2` on an entry without curvature. Moving the centre to the entry, again and
/// again, is the method of multipliers.
struct Anchor {
    entry: usize,
    weight: f64,
    centre: f64,
}

pub struct ClosedForm {
    pub player: PlayerId,
    /// With the weights of an entropy, for a block that has no other curvature.
    blocks: Vec<(Block, Option<Profile>)>,
    constant: f64,
    /// `c`, with what the anchors add.
    pub slopes: Vec<f64>,
    /// `1 / q`. It is 0 under an entropy, and for an anchor that has no weight yet.
    inverse_curvatures: Vec<f64>,
    anchors: Vec<Anchor>,
}

impl ClosedForm {
    /// For a player with these terms, who must enter the coupling linearly.
    pub fn new(
        problem: &dyn Problem,
        player: PlayerId,
        SeparableTerms { constant, curvatures, slopes }: SeparableTerms,
    ) -> Option<Self> {
        let (mut blocks, mut anchors) = (Vec::new(), Vec::new());
        for block in &problem.structure().player(player).blocks {
            let own = &curvatures[block.range.clone()];
            if !own.iter().all(|q| (0.0..f64::INFINITY).contains(q)) {
                return None;
            }
            let is_positive = |weights: &Profile| (0..own.len()).all(|i| weights.at(i) > 0.0 && own[i] == 0.0);
            let entropy = block.penalty.entropy_weights().filter(is_positive);
            if !block.set.is_box() {
                let mut conformed = own.to_vec();
                block.set.conform(&mut conformed);
                if conformed != own || own.contains(&0.0) {
                    return None;
                }
            } else if entropy.is_none() {
                let flat = block.range.clone().filter(|&entry| curvatures[entry] == 0.0).take(MOST_ANCHORED + 1);
                anchors.extend(flat.map(|entry| Anchor { entry, weight: 0.0, centre: 0.0 }));
            }
            blocks.push((block.clone(), entropy));
        }
        if anchors.len() > MOST_ANCHORED.min((MOST_ANCHORED_SHARE * slopes.len() as f64) as usize) {
            return None;
        }
        let inverse_curvatures = mapped(&curvatures, |q| if q > 0.0 { 1.0 / q } else { 0.0 });
        Some(ClosedForm { player, blocks, constant, slopes, inverse_curvatures, anchors })
    }

    /// Writes the player's best point against these whole `slopes`, which include its own.
    pub fn respond(&self, slopes: &[f64], out: &mut [f64]) {
        for (block, entropy) in &self.blocks {
            let range = block.range.clone();
            let (slopes, out, steps) =
                (&slopes[range.clone()], &mut out[range.clone()], &self.inverse_curvatures[range]);
            if let Some(weights) = entropy {
                block.minimise_entropy(weights, slopes, out);
            } else {
                update2(out, slopes, steps, |_, slope, step| -slope * step);
                block.prox(out, 1.0, steps);
            }
        }
    }

    /// The best x against `y`, for a form of x.
    pub fn best_response(&self, problem: &mut dyn Problem, y: &[f64]) -> Vec<f64> {
        let (mut slopes, mut response) = (self.slopes.clone(), vec![0.0; self.slopes.len()]);
        problem.add_coupling_gradient(&[], y, &mut slopes);
        self.respond(&slopes, &mut response);
        response
    }

    /// The [sensitivities](Self::sensitivities), with 0 where a bound or a kink holds the entry. Nothing, if a set ties
    /// entries together.
    pub fn rates_off_bounds(&self, response: &[f64]) -> Option<Vec<f64>> {
        let mut rates = self.sensitivities(response);
        for (block, entropy) in &self.blocks {
            let has_kink = matches!(block.penalty, Penalty::Kink { .. });
            if !block.set.is_box() || (block.penalty.is_smooth() && entropy.is_none()) {
                return None;
            }
            for (k, i) in block.range.clone().enumerate() {
                let range = block.set.range(k);
                if response[i] == range.lo || response[i] == range.hi || (has_kink && response[i] == 0.0) {
                    rates[i] = 0.0;
                }
            }
        }
        Some(rates)
    }

    /// How far each entry of a `response` moves for a unit change of its slope, if no bound holds it. Anchored entries
    /// are left out.
    pub fn sensitivities(&self, response: &[f64]) -> Vec<f64> {
        let mut sensitivities = self.inverse_curvatures.clone();
        for (block, weights) in self.entropies() {
            weights.update(&mut sensitivities[block.range.clone()], &response[block.range.clone()], |_, z, w| z / w);
        }
        self.anchors.iter().for_each(|anchor| sensitivities[anchor.entry] = 0.0);
        sensitivities
    }

    fn entropies(&self) -> impl Iterator<Item = (&Block, &Profile)> {
        self.blocks.iter().filter_map(|(block, entropy)| Some((block, entropy.as_ref()?)))
    }

    /// The change of slope that multiplies a response by e, if some response is an exponential.
    pub fn temperature(&self) -> Option<f64> {
        self.entropies().map(|(_, weights)| weights.at(0)).reduce(f64::min)
    }

    /// Whether the response is an affine function of the slopes.
    pub fn is_affine(&self) -> bool {
        self.blocks.iter().all(|(block, _)| block.is_free())
    }

    /// Whether a response is the player's best, with no anchor in its way.
    pub fn is_exact(&self) -> bool {
        self.anchors.is_empty()
    }

    /// The value of the smooth terms at a `response`, and the sum of their magnitudes.
    pub fn own_terms(&self, response: &[f64]) -> (f64, f64) {
        let [value, size] = sums([response, &self.slopes, &self.inverse_curvatures], |[z, slope, step]| {
            let square = if step > 0.0 { z * z / step } else { 0.0 };
            [slope * z + 0.5 * square, (slope * z).abs() + square]
        });
        (self.constant + value, self.constant.abs() + size)
    }

    /// Adds the slopes of the squares at a `response`.
    pub fn add_slopes_of_squares(&self, response: &[f64], out: &mut [f64]) {
        update2(out, response, &self.inverse_curvatures, |sum, z, step| if step > 0.0 { sum + z / step } else { sum });
    }

    pub fn needs_anchor_weights(&self) -> bool {
        self.anchors.iter().any(|anchor| anchor.weight == 0.0)
    }

    /// `columns` has the squared length of each entry's column of the coupling, in the other player's metric.
    pub fn weigh_anchors(&mut self, columns: &[f64], centres: &[f64]) {
        for anchor in &mut self.anchors {
            anchor.weight = Some(columns[anchor.entry] / ANCHOR_EIGENVALUE).filter(|w| w.is_normal()).unwrap_or(1.0);
            self.inverse_curvatures[anchor.entry] = anchor.weight.recip();
        }
        self.move_anchors(centres);
    }

    /// How much moving the anchors to a `response` would change the other player's gradient, in that player's metric.
    pub fn anchor_residual(&self, response: &[f64]) -> f64 {
        let squared = |anchor: &Anchor| anchor.weight * (response[anchor.entry] - anchor.centre).powi(2);
        (ANCHOR_EIGENVALUE * self.anchors.iter().map(squared).sum::<f64>()).sqrt()
    }

    pub fn move_anchors(&mut self, response: &[f64]) {
        for anchor in &mut self.anchors {
            self.slopes[anchor.entry] -= anchor.weight * (response[anchor.entry] - anchor.centre);
            anchor.centre = response[anchor.entry];
        }
    }

    /// The squares of the player's units at a `response`.
    pub fn metric(&self, response: &[f64], terms: &Player) -> Vec<f64> {
        let mut metric = self.sensitivities(response);
        self.anchors.iter().for_each(|anchor| metric[anchor.entry] = anchor.weight.recip());
        update(&mut metric, response, |step, _| step.max(f64::MIN_POSITIVE.sqrt()));
        terms.conform(&mut metric);
        metric
    }
}
