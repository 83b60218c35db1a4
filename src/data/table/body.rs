//! The rows below the header, read in parallel.

use super::cell::{self, Kind, Mark};
use super::dialect;
use super::lines::{self, cells};
use crate::data::error::{DataError, FILL_IN, Result, counted, quoted};
use crate::data::size;
use rayon::prelude::*;

const PIECE_BYTES: usize = 1 << 20;

/// Where the rows are and how they split.
#[derive(Clone, Copy)]
pub struct Grid {
    /// The first byte of the first row.
    pub start: usize,
    pub separator: u8,
    /// Empty cells beyond this many are ignored.
    pub width: usize,
}

pub struct Body {
    grid: Grid,
    pub mark: Mark,
    /// Row by row, with NaN for every cell that is not a number. Whether that matters depends on what is asked for.
    pub values: Vec<f64>,
    /// Comments and empty rows between the first row and the last.
    pub skipped: usize,
}

impl Body {
    pub fn read(text: &str, grid: Grid) -> Result<Body> {
        let body = &text[grid.start..];
        let mark = dialect::mark(text, body, grid.separator)?;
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
        let trailing = body.lines().rev().take_while(|line| !lines::is_row(line)).count();
        Ok(Body { grid, mark, values, skipped: lines::lines(body).count() - rows - trailing })
    }

    pub fn rows(&self) -> usize {
        self.values.len() / self.grid.width
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> {
        self.values[column..].iter().step_by(self.grid.width).copied()
    }

    /// Why a cell is not a number.
    pub fn fault(&self, text: &str, row: usize, column: usize) -> DataError {
        let line = lines::rows(&text[self.grid.start..]).nth(row).unwrap_or(text);
        let cell = cells(line, self.grid.separator).nth(column).unwrap_or_default();
        let shown = quoted(cell);
        let error = match Kind::of(cell) {
            Kind::Empty => DataError::new("the cell is empty", FILL_IN),
            Kind::Missing => DataError::new(format!("{shown} is a missing value (NaN)"), FILL_IN),
            Kind::Number => DataError::new(
                format!("{shown} is not a number in a table that uses the {}", self.mark.name()),
                "use one decimal mark throughout the file",
            ),
            _ if row == 0 => DataError::new(
                format!("{shown} is not a number"),
                "write a plain number; if this line is the header, begin every name with a letter",
            ),
            _ => DataError::new(format!("{shown} is not a number"), "write a plain number, with no unit or remark"),
        };
        error.within(format!("line {} (row {}), column {}", lines::number_of(text, line), row + 1, column + 1))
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
        b',' => "give every row the same number of cells; numbers that contain commas need quotes, and remarks a `#`",
        _ => "give every row the same number of cells, and begin remarks with `#`",
    };
    DataError::new(message, help)
}
