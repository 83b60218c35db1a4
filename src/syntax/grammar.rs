//! Runs `grammar/spp.pest` over the tokens of one statement.

use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};
use pest::iterators::Pair;

use super::ast::Name;
use super::lexer::{Kind, Token, extent};
use super::statements::Role;
use crate::diagnostic::Span;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/spp.pest"]
struct Grammar;

/// A rule of the grammar and the tokens that it matched, of which there is at least one.
pub struct Node<'a> {
    pub rule: Rule,
    pub tokens: &'a [Token<'a>],
    pub children: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    pub fn span(&self) -> Span {
        extent(self.tokens)
    }

    pub fn first(&self) -> &'a Token<'a> {
        &self.tokens[0]
    }

    pub fn name(&self) -> Name {
        Name { text: self.first().text.into(), span: self.first().span }
    }

    pub fn all(&self, rule: Rule) -> impl Iterator<Item = &Node<'a>> {
        self.children.iter().filter(move |child| child.rule == rule)
    }

    pub fn find(&self, rule: Rule) -> Option<&Node<'a>> {
        self.all(rule).next()
    }

    pub fn last_child(&self) -> &Node<'a> {
        &self.children[self.children.len() - 1]
    }
}

pub struct Failure {
    /// The first token that does not fit, or one past the last.
    pub at: usize,
    pub expected: Vec<Rule>,
}

pub fn parse<'a>(tokens: &'a [Token<'a>], role: Role) -> Result<Node<'a>, Failure> {
    let mut text = String::new();
    let mut starts = Vec::with_capacity(tokens.len());
    for token in tokens {
        starts.push(text.len());
        text.push_str(spelling(token));
    }
    let token_at = |offset: usize| starts.partition_point(|start| *start < offset);
    let rule = if role == Role::Formula { Rule::formula } else { Rule::statement };
    match Grammar::parse(rule, &text) {
        Ok(mut pairs) => {
            pairs.next().map(|pair| node(pair, tokens, &token_at)).ok_or(Failure { at: 0, expected: Vec::new() })
        }
        Err(error) => {
            let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
            let expected = match error.variant {
                ErrorVariant::ParsingError { positives, .. } => positives,
                ErrorVariant::CustomError { .. } => Vec::new(),
            };
            Err(Failure { at: token_at(offset), expected })
        }
    }
}

fn node<'a>(pair: Pair<Rule>, tokens: &'a [Token<'a>], token_at: &impl Fn(usize) -> usize) -> Node<'a> {
    let (rule, span) = (pair.as_rule(), pair.as_span());
    let is_punctuation =
        |rule| matches!(rule, Rule::equals | Rule::within | Rule::colon | Rule::comma | Rule::semicolon | Rule::close);
    let inner = pair.into_inner();
    let mut children = Vec::with_capacity(inner.len());
    children.extend(inner.filter(|child| !is_punctuation(child.as_rule())).map(|child| node(child, tokens, token_at)));
    Node { rule, tokens: &tokens[token_at(span.start())..token_at(span.end())], children }
}

/// No spelling is the start of another, so they need no spaces between them.
fn spelling<'a>(token: &Token<'a>) -> &'a str {
    match token.kind {
        Kind::Name => "NAME",
        Kind::Number => "NUMBER",
        Kind::Path => "PATH",
        Kind::Transpose => "'",
        Kind::AtMost => "≤",
        Kind::AtLeast => "≥",
        Kind::EqualTo => "≡",
        Kind::OpenIndex => "AT[",
        Kind::OpenAngle => "⟨",
        Kind::CloseAngle => "⟩",
        Kind::OpenBars => "⟦",
        Kind::CloseBars => "⟧",
        Kind::In => "in",
        Kind::Min => "min",
        Kind::Max => "max",
        Kind::SubjectTo => "ST",
        Kind::As => "AS",
        Kind::With => "WITH",
        Kind::Test => "TEST",
        Kind::And => "AND",
        Kind::Or => "OR",
        Kind::Not => "NOT",
        Kind::Foreign => "?",
        _ => token.text,
    }
}
