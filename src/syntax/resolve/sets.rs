//! Sets, bounds and sizes.

use super::Resolver;
use super::scope::Meaning;
use crate::diagnostic::Span;
use crate::syntax::ast::{Expr, ExprKind, Set, SetKind};
use crate::syntax::grammar::{Node, Rule};
use crate::syntax::habits::NO_INTEGERS;
use crate::syntax::lexer::{Kind, outermost};
use crate::syntax::suggest::nearest;
use crate::syntax::unexpected::NO_COMPLEX_NUMBERS;

const BUILT_IN: [&str; 7] = ["R", "ℝ", "simplex", "ball", "ball1", "psd", "symmetric"];

pub fn is_built_in(name: &str) -> bool {
    BUILT_IN.contains(&name)
}

impl<'a> Resolver<'a> {
    /// Reads a `set` or a `bound`.
    pub(super) fn set(&mut self, node: &'a Node<'a>) -> Set {
        let head = &node.children[0];
        let kind = match head.rule {
            Rule::expression => {
                let bound = Some(Box::new(self.expression(head)));
                let (lower, upper) = if node.first().kind == Kind::AtLeast { (bound, None) } else { (None, bound) };
                SetKind::Bounds { lower, upper }
            }
            Rule::name => self.named_set(head, node.find(Rule::group), node.span()),
            _ => self.interval(head),
        };
        let size = match node.find(Rule::size) {
            Some(size) if size.children[0].rule == Rule::group => self.sizes(&size.children[0]),
            Some(size) => size.children.iter().map(|side| self.primary(side)).collect(),
            None => Vec::new(),
        };
        Set { kind, size, span: node.span() }
    }

    /// The sizes between the brackets of `X[m, n]` or `R^(m, n)`.
    pub(super) fn sizes(&mut self, brackets: &'a Node<'a>) -> Vec<Expr> {
        const HELP: &str = "write `x[n]` or `R^n` for a vector, and `X[m, n]` or `R^(m, n)` for a matrix";
        let is_plain = |size: &Node| size.rule == Rule::value && size.children.len() == 1;
        if brackets.children.len() > 2 && brackets.children.iter().all(is_plain) {
            let help = "stack the slices in one matrix: with `X[k m, n]`, slice `s` is `X[(s - 1) m + 1:s m, :]`";
            return vec![self.refuse(brackets.span(), "a variable has at most two axes", help)];
        }
        if !(1..=2).contains(&brackets.children.len()) || !brackets.children.iter().all(is_plain) {
            return vec![self.refuse(brackets.span(), "a size is one number or two", HELP)];
        }
        let crosses = |size: &Node| outermost(size.tokens).any(|(_, token)| token.kind == Kind::Cross);
        match &brackets.children[..] {
            // On paper `m × n` is a shape, not a product.
            [size] if crosses(size) => match &size.children[0].children[..] {
                [rows, _, columns] if rows.rule != Rule::sign => vec![self.primary(rows), self.primary(columns)],
                _ => vec![self.refuse(size.span(), "this `×` could separate two sizes or multiply them", HELP)],
            },
            sizes => sizes.iter().map(|size| self.value(size)).collect(),
        }
    }

    fn interval(&mut self, literal: &'a Node<'a>) -> SetKind {
        if let ExprKind::Literal(mut rows) = self.primary(literal).kind
            && let [row] = &mut rows[..]
            && row.len() == 2
        {
            let (upper, lower) = (row.pop().map(Box::new), row.pop().map(Box::new));
            return SetKind::Bounds { lower, upper };
        }
        self.refuse(literal.span(), "an interval has two ends", "write `[lo, hi]`, where each end may be an array");
        SetKind::Reals
    }

