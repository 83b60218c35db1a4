//! Which lines are titles, the header and the data, and which columns hold no data.

use super::cell::Kind;
use super::grid::Grid;
use super::header::{Header, tells_columns_apart};
use super::lines::{self, SPACES, cells};
use super::names::{self, Likeness, Names};
use super::sample::{self, Row, Sample};
use super::{dialect, doubts};
use crate::data::error::{DataError, Result, counted, quoted};
use crate::data::request::{HeaderOption, Labels, Mark, Options};
use crate::data::text::offset_in;

/// What the options or the first rows say that a column is.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Data,
    /// Dropped even if it holds numbers.
    Labels,
    Text,
    Blank,
}

pub struct Layout {
    pub grid: Grid,
    pub names: Names,
    /// The names come from a comment that may be only a sentence.
    pub names_are_doubtful: bool,
    pub roles: Vec<Role>,
    pub dropped: Vec<String>,
    pub assumed: Vec<String>,
}

impl Layout {
    pub fn of(text: &str, options: &Options) -> Result<Layout> {
        let mut assumed = Vec::new();
        let sample = sample_of(text, options, &mut assumed)?;
        let header = Header::find(text, &sample, options, &mut assumed)?;
        let (top, line_of) = (header.top, |row: usize| lines::number_of(text, sample.rows[row].line));

        let start = offset_in(text, sample.rows[top].line);
        let usual = sample.rows[top..].iter().filter(|row| row.kinds.len() == sample.numeric.len());
        let width = usual.chain(header.levels.iter().map(|&row| &sample.rows[row])).map(Row::filled).max();
        let width = width.unwrap_or(0).max(1);
        let header_lines = header.levels.first().zip(header.index_names.as_ref().or(header.levels.last()));
        let header_lines = header_lines.map(|(&first, &last)| (line_of(first), line_of(last)));
        let mut grid = Grid { start, separator: sample.separator, width, header_lines };
        let last_name = header.levels.last().and_then(|&row| sample.cells(row).last());
        assumed.extend(doubts::check_last_row(text, grid, last_name, options.footer)?);

        let may_be_comment = header.levels.is_empty() && options.header != Some(HeaderOption::Absent);
        let commented = commented_names(text, grid).filter(|_| may_be_comment);
        let mut dropped = dropped_lines(text, &sample, &header, commented.is_some());
        if width < sample.numeric.len() {
            dropped.push(format!("{} at the end", counted(sample.numeric.len() - width, "empty column")));
        }
        let names_are_doubtful = commented.is_some() && grid.separator == SPACES;
        if commented.is_some() {
            grid.header_lines = Some((line_of(top) - 1, line_of(top) - 1));
        }
        let names = Names::new(commented.map_or_else(|| levels(&sample, &header, width), |names| vec![names]));
        let mut roles = roles(&sample.rows[top..], &names, width, options.labels != Some(Labels::Absent));
        let indices = header.index_names.map_or(0, |row| sample.rows[row].filled()).min(width);
        let labels =
            options.labels.as_ref().map_or(Ok(Vec::from_iter(0..indices)), |own| label_columns(own, &names, width));
        labels?.into_iter().for_each(|column| roles[column] = Role::Labels);
        Ok(Layout { grid, names, names_are_doubtful, roles, dropped, assumed })
    }
}

fn sample_of<'a>(text: &'a str, options: &Options, assumed: &mut Vec<String>) -> Result<Sample<'a>> {
    let first = sample::first_rows(text);
    let separator = options.separator.unwrap_or_else(|| dialect::separator(&first));
    let mut sample = Sample::new(text, &first, separator)?;
    let is_one_column = match options.decimal {
        _ if options.separator.is_some() => false,
        Some(Mark::Comma) => separator == b',' && doubts::could_be_one_column(&sample).is_some(),
        Some(Mark::Point) => false,
        None => doubts::is_one_column(text, &sample, assumed)?,
    };
    if is_one_column {
        sample = Sample::new(text, &first, b';')?;
    }
    if let Some(Labels::Columns(columns)) = &options.labels {
        sample.numeric.iter_mut().take(*columns.end()).skip(columns.start() - 1).for_each(|numeric| *numeric = false);
    }
    Ok(sample)
}

