//! The maps of `w t ln t`, without branches so that their loops vectorise.

use super::Profile;
use crate::linalg::elementary::{exp, ln, ln_1p, within};
use crate::linalg::vector::{update, update2, update3};

/// An entry stays above `exp` of this, 1e-130. Its square is then no subnormal number, which would take a hundred
/// times as long to multiply.
const LEAST_EXPONENT: f64 = -300.0;
/// `exp` of this is still finite, so that a bound can take its place.
const MOST_EXPONENT: f64 = 700.0;
/// Below this, Wright's ω(z) is `exp(z)` to the last digit, and above that it is z.
const TAME: [f64; 2] = [-37.0, 1e18];

/// A weight of 0 counts as this. Its entry is then only kept in the domain, and no quotient is `0 / 0`.
pub const LEAST_WEIGHT: f64 = 1e-300;

/// For each slope `s`, writes the `t` that minimises `w t ln t + s t`.
pub fn minimise(weights: &Profile, slopes: &[f64], out: &mut [f64]) {
    // Adding 0 times the slope keeps what is not finite from being hidden.
    weights.update(out, slopes, |_, s, w| {
        within(-1.0 - s / w.max(LEAST_WEIGHT), [LEAST_EXPONENT, MOST_EXPONENT]) + 0.0 * s
    });
    update(
        out,
        slopes,
        #[inline(always)]
        |exponent, _| exp(exponent),
    );
}

/// Replaces each `v` by the root of `t + w (1 + ln t) = v`. With `t = w ω` that is `ω + ln ω = z`, which defines Wright's
/// function. Each step is a loop of its own, since a processor overlaps only short ones. No weight may be
/// under [`LEAST_WEIGHT`].
pub fn prox(point: &mut [f64], weights: &[f64]) {
    let (mut z, mut omega) = (vec![0.0; point.len()], vec![0.0; point.len()]);
    update2(
        &mut z,
        point,
        weights,
        #[inline(always)]
        |_, v, w| within(v / w - 1.0 - ln(w), TAME),
    );
    // Winitzki's estimate is good to 2%, and each of Fritsch's steps quadruples the digits.
    update(
        &mut omega,
        &z,
        #[inline(always)]
        |_, z| exp(-z.abs().min(-TAME[0])),
    );
    update(
        &mut omega,
        &z,
        #[inline(always)]
        |small, z| z.max(0.0) + ln_1p(small),
    );
    update(
        &mut omega,
        &z,
        #[inline(always)]
        |softplus, _| softplus * (1.0 - ln(1.0 + softplus) / (2.0 + softplus)),
    );
    for _ in 0..2 {
        update(
            &mut omega,
            &z,
            #[inline(always)]
            |omega, z| {
                let residual = z - omega - ln(omega);
                let q = (1.0 + omega) * (1.0 + omega + 2.0 / 3.0 * residual);
                omega + omega * residual * (q - 0.5 * residual) / ((1.0 + omega) * (q - residual))
            },
        );
    }
    update3(
        point,
        weights,
        &z,
        &omega,
        #[inline(always)]
        |v, w, z, omega| {
            let small = exp(within(v / w - 1.0, [LEAST_EXPONENT, -LEAST_EXPONENT]));
            let root = if z <= TAME[0] { small } else { w * omega };
            (if z >= TAME[1] { v } else { root }) + 0.0 * v
        },
    );
}
