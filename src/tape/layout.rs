//! Where the variables lie in the vectors that a tape reads.

use crate::graph::Op;

/// Where the caller keeps a value: in which of two slices, and from which entry.
#[derive(Clone, Copy, Debug)]
pub struct Given {
    pub input: usize,
    pub offset: usize,
}

/// Where each variable begins in one vector that holds them all.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub offsets: Vec<usize>,
    pub len: usize,
}

impl Layout {
    /// The offsets, and then the length.
    pub fn columns(&self) -> Vec<usize> {
        self.offsets.iter().copied().chain([self.len]).collect()
    }

    pub fn new(lens: impl IntoIterator<Item = usize>) -> Self {
        let mut len = 0;
        let mut offsets = Vec::new();
        for own in lens {
            offsets.push(len);
            len += own;
        }
        Layout { offsets, len }
    }

    pub(super) fn place(&self, op: &Op) -> Option<Given> {
        if let Op::Variable(index, _) = op { Some(Given { input: 0, offset: self.offsets[*index] }) } else { None }
    }
}
