//! The first point of the finish: PDAce's point, moved well inside its bounds and given prices to match.

use super::point::Point;
use super::{Arithmetic, Finish};
use crate::linalg::vector::{axpy, largest};
use crate::solver::session::Session;

/// At the first point, no product of a slack and its price exceeds their mean by more than this factor.
const WIDEST_PRODUCT: f64 = 100.0;

impl Finish {
    /// Nothing, if the gradient is not finite anywhere near the point.
    pub(super) fn first_point(&mut self, session: &mut Session, from: &[f64]) -> Option<(Point, Vec<f64>)> {
        let mut z = self.form.extend(from);
        let settled = self.quadratic && self.form.cones.is_empty() && !self.system.is_matrix_free();
        let mut prices = self.gradient(session, &z, &[]);
        self.form.level_simplices(&mut z, &mut prices);
        if settled {
            self.least_squares(session, &mut z, &mut prices);
        }
        let form = &self.form;
        prices
            .iter_mut()
            .zip(&form.signs)
            .for_each(|(price, sign)| *price = if price.is_finite() { *price * sign } else { 0.0 });
        // Index 0 is for the minimiser's slacks and the maximiser's prices, which have the same units.
        let (mut sums, mut counts, mut worst) = ([0.0; 2], [0.0f64; 2], [0.0f64; 2]);
        for i in (0..form.len()).filter(|&i| !form.is_fixed(i)) {
            let (own, range) = (usize::from(form.signs[i] < 0.0), form.ranges[i]);
            let unpriced = if prices[i] > 0.0 { range.lo } else { range.hi }.is_infinite();
            worst[own] = worst[own].max((z[i] - range.nearest(z[i])).abs());
            worst[1 - own] = worst[1 - own].max(if unpriced { prices[i].abs() } else { 0.0 });
            sums[own] += z[i].abs();
            sums[1 - own] += prices[i].abs();
            counts = counts.map(|count| count + 1.0);
        }
        let boldness = self.tactic.boldness;
        let mut margins =
            [0, 1].map(|k| boldness * (sums[k] / counts[k].max(1.0) + if settled { worst[k] } else { 0.3 * worst[k] }));
        if self.tactic.by_median {
            margins = [0, 1].map(|class| boldness * self.median_size(class, &z, &prices));
        }
        let widest = Some(largest(&margins)).filter(|&margin| margin > 0.0).unwrap_or(1.0);
        margins = margins.map(|margin| if margin > 1e-9 * widest { margin } else { widest });
        if !settled {
            // The barrier has to outweigh what is still to gain, or the steps end at the bounds one by one.
            let to_gain = session.best_residuals.error().min(1.0).sqrt()
                * session.assessor.sizes.objective_size(session.best.value);
            let shortfall = 3.0 * to_gain / (form.degree().max(1) as f64 * margins[0] * margins[1]);
            margins = margins.map(|margin| margin * shortfall.sqrt().clamp(1.0, 1e6));
        }
        (0..12).find_map(|shrinks| {
            let point = self.inside(session, &z, &prices, margins.map(|margin| margin * 0.1f64.powi(shrinks)), from);
            let gradient = self.gradient(session, &point.z, &point.remainders);
            largest(&gradient).is_finite().then_some((point, gradient))
        })
    }

    /// The median of the sizes that are not 0, among one player's entries and the other's prices.
    fn median_size(&self, class: usize, z: &[f64], prices: &[f64]) -> f64 {
        let form = &self.form;
        let size = |i: usize| {
            if usize::from(form.signs[i] < 0.0) == class { z[i] - form.ranges[i].nearest(0.0) } else { prices[i] }.abs()
        };
        let mut sizes: Vec<f64> =
            (0..form.len()).filter(|&i| !form.is_fixed(i)).map(size).filter(|&size| size > 0.0).collect();
        sizes.sort_by(f64::total_cmp);
        sizes.get(sizes.len() / 2).copied().unwrap_or(0.0)
    }

