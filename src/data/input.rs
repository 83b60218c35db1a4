//! The bytes of a file, with gzip undone.

use super::error::{DataError, Result};
use super::size;
use crate::limits::MODEL_BYTES;
use flate2::read::MultiGzDecoder;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom, Write};
use std::path::Path;
use tempfile::SpooledTempFile;

/// A longer expansion goes to a temporary file, so that it is never in memory beside its arrays.
const SPOOL_BYTES: usize = 64 << 20;
/// Real data seldom shrink by more than this. What does is measured before it is stored.
const USUAL_RATIO: u64 = 32;

pub trait Bytes: Read + Seek {}
impl<T: Read + Seek> Bytes for T {}

pub type Reader = BufReader<Box<dyn Bytes>>;

pub struct Input {
    pub reader: Reader,
    pub len: u64,
}

impl Input {
    /// `limit` bounds what a gzip file may expand to.
    pub fn open(path: &Path, limit: u64) -> Result<Self> {
        let metadata = path.metadata()?;
        if metadata.is_dir() {
            return Err(DataError::new("this is a folder", "name a file inside it"));
        }
        let file = File::open(path)?;
        if metadata.is_file() {
            Input::new(file)?.expanded(limit)
        } else {
            Input::from_pipe(file, MODEL_BYTES as u64, limit)
        }
    }

    /// A pipe may have no end, so only `most` bytes are taken from it.
    pub fn from_pipe(pipe: impl Read, most: u64, limit: u64) -> Result<Self> {
        let mut bytes = Vec::new();
        if pipe.take(most + 1).read_to_end(&mut bytes)? as u64 > most {
            let message = format!("the stream is longer than the limit of {most} bytes");
            return Err(DataError::new(message, "put large data in files of their own"));
        }
        Input::new(Cursor::new(bytes))?.expanded(limit)
    }

    fn new(mut bytes: impl Bytes + 'static) -> Result<Self> {
        let len = bytes.seek(SeekFrom::End(0))?;
        bytes.rewind()?;
        Ok(Input { reader: BufReader::new(Box::new(bytes)), len })
    }

    /// The first bytes, by which the format is known.
    pub fn head(&mut self) -> Result<Vec<u8>> {
        self.first_bytes(1024)
    }

    pub fn first_bytes(&mut self, count: usize) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        self.reader.by_ref().take(count as u64).read_to_end(&mut head)?;
        self.reader.rewind()?;
        Ok(head)
    }

    pub fn into_bytes(mut self) -> Result<Vec<u8>> {
        let mut bytes = size::reserved(self.len as usize)?;
        self.reader.read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn expanded(mut self, limit: u64) -> Result<Self> {
        if !self.head()?.starts_with(b"\x1f\x8b") {
            return Ok(self);
        }
        let usual = limit.min(USUAL_RATIO * self.len);
        let mut spool = SpooledTempFile::new(SPOOL_BYTES);
        if self.inflate(usual + 1, &mut spool)? > usual {
            if self.inflate(limit + 1, &mut io::sink())? > limit {
                return Err(size::expands_past(limit));
            }
            spool.rewind()?;
            self.inflate(limit, &mut spool)?;
        }
        Input::new(spool)
    }

    /// Expands at most `most` bytes from the start, and counts them.
    fn inflate(&mut self, most: u64, out: &mut impl Write) -> Result<u64> {
        self.reader.rewind()?;
        let mut expanded = BufReader::with_capacity(1 << 18, MultiGzDecoder::new(&mut self.reader).take(most));
        let mut count = 0;
        loop {
            let bytes = expanded.fill_buf()?;
            let length = bytes.len();
            if length == 0 {
                return Ok(count);
            }
            out.write_all(bytes).map_err(no_room_to_expand)?;
            expanded.consume(length);
            count += length as u64;
        }
    }
}

/// The fault is the temporary folder's, and not the file's.
fn no_room_to_expand(error: io::Error) -> DataError {
    let folder = std::env::temp_dir();
    DataError::new(
        format!("the temporary folder {} cannot take the unpacked file: {}", folder.display(), error.kind()),
        "make room there, name another folder in the variable TMPDIR, or unpack the file yourself",
    )
}
