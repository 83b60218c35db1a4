//! The second-order cone, whose first entry is at least the norm of the rest. Its scaling `W` is a multiple of a
//! hyperbolic rotation, with `W⁻¹ p = λ = W q` and `Θ = W⁻²`.

use super::cone::{Change, Cone, Half, Work};
use crate::linalg::vector::{axpy, dot, norm};
use crate::linalg::{Csr, packed};

/// A longer cone's Hessian is written as a diagonal and two outer products, each with an unknown of its own.
const LONGEST_DENSE: usize = 6;
/// Costs for each cone and for each entry, as they were measured.
const WORK_PER_CONE: Work = Work { product: 30.0, step: 400.0 };
const WORK_PER_ENTRY: Work = Work { product: 6.0, step: 60.0 };

pub struct Lorentz {
    /// `W` is `size` times the rotation that takes the identity to `axis`.
    size: f64,
    axis: Vec<f64>,
    lambda: Vec<f64>,
    /// The direction, scaled.
    lead_change: Vec<f64>,
    follower_change: Vec<f64>,
    scratch: Vec<f64>,
    /// For each unknown, the entry that it moves and by how much.
    map: Vec<(usize, f64)>,
}

/// `√(v₀² − ||v₁||²)`, without cancellation in the squares.
fn hyperbolic_norm(v: &[f64]) -> f64 {
    let tail = norm(&v[1..]);
    ((v[0] - tail) * (v[0] + tail)).sqrt()
}

/// Adds `factor` times the inverse of the rotation to `axis`, applied to `v`.
fn add_turned_back(axis: &[f64], factor: f64, v: &[f64], out: &mut [f64]) {
    let along = dot(&axis[1..], &v[1..]);
    let shift = along / (1.0 + axis[0]) - v[0];
    out[0] += factor * (axis[0] * v[0] - along);
    (1..v.len()).for_each(|i| out[i] += factor * (v[i] + shift * axis[i]));
}

impl Lorentz {
    pub fn new(len: usize) -> Self {
        let [axis, lambda, lead_change, follower_change, scratch] = [(); 5].map(|()| vec![0.0; len]);
        Lorentz { size: 1.0, axis, lambda, lead_change, follower_change, scratch, map: Vec::new() }
    }

    fn is_expanded(&self) -> bool {
        self.axis.len() > LONGEST_DENSE
    }

    /// Puts `W⁻¹ v` in the scratch.
    fn scale_down(&mut self, v: &[f64]) {
        self.scratch.fill(0.0);
        add_turned_back(&self.axis, self.size.recip(), v, &mut self.scratch);
    }

    /// `Θ = (I + up upᵀ − down downᵀ) / size²`, where these are the eigenvectors in the plane of the rotation.
    fn write_expanded(&self, out: &mut [f64]) {
        let tail = norm(&self.axis[1..]);
        let stretch = (self.axis[0] + tail).powi(2);
        let (diagonal, columns) = out.split_at_mut(self.map.len());
        diagonal.iter_mut().zip(&self.map).for_each(|(out, (_, factor))| *out = (factor / self.size).powi(2));
        let products = [(-1.0, stretch - 1.0, -1.0), (1.0, 1.0 - 1.0 / stretch, 1.0)];
        for (column, (way, weight, pivot)) in columns.chunks_mut(self.map.len() + 1).zip(products) {
            let length = (0.5 * weight.max(0.0)).sqrt() / self.size;
            let entry = |k: usize| if k == 0 { 1.0 } else { way * self.axis[k] / tail.max(f64::MIN_POSITIVE) };
            column.iter_mut().zip(&self.map).for_each(|(out, &(k, factor))| *out = factor * length * entry(k));
            column[self.map.len()] = pivot;
        }
    }
}

impl Cone for Lorentz {
    fn degree(&self) -> usize {
        1
    }

    fn add_identity(&self, weight: f64, point: &mut [f64]) {
        point[0] += weight;
    }

    fn depth(&mut self, _: Half, point: &[f64]) -> f64 {
        point[0] - norm(&point[1..])
    }

    fn centre(&mut self, point: &[f64], mu: f64, out: &mut [f64]) {
        let factor = mu / hyperbolic_norm(point).powi(2);
        out.iter_mut().zip(point).for_each(|(out, value)| *out = -factor * value);
        out[0] = -out[0];
    }