    /// Mehrotra's estimate: one step that meets the equations, with unit stiffness on whatever has a bound.
    fn least_squares(&mut self, session: &mut Session, z: &mut [f64], gradient: &mut Vec<f64>) {
        let weights = self.balance(z);
        let mut stiffness: Vec<f64> =
            (0..self.form.len()).map(|i| if self.form.is_fixed(i) { 1.0 } else { 1e-6 * weights[i] }).collect();
        self.form.bounds.iter().for_each(|bound| stiffness[bound.index] = weights[bound.index]);
        let mut rhs: Vec<f64> =
            (0..self.form.len()).map(|i| if self.form.is_fixed(i) { 0.0 } else { -gradient[i] }).collect();
        for bound in self
            .form
            .bounds
            .iter()
            .filter(|bound| bound.direction * self.form.signs[bound.index] * gradient[bound.index] > 0.0)
        {
            let (i, slack) = (bound.index, (z[bound.index] - bound.limit).abs());
            // An entry that its gradient holds on a bound has a price already.
            if slack * weights[i] < gradient[i].abs() {
                rhs[i] = 0.0;
            }
        }
        if self.system.assemble(&self.form, stiffness).is_ok()
            && self.system.factorise(&self.form, &vec![1e-12; self.form.len()])
        {
            let (change, _) = self.system.solve(session, &self.form, &rhs, &vec![1.0; rhs.len()], 1e-6);
            if largest(&change).is_finite() {
                axpy(z, 1.0, &change);
                *gradient = self.gradient_anywhere(session, z);
            }
        }
    }

    fn inside(&self, session: &Session, z: &[f64], prices: &[f64], margins: [f64; 2], from: &[f64]) -> Point {
        let (form, mu) = (&self.form, margins[0] * margins[1]);
        let mut z = z.to_vec();
        if !form.cones.is_empty() {
            let (mut inner, n) = (from.to_vec(), session.problem.structure().sizes().0);
            for ((player, offset), margin) in session.problem.structure().players.iter().zip([0, n]).zip(margins) {
                for block in player.blocks.iter().filter(|block| !block.set.is_box()) {
                    let place = offset + block.range.start..offset + block.range.end;
                    let margin = if matches!(block.set, crate::prox::Set::Cone { .. } | crate::prox::Set::Psd { .. }) {
                        margin
                    } else {
                        0.1
                    };
                    block.set.move_inside(&mut inner[place.clone()], margin, &form.units[place.clone()]);
                    place.for_each(|i| z[i] = inner[i] / form.units[i]);
                }
            }
        }
        for (i, range) in form.ranges.iter().enumerate() {
            let margin = margins[usize::from(form.signs[i] < 0.0)]
                .max(1e-9 * range.nearest(z[i]).abs())
                .min(0.3 * (range.hi - range.lo));
            // An entry that a huge price holds on its bound starts near it, or their product would dwarf the others.
            let is_held = self.tactic.by_median && if prices[i] > 0.0 { range.lo } else { range.hi }.is_finite();
            let margin = if is_held {
                margin.min((WIDEST_PRODUCT * mu / prices[i].abs()).max(1e-13 * z[i].abs()))
            } else {
                margin
            };
            z[i] = z[i].max(range.lo + margin).min(range.hi - margin);
        }
        let slacks: Vec<f64> =
            form.bounds.iter().map(|bound| bound.direction * (z[bound.index] - bound.limit)).collect();
        let price = |(bound, slack): (&super::form::Bound, &f64)| {
            (bound.direction * prices[bound.index]).max(mu / slack).min(WIDEST_PRODUCT * mu / slack)
        };
        let cone_slacks: Vec<Vec<f64>> = form.cones.iter().map(|cone| cone.slack(&z, true)).collect();
        let cone_prices =
            form.cones.iter().zip(&cone_slacks).map(|(cone, slack)| cone.centred_price(slack, mu)).collect();
        let remainders = vec![0.0; if self.arithmetic == Arithmetic::Wide { z.len() } else { 0 }];
        Point {
            prices: form.bounds.iter().zip(&slacks).map(price).collect(),
            z,
            remainders,
            slacks,
            cone_slacks,
            cone_prices,
        }
    }
}
