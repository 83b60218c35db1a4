//! Symmetric matrices as the lower triangle in 8 by 8 tiles: a product reads half the memory, in order.

use super::facts::Proofs;
use crate::linalg::simd::dispatch;
use crate::linalg::{Dense, PARALLEL_WORK};
use pulp::{Simd, WithSimd};

const SIDE: usize = 8;

#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
struct Tile([[f64; SIDE]; SIDE]);

/// Tiles on the diagonal hold half their values, so that one kernel serves every tile and its mirror image.
#[derive(Debug)]
pub struct Symmetric {
    size: usize,
    tiles: Vec<Tile>,
    pub(crate) semidefinite: Proofs,
}

impl Symmetric {
    /// The symmetric part of a square matrix stored row by row, and whether it is finite and symmetric to rounding.
    pub fn pack(size: usize, values: &[f64]) -> (Self, bool) {
        let bands = size.div_ceil(SIDE);
        let mut roots = vec![[0.0; SIDE]; bands];
        (0..size).for_each(|i| roots[i / SIDE][i % SIDE] = values[i * size + i].abs().sqrt());
        let block = |band: usize, column: usize| -> [[f64; SIDE]; SIDE] {
            let (top, left) = (band * SIDE, column * SIDE);
            let mut block = [[0.0; SIDE]; SIDE];
            for (r, row) in block.iter_mut().enumerate().take(size - top) {
                let source = &values[(top + r) * size..][left..size];
                match source.first_chunk() {
                    Some(whole) => *row = *whole,
                    None => row[..source.len()].copy_from_slice(source),
                }
            }
            block
        };
        let (mut tiles, mut symmetric) = (Vec::with_capacity(bands * (bands + 1) / 2), true);
        crate::linalg::vectorised(
            #[inline(always)]
            || {
                for band in 0..bands {
                    for column in 0..=band {
                        let (mut tile, mirror) = (block(band, column), block(column, band));
                        let weight = if column == band { 0.25 } else { 0.5 };
                        for r in 0..SIDE {
                            let rounding = 16.0 * f64::EPSILON * roots[band][r];
                            for c in 0..SIDE {
                                symmetric &= (tile[r][c] - mirror[c][r]).abs() <= rounding * roots[column][c];
                                tile[r][c] = weight * tile[r][c] + weight * mirror[c][r];
                            }
                        }
                        tiles.push(Tile(tile));
                    }
                }
            },
        );
        (Symmetric { size, tiles, semidefinite: Proofs::default() }, symmetric)
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn stored(&self) -> usize {
        self.tiles.len() * SIDE * SIDE
    }

    pub fn get(&self, i: usize, j: usize) -> f64 {
        let (i, j) = (i.max(j), i.min(j));
        let (band, column) = (i / SIDE, j / SIDE);
        let value = self.tiles[band * (band + 1) / 2 + column].0[i % SIDE][j % SIDE];
        if band == column { 2.0 * value } else { value }
    }

    /// Adds `weight` times the lower triangle to a square stored row by row. Entries above the diagonal are spoilt.
    pub fn add_lower_to(&self, weight: f64, out: &mut [f64]) {
        out.chunks_mut(self.size).enumerate().for_each(|(i, row)| self.add_part_of_row(i, 0, weight, row));
    }

    /// The same to a lower triangle whose rows follow one another.
    pub fn add_packed_lower_to(&self, weight: f64, out: &mut [f64]) {
        (0..self.size)
            .for_each(|i| self.add_part_of_row(i, 0, weight, &mut out[crate::linalg::packed::len(i)..][..=i]));
    }

    /// From the column `first`, at which a tile must begin, to the end of `out` or of the tile on the diagonal.
    pub fn add_part_of_row(&self, i: usize, first: usize, weight: f64, out: &mut [f64]) {
        let band = i / SIDE;
        let tiles = self.tiles[band * (band + 1) / 2..][..=band].iter().enumerate().skip(first / SIDE);
        for (part, (column, tile)) in out.chunks_mut(SIDE).zip(tiles) {
            let weight = if column == band { 2.0 * weight } else { weight };
            part.iter_mut().zip(&tile.0[i % SIDE]).for_each(|(out, value)| *out += weight * value);
        }
    }

    pub fn to_dense(&self) -> Dense {
        Dense::from_fn(self.size, self.size, |i, j| self.get(i, j))
    }

    /// `out += |A| x`.
    pub fn apply_magnitudes(&self, x: &[f64], out: &mut [f64]) {
        dispatch(Product::<true> { matrix: self, bands: 0..self.size.div_ceil(SIDE), x, out });
    }

    /// `out += A x`.
    pub fn apply(&self, x: &[f64], out: &mut [f64]) {
        let bands = self.size.div_ceil(SIDE);
        if self.stored() < 2 * PARALLEL_WORK {
            return dispatch(Product::<false> { matrix: self, bands: 0..bands, x, out });
        }
        thread_local!(static SPARE: std::cell::Cell<Vec<f64>> = const { std::cell::Cell::new(Vec::new()) });
        let mut upper = SPARE.take();
        upper.clear();
        upper.resize(self.size, 0.0);
        // The two halves hold the same number of tiles.
        let middle = (bands as f64 * std::f64::consts::FRAC_1_SQRT_2) as usize;
        rayon::join(
            || dispatch(Product::<false> { matrix: self, bands: 0..middle, x, out: &mut upper }),
            || dispatch(Product::<false> { matrix: self, bands: middle..bands, x, out }),
        );
        crate::linalg::vector::axpy(out, 1.0, &upper);
        SPARE.set(upper);
    }
}

/// With `MAGNITUDES`, the signs of the entries are dropped.
pub(crate) struct Product<'a, const MAGNITUDES: bool> {
    pub matrix: &'a Symmetric,
    pub bands: std::ops::Range<usize>,
    pub x: &'a [f64],
    pub out: &'a mut [f64],
}

