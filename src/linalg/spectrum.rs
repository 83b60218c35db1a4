//! Eigenvalues, singular values and tests of definiteness.

use super::eigen::Decomposer;
use super::elementary::ln;
use super::panels::{self, Remainder};
use super::random::Random;
use super::vector::{all_finite, axpy, dot, largest, mapped, norm, scale};
use super::{Csr, Dense, Matrix, Weighting, ldl, spread};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{Mat, MatMut, MatRef, Par, Side};

fn owned(view: MatRef<f64>) -> Dense {
    Dense::from_fn(view.nrows(), view.ncols(), |i, j| view[(i, j)])
}

/// A matrix as `left * diag(values) * rightᵀ`. All is NaN if the matrix was not finite.
pub struct Spectrum {
    pub left: Dense,
    pub values: Vec<f64>,
    pub right: Dense,
}

impl Spectrum {
    fn undefined(matrix: &Dense) -> Self {
        let rank = matrix.rows.min(matrix.cols);
        let nan = |rows: usize| Dense::from_fn(rows, rank, |_, _| f64::NAN);
        Spectrum { left: nan(matrix.rows), values: vec![f64::NAN; rank], right: nan(matrix.cols) }
    }

    /// Eigenvalues, ascending, of a symmetric matrix.
    pub fn eigen(matrix: &Dense) -> Self {
        let (order, mut values) = (matrix.rows, vec![0.0; matrix.rows]);
        let mut vectors = Mat::zeros(order, order);
        if !Decomposer::new(order).eigen(matrix.view(), &mut values, Some(vectors.as_mut())) {
            return Spectrum::undefined(matrix);
        }
        let vectors = owned(vectors.as_ref());
        Spectrum { left: vectors.clone(), values, right: vectors }
    }

    /// Singular values, descending.
    pub fn singular(matrix: &Dense) -> Self {
        match all_finite(&matrix.values).then(|| matrix.view().thin_svd()) {
            Some(Ok(parts)) => {
                let values = parts.S().column_vector().iter().copied().collect();
                Spectrum { left: owned(parts.U()), values, right: owned(parts.V()) }
            }
            _ => Spectrum::undefined(matrix),
        }
    }

    /// The matrix with each value replaced by a function of it.
    pub fn map(&self, f: impl Fn(f64) -> f64) -> Dense {
        let values: Vec<f64> = self.values.iter().map(|&value| f(value)).collect();
        let scaled = Dense::from_fn(self.left.rows, values.len(), |i, j| self.left.row(i)[j] * values[j]);
        Dense::product(scaled.view(), self.right.view().transpose())
    }

    pub fn vector(&self, k: usize) -> Vec<f64> {
        (0..self.left.rows).map(|i| self.left.row(i)[k]).collect()
    }
}

/// The eigenvalues, ascending, of a symmetric matrix.
pub fn eigenvalues(matrix: &Dense) -> Vec<f64> {
    let found = all_finite(&matrix.values).then(|| matrix.view().self_adjoint_eigenvalues(Side::Lower).ok());
    found.flatten().unwrap_or_else(|| vec![f64::NAN; matrix.rows])
}

/// A symmetric matrix as `D C D` with a unit diagonal in `C`, and the diagonal of `D`. The eigenvalues of `C` are
/// accurate whatever the units of the rows, and have the signs of the matrix's own.
pub fn with_unit_diagonal(matrix: &Dense) -> (Dense, Vec<f64>) {
    let own: Vec<f64> = (0..matrix.rows).map(|i| matrix.row(i)[i].abs().sqrt()).collect();
    // A row with a zero on the diagonal is scaled by its other entries.
    let by_others = |i: usize| {
        let in_units = matrix
            .row(i)
            .iter()
            .zip(&own)
            .map(|(entry, &root)| if root > 0.0 { entry.abs() / root } else { entry.abs().sqrt() });
        Some(in_units.fold(0.0, f64::max)).filter(|root| root.is_normal()).unwrap_or(1.0)
    };
    let roots: Vec<f64> = (0..matrix.rows).map(|i| if own[i].is_normal() { own[i] } else { by_others(i) }).collect();
    (Dense::from_fn(matrix.rows, matrix.rows, |i, j| matrix.row(i)[j] / roots[i] / roots[j]), roots)
}

/// The logarithm of the determinant of a positive definite matrix.
pub fn log_det(matrix: &Dense) -> f64 {
    let (scaled, roots) = with_unit_diagonal(matrix);
    eigenvalues(&scaled).into_iter().zip(roots).map(|(value, root)| ln(value) + 2.0 * ln(root)).sum()
}

