//! Says, in the user's terms, why a statement does not fit the grammar.

use super::grammar::{Failure, Rule};
use super::lexer::{Kind, Token, outermost};
use super::statements::Role;
use super::{brackets, habits};
use crate::diagnostic::{Diagnostic, Source, excerpt};

pub const PROBLEM_FORM: &str = "write the variables, a colon and the objective, as in `min x in [0, 1], y: (x - y)^2`";
const INNER_FORM: &str =
    "write one player and its constraints, as in `(max u in [0, 1]: u x subject to u >= 0.1, u <= 0.5)`";
pub const NO_COMPLEX_NUMBERS: &str = "give the real and imaginary parts names of their own; the modulus is then `||[re, im]||`, and a Hermitian `A + iB` is semidefinite when `[A, -B; B, A]` is";
pub const CONTINUATION: &str = "to continue a line, end it with the operator instead of starting the next with it";

/// A message and its help.
type Words = (String, String);

fn words(message: impl Into<String>, help: impl Into<String>) -> Option<Words> {
    Some((message.into(), help.into()))
}

/// The place where parsing stopped.
struct Stop<'t> {
    role: Role,
    /// The first token of the statement.
    head: &'t Token<'t>,
    before: &'t [Token<'t>],
    rest: &'t [Token<'t>],
    found: Option<Kind>,
    previous: Option<Kind>,
    /// The innermost bracket that is open.
    bracket: Option<Kind>,
    /// Whether that bracket holds a problem.
    in_problem: bool,
    expected: &'t [Rule],
    /// The token found, quoted, or words for the end.
    shown: String,
}

pub fn explain(tokens: &[Token], role: Role, failure: &Failure, sources: &[Source]) -> Diagnostic {
    let (before, rest) = tokens.split_at(failure.at.min(tokens.len()));
    let culprit = rest.first().unwrap_or(&tokens[tokens.len() - 1]);
    if rest.first().is_some_and(|token| token.text == "<") {
        return brackets::strict(before, culprit);
    }
    let mut open = Vec::new();
    for (at, token) in before.iter().enumerate() {
        if token.kind.opens() {
            open.push(at);
        } else if token.kind.closes() {
            open.pop();
        }
    }
    let stop = Stop {
        role,
        head: &tokens[0],
        before,
        rest,
        found: rest.first().map(|token| token.kind),
        previous: before.last().map(|token| token.kind),
        bracket: open.last().map(|&at| before[at].kind),
        in_problem: open
            .last()
            .and_then(|&at| before.get(at + 1))
            .is_some_and(|next| matches!(next.kind, Kind::Min | Kind::Max)),
        expected: &failure.expected,
        shown: rest.first().map_or("the end of the line".into(), |token| format!("`{}`", excerpt(sources, token.span))),
    };
    if let Some(keyword) = stop.keyword_as_name() {
        let word = keyword.text;
        let help = match stop.head.kind == Kind::Data && matches!(stop.previous, Some(Kind::Data | Kind::Comma)) {
            true => format!("if the file calls it so, put it in quotes and rename it: `data \"{word}\" as {word}_`"),
            false => format!("choose another name, such as `{word}_`"),
        };
        return Diagnostic::error(keyword.span, format!("`{word}` is a keyword, so it cannot be a name")).help(help);
    }
    let specific = stop.semicolon().or_else(|| stop.kind_of_number()).or_else(|| stop.meant_as_worst_case());
    let specific = specific.or_else(|| stop.in_clause());
    let specific = specific.or_else(|| stop.in_inner_problem()).or_else(|| stop.in_brackets());
    let specific = specific.or_else(|| stop.in_variables()).or_else(|| stop.in_declaration());
    let (message, help) = specific.or_else(|| stop.after_expression()).unwrap_or_else(|| stop.anywhere());
    Diagnostic::error(culprit.span, message).help(help)
}

impl<'t> Stop<'t> {
    fn expects(&self, rule: Rule) -> bool {
        self.expected.contains(&rule)
    }

