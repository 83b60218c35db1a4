//! A saddle point problem as a minimisation over one player, where the other is absent or follows from it.

use super::fold::Fold;
use crate::linalg::Weighting;
use crate::linalg::elementary::ln_1p;
use crate::linalg::vector::{axpy, copy, dot, largest, mapped, update, update2, update3};
use crate::prox::{Player, ProxSequence};
use crate::solver::problem::ClosedForm;
use crate::solver::problem::Evaluation;
use crate::solver::problem::{PlayerId, Problem};

/// A curvature under this fraction of the largest is not trusted to hold over the step that it would allow.
const FLATTEST: f64 = 1e-24;
/// A quantity under this fraction of another has lost too much to rounding to be divided by.
const HALF_THE_DIGITS: f64 = 1e-8;
/// See [`Objective::is_far`].
const FAR: f64 = 2.0;

/// How the second player is done away with.
pub enum Reduction {
    /// There is none.
    Uncoupled,
    Folded(Fold),
    ClosedForm(ClosedForm),
}

impl Reduction {
    pub fn find(problem: &dyn Problem) -> Option<Reduction> {
        let (structure, (n, m)) = (problem.structure(), problem.structure().sizes());
        if n == 0 || m == 0 {
            return (n > 0).then_some(Reduction::Uncoupled);
        }
        let folded = (structure.bilinear && !structure.has_k).then(|| Fold::find(problem)).flatten();
        let enters_linearly =
            |&player: &PlayerId| if player == PlayerId::X { structure.bilinear } else { structure.linear_in_dual };
        let larger_first = if n >= m { [PlayerId::X, PlayerId::Y] } else { [PlayerId::Y, PlayerId::X] };
        let closed_form = || {
            larger_first
                .into_iter()
                .filter(enters_linearly)
                .find_map(|player| ClosedForm::new(problem, player, problem.separable_terms(player)?))
        };
        folded.map(Reduction::Folded).or_else(|| closed_form().map(Reduction::ClosedForm))
    }

    /// For another problem, in which a linear player who enters linearly has these `curvatures`.
    pub fn smoothed(problem: &dyn Problem, player: PlayerId, curvatures: &[f64]) -> Option<Reduction> {
        let mut terms = problem.separable_terms(player).filter(|terms| largest(&terms.curvatures) == 0.0)?;
        terms.curvatures.copy_from_slice(curvatures);
        ClosedForm::new(problem, player, terms).map(Reduction::ClosedForm)
    }

    /// The player who is left.
    pub fn kept(&self) -> PlayerId {
        if let Reduction::ClosedForm(form) = self { form.player.other() } else { PlayerId::X }
    }
}

/// A smooth function plus the kept player's own `terms`.
pub struct Objective {
    pub reduction: Reduction,
    pub terms: Player,
    proxes: ProxSequence,
    /// The reciprocals of the Hessian's diagonal.
    pub metric: Vec<f64>,
    /// The other player's answer to the last point.
    response: Vec<f64>,
    /// Room for the slopes that it answers, and for the image of x.
    slopes: Vec<f64>,
    image: Vec<f64>,
    /// Where x is a response under an entropy, the gradient if that were 0.
    offsets: Vec<f64>,
}

impl Objective {
    /// At a `point` that holds both players.
    pub fn new(problem: &mut dyn Problem, reduction: Reduction, point: &[f64]) -> Self {
        let (structure, kept) = (problem.structure(), reduction.kept());
        let (own, given) = (&point[structure.entries(kept)], &point[structure.entries(kept.other())]);
        let mut objective = Objective {
            terms: structure.player(kept).clone(),
            proxes: ProxSequence::default(),
            metric: Vec::new(),
            slopes: vec![0.0; given.len()],
            image: vec![0.0; if kept == PlayerId::X { structure.image_len } else { 0 }],
            offsets: Vec::new(),
            response: given.to_vec(),
            reduction,
        };
        let mut gradient = vec![0.0; own.len()];
        if let Reduction::ClosedForm(form) = &objective.reduction {
            if form.player == PlayerId::X && form.temperature().is_some() {
                problem.coupling_at(&objective.slopes, &mut gradient);
                objective.offsets = mapped(&gradient, |g| -g);
            }
            objective.gradient(problem, own, &mut gradient);
        }
        objective.find_metric(problem, own, &gradient);
        objective.weigh_anchors(problem, own, given);
        objective
    }

