//! Walking the tree.

use super::ast::{Clause, Expr, ExprKind};

impl Expr {
    /// The expressions directly inside this one.
    pub fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Number(_) | ExprKind::Declared(_) | ExprKind::Variable(_) | ExprKind::Local(_) | ExprKind::End | ExprKind::All => Vec::new(),
            ExprKind::Range { first, step, last } => [Some(&**first), step.as_deref(), Some(&**last)].into_iter().flatten().collect(),
            ExprKind::Transpose(inner) | ExprKind::Negate(inner) | ExprKind::Norm(inner, _) => vec![inner],
            ExprKind::Index(target, indices) => std::iter::once(&**target).chain(indices).collect(),
            ExprKind::Call(_, arguments) | ExprKind::Builtin(_, arguments) => arguments.iter().collect(),
            ExprKind::Fold { body, clauses, .. } | ExprKind::Comprehension { body, clauses } => {
                std::iter::once(&**body).chain(clauses.iter().map(|clause: &Clause| &clause.values)).collect()
            }
            ExprKind::Power { base: a, exponent: b, .. } | ExprKind::Inner(a, b) => vec![a, b],
            ExprKind::Product(first, rest) => std::iter::once(&**first).chain(rest.iter().map(|(_, factor)| factor)).collect(),
            ExprKind::Sum(terms) => terms.iter().map(|(_, term)| term).collect(),
            ExprKind::Literal(rows) => rows.iter().flatten().collect(),
        }
    }
}
