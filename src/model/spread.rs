//! What the language can do with a matrix whose entries lie on the ranks. Products, indices, sums and scaling leave it
//! there. Any other operation needs a copy, which is made only of a small one.

use super::Shape;
use super::builder::Builder;
use super::expressions::stop::Eval;
use super::expressions::value::{Array, Data, Operand};
use super::functions::Direction;
use crate::diagnostic::{Diagnostic, Span};
use crate::linalg::spread::Spread;
use crate::linalg::{Csr, Dense, Matrix, Weighting};
use crate::ranks;
use std::sync::Arc;

/// Beside an expression of its size, a matrix with no more columns than this counts as a few vectors, as the targets of
/// a classifier do.
const FEW_COLUMNS: usize = 32;

impl Array {
    /// The entries of a constant diagonal matrix that is stored as sparse, as `diag` gives it.
    fn as_diagonal(&self) -> Option<Vec<f64>> {
        let is_diagonal = |sparse: &&Csr| sparse.rows() == sparse.cols && sparse.triplets().all(|(i, j, _)| i == j);
        self.as_sparse().filter(is_diagonal).and(self.as_matrix()).map(|(matrix, _)| matrix.diagonal())
    }

    /// A single spread matrix with its rows or its columns multiplied by `factors`.
    fn with_scaled_lines(&self, factors: &[f64], of_rows: bool) -> Option<Array> {
        let (matrix, transposed) = self.as_matrix().filter(|_| self.is_spread())?;
        let (rows, cols) = matrix.shape();
        Some(self.with_matrices(|matrix| match of_rows != transposed {
            true => matrix.scaled(factors, &vec![1.0; cols]),
            false => matrix.scaled(&vec![1.0; rows], factors),
        }))
    }

    /// The sums of a single spread matrix, each entry with this `weight`.
    pub fn spread_sums(&self, direction: Option<Direction>, weight: f64) -> Option<Vec<f64>> {
        let (matrix, transposed) = self.as_matrix().filter(|_| self.is_spread())?;
        let ((rows, cols), along_rows) = (self.shape.sides(), direction == Some(Direction::AlongRows));
        let (count, len) = if along_rows { (rows, cols) } else { (cols, rows) };
        let mut sums = vec![0.0; count];
        matrix.apply(Weighting::Signed, transposed == along_rows, &vec![weight; len], &mut sums);
        Some(if direction.is_none() { vec![sums.iter().sum()] } else { sums })
    }
}

impl Builder<'_> {
    /// The array with all its entries on the first rank. `span` is the text that needs them.
    pub fn gather(&mut self, array: &Array, span: Span) -> Eval<Array> {
        for spread in array.matrices().iter().filter_map(Matrix::as_spread) {
            self.count_copy(spread, spread.stored(), span)?;
        }
        Ok(array.with_matrices(Matrix::gathered))
    }

    /// The same for operands that meet entry by entry.
    pub fn gather_operands(&mut self, operands: &mut [Operand]) -> Eval<()> {
        let has_variable = operands.iter().any(|(array, _)| !array.is_constant());
        for (array, span) in operands.iter_mut().filter(|(array, _)| array.is_spread()) {
            let is_narrow = has_variable && array.level == 0 && array.shape.sides().1 <= FEW_COLUMNS;
            *array = if is_narrow { array.with_matrices(Matrix::gathered) } else { self.gather(array, *span)? };
        }
        Ok(())
    }

    /// Refuses to bring together more of one large array than a small one has.
    fn count_copy(&mut self, spread: &Spread, entries: usize, span: Span) -> Eval<()> {
        let (origin, most) = (&spread.origin, ranks::world().map_or(usize::MAX, |world| world.most_copied()));
        let copied = self.spent.copied.entry(Arc::as_ptr(origin).addr()).or_default();
        *copied += entries;
        if origin.entries <= most || *copied <= most {
            return Ok(());
        }
        let (name, whole) = (&origin.name, self.graph.span);
        let message = format!("this needs the entries of `{name}` in one place, but they are spread over the ranks");
        let help = format!(
            "save the data with this change already made, or write the model with products such as `{name} x`; `--split-from 1e{}` keeps `{name}` whole on the first rank",
            origin.entries.ilog10() + 2
        );
        self.fail(Diagnostic::error(span, message).label(whole, "this operation cannot be spread").help(help))
    }

    /// The product of two operands that fit, if the ranks can make it as a whole. Otherwise they are left as the usual
    /// products can take them.
    pub fn spread_product(&mut self, [left, right]: &mut [Operand; 2]) -> Eval<Option<Array>> {
        let (a, b) = (&left.0, &right.0);
        let scaled = || a.as_diagonal().and_then(|factors| b.with_scaled_lines(&factors, true));
        if let Some(product) = scaled().or_else(|| a.with_scaled_lines(&b.as_diagonal()?, false)) {
            return Ok(Some(product));
        }
        let (rows, cols) = (a.shape.sides().0, b.shape.sides().1);
        let is_large = rows.min(cols) > 1 && ranks::world().is_some_and(|world| rows * cols > world.most_copied());
        if let (Some((Matrix::Spread(first), true)), Some((Matrix::Spread(second), false))) =
            (a.as_matrix(), b.as_matrix())
            && Arc::ptr_eq(&first, &second)
            && !is_large
        {
            let gram = first.gram(false, &vec![1.0; first.shape.0]);
            return Ok(Some(Array::matrix(Dense::from_fn(rows, cols, |i, j| gram[(i, j)]))));
        }
        let is_plain = |other: &Array| match &other.data {
            Data::Flat(_) => true,
            Data::Matrices { .. } => other.level == 0 && !other.is_spread() && other.as_sparse().is_none(),
            Data::Rows(_) | Data::Diagonal(_) | Data::Sparse { .. } => false,
        };
        if !(is_plain(a) || is_plain(b)) || (is_large && a.is_constant() && b.is_constant()) {
            (left.0, right.0) = (self.gather(a, left.1)?, self.gather(b, right.1)?);
        }
        Ok(None)
    }

    /// The part of each matrix of an array in these rows and columns, which ascend. A matrix `may_stay` spread, and a
    /// column is a vector, which the first rank holds in any case.
    pub fn spread_part(&mut self, array: &Array, [rows, cols]: [&[u32]; 2], may_stay: bool, span: Span) -> Eval<Array> {
        let is_turned = matches!(array.data, Data::Matrices { transposed: true, .. });
        let (stored_rows, stored_cols) = if is_turned { (cols, rows) } else { (rows, cols) };
        let part = array.with_matrices(|matrix| matrix.submatrix(stored_rows, stored_cols));
        let part = Array { shape: Shape::Matrix(rows.len(), cols.len()), ..part };
        if stored_cols.len() == 1 && array.level == 0 {
            return Ok(part.with_matrices(Matrix::gathered));
        }
        if may_stay && part.is_spread() && rows.len().min(cols.len()) > 1 {
            return Ok(part);
        }
        for (whole, part) in array.matrices().iter().zip(part.matrices()) {
            whole.as_spread().map_or(Ok(()), |spread| self.count_copy(spread, part.stored(), span))?;
        }
        Ok(part.with_matrices(Matrix::gathered))
    }
}
