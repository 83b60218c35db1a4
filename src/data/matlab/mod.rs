//! MATLAB's level 5 files, which `save -v6` and `save -v7` write.

mod element;
mod variable;

use super::error::{DataError, Result, quoted};
use super::input::Input;
use super::{Array, Source, binary, format, size};
use element::{COMPRESSED, Elements, MATRIX};
use flate2::read::ZlibDecoder;
use std::io::{BufReader, Read, Seek, SeekFrom};
use variable::Head;

pub const SAVE_V7: &str = "save it again with `save -v7`, as in `save('data.mat', 'A', 'b', '-v7')`";
const HEADER_BYTES: u64 = 128;

pub fn is_mat(head: &[u8]) -> bool {
    matches!(head.get(124..128), Some([0, 1 | 2, b'I', b'M'] | [1 | 2, 0, b'M', b'I']))
}

pub struct MatFile {
    input: Input,
    big_endian: bool,
    /// Each name, and where its variable begins.
    variables: Vec<(String, u64)>,
}

impl MatFile {
    /// Reads only the names. `head` has passed [`is_mat`].
    pub fn open(input: Input, head: &[u8]) -> Result<Self> {
        if head[124..126].contains(&2) {
            return Err(format::foreign("a MATLAB v7.3 file (HDF5)", SAVE_V7));
        }
        let mut file = MatFile { input, big_endian: head[126] == b'M', variables: Vec::new() };
        let mut start = HEADER_BYTES;
        while start < file.input.len {
            let (name, end) = file.visit(start, false, |elements| Ok(Head::read(elements)?.name))?;
            // MATLAB keeps the insides of objects in a variable that has no name.
            if !name.is_empty() {
                file.variables.push((name, start));
            }
            start = end;
        }
        if file.variables.is_empty() {
            return Err(DataError::new("the file holds no variables", SAVE_V7));
        }
        Ok(file)
    }

    /// Runs `read` on the variable at `start`, and also gives the start of the next. `whole` says that it reads all.
    fn visit<T>(&mut self, start: u64, whole: bool, read: impl FnOnce(&mut Elements) -> Result<T>) -> Result<(T, u64)> {
        let reader = &mut self.input.reader;
        reader.seek(SeekFrom::Start(start))?;
        let mut outer = Elements::new(reader, self.input.len - start, self.big_endian);
        let (kind, bytes) = outer.tag()?;
        size::claimed(bytes, outer.left())?;
        let value = match kind {
            MATRIX => read(&mut Elements::new(&mut outer, bytes, self.big_endian))?,
            COMPRESSED => {
                let mut stream = BufReader::with_capacity(256, ZlibDecoder::new(outer.take(bytes)));
                let (kind, expanded) = Elements::new(&mut stream, 8, self.big_endian).tag()?;
                if kind != MATRIX {
                    return Err(element::unexpected());
                }
                if whole {
                    size::expanded(expanded, bytes)?;
                }
                let value = read(&mut Elements::new(&mut stream, expanded, self.big_endian))?;
                if whole {
                    binary::finish(&mut stream)?;
                }
                value
            }
            _ => return Err(element::unexpected()),
        };
        Ok((value, start + 8 + bytes))
    }
}

impl Source for MatFile {
    fn names(&self) -> Vec<String> {
        self.variables.iter().map(|(name, _)| name.clone()).collect()
    }

    fn read(&mut self, name: &str, _: bool, _: &mut Vec<String>) -> Option<Result<Array>> {
        // Octave's `save -append` leaves the old value in the file, before the new.
        let start = self.variables.iter().rfind(|(stored, _)| stored == name)?.1;
        Some(
            self.visit(start, true, variable::read).map(|(array, _)| array).map_err(|error| error.within(quoted(name))),
        )
    }
}
