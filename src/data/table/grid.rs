//! Where the rows of a table are, and how they split.

#[derive(Clone, Copy)]
pub struct Grid {
    /// The first byte of the first row.
    pub start: usize,
    pub separator: u8,
    /// Empty cells beyond this many are ignored.
    pub width: usize,
    /// The numbers of the header's first and last line.
    pub header_lines: Option<(usize, usize)>,
}
