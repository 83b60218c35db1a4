//! The step sizes that the convergence proofs allow.

use super::Method;

/// The fraction of the largest step that is taken.
const MARGIN: f64 = 0.99;

#[derive(Clone, Copy, Debug)]
pub struct Lipschitz {
    pub h: f64,
    pub xx: f64,
    pub xy: f64,
    pub yy: f64,
}

impl Lipschitz {
    /// Whether a method's theory covers these steps. PDAce's condition stands in for its variants and GRPDA.
    pub fn allows(&self, method: Method, alpha: f64, tau: f64, sigma: f64) -> bool {
        // A gradient step in y uses up part of σ's room.
        let room = 1.0 - 2.0 * sigma * self.yy;
        let coupling = sigma * self.xy * self.xy / room;
        if matches!(method, Method::Apd | Method::Apdb) {
            return room > 0.0 && tau * (self.h + self.xx + coupling) <= 1.0;
        }
        let (first, second) = (1.0 - alpha * tau * self.xx, 1.0 - alpha * tau * (coupling + 2.0 * self.h));
        room > 0.0 && first > 0.0 && second > 0.0 && (tau * self.xx * (1.0 - alpha)).powi(2) <= first * second
    }

    /// The largest τ that is allowed with the σ that `sigma` gives for it.
    pub fn largest_tau(&self, method: Method, alpha: f64, sigma: impl Fn(f64) -> f64) -> f64 {
        let (mut low, mut high) = (1e-100f64, 1e6f64);
        for _ in 0..80 {
            let middle = (low * high).sqrt();
            *(if self.allows(method, alpha, middle, sigma(middle)) { &mut low } else { &mut high }) = middle;
        }
        low
    }

    /// τ and σ with the ratio σ/τ = `beta`, just inside the theory.
    pub fn steps(&self, method: Method, alpha: f64, beta: f64) -> [f64; 2] {
        let tau = MARGIN * self.largest_tau(method, alpha, |tau| beta * tau);
        [tau, beta * tau]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_roots_are_those_of_the_papers_constants() {
        let constants = Lipschitz { h: 99.9874, xx: 113.8335, xy: 89.5187, yy: 0.0 };
        for (alpha, printed) in [(0.86, 39.16e-4), (0.92, 37.41e-4)] {
            let root = constants.largest_tau(Method::Pdace, alpha, |tau| 3.0 * tau);
            assert!((root / printed - 1.0).abs() < 3e-3, "{root} against {printed}");
        }
    }
}
