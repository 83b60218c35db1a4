//! LDLᵀ factorisations of quasi-definite matrices, dense or sparse, from their lower triangles.

use crate::linalg::{Csr, GoOn, TooLarge};
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::ldlt::factor::{self, LdltRegularization};
use faer::linalg::cholesky::ldlt::solve;
use faer::sparse::linalg::cholesky::{self, LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, MatRef, Par, Side};
use std::sync::mpsc;
use std::time::Duration;

/// The entries that a factor may hold: 1.2 GB.
pub const MOST_ENTRIES: usize = 150_000_000;

/// What a factorisation without pivoting does about bad pivots.
#[derive(Clone, Copy)]
pub struct Pivots<'a> {
    /// The sign that each row's pivot must have.
    pub signs: &'a [i8],
    /// A pivot of the wrong sign, or no larger than this, becomes the `replacement` with the right sign.
    pub smallest: f64,
    pub replacement: f64,
}

impl<'a> Pivots<'a> {
    /// For a quasi-definite matrix with these sizes added to its diagonal. No exact pivot is under the least of them.
    pub fn of_regularised(signs: &'a [i8], added: &[f64], replacement: f64) -> Self {
        /// A pivot under this fraction of that size is all rounding.
        const SPOILT: f64 = 1e-3;
        let least = added.iter().copied().fold(f64::INFINITY, f64::min);
        Pivots { signs, smallest: SPOILT * least, replacement: replacement.max(least) }
    }

    #[inline]
    pub fn regularised(&self, row: usize, pivot: f64) -> f64 {
        let sign = f64::from(self.signs[row]);
        if sign * pivot <= self.smallest { sign * self.replacement } else { pivot }
    }

    pub(crate) fn for_faer(self) -> LdltRegularization<'a, f64> {
        LdltRegularization {
            dynamic_regularization_signs: Some(self.signs),
            dynamic_regularization_delta: self.replacement,
            dynamic_regularization_epsilon: self.smallest,
        }
    }
}

pub struct Ldl {
    size: usize,
    starts: Vec<u32>,
    indices: Vec<u32>,
    /// Absent when the matrix is full enough to factor as a dense one.
    symbolic: Option<SymbolicCholesky<u32>>,
    factor: Vec<f64>,
    scratch: Option<MemBuffer>,
}

