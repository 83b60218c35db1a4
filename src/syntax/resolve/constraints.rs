//! The lines under `subject to`.

use super::{Resolver, stand_in};
use crate::diagnostic::Span;
use crate::syntax::ast::{Constraint, Relation, Sense};
use crate::syntax::grammar::{Node, Rule};
use crate::syntax::lexer::Kind;
use crate::syntax::unexpected::CONTINUATION;

impl<'a> Resolver<'a> {
    pub(super) fn constraints(&mut self) {
        self.refuse_repeats("label", self.statements(Rule::constraint).filter_map(|line| line.find(Rule::label)));
        self.program.constraints = self.statements(Rule::constraint).map(|line| self.constraint(line)).collect();
    }

    pub(super) fn constraint(&mut self, line: &'a Node<'a>) -> Constraint {
        let label = line.find(Rule::label).map(Node::name);
        let trailing = line.all(Rule::clause).chain(line.all(Rule::binder)).count();
        let parts = &line.children[usize::from(label.is_some())..line.children.len() - trailing];
        let span = parts[0].span().to(parts[parts.len() - 1].span());
        // The set of a `for all` may use every index, also one that is written to its right.
        let ((relation, for_all), clauses) = self.under_clauses(line, |resolver| {
            resolver.with_inner_variables(line, Sense::Max, |resolver| resolver.relation(parts, span))
        });
        Constraint { label, relation, clauses, for_all, span }
    }

    fn relation(&mut self, parts: &'a [Node<'a>], span: Span) -> Relation {
        let (message, help) = match parts {
            [element, set] => return Relation::In(self.expression(element), self.set(set)),
            [left, comparison, right] if !self.is_definition(left, comparison) => {
                let (left, right) = (self.expression(left), self.expression(right));
                return match comparison.first().kind {
                    Kind::AtMost => Relation::AtMost(left, right),
                    Kind::AtLeast => Relation::AtLeast(left, right),
                    _ => Relation::Equal(left, right),
                };
            }
            [left, _, _] => (
                format!("`{}` is not declared", left.first().text),
                format!("to define it, write `let {}`; to solve for it, list it after `min` or `max`", self.text(span)),
            ),
            [left, first, middle, second, right]
                if first.first().kind == second.first().kind
                    && matches!(first.first().kind, Kind::AtMost | Kind::AtLeast) =>
            {
                let [left, middle, right] = [left, middle, right].map(|side| self.expression(side));
                let (lower, upper) = if first.first().kind == Kind::AtMost { (left, right) } else { (right, left) };
                return Relation::Between { lower, middle, upper };
            }
            [only] => {
                let help = if only.first().kind.is_sign() {
                    CONTINUATION
                } else if only.tokens.iter().any(|token| token.text == "<") {
                    "compare with `<=`, `>=` or `==`; `<` and `>` only enclose an inner product"
                } else {
                    "add `<=`, `>=`, `==` or `in`; if it goes on in the next line, end this one with the operator"
                };
                ("this constraint compares nothing".into(), help.into())
            }
            _ => (
                "these comparisons cannot be chained".into(),
                "the only chains are `lo <= e <= hi` and `hi >= e >= lo`; put other constraints on separate lines"
                    .into(),
            ),
        };
        Relation::Equal(self.refuse(span, message, help), stand_in(span))
    }

    /// Whether this is `n = ...` for a name that means nothing yet.
    fn is_definition(&self, left: &Node, comparison: &Node) -> bool {
        let is_new = |name| self.scope.get(name).is_none() && self.scope.splits(name).is_empty();
        comparison.first().kind == Kind::Equals
            && matches!(left.tokens, [name] if name.kind == Kind::Name && is_new(name.text))
    }
}
