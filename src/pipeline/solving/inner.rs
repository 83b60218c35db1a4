//! Inner problems at a fixed point of the outer variables. Each is solved afresh, as a model of its own.

use crate::diagnostic::{Diagnostic, Source, excerpt};
use crate::graph::{Side, Term};
use crate::lower::{Edges, WarmStart};
use crate::model::{InnerProblem, Model};
use crate::pipeline::{Failure, Options, Prepared, Status};
use crate::prox::Set;
use crate::reformulate::{Treatment, best_point, inner_problems_alone};
use crate::solver::Ending;
use crate::tape::{Layout, Tape};
use rustc_hash::FxHashSet;

/// If problems fail together, and there are at most so many, each is tried alone.
const MOST_TRIED_ALONE: usize = 32;

/// Why an inner problem has no answer.
#[derive(Clone)]
pub enum Unsolved {
    Refused(Vec<Diagnostic>),
    Ended(Ending, Status),
}

impl Unsolved {
    pub fn in_words(&self, problem: &InnerProblem, sources: &[Source]) -> String {
        let reason = match self {
            Unsolved::Refused(errors) => {
                errors.iter().find(|own| own.is_error()).map_or(String::new(), |error| error.message.clone())
            }
            Unsolved::Ended(_, Status::Infeasible) => "no point meets its constraints".to_string(),
            Unsolved::Ended(_, Status::Unbounded) => "it is unbounded".to_string(),
            Unsolved::Ended(_, status) => format!("its run ended as `{}`", status.name()),
        };
        format!("`{}` has no value: {reason}", excerpt(sources, problem.span))
    }

    pub fn into_errors(self, problem: &InnerProblem, sources: &[Source]) -> Vec<Diagnostic> {
        let help = match self {
            Unsolved::Ended(Ending::Limit(_), _) => {
                "it is solved first, within the same limits as the model; raise them"
            }
            _ => "check its sets and constraints, and solve it as a model of its own to learn more",
        };
        match self {
            Unsolved::Refused(errors) => errors,
            ended => vec![Diagnostic::error(problem.span, ended.in_words(problem, sources)).help(help)],
        }
    }
}

pub struct InnerSolver<'a> {
    model: &'a Model,
    layout: Layout,
    sources: &'a [Source],
    options: Options,
}

impl<'a> InnerSolver<'a> {
    pub fn new(model: &'a Model, sources: &'a [Source], options: &Options) -> Self {
        InnerSolver { model, layout: model.layout(), sources, options: options.for_nested_solve() }
    }

    /// The place of a variable's entries in a point.
    pub fn entries_of(&self, index: usize) -> std::ops::Range<usize> {
        self.layout.offsets[index]..self.layout.offsets[index] + self.model.variables[index].len()
    }

    /// The problems that depend on no variable from outside them.
    pub fn constant_problems(&self) -> Vec<usize> {
        let (mut constant, mut values) = (Vec::new(), FxHashSet::default());
        for (index, problem) in self.model.inner_problems.iter().enumerate() {
            let read = self.model.variables_under(problem.terms());
            if read.iter().all(|own| problem.variables.contains(own) || values.contains(own)) {
                constant.push(index);
                values.insert(problem.value);
            }
        }
        constant
    }

