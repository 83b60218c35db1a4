//! The Newton finish: a proximal method of multipliers whose Newton steps follow a barrier path, jointly in x and y.
//!
//! Each step solves one quasi-definite system with the saddle function's Hessian. Bounds and cones enter as stiffness
//! on its diagonal blocks, and the proximal term keeps it solvable when constraints repeat or curvature vanishes.

mod cones;
mod direction;
mod form;
mod point;
mod search;
mod start;
mod system;
mod tactics;
mod wide_system;

pub use tactics::{Arithmetic, Origin, TACTICS, Tactic};

use super::session::Session;
use super::verdict::Evaluation;
use super::{Ending, scaling};
use crate::linalg::vector::{largest, norm, update};
use crate::linalg::wide::{self, Wide, joined, narrowed, wide, widened};
use crate::linalg::{Budget, TooLarge};
use crate::prox::Set;
use direction::Solver;
use form::Form;
use point::Point;
use system::System;
use wide_system::WideSystem;

const MOST_STEPS: usize = 300;
/// Steps that follow the first answer, to polish it and to see whether it holds: as many as [`POLISHING_WORK`] pays
/// for, within these limits.
const POLISHING_STEPS: [f64; 2] = [2.0, 8.0];
const POLISHING_WORK: f64 = 3e7;
/// A finish that fails with residuals under this has probably found which bounds hold.
const WORTH_POLISHING: f64 = 1e-3;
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
    arithmetic: Arithmetic,
    tactic: Tactic,
    /// The proximal weight.
    damping: f64,
    /// What the factorisation adds to it.
    padding: f64,
    /// The least fraction of the mean complementary product that a step aims at.
    caution: f64,
    corrections: usize,
}

impl Plan {
    /// Gives up as soon as a step is seen to cost much more than `affordable`.
    pub fn new(session: &mut Session, from: &[f64], units: &[f64], affordable: f64, tactic: Tactic) -> Option<Plan> {
        let (structure, quadratic) = (session.problem.structure().clone(), session.problem.is_quadratic());
        let (n, mut inner) = (structure.sizes().0, from.to_vec());
        // A root's slope at a bound is infinite.
        if !quadratic {
            structure.players[0].move_inside(&mut inner[..n], 1e-3, &units[..n]);
            structure.players[1].move_inside(&mut inner[n..], 1e-3, &units[n..]);
        }
        let penalised =
            structure.players.iter().flat_map(|player| &player.blocks).any(|block| block.penalty.is_smooth());
        // Units that owe nothing to those of the run, which may be why it strayed.
        let fresh = (tactic.origin == Origin::Start).then(|| scaling::at(session.problem, &inner, affordable).units);
        session.problem.expand_at(&inner, true, &mut vec![0.0; from.len()]);
        let by_products = EXPECTED_PRODUCTS * 2.0 * structure.work;
        let mut budget = Budget::new(if quadratic { 10.0 } else { 1.0 } * affordable.max(1e6));
        let hessian = session.problem.hessian(&mut budget);
        let units = match (&hessian, fresh) {
            (Err(TooLarge), _) if by_products > affordable => return None,
            (_, Some(units)) => units,
            (Ok(lower), _) if !penalised => scaling::equilibrate(lower, Some(&structure), None),
            _ => scaling::at(session.problem, &inner, 0.0).units,
        };
        session.problem.expand_at(&inner, true, &mut vec![0.0; from.len()]);
        let (mut form, mut system) = (Form::new(&structure, units), System::matrix_free());
        let in_cones: f64 = form.cones.iter().map(cones::Cone::stored).sum();
        let mut factorised = None;
        if let (Ok(lower), Ok(())) = (hessian, Budget::new(affordable.max(1e6)).spend(0.0, in_cones)) {
            system.set_hessian(&form, &lower);
            for cone in &mut form.cones {
                let centre = cone.identity();
                cone.scale(&centre, &centre);
            }
            let forming =
                if quadratic { 0.04 } else { 1.0 } * budget.spent + 20.0 * (lower.values.len() as f64 + in_cones);
            factorised = system.assemble(&form, vec![1.0; form.len()]).ok().map(|work| 3.0 * work + forming);
        }
        let step_work = factorised.unwrap_or(by_products) + 60.0 * form.len() as f64 + 4.0 * structure.work;
        let system = if factorised.is_some() { system } else { System::matrix_free() };
        let corrections = if quadratic && form.cones.is_empty() && factorised.is_some() { 2 } else { 0 };
        let finish = Finish {
            form,
            system,
            quadratic,
            tactic,
            arithmetic: Arithmetic::Double,
            damping: Arithmetic::Double.least_damping(),
            padding: Arithmetic::Double.least_padding(),
            caution: 0.0,
            corrections,
        };
        Some(Plan { step_work, finish, from: from.to_vec() })
    }

