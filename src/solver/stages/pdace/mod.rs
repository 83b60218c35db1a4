//! The default method: PDAce with scaling, a line search, restarts, balancing and extrapolation.

mod anderson;
mod balance;
mod opening;
mod step;

pub use opening::open;

use crate::linalg::vector::{blend, largest, sum_by, update3};
use crate::solver::problem::scaling;
use crate::solver::problem::{Evaluation, Gradients, Iterate, PlayerId, Structure};
use crate::solver::run::Ending;
use crate::solver::run::{Run, StageKind};
use anderson::Anderson;
use balance::Balance;
use step::{Stepper, squared_distance};

/// Iterations between checks. Checkpoints for extrapolation are taken twice as often.
pub const ROUND: usize = 16;
/// The part of the strong convexity that β grows by. With all of it, the primal steps shrink too soon.
const MODULUS_USED: f64 = 0.3;
/// Where there are more unknowns than this, with less work than that for each, a check costs several iterations. Rounds
/// then grow by [`ROUND`] every so many iterations, up to this many times their first length.
const LONG_VECTORS: f64 = 1e4;
const LIGHT_DATA: f64 = 50.0;
const ITERATIONS_PER_LENGTHENING: usize = 128;
const LONGEST_ROUND: usize = 4;
/// PDLP's rules for a restart: the merit has fallen to the first fraction, or to the second and has begun to rise, or
/// the epoch holds the third of all the iterations.
const SUFFICIENT_DECAY: f64 = 0.2;
const NECESSARY_DECAY: f64 = 0.8;
const LONGEST_EPOCH: f64 = 0.36;
/// An epoch of this many rounds is a quick one.
const QUICK_EPOCH: usize = 2;
/// The images are averaged with x if finding them again would take more than this for each of their entries.
const AVERAGING_WORK: f64 = 5.0;
/// A nonlinear problem is first scaled again after one round if an iteration takes less than this, else after so many.
const CHEAP_SCALING: f64 = 1e5;
const ROUNDS_BEFORE_COSTLY_SCALING: usize = 8;
/// New units are taken if the logarithm of one has changed by the first amount, and none changes by more than the second
/// beyond what they all share.
const NOTICED_CHANGE: f64 = 1.0;
const MOST_CHANGE: f64 = 3.0;
/// The first √β is within this factor of 1.
const MOST_FIRST_WEIGHT: f64 = 1e6;
/// A point beyond this has diverged, and a step is never under its reciprocal.
const HUGE: f64 = 1e100;

/// A point that a restart could go to.
struct Candidate {
    iterate: Iterate,
    gradients: Gradients,
    /// The lengths, in units, of each player's proximal step from it.
    steps: [f64; 2],
}

#[derive(PartialEq)]
enum Which {
    Best,
    Other,
}

/// The iterations since the last restart.
struct Epoch {
    from: Vec<f64>,
    began: usize,
    merit: f64,
    last_merit: f64,
    average: Iterate,
    weight: f64,
}

pub struct Pdace {
    structure: Structure,
    iteration_work: f64,
    /// How much of an image is averaged: all of it, or only x.
    averaged_len: usize,
    stepper: Stepper,
    pub units: Vec<f64>,
    epoch: Epoch,
    anderson: Anderson,
    checkpoint: Vec<f64>,
    /// The best candidate of the last check, and room for another.
    best: Candidate,
    other: Candidate,
    scratch: Vec<f64>,
    /// When to look at the scaling again.
    rescale_at: usize,
    mu: f64,
    balance: Balance,
}

