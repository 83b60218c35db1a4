//! Finds the conditions of filters and masks among the tokens.
//!
//! `if`, `and`, `or` and `not` are ordinary names, and `<` opens an inner product, except where only a condition can be
//! meant: after the `if` of a `for` clause, and in an index.

use super::lexer::{Gap, Kind, Token, lex_with_comments};
use super::plain::Plain;

/// A search ahead ends after so many tokens, which keeps marking linear in the length of the text.
const LONGEST_LOOK: usize = 500;

/// A line, or the inside of round or square brackets.
#[derive(Clone, Copy, Default)]
struct Frame {
    is_index: bool,
    /// It lies within a frame that may hold a condition.
    inherits: bool,
    has_for: bool,
    in_filter: bool,
    has_test: bool,
    open_inner_products: usize,
}

impl Frame {
    fn may_test(self) -> bool {
        self.is_index || self.inherits || self.in_filter
    }
}

/// The tokens of a text without its comments, with the conditions marked.
pub fn lex(plain: &Plain, source: usize) -> Vec<Token<'_>> {
    let mut tokens = lex_with_comments(plain, source);
    tokens.retain(|token| token.kind != Kind::Comment);
    mark(&mut tokens);
    tokens
}

fn mark(tokens: &mut [Token]) {
    let (mut outer, mut frame) = (Vec::<Frame>::new(), Frame::default());
    for at in 0..tokens.len() {
        let (token, rest) = (tokens[at], &tokens[at + 1..]);
        let previous = at.checked_sub(1).map_or(Kind::Comma, |before| tokens[before].kind);
        if token.gap == Gap::Line && token.kind.starts_statement() && previous != Kind::OpenRound {
            outer.clear();
        }
        let kind = meaning(&token, previous, rest, frame).unwrap_or(token.kind);
        let is_complete = previous.ends_value() || previous == Kind::OpenBars;
        // A line of its own that starts with `if` has a variable of that name.
        let goes_on = kind.joins_conditions() && token.kind == Kind::Name && !(kind == Kind::If && outer.is_empty());
        // A line break also ends a filter among the constraints of a problem in brackets.
        let may_end = outer.is_empty() || (frame.in_filter && token.kind.starts_value());
        if token.gap == Gap::Line && may_end && is_complete && !goes_on {
            frame = Frame { has_for: kind == Kind::For, ..Frame::default() };
            frame.open_inner_products = usize::from(token.kind == Kind::OpenAngle);
            if !matches!(token.kind, Kind::OpenRound | Kind::OpenSquare) {
                continue;
            }
        }
        let opens_problem = rest.first().is_some_and(|next| matches!(next.kind, Kind::Min | Kind::Max));
        tokens[at].kind = kind;
        match kind {
            Kind::OpenRound | Kind::OpenSquare => {
                let touches_array = token.gap == Gap::None && previous.can_be_indexed();
                let is_index = kind == Kind::OpenSquare && touches_array;
                let inner = Frame { is_index, inherits: frame.may_test() && !opens_problem, ..Frame::default() };
                outer.push(std::mem::replace(&mut frame, inner));
            }
            Kind::CloseRound | Kind::CloseSquare => {
                let has_test = frame.has_test && kind == Kind::CloseRound;
                frame = outer.pop().unwrap_or_default();
                frame.has_test |= has_test;
            }
            Kind::OpenAngle => frame.open_inner_products += 1,
            Kind::CloseAngle => frame.open_inner_products = frame.open_inner_products.saturating_sub(1),
            Kind::For => (frame.has_for, frame.in_filter) = (true, false),
            Kind::Comma if frame.open_inner_products == 0 => (frame.has_for, frame.in_filter) = (false, false),
            Kind::If => frame.in_filter = true,
            Kind::Test => frame.has_test = true,
            _ => (),
        }
    }
}

/// What a token is in a condition, if it is part of one.
fn meaning(token: &Token, previous: Kind, rest: &[Token], frame: Frame) -> Option<Kind> {
    let precedes_value = rest.first().is_some_and(|next| next.kind.starts_value() || next.kind.is_sign());
    let is_infix = previous.ends_value() || previous == Kind::OpenBars;
    match token.text {
        "if" if frame.has_for && is_infix && precedes_value && rest[0].gap != Gap::Line && compares(rest) => {
            Some(Kind::If)
        }
        _ if !frame.may_test() => None,
        "and" if frame.has_test && is_infix && precedes_value => Some(Kind::And),
        "or" if frame.has_test && is_infix && precedes_value => Some(Kind::Or),
        "not" if !is_infix && precedes_value && compares(rest) => Some(Kind::Not),
        "<" if is_infix && !closes_as_inner_product(rest) => Some(Kind::Test),
        ">" if frame.open_inner_products == 0 => Some(Kind::Test),
        // Further in, `=` names an argument.
        "=" => (frame.is_index || frame.in_filter).then_some(Kind::Test),
        "!=" | "~=" | "≠" => Some(Kind::Test),
        _ => token.kind.is_comparison().then_some(Kind::Test),
    }
}

/// The tokens up to the end of the line or of the enclosing bracket, with how deep each lies in further brackets.
fn ahead<'t, 'a>(rest: &'t [Token<'a>]) -> impl Iterator<Item = (usize, &'t Token<'a>)> {
    let mut depth = 0usize;
    rest.iter().take(LONGEST_LOOK).enumerate().map_while(move |(at, token)| {
        if at > 0 && depth == 0 && token.gap == Gap::Line && rest[at - 1].kind.ends_value() {
            return None;
        }
        match token.kind {
            Kind::OpenRound | Kind::OpenSquare => depth += 1,
            Kind::CloseRound | Kind::CloseSquare => depth = depth.checked_sub(1)?,
            _ => (),
        }
        Some((depth, token))
    })
}

fn compares(rest: &[Token]) -> bool {
    let mut open_inner_products = 0;
    ahead(rest).enumerate().any(|(at, (_, token))| {
        match token.text {
            "<" if closes_as_inner_product(&rest[at + 1..]) => open_inner_products += 1,
            ">" if open_inner_products > 0 => open_inner_products -= 1,
            text => return token.kind.is_comparison() || matches!(text, "<" | ">" | "!=" | "~=" | "≠"),
        }
        false
    })
}

/// Whether what follows a `<` is `a, b>`. In `A[a < b, c > d]` the spaces tell that it is not.
fn closes_as_inner_product(rest: &[Token]) -> bool {
    let mut own = ahead(rest).filter(|(depth, _)| *depth == 0).map(|(_, token)| token);
    let is_end = |token: &&Token| matches!(token.text, "<" | ">") || token.kind.is_comparison();
    if own.find(|token| token.kind == Kind::Comma || is_end(token)).is_none_or(|found| found.kind != Kind::Comma) {
        return false;
    }
    let Some(closer) = own.find(is_end).filter(|closer| closer.text == ">") else { return false };
    let precedes_value = own.next().is_some_and(|next| next.kind.starts_value());
    !precedes_value || (rest[0].gap == Gap::None && closer.gap == Gap::None)
}