    /// Switches to wide arithmetic, if a step then costs no more than `affordable`. Call it straight after
    /// [`new`](Self::new), which has chosen the point of the Hessian.
    pub fn widen(&mut self, session: &mut Session, affordable: f64) {
        let (finish, mut budget) = (&mut self.finish, Budget::new(affordable));
        if self.step_work + finish.system.wide_work() > affordable {
            return;
        }
        let Ok(hessian) = session.problem.precise_hessian(&mut budget) else { return };
        finish.system.wide.insert(WideSystem::default()).set_hessian(&finish.form, &hessian);
        finish.arithmetic = Arithmetic::Wide;
        (finish.damping, finish.padding) = (finish.arithmetic.least_damping(), finish.arithmetic.least_padding());
    }
}

/// Runs the finish. If it fails, gives the point that it had reached.
pub fn finish(session: &mut Session, plan: Plan) -> Result<Ending, Vec<f64>> {
    let Plan { mut finish, from: mut plain, step_work } = plan;
    let most_polished = (POLISHING_WORK / step_work).clamp(POLISHING_STEPS[0], POLISHING_STEPS[1]) as usize;
    let Some((mut point, mut gradient)) = finish.first_point(session, &plain) else { return Err(plain) };
    let extent = 1.0 + largest(&point.z);
    let (mut records, mut idle, mut polished, mut ending) = ([f64::INFINITY; 3], 0, 0, None);
    let mut nearest: Option<(f64, Evaluation)> = None;
    for _ in 0..MOST_STEPS {
        ending = session.settings.cut_short();
        let Some(next) = ending.is_none().then(|| finish.step(session, &point, &gradient)).flatten() else { break };
        session.newton_steps += 1;
        let evaluation = finish.evaluate(session, &next);
        ending = session.check_finish(evaluation);
        (gradient, point) = (finish.gradient(session, &next.z, &next.remainders), next);
        if !largest(&gradient).is_finite() {
            break;
        }
        plain.clone_from(&session.checked.point);
        if nearest.as_ref().is_none_or(|(error, _)| session.last.error() <= *error) {
            nearest = Some((session.last.error(), session.checked.clone()));
        }
        let measures = [session.last.error(), norm(&point.residual(&finish.form, &gradient)), point.mu(&finish.form)];
        // Where a gradient has no limit, as at the tip of a cone, only steps that stay on the path settle it.
        if !finish.quadratic
            && session.last.gap < 1e-2 * session.last.dual
            && measures[1] > 0.5 * records[1]
            && finish.caution < 1.0
        {
            finish.caution = 1.0;
        }
        idle += 1;
        for (record, measure) in
            records.iter_mut().zip(measures).filter(|(record, measure)| *measure < 0.7 * **record && *measure > 1e-22)
        {
            (*record, idle) = (measure, 0);
        }
        polished += usize::from(session.has_answer());
        if ending.is_some()
            || idle > finish.tactic.patience
            || polished > most_polished
            || largest(&point.z) > 1e16 * extent
        {
            break;
        }
    }
    if session.has_answer() && ending != Some(Ending::Stopped) {
        return Ok(Ending::Converged);
    }
    let near = nearest.filter(|(error, _)| *error < WORTH_POLISHING);
    ending.or_else(|| session.polish(&near?.1)).ok_or(plain)
}

impl Finish {
    /// The problem at one of the finish's points.
    fn evaluate(&self, session: &mut Session, point: &Point) -> Evaluation {
        let mut own = self.form.restrict(&joined(&point.z, &point.remainders));
        self.onto_sets(session, &mut own);
        match self.arithmetic {
            Arithmetic::Double => Evaluation::plain(session.problem, &narrowed(&own)),
            Arithmetic::Wide => Evaluation::precise(session.problem, &own),
        }
    }

    /// The gradient of the extended saddle function in units, in wide arithmetic if there are `remainders`.
    fn gradient(&self, session: &mut Session, z: &[f64], remainders: &[f64]) -> Vec<f64> {
        let form = &self.form;
        if remainders.is_empty() {
            let clipped: Vec<f64> = z.iter().zip(&form.ranges).map(|(&value, range)| range.nearest(value)).collect();
            return self.gradient_anywhere(session, &clipped);
        }
        let (z, mut gradient) = (joined(z, remainders), widened(&form.linear));
        let own = session.problem.expand_precisely(&form.restrict(&z), true).1;
        (0..own.len()).for_each(|i| gradient[i] += own[i] * wide(form.units[i]));
        wide::add_mirrored(form.extra.triplets().map(|(i, j, value)| (i, j, wide(value))), &z, &mut gradient);
        (0..form.len()).filter(|&i| form.is_fixed(i)).for_each(|i| gradient[i] = Wide::ZERO);
        narrowed(&gradient)
    }

