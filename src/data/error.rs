//! What is wrong with a file, and the fix.

use std::fmt::{self, Display};
use std::io;
use std::ops::Range;

pub(super) type Result<T> = std::result::Result<T, DataError>;

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct DataError {
    /// The file, the place in it and the cause.
    pub message: String,
    /// The fix.
    pub help: String,
    /// The array has no entries, which is no fault in one part of several.
    pub(super) is_of_empty_array: bool,
}

/// What is wrong at one place of a model in a solver's text format.
#[derive(Clone, Debug)]
pub struct TextError {
    pub message: String,
    pub help: String,
    /// Bytes of the text.
    pub place: Range<usize>,
}

impl DataError {
    pub(super) fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        DataError { message: message.into(), help: help.into(), is_of_empty_array: false }
    }

    /// Puts a place before the message: each reader adds the part that it knows.
    pub(super) fn within(self, place: impl Display) -> Self {
        DataError { message: format!("{place}: {}", self.message), ..self }
    }

    pub(super) fn damaged(cause: impl Display) -> Self {
        DataError::new(format!("the file is damaged: {cause}"), "save or copy the file again")
    }

    /// Another rank has not found what the first one did.
    pub(super) fn changed() -> Self {
        let help = "give every host the same file at the same path, and do not write to it while it is read";
        DataError::new("the file is not the one that the first rank sees", help)
    }

    pub(super) fn foreign(what: &str, help: &str) -> Self {
        DataError::new(format!("this is {what}, which cannot be read"), help)
    }

    pub(super) fn complex() -> Self {
        DataError::new("the numbers are complex", "save the real and imaginary parts as separate arrays")
    }

    /// `index` counts from 0, one entry for each axis.
    pub(super) fn not_a_number(index: &[usize]) -> Self {
        DataError::new(format!("{} is NaN", entry(index)), FILL_IN)
    }

    pub(super) fn missing(name: &str, names: &[String]) -> Self {
        if names.is_empty() {
            return DataError::new(
                format!("the file stores no names, so nothing in it is called `{name}`"),
                "read it whole with one name and no `as`, as in `data A from ...`, and take its parts by indexing",
            );
        }
        let likeness = |other: &String| strsim::jaro_winkler(&excerpt(other).to_lowercase(), &name.to_lowercase());
        let is_plain = |other: &str| other.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
        let help = match names.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
            Some(closest) if likeness(closest) > 0.8 && is_plain(closest) => {
                format!("did you mean {}?", quoted(closest))
            }
            Some(closest) => {
                format!("any of them can be read under a name of yours, as in `data \"{}\" as ...`", excerpt(closest))
            }
            None => String::new(),
        };
        DataError::new(format!("there is no {}; the file has {}", quoted(name), listed(names)), help)
    }
}

impl From<io::Error> for DataError {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        match error.kind() {
            NotFound => DataError::new("there is no such file", "check the name and the folder"),
            PermissionDenied => DataError::new("permission to read it is denied", "check the file's permissions"),
            UnexpectedEof => DataError::damaged("it ends too early"),
            InvalidData | InvalidInput => DataError::damaged(error),
            _ => DataError::new(format!("cannot read it: {error}"), "check the file and try again"),
        }
    }
}

impl Display for DataError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}\nhelp: {}", self.message, self.help)
    }
}

impl std::error::Error for DataError {}

/// The help for a value that is missing.
pub(super) const FILL_IN: &str = "fill in the missing value, or remove it from the data";

/// An entry as the language writes it, from an index that counts from 0.
pub(super) fn entry(index: &[usize]) -> String {
    let parts: Vec<_> = index.iter().map(|i| (i + 1).to_string()).collect();
    if parts.is_empty() { "the value".into() } else { format!("entry [{}]", parts.join(", ")) }
}

/// Text from a file, short and safe to print.
pub(super) fn excerpt(text: &str) -> String {
    let mut letters = text.chars().map(|letter| if letter.is_control() { ' ' } else { letter });
    let start: String = letters.by_ref().take(40).collect();
    if letters.next().is_some() { start + "..." } else { start }
}

pub(super) fn quoted(text: &str) -> String {
    format!("`{}`", excerpt(text))
}

pub(super) fn listed(names: &[String]) -> String {
    at_most(40, names)
}

/// For a note, which is printed on every run.
pub(super) fn first_few(names: &[String]) -> String {
    at_most(6, names)
}

fn at_most(count: usize, names: &[String]) -> String {
    let shown = names.iter().take(count).map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
    if names.len() > count { format!("{shown} and {} more", names.len() - count) } else { shown }
}

/// "a, b and c".
pub(super) fn in_words(items: &[String]) -> String {
    match items {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}

/// A count with its noun, which takes an `s` in the plural.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
