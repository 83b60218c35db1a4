//! The direction of a Newton step.

use super::finish::Finish;
use super::point::{Point, Targets};
use crate::linalg::vector::{largest, norm, sum_by};
use crate::solver::session::Session;

/// What a solve leaves goes straight into the next residual, so it must be this fraction of the present one,
const FORCING: f64 = 0.03;
/// or of this fraction of the residual that the mean complementary product is worth.
const WORTH_OF_MU: f64 = 0.1;
/// The relative accuracy that is asked of a solve stays within these.
const ACCURACY: [f64; 2] = [1e-15, 1e-6];
/// Mehrotra's centring is the cube of what the predictor leaves of μ, and at least this.
const LEAST_CENTRING: f64 = 1e-4;
/// On a curved problem, μ stays above this fraction of what the residual is still worth for each pair.
const BEHIND_RESIDUAL: f64 = 0.1;
/// After a predictor shorter than this, its second-order term would do more harm than good.
const SHORT_PREDICTOR: f64 = 0.1;
/// Gondzio's corrections aim at steps this many times longer, and that much more.
const AIMED_FACTOR: f64 = 1.5;
const AIMED_ADDITION: f64 = 0.1;
/// None is tried on steps this long, and one must lengthen their product by this factor.
const LONG_ENOUGH: f64 = 0.9;
const LEAST_LENGTHENING: f64 = 1.02;

/// Solves for directions from one point.
pub struct DirectionFinder<'a> {
    pub point: &'a Point,
    pub residual: Vec<f64>,
    /// The weight of each row of a residual.
    pub row_weights: Vec<f64>,
    /// The worst relative residual of its solves.
    pub error: f64,
}

impl DirectionFinder<'_> {
    fn solve(&mut self, finish: &mut Finish, session: &mut Session, targets: &Targets) -> Point {
        let (form, residual) = (&finish.form, &self.residual);
        let rhs = targets.rhs(form, residual);
        let enough = FORCING * norm(residual).max(WORTH_OF_MU * self.point.mu(form) / (1.0 + largest(&self.point.z)));
        let tolerance = (enough / norm(&rhs)).clamp(ACCURACY[0], ACCURACY[1]);
        let (z, error) = finish.system.solve(session, form, &rhs, &self.row_weights, tolerance);
        self.error = largest(&[self.error, error]);
        self.point.direction(form, targets, z)
    }
}

impl Finish {
    /// Mehrotra's predictor and corrector, then Gondzio's corrections while they lengthen the step.
    pub fn predict_and_correct(&mut self, session: &mut Session, finder: &mut DirectionFinder) -> (Targets, Point) {
        let (point, mu, apart) = (finder.point, finder.point.mu(&self.form), self.has_two_step_lengths());
        finder.error = 0.0;
        let mut targets = point.targets(&self.form, 0.0, None);
        let predictor = finder.solve(self, session, &targets);
        if self.form.degree() == 0 || !finder.error.is_finite() {
            return (targets, predictor);
        }
        let predicted = point.lengths(&self.form, &predictor, 1.0, apart);
        let centring = (point.moved(&self.form, &predictor, predicted).mu(&self.form) / mu).powi(3);
        let mut aim = mu * centring.max(self.least_centring).clamp(LEAST_CENTRING, 1.0);
        if !self.is_quadratic {
            let worth = sum_by(predictor.z.len(), |i| (finder.residual[i] * predictor.z[i]).abs()) * predicted[0];
            aim = aim.max((BEHIND_RESIDUAL * (worth / self.form.degree() as f64)).min(mu));
        }
        let is_trusted = self.is_quadratic || (predicted[0] > SHORT_PREDICTOR && self.least_centring < 1.0);
        targets = point.targets(&self.form, aim, is_trusted.then_some(&predictor));
        let mut direction = finder.solve(self, session, &targets);
        if self.corrections == 0 {
            return (targets, direction);
        }
        let mut lengths = point.lengths(&self.form, &direction, 1.0, apart);
        for _ in 0..self.corrections {
            if lengths[0].min(lengths[1]) > LONG_ENOUGH {
                break;
            }
            let aimed = lengths.map(|length| (AIMED_FACTOR * length + AIMED_ADDITION).min(1.0));
            point.even_out(&self.form, &direction, aimed, aim, &mut targets);
            let corrected = finder.solve(self, session, &targets);
            let longer = point.lengths(&self.form, &corrected, 1.0, apart);
            if longer[0] * longer[1] < LEAST_LENGTHENING * lengths[0] * lengths[1] {
                break;
            }
            (direction, lengths) = (corrected, longer);
        }
        (targets, direction)
    }
}
