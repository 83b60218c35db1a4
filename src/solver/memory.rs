//! What a run leaves for the next one on a problem with the same unknowns and other numbers. All of it is a guess, which
//! can save work and cannot change an answer.

use super::newton::Factor;
use std::sync::{Arc, Mutex};

/// Clones share their contents.
#[derive(Clone, Default)]
pub struct Memory {
    /// The scaling. Empty if there was no earlier run.
    pub(super) units: Arc<[f64]>,
    /// The entries that the last working set held.
    pub(super) working_set: Option<Arc<[bool]>>,
    /// An ordered pattern for the [face's matrix](super::face).
    factor: Arc<Mutex<Option<Factor>>>,
}

impl Memory {
    /// The units, if they are those of a problem with so many unknowns.
    pub(super) fn units_for(&self, unknowns: usize) -> Option<&[f64]> {
        (self.units.len() == unknowns).then_some(&self.units)
    }

    pub(super) fn take_factor(&self) -> Option<Factor> {
        self.factor.lock().ok()?.take()
    }

    pub(super) fn keep_factor(&self, factor: Factor) {
        if let Ok(mut kept) = self.factor.lock() {
            *kept = Some(factor);
        }
    }
}

impl std::fmt::Debug for Memory {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Memory").finish_non_exhaustive()
    }
}
