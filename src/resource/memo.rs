//! A cache of what was loaded from files, which never gives one document the access rights of another.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError};

use super::Fetcher;
use super::fetcher::AccessDecision;

/// A cached value, with the access decisions that were made while it was loaded.
struct Loaded<V> {
    value: V,
    decisions: Vec<AccessDecision>,
}

/// The values of one key. There is one for each different outcome of the access rules.
type Variants<V> = Arc<Mutex<Vec<Loaded<V>>>>;

/// A cache of values that are loaded from files, such as parsed DTDs, which all threads share.
pub struct LoadCache<K, V> {
    entries: Mutex<HashMap<K, Variants<V>>>,
}

impl<K, V> Default for LoadCache<K, V> {
    fn default() -> Self {
        Self { entries: Mutex::default() }
    }
}

impl<K: Hash + Eq, V: Clone> LoadCache<K, V> {
    /// Whether `key` is cached already, or the cache has fewer than `max_keys` keys.
    pub fn has_capacity_for(&self, key: &K, max_keys: usize) -> bool {
        let entries = self.entries.lock().unwrap_or_else(PoisonError::into_inner);
        entries.len() < max_keys || entries.contains_key(key)
    }

    /// Returns the cached value of `key`, or calls `load`, which must resolve its references through `fetcher`.
    ///
    /// A cached value is used only if `fetcher` is allowed and denied exactly the same files as its loader was.
    pub fn get_or_load(&self, key: K, fetcher: &Fetcher<'_>, load: impl FnOnce() -> V) -> V {
        let variants = self.entries.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default().clone();
        // The lock is held while loading, so that other threads wait for the result and do not repeat the work.
        let mut variants = variants.lock().unwrap_or_else(PoisonError::into_inner);
        for loaded in variants.iter() {
            if fetcher.decides_alike(&loaded.decisions) {
                return loaded.value.clone();
            }
        }
        let (value, decisions) = fetcher.record_during(load);
        variants.push(Loaded { value: value.clone(), decisions });
        value
    }
}
