//! The first rows of a table, from which its layout is judged.

use super::cell::{self, Kind};
use super::lines::{self, SPACES, cells};
use crate::data::error::{DataError, Result};
use crate::data::size;
use crate::data::text::offset_in;
use rustc_hash::FxHashMap;

pub const ROWS: usize = 500;
const BYTES: usize = 1 << 18;

/// At least a few rows, however long they are.
pub fn first_rows(text: &str) -> Vec<&str> {
    let within_budget = |(k, row): &(usize, &str)| *k < 6 || offset_in(text, row) < BYTES;
    lines::rows(text).take(ROWS).enumerate().take_while(within_budget).map(|(_, row)| row).collect()
}

pub fn counts_from<'a>(first: usize, cells: impl Iterator<Item = &'a str>) -> bool {
    cells.zip(first..).all(|(cell, count)| cell == count.to_string())
}

pub struct Row<'a> {
    pub line: &'a str,
    pub kinds: Vec<Kind>,
}

impl Row<'_> {
    pub fn has(&self, kind: Kind) -> bool {
        self.kinds.contains(&kind)
    }

    /// The number of cells up to the last that holds something.
    pub fn filled(&self) -> usize {
        self.kinds.iter().rposition(|&kind| kind != Kind::Empty).map_or(0, |last| last + 1)
    }

    pub fn kind(&self, column: usize) -> Kind {
        self.kinds.get(column).copied().unwrap_or(Kind::Empty)
    }

    /// Whether one of its cells stands in quotes.
    pub fn quotes(&self, cell: &str) -> bool {
        self.line[..offset_in(self.line, cell)].ends_with('"') && !cell.is_empty()
    }

    fn starts_with_text(&self) -> bool {
        self.kinds.iter().find(|&&kind| kind != Kind::Empty) == Some(&Kind::Text)
    }
}

pub struct Sample<'a> {
    pub rows: Vec<Row<'a>>,
    pub separator: u8,
    /// For each cell of a usual row, whether its column is mostly numbers.
    pub numeric: Vec<bool>,
}

impl<'a> Sample<'a> {
    pub fn new(text: &str, lines: &[&'a str], separator: u8) -> Result<Self> {
        let mut rows = Vec::new();
        for &line in lines {
            let count = cells(line, separator).count();
            size::sparse(1, count.max(1))?;
            rows.push(Row { line, kinds: cells(line, separator).map(Kind::of).collect() });
        }
        let mut votes = FxHashMap::<usize, usize>::default();
        for row in &rows {
            *votes.entry(row.kinds.len()).or_default() += row.kinds.iter().filter(|kind| kind.is_value()).count();
        }
        let usual = rows.iter().map(|row| row.kinds.len()).rev().max_by_key(|width| votes[width]);
        let Some(usual) = usual.filter(|width| votes[width] > 0) else {
            return Err(no_numbers(text, &rows, separator));
        };
        let data: Vec<&Row> = rows
            .iter()
            .filter(|row| row.kinds.len() == usual && row.kinds.iter().any(|kind| kind.is_value()))
            .collect();
        let is_numeric = |column: usize| {
            let values = data.iter().filter(|row| row.kinds[column].is_value()).count();
            values > 0 && values >= data.iter().filter(|row| row.kinds[column] == Kind::Text).count()
        };
        let numeric = (0..usual).map(is_numeric).collect();
        Ok(Sample { rows, separator, numeric })
    }

    pub fn cells(&self, row: usize) -> impl Iterator<Item = &'a str> + use<'a> {
        cells(self.rows[row].line, self.separator)
    }

    /// A row's cells in the columns of numbers.
    pub fn numeric_cells(&self, row: usize) -> impl Iterator<Item = &'a str> {
        self.cells(row).zip(&self.numeric).filter(|(_, is_numeric)| **is_numeric).map(|(cell, _)| cell)
    }

    /// The number of cells up to the last column of numbers.
    pub fn needed(&self) -> usize {
        self.numeric.iter().rposition(|&numeric| numeric).map_or(0, |last| last + 1)
    }

    /// Whether the first column counts the rows, from the row `top` on.
    pub fn has_counter(&self, top: usize) -> bool {
        let index = || (top..self.rows.len()).filter_map(|row| self.cells(row).next());
        counts_from(0, index()) || (self.rows.len() > top + 1 && counts_from(1, index()))
    }

    /// Whether a header has no cell above the index, as when R or pandas write with spaces.
    pub fn omits_index(&self, header: usize, top: usize) -> bool {
        let (names, first) = (&self.rows[header], &self.rows[top]);
        let is_labelled =
            first.kind(0) == Kind::Text || (first.line.starts_with('"') && !first.line.trim_end().ends_with('"'));
        let is_no_title = match self.separator {
            SPACES => names.line.starts_with(' ') && !first.line.starts_with(' '),
            _ => names.kinds.len() > 1,
        };
        self.lacks_one_cell(header, top) && (is_labelled || (is_no_title && self.has_counter(top)))
    }

    /// Whether a row has one cell fewer than the rows from `top` on, which follow it.
    pub fn lacks_one_cell(&self, header: usize, top: usize) -> bool {
        let (names, first) = (&self.rows[header], &self.rows[top]);
        header + 1 == top
            && names.kinds.len() + 1 == self.numeric.len()
            && names.filled() + 1 >= first.filled()
            && first.filled() == first.kinds.len()
    }

    /// The number of rows above the first row of data.
    pub fn preamble(&self) -> usize {
        let usual = |row: &Row| row.kinds.len() == self.numeric.len();
        let in_numeric = |row: &Row, test: fn(Kind) -> bool| {
            self.numeric.iter().zip(&row.kinds).filter(|(numeric, kind)| **numeric && test(**kind)).count()
        };
        let is_words = |row: &Row| {
            !row.has(Kind::Number)
                && if usual(row) { in_numeric(row, |kind| kind == Kind::Text) > 0 } else { row.has(Kind::Text) }
        };
        let numeric_columns = self.numeric.iter().filter(|numeric| **numeric).count();
        let is_data = |row: &Row| usual(row) && in_numeric(row, Kind::is_value) == numeric_columns;
        // Above a header there may be lines like `Year,2026`.
        let above = self
            .rows
            .iter()
            .take_while(|row| !is_data(row) && (is_words(row) || row.starts_with_text() || row.filled() == 0));
        let words = above.enumerate().filter(|(_, row)| is_words(row)).last().map_or(0, |(last, _)| last + 1);
        if self.rows[..words].last().is_some_and(usual) {
            return words;
        }
        let is_title = |row: &&Row| self.numeric[0] && !usual(row) && row.starts_with_text();
        words + self.rows[words..].iter().take_while(is_title).count()
    }
}

fn no_numbers(text: &str, rows: &[Row], separator: u8) -> DataError {
    let help = "a table holds plain numbers; if a sign other than a comma, a semicolon, a tab or a space separates them, \
                name it, as in `with separator = \":\"`";
    let suspects = rows.iter().flat_map(|row| cells(row.line, separator).zip(&row.kinds));
    match { suspects }.find(|(_, kind)| matches!(kind, Kind::Spoilt | Kind::Missing)) {
        Some((cell, _)) => {
            let fault = cell::fault(cell);
            let fault = if cell == cell::UNCOMPUTED { fault } else { DataError::new(fault.message, help) };
            fault.within(format!("line {}", lines::number_of(text, cell)))
        }
        // A header with nothing below it is an empty part of a table.
        None => {
            DataError { is_of_empty_array: rows.len() <= 1, ..DataError::new("the table has no rows of numbers", help) }
        }
    }
}
