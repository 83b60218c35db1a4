//! Checks that come before memory is taken.

use super::error::{DataError, Result};
use crate::limits::{DECOMPRESSED_BYTES, array_entries, dimension};

/// Matrices in one list. Each has a fixed cost, however small it is.
const LIST_LENGTH: usize = 1_000_000;
/// The most that deflate can shrink anything by.
pub const DEFLATE_RATIO: u64 = 1032;

const SMALLER: &str = "use a smaller array, or a sparse one if most entries are zero";

fn spelled(shape: &[usize]) -> String {
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" by ")
}

/// The product of the axes, or the largest number there is.
pub fn product(shape: &[usize]) -> usize {
    shape.iter().fold(1, |product, &axis| product.saturating_mul(axis))
}

/// Checks the shape of a dense array, and gives the number of its entries.
pub fn dense(shape: &[usize]) -> Result<usize> {
    if shape.len() > 3 {
        return Err(too_many_axes());
    }
    not_empty(shape)?;
    let count = entries(product(shape))?;
    if let [length, _, _] = *shape {
        list(length)?;
    }
    Ok(count)
}

pub fn sparse(rows: usize, cols: usize) -> Result<()> {
    not_empty(&[rows, cols])?;
    if rows.max(cols) > dimension() {
        let message = format!("the matrix is {rows} by {cols}, and the limit is {} a side", dimension());
        return Err(DataError::new(message, "remove the rows and columns that are not used"));
    }
    Ok(())
}

pub fn entries(count: usize) -> Result<usize> {
    if count > array_entries() {
        return Err(DataError::new(
            format!("the array has {count} entries, and the limit is {}", array_entries()),
            SMALLER,
        ));
    }
    Ok(count)
}

pub fn list(length: usize) -> Result<()> {
    if length > LIST_LENGTH {
        let message = format!("the list has {length} items, and the limit is {LIST_LENGTH}");
        return Err(DataError::new(message, "store them as the rows of one matrix"));
    }
    Ok(())
}

pub fn not_empty(shape: &[usize]) -> Result<()> {
    if shape.contains(&0) {
        let message = format!("the array is empty: its size is {}", spelled(shape));
        let error = DataError::new(message, "save it with its values, or leave it out of the model");
        return Err(DataError { is_of_empty_array: true, ..error });
    }
    Ok(())
}

pub fn too_many_axes() -> DataError {
    DataError::new("the array has more than three axes", "reshape it to a vector, a matrix or a stack of matrices")
}

/// Compares what a header promises with what can follow it.
pub fn claimed(bytes: u64, available: u64) -> Result<()> {
    if bytes > available {
        return Err(DataError::damaged(format!("a header claims {bytes} bytes where at most {available} follow")));
    }
    Ok(())
}

/// Checks the stated size of a compressed part.
pub fn expanded(bytes: u64, compressed: u64) -> Result<()> {
    if bytes > DECOMPRESSED_BYTES {
        return Err(expands_past(DECOMPRESSED_BYTES));
    }
    claimed(bytes, compressed.saturating_mul(DEFLATE_RATIO))
}

pub fn expands_past(limit: u64) -> DataError {
    DataError::new(format!("it expands to more than the limit of {limit} bytes"), "check that this is the right file")
}

/// An empty vector with room for `count` items, or an error where the allocator would abort.
pub fn reserved<T>(count: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(count).map_err(|_| no_memory::<T>(count))?;
    Ok(items)
}

/// Makes room for `more` items in a vector whose final length is not known.
pub fn grow<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    let count = entries(items.len().saturating_add(more))?;
    items.try_reserve(more).map_err(|_| no_memory::<T>(count))
}

/// Checks that code which cannot report a failed allocation will find room for `count` numbers.
pub fn room_for(count: usize) -> Result<()> {
    reserved::<f64>(count).map(|probe| drop(std::hint::black_box(probe)))
}

/// Zeros whose pages are not touched until they are written.
pub fn zeros(count: usize) -> Result<Vec<f64>> {
    room_for(count).map(|()| vec![0.0; count])
}

fn no_memory<T>(count: usize) -> DataError {
    let megabytes = count.saturating_mul(size_of::<T>()).div_ceil(1_000_000);
    DataError::new(format!("reading it needs {megabytes} MB of memory, which is not available"), SMALLER)
}