/// The inverse of a symmetric matrix.
pub fn inverse(matrix: &Dense) -> Dense {
    let (scaled, roots) = with_unit_diagonal(matrix);
    let inverse = Spectrum::eigen(&scaled).map(f64::recip);
    Dense::from_fn(matrix.rows, matrix.rows, |i, j| inverse.row(i)[j] / roots[i] / roots[j])
}

/// Whether `sign` times a symmetric matrix of data is positive semidefinite, whatever the units of its rows.
pub fn is_semidefinite(matrix: &Matrix, sign: f64) -> bool {
    spread::prove_each(matrix.as_spread().as_slice());
    let decide = || {
        let slack = mapped(&matrix.diagonal(), |entry| data_rounding(matrix.shape().0) * entry.abs());
        is_semidefinite_within(matrix, sign, &slack)
    };
    matrix.proofs().map_or_else(decide, |proofs| *proofs[usize::from(sign < 0.0)].get_or_init(decide))
}

/// With a unit diagonal, how far below 0 rounding can take an eigenvalue of a matrix of data. Each entry may have been
/// written with 15 digits, and the errors of a row add up.
pub fn data_rounding(order: usize) -> f64 {
    1e-14 * order as f64
}

/// Whether `sign` times a symmetric matrix, with `slack` added to its diagonal, is positive semidefinite. Cholesky's
/// method decides, whose rounding errors scale with the rows.
pub fn is_semidefinite_within(matrix: &Matrix, sign: f64, slack: &[f64]) -> bool {
    /// From this order a matrix is factorised by panels, which takes half the memory.
    const LEAST_BY_PANELS: usize = 1200;
    let order = matrix.shape().0;
    let mut diagonal: Vec<f64> =
        matrix.diagonal().iter().zip(slack).map(|(entry, slack)| sign * entry + slack).collect();
    if diagonal.iter().any(|&value| value.is_nan() || value < 0.0) {
        return false;
    }
    // A zero on the diagonal needs a row of zeros, which then has no say.
    if diagonal.contains(&0.0) {
        let mut empty = true;
        matrix.entries(|i, j, _| empty &= i == j || diagonal[i] > 0.0);
        if !empty {
            return false;
        }
        diagonal.iter_mut().filter(|value| **value == 0.0).for_each(|value| *value = 1.0);
    }
    let shifts = || Vec::from_iter(diagonal.iter().zip(matrix.diagonal()).map(|(new, old)| new - sign * old));
    if let Matrix::Spread(spread) = matrix {
        return match matrix.is_sparse() {
            false => spread::has_factor(spread, sign, &shifts()),
            // A sparse factor cannot be spread.
            true if matrix.must_stay_spread() => is_dominant_by_products(matrix, &diagonal),
            true => is_semidefinite_within(&spread.whole(), sign, slack),
        };
    }
    if let Matrix::Sparse(sparse) = matrix {
        let mut lower = Csr::new(order);
        for (i, &value) in diagonal.iter().enumerate() {
            sparse.by_rows.entries(i).filter(|&(j, _)| j < i).for_each(|(j, value)| lower.push(j, sign * value));
            lower.push(i, value);
            lower.end_row();
        }
        return is_dominant(&sparse.by_rows, &diagonal) || ldl::is_definite(&lower);
    }
    if let (Matrix::Symmetric(tiles), LEAST_BY_PANELS..) = (matrix, order) {
        let mut remainder =
            Remainder::new(0..order, order, |row, first, out| tiles.add_part_of_row(row, first, sign, out));
        // One thread does it all. One that waited for help would begin other proofs, and hold the memory of each.
        return panels::has_factor(&shifts(), |first_column, factor| {
            remainder.next_panel(first_column, &factor, usize::MAX)
        });
    }
    let mut square = vec![0.0; order * order];
    match matrix {
        Matrix::Symmetric(tiles) => tiles.add_lower_to(sign, &mut square),
        _ => axpy(&mut square, sign, &matrix.to_dense().values),
    }
    diagonal.iter().enumerate().for_each(|(i, &value)| square[i * order + i] = value);
    // The factorisation is fastest on columns. Numbering the rows backwards puts the filled triangle where it looks.
    square.reverse();
    let view = MatMut::from_column_major_slice_mut(&mut square, order, order);
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(order, Par::Seq, Default::default()));
    cholesky_in_place(view, Default::default(), Par::Seq, MemStack::new(&mut scratch), Default::default()).is_ok()
}

/// Gershgorin's test, which needs no factorisation.
fn is_dominant(matrix: &Csr, diagonal: &[f64]) -> bool {
    let off_diagonal = |i: usize| matrix.entries(i).filter(|&(j, _)| j != i).map(|(_, v)| v.abs()).sum::<f64>();
    diagonal.iter().enumerate().all(|(i, &value)| off_diagonal(i) <= value)
}