    /// Whether the smooth part is a quadratic function.
    pub fn is_quadratic(&self, problem: &dyn Problem) -> bool {
        problem.is_quadratic() && !matches!(&self.reduction, Reduction::ClosedForm(form) if !form.is_affine())
    }

    /// Writes the gradient of the smooth part.
    pub fn gradient(&mut self, problem: &mut dyn Problem, at: &[f64], out: &mut [f64]) {
        let Objective { reduction, response, slopes, image, .. } = self;
        if let Reduction::ClosedForm(form @ ClosedForm { player: PlayerId::X, .. }) = &*reduction {
            copy(slopes, &form.slopes);
            problem.add_coupling_gradient(&[], at, slopes);
            form.respond(slopes, response);
            // g is affine, and y maximises, so the gradient to go down is `∇k(y) - g(x)`.
            problem.coupling_at(response, out);
            problem.subtract_k_gradient(at, out);
            return update(out, at, |slope, _| -slope);
        }
        if matches!(reduction, Reduction::Uncoupled) && problem.smooth_gradient_in_one_pass(at, out) {
            return;
        }
        copy(&mut image[..at.len()], at);
        problem.lift(image);
        problem.smooth_gradient(image, out);
        if let Reduction::ClosedForm(form) = reduction {
            problem.coupling(image, response, slopes);
            update(slopes, &form.slopes, |g, own| own - g);
            form.respond(slopes, response);
            problem.add_coupling_gradient(image, response, out);
        }
    }

    /// The proximal map of all that is not smooth, in place.
    pub fn prox(&mut self, point: &mut [f64], step: f64) {
        self.proxes.prox(&self.terms, point, step, &self.metric);
        if let Reduction::Folded(fold) = &self.reduction {
            fold.prox(point, step, &mut self.response);
        }
    }

    /// Both players' point. `own` must be the result of the last proximal map.
    pub fn whole_point(&mut self, problem: &mut dyn Problem, own: &[f64]) -> Vec<f64> {
        if matches!(self.reduction, Reduction::ClosedForm(_)) {
            self.gradient(problem, own, &mut vec![0.0; own.len()]);
        }
        self.joined(own, &self.response)
    }

    /// For an x in closed form and a y with no terms but its sets: the evaluation at `y` and its response, made without
    /// an image.
    pub fn evaluate_response(&mut self, problem: &mut dyn Problem, y: &[f64]) -> Option<Evaluation> {
        let (n, mut slope) = (self.response.len(), vec![0.0; self.response.len() + y.len()]);
        self.gradient(problem, y, &mut slope[n..]);
        let Reduction::ClosedForm(form) = &self.reduction else { return None };
        slope[..n].copy_from_slice(&self.slopes);
        form.add_slopes_of_squares(&self.response, &mut slope[..n]);
        let own = form.own_terms(&self.response).0;
        let value = own + problem.structure().players[0].penalty(&self.response) - dot(&slope[n..], y);
        Some(Evaluation { point: self.joined(y, &self.response), remainders: Vec::new(), slope, value })
    }

    fn joined(&self, own: &[f64], other: &[f64]) -> Vec<f64> {
        if self.reduction.kept() == PlayerId::X { [own, other].concat() } else { [other, own].concat() }
    }

    /// Takes the metric from the Hessian's diagonal at the point of the last `gradient`.
    pub fn find_metric(&mut self, problem: &mut dyn Problem, own: &[f64], gradient: &[f64]) {
        let (structure, kept) = (problem.structure(), self.reduction.kept());
        let (entries, bends_itself) = (structure.entries(kept), kept == PlayerId::X || structure.has_k);
        if bends_itself {
            let point = self.joined(own, &self.response);
            problem.expand_at(&point, false, &mut vec![0.0; point.len()]);
        }
        let mut diagonal =
            if bends_itself { problem.curvatures()[entries.clone()].to_vec() } else { vec![0.0; own.len()] };
        if let Reduction::ClosedForm(form) = &self.reduction {
            let sensitivities = form.sensitivities(&self.response);
            let of_response = match form.player {
                PlayerId::X => problem.coupling_product(Weighting::Squared, &sensitivities),
                PlayerId::Y => {
                    problem.coupling_squares(&self.joined(&vec![0.0; own.len()], &sensitivities))[entries].to_vec()
                }
            };
            axpy(&mut diagonal, 1.0, &of_response);
            if let Some(temperature) = form.temperature() {
                self.offsets.resize(own.len(), f64::NAN);
                update2(&mut diagonal, gradient, &self.offsets, |curvature, slope, offset| {
                    secant_of_exponential(curvature, slope, offset, temperature)
                });
            }
        }
        self.metric = reciprocals(diagonal, &self.terms);
        if let Reduction::Folded(fold) = &mut self.reduction {
            fold.adopt(&mut self.metric);
        }
    }

