//! Which of the first rows are the header.

use super::cell::Kind;
use super::doubts::{self, two_readings};
use super::lines::{self, SPACES};
use super::names::is_bare_unit;
use super::numbered::{self, Reading};
use super::sample::Sample;
use crate::data::error::{DataError, Result, counted, quoted};
use crate::data::request::{HeaderOption, Labels, Options};
use rustc_hash::FxHashSet;

/// Rows of a [`Sample`]. Those above `top` that have no other part here are titles.
#[derive(Default)]
pub struct Header {
    /// The rows of names and of units, from the top down.
    pub levels: Vec<usize>,
    /// Below several levels, pandas names the index in a row of its own.
    pub index_names: Option<usize>,
    /// The names have no cell above the first column, as when R writes row names.
    pub omits_index: bool,
    /// The first row of data.
    pub top: usize,
}

impl Header {
    pub fn find(text: &str, sample: &Sample, options: &Options, assumed: &mut Vec<String>) -> Result<Header> {
        let mut header = match &options.header {
            Some(HeaderOption::Lines(numbers)) => {
                let top = sample.rows.partition_point(|row| lines::number_of(text, row.line) <= *numbers.end());
                Header::given(text, sample, top, *numbers.start())?
            }
            Some(HeaderOption::Absent) => {
                let top = sample.preamble();
                let first_fitting = (0..top).find(|&row| fits(sample, row));
                Header { top: first_fitting.unwrap_or(top), ..Header::default() }
            }
            _ => Header::judged(text, sample, options, assumed)?,
        };
        if header.top == sample.rows.len() {
            return Err(DataError::new("the table has no rows of numbers", "check that this is the right file"));
        }
        if let [_, _, .., last] = header.levels[..]
            && names_only_the_index(sample, last)
        {
            header.index_names = header.levels.pop();
        }
        Ok(header)
    }

    fn given(text: &str, sample: &Sample, top: usize, first_line: usize) -> Result<Header> {
        let Some(widest) = (0..top).max_by_key(|&row| sample.rows[row].kinds.len()) else {
            let message = format!("line {first_line} is empty, so it is not the header");
            return Err(DataError::new(message, "give `header` the number of the line with the names, counted from 1"));
        };
        let omits_index = sample.rows[widest].kinds.len() + 1 == sample.numeric.len()
            && sample.rows.get(top).is_some_and(|first| first.filled() == first.kinds.len());
        if !omits_index && sample.rows[widest].kinds.len() < sample.needed() {
            return Err(wrong_width(text, sample, widest, "check the line's number, and the option `separator`"));
        }
        Ok(Header { levels: (0..top).collect(), index_names: None, omits_index, top })
    }

    fn judged(text: &str, sample: &Sample, options: &Options, assumed: &mut Vec<String>) -> Result<Header> {
        let mut top = sample.preamble();
        if top == sample.rows.len() {
            return Ok(Header { top, ..Header::default() });
        }
        let is_promised = options.header.is_some();
        // A sheet pads its title with empty cells.
        let is_title =
            top == 0 && sample.needed() > 2 && sample.rows[0].filled() == 1 && sample.rows[0].has(Kind::Text);
        if is_title && sample.rows.len() > 2 && (is_promised || numbered::judge(sample, 1).may_be_names()) {
            top = 1;
        }
        if let Some(above) = top.checked_sub(1)
            && !fits(sample, above)
            && is_one_short(text, sample, above, options)?
        {
            return Ok(Header { levels: vec![above], index_names: None, omits_index: true, top });
        }
        let mut levels: Vec<usize> = (0..top).filter(|&row| fits(sample, row)).collect();
        if levels.is_empty() {
            check_title(text, sample, top)?;
        }
        let line = sample.rows[top].line;
        let number = lines::number_of(text, line);
        let reading = match levels[..] {
            [] if is_promised => Reading::Names,
            [] => numbered::judge(sample, top),
            [.., last] if last + 1 == top => next_level(sample, &levels, top),
            _ => Reading::Data,
        };
        let (as_names, as_data) = match levels.first().map(|&row| lines::number_of(text, sample.rows[row].line)) {
            Some(first) => (format!("{first}:{number}"), line_range(first, number - 1)),
            None => (number.to_string(), "no".into()),
        };
        let mut omits_index = false;
        match reading {
            Reading::Names if top + 1 < sample.rows.len() || is_promised => {
                omits_index = top + 1 < sample.rows.len() && sample.omits_index(top, top + 1);
                levels.push(top);
                top += 1;
            }
            Reading::Either => {
                let options = format!("`with header = {as_names}` for names, or `with header = {as_data}` for data");
                return Err(two_readings(text, line, "could be the column names or the first row", &options));
            }
            Reading::LikelyData => {
                let shown = quoted(line.trim());
                assumed.push(format!("took {shown} for data; `with header = {as_names}` takes it for names"));
            }
            _ => (),
        }
        if let [.., last] = levels[..] {
            if !is_promised && reading != Reading::Names {
                doubts::check_lone_header(text, sample, last)?;
            }
            // A first row of missing values looks the same, but has a label like the others.
            let is_index_row = |row: usize| row < sample.rows.len() && names_only_the_index(sample, row);
            if levels.len() > 1 && is_index_row(last + 1) && (last + 1 < top || numbered::label_stands_out(sample, top))
            {
                levels.push(last + 1);
                top = top.max(last + 2);
            } else if !names_only_the_index(sample, last) {
                check_further_levels(text, sample, &levels, assumed)?;
            }
        }
        Ok(Header { levels, index_names: None, omits_index, top })
    }
}

