//! From the answer of a reformulated model to that of the model as written.

use super::claim::Attempt;
use super::inner::{InnerSolver, Unsolved};
use crate::diagnostic::excerpt;
use crate::graph::Term;
use crate::linalg::vector::{dot, largest, magnitudes};
use crate::lower::{Named, Recovered, WarmStart};
use crate::model::{InnerProblem, Model, Shape};
use crate::opinion::LEEWAY;
use crate::pipeline::{Answer, Failure, Options, Prepared, Status};
use crate::reformulate::{Disguise, Origin, Treatment, logarithm_of_start};
use crate::solver::{Ending, Limit, Observer, Solution};
use crate::tape::Expansion;
use rustc_hash::FxHashMap;

/// Where the terms of an inner objective all but vanish, this fraction of those that it has one unit away takes their place.
const FLOOR: f64 = 0.01;

/// The written model at one point of all its variables.
struct Restored<'a> {
    written: &'a Model,
    inner: InnerSolver<'a>,
    point: Vec<f64>,
    /// Times a size, what a check allows.
    allowed: f64,
}

impl Prepared {
    pub(crate) fn solve_reformulated(
        &self,
        origin: &Origin,
        options: &Options,
        warm: &WarmStart,
        observer: &mut dyn Observer,
    ) -> Result<Answer, Failure> {
        match &origin.disguise {
            Disguise::LeastRatio(sequence) => self.solve_least_ratio(sequence, options, warm, observer),
            disguise => self.solve_lowered(options, &in_new_variables(warm, disguise), observer),
        }
    }

    /// The answer that a run would give if it were interrupted now. Nothing, where the run is one of a sequence whose
    /// models differ.
    pub fn interim_answer(&self, run: Solution) -> Option<Answer> {
        let Some(origin) = &self.origin else { return Some(self.answer_of(run)) };
        if matches!(origin.disguise, Disguise::LeastRatio(_)) {
            return None;
        }
        Some(self.restore(origin, self.answer_of(run), &Options::default()).ok()?.answer)
    }

    /// For an answer whose claim was withdrawn. With a scale of 0, the variables of a ratio meet constraints that no point
    /// meets.
    pub(crate) fn unless_infeasible(&self, answer: Answer, options: &Options) -> Result<Answer, Failure> {
        let Some(Disguise::Ratio { as_written }) = self.origin.as_ref().map(|origin| &origin.disguise) else {
            return Ok(answer);
        };
        let options = options.for_nested_solve();
        let search = Prepared::of_model(as_written.clone(), &self.built.sources, &options)?;
        let found = search.solve(&options, &WarmStart::default(), &mut ())?;
        Ok(match found.status {
            Status::Infeasible => Answer { values: Recovered { objective: f64::NAN, ..answer.values }, ..found },
            _ => answer,
        })
    }

    /// Puts an answer in the written model's terms.
    pub(crate) fn restore(&self, origin: &Origin, mut answer: Answer, options: &Options) -> Result<Attempt, Failure> {
        let (written, sources) = (&origin.written, &self.built.sources);
        let further = answer.values.reports.split_off(written.variables.len());
        let tracked = std::mem::take(&mut answer.values.reports).into_iter();
        let mut at = Restored {
            written,
            inner: InnerSolver::new(written, sources, options),
            point: tracked.flat_map(|(_, _, entries)| entries).collect(),
            allowed: LEEWAY * options.tolerance,
        };
        let mut objection = undo_disguise(&origin.disguise, &further, &mut answer, &mut at);
        let has_point = !matches!(answer.status, Status::Infeasible | Status::Unbounded);
        if has_point && !written.inner_problems.is_empty() {
            objection = objection.or(self.check_inner_problems(origin, &further, &mut answer, &mut at)?);
        }
        at.describe(&mut answer, has_point);
        let objection = objection.filter(|_| answer.status.is_solved());
        Ok(Attempt { answer, point: at.point, objection, lead: WarmStart::default() })
    }

