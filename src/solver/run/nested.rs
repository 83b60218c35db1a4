//! A run within another, on a problem that serves it. It draws on the same limits.

use super::{Ending, Goal, Observer, Outcome, Run, Settings, Solution, StageKind};
use crate::solver::face::Memory;
use crate::solver::judge::{Finding, Residuals};
use crate::solver::problem::{Embedding, Problem};

pub struct Nested<'a> {
    pub problem: &'a mut dyn Problem,
    pub start: &'a [f64],
    pub goal: Goal,
    pub most_iterations: usize,
    /// Present for a subproblem, whose points are points of the whole problem too.
    pub embedding: Option<&'a Embedding>,
}

pub struct NestedOutcome {
    pub ending: Ending,
    /// Its answer, or else its best point.
    pub point: Vec<f64>,
    /// Where it had got to.
    pub latest: Vec<f64>,
    pub finding: Option<Finding>,
}

impl Run<'_> {
    pub fn nest(&mut self, Nested { problem, start, goal, most_iterations, embedding }: Nested) -> NestedOutcome {
        let memory = embedding.map_or_else(Memory::default, |embedding| self.memory.within(embedding));
        let settings = Settings { own_iterations: most_iterations, memory, ..self.settings.clone() };
        let share = problem.structure().iteration_work() / self.problem.structure().iteration_work();
        let mut relay = Relay { outer: self.observer, embedding, iterations: self.effort.iterations };
        let mut inner = Run::new(problem, start, &settings, &mut relay, self.policy);
        inner.goal = goal;
        let ending = (self.policy)(&mut inner, start);
        let (effort, passes) = (inner.effort, inner.spent().0);
        let (point, finding) = match inner.outcome {
            Outcome::Answer(answer) => (answer.candidate.at.point, None),
            Outcome::Finding(finding) => (inner.best.at.point, Some(finding)),
            _ => (inner.best.at.point, None),
        };
        let outcome = NestedOutcome { ending, point, latest: inner.latest.at.point, finding };
        // A search for a certificate says nothing of how the iteration is doing, which its effort is there to tell.
        if embedding.is_some() {
            self.effort.iterations += effort.iterations;
            self.effort.newton_steps += effort.newton_steps;
            self.effort.work += effort.work;
            self.effort.newton_work += effort.newton_work;
            self.uncounted.1 -= share * passes;
        }
        let kind = if goal == Goal::Finding { StageKind::Certificate } else { StageKind::WorkingSets };
        self.record(kind, effort.iterations + effort.newton_steps);
        outcome
    }
}

/// A subproblem's run may be long, so its points are saved too. Its residuals are not those of the whole problem.
struct Relay<'a> {
    outer: &'a mut dyn Observer,
    embedding: Option<&'a Embedding>,
    /// Before the nested run.
    iterations: usize,
}

impl Observer for Relay<'_> {
    fn wants_interim(&self) -> bool {
        self.embedding.is_some() && self.outer.wants_interim()
    }

    fn take_interim(&mut self, run: Solution) {
        let Some(embedding) = self.embedding else { return };
        let (point, iterations) = (embedding.point(&run.point), self.iterations + run.iterations);
        let (units, residuals) = (vec![1.0; point.len()], Residuals::UNKNOWN);
        self.outer.take_interim(Solution { point, remainders: Vec::new(), units, residuals, iterations, ..run });
    }
}
