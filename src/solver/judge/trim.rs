//! An entry of a direction that should be 0 and is not leaves a slope of its own, which spoils a proof. So a direction
//! is tried without its smallest entries too. Each version is checked in full, so no cut can make a proof wrong.

use crate::linalg::packed;
use crate::linalg::vector::largest;
use crate::prox::Player;

/// Fractions of the largest entry, in units, under which entries are cut.
const CUT_OFFS: [f64; 4] = [0.0, 1e-14, 1e-10, 1e-6];

/// The direction at each cut-off that makes a difference. Entries that a cone ties together go together.
pub fn trimmed(player: &Player, direction: &[f64], units: &[f64]) -> Vec<Vec<f64>> {
    let mut sizes: Vec<f64> = direction.iter().zip(units).map(|(entry, unit)| entry.abs() / unit).collect();
    for block in &player.blocks {
        let sizes = &mut sizes[block.range.clone()];
        let Some(order) = block.set.psd_order() else {
            block.set.conform(sizes);
            continue;
        };
        // A matrix stays semidefinite only if whole rows go.
        let diagonal: Vec<f64> = (0..order).map(|i| sizes[packed::index(i, i)]).collect();
        packed::places(order).zip(sizes).for_each(|((i, j), size)| *size = diagonal[i].min(diagonal[j]));
    }
    let longest = largest(&sizes);
    let cut = |cut_off: f64| {
        direction.iter().zip(&sizes).map(|(&entry, &size)| if size > cut_off * longest { entry } else { 0.0 }).collect()
    };
    let mut versions: Vec<Vec<f64>> = CUT_OFFS.map(cut).into();
    versions.dedup();
    versions
}
