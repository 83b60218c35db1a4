//! The separator and the decimal mark of a table.

use super::cell::{self, Kind};
use super::doubts::two_readings;
use super::lines::{self, SPACES, cells};
use crate::data::error::Result;
use crate::data::request::Mark;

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

/// The mark of the first number that can be read in only one way. `body` is the part of `text` below the header. If no
/// number shows the mark, it is the point, and this also gives a number that the comma would change.
pub fn mark<'a>(
    text: &str,
    body: &'a str,
    separator: u8,
    width: usize,
    labels: &[usize],
) -> Result<(Mark, Option<&'a str>)> {
    let has = |byte| memchr::memchr(byte, body.as_bytes()).is_some();
    // Where bare commas separate the cells, they are no decimal mark.
    let could_be_comma = separator != b',' || width == 1 || has(b'"');
    if !could_be_comma || !(has(b',') || has(b'.')) {
        return Ok((Mark::Point, None));
    }
    let (mut doubtful, mut with_point) = (None, None);
    // For each column: a number like `1.200`, and whether it also has a number like `450`.
    let mut columns = vec![(None, false); width];
    for (cell, column) in lines::rows(body).flat_map(|row| cells(row, separator).zip(0..width)) {
        if labels.contains(&column) || (column == 0 && separator != b',' && cell::is_month(cell)) {
            continue;
        }
        if !cell.contains(['.', ',']) {
            columns[column].1 |= (1..=3).contains(&cell.len()) && cell.bytes().all(|byte| byte.is_ascii_digit());
            continue;
        }
        match (cell::value(cell, Mark::Point), cell::value(cell, Mark::Comma)) {
            (Some(_), None) => return Ok((Mark::Point, None)),
            (None, Some(_)) => return Ok((Mark::Comma, None)),
            // Semicolons come from the places where `1.234` is a whole number.
            (Some(_), Some(_)) if separator == b';' || cell.contains(',') => _ = doubtful.get_or_insert(cell),
            (Some(_), Some(_)) if separator != b',' || width == 1 => {
                with_point.get_or_insert(cell);
                columns[column].0 = columns[column].0.or(cell.ends_with('0').then_some(cell));
            }
            _ => {}
        }
    }
    // A program that pads `1.2` to `1.200` would pad `450` too.
    let padded_beside_whole = columns.into_iter().find_map(|(padded, has_whole)| padded.filter(|_| has_whole));
    let Some(cell) = doubtful.or(padded_beside_whole) else { return Ok((Mark::Point, with_point)) };
    let [a, b] = [Mark::Point, Mark::Comma].map(|mark| cell::value(cell, mark).unwrap_or(f64::NAN));
    let readings = format!("could be {a} or {b}, and no other number shows the decimal mark");
    let options = format!("`with decimal = \".\"` for {a}, or `with decimal = \",\"` for {b}");
    Err(two_readings(text, cell, &readings, &options))
}
