//! `--checkpoint`: the best point so far, saved as a solution file while the run goes on.

use super::output::{Target, print_error};
use crate::pipeline::{Answer, Failure, Prepared};
use crate::report::{json, solution};
use crate::solver::{Observer, Problem, Snapshot, Solution};
use std::time::{Duration, Instant};

/// Unless the user gives the interval, it is as long as the run has been, within these limits.
const SHORTEST: Duration = Duration::from_millis(500);
const LONGEST: Duration = Duration::from_secs(60);
/// It is also this many times as long as saving takes.
const PAUSE_PER_SAVE: u32 = 20;

pub struct Checkpoint<'a> {
    target: &'a Target,
    interval: Option<Duration>,
    began: Instant,
    /// When the last one was saved, and the pause after it.
    last: (Instant, Duration),
    has_warned: bool,
}

impl<'a> Checkpoint<'a> {
    /// The first check is saved at once.
    pub fn new(target: &'a Target, interval: Option<Duration>) -> Self {
        Checkpoint {
            target,
            interval,
            began: Instant::now(),
            last: (Instant::now(), Duration::ZERO),
            has_warned: false,
        }
    }

    fn is_due(&self) -> bool {
        self.last.0.elapsed() >= self.last.1
    }

    pub fn save(&self, prepared: &Prepared, answer: &Answer) -> Result<(), Failure> {
        let target = self.target;
        target
            .write(|file| solution::write(file, &target.extension, prepared, answer, || json::answer(prepared, answer)))
    }

    /// A full disk must not end a long run, so a failure is only told, once.
    fn save_interim(&mut self, prepared: &Prepared, run: Solution) {
        let began = Instant::now();
        let saved = prepared.interim_answer(run).map_or(Ok(()), |answer| self.save(prepared, &answer));
        if let Some(failure) = saved.err().filter(|_| !std::mem::replace(&mut self.has_warned, true)) {
            print_error(&format!("warning: {}; the run goes on\n", failure.diagnostics[0].message));
        }
        let usual = self.began.elapsed().clamp(SHORTEST, LONGEST).max(PAUSE_PER_SAVE * began.elapsed());
        self.last = (Instant::now(), self.interval.unwrap_or(usual));
    }
}

/// Another observer, with a checkpoint beside it.
pub struct Saving<'a, 'b> {
    pub checkpoint: Option<&'a mut Checkpoint<'b>>,
    pub prepared: &'a Prepared,
    pub observer: &'a mut dyn Observer,
}

impl Observer for Saving<'_, '_> {
    fn sees_every_iterate(&self) -> bool {
        self.observer.sees_every_iterate()
    }

    fn observe(&mut self, problem: &mut dyn Problem, snapshot: &Snapshot) -> bool {
        self.observer.observe(problem, snapshot)
    }

    fn wants_interim(&self) -> bool {
        self.checkpoint.as_ref().is_some_and(|checkpoint| checkpoint.is_due())
    }

    fn take_interim(&mut self, run: Solution) {
        if let Some(checkpoint) = &mut self.checkpoint {
            checkpoint.save_interim(self.prepared, run);
        }
    }
}
