//! Tables, aligned for a terminal or as CSV.

#[derive(Clone, Debug)]
pub enum Cell {
    Text(String),
    /// A number, and the significant digits that a terminal shows. One that is NaN is left blank.
    Number(f64, usize),
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Cell::Text(text.to_string())
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Cell::Number(count as f64, 15)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(header: &[&str]) -> Self {
        Table { header: header.iter().map(|name| name.to_string()).collect(), rows: Vec::new() }
    }

    /// Text to the left of its column, and numbers to the right.
    pub fn aligned(&self) -> String {
        let show = |cell: &Cell| match cell {
            Cell::Text(text) => super::printable(text),
            Cell::Number(value, _) if value.is_nan() => "-".to_string(),
            Cell::Number(value, digits) => crate::number::rounded(*value, *digits),
        };
        let header = self.header.iter().map(|name| super::printable(name)).collect();
        let lines: Vec<Vec<String>> =
            std::iter::once(header).chain(self.rows.iter().map(|row| row.iter().map(show).collect())).collect();
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
        let columns: Vec<(usize, bool)> = (0..self.header.len())
            .map(|k| (width(k), self.rows.iter().any(|row| matches!(row[k], Cell::Number(..)))))
            .collect();
        let pad = |(text, &(width, numeric)): (&String, &(usize, bool))| {
            if numeric { format!("{text:>width$}") } else { format!("{text:width$}") }
        };
        lines
            .iter()
            .map(|line| format!("{}\n", line.iter().zip(&columns).map(pad).collect::<Vec<_>>().join("  ").trim_end()))
            .collect()
    }

    /// An object for each row.
    pub fn json(&self) -> serde_json::Value {
        let value = |cell: &Cell| match cell {
            Cell::Text(text) => serde_json::json!(text),
            Cell::Number(value, _) if value.fract() == 0.0 && value.abs() < 1e15 => serde_json::json!(*value as i64),
            Cell::Number(value, _) => serde_json::json!(value),
        };
        self.rows
            .iter()
            .map(|row| serde_json::Value::Object(self.header.iter().cloned().zip(row.iter().map(value)).collect()))
            .collect()
    }

    pub fn csv(&self) -> String {
        let field = |cell: &Cell| match cell {
            Cell::Text(text) => quoted(text),
            Cell::Number(value, _) if value.is_nan() => String::new(),
            Cell::Number(value, _) => crate::number::rounded(*value, 17),
        };
        let header = self.header.iter().map(|name| quoted(name)).collect();
        std::iter::once(header)
            .chain(self.rows.iter().map(|row| row.iter().map(field).collect()))
            .map(|line: Vec<String>| line.join(",") + "\n")
            .collect()
    }
}

/// An apostrophe keeps a spreadsheet from running text as a formula.
fn quoted(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    if text.contains([',', '"', '\n', '\r']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}
