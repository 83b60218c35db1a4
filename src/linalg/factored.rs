//! Symmetric matrices in which dense data is not multiplied out.
//!
//! Each dense matrix `A` maps some combinations `V z` of the unknowns to *images* `u = A V z`. With `G` for all those
//! maps together, the matrix is `S + Bᵀ G + Gᵀ B + Gᵀ W G`, where `S`, `B` and `W` are sparse.

use super::Weighting::Signed;
use super::storage::matrix::Spread;
use super::{Csr, Dense, Matrix};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// A dense or a spread matrix, or its transpose. Clones share the entries, and the copy that is stored by rows once
/// that has been needed.
#[derive(Clone)]
pub struct Oriented {
    stored: Arc<(Matrix, [OnceLock<Dense>; 2])>,
    transposed: bool,
}

impl Oriented {
    pub fn new(matrix: &Matrix, transposed: bool) -> Self {
        let matrix = if matrix.must_stay_spread() { matrix.clone() } else { matrix.to_dense().into() };
        Oriented { stored: Arc::new((matrix, Default::default())), transposed }
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        let (rows, cols) = self.stored.0.shape();
        if self.transposed { (cols, rows) } else { (rows, cols) }
    }

    /// A spread matrix, and whether it is to be transposed.
    pub fn as_spread(&self) -> Option<(&Spread, bool)> {
        Some((self.stored.0.as_spread()?, self.transposed))
    }

    /// For one that is not spread.
    pub fn by_rows(&self) -> &Dense {
        let (matrix, copies) = &*self.stored;
        let copy = || if self.transposed { matrix.to_dense().transpose() } else { matrix.to_dense() };
        copies[usize::from(self.transposed)].get_or_init(copy)
    }

    pub fn is_same(&self, other: &Oriented) -> bool {
        Arc::ptr_eq(&self.stored, &other.stored) && self.transposed == other.transposed
    }

    fn apply(&self, transposed: bool, x: &[f64], out: &mut [f64]) {
        self.stored.0.apply(Signed, transposed != self.transposed, x, out);
    }
}

/// `A V`.
#[derive(Clone)]
pub struct DenseMap {
    pub matrix: Oriented,
    /// `V`, with a row for each column of the matrix.
    pub argument: Csr,
    /// Its rows among all the images.
    pub images: Range<usize>,
}

/// `Bᵀ G + Gᵀ B + Gᵀ W G`.
#[derive(Clone)]
pub struct DenseTerms {
    pub maps: Vec<DenseMap>,
    /// `B`, with a row for each image.
    pub cross: Csr,
    /// The lower triangle of `W`.
    pub inner: Csr,
}

#[derive(Clone)]
pub struct Factored {
    /// The lower triangle of `S`, with every diagonal entry stored.
    pub sparse: Csr,
    pub dense: DenseTerms,
}

impl Factored {
    /// From the lower triangle over `size` unknowns followed by the images of the `maps`.
    pub fn split(mut lower: Csr, size: usize, maps: Vec<DenseMap>) -> Self {
        let (mut cross, mut inner) = (Csr::new(size), Csr::new(lower.rows() - size));
        for i in size..lower.rows() {
            lower
                .entries(i)
                .for_each(|(j, value)| if j < size { cross.push(j, value) } else { inner.push(j - size, value) });
            cross.end_row();
            inner.end_row();
        }
        lower.truncate(size, size);
        Factored { sparse: lower, dense: DenseTerms { maps, cross, inner } }
    }
}

impl From<Csr> for Factored {
    fn from(sparse: Csr) -> Self {
        Factored { sparse, dense: DenseTerms::none() }
    }
}

impl DenseTerms {
    pub fn none() -> Self {
        DenseTerms { maps: Vec::new(), cross: Csr::new(0), inner: Csr::new(0) }
    }

    pub fn is_empty(&self) -> bool {
        self.maps.is_empty()
    }

    pub fn image_count(&self) -> usize {
        self.inner.rows()
    }