impl Pdace {
    /// With a strong convexity `mu`, β grows as in aPDAce.
    pub fn new(run: &mut Run, start: &[f64], mu: f64) -> Self {
        let structure = run.problem.structure().clone();
        let iterate = Iterate::at(run.problem, start);
        let mut gradients = Gradients::zeros(&structure);
        gradients.compute(run.problem, &iterate);
        let candidate = || Candidate { iterate: iterate.clone(), gradients: gradients.clone(), steps: [0.0; 2] };
        let scaling = scaling::at(run.problem, start, scaling::GEOMETRIC_WORK);
        let mut pdace = Pdace {
            stepper: Stepper::starting(run.problem, iterate.clone(), gradients.clone(), Vec::new()),
            units: Vec::new(),
            epoch: Epoch {
                from: start.to_vec(),
                began: 0,
                merit: 0.0,
                last_merit: 0.0,
                average: iterate.clone(),
                weight: 0.0,
            },
            anderson: Anderson::default(),
            checkpoint: start.to_vec(),
            best: candidate(),
            other: candidate(),
            scratch: start.to_vec(),
            rescale_at: if run.problem.is_quadratic() {
                usize::MAX
            } else if structure.work < CHEAP_SCALING {
                ROUND
            } else {
                ROUNDS_BEFORE_COSTLY_SCALING * ROUND
            },
            averaged_len: if structure.work > AVERAGING_WORK * structure.image_len as f64 {
                structure.image_len
            } else {
                structure.sizes().0
            },
            iteration_work: structure.iteration_work(),
            structure,
            mu,
            balance: Balance::default(),
        };
        pdace.use_units(scaling.units);
        if scaling.flat {
            pdace.balance_by_gradients();
        }
        pdace.restart(run);
        pdace
    }

    fn use_units(&mut self, units: Vec<f64>) {
        self.stepper.metric = units.iter().map(|unit| unit * unit).collect();
        self.stepper.mu = MODULUS_USED
            * self.mu
            * self.stepper.metric[..self.structure.sizes().0].iter().copied().fold(f64::INFINITY, f64::min);
        self.units = units;
        self.anderson.clear();
    }

    /// Where the scaling cannot tell, the players' sizes are guessed from the gradients that they have to cancel.
    fn balance_by_gradients(&mut self) {
        let (n, m) = self.structure.sizes();
        let length = |from: usize, len: usize| {
            sum_by(len, |i| (self.best.gradients.whole[from + i] * self.units[from + i]).powi(2)).sqrt()
        };
        let weight = length(0, n) / length(n, m);
        if weight.is_normal() {
            self.set_weight(weight.clamp(1.0 / MOST_FIRST_WEIGHT, MOST_FIRST_WEIGHT));
        }
    }

    /// Changes √β and keeps τσ.
    fn set_weight(&mut self, weight: f64) {
        self.stepper.tau *= self.stepper.beta.sqrt() / weight;
        self.stepper.beta = weight * weight;
    }

    pub fn stage(&self) -> StageKind {
        if self.mu > 0.0 { StageKind::Apdace } else { StageKind::Pdace }
    }

    /// Offers the best candidate, which at first is the start.
    pub fn check(&mut self, run: &mut Run) -> Option<Ending> {
        let at = Evaluation::of_iterate(run.problem, &self.best.iterate, &self.best.gradients);
        run.offer_iterate(at)
    }

    /// The current point, x and then y.
    pub fn point(&self) -> &[f64] {
        &self.checkpoint
    }

    /// Goes on from another point.
    pub fn jump_to(&mut self, run: &mut Run, point: &[f64]) {
        self.best.iterate.move_to(run.problem, point);
        self.best.gradients.compute(run.problem, &self.best.iterate);
        self.anderson.clear();
        self.restart(run);
    }

    /// One iteration and no check, before a stage that needs no more.
    pub fn open(&mut self, run: &mut Run) -> Option<Ending> {
        let ending = run.limit().or_else(|| self.iterate(run));
        self.stepper.iterate().write(&mut self.checkpoint);
        ending
    }

