//! Excel workbooks. A sheet is written out as text, and then read under the rules for tables.

use super::array::Array;
use super::error::{DataError, Result, listed, quoted};
use super::input::Reader;
use super::request::{Mark, Options, SheetOption, Wanted};
use super::source::Source;
use super::table::{UNCOMPUTED, folded};
use super::taken::Taken;
use super::{size, table};
use crate::limits::DECOMPRESSED_BYTES;
use calamine::{DataRef, Reader as _, SheetType, SheetVisible, Xlsx, XlsxError};
use std::fmt::Write;
use zip::ZipArchive;

const SEPARATOR: char = ';';
/// Excel's own limits.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;

pub fn open(mut archive: ZipArchive<Reader>, options: &Options) -> Result<Box<dyn Source>> {
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index)?;
        size::expanded(member.size(), member.compressed_size())?;
    }
    let is_uncomputed = asks_for_recalculation(&mut archive);
    let file = Xlsx::new(archive.into_inner())?;
    let mut book = Workbook { file, sheets: Vec::new(), options: options.clone(), is_uncomputed };
    let all: Vec<_> =
        book.file.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect();
    if let Some(wanted) = &options.sheet {
        book.sheets = all.into_iter().map(|sheet| sheet.name).collect();
        let (wanted, by_number) = match wanted {
            SheetOption::Numbered(number) => {
                (number.to_string(), number.checked_sub(1).and_then(|k| book.sheets.get(k)))
            }
            SheetOption::Named(name) => (name.clone(), None),
        };
        let name = by_number.cloned().or_else(|| book.sheet_called(&wanted)).ok_or_else(|| {
            let message = format!("there is no sheet {}; the workbook has {}", quoted(&wanted), listed(&book.sheets));
            DataError::new(message, "give `sheet` one of these names")
        })?;
        return Ok(Box::new(book.sheet(&name)?));
    }
    for sheet in all.into_iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
        if book.has_cells(&sheet.name)? {
            book.sheets.push(sheet.name);
        }
    }
    match &book.sheets.clone()[..] {
        [] => Err(DataError::new("every visible sheet of the workbook is empty", "check that this is the right file")),
        [name] => Ok(Box::new(book.sheet(name)?)),
        _ => Ok(Box::new(book)),
    }
}

/// Libraries that cannot compute formulas ask the program that opens the file to do so.
fn asks_for_recalculation(archive: &mut ZipArchive<Reader>) -> bool {
    let settings = archive.by_name("xl/workbook.xml").ok().and_then(|member| std::io::read_to_string(member).ok());
    const SIGNS: [&str; 3] = ["fullCalcOnLoad=\"1\"", "fullCalcOnLoad=\"true\"", "calcOnSave=\"0\""];
    settings.is_some_and(|text| SIGNS.iter().any(|sign| text.contains(sign)))
}

/// As a source, a workbook of several sheets, each of which is one array.
struct Workbook {
    file: Xlsx<Reader>,
    sheets: Vec<String>,
    options: Options,
    /// No program has computed its formulas. XlsxWriter, which pandas uses, stores 0 for each of them.
    is_uncomputed: bool,
}

impl Workbook {
    /// Excel itself ignores letter case in these names.
    fn sheet_called(&self, wanted: &str) -> Option<String> {
        let exact = self.sheets.iter().find(|name| *name == wanted);
        exact.or_else(|| self.sheets.iter().find(|name| folded(name) == folded(wanted))).cloned()
    }