    /// The cost of [`apply`](Self::apply), in sparse multiply-adds.
    pub fn product_work(&self) -> f64 {
        self.maps.iter().map(|map| 2.0 * super::PASS_RATE * (map.images.len() * map.argument.rows()) as f64).sum()
    }

    /// `G z`.
    pub fn images(&self, z: &[f64]) -> Vec<f64> {
        let mut images = vec![0.0; self.image_count()];
        for map in &self.maps {
            let mut argument = vec![0.0; map.argument.rows()];
            map.argument.apply(z, &mut argument);
            map.matrix.apply(false, &argument, &mut images[map.images.clone()]);
        }
        images
    }

    /// `out += Gᵀ weights`.
    pub fn pull_back(&self, weights: &[f64], out: &mut [f64]) {
        for map in &self.maps {
            let mut argument = vec![0.0; map.argument.rows()];
            map.matrix.apply(true, &weights[map.images.clone()], &mut argument);
            map.argument.apply_transposed(&argument, out);
        }
    }

    /// Adds the product with `z` to `out`.
    pub fn apply(&self, z: &[f64], out: &mut [f64]) {
        let (images, mut weights) = (self.images(z), vec![0.0; self.image_count()]);
        self.cross.apply_transposed(&images, out);
        self.cross.apply(z, &mut weights);
        self.inner.apply_mirrored(&images, &mut weights);
        self.pull_back(&weights, out);
    }

    /// Measures each unknown in its unit. A unit of 0 cuts its unknown loose.
    pub fn scale(&mut self, units: &[f64]) {
        for matrix in self.maps.iter_mut().map(|map| &mut map.argument).chain([&mut self.cross]) {
            matrix.values.iter_mut().zip(&matrix.indices).for_each(|(value, &j)| *value *= units[j as usize]);
        }
    }

    /// Transposes each map that has far fewer rows than columns, so that products are summed over its long side.
    /// `Bᵀ A V` then reads `Vᵀ Aᵀ B`. A diagonal `W` first becomes part of `B`, through a new unknown `√|w| u` for
    /// each of its entries. Those are numbered from `size`, and their diagonal entries are given too.
    pub fn with_short_sides(self, size: usize) -> (DenseTerms, Vec<f64>) {
        let mut is_joined = vec![false; self.image_count()];
        self.inner
            .triplets()
            .filter(|(i, j, _)| i != j)
            .for_each(|(i, j, _)| (is_joined[i], is_joined[j]) = (true, true));
        let is_wide = |map: &DenseMap| {
            2 * map.images.len() <= map.argument.rows() && !is_joined[map.images.clone()].contains(&true)
        };
        if !self.maps.iter().any(is_wide) {
            return (self, Vec::new());
        }
        let (mut turned, mut diagonal, mut places) = (DenseTerms::none(), Vec::new(), Vec::new());
        for map in &self.maps {
            let first = turned.image_count();
            places.extend(first..first + map.images.len());
            if !is_wide(map) {
                for i in map.images.clone() {
                    turned.cross.copy_row(&self.cross, i);
                    self.inner.entries(i).for_each(|(j, weight)| turned.inner.push(places[j], weight));
                    turned.inner.end_row();
                }
                turned.maps.push(DenseMap { images: first..turned.image_count(), ..map.clone() });
                continue;
            }
            let mut argument = Csr::new(size);
            for i in map.images.clone() {
                self.cross.entries(i).for_each(|(j, value)| argument.push(j, value));
                for (_, weight) in self.inner.entries(i) {
                    argument.push(size + diagonal.len(), weight.abs().sqrt());
                    diagonal.push(-weight.signum());
                }
                argument.end_row();
            }
            for j in 0..map.argument.rows() {
                turned.cross.copy_row(&map.argument, j);
                turned.inner.end_row();
            }
            let matrix = Oriented { transposed: !map.matrix.transposed, ..map.matrix.clone() };
            turned.maps.push(DenseMap { matrix, argument, images: first..turned.image_count() });
        }
        (turned, diagonal)
    }
}
