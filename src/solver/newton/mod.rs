//! The Newton finish: a proximal method of multipliers whose Newton steps follow a barrier path, jointly in x and y.
//!
//! Each step solves one quasi-definite system with the saddle function's Hessian. Bounds and cones enter as stiffness
//! on its diagonal blocks, and the proximal term keeps it solvable when constraints repeat or curvature vanishes.

mod cones;
mod form;
mod point;
mod start;
mod system;

use super::session::Session;
use super::{Ending, Gradients, Iterate, scaling};
use crate::linalg::vector::{largest, norm, update};
use crate::linalg::{Budget, TooLarge};
use form::Form;
use point::{Point, Targets};
use system::System;

const MOST_STEPS: usize = 300;
/// The finish gives up after this many steps without progress.
const PATIENCE: usize = 15;
/// Steps that may follow the first point within the tolerance.
const POLISHING_STEPS: usize = 4;
/// What a step by conjugate gradients is expected to take, in products.
const EXPECTED_PRODUCTS: f64 = 1000.0;

/// A finish that is ready to run.
pub struct Plan {
    /// The cost of one step, in sparse multiply-adds.
    pub step_work: f64,
    finish: Finish,
    from: Vec<f64>,
}

struct Finish {
    form: Form,
    system: System,
    quadratic: bool,
    /// How many finishes came before: each starts differently.
    attempt: usize,
    /// The proximal weight.
    damping: f64,
    /// What the factorisation adds to it.
    padding: f64,
    /// The residual may be this many times the mean complementary product.
    neighbourhood: f64,
    /// The least fraction of that product that a step aims at.
    caution: f64,
    corrections: usize,
}

pub fn dbg_env(name: &str, default: f64) -> f64 { std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default) }

impl Plan {
    /// Gives up as soon as a step is seen to cost much more than `affordable`.
    pub fn new(session: &mut Session, from: &[f64], affordable: f64, attempt: usize) -> Option<Plan> {
        let (structure, quadratic) = (session.problem.structure().clone(), session.problem.is_quadratic());
        let (n, mut inner) = (structure.sizes().0, from.to_vec());
        let ones = vec![1.0; from.len()];
        // Curvature at a bound can be infinite, and says little about the way there.
        if !quadratic {
            structure.players[0].move_inside(&mut inner[..n], 1e-3, &ones[..n]);
            structure.players[1].move_inside(&mut inner[n..], 1e-3, &ones[n..]);
        }
        session.problem.expand_at(&inner, &mut vec![0.0; from.len()]);
        let by_products = EXPECTED_PRODUCTS * 2.0 * structure.work;
        let mut budget = Budget::new(if quadratic { 10.0 } else { 1.0 } * affordable.max(1e6));
        let hessian = session.problem.hessian(&mut budget);
        let units = match &hessian {
            Ok(lower) => scaling::equilibrate(lower, &structure, false),
            Err(TooLarge) if by_products > affordable => return None,
            Err(TooLarge) => scaling::at(session.problem, &inner).units,
        };
        let (mut form, mut system) = (Form::new(&structure, units), System::matrix_free());
        let in_cones: f64 = form.cones.iter().map(cones::Cone::stored).sum();
        let mut factorised = None;
        if let (Ok(lower), Ok(())) = (hessian, Budget::new(affordable.max(1e6)).spend(0.0, in_cones)) {
            system.set_hessian(&form, &lower);
            for cone in &mut form.cones {
                let centre = cone.identity();
                cone.scale(&centre, &centre);
            }
            let forming = if quadratic { 0.04 } else { 1.0 } * budget.spent + 20.0 * (lower.values.len() as f64 + in_cones);
            factorised = system.assemble(&form, vec![1.0; form.len()]).ok().map(|work| 3.0 * work + forming);
        }
        let step_work = factorised.unwrap_or(by_products) + 60.0 * form.len() as f64 + 4.0 * structure.work;
        let system = if factorised.is_some() { system } else { System::matrix_free() };
        let corrections = if quadratic && form.cones.is_empty() && factorised.is_some() { dbg_env("CORR", 2.0) as usize } else { 0 };
        let finish = Finish { form, system, quadratic, attempt, damping: dbg_env("DAMP", 1e-13), padding: dbg_env("PAD", 1e-9), neighbourhood: 0.0, caution: 0.0, corrections };
        Some(Plan { step_work, finish, from: from.to_vec() })
    }
}