    /// Writes the best choices and the values of the `wanted` problems into `point`. Those within a wanted one must be
    /// wanted too, and the value of a closed form must be there already. Gives the problems that could not be solved, whose entries are left as they were.
    pub fn solve(&self, wanted: &[usize], treatments: &[Treatment], point: &mut [f64]) -> Vec<(usize, Unsolved)> {
        let problems = &self.model.inner_problems;
        let values: FxHashSet<usize> = problems.iter().map(|problem| problem.value).collect();
        let (mut open, mut layers, mut failures) = (wanted.to_vec(), Vec::new(), Vec::new());
        while !open.is_empty() {
            let within = self.model.variables_under(open.iter().flat_map(|&index| problems[index].terms()));
            let outermost: Vec<usize> =
                open.extract_if(.., |index| !within.contains(&problems[*index].value)).collect();
            let is_plain = |&index: &usize| {
                treatments.get(index) == Some(&Treatment::ClosedForm)
                    && self.model.variables_under(problems[index].terms()).is_disjoint(&values)
            };
            let (plain, others): (Vec<usize>, Vec<usize>) = outermost.into_iter().partition(is_plain);
            self.choose_by_slopes(&plain, point);
            failures.extend(self.choose_by_solving(&others, point));
            layers.push(others);
        }
        // A problem's value needs those of the problems within it.
        for mut layer in layers.into_iter().rev() {
            layer.retain(|index| failures.iter().all(|(failed, _)| failed != index));
            let mut values = self
                .values(&layer.iter().map(|&index| &problems[index].objective).collect::<Vec<_>>(), point)
                .into_iter();
            for index in layer {
                point[self.entries_of(problems[index].value)]
                    .iter_mut()
                    .zip(&mut values)
                    .for_each(|(entry, value)| *entry = value);
            }
        }
        failures
    }

    pub fn values(&self, terms: &[&Term], point: &[f64]) -> Vec<f64> {
        let sets: Vec<Set> = self.model.variables.iter().map(|variable| variable.set.clone()).collect();
        if terms.is_empty() {
            Vec::new()
        } else {
            Edges { model: self.model, sets: &sets }.values(terms, &self.layout, point, &[])
        }
    }

    /// For problems that are linear over their sets.
    fn choose_by_slopes(&self, chosen: &[usize], point: &mut [f64]) {
        let problems = || {
            chosen
                .iter()
                .map(|&index| &self.model.inner_problems[index])
                .filter(|problem| problem.objective.node().is_some())
        };
        let roots: Vec<_> = problems().filter_map(|problem| problem.objective.node()).collect();
        if roots.is_empty() {
            return;
        }
        let seeds: Vec<f64> = problems()
            .flat_map(|own| std::iter::repeat_n(-own.sense.sign(), self.model.graph.len(&own.objective)))
            .collect();
        let variables = || problems().flat_map(|problem| problem.variables.iter().copied());
        variables().for_each(|index| point[self.entries_of(index)].fill(0.0));
        let mut slopes = vec![0.0; point.len()];
        Tape::over(&self.model.graph, &roots, &self.layout, &[Side::Min]).add_gradient(
            [point, &[]],
            &seeds,
            &mut slopes,
        );
        for index in variables() {
            point[self.entries_of(index)]
                .copy_from_slice(&best_point(&self.model.variables[index].set, &slopes[self.entries_of(index)]));
        }
    }

    fn choose_by_solving(&self, chosen: &[usize], point: &mut [f64]) -> Vec<(usize, Unsolved)> {
        match (!chosen.is_empty()).then(|| self.solve_together(chosen, point)) {
            None | Some(Ok(())) => Vec::new(),
            Some(Err(_)) if (2..=MOST_TRIED_ALONE).contains(&chosen.len()) => {
                chosen.iter().flat_map(|&index| self.choose_by_solving(&[index], point)).collect()
            }
            Some(Err(reason)) => chosen.iter().map(|&index| (index, reason.clone())).collect(),
        }
    }

    fn solve_together(&self, chosen: &[usize], point: &mut [f64]) -> Result<(), Unsolved> {
        let refused = |failure: Failure| Unsolved::Refused(failure.diagnostics);
        let alone = inner_problems_alone(self.model, chosen, &self.layout, point);
        let prepared = Prepared::of_model(alone, self.sources, &self.options).map_err(refused)?;
        let answer = prepared.solve(&self.options, &WarmStart::default(), &mut ()).map_err(refused)?;
        if !answer.status.is_solved() {
            return Err(Unsolved::Ended(answer.run.ending, answer.status));
        }
        let variables = chosen.iter().flat_map(|&index| &self.model.inner_problems[index].variables);
        for (&index, (_, _, entries)) in variables.zip(&answer.values.variables) {
            point[self.entries_of(index)].copy_from_slice(&self.model.variables[index].stored(entries));
        }
        Ok(())
    }
}