/// Lines as the option `header` takes them.
pub fn line_range(first: usize, last: usize) -> String {
    if first == last { first.to_string() } else { format!("{first}:{last}") }
}

/// Whether a row of words has a cell for each column of numbers.
fn fits(sample: &Sample, row: usize) -> bool {
    let (header, needed) = (&sample.rows[row], sample.needed());
    let is_padded_title = needed > 1 && header.filled() == 1;
    let has_width = header.kinds.len() >= needed && (1..=sample.numeric.len()).contains(&header.filled());
    !header.has(Kind::Number) && has_width && !is_padded_title
}

fn names_only_the_index(sample: &Sample, row: usize) -> bool {
    let row = &sample.rows[row];
    let labels = sample.numeric.iter().take_while(|numeric| !**numeric).count();
    row.kind(0) == Kind::Text && row.filled() <= labels.max(1) && row.filled() < sample.needed()
}

/// Whether a row gives each column of numbers a name of its own. A merged cell leaves its neighbours empty.
pub fn tells_columns_apart(sample: &Sample, row: usize) -> bool {
    let names = || sample.numeric_cells(row).skip(usize::from(sample.numeric[0]));
    FxHashSet::from_iter(names().filter(|name| !name.is_empty())).len() == names().count()
}

/// A labelled row of words below a full set of names, such as `oats,unknown`, may be data with its values missing.
fn check_further_levels(text: &str, sample: &Sample, levels: &[usize], assumed: &mut Vec<String>) -> Result<()> {
    let Some(&last) = levels.last().filter(|_| !sample.numeric[0]) else { return Ok(()) };
    let line_of = |row: usize| lines::number_of(text, sample.rows[row].line);
    let is_doubtful = |pair: &&[usize]| {
        let is_unit = |cell: &str| cell.starts_with(['[', '(']) || is_bare_unit(cell);
        line_of(pair[0]) + 1 == line_of(pair[1])
            && tells_columns_apart(sample, pair[0])
            && pair.iter().all(|&row| sample.rows[row].kind(0) != Kind::Empty)
            && !sample.numeric_cells(pair[1]).all(is_unit)
    };
    let Some(&[names, row]) = levels.windows(2).find(is_doubtful) else { return Ok(()) };
    let (line, as_data) = (sample.rows[row].line, line_range(line_of(levels[0]), line_of(names)));
    let has_number = |cell: &str| cell.split(' ').any(|word| Kind::of(word) == Kind::Number);
    let has_date = sample.cells(row).next().is_some_and(|label| label.starts_with(char::is_numeric));
    // `Author,Ann` above `item,cost` looks the same, and is more usual.
    if row == last && sample.numeric_cells(row).count() == 1 && !has_date && !sample.numeric_cells(row).any(has_number)
    {
        assumed.push(format!("took {} for names; `with header = {as_data}` takes it for data", quoted(line.trim())));
        return Ok(());
    }
    let as_names = line_range(line_of(levels[0]), line_of(last));
    let options = format!("`with header = {as_names}` for names, or `with header = {as_data}` for data");
    Err(two_readings(text, line, "could belong to the header, or be a row that lacks its numbers", &options))
}

