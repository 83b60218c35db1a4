//! The passes over a program, repeated until every variable's size is known.

use super::batch::Batch;
use super::sizes::Evidence;
use super::value::{Array, Value};
use super::{Constraint, Model, Output, Shape, SymmetricArgument, Variable};
use crate::data;
use crate::diagnostic::{Diagnostic, Source, Span, excerpt};
use crate::graph::{Graph, NodeId, Side, Term};
use crate::linalg::Matrix;
use crate::linalg::offsets::{column_with_offset, small_spread};
use crate::linalg::random::Random;
use crate::syntax::ast::{Declaration, Definition, Expr, Program, Sense};
use rustc_hash::FxHashMap;

/// Why an evaluation gave no value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    /// An error is on the list.
    Failed,
    /// The passes of a loop differ too much to be evaluated all at once.
    Ragged,
}

pub type Eval<T> = Result<T, Stop>;

/// Work counted against the limits.
#[derive(Default)]
pub struct Spent {
    pub depth: usize,
    /// The number of function calls and unrolled loops that are under way.
    pub expanding: usize,
    pub steps: usize,
    pub entries: usize,
    /// The large constant arrays that were made, with their lengths.
    pub held: Vec<(std::sync::Weak<Vec<f64>>, usize)>,
    pub exhausted: bool,
}

pub struct Builder<'a> {
    pub program: &'a Program,
    pub sources: &'a [Source],
    /// By declaration: what a file or the caller gave. A `data` name has none if its file could not be read.
    pub data: &'a [Option<data::Array>],
    pub seed: u64,
    pub graph: Graph,
    pub errors: Vec<Diagnostic>,
    pub declared: Vec<Option<Eval<Value>>>,
    pub locals: Vec<Option<Value>>,
    pub shapes: Vec<Option<Shape>>,
    pub evidence: Vec<Evidence>,
    pub batches: Vec<Batch>,
    /// Whether the current evaluation stands for several passes of a loop.
    pub shared: bool,
    /// The value of `end`.
    pub end: Option<usize>,
    pub random: Random,
    pub constraints: Vec<Constraint>,
    pub terms: Vec<(f64, Span, Term)>,
    pub expressions: Option<FxHashMap<Span, (String, Option<NodeId>)>>,
    pub spent: Spent,
    /// Whether this pass has met a variable of unknown size.
    pub saw_open: bool,
    /// How many random points have been drawn to test symmetry.
    pub samples: u64,
    /// Whether what is being built is only evaluated, as a report is, and so must not constrain the model.
    pub is_reporting: bool,
    pub symmetric_arguments: Vec<SymmetricArgument>,
}

/// What the builder learnt beside the model.
#[derive(Default)]
pub struct Annotations {
    /// The shape in words of each declared name.
    pub declared: Vec<String>,
    /// The data that varies least beside its size, in words, if any varies very little.
    pub offset_data: Option<String>,
    /// If asked for: the shape in words of each expression, and its node unless it is constant.
    pub expressions: Option<FxHashMap<Span, (String, Option<NodeId>)>>,
}

pub fn build(
    program: &Program,
    sources: &[Source],
    data: &[Option<data::Array>],
    seed: u64,
    annotate: bool,
) -> Result<(Model, Annotations), Vec<Diagnostic>> {
    let mut builder = Builder {
        program,
        sources,
        data,
        seed,
        graph: Graph::default(),
        errors: Vec::new(),
        declared: vec![None; program.declarations.len()],
        locals: vec![None; program.locals.len()],
        shapes: vec![None; program.variables.len()],
        evidence: Vec::new(),
        batches: Vec::new(),
        shared: false,
        end: None,
        random: Random::new(seed),
        constraints: Vec::new(),
        spent: Spent::default(),
        samples: 0,
        is_reporting: false,
        symmetric_arguments: Vec::new(),
        terms: Vec::new(),
        expressions: annotate.then(FxHashMap::default),
        saw_open: false,
    };
    loop {
        let open = builder.open_count();
        let outcome = builder.pass();
        let failed = outcome.is_err() || !builder.errors.is_empty();
        match outcome {
            Ok(Some(model)) if !builder.saw_open && !failed => {
                let describe = |value: &Option<Eval<Value>>| {
                    if let Some(Ok(value)) = value { value.describe() } else { String::new() }
                };
                let annotations = Annotations {
                    offset_data: builder.offset_data(),
                    declared: builder.declared.iter().map(describe).collect(),
                    expressions: builder.expressions,
                };
                return Ok((Model { graph: builder.graph.finished(), ..model }, annotations));
            }
            _ if open > 0
                && !builder.spent.exhausted
                && (builder.saw_open || !failed)
                && (builder.open_count() < open || builder.settle_sizes(failed)) => {}
            _ => return Err(builder.errors),
        }
    }
}

