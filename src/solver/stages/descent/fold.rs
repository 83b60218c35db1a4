//! A coupling `<y, p x + c>` in which each entry of y meets an entry of x of its own, as in the norm of a variable.
//! Its maximum over y is a term in x alone, and Moreau's identity gives that term's proximal map from y's:
//!
//! ```text
//! y = prox_{σ H*}(σ (p v + c)),  with σ = 1 / (t p²)
//! x = v − t p y
//! ```

use crate::prox::Player;
use crate::solver::problem::{EntrywiseCoupling, Problem};

pub struct Fold {
    coupling: EntrywiseCoupling,
    conjugate: Player,
    /// `σ` for a step of length 1.
    pub dual_metric: Vec<f64>,
}

impl Fold {
    /// The coupling must be bilinear, with no k.
    pub fn find(problem: &dyn Problem) -> Option<Self> {
        let [f, conjugate] = &problem.structure().players;
        // A row that is only a bound has gone in presolve, and any other is better left to the tests of feasibility.
        if conjugate.blocks.iter().any(|block| block.multiplier) {
            return None;
        }
        let coupling = problem.entrywise_coupling()?;
        let is_free =
            |&column: &u32| f.blocks[f.blocks.partition_point(|block| block.range.end <= column as usize)].is_free();
        coupling.columns.iter().all(is_free).then(|| Fold {
            coupling,
            conjugate: conjugate.clone(),
            dual_metric: Vec::new(),
        })
    }

    /// Shortens the steps of a `metric` until the sets of y can be scaled by what they give.
    pub fn adopt(&mut self, metric: &mut [f64]) {
        let entries = || self.coupling.columns.iter().map(|&column| column as usize).zip(&self.coupling.factors);
        self.dual_metric = entries().map(|(column, factor)| 1.0 / (metric[column] * factor * factor)).collect();
        self.conjugate.conform(&mut self.dual_metric);
        entries()
            .zip(&self.dual_metric)
            .for_each(|((column, factor), sigma)| metric[column] = 1.0 / (sigma * factor * factor));
    }

    /// The proximal map, in place, and the `y` that attains the maximum there.
    pub fn prox(&self, x: &mut [f64], step: f64, y: &mut [f64]) {
        let EntrywiseCoupling { columns, factors, offsets } = &self.coupling;
        let sigma = |i: usize| self.dual_metric[i] / step;
        (0..y.len()).for_each(|i| y[i] = sigma(i) * (factors[i] * x[columns[i] as usize] + offsets[i]));
        let unmoved = y.to_vec();
        self.conjugate.prox(y, step.recip(), &self.dual_metric);
        // In this form an entry that y's map left alone lands exactly on its kink.
        (0..y.len()).for_each(|i| x[columns[i] as usize] = ((unmoved[i] - y[i]) / sigma(i) - offsets[i]) / factors[i]);
    }
}