    fn next_is(&self, wanted: impl Fn(Kind) -> bool) -> bool {
        self.rest.get(1).is_some_and(|next| wanted(next.kind))
    }

    fn has_passed(&self, kind: Kind) -> bool {
        outermost(self.before).any(|(_, token)| token.kind == kind)
    }

    fn keyword_as_name(&self) -> Option<&'t Token<'t>> {
        let is_word =
            |token: &&Token| token.kind.is_keyword() && token.text.bytes().all(|byte| byte.is_ascii_lowercase());
        if self.before.len() == 1 && self.found.is_some_and(|kind| kind.is_comparison() || kind.is_arithmetic()) {
            return Some(self.head)
                .filter(is_word)
                .filter(|_| self.role == Role::Declaration && self.found != Some(Kind::Equals));
        }
        let wants_name = self.previous.is_some_and(|kind| !kind.ends_value());
        let used_as_word = self.next_is(|next| matches!(next, Kind::Name | Kind::Number | Kind::Path))
            || self.found == Some(Kind::In) && self.next_is(Kind::starts_value);
        self.rest.first().filter(is_word).filter(|_| wants_name && !used_as_word)
    }

    fn semicolon(&self) -> Option<Words> {
        match (self.found?, self.bracket) {
            (Kind::Semicolon | Kind::Comma, None)
                if self.head.kind == Kind::Data && self.previous == Some(Kind::Equals) =>
            {
                words(
                    "a sign that is the value of an option needs quotes",
                    format!("write `\"{}\"`", self.rest[0].text),
                )
            }
            (Kind::Semicolon, None) if self.rest.len() == 1 => words("a line does not end with `;`", "remove the `;`"),
            (Kind::Semicolon, None) => words("`;` does not separate statements", "put each on a line of its own"),
            (Kind::Semicolon, Some(Kind::OpenIndex)) => words(
                "an index cannot hold `;`",
                "separate indices with `,`, or put a space before `[` to multiply by a matrix",
            ),
            _ => None,
        }
    }

    /// `min x integer: ...` and `min complex z: ...`.
    fn kind_of_number(&self) -> Option<Words> {
        (self.role == Role::Problem && !self.has_passed(Kind::Colon)).then_some(())?;
        self.rest.first().into_iter().chain(self.before.last()).find_map(|token| match token.text {
            "integer" | "int" | "binary" | "bin" | "boolean" | "bool" => {
                words("there are no integer variables", habits::NO_INTEGERS)
            }
            "complex" | "hermitian" => words("there are no complex numbers", NO_COMPLEX_NUMBERS),
            _ => None,
        })
    }

    /// `forall u in`, `for every u in`, `for all ||u|| <= 1`, `max(u in ...)` and `(sup u in ...)`.
    fn meant_as_worst_case(&self) -> Option<Words> {
        let text = |back: usize| self.before.len().checked_sub(back).map_or("", |at| self.before[at].text);
        let is_in = self.found == Some(Kind::In);
        match [text(3), text(2), text(1)] {
            [_, "forall", _] if is_in => words("`forall` is two words", habits::FOR_ALL),
            [_, "for", word @ ("every" | "each" | "any")] => {
                words(format!("`for {word}` is not part of the language"), habits::FOR_ALL)
            }
            [_, "for", "all"] if self.found != Some(Kind::In) => words(
                "`for all` takes a variable and its set",
                "write `for all u in ball(r)` for `||u|| <= r`; for a set with constraints, write `(max u: ... subject to ...) <= ...`",
            ),
            ["max" | "min", "(", _] | ["(", "sup" | "inf", _] if is_in => {
                words("a problem as a value opens with `(max` or `(min`", INNER_FORM)
            }
            [_, "if", _] if is_in => {
                words("a filter cannot test `in`", "compare, as in `if i == 1 or i == 3`, or loop over the list itself")
            }
            _ => None,
        }
    }

