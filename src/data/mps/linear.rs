//! The sections ROWS, COLUMNS, RHS, RANGES and BOUNDS.

use super::TextError;
use super::reader::{CONTINUOUS_ONLY, Column, Constraint, Reader, Result, Row};
use crate::data::error::{counted, quoted};

const INFINITY: f64 = f64::INFINITY;
const SET_SECTIONS: [&str; 3] = ["RHS", "RANGES", "BOUNDS"];

impl Constraint<'_> {
    pub fn bounds(&self) -> (f64, f64) {
        let rhs = self.rhs.unwrap_or(0.0);
        let moved = |by: f64| if by.is_finite() { rhs + by } else { by };
        match (self.sense, self.range) {
            (b'L', range) => (moved(-range.unwrap_or(INFINITY).abs()), rhs),
            (b'G', range) => (rhs, moved(range.unwrap_or(INFINITY).abs())),
            (_, Some(range)) if range < 0.0 => (moved(range), rhs),
            (_, range) => (rhs, moved(range.unwrap_or(0.0))),
        }
    }
}

impl<'a> Reader<'a> {
    pub fn declare_row(&mut self, line: &str, fields: &[&'a str]) -> Result<()> {
        let malformed = || self.malformed(line, "N, E, L or G, and the name of a row");
        let &[sense, name] = fields else { return Err(malformed()) };
        let row = match sense.as_bytes() {
            [b'N' | b'n'] if *self.objective.get_or_insert(name) == name => Row::Objective,
            [b'N' | b'n'] => Row::Free,
            [sense] if b"ELGelg".contains(sense) => {
                let sense = sense.to_ascii_uppercase();
                self.constraints.push(Constraint { name, sense, rhs: None, range: None, last_column: None });
                Row::Constraint(self.constraints.len() as u32 - 1)
            }
            _ => return Err(self.malformed(sense, "N, E, L or G")),
        };
        if self.rows.insert(name, row).is_some() {
            return Err(self.fault(name, format!("the row {} is declared twice", quoted(name)), "rename one of them"));
        }
        if self.objective == Some(name) && row != Row::Objective {
            return Err(self.fault(name, "the row that OBJNAME names is a constraint", "declare it with N"));
        }
        Ok(())
    }

    pub fn repeated(&self, column: &str, row: &str) -> TextError {
        let message = format!("the column {} has two entries in the row {}", quoted(column), quoted(row));
        self.fault(column, message, "solvers differ on what that means: add them up, or remove one")
    }

    pub fn add_entries(&mut self, line: &str, fields: &[&'a str]) -> Result<()> {
        let (name, pairs) = match fields {
            [.., "'MARKER'", _] | [.., "MARKER", "INTORG"] => {
                let help = format!("{CONTINUOUS_ONLY}; remove the MARKER lines to solve the relaxation");
                return Err(self.fault(line, "the model has integer variables", &help));
            }
            [name, pairs @ ..] if matches!(pairs.len(), 2 | 4) => (*name, pairs),
            _ => return Err(self.malformed(line, "a column, and one or two pairs of a row and a number")),
        };
        let count = self.columns.len() as u32;
        let j = match self.columns.last() {
            Some(last) if last.name == name => count - 1,
            _ => *self.column_numbers.entry(name).or_insert(count),
        };
        if j == count {
            self.columns.push(Column { name, ..Column::default() });
        }
        for &[row, value] in pairs.as_chunks().0 {
            let (target, value) = (self.row(row)?, self.coefficient(value)?);
            let is_repeat = match target {
                Row::Objective => self.columns[j as usize].cost.replace(value).is_some(),
                Row::Free => false,
                Row::Constraint(i) => {
                    self.entries.extend((value != 0.0).then_some((i, j, value)));
                    self.constraints[i as usize].last_column.replace(j) == Some(j)
                }
            };
            if is_repeat {
                return Err(self.repeated(name, row));
            }
        }
        Ok(())
    }

    /// Of several sets of right-hand sides, ranges or bounds, the later only fill the gaps of the first, as in HiGHS.
    fn is_first_set(&mut self, section: usize, name: Option<&'a str>) -> bool {
        let Some(name) = name else { return true };
        let (first, section) = (*self.sets[section].get_or_insert(name), SET_SECTIONS[section]);
        if first != name && !self.notes.iter().any(|note| note.starts_with(section)) {
            let first = quoted(first);
            self.notes
                .push(format!("{section} has several sets; used {first}, and the others only where it is silent"));
        }
        first == name
    }

    pub fn set_sides(&mut self, are_ranges: bool, line: &str, fields: &[&'a str]) -> Result<()> {
        if !(2..=5).contains(&fields.len()) {
            return Err(self.malformed(line, "the name of a set, and one or two pairs of a row and a number"));
        }
        let (set, pairs) = fields.split_at(fields.len() % 2);
        let is_first = self.is_first_set(usize::from(are_ranges), set.first().copied());
        for &[row, word] in pairs.as_chunks().0 {
            let (target, value) = (self.row(row)?, self.limit(word)?);
            let (slot, value) = match target {
                Row::Constraint(i) if are_ranges => (&mut self.constraints[i as usize].range, value),
                Row::Constraint(i) => (&mut self.constraints[i as usize].rhs, value),
                Row::Objective if !are_ranges => {
                    let constant = self.coefficient(word)?;
                    (&mut self.objective_rhs, constant)
                }
                _ => continue,
            };
            if *slot.get_or_insert(value) != value && is_first {
                return Err(self.fault(
                    row,
                    format!("the row {} is given two values", quoted(row)),
                    "remove one of them",
                ));
            }
        }
        Ok(())
    }

    pub fn set_bound(&mut self, line: &str, fields: &[&'a str]) -> Result<()> {
        let malformed = || self.malformed(line, "UP, LO, FX, FR, MI or PL, the name of a set, a column, and a number");
        let (kind, rest) = fields.split_first().ok_or_else(malformed)?;
        let kind = <[u8; 2]>::try_from(kind.as_bytes()).map_err(|_| malformed())?.map(|byte| byte.to_ascii_uppercase());
        let has_value = match &kind {
            b"UP" | b"LO" | b"FX" => true,
            b"FR" | b"MI" | b"PL" => false,
            b"BV" | b"LI" | b"UI" | b"SC" | b"SI" => {
                let help = format!("{CONTINUOUS_ONLY}; use LO and UP to solve the relaxation");
                return Err(self.fault(line, "the model has integer or semi-continuous variables", &help));
            }
            _ => return Err(malformed()),
        };
        let (set, name, value) = match *rest {
            [set, name, value] => (Some(set), name, self.limit(value)?),
            [name, value] if has_value => (None, name, self.limit(value)?),
            [name, other] if self.column_numbers.contains_key(name) && !self.column_numbers.contains_key(other) => {
                (None, name, self.limit(other)?)
            }
            [set, name] => (Some(set), name, 0.0),
            [name] if !has_value => (None, name, 0.0),
            _ => return Err(malformed()),
        };
        let j = self.column(name);
        let (lower, upper) = match &kind {
            b"UP" => (None, Some(value)),
            b"LO" => (Some(value), None),
            b"FX" => (Some(value), Some(value)),
            b"FR" => (Some(-INFINITY), Some(INFINITY)),
            b"MI" => (Some(-INFINITY), None),
            _ => (None, Some(INFINITY)),
        };
        let is_first = self.is_first_set(2, set);
        let column = &mut self.columns[j as usize];
        if is_first || lower.and(column.lower).or(upper.and(column.upper)).is_none() {
            (column.lower, column.upper) = (lower.or(column.lower), upper.or(column.upper));
        }
        Ok(())
    }

    /// The lower and the upper bounds.
    pub fn column_bounds(&mut self) -> (Vec<f64>, Vec<f64>) {
        let is_freed = |column: &Column| column.lower.is_none() && column.upper.is_some_and(|upper| upper < 0.0);
        if let freed @ 1.. = self.columns.iter().filter(|column| is_freed(column)).count() {
            let columns = counted(freed, "column");
            self.notes
                .push(format!("took the lower bound as -inf, not 0, for {columns} with only a negative upper bound"));
        }
        let bounds = |column: &Column| {
            (column.lower.unwrap_or(if is_freed(column) { -INFINITY } else { 0.0 }), column.upper.unwrap_or(INFINITY))
        };
        self.columns.iter().map(bounds).unzip()
    }
}
