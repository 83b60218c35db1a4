//! A direction that misses a curved cone by ε can lean away from it by √ε. So rounding alone can make a direction
//! gain, and a proof that involves such a cone must be clear of that.

use crate::linalg::packed;
use crate::linalg::vector::sum_by;
use crate::prox::Player;
use crate::solver::problem::Structure;

/// Ten times the root of the rounding.
const LEANING: f64 = 4e-7;
/// A minor of order 2 may be negative by this fraction of its terms.
const MINOR_ROUNDING: f64 = 1e-9;

/// What leaning could add to the gain along a `ray`, where the gain has these `slopes`.
pub fn gain_by_leaning(structure: &Structure, ray: &[f64], slopes: &[f64], units: &[f64]) -> f64 {
    if !structure.has_curved_cone() {
        return 0.0;
    }
    let squared_length = sum_by(ray.len(), |i| (ray[i] / units[i]).powi(2));
    LEANING * (squared_length * sum_by(ray.len(), |i| (slopes[i] * units[i]).powi(2))).sqrt()
}

/// Whether the semidefinite blocks of `slope` have no negative minor of order 2, if each entry may be off by `level`.
/// Unlike a projection, this sees a row whose diagonal entry is 0 and whose other entries are merely small.
pub fn has_sound_minors(player: &Player, slope: &[f64], level: &[f64]) -> bool {
    player.blocks.iter().all(|block| {
        let (slope, level) = (&slope[block.range.clone()], &level[block.range.clone()]);
        let root = |i: usize| (slope[packed::index(i, i)] + level[packed::index(i, i)]).max(0.0).sqrt();
        let is_sound = |(k, (i, j)): (usize, (usize, usize))| {
            (slope[k].abs() - level[k]) / packed::weight(i, j) <= (1.0 + MINOR_ROUNDING) * root(i) * root(j)
        };
        block
            .set
            .psd_order()
            .is_none_or(|order| packed::places(order).enumerate().filter(|(_, (i, j))| i != j).all(is_sound))
    })
}