/// Whether the row `top`, which is no row of words, is one more level of a header.
fn next_level(sample: &Sample, levels: &[usize], top: usize) -> Reading {
    let lacks_label = !sample.numeric[0] && sample.rows[top].kind(0) == Kind::Empty;
    if lacks_label && numbered::are_tenors(&Vec::from_iter(sample.numeric_cells(top))) {
        return Reading::Names;
    }
    let is_above_index_names = top + 2 < sample.rows.len() && names_only_the_index(sample, top + 1);
    // pandas leaves the corner empty beside every level.
    let is_beside_corner = levels.iter().chain([&top]).all(|&row| sample.rows[row].kind(0) == Kind::Empty)
        && sample.rows.len() > top + 1
        && sample.rows[top + 1..].iter().all(|row| row.kind(0) != Kind::Empty);
    let has_full_names = levels.iter().any(|&row| tells_columns_apart(sample, row));
    match numbered::judge(sample, top) {
        _ if is_beside_corner && is_above_index_names => Reading::Names,
        _ if is_beside_corner && has_full_names => Reading::Either,
        _ if has_full_names || !sample.rows[top].has(Kind::Number) => Reading::Data,
        _ if is_above_index_names && numbered::label_stands_out(sample, top + 1) => Reading::Names,
        Reading::Data if lacks_label => Reading::Either,
        reading => reading,
    }
}

/// Whether the row above the data names every column but the first, and is not a title with as many words by chance.
fn is_one_short(text: &str, sample: &Sample, above: usize, options: &Options) -> Result<bool> {
    let (names, top) = (&sample.rows[above], above + 1);
    if names.has(Kind::Number) || !sample.lacks_one_cell(above, top) {
        return Ok(false);
    }
    let has_labels = options.labels.as_ref().is_some_and(|labels| *labels != Labels::Absent);
    if has_labels || options.header.is_some() || sample.omits_index(above, top) {
        return Ok(true);
    }
    // R numbers its rows from 1, and they keep their numbers when they are sorted or some are left out.
    let numbers: Vec<Option<u64>> =
        (top..sample.rows.len()).map(|row| sample.cells(row).next()?.parse().ok().filter(|&row| row > 0)).collect();
    let are_row_names = !numbers.contains(&None) && FxHashSet::from_iter(&numbers).len() == numbers.len();
    let is_of_r = |name: &str| name.chars().all(|letter| letter.is_alphanumeric() || "._".contains(letter));
    if !are_row_names || sample.separator == b',' || options.labels.is_some() || !sample.cells(above).all(is_of_r) {
        return Ok(false);
    }
    let is_word = |name: &str| name.trim_end_matches('.').chars().all(char::is_alphabetic);
    let is_sentence = names.line.trim_start().starts_with(char::is_uppercase)
        && sample.cells(above).skip(1).all(|word| word.chars().all(char::is_lowercase));
    // `X1 X2` is a header. `mpg cyl` is one if the rows count from 1, and `Cost matrix` is a title if they do not.
    match (sample.cells(above).all(is_word), is_sentence, sample.has_counter(top)) {
        (false, ..) | (true, false, true) => Ok(true),
        (true, true, false) => Ok(false),
        _ => {
            let options = "`with labels = 1` for names beside numbered rows, or `with header = no` for a title";
            Err(two_readings(text, names.line, "could be a title, or name every column but the first", options))
        }
    }
}

/// Several names directly above the rows are a header, even if their number is wrong.
fn check_title(text: &str, sample: &Sample, top: usize) -> Result<()> {
    let Some(above) = top.checked_sub(1) else { return Ok(()) };
    let (row, line) = (&sample.rows[above], lines::number_of(text, sample.rows[above].line));
    let is_one_short = row.filled() + 1 == sample.numeric.len();
    if !((is_one_short && sample.has_counter(top)) || (row.filled() > 1 && sample.separator != SPACES)) {
        return Ok(());
    }
    let other = match is_one_short {
        true => "`with labels = 1` if the first column holds labels",
        false => "give the right `separator`",
    };
    let help = format!("add `with skip = {line}` to the `data` statement if the line is a title, or {other}");
    Err(wrong_width(text, sample, above, &help))
}

fn wrong_width(text: &str, sample: &Sample, header: usize, help: &str) -> DataError {
    let row = &sample.rows[header];
    let (line, names) = (lines::number_of(text, row.line), counted(row.filled(), "name"));
    let cells = counted(sample.numeric.len(), "cell");
    DataError::new(format!("line {line}: the header has {names}, and the rows have {cells}"), help)
}
