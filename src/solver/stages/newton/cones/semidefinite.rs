//! The cone of semidefinite matrices, [packed]. Its scaling is a matrix `G` with `Gᵀ P G = Λ = G⁻¹ Q G⁻ᵀ` for a diagonal
//! `Λ`, and `Θ` takes a matrix `V` to `W V W` with `W = G Gᵀ`.

use super::cone::{Change, Cone, Half, Work};
use super::schur::{Scaling, Schur};
use crate::linalg::decompositions::eigen::Decomposer;
use crate::linalg::decompositions::spectrum::Extremes;
use crate::linalg::products::{add_in_halves, add_lower_product};
use crate::linalg::vector::{axpy, dot, scale};
use crate::linalg::{Csr, packed};
use faer::{Mat, MatRef};

/// Above this order, a step length is estimated by so many of Lanczos' steps.
const LARGEST_EXACT_STEP: usize = 40;
const LANCZOS_STEPS: usize = 24;
/// A factorisation then proves the estimate, with the first of these margins that is enough.
const STEP_MARGINS: [f64; 2] = [1.002, 1.05];
/// No step is taken beyond 1, so one that could be longer than the reciprocal of this needs no exact length.
const LEAST_INVERSE_STEP: f64 = 0.5;
/// Costs for each cone, for each entry and for the cube of the order, as they were measured.
const WORK_PER_CONE: Work = Work { product: 100.0, step: 4000.0 };
const WORK_PER_ENTRY: Work = Work { product: 10.0, step: 150.0 };
const WORK_PER_CUBE: Work = Work { product: 0.1, step: 1.2 };

pub struct Semidefinite {
    order: usize,
    /// Made when it is first needed, since most plans for a finish are never run.
    space: Option<Box<Space>>,
    schur: Schur,
}

struct Space {
    g: Mat<f64>,
    lambda: Vec<f64>,
    /// The direction, scaled.
    lead_change: Mat<f64>,
    follower_change: Mat<f64>,
    scratch: [Mat<f64>; 2],
    eigenvalues: Vec<f64>,
    decomposer: Decomposer,
}

fn multiply(out: &mut Mat<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    out.fill(0.0);
    add_in_halves(out.as_mut(), 1.0, left, right);
}

/// For a product that is symmetric.
fn multiply_symmetric(out: &mut Mat<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    out.fill(0.0);
    add_lower_product(out.as_mut(), 1.0, left, right);
    packed::mirror_lower(out.as_mut());
}

/// Replaces the first of two matrices `V` by `A V Aᵀ`.
fn congruence(a: MatRef<f64>, [v, scratch]: &mut [Mat<f64>; 2]) {
    multiply(scratch, a, v.as_ref());
    multiply_symmetric(v, scratch.as_ref(), a.transpose());
}

impl Semidefinite {
    pub fn new(order: usize) -> Self {
        Semidefinite { order, space: None, schur: Schur::default() }
    }

    fn space(&mut self) -> &mut Space {
        let order = self.order;
        self.space.get_or_insert_with(|| {
            let [g, lead_change, follower_change, first, second] = [(); 5].map(|()| Mat::zeros(order, order));
            let (lambda, eigenvalues, decomposer) = (vec![0.0; order], vec![0.0; order], Decomposer::new(order));
            Box::new(Space {
                g,
                lambda,
                lead_change,
                follower_change,
                scratch: [first, second],
                eigenvalues,
                decomposer,
            })
        })
    }

