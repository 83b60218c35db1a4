//! Tables that can be read in two ways. Each is settled by evidence, or refused with both readings.

use super::cell::{self, Kind, Mark, is_among};
use super::lines::{self, cells};
use super::sample::{Row, Sample, counts_from};
use crate::data::error::{DataError, Result, quoted};

fn doubt(text: &str, line: &str, readings: &str, help: &str) -> DataError {
    DataError::new(format!("line {}: {} {readings}", lines::number_of(text, line), quoted(line.trim())), help)
}

/// Whether lines like `1,5` are one column with decimal commas, and not two columns.
pub fn is_one_column(text: &str, sample: &Sample, notes: &mut Vec<String>) -> Result<bool> {
    let top = sample.preamble();
    let lines = || sample.rows[top..].iter().map(|row| row.line.trim().trim_end_matches(';'));
    let Some(example) = lines().find(|line| line.contains(',')) else { return Ok(false) };
    if !lines().all(|line| cell::value(line, Mark::Comma).is_some()) {
        return Ok(false);
    }
    let is_odd_pair = |line: &str| {
        let Some((first, second)) = line.split_once(',') else { return true };
        first == "-0"
            || first.contains(char::is_whitespace)
            || second.len() > 9
            || (second.len() > 1 && second.starts_with('0'))
    };
    let is_header = |above: &Row| {
        let adjoins = lines::number_of(text, above.line) + 1 == lines::number_of(text, sample.rows[top].line);
        (adjoins && !above.line.trim().contains(' ')) || lines().any(is_odd_pair)
    };
    match (sample.separator, sample.rows[..top].last()) {
        (b',', Some(above)) if above.kinds.len() > 1 => return Ok(false),
        (b',', Some(above)) if is_header(above) => {
            notes.push("read one column with decimal commas; a first line `sep=,` makes it two".into());
            return Ok(true);
        }
        (b',', None) if !lines().any(is_odd_pair) => {
            notes.push(format!("read {} as two numbers; a first line `sep=;` makes it one", quoted(example)));
            return Ok(false);
        }
        // A semicolon also ends a row in MATLAB.
        (b',', _) | (b';', None) => {}
        _ => return Ok(false),
    }
    let help = "add a first line `sep=;` for one column, or `sep=,` for two";
    Err(doubt(text, example, "could be one number with a decimal comma, or two numbers", help))
}

/// Whether the first row, which holds numbers, names the columns all the same.
pub fn is_numbered_header(text: &str, sample: &Sample, top: usize, notes: &mut Vec<String>) -> Result<bool> {
    let (row, below) = (&sample.rows[top], &sample.rows[top + 1..]);
    let names = |skip: usize| sample.cells(top).take(row.filled()).skip(skip);
    let either = |help| Err(doubt(text, row.line, "could be the column names or the first row", help));
    if below.is_empty() || row.filled() == 0 {
        return Ok(false);
    }
    let all_below = |kind: Kind| below.iter().all(|row| row.kind(0) == kind);
    let are_years = || names(1).all(|name| name.parse().is_ok_and(|year: u32| (1900..2100).contains(&year)));
    match row.kind(0) {
        // The corner above an index.
        Kind::Empty if !all_below(Kind::Empty) => {
            let is_index = !sample.numeric[0] || sample.has_counter(top + 1);
            return Ok(is_index || counts_from(0, names(1)) || (row.line.starts_with('"') && counts_from(1, names(1))));
        }
        Kind::Text if row.filled() > 2 && all_below(Kind::Text) && (are_years() || counts_from(0, names(1))) => {
            return either("begin the column names with a letter, or add a header above this row");
        }
        _ if !counts_from(0, names(0)) => return Ok(false),
        _ if sample.omits_index(top, top + 1) => return Ok(true),
        _ => {}
    }
    // pandas calls unnamed columns 0, 1, 2, and writes every float with a point, whole or not.
    let (mut all_floats, mut like_pandas) = (vec![true; row.filled()], false);
    for (column, cell) in
        (top + 1..sample.rows.len()).flat_map(|below| sample.cells(below).take(row.filled()).enumerate())
    {
        all_floats[column] &= cell.contains(['.', ',', 'e']);
        like_pandas |= cell.ends_with(".0") || cell.ends_with(",0") || cell.len() > 15;
    }
    if row.filled() > 2 && like_pandas && !all_floats.contains(&false) {
        return Ok(true);
    }
    if row.filled() > 3 || (all_floats.contains(&true) && (like_pandas || row.filled() > 1)) {
        return either(
            "delete the line if pandas wrote it (or save with `header=False`); if it is data, write `0.0` for `0`",
        );
    }
    if row.filled() > 1 {
        notes.push(format!("read {} as data, not as column names", quoted(row.line.trim())));
    }
    Ok(false)
}

/// In a single column, a first value like `about 2.5` would pass for the header.
pub fn check_lone_header(text: &str, sample: &Sample, header: usize) -> Result<()> {
    let line = sample.rows[header].line;
    let last_word = line.trim().trim_matches('"').rsplit(' ').next().unwrap_or_default();
    if sample.numeric.len() == 1
        && Kind::of(last_word) == Kind::Number
        && (header > 0 || last_word.contains(['.', ',']))
    {
        let help = "write a plain number, or a name that does not end in one";
        return Err(doubt(text, line, "could be the column's name or a value", help));
    }
    Ok(())
}

/// Beside a column of labels, a row of totals would pass for data.
pub fn check_last_row(text: &str, body: &str, separator: u8) -> Result<()> {
    const TOTALS: [&str; 8] = ["total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "totale"];
    let last = body.lines().rev().find(|line| lines::is_row(line)).unwrap_or(body);
    let label = cells(last, separator).find(|cell| !cell.is_empty()).unwrap_or_default();
    if is_among(label.trim_end_matches([':', ' ']), &TOTALS) {
        return Err(doubt(
            text,
            last,
            "looks like a row of totals",
            "delete the row, or change its label if it is data",
        ));
    }
    Ok(())
}
