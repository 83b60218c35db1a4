//! Which reader a file needs. Its content decides; the extension only sharpens a message or settles a doubt.

use super::error::{DataError, Result};
use super::input::Input;
use super::{Source, Unnamed, json, market, matlab, numpy, table, text};
use crate::limits::DECOMPRESSED_BYTES;
use std::path::Path;

const SAVE_CSV: &str = "save the table as CSV";
const SAVE_NPZ: &str = "save the arrays with `numpy.savez`";
const SAVE_ANY: &str = "save the data as CSV, JSON, .npy, .npz, .mat or .mtx";
const UNPACK: &str = "unpack it first; gzip is the one compression that is read directly";
const SAVE_R: &str = "save it in R with `write.csv`, or with `Matrix::writeMM` if it is sparse";

/// Formats that are not read: their first bytes, what they are, and what to do.
const FOREIGN: &[(&[u8], &str, &str)] = &[
    (b"\xd0\xcf\x11\xe0", "an Excel workbook or another Office document", SAVE_CSV),
    (b"\x89HDF", "an HDF5 file", "save the arrays with `save -v7` in MATLAB or Octave, or with `numpy.savez`"),
    (b"Octave-1-", "Octave's own binary format", matlab::SAVE_V7),
    (b"PAR1", "a Parquet file", SAVE_CSV),
    (b"ARROW1", "an Arrow or Feather file", SAVE_CSV),
    (b"SQLite format", "an SQLite database", SAVE_CSV),
    (b"%PDF-", "a PDF document", SAVE_CSV),
    (b"{\\rtf", "a rich text document", SAVE_CSV),
    (b"\x80\x02", "a Python pickle", SAVE_NPZ),
    (b"\x80\x03", "a Python pickle", SAVE_NPZ),
    (b"\x80\x04", "a Python pickle", SAVE_NPZ),
    (b"\x80\x05", "a Python pickle", SAVE_NPZ),
    (b"RDX2\n", "an R workspace", SAVE_R),
    (b"RDX3\n", "an R workspace", SAVE_R),
    (b"X\n\0\0", "an R object", SAVE_R),
    (b"BZh9", "a bzip2 archive", UNPACK),
    (b"\xfd7zXZ", "an xz archive", UNPACK),
    (b"\x28\xb5\x2f\xfd", "a Zstandard archive", UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"\x1f\x8b", "a gzip file inside another", UNPACK),
    (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (b"<?xml", "an XML document", SAVE_CSV),
    (b"<!DOCTYPE", "a web page", "download the raw file, not the page that shows it"),
    (b"<html", "a web page", "download the raw file, not the page that shows it"),
    (b"version https://git-lfs", "a Git LFS pointer", "fetch the file itself with `git lfs pull`"),
];

pub fn foreign(what: &str, help: &str) -> DataError {
    DataError::new(format!("this is {what}, which cannot be read"), help)
}

pub fn workbook() -> DataError {
    foreign("a spreadsheet workbook", "save the sheet as CSV (File, Save As, CSV UTF-8)")
}

/// The extension in lower case, before any `.gz`.
pub fn extension(name: &str) -> String {
    let name = name.to_lowercase();
    name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.').map_or("", |parts| parts.1).into()
}

pub fn open(path: &Path) -> Result<Box<dyn Source>> {
    let mut input = Input::open(path, DECOMPRESSED_BYTES)?;
    let (head, extension) = (input.head()?, extension(&path.to_string_lossy()));
    if head.starts_with(numpy::MAGIC) {
        return Ok(Box::new(Unnamed(move |_: &mut _| numpy::read_npy(&mut input.reader, input.len))));
    }
    if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
        return numpy::open_npz(input);
    }
    if matlab::is_mat(&head) {
        return Ok(Box::new(matlab::MatFile::open(input, &head)?));
    }
    if let Some((_, what, help)) = FOREIGN.iter().find(|(magic, ..)| head.trim_ascii_start().starts_with(magic)) {
        return Err(foreign(what, help));
    }
    if text::is_binary(&head) {
        return Err(match extension.as_str() {
            "mat" => foreign("a level 4 or a damaged MAT file", matlab::SAVE_V7),
            "npy" | "npz" => foreign("a binary file without NumPy's header", SAVE_NPZ),
            _ => foreign("a binary file of an unknown kind", SAVE_ANY),
        });
    }
    open_text(text::decode(input.into_bytes()?)?, &extension)
}

fn open_text(text: String, extension: &str) -> Result<Box<dyn Source>> {
    let start = text.trim_start();
    if start.is_empty() {
        return Err(DataError::new("the file is empty", "save the data again"));
    }
    let has_line = |prefix: &str| start.lines().take(8).any(|line| line.starts_with(prefix));
    if has_line("# name: ") && has_line("# type: ") {
        return Err(foreign("Octave's own text format", matlab::SAVE_V7));
    }
    if extension == "mtx" || market::has_banner(start) {
        return Ok(Box::new(Unnamed(move |notes: &mut _| market::read(&text, notes))));
    }
    if json::is_json(&text, extension == "json") { json::open(text) } else { table::open(text) }
}
