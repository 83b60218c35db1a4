//! A solve from start to end. A claim stands only if the model as written raises no objection to it. Otherwise the run goes
//! on, from a better point if the objection came with one.

use crate::analysis::Convexity;
use crate::diagnostic::excerpt;
use crate::lower::WarmStart;
use crate::opinion;
use crate::opinion::{Claim, Objection};
use crate::pipeline::{Answer, Failure, Options, Prepared, Status};
use crate::solver::{Ending, Observer};
use std::time::Instant;

/// After an objection, the run goes on with this fraction of the tolerance.
const TIGHTENING: f64 = 0.01;

/// An answer in the terms of the model as written.
pub(crate) struct Attempt {
    pub answer: Answer,
    /// All the variables of that model, in their order.
    pub point: Vec<f64>,
    /// Why its claim does not stand, if it does not.
    pub objection: Option<String>,
    /// Where to go on from.
    pub lead: WarmStart,
}

impl Prepared {
    pub fn solve(&self, options: &Options, warm: &WarmStart, observer: &mut dyn Observer) -> Result<Answer, Failure> {
        let (began, options) = (Instant::now(), options.started());
        let iterations_before = options.limits().iterations();
        let mut attempt = self.attempt(&options, options.tolerance, warm, observer)?;
        if attempt.objection.is_some() {
            let mut again = self.attempt(&options, TIGHTENING * options.tolerance, &attempt.lead, observer)?;
            again.answer.run.add_earlier(&attempt.answer.run);
            match again.answer.run.ending {
                Ending::Solved(_) | Ending::NoSolution(_) => attempt = again,
                // Only a run that went on from a better point has work of its own to keep.
                Ending::Limit(_) if !attempt.lead.variables.is_empty() => attempt = again,
                ending => (attempt.answer.run.ending, attempt.answer.run.stages) = (ending, again.answer.run.stages),
            }
        }
        let mut answer = attempt.answer;
        if let Some(objection) = attempt.objection {
            answer.withdraw(objection);
            answer = self.unless_infeasible(answer, &options)?;
        }
        if let (Status::Infeasible, Some(&span)) = (answer.status, self.lowered.presolved.chosen_sides.first()) {
            let text = excerpt(&self.built.sources, span);
            answer.cause =
                Some(format!("`{text}` is taken where its divisor is positive; a bound can choose the other side"));
        }
        answer.run.iterations = options.limits().iterations() - iterations_before;
        Ok(Answer { solve_seconds: began.elapsed().as_secs_f64(), ..answer })
    }

    /// A run to this `tolerance`, whose claim is then held to the user's own.
    fn attempt(
        &self,
        options: &Options,
        tolerance: f64,
        warm: &WarmStart,
        observer: &mut dyn Observer,
    ) -> Result<Attempt, Failure> {
        let for_run = Options { tolerance, ..options.clone() };
        let mut attempt = match &self.origin {
            Some(origin) => {
                let answer = self.solve_reformulated(origin, &for_run, warm, observer)?;
                self.restore(origin, answer, options)?
            }
            None => {
                let answer = self.solve_lowered(&for_run, warm, observer)?;
                Attempt {
                    point: self.lowered.written(&answer.run.point),
                    answer,
                    objection: None,
                    lead: WarmStart::default(),
                }
            }
        };
        if attempt.objection.is_none()
            && let Some(objection) = self.second_opinion(&attempt, options.tolerance)
        {
            attempt.objection = Some(self.in_words(&objection));
            if let Objection::BetterPoint { point, .. } | Objection::FeasiblePoint(point) = &objection {
                attempt.lead.variables = self.written().named_values(point);
            }
        }
        if attempt.objection.is_none() && attempt.answer.status.is_solved() {
            let symmetry = self.written().check_symmetry(&attempt.point, 10.0 * options.tolerance, &self.built.sources);
            symmetry.map_err(|error| self.built.failure(vec![error]))?;
        }
        Ok(attempt)
    }

    fn second_opinion(&self, Attempt { answer, point, .. }: &Attempt, tolerance: f64) -> Option<Objection> {
        let (model, ratios) = (self.written(), self.origin.as_ref().map_or(&[][..], |origin| &origin.multiplied_out));
        match answer.status {
            Status::Optimal | Status::Stationary => {
                let objective = if model.negated { -answer.values.objective } else { answer.values.objective };
                let (objective_size, is_global) =
                    (answer.run.objective_size.max(objective.abs()), self.convexity == Convexity::Proved);
                opinion::on_solution(model, &Claim { point, objective, objective_size, tolerance, is_global, ratios })
            }
            // With a direction, it is the second player who gains without limit, and no constraint is to blame.
            Status::Infeasible if answer.direction.is_empty() => opinion::on_infeasibility(model, point),
            Status::Unbounded => opinion::on_unboundedness(model, point, tolerance, ratios),
            _ => None,
        }
    }

    fn in_words(&self, objection: &Objection) -> String {
        let (model, text) = (self.written(), |span| excerpt(&self.built.sources, span));
        match *objection {
            Objection::ObjectiveNotFinite => {
                "the objective has no value at the best point; bound the variables away from its poles".to_string()
            }
            Objection::OutsideSet(index) => {
                format!(
                    "`{}` misses its set at the best point; check that the optimum is attained",
                    model.variables[index].name
                )
            }
            Objection::Unmet(index) => {
                let span = model.constraints[index].span;
                match self.origin.as_ref().is_some_and(|origin| origin.multiplied_out.contains(&span)) {
                    true => format!(
                        "`{}` holds only as `0 / 0` at the best point, and may hold nowhere; check its bound, or keep its divisor away from 0",
                        text(span)
                    ),
                    false => format!("`{}` is missed at the best point; loosen it, or bound its variables", text(span)),
                }
            }
            Objection::BetterPoint { variable, .. } => format!(
                "`{}` still gains by a move from the best point, so there may be no saddle point; bound the variables",
                model.variables[variable].name
            ),
            Objection::FeasiblePoint(_) => {
                "the constraints can be met, but not where the run has looked; if a divisor is to be negative, say so by a bound"
                    .to_string()
            }
        }
    }
}
