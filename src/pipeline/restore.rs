//! From the answer of a reformulated model to that of the model as written. Where the two models can differ, as at a
//! ratio's `0 / 0` or by a worst case's rounding, the written one is checked once more.

use super::inner::{InnerSolver, Unsolved};
use super::{Answer, Failure, Options, Prepared, Status};
use crate::diagnostic::excerpt;
use crate::graph::Term;
use crate::linalg::vector::{all_finite, largest};
use crate::lower::{Named, WarmStart};
use crate::model::{Constraint, InnerProblem, Limit, Model, Shape};
use crate::reformulate::{Disguise, Origin, Treatment, logarithm_of_start};
use crate::solver::{Observer, Solution};
use crate::tape::Expansion;
use rustc_hash::FxHashMap;

/// A check allows this many times the tolerance, since it compares the results of two solves, each with its own sizes.
const LEEWAY: f64 = 30.0;
/// An answer that fails a check is sought again with this fraction of the tolerance.
const TIGHTENING: f64 = 0.01;
/// Where the terms of a row all but vanish, this fraction of those that it has one unit away takes their place.
const FLOOR: f64 = 0.01;
/// Near its pole, a ratio's terms would excuse anything. They count up to this many times those one unit away.
const CEILING: f64 = 1e3;

/// The written model at one point of all its variables.
struct Restored<'a> {
    written: &'a Model,
    inner: InnerSolver<'a>,
    point: Vec<f64>,
    /// Times a size, what a check allows.
    allowed: f64,
}

impl Prepared {
    pub(super) fn solve_reformulated(
        &self,
        origin: &Origin,
        options: &Options,
        warm: &WarmStart,
        observer: &mut dyn Observer,
    ) -> Result<Answer, Failure> {
        let mut run = |options: &Options, warm: &WarmStart| match &origin.disguise {
            Disguise::LeastRatio(sequence) => self.solve_least_ratio(sequence, options, warm, observer),
            _ => self.solve_lowered(options, &in_new_variables(warm, &origin.disguise), observer),
        };
        let mut answer = run(options, warm)?;
        let Some(mut doubt) = self.restore(origin, &mut answer, options)? else { return Ok(answer) };
        let mut closer =
            run(&Options { tolerance: TIGHTENING * options.tolerance, ..options.clone() }, &WarmStart::default())?;
        if closer.status.is_solved() {
            closer.run.add_earlier(&answer.run);
            let Some(again) = self.restore(origin, &mut closer, options)? else { return Ok(closer) };
            (answer, doubt) = (closer, again);
        }
        (answer.status, answer.cause, answer.run.objective_error) = (Status::Stalled, Some(doubt), f64::INFINITY);
        if let Disguise::Ratio { as_written } = &origin.disguise {
            return self.unless_infeasible(as_written, answer, options);
        }
        Ok(answer)
    }

    /// The answer that a run would give if it were interrupted now. Nothing, where the run is one of a sequence whose
    /// models differ.
    pub fn interim_answer(&self, run: Solution) -> Option<Answer> {
        let Some(origin) = &self.origin else { return Some(self.answer_of(run)) };
        let mut answer = (!matches!(origin.disguise, Disguise::LeastRatio(_))).then(|| self.answer_of(run))?;
        self.restore(origin, &mut answer, &Options::default()).ok().map(|_| answer)
    }

    /// With a scale of 0, the variables of a ratio meet constraints that no point meets.
    fn unless_infeasible(&self, constraints: &Model, answer: Answer, options: &Options) -> Result<Answer, Failure> {
        let search = Prepared::of_model(constraints.clone(), &self.built.sources)?;
        let found = search.solve(options, &WarmStart::default(), &mut ())?;
        Ok(if found.status == Status::Infeasible {
            Answer { values: crate::lower::Recovered { objective: f64::NAN, ..answer.values }, ..found }
        } else {
            answer
        })
    }

    /// Puts an answer in the written model's terms. Gives the reason if it was solved and does not hold up there.
    fn restore(&self, origin: &Origin, answer: &mut Answer, options: &Options) -> Result<Option<String>, Failure> {
        let (written, sources) = (&origin.written, &self.built.sources);
        let further = answer.values.reports.split_off(written.variables.len());
        let tracked = std::mem::take(&mut answer.values.reports).into_iter();
        let mut at = Restored {
            written,
            inner: InnerSolver::new(written, sources, options),
            point: tracked.flat_map(|(_, _, entries)| entries).collect(),
            allowed: LEEWAY * options.tolerance,
        };
        let mut doubt = undo_disguise(&origin.disguise, &further, answer, &mut at);
        let has_point = !matches!(answer.status, Status::Infeasible | Status::Unbounded);
        if has_point && !written.inner_problems.is_empty() {
            doubt = doubt.or(self.check_inner_problems(origin, answer, &mut at)?);
        }
        let mut ratios = written.constraints.iter().filter(|own| origin.multiplied_out.contains(&own.span));
        if let Some(unmet) = ratios.find(|own| answer.status != Status::Infeasible && !at.meets_ratio(own)) {
            let cause = format!(
                "`{}` holds only as `0 / 0` at the best point, and may hold nowhere; check its bound, or keep its divisor away from 0",
                excerpt(sources, unmet.span)
            );
            if answer.status == Status::Unbounded {
                give_up(answer, &cause);
            }
            doubt = Some(cause);
        }
        if answer.status.is_solved() {
            written
                .check_symmetry(&at.point, 10.0 * options.tolerance, sources)
                .map_err(|error| self.built.failure(vec![error]))?;
        }
        at.describe(answer, has_point);
        Ok(doubt.filter(|_| answer.status.is_solved()))
    }

