//! Tables of text: CSV and its relatives.

mod body;
mod cell;
mod columns;
mod dialect;
mod doubts;
mod grid;
mod header;
mod layout;
mod lines;
mod margins;
mod marked;
mod names;
mod numbered;
mod sample;
mod solution;

pub use cell::UNCOMPUTED;
pub use names::folded;
pub use solution::write_csv;

use super::error::Result;
use super::request::Options;
use super::source::Source;
use layout::Layout;

pub fn open(mut text: String, options: &Options) -> Result<Box<dyn Source>> {
    let mut margins = Vec::new();
    let declared = margins::clear(&mut text, options, &mut margins)?;
    let options = Options { separator: options.separator.or(declared), ..options.clone() };
    let text = lines::fold_quoted_breaks(text);
    if let Some(grid) = solution::grid(&text) {
        return Ok(Box::new(solution::Solution::read(text, grid, options.decimal)?));
    }
    let text = marked::with_labels_quoted(text, options.separator, options.comments)?;
    let mut layout = Layout::of(&text, &options)?;
    layout.dropped.splice(..0, margins);
    Ok(Box::new(columns::Table::new(text, layout, options.decimal)))
}
