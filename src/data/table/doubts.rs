//! Tables that can be read in two ways. Each is settled by evidence, or refused with both readings.

use super::cell::{self, Kind, is_among};
use super::grid::Grid;
use super::lines::{self, cells};
use super::sample::{Row, Sample};
use crate::data::error::{DataError, Result, quoted};
use crate::data::request::Mark;

/// `part` is a line or a cell, and `options` has one for each reading.
pub fn two_readings(text: &str, part: &str, readings: &str, options: &str) -> DataError {
    let message = format!("line {}: {} {readings}", lines::number_of(text, part), quoted(part.trim()));
    DataError::new(message, format!("say which in the `data` statement: {options}"))
}

fn data_lines<'a>(sample: &Sample<'a>) -> impl Iterator<Item = &'a str> {
    sample.rows[sample.preamble()..].iter().map(|row| row.line.trim().trim_end_matches(';'))
}

/// A line like `1,5`, if every line could be one number with a decimal comma.
pub fn could_be_one_column<'a>(sample: &Sample<'a>) -> Option<&'a str> {
    let example = data_lines(sample).find(|line| line.contains(','))?;
    data_lines(sample).all(|line| cell::value(line, Mark::Comma).is_some()).then_some(example)
}

/// Whether lines like `1,5` are one column with decimal commas, and not two columns.
pub fn is_one_column(text: &str, sample: &Sample, notes: &mut Vec<String>) -> Result<bool> {
    let Some(example) = could_be_one_column(sample) else { return Ok(false) };
    let (top, lines) = (sample.preamble(), || data_lines(sample));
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
            notes.push(format!("took {} for one number; `with separator = \",\"` makes it two", quoted(example)));
            return Ok(true);
        }
        (b',', None) if !lines().any(is_odd_pair) => {
            notes.push(format!("took {} for two numbers; `with decimal = \",\"` makes it one", quoted(example)));
            return Ok(false);
        }
        // A semicolon also ends a row in MATLAB.
        (b',', _) | (b';', None) => {}
        _ => return Ok(false),
    }
    let options = "`with decimal = \",\"` for one, or `with separator = \",\"` for two";
    Err(two_readings(text, example, "could be one number with a decimal comma, or two numbers", options))
}

/// In a single column, a first value like `about 2.5` would pass for the header.
pub fn check_lone_header(text: &str, sample: &Sample, header: usize) -> Result<()> {
    let line = sample.rows[header].line;
    let last_word = line.trim().trim_matches('"').rsplit(' ').next().unwrap_or_default();
    if sample.numeric.len() == 1
        && Kind::of(last_word) == Kind::Number
        && (header > 0 || last_word.contains(['.', ',']))
    {
        let number = lines::number_of(text, line);
        let options = format!("`with header = {number}` for a name, or `with header = no` for a value");
        return Err(two_readings(text, line, "could be the column's name or a value", &options));
    }
    Ok(())
}

/// Beside a column of labels, a row of totals would pass for data. It is refused, unless the option `footer` has said
/// where the table ends. `last_name` heads the last column.
pub fn check_last_row(
    text: &str,
    grid: Grid,
    last_name: Option<&str>,
    footer: Option<usize>,
) -> Result<Option<String>> {
    const TOTALS: [&str; 8] = ["total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "totale"];
    let body = &text[grid.start..];
    let from_below = body.lines().rev().filter(|line| !lines::is_blank(line));
    let Some((comments, last)) = from_below.enumerate().find(|(_, line)| lines::is_row(line)) else { return Ok(None) };
    let label = cells(last, grid.separator).find(|cell| !cell.is_empty()).unwrap_or_default();
    // `Total fat` is data, and `Total cost` is a total only if it adds up. pandas calls both its margins `All`.
    let may_be_total = label.split(' ').any(|word| is_among(word, &TOTALS) || is_among(word, &["all"]));
    let is_total = is_among(label.trim_end_matches([':', ' ']), &TOTALS)
        || (may_be_total && ((label == "All" && last_name == Some(label)) || last_column_adds_up(body, grid)));
    let with_total = footer.unwrap_or(0) + comments + 1;
    match footer {
        None if is_total => {
            let options = format!("`with footer = {with_total}` to drop it, or `with footer = no` to keep it");
            Err(two_readings(text, last, "could be data or a row of totals", &options))
        }
        Some(1..) if is_total => {
            Ok(Some(format!("kept the row {}; `with footer = {with_total}` drops it", quoted(label))))
        }
        _ => Ok(None),
    }
}

/// Whether the last entry of the last column is the sum of two or more above it.
fn last_column_adds_up(body: &str, grid: Grid) -> bool {
    let entry = |row: &str| cell::value_under_either_mark(cells(row, grid.separator).nth(grid.width - 1)?);
    let Some(column) = lines::rows(body).map(entry).collect::<Option<Vec<f64>>>() else { return false };
    let [above @ .., last] = &column[..] else { return false };
    above.len() > 1 && *last != 0.0 && (above.iter().sum::<f64>() - last).abs() <= 1e-9 * last.abs()
}
