//! The positions that a selection reads.

use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

/// Marks an entry that no position reads.
pub const UNREAD: u32 = u32::MAX;
/// A shorter selection is added back in less time than it takes to invert it.
const LEAST_INVERTED: usize = 10_000;

#[derive(Debug)]
struct Shared {
    positions: Vec<u32>,
    inverse: OnceLock<Option<Vec<u32>>>,
}

#[derive(Clone, Debug)]
pub struct Indices(Arc<Shared>);

impl Indices {
    /// For each of the `from` entries, the one place that reads it. With these the transpose is a selection too, which
    /// threads can share. Nothing if an entry is read twice, or if most are not read at all.
    pub fn inverse(&self, from: usize) -> Option<&[u32]> {
        let invert = || {
            let mut inverse = vec![UNREAD; from];
            let mut note = |(&entry, place): (&u32, u32)| std::mem::replace(&mut inverse[entry as usize], place);
            self.iter().zip(0..).all(|read| note(read) == UNREAD).then_some(inverse)
        };
        let is_worthwhile = self.len() >= LEAST_INVERTED && 2 * self.len() >= from;
        is_worthwhile.then(|| self.0.inverse.get_or_init(invert).as_deref()).flatten()
    }
}

impl From<Vec<u32>> for Indices {
    fn from(positions: Vec<u32>) -> Self {
        Indices(Arc::new(Shared { positions, inverse: OnceLock::new() }))
    }
}

impl Deref for Indices {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        &self.0.positions
    }
}

impl PartialEq for Indices {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Indices {}

impl Hash for Indices {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.positions.hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::{Indices, UNREAD};

    #[test]
    fn only_a_selection_without_repeats_has_an_inverse() {
        let reversed = Indices::from((1..=20_000).rev().collect::<Vec<u32>>());
        assert_eq!(reversed.inverse(20_001).unwrap()[..3], [UNREAD, 19_999, 19_998]);
        assert_eq!(Indices::from((0..20_000).map(|i| i / 2).collect::<Vec<u32>>()).inverse(10_000), None);
    }
}