    fn weigh_anchors(&mut self, problem: &mut dyn Problem, own: &[f64], centres: &[f64]) {
        if matches!(&self.reduction, Reduction::ClosedForm(form) if form.needs_anchor_weights()) {
            let point = self.joined(own, centres);
            problem.expand_at(&point, false, &mut vec![0.0; point.len()]);
            let squares = problem.coupling_squares(&self.joined(&self.metric, &vec![0.0; centres.len()]));
            if let Reduction::ClosedForm(form) = &mut self.reduction {
                form.weigh_anchors(&squares[problem.structure().entries(form.player)], centres);
            }
        }
    }

    /// Whether a step by the metric would multiply some sum of exponentials by more than `exp(FAR)`. No quadratic model then
    /// holds beyond that one step.
    pub fn is_far(&self, gradient: &[f64]) -> bool {
        let Reduction::ClosedForm(form) = &self.reduction else { return false };
        let is_long = |temperature: f64| {
            gradient.iter().zip(&self.metric).any(|(slope, step)| (slope * step).abs() > FAR * temperature)
        };
        form.player == PlayerId::X && form.temperature().is_some_and(is_long)
    }

    /// See [`ClosedForm::anchor_residual`].
    pub fn anchor_residual(&self) -> f64 {
        if let Reduction::ClosedForm(form) = &self.reduction { form.anchor_residual(&self.response) } else { 0.0 }
    }

    pub fn move_anchors(&mut self) {
        if let Reduction::ClosedForm(form) = &mut self.reduction {
            form.move_anchors(&self.response);
        }
    }

    /// Units for both players in which the Hessian's diagonal is about 1.
    pub fn units(&self, problem: &dyn Problem) -> Vec<f64> {
        let other = match &self.reduction {
            Reduction::Uncoupled => Vec::new(),
            Reduction::Folded(fold) => fold.dual_metric.clone(),
            Reduction::ClosedForm(form) => form.metric(&self.response, problem.structure().player(form.player)),
        };
        mapped(&self.joined(&self.metric, &other), f64::sqrt)
    }

    /// Writes `from - step * metric * gradient`.
    pub fn step_from(&self, from: &[f64], step: f64, gradient: &[f64], out: &mut [f64]) {
        update3(out, from, &self.metric, gradient, |_, z, metric, slope| z - step * metric * slope);
    }
}

/// A `slope` that is an `offset` plus a sum of exponentials reaches 0 in a step that is the logarithm of their ratio, as
/// in Sinkhorn's method. This is the curvature that gives that step. Far from it, the local `curvature` says little.
fn secant_of_exponential(curvature: f64, slope: f64, offset: f64, temperature: f64) -> f64 {
    let (sum, growth) = (slope - offset, (slope / (temperature * curvature)).abs().min(f64::MAX));
    // Exponentials that cancel, or that are lost in the offset's rounding, are taken to have weights of 1.
    let is_plain_sum =
        sum * offset < 0.0 && 2.0 * sum.abs() >= temperature * curvature && sum.abs() >= HALF_THE_DIGITS * offset.abs();
    let step = if is_plain_sum { (-sum / offset).ln() * sum / curvature } else { temperature * ln_1p(growth) };
    if growth > HALF_THE_DIGITS { (slope / step).abs() } else { curvature }
}

/// A metric that the `terms` can be scaled by. An entry without curvature gets the mean of the others'.
fn reciprocals(mut diagonal: Vec<f64>, terms: &Player) -> Vec<f64> {
    let finite = || diagonal.iter().copied().filter(|curvature| curvature.is_normal());
    let (sum, most, count) =
        finite().fold((0.0, 0.0f64, 0.0), |(sum, most, count), q| (sum + q, most.max(q), count + 1.0));
    let mean = if count > 0.0 { sum / count } else { 1.0 };
    diagonal.iter_mut().for_each(|q| *q = if q.is_normal() { q.max(FLATTEST * most) } else { mean });
    terms.conform(&mut diagonal);
    mapped(&diagonal, f64::recip)
}
