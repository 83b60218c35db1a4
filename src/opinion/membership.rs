//! Whether a point lies in a set, straight from the set's definition.

use crate::linalg::decompositions::ldl::is_definite;
use crate::linalg::decompositions::spectrum::Spectrum;
use crate::linalg::vector::{largest, norm};
use crate::linalg::{Csr, Dense, ROUNDING, packed};
use crate::prox::Set;
use crate::prox::sets::{Ball, Ball1, Bounds, ExponentialCone, Psd, Simplex, Spectral};

/// Each entry may be off by `slack`. A sum may also be off by its rounding.
pub fn contains(set: &Set, point: &[f64], slack: f64) -> bool {
    let mut groups = point.chunks(set.group_width(point.len()).max(1)).enumerate();
    let leeway = |group: &[f64]| (slack + ROUNDING * largest(group)) * group.len() as f64;
    match set {
        Set::Box(Bounds { lower, upper }) => {
            (0..point.len()).all(|i| lower.at(i) - slack <= point[i] && point[i] <= upper.at(i) + slack)
        }
        Set::Simplex(Simplex { total, cap, .. }) => groups.all(|(g, group)| {
            group.iter().all(|&entry| -slack <= entry && entry <= cap.at(g) + slack)
                && (group.iter().sum::<f64>() - total.at(g)).abs() <= leeway(group)
        }),
        Set::Ball(Ball { width, centre, radius }) => groups.all(|(g, group)| {
            let offsets: Vec<f64> = (0..*width).map(|i| group[i] - centre.at(g * width + i)).collect();
            norm(&offsets) <= radius.at(g) + leeway(group)
        }),
        Set::Ball1(Ball1 { radius }) => point.iter().map(|entry| entry.abs()).sum::<f64>() <= radius + leeway(point),
        Set::SecondOrder(_) => groups.all(|(_, group)| norm(&group[1..]) <= group[0] + slack * group.len() as f64),
        Set::Exponential(ExponentialCone { is_dual }) => groups.all(|(_, group)| {
            // The dual cone is the cone itself under a linear map.
            let [top, scale, exponent] = match is_dual {
                true => [std::f64::consts::E * group[0], -group[2], -group[1]],
                false => [group[0], group[1], group[2]],
            };
            let (top, scale, exponent) = (top + 3.0 * slack, scale + slack, exponent - slack);
            scale > 0.0 && scale * (exponent / scale).exp() <= top
        }),
        Set::Psd(Psd { order }) => is_semidefinite(*order, point, slack),
        Set::Spectral(Spectral { rows, radius }) => {
            let matrix = Dense::new(*rows, point.len() / rows, point.to_vec());
            largest(&Spectrum::singular(&matrix).values) <= radius + leeway(point)
        }
    }
}

/// The cone that a constraint's body lies in, if its multipliers lie in this one.
pub fn dual_cone(cone: &Set) -> Set {
    match cone {
        Set::Exponential(ExponentialCone { is_dual }) => Set::Exponential(ExponentialCone { is_dual: !is_dual }),
        self_dual => self_dual.clone(),
    }
}

fn is_semidefinite(order: usize, entries: &[f64], slack: f64) -> bool {
    let mut lower = Csr::new(order);
    for i in 0..order {
        for j in 0..i {
            lower.push(j, entries[packed::index(i, j)] / packed::weight(i, j));
        }
        lower.push(i, entries[packed::index(i, i)] + slack * order as f64 + f64::MIN_POSITIVE.sqrt());
        lower.end_row();
    }
    is_definite(&lower)
}