    fn named_set(&mut self, name: &Node, group: Option<&'a Node<'a>>, span: Span) -> SetKind {
        let text = name.first().text;
        match self.scope.get(text) {
            Some(Meaning::Set(index)) => {
                if let Some(group) = group {
                    self.refuse(
                        group.span(),
                        format!("the set `{text}` takes no arguments"),
                        format!("write `{text}` alone"),
                    );
                }
                self.mentions.push((index, name.span()));
                return SetKind::Named(index);
            }
            Some(Meaning::Doubtful) => {}
            // A radius or a matrix called `R` cannot be meant here, but `let R = [0, 1]` can.
            meaning if is_built_in(text) && !meaning.is_some_and(|meaning| self.looks_like_interval(meaning)) => {
                return self.built_in_set(text, group, span);
            }
            Some(meaning) if meaning.is_users_value() => {
                let help = format!("declare a set with `set {text} = [lo, hi]`, or write the interval here");
                self.refuse(name.span(), format!("`{text}` is a value, not a set"), help);
            }
            _ if matches!(text, "Z" | "N" | "ℤ" | "ℕ" | "int" | "integer" | "integers" | "binary" | "bool") => {
                self.refuse_once(name.span(), "there are no integer variables", NO_INTEGERS);
            }
            _ if matches!(text, "C" | "ℂ" | "complex" | "hermitian") => {
                self.refuse_once(name.span(), "there are no complex numbers", NO_COMPLEX_NUMBERS);
            }
            _ if self.has_room() => {
                let help = self.help_for_set(text);
                self.refuse(name.span(), format!("there is no set called `{text}`"), help);
            }
            _ => {}
        }
        SetKind::Reals
    }

    fn looks_like_interval(&self, meaning: Meaning) -> bool {
        let Meaning::Value(index) = meaning else { return false };
        match self.declared_by[index].last_child().tokens {
            [open, inside @ .., _] if open.kind == Kind::OpenSquare => {
                let separators =
                    outermost(inside).filter(|(_, token)| matches!(token.kind, Kind::Comma | Kind::Semicolon));
                separators.map(|(_, token)| token.kind).eq([Kind::Comma])
            }
            _ => false,
        }
    }

    fn built_in_set(&mut self, name: &str, group: Option<&'a Node<'a>>, span: Span) -> SetKind {
        let arguments = group.map(|group| self.arguments(group)).unwrap_or_default();
        let count = arguments.len();
        let mut arguments = arguments.into_iter().map(Box::new);
        let form = match (name, count, arguments.next_back()) {
            ("R" | "ℝ", 0, _) => return SetKind::Reals,
            ("psd", 0, _) => return SetKind::Psd,
            ("symmetric", 0, _) => return SetKind::Symmetric,
            ("simplex", 0 | 1, total) => return SetKind::Simplex { total },
            ("ball", 1 | 2, Some(radius)) => return SetKind::Ball { centre: arguments.next(), radius },
            ("ball1", 1, Some(radius)) => return SetKind::Ball1 { radius },
            ("psd", ..) => "`X[n, n] in psd`",
            ("symmetric", ..) => "`X[n, n] in symmetric`",
            ("simplex", ..) => "`simplex` or `simplex(total)`",
            ("ball", ..) => "`ball(radius)` or `ball(centre, radius)`",
            ("ball1", ..) => "`ball1(radius)`",
            _ => "`R`, `R^n` or `R^(m, n)`",
        };
        self.refuse(span, format!("the set `{name}` has the wrong number of arguments"), format!("write {form}"));
        SetKind::Reals
    }

    fn help_for_set(&self, name: &str) -> String {
        let declared = self.scope.names().filter(|(_, meaning)| matches!(meaning, Meaning::Set(_)));
        match (name, nearest(name, declared.map(|(name, _)| name).chain(BUILT_IN))) {
            ("Δ" | "Delta", _) => "write `simplex`".into(),
            ("Rn" | "ℝn" | "RR" | "reals" | "Reals", _) => "write `R`, or `R^n` with a size".into(),
            (_, Some(near)) if name != "box" => format!("did you mean `{near}`?"),
            _ => format!("add a line such as `set {name} = [-1, 1]`, or write the interval here"),
        }
    }
}