    /// Solves the inner problems afresh at the point, and compares their true values with those that the run has used.
    fn check_inner_problems(
        &self,
        origin: &Origin,
        answer: &mut Answer,
        at: &mut Restored,
    ) -> Result<Option<String>, Failure> {
        let (problems, sources) = (&origin.written.inner_problems, &self.built.sources);
        let (used, objective) = (at.point.clone(), at.objective());
        // After a run that was cut short, only the closed forms are worth their time.
        let is_wanted = |&index: &usize| answer.status.is_solved() || origin.treatments[index] == Treatment::ClosedForm;
        let wanted: Vec<usize> = (0..problems.len()).filter(is_wanted).collect();
        for (index, reason) in at.inner.solve(&wanted, &origin.treatments, &mut at.point) {
            match (origin.treatments[index], &reason) {
                (Treatment::Priced, Unsolved::Ended(Status::Infeasible)) => {
                    return Err(self.built.failure(reason.into_errors(&problems[index], sources)));
                }
                (Treatment::Aside, _) => answer.cause = Some(reason.in_words(&problems[index], sources)),
                // The run's own value stands. Over an unbounded set, rounding alone can make the true one infinite.
                _ => (),
            }
        }
        let mut size = objective.abs().max(answer.run.objective_size);
        for (problem, &treatment) in problems
            .iter()
            .zip(&origin.treatments)
            .filter(|(_, own)| matches!(own, Treatment::Merged | Treatment::Priced))
        {
            let (place, sizes) = (at.inner.entries_of(problem.value), at.sizes(&problem.objective));
            let gains: Vec<f64> = place.map(|i| problem.sense.sign() * (used[i] - at.point[i])).collect();
            size = size.max(largest(&sizes));
            let is_better = gains.iter().zip(&sizes).any(|(gain, size)| *gain > at.allowed * size);
            if is_better && treatment == Treatment::Priced {
                return Ok(Some(format!(
                    "the true worst case of `{}` is worse than the one that was found",
                    excerpt(sources, problem.span)
                )));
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

/// Takes back a claim that there is no solution.
fn give_up(answer: &mut Answer, cause: &str) {
    (answer.status, answer.cause) = (Status::Stalled, Some(cause.to_string()));
    (answer.direction, answer.conflicts) = (Vec::new(), Vec::new());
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
            give_up(answer, "the constraints hold at no point whose variables are all positive");
            None
        }
        Disguise::None | Disguise::LeastRatio(_) | Disguise::Logarithms { sign: 0.0, .. } => None,
        Disguise::Logarithms { sign, .. } => {
            if answer.status == Status::Unbounded && sign > 0.0 {
                give_up(
                    answer,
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
                give_up(
                    answer,
                    "the ratio may improve without limit as its denominator goes to 0, or have an optimum of the wrong sign; keep the denominator away from 0",
                );
            }
            for (index, variable) in at.written.named_variables().iter().enumerate() {
                variable.set.project(&mut at.point[at.inner.entries_of(index)], &vec![1.0; variable.len()]);
            }
            let [numerator, denominator] = [0, 1].map(|k| further_reports[k].2[0]);
            let size = solved_value.abs().max(answer.run.objective_size);
            let is_ratio = (numerator / denominator - solved_value).abs() <= at.allowed * size;
            (!(is_ratio && at.meets_constraints())).then(|| NO_OPTIMUM.to_string())
        }
    }
}

impl Restored<'_> {
    fn objective(&self) -> f64 {
        self.inner.values(&[&self.written.objective], &self.point)[0]
    }

    /// For each entry, the size of its terms at the point, and one unit further from 0.
    fn terms_here_and_away(&self, term: &Term) -> Vec<(f64, f64)> {
        let Some(root) = term.node() else {
            return term
                .constant()
                .into_iter()
                .flat_map(|values| values.iter())
                .map(|value| (value.abs(), 0.0))
                .collect();
        };
        let mut expansion = Expansion::new(&self.written.graph, root, &self.written.layout());
        let away: Vec<f64> = self.point.iter().map(|value| value + 1f64.copysign(*value)).collect();
        let (here, there) = (expansion.root_terms(&self.point), expansion.root_terms(&away));
        here.into_iter().zip(there).map(|(here, there)| (here, if there.is_finite() { there } else { 0.0 })).collect()
    }

    fn sizes(&self, term: &Term) -> Vec<f64> {
        self.terms_here_and_away(term).into_iter().map(|(here, there)| here.max(FLOOR * there)).collect()
    }

    fn meets(&self, constraint: &Constraint, sizes: &[f64]) -> bool {
        let values = self.inner.values(&[&constraint.body], &self.point);
        let Limit::Between { lower, upper } = &constraint.limit else { return all_finite(&values) };
        (0..values.len()).all(|i| (lower.at(i) - values[i]).max(values[i] - upper.at(i)) <= self.allowed * sizes[i])
    }

    fn meets_constraints(&self) -> bool {
        self.written.constraints.iter().all(|constraint| self.meets(constraint, &self.sizes(&constraint.body)))
    }

    fn meets_ratio(&self, constraint: &Constraint) -> bool {
        let size = |(here, there): (f64, f64)| here.min(CEILING * there.max(1.0)).max(FLOOR * there);
        self.meets(constraint, &self.terms_here_and_away(&constraint.body).into_iter().map(size).collect::<Vec<_>>())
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
        values.variables = (0..written.named_variables().len()).map(|index| self.named(index)).collect();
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
