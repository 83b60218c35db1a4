//! Spread matrices that are made of others. Each rank makes its piece from the one that it holds.

use super::{Piece, Spread, Storage, Summary, world};
use crate::linalg::decompositions::spectrum::root_of_semidefinite;
use crate::linalg::{Csr, Dense, Matrix, Triplets};
use crate::ranks::raw::{self, Raw};
use crate::ranks::{Handler, Key, Store, Task};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(super) fn handlers() -> Vec<Handler> {
    vec![
        Handler::of::<Derive<Submatrix>>(),
        Handler::of::<Derive<Scaled>>(),
        Handler::of::<Derive<OfWhole>>(),
        Handler::of::<Derive<WithTranspose>>(),
        Handler::of::<CollectTranspose>(),
    ]
}

/// How a rank makes one piece of another.
trait Derivation: Serialize + DeserializeOwned {
    type Share: Serialize + DeserializeOwned;

    /// Nothing, if the new piece has no rows.
    fn apply(&self, share: Self::Share, piece: &Piece, store: &Store) -> Option<Piece>;
}

#[derive(Serialize, Deserialize)]
struct Derive<How> {
    how: How,
    from: Key,
    to: Key,
}

impl<How: Derivation> Task for Derive<How> {
    type Share = How::Share;
    type Report = Option<Summary>;

    fn run(&self, share: How::Share, store: &mut Store, _: &mut [f64]) -> Option<Summary> {
        Some(self.how.apply(share, store.get(self.from)?, store)?.keep(self.to, store))
    }
}

#[derive(Serialize, Deserialize)]
struct Submatrix {
    #[serde(with = "raw")]
    cols: Vec<u32>,
}

impl Derivation for Submatrix {
    /// The new piece's first row, and the rows of the old one that it keeps.
    type Share = (usize, Raw<u32>);

    fn apply(&self, (first_row, Raw(rows)): Self::Share, piece: &Piece, _: &Store) -> Option<Piece> {
        (!rows.is_empty()).then(|| Piece { first_row, matrix: piece.matrix.submatrix(&rows, &self.cols) })
    }
}

#[derive(Serialize, Deserialize)]
struct Scaled {
    #[serde(with = "raw")]
    of_columns: Vec<f64>,
}

impl Derivation for Scaled {
    /// The factors of a rank's rows.
    type Share = Raw<f64>;

    fn apply(&self, Raw(of_rows): Raw<f64>, piece: &Piece, _: &Store) -> Option<Piece> {
        Some(Piece { matrix: piece.matrix.scaled(&of_rows, &self.of_columns), ..*piece })
    }
}

/// For a square matrix that lies on one rank.
#[derive(Serialize, Deserialize)]
enum OfWhole {
    SymmetricPart,
    SquareRoot,
}

impl Derivation for OfWhole {
    type Share = ();

    fn apply(&self, (): (), Piece { matrix, .. }: &Piece, _: &Store) -> Option<Piece> {
        let matrix = match self {
            OfWhole::SymmetricPart => matrix.symmetric_part(),
            OfWhole::SquareRoot => root_of_semidefinite(matrix),
        };
        Some(Piece { first_row: 0, matrix })
    }
}

/// A rank's rows of `(A + Aᵀ) / 2`, as far as they have come. A dense matrix has no triplets, and a sparse one no values.
#[derive(Default)]
struct Halves {
    /// Empty for as long as the matrix has been equal to its transpose.
    values: Vec<f64>,
    of_transpose: Triplets,
}

/// Shows all the ranks a band of rows, in which each finds some columns of its own rows of the transpose.
#[derive(Serialize, Deserialize)]
struct CollectTranspose {
    matrix: Key,
    halves: Key,
    first_row: usize,
    band: Matrix,
}

impl Task for CollectTranspose {
    type Share = ();
    type Report = ();