impl<const MAGNITUDES: bool> WithSimd for Product<'_, MAGNITUDES> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let ((x, x_rest), (out, out_rest)) = (self.x.as_chunks::<SIDE>(), self.out.as_chunks_mut::<SIDE>());
        let (mut x_last, mut out_last) = ([0.0; SIDE], [0.0; SIDE]);
        x_last[..x_rest.len()].copy_from_slice(x_rest);
        for band in self.bands {
            let tiles = &self.matrix.tiles[band * (band + 1) / 2..][..=band];
            let x_band = x.get(band).unwrap_or(&x_last);
            let weights = x_band.map(|value| simd.splat_f64s(value));
            let mut sums = [simd.splat_f64s(0.0); SIDE];
            for ((tile, x), out) in tiles.iter().zip(x).zip(out.iter_mut()) {
                tile_product::<S, MAGNITUDES>(simd, tile, &weights, x, &mut sums, out);
            }
            if band == x.len() {
                tile_product::<S, MAGNITUDES>(simd, &tiles[band], &weights, &x_last, &mut sums, &mut out_last);
            }
            for (out, sum) in out.get_mut(band).unwrap_or(&mut out_last).iter_mut().zip(sums) {
                *out += simd.reduce_sum_f64s(sum);
            }
        }
        out_rest.iter_mut().zip(out_last).for_each(|(out, value)| *out += value);
    }
}

/// Adds the tile times `x` to the rows' `sums`, and its mirror image times `weights` to `out`.
#[inline(always)]
fn tile_product<S: Simd, const MAGNITUDES: bool>(
    simd: S,
    tile: &Tile,
    weights: &[S::f64s; SIDE],
    x: &[f64; SIDE],
    sums: &mut [S::f64s; SIDE],
    out: &mut [f64; SIDE],
) {
    for (part, (x, out)) in S::as_simd_f64s(x).0.iter().zip(S::as_mut_simd_f64s(out).0).enumerate() {
        let mut mirrored = [*out, simd.splat_f64s(0.0)];
        for r in 0..SIDE {
            let row = S::as_simd_f64s(&tile.0[r]).0[part];
            let row = if MAGNITUDES { simd.abs_f64s(row) } else { row };
            sums[r] = simd.mul_add_e_f64s(row, *x, sums[r]);
            mirrored[r % 2] = simd.mul_add_e_f64s(row, weights[r], mirrored[r % 2]);
        }
        *out = simd.add_f64s(mirrored[0], mirrored[1]);
    }
}
