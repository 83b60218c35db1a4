//! The Newton system in wide arithmetic, for models whose columns or rows agree to more digits than `f64` can square.

use super::form::Form;
use crate::linalg::decompositions::ldl::Pivots;
use crate::linalg::decompositions::wide_ldl::WideLdl;
use crate::linalg::krylov::refine;
use crate::linalg::wide::{Wide, WideLower, WideTriplets, narrow, narrowed, wide, widened};
use crate::linalg::{GoOn, TooLarge, Triplets};

/// A pivot that rounding has given the wrong sign becomes this, in units.
const SPOILT_PIVOT: f64 = 1e-14;
/// The regularisation is at least this fraction of its diagonal entry, which would otherwise swallow it.
const RELATIVE_REGULARISATION: f64 = 1e-30;

#[derive(Default)]
pub struct WideSystem {
    /// The scaled Hessian's lower triangle, with fixed entries cut loose.
    hessian: WideTriplets,
    /// With the barriers, and its factor.
    assembled: Option<(WideLower, WideLdl)>,
}

impl WideSystem {
    pub fn set_hessian(&mut self, form: &Form, lower: &WideLower) {
        let own = lower.triplets().map(|(i, j, value)| (i, j, value * wide(form.units[i]) * wide(form.units[j])));
        let entries = own.chain(form.extra.triplets().map(|(i, j, value)| (i, j, wide(value))));
        let free = entries.filter(|&(i, j, _)| !form.is_fixed(i) && !form.is_fixed(j));
        self.hessian = free.map(|(i, j, value)| (i as u32, j as u32, value)).collect();
    }

    /// Adds the `barriers` of the bounds and the cones, which makes a matrix of this `size`.
    pub fn assemble(&mut self, size: usize, barriers: Triplets) -> Result<(), TooLarge> {
        let mut entries = self.hessian.clone();
        entries.extend(barriers.into_iter().map(|(i, j, value)| (i, j, wide(value))));
        let matrix = WideLower::from_triplets(size, &entries);
        let factor = match self.assembled.take() {
            Some((_, factor)) if factor.has_pattern_of(&matrix.rounded) => factor,
            _ => WideLdl::analyse(&matrix.rounded)?,
        };
        self.assembled = Some((matrix, factor));
        Ok(())
    }

    pub fn factorise(&mut self, signs: &[i8], regularisation: &[f64], go_on: GoOn) -> bool {
        let Some((matrix, factor)) = &mut self.assembled else { return false };
        let mut regularised = matrix.values.clone();
        for (i, regularisation) in regularisation.iter().enumerate() {
            let diagonal = &mut regularised[matrix.rounded.starts[i + 1] - 1];
            *diagonal +=
                wide(f64::from(signs[i]) * (regularisation + RELATIVE_REGULARISATION * narrow(*diagonal).abs()));
        }
        factor.factorise(&regularised, Pivots::of_regularised(signs, regularisation, SPOILT_PIVOT), go_on)
    }

    pub fn solve(&mut self, rhs: &[f64], weights: &[f64], tolerance: f64, most_steps: usize) -> (Vec<f64>, f64) {
        let Some((matrix, factor)) = &mut self.assembled else { return (rhs.to_vec(), f64::INFINITY) };
        let apply = |x: &[Wide], out: &mut [Wide]| matrix.apply(x, out);
        let (solution, residual) =
            refine(apply, |x| factor.solve(x), &widened(rhs), weights, tolerance, most_steps, |_| true);
        (narrowed(&solution), residual)
    }
}