/// The same from one product, in which the diagonal's own terms cancel to within its slack.
fn is_dominant_by_products(matrix: &Matrix, diagonal: &[f64]) -> bool {
    let mut off_diagonal = mapped(&matrix.diagonal(), |entry| -entry.abs());
    matrix.apply(Weighting::Absolute, false, &vec![1.0; diagonal.len()], &mut off_diagonal);
    off_diagonal.iter().zip(diagonal).all(|(others, own)| others <= own)
}

/// `R` with `RᵀR` equal to a positive semidefinite matrix.
pub fn square_root(matrix: &Matrix) -> Option<Matrix> {
    /// The eigenvectors of a larger matrix take minutes.
    const LARGEST_FACTORED: usize = 3000;
    let order = matrix.shape().0;
    (order <= LARGEST_FACTORED && is_semidefinite(matrix, 1.0)).then_some(())?;
    if let Some(spread) = matrix.as_spread().filter(|spread| spread.lies_on_one_rank() && !spread.may_be_copied()) {
        return spread.square_root();
    }
    let ((scaled, units), diagonal) = (with_unit_diagonal(&matrix.to_dense()), matrix.diagonal());
    let parts = Spectrum::eigen(&scaled);
    let root = |value: f64| if value > 4.0 * f64::EPSILON * parts.values[order - 1] { value.sqrt() } else { 0.0 };
    let entry = |i: usize, j: usize| root(parts.values[i]) * parts.left.row(j)[i] * units[j];
    Some(Dense::from_fn(order, order, |i, j| if diagonal[j] == 0.0 { 0.0 } else { entry(i, j) }).into())
}

/// Estimates of the lowest and highest eigenvalues of a symmetric operator, from inside its spectrum.
pub struct Extremes {
    pub lowest: f64,
    pub highest: f64,
    pub lowest_vector: Vec<f64>,
}

impl Extremes {
    /// By Lanczos' method. `apply` adds the product to its second argument.
    pub fn of(size: usize, steps: usize, mut apply: impl FnMut(&[f64], &mut [f64])) -> Self {
        let (mut basis, mut diagonal, mut beside): (Vec<Vec<f64>>, _, _) = (Vec::new(), Vec::new(), Vec::new());
        let mut next = Random::new(1).normals(size);
        while basis.len() < steps.min(size) {
            let length = norm(&next);
            if length <= 1e-12 * largest(&diagonal) || !length.is_finite() {
                break;
            }
            scale(&mut next, 1.0 / length);
            let mut product = vec![0.0; size];
            apply(&next, &mut product);
            diagonal.push(dot(&next, &product));
            beside.push(length);
            basis.push(std::mem::replace(&mut next, product));
            for earlier in basis.iter().rev().chain(&basis) {
                let along = dot(earlier, &next);
                axpy(&mut next, -along, earlier);
            }
        }
        let entry = |i: usize, j: usize| match i.abs_diff(j) {
            0 => diagonal[i],
            1 => beside[i.max(j)],
            _ => 0.0,
        };
        let mut lowest_vector = vec![0.0; size];
        if basis.is_empty() {
            return Extremes { lowest: 0.0, highest: 0.0, lowest_vector };
        }
        let small = Spectrum::eigen(&Dense::from_fn(basis.len(), basis.len(), entry));
        small.vector(0).iter().zip(&basis).for_each(|(&weight, vector)| axpy(&mut lowest_vector, weight, vector));
        Extremes { lowest: small.values[0], highest: small.values[basis.len() - 1], lowest_vector }
    }

    pub fn magnitude(&self) -> f64 {
        self.lowest.abs().max(self.highest.abs())
    }
}

/// An upper bound on the largest singular value, exact up to rounding unless both sides are long.
pub fn norm_bound(matrix: &Matrix) -> f64 {
    let (rows, cols) = matrix.shape();
    if rows.min(cols) <= 1600 && rows * cols <= 4_000_000 {
        let dense = matrix.to_dense();
        let tall = if rows >= cols { dense.view() } else { dense.view().transpose() };
        return largest(&eigenvalues(&Dense::product(tall.transpose(), tall))).sqrt() * (1.0 + 1e-12);
    }
    let sums = |weighting: Weighting, transposed: bool| {
        let (count, len) = if transposed { (cols, rows) } else { (rows, cols) };
        let mut sums = vec![0.0; count];
        matrix.apply(weighting, transposed, &vec![1.0; len], &mut sums);
        sums
    };
    let of_sums = largest(&sums(Weighting::Absolute, false)) * largest(&sums(Weighting::Absolute, true));
    sums(Weighting::Squared, true).iter().sum::<f64>().min(of_sums).sqrt()
}
