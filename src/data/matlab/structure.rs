//! The fields of a struct, which may be structs in turn.

use super::element::{Elements, unexpected};
use super::variable::{self, Head};
use crate::data::array::Array;
use crate::data::error::Result;

/// Fields that lie deeper are not listed. This bounds the recursion.
const DEEPEST: usize = 16;
/// The most that the names of one struct's fields may take.
const NAMES_BYTES: u64 = 1 << 22;

#[derive(Clone)]
pub struct Field {
    /// From the variable down, as in `Problem.aux.c`.
    pub path: String,
    /// Its position in each of the structs that hold it.
    pub positions: Vec<usize>,
}

impl Field {
    /// Whether a name is its own, or the end of its path.
    pub fn is_called(&self, name: &str) -> bool {
        self.path.strip_suffix(name).is_some_and(|above| above.is_empty() || above.ends_with('.'))
    }
}

fn field_names(elements: &mut Elements) -> Result<Vec<String>> {
    let width = *elements.integers(4)?.first().ok_or_else(unexpected)? as usize;
    let bytes: Vec<u8> = elements.integers(NAMES_BYTES)?.into_iter().map(|byte| byte as u8).collect();
    let name = |padded: &[u8]| String::from_utf8_lossy(padded.split(|&byte| byte == 0).next().unwrap_or(padded)).into();
    Ok(bytes.chunks(width.max(1)).map(name).collect())
}

/// Adds the fields that are no structs themselves. Their values are passed over.
pub fn list(elements: &mut Elements, at: Field, fields: &mut Vec<Field>) -> Result<()> {
    if !Head::read(elements)?.is_one_struct() || at.positions.len() == DEEPEST {
        fields.push(at);
        return Ok(());
    }
    for (position, name) in field_names(elements)?.into_iter().enumerate() {
        let field = Field { path: format!("{}.{name}", at.path), positions: [&at.positions[..], &[position]].concat() };
        list(&mut elements.inner()?, field, fields)?;
    }
    Ok(())
}

pub fn read(elements: &mut Elements, positions: &[usize]) -> Result<Array> {
    let [position, deeper @ ..] = positions else { return variable::read(elements) };
    Head::read(elements)?;
    field_names(elements)?;
    for _ in 0..*position {
        elements.tag()?;
    }
    let array = read(&mut elements.inner()?, deeper)?;
    // The checksum follows the last field.
    std::io::copy(elements, &mut std::io::sink())?;
    Ok(array)
}