    fn scale(&mut self, lead: &[f64], follower: &[f64]) -> bool {
        let (p, q) = (hyperbolic_norm(lead), hyperbolic_norm(follower));
        let twice_gamma = (2.0 + 2.0 * dot(lead, follower) / (p * q)).sqrt();
        let mirrored = |i: usize| if i == 0 { follower[i] } else { -follower[i] };
        (0..lead.len()).for_each(|i| self.axis[i] = (lead[i] / p + mirrored(i) / q) / twice_gamma);
        self.size = (p / q).sqrt();
        // This form of `W⁻¹ p` has no cancellation.
        let (gamma, p0, q0, root) = (0.5 * twice_gamma, lead[0] / p, follower[0] / q, (p * q).sqrt());
        let entry = |i: usize| ((gamma + q0) * lead[i] / p + (gamma + p0) * follower[i] / q) / (p0 + q0 + twice_gamma);
        (1..lead.len()).for_each(|i| self.lambda[i] = root * entry(i));
        self.lambda[0] = root * gamma;
        lead[0] > 0.0 && follower[0] > 0.0 && hyperbolic_norm(&self.lambda) > 0.0
    }

    fn aim(&mut self, mu: f64, corrects: bool, follower_change: &mut [f64]) {
        let Lorentz { lambda, lead_change: a, follower_change: b, scratch: wanted, .. } = self;
        wanted.fill(0.0);
        if corrects {
            (1..lambda.len()).for_each(|i| wanted[i] = -(a[0] * b[i] + b[0] * a[i]));
            wanted[0] = -dot(a, b);
        }
        wanted[0] += mu;
        // The quotient of that by λ, less λ.
        let head = (lambda[0] * wanted[0] - dot(&lambda[1..], &wanted[1..])) / hyperbolic_norm(lambda).powi(2);
        b[0] = head - lambda[0];
        (1..lambda.len()).for_each(|i| b[i] = (wanted[i] - head * lambda[i]) / lambda[0] - lambda[i]);
        a.fill(0.0);
        follower_change.fill(0.0);
        add_turned_back(&self.axis, self.size.recip(), &self.follower_change, follower_change);
    }

    fn follow(&mut self, lead_change: Change, follower_change: &mut [f64]) {
        self.scale_down(lead_change.entries);
        axpy(&mut self.lead_change, 1.0, &self.scratch);
        axpy(&mut self.follower_change, -1.0, &self.scratch);
        add_turned_back(&self.axis, -self.size.recip(), &self.scratch, follower_change);
    }

    fn inverse_step_lengths(&mut self, _: [f64; 2]) -> [f64; 2] {
        let (length, lambda) = (hyperbolic_norm(&self.lambda), &self.lambda);
        // Each change is turned so that λ becomes the identity.
        [&self.lead_change, &self.follower_change].map(|change| {
            let along = dot(&lambda[1..], &change[1..]) / length;
            let shift = (along / (1.0 + lambda[0] / length) - change[0]) / length;
            let squared_tail: f64 = (1..lambda.len()).map(|i| (change[i] + shift * lambda[i]).powi(2)).sum();
            (squared_tail.sqrt() - (lambda[0] / length * change[0] - along)) / length
        })
    }

    fn add_hessian_product(&mut self, vector: Change, out: &mut [f64]) {
        self.scale_down(vector.entries);
        add_turned_back(&self.axis, self.size.recip(), &self.scratch, out);
    }

    fn hessian_entries(&self, rows: usize) -> f64 {
        (if self.is_expanded() { 3 * rows + 2 } else { packed::len(rows) }) as f64
    }

    fn plan_hessian(&mut self, map: &Csr) -> Vec<(u32, u32)> {
        self.map = map.triplets().map(|(_, entry, factor)| (entry, factor)).collect();
        let rows = map.rows() as u32;
        if !self.is_expanded() {
            return packed::places(map.rows()).map(|(i, j)| (i as u32, j as u32)).collect();
        }
        let column = |extra: u32| (0..rows).chain([extra]).map(move |i| (extra, i));
        (0..rows).map(|i| (i, i)).chain(column(rows)).chain(column(rows + 1)).collect()
    }

    fn write_hessian(&mut self, out: &mut [f64]) {
        if self.is_expanded() {
            return self.write_expanded(out);
        }
        let mirror = |k: usize| if k == 0 { 1.0 } else { -1.0 };
        for (out, (i, j)) in out.iter_mut().zip(packed::places(self.map.len())) {
            let ((a, of_a), (b, of_b)) = (self.map[i], self.map[j]);
            let entry = 2.0 * mirror(a) * self.axis[a] * mirror(b) * self.axis[b] - f64::from(a == b) * mirror(a);
            *out = of_a * of_b * entry / (self.size * self.size);
        }
    }

    fn takes_any_map(&self) -> bool {
        false
    }

    fn work(&self) -> Work {
        let len = self.axis.len() as f64;
        Work {
            product: WORK_PER_CONE.product + WORK_PER_ENTRY.product * len,
            step: WORK_PER_CONE.step + WORK_PER_ENTRY.step * len,
        }
    }
}
