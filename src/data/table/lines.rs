//! A table's text as lines, and a line as cells.

use super::cell::is_spreadsheet_error;
use crate::data::text::offset_in;
use memchr::{memchr, memchr_iter, memchr2, memchr2_iter};

/// Stands for any run of spaces and tabs where it is the separator.
pub const SPACES: u8 = b' ';
/// Replaces a line break inside quotes, so that every row is one line.
const FOLDED_BREAK: u8 = 0x0b;

pub fn fold_quoted_breaks(text: String) -> String {
    if memchr(b'"', text.as_bytes()).is_none() {
        return text;
    }
    let is_edge = |byte: Option<&u8>| byte.is_none_or(|byte| b",;|\t \r\n".contains(byte));
    let (mut bytes, mut at) = (text.into_bytes(), 0);
    let mut in_comment = matches!(bytes[0], b'#' | b'%');
    while let Some(offset) = memchr2(b'"', b'\n', &bytes[at..]) {
        let open = at + offset;
        at = open + 1;
        if bytes[open] == b'\n' {
            in_comment = matches!(bytes.get(at), Some(b'#' | b'%'));
        } else if !in_comment && is_edge(bytes[..open].last()) {
            let Some(close) = closing_quote(&bytes[at..]).map(|length| at + length) else { break };
            if is_edge(bytes.get(close + 1)) {
                bytes[at..close].iter_mut().filter(|byte| **byte == b'\n').for_each(|byte| *byte = FOLDED_BREAK);
                at = close + 1;
            }
        }
    }
    String::from_utf8(bytes).expect("only ASCII was replaced, by ASCII")
}

/// The first quote that is not doubled.
fn closing_quote(bytes: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr(b'"', &bytes[at..])?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// The line of the file, counted from 1, on which a slice of the text begins.
pub fn number_of(text: &str, part: &str) -> usize {
    1 + memchr2_iter(b'\n', FOLDED_BREAK, &text.as_bytes()[..offset_in(text, part)]).count()
}

pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    let unfinished = (!text.is_empty() && !text.ends_with('\n')).then_some(text.len());
    let mut start = 0;
    memchr_iter(b'\n', text.as_bytes())
        .chain(unfinished)
        .map(move |end| &text[std::mem::replace(&mut start, end + 1)..end])
}

/// Nothing but blanks and separators. A lone `""` is how pandas writes a missing value in a table of one column.
pub fn is_blank(line: &str) -> bool {
    line.chars().all(|letter| letter.is_whitespace() || matches!(letter, ',' | ';' | '|' | '"' | '\0'))
        && line.trim() != "\"\""
}

/// The text of a comment line. `#N/A` and the `####` of a narrow column are cells, not comments.
pub fn comment(line: &str) -> Option<&str> {
    let line = line.trim_ascii_start();
    match line.as_bytes() {
        [b'#', ..] => {
            let text = line.trim_start_matches('#');
            let first = line.split([',', ';', '|', '\t', ' ', '\r']).next().unwrap_or(line);
            let overflowed = line.starts_with("###") && text.starts_with([',', ';', '\t']);
            (!is_spreadsheet_error(first) && !overflowed).then_some(text)
        }
        [b'%', ..] | [b'/', b'/', ..] => Some(line.trim_start_matches(['%', '/'])),
        [b'`', b'`', b'`', ..] => Some(&line[..0]),
        _ => None,
    }
}

pub fn is_row(line: &str) -> bool {
    !is_blank(line) && comment(line).is_none()
}

pub fn rows(text: &str) -> impl Iterator<Item = &str> {
    lines(text).filter(|line| is_row(line))
}

/// The cells of a line, without their quotes and outer blanks.
pub fn cells(line: &str, separator: u8) -> impl Iterator<Item = &str> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let line = rest?;
        let blanks = line.bytes().take_while(|&byte| byte == b' ' || (byte.is_ascii_whitespace() && byte != separator));
        let line = &line[blanks.count()..];
        if separator == SPACES && line.is_empty() {
            return None;
        }
        let bytes = line.as_bytes();
        let closed = if line.starts_with('"') { closing_quote(&bytes[1..]).map_or(0, |length| length + 2) } else { 0 };
        let end = match separator {
            SPACES => memchr2(b' ', b'\t', &bytes[closed..]),
            _ => memchr(separator, &bytes[closed..]),
        };
        rest = end.map(|end| &line[closed + end + 1..]);
        let cell = line[..end.map_or(line.len(), |end| closed + end)].trim_ascii_end();
        Some(if closed > 0 && closed == cell.len() { &cell[1..closed - 1] } else { cell })
    })
}

pub fn unescaped(cell: &str) -> String {
    cell.trim().replace("\"\"", "\"")
}
