//! Entries *at rest*: on a bound, on a kink, or at 0 in a simplex.

use super::evaluation::Evaluation;
use super::structure::Structure;
use crate::linalg::vector::update3;
use crate::prox::sets::Simplex;
use crate::prox::{Block, Penalty, Profile, Set};

/// Whether the entries of a block can rest one by one, on a bound or a kink.
pub fn can_rest(block: &Block) -> bool {
    match &block.set {
        Set::Box(_) => !block.is_free() && !block.penalty.is_smooth(),
        Set::Simplex(Simplex { width, cap, .. }) => {
            *width == block.range.len() && *cap == Profile::Uniform(f64::INFINITY)
        }
        _ => false,
    }
}

/// For each entry, false if it is at rest and its slope holds it there with room to spare.
pub fn entries_in_play(structure: &Structure, at: &Evaluation) -> Vec<bool> {
    let (mut rested, mut violations) = (at.point.clone(), vec![f64::INFINITY; at.point.len()]);
    for block in structure.both_players().blocks.iter().filter(|block| can_rest(block)) {
        let (range, ones) = (block.range.clone(), vec![1.0; block.range.len()]);
        find_violations(block, &mut rested[range.clone()], &at.slope[range.clone()], &ones, &mut violations[range]);
    }
    (0..rested.len()).map(|i| violations[i] >= 0.0 || rested[i] != at.point[i]).collect()
}

/// For each entry: infinity if it is in use; otherwise how far a proximal step takes it from its place of rest, in
/// units, or if it stays there, minus the further push that it would need. Such entries are put in their places.
pub fn find_violations(block: &Block, point: &mut [f64], slope: &[f64], units: &[f64], violations: &mut [f64]) {
    let metric: Vec<f64> = units.iter().map(|unit| unit * unit).collect();
    let mut pushed = vec![0.0; point.len()];
    update3(&mut pushed, point, &metric, slope, |_, z, step, slope| z - step * slope);
    let mut landed = pushed.clone();
    block.prox(&mut landed, 1.0, &metric);
    // A simplex shifts all its slopes by the price of its sum.
    let largest = (0..point.len()).max_by(|&i, &j| landed[i].total_cmp(&landed[j])).filter(|_| !block.set.is_box());
    let shift = largest.map_or(0.0, |i| (pushed[i] - landed[i]) / metric[i]);
    for (k, violation) in violations.iter_mut().enumerate() {
        let range = if block.set.is_box() { block.set.range(k) } else { Set::NON_NEGATIVE.range(k) };
        let (below, above) = match &block.penalty {
            Penalty::Kink { below, above } => (below.at(k), above.at(k)),
            _ => (shift, shift),
        };
        let is_rest = |z: f64| z == range.lo || z == range.hi || (z == 0.0 && below < above);
        let Some(rest) = [landed[k], point[k]].into_iter().find(|&z| is_rest(z)) else { continue };
        let up = pushed[k] - rest - metric[k] * if rest < 0.0 { below } else { above };
        let down = rest - pushed[k] + metric[k] * if rest > 0.0 { above } else { below };
        let possible = |push: f64, has_room: bool| if has_room { push } else { f64::NEG_INFINITY };
        let own = possible(up, rest < range.hi).max(possible(down, rest > range.lo)) / units[k];
        // One that has crossed from bound to bound is not at rest.
        if rest == point[k] || !is_rest(point[k]) {
            (*violation, point[k]) = (own, rest);
        }
    }
}
