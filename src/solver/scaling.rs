//! Units for the variables in which the Hessian of the saddle function has rows of about equal size.

use super::{Problem, Structure};
use crate::linalg::random::Random;
use crate::linalg::{Budget, Csr};

const RUIZ_PASSES: usize = 10;
const PROBE_ROUNDS: usize = 2;
const PROBES: usize = 4;
/// The variance that so few probes give the logarithm of a unit.
const PROBE_NOISE: f64 = 0.645 / 16.0;
const WIDEST: f64 = 1e75;

pub struct Scaling {
    pub units: Vec<f64>,
    /// No second derivative was found within either player, so the units say nothing of their balance.
    pub flat: bool,
}

/// The scaling at a point: from the matrix if it is cheap to form, else from products with it. The terms of proximal
/// maps are left out: they limit no step, and at the edge of a logarithm their curvature has no limit.
pub fn at(problem: &mut dyn Problem, point: &[f64]) -> Scaling {
    problem.expand_at(point, false, &mut vec![0.0; point.len()]);
    match problem.hessian(&mut Budget::new(3e6 + (16.0 * problem.structure().work).min(4e7))) {
        Ok(lower) => {
            let flat = lower.starts[1..].iter().all(|&end| lower.values[end - 1] == 0.0);
            Scaling { units: equilibrate(&lower, Some(problem.structure()), true), flat }
        }
        Err(_) => Scaling { units: by_probing(problem), flat: false },
    }
}

/// Raises `sizes` to a pattern that the sets can be scaled by.
fn share(structure: &Structure, sizes: &mut [f64]) {
    let (x, y) = sizes.split_at_mut(structure.sizes().0);
    structure.players[0].conform(x);
    structure.players[1].conform(y);
}

/// The nearest units above these that the sets can be scaled by.
pub fn conformed(structure: &Structure, mut units: Vec<f64>) -> Vec<f64> {
    share(structure, &mut units);
    units
}

fn rescale(units: &mut [f64], sizes: &[f64]) {
    for (unit, size) in units.iter_mut().zip(sizes).filter(|(_, size)| **size > 0.0 && size.is_finite()) {
        *unit = (*unit / size.sqrt()).clamp(1.0 / WIDEST, WIDEST);
    }
}

/// Ruiz's passes on a symmetric matrix, and with `by_sums` one more that makes its norm at most 1.
pub fn equilibrate(lower: &Csr, structure: Option<&Structure>, by_sums: bool) -> Vec<f64> {
    let (mut units, mut sizes) = (vec![1.0; lower.rows()], vec![0.0; lower.rows()]);
    for _ in 0..RUIZ_PASSES {
        row_sizes(lower, &units, &mut sizes, |most, entry| if entry > most { entry } else { most });
        structure.into_iter().for_each(|structure| share(structure, &mut sizes));
        rescale(&mut units, &sizes);
        if sizes.iter().all(|&size| size == 0.0 || (0.7..1.4).contains(&size)) {
            break;
        }
    }
    if by_sums {
        row_sizes(lower, &units, &mut sizes, |sum, entry| sum + entry);
        structure.into_iter().for_each(|structure| share(structure, &mut sizes));
        rescale(&mut units, &sizes);
    }
    units
}

fn row_sizes(lower: &Csr, units: &[f64], sizes: &mut [f64], add: impl Fn(f64, f64) -> f64) {
    sizes.fill(0.0);
    for i in 0..lower.rows() {
        let mut own = 0.0;
        for (j, value) in lower.entries(i) {
            let entry = (value * units[i] * units[j]).abs();
            own = add(own, entry);
            sizes[j] = add(sizes[j], entry);
        }
        // No later row has reached this one yet, so nothing but the diagonal is overwritten.
        sizes[i] = own;
    }
}

fn by_probing(problem: &mut dyn Problem) -> Vec<f64> {
    let (structure, mut random) = (problem.structure().clone(), Random::new(5));
    let (n, m) = structure.sizes();
    let mut units = vec![1.0; n + m];
    for round in 0.. {
        let mut sizes = vec![0.0; n + m];
        for _ in 0..PROBES {
            let (direction, mut product): (Vec<f64>, _) =
                (units.iter().map(|unit| unit * random.sign()).collect(), vec![0.0; n + m]);
            problem.add_hessian_product(&direction, &mut product);
            (0..n + m).for_each(|i| sizes[i] += (product[i] * units[i]).powi(2) / PROBES as f64);
        }
        sizes.iter_mut().for_each(|size| *size = size.sqrt());
        let mut uneven = false;
        for (player, offset) in structure.players.iter().zip([0, n]) {
            player.blocks.iter().for_each(|block| uneven |= smooth_noise(&mut sizes[offset..][block.range.clone()]));
        }
        share(&structure, &mut sizes);
        rescale(&mut units, &sizes);
        if round + 1
            >= if uneven {
                3 * PROBE_ROUNDS
            } else if m == 0 {
                1
            } else {
                PROBE_ROUNDS
            }
        {
            break;
        }
    }
    units
}

/// Draws a block's sizes towards their geometric mean by as much as chance explains of their spread. Returns whether
/// they differ by much more than that.
fn smooth_noise(sizes: &mut [f64]) -> bool {
    let logs: Vec<f64> =
        sizes.iter().filter(|size| **size > 0.0 && size.is_finite()).map(|size| 0.5 * size.ln()).collect();
    let mean = logs.iter().sum::<f64>() / logs.len().max(1) as f64;
    let variance = logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / logs.len().max(1) as f64;
    let trust = (1.0 - PROBE_NOISE / variance.max(1e-300)).max(0.0);
    for size in sizes.iter_mut().filter(|_| !logs.is_empty()) {
        let offset = if *size > 0.0 && size.is_finite() { 0.5 * size.ln() - mean } else { 0.0 };
        // What is far out is no chance, however few such entries there are.
        *size = (2.0 * (mean + if offset > 1.0 { offset } else { trust * offset })).exp();
    }
    variance > 10.0 * PROBE_NOISE
}
