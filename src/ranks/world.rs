//! The exchanges between the first rank, which asks, and the others, which serve.

use super::link::{FIRST, Link};
use super::task::{decode, encode, name_of};
use super::{Key, Lease, Store, Task};
use serde::{Deserialize, Serialize};
use std::cell::Cell;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// What a broadcast begins with. A task's own bytes follow it.
#[derive(Serialize, Deserialize)]
pub(super) enum Order<'a> {
    Run { task: &'a str, released: Vec<Key> },
    Exit(u8),
}

/// What has passed between the ranks so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub exchanges: usize,
    /// A broadcast or a sum counts once for each rank but the first.
    pub bytes: usize,
    /// The first rank's time in exchanges: on its own pieces, and else in sending and waiting.
    pub working: Duration,
    pub waiting: Duration,
}

impl Traffic {
    pub fn since(self, earlier: Traffic) -> Traffic {
        Traffic {
            exchanges: self.exchanges - earlier.exchanges,
            bytes: self.bytes - earlier.bytes,
            working: self.working - earlier.working,
            waiting: self.waiting - earlier.waiting,
        }
    }
}

pub struct Replies<Report> {
    /// By rank.
    pub reports: Vec<Report>,
    pub sum: Vec<f64>,
}

pub struct World {
    pub(super) link: Box<dyn Link>,
    /// Locked for a whole exchange. So no task may be asked from inside a parallel loop, whose thread could take up
    /// another pass of that loop while it holds the lock.
    own: Mutex<(Store, Traffic)>,
    next_key: AtomicU64,
    /// The keys that the ranks will be told to drop with the next task.
    released: Mutex<Vec<Key>>,
    split_from: AtomicUsize,
}

thread_local! {
    /// Turns what would be a silent wait for the thread's own lock into a fault that ends the job.
    static IS_ASKING: Cell<bool> = const { Cell::new(false) };
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl World {
    /// An array of this many entries takes longer to multiply than an exchange takes between two hosts.
    pub const SPLIT_FROM: usize = 200_000;
    /// An array may be this many times that size, 32 MB, and still be copied whole for an operation that needs it.
    const COPIED_UP_TO: usize = 20;

    pub(super) fn new(link: Box<dyn Link>) -> World {
        World {
            link,
            own: Mutex::default(),
            next_key: AtomicU64::new(0),
            released: Mutex::default(),
            split_from: AtomicUsize::new(World::SPLIT_FROM),
        }
    }

    pub fn count(&self) -> usize {
        self.link.count()
    }

    pub fn is_first(&self) -> bool {
        self.link.own_rank() == FIRST
    }

    pub fn ranks_on_own_cores(&self) -> usize {
        self.link.ranks_on_own_cores()
    }

    /// The entries from which an array is split.
    pub fn split_from(&self) -> usize {
        self.split_from.load(Relaxed)
    }

    pub fn set_split_from(&self, entries: usize) {
        self.split_from.store(entries, Relaxed);
    }

    /// The most entries of split arrays that the first rank takes a copy of.
    pub fn most_copied(&self) -> usize {
        self.split_from().saturating_mul(World::COPIED_UP_TO)
    }

    pub fn traffic(&self) -> Traffic {
        locked(&self.own).1
    }

    pub fn lease(&self) -> Lease {
        Lease(self.next_key.fetch_add(1, Relaxed))
    }

    pub(super) fn release(&self, key: Key) {
        locked(&self.released).push(key);
    }

    /// Has every rank do a task that takes no share.
    pub fn ask<T: Task<Share = ()>>(&self, task: &T) -> Replies<T::Report> {
        self.ask_each(task, |_| ())
    }

    /// Has every rank do a task, with the share that is given for its number.
    pub fn ask_each<T: Task>(&self, task: &T, mut share: impl FnMut(usize) -> T::Share) -> Replies<T::Report> {
        assert!(!IS_ASKING.replace(true), "a task was asked from inside a parallel loop");
        let (began, others) = (Instant::now(), FIRST + 1..self.count());
        let (store, traffic) = &mut *locked(&self.own);
        let released = std::mem::take(&mut *locked(&self.released));
        store.remove(&released);
        let mut order = encode(&(Order::Run { task: name_of::<T>(), released }, task));
        self.link.broadcast(&mut order);
        traffic.bytes += others.len() * (order.len() + task.sum_len() * size_of::<f64>());
        drop(order);
        for rank in others.clone().filter(|_| size_of::<T::Share>() > 0) {
            let bytes = encode(&share(rank));
            self.link.send(rank, &bytes);
            traffic.bytes += bytes.len();
        }
        let (own_share, working) = (share(FIRST), Instant::now());
        let (own_report, mut sum) = self.do_own_part(task, own_share, store);
        let working = working.elapsed();
        self.link.add_up(&mut sum);
        if sum.pop().is_some_and(|interrupted_ranks| interrupted_ranks > 0.0) {
            super::interrupt().store(true, Relaxed);
        }
        let mut reports = vec![own_report];
        for rank in others {
            let bytes = if size_of::<T::Report>() > 0 { self.link.receive(rank) } else { Vec::new() };
            reports.push(decode(&bytes));
            traffic.bytes += bytes.len();
        }
        traffic.exchanges += 1;
        traffic.working += working;
        traffic.waiting += began.elapsed().saturating_sub(working);
        IS_ASKING.set(false);
        Replies { reports, sum }
    }

    /// The sum gets one more entry, which says whether this rank has been asked to stop.
    pub(super) fn do_own_part<T: Task>(&self, task: &T, share: T::Share, store: &mut Store) -> (T::Report, Vec<f64>) {
        let mut sum = vec![0.0; task.sum_len() + 1];
        let report = task.run(share, store, &mut sum[..task.sum_len()]);
        sum[task.sum_len()] = f64::from(super::interrupt().load(Relaxed));
        (report, sum)
    }

    /// Lets the other ranks end, with this exit code.
    pub fn dismiss(&self, code: u8) {
        self.link.broadcast(&mut encode(&Order::Exit(code)));
    }

    /// Ends all the ranks from the middle of whatever they do.
    pub fn abort(&self, code: u8) -> ! {
        self.link.abort(code)
    }
}
