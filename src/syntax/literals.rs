//! What spaces and line breaks mean between square brackets.

use super::lexer::{Gap, Kind, Token, extent, outermost};
use crate::diagnostic::{Diagnostic, Source, excerpt};

/// Checks the literal that runs from `start` to the end of `line`. One of plain numbers gets the commas and
/// semicolons that its layout stands for.
pub fn settle(line: &mut Vec<Token>, start: usize, sources: &[Source]) -> Result<(), Diagnostic> {
    let inside = &line[start + 1..line.len() - 1];
    let has = |kind| outermost(inside).any(|(_, token)| token.kind == kind);
    if has(Kind::For) {
        return Ok(());
    }
    let is_interval = match &line[..start] {
        [.., keyword, _, _] if keyword.kind == Kind::For => false,
        [.., keyword, _, _] if keyword.kind == Kind::Set => true,
        before => before.last().is_some_and(|token| token.kind == Kind::In),
    };
    if !is_interval && !has(Kind::Semicolon) {
        refuse_nested_lists(&line[start..], sources)?;
        refuse_wrapped_row(inside)?;
    }
    match punctuated(inside) {
        Some(numbers) => drop(line.splice(start + 1..line.len() - 1, numbers)),
        None => refuse_loose_entries(inside, sources)?,
    }
    Ok(())
}

fn refuse_nested_lists(literal: &[Token], sources: &[Source]) -> Result<(), Diagnostic> {
    let inside = &literal[1..literal.len() - 1];
    let only_lists =
        outermost(inside).all(|(_, token)| matches!(token.kind, Kind::OpenSquare | Kind::CloseSquare | Kind::Comma));
    if !only_lists {
        return Ok(());
    }
    let brackets: Vec<usize> =
        outermost(inside).filter(|(_, token)| token.kind != Kind::Comma).map(|(position, _)| position).collect();
    let lists: Vec<&[Token]> = brackets.chunks_exact(2).map(|pair| &inside[pair[0] + 1..pair[1]]).collect();
    let is_flat = |list: &&[Token]| outermost(list).all(|(_, token)| token.kind != Kind::Semicolon);
    if lists.len() < 2 || !lists.iter().all(is_flat) {
        return Ok(());
    }
    let mut rows: Vec<String> = lists.iter().take(3).map(|list| excerpt(sources, extent(list))).collect();
    if lists.len() > 3 {
        rows.push("...".into());
    }
    let help = match lists.iter().any(|list| outermost(list).any(|(_, token)| token.kind == Kind::For)) {
        true => "name the lists, then write `[u, v]` for columns or `[u, v]'` for rows".into(),
        false => format!("write `[{0}]` for rows, or `[{0}]'` for columns", rows.join("; ")),
    };
    Err(Diagnostic::error(extent(literal), "the inner lists could be rows or columns").help(help))
}

fn refuse_wrapped_row(inside: &[Token]) -> Result<(), Diagnostic> {
    let ends_line = |at: usize| inside.get(at + 1).is_some_and(|next| next.gap == Gap::Line);
    match outermost(inside).find(|(at, token)| token.kind == Kind::Comma && ends_line(*at)) {
        None => Ok(()),
        Some((_, comma)) => {
            Err(Diagnostic::error(comma.span, "a line break after this comma could mean one row or two").help(
                "end the line with `;` for two rows; for one vector, use one line or put `;` between all entries",
            ))
        }
    }
}

/// The same entries with one separator between each two, if all are plain numbers.
fn punctuated<'a>(inside: &[Token<'a>]) -> Option<Vec<Token<'a>>> {
    let is_number = |token: &Token| token.kind == Kind::Number || matches!(token.text, "inf" | "Inf" | "∞");
    let mut result: Vec<Token> = Vec::new();
    let mut separator = None;
    let mut rest = inside;
    while let Some(first) = rest.first() {
        let length = match rest {
            _ if matches!(first.kind, Kind::Comma | Kind::Semicolon) && !result.is_empty() && separator.is_none() => {
                (separator, rest) = (Some(*first), &rest[1..]);
                continue;
            }
            [sign, number, ..] if sign.kind.is_sign() && is_number(number) && number.gap == Gap::None => 2,
            _ if is_number(first) => 1,
            _ => return None,
        };
        if !result.is_empty() {
            result.push(match (separator.take(), first.gap) {
                (Some(written), _) => written,
                (None, Gap::None) => return None,
                (None, Gap::Space) => Token { kind: Kind::Comma, text: ",", ..*first },
                (None, Gap::Line) => Token { kind: Kind::Semicolon, text: ";", ..*first },
            });
        }
        result.extend(&rest[..length]);
        rest = &rest[length..];
    }
    Some(result)
}

/// Refuses a gap that MATLAB would take for the end of an entry, and a formula would not.
fn refuse_loose_entries(inside: &[Token], sources: &[Source]) -> Result<(), Diagnostic> {
    let ends = outermost(inside).filter(|(_, token)| token.kind == Kind::Semicolon).map(|(at, _)| at);
    let mut start = 0;
    for end in ends.chain([inside.len()]) {
        let row = &inside[start..end];
        start = end + 1;
        let has_comma = outermost(row).any(|(_, token)| token.kind == Kind::Comma);
        for (at, token) in outermost(row).skip(1).filter(|(at, _)| row[at - 1].kind.ends_value()) {
            let is_prefix = token.kind.is_sign() && row.get(at + 1).is_some_and(|next| next.gap == Gap::None);
            let is_leading_minus = token.kind == Kind::Minus && token.gap == Gap::Line;
            if !(token.kind.starts_value() || is_prefix || is_leading_minus) {
                continue;
            }
            if token.gap == Gap::Line {
                return Err(Diagnostic::error(token.span, "this line could start a new row or go on with the last")
                    .help("end the line before with `;` for a new row, or with an operator for one expression"));
            }
            if token.gap == Gap::Space && !has_comma {
                let [whole, left, right] = [row, &row[..at], &row[at..]].map(|part| excerpt(sources, extent(part)));
                let message = format!("`{whole}` could be separate entries or one expression");
                let help = format!("write `{left}, {right}` with a comma between all entries, or `({whole})` for one");
                return Err(Diagnostic::error(extent(row), message).help(help));
            }
        }
    }
    Ok(())
}
