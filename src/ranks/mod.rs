//! The processes of a run under MPI, which are called ranks.
//!
//! The first rank runs the compiler and the engine, as a lone process does. The others hold pieces of the large
//! matrices, and wait for a [`Task`] on them. So every decision is made once, and no two ranks can disagree.

mod link;
#[cfg(feature = "mpi")]
mod over_mpi;
pub mod raw;
mod serving;
mod store;
mod task;
mod world;

pub use serving::Handler;
pub use store::{Key, Lease, Store};
pub use task::Task;
pub use world::{Traffic, World};

use link::Link;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock, OnceLock};

static WORLD: OnceLock<World> = OnceLock::new();

/// The ranks of this run, if there are several.
pub fn world() -> Option<&'static World> {
    WORLD.get()
}

/// Set once the run is asked to end at its best point. On the first rank, an exchange sets it if any rank's is set.
pub fn interrupt() -> &'static Arc<AtomicBool> {
    static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
    &FLAG
}

/// The processes that `mpirun`, `mpiexec` or `srun` has started, if this is one of them.
pub fn launched() -> Option<usize> {
    let count = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok();
    // PMIx gives a process its number, but not how many there are.
    let by_pmix = || std::env::var_os("PMIX_RANK").map(|_| count("SLURM_STEP_NUM_TASKS").unwrap_or(usize::MAX));
    count("OMPI_COMM_WORLD_SIZE").or_else(|| count("PMI_SIZE")).or_else(by_pmix)
}

/// Runs `work` as one of the ranks that a launcher has started, or else as a lone process.
pub fn join<T>(work: impl FnOnce() -> T) -> T {
    let joined = |link: Option<Box<dyn Link>>| {
        if let Some(link) = link {
            WORLD.get_or_init(|| World::new(link));
        }
        work()
    };
    #[cfg(feature = "mpi")]
    if let Some(count) = launched() {
        return over_mpi::connected(count, joined);
    }
    joined(None)
}