    /// Puts `Gᵀ V G` in the first scratch. Where no point is inside the cone, the multiple of a matrix of rank one may
    /// grow without limit. It is scaled apart from the rest, which its rounding would swamp.
    fn with_scaled(&mut self, change: Change) -> &mut Space {
        let schur = std::mem::take(&mut self.schur);
        let Space { g, scratch, eigenvalues: image, .. } = self.space();
        let weights = change.by_map.filter(|_| schur.has_few_of_rank_one());
        match weights {
            Some(weights) => schur.write_sparse_sum(weights, &mut scratch[0]),
            None => packed::unpack_into(1.0, change.entries, &mut scratch[0]),
        }
        congruence(g.transpose(), scratch);
        for (weight, factor) in weights.into_iter().flat_map(|weights| schur.of_rank_one(weights)) {
            image.iter_mut().enumerate().for_each(|(j, entry)| *entry = dot(g.col_as_slice(j), factor));
            (0..image.len()).for_each(|j| axpy(scratch[0].col_as_slice_mut(j), weight * image[j], image));
        }
        self.schur = schur;
        self.space()
    }
}

impl Space {
    /// Of the matrix in the first scratch.
    fn least_eigenvalue(&mut self) -> f64 {
        let is_finite = self.decomposer.eigen(self.scratch[0].as_ref(), &mut self.eigenvalues, None);
        if is_finite { self.eigenvalues[0] } else { f64::NEG_INFINITY }
    }

    /// The reciprocal of the longest step from the identity along the matrix in the first scratch.
    fn inverse_step_length(&mut self) -> f64 {
        let order = self.lambda.len();
        if order > LARGEST_EXACT_STEP {
            let [change, shifted] = &mut self.scratch;
            let product =
                |v: &[f64], out: &mut [f64]| (0..order).for_each(|j| out[j] += dot(change.col_as_slice(j), v));
            let estimate = (-Extremes::of(order, LANCZOS_STEPS, product).lowest).max(LEAST_INVERSE_STEP);
            for bound in STEP_MARGINS.map(|margin| margin * estimate) {
                shifted.copy_from(&*change);
                (0..order).for_each(|i| shifted[(i, i)] += bound);
                if self.decomposer.cholesky(shifted.as_mut()) {
                    return bound;
                }
            }
        }
        -self.least_eigenvalue()
    }
}

impl Cone for Semidefinite {
    fn degree(&self) -> usize {
        self.order
    }

    fn add_identity(&self, weight: f64, point: &mut [f64]) {
        (0..self.order).for_each(|i| point[packed::index(i, i)] += weight);
    }

    fn depth(&mut self, _: Half, point: &[f64]) -> f64 {
        let space = self.space();
        packed::unpack_into(1.0, point, &mut space.scratch[0]);
        space.least_eigenvalue()
    }

    fn centre(&mut self, point: &[f64], mu: f64, out: &mut [f64]) {
        let Space { scratch: [matrix, vectors], eigenvalues, decomposer, .. } = self.space();
        packed::unpack_into(1.0, point, matrix);
        out.fill(if decomposer.eigen(matrix.as_ref(), eigenvalues, Some(vectors.as_mut())) { 0.0 } else { f64::NAN });
        for (j, value) in eigenvalues.iter().enumerate() {
            scale(vectors.col_as_slice_mut(j), value.sqrt().recip());
        }
        multiply_symmetric(matrix, vectors.as_ref(), vectors.transpose());
        packed::add_upper(mu, matrix, out);
    }

    /// With `P = R Rᵀ`, `Q = L Lᵀ` and `(RᵀL)ᵀ(RᵀL) = U Λ² Uᵀ`, the scaling is `G = L U Λ^(-1/2)`.
    fn scale(&mut self, lead: &[f64], follower: &[f64]) -> bool {
        let Space { g, lambda, scratch: [r, l], lead_change: u, decomposer, .. } = self.space();
        packed::unpack_into(1.0, lead, r);
        packed::unpack_into(1.0, follower, l);
        if !decomposer.cholesky(r.as_mut()) || !decomposer.cholesky(l.as_mut()) {
            return false;
        }
        multiply(g, r.transpose(), l.as_ref());
        multiply_symmetric(r, g.transpose(), g.as_ref());
        if !decomposer.eigen(r.as_ref(), lambda, Some(u.as_mut())) || lambda[0] <= 0.0 {
            return false;
        }
        multiply(g, l.as_ref(), u.as_ref());
        for (j, value) in lambda.iter_mut().enumerate() {
            *value = value.sqrt();
            scale(g.col_as_slice_mut(j), value.sqrt().recip());
        }
        true
    }

