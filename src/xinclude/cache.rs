//! The snapshots that one document's pointers share, and which of them stay in memory.
//!
//! Most documents point into one file after another, so a small cache is enough. Others go back and forth
//! between many files, which would make a small cache read a file for each pointer. So a snapshot that is
//! needed again after it was removed stays until the document ends, up to `Limits::snapshot_memory`.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use url::Url;

use super::filter::inclusion::View;
use super::snapshot::Snapshot;

/// The snapshots that were loaded only once are removed when they exceed this many bytes.
const MAX_RECENT_BYTES: usize = 64 << 20;

type Key = (Url, View);

#[derive(Default)]
struct SnapshotPool {
    snapshots: HashMap<Key, Rc<Snapshot>>,
    bytes: usize,
    largest: usize,
}

impl SnapshotPool {
    fn insert(&mut self, key: Key, snapshot: Rc<Snapshot>) {
        self.bytes += snapshot.bytes();
        self.largest = self.largest.max(snapshot.bytes());
        self.snapshots.insert(key, snapshot);
    }
}

#[derive(Default)]
pub struct SnapshotCache {
    recent: SnapshotPool,
    reloaded: SnapshotPool,
    /// Every snapshot that was ever inserted.
    loaded: HashSet<Key>,
    /// Every file that was read for a pointer, also as a stream.
    read: HashSet<Key>,
}

impl SnapshotCache {
    pub fn get(&self, url: &Url, view: View) -> Option<Rc<Snapshot>> {
        let find = |view| {
            let key = (url.clone(), view);
            self.recent.snapshots.get(&key).or_else(|| self.reloaded.snapshots.get(&key))
        };
        find(view).or_else(|| find(View::Written).filter(|written| !written.has_inclusions)).cloned()
    }

    /// Notes that the file is being read, and returns whether this is the first time.
    pub fn note_read(&mut self, url: &Url, view: View) -> bool {
        self.read.insert((url.clone(), view))
    }

    pub fn insert(&mut self, url: &Url, view: View, snapshot: Rc<Snapshot>, memory_limit: usize) {
        // Without inclusions, both views are the same.
        let key = (url.clone(), if snapshot.has_inclusions { view } else { View::Written });
        let is_reloaded = !self.loaded.insert(key.clone());
        if is_reloaded && self.reloaded.bytes + snapshot.bytes() <= memory_limit {
            self.recent.snapshots.remove(&key);
            self.reloaded.insert(key, snapshot);
            return;
        }
        // The largest is not counted, so that one large file is not removed for its own size.
        if self.recent.bytes - self.recent.largest > MAX_RECENT_BYTES {
            self.recent = SnapshotPool::default();
        }
        self.recent.insert(key, snapshot);
    }
}
