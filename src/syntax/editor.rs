//! What an editor asks of a text that may be half written.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::ast::Name;
use super::conditions;
use super::lexer::{self, Kind, Token};
use super::plain::Plain;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenClass {
    Keyword,
    Number,
    Name,
    Operator,
    Comment,
    Text,
    Other,
}

/// The tokens of a text for colouring, in order and never overlapping.
pub fn tokens(text: &str) -> Vec<(TokenClass, Range<usize>)> {
    let mut classes: Vec<(TokenClass, Range<usize>)> = Vec::new();
    let plain = Plain::new(text);
    let mut all = conditions::lex(&plain, 0);
    all.extend(lexer::lex_with_comments(&plain, 0).into_iter().filter(|token| token.kind == Kind::Comment));
    all.sort_by_key(|token| token.span.start);
    for token in all {
        let class = match token.kind {
            Kind::Number => TokenClass::Number,
            Kind::Name => TokenClass::Name,
            Kind::Comment => TokenClass::Comment,
            Kind::Path => TokenClass::Text,
            Kind::Foreign if token.text.starts_with('"') => TokenClass::Text,
            Kind::Foreign => TokenClass::Other,
            kind if kind.is_keyword() => TokenClass::Keyword,
            _ => TokenClass::Operator,
        };
        // One character, such as `²`, can stand for several tokens.
        let start = token.span.range().start.max(classes.last().map_or(0, |(_, range)| range.end));
        if start < token.span.range().end {
            classes.push((class, start..token.span.range().end));
        }
    }
    classes
}

/// The names and variables that a text declares, each once.
pub fn names(text: &str) -> Vec<Name> {
    let plain = Plain::new(text);
    let mut seen = FxHashSet::default();
    let declared = declared(&conditions::lex(&plain, 0)).into_iter().filter(|token| seen.insert(token.text));
    declared.map(|token| Name { text: token.text.into(), span: token.span }).collect()
}

/// The tokens that stand where a name is declared.
pub(super) fn declared<'a>(tokens: &[Token<'a>]) -> Vec<Token<'a>> {
    let mut names = Vec::new();
    let (mut expected, mut in_list, mut depth) = (false, false, 0usize);
    for (at, token) in tokens.iter().enumerate() {
        if expected && token.kind == Kind::Name && tokens.get(at + 1).is_none_or(|next| next.kind != Kind::As) {
            names.push(*token);
        }
        expected = false;
        match token.kind {
            Kind::Param | Kind::Let | Kind::Set | Kind::All => (expected, in_list) = (true, false),
            Kind::Data | Kind::Min | Kind::Max => (expected, in_list, depth) = (true, true, 0),
            Kind::Start | Kind::Report | Kind::SubjectTo | Kind::From | Kind::With => in_list = false,
            Kind::As => expected = true,
            Kind::Colon if depth == 0 => in_list = false,
            Kind::Comma => expected = in_list && depth == 0,
            Kind::OpenRound | Kind::OpenSquare | Kind::OpenIndex => depth += 1,
            Kind::CloseRound | Kind::CloseSquare => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    names
}