    fn run(&self, (): (), store: &mut Store, _: &mut [f64]) {
        let mut halves: Halves = store.get_mut(self.halves).map(std::mem::take).unwrap_or_default();
        let Some(piece) = store.get::<Piece>(self.matrix) else { return };
        let own_rows = piece.rows();
        if let (Matrix::Dense(own), Matrix::Dense(band)) = (&piece.matrix, &self.band) {
            for (row, i) in own_rows.enumerate() {
                for (k, j) in (self.first_row..self.first_row + band.rows).enumerate() {
                    let (entry, mirrored) = (own.row(row)[j], band.row(k)[i]);
                    if entry != mirrored {
                        if halves.values.is_empty() {
                            halves.values = own.values.to_vec();
                        }
                        halves.values[row * own.cols + j] = 0.5 * (entry + mirrored);
                    }
                }
            }
        } else {
            self.band.entries(|k, i, value| {
                let place = own_rows.contains(&i).then(|| ((i - own_rows.start) as u32, (self.first_row + k) as u32));
                halves.of_transpose.extend(place.map(|(row, j)| (row, j, value)));
            });
        }
        store.insert(self.halves, halves);
    }
}

/// Ends what [`CollectTranspose`] has collected under this key.
#[derive(Serialize, Deserialize)]
struct WithTranspose(Key);

impl Derivation for WithTranspose {
    type Share = ();

    fn apply(&self, (): (), piece: &Piece, store: &Store) -> Option<Piece> {
        let (Halves { values, of_transpose }, (rows, cols)) = (store.get(self.0)?, piece.matrix.shape());
        let matrix = match &piece.matrix {
            Matrix::Sparse(own) => {
                Csr::combine(&[(0.5, &own.by_rows), (0.5, &Csr::from_triplets(rows, cols, of_transpose))]).into()
            }
            same if values.is_empty() => same.clone(),
            _ => Dense::new(rows, cols, values.clone()).into(),
        };
        Some(Piece { matrix, ..*piece })
    }
}

impl Spread {
    /// Nothing, if no rank has made a piece.
    fn derive<How: Derivation>(&self, how: How, share: impl FnMut(usize) -> How::Share) -> Option<Spread> {
        let lease = world().lease();
        let reports = world().ask_each(&Derive { how, from: self.key(), to: lease.key() }, share).reports;
        reports.iter().any(Option::is_some).then(|| Spread::of_reports(lease, reports, self.origin.clone()))
    }

    /// See [`Matrix::submatrix`]. A result that is too small to be split comes to the first rank.
    pub fn submatrix(&self, rows: &[u32], cols: &[u32]) -> Matrix {
        let cuts = self.cuts();
        let share = |rank: usize| {
            let [first, end] =
                [cuts[rank].start, cuts[rank].end].map(|cut| rows.partition_point(|&i| (i as usize) < cut));
            (first, Raw(rows[first..end].iter().map(|&i| i - cuts[rank].start as u32).collect()))
        };
        let Some(part) = (!cols.is_empty()).then(|| self.derive(Submatrix { cols: cols.to_vec() }, share)).flatten()
        else {
            return Dense::new(rows.len(), cols.len(), Vec::new()).into();
        };
        if !self.origin.is_list && part.stored() < world().split_from() {
            return part.whole();
        }
        Spread { at_hand: self.at_hand.as_ref().map(|matrix| matrix.submatrix(rows, cols)), ..part }.into()
    }

    /// See [`Matrix::scaled`].
    pub fn scaled(&self, of_rows: &[f64], of_columns: &[f64]) -> Matrix {
        let (how, cuts) = (Scaled { of_columns: of_columns.to_vec() }, self.cuts());
        self.derive(how, |rank| Raw(of_rows[cuts[rank].clone()].to_vec())).expect("every piece is scaled").into()
    }

    /// See [`root_of_semidefinite`]. It must lie on one rank.
    pub fn square_root(&self) -> Option<Matrix> {
        self.derive(OfWhole::SquareRoot, |_| ()).map(Matrix::from)
    }

    /// `(A + Aᵀ) / 2` of a square matrix. Nothing, if it is stored as symmetric already.
    pub fn symmetric_part(&self) -> Option<Matrix> {
        (self.storage() != Storage::Symmetric).then_some(())?;
        let part = if self.lies_on_one_rank() {
            self.derive(OfWhole::SymmetricPart, |_| ())
        } else {
            let halves = world().lease();
            for (first_row, band) in self.bands() {
                world().ask(&CollectTranspose { matrix: self.key(), halves: halves.key(), first_row, band });
            }
            self.derive(WithTranspose(halves.key()), |_| ())
        };
        Some(Spread { at_hand: self.at_hand.as_ref().map(Matrix::symmetric_part), ..part? }.into())
    }
}
