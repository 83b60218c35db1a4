//! Random moves of one variable, of every length from a nudge to far beyond the point.

use crate::linalg::random::Random;
use crate::linalg::vector::largest;
use crate::model::Model;
use crate::prox::Set;
use crate::prox::sets::Simplex;
use crate::tape::Layout;

/// The lengths, as multiples of the size of the entry or of the whole point.
const LENGTHS: [f64; 7] = [1e-4, 1e-2, 0.1, 0.5, 1.0, 10.0, 1e4];

pub struct Moves<'a> {
    model: &'a Model,
    layout: Layout,
    from: Vec<f64>,
    /// The players' variables that no inner problem reads, whose value would move with them.
    movable: Vec<usize>,
    random: Random,
    wanders: bool,
}

impl<'a> Moves<'a> {
    pub fn new(model: &'a Model, from: &[f64]) -> Self {
        let read = model.variables_under(model.inner_problems.iter().flat_map(|problem| problem.terms()));
        let is_movable = |index: &usize| !read.contains(index) && model.variables[*index].len() > 0;
        let movable = (0..model.named_variables().len()).filter(is_movable).collect();
        Moves { model, layout: model.layout(), from: from.to_vec(), movable, random: Random::new(17), wanders: false }
    }

    /// Each move may then go on from the one before.
    pub fn wandering(self) -> Self {
        Moves { wanders: true, ..self }
    }

    fn below(&mut self, count: usize) -> usize {
        (self.random.uniform() * count as f64) as usize % count
    }
}

impl Iterator for Moves<'_> {
    /// The variable that has moved, and the whole point. It stays in a box or a simplex, and may leave another set.
    type Item = (usize, Vec<f64>);

    fn next(&mut self) -> Option<Self::Item> {
        if self.movable.is_empty() {
            return None;
        }
        let pick = self.below(self.movable.len());
        let (index, mut point) = (self.movable[pick], self.from.clone());
        let variable = &self.model.variables[index];
        let (i, length) = (self.below(variable.len()), LENGTHS[self.below(LENGTHS.len())]);
        let own = &mut point[self.layout.offsets[index]..][..variable.len()];
        if let Set::Simplex(Simplex { width, total, .. }) = &variable.set {
            let share = length.min(1.0);
            for entry in &mut own[i / width * width..][..*width] {
                *entry *= 1.0 - share;
            }
            own[i] += share * total.at(i / width);
        } else {
            let size = if own[i] != 0.0 && self.below(2) == 0 { own[i].abs() } else { largest(&self.from).max(1.0) };
            own[i] = variable.set.range(i).nearest(own[i] + self.random.sign() * length * size);
        }
        if self.wanders && length <= 1.0 {
            self.from.clone_from(&point);
        }
        Some((index, point))
    }
}