/// Runs the finish. If it fails, gives the point that it had reached.
pub fn finish(session: &mut Session, plan: Plan) -> Result<Ending, Vec<f64>> {
    let Plan { mut finish, from: mut plain, .. } = plan;
    let Some((mut point, mut gradient)) = finish.first_point(session, &plain) else { return Err(plain) };
    let extent = 1.0 + largest(&point.z);
    let reach = (point.slacks.len() as f64 + 1.0).sqrt() / extent;
    finish.neighbourhood = 10.0 * (reach + norm(&point.residual(&finish.form, &gradient)) / point.mu(&finish.form).max(1e-300));
    let (mut iterate, mut gradients) = (Iterate::at(session.problem, &plain), Gradients::zeros(session.problem.structure()));
    let (mut records, mut idle, mut polished, mut ending) = ([f64::INFINITY; 3], 0, 0, None);
    for _ in 0..MOST_STEPS {
        ending = session.settings.cut_short();
        let Some(next) = ending.is_none().then(|| finish.step(session, &point, &gradient)).flatten() else { break };
        (point, gradient) = next;
        session.newton_steps += 1;
        finish.form.restrict(&point.z, &mut plain);
        finish.onto_sets(session, &mut plain);
        iterate.move_to(session.problem, &plain);
        gradients.compute(session.problem, &iterate);
        ending = session.check(&iterate, &gradients);
        let measures = [session.last_error, norm(&point.residual(&finish.form, &gradient)), point.mu(&finish.form)];
        if dbg_env("TRACE", 0.0) > 0.0 { eprintln!("{:3} err {:.1e} r {:.1e} mu {:.1e} z {:.1e} damp {:.0e} pad {:.0e} prod {} val {:.9e} {:?}", session.newton_steps, measures[0], measures[1], measures[2], largest(&point.z), finish.damping, finish.padding, finish.system.products, {let v=session.assessor.value; v}, {let r=session.best_residuals; format!("{:.0e} {:.0e} {:.0e}", r.primal, r.dual, r.gap)}); }
        idle += 1;
        for (record, measure) in records.iter_mut().zip(measures).filter(|(record, measure)| *measure < 0.7 * **record && *measure > 1e-22) {
            (*record, idle) = (measure, 0);
        }
        polished += usize::from(session.has_answer());
        if ending.is_some() || idle > PATIENCE || polished > POLISHING_STEPS || largest(&point.z) > 1e16 * extent {
            break;
        }
    }
    if session.has_answer() && ending != Some(Ending::Stopped) {
        snap_to_bounds(session, &mut iterate, &mut gradients);
        return Ok(Ending::Converged);
    }
    ending.ok_or(plain)
}

/// A barrier leaves the answer a hair inside its active bounds. Puts it on them, if it then still passes.
fn snap_to_bounds(session: &mut Session, iterate: &mut Iterate, gradients: &mut Gradients) {
    let (tolerance, mut point) = (session.settings.tolerance, session.best.clone());
    for snapped in [false, true] {
        iterate.move_to(session.problem, &point);
        gradients.compute(session.problem, iterate);
        let residuals = session.assessor.assess(session.problem, iterate, gradients, tolerance);
        if !snapped {
            point = session.assessor.snapped(gradients);
        } else if residuals.error() <= tolerance {
            session.keep(residuals);
        }
    }
}

impl Finish {
    /// The gradient of the extended saddle function in units.
    fn gradient(&self, session: &mut Session, z: &[f64]) -> Vec<f64> {
        let clipped: Vec<f64> = z.iter().zip(&self.form.ranges).map(|(&value, range)| range.nearest(value)).collect();
        self.gradient_anywhere(session, &clipped)
    }

    fn gradient_anywhere(&self, session: &mut Session, z: &[f64]) -> Vec<f64> {
        let (form, own) = (&self.form, self.form.units.len());
        let (point, mut gradient): (Vec<f64>, _) = (z.iter().zip(&form.units).map(|(value, unit)| value * unit).collect(), vec![0.0; form.len()]);
        session.problem.expand_at(&point, &mut gradient[..own]);
        update(&mut gradient[..own], &form.units, |slope, unit| slope * unit);
        form.extra.apply_mirrored(z, &mut gradient);
        crate::linalg::vector::axpy(&mut gradient, 1.0, &form.linear);
        (0..form.len()).filter(|&i| form.is_fixed(i)).for_each(|i| gradient[i] = 0.0);
        gradient
    }

