//! Products with large dense matrices, whose entries count as variables of their own while a Hessian is formed. That
//! Hessian is then sparse, and the matrices stay beside it as factors.

use super::program::{SlotId, Slots, Tape};
use crate::graph::{Linear, Op, Operator};
use crate::linalg::factored::{DenseMap, Oriented};
use crate::linalg::{Csr, Matrix};

/// A matrix with fewer entries is multiplied out in about the time that keeping it apart would take.
const LEAST_ENTRIES: usize = 20_000;
/// A matrix may multiply this many columns of a variable. Each pair of columns can need a dense product of its own.
const MOST_COLUMNS: usize = 64;

/// A matrix along the middle axis of an `outer` by any by `inner` array.
#[derive(Clone, Copy)]
struct Placed {
    first_image: usize,
    outer: usize,
    rows: usize,
    inner: usize,
}

pub(super) struct Lifted {
    /// One for each line of an array that a matrix multiplies.
    pub maps: Vec<DenseMap>,
    placed: Slots<Option<Placed>>,
}

/// The matrix of a product, whether it is transposed, and the lengths of the other two axes.
fn dense_product(op: &Op) -> Option<(&Matrix, bool, usize, usize)> {
    let Op::Linear(Linear { operator: Operator::Matrix { matrix, outer, inner }, transposed }) = op else {
        return None;
    };
    let (matrix, (rows, cols)) = (&matrix.0[0], matrix.0[0].shape());
    let is_worthwhile = matrix.must_stay_spread() || (!matrix.is_sparse() && rows * cols >= LEAST_ENTRIES);
    (is_worthwhile && outer * inner <= MOST_COLUMNS).then_some((matrix, *transposed, *outer, *inner))
}

impl Lifted {
    /// The products to lift: those of affine arguments that reach the Hessian and rest on no other.
    pub fn products(tape: &Tape, is_bent: &Slots<bool>) -> Vec<SlotId> {
        let (mut products, mut rests_on_one) = (Vec::new(), tape.for_each_slot(false));
        for (id, slot) in tape.slots.iter_enumerated() {
            rests_on_one[id] = slot.args.iter().any(|&arg| rests_on_one[arg]);
            if !rests_on_one[id] && is_bent[id] && slot.affine && dense_product(&slot.op).is_some() {
                rests_on_one[id] = true;
                products.push(id);
            }
        }
        products
    }

    /// `jacobians` must have those of the products' arguments.
    pub fn new(tape: &Tape, products: &[SlotId], jacobians: &Slots<Option<Csr>>) -> Self {
        let mut lifted = Lifted { maps: Vec::new(), placed: tape.for_each_slot(None) };
        for &id in products {
            let (product, jacobian) = (dense_product(&tape.slots[id].op), &jacobians[tape.slots[id].args[0]]);
            let (Some((matrix, transposed, outer, inner)), Some(jacobian)) = (product, jacobian) else { continue };
            let matrix = Oriented::new(matrix, transposed);
            let (rows, cols) = matrix.shape();
            lifted.placed[id] = Some(Placed { first_image: lifted.image_count(), outer, rows, inner });
            for line in 0..outer * inner {
                let argument =
                    jacobian.select_rows((0..cols).map(|j| (line / inner * cols + j) * inner + line % inner));
                let first = lifted.image_count();
                lifted.maps.push(DenseMap { matrix: matrix.clone(), argument, images: first..first + rows });
            }
        }
        lifted
    }

    pub fn image_count(&self) -> usize {
        self.maps.last().map_or(0, |map| map.images.end)
    }

    pub fn has(&self, id: SlotId) -> bool {
        self.placed[id].is_some()
    }

    /// A lifted slot's Jacobian in `size` variables followed by the images.
    pub fn jacobian(&self, id: SlotId, size: usize) -> Csr {
        let columns = self.placed[id].into_iter().flat_map(|Placed { first_image, outer, rows, inner }| {
            let line = move |entry: usize| entry / (rows * inner) * inner + entry % inner;
            (0..outer * rows * inner).map(move |entry| size + first_image + line(entry) * rows + entry / inner % rows)
        });
        Csr::one_per_row(size + self.image_count(), columns.map(|column| (column, 1.0)))
    }
}
