//! The link over MPI. Nothing else calls that library.

use super::link::{FIRST, Link};
use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

/// MPI counts in 32 bits, so a longer message goes in parts of this many bytes.
const LONGEST_MESSAGE: usize = 1 << 30;
/// Rust's own exit code for a panic.
const PANICKED: i32 = 101;

struct Mpi {
    ranks_on_own_cores: usize,
}

/// Runs `work` between the start and the end of MPI. A rank that turns out to be alone gets no link.
pub fn connected<T>(launched: usize, work: impl FnOnce(Option<Box<dyn Link>>) -> T) -> T {
    // A launcher turns Ctrl-C into SIGTERM, and soon follows that with a kill. It passes SIGUSR1 on as it is.
    for signal in [SIGINT, SIGTERM, SIGUSR1] {
        signal_hook::flag::register(signal, super::interrupt().clone()).ok();
    }
    // The threads of a pool make the calls, one at a time.
    let started = (launched > 1).then(|| mpi::initialize_with_threading(Threading::Serialized)).flatten();
    let Some((universe, _)) = started else { return work(None) };
    let world = universe.world();
    if world.size() == 1 {
        return work(None);
    }
    // The others would wait for ever for a rank that unwinds.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        SimpleCommunicator::world().abort(PANICKED);
    }));
    work(Some(Box::new(Mpi { ranks_on_own_cores: ranks_on_own_cores(&world) })))
}

fn ranks_on_own_cores(world: &SimpleCommunicator) -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find(|line| line.starts_with("Cpus_allowed:"));
    let own = BuildHasherDefault::<DefaultHasher>::default().hash_one((mpi::environment::processor_name().ok(), cores));
    let mut all = vec![0u64; world.size() as usize];
    world.all_gather_into(&own, &mut all[..]);
    all.iter().filter(|&&other| other == own).count()
}

impl Link for Mpi {
    fn count(&self) -> usize {
        SimpleCommunicator::world().size() as usize
    }

    fn own_rank(&self) -> usize {
        SimpleCommunicator::world().rank() as usize
    }

    fn ranks_on_own_cores(&self) -> usize {
        self.ranks_on_own_cores
    }

    fn broadcast(&self, bytes: &mut Vec<u8>) {
        let (world, mut len) = (SimpleCommunicator::world(), bytes.len() as u64);
        let first = world.process_at_rank(FIRST as i32);
        first.broadcast_into(&mut len);
        bytes.resize(len as usize, 0);
        bytes.chunks_mut(LONGEST_MESSAGE).for_each(|part| first.broadcast_into(part));
    }

    fn send(&self, to: usize, bytes: &[u8]) {
        let world = SimpleCommunicator::world();
        let (whole_parts, rest) = bytes.split_at(bytes.len() - bytes.len() % LONGEST_MESSAGE);
        // A short part, which may be empty, marks the end.
        whole_parts.chunks(LONGEST_MESSAGE).chain([rest]).for_each(|part| world.process_at_rank(to as i32).send(part));
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        let world = SimpleCommunicator::world();
        let next_part = || world.process_at_rank(from as i32).receive_vec::<u8>().0;
        let mut bytes = next_part();
        let mut last_len = bytes.len();
        while last_len == LONGEST_MESSAGE {
            let part = next_part();
            last_len = part.len();
            bytes.extend(part);
        }
        bytes
    }

    fn add_up(&self, numbers: &mut [f64]) {
        let world = SimpleCommunicator::world();
        let first = world.process_at_rank(FIRST as i32);
        for part in numbers.chunks_mut(LONGEST_MESSAGE / size_of::<f64>()) {
            if self.own_rank() == FIRST {
                first.reduce_into_root(&part.to_vec()[..], part, SystemOperation::sum());
            } else {
                first.reduce_into(&*part, SystemOperation::sum());
            }
        }
    }

    fn abort(&self, code: u8) -> ! {
        SimpleCommunicator::world().abort(i32::from(code))
    }
}
