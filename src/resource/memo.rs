//! Results shared between documents, without sharing one document's access rights with another.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError};

use super::Fetcher;
use super::access::Target;

struct Loaded<V> {
    value: V,
    decisions: Vec<(Target, bool)>,
}

/// Loaded once for each different outcome of the access rules.
type Variants<V> = Arc<Mutex<Vec<Loaded<V>>>>;

pub struct Memo<K, V> {
    entries: Mutex<HashMap<K, Variants<V>>>,
}

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self { entries: Mutex::default() }
    }
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub fn has_room_for(&self, key: &K, most: usize) -> bool {
        let entries = self.entries.lock().unwrap_or_else(PoisonError::into_inner);
        entries.len() < most || entries.contains_key(key)
    }

    /// An earlier result is reused only if `fetcher` is allowed and refused the very same files.
    pub fn get_or_load(&self, key: K, fetcher: &Fetcher<'_>, load: impl FnOnce() -> V) -> V {
        let variants = self.entries.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default().clone();
        // Held while loading, so that other threads wait for the result and do not repeat the work.
        let mut variants = variants.lock().unwrap_or_else(PoisonError::into_inner);
        let applies = |loaded: &&Loaded<V>| {
            loaded.decisions.iter().all(|(target, allowed)| fetcher.decide(target).is_ok() == *allowed)
        };
        if let Some(loaded) = variants.iter().find(applies) {
            return loaded.value.clone();
        }
        let mut outer = fetcher.decisions.replace(Some(Vec::new()));
        let value = load();
        let decisions = fetcher.decisions.take().unwrap_or_default();
        if let Some(outer) = &mut outer {
            outer.extend_from_slice(&decisions);
        }
        fetcher.decisions.replace(outer);
        variants.push(Loaded { value: value.clone(), decisions });
        value
    }
}
