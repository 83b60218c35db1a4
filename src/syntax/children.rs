//! Walking the tree.

use super::ast::{Clause, Declaration, Definition, Expr, ExprKind, Program, Relation};

impl Expr {
    /// The expressions directly inside this one.
    pub fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Number(_)
            | ExprKind::Declared(_)
            | ExprKind::Variable(_)
            | ExprKind::Local(_)
            | ExprKind::End
            | ExprKind::All => Vec::new(),
            ExprKind::Range { first, step, last } => {
                [Some(&**first), step.as_deref(), Some(&**last)].into_iter().flatten().collect()
            }
            ExprKind::Transpose(inner) | ExprKind::Negate(inner) | ExprKind::Norm(inner, _) => vec![inner],
            ExprKind::Index(target, indices) => std::iter::once(&**target).chain(indices).collect(),
            ExprKind::Call(_, arguments) | ExprKind::Builtin(_, arguments) => arguments.iter().collect(),
            ExprKind::Fold { body, clauses, .. } | ExprKind::Comprehension { body, clauses } => {
                std::iter::once(&**body).chain(clauses.iter().map(|clause: &Clause| &clause.values)).collect()
            }
            ExprKind::Power { base: a, exponent: b, .. } | ExprKind::Inner(a, b) => vec![a, b],
            ExprKind::Product(first, rest) => {
                std::iter::once(&**first).chain(rest.iter().map(|(_, factor)| factor)).collect()
            }
            ExprKind::Sum(terms) => terms.iter().map(|(_, term)| term).collect(),
            ExprKind::Literal(rows) => rows.iter().flatten().collect(),
        }
    }
}

impl Declaration {
    pub fn body(&self) -> Option<&Expr> {
        match &self.definition {
            Definition::Param(body) | Definition::Let(body) | Definition::Function { body, .. } => Some(body),
            Definition::Data { .. } | Definition::Set(_) => None,
        }
    }
}

impl Program {
    /// The outermost expressions of its statements, but for those in sets and sizes.
    pub fn expressions(&self) -> Vec<&Expr> {
        let constraints = self.constraints.iter().flat_map(|constraint| {
            let sides = match &constraint.relation {
                Relation::AtMost(a, b) | Relation::AtLeast(a, b) | Relation::Equal(a, b) => vec![a, b],
                Relation::Between { lower, middle, upper } => vec![lower, middle, upper],
                Relation::In(element, _) => vec![element],
            };
            sides.into_iter().chain(constraint.clauses.iter().map(|clause| &clause.values))
        });
        let outputs = self.starts.iter().map(|start| &start.1).chain(self.reports.iter().map(|report| &report.1));
        self.declarations
            .iter()
            .filter_map(Declaration::body)
            .chain([&self.objective])
            .chain(constraints)
            .chain(outputs)
            .collect()
    }
}
