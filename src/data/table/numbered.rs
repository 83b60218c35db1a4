//! Whether a first row that holds numbers names the columns all the same.

use super::cell::{self, Kind, is_year};
use super::sample::{Row, Sample, counts_from};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    Names,
    Either,
    /// Data, though a header might look the same.
    LikelyData,
    Data,
}

impl Reading {
    pub fn may_be_names(self) -> bool {
        matches!(self, Reading::Names | Reading::Either)
    }
}

/// Python prints a float with 16 or 17 digits, where MATLAB and spreadsheets stop at 15.
const PYTHON_DIGITS: usize = 16;

/// The cells of the row `top`, and of the rows below it, in the columns of numbers.
struct Cells<'a> {
    names: Vec<&'a str>,
    below: Vec<Vec<&'a str>>,
}

impl<'a> Cells<'a> {
    fn of(sample: &Sample<'a>, top: usize) -> Self {
        Cells {
            names: sample.numeric_cells(top).collect(),
            below: (top + 1..sample.rows.len()).map(|row| sample.numeric_cells(row).collect()).collect(),
        }
    }

    fn all_below(&self) -> impl Iterator<Item = &'a str> {
        self.below.iter().flatten().copied()
    }
}

pub fn judge(sample: &Sample, top: usize) -> Reading {
    let (row, below) = (&sample.rows[top], &sample.rows[top + 1..]);
    let cells = Cells::of(sample, top);
    if below.is_empty() || cells.names.iter().all(|name| name.is_empty()) {
        return Reading::Data;
    }
    // R and the writers of CSV quote text, and leave numbers bare.
    let is_quoted_name = |name: &&str| row.quotes(name) && !name.contains(',') && Kind::of(name) != Kind::Missing;
    let is_bare = |(row, cells): (&Row, &Vec<&str>)| !cells.iter().any(|cell| row.quotes(cell));
    if cells.names.iter().all(is_quoted_name) && below.iter().zip(&cells.below).all(is_bare) {
        return Reading::Names;
    }
    let filled = |skip: usize| sample.cells(top).take(row.filled()).skip(skip);
    if row.kind(0) == Kind::Empty && below.iter().any(|row| row.kind(0) != Kind::Empty) {
        // The corner above an index.
        let is_index = !sample.numeric[0] || sample.has_counter(top + 1);
        let counts = counts_from(0, filled(1)) || (row.line.starts_with('"') && counts_from(1, filled(1)));
        let are_years = row.filled() > 2 && filled(1).all(is_year);
        return if is_index || counts || are_years { Reading::Names } else { Reading::Data };
    }
    if counts_from(0, filled(0)) {
        return if sample.omits_index(top, top + 1) { Reading::Names } else { like_pandas(&cells) };
    }
    if are_tenors(&cells.names) && (cells.names.len() > 1 || is_word_above_dates(sample, top)) {
        return Reading::Names;
    }
    // pandas names the columns of a table of counts `False` and `True`.
    let is_truth = |cell: &str| cell::is_among(cell, &["true", "false"]);
    if row.kind(0) == Kind::Text && cells.names.iter().all(|name| is_truth(name)) && !cells.all_below().any(is_truth) {
        return Reading::Either;
    }
    by_signs(sample, top, &cells)
}

/// Names such as `1 Mo` and `10Y`.
pub fn are_tenors(names: &[&str]) -> bool {
    names.iter().all(|name| {
        Kind::of(name) == Kind::Spoilt && name.starts_with(char::is_numeric) && name.contains(char::is_alphabetic)
    })
}

/// pandas calls unnamed columns 0, 1, 2, and writes every float with a point, whole or not.
fn like_pandas(cells: &Cells) -> Reading {
    let width = cells.names.len();
    let is_of_floats = |column: usize| cells.below.iter().all(|row| row.get(column).is_none_or(|cell| is_float(cell)));
    let float_columns = (0..width).filter(|&column| is_of_floats(column)).count();
    let is_pythons = cells.all_below().any(|cell| ends_in_point_zero(cell) || digits(cell) >= PYTHON_DIGITS);
    match width {
        3.. if is_pythons && float_columns == width => Reading::Names,
        4.. => Reading::Either,
        _ if float_columns > 0 && (is_pythons || width > 1) => Reading::Either,
        _ => Reading::LikelyData,
    }
}

