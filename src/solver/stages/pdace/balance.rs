//! The balance √β between the players' steps, which is looked at again on each restart.

/// The players' lag is serious beyond this factor, and the weight changes by no more at once.
const MOST_CHANGE: f64 = 10.0;
/// The gain falls by the first factor when the rule turns, rises by the second when it does not, and stays above the third.
const ON_TURNING: f64 = 0.5;
const ON_KEEPING: f64 = 1.2;
const LEAST_GAIN: f64 = 0.1;
/// Beyond this weight, or its reciprocal, one player's steps are lost in rounding.
const MOST_WEIGHT: f64 = 1e12;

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
        if change * lag > 0.0 && lag.abs() > MOST_CHANGE.ln() {
            change = -change;
        }
        // A rule that swings to and fro is followed less each time that it turns.
        self.gain = (self.gain * if self.last * change < 0.0 { ON_TURNING } else { ON_KEEPING }).clamp(LEAST_GAIN, 1.0);
        self.last = change;
        (weight * (self.gain * change).exp().clamp(1.0 / MOST_CHANGE, MOST_CHANGE))
            .clamp(1.0 / MOST_WEIGHT, MOST_WEIGHT)
    }
}