    /// Solves the inner problems afresh at the point, and compares their true values with those that the run has used.
    fn check_inner_problems(
        &self,
        origin: &Origin,
        prices: &[Named],
        answer: &mut Answer,
        at: &mut Restored,
    ) -> Result<Option<String>, Failure> {
        let (problems, sources) = (&origin.written.inner_problems, &self.built.sources);
        let (used, objective) = (at.point.clone(), at.objective());
        // After a run that was cut short, only the closed forms are worth their time.
        let is_wanted = |&index: &usize| answer.status.is_solved() || origin.treatments[index] == Treatment::ClosedForm;
        let wanted: Vec<usize> = (0..problems.len()).filter(is_wanted).collect();
        let mut cut_short: Option<Limit> = None;
        for (index, reason) in at.inner.solve(&wanted, &origin.treatments, &mut at.point) {
            match (origin.treatments[index], &reason) {
                (Treatment::Priced, Unsolved::Ended(_, Status::Infeasible)) => {
                    return Err(self.built.failure(reason.into_errors(&problems[index], sources)));
                }
                (Treatment::Aside, _) => answer.cause = Some(reason.in_words(&problems[index], sources)),
                (_, Unsolved::Ended(Ending::Limit(limit), _)) => cut_short = Some(*limit),
                // The run's own value stands. Over an unbounded set, rounding alone can make the true one infinite.
                _ => (),
            }
        }
        if let Some(limit) = cut_short {
            answer.run.ending = Ending::Limit(limit);
            answer.withdraw("a limit ended the check of the inner problems");
            return Ok(None);
        }
        let (mut size, mut prices) = (objective.abs().max(answer.run.objective_size), prices.iter());
        for (problem, &treatment) in problems
            .iter()
            .zip(&origin.treatments)
            .filter(|(_, own)| matches!(own, Treatment::Merged | Treatment::Priced))
        {
            let (place, sizes) = (at.inner.entries_of(problem.value), at.sizes(&problem.objective));
            let gains: Vec<f64> = place.map(|i| problem.sense.sign() * (used[i] - at.point[i])).collect();
            size = size.max(largest(&sizes));
            let is_better = gains.iter().zip(&sizes).any(|(gain, size)| *gain > at.allowed * size);
            if treatment == Treatment::Priced {
                let text = excerpt(sources, problem.span);
                if is_better {
                    return Ok(Some(format!("the true worst case of `{text}` is worse than the one that was found")));
                }
                // A bound that is above the true value, and has a price, has cost the objective this much.
                let lost = prices.next().map_or(0.0, |(_, _, prices)| -dot(prices, &gains));
                if lost > at.allowed * size {
                    return Ok(Some(format!("`{text}` binds although its true value leaves room; bound its set")));
                }
            }
            // Of several best choices, the run's own is the one that the solution is a best reply to.
            if !is_better && treatment == Treatment::Merged {
                problem
                    .variables
                    .iter()
                    .map(|&index| at.inner.entries_of(index))
                    .for_each(|place| at.point[place.clone()].copy_from_slice(&used[place]));
            }
        }
        let change = (at.objective() - objective).abs();
        Ok((change > at.allowed * size)
            .then(|| "the objective changes once its inner problems are solved afresh".to_string()))
    }
}

fn in_new_variables(warm: &WarmStart, disguise: &Disguise) -> WarmStart {
    let mut warm = warm.clone();
    match disguise {
        Disguise::Logarithms { .. } => warm
            .variables
            .iter_mut()
            .flat_map(|named| &mut named.2)
            .for_each(|value| *value = logarithm_of_start(*value)),
        // They hold the scale that the variables were multiplied by.
        Disguise::Ratio { .. } => (warm.helpers, warm.memory) = Default::default(),
        Disguise::None | Disguise::LeastRatio(_) => (),
    }
    warm
}

/// Corrects what means something else in the new variables. Gives a reason to doubt a solved answer.
fn undo_disguise(
    disguise: &Disguise,
    further_reports: &[Named],
    answer: &mut Answer,
    at: &mut Restored,
) -> Option<String> {
    let solved_value = if at.written.negated { -answer.values.objective } else { answer.values.objective };
    match *disguise {
        Disguise::Logarithms { may_hold_at_zero: true, .. } if answer.status == Status::Infeasible => {
            answer.withdraw("the constraints hold at no point whose variables are all positive");
            None
        }
        Disguise::None | Disguise::LeastRatio(_) | Disguise::Logarithms { sign: 0.0, .. } => None,
        Disguise::Logarithms { sign, .. } => {
            if answer.status == Status::Unbounded && sign > 0.0 {
                answer.withdraw(
                    "the objective's terms come ever nearer to 0 as a variable goes to 0 or grows; add a bound",
                );
            }
            let size = (sign * solved_value).exp();
            answer.values.objective = f64::NAN;
            (answer.run.objective_error, answer.run.objective_size) = (size * answer.run.objective_error, size);
            None
        }
        Disguise::Ratio { .. } => {
            const NO_OPTIMUM: &str = "the ratio has no optimum of the sign that makes it convex, or comes near it only far out; check the numerator's sign, and bound the variables";
            if answer.status == Status::Unbounded {
                answer.withdraw("the ratio may improve without limit as its denominator goes to 0, or have an optimum of the wrong sign; keep the denominator away from 0",
                );
            }
            for (index, variable) in at.written.named_variables().iter().enumerate() {
                variable.set.project(&mut at.point[at.inner.entries_of(index)], &vec![1.0; variable.len()]);
            }
            let [numerator, denominator] = [0, 1].map(|k| further_reports[k].2[0]);
            let size = solved_value.abs().max(answer.run.objective_size);
            let is_ratio = (numerator / denominator - solved_value).abs() <= at.allowed * size;
            (!is_ratio).then(|| NO_OPTIMUM.to_string())
        }
    }
}