impl Builder<'_> {
    pub fn text(&self, span: Span) -> String {
        excerpt(self.sources, span)
    }

    pub fn fail<T>(&mut self, error: Diagnostic) -> Eval<T> {
        if self.errors.len() < 20 && !self.errors.iter().any(|earlier| earlier.span == error.span) {
            self.errors.push(error);
        }
        Err(Stop::Failed)
    }

    pub fn refuse<T>(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) -> Eval<T> {
        self.fail(Diagnostic::error(span, message).help(help))
    }

    fn offset_data(&self) -> Option<String> {
        let of_declaration = |(declaration, value): (&Declaration, &Option<Eval<Value>>)| {
            let (Some(Ok(Value::Array(array))), name) = (value, &declaration.name.text) else { return None };
            match array.as_matrix() {
                Some((Matrix::Dense(dense), false)) if !array.shape.is_line() => {
                    column_with_offset(&dense).map(|(j, spread)| (spread, format!("column {} of `{name}`", j + 1)))
                }
                _ => Some((small_spread(array.numbers()?.iter().copied())?, format!("`{name}`"))),
            }
        };
        let found = self.program.declarations.iter().zip(&self.declared).filter_map(of_declaration);
        found.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, words)| words)
    }

    fn open_count(&self) -> usize {
        self.shapes.iter().filter(|shape| shape.is_none()).count()
    }

    fn maximises_alone(&self) -> bool {
        self.program.variables.iter().all(|binder| binder.sense == Sense::Max)
    }

    pub fn side(&self, variable: usize) -> Side {
        let variables = &self.program.variables;
        // Each player's variables are written together, so the ends tell whether there are two.
        let alone = variables[0].sense == variables[variables.len() - 1].sense;
        if variables[variable].sense == Sense::Min || alone { Side::Min } else { Side::Max }
    }

    /// Evaluates every statement. There is no model while a size is open.
    fn pass(&mut self) -> Eval<Option<Model>> {
        let program = self.program;
        self.graph.clear();
        self.errors.clear();
        self.saw_open = false;
        self.constraints.clear();
        self.is_reporting = false;
        self.symmetric_arguments.clear();
        self.terms.clear();
        self.expressions.iter_mut().for_each(|known| known.retain(|_, (_, node)| node.is_none()));
        self.spent = Spent::default();
        self.random = Random::named(self.seed, "");
        self.evidence = vec![Evidence::default(); program.variables.len()];
        for value in &mut self.declared {
            value.take_if(|value| !value.as_ref().is_ok_and(Value::is_constant));
        }
        let variables: Vec<Eval<Option<Variable>>> =
            (0..program.variables.len()).map(|index| self.binder(index)).collect();
        let objective = self.objective();
        let constrained = program.constraints.iter().map(|constraint| self.constraint(constraint)).collect::<Vec<_>>();
        let constrained: Eval<()> = constrained.into_iter().collect();
        let starts: Vec<_> = program.starts.iter().map(|(index, value)| self.start(*index, value)).collect();
        self.is_reporting = true;
        let constraints = std::mem::take(&mut self.constraints);
        let reports: Vec<_> = program.reports.iter().map(|(name, value)| self.output(&name.text, value)).collect();
        if !program.queries.is_empty() {
            // Where there are queries, the reports are not evaluated.
            self.symmetric_arguments.clear();
        }
        let queries: Vec<_> = program.queries.iter().map(|query| self.output(&self.text(query.span), query)).collect();
        let symmetric_arguments = std::mem::take(&mut self.symmetric_arguments);
        for (index, declaration) in program.declarations.iter().enumerate() {
            if !matches!(declaration.definition, Definition::Function { .. } | Definition::Set(_)) {
                self.declaration(index).ok();
            }
        }
        constrained?;
        let gathered = (all(variables)?, objective?, all(starts)?, all(reports)?, all(queries)?);
        let (Some(mut variables), Some(objective), Some(starts), Some(reports), Some(queries)) = gathered else {
            return Ok(None);
        };
        for ((index, _), start) in program.starts.iter().zip(starts) {
            variables[*index].start = Some(variables[*index].stored(&start));
        }
        let (negated, objective_span) = (self.maximises_alone(), program.objective.span);
        self.graph.span = objective_span;
        let terms = Some(std::mem::take(&mut self.terms))
            .filter(|terms| !terms.is_empty())
            .unwrap_or_else(|| vec![(1.0, objective_span, objective.clone())]);
        let objective = self.graph.scale(if negated { -1.0 } else { 1.0 }, &objective);
        Ok(Some(Model {
            graph: Graph::default(),
            variables,
            objective,
            objective_span,
            terms,
            negated,
            constraints,
            reports,
            queries,
            symmetric_arguments,
        }))
    }

    fn objective(&mut self) -> Eval<Option<Term>> {
        let objective = &self.program.objective;
        let value = self.evaluate(objective)?;
        if let Value::Open(open) = &value {
            self.must_be_scalar(open);
            return Ok(None);
        }
        let array = self.array(value, objective.span)?;
        if array.shape.len() != 1 {
            let message = format!("the objective must be a scalar, but it is {}", array.shape);
            return self.refuse(
                objective.span,
                message,
                "reduce it with `sum(...)`, a norm or an inner product `<a, b>`",
            );
        }
        self.finite(&array, objective.span)?;
        self.flat(&array, 0).map(Some)
    }

    fn start(&mut self, index: usize, expr: &Expr) -> Eval<Option<Vec<f64>>> {
        let Some(start) = self.constant(expr, "a starting point")? else { return Ok(None) };
        self.finite(&start, expr.span)?;
        if start.shape != Shape::Scalar {
            self.fix(index, start.shape);
        }
        let Some(shape) = self.shapes[index] else { return Ok(None) };
        self.fitted(&start, shape, index, expr.span)
            .map(|values| Some((0..shape.len()).map(|i| values.at(i)).collect()))
    }

    fn output(&mut self, name: &str, expr: &Expr) -> Eval<Option<Output>> {
        let value = self.evaluate(expr)?;
        if value.is_open() {
            return Ok(None);
        }
        let array: Array = self.array(value, expr.span)?;
        Ok(Some(Output { name: name.to_string(), span: expr.span, shape: array.shape, value: self.flat(&array, 0)? }))
    }
}

/// All the values, unless one failed or is still open.
fn all<T>(values: Vec<Eval<Option<T>>>) -> Eval<Option<Vec<T>>> {
    Ok(values.into_iter().collect::<Eval<Vec<_>>>()?.into_iter().collect())
}