fn dropped_lines(text: &str, sample: &Sample, header: &Header, has_commented_names: bool) -> Vec<String> {
    let is_title = |row: &usize| !header.levels.contains(row) && header.index_names != Some(*row);
    let title = |row: usize| {
        let line = sample.rows[row].line;
        format!("line {} ({})", lines::number_of(text, line), quoted(line.trim().trim_end_matches([',', ';'])))
    };
    let mut dropped: Vec<String> = (0..header.top).filter(is_title).map(title).collect();
    let above = &text[..offset_in(text, sample.rows[header.top].line)];
    let comments = lines::lines(above).filter_map(lines::comment).count() - usize::from(has_commented_names);
    dropped.extend((comments > 0).then(|| format!("{} above the rows", counted(comments, "comment line"))));
    dropped
}

/// The names in each row of the header, except rows of units and rules of dashes.
fn levels(sample: &Sample, header: &Header, width: usize) -> Vec<Vec<String>> {
    let is_units = |row: usize| {
        let is_set_off = |cell: &str| cell.is_empty() || cell.starts_with(['[', '(', '-', '=', ':']);
        let is_below_names = header.levels.iter().any(|&above| above < row && tells_columns_apart(sample, above));
        sample.cells(row).any(|cell| cell == "-")
            || sample.cells(row).all(is_set_off)
            || (is_below_names && sample.numeric_cells(row).all(names::is_bare_unit))
    };
    let mut rows: Vec<usize> = header.levels.iter().copied().filter(|&row| !is_units(row)).collect();
    if rows.is_empty() {
        rows.extend(header.levels.last());
    }
    let names = |row: usize| -> Vec<String> {
        let corner = header.omits_index.then_some("");
        let cells = corner.into_iter().chain(sample.cells(row)).chain(std::iter::repeat(""));
        cells.take(width).map(lines::unescaped).collect()
    };
    let mut levels: Vec<Vec<String>> = rows.into_iter().map(names).collect();
    // Above the names of the index stand those of the levels, which name no column.
    for (column, name) in header.index_names.into_iter().flat_map(names).enumerate().filter(|own| !own.1.is_empty()) {
        levels.iter_mut().for_each(|level| level[column].clear());
        levels[0][column] = name;
    }
    levels
}

/// `numpy.savetxt` writes its header as a comment.
fn commented_names(text: &str, grid: Grid) -> Option<Vec<String>> {
    let comment = lines::comment(text[..grid.start].lines().next_back()?)?;
    let split = |separator| {
        let names: Vec<String> = cells(comment, separator).take(grid.width + 1).map(lines::unescaped).collect();
        let are_words = names.iter().all(|name| Kind::of(name) != Kind::Number)
            && names.last().is_some_and(|last| !last.is_empty());
        (names.len() == grid.width && are_words).then_some(names)
    };
    split(grid.separator).or_else(|| split(b','))
}

fn roles(rows: &[Row], names: &Names, width: usize, finds_index: bool) -> Vec<Role> {
    let mut roles = Vec::with_capacity(width);
    let mut leading = true;
    for column in 0..width {
        let count = |kind: Kind| rows.iter().filter(|row| row.kind(column) == kind).count();
        let name = names.main(column);
        let may_be_index = finds_index && leading && width > column + 1;
        let role = match name {
            // With no header, a gap between numbers is a column of missing values.
            Some("") | None if count(Kind::Empty) == rows.len() && (leading || name.is_some()) => Role::Blank,
            Some("" | "Unnamed: 0" | "Unnamed: 0.1" | "...1") if may_be_index => Role::Labels,
            _ if count(Kind::Text) > count(Kind::Spoilt) => Role::Text,
            _ => Role::Data,
        };
        leading &= matches!(role, Role::Blank | Role::Labels);
        roles.push(role);
    }
    roles
}

fn label_columns(labels: &Labels, names: &Names, width: usize) -> Result<Vec<usize>> {
    let help = "give `labels` the name or the number of a column, counted from 1";
    match labels {
        Labels::Absent => Ok(Vec::new()),
        Labels::Columns(columns) if *columns.end() <= width => Ok(Vec::from_iter(columns.start() - 1..*columns.end())),
        Labels::Columns(columns) => {
            let message =
                format!("`labels` names column {}, and the table has {}", columns.end(), counted(width, "column"));
            Err(DataError::new(message, help))
        }
        Labels::Named(name) => {
            let found =
                Likeness::ALL.iter().map(|&likeness| names.matching(name, likeness)).find(|own| !own.is_empty());
            found.ok_or_else(|| DataError::new(format!("`labels` names {}, which heads no column", quoted(name)), help))
        }
    }
}