impl Restored<'_> {
    fn objective(&self) -> f64 {
        self.inner.values(&[&self.written.objective], &self.point)[0]
    }

    /// For each entry, the size of its terms.
    fn sizes(&self, term: &Term) -> Vec<f64> {
        let Some(root) = term.node() else { return term.constant().map_or(Vec::new(), |values| magnitudes(values)) };
        let mut expansion = Expansion::new(&self.written.graph, root, &self.written.layout());
        let away: Vec<f64> = self.point.iter().map(|value| value + 1f64.copysign(*value)).collect();
        let (here, there) = (expansion.root_terms(&self.point), expansion.root_terms(&away));
        here.into_iter()
            .zip(there)
            .map(|(here, there)| if there.is_finite() { here.max(FLOOR * there) } else { here })
            .collect()
    }

    /// Writes the variables, the objective and the reports into an answer.
    fn describe(&self, answer: &mut Answer, has_point: bool) {
        let (written, values) = (self.written, &mut answer.values);
        let terms: Vec<&Term> =
            std::iter::once(&written.objective).chain(written.reports.iter().map(|report| &report.value)).collect();
        let mut numbers = self.inner.values(&terms, &self.point).into_iter();
        // A perspective as it was written has no value where its scale is 0, and the run's own then stands.
        if let Some(objective) = numbers.next().filter(|objective| has_point && !objective.is_nan()) {
            values.objective = if written.negated { -objective } else { objective } + 0.0;
        }
        values.reports = written
            .reports
            .iter()
            .map(|own| (own.name.clone(), own.shape, numbers.by_ref().take(own.shape.len()).collect()))
            .collect();
        values.variables = written.named_values(&self.point);
        values.inner = if has_point { self.choices(&written.inner_problems) } else { Vec::new() };
    }

    fn named(&self, index: usize) -> Named {
        let variable = &self.written.variables[index];
        (variable.name.clone(), variable.shape, variable.entries(&self.point[self.inner.entries_of(index)]))
    }

    /// One array for each inner variable in the text, with a row for each of its copies. A name that is taken gets a number.
    fn choices(&self, problems: &[InnerProblem]) -> Vec<Named> {
        let mut indices: Vec<usize> = problems.iter().flat_map(|problem| problem.variables.iter().copied()).collect();
        indices.sort_by_key(|&index| self.written.variables[index].span.start);
        let mut taken: FxHashMap<String, usize> = FxHashMap::default();
        let same_place = |a: &usize, b: &usize| self.written.variables[*a].span == self.written.variables[*b].span;
        let stack = |copies: &[usize]| {
            let ((name, first, _), all): (_, Vec<Named>) =
                (self.named(copies[0]), copies.iter().map(|&index| self.named(index)).collect());
            let entries: Vec<f64> = all.iter().flat_map(|named| named.2.iter().copied()).collect();
            let shape = match first {
                _ if copies.len() == 1 => first,
                _ if all.iter().any(|named| named.1 != first) => Shape::Vector(entries.len()),
                Shape::Scalar => Shape::Vector(entries.len()),
                Shape::Matrix(_, cols) => Shape::Matrix(entries.len() / cols, cols),
                Shape::Vector(len) | Shape::Row(len) => Shape::Matrix(copies.len(), len),
            };
            let count = *taken.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
            (if count == 1 { name } else { format!("{name}.{count}") }, shape, entries)
        };
        indices.chunk_by(same_place).map(stack).collect()
    }
}
