//! Data that varies little beside its size, as years and timestamps do. Beside a constant, such a column is nearly
//! redundant, and the model is nearly flat along their difference.

use crate::linalg::Dense;

/// Powers of a column that varies by less than this fraction soon agree to more digits than `f64` has.
const SMALL_SPREAD: f64 = 0.01;

/// The range of some values over their size, if that is small but not 0. Other data is turned down within a few values.
pub fn small_spread(mut values: impl Iterator<Item = f64>) -> Option<f64> {
    let first = values.next()?;
    let widen = |spread: f64, value: f64| {
        Some(spread.max((value / first - 1.0).abs())).filter(|spread| *spread < SMALL_SPREAD && first != 0.0)
    };
    values.try_fold(0.0, widen).filter(|spread| *spread > 0.0)
}

/// The column with the least such spread, and that spread.
pub fn column_with_offset(matrix: &Dense) -> Option<(usize, f64)> {
    let spread = |j: usize| Some((j, small_spread(matrix.values.iter().skip(j).step_by(matrix.cols).copied())?));
    (0..matrix.cols).filter_map(spread).min_by(|a, b| a.1.total_cmp(&b.1))
}
