//! The rows below the header, read in parallel.

use super::cell::{self, Kind};
use super::dialect;
use super::grid::Grid;
use super::header::line_range;
use super::lines::{self, cells};
use crate::data::error::{DataError, Result, counted, quoted};
use crate::data::request::Mark;
use crate::data::size;
use crate::data::text::offset_in;
use rayon::prelude::*;

const PIECE_BYTES: usize = 1 << 20;
/// A fault within so many rows of the top or the bottom may be a part of the header or a footer.
const MARGIN_ROWS: usize = 5;

pub struct Body {
    grid: Grid,
    pub mark: Mark,
    /// Row by row, with NaN for every cell that is not a number. Whether that matters depends on what is asked for.
    pub values: Vec<f64>,
    /// Comments and empty lines between the rows, and rows of empty cells.
    pub skipped: usize,
    /// About the decimal mark, if no number shows it.
    pub assumed: Option<String>,
}

impl Body {
    /// The `labels` are columns that say nothing about the decimal mark.
    pub fn read(text: &str, grid: Grid, decimal: Option<Mark>, labels: &[usize]) -> Result<Body> {
        let body = &text[grid.start..];
        let judged = || dialect::mark(text, body, grid.separator, grid.width, labels);
        let (mark, example) = decimal.map_or_else(judged, |mark| Ok((mark, None)))?;
        let assumed = example.map(|cell| {
            format!(
                "took the point in {} for the decimal mark; `with decimal = \",\"` makes it thousands",
                quoted(cell)
            )
        });
        let pieces = pieces(body);
        let counts: Vec<usize> = pieces.par_iter().map(|piece| lines::rows(piece).count()).collect();
        let rows: usize = counts.iter().sum();
        // Each cell but the last takes a byte, so a table with more cells than that has a short row.
        if rows.saturating_mul(grid.width) > body.len() + 1
            && let Some(short) = lines::rows(body).find(|row| cells(row, grid.separator).count() < grid.width)
        {
            return Err(ragged(text, grid, short));
        }
        let mut values = size::zeros(size::dense(&[rows, grid.width])?)?;
        let mut rest = &mut values[..];
        let parts: Vec<_> = counts.iter().filter_map(|count| rest.split_off_mut(..count * grid.width)).collect();
        let misfit = pieces.par_iter().zip(parts).find_map_first(|(piece, out)| {
            let mut rows = lines::rows(piece).zip(out.chunks_mut(grid.width));
            rows.find_map(|(row, out)| (!read_row(row, grid.separator, mark, out)).then_some(row))
        });
        if let Some(row) = misfit {
            return Err(ragged(text, grid, row));
        }
        let trailing =
            body.lines().rev().take_while(|line| line.trim().is_empty() || lines::comment(line).is_some()).count();
        Ok(Body { grid, mark, values, skipped: lines::lines(body).count() - rows - trailing, assumed })
    }

