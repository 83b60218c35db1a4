//! Values and derivatives of the reductions that work on a symmetric matrix, of which they take the symmetric part.

use super::{Atom, ENTR};
use crate::linalg::Dense;
use crate::linalg::decompositions::spectrum::{Spectrum, with_unit_diagonal};
use crate::linalg::vector::{dot, largest};

/// With a unit diagonal, an eigenvalue under this is 0. A vector then lies in the matrix's range if that fraction of its
/// squared length lies outside.
const NULL_EIGENVALUE: f64 = 1e-12;
const OUTSIDE_RANGE: f64 = 1e-14;
/// An eigenvalue that is negative by under this fraction of the largest is a rounded 0.
const ROUNDED_ZERO: f64 = 1e-13;
/// Eigenvalues closer than this fraction are one, in a divided difference.
const CLOSE: f64 = 1e-6;

pub(super) fn symmetric_part(group: &[f64]) -> Dense {
    let order = group.len().isqrt();
    Dense::from_fn(order, order, |i, j| 0.5 * (group[i * order + j] + group[j * order + i]))
}

/// For a group that holds `P` and then `X`: the trace of `X' P⁻¹ X`, and `P⁻¹ X`. A singular `P` gives the limit.
pub(super) fn matrix_fraction(group: &[f64], order: usize) -> (f64, Dense) {
    let (matrix, sides) = group.split_at(order * order);
    let ((scaled, roots), cols) = (with_unit_diagonal(&symmetric_part(matrix)), sides.len() / order);
    let sides = Dense::from_fn(order, cols, |i, j| sides[i * cols + j] / roots[i]);
    let parts = Spectrum::eigen(&scaled);
    let along = Dense::product(parts.left.view().transpose(), sides.view());
    let whole = dot(&sides.values, &sides.values);
    let share = |k: usize| match (parts.values[k], dot(along.row(k), along.row(k))) {
        (value, squared) if value.abs() <= NULL_EIGENVALUE && squared <= OUTSIDE_RANGE * whole => 0.0,
        (value, squared) if value > 0.0 => squared / value,
        _ => f64::INFINITY,
    };
    let pseudo_inverse = parts.map(|value| if value > NULL_EIGENVALUE { value.recip() } else { 0.0 });
    let solved = Dense::product(pseudo_inverse.view(), sides.view());
    ((0..order).map(share).sum(), Dense::from_fn(order, cols, |i, j| solved.row(i)[j] / roots[i]))
}

/// The decomposition of a positive semidefinite matrix.
fn semidefinite_spectrum(group: &[f64]) -> Spectrum {
    let mut parts = Spectrum::eigen(&symmetric_part(group));
    let rounding = ROUNDED_ZERO * largest(&parts.values);
    parts.values.iter_mut().filter(|value| (-rounding..0.0).contains(*value)).for_each(|value| *value = 0.0);
    parts
}

pub(super) fn entropy(group: &[f64]) -> f64 {
    semidefinite_spectrum(group).values.iter().map(|&value| Atom::from(&ENTR).jet(value)[0]).sum()
}

pub(super) fn entropy_gradient(group: &[f64]) -> Dense {
    semidefinite_spectrum(group).map(|value| Atom::from(&ENTR).jet(value)[1])
}

/// By Daleckii and Krein's formula, in which the eigenvectors' basis weighs each entry by a divided difference.
pub(super) fn entropy_hessian(group: &[f64]) -> Dense {
    let (parts, atom) = (semidefinite_spectrum(group), Atom::from(&ENTR));
    let (order, vectors) = (parts.values.len(), &parts.left);
    let divided = Dense::from_fn(order, order, |a, b| match (parts.values[a], parts.values[b]) {
        (a, b) if (a - b).abs() <= CLOSE * a => atom.jet(0.5 * (a + b))[2],
        (a, b) => (atom.jet(a)[1] - atom.jet(b)[1]) / (a - b),
    });
    // Entry (i k, j l) of `paired` is the sum over a and b of V[i, a] V[k, a] divided[a, b] V[j, b] V[l, b].
    let products =
        Dense::from_fn(order * order, order, |ik, a| vectors.row(ik / order)[a] * vectors.row(ik % order)[a]);
    let paired = Dense::product(Dense::product(products.view(), divided.view()).view(), products.view().transpose());
    Dense::from_fn(order * order, order * order, |row, column| {
        let (i, j, k, l) = (row / order, row % order, column / order, column % order);
        0.5 * (paired.row(i * order + k)[j * order + l] + paired.row(i * order + l)[j * order + k])
    })
}