/// One strong sign of a header, or two weak ones, make a doubt. Only a run of years beside a word settles it.
///
/// The strong signs are codes such as `0005`, a word above dates, years or `0,1,2` beside a word, and whole numbers
/// above floats that end in `.0`. The weak ones are a label that is spelled unlike the others, whole numbers above any
/// floats, and numbers that ascend.
fn by_signs(sample: &Sample, top: usize, cells: &Cells) -> Reading {
    let numbers: Vec<&str> = cells.names.iter().copied().filter(|name| Kind::of(name) == Kind::Number).collect();
    let values: Vec<f64> = numbers.iter().filter_map(|name| cell::value_under_either_mark(name)).collect();
    let (several, has_corner) = (values.len() > 1, sample.rows[top].kind(0) == Kind::Text);
    let are_years =
        numbers.iter().all(|name| is_year(name)) && !cells.below[0].iter().skip(1).any(|cell| is_year(cell));
    if has_corner && several && are_years && values.windows(2).all(|pair| (pair[1] - pair[0]).abs() == 1.0) {
        return Reading::Names;
    }
    if numbers.len() < cells.names.len() || FxHashSet::from_iter(&numbers).len() < numbers.len() {
        return Reading::Data;
    }
    let is_padded = |cell: &str| cell.len() > 1 && cell.starts_with('0') && cell.bytes().all(|b| b.is_ascii_digit());
    let stands_above_floats = (has_corner || cells.below.len() > 1)
        && !numbers.iter().any(|name| is_float(name))
        && cells.all_below().all(is_float);
    let is_usual = are_years || counts_from(0, numbers.iter().copied());
    let are_codes = numbers.iter().any(|name| is_padded(name) && numbers.iter().all(|other| other.len() >= name.len()));
    let is_strong = (are_codes && !cells.all_below().any(is_padded))
        || is_word_above_dates(sample, top)
        || (several && has_corner && is_usual)
        || (several && stands_above_floats && cells.all_below().any(ends_in_point_zero));
    let ascend = several && values.is_sorted();
    let weak = [label_stands_out(sample, top), stands_above_floats, ascend, is_usual && (has_corner || !several)];
    match weak.iter().filter(|&&sign| sign).count() {
        signs if is_strong || signs > 1 => Reading::Either,
        _ if has_corner => Reading::LikelyData,
        1 if !numbers.iter().any(|name| is_float(name)) => Reading::LikelyData,
        _ => Reading::Data,
    }
}

fn labels_below<'a>(sample: &Sample<'a>, top: usize) -> impl Iterator<Item = &'a str> {
    (top + 1..sample.rows.len()).filter_map(|row| sample.cells(row).next())
}

fn is_word_above_dates(sample: &Sample, top: usize) -> bool {
    let is_word = sample.cells(top).next().is_some_and(|corner| !corner.contains(char::is_numeric));
    let is_date = |label: &str| label.starts_with(char::is_numeric) && Kind::of(label) == Kind::Text;
    sample.rows[top].kind(0) == Kind::Text && is_word && labels_below(sample, top).all(is_date)
}

/// Whether the labels below are all spelled in one way, and this row's in another, as `Ticker` is above `AAPL`.
pub fn label_stands_out(sample: &Sample, top: usize) -> bool {
    let spelling = |label: &str| {
        (label.starts_with(char::is_uppercase), label.contains(char::is_lowercase), label.contains(char::is_numeric))
    };
    let below: FxHashSet<_> = labels_below(sample, top).map(spelling).collect();
    let own = sample.cells(top).next().map(spelling);
    sample.rows[top].kind(0) == Kind::Text && below.len() == 1 && own.is_some_and(|own| !below.contains(&own))
}

fn is_float(cell: &str) -> bool {
    cell.contains(['.', ',', 'e'])
}

fn ends_in_point_zero(cell: &str) -> bool {
    cell.ends_with(".0") || cell.ends_with(",0")
}

/// The significant digits of a number.
fn digits(cell: &str) -> usize {
    let mantissa = cell.split(['e', 'E']).next().unwrap_or(cell);
    mantissa.bytes().filter(u8::is_ascii_digit).skip_while(|&digit| digit == b'0').count()
}