    fn aim(&mut self, mu: f64, corrects: bool, follower_change: &mut [f64]) {
        let Space { g, lambda, lead_change: a, follower_change: b, scratch, .. } = self.space();
        if corrects {
            let product = &mut scratch[0];
            multiply(product, a.as_ref(), b.as_ref());
            for j in 0..lambda.len() {
                let (own, column) = (product.col_as_slice(j), b.col_as_slice_mut(j));
                (0..lambda.len()).for_each(|i| column[i] = -(own[i] + product[(j, i)]) / (lambda[i] + lambda[j]));
            }
        } else {
            b.fill(0.0);
        }
        lambda.iter().enumerate().for_each(|(i, value)| b[(i, i)] += mu / value - value);
        a.fill(0.0);
        scratch[0].copy_from(&*b);
        congruence(g.as_ref(), scratch);
        follower_change.fill(0.0);
        packed::add_upper(1.0, &scratch[0], follower_change);
    }

    fn follow(&mut self, lead_change: Change, follower_change: &mut [f64]) {
        let space = self.with_scaled(lead_change);
        space.lead_change += &space.scratch[0];
        space.follower_change -= &space.scratch[0];
        congruence(space.g.as_ref(), &mut space.scratch);
        packed::add_upper(-1.0, &space.scratch[0], follower_change);
    }

    fn inverse_step_lengths(&mut self, _: [f64; 2]) -> [f64; 2] {
        let space = self.space();
        let roots: Vec<f64> = space.lambda.iter().map(|value| value.sqrt().recip()).collect();
        let mut along = |change: fn(&Space) -> &Mat<f64>| {
            let mut relative = std::mem::replace(&mut space.scratch[0], Mat::new());
            for (j, root) in roots.iter().enumerate() {
                let entries = change(space).col_as_slice(j).iter().zip(&roots);
                relative
                    .col_as_slice_mut(j)
                    .iter_mut()
                    .zip(entries)
                    .for_each(|(out, (entry, own))| *out = entry * own * root);
            }
            space.scratch[0] = relative;
            space.inverse_step_length()
        };
        [along(|space| &space.lead_change), along(|space| &space.follower_change)]
    }

    fn add_hessian_product(&mut self, vector: Change, out: &mut [f64]) {
        let Space { g, scratch, .. } = self.with_scaled(vector);
        congruence(g.as_ref(), scratch);
        packed::add_upper(1.0, &scratch[0], out);
    }

    fn hessian_entries(&self, rows: usize) -> f64 {
        0.5 * rows as f64 * (rows + 1) as f64
    }

    fn plan_hessian(&mut self, map: &Csr) -> Vec<(u32, u32)> {
        self.schur = Schur::new(self.order, map);
        self.schur.places()
    }

    fn write_hessian(&mut self, out: &mut [f64]) {
        let Some(Space { g, scratch: [w, _], .. }) = self.space.as_deref_mut() else { return };
        multiply_symmetric(w, g.as_ref(), g.transpose());
        self.schur.form(Scaling { g, w }, out);
    }

    fn takes_any_map(&self) -> bool {
        true
    }

    fn work(&self) -> Work {
        let (len, cube) = (packed::len(self.order) as f64, (self.order as f64).powi(3));
        Work {
            product: WORK_PER_CONE.product + WORK_PER_ENTRY.product * len + WORK_PER_CUBE.product * cube,
            step: WORK_PER_CONE.step + WORK_PER_ENTRY.step * len + WORK_PER_CUBE.step * cube + self.schur.work(),
        }
    }
}
