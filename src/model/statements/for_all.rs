//! A constraint with `for all`. Each of its rows, and each of a row's two limits, has a worst case of its own.

use super::constraints::Part;
use super::inner::Within;
use crate::atoms;
use crate::graph::{Op, Owner, Side, Substitution, Term};
use crate::model::builder::Builder;
use crate::model::expressions::stop::Eval;
use crate::model::{Constraint, Variable, VariableKind};
use crate::syntax::ast;
use crate::syntax::ast::{Relation, SetKind};

/// The variables after `for all` as the rows were built with them. Each worst case gets a copy.
struct Template {
    variables: Vec<usize>,
    constraints: Vec<Constraint>,
}

impl<'a> Builder<'a> {
    pub fn relation_for_all(&mut self, written: &'a ast::Constraint) -> Eval<Vec<Part>> {
        if matches!(&written.relation, Relation::In(_, set) if matches!(self.resolved(set).0, SetKind::Psd | SetKind::Symmetric))
        {
            let help = "if the matrix is affine in the variable and the set is an interval, its two ends are enough: write `for u in [lo, hi]`";
            return self.refuse(written.span, "`for all` cannot follow a constraint on a whole matrix", help);
        }
        let earlier_problems = self.draft.inner_problems.len();
        let Within { result: parts, variables, constraints } =
            self.with_inner_variables(&written.for_all, |builder| builder.relation(written))?;
        let is_nested =
            |problem: &crate::model::InnerProblem| problem.terms().any(|term| self.depends_on(term, &variables));
        if let Some(problem) = self.draft.inner_problems[earlier_problems..].iter().find(|problem| is_nested(problem)) {
            let help =
                "write the outer worst case in brackets too, or take both in one, as in `(max u in U, v in V: ...)`";
            return self.refuse(problem.span, "this problem depends on the variable of a `for all` around it", help);
        }
        self.graph.span = written.span;
        let (template, mut limited) = (Template { variables, constraints }, Vec::new());
        for part in parts.iter().filter(|_| !template.variables.is_empty()) {
            let none = |end: f64| vec![end; part.lower.len()];
            let sides = [
                (Side::Max, &part.upper, Part { lower: none(f64::NEG_INFINITY), ..part.clone() }),
                (Side::Min, &part.lower, Part { upper: none(f64::INFINITY), ..part.clone() }),
            ];
            for (sense, _, side) in
                sides.into_iter().filter(|(_, limits, _)| limits.iter().any(|limit| limit.is_finite()))
            {
                for rows in self.branches(&part.body, sense, &template) {
                    let body = self.worst_rows(&rows, part.passes, sense, &template)?;
                    limited.push(Part { magnitude: body.clone(), body, ..side.clone() });
                }
            }
        }
        Ok(limited)
    }

    /// A limit on `abs(e)` plus other terms is a limit with `e` in its place, and another with `-e`.
    fn branches(&mut self, body: &Term, sense: Side, template: &Template) -> Vec<Term> {
        let terms = match self.graph.parts(body) {
            Some((Op::Sum(weights), args)) => weights.0.iter().copied().zip(args).collect(),
            _ => vec![(1.0, body.clone())],
        };
        let size = terms.iter().enumerate().find_map(|(k, (weight, term))| {
            let argument = self.graph.argument_of(&atoms::ABS, term)?;
            (weight * sense.sign() < 0.0 && self.depends_on(&argument, &template.variables)).then_some((k, argument))
        });
        let Some((k, argument)) = size else { return vec![body.clone()] };
        let branch = |sign: f64| {
            let mut terms = terms.clone();
            terms[k] = (sign * terms[k].0, argument.clone());
            self.graph.sum(&terms)
        };
        [1.0, -1.0].map(branch).into()
    }

    /// What stands for the largest or the smallest value of each row.
    fn worst_rows(&mut self, rows: &Term, passes: usize, sense: Side, template: &Template) -> Eval<Term> {
        let width = self.graph.len(rows) / passes;
        if width == 0 || !self.depends_on(rows, &template.variables) {
            return Ok(rows.clone());
        }
        if width == 1 {
            return self.worst_case(rows, sense, template, None);
        }
        if let Some(owners) = self.sole_rows(rows, template) {
            return self.worst_case(rows, sense, template, Some(owners));
        }
        self.room_for(width as f64 * self.graph.len(rows) as f64)?;
        let mut values = Vec::new();
        for row in 0..width {
            let own = self.graph.select(rows, (0..passes).map(|pass| (pass * width + row) as u32).collect());
            values.push(self.worst_case(&own, sense, template, None)?);
            self.count_work(None, self.graph.span)?;
        }
        Ok(self.graph.interleave(&values, passes))
    }

    /// In a box where no entry acts on two rows, one choice is the worst for all. Gives the row of each entry.
    fn sole_rows(&self, rows: &Term, template: &Template) -> Option<Vec<Vec<u32>>> {
        let owners = self.graph.owners_below(rows.node()?);
        let of_variable = |&index: &usize| {
            let variable = self.inner_variable_at(index);
            let unused = vec![Owner::None; variable.len()];
            let owners = owners.get(&variable.node.node()?).unwrap_or(&unused);
            let row = |owner: &Owner| match *owner {
                Owner::None => Some(0),
                Owner::One(row) => Some(row),
                Owner::Many => None,
            };
            variable.set.is_box().then(|| owners.iter().map(row).collect::<Option<Vec<u32>>>())?
        };
        template.constraints.is_empty().then(|| template.variables.iter().map(of_variable).collect())?
    }

    fn inner_variable_at(&self, index: usize) -> &Variable {
        &self.draft.inner_variables[index - self.program.variables.len()]
    }

    /// Sets aside a problem in new copies of the variables, whose entries may have other `owners` than their passes.
    fn worst_case(
        &mut self,
        objective: &Term,
        sense: Side,
        template: &Template,
        owners: Option<Vec<Vec<u32>>>,
    ) -> Eval<Term> {
        let (mut copying, mut variables) = (Substitution::default(), Vec::new());
        for (k, &original) in template.variables.iter().enumerate() {
            let (mut copy, index) = (self.inner_variable_at(original).clone(), self.next_variable());
            let node = self.graph.variable(index, Side::Min, copy.len());
            copying.insert(&std::mem::replace(&mut copy.node, node.clone()), node);
            if let Some(owners) = &owners {
                copy.kind = VariableKind::Inner { copies: owners[k].clone() };
            }
            self.draft.inner_variables.push(copy);
            variables.push(index);
        }
        let mut constraints = template.constraints.clone();
        constraints.iter_mut().for_each(|constraint| constraint.substitute(&mut self.graph, &mut copying));
        let objective = copying.apply(&mut self.graph, objective);
        self.set_aside(sense, variables, objective, constraints)
    }
}
