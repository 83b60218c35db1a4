//! Derivatives and proofs that one build of a model has found, for the next build with other numbers.
//!
//! The Jacobian of an affine node and the Hessian of a quadratic one depend on the operators under it, and not on the
//! constants that are added. So they hold for any node with the same *skeleton*.

use super::{Graph, NodeId, Numbers, Op};
use crate::linalg::factored::Factored;
use crate::linalg::{Budget, Csr, TooLarge};
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex};

/// Everything is forgotten once it holds or keeps alive so many numbers, about 50 MB.
const MOST_ENTRIES: f64 = 4e6;

/// A node and those under it, with their arguments by position, and with no values in the constants. Also the variables'
/// places, which the derivatives' columns follow.
#[derive(PartialEq, Eq, Hash)]
struct Skeleton(Vec<(Op, Vec<usize>, usize)>, Vec<usize>);

struct Shelf<T> {
    /// Each with the work that finding it took.
    known: FxHashMap<Skeleton, (T, f64)>,
    entries: f64,
}

/// Clones share their contents.
#[derive(Clone, Default)]
pub struct Recall {
    jacobians: Arc<Mutex<Shelf<Csr>>>,
    hessians: Arc<Mutex<Shelf<Factored>>>,
    proofs: Arc<Mutex<Shelf<bool>>>,
}

impl<T> Default for Shelf<T> {
    fn default() -> Self {
        Shelf { known: FxHashMap::default(), entries: 0.0 }
    }
}

impl std::fmt::Debug for Recall {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Recall").finish_non_exhaustive()
    }
}

type Found<T> = Result<T, TooLarge>;

impl Graph {
    /// The Jacobian of an affine node. `columns` has the variables' offsets and their total length.
    pub fn recalled_jacobian(
        &self,
        id: NodeId,
        columns: Vec<usize>,
        budget: &mut Budget,
        find: impl FnOnce(&mut Budget) -> Found<Csr>,
    ) -> Found<Csr> {
        let Some(recall) = &self.recall else { return find(budget) };
        recalled(&recall.jacobians, self.skeleton(id, columns), budget, find, |rows| rows.values.len())
    }

    /// The same for the Hessian of a quadratic node.
    pub fn recalled_hessian(
        &self,
        id: NodeId,
        columns: Vec<usize>,
        budget: &mut Budget,
        find: impl FnOnce(&mut Budget) -> Found<Factored>,
    ) -> Found<Factored> {
        let Some(recall) = &self.recall else { return find(budget) };
        recalled(&recall.hessians, self.skeleton(id, columns), budget, find, |hessian| hessian.sparse.values.len())
    }

    /// The same for whether a quadratic node bends the right way everywhere. False, if nothing is remembered.
    pub fn recalled_proof(&self, id: NodeId, prove: impl FnOnce() -> bool) -> bool {
        let Some(recall) = &self.recall else { return false };
        recalled(&recall.proofs, self.skeleton(id, Vec::new()), &mut Budget::ample(), |_| Ok(prove()), |_| 0)
            .unwrap_or(false)
    }

    fn skeleton(&self, root: NodeId, columns: Vec<usize>) -> Skeleton {
        let (nodes, empty) = (self.under([root]), Numbers(Arc::default()));
        let bone = |&id: &NodeId| {
            let op = if let Op::Constant(_) = self[id].op { Op::Constant(empty.clone()) } else { self[id].op.clone() };
            (op, self[id].args.iter().map(|arg| nodes.partition_point(|other| other < arg)).collect(), self[id].len)
        };
        Skeleton(nodes.iter().map(bone).collect(), columns)
    }
}

/// The budget is charged as if the derivative had been found again, so that no choice depends on what is remembered.
fn recalled<T: Clone>(
    shelf: &Mutex<Shelf<T>>,
    skeleton: Skeleton,
    budget: &mut Budget,
    find: impl FnOnce(&mut Budget) -> Found<T>,
    entries: impl Fn(&T) -> usize,
) -> Found<T> {
    if let Some((found, work)) = shelf.lock().ok().and_then(|shelf| shelf.known.get(&skeleton).cloned()) {
        return budget.spend(work, 0.0).map(|()| found);
    }
    let (before, found) = (budget.spent, find(budget)?);
    let held = |(op, _, len): &(Op, Vec<usize>, usize)| {
        *len as f64 + if let Op::Linear(linear) = op { linear.stored() } else { 0.0 }
    };
    let size = entries(&found) as f64 + skeleton.0.iter().map(held).sum::<f64>();
    if let Some(mut shelf) = shelf.lock().ok().filter(|_| size <= MOST_ENTRIES) {
        if shelf.entries + size > MOST_ENTRIES {
            *shelf = Shelf::default();
        }
        shelf.entries += size;
        shelf.known.insert(skeleton, (found.clone(), budget.spent - before));
    }
    Ok(found)
}
