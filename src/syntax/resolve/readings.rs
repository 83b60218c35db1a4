//! Products that could have been meant as something else. Each error spells out both readings.

use super::Resolver;
use super::operand::Operand;
use super::scope::Meaning;
use crate::diagnostic::Span;
use crate::syntax::ast::ProductOp;
use crate::syntax::grammar::{Node, Rule};
use crate::syntax::lexer::{Gap, Kind, Token, extent};

/// How much the inside of the brackets in `x(...)` looks like an index.
#[derive(PartialEq)]
enum Likeness {
    Unlike,
    /// `x(n - 1)`: only the shape of `x` can tell.
    Possible,
    /// `x(1)`, `x(i + 1)`, `x(n)`: nobody writes a product so.
    Likely,
    /// `x(i, j)`, `x(1:3)`, `x(end)`.
    Certain,
}

impl<'a> Resolver<'a> {
    /// What joins `operands[at]` to the operand before it, or nothing after an error.
    pub(super) fn juxtaposition(&mut self, operands: &[Operand<'a>], at: usize) -> Option<ProductOp> {
        let (left, right) = (&operands[at - 1], &operands[at]);
        let after_division = matches!(left.operator_kind(), Some(Kind::Divide | Kind::ElementDivide));
        match (right.primary.rule, left.bare_name()) {
            (Rule::number, _) => self.refuse_number_on_right(left, right),
            (Rule::name, _)
                if left.primary.rule == Rule::number
                    && left.postfixes.is_empty()
                    && right.primary.first().gap == Gap::None
                    && (after_division || left.is_exponent()) =>
            {
                self.refuse_glued_number(&operands[at - 2], left, right)
            }
            (Rule::group, Some(name)) => return self.times_or_index(name, left, right.primary),
            (Rule::numbers | Rule::literal, Some(name)) if matches!(right.primary.tokens, [_, only, _] if self.counts(only)) =>
            {
                let (span, index) = (left.span().to(right.primary.span()), right.primary.tokens[1].text);
                let help =
                    format!("write `{name}[{index}]` with no space for an entry, or `{index} {name}` for a product");
                self.refuse(span, format!("`{}` could be an index or a product", self.text(span)), help);
            }
            _ => return Some(ProductOp::Times),
        }
        None
    }

    fn refuse_number_on_right(&mut self, left: &Operand, right: &Operand) {
        let span = left.span().to(right.primary.span());
        let (value, number) = (self.text(left.span()), self.text(right.primary.span()));
        let help = match left.primary.rule {
            // `log 2` has its own error.
            _ if left
                .bare_name()
                .is_some_and(|name| matches!(self.scope.get(name), Some(Meaning::Builtin | Meaning::Function(_)))) =>
            {
                return;
            }
            Rule::number => format!("write `{value} * {number}` for a product, or one number with no space in it"),
            Rule::norm if left.primary.tokens.last().is_some_and(|bars| bars.text.is_empty()) => {
                format!("write `{number} {value}`, `{value}^{number}` or `{value}_{number}`")
            }
            Rule::name if left.bare_name().is_some() => {
                format!(
                    "write `{number}{value}` for a product, `{value}^{number}` for a power, or `{value}[{number}]` for an entry"
                )
            }
            _ => format!("write `{value} * {number}` for a product, or `{value}^{number}` for a power"),
        };
        self.refuse(span, format!("`{}` has more than one reading", self.text(span)), help);
    }

    fn refuse_glued_number(&mut self, before: &Operand, number: &Operand, name: &Operand) {
        let span = before.span().to(name.span());
        let operator = number.operator.map_or("", |operator| operator.first().text);
        let signed = number.signs.first().map_or(number.span(), |sign| sign.span().to(number.span()));
        let [before, number, name] = [before.span(), signed, name.span()].map(|span| self.text(span));
        let help =
            format!("write `{before}{operator}({number}{name})`, or `{before}{operator}{number} {name}` with a space");
        self.refuse(span, format!("`{}` has two readings", self.text(span)), help);
    }

    fn times_or_index(&mut self, name: &str, left: &Operand, group: &Node) -> Option<ProductOp> {
        // In `Ax(1)` the brackets follow `x`.
        let last_part = || self.scope.splits(name).first().and_then(|(_, right)| self.scope.get(right));
        let meaning = match self.scope.get(name).or_else(last_part) {
            Some(meaning @ (Meaning::Value(_) | Meaning::Variable(_) | Meaning::Parameter(_))) => meaning,
            _ => return Some(ProductOp::Times),
        };
        let span = left.span().to(group.span());
        let inside = extent(&group.tokens[1..group.tokens.len() - 1]);
        let array = if self.scope.get(name).is_some() { name.to_string() } else { format!("({name})") };
        let (message, help) = match (self.likeness(group), meaning) {
            (Likeness::Unlike, _) => return Some(ProductOp::Times),
            (Likeness::Certain, _) => (
                format!("`{name}` is not a function, and an index takes square brackets"),
                format!("write `{array}[{}]`", self.text(inside)),
            ),
            (Likeness::Possible, _) | (_, Meaning::Value(_)) => return Some(ProductOp::TimesOrIndex),
            (Likeness::Likely, _) => (
                format!("`{}` could be an index or a product", self.text(span)),
                format!("write `{array}[{0}]` for an entry, or `{name} * ({0})` for a product", self.text(inside)),
            ),
        };
        self.refuse(span, message, help);
        None
    }

    /// Whether a token is a whole number or the index of a `for`.
    fn counts(&self, token: &Token) -> bool {
        token.is_integer() || matches!(self.scope.get(token.text), Some(Meaning::LoopIndex(_)))
    }

    fn likeness(&self, group: &Node) -> Likeness {
        let inside = &group.tokens[1..group.tokens.len() - 1];
        let touches = group.first().gap == Gap::None;
        let is_declared = |token: &Token| matches!(self.scope.get(token.text), Some(Meaning::Value(_)));
        let is_arithmetic = |token: &Token| token.kind.is_sign() || token.kind == Kind::Times || self.counts(token);
        match inside {
            [] => Likeness::Unlike,
            _ if matches!(group.last_child().rule, Rule::clause | Rule::inner_problem) => Likeness::Unlike,
            _ if group.children.len() > 1 || touches && group.children[0].children.len() > 1 => Likeness::Certain,
            [end, ..] if end.kind == Kind::End && !self.in_index => Likeness::Certain,
            [only] if self.counts(only) => Likeness::Likely,
            [first, ..] if !touches || first.kind.is_sign() => Likeness::Unlike,
            [only] if is_declared(only) => Likeness::Likely,
            [only] if matches!(self.scope.get(only.text), Some(Meaning::Parameter(_))) => Likeness::Possible,
            _ if inside.iter().all(is_arithmetic) => Likeness::Likely,
            [name, sign, step] if is_declared(name) && sign.kind.is_sign() && step.is_integer() => Likeness::Possible,
            _ if inside.iter().all(|token| is_arithmetic(token) || is_declared(token))
                && inside.iter().any(|token| token.kind == Kind::Name && self.counts(token)) =>
            {
                Likeness::Possible
            }
            _ => Likeness::Unlike,
        }
    }

    /// Refuses a glued name whose parts an operator would pull apart.
    pub(super) fn check_glued(&mut self, operands: &[Operand], at: usize, left: &str, right: &str) -> Option<()> {
        let glued = &operands[at];
        let name = glued.primary.span();
        let exponent = operands.get(at + 1).filter(|next| next.is_exponent());
        let binds_left = glued.is_exponent()
            || matches!(glued.operator_kind(), Some(Kind::Divide | Kind::ElementDivide | Kind::ElementTimes));
        let (span, whole, part) = if exponent.is_some() || !glued.postfixes.is_empty() {
            let span = name.to(exponent.unwrap_or(glued).span());
            let tail = self.text(Span { start: name.end, ..span });
            (span, format!("({left}{right}){tail}"), format!("{left} ({right}{tail})"))
        } else if binds_left {
            let before = operands[at - 1].span();
            let head = self.text(Span { end: name.start, ..before });
            let head = if glued.primary.first().gap == Gap::None { head } else { head + " " };
            (before.to(name), format!("{head}({left}{right})"), format!("({head}{left}) {right}"))
        } else {
            return Some(());
        };
        let message =
            format!("`{}` has two readings, because `{left}{right}` is the product `{left} {right}`", self.text(span));
        self.refuse(span, message, format!("write `{whole}` or `{part}`"));
        None
    }
}
