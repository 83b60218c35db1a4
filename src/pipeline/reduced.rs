//! Solves on several ranks without the unknowns that have entries for each row, so that no vector of the rows travels
//! while the engine iterates. If that leads nowhere, the whole problem is solved as one process would solve it.

use super::{Failure, Prepared};
use crate::lower::RowPlayers;
use crate::solver::{Ending, Observer, Problem, Settings, Snapshot, Solution, StageRecord};

/// A reduced problem is smooth. It takes far fewer steps than these unless a player has all but no curvature, and then
/// the whole problem does better.
const MOST_ITERATIONS: usize = 1000;
const MOST_NEWTON_STEPS: usize = 30;

/// The first pull rounds the kinks of a good part of the rows, which makes its problem easy from any start.
const FIRST_SOFTNESS: f64 = 0.3;
/// Each later pull is this much weaker. The shortfall then falls about a hundredfold in each round.
const WEAKENING: f64 = 10.0;
/// A weaker pull would be lost in the rounding of the slopes.
const LEAST_SOFTNESS: f64 = 1e-14;
/// The shortfall and the last round's error may each take this share of the tolerance.
const SHARE_OF_TOLERANCE: f64 = 0.3;

/// A run of the reduced problem as one of the whole problem.
fn expanded(players: &RowPlayers, mut run: Solution) -> Solution {
    let mut point = players.expand(&run.point, 0.0);
    players.answer(&mut point);
    let shortfall = players.shortfall(&point);
    if shortfall > 0.0 {
        run.objective_error += shortfall;
        run.residuals.gap += shortfall / run.objective_size;
    }
    Solution {
        point,
        remainders: if run.remainders.is_empty() { Vec::new() } else { players.expand(&run.remainders, 0.0) },
        flat: run.flat.map(|direction| players.expand(&direction, 0.0)),
        units: players.expand(&run.units, 1.0),
        certificate: None,
        ..run
    }
}

/// Whether the user's limits have ended a run that was given these settings.
fn is_cut_short(run: &Solution, settings: &Settings) -> bool {
    match run.ending {
        Ending::IterationLimit => run.iterations >= settings.max_iterations,
        Ending::TimeLimit | Ending::Interrupted => true,
        // A certificate is only ever taken from the whole problem.
        Ending::Converged | Ending::NoSolution | Ending::Stalled | Ending::Diverged | Ending::Stopped => false,
    }
}

/// The settings for what follows an `earlier` run.
fn left_after(earlier: Option<&Solution>, settings: &Settings) -> Settings {
    let used = earlier.map_or(0, |run| run.iterations);
    Settings { max_iterations: settings.max_iterations.saturating_sub(used), ..settings.clone() }
}

/// An unfinished run, with the point of the `warm` start if that is better. A checkpoint must never get worse.
fn no_worse_than(warm: Option<&Solution>, run: Solution) -> Solution {
    let Some(warm) = warm.filter(|warm| warm.residuals.error() < run.residuals.error()) else { return run };
    let Solution { residuals, objective_error, objective_size, .. } = *warm;
    Solution { point: warm.point.clone(), remainders: Vec::new(), residuals, objective_error, objective_size, ..run }
}

/// One record for each method, however many rounds have used it.
fn merged(stages: Vec<StageRecord>) -> Vec<StageRecord> {
    let mut merged: Vec<StageRecord> = Vec::new();
    for stage in stages {
        match merged.iter_mut().find(|own| own.kind == stage.kind) {
            Some(own) => *own = StageRecord { steps: own.steps + stage.steps, ..stage },
            None => merged.push(stage),
        }
    }
    merged
}

struct Expanding<'a> {
    players: &'a RowPlayers<'a>,
    warm: Option<&'a Solution>,
    outer: &'a mut dyn Observer,
}

impl Observer for Expanding<'_> {
    fn observe(&mut self, problem: &mut dyn Problem, snapshot: &Snapshot) -> bool {
        self.outer.observe(problem, snapshot) || snapshot.newton_steps > MOST_NEWTON_STEPS
    }

    fn wants_interim(&self) -> bool {
        self.outer.wants_interim()
    }

    fn take_interim(&mut self, run: Solution) {
        self.outer.take_interim(no_worse_than(self.warm, expanded(self.players, run)));
    }
}

/// The runs of one solve.
struct Runs<'a> {
    prepared: &'a Prepared,
    settings: Settings,
    observer: &'a mut dyn Observer,
    /// A warm start as the whole problem judges it, if the reduced problem cannot hold all of it.
    warm: Option<Solution>,
}

