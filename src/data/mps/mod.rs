//! MPS and QPS files, in fixed and free format.

mod card;
mod linear;
mod quadratic;
mod reader;

use super::error::TextError;
use super::text::extension;
use crate::linalg::Csr;
use card::Format;
use std::ops::Range;

/// Optimise `cost'x + 0.5 x'Qx + constant` with `row_lower <= matrix x <= row_upper` and `lower <= x <= upper`.
#[derive(Clone, Debug)]
pub struct Mps {
    pub maximise: bool,
    pub columns: Vec<String>,
    /// The constraints. The objective and other free rows are not among them.
    pub rows: Vec<String>,
    /// The bytes of each row's name, where it is declared.
    pub row_places: Vec<Range<usize>>,
    pub cost: Vec<f64>,
    pub constant: f64,
    /// The full symmetric Q of `0.5 x'Qx`.
    pub quadratic: Option<Csr>,
    pub matrix: Csr,
    pub row_lower: Vec<f64>,
    pub row_upper: Vec<f64>,
    /// A row, and the entries of the full symmetric Q of the `x'Qx` that is added to it.
    pub row_quadratics: Vec<(usize, Vec<Entry>)>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// Whatever was dropped or assumed.
    pub notes: Vec<String>,
}

/// Row, column and value.
pub type Entry = (u32, u32, f64);

/// By the extension, or else by the sections that the text has.
pub fn is_mps(name: &str, text: &str) -> bool {
    let has_columns = || text.lines().any(|line| line.trim().eq_ignore_ascii_case("COLUMNS"));
    opens_as_mps(name, text) && (matches!(extension(name).as_str(), "mps" | "qps") || has_columns())
}

/// The same, as far as the first lines tell.
pub fn opens_as_mps(name: &str, head: &str) -> bool {
    match extension(name).as_str() {
        "mps" | "qps" => true,
        "spp" => false,
        _ => head
            .lines()
            .find(|line| !card::is_comment(line))
            .and_then(|line| card::section(line.trim_start()))
            .is_some(),
    }
}

pub fn parse(text: &str) -> Result<Mps, TextError> {
    // Only names with spaces need the fixed columns, and such names always break the free format.
    reader::read(text, Format::Free).or_else(|free| {
        let line_of = |error: &TextError| super::text::line_number(text, error.place.start);
        reader::read(text, Format::Fixed).map_err(|fixed| if line_of(&fixed) > line_of(&free) { fixed } else { free })
    })
}
