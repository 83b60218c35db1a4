//! Plain text to tokens.

use logos::{Lexer, Logos};

use super::plain::Plain;
use crate::diagnostic::Span;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t]+")]
pub enum Kind {
    #[regex(r"[\r\n]")]
    LineBreak,
    #[token("#", rest_of_line)]
    Comment,
    #[token("\"", rest_of_path)]
    Path,
    #[regex(r"[0-9]+", trailing_point)]
    #[regex(r"[0-9]*\.[0-9]+")]
    #[regex(r"([0-9]+\.?|[0-9]*\.[0-9]+)[eE][+-]?[0-9]+")]
    #[regex("[½⅓⅔¼¾⅕⅙⅛]")]
    Number,
    #[regex("[A-Za-z_]", rest_of_name)]
    #[regex(r"[^\x00-\x7f]", foreign_name, priority = 0)]
    #[token("∞")]
    Name,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Times,
    #[token("×")]
    Cross,
    #[token("/")]
    Divide,
    #[token("^")]
    Power,
    #[token(".*")]
    ElementTimes,
    #[token("./")]
    ElementDivide,
    #[token(".^")]
    ElementPower,
    #[regex(r"\.?'|\^?⊤")]
    Transpose,
    #[regex("<=|≤")]
    AtMost,
    #[regex(">=|≥")]
    AtLeast,
    #[token("==")]
    EqualTo,
    #[token("=")]
    Equals,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token("(")]
    OpenRound,
    #[token(")")]
    CloseRound,
    #[token("[")]
    OpenSquare,
    #[token("]")]
    CloseSquare,
    #[regex("<|⟨")]
    OpenAngle,
    #[regex(">|⟩")]
    CloseAngle,
    #[token("||")]
    OpenBars,
    #[token("∈")]
    In,
    #[regex(r"s\. ?t\.|S\.[Tt]\.")]
    SubjectTo,
    /// Anything that the language lacks. The longer ones are operators of other languages.
    #[regex(r"\*\*|\.\*\*|//|/\*|!=|~=|=<|:=|\.\.\.?")]
    Foreign,

    // Keywords are told from names by their neighbours.
    Param,
    Let,
    Data,
    As,
    From,
    With,
    Set,
    Min,
    Max,
    Start,
    Report,
    For,
    End,
    All,

    // These are found by `conditions`.
    If,
    /// Any comparison in a condition.
    Test,
    And,
    Or,
    Not,

    // These two are decided when brackets are paired.
    OpenIndex,
    /// Its text is the subscript of the norm.
    CloseBars,
}

impl Kind {
    pub fn starts_statement(self) -> bool {
        use Kind::*;
        matches!(self, Param | Let | Data | Set | Min | Max | Start | Report | SubjectTo)
    }

    pub fn is_keyword(self) -> bool {
        use Kind::*;
        self.starts_statement() || matches!(self, As | From | With | For | In | End | All | If | And | Or | Not)
    }

    /// Whether it stands between two parts of a `for` clause with a filter.
    pub fn joins_conditions(self) -> bool {
        matches!(self, Kind::If | Kind::Test | Kind::And | Kind::Or)
    }

    pub fn is_arithmetic(self) -> bool {
        use Kind::*;
        matches!(self, Plus | Minus | Times | Cross | Divide | Power | ElementTimes | ElementDivide | ElementPower)
    }

    pub fn is_sign(self) -> bool {
        matches!(self, Kind::Plus | Kind::Minus)
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Kind::AtMost | Kind::AtLeast | Kind::EqualTo | Kind::Equals)
    }

    pub fn opens(self) -> bool {
        matches!(self, Kind::OpenRound | Kind::OpenSquare | Kind::OpenIndex | Kind::OpenAngle | Kind::OpenBars)
    }

    pub fn closes(self) -> bool {
        matches!(self, Kind::CloseRound | Kind::CloseSquare | Kind::CloseAngle | Kind::CloseBars)
    }

    pub fn starts_value(self) -> bool {
        matches!(self, Kind::Number | Kind::Name | Kind::End) || self.opens() && self != Kind::OpenIndex
    }

    /// Whether a `[` that touches it opens an index.
    pub fn can_be_indexed(self) -> bool {
        matches!(self, Kind::Name | Kind::CloseRound | Kind::CloseSquare | Kind::Transpose)
    }

    pub fn ends_value(self) -> bool {
        matches!(self, Kind::Number | Kind::Name | Kind::End | Kind::Transpose) || self.closes()
    }
}

/// What stands between a token and the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gap {
    None,
    Space,
    Line,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub gap: Gap,
    /// From the plain text, whereas the span is in the original.
    pub text: &'a str,
    pub span: Span,
}

impl Token<'_> {
    pub fn number(&self) -> f64 {
        match self.text {
            "½" => 1.0 / 2.0,
            "⅓" => 1.0 / 3.0,
            "⅔" => 2.0 / 3.0,
            "¼" => 1.0 / 4.0,
            "¾" => 3.0 / 4.0,
            "⅕" => 1.0 / 5.0,
            "⅙" => 1.0 / 6.0,
            "⅛" => 1.0 / 8.0,
            digits => digits.parse().unwrap_or(f64::NAN),
        }
    }

    pub fn is_integer(&self) -> bool {
        self.kind == Kind::Number && self.text.bytes().all(|byte| byte.is_ascii_digit())
    }
}

