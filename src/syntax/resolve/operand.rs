//! One operand of an expression, before its names have a meaning.

use crate::diagnostic::Span;
use crate::syntax::grammar::{Node, Rule};
use crate::syntax::lexer::Kind;

/// An operand as written.
#[derive(Clone, Copy)]
pub struct Operand<'a> {
    pub operator: Option<&'a Node<'a>>,
    pub signs: &'a [Node<'a>],
    pub primary: &'a Node<'a>,
    /// The arguments, if `primary` names a function.
    pub arguments: Option<&'a Node<'a>>,
    pub postfixes: &'a [Node<'a>],
}

impl Operand<'_> {
    /// Without the operator and the signs.
    pub fn span(&self) -> Span {
        self.primary.span().to(self.postfixes.last().or(self.arguments).unwrap_or(self.primary).span())
    }

    pub fn operator_kind(&self) -> Option<Kind> {
        self.operator.map(|operator| operator.first().kind)
    }

    pub fn is_exponent(&self) -> bool {
        matches!(self.operator_kind(), Some(Kind::Power | Kind::ElementPower))
    }

    /// The name, if there is nothing more to the operand.
    pub fn bare_name(&self) -> Option<&str> {
        let is_bare = self.primary.rule == Rule::name && self.arguments.is_none() && self.postfixes.is_empty();
        is_bare.then(|| self.primary.first().text)
    }
}