    /// Some iterations, a check, and perhaps a restart.
    pub fn round(&mut self, run: &mut Run) -> Option<Ending> {
        let mut ending = None;
        let size = self.checkpoint.len() as f64;
        let length = if size > LONG_VECTORS && self.structure.work < LIGHT_DATA * size {
            ROUND * (1 + run.effort.iterations / ITERATIONS_PER_LENGTHENING).min(LONGEST_ROUND)
        } else {
            ROUND
        };
        for step in 1..=length {
            ending = run.limit().or_else(|| self.iterate(run));
            if ending.is_some() {
                break;
            }
            if step % (length / 2) == 0 {
                self.take_checkpoint();
            }
        }
        self.choose_candidate(run);
        let checked = self.check(run);
        if let Some(ending) = checked.filter(|_| ending != Some(Ending::Stopped)).or(ending) {
            return Some(ending);
        }
        let (merit, epoch) = (self.merit(&self.best), &mut self.epoch);
        let long = (run.effort.iterations - epoch.began) as f64 >= LONGEST_EPOCH * run.effort.iterations as f64;
        if merit <= SUFFICIENT_DECAY * epoch.merit
            || (merit <= NECESSARY_DECAY * epoch.merit && merit > epoch.last_merit)
            || long
        {
            // Where y bends too, the scaling has set the balance, and a quick epoch confirms it.
            if !(self.structure.has_k
                && merit <= SUFFICIENT_DECAY * epoch.merit
                && run.effort.iterations - epoch.began <= QUICK_EPOCH * length)
            {
                self.rebalance();
            }
            self.rescale(run);
            self.restart(run);
        } else {
            epoch.last_merit = merit;
        }
        (largest(&self.checkpoint) > HUGE).then_some(Ending::Diverged)
    }

    fn iterate(&mut self, run: &mut Run) -> Option<Ending> {
        if !self.stepper.step(run.problem) {
            return Some(Ending::Stalled);
        }
        run.count_iteration(self.iteration_work);
        let (now, epoch) = (self.stepper.iterate(), &mut self.epoch);
        let averaged = self.averaged_len;
        epoch.weight += self.stepper.tau;
        let keep = 1.0 - self.stepper.tau / epoch.weight;
        blend(&mut epoch.average.image[..averaged], keep, &now.image[..averaged]);
        blend(&mut epoch.average.y, keep, &now.y);
        if !run.sees_every_iterate() {
            return None;
        }
        now.write(&mut self.scratch);
        run.show_iterate(&self.scratch)
    }

    fn take_checkpoint(&mut self) {
        self.stepper.iterate().write(&mut self.scratch);
        let (n, root) = (self.structure.sizes().0, self.stepper.beta.sqrt().sqrt());
        self.anderson.record(
            &self.checkpoint,
            &self.scratch,
            &self.units,
            [(0..n, root), (n..self.units.len(), 1.0 / root)],
        );
        std::mem::swap(&mut self.checkpoint, &mut self.scratch);
    }

    /// The best of the iterate, the epoch's average and the extrapolation.
    fn choose_candidate(&mut self, run: &mut Run) {
        self.best.iterate.assign(self.stepper.iterate());
        self.stepper.gradients(run.problem, &mut self.best.gradients);
        self.best.steps = self.natural_steps(Which::Best);
        self.other.iterate.assign(&self.epoch.average);
        if self.averaged_len < self.structure.image_len {
            run.problem.lift(&mut self.other.iterate.image);
        }
        self.keep_other_if_better(run);
        if self.anderson.extrapolate(&mut self.scratch) {
            let n = self.structure.sizes().0;
            self.structure.players[0].project(&mut self.scratch[..n], &self.stepper.metric[..n]);
            self.structure.players[1].project(&mut self.scratch[n..], &self.stepper.metric[n..]);
            self.other.iterate.move_to(run.problem, &self.scratch);
            self.keep_other_if_better(run);
        }
    }

    fn keep_other_if_better(&mut self, run: &mut Run) {
        self.other.gradients.compute(run.problem, &self.other.iterate);
        self.other.steps = self.natural_steps(Which::Other);
        if self.merit(&self.other) < self.merit(&self.best) {
            std::mem::swap(&mut self.best, &mut self.other);
        }
    }

