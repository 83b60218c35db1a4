//! A constant matrix in whichever storage suits it. Clones share the entries.

use super::facts::{Origin, Proofs, Storage, Summary};
use crate::linalg::{Csr, Dense, Symmetric};
use crate::ranks::{Key, Lease};
use std::sync::{Arc, OnceLock};

#[derive(Clone, Debug)]
pub enum Matrix {
    Dense(Dense),
    Sparse(Arc<Sparse>),
    Symmetric(Arc<Symmetric>),
    /// Its entries lie on the ranks of a run under MPI.
    Spread(Arc<Spread>),
}

/// A sparse matrix that keeps its transpose once that has been needed.
#[derive(Debug)]
pub struct Sparse {
    pub by_rows: Csr,
    pub(crate) by_columns: OnceLock<Csr>,
    semidefinite: Proofs,
}

/// What the first rank holds in the place of a matrix whose rows lie on the ranks.
#[derive(Debug)]
pub struct Spread {
    pub(crate) lease: Lease,
    pub shape: (usize, usize),
    /// With the rank of each, in the order of the rows. There is at least one, and none is empty.
    pub pieces: Vec<(usize, Summary)>,
    pub origin: Arc<Origin>,
    /// The matrix itself, where the first rank has computed it or has had to read all of it.
    pub(crate) at_hand: Option<Matrix>,
    pub(crate) semidefinite: Proofs,
    pub(crate) offset: OnceLock<Option<(usize, f64)>>,
}

impl Sparse {
    pub fn by_columns(&self) -> &Csr {
        self.by_columns.get_or_init(|| self.by_rows.transpose())
    }
}

impl Spread {
    /// From the pieces that the ranks have kept under a lease.
    pub fn new(lease: Lease, pieces: Vec<(usize, Summary)>, origin: Arc<Origin>) -> Spread {
        let last = &pieces[pieces.len() - 1].1;
        let shape = (last.rows.end, last.cols);
        Spread { lease, shape, pieces, origin, at_hand: None, semidefinite: Proofs::default(), offset: OnceLock::new() }
    }

    /// The same from each rank's report, in which one that holds no rows has nothing.
    pub fn of_reports(lease: Lease, reports: Vec<Option<Summary>>, origin: Arc<Origin>) -> Spread {
        let pieces = reports.into_iter().enumerate().filter_map(|(rank, summary)| Some((rank, summary?)));
        Spread::new(lease, pieces.collect(), origin)
    }

    pub fn key(&self) -> Key {
        self.lease.key()
    }

    pub fn stored(&self) -> usize {
        self.pieces.iter().map(|(_, piece)| piece.stored).sum()
    }

    pub fn storage(&self) -> Storage {
        self.pieces[0].1.storage
    }

    pub fn is_finite(&self) -> bool {
        self.pieces.iter().all(|(_, piece)| piece.is_finite)
    }

    pub fn lies_on_one_rank(&self) -> bool {
        self.pieces.len() == 1
    }
}

impl From<Dense> for Matrix {
    fn from(dense: Dense) -> Self {
        Matrix::Dense(dense)
    }
}

impl From<Csr> for Matrix {
    fn from(by_rows: Csr) -> Self {
        Matrix::Sparse(Arc::new(Sparse { by_rows, by_columns: OnceLock::new(), semidefinite: Proofs::default() }))
    }
}

impl From<Spread> for Matrix {
    fn from(spread: Spread) -> Self {
        Matrix::Spread(Arc::new(spread))
    }
}

impl Matrix {
    /// A sparse matrix whose transpose is at hand too.
    pub fn from_both(by_rows: Csr, by_columns: Csr) -> Self {
        Matrix::Sparse(Arc::new(Sparse { by_rows, by_columns: by_columns.into(), semidefinite: Proofs::default() }))
    }

    /// One matrix of a stack, from a row-by-row buffer that the caller can reuse. A symmetric one goes into tiles.
    pub fn from_slice(rows: usize, cols: usize, values: &[f64]) -> Self {
        if rows == cols
            && rows >= 16
            && let (tiles, true) = Symmetric::pack(rows, values)
        {
            return Matrix::Symmetric(Arc::new(tiles));
        }
        Dense::new(rows, cols, values.to_vec()).into()
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Matrix::Dense(dense) => (dense.rows, dense.cols),
            Matrix::Sparse(sparse) => (sparse.by_rows.rows(), sparse.by_rows.cols),
            Matrix::Symmetric(tiles) => (tiles.size(), tiles.size()),
            Matrix::Spread(spread) => spread.shape,
        }
    }

    pub fn storage(&self) -> Storage {
        match self {
            Matrix::Dense(_) => Storage::Dense,
            Matrix::Sparse(_) => Storage::Sparse,
            Matrix::Symmetric(_) => Storage::Symmetric,
            Matrix::Spread(spread) => spread.storage(),
        }
    }

    pub fn is_sparse(&self) -> bool {
        self.storage() == Storage::Sparse
    }

    pub fn as_spread(&self) -> Option<&Spread> {
        if let Matrix::Spread(spread) = self { Some(spread) } else { None }
    }

    /// The number of entries that a product reads.
    pub fn stored(&self) -> usize {
        match self {
            Matrix::Dense(dense) => dense.values.len(),
            Matrix::Sparse(sparse) => sparse.by_rows.values.len(),
            Matrix::Symmetric(tiles) => tiles.stored(),
            Matrix::Spread(spread) => spread.stored(),
        }
    }

    /// How many matrices like this one a thread takes at a time, if it is to read more than so many `entries`.
    pub(crate) fn per_thread(&self, entries: usize) -> usize {
        1 + entries / (1 + self.stored())
    }

    /// Equal for clones of one matrix, and different for any two that are alive together.
    pub fn identity(&self) -> (usize, usize) {
        let address = match self {
            Matrix::Dense(dense) => Arc::as_ptr(&dense.values).addr(),
            Matrix::Sparse(sparse) => Arc::as_ptr(sparse).addr(),
            Matrix::Symmetric(tiles) => Arc::as_ptr(tiles).addr(),
            Matrix::Spread(spread) => Arc::as_ptr(spread).addr(),
        };
        (address, self.shape().0)
    }

    pub(crate) fn proofs(&self) -> Option<&Proofs> {
        match self {
            Matrix::Dense(_) => None,
            Matrix::Sparse(sparse) => Some(&sparse.semidefinite),
            Matrix::Symmetric(tiles) => Some(&tiles.semidefinite),
            Matrix::Spread(spread) => Some(&spread.semidefinite),
        }
    }
}
