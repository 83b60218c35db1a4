//! What the engine asks of `min x max y: f(x) + h(x) + Φ(x, y) - k(y) - H*(y)`.
//!
//! An *image* is x followed by affine functions of x that are costly to compute. Since they are affine, a weighted
//! mean of images is the image of that mean, and needs no pass over the data.

use crate::linalg::factored::Factored;
use crate::linalg::wide::{Wide, WideLower};
use crate::linalg::{Budget, Csr, TooLarge, Weighting};
use crate::prox::{Block, Player, Set};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlayerId {
    X,
    Y,
}

impl PlayerId {
    pub fn other(self) -> PlayerId {
        if self == PlayerId::X { PlayerId::Y } else { PlayerId::X }
    }
}

#[derive(Clone, Debug)]
pub struct Structure {
    /// f and H*.
    pub players: [Player; 2],
    pub image_len: usize,
    /// How much of an image the gradient of Φ in x reads.
    pub coupled_len: usize,
    /// Φ is `<g(x), y>` with g affine.
    pub bilinear: bool,
    /// Φ is `<g(x), y>`.
    pub linear_in_dual: bool,
    pub has_k: bool,
    /// The problem has a graph, and so the methods that read one.
    pub is_compiled: bool,
    /// Some data varies little beside its size, so a nearly flat direction is likely.
    pub has_offsets: bool,
    /// The entries of its dense and of its sparse matrices.
    pub dense_entries: f64,
    pub sparse_entries: f64,
    /// The cost of the derivatives in one iteration, in sparse multiply-adds.
    pub work: f64,
}

impl Structure {
    /// The lengths of x and y.
    pub fn sizes(&self) -> (usize, usize) {
        (self.players[0].len(), self.players[1].len())
    }

    /// A player's entries in a point, which holds x and then y.
    pub fn entries(&self, player: PlayerId) -> Range<usize> {
        let (n, m) = self.sizes();
        if player == PlayerId::X { 0..n } else { n..n + m }
    }

    pub fn player(&self, player: PlayerId) -> &Player {
        &self.players[player as usize]
    }

    /// The cost of one iteration with its proximal maps, in sparse multiply-adds.
    pub fn iteration_work(&self) -> f64 {
        let ((n, m), [f, conjugate]) = (self.sizes(), &self.players);
        self.work + 4.0 * (n + m) as f64 + 1.5 * (f.work() + conjugate.work())
    }

    /// The order of its largest semidefinite block, or 0.
    pub fn largest_matrix(&self) -> usize {
        let blocks = self.players.iter().flat_map(|player| &player.blocks);
        blocks.filter_map(|block| block.set.psd_order()).max().unwrap_or(0)
    }

    /// Whether an iteration is costly, and mostly for projections onto semidefinite cones.
    pub fn has_costly_cones(&self) -> bool {
        /// Below this, some tenths of a millisecond, no time is worth saving.
        const COSTLY: f64 = 1e5;
        const MOST: f64 = 0.25;
        let blocks = self.players.iter().flat_map(|player| &player.blocks);
        let work: f64 = blocks.filter(|block| matches!(block.set, Set::Psd(_))).map(Block::work).sum();
        work >= COSTLY.max(MOST * self.iteration_work())
    }

    pub fn has_exponential_cone(&self) -> bool {
        self.players.iter().flat_map(|player| &player.blocks).any(|block| matches!(block.set, Set::Exponential(_)))
    }

    pub fn has_curved_cone(&self) -> bool {
        self.players.iter().flat_map(|player| &player.blocks).any(Block::is_plain_cone)
    }

    /// The blocks of x and then those of y, over the whole point.
    pub fn both_players(&self) -> Player {
        self.players[0].followed_by(&self.players[1])
    }
}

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
    /// on for ever with the objective linear in it. With `of_primal`, the same with the players swapped.
    fn rays(&self, _of_primal: bool, _units: &[f64]) -> Option<Box<dyn Problem>> {
        None
    }
}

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