    /// Each player's residual in units: the length of a proximal step over the step size.
    fn natural_steps(&mut self, which: Which) -> [f64; 2] {
        let Candidate { iterate, gradients, .. } = if which == Which::Other { &self.other } else { &self.best };
        let (n, weight) = (gradients.smooth.len(), self.stepper.beta.sqrt());
        if !largest(&gradients.whole).is_finite() {
            return [f64::INFINITY; 2];
        }
        let players = [(PlayerId::X, &iterate.image[..n], 1.0 / weight), (PlayerId::Y, &iterate.y[..], -weight)];
        players.map(|(player, point, step)| {
            let (from, len) = (self.structure.entries(player).start, point.len());
            let (moved, metric, gradient) = (
                &mut self.scratch[from..][..len],
                &self.stepper.metric[from..][..len],
                &gradients.whole[from..][..len],
            );
            update3(moved, point, metric, gradient, |_, value, metric, slope| value - step * metric * slope);
            // The steps' own sequence must not learn from a point that they may never visit.
            let mut aside = self.stepper.proxes[player as usize].clone();
            aside.prox(self.structure.player(player), moved, step.abs(), metric);
            squared_distance(moved, point, metric).sqrt() / step.abs()
        })
    }

    fn merit(&self, candidate: &Candidate) -> f64 {
        let root = self.stepper.beta.sqrt().sqrt();
        (candidate.steps[0] / root).hypot(candidate.steps[1] * root)
    }

    fn rebalance(&mut self) {
        let (n, m) = self.structure.sizes();
        self.best.iterate.write(&mut self.scratch);
        let moved = |from: usize, len: usize| {
            squared_distance(&self.scratch[from..][..len], &self.epoch.from[from..], &self.stepper.metric[from..])
                .sqrt()
        };
        let weight = self.balance.next(self.stepper.beta.sqrt(), [moved(0, n), moved(n, m)], self.best.steps);
        self.set_weight(weight);
    }

    fn rescale(&mut self, run: &mut Run) {
        if run.effort.iterations < self.rescale_at {
            return;
        }
        self.rescale_at = 2 * run.effort.iterations;
        self.best.iterate.write(&mut self.scratch);
        let fresh = scaling::at(run.problem, &self.scratch, scaling::GEOMETRIC_WORK).units;
        let changes: Vec<f64> = fresh.iter().zip(&self.units).map(|(new, old)| (new / old).ln()).collect();
        if largest(&changes) > NOTICED_CHANGE {
            // What all units share may change freely. Differences are damped, since curvature can vanish locally.
            let shared = changes.iter().sum::<f64>() / changes.len() as f64;
            let damped =
                |(change, old): (&f64, &f64)| old * (shared + (change - shared).clamp(-MOST_CHANGE, MOST_CHANGE)).exp();
            self.use_units(scaling::conformed(&self.structure, changes.iter().zip(&self.units).map(damped).collect()));
            // A step that was cut back recovers, but one that grows at once could leave for a plateau.
            self.stepper.tau =
                (self.stepper.tau * (2.0 - 2.0 * shared).exp()).min(1.0 / self.stepper.beta.sqrt()).max(1.0 / HUGE);
        }
    }

    /// Begins an epoch at the best candidate.
    fn restart(&mut self, run: &mut Run) {
        self.stepper.restart(run.problem, &self.best.iterate, &self.best.gradients);
        self.best.steps = self.natural_steps(Which::Best);
        self.best.iterate.write(&mut self.checkpoint);
        let (merit, epoch) = (self.merit(&self.best), &mut self.epoch);
        epoch.from.copy_from_slice(&self.checkpoint);
        epoch.average.assign(&self.best.iterate);
        (epoch.began, epoch.merit, epoch.last_merit, epoch.weight) = (run.effort.iterations, merit, merit, 0.0);
    }
}
