//! The search for two points between which a function bends the wrong way.

use super::Guard;
use crate::graph::{Graph, NodeId, Side};
use crate::linalg::decompositions::spectrum::{Extremes, Spectrum, with_unit_diagonal};
use crate::linalg::random::Random;
use crate::linalg::vector::{all_finite, largest};
use crate::linalg::{Budget, Dense};
use crate::prox::{Player, Set};
use crate::tape::{Expansion, Layout, Tape};

/// Up to this many variables, the direction of lowest curvature comes from a full decomposition.
const LARGEST_DECOMPOSED: usize = 1200;
/// The work that one search may take, in sparse multiply-adds.
const EFFORT: f64 = 5e8;
/// A witness must be above its chord by this fraction of the terms that make up its values.
const CLEAR_OF_ROUNDING: f64 = 5e-14;

/// Two points of the sets that differ in one player's variables, and the point halfway, where the function is above
/// the chord.
pub struct Witness {
    pub points: [Vec<f64>; 3],
    pub values: [f64; 3],
}

pub struct Search<'a> {
    pub graph: &'a Graph,
    pub layout: &'a Layout,
    /// A block for each variable.
    pub sets: &'a Player,
    pub sides: &'a [Side],
    pub guards: &'a [Guard],
}

/// How far a middle value is above the chord.
pub fn excess(values: [f64; 3]) -> f64 {
    values[1] - 0.5 * (values[0] + values[2])
}

