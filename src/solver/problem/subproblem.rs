//! The problem in some of its entries, with the others held where they are and their data left out.

use super::{Evaluation, Problem};
use crate::linalg::wide::widened;

/// Making a subproblem repays its cost only where an iteration takes this much work, or there is this much data,
const LEAST_WORK: f64 = 3e4;
/// and where no more than this share of the data is left.
pub const MOST_SHARE: f64 = 0.55;

pub struct Subproblem {
    pub problem: Box<dyn Problem>,
    pub embedding: Embedding,
}

/// Where a subproblem's entries lie in the whole one.
pub struct Embedding {
    pub entries: Vec<usize>,
    /// It has the values of the entries that are held.
    point: Vec<f64>,
}

impl Subproblem {
    pub fn may_repay(whole: &dyn Problem) -> bool {
        let structure = whole.structure();
        structure.is_compiled && structure.work.max(structure.dense_entries + structure.sparse_entries) >= LEAST_WORK
    }

    /// In the entries that `move`. Nothing, if none of x does.
    pub fn new(whole: &mut dyn Problem, moves: &[bool], point: &[f64]) -> Option<Subproblem> {
        if !moves[..whole.structure().sizes().0].contains(&true) {
            return None;
        }
        let entries = (0..moves.len()).filter(|&i| moves[i]).collect();
        Some(Subproblem {
            problem: whole.restricted(moves, point)?,
            embedding: Embedding { entries, point: point.to_vec() },
        })
    }

    pub fn if_much_smaller(whole: &mut dyn Problem, moves: &[bool], point: &[f64]) -> Option<Subproblem> {
        if !Subproblem::may_repay(whole) || share_of_data(moves, whole.structure().sizes().0) > MOST_SHARE {
            return None;
        }
        Subproblem::new(whole, moves, point)
    }

    /// At a point of the whole problem, in the same arithmetic.
    pub fn evaluation(&mut self, whole: &Evaluation) -> Evaluation {
        whole.moved_to(&mut *self.problem, &self.embedding.part(&whole.wide_point()))
    }
}

/// The product of the players' shares of entries that `move`, where x has `n`.
pub fn share_of_data(moves: &[bool], n: usize) -> f64 {
    let share = |moves: &[bool]| moves.iter().filter(|&&moves| moves).count() as f64 / moves.len() as f64;
    [&moves[..n], &moves[n..]].into_iter().filter(|moves| !moves.is_empty()).map(share).product()
}

impl Embedding {
    /// The subproblem's entries of a vector of the whole.
    pub fn part<T: Copy>(&self, whole: &[T]) -> Vec<T> {
        self.entries.iter().map(|&i| whole[i]).collect()
    }

    fn placed<T: Copy>(&self, mut whole: Vec<T>, part: &[T]) -> Vec<T> {
        for (&i, &value) in self.entries.iter().zip(part) {
            whole[i] = value;
        }
        whole
    }

    pub fn point(&self, part: &[f64]) -> Vec<f64> {
        self.placed(self.point.clone(), part)
    }

    pub fn direction(&self, part: &[f64]) -> Vec<f64> {
        self.placed(vec![0.0; self.point.len()], part)
    }

    /// The `whole` problem at a point of the subproblem, in the same arithmetic.
    pub fn evaluation(&self, whole: &mut dyn Problem, part: &Evaluation) -> Evaluation {
        part.moved_to(whole, &self.placed(widened(&self.point), &part.wide_point()))
    }
}
