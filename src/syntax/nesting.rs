//! Bounds the depth of the tree before anything recurses into it.

use super::lexer::{Kind, Token};
use crate::diagnostic::{Diagnostic, Span};
use crate::limits::NESTING;

/// The inside of one bracket.
#[derive(Default)]
struct Level {
    is_index: bool,
    /// Signs, powers, transposes and indices of the factor being read.
    operators: usize,
    /// The deepest bracket of that factor.
    inside: usize,
    clauses: usize,
    deepest: usize,
}

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("this expression is nested more than {NESTING} levels deep"))
        .help("name its inner parts with `let`")
}

/// Sums and products are flat, so only brackets, the operators within one factor, and `for` clauses count.
pub fn check(tokens: &[Token]) -> Result<(), Diagnostic> {
    let mut outer: Vec<Level> = Vec::new();
    let mut level = Level::default();
    let mut previous = Kind::Comma;
    for token in tokens {
        let kind = token.kind;
        match kind {
            Kind::Power | Kind::ElementPower | Kind::Transpose | Kind::OpenIndex => level.operators += 1,
            Kind::Plus | Kind::Minus if !previous.ends_value() => level.operators += 1,
            Kind::For => level.clauses += 1,
            Kind::OpenRound if previous == Kind::Name => {}
            _ if kind.closes() || kind.starts_value() && !previous.ends_value() => {}
            _ => (level.operators, level.inside) = (0, 0),
        }
        if kind.opens() {
            let inner = Level { is_index: kind == Kind::OpenIndex, ..Level::default() };
            level.deepest = level.deepest.max(level.operators + level.inside);
            outer.push(std::mem::replace(&mut level, inner));
        } else if kind.closes() {
            let inner = std::mem::replace(&mut level, outer.pop().unwrap_or_default());
            level.inside = level.inside.max(inner.deepest + inner.clauses + usize::from(!inner.is_index));
        }
        level.deepest = level.deepest.max(level.operators + level.inside);
        if level.deepest + level.clauses > NESTING {
            return Err(too_deep(token.span));
        }
        previous = kind;
    }
    Ok(())
}
