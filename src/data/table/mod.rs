//! Tables of text: CSV and its relatives.

mod body;
mod cell;
mod dialect;
mod doubts;
mod layout;
mod lines;
mod sample;
mod solution;

pub use solution::write_csv;

use super::error::{DataError, Result, counted, listed, quoted};
use super::{Array, Source};
use crate::linalg::Dense;
use body::Body;
use layout::{Layout, Role};

pub fn open(text: String) -> Result<Box<dyn Source>> {
    let text = lines::fold_quoted_breaks(text);
    if let Some(grid) = solution::grid(&text) {
        return Ok(Box::new(solution::Solution::read(text, grid)?));
    }
    let layout = Layout::of(&text)?;
    Ok(Box::new(Table { text, layout, body: None, is_part: false }))
}

struct Table {
    text: String,
    layout: Layout,
    /// Read when the first array is asked for.
    body: Option<Result<Body>>,
    is_part: bool,
}

/// A name as it is compared when it has no exact match: `Unit Cost` is `unit_cost`.
fn folded(name: &str) -> String {
    name.to_lowercase().replace([' ', '-', '.', '\u{a0}'], "_")
}

impl Source for Table {
    fn become_part_of_table(&mut self) -> Option<Vec<String>> {
        self.is_part = true;
        Some(self.names())
    }

    fn names(&self) -> Vec<String> {
        self.layout.names.iter().filter(|name| !name.is_empty()).cloned().collect()
    }

    fn read(&mut self, name: &str, lone: bool, notes: &mut Vec<String>) -> Option<Result<Array>> {
        let column = match self.find(name, lone) {
            Ok(None) if !lone => return None,
            Ok(column) => column,
            Err(error) => return Some(Err(error)),
        };
        notes.extend(self.layout.notes.iter().cloned());
        let body = self.body.take().unwrap_or_else(|| Body::read(&self.text, self.layout.grid));
        if let Ok(Body { skipped: skipped @ 1.., .. }) = body {
            notes.push(format!("skipped {} between the rows", counted(skipped, "empty or comment line")));
        }
        let Some(column) = column else { return Some(body.and_then(|body| self.whole(body, notes))) };
        let array = body.as_ref().map_err(Clone::clone).and_then(|body| self.column(body, column));
        self.body = Some(body);
        Some(array)
    }
}

impl Table {
    /// The column that a name heads.
    fn find(&self, name: &str, lone: bool) -> Result<Option<usize>> {
        let Layout { names, roles, rivals, names_are_doubtful, .. } = &self.layout;
        let heading = |test: &dyn Fn(&str) -> bool| (0..names.len()).filter(|&k| test(&names[k])).collect::<Vec<_>>();
        let (exact, wanted) = (heading(&|other| other == name), folded(name));
        let found = if exact.is_empty() { heading(&|other| folded(other) == wanted) } else { exact };
        let several = roles.iter().filter(|&&role| role == Role::Data).count() > 1;
        match found[..] {
            [] => match rivals.iter().find(|(_, cells)| cells.iter().any(|other| folded(other) == wanted)) {
                Some((line, _)) => Err(DataError::new(
                    format!("line {line} has `{name}`, but another line of text also looks like the header"),
                    "keep one line of column names, and delete the others or begin them with `#`",
                )),
                None => Ok(None),
            },
            [k] if lone && several && names[k] != name => Err(DataError::new(
                format!("`{name}` could be the column {} or the whole table", quoted(&names[k])),
                format!(
                    "for the column, spell it {} here and in the file; for the table, choose a name that heads no column",
                    quoted(&names[k].replace([' ', '-', '.'], "_"))
                ),
            )),
            [_] if lone && several && *names_are_doubtful => Err(DataError::new(
                format!("`{name}` is in the comment above the table, so it could be one column or the whole table"),
                "for the column, remove the comment sign; for the table, choose a name that is not in the comment",
            )),
            [k] => Ok(Some(k)),
            [a, b, ..] => Err(DataError::new(
                format!("`{name}` heads both column {} and column {}", a + 1, b + 1),
                "give the columns different names",
            )),
        }
    }

    /// A part of one row is still a matrix, and a column of one entry a vector.
    fn shaped(&self, numbers: Dense) -> Array {
        match numbers.cols {
            _ if !self.is_part => Array::squeezed(numbers.into()),
            1 => Array::Vector(numbers.values),
            _ => Array::Matrix(numbers.into()),
        }
    }

    fn column(&self, body: &Body, column: usize) -> Result<Array> {
        if let Some(row) = body.column(column).position(f64::is_nan) {
            return Err(body.fault(&self.text, row, column));
        }
        Ok(self.shaped(Dense::new(body.rows(), 1, body.column(column).collect())))
    }

    fn whole(&self, mut body: Body, notes: &mut Vec<String>) -> Result<Array> {
        let Layout { names, roles, grid, .. } = &self.layout;
        // One number anywhere in a column of text makes the text a fault.
        let keeps = |k: usize| roles[k] == Role::Data || (roles[k] != Role::Index && !body.column(k).all(f64::is_nan));
        let kept: Vec<usize> = (0..grid.width).filter(|&k| keeps(k)).collect();
        if kept.is_empty() {
            return Err(DataError::new(
                "the table has no column of numbers beside its index",
                "save it with its values",
            ));
        }
        for (i, row) in body.values.chunks(grid.width).enumerate() {
            if let Some(&k) = kept.iter().find(|&&k| row[k].is_nan()) {
                return Err(body.fault(&self.text, i, k));
            }
        }
        notes.extend(self.dropped_columns(&kept));
        let (rows, first) = (body.rows(), body.values[kept[0]]);
        if let Some(name) = names.get(kept[0]).filter(|_| kept.len() > 1 && rows > 2 && (first == 0.0 || first == 1.0))
            && body.column(kept[0]).enumerate().all(|(i, value)| value == first + i as f64)
        {
            notes.push(format!("kept the column {}, which counts the rows; clear its name to drop it", quoted(name)));
        }
        if kept.len() < grid.width {
            let places = (0..rows).flat_map(|i| kept.iter().map(move |k| i * grid.width + k));
            places.enumerate().for_each(|(to, from)| body.values[to] = body.values[from]);
            body.values.truncate(rows * kept.len());
            body.values.shrink_to_fit();
        }
        Ok(self.shaped(Dense::new(rows, kept.len(), body.values)))
    }

    fn dropped_columns(&self, kept: &[usize]) -> impl Iterator<Item = String> {
        let Layout { names, roles, .. } = &self.layout;
        [(Role::Index, "index"), (Role::Text, "text"), (Role::Blank, "empty")].into_iter().filter_map(
            move |(role, what)| {
                let dropped: Vec<usize> =
                    (0..roles.len()).filter(|&k| roles[k] == role && kept.binary_search(&k).is_err()).collect();
                let named: Option<Vec<String>> =
                    dropped.iter().map(|&k| names.get(k).filter(|name| !name.is_empty()).cloned()).collect();
                let numbers = || dropped.iter().take(40).map(|k| (k + 1).to_string()).collect::<Vec<_>>().join(", ");
                let (which, plural) =
                    (named.map_or_else(numbers, |names| listed(&names)), if dropped.len() > 1 { "s" } else { "" });
                (!dropped.is_empty()).then(|| format!("dropped the {what} column{plural} {which}"))
            },
        )
    }
}
