//! The threads that the compiler and the solver run on. Starting them takes longer than a small solve, so they wait
//! for the next one.

use super::memory::address_space_limit;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::{LazyLock, Mutex};

/// Deeply nested models recurse, and the limits on nesting are set for a stack of this size.
const STACK_BYTES: usize = 48 << 20;
/// Under `ulimit -v`, the stacks may take this share of the addresses.
const SHARE_OF_STACKS: f64 = 0.1;
/// More threads than this only contend for memory.
const MOST_DEFAULT_THREADS: usize = 16;
/// No more pools than this are kept waiting.
const MOST_IDLE: usize = 4;

/// Each with the process that started it: a forked process has the pool, but none of its threads.
static IDLE: Mutex<Vec<(u32, ThreadPool)>> = Mutex::new(Vec::new());

/// A pool that nothing else uses until it is dropped. Absent if no thread could be started.
pub struct Threads(Option<ThreadPool>);

impl Threads {
    /// As many as the processor has, or a rank's share of those, unless told.
    pub fn new(count: Option<usize>) -> Threads {
        static AVAILABLE: LazyLock<usize> = LazyLock::new(|| {
            let sharing = crate::ranks::world().map_or(1, |world| world.ranks_on_own_cores());
            std::thread::available_parallelism()
                .map_or(1, |cores| (cores.get() / sharing).clamp(1, MOST_DEFAULT_THREADS))
        });
        let count = count.filter(|&count| count > 0).unwrap_or(*AVAILABLE);
        let room = address_space_limit().map_or(count, |limit| (SHARE_OF_STACKS * limit) as usize / STACK_BYTES);
        let count = count.min(room.max(1));
        let fits =
            |(process, pool): &(u32, ThreadPool)| *process == std::process::id() && pool.current_num_threads() == count;
        // A lock that was held during a fork stays so, which is why it is only tried.
        let waiting =
            IDLE.try_lock().ok().and_then(|mut idle| idle.iter().position(fits).map(|at| idle.swap_remove(at).1));
        let start = |count: usize| ThreadPoolBuilder::new().num_threads(count).stack_size(STACK_BYTES).build().ok();
        Threads(waiting.or_else(|| start(count)).or_else(|| start(1)))
    }

    /// Starts work without waiting for it.
    #[cfg(feature = "python")]
    pub fn spawn(&self, work: impl FnOnce() + Send + 'static) {
        match &self.0 {
            Some(pool) => pool.spawn(work),
            None => work(),
        }
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        if let Ok(mut idle) = IDLE.try_lock()
            && idle.iter().filter(|own| own.0 == std::process::id()).count() < MOST_IDLE
        {
            idle.extend(self.0.take().map(|pool| (std::process::id(), pool)));
        }
    }
}

pub fn with_threads<T: Send>(count: Option<usize>, work: impl FnOnce() -> T + Send) -> T {
    match &Threads::new(count).0 {
        Some(pool) => pool.install(work),
        None => work(),
    }
}
