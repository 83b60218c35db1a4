//! What the ranks need of MPI.

/// The rank that runs the compiler and the engine.
pub const FIRST: usize = 0;

pub trait Link: Send + Sync {
    fn count(&self) -> usize;

    fn own_rank(&self) -> usize;

    /// The ranks that may run on the same cores as this one, with itself.
    fn ranks_on_own_cores(&self) -> usize;

    /// Gives every rank the first rank's bytes.
    fn broadcast(&self, bytes: &mut Vec<u8>);

    fn send(&self, to: usize, bytes: &[u8]);

    fn receive(&self, from: usize) -> Vec<u8>;

    /// Leaves the first rank with the sum of all the ranks' numbers.
    fn add_up(&self, numbers: &mut [f64]);

    /// Ends every rank at once.
    fn abort(&self, code: u8) -> !;
}
