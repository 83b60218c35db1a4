//! All that the engine can ask of a problem.

use super::structure::{PlayerId, Structure};
use crate::atoms::Growth;
use crate::linalg::factored::Factored;
use crate::linalg::wide::{Wide, WideLower};
use crate::linalg::{Budget, Csr, TooLarge, Weighting};

/// h or k as `constant + Σ curvature z² / 2 + slope z` over one player's entries.
pub struct SeparableTerms {
    pub constant: f64,
    pub curvatures: Vec<f64>,
    pub slopes: Vec<f64>,
}

/// `g(x)[i] = factors[i] x[columns[i]] + offsets[i]`, with no column twice.
pub struct EntrywiseCoupling {
    pub columns: Vec<u32>,
    pub factors: Vec<f64>,
    pub offsets: Vec<f64>,
}

/// The model as its author wrote it, at a point.
pub struct Audit {
    pub objective: f64,
    pub violations: Vec<Violation>,
}

/// By how much one row of a constraint is missed.
pub struct Violation {
    /// The entry of the point that prices the row.
    pub multiplier: usize,
    pub amount: f64,
    /// The size of the row's sides.
    pub size: f64,
}

pub trait Problem: Send {
    fn structure(&self) -> &Structure;

    /// Fills an image from the x at its front.
    fn lift(&mut self, image: &mut [f64]);

    /// h, Φ and k.
    fn values(&mut self, image: &[f64], y: &[f64]) -> [f64; 3];

    /// Writes ∇h.
    fn smooth_gradient(&mut self, image: &[f64], out: &mut [f64]);

    /// Writes ∇h from x alone, if that takes one reading of the data where an image and its gradient take two.
    fn smooth_gradient_in_one_pass(&mut self, _x: &[f64], _out: &mut [f64]) -> bool {
        false
    }

    /// Writes the gradient of Φ in y, which is g(x) where Φ is linear in y.
    fn coupling(&mut self, image: &[f64], y: &[f64], out: &mut [f64]);

    /// Writes g(x), for a Φ that is linear in y, without an image.
    fn coupling_at(&mut self, x: &[f64], out: &mut [f64]) {
        let mut image = x.to_vec();
        image.resize(self.structure().image_len, 0.0);
        self.lift(&mut image);
        self.coupling(&image, &vec![0.0; out.len()], out);
    }

    /// Adds the gradient of Φ in x. Where Φ is bilinear, the image is not read.
    fn add_coupling_gradient(&mut self, image: &[f64], y: &[f64], out: &mut [f64]);

    fn subtract_k_gradient(&mut self, y: &[f64], out: &mut [f64]);

    /// Writes the gradient in x and y of `h + Φ - k`, with `penalties` also of the smooth terms of f and H*, and makes
    /// that function at this point the subject of the second derivatives.
    fn expand_at(&mut self, point: &[f64], penalties: bool, gradient: &mut [f64]);

    /// As [`expand_at`](Self::expand_at) in wide arithmetic. Gives that function's value and its gradient.
    fn expand_precisely(&mut self, point: &[Wide], penalties: bool) -> (f64, Vec<Wide>);

    /// The sum of the magnitudes of the terms of each entry of the gradient.
    fn gradient_terms(&mut self) -> Vec<f64>;

    /// For each entry of g, the sum of the magnitudes of the constants that are added up in it.
    fn constant_terms(&self) -> Vec<f64> {
        vec![0.0; self.structure().sizes().1]
    }

    /// For a bilinear problem with a graph: the product of the Jacobian of g with a direction in x.
    fn coupling_product(&mut self, _weighting: Weighting, _direction: &[f64]) -> Vec<f64> {
        vec![f64::NAN; self.structure().sizes().1]
    }

    /// Frees the buffers that the next calls can make again.
    fn release(&mut self) {}

    /// The product of the Hessian with `sizes`, with every term counted by its magnitude.
    fn magnitude_product(&mut self, sizes: &[f64]) -> Vec<f64>;

    /// For each entry, the first entry of its part of the model. Nothing joins one part to another but a sum.
    fn parts(&mut self) -> Vec<u32> {
        let (n, m) = self.structure().sizes();
        vec![0; n + m]
    }

    /// Whether the Hessian is the same everywhere.
    fn is_quadratic(&self) -> bool;

    /// The lower triangle of the Hessian, with every diagonal entry stored.
    fn hessian(&mut self, budget: &mut Budget) -> Result<Csr, TooLarge>;

    /// The same with its dense data left as factors.
    fn factored_hessian(&mut self, budget: &mut Budget) -> Result<Factored, TooLarge> {
        self.hessian(budget).map(Factored::from)
    }

    /// About the magnitudes of the Hessian's diagonal, from one pass over the data. Zeros if they are not known.
    fn curvatures(&mut self) -> Vec<f64> {
        vec![0.0; self.structure().entries(PlayerId::Y).end]
    }

    /// About the product of `weights` with the squares of the Hessian's entries that join x to y.
    fn coupling_squares(&mut self, weights: &[f64]) -> Vec<f64> {
        vec![0.0; weights.len()]
    }

    /// The Hessian in wide arithmetic, where the problem can give it.
    fn precise_hessian(&mut self, _budget: &mut Budget) -> Result<WideLower, TooLarge> {
        Err(TooLarge)
    }

    fn add_hessian_product(&mut self, direction: &[f64], out: &mut [f64]);

    /// How often the data has been read so far.
    fn passes(&self) -> f64;

    /// Given where the engine sees a rewritten model. With `remainders`, it is evaluated in wide arithmetic.
    fn audit(&mut self, _point: &[f64], _remainders: &[f64]) -> Option<Audit> {
        None
    }

    /// A number that h is never under.
    fn least_h(&self) -> f64 {
        f64::NEG_INFINITY
    }

    /// h, or k for y, if no entry meets another in it and it is at most quadratic.
    fn separable_terms(&self, _player: PlayerId) -> Option<SeparableTerms> {
        None
    }

    fn entrywise_coupling(&self) -> Option<EntrywiseCoupling> {
        None
    }

    /// The problem in the entries that `move`, with the others held as in `point` and their data left out.
    fn restricted(&mut self, _moves: &[bool], _point: &[f64]) -> Option<Box<dyn Problem>> {
        None
    }

    /// The problem `min x max d: <g(x), d> - H*(d)` over the directions d, of size about `units`, in which y can go
    /// on for ever with the objective linear in it. For x, the same with the players swapped.
    fn rays(&self, _player: PlayerId, _units: &[f64]) -> Option<Box<dyn Problem>> {
        None
    }

    /// How h and each entry of g grow from a point along a `ray` of x.
    fn growth(&self, _point: &[f64], _ray: &[f64]) -> Option<(Growth, Vec<Growth>)> {
        None
    }
}
