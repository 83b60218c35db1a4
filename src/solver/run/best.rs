//! Which of two points a user would call the better. Relative residuals cannot tell until they are small: at a start of 0
//! they may be less than at any point of the next thousand iterations.

use crate::linalg::vector::{dot, mapped, sums};
use crate::prox::{Block, Player};
use crate::solver::judge::{Residuals, linear_gain};
use crate::solver::problem::{Evaluation, Structure};

/// A violation counts at this multiple of its price, which makes the penalty exact if the price is about right.
const PENALTY: f64 = 2.0;

#[derive(Clone)]
pub struct Candidate {
    pub at: Evaluation,
    pub residuals: Residuals,
    standing: Standing,
}

/// What a point achieves.
#[derive(Clone, Copy, Default)]
struct Standing {
    /// The objective once y has answered as well as the slopes allow: what x can guarantee.
    upper: f64,
    /// What y can guarantee, if it is a player of the model as written.
    lower: f64,
    /// The lengths of the rows' violations and of their multipliers, in units.
    violation: f64,
    price: f64,
}

impl Candidate {
    /// One that any other is better than.
    pub fn unchecked(point: Vec<f64>) -> Candidate {
        let at = Evaluation { point, ..Evaluation::default() };
        Candidate { at, residuals: Residuals::UNKNOWN, standing: Standing::default() }
    }

    pub fn new(structure: &Structure, units: &[f64], at: Evaluation, residuals: Residuals) -> Candidate {
        let standing = Standing::at(&structure.both_players(), structure.sizes().0, units, &at);
        Candidate { at, residuals, standing }
    }

    /// The objectives decide, with the violations at their prices, unless they differ by less than `margin`.
    pub fn is_better_than(&self, other: &Candidate, margin: f64) -> bool {
        let (error, others_error) = (self.residuals.error(), other.residuals.error());
        if !(error.is_finite() && others_error.is_finite()) {
            return error.is_finite();
        }
        let (own, others) = (self.standing, other.standing);
        let gains = [others.upper - own.upper, own.lower - others.lower].into_iter().filter(|gain| gain.is_finite());
        let of_rows = PENALTY * own.price.max(others.price) * (others.violation - own.violation);
        match gains.reduce(|a, b| a + b).map(|gain| gain + of_rows) {
            Some(gain) if gain.abs() > margin => gain > 0.0,
            _ => error <= others_error,
        }
    }
}

impl Standing {
    /// `n` is the length of x.
    fn at(both: &Player, n: usize, units: &[f64], at: &Evaluation) -> Standing {
        let (mut gains, mut squares) = ([0.0; 2], [0.0; 2]);
        let is_game = both.blocks.iter().any(|block| block.range.start >= n && !block.multiplier && !block.is_added);
        for block in &both.blocks {
            let (side, range) = (usize::from(block.range.start >= n), block.range.clone());
            if block.multiplier {
                gains[side] += dot(&at.slope[range.clone()], &at.point[range.clone()]);
                let [violation, price] = squared_lengths(block, &units[range], at);
                squares = [squares[0] + violation, squares[1] + price];
            } else if side == 1 || is_game {
                gains[side] += linear_gain(std::slice::from_ref(block), at, &|_| 0.0, &|i| units[i] * units[i]);
            }
        }
        let lower = if is_game { at.value - gains[0] } else { f64::NAN };
        Standing { upper: at.value + gains[1], lower, violation: squares[0].sqrt(), price: squares[1].sqrt() }
    }
}

/// Of a block of multipliers' violations, and of the multipliers themselves.
fn squared_lengths(block: &Block, units: &[f64], at: &Evaluation) -> [f64; 2] {
    let [point, slope] = [&at.point, &at.slope].map(|all| &all[block.range.clone()]);
    let metric = mapped(units, |unit| unit * unit);
    let mut push: Vec<f64> = slope.iter().zip(&metric).map(|(slope, metric)| -slope * metric).collect();
    block.set.rays(point.len(), |_| f64::INFINITY).project(&mut push, &metric);
    sums([&push, point, &metric], |[push, y, metric]| [push * push / metric, y * y / metric])
}
