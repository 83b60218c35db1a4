//! How fast the first-order method's error falls. Only its own iterations count, not those of the other stages.

use crate::solver::judge::Residuals;

/// The worst of many entries falls by fits and starts, so it counts this much beside the gap, which falls steadily.
const WORST_ENTRY_WEIGHT: f64 = 0.1;
/// A run crawls if the last half of its iterations have gained less than this factor.
const CRAWLING: f64 = 1.5;
/// It is stuck if the last three quarters have gained less than this.
const STUCK: f64 = 1.1;

/// The least error after so many iterations.
#[derive(Clone, Copy)]
struct Mark {
    iterations: usize,
    error: f64,
}

#[derive(Default)]
pub struct Progress {
    marks: Vec<Mark>,
}

impl Progress {
    /// The error that progress is measured by.
    pub fn steady_error(residuals: Residuals) -> f64 {
        residuals.gap.max(WORST_ENTRY_WEIGHT * residuals.error())
    }

    /// After a round of so many iterations.
    pub fn note(&mut self, round: usize, error: f64) {
        // Between these limits the ratio of two errors is finite.
        let so_far = self.error().unwrap_or(f64::MAX.sqrt());
        let error = error.max(f64::MIN_POSITIVE.sqrt()).min(so_far);
        self.marks.push(Mark { iterations: self.iterations() + round, error });
    }

    pub fn iterations(&self) -> usize {
        self.marks.last().map_or(0, |mark| mark.iterations)
    }

    /// The least error so far.
    pub fn error(&self) -> Option<f64> {
        self.marks.last().map(|mark| mark.error)
    }

    /// The factor by which the error fell over the last `part` of the iterations.
    fn gain(&self, part: f64) -> f64 {
        let since = (1.0 - part) * self.iterations() as f64;
        let earlier = self.marks.partition_point(|mark| (mark.iterations as f64) < since);
        self.error().map_or(1.0, |error| self.marks[earlier].error / error)
    }

    pub fn is_crawling(&self) -> bool {
        self.gain(0.5) < CRAWLING
    }

    pub fn is_stuck(&self) -> bool {
        self.gain(0.75) < STUCK
    }

    /// The iterations that reaching the `tolerance` will take at the present rate, as a multiple of those so far.
    pub fn multiple_to_go(&self, tolerance: f64) -> Option<f64> {
        Some(0.5 * (self.error()? / tolerance).ln() / self.gain(0.5).ln().max(f64::EPSILON))
    }
}

#[cfg(test)]
mod tests {
    use super::Progress;

    #[test]
    fn a_steady_rate_is_extrapolated() {
        let mut progress = Progress::default();
        (1..=4).for_each(|round| progress.note(16, 0.1f64.powi(round)));
        assert!((progress.multiple_to_go(1e-8).unwrap() - 1.0).abs() < 1e-12);
        assert!(!progress.is_crawling() && !progress.is_stuck());
        (0..20).for_each(|_| progress.note(16, 1.0));
        assert!(progress.is_crawling() && progress.is_stuck());
    }
}
