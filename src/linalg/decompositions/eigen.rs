//! Eigenvalues and Cholesky factors of symmetric matrices of one order, with the work space kept from call to call.

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::evd::{ComputeEigenvectors, SelfAdjointEvdParams, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{Auto, MatMut, MatRef, Par, Spec};

/// From this order, divide and conquer finds the vectors faster than the QR iteration does.
const LEAST_DIVIDED: usize = 24;

fn params() -> Spec<SelfAdjointEvdParams, f64> {
    SelfAdjointEvdParams { recursion_threshold: LEAST_DIVIDED, ..<SelfAdjointEvdParams as Auto<f64>>::auto() }.into()
}

pub struct Decomposer {
    scratch: MemBuffer,
}

impl Decomposer {
    pub fn new(order: usize) -> Self {
        let of_eigen = self_adjoint_evd_scratch::<f64>(order, ComputeEigenvectors::Yes, Par::Seq, params());
        let of_cholesky = cholesky_in_place_scratch::<f64>(order, Par::Seq, Default::default());
        Decomposer { scratch: MemBuffer::new(of_eigen.or(of_cholesky)) }
    }

    /// Writes the eigenvalues, ascending, from the lower triangle. Returns false if that is not finite.
    pub fn eigen(&mut self, matrix: MatRef<f64>, values: &mut [f64], vectors: Option<MatMut<f64>>) -> bool {
        let (values, stack) = (DiagMut::from_slice_mut(values), MemStack::new(&mut self.scratch));
        matrix.is_all_finite() && self_adjoint_evd(matrix, values, vectors, Par::Seq, stack, params()).is_ok()
    }

    /// Replaces a matrix by its lower triangular factor. Returns false if it is not positive definite.
    pub fn cholesky(&mut self, mut matrix: MatMut<f64>) -> bool {
        let stack = MemStack::new(&mut self.scratch);
        let outcome = cholesky_in_place(matrix.as_mut(), Default::default(), Par::Seq, stack, Default::default());
        (1..matrix.ncols()).for_each(|j| matrix.as_mut().col_mut(j).subrows_mut(0, j).fill(0.0));
        outcome.is_ok()
    }
}
