//! Units for the variables in which the Hessian of the saddle function has rows of about equal size.

use super::interface::Problem;
use super::structure::Structure;
use crate::linalg::decompositions::ldl::{Ldl, Pivots};
use crate::linalg::random::Random;
use crate::linalg::vector::{largest, mapped, update, update2};
use crate::linalg::{Budget, Csr, ROUNDING, Triplets};

/// What finding units by least squares may cost, in sparse multiply-adds: less than starting the process does.
pub const GEOMETRIC_WORK: f64 = 2e5;
/// Ruiz's passes end after so many, or once every row's size is in this range.
const RUIZ_PASSES: usize = 10;
const BALANCED: std::ops::Range<f64> = 0.7..1.4;
/// The Hessian may always take the first amount to form, and beside it this many iterations' work up to the second.
const HESSIAN_WORK: [f64; 2] = [3e6, 4e7];
const HESSIAN_ITERATIONS: f64 = 16.0;
/// Probing takes so many rounds of so many products, and that many rounds if the sizes prove uneven.
const PROBE_ROUNDS: usize = 2;
const UNEVEN_ROUNDS: usize = 6;
const PROBES: usize = 4;
/// The variance that so few probes give the logarithm of a unit.
const PROBE_NOISE: f64 = 0.645 / 16.0;
/// From this many unknowns, or entries of dense data, sorting the Hessian's entries takes as long as a hundred iterations.
const MANY_UNKNOWNS: usize = 30_000;
const MUCH_DATA: f64 = 5e4;
const SQUARE_PASSES: usize = 3;
/// A unit stays within this factor of 1, so that its fourth power is finite.
const WIDEST: f64 = 1e75;

pub struct Scaling {
    pub units: Vec<f64>,
    /// No second derivative was found within either player, so the units say nothing of their balance.
    pub flat: bool,
}

/// The scaling at a point: from the matrix if it is cheap to form, else from products with it. The terms of proximal
/// maps are left out: they limit no step, and at the edge of a logarithm their curvature has no limit.
/// Ruiz's passes begin at the [`geometric`] units if those take no more than `geometric_work` to find.
pub fn at(problem: &mut dyn Problem, point: &[f64], geometric_work: f64) -> Scaling {
    let mut gradient = vec![0.0; point.len()];
    problem.expand_at(point, false, &mut gradient);
    let structure = problem.structure();
    if structure.is_compiled && (point.len() >= MANY_UNKNOWNS || structure.dense_entries >= MUCH_DATA) {
        return by_squares(problem);
    }
    let Ok(lower) = problem.hessian(&mut Budget::new(
        HESSIAN_WORK[0] + (HESSIAN_ITERATIONS * problem.structure().work).min(HESSIAN_WORK[1]),
    )) else {
        return Scaling { units: by_probing(problem), flat: false };
    };
    let structure = problem.structure();
    // A row that holds leaves only the rounding of its constants, which says nothing of its unit.
    update(&mut gradient[structure.sizes().0..], &problem.constant_terms(), |row, constants| {
        if row.abs() <= ROUNDING * constants { 0.0 } else { row }
    });
    let first = geometric(&lower, &gradient, structure, geometric_work);
    let (mut units, mut sizes) = (equilibrate(&lower, Some(structure), first.as_deref()), vec![0.0; point.len()]);
    // One more pass, by sums, makes the matrix's norm at most 1.
    row_sizes(&lower, &units, &mut sizes, |sum, entry| sum + entry);
    share(structure, &mut sizes);
    rescale(&mut units, &sizes);
    Scaling { units, flat: lower.starts[1..].iter().all(|&end| lower.values[end - 1] == 0.0) }
}

/// Units that only have to compare entries, and so never form the Hessian of much data.
pub fn rough_units(problem: &mut dyn Problem, point: &[f64]) -> Vec<f64> {
    let structure = problem.structure();
    if !structure.is_compiled || structure.dense_entries + structure.sparse_entries < MUCH_DATA {
        return at(problem, point, GEOMETRIC_WORK).units;
    }
    problem.expand_at(point, false, &mut vec![0.0; point.len()]);
    by_squares(problem).units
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
    update(units, sizes, |unit, size| {
        if size > 0.0 && size.is_finite() { (unit / size.sqrt()).clamp(1.0 / WIDEST, WIDEST) } else { unit }
    });
}

