//! Numbers stored in binary, streamed into arrays. NumPy and MATLAB files share this.

use super::error::{DataError, Result};
use super::{Array, size};
use crate::linalg::{Dense, Matrix, vector};
use std::io::Read;

/// Numbers read at a time: few enough to stay in the cache between reading and checking.
const BLOCK: usize = 1 << 15;

#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    Float,
    Signed,
    Unsigned,
}

/// How one number is stored.
#[derive(Clone, Copy)]
pub struct Storage {
    pub bytes: usize,
    pub big_endian: bool,
    /// Takes little-endian bytes.
    convert: fn(&[u8], &mut [f64]),
    is_double: bool,
}

impl Storage {
    pub fn new(class: Class, bytes: usize, big_endian: bool) -> Option<Self> {
        macro_rules! from {
            ($number:ty) => {
                |raw, out| each(raw, out, |bytes| <$number>::from_le_bytes(bytes) as f64)
            };
        }
        let convert: fn(&[u8], &mut [f64]) = match (class, bytes) {
            (Class::Float, 2) => |raw, out| each(raw, out, |bytes| half::f16::from_le_bytes(bytes).to_f64()),
            (Class::Float, 4) => from!(f32),
            (Class::Float, 8) => |raw, out| each(raw, out, f64::from_le_bytes),
            // A file does not say which long double it holds, so it is taken to be this machine's, as NumPy does.
            (Class::Float, 16) if cfg!(target_arch = "x86_64") => |raw, out| each(raw, out, extended),
            (Class::Signed, 1) => from!(i8),
            (Class::Signed, 2) => from!(i16),
            (Class::Signed, 4) => from!(i32),
            (Class::Signed, 8) => from!(i64),
            (Class::Unsigned, 1) => from!(u8),
            (Class::Unsigned, 2) => from!(u16),
            (Class::Unsigned, 4) => from!(u32),
            (Class::Unsigned, 8) => from!(u64),
            _ => return None,
        };
        Some(Storage { bytes, big_endian, convert, is_double: class == Class::Float && bytes == 8 })
    }
}

fn each<const N: usize>(raw: &[u8], out: &mut [f64], convert: impl Fn([u8; N]) -> f64) {
    out.iter_mut().zip(raw.as_chunks().0).for_each(|(out, bytes)| *out = convert(*bytes));
}

/// The 80-bit format of x86, padded to 16 bytes.
fn extended(bytes: [u8; 16]) -> f64 {
    let bits = u128::from_le_bytes(bytes);
    let (digits, exponent) = (bits as u64, (bits >> 64) as i32 & 0x7fff);
    let magnitude = match exponent {
        0x7fff if digits << 1 != 0 => f64::NAN,
        _ => libm::ldexp(digits as f64, exponent - 16383 - 63),
    };
    if bits >> 79 & 1 == 1 { -magnitude } else { magnitude }
}

/// The numbers of one array, whose size the caller has checked against the file's.
pub struct Numbers<'a> {
    reader: &'a mut dyn Read,
    storage: Storage,
    shape: &'a [usize],
    /// The first axis varies fastest.
    by_columns: bool,
    /// Where these numbers begin along the first axis of a larger array.
    first: usize,
    done: usize,
    raw: Vec<u8>,
}

impl<'a> Numbers<'a> {
    pub fn new(reader: &'a mut dyn Read, storage: Storage, shape: &'a [usize], by_columns: bool) -> Self {
        Numbers { reader, storage, shape, by_columns, first: 0, done: 0, raw: Vec::new() }
    }

    /// For a slice, so that a fault is told by its place in the whole array.
    pub fn starting_at(self, first: usize) -> Self {
        Numbers { first, ..self }
    }

    pub fn array(mut self) -> Result<Array> {
        let count = size::dense(self.shape)?;
        match *self.shape {
            [length, rows, cols] => self.stack(length, rows, cols).map(Array::List),
            [rows, cols] if self.by_columns && rows > 1 && cols > 1 => {
                Ok(Array::Matrix(self.transposed(1, rows, cols)?.swap_remove(0).into()))
            }
            _ => {
                let mut values = size::zeros(count)?;
                self.fill(&mut values)?;
                Ok(Array::shaped(self.shape, values))
            }
        }
    }

    /// In stored order, and with NaN left in: a sparse matrix knows better where that is.
    pub fn values(self) -> Result<Vec<f64>> {
        self.converted(Ok)
    }

    pub fn indices(self) -> Result<Vec<u32>> {
        self.converted(|value| match value as u32 {
            index if f64::from(index) == value => Ok(index),
            _ => Err(DataError::damaged(format!("{value} is not an index"))),
        })
    }