impl Ldl {
    /// Orders the rows and counts the fill. Memory for the factor is taken only by [`factorise`](Self::factorise).
    pub fn analyse(lower: &Csr) -> Result<Self, TooLarge> {
        let size = lower.rows();
        let starts: Vec<u32> = lower.starts.iter().map(|&start| start as u32).collect();
        let symbolic = if size > 40 && 5 * lower.values.len() > size * size {
            None
        } else {
            // The rows of a lower triangle are the columns of an upper one.
            let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &lower.indices);
            let found =
                cholesky::factorize_symbolic_cholesky(pattern, Side::Upper, SymmetricOrdering::Amd, Default::default());
            Some(found.map_err(|_| TooLarge)?)
        };
        let ldl = Ldl { size, starts, indices: lower.indices.clone(), symbolic, factor: Vec::new(), scratch: None };
        if ldl.entries() > MOST_ENTRIES { Err(TooLarge) } else { Ok(ldl) }
    }

    pub fn has_pattern_of(&self, lower: &Csr) -> bool {
        self.indices == lower.indices
            && self.starts.iter().map(|&start| start as usize).eq(lower.starts.iter().copied())
    }

    pub fn entries(&self) -> usize {
        self.symbolic.as_ref().map_or(self.size * self.size, SymbolicCholesky::len_val)
    }

    /// The cost of one factorisation, in sparse multiply-adds.
    pub fn work(&self) -> f64 {
        const DENSE: f64 = 0.05;
        let counted = match self.symbolic.as_ref().map(SymbolicCholesky::raw) {
            None => DENSE * (self.size as f64).powi(3) / 6.0,
            Some(SymbolicCholeskyRaw::Simplicial(columns)) => {
                columns.col_ptr().windows(2).map(|bounds| f64::from(bounds[1] - bounds[0]).powi(2) / 2.0).sum()
            }
            Some(SymbolicCholeskyRaw::Supernodal(blocks)) => (0..blocks.n_supernodes())
                .map(|s| {
                    let width = f64::from(blocks.supernode_end()[s] - blocks.supernode_begin()[s]);
                    let below = blocks.supernode(s).pattern().len() as f64;
                    DENSE * ((width + below).powi(3) - below.powi(3)) / 6.0 + below * below / 2.0
                })
                .sum(),
        };
        counted + 4.0 * self.entries() as f64
    }

    /// Factorises the matrix that has these `values` in the analysed pattern. Returns false if the factor is not finite.
    pub fn factorise(&mut self, values: &[f64], pivots: Pivots) -> bool {
        let regularisation = pivots.for_faer();
        let size = self.size;
        self.factor.resize(self.entries(), 0.0);
        let needs = match &self.symbolic {
            Some(symbolic) => StackReq::or(
                symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()),
                symbolic.solve_in_place_scratch::<f64>(1, Par::Seq),
            ),
            None => factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default()),
        };
        let stack = MemStack::new(self.scratch.get_or_insert_with(|| MemBuffer::new(needs)));
        let Some(symbolic) = &self.symbolic else {
            self.factor.fill(0.0);
            for (i, row) in self.starts.windows(2).enumerate() {
                let entries = row[0] as usize..row[1] as usize;
                for (&column, &value) in self.indices[entries.clone()].iter().zip(&values[entries]) {
                    self.factor[column as usize * size + i] = value;
                }
            }
            let square = MatMut::from_column_major_slice_mut(&mut self.factor, size, size);
            return factor::cholesky_in_place(square, regularisation, Par::Seq, stack, Default::default()).is_ok();
        };
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &self.starts, None, &self.indices);
        let matrix = SparseColMatRef::new(pattern, values);
        let factor = &mut self.factor;
        symbolic
            .factorize_numeric_ldlt(factor, matrix, Side::Upper, regularisation, Par::Seq, stack, Default::default())
            .is_ok()
    }

    /// The same, but also false once it may not `go_on`. The library's factorisation cannot be stopped, so a long one gets a
    /// thread of its own, which is then left to finish alone.
    pub fn factorise_while(&mut self, values: &[f64], pivots: Pivots, go_on: GoOn) -> bool {
        const LONG_WORK: f64 = 3e8;
        const POLL: Duration = Duration::from_millis(20);
        if self.work() < LONG_WORK {
            return self.factorise(values, pivots);
        }
        let ((give, take), (reply, replies)) = (mpsc::channel::<(Self, Vec<f64>, Vec<i8>)>(), mpsc::channel());
        let Pivots { smallest, replacement, .. } = pivots;
        let work = move || {
            let Ok((mut ldl, values, signs)) = take.recv() else { return };
            let is_finite = ldl.factorise(&values, Pivots { signs: &signs, smallest, replacement });
            _ = reply.send((ldl, is_finite));
        };
        if std::thread::Builder::new().spawn(work).is_err() {
            return self.factorise(values, pivots);
        }
        let empty =
            Ldl { size: 0, starts: Vec::new(), indices: Vec::new(), symbolic: None, factor: Vec::new(), scratch: None };
        _ = give.send((std::mem::replace(self, empty), values.to_vec(), pivots.signs.to_vec()));
        while go_on() {
            match replies.recv_timeout(POLL) {
                Ok((ldl, is_finite)) => {
                    *self = ldl;
                    return is_finite;
                }
                Err(mpsc::RecvTimeoutError::Timeout) => (),
                Err(mpsc::RecvTimeoutError::Disconnected) => break,
            }
        }
        false
    }

    /// Replaces a right-hand side by the solution. Call [`factorise`](Self::factorise) first.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        let Some(scratch) = &mut self.scratch else { return };
        let (stack, rhs) = (MemStack::new(scratch), MatMut::from_column_major_slice_mut(rhs, self.size, 1));
        match &self.symbolic {
            Some(symbolic) => {
                LdltRef::new(symbolic, &self.factor).solve_in_place_with_conj(Conj::No, rhs, Par::Seq, stack)
            }
            None => {
                let square = MatRef::from_column_major_slice(&self.factor, self.size, self.size);
                solve::solve_in_place_with_conj(square, square.diagonal(), Conj::No, rhs, Par::Seq, stack);
            }
        }
    }
}

/// Whether a symmetric matrix is positive definite. False too if it is too large to factorise.
pub fn is_definite(lower: &Csr) -> bool {
    // A pivot that is not positive becomes infinite, which fails the factorisation.
    let pivots = Pivots { signs: &vec![1; lower.rows()], smallest: 1e-300, replacement: f64::INFINITY };
    Ldl::analyse(lower).is_ok_and(|mut ldl| ldl.work() < 2e10 && ldl.factorise(&lower.values, pivots))
}