    /// Equations hold only in the limit, and rounding can cross a bound, but a point that is tested must be in its sets.
    fn onto_sets(&self, session: &Session, point: &mut [f64]) {
        let n = session.problem.structure().sizes().0;
        for (player, offset) in session.problem.structure().players.iter().zip([0, n]) {
            for block in &player.blocks {
                let part = &mut point[offset..][block.range.clone()];
                match &block.set {
                    // In proportion, so that no entry reaches 0, where a logarithm may wait.
                    crate::prox::Set::Simplex { .. } => {
                        let weights: Vec<f64> = part.iter().map(|value| value.max(1e-300)).collect();
                        block.set.project(part, &weights);
                    }
                    crate::prox::Set::Box { .. } | crate::prox::Set::Ball1 { .. } => block.set.project(part, &[]),
                    _ => (),
                }
            }
        }
    }

    /// For each entry, how much stiffer than 1 it should be for the two players' sizes to count alike.
    fn balance(&self, z: &[f64]) -> Vec<f64> {
        let size = |sign: f64| z.iter().zip(&self.form.signs).filter(|(_, own)| **own == sign).map(|(value, _)| value * value).sum::<f64>().sqrt();
        let lim = dbg_env("BAL", 1e4);
        let weight = Some(size(-1.0) / size(1.0)).filter(|weight| weight.is_normal()).map_or(1.0, |weight| weight.clamp(1.0 / lim, lim));
        self.form.signs.iter().map(|&sign| if sign > 0.0 { weight } else { 1.0 / weight }).collect()
    }

    /// One step, with the gradient at its end. `gradient` must be the last one that was computed.
    fn step(&mut self, session: &mut Session, point: &Point, gradient: &[f64]) -> Option<(Point, Vec<f64>)> {
        for (k, cone) in self.form.cones.iter_mut().enumerate() {
            cone.scale(&point.cone_slacks[k], &point.cone_prices[k]).then_some(())?;
        }
        if !self.quadratic && !self.system.is_matrix_free() {
            self.system.set_hessian(&self.form, &session.problem.hessian(&mut Budget::ample()).ok()?);
        }
        let (residual, weights) = (point.residual(&self.form, gradient), self.balance(&point.z));
        let mut diagonal: Vec<f64> = (0..self.form.len()).map(|i| if self.form.is_fixed(i) { 1.0 } else { self.damping * weights[i] }).collect();
        point.add_stiffness(&self.form, &mut diagonal);
        self.system.assemble(&self.form, diagonal).ok()?;
        let mut solver = Solver { point, residual, rows: weights.iter().map(|weight| weight.sqrt().recip()).collect(), error: 0.0 };
        let (targets, direction) = (0..6).find_map(|_| {
            let padding: Vec<f64> = weights.iter().map(|weight| self.padding * weight).collect();
            let found = self.system.factorise(&self.form, &padding).then(|| self.predict_and_correct(session, &mut solver));
            let accurate = solver.error < dbg_env("ACC", 1e-4) || (solver.error.is_finite() && (self.padding >= 1e-6 || self.system.is_matrix_free()));
            self.padding *= if accurate && found.is_some() { 1.0 } else { 30.0 };
            found.filter(|_| accurate)
        })?;
        self.padding = (self.padding / 3.0).max(dbg_env("PAD", 1e-9));
        let apart = self.quadratic && self.system.is_linear_program();
        let lengths = point.lengths(&self.form, &direction, if self.form.cones.is_empty() && self.quadratic { 0.995 } else { 0.98 }, apart);
        if dbg_env("TRACE", 0.0) > 0.0 { eprint!("len {:.1e} {:.1e} se {:.0e} ", lengths[0], lengths[1], solver.error); }
        if self.quadratic {
            let next = point.moved(&self.form, &direction, lengths);
            let gradient = self.gradient(session, &next.z);
            return largest(&gradient).is_finite().then_some((next, gradient));
        }
        self.search_line(session, &mut solver, &targets, direction, lengths[0])
    }

