//! Pairs brackets, and joins the lines that an open bracket or a last operator holds together.

use super::lexer::{Gap, Kind, Token, extent};
use super::{habits, literals, nesting};
use crate::diagnostic::{Diagnostic, Source, excerpt};
use crate::limits::NESTING;

/// Never empty. Without an error, its brackets are balanced.
#[derive(Default)]
pub struct Line<'a> {
    pub tokens: Vec<Token<'a>>,
    pub error: Option<Diagnostic>,
}

struct Open {
    /// Position in the line.
    at: usize,
    has_comma: bool,
    holds: Holds,
}

/// How far a problem in round brackets has got, if the bracket holds one.
#[derive(Clone, Copy, PartialEq)]
enum Holds {
    Value,
    Objective,
    /// A constraint that has no comparison yet, or one that has.
    LeftSide,
    RightSide,
}

struct Reader<'a, 's> {
    sources: &'s [Source],
    line: Line<'a>,
    open: Vec<Open>,
}

pub fn lines<'a>(tokens: &[Token<'a>], sources: &[Source]) -> Vec<Line<'a>> {
    let mut reader = Reader { sources, line: Line::default(), open: Vec::new() };
    let mut lines = Vec::new();
    let mut at = 0;
    while at < tokens.len() {
        if reader.ends_before(&tokens[at]) {
            lines.push(reader.finish());
        }
        at += reader.read(&tokens[at..]);
    }
    if !reader.line.tokens.is_empty() {
        lines.push(reader.finish());
    }
    lines
}

/// The error for a `<` or `>` used as a comparison.
pub fn strict(before: &[Token], token: &Token) -> Diagnostic {
    let sign = if token.kind == Kind::OpenAngle { '<' } else { '>' };
    if habits::is_after_loop(before) {
        return Diagnostic::error(token.span, format!("`{sign}` compares only in a filter or a mask"))
            .help(habits::FILTER);
    }
    Diagnostic::error(token.span, format!("`{sign}` is not a comparison"))
        .help(format!("write `{sign}=`; `<` and `>` only enclose an inner product, as in `<a, b>`"))
}

fn closer(opener: Kind) -> (Kind, &'static str) {
    match opener {
        Kind::OpenRound => (Kind::CloseRound, ")"),
        Kind::OpenAngle => (Kind::CloseAngle, ">"),
        Kind::OpenBars => (Kind::CloseBars, "||"),
        _ => (Kind::CloseSquare, "]"),
    }
}