    fn gradient_anywhere(&self, session: &mut Session, z: &[f64]) -> Vec<f64> {
        let (form, own) = (&self.form, self.form.units.len());
        let (point, mut gradient): (Vec<f64>, _) =
            (z.iter().zip(&form.units).map(|(value, unit)| value * unit).collect(), vec![0.0; form.len()]);
        session.problem.expand_at(&point, true, &mut gradient[..own]);
        update(&mut gradient[..own], &form.units, |slope, unit| slope * unit);
        form.extra.apply_mirrored(z, &mut gradient);
        crate::linalg::vector::axpy(&mut gradient, 1.0, &form.linear);
        (0..form.len()).filter(|&i| form.is_fixed(i)).for_each(|i| gradient[i] = 0.0);
        gradient
    }

    /// Equations hold only in the limit, and rounding can cross a bound, but a point that is tested must be in its sets.
    fn onto_sets(&self, session: &Session, point: &mut [Wide]) {
        for block in session.problem.structure().both_players().blocks {
            if matches!(block.set, Set::Simplex { .. } | Set::Ball1 { .. }) {
                let mut part = narrowed(&point[block.range.clone()]);
                // In proportion, so that no entry of a simplex reaches 0, where a logarithm may wait.
                let weights: Vec<f64> = part.iter().map(|value| value.max(1e-300)).collect();
                block.set.project(&mut part, &weights);
                point[block.range].copy_from_slice(&widened(&part));
            }
        }
    }

    /// For each entry, the stiffness that counts as 1: the two players' sizes then count alike, and a Hessian that has
    /// moved away from its scaling is allowed for.
    fn balance(&self, z: &[f64]) -> Vec<f64> {
        let drift = if self.quadratic { None } else { self.system.units() };
        let unit = |i: usize| drift.as_ref().map_or(1.0, |drift| drift[i]);
        let size = |sign: f64| {
            (0..z.len()).filter(|&i| self.form.signs[i] == sign).map(|i| (z[i] / unit(i)).powi(2)).sum::<f64>().sqrt()
        };
        let weight = Some(size(-1.0) / size(1.0))
            .filter(|weight| weight.is_normal())
            .map_or(1.0, |weight| weight.clamp(1e-4, 1e4));
        (0..z.len()).map(|i| if self.form.signs[i] > 0.0 { weight } else { 1.0 / weight } / unit(i).powi(2)).collect()
    }

    /// One step. `gradient` must be the last one that was computed.
    fn step(&mut self, session: &mut Session, point: &Point, gradient: &[f64]) -> Option<Point> {
        for (k, cone) in self.form.cones.iter_mut().enumerate() {
            cone.scale(&point.cone_slacks[k], &point.cone_prices[k]).then_some(())?;
        }
        if !self.quadratic && !self.system.is_matrix_free() {
            self.system.set_hessian(&self.form, &session.problem.hessian(&mut Budget::ample()).ok()?);
            if let Some(wide) = &mut self.system.wide {
                wide.set_hessian(&self.form, &session.problem.precise_hessian(&mut Budget::ample()).ok()?);
            }
        }
        let (residual, weights) = (point.residual(&self.form, gradient), self.balance(&point.z));
        let mut diagonal: Vec<f64> =
            (0..self.form.len()).map(|i| if self.form.is_fixed(i) { 1.0 } else { self.damping * weights[i] }).collect();
        point.add_stiffness(&self.form, &mut diagonal);
        self.system.assemble(&self.form, diagonal).ok()?;
        let mut solver =
            Solver { point, residual, rows: weights.iter().map(|weight| weight.sqrt().recip()).collect(), error: 0.0 };
        let (targets, direction) = (0..6).find_map(|_| {
            let padding: Vec<f64> = weights.iter().map(|weight| self.padding * weight).collect();
            let found =
                self.system.factorise(&self.form, &padding).then(|| self.predict_and_correct(session, &mut solver));
            let accurate = solver.error < 1e-4
                || (solver.error.is_finite() && (self.padding >= 1e-6 || self.system.is_matrix_free()));
            self.padding *= if accurate && found.is_some() { 1.0 } else { 30.0 };
            found.filter(|_| accurate)
        })?;
        self.padding = (self.padding / 3.0).max(self.arithmetic.least_padding());
        let apart = self.quadratic && self.system.is_linear_program();
        let lengths = point.lengths(
            &self.form,
            &direction,
            if self.form.cones.is_empty() && self.quadratic { 0.995 } else { 0.98 },
            apart,
        );
        match self.quadratic {
            true => Some(point.moved(&self.form, &direction, lengths)),
            false => self.search_line(session, &solver, &targets, direction, lengths[0]),
        }
    }
}
