//! Sparse matrices from parts that cannot be trusted. The caller has checked the shape against the limits.

use super::error::{DataError, Result};
use super::size;
use crate::linalg::{Csr, Matrix};

/// Compressed rows or columns, as a file holds them.
pub struct Compressed {
    pub starts: Vec<u32>,
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
}

impl Compressed {
    /// Checks that there are `lines` rows or columns with indices below `length`, and gives the number of entries.
    pub fn check(&self, lines: usize, length: usize) -> Result<usize> {
        if self.starts.len() != lines + 1 || self.starts[0] != 0 || !self.starts.is_sorted() {
            return Err(DataError::damaged("the pointers of the sparse matrix do not fit its size"));
        }
        let count = self.starts[lines] as usize;
        if count > self.indices.len().min(self.values.len()) {
            return Err(DataError::damaged("the sparse matrix has fewer entries than its pointers say"));
        }
        if self.indices[..count].iter().any(|&index| index as usize >= length) {
            return Err(outside());
        }
        Ok(count)
    }

    pub fn by_rows(self, rows: usize, cols: usize) -> Result<Csr> {
        without_nan(self.into_csr(rows, cols)?, 0)
    }

    pub fn by_columns(self, rows: usize, cols: usize) -> Result<Matrix> {
        let transpose = self.into_csr(cols, rows)?;
        size::room_for(2 * (rows + transpose.values.len()))?;
        Ok(Matrix::from_both(without_nan(transpose.transpose(), 0)?, transpose))
    }

    pub fn into_csr(mut self, lines: usize, length: usize) -> Result<Csr> {
        let count = self.check(lines, length)?;
        self.indices.truncate(count);
        self.values.truncate(count);
        size::room_for(2 * (lines + count))?;
        let starts = self.starts.iter().map(|&start| start as usize).collect();
        Ok(Csr::from_unsorted(length, starts, self.indices, self.values))
    }
}

/// Repeated places add up.
pub fn from_triplets(rows: usize, cols: usize, triplets: &[(u32, u32, f64)]) -> Result<Csr> {
    if triplets.iter().any(|&(i, j, _)| i as usize >= rows || j as usize >= cols) {
        return Err(outside());
    }
    size::room_for(3 * rows + 4 * triplets.len())?;
    without_nan(Csr::from_triplets(rows, cols, triplets), 0)
}

pub fn outside() -> DataError {
    DataError::damaged("an index lies outside the sparse matrix")
}

/// `first_row` is that of a slice in its whole matrix.
pub fn without_nan(matrix: Csr, first_row: usize) -> Result<Csr> {
    let Some(place) = matrix.values.iter().position(|value| value.is_nan()) else { return Ok(matrix) };
    let row = matrix.starts.partition_point(|&start| start <= place) - 1;
    Err(DataError::not_a_number(&[first_row + row, matrix.indices[place] as usize]))
}