impl Prepared {
    /// The players that a solve from `start` first does without, if any.
    pub fn row_players(&self, start: &[f64]) -> Option<RowPlayers<'_>> {
        self.lowered.row_players(start, FIRST_SOFTNESS)
    }

    pub(super) fn run_reduced<'a>(
        &'a self,
        players: RowPlayers<'a>,
        start: Vec<f64>,
        settings: &Settings,
        observer: &'a mut dyn Observer,
    ) -> Result<Solution, Failure> {
        let judged = || {
            let no_steps = Settings { max_iterations: 0, newton: false, ..settings.clone() };
            self.run(self.lowered.compile(), start.clone(), no_steps, &mut ()).ok()
        };
        let loses_start = settings.is_warm && !(players.are_curved() && players.have_answered(&start));
        let warm = match loses_start.then(judged).flatten() {
            Some(warm) if warm.ending == Ending::Converged => return Ok(warm),
            warm => warm,
        };
        let runs = Runs { prepared: self, settings: settings.clone(), observer, warm };
        if players.are_curved() { runs.once(players, start) } else { runs.in_rounds(players, start) }
    }
}

impl<'a> Runs<'a> {
    /// For a reduced problem that is exact. The whole problem must bear out its value.
    fn once(mut self, players: RowPlayers, start: Vec<f64>) -> Result<Solution, Failure> {
        let reduced = self.reduced(&players, &start, self.settings.clone())?;
        let reduced_point = reduced.point.clone();
        let mut run = expanded(&players, reduced);
        if run.ending == Ending::Converged {
            let discrepancy = players.discrepancy(&reduced_point, &run.point);
            run.objective_error = run.objective_error.max(discrepancy);
            if discrepancy <= self.settings.tolerance * run.objective_size {
                return Ok(run);
            }
        }
        drop(players);
        self.whole_after(run, start)
    }

    /// The method of multipliers, with ever weaker pulls. A rounded kink is so sharply curved that the tests of an answer
    /// could be misled, so this only finds a start for the whole problem, which gives the verdict.
    fn in_rounds(mut self, mut players: RowPlayers<'a>, mut start: Vec<f64>) -> Result<Solution, Failure> {
        let (tolerance, mut softness, mut earlier) =
            (SHARE_OF_TOLERANCE * self.settings.tolerance, FIRST_SOFTNESS, None);
        loop {
            let settings = Settings { tolerance, ..left_after(earlier.as_ref(), &self.settings) };
            let reduced = self.reduced(&players, &start, settings)?;
            let own_error = reduced.objective_error;
            let mut run = expanded(&players, reduced);
            drop(players);
            if let Some(earlier) = earlier {
                run.add_earlier(&earlier);
            }
            run.stages = merged(run.stages);
            if run.ending != Ending::Converged {
                return self.whole_after(run, start);
            }
            (start, self.settings.is_warm, softness) = (std::mem::take(&mut run.point), true, softness / WEAKENING);
            let falls_short = run.objective_error - own_error > tolerance * run.objective_size;
            let may_go_on = falls_short && softness >= LEAST_SOFTNESS;
            match may_go_on.then(|| self.prepared.lowered.row_players(&start, softness)).flatten() {
                Some(next) => (players, earlier) = (next, Some(run)),
                None => return self.whole_after(run, start),
            }
        }
    }

    fn reduced(&mut self, players: &RowPlayers, start: &[f64], settings: Settings) -> Result<Solution, Failure> {
        let limited = Settings { max_iterations: settings.max_iterations.min(MOST_ITERATIONS), ..settings };
        let mut observer = Expanding { players, warm: self.warm.as_ref(), outer: self.observer };
        self.prepared.run(players.compile(), players.reduce(start), limited, &mut observer)
    }

    /// Gives the `earlier` run itself, if that has used up a limit.
    fn whole_after(self, earlier: Solution, start: Vec<f64>) -> Result<Solution, Failure> {
        let Runs { prepared, settings, observer, warm } = self;
        if is_cut_short(&earlier, &settings) {
            return Ok(no_worse_than(warm.as_ref(), earlier));
        }
        drop(warm);
        let earlier = Solution { point: Vec::new(), units: Vec::new(), ..earlier };
        let mut run =
            prepared.run(prepared.lowered.compile(), start, left_after(Some(&earlier), &settings), observer)?;
        run.add_earlier(&earlier);
        Ok(run)
    }
}