    fn in_inner_problem(&self) -> Option<Words> {
        let found = self.found.filter(|_| self.in_problem)?;
        let lacks_value = self.previous.is_some_and(|kind| kind.is_arithmetic() || kind.is_comparison());
        match found {
            _ if lacks_value => None,
            Kind::Min | Kind::Max => words(
                "a problem in brackets has one player",
                "put the second in brackets of its own, as in `(min z: (max u: ...))`",
            ),
            Kind::Colon
                if self.previous == Some(Kind::Name)
                    && self.before.iter().any(|token| token.kind == Kind::SubjectTo) =>
            {
                words("a constraint in brackets has no dual, so it takes no label", "remove the label")
            }
            _ => words(format!("{} does not fit in this problem", self.shown), INNER_FORM),
        }
    }

    fn in_clause(&self) -> Option<Words> {
        let last_for = self.before.iter().rposition(|token| token.kind == Kind::For);
        if let Some([all, name, ..]) = last_for.map(|at| &self.before[at + 1..])
            && all.kind == Kind::All
            && !self.in_problem
        {
            let help = format!(
                "write `for all {0} in [lo, hi]` or another set, and `for {0} in 1:n` for a loop; for a set with constraints, write `(max {0}: ... subject to ...) <= ...`",
                name.text
            );
            return words(format!("{} does not fit after `for all`", self.shown), help);
        }
        if self.found == Some(Kind::All) || (self.found == Some(Kind::For) && self.next_is(|next| next == Kind::All)) {
            return words(
                "`for all` stands only at the end of a constraint",
                "for a worst case as a value, write `(max u in SET: ...)`",
            );
        }
        let is_second_index = self.found == Some(Kind::Comma)
            && self.rest.get(2).is_some_and(|token| matches!(token.kind, Kind::In | Kind::Equals))
            && self.before.iter().any(|token| token.kind == Kind::For);
        if self.expects(Rule::within) || self.previous == Some(Kind::For) {
            words(format!("{} does not fit in a `for` clause", self.shown), "write `for i in 1:n`")
        } else if is_second_index {
            words("each index needs its own `for`", "write `for i in 1:m for j in 1:n`")
        } else if self.found == Some(Kind::For) && self.previous.is_none() {
            words("a `for` clause cannot come first", "put it behind, as in `x[i] >= 0 for i in 1:n`")
        } else if self.found == Some(Kind::For) && self.previous.is_some_and(Kind::ends_value) {
            words("a `for` clause cannot stand here", "write `sum(e for i in 1:n)` or `[e for i in 1:n]`")
        } else if self.found?.is_comparison() && self.before.iter().any(|token| token.text == "where") {
            words("`where` is not part of the language", habits::FILTER)
        } else if self.found?.is_comparison() && self.before.iter().any(|token| token.text == "if") {
            words(
                "`if` stands only after a `for` clause",
                "write `for j in 1:n if j != i`; to choose between values, use `max`, `min` or `pos`",
            )
        } else {
            None
        }
    }

    fn in_brackets(&self) -> Option<Words> {
        let (found, previous) = (self.found?, self.previous?);
        let opens_index = matches!(self.before, [.., open, _] if matches!(open.kind, Kind::OpenIndex | Kind::Comma));
        match self.bracket? {
            Kind::OpenIndex if previous == Kind::Colon && (opens_index || !found.starts_value()) => words(
                "a range needs both of its ends",
                "write `x[1:k]` or `x[k:end]`; a step goes between, as in `1:2:end`",
            ),
            Kind::OpenAngle if previous.ends_value() && matches!(found, Kind::CloseAngle | Kind::Comma) => {
                words("an inner product has exactly two sides", "write `<a, b>`")
            }
            Kind::OpenBars if found == Kind::Comma => words("a norm holds one value", "stack the parts: `||[a; b]||`"),
            Kind::OpenSquare | Kind::OpenIndex if previous.opens() && found.closes() => {
                words("these brackets are empty", "put at least one entry between them")
            }
            Kind::OpenRound if found == Kind::Equals => words(
                "`=` cannot stand inside brackets",
                "give arguments by position; only a last `dim` has a name, as in `sum(M, dim=1)`",
            ),
            Kind::OpenRound if previous == Kind::Colon && !found.starts_value() || self.is_bare_colon() => {
                words("`:` stands alone only in square brackets", "write an index as `A[:, j]`, and `A(:)` as `vec(A)`")
            }
            _ if found.is_comparison() && previous.ends_value() => words(
                "a comparison cannot stand inside brackets",
                "close the bracket first; a comparison makes a constraint, and has no value",
            ),
            _ => None,
        }
    }

