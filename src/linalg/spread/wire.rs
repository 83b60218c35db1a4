//! A matrix on its way from one rank to another.

use crate::linalg::{Csr, Dense, Matrix};
use crate::ranks::raw;
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

#[derive(Serialize, Deserialize)]
enum Wire {
    Dense {
        shape: (usize, usize),
        is_symmetric: bool,
        #[serde(with = "raw")]
        values: Vec<f64>,
    },
    Sparse(Csr),
}

impl Serialize for Matrix {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let wire = match self {
            Matrix::Sparse(sparse) => Wire::Sparse(sparse.by_rows.clone()),
            Matrix::Spread(_) => return Err(ser::Error::custom("a spread matrix goes by its key")),
            Matrix::Dense(_) | Matrix::Symmetric(_) => Wire::Dense {
                shape: self.shape(),
                is_symmetric: matches!(self, Matrix::Symmetric(_)),
                values: std::sync::Arc::unwrap_or_clone(self.to_dense().values),
            },
        };
        wire.serialize(out)
    }
}

impl<'de> Deserialize<'de> for Matrix {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Matrix, D::Error> {
        Ok(match Wire::deserialize(from)? {
            Wire::Sparse(sparse) => sparse.into(),
            Wire::Dense { shape: (rows, cols), is_symmetric, values } => {
                let dense = Matrix::from(Dense::new(rows, cols, values));
                if is_symmetric { dense.symmetric_part() } else { dense }
            }
        })
    }
}
