//! What a geometric program loses by taking its variables to be positive.
//!
//! A variable that is 0 makes terms vanish. On the smaller side of a constraint alone that is the limit of positive
//! points. If both sides vanish, as in `x y <= x z`, the constraint holds at points that no positive ones come near.

use crate::analysis::Ranges;
use crate::atoms::Interval;
use crate::graph::Term;
use crate::linalg::{Budget, Csr};
use crate::model::Model;
use crate::prox::Set;
use crate::tape::AffineJacobians;

/// Being positive passes along a chain of constraints by one link in each round.
const MOST_ROUNDS: usize = 1000;
/// The sparse multiply-adds that finding the powers of one array of monomials may take.
const MOST_WORK: f64 = 1e8;

/// The logarithms of the two sides of some rows `smaller <= larger`.
pub(super) struct Sides {
    pub smaller: Term,
    pub larger: Term,
    pub rows: Vec<usize>,
}

/// For a model in logarithms, the entries of its variables that cannot be 0 as they were written.
pub(super) struct Positives<'a> {
    model: &'a Model,
    sides: &'a [Sides],
    jacobians: AffineJacobians,
    /// By position among all the variables.
    is_positive: Vec<bool>,
}

impl<'a> Positives<'a> {
    /// Those with a positive bound, or with a negative power among these `exponents`, and all that follows from it.
    pub fn new<'e>(model: &'a Model, sides: &'a [Sides], exponents: impl Iterator<Item = &'e Term>) -> Self {
        let bounds = model.variables.iter().flat_map(|own| (0..own.len()).map(|i| own.set.range(i).lo.is_finite()));
        let mut positives =
            Positives { model, sides, jacobians: AffineJacobians::new(model.layout()), is_positive: bounds.collect() };
        exponents.for_each(|term| positives.add_divisors(term));
        positives.spread();
        positives
    }

    /// Adds those whose zero is as bad as can be for the objective.
    pub fn add_those_of_objective(&mut self) {
        self.add_divisors(&self.model.objective);
        self.spread();
    }

    pub fn can_vanish(&self, logarithm: &Term) -> bool {
        self.vanishing(&mut self.ranges(), logarithm).contains(&true)
    }

    /// Whether some row can read `0 <= 0`.
    pub fn can_both_sides_vanish(&self) -> bool {
        let mut ranges = self.ranges();
        self.sides.iter().any(|own| {
            let [smaller, larger] = [&own.smaller, &own.larger].map(|side| self.vanishing(&mut ranges, side));
            own.rows.iter().any(|&row| smaller[row] && larger[row])
        })
    }

    fn powers(&mut self, logarithm: &Term) -> Option<Csr> {
        let id = logarithm.node().filter(|&id| self.model.graph[id].affine)?;
        self.jacobians.of(&self.model.graph, id, &mut Budget::new(MOST_WORK)).ok().cloned()
    }

    fn add_divisors(&mut self, logarithm: &Term) {
        for (_, column, power) in self.powers(logarithm).iter().flat_map(Csr::triplets) {
            self.is_positive[column] |= power < 0.0;
        }
    }

    /// A monomial that lies above something positive has no factor that is 0.
    fn spread(&mut self) {
        let sides = self.sides;
        let powers: Vec<Option<Csr>> = sides.iter().map(|own| self.powers(&own.larger)).collect();
        for _ in 0..MOST_ROUNDS {
            let (mut ranges, before) = (self.ranges(), self.is_positive.clone());
            for (own, powers) in sides.iter().zip(&powers).filter_map(|(own, powers)| Some((own, powers.as_ref()?))) {
                let vanishes = self.vanishing(&mut ranges, &own.smaller);
                let factors = own.rows.iter().filter(|&&row| !vanishes[row]).flat_map(|&row| powers.entries(row));
                factors.for_each(|(column, power)| self.is_positive[column] |= power != 0.0);
            }
            if self.is_positive == before {
                break;
            }
        }
    }

    /// Ranges in which only a zero makes a logarithm fall without limit.
    fn ranges(&self) -> Ranges {
        let mut entries = self.is_positive.iter().map(|&own| if own { Interval::ZERO } else { Interval::NON_POSITIVE });
        let sets =
            self.model.variables.iter().map(|own| Set::intervals(&Vec::from_iter(entries.by_ref().take(own.len()))));
        Ranges::new(sets.collect())
    }

    fn vanishing(&self, ranges: &mut Ranges, logarithm: &Term) -> Vec<bool> {
        match logarithm.node() {
            Some(id) => ranges.of(&self.model.graph, id).iter().map(|range| range.lo == f64::NEG_INFINITY).collect(),
            None => vec![false; self.model.graph.len(logarithm)],
        }
    }
}