    fn is_bare_colon(&self) -> bool {
        self.found == Some(Kind::Colon) && matches!(self.previous, Some(Kind::OpenRound | Kind::Comma))
    }

    fn in_variables(&self) -> Option<Words> {
        if self.previous == Some(Kind::In) && self.expects(Rule::set) {
            let help =
                "write an interval such as `[0, 1]`, or `R`, `simplex`, `ball(r)`, `ball1(r)`, `psd` or `symmetric`";
            return words(format!("expected a set, found {}", self.shown), help);
        }
        if self.role != Role::Problem || self.bracket.is_some() || self.has_passed(Kind::Colon) {
            return None;
        }
        let after_value = self.previous.is_some_and(Kind::ends_value);
        let last = self.before.last().map_or("", |token| token.text);
        match self.found {
            Some(Kind::AtMost | Kind::AtLeast) if after_value => words(
                "a variable takes one bound or one set",
                "write two bounds as `x in [lo, hi]`, and separate variables with commas",
            ),
            _ if self.is_orthant() => {
                words("there is no set of nonnegative numbers by name", "write `x >= 0` or `x[n] >= 0`")
            }
            Some(Kind::OpenSquare) if self.previous == Some(Kind::Name) => words(
                "this bracket could be a size or an interval",
                format!("write `{last}[n]` with no space for a size, or `{last} in [lo, hi]`"),
            ),
            _ if after_value => {
                words(format!("expected `:` or `,` after the variable, found {}", self.shown), PROBLEM_FORM)
            }
            _ if matches!(self.previous?, Kind::Min | Kind::Max | Kind::Comma) => {
                words(format!("expected the name of a variable, found {}", self.shown), PROBLEM_FORM)
            }
            _ => None,
        }
    }

    /// `R+`, `R_+` or `ℝⁿ₊`.
    fn is_orthant(&self) -> bool {
        let is_plus = self.rest.first().is_some_and(|token| matches!(token.text, "+" | "_"));
        is_plus && self.before.iter().any(|token| matches!(token.text, "R" | "R_" | "ℝ" | "ℝ_"))
    }

    fn in_declaration(&self) -> Option<Words> {
        let form = match self.head.kind {
            _ if self.role != Role::Declaration => return None,
            Kind::Data if self.has_passed(Kind::With) => "options as in `with header = 2, separator = \";\"`",
            Kind::Data
                if self.found == Some(Kind::Path)
                    && !self.has_passed(Kind::From)
                    && self.previous != Some(Kind::Name) =>
            {
                let help = "write `data \"Cost ($)\" as cost from \"file.csv\"`, or `data A from \"file.csv\"`";
                return words("text in quotes needs `as` and a name after it, or a name and `from` before it", help);
            }
            Kind::Data if self.has_passed(Kind::From) && self.previous == Some(Kind::Path) => {
                "`data A from \"file.csv\"`, and any options after it, as in `with header = 2, separator = \";\"`"
            }
            Kind::Data => "`data A, b from \"file.npz\"`",
            Kind::Set if self.bracket.is_none() => "`set box = [-1, 1]`",
            _ if self.has_passed(Kind::Equals) => return None,
            Kind::Param => "`param name = value`",
            Kind::Start => "`start x = value`, for the whole variable",
            Kind::Report => "`report name = value`",
            _ => "`let name = value` or `let f(x, y) = value`; for an array, `let v = [e for i in 1:n]`",
        };
        let wanted = match self.head.kind {
            _ if self.expects(Rule::equals) => "`=`",
            _ if self.expects(Rule::path) => "a path in double quotes",
            _ if self.expects(Rule::choice) => "a number, a word or text in double quotes",
            _ if self.expects(Rule::name) => "a name",
            _ if self.expects(Rule::set) => "a set",
            _ if self.expects(Rule::close) => "`,` or `)`",
            Kind::Data if self.previous == Some(Kind::Name) => "`,` or `from`",
            _ => "the end of the line",
        };
        words(format!("expected {wanted}, found {}", self.shown), format!("write {form}"))
    }