    fn converted<T>(mut self, convert: impl Fn(f64) -> Result<T>) -> Result<Vec<T>> {
        let count = size::entries(size::product(self.shape))?;
        let (mut out, mut block) = (size::reserved(count)?, vec![0.0; BLOCK.min(count)]);
        while out.len() < count {
            block.truncate(count - out.len());
            self.read_block(&mut block)?;
            for &value in &block {
                out.push(convert(value)?);
            }
        }
        Ok(out)
    }

    fn read_block(&mut self, out: &mut [f64]) -> Result<()> {
        let Storage { bytes, big_endian, convert, is_double } = self.storage;
        if is_double && big_endian == cfg!(target_endian = "big") {
            return Ok(self.reader.read_exact(bytemuck::cast_slice_mut(out))?);
        }
        self.raw.resize(out.len() * bytes, 0);
        self.reader.read_exact(&mut self.raw)?;
        if big_endian {
            self.raw.chunks_mut(bytes).for_each(<[u8]>::reverse);
        }
        convert(&self.raw, out);
        Ok(())
    }

    fn fill(&mut self, out: &mut [f64]) -> Result<()> {
        for block in out.chunks_mut(BLOCK) {
            self.read_block(block)?;
            if vector::largest(block).is_nan() {
                let before = block.iter().take_while(|value| !value.is_nan()).count();
                return Err(DataError::not_a_number(&self.index(self.done + before)));
            }
            self.done += block.len();
        }
        Ok(())
    }

    fn index(&self, position: usize) -> Vec<usize> {
        let faster = |axis: usize| if self.by_columns { &self.shape[..axis] } else { &self.shape[axis + 1..] };
        let along = |axis: usize| position / size::product(faster(axis)) % self.shape[axis];
        (0..self.shape.len()).map(|axis| along(axis) + if axis == 0 { self.first } else { 0 }).collect()
    }

    /// Packs one batch of matrices while it reads the next, so only two are ever held unpacked.
    fn stack(&mut self, length: usize, rows: usize, cols: usize) -> Result<Vec<Matrix>> {
        let area = rows * cols;
        if self.by_columns {
            let pack = |dense: Dense| size::room_for(area).map(|()| Matrix::from_slice(rows, cols, &dense.values));
            return self.transposed(length, rows, cols)?.into_iter().map(pack).collect();
        }
        let batch = (4 * BLOCK).div_ceil(area).min(length);
        if rayon::current_num_threads() == 1 {
            return self.stack_in_turn(length, rows, cols);
        }
        let (mut current, mut next) = (size::zeros(batch * area)?, size::zeros(batch.min(length - batch) * area)?);
        let mut matrices = size::reserved(length)?;
        self.fill(&mut current)?;
        while matrices.len() < length {
            next.truncate((length - matrices.len()) * area - current.len());
            size::room_for(2 * current.len() + 16 * batch)?;
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| matrices.extend(current.chunks(area).map(|one| Matrix::from_slice(rows, cols, one))));
                self.fill(&mut next)
            })?;
            std::mem::swap(&mut current, &mut next);
        }
        Ok(matrices)
    }

    /// One thread gains nothing from a second batch, which is much of what a rank needs beside its matrices.
    fn stack_in_turn(&mut self, length: usize, rows: usize, cols: usize) -> Result<Vec<Matrix>> {
        let mut values = size::zeros(rows * cols)?;
        let next = |_| {
            self.fill(&mut values)?;
            size::room_for(values.len() + 16).map(|()| Matrix::from_slice(rows, cols, &values))
        };
        (0..length).map(next).collect()
    }

    /// Matrices that are interleaved and stored column by column, read a few columns at a time.
    fn transposed(&mut self, length: usize, rows: usize, cols: usize) -> Result<Vec<Dense>> {
        let slab = length * rows;
        let width = (cols / 8).clamp(1, 16);
        size::room_for(slab * (cols + width) + 16 * length)?;
        let (mut matrices, mut block) = (Vec::new(), vec![0.0; slab * width]);
        matrices.resize_with(length, || vec![0.0; rows * cols]);
        for first in (0..cols).step_by(width) {
            let width = width.min(cols - first);
            self.fill(&mut block[..slab * width])?;
            for i in 0..rows {
                for (k, matrix) in matrices.iter_mut().enumerate() {
                    let part = matrix[i * cols + first..][..width].iter_mut();
                    part.enumerate().for_each(|(j, out)| *out = block[j * slab + i * length + k]);
                }
            }
        }
        Ok(matrices.into_iter().map(|values| Dense::new(rows, cols, values)).collect())
    }
}

/// Reads the little that may follow an array, because a checksum is tested only at the end of its stream.
pub fn finish(reader: &mut dyn Read) -> Result<()> {
    const PADDING: u64 = 1 << 16;
    if std::io::copy(&mut reader.take(PADDING), &mut std::io::sink())? == PADDING {
        return Err(DataError::damaged("there is more data than its header says"));
    }
    Ok(())
}