impl Search<'_> {
    /// A witness that `sign` times one entry of a node is not convex in the variables of `side`.
    pub fn find(&self, root: NodeId, entry: usize, sign: f64, side: Side) -> Option<Witness> {
        let (size, units) = (self.layout.len, vec![1.0; self.layout.len]);
        let mut seeds = vec![0.0; self.graph[root].len];
        seeds[entry] = sign;
        let mut value = self.sampler(root, entry);
        let (mut expansion, mut random, mut gradient) =
            (Expansion::new(self.graph, root, self.layout), Random::new(7), vec![0.0; size]);
        let decomposing = if size <= LARGEST_DECOMPOSED { (size as f64).powi(3) / 4.0 } else { 0.0 };
        for round in 0..(EFFORT / (100.0 * (expansion.work() + size as f64) + decomposing)).clamp(2.0, 240.0) as usize {
            let spread = [1.0, 1.0, 3.0, 0.3, 10.0, 0.03, 100.0, 1e4][round % 8];
            let mut point: Vec<f64> =
                random.normals(size).iter().map(|value| if round == 0 { 0.0 } else { spread * value }).collect();
            self.fold_into_sets(&mut point, &units, spread);
            expansion.move_to(&point, &seeds, &mut gradient);
            let bent = all_finite(&gradient).then(|| self.lowest_curvature(&mut expansion, side));
            for mut direction in bent.into_iter().chain([random.normals(size)]) {
                self.restrict(&mut direction, side);
                let longest = largest(&direction).max(f64::MIN_POSITIVE);
                let fitting = self.room(&point, &direction) * longest / spread;
                for length in [1.0, 0.1, 10.0, 0.01, fitting].into_iter().filter(|length| length.is_normal()) {
                    let [a, b] = [-1.0, 1.0].map(|way| {
                        let mut end: Vec<f64> = point
                            .iter()
                            .zip(&direction)
                            .map(|(p, d)| p + way * length * spread * d / longest)
                            .collect();
                        self.sets.project(&mut end, &units);
                        end
                    });
                    let middle = a.iter().zip(&b).map(|(a, b)| 0.5 * (a + b)).collect();
                    let points = [a, middle, b];
                    let values = [0, 1, 2].map(|k| value(&points[k]));
                    let mut terms = |point: &Vec<f64>| expansion.value_terms(point, &seeds);
                    let is_above = |terms: f64| sign * excess(values) > CLEAR_OF_ROUNDING * terms;
                    if is_above(largest(&values)) && is_above(points.iter().map(&mut terms).sum()) {
                        return Some(Witness { points, values });
                    }
                }
            }
        }
        None
    }

    /// How far a point can move both ways along a direction within its entries' ranges.
    fn room(&self, point: &[f64], direction: &[f64]) -> f64 {
        let of_block = |block: &crate::prox::Block| {
            let of_entry = |(k, i): (usize, usize)| {
                let range = block.set.range(k);
                (point[i] - range.lo).min(range.hi - point[i]) / direction[i].abs()
            };
            block.range.clone().enumerate().map(of_entry).fold(f64::INFINITY, f64::min)
        };
        self.sets.blocks.iter().map(of_block).fold(f64::INFINITY, f64::min)
    }

    /// The entry's value, or NaN outside a domain.
    fn sampler(&self, root: NodeId, entry: usize) -> impl FnMut(&[f64]) -> f64 {
        let (mut roots, mut domains) = (vec![root], vec![crate::atoms::Interval::ALL; self.graph[root].len]);
        for guard in self.guards {
            roots.push(self.graph[guard.node].args[guard.position]);
            domains.extend(&guard.domains);
        }
        let (mut tape, mut values) = (Tape::over(self.graph, &roots, self.layout, &[]), vec![0.0; domains.len()]);
        move |point| {
            tape.values([point, &[]], &mut values);
            if values.iter().zip(&domains).all(|(&value, domain)| domain.contains(value)) {
                values[entry]
            } else {
                f64::NAN
            }
        }
    }

    /// Reflects at bounds, since projecting would put most samples on them.
    fn fold_into_sets(&self, point: &mut [f64], units: &[f64], spread: f64) {
        for block in self.sets.blocks.iter().filter(|block| block.set.is_box()) {
            for (i, value) in point[block.range.clone()].iter_mut().enumerate() {
                let range = block.set.range(i);
                let near = range.nearest(0.0);
                *value = [near + *value, near - *value].into_iter().find(|&value| range.contains(value)).unwrap_or(
                    if (range.hi - range.lo).is_finite() {
                        range.lo + value.abs() % (range.hi - range.lo).max(f64::MIN_POSITIVE)
                    } else {
                        near
                    },
                );
            }
        }
        self.sets.project(point, units);
        self.sets.move_inside(point, 0.1 * spread.min(1.0), units);
    }

    /// Keeps the part of a direction that one player can move along.
    fn restrict(&self, direction: &mut [f64], side: Side) {
        for (block, &own) in self.sets.blocks.iter().zip(self.sides) {
            let part = &mut direction[block.range.clone()];
            let mean =
                if matches!(block.set, Set::Simplex(_)) { part.iter().sum::<f64>() / part.len() as f64 } else { 0.0 };
            for (i, value) in part.iter_mut().enumerate() {
                let range = block.set.range(i);
                *value = if own == side && range.lo < range.hi { *value - mean } else { 0.0 };
            }
        }
    }

    fn lowest_curvature(&self, expansion: &mut Expansion, side: Side) -> Vec<f64> {
        let size = self.layout.len;
        let formed = (size <= LARGEST_DECOMPOSED).then(|| expansion.hessian(&mut Budget::new(EFFORT)).ok()).flatten();
        if let Some(lower) = formed {
            let mut square = lower.mirrored().to_dense();
            for _ in 0..2 {
                let mut values = square.values.to_vec();
                values.chunks_mut(size).for_each(|row| self.restrict(row, side));
                square = Dense::from_columns(size, size, &values);
            }
            // With a unit diagonal, no large term hides the curvature of a small one.
            let (scaled, roots) = with_unit_diagonal(&square);
            return Spectrum::eigen(&scaled).vector(0).iter().zip(roots).map(|(entry, root)| entry / root).collect();
        }
        let product = |direction: &[f64], out: &mut [f64]| {
            let mut direction = direction.to_vec();
            self.restrict(&mut direction, side);
            expansion.add_hessian_product(&direction, out);
            self.restrict(out, side);
        };
        Extremes::of(size, 40, product).lowest_vector
    }
}