    /// The expression so far is complete, and what follows cannot extend it.
    fn after_expression(&self) -> Option<Words> {
        let found = self.found.filter(|_| self.bracket.is_none())?;
        if self.role == Role::Problem && matches!(found, Kind::Min | Kind::Max) {
            let help = "name both players before one colon, as in `min x max y: ...`; the function is `max(a, b)`";
            return words(format!("{} cannot stand in the objective", self.shown), help);
        }
        self.previous.filter(|kind| kind.ends_value())?;
        let compares = found.is_comparison() || found == Kind::In;
        let has_range = self.rest.iter().any(|token| matches!(token.kind, Kind::For | Kind::Colon));
        match self.role {
            Role::Constraint if found == Kind::Comma && has_range => words(
                "a `,` cannot stand between a constraint and its range",
                "write `x[i] >= 0 for i in 1:n`, and each constraint on a line of its own",
            ),
            Role::Problem if compares || found == Kind::Comma => words(
                format!("{} cannot stand in the objective", self.shown),
                "the objective is one value; put constraints after `subject to`",
            ),
            Role::Constraint if found == Kind::Comma || compares => {
                words("a line holds one constraint", "put each constraint on a line of its own")
            }
            Role::Constraint if found == Kind::Colon => words(
                "this `:` follows neither a label nor the start of a range",
                "a label is one name, as in `budget: sum(x) == 1`; a range needs brackets, as in `(1:n)`",
            ),
            _ if compares => words(
                format!("{} cannot stand in a value", self.shown),
                "put constraints after `subject to`, and each statement on a line of its own",
            ),
            _ if found == Kind::Comma => words(
                "a `,` cannot stand outside brackets here",
                "write a vector as `[1, 2]`, a decimal as `1.5`, and each statement on a line of its own",
            ),
            _ if found.starts_statement() => words(
                format!("{} is a keyword, and starts a statement", self.shown),
                "put each statement on a line of its own",
            ),
            _ => None,
        }
    }

    fn anywhere(&self) -> Words {
        let Some(last) = self.before.last() else {
            let help = if self.role == Role::Formula { "give a number or a formula" } else { CONTINUATION };
            return (format!("expected a value, found {}", self.shown), help.into());
        };
        if self.found == Some(Kind::Path) {
            return ("text in quotes is not a value".into(), "load a file with `data A from \"file.csv\"`".into());
        }
        if last.kind.ends_value() {
            return (format!("{} cannot follow this value", self.shown), "remove it, or add what is missing".into());
        }
        let help = match (self.found, last.kind) {
            (Some(Kind::Transpose), _) => "put `'` right after the value that it transposes, as in `A'`".into(),
            (Some(Kind::Times), Kind::Power) => "a name cannot hold `^*`; write `x_star`".into(),
            (_, Kind::Colon) if self.role == Role::Problem && self.bracket.is_none() => PROBLEM_FORM.into(),
            _ => format!("add a number, a name or a bracket, or remove the `{}`", last.text),
        };
        (format!("expected a value after `{}`, found {}", last.text, self.shown), help)
    }
}
