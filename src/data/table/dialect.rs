//! The separator and the decimal mark of a table.

use super::cell::{self, Kind, Mark};
use super::lines::{self, SPACES, cells};
use crate::data::error::{DataError, Result, quoted};

/// Where two explain a table equally well, the earlier wins.
pub const SEPARATORS: [u8; 5] = [b';', b'\t', b'|', b',', SPACES];

/// The separator that Excel's `sep=;` line names.
pub fn declared(line: &str) -> Option<u8> {
    let [separator, rest @ ..] = line.trim_start_matches('"').strip_prefix("sep=")?.as_bytes() else { return None };
    (separator.is_ascii() && !b"\"\r".contains(separator) && rest.len() <= 2).then_some(*separator)
}

/// The separator that splits most rows and leaves the fewest cells that are not numbers.
pub fn separator(sample: &[&str]) -> u8 {
    let with_digits: Vec<&str> = sample.iter().copied().filter(|line| line.contains(char::is_numeric)).collect();
    let rows = if with_digits.is_empty() { sample } else { &with_digits };
    // The later rows are past any title.
    let rows = &rows[(rows.len() / 2).max(rows.len().saturating_sub(20))..];
    let misfits = |separator: u8| {
        let (mut split, mut misfits) = (0, 0);
        for row in rows {
            let kinds: Vec<Kind> = cells(row, separator).take(200).map(Kind::of).collect();
            let count = |test: fn(&Kind) -> bool| kinds.iter().filter(|kind| test(kind)).count();
            // Tabs also indent lines and trail them.
            let parts = if separator == b'\t' { count(|kind| *kind != Kind::Empty) } else { kinds.len() };
            split += usize::from(parts > 1 && count(|kind| !matches!(kind, Kind::Empty | Kind::Text)) > 0);
            misfits += count(|kind| matches!(kind, Kind::Text | Kind::Spoilt));
        }
        (2 * split >= rows.len()).then_some((misfits, separator))
    };
    SEPARATORS.into_iter().filter_map(misfits).min_by_key(|(misfits, _)| *misfits).map_or(b',', |best| best.1)
}

/// The mark of the first number that can be read in only one way. `body` is the part of `text` below the header.
pub fn mark(text: &str, body: &str, separator: u8) -> Result<Mark> {
    let has = |byte| memchr::memchr(byte, body.as_bytes()).is_some();
    // Semicolons come from the places where `1.234` is a whole number.
    let points_are_doubtful = separator == b';';
    if !(has(if separator == b',' { b'"' } else { b',' }) || (points_are_doubtful && has(b'.'))) {
        return Ok(Mark::Point);
    }
    let mut doubtful = None;
    for cell in lines::rows(body).flat_map(|row| cells(row, separator)).filter(|cell| cell.contains(['.', ','])) {
        match (cell::value(cell, Mark::Point), cell::value(cell, Mark::Comma)) {
            (Some(_), None) => return Ok(Mark::Point),
            (None, Some(_)) => return Ok(Mark::Comma),
            (Some(a), Some(b)) if points_are_doubtful || cell.contains(',') => _ = doubtful.get_or_insert((cell, a, b)),
            _ => {}
        }
    }
    let Some((cell, a, b)) = doubtful else { return Ok(Mark::Point) };
    let line = lines::number_of(text, cell);
    let message =
        format!("line {line}: {} could be {a} or {b}, and no other number shows the decimal mark", quoted(cell));
    let help = format!("save the table without thousands separators; if the sign is a decimal mark, write `{cell}0`");
    Err(DataError::new(message, help))
}