    pub fn rows(&self) -> usize {
        self.values.len() / self.grid.width
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> {
        self.values[column..].iter().step_by(self.grid.width).copied()
    }

    /// Why a cell is not a number. `is_whole` says that its column was not asked for by name.
    pub fn fault(&self, text: &str, row: usize, column: usize, is_whole: bool) -> DataError {
        let line = lines::rows(&text[self.grid.start..]).nth(row).unwrap_or(text);
        let cell = cells(line, self.grid.separator).nth(column).unwrap_or_default();
        let error = match Kind::of(cell) {
            Kind::Number => DataError::new(
                format!("{} is not a number in a table that uses the {}", quoted(cell), self.mark.name()),
                format!(
                    "use one decimal mark throughout the file, or say `with decimal = \"{}\"`",
                    self.mark.other().sign()
                ),
            ),
            _ => cell::fault(cell),
        };
        let is_labels = is_whole && 2 * self.column(column).filter(|value| value.is_nan()).count() > self.rows();
        let labels = is_labels.then(|| format!("`with labels = {}` if the column is no data", column + 1));
        let help = with_options(&error.help, labels.into_iter().chain(margin_options(text, self.grid, line)));
        let place = format!("line {} (row {}), column {}", lines::number_of(text, line), row + 1, column + 1);
        DataError::new(error.message, help).within(place)
    }
}

/// Runs of whole lines.
fn pieces(mut text: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    while let Some(extra) = text.as_bytes().get(PIECE_BYTES..).and_then(|rest| memchr::memchr(b'\n', rest)) {
        let piece;
        (piece, text) = text.split_at(PIECE_BYTES + extra + 1);
        pieces.push(piece);
    }
    pieces.push(text);
    pieces
}

/// Whether the row has the right number of cells.
fn read_row(row: &str, separator: u8, mark: Mark, out: &mut [f64]) -> bool {
    if mark == Mark::Point && read_plain_row(row.as_bytes(), separator, out).is_some() {
        return true;
    }
    let mut cells = cells(row, separator);
    let filled = out.iter_mut().zip(&mut cells).map(|(out, cell)| *out = cell::value(cell, mark).unwrap_or(f64::NAN));
    filled.count() == out.len() && cells.all(|cell| cell.trim().is_empty())
}

/// The usual row, of bare numbers, in one pass over its bytes.
fn read_plain_row(mut rest: &[u8], separator: u8, out: &mut [f64]) -> Option<()> {
    for (k, out) in out.iter_mut().enumerate() {
        if k > 0 {
            rest = rest.strip_prefix(&[separator])?;
        }
        while let [b' ', after @ ..] = rest {
            rest = after;
        }
        let length;
        (*out, length) = fast_float2::parse_partial(rest).ok()?;
        rest = &rest[length..];
    }
    rest.trim_ascii().is_empty().then_some(())
}

fn ragged(text: &str, grid: Grid, row: &str) -> DataError {
    let (line, count) = (lines::number_of(text, row), cells(row, grid.separator).count());
    let place = format!("line {line}, column {}", count.min(grid.width) + 1);
    let message =
        format!("{place}: the row has {}, and the table has {}", counted(count, "cell"), counted(grid.width, "column"));
    let help = match grid.separator {
        b',' => "every row needs the same number of cells, and a number that contains a comma needs quotes",
        _ => "every row needs the same number of cells",
    };
    DataError::new(message, with_options(help, margin_options(text, grid, row)))
}

/// The options that set aside a faulty line near the top or the bottom, if it may be no row at all.
fn margin_options(text: &str, grid: Grid, line: &str) -> impl Iterator<Item = String> {
    let (start, number) = (offset_in(text, line), lines::number_of(text, line));
    let above = lines::rows(&text[grid.start..start]).take(MARGIN_ROWS).count();
    let below = lines::lines(&text[start..]).filter(|line| !lines::is_blank(line)).take(MARGIN_ROWS + 1).count();
    let has_width = cells(line, grid.separator).count() >= grid.width;
    let has_number = cells(line, grid.separator).any(|cell| Kind::of(cell) == Kind::Number);
    let first = grid.header_lines.map_or_else(|| lines::number_of(text, &text[grid.start..]), |header| header.0);
    // Taking a row of data into the header would lose it.
    let has_words = cells(line, grid.separator).skip(1).any(|cell| Kind::of(cell) != Kind::Empty);
    let is_like_header = (above == 0 && grid.header_lines.is_none()) || (!has_number && (has_words || !has_width));
    let is_near_top = above < MARGIN_ROWS && is_like_header && below > 1;
    let top = is_near_top.then(|| match has_width || grid.header_lines.is_some() {
        true => format!("`with header = {}` if this line belongs to the header", line_range(first, number)),
        false => format!("`with skip = {number}` if this line is no row"),
    });
    let is_near_bottom = above > 0 && below <= MARGIN_ROWS && !(has_number && has_width);
    top.into_iter().chain(is_near_bottom.then(|| format!("`with footer = {below}` if the table ends above this line")))
}

fn with_options(help: &str, options: impl Iterator<Item = String>) -> String {
    match Vec::from_iter(options).join(", or ") {
        options if options.is_empty() => help.into(),
        options => format!("{help}; or end the `data` statement in {options}"),
    }
}
