//! What each rank keeps from one task to the next.

use rustc_hash::FxHashMap;
use std::any::Any;

/// Names one thing, of which each rank may hold a piece.
pub type Key = u64;

/// The ranks keep what they hold under a key for as long as the first rank keeps its lease.
#[derive(Debug)]
pub struct Lease(pub(super) Key);

impl Lease {
    pub fn key(&self) -> Key {
        self.0
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        super::world().into_iter().for_each(|world| world.release(self.0));
    }
}

#[derive(Default)]
pub struct Store(FxHashMap<Key, Box<dyn Any + Send + Sync>>);

impl Store {
    pub fn insert(&mut self, key: Key, piece: impl Any + Send + Sync) {
        self.0.insert(key, Box::new(piece));
    }

    /// Nothing, if this rank holds no piece of it.
    pub fn get<T: Any>(&self, key: Key) -> Option<&T> {
        self.0.get(&key)?.downcast_ref()
    }

    pub fn get_mut<T: Any>(&mut self, key: Key) -> Option<&mut T> {
        self.0.get_mut(&key)?.downcast_mut()
    }

    pub(super) fn remove(&mut self, keys: &[Key]) {
        keys.iter().for_each(|key| drop(self.0.remove(key)));
    }
}