    /// Mehrotra's predictor and corrector, then Gondzio's corrections while they lengthen the step.
    fn predict_and_correct(&mut self, session: &mut Session, solver: &mut Solver) -> (Targets, Point) {
        let (point, mu) = (solver.point, solver.point.mu(&self.form));
        let apart = self.quadratic && self.system.is_linear_program();
        solver.error = 0.0;
        let mut targets = point.targets(&self.form, 0.0, None);
        let guess = solver.solve(self, session, &targets, None);
        if self.form.degree() == 0 || !solver.error.is_finite() {
            return (targets, guess);
        }
        let reach = point.lengths(&self.form, &guess, 1.0, apart);
        let mut aim = mu * (point.moved(&self.form, &guess, reach).mu(&self.form) / mu).powi(3).max(self.caution).clamp(1e-4, 1.0);
        if !self.quadratic {
            aim = aim.max(norm(&solver.residual) / self.neighbourhood * 0.1).min(mu);
        }
        // After a very short predictor, its second-order term would do more harm than good.
        let trusted = reach[0].min(reach[1]) > if self.quadratic { dbg_env("TRUST", 0.0) } else { 0.1 };
        targets = point.targets(&self.form, aim, trusted.then_some(&guess));
        let mut direction = solver.solve(self, session, &targets, None);
        let mut lengths = point.lengths(&self.form, &direction, 1.0, apart);
        for _ in 0..self.corrections {
            if lengths[0].min(lengths[1]) > 0.9 {
                break;
            }
            point.even_out(&self.form, &direction, lengths.map(|length| (1.5 * length + 0.1).min(1.0)), aim, &mut targets);
            let corrected = solver.solve(self, session, &targets, None);
            let longer = point.lengths(&self.form, &corrected, 1.0, apart);
            if longer[0] * longer[1] < 1.02 * lengths[0] * lengths[1] {
                break;
            }
            (direction, lengths) = (corrected, longer);
        }
        (targets, direction)
    }

    /// Shortens a step until the gradient's nonlinearity no longer undoes it, after one try at correcting for that.
    fn search_line(&mut self, session: &mut Session, solver: &mut Solver, targets: &Targets, mut direction: Point, longest: f64) -> Option<(Point, Vec<f64>)> {
        let (point, before) = (solver.point, norm(&solver.residual));
        let mut length = longest.min(1e3 * (1.0 + largest(&point.z)) / largest(&direction.z));
        let mut uncorrected = None;
        for attempt in 0..60 {
            let next = point.moved(&self.form, &direction, [length; 2]);
            let gradient = self.gradient(session, &next.z);
            let mut residual = next.residual(&self.form, &gradient);
            let damped = 2.0 * self.damping * length * norm(&direction.z);
            if norm(&residual) <= ((1.0 - 0.1 * length) * before + damped).max(self.neighbourhood * next.mu(&self.form)) {
                let cut = length < 0.5 * longest;
                if dbg_env("TRACE", 0.0) > 0.0 { eprint!("took {length:.1e} "); }
                self.caution = if cut { 0.5 } else { 0.1 * self.caution };
                self.damping = if length < 0.05 * longest { (10.0 * self.damping).max(0.1 * before / norm(&direction.z)) } else { (0.1 * self.damping).max(1e-13) };
                return Some((next, gradient));
            }
            if attempt == 0 && largest(&residual).is_finite() && !self.system.is_matrix_free() {
                update(&mut residual, &solver.residual, |now, before| (now - (1.0 - length) * before) / length);
                let corrected = solver.solve(self, session, targets, Some(&residual));
                let its_length = point.lengths(&self.form, &corrected, 0.98, false)[0].min(length);
                if its_length > 0.5 * length {
                    uncorrected = Some((std::mem::replace(&mut direction, corrected), std::mem::replace(&mut length, its_length)));
                    continue;
                }
            }
            (direction, length) = uncorrected.take().unwrap_or((direction, length));
            length *= 0.5;
        }
        None
    }
}

/// Solves for directions from one point.
struct Solver<'a> {
    point: &'a Point,
    residual: Vec<f64>,
    rows: Vec<f64>,
    /// The worst relative residual of its solves.
    error: f64,
}

impl Solver<'_> {
    fn solve(&mut self, finish: &mut Finish, session: &mut Session, targets: &Targets, foreseen: Option<&[f64]>) -> Point {
        let (form, mut residual) = (&finish.form, self.residual.clone());
        foreseen.into_iter().for_each(|error| crate::linalg::vector::axpy(&mut residual, 1.0, error));
        let rhs = targets.rhs(form, &residual);
        // What a solve leaves goes straight into the next residual, so it must be small beside this one.
        let enough = dbg_env("ENOUGH", 1e-2) * norm(&residual).max(0.1 * self.point.mu(form) / (1.0 + largest(&self.point.z)));
        let (z, error) = finish.system.solve(session, form, &rhs, &self.rows, (enough / norm(&rhs)).clamp(1e-15, 1e-6));
        self.error = largest(&[self.error, error]);
        self.point.direction(form, targets, z)
    }
}
