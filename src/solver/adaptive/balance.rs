//! The balance √β between the players' steps, which is looked at again on each restart.

pub struct Balance {
    /// How much of a change is made.
    gain: f64,
    /// The logarithm of the last change that was asked for.
    last: f64,
}

impl Default for Balance {
    fn default() -> Self {
        Balance { gain: 1.0, last: 0.0 }
    }
}

impl Balance {
    /// Moves the weight halfway, in logarithm, to a mean of two ratios: of the players' `moves` over the epoch, and of
    /// their `residuals` at its end. Both are in units.
    pub fn next(&mut self, weight: f64, moves: [f64; 2], residuals: [f64; 2]) -> f64 {
        let (by_moves, lag) = ((moves[1] / moves[0] / weight).ln(), (residuals[0] / (weight * residuals[1])).ln());
        let mut change = 0.25 * if lag.is_finite() { by_moves - lag } else { 2.0 * by_moves };
        if !change.is_finite() {
            return weight;
        }
        // Where smooth terms dominate, the moves run away: they must not slow the player who is far behind.
        if change * lag > 0.0 && lag.abs() > std::f64::consts::LN_10 {
            change = -change;
        }
        // A rule that swings to and fro is followed less each time that it turns.
        self.gain = (self.gain * if self.last * change < 0.0 { 0.5 } else { 1.2 }).clamp(0.1, 1.0);
        self.last = change;
        (weight * (self.gain * change).exp().clamp(0.1, 10.0)).clamp(1e-12, 1e12)
    }
}
