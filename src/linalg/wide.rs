//! Double-double arithmetic: about 32 digits, for sums whose terms cancel.

use super::{Budget, Csr, TooLarge, vectorised};

/// A rounded value and what rounding left over.
pub type Wide = faer::fx128;
pub type WideTriplets = Vec<(u32, u32, Wide)>;

/// A wide multiply-add costs about this many sparse ones.
pub const WIDE_COST: f64 = 8.0;

pub fn wide(value: f64) -> Wide {
    Wide::from_f64(value)
}

/// The nearest `f64`.
pub fn narrow(value: Wide) -> f64 {
    value.0
}

/// What [`narrow`] leaves out.
pub fn remainder(value: Wide) -> f64 {
    value.1
}

/// The nearest number from `lo` to `hi`.
pub fn clamped(value: Wide, lo: f64, hi: f64) -> Wide {
    match value {
        _ if value < wide(lo) => wide(lo),
        _ if value > wide(hi) => wide(hi),
        _ => value,
    }
}

pub fn widened(values: &[f64]) -> Vec<Wide> {
    values.iter().copied().map(wide).collect()
}

pub fn narrowed(values: &[Wide]) -> Vec<f64> {
    values.iter().copied().map(narrow).collect()
}

/// Values with their remainders, of which there may be none.
pub fn joined(values: &[f64], remainders: &[f64]) -> Vec<Wide> {
    let mut sums = widened(values);
    sums.iter_mut().zip(remainders).for_each(|(sum, &remainder)| *sum += wide(remainder));
    sums
}

/// `sum + a b`, by Dekker's product and Knuth's sum. Inside [`vectorised`] loops it has no call and no branch.
#[inline(always)]
pub fn plus_product(mut sum: Wide, a: Wide, b: Wide) -> Wide {
    let product = a.0 * b.0;
    let of_product = a.1.mul_add(b.0, a.0.mul_add(b.1, a.0.mul_add(b.0, -product)));
    let rounded = sum.0 + product;
    let taken = rounded - sum.0;
    let left = (sum.0 - (rounded - taken)) + (product - taken) + (sum.1 + of_product);
    sum.0 = rounded + left;
    sum.1 = left - (sum.0 - rounded);
    sum
}

/// `out += scale * a`.
#[inline(always)]
pub fn axpy(out: &mut [Wide], scale: Wide, a: &[Wide]) {
    for (out, &a) in out.iter_mut().zip(a) {
        *out = plus_product(*out, scale, a);
    }
}

pub fn dot(a: &[Wide], b: &[Wide]) -> Wide {
    a.iter().zip(b).fold(Wide::ZERO, |sum, (&a, &b)| sum + a * b)
}

/// The lower triangle of a symmetric matrix.
pub struct WideLower {
    /// The rounded entries, which give the pattern.
    pub rounded: Csr,
    pub values: Vec<Wide>,
}

impl WideLower {
    /// From entries in any order. Repeated places add up.
    pub fn from_triplets(size: usize, triplets: &WideTriplets) -> Self {
        let plain: Vec<_> = triplets.iter().map(|&(i, j, value)| (i, j, narrow(value))).collect();
        let rounded = Csr::from_triplets(size, size, &plain);
        let mut values = vec![Wide::ZERO; rounded.values.len()];
        for &(i, j, value) in triplets {
            let row = rounded.row(i as usize).0;
            values[rounded.starts[i as usize] + row.partition_point(|&other| other < j)] += value;
        }
        WideLower { rounded, values }
    }

    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, Wide)> + '_ {
        self.rounded.triplets().zip(&self.values).map(|((i, j, _), &value)| (i, j, value))
    }

    /// `out += A x`.
    pub fn apply(&self, x: &[Wide], out: &mut [Wide]) {
        vectorised(
            #[inline(always)]
            || {
                for i in 0..self.rounded.rows() {
                    let mut sum = out[i];
                    for entry in self.rounded.starts[i]..self.rounded.starts[i + 1] {
                        let (j, value) = (self.rounded.indices[entry] as usize, self.values[entry]);
                        sum = plus_product(sum, value, x[j]);
                        out[j] = plus_product(out[j], value, x[i]);
                    }
                    // This also undoes the diagonal entry's second term.
                    out[i] = sum;
                }
            },
        )
    }
}

/// `out += A x`, from the entries of the lower triangle of the symmetric `A`.
pub fn add_mirrored(lower: impl Iterator<Item = (usize, usize, Wide)>, x: &[Wide], out: &mut [Wide]) {
    for (i, j, value) in lower {
        out[i] += value * x[j];
        if i != j {
            out[j] += value * x[i];
        }
    }
}

/// Adds the lower triangle of `rowsᵀ diag(weights) rows` to `lower`. In `f64` this product would square the condition
/// number of `rows`, and so lose columns that agree to eight digits.
pub fn add_gram(rows: &Csr, weights: &[f64], lower: &mut WideTriplets, budget: &mut Budget) -> Result<(), TooLarge> {
    let work: f64 = (0..rows.rows()).map(|k| (rows.row(k).0.len() as f64).powi(2) / 2.0).sum();
    let (places, rows) = rows.compact();
    let triangle = (rows.cols as f64).powi(2) / 2.0;
    let as_dense = triangle * rows.rows() as f64;
    budget.spend(as_dense.min(WIDE_COST * work), work.min(triangle))?;
    if as_dense <= WIDE_COST * work {
        let sums = dense_gram(&rows, weights);
        let entries = super::packed::places(rows.cols).zip(sums).filter(|(_, sum)| narrow(*sum) != 0.0);
        lower.extend(entries.map(|((i, j), sum)| (places[i], places[j], sum)));
        return Ok(());
    }
    let columns = rows.transpose();
    let (mut sums, mut touched): (Vec<Option<Wide>>, _) = (vec![None; rows.cols], Vec::new());
    for i in 0..rows.cols {
        for (k, entry) in columns.entries(i) {
            let weighted = wide(entry) * wide(weights[k]);
            for (j, other) in rows.entries(k).take_while(|&(j, _)| j <= i) {
                touched.extend(sums[j].is_none().then_some(j));
                *sums[j].get_or_insert(Wide::ZERO) += weighted * wide(other);
            }
        }
        lower.extend(touched.drain(..).filter_map(|j| Some((places[i], places[j], sums[j].take()?))));
    }
    Ok(())
}

/// The lower triangle, row by row.
fn dense_gram(rows: &Csr, weights: &[f64]) -> Vec<Wide> {
    let (mut sums, mut row) = (vec![Wide::ZERO; super::packed::len(rows.cols)], vec![Wide::ZERO; rows.cols]);
    for (k, &weight) in weights.iter().enumerate() {
        row.fill(Wide::ZERO);
        rows.entries(k).for_each(|(j, entry)| row[j] = wide(entry));
        for (i, entry) in rows.entries(k) {
            let (scale, sums) = (wide(entry) * wide(weight), &mut sums[super::packed::index(i, 0)..]);
            vectorised(
                #[inline(always)]
                || axpy(sums, scale, &row[..=i]),
            );
        }
    }
    sums
}
