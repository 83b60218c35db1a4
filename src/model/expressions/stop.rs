//! The outcome of an evaluation.

/// Why an evaluation gave no value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    /// An error is on the list.
    Failed,
    /// The passes of a loop differ too much to be evaluated all at once.
    Ragged,
}

pub type Eval<T> = Result<T, Stop>;
