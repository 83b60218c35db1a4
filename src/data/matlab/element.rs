//! The tagged elements that a MAT file is made of.

use crate::data::binary::{Class, Numbers, Storage};
use crate::data::error::{DataError, Result};
use crate::data::size;
use std::io::{self, Read, Take};

pub const BYTE: u32 = 2;
pub const MATRIX: u32 = 14;
pub const COMPRESSED: u32 = 15;

pub fn unexpected() -> DataError {
    DataError::damaged("a part of it is not what a MAT file has there")
}

/// A run of elements of known length.
pub struct Elements<'a> {
    reader: Take<&'a mut dyn Read>,
    big_endian: bool,
    /// What will be left when the current element and its padding have been read.
    next: u64,
}

impl<'a> Elements<'a> {
    pub fn new(reader: &'a mut dyn Read, bytes: u64, big_endian: bool) -> Self {
        Elements { reader: reader.take(bytes), big_endian, next: bytes }
    }

    pub fn left(&self) -> u64 {
        self.reader.limit()
    }

    fn word(&mut self) -> Result<u32> {
        let mut bytes = [0; 4];
        self.reader.read_exact(&mut bytes)?;
        Ok(if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    /// Moves to the next element, and gives its type and its length in bytes.
    pub fn tag(&mut self) -> Result<(u32, u64)> {
        let unread = self.left().saturating_sub(self.next);
        io::copy(&mut self.reader.by_ref().take(unread), &mut io::sink())?;
        let first = self.word()?;
        // Up to four bytes of data share eight bytes with their tag.
        let (kind, bytes, padded) = match u64::from(first >> 16) {
            0 => self.word().map(u64::from).map(|bytes| (first, bytes, bytes.next_multiple_of(8)))?,
            bytes @ 1..=4 => (first & 0xffff, bytes, 4),
            _ => return Err(unexpected()),
        };
        self.next = self.left().saturating_sub(padded);
        Ok((kind, bytes))
    }

    /// Runs `read` on the numbers of the element whose tag was just read. No `shape` means a flat list.
    pub fn numbers<T>(
        &mut self,
        (kind, bytes): (u32, u64),
        shape: Option<&[usize]>,
        read: impl FnOnce(Numbers) -> Result<T>,
    ) -> Result<T> {
        let (class, width) = match kind {
            1 => (Class::Signed, 1),
            BYTE | 16 => (Class::Unsigned, 1),
            3 => (Class::Signed, 2),
            4 => (Class::Unsigned, 2),
            5 => (Class::Signed, 4),
            6 => (Class::Unsigned, 4),
            7 => (Class::Float, 4),
            9 => (Class::Float, 8),
            12 => (Class::Signed, 8),
            13 => (Class::Unsigned, 8),
            _ => return Err(unexpected()),
        };
        let storage = Storage::new(class, width, self.big_endian).ok_or_else(unexpected)?;
        size::claimed(bytes, self.left())?;
        let flat = [bytes as usize / width];
        let shape = shape.unwrap_or(&flat);
        if size::product(shape) != flat[0] {
            return Err(DataError::damaged(format!(
                "its size needs {} numbers, and {} follow",
                size::product(shape),
                flat[0]
            )));
        }
        read(Numbers::new(self, storage, shape, true))
    }

    /// The next element as whole numbers, of which there are at most `most` bytes.
    pub fn integers(&mut self, most: u64) -> Result<Vec<u32>> {
        let tag = self.tag()?;
        size::claimed(tag.1, most)?;
        self.numbers(tag, None, |numbers| numbers.indices())
    }

    /// The elements inside the next one, which is a variable.
    pub fn inner(&mut self) -> Result<Elements<'_>> {
        let (MATRIX, bytes) = self.tag()? else { return Err(unexpected()) };
        let (bytes, big_endian) = (bytes.min(self.left()), self.big_endian);
        Ok(Elements::new(self, bytes, big_endian))
    }
}

impl Read for Elements<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.reader.read(out)
    }
}
