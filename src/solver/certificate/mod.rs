//! Proofs that there is no saddle point. Each is checked on the problem itself before it is believed.

mod cones;
mod descent;
mod trim;
mod weights;

use super::session::{Certificate, Purpose, Session, Solver, StageKind};
use super::settings::{Ending, Plan, Settings};
use super::verdict::Evaluation;
use weights::{Finding, Judge};

/// The search for a ray may take this many iterations, or twice as many as the run so far.
const LEAST_ITERATIONS: usize = 500;

pub struct Diagnosis {
    start: Vec<f64>,
    units: Vec<f64>,
    /// For x and for y.
    findings: [Option<Finding>; 2],
    /// The iteration from which a search that found nothing is worth repeating.
    again_at: [usize; 2],
    solver: Solver,
}

impl Diagnosis {
    pub fn new(start: &[f64], units: &[f64], solver: Solver) -> Self {
        Diagnosis { start: start.to_vec(), units: units.to_vec(), findings: [None, None], again_at: [0; 2], solver }
    }

    /// Looks for a ray of y, and if x can be feasible for one of x, also along the way to each of the `far` points.
    pub fn search<'a>(&mut self, session: &mut Session, mut far: impl Iterator<Item = &'a [f64]>) -> Option<Ending> {
        let n = session.problem.structure().sizes().0;
        let [none_in_x, none_in_y] = [n, self.start.len() - n].map(|len| vec![0.0; len]);
        let (ray, slope) = match self.rays_of(session, 1) {
            None => return session.settings.cut_short(),
            Some(Finding::Ray { ray, slope }) => ([&none_in_x, &ray[..]].concat(), [&slope[..n], &none_in_y].concat()),
            Some(Finding::Blocked(x)) => {
                let feasible = [&x[..n], &self.start[n..]].concat();
                let (units, no_slope) = (self.units.clone(), none_in_y.clone());
                let mut along_the_way = |session: &mut Session| {
                    far.find_map(|far| descent::towards(session, &feasible, far, &units))
                        .map(|ray| (ray, no_slope.clone()))
                };
                // The search for the best ray costs far more there than trying the way that the run has gone.
                let is_search_costly = session.problem.structure().has_costly_cones();
                let found = is_search_costly.then(|| along_the_way(session)).flatten().or_else(|| {
                    match self.rays_of(session, 0) {
                        Some(Finding::Ray { ray, slope }) => Some((ray, slope[..none_in_y.len()].to_vec())),
                        _ => along_the_way(session),
                    }
                });
                let Some((ray, slope)) = found else { return session.settings.cut_short() };
                session.best = Evaluation { point: feasible, ..Evaluation::default() };
                ([ray, none_in_y].concat(), [none_in_x, slope].concat())
            }
        };
        session.certificate = Some(Certificate { ray, slope, units: self.units.clone() });
        Some(Ending::NoSolution)
    }

    /// Solves the problem of the best ray of one player, which always has a solution.
    fn rays_of(&mut self, session: &mut Session, side: usize) -> Option<Finding> {
        if self.findings[side].is_some() || session.iterations < self.again_at[side] {
            return self.findings[side].clone();
        }
        self.again_at[side] = (4 * session.iterations).max(LEAST_ITERATIONS);
        let (x, y) = self.start.split_at(session.problem.structure().sizes().0);
        let mut start = if side == 0 { y } else { x }.to_vec();
        let Some(mut rays) = session.problem.rays(side == 0, &self.units) else {
            return Some(Finding::Blocked(start));
        };
        let (n, m) = rays.structure().sizes();
        start.resize(n + m, 0.0);
        let mut judge = Judge::new(session.settings.convex || rays.structure().bilinear, session.settings.tolerance);
        let settings = Settings {
            memory: Default::default(),
            max_iterations: LEAST_ITERATIONS.max(2 * session.iterations),
            plan: Plan::Adaptive { mu: 0.0 },
            ..session.settings.clone()
        };
        let mut inner = Session::new(&mut *rays, &start, &settings, &mut judge);
        inner.purpose = Purpose::Certificate;
        (self.solver)(&mut inner, &start);
        let steps = inner.iterations + inner.newton_steps;
        session.record(StageKind::Certificate, steps);
        self.findings[side] = judge.finding;
        self.findings[side].clone()
    }
}
