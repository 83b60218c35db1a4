//! A point as the first-order methods keep it, and the derivatives there.

use super::interface::Problem;
use super::structure::Structure;

#[derive(Clone, Debug)]
pub struct Iterate {
    pub image: Vec<f64>,
    pub y: Vec<f64>,
}

impl Iterate {
    /// From x and y in one vector.
    pub fn at(problem: &mut dyn Problem, point: &[f64]) -> Self {
        let structure = problem.structure();
        let mut iterate = Iterate { image: vec![0.0; structure.image_len], y: vec![0.0; structure.sizes().1] };
        iterate.move_to(problem, point);
        iterate
    }

    pub fn move_to(&mut self, problem: &mut dyn Problem, point: &[f64]) {
        let (x, y) = point.split_at(point.len() - self.y.len());
        self.image[..x.len()].copy_from_slice(x);
        self.y.copy_from_slice(y);
        problem.lift(&mut self.image);
    }

    /// Copies without allocating.
    pub fn assign(&mut self, other: &Iterate) {
        self.image.copy_from_slice(&other.image);
        self.y.copy_from_slice(&other.y);
    }

    /// Writes x and y into one vector.
    pub fn write(&self, point: &mut [f64]) {
        let (x, y) = point.split_at_mut(point.len() - self.y.len());
        x.copy_from_slice(&self.image[..x.len()]);
        y.copy_from_slice(&self.y);
    }
}

/// The derivatives of `h + Φ - k` at an iterate.
#[derive(Clone, Debug)]
pub struct Gradients {
    /// ∇h.
    pub smooth: Vec<f64>,
    /// The gradient in x, then in y.
    pub whole: Vec<f64>,
}

impl Gradients {
    pub fn zeros(structure: &Structure) -> Self {
        let (n, m) = structure.sizes();
        Gradients { smooth: vec![0.0; n], whole: vec![0.0; n + m] }
    }

    pub fn compute(&mut self, problem: &mut dyn Problem, at: &Iterate) {
        problem.smooth_gradient(&at.image, &mut self.smooth);
        self.complete(problem, at);
    }

    /// As [`compute`](Self::compute), when ∇h is already in place.
    pub fn complete(&mut self, problem: &mut dyn Problem, at: &Iterate) {
        let (in_x, in_y) = self.whole.split_at_mut(self.smooth.len());
        in_x.copy_from_slice(&self.smooth);
        problem.add_coupling_gradient(&at.image, &at.y, in_x);
        problem.coupling(&at.image, &at.y, in_y);
        problem.subtract_k_gradient(&at.y, in_y);
    }
}
