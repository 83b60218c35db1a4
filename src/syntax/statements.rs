//! Gathers lines into statements.

use super::brackets::Line;
use super::editor;
use super::lexer::{Kind, Token, outermost};
use crate::diagnostic::{Diagnostic, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// `param`, `let`, `data`, `set`, `start` or `report`.
    Declaration,
    Problem,
    Constraint,
    /// An expression from the command line.
    Formula,
    /// A line with no keyword, above `subject to`.
    Stray,
}

/// It has an error or at least one token.
pub struct Statement<'a> {
    pub role: Role,
    pub tokens: Vec<Token<'a>>,
    pub error: Option<Diagnostic>,
}

impl<'a> Statement<'a> {
    fn append(&mut self, line: Line<'a>) {
        self.tokens.extend(line.tokens);
        self.error = self.error.take().or(line.error);
    }

    /// The names that a faulty statement was probably meant to declare.
    pub fn likely_names(&self) -> Vec<&'a str> {
        let head = self.tokens.iter().take_while(|token| !matches!(token.kind, Kind::Equals | Kind::Colon));
        match self.role {
            Role::Stray | Role::Problem => {
                head.filter(|token| token.kind == Kind::Name).map(|name| name.text).collect()
            }
            _ => editor::declared(&self.tokens).iter().map(|name| name.text).collect(),
        }
    }
}

pub fn split(lines: Vec<Line>) -> Vec<Statement> {
    let mut statements: Vec<Statement> = Vec::new();
    // The role of the statement that the next line may continue.
    let mut current = None;
    let (mut constraints_began, mut objective_began) = (false, false);
    for line in lines {
        let first = line.tokens[0].kind;
        if first == Kind::SubjectTo {
            (constraints_began, current) = (true, None);
            continue;
        }
        let has_colon = outermost(&line.tokens).any(|(_, token)| token.kind == Kind::Colon);
        let goes_on = match current {
            None => false,
            Some(Role::Problem) if !objective_began => {
                matches!(first, Kind::Min | Kind::Max) || !first.starts_statement()
            }
            // A comparison is never part of the objective, and such a line gets a better error on its own.
            Some(Role::Problem) => !first.starts_statement() && (first == Kind::Plus || !has_comparison(&line.tokens)),
            Some(_) => continues(&line.tokens),
        };
        if let Some(statement) = statements.last_mut().filter(|_| goes_on) {
            objective_began |= has_colon;
            statement.append(line);
            continue;
        }
        let role = match first {
            Kind::Min | Kind::Max => Role::Problem,
            _ if first.starts_statement() => Role::Declaration,
            _ if constraints_began => Role::Constraint,
            _ => Role::Stray,
        };
        (current, objective_began) = (Some(role), has_colon);
        statements.push(Statement { role, tokens: line.tokens, error: line.error });
    }
    statements
}

/// All the lines of a source from the command line, as one expression.
pub fn formula(lines: Vec<Line>, whole: Span) -> Statement {
    let mut statement = Statement { role: Role::Formula, tokens: Vec::new(), error: None };
    if lines.is_empty() {
        statement.error =
            Some(Diagnostic::error(whole, "the expression is empty").help("give a number or a formula, such as `0.5`"));
    }
    lines.into_iter().for_each(|line| statement.append(line));
    statement
}

fn continues(line: &[Token]) -> bool {
    match line[0].kind {
        Kind::Plus => !has_comparison(line),
        first => {
            first.is_comparison()
                || first.joins_conditions()
                || matches!(first, Kind::In | Kind::For | Kind::From | Kind::With)
        }
    }
}

/// The `in` of a `for` clause is no comparison.
pub fn has_comparison(line: &[Token]) -> bool {
    let kinds = outermost(line).map(|(_, token)| token.kind);
    kinds.take_while(|kind| *kind != Kind::For).any(|kind| kind.is_comparison() || kind == Kind::In)
}
