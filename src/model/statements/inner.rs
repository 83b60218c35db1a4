//! Problems in round brackets. Each is kept aside, and a variable stands for its optimal value.

use crate::atoms::Pair;
use crate::graph::{Op, Side, Term};
use crate::linalg::packed;
use crate::model::builder::Builder;
use crate::model::expressions::stop::{Eval, Stop};
use crate::model::expressions::value::{Array, Value};
use crate::model::{Constraint, InnerProblem, Shape, Variable, VariableKind};
use crate::prox::Set;
use crate::syntax::ast;
use crate::syntax::ast::{Expr, Sense};
use std::mem::{replace, take};

/// What was built with some inner variables in scope.
pub struct Within<T> {
    pub result: T,
    /// Their indices in the model. There are none while a size is open.
    pub variables: Vec<usize>,
    pub constraints: Vec<Constraint>,
}

impl<'a> Builder<'a> {
    pub fn optimum(&mut self, index: usize, whole: &Expr) -> Eval<Value> {
        if self.scope.level() > 0 && !self.varies(whole) {
            let outer = take(&mut self.scope.batches);
            let value = self.optimum(index, whole);
            self.scope.batches = outer;
            return value;
        }
        let (written, level) = (&self.program.inner_problems[index], self.scope.level());
        let within = self.with_inner_variables(&written.variables, |builder| builder.inner_objective(written))?;
        let Within { result: Some(objective), variables, constraints } = within else { return Ok(Value::opaque()) };
        if variables.is_empty() {
            return Ok(Value::opaque());
        }
        self.graph.span = whole.span;
        let sense = if written.sense == Sense::Min { Side::Min } else { Side::Max };
        Ok(Array::new(Shape::Scalar, level, self.set_aside(sense, variables, objective, constraints)?).into())
    }

    fn inner_objective(&mut self, written: &'a ast::InnerProblem) -> Eval<Option<Term>> {
        let objective = self.scalar_objective(&written.objective);
        let constrained: Vec<Eval<()>> = written.constraints.iter().map(|line| self.constraint(line)).collect();
        constrained.into_iter().collect::<Eval<()>>().and(objective)
    }

    /// Builds something with the variables of these numbers in scope, a copy of each for every pass of the open loops.
    pub fn with_inner_variables<T>(
        &mut self,
        numbers: &[usize],
        build: impl FnOnce(&mut Self) -> Eval<T>,
    ) -> Eval<Within<T>> {
        let hidden: Vec<Option<Value>> = numbers.iter().map(|&number| self.scope.inner[number].take()).collect();
        let outer = (take(&mut self.draft.constraints), replace(&mut self.draft.is_reporting, false));
        self.draft.depth += 1;
        let variables: Eval<Vec<Option<usize>>> = numbers.iter().map(|&number| self.inner_variable(number)).collect();
        let outcome = variables.and_then(|variables| Ok((variables, build(self)?)));
        self.draft.depth -= 1;
        let gathered = replace(&mut self.draft.constraints, outer.0);
        self.draft.is_reporting = outer.1;
        numbers.iter().zip(hidden).for_each(|(&number, value)| self.scope.inner[number] = value);
        let (variables, result) = outcome?;
        let variables: Vec<usize> = variables.into_iter().collect::<Option<_>>().unwrap_or_default();
        // What a function's domain asks of the outer variables alone is no part of the inner problem.
        let (constraints, of_outer): (Vec<_>, Vec<_>) =
            gathered.into_iter().partition(|own| !own.is_implied || self.depends_on(&own.body, &variables));
        if !self.draft.is_reporting {
            self.draft.constraints.extend(of_outer);
        }
        Ok(Within { result, variables, constraints })
    }

    /// Whether a term depends on any of these variables, also through an inner problem.
    pub fn depends_on(&self, term: &Term, variables: &[usize]) -> bool {
        let through = |index: usize| {
            let problem = self.draft.inner_problems.iter().rfind(|problem| problem.value == index);
            problem.is_some_and(|problem| problem.terms().any(|term| self.depends_on(term, variables)))
        };
        let first = variables.iter().copied().min().unwrap_or(usize::MAX);
        let used = term.node().map_or(Vec::new(), |id| self.graph.variables_of(id));
        used.into_iter().any(|index| index >= first && (variables.contains(&index) || through(index)))
    }

    /// Makes a variable's copies and puts them in scope. Gives their index in the model, once their shape is known.
    fn inner_variable(&mut self, number: usize) -> Eval<Option<usize>> {
        let Some((set, each)) = self.shape_and_set(number)? else {
            self.sizes.saw_open = true;
            return Ok(None);
        };
        let (name, level) = (&self.program.binder(number).name, self.scope.level());
        let (passes, packed_order) = (self.scope.passes(level), self.packed_order(number, each)?);
        self.room_for(passes as f64 * each.len() as f64)?;
        let width = packed_order.map_or(each.len(), packed::len);
        let shape = match each.len() {
            _ if passes == 1 => each,
            1 => Shape::Vector(passes),
            len => Shape::Matrix(passes, len),
        };
        self.graph.span = name.span;
        let index = self.next_variable();
        let node = self.graph.variable(index, Side::Min, passes * width);
        let entries = packed_order.map_or(node.clone(), |order| self.graph.unpack(&node, order));
        let kind = VariableKind::Inner { copies: (0..passes * width).map(|k| (k / width) as u32).collect() };
        self.draft.inner_variables.push(Variable {
            kind,
            packed_order,
            ..Variable::new(&name.text, name.span, Side::Min, shape, set, node)
        });
        self.scope.inner[number] = Some(Array::new(each, level, entries).into());
        Ok(Some(index))
    }

    pub fn next_variable(&self) -> usize {
        self.program.variables.len() + self.draft.inner_variables.len()
    }

    /// Records an inner problem, and gives what stands for its optimal values: one for each entry of `objective`.
    pub fn set_aside(
        &mut self,
        sense: Side,
        variables: Vec<usize>,
        objective: Term,
        constraints: Vec<Constraint>,
    ) -> Eval<Term> {
        let (span, value, copies) = (self.graph.span, self.next_variable(), self.graph.len(&objective));
        let problem = InnerProblem { span, sense, value, variables, objective, constraints };
        if self.scope.level() > 0 && self.multiplies_own_variables(&problem) {
            return Err(Stop::Ragged);
        }
        // Inner variables count as the first player's, so this sees the outer ones alone.
        let side = if problem.terms().any(|term| self.graph.involves(term, Side::Max)) { Side::Max } else { Side::Min };
        let node = self.graph.variable(value, side, copies);
        let variable = Variable::new(&self.text(span), span, side, Shape::Vector(copies), Set::FREE, node.clone());
        self.draft.inner_variables.push(Variable { kind: VariableKind::Added, ..variable });
        self.draft.inner_problems.push(problem);
        Ok(node)
    }

    /// Such a product may be a quadratic form, which is recognised only one pass at a time.
    fn multiplies_own_variables(&self, problem: &InnerProblem) -> bool {
        let is_own = |&arg| self.depends_on(&Term::Node(arg), &problem.variables);
        let nodes = self.graph.under(problem.terms().filter_map(Term::node));
        nodes
            .into_iter()
            .any(|id| self.graph[id].op == Op::Pair(Pair::Product) && self.graph[id].args.iter().all(is_own))
    }
}