    fn has_cells(&mut self, name: &str) -> Result<bool> {
        let mut cells = self.file.worksheet_cells_reader(name)?;
        while let Some(cell) = cells.next_cell_with_formula()? {
            if cell.value != DataRef::Empty || cell.formula.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn sheet(&mut self, name: &str) -> Result<Sheet> {
        let (place, mark) = (format!("sheet {}", quoted(name)), self.options.decimal.unwrap_or(Mark::Point));
        let options = Options { separator: Some(SEPARATOR as u8), decimal: Some(mark), ..self.options.clone() };
        let (text, margin) = self.text_of(name, mark).map_err(|error| error.within(&place))?;
        let place = if margin == 0 { place } else { format!("{place} (from column {})", column_letters(margin)) };
        Ok(Sheet { table: table::open(text, &options).map_err(|error| error.within(&place))?, place })
    }

    /// One line for each row, so that messages give the sheet's own rows. Also the number of empty columns on the left,
    /// which are left out.
    fn text_of(&mut self, name: &str, mark: Mark) -> Result<(String, u32)> {
        // Each line, and the column of its last cell.
        let (mut lines, mut bytes) = (Vec::<(String, u32)>::new(), 0);
        let mut cells = self.file.worksheet_cells_reader(name)?;
        while let Some(cell) = cells.next_cell_with_formula()? {
            let (row, column) = cell.pos;
            let is_stand_in = cell.value == DataRef::Empty || (self.is_uncomputed && cell.value == DataRef::Float(0.0));
            let value =
                if cell.formula.is_some() && is_stand_in { DataRef::SharedString(UNCOMPUTED) } else { cell.value };
            if value == DataRef::Empty {
                continue;
            }
            if row >= MOST_ROWS || column >= MOST_COLUMNS {
                return Err(DataError::damaged("a cell lies outside the sheet"));
            }
            lines.resize_with(lines.len().max(row as usize + 1), Default::default);
            let (line, last) = &mut lines[row as usize];
            if !line.is_empty() && column <= *last {
                return Err(DataError::damaged("the cells of a row are out of order"));
            }
            let before = line.len();
            line.extend(std::iter::repeat_n(SEPARATOR, (column - std::mem::replace(last, column)) as usize));
            write_cell(line, &value, mark);
            bytes += (line.len() - before) as u64;
            if bytes > DECOMPRESSED_BYTES {
                return Err(size::expands_past(DECOMPRESSED_BYTES));
            }
        }
        let widest = lines.iter().map(|(_, last)| *last).max().unwrap_or(0);
        size::entries(lines.iter().filter(|(line, _)| !line.is_empty()).count() * (widest as usize + 1))?;
        let first_column = |line: &str| (line.len() - line.trim_start_matches(SEPARATOR).len()) as u32;
        // A title may stand further left than its table.
        let is_title =
            |(line, last): &&(String, u32)| line.is_empty() || (first_column(line) == *last && line.ends_with('"'));
        let table = lines.iter().skip_while(is_title).filter(|(line, _)| !line.is_empty());
        let margin = table.map(|(line, _)| first_column(line)).min().unwrap_or(0);
        let mut text = String::new();
        for (line, last) in lines {
            text += &line[margin.min(first_column(&line)) as usize..];
            let padding = if line.is_empty() { 0 } else { widest - last.max(margin) };
            text.extend(std::iter::repeat_n(SEPARATOR, padding as usize));
            text.push('\n');
        }
        Ok((text, margin))
    }
}

/// A column as a spreadsheet names it, counted from 0.
fn column_letters(column: u32) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    if column < 26 { last.into() } else { format!("{}{last}", column_letters(column / 26 - 1)) }
}

/// Only text is quoted, which tells a header of numbers stored as text from a row of data.
fn write_cell(line: &mut String, value: &DataRef, mark: Mark) {
    let quote =
        |line: &mut String, text: &str| write!(line, "\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " "));
    let written = match value {
        DataRef::Int(number) => write!(line, "{number}"),
        DataRef::Float(number) if mark == Mark::Comma => write!(line, "{}", number.to_string().replace('.', ",")),
        DataRef::Float(number) => write!(line, "{number}"),
        DataRef::Bool(truth) => write!(line, "{truth}"),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => quote(line, text),
        DataRef::SharedString(text) => quote(line, text),
        DataRef::DateTime(date) => match date.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => write!(line, "{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                write!(line, "{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        DataRef::Error(error) => write!(line, "{error}"),
        DataRef::Empty => Ok(()),
    };
    written.expect("a string takes any text");
}

impl Source for Workbook {
    fn names(&self) -> Vec<String> {
        self.sheets.clone()
    }

    fn read(&mut self, wanted: &Wanted, notes: &mut Vec<String>) -> Option<Result<Array>> {
        let Some(name) = self.sheet_called(&wanted.name) else {
            let message = format!(
                "the workbook has several sheets, {}, and none is {}",
                listed(&self.sheets),
                quoted(&wanted.name)
            );
            let help = format!("say which one to read, as in `with sheet = \"{}\"`", self.sheets[0]);
            return Some(Err(DataError::new(message, help)));
        };
        let mut sheet = match self.sheet(&name) {
            Ok(sheet) => sheet,
            Err(error) => return Some(Err(error)),
        };
        // No column has an empty name, so this takes them all.
        let array = sheet.read(&Wanted { name: String::new(), is_lone: true }, notes);
        notes.extend(sheet.taken().as_ref().map(Taken::to_string));
        array
    }

    fn options(&self) -> Vec<&'static str> {
        OPTIONS.to_vec()
    }
}

const OPTIONS: [&str; 6] = ["header", "labels", "decimal", "skip", "footer", "sheet"];

/// A table that says which sheet it is.
struct Sheet {
    table: Box<dyn Source>,
    place: String,
}

impl Source for Sheet {
    fn names(&self) -> Vec<String> {
        self.table.names()
    }

    fn read(&mut self, wanted: &Wanted, notes: &mut Vec<String>) -> Option<Result<Array>> {
        Some(self.table.read(wanted, notes)?.map_err(|error| error.within(&self.place)))
    }

    fn options(&self) -> Vec<&'static str> {
        OPTIONS.to_vec()
    }

    fn become_part_of_table(&mut self) -> Option<Vec<String>> {
        self.table.become_part_of_table()
    }

    fn taken(&self) -> Option<Taken> {
        self.table.taken().map(|taken| Taken { columns: format!("{} from {}", taken.columns, self.place), ..taken })
    }
}

impl From<XlsxError> for DataError {
    fn from(error: XlsxError) -> Self {
        DataError::damaged(format!("its workbook cannot be read ({error})"))
    }
}
