//! The archives that `scipy.sparse.save_npz` writes.

use super::Npz;
use crate::data::error::{DataError, Result, quoted};
use crate::data::sparse::{self, Compressed};
use crate::data::{Array, size};
use crate::linalg::{Csr, Matrix};

/// SciPy's name for the layout, if the archive is one sparse matrix.
pub fn layout(npz: &mut Npz) -> Option<String> {
    if !["format", "shape", "data"].iter().all(|name| npz.has(name)) {
        return None;
    }
    npz.member("format", |header, reader| header.word(reader)).ok()?
}

pub fn read(npz: &mut Npz, layout: &str) -> Result<Array> {
    let shape = values(npz, "shape")?;
    let (rows, cols) = match shape[..] {
        [length] => (1, length as usize),
        [rows, cols] => (rows as usize, cols as usize),
        _ => return Err(DataError::new("the sparse array is not a vector or a matrix", "reshape it to two axes")),
    };
    size::sparse(rows, cols)?;
    let matrix = match layout {
        "csr" => compressed(npz)?.by_rows(rows, cols).map(Matrix::from),
        "csc" => compressed(npz)?.by_columns(rows, cols),
        "coo" => coordinates(npz, rows, cols, shape.len()).map(Matrix::from),
        "bsr" => blocks(npz, rows, cols).map(Matrix::from),
        "dia" => diagonals(npz, rows, cols).map(Matrix::from),
        _ => {
            Err(DataError::new(format!("the sparse layout {} is unknown", quoted(layout)), "save it after `.tocsr()`"))
        }
    }?;
    Ok(if shape.len() == 1 { Array::Vector(matrix.to_dense().values) } else { Array::Matrix(matrix) })
}

fn indices(npz: &mut Npz, name: &str) -> Result<Vec<u32>> {
    npz.numbers(name, |numbers| numbers.indices())
}

pub fn values(npz: &mut Npz, name: &str) -> Result<Vec<f64>> {
    npz.numbers(name, |numbers| numbers.values())
}

/// The shape of a part, and its values row by row.
fn shaped(npz: &mut Npz, name: &str) -> Result<(Vec<usize>, Vec<f64>)> {
    npz.member(name, |header, reader| {
        let stored = header.numbers(reader)?.values()?;
        if !header.by_columns || stored.is_empty() {
            return Ok((header.shape.clone(), stored));
        }
        let mut values = size::zeros(stored.len())?;
        for (position, value) in stored.into_iter().enumerate() {
            let step = |(rest, place), &axis: &usize| (rest / axis, place * axis + rest % axis);
            values[header.shape.iter().fold((position, 0), step).1] = value;
        }
        Ok((header.shape.clone(), values))
    })
}

pub fn mismatch() -> DataError {
    DataError::damaged("the parts of the sparse matrix do not fit together")
}

fn compressed(npz: &mut Npz) -> Result<Compressed> {
    Ok(Compressed { starts: indices(npz, "indptr")?, indices: indices(npz, "indices")?, values: values(npz, "data")? })
}

fn coordinates(npz: &mut Npz, rows: usize, cols: usize, axes: usize) -> Result<Csr> {
    let values = values(npz, "data")?;
    let (down, across) = if !npz.has("coords") {
        (indices(npz, "row")?, indices(npz, "col")?)
    } else if axes == 1 {
        (vec![0; values.len()], indices(npz, "coords")?)
    } else {
        let both = shaped(npz, "coords")?.1;
        let whole = |part: &[f64]| part.iter().map(|&index| u32::try_from(index as i64).unwrap_or(u32::MAX)).collect();
        (whole(&both[..both.len() / 2]), whole(&both[both.len() / 2..]))
    };
    if down.len() != values.len() || across.len() != values.len() {
        return Err(mismatch());
    }
    let mut triplets = size::reserved(values.len())?;
    triplets.extend(down.into_iter().zip(across).zip(values).map(|((i, j), value)| (i, j, value)));
    sparse::from_triplets(rows, cols, &triplets)
}

fn blocks(npz: &mut Npz, rows: usize, cols: usize) -> Result<Csr> {
    let (shape, values) = shaped(npz, "data")?;
    let [stored, height @ (1..), width @ (1..)] = shape[..] else { return Err(mismatch()) };
    let parts = Compressed { starts: indices(npz, "indptr")?, indices: indices(npz, "indices")?, values };
    if !rows.is_multiple_of(height) || !cols.is_multiple_of(width) || parts.check(rows / height, cols / width)? > stored
    {
        return Err(mismatch());
    }
    let mut triplets = size::reserved(parts.values.len())?;
    for (band, range) in parts.starts.windows(2).enumerate() {
        for block in range[0] as usize..range[1] as usize {
            let (top, left) = (band * height, parts.indices[block] as usize * width);
            let entries = parts.values[block * height * width..][..height * width].iter().enumerate();
            triplets.extend(entries.map(|(k, &value)| ((top + k / width) as u32, (left + k % width) as u32, value)));
        }
    }
    sparse::from_triplets(rows, cols, &triplets)
}

fn diagonals(npz: &mut Npz, rows: usize, cols: usize) -> Result<Csr> {
    let ((shape, data), offsets) = (shaped(npz, "data")?, values(npz, "offsets")?);
    if shape.len() != 2 || shape[0] != offsets.len() {
        return Err(mismatch());
    }
    let mut triplets = size::reserved(data.len())?;
    for (diagonal, offset) in data.chunks(shape[1].max(1)).zip(offsets) {
        for (j, &value) in diagonal.iter().enumerate().take(cols) {
            let i = j as f64 - offset;
            if (0.0..rows as f64).contains(&i) && value != 0.0 {
                triplets.push((i as u32, j as u32, value));
            }
        }
    }
    sparse::from_triplets(rows, cols, &triplets)
}
