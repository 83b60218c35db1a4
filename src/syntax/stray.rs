//! Guesses what a line with no keyword was meant to be.

use super::lexer::{Gap, Kind, Token, extent, outermost};
use super::statements::has_comparison;
use super::suggest::{STATEMENT_WORDS, nearest};
use super::unexpected::{CONTINUATION, PROBLEM_FORM};
use crate::diagnostic::{Diagnostic, Source, excerpt};

/// Explains a line that starts with no keyword and is not under `subject to`.
pub fn explain(tokens: &[Token], sources: &[Source]) -> Diagnostic {
    let first = &tokens[0];
    let second = tokens.get(1);
    let line = excerpt(sources, extent(tokens));
    let line = line.trim_end_matches(';');
    let outer: Vec<Kind> = outermost(tokens).take(4).map(|(_, token)| token.kind).collect();
    let defines = matches!(
        outer[..],
        [Kind::Name, Kind::Equals, ..] | [Kind::Name, Kind::OpenRound, Kind::CloseRound, Kind::Equals]
    );
    let then_name = second.is_some_and(|second| second.kind == Kind::Name && second.gap == Gap::Space);
    let help = match first.text {
        _ if defines => format!("write `let {line}`; if it is a constraint, put it after `subject to`"),
        "min" | "max" => format!("`{}(` calls the function; for a problem, {PROBLEM_FORM}", first.text),
        word if word.starts_with("min_") || word.starts_with("max_") => PROBLEM_FORM.into(),
        "var" | "variable" | "variables" => "variables are declared by the problem, as in `min x[3], y: ...`".into(),
        "st" | "such" | "subject" => "constraints follow `subject to` or `s.t.`".into(),
        "def" | "function" => "write a function as `let f(x) = value`".into(),
        "import" | "load" => "load a file with `data A from \"file.csv\"`".into(),
        "const" | "parameter" => "write `param name = value`".into(),
        word => match nearest(word, STATEMENT_WORDS).filter(|_| then_name) {
            Some(keyword) => format!("did you mean `{keyword}`?"),
            None if has_comparison(tokens) => "if it is a constraint, add a line `subject to` above it".into(),
            None if first.kind.is_arithmetic() => CONTINUATION.into(),
            None => "start it with `param`, `let`, `data`, `set`, `min`, `max`, `subject to`, `start` or `report`, \
                     or with `#` for a comment"
                .into(),
        },
    };
    Diagnostic::error(first.span, format!("a statement cannot start with `{}`", excerpt(sources, first.span)))
        .help(help)
}
