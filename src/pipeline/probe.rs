//! The value and the derivatives of an expression at a point.

use super::solving::inner::InnerSolver;
use super::{Built, DataCache, Failure, Input, Options, read_warm_start};
use crate::diagnostic::{Diagnostic, Source};
use crate::graph::{Substitution, Term};
use crate::linalg::Budget;
use crate::lower::{Named, WarmStart};
use crate::model::{Model, Shape};
use crate::tape::{Expansion, evaluate};
use std::path::Path;

/// The most entries of a Jacobian that are written out.
const LARGEST_JACOBIAN: usize = 20_000_000;
/// A saved solution is symmetric to about this relative accuracy where constraints made it so.
const SYMMETRY: f64 = 1e-7;

pub struct Probe<'a> {
    pub expression: &'a str,
    /// A saved solution, and variables with expressions for their values. The rest are at their start.
    pub solution: Option<&'a Path>,
    pub values: &'a [(String, String)],
    pub derivatives: bool,
    /// The variables to differentiate in: all that the expression depends on, if none is named.
    pub wrt: &'a [String],
}

pub struct Probed {
    pub built: Built,
    pub value: Named,
    /// By variable: the gradient of a scalar in the variable's shape, or a row for each entry of an array.
    pub derivatives: Vec<Named>,
    /// The variables that the expression depends on.
    pub point: Vec<Named>,
}

fn variable(model: &Model, name: &str) -> Result<usize, Failure> {
    let names: Vec<&str> = model.named_variables().iter().map(|variable| variable.name.as_str()).collect();
    let unknown =
        || Failure::plain(format!("the model has no variable `{name}`"), format!("it has `{}`", names.join("`, `")));
    names.iter().position(|own| *own == name).ok_or_else(unknown)
}

impl Probe<'_> {
    /// Solves the inner problems that a term reads, and puts each one's objective in its place. With the best choice held
    /// fixed, that has the problem's value, and by the envelope theorem its derivatives.
    fn with_inner_problems_solved(
        &self,
        model: &mut Model,
        term: &Term,
        point: &mut [f64],
        sources: &[Source],
    ) -> Result<Term, Vec<Diagnostic>> {
        let (mut read, mut wanted) = (model.variables_under([term]), Vec::new());
        for (index, problem) in model.inner_problems.iter().enumerate().rev() {
            if read.contains(&problem.value) {
                let in_constraints =
                    model.variables_under(problem.constraints.iter().map(|constraint| &constraint.body));
                if self.derivatives && in_constraints.iter().any(|own| !problem.variables.contains(own)) {
                    let message = "the constraints of this problem move with the outer variables, so `eval` cannot differentiate it";
                    return Err(vec![
                        Diagnostic::error(problem.span, message).help("ask for its value alone, at two nearby points"),
                    ]);
                }
                read.extend(model.variables_under(problem.terms()));
                wanted.insert(0, index);
            }
        }
        if let Some((index, reason)) =
            InnerSolver::new(model, sources, &Options::default()).solve(&wanted, &[], point).pop()
        {
            return Err(reason.into_errors(&model.inner_problems[index], sources));
        }
        let mut opening = Substitution::default();
        for problem in wanted.into_iter().map(|index| &model.inner_problems[index]) {
            let objective = opening.apply(&mut model.graph, &problem.objective);
            opening.insert(&model.variables[problem.value].node, objective);
        }
        Ok(opening.apply(&mut model.graph, term))
    }

    pub fn run(&self, input: Input) -> Result<Probed, Failure> {
        let queries = std::iter::once(self.expression.to_string())
            .chain(self.values.iter().map(|(_, value)| value.clone()))
            .collect();
        let (built, mut model) = Input { queries, ..input }.build(&mut DataCache::default())?;
        let saved = self.solution.map_or(Ok(WarmStart::default()), |path| read_warm_start(path, &model))?;
        let mut parts: Vec<Vec<f64>> = Vec::new();
        for variable in &model.variables {
            let mut start = variable.start.clone().unwrap_or_else(|| vec![0.0; variable.len()]);
            variable.set.project(&mut start, &vec![1.0; variable.len()]);
            parts.push(
                saved
                    .variables
                    .iter()
                    .find(|saved| saved.0 == variable.name)
                    .map_or(start, |saved| variable.stored(&saved.2)),
            );
        }
        for ((name, _), given) in self.values.iter().zip(&model.queries[1..]) {
            let index = variable(&model, name)?;
            let shape = model.variables[index].shape;
            let Some(values) =
                given.value.constant().filter(|_| given.shape == Shape::Scalar || given.shape.sides() == shape.sides())
            else {
                let error = Diagnostic::error(
                    given.span,
                    format!("`{name}` needs a constant that is a scalar or {shape}, and this is {}", given.shape),
                );
                return Err(built.failure(vec![error.help("write numbers, `param`s or data, as in `--at x=[1,2]`")]));
            };
            parts[index] =
                model.variables[index].stored(&values.iter().copied().cycle().take(shape.len()).collect::<Vec<_>>());
        }
        let (mut query, layout, mut point) = (model.queries[0].clone(), model.layout(), parts.concat());
        query.value = self
            .with_inner_problems_solved(&mut model, &query.value, &mut point, &built.sources)
            .map_err(|errors| built.failure(errors))?;
        let symmetry = model.check_symmetry(&point, SYMMETRY, &built.sources);
        symmetry.map_err(|error| built.failure(vec![error]))?;
        let root = model.graph.id(&query.value);
        let mut used = model.graph.variables_of(root);
        used.retain(|&index| index < model.named_variables().len());
        let named = |&index: &usize| {
            (
                model.variables[index].name.clone(),
                model.variables[index].shape,
                model.variables[index].entries(&parts[index]),
            )
        };
        let value = (query.name.clone(), query.shape, evaluate(&model.graph, &query.value, &layout, &point));
        let mut probed = Probed { built, value, derivatives: Vec::new(), point: used.iter().map(named).collect() };
        if !self.derivatives {
            return Ok(probed);
        }
        let too_large = || {
            Failure::plain("this Jacobian is too large to write out", "ask for some of its rows, as in `g(x)[1:10]`")
        };
        let (mut expansion, rows) = (Expansion::new(&model.graph, root, &layout), query.shape.len());
        let mut gradient = vec![0.0; layout.len];
        expansion.move_to(&point, &vec![1.0; rows], &mut gradient);
        let jacobian = match rows {
            _ if rows.saturating_mul(layout.len) > LARGEST_JACOBIAN.max(layout.len) => return Err(too_large()),
            1 => gradient,
            _ => expansion.jacobian(&mut Budget::ample()).map_err(|_| too_large())?.to_dense().values.to_vec(),
        };
        let wanted =
            if self.wrt.is_empty() { Ok(used) } else { self.wrt.iter().map(|name| variable(&model, name)).collect() };
        for index in wanted? {
            let variable = &model.variables[index];
            let entries = jacobian
                .chunks(layout.len)
                .flat_map(|row| variable.entries(&row[layout.offsets[index]..][..variable.len()]));
            let shape =
                if query.shape == Shape::Scalar { variable.shape } else { Shape::Matrix(rows, variable.shape.len()) };
            probed.derivatives.push((variable.name.clone(), shape, entries.collect()));
        }
        Ok(probed)
    }
}