/// The span of some tokens in a row.
pub fn extent(tokens: &[Token]) -> Span {
    tokens.first().zip(tokens.last()).map_or(Span::default(), |(first, last)| first.span.to(last.span))
}

/// The tokens that are in no bracket, the outermost brackets included, with their positions.
pub fn outermost<'t, 'a>(tokens: &'t [Token<'a>]) -> impl Iterator<Item = (usize, &'t Token<'a>)> {
    let mut depth = 0usize;
    tokens.iter().enumerate().filter(move |(_, token)| {
        depth = depth.saturating_sub(token.kind.closes().into());
        let outside = depth == 0;
        depth += usize::from(token.kind.opens());
        outside
    })
}

/// The words of conditions are not marked yet.
pub fn lex_with_comments(plain: &Plain, source: usize) -> Vec<Token<'_>> {
    let mut tokens: Vec<Token> = Vec::new();
    let (mut gap, mut previous_end) = (Gap::Line, 0);
    for (kind, range) in Kind::lexer(&plain.text).spanned() {
        let kind = kind.unwrap_or(Kind::Foreign);
        if kind == Kind::LineBreak {
            gap = Gap::Line;
            continue;
        }
        if range.start > previous_end {
            gap = gap.max(Gap::Space);
        }
        previous_end = range.end;
        let text = &plain.text[range.clone()];
        let original = plain.original(range);
        let span = Span::new(source, original.start, original.end);
        match tokens.last_mut() {
            Some(last) if text.eq_ignore_ascii_case("to") && last.text.eq_ignore_ascii_case("subject") => {
                *last = Token { kind: Kind::SubjectTo, text: "subject to", span: last.span.to(span), ..*last };
            }
            _ => tokens.push(Token { kind, gap, text, span }),
        }
        gap = Gap::None;
    }
    mark_keywords(&mut tokens);
    tokens
}

fn mark_keywords(tokens: &mut [Token]) {
    let (mut statement, mut constraints_began) = (None, false);
    for at in 0..tokens.len() {
        let token = tokens[at];
        let previous = at.checked_sub(1).map(|before| tokens[before].kind);
        let next = tokens.get(at + 1).map(|next| next.kind);
        // Labels and reports are never mentioned in a formula, so any word may name them.
        let is_label = constraints_began
            && next == Some(Kind::Colon)
            && (token.gap == Gap::Line || previous == Some(Kind::SubjectTo));
        let is_report = previous == Some(Kind::Report) && next == Some(Kind::Equals);
        let follows_data = statement == Some(Kind::Data) && matches!(previous, Some(Kind::Name | Kind::Path));
        let kind = match token.text {
            _ if token.kind != Kind::Name || is_label || is_report => token.kind,
            "min" | "max" if next == Some(Kind::OpenRound) => Kind::Name,
            "min" | "minimize" | "minimise" => Kind::Min,
            "max" | "maximize" | "maximise" => Kind::Max,
            "from" if statement == Some(Kind::Data) => Kind::From,
            "as" if follows_data && token.gap != Gap::Line => Kind::As,
            "with" if follows_data => Kind::With,
            "param" => Kind::Param,
            "let" => Kind::Let,
            "data" => Kind::Data,
            "set" => Kind::Set,
            "start" => Kind::Start,
            "report" => Kind::Report,
            "for" => Kind::For,
            // `for all in 1:n` is a loop whose index is called `all`.
            "all" if previous == Some(Kind::For) && next == Some(Kind::Name) && tokens[at + 1].text != "in" => {
                Kind::All
            }
            "in" => Kind::In,
            "end" => Kind::End,
            _ => Kind::Name,
        };
        tokens[at].kind = kind;
        constraints_began |= kind == Kind::SubjectTo;
        if kind.starts_statement() {
            statement = Some(kind);
        }
    }
}

fn take_while(lexer: &mut Lexer<Kind>, wanted: impl Fn(char) -> bool) {
    let rest = lexer.remainder();
    lexer.bump(rest.find(|character| !wanted(character)).unwrap_or(rest.len()));
}

fn rest_of_line(lexer: &mut Lexer<Kind>) {
    take_while(lexer, |character| !matches!(character, '\r' | '\n'));
}

/// A backslash is an ordinary character, as in `"C:\data\new.csv"`.
fn rest_of_path(lexer: &mut Lexer<Kind>) -> bool {
    take_while(lexer, |character| !matches!(character, '"' | '\r' | '\n'));
    let closed = lexer.remainder().starts_with('"');
    lexer.bump(closed.into());
    closed
}

fn rest_of_name(lexer: &mut Lexer<Kind>) {
    let is_accent = |character| matches!(character, '\u{300}'..='\u{36f}' | '\u{20d7}');
    take_while(lexer, |next| next.is_alphabetic() || next.is_ascii_digit() || next == '_' || is_accent(next));
}

fn foreign_name(lexer: &mut Lexer<Kind>) -> bool {
    let is_letter = lexer.slice().starts_with(char::is_alphabetic);
    if is_letter {
        rest_of_name(lexer);
    }
    is_letter
}

/// `1.` is a number, but the point of `1./x` belongs to the operator.
fn trailing_point(lexer: &mut Lexer<Kind>) {
    if lexer.remainder().strip_prefix('.').is_some_and(|rest| !rest.starts_with(['*', '/', '^', '.'])) {
        lexer.bump(1);
    }
}
