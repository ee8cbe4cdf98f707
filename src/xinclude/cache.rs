//! Caches the snapshots (parsed files) that one document's XPointers select from, and decides which stay in memory.
//!
//! Most documents point into one file after another, so a small cache is enough. Others go back and forth
//! between many files, which would make a small cache read a file for each pointer. So a snapshot that is
//! needed again after it was removed stays until the document ends, up to `Limits::snapshot_memory`.
//!
//! A *streamed* file is parsed without making a snapshot.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use url::Url;

use super::chain::View;
use super::snapshot::Snapshot;

/// The snapshots that were loaded only once are removed when they exceed this many bytes.
const MAX_RECENT_BYTES: usize = 64 << 20;

/// A file, and whether its own inclusions are processed.
type Key = (Url, View);

/// A set of snapshots, with their sizes.
#[derive(Default)]
struct SnapshotPool {
    snapshots: HashMap<Key, Rc<Snapshot>>,
    /// The total size of the snapshots.
    bytes: usize,
    /// The size of the largest snapshot.
    largest: usize,
}

impl SnapshotPool {
    fn insert(&mut self, key: Key, snapshot: Rc<Snapshot>) {
        self.bytes += snapshot.bytes();
        self.largest = self.largest.max(snapshot.bytes());
        self.snapshots.insert(key, snapshot);
    }
}

/// The snapshots that the pointers of one document share.
///
/// Without it, 200 pointers into one file of 10,000 elements take over 50 times as long, and exceed the limit on
/// expansion.
#[derive(Default)]
pub struct SnapshotCache {
    /// The snapshots that may be dropped. They are all dropped together.
    recent: SnapshotPool,
    /// The snapshots that had to be loaded again. They stay until the document ends.
    reloaded: SnapshotPool,
    /// Every snapshot that was ever inserted.
    loaded: HashSet<Key>,
    /// Every file that was read for a pointer, including those that were only streamed.
    read: HashSet<Key>,
}

impl SnapshotCache {
    /// The snapshot of a file in this `view`. A file without inclusions is the same in both views.
    pub fn get(&self, url: &Url, view: View) -> Option<Rc<Snapshot>> {
        let find = |view| {
            let key = (url.clone(), view);
            self.recent.snapshots.get(&key).or_else(|| self.reloaded.snapshots.get(&key))
        };
        find(view).or_else(|| find(View::Written).filter(|written| !written.has_inclusions)).cloned()
    }

    /// Records that the file is being read, and returns whether this is the first time.
    pub fn record_read(&mut self, url: &Url, view: View) -> bool {
        self.read.insert((url.clone(), view))
    }

    /// Adds a snapshot, and may drop others. `memory_limit` is the most bytes that reloaded snapshots may use.
    pub fn insert(&mut self, url: &Url, view: View, snapshot: Rc<Snapshot>, memory_limit: usize) {
        // Without inclusions, both views are the same.
        let key = (url.clone(), if snapshot.has_inclusions { view } else { View::Written });
        let is_reloaded = !self.loaded.insert(key.clone());
        if is_reloaded && self.reloaded.bytes + snapshot.bytes() <= memory_limit {
            log::debug!("keeping the snapshot of {url} until the document ends: it had to be loaded again");
            self.recent.snapshots.remove(&key);
            self.reloaded.insert(key, snapshot);
            return;
        }
        // The largest is not counted, so that one large file is not removed for its own size.
        if self.recent.bytes - self.recent.largest > MAX_RECENT_BYTES {
            log::debug!("dropping {} snapshots of {} bytes in all", self.recent.snapshots.len(), self.recent.bytes);
            self.recent = SnapshotPool::default();
        }
        log::debug!("keeping a snapshot of {url}, of {} bytes", snapshot.bytes());
        self.recent.insert(key, snapshot);
    }
}
