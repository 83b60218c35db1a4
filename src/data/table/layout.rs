//! Which lines are titles, the header and the data, and which columns hold no data.

use super::body::Grid;
use super::cell::Kind;
use super::lines::{self, SPACES, cells};
use super::sample::{self, Row, Sample};
use super::{dialect, doubts};
use crate::data::error::{DataError, Result, counted, quoted};
use crate::data::text::offset_in;

/// What the first rows say that a column is.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Data,
    Index,
    Text,
    Blank,
}

pub struct Layout {
    pub grid: Grid,
    /// One for each column, or none if there is no header.
    pub names: Vec<String>,
    /// The names come from a comment that may be only a sentence.
    pub names_are_doubtful: bool,
    /// The line numbers and cells of other lines that could be the header.
    pub rivals: Vec<(usize, Vec<String>)>,
    pub roles: Vec<Role>,
    pub notes: Vec<String>,
}

impl Layout {
    pub fn of(text: &str) -> Result<Layout> {
        let mut first = sample::first_rows(text);
        let declared = first.first().and_then(|line| dialect::declared(line));
        first.drain(..usize::from(declared.is_some()));
        let mut sample = Sample::new(text, &first, declared.unwrap_or_else(|| dialect::separator(&first)))?;
        let mut notes = Vec::new();
        if declared.is_none() && doubts::is_one_column(text, &sample, &mut notes)? {
            sample = Sample::new(text, &first, b';')?;
        }
        let mut top = sample.preamble();
        if top == sample.rows.len() {
            return Err(DataError::new("the table has no rows of numbers", "put the numbers below the header"));
        }
        let mut candidates: Vec<usize> = (0..top).filter(|&row| could_be_header(&sample, row, top)).collect();
        if candidates.is_empty() && doubts::is_numbered_header(text, &sample, top, &mut notes)? {
            notes.push(format!("read {} as the column names", quoted(sample.rows[top].line.trim())));
            candidates.push(top);
            top += 1;
        }
        let header = candidates.iter().copied().rfind(|&row| !is_units(&sample, row)).or(candidates.last().copied());
        match header {
            Some(header) => doubts::check_lone_header(text, &sample, header)?,
            None => check_title(text, &sample, top)?,
        }
        notes.extend(dropped_lines(text, &sample, top, header));

        let start = offset_in(text, sample.rows[top].line);
        let usual = sample.rows[top..].iter().filter(|row| row.kinds.len() == sample.numeric.len());
        let width = usual.chain(header.map(|row| &sample.rows[row])).map(Row::filled).max().unwrap_or(0).max(1);
        let grid = Grid { start, separator: sample.separator, width };
        doubts::check_last_row(text, &text[start..], grid.separator)?;
        let names = header.map(|row| header_names(&sample, row, top, width)).or_else(|| commented_names(text, grid));
        let names = names.unwrap_or_default();
        if lines::lines(&text[..start]).filter_map(lines::comment).count()
            > usize::from(header.is_none() && !names.is_empty())
        {
            notes.push("skipped the comments above the table".into());
        }
        let rival =
            |row: usize| (lines::number_of(text, sample.rows[row].line), header_names(&sample, row, top, width));
        Ok(Layout {
            grid,
            names_are_doubtful: header.is_none() && grid.separator == SPACES,
            rivals: candidates.into_iter().filter(|&row| Some(row) != header).map(rival).collect(),
            roles: roles(&sample.rows[top..], &names, width),
            names,
            notes,
        })
    }
}

fn could_be_header(sample: &Sample, row: usize, top: usize) -> bool {
    let header = &sample.rows[row];
    let needed = sample.numeric.iter().rposition(|&numeric| numeric).map_or(0, |last| last + 1);
    let is_padded_title = needed > 1 && header.filled() == 1;
    let fits = header.kinds.len() >= needed && (1..=sample.numeric.len()).contains(&header.filled());
    !header.has(Kind::Number) && ((fits && !is_padded_title) || sample.omits_index(row, top))
}

/// A row of units, or a rule of dashes.
fn is_units(sample: &Sample, row: usize) -> bool {
    sample.cells(row).any(|cell| cell == "-")
        || sample.cells(row).all(|cell| cell.is_empty() || cell.starts_with(['[', '(', '-', '=', ':']))
}

/// Several names directly above the rows are a header, even if their number is wrong.
fn check_title(text: &str, sample: &Sample, top: usize) -> Result<()> {
    let Some(above) = top.checked_sub(1) else { return Ok(()) };
    let (row, width) = (&sample.rows[above], sample.numeric.len());
    let like_r = row.filled() + 1 == width && sample.has_counter(top);
    if like_r || (row.filled() > 1 && sample.separator != SPACES) {
        let (line, names) = (lines::number_of(text, row.line), counted(row.filled(), "name"));
        let message = format!("line {line}: the header has {names}, and the rows have {}", counted(width, "cell"));
        let help = "give each column one name, and quote numbers that contain commas; begin a title with `#`";
        return Err(DataError::new(message, help));
    }
    Ok(())
}

fn dropped_lines(text: &str, sample: &Sample, top: usize, header: Option<usize>) -> Vec<String> {
    let note = |row: usize| {
        let line = sample.rows[row].line;
        let what = if header.is_some_and(|header| header < row) { "below the header" } else { "a title" };
        format!(
            "dropped line {}, {what}: {}",
            lines::number_of(text, line),
            quoted(line.trim().trim_end_matches([',', ';']))
        )
    };
    (0..top).filter(|&row| Some(row) != header && sample.rows[row].filled() > 0).map(note).collect()
}

fn header_names(sample: &Sample, row: usize, top: usize, width: usize) -> Vec<String> {
    let corner = sample.omits_index(row, top).then_some("");
    corner.into_iter().chain(sample.cells(row)).chain(std::iter::repeat("")).take(width).map(unescaped).collect()
}

pub fn unescaped(cell: &str) -> String {
    cell.trim().replace("\"\"", "\"")
}

/// `numpy.savetxt` writes its header as a comment.
fn commented_names(text: &str, grid: Grid) -> Option<Vec<String>> {
    let comment = lines::comment(text[..grid.start].lines().next_back()?)?;
    let split = |separator| {
        let names: Vec<String> = cells(comment, separator).take(grid.width + 1).map(unescaped).collect();
        let are_words = names.iter().all(|name| Kind::of(name) != Kind::Number)
            && names.last().is_some_and(|last| !last.is_empty());
        (names.len() == grid.width && are_words).then_some(names)
    };
    split(grid.separator).or_else(|| split(b','))
}

fn roles(rows: &[Row], names: &[String], width: usize) -> Vec<Role> {
    let mut roles = Vec::with_capacity(width);
    let mut leading = true;
    for column in 0..width {
        let count = |kind: Kind| rows.iter().filter(|row| row.kind(column) == kind).count();
        let name = names.get(column).map(String::as_str);
        let role = match name {
            // With no header, a gap between numbers is a column of missing values.
            Some("") | None if count(Kind::Empty) == rows.len() && (leading || name.is_some()) => Role::Blank,
            Some("" | "Unnamed: 0" | "Unnamed: 0.1" | "...1") if leading && width > column + 1 => Role::Index,
            _ if count(Kind::Text) > count(Kind::Spoilt) => Role::Text,
            _ => Role::Data,
        };
        leading &= matches!(role, Role::Blank | Role::Index);
        roles.push(role);
    }
    roles
}
