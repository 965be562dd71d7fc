//! Tables that are made on first use and kept for the life of the process.

use std::collections::BTreeMap;
use std::sync::{OnceLock, PoisonError, RwLock};

pub(crate) struct Cache<K, V: 'static>(RwLock<BTreeMap<K, &'static OnceLock<V>>>);

impl<K: Ord, V> Cache<K, V> {
    pub(crate) const fn new() -> Self {
        Self(RwLock::new(BTreeMap::new()))
    }

    /// `make` runs once for each key, outside the lock. It must not use rayon: a stolen task could wait for it.
    pub(crate) fn get(&self, key: K, make: impl FnOnce() -> V) -> &'static V {
        let known = self.0.read().unwrap_or_else(PoisonError::into_inner).get(&key).copied();
        let slot = known.unwrap_or_else(|| {
            let mut slots = self.0.write().unwrap_or_else(PoisonError::into_inner);
            slots.entry(key).or_insert_with(|| Box::leak(Box::default()))
        });
        slot.get_or_init(make)
    }
}

/// The number of shapes, and that of the orders up to the highest of a mesh.
const SHAPES: usize = 8;
const USUAL_ORDERS: usize = 11;

/// A [`Cache`] by the number of a shape and an order, for tables that are looked up for each cell. The usual orders
/// need no lock, which threads would pass to and fro.
pub(crate) struct ByOrder<V: 'static> {
    usual: [[OnceLock<V>; USUAL_ORDERS]; SHAPES],
    others: Cache<(usize, usize), V>,
}

impl<V> ByOrder<V> {
    pub(crate) const fn new() -> Self {
        Self { usual: [const { [const { OnceLock::new() }; USUAL_ORDERS] }; SHAPES], others: Cache::new() }
    }

    /// As [`Cache::get`].
    #[inline]
    pub(crate) fn get(&self, shape: usize, order: usize, make: impl FnOnce() -> V) -> &V {
        match self.usual[shape].get(order) {
            Some(slot) => slot.get_or_init(make),
            None => self.others.get((shape, order), make),
        }
    }
}