impl<'a> Reader<'a, '_> {
    fn ends_before(&self, next: &Token) -> bool {
        let Some(last) = self.line.tokens.last() else { return false };
        if next.kind == Kind::SubjectTo || last.kind == Kind::SubjectTo {
            return self.holds() == Holds::Value;
        }
        if next.gap != Gap::Line || (last.kind == Kind::OpenRound && matches!(next.kind, Kind::Min | Kind::Max)) {
            return false;
        }
        let unfinished = last.kind.is_arithmetic()
            || last.kind.is_comparison()
            || last.kind.joins_conditions()
            || matches!(last.kind, Kind::Comma | Kind::Colon | Kind::In | Kind::For | Kind::From | Kind::With);
        let goes_on = match self.open.last() {
            Some(open) if self.is_less_than(open) => next.kind.is_arithmetic() || next.kind == Kind::Comma,
            open => open.is_some(),
        };
        next.kind.starts_statement() || !(unfinished || goes_on)
    }

    fn finish(&mut self) -> Line<'a> {
        self.abandon_innermost();
        self.open.clear();
        std::mem::take(&mut self.line)
    }

    fn fail(&mut self, error: impl FnOnce(&Self) -> Diagnostic) {
        if self.line.error.is_none() {
            self.line.error = Some(error(self));
        }
    }

    fn last_kind(&self) -> Option<Kind> {
        self.line.tokens.last().map(|token| token.kind)
    }

    fn holds(&self) -> Holds {
        self.open.last().map_or(Holds::Value, |open| open.holds)
    }

    /// Follows a problem in round brackets, where a line break may stand for the comma between two constraints.
    fn follow_problem(&mut self, token: &Token<'a>) {
        let (holds, last) = (self.holds(), self.last_kind());
        let starts_line = token.gap == Gap::Line && last.is_some_and(Kind::ends_value);
        let now = match (holds, token.kind) {
            (Holds::Value, Kind::Min | Kind::Max) if last == Some(Kind::OpenRound) => Holds::Objective,
            (Holds::Objective, Kind::SubjectTo) | (Holds::RightSide, Kind::Comma) => Holds::LeftSide,
            (Holds::LeftSide, kind) if kind.is_comparison() || kind == Kind::In => Holds::RightSide,
            (Holds::RightSide, kind) if starts_line && (kind.starts_value() || kind == Kind::Minus) => {
                self.line.tokens.push(Token { kind: Kind::Comma, text: ",", ..*token });
                Holds::LeftSide
            }
            _ => holds,
        };
        self.open.last_mut().into_iter().for_each(|open| open.holds = now);
    }

    fn innermost(&self) -> Option<Kind> {
        self.open.last().map(|open| self.line.tokens[open.at].kind)
    }

    /// Whether this is a `<` that, so far, looks like a comparison.
    fn is_less_than(&self, open: &Open) -> bool {
        let tokens = &self.line.tokens;
        tokens[open.at].text == "<" && !open.has_comma && open.at > 0 && tokens[open.at - 1].kind.ends_value()
    }

    /// Takes one token or more from the front of `rest`, and says how many.
    fn read(&mut self, rest: &[Token<'a>]) -> usize {
        let token = rest[0];
        self.follow_problem(&token);
        if self.last_kind() == Some(Kind::From) && token.kind != Kind::Path && !token.text.starts_with('"') {
            self.fail(|reader| habits::unquoted_path(rest, reader.sources));
        }
        match token.kind {
            Kind::SubjectTo if rest.get(1).is_some_and(|next| next.kind == Kind::Colon) => {
                self.line.tokens.push(token);
                return 2;
            }
            Kind::Foreign => {
                self.fail(|reader| habits::explain(&reader.line.tokens, rest));
                self.line.tokens.push(token);
                let is_comment = matches!(token.text, "%" | "//" | "/*");
                return 1 + rest[1..].iter().take_while(|next| is_comment && next.gap != Gap::Line).count();
            }
            Kind::OpenBars if self.innermost() == Some(Kind::OpenBars) => return self.close_norm(rest),
            Kind::AtLeast if self.ends_inner_product(&token) => return self.close_before_equals(rest),
            kind if kind.opens() => self.open(token),
            kind if kind.closes() => self.close(token),
            kind => {
                self.note_separator(kind);
                self.line.tokens.push(token);
            }
        }
        1
    }

    fn note_separator(&mut self, kind: Kind) {
        if kind.is_comparison() && matches!(self.innermost(), Some(Kind::OpenAngle | Kind::OpenBars)) {
            self.abandon_innermost();
        }
        let Some(open) = self.open.last_mut() else { return };
        open.has_comma |= kind == Kind::Comma;
        // No index holds a `;`, so `x'[1, 2; 3, 4]` can only be a product.
        if let [.., before, opener] = &mut self.line.tokens[..=open.at]
            && (kind, before.kind, opener.kind) == (Kind::Semicolon, Kind::Transpose, Kind::OpenIndex)
        {
            opener.kind = Kind::OpenSquare;
        }
    }

    fn open(&mut self, mut token: Token<'a>) {
        let after_array = self.last_kind().is_some_and(Kind::can_be_indexed);
        if token.kind == Kind::OpenSquare && token.gap == Gap::None && after_array {
            token.kind = Kind::OpenIndex;
        }
        if self.open.len() >= NESTING {
            self.fail(|_| nesting::too_deep(token.span));
        }
        self.open.push(Open { at: self.line.tokens.len(), has_comma: false, holds: Holds::Value });
        self.line.tokens.push(token);
    }

    fn close(&mut self, token: Token<'a>) {
        let fits = self.innermost().is_some_and(|opener| closer(opener).0 == token.kind);
        if !fits && token.text == ">" {
            self.fail(|reader| strict(&reader.line.tokens, &token));
        } else if !fits {
            self.fail(|reader| reader.mismatch(&token));
            self.open.pop();
        } else if token.kind == Kind::CloseAngle && self.open.last().is_some_and(|open| self.is_less_than(open)) {
            self.abandon_innermost();
        } else if let Some(open) = self.open.pop() {
            self.line.tokens.push(token);
            if self.line.tokens[open.at].kind == Kind::OpenSquare && self.line.error.is_none() {
                self.line.error = literals::settle(&mut self.line.tokens, open.at, self.sources).err();
            }
            return;
        }
        self.line.tokens.push(token);
    }

    fn mismatch(&self, token: &Token) -> Diagnostic {
        let Some(open) = self.open.last() else {
            return Diagnostic::error(token.span, format!("this `{}` closes nothing", token.text))
                .help("remove it, or add the bracket that opens it");
        };
        let opener = &self.line.tokens[open.at];
        if matches!(opener.kind, Kind::OpenAngle | Kind::OpenBars) {
            return self.unclosed(open);
        }
        let wanted = closer(opener.kind).1;
        let is_interval = open.at > 0 && self.line.tokens[open.at - 1].kind == Kind::In;
        let help = match is_interval {
            true => "an interval includes both ends: write `[lo, hi]`, as in `[0, inf]`".into(),
            false => format!("close the `{}` with `{wanted}` first", opener.text),
        };
        Diagnostic::error(token.span, format!("`{}` does not match `{}`", token.text, opener.text))
            .label(opener.span, "opened here")
            .help(help)
    }

    fn abandon_innermost(&mut self) {
        if let Some(open) = self.open.pop() {
            self.fail(|reader| reader.unclosed(&open));
        }
    }

    fn unclosed(&self, open: &Open) -> Diagnostic {
        let opener = &self.line.tokens[open.at];
        if self.is_less_than(open) {
            return strict(&self.line.tokens[..open.at], opener);
        }
        let otherwise = if opener.text == "<" { "; if it is a comparison, write `<=`" } else { "" };
        Diagnostic::error(opener.span, format!("this `{}` is never closed", opener.text))
            .help(format!("add the matching `{}`{otherwise}", closer(opener.kind).1))
    }

    /// In `<a, b>=1` the lexer took the closing bracket for half of a comparison.
    fn ends_inner_product(&self, token: &Token) -> bool {
        let has_both_sides = self.innermost() == Some(Kind::OpenAngle)
            && self.open.last().is_some_and(|open| open.has_comma && self.line.tokens[open.at].text == "<");
        has_both_sides && token.text == ">=" && token.gap == Gap::None
    }

    fn close_before_equals(&mut self, rest: &[Token<'a>]) -> usize {
        let mut bracket = Token { kind: Kind::CloseAngle, text: ">", ..rest[0] };
        let mut equals = Token { kind: Kind::Equals, text: "=", ..rest[0] };
        // Full-width signs are longer than a byte, and then both tokens point at the pair.
        if bracket.span.range().len() == 2 {
            bracket.span.end -= 1;
            equals.span.start += 1;
        }
        let second = rest.get(1).filter(|next| next.kind == Kind::Equals && next.gap == Gap::None);
        if let Some(second) = second {
            (equals.kind, equals.text, equals.span.end) = (Kind::EqualTo, "==", second.span.end);
        }
        self.close(bracket);
        self.line.tokens.push(equals);
        1 + usize::from(second.is_some())
    }

    fn close_norm(&mut self, rest: &[Token<'a>]) -> usize {
        let mut bars = Token { kind: Kind::CloseBars, text: "", ..rest[0] };
        if !self.last_kind().is_some_and(Kind::ends_value) {
            self.fail(|_| {
                Diagnostic::error(bars.span, "these bars close a norm that is not complete")
                    .help("put a norm inside another in parentheses, as in `||x - (||y||)||`")
            });
        }
        // A paper may raise the square before it lowers the subscript: `‖x‖²₂`.
        let kinds: Vec<Kind> = rest[1..].iter().take(4).map(|token| token.kind).collect();
        let exponent = match kinds[..] {
            [Kind::Power, Kind::Number, ..] => &rest[1..3],
            [Kind::Power, Kind::OpenRound, Kind::Number, Kind::CloseRound] => &rest[1..5],
            _ => &[],
        };
        let after = &rest[1 + exponent.len()..];
        let (subscript, length) = norm_subscript(after, exponent.is_empty());
        bars.text = subscript;
        if length > 0 && !matches!(subscript, "1" | "2" | "inf" | "F") {
            self.fail(|reader| {
                let inside = reader.open.last().map_or(&[][..], |open| &reader.line.tokens[open.at + 1..]);
                habits::unknown_norm(after, &excerpt(reader.sources, extent(inside)))
            });
        }
        self.close(bars);
        self.line.tokens.extend(exponent);
        if let (Some(last), Some(subscript)) = (self.line.tokens.last_mut(), after[..length].last()) {
            last.span = last.span.to(subscript.span);
        }
        1 + exponent.len() + length
    }
}

/// The subscript at the front of `after`, and the number of its tokens.
fn norm_subscript<'a>(after: &[Token<'a>], follows_bars: bool) -> (&'a str, usize) {
    let touching = |at: usize| after.get(at).filter(|token| token.gap == Gap::None).map_or("", |token| token.text);
    match (touching(0), touching(1)) {
        ("_", "∞") => ("inf", 2),
        ("∞", _) if follows_bars => ("inf", 1),
        // Copying from a PDF flattens the subscript, and then it looks like a factor.
        ("F" | "inf", _) if follows_bars => ("", 1),
        ("_Inf" | "_infty", _) => ("inf", 1),
        ("_fro", _) => ("F", 1),
        (name, _) => name.strip_prefix('_').map_or(("", 0), |subscript| (subscript, 1)),
    }
}
