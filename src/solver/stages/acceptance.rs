//! PDAc-L's test of a step size, which the default engine uses too. With G the gradient in x and q the gradient in y,
//! the step τ⁺ that follows τ is accepted if
//!
//! ```text
//! (τ⁺τ/ξ) ‖ΔG‖² − 2τ⁺ <Δq, Δy>  ≤  0.9 r + 0.09 mean(the last five r)
//! ```
//!
//! where r is the decrease that the players' moves have earned.

const OF_THIS_STEP: f64 = 0.9;
const OF_EARLIER_STEPS: f64 = 0.09;
const REMEMBERED: usize = 5;

/// What a trial step has changed.
pub struct Trial {
    /// τ and τ⁺.
    pub steps: [f64; 2],
    /// `‖ΔG‖²`.
    pub squared_gradient_change: f64,
    /// `−<Δq, Δy>`, with x held still.
    pub dual_curvature: f64,
    /// `r`.
    pub decrease: f64,
}

pub struct AcceptanceTest {
    xi: f64,
    earlier_decreases: [f64; REMEMBERED],
}

impl AcceptanceTest {
    pub fn new(xi: f64) -> Self {
        AcceptanceTest { xi, earlier_decreases: [0.0; REMEMBERED] }
    }

    /// The left side.
    pub fn needed(&self, trial: &Trial) -> f64 {
        let [tau, next_tau] = trial.steps;
        next_tau * tau / self.xi * trial.squared_gradient_change + 2.0 * next_tau * trial.dual_curvature
    }

    /// The right side.
    pub fn allowed(&self, trial: &Trial) -> f64 {
        OF_THIS_STEP * trial.decrease
            + OF_EARLIER_STEPS * self.earlier_decreases.iter().sum::<f64>() / REMEMBERED as f64
    }

    /// Remembers the decrease of a step that was taken.
    pub fn record(&mut self, decrease: f64) {
        self.earlier_decreases.rotate_right(1);
        self.earlier_decreases[0] = decrease;
    }
}