/// Ruiz's passes on a symmetric matrix, from the `first` units or from 1.
pub fn equilibrate(lower: &Csr, structure: Option<&Structure>, first: Option<&[f64]>) -> Vec<f64> {
    let (mut units, mut sizes) =
        (first.map_or_else(|| vec![1.0; lower.rows()], <[f64]>::to_vec), vec![0.0; lower.rows()]);
    for _ in 0..RUIZ_PASSES {
        row_sizes(lower, &units, &mut sizes, |most, entry| if entry > most { entry } else { most });
        structure.into_iter().for_each(|structure| share(structure, &mut sizes));
        rescale(&mut units, &sizes);
        if sizes.iter().all(|&size| size == 0.0 || BALANCED.contains(&size)) {
            break;
        }
    }
    units
}

/// Curtis and Reid's units: those that bring the logarithms of the entries of the Hessian and of the gradient nearest
/// to 0, in the sense of least squares. Ruiz's passes stop at the first balance that they meet, which depends on the
/// units that the model came in. These do not, and they also level a chain that grows geometrically.
fn geometric(lower: &Csr, gradient: &[f64], structure: &Structure, most_work: f64) -> Option<Vec<f64>> {
    /// Settles the scales that the entries leave open.
    const RIDGE: f64 = 1e-9;
    let size = lower.rows();
    Budget::new(most_work).spend(0.0, 10.0 * lower.values.len() as f64).ok()?;
    let (mut normal, mut logs): (Triplets, _) = ((0..size as u32).map(|i| (i, i, RIDGE)).collect(), vec![0.0; size]);
    for (i, j, value) in lower.triplets().filter(|entry| entry.2.is_normal()) {
        let (row, column) = (i as u32, j as u32);
        normal.extend([(row, row, 1.0), (column, column, 1.0), (row, column, if i == j { 2.0 } else { 1.0 })]);
        logs[i] -= value.abs().ln();
        logs[j] -= value.abs().ln();
    }
    // The gradient borders the Hessian, with a unit of its own.
    logs.push(0.0);
    normal.push((size as u32, size as u32, RIDGE));
    for (i, slope) in gradient.iter().enumerate().filter(|(_, slope)| slope.is_normal()) {
        let (row, border) = (i as u32, size as u32);
        normal.extend([(row, row, 1.0), (border, border, 1.0), (border, row, 1.0)]);
        logs[i] -= slope.abs().ln();
        logs[size] -= slope.abs().ln();
    }
    let normal = Csr::from_triplets(size + 1, size + 1, &normal);
    let mut factor = Ldl::analyse(&normal).ok().filter(|factor| factor.work() <= most_work)?;
    let pivots = Pivots { signs: &vec![1; size + 1], smallest: 0.1 * RIDGE, replacement: RIDGE };
    factor.factorise(&normal.values, pivots).then(|| factor.solve(&mut logs))?;
    let mut sizes: Vec<f64> = logs[..size].iter().map(|log| (-log).exp().clamp(1.0 / WIDEST, WIDEST)).collect();
    share(structure, &mut sizes);
    Some(sizes.iter().map(|size| size.recip()).collect())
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

/// Ruiz's passes in the Euclidean norm, on the diagonal and the coupling, with no matrix formed.
fn by_squares(problem: &mut dyn Problem) -> Scaling {
    let (structure, curvatures) = (problem.structure().clone(), problem.curvatures());
    let mut units = vec![1.0; curvatures.len()];
    for _ in 0..SQUARE_PASSES {
        let mut sizes = match structure.sizes().1 {
            0 => vec![0.0; units.len()],
            _ => problem.coupling_squares(&mapped(&units, |unit| unit * unit)),
        };
        update2(&mut sizes, &curvatures, &units, |coupled, own, unit| unit * (coupled + (own * unit).powi(2)).sqrt());
        share(&structure, &mut sizes);
        rescale(&mut units, &sizes);
    }
    Scaling { units, flat: largest(&curvatures) == 0.0 }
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
        // With one player there is no balance between them to settle.
        let even_rounds = if m == 0 { 1 } else { PROBE_ROUNDS };
        if round + 1 >= if uneven { UNEVEN_ROUNDS } else { even_rounds } {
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
