//! Sums over the rows of a matrix that threads can share. The bands do not depend on the number of threads, so neither
//! does the rounding.

use super::vector::axpy;
use rayon::prelude::*;
use std::ops::Range;

/// Enough bands for the threads of a workstation.
pub const BANDS: usize = 16;

/// Adds to `out` what `add` adds to its second argument for each of some equal bands of the `rows`.
pub fn sum_over_bands(rows: usize, bands: usize, out: &mut [f64], add: impl Fn(Range<usize>, &mut [f64]) + Sync) {
    if bands == 1 || out.is_empty() {
        return add(0..rows, out);
    }
    let mut sums = vec![0.0; bands * out.len()];
    sums.par_chunks_mut(out.len()).enumerate().for_each(|(k, sum)| add(k * rows / bands..(k + 1) * rows / bands, sum));
    sums.chunks(out.len()).for_each(|sum| axpy(out, 1.0, sum));
}
