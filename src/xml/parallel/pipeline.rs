//! The threads that decode and pre-validate a file's blocks, and deliver them to the parser in file order.
//!
//! Speculation can be much slower than validating in order, or useless. So the parser never depends on it: its own
//! thread does not speculate, and when it reaches a block that a worker is still validating, that worker stops and the
//! parser does the rest. If block after block yields nothing, the workers mostly just decode.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::fallback::Fallback;
use super::speculation::{AssumedContext, Fragment, SpeculatedBlock, Speculator, WorkerConfig};
use crate::diagnostic::{Source, Window};
use crate::limits::Limits;
use crate::resource::{Fetcher, Requester, Resolver};
use crate::xml::chars::Version;
use crate::xml::context::ParseContext;
use crate::xml::decode::{Decoder, EndOfInput, append_text};

/// How many undelivered blocks there may be for each thread. It bounds the memory, and is large enough that no
/// worker has to wait while the parser's thread prepares a block itself.
const BLOCKS_PER_THREAD: u64 = 3;
const MAX_THREADS: usize = 63;
/// How many times its size a block may expand before its worker stops. The limit is low, because the worker may be
/// inside a comment, where references must cost nothing.
const MAX_EXPANSION_RATIO: u64 = 16;
/// A block is *wasted* if the parser accepts less than one byte in this many from its worker.
const WASTED_RATIO: usize = 16;
/// After this many wasted blocks in a row, only one block in this many is speculated on, until one is not wasted.
const MAX_WASTED_BLOCKS: u64 = 8;
/// With smaller blocks, as tests set them, the parser leaves every block to the workers and waits for its result.
/// It would otherwise be done before they have started.
const MIN_REAL_BLOCK_SIZE: usize = 8 << 10;

/// How the window of each block overlaps the window before it.
#[derive(Clone, Copy, Debug)]
pub struct Overlap {
    /// The number of bytes that a window repeats.
    pub tail: usize,
    /// The number of bytes at the end of a window in which the parser starts no markup.
    pub margin: usize,
}

/// One decoded piece of a file.
pub struct Block {
    /// The text. Its offsets and positions count from the block, and not yet from the start of the file.
    pub window: Arc<Window>,
    /// The number of bytes at the start that repeat the end of the previous block.
    pub repeated: usize,
    /// Set in the last block.
    pub end: Option<EndOfInput>,
    /// The worker's result. None if the whole block must be parsed in order.
    pub speculated: Option<SpeculatedBlock>,
}

/// Decodes and pre-validates a file's blocks on several threads, and returns them in file order.
///
/// On two cores, 100 MB of DocBook take about 1.6 times as long without it.
///
/// The threads are not joined on drop: one may be blocked on a pipe, and an error must still end the program.
pub struct BlockPipeline {
    shared: Arc<Shared>,
    /// Lets the parser's thread decode a block when the next one is not ready. It has no speculator.
    local_worker: Worker,
    /// See `MIN_REAL_BLOCK_SIZE`.
    waits_for_workers: bool,
}

/// The state that all threads of a pipeline use.
struct Shared {
    decoder: Mutex<SharedDecoder>,
    queue: Mutex<ReorderQueue>,
    queue_changed: Condvar,
    /// The number of blocks that the parser has asked for. See `Fragment::is_needed`.
    needed_blocks: AtomicU64,
    /// How many of the latest blocks with a result were wasted. See `WASTED_RATIO`.
    wasted_blocks: AtomicU64,
    /// The most blocks that may be started and not yet delivered.
    max_in_flight: u64,
    source: Arc<Source>,
    overlap: Overlap,
}

/// The part of decoding that must happen in file order. One worker at a time takes its next block from here.
struct SharedDecoder {
    /// None after the last block.
    decoder: Option<Box<Decoder>>,
    /// The end of the text so far, which the next block repeats.
    tail: Vec<u8>,
    blocks_read: u64,
}

/// What a worker must know about the bytes that it took from the `SharedDecoder`.
struct BlockHeader {
    /// The block's number in the pipeline, from zero.
    number: u64,
    /// The end of the previous block.
    tail: Vec<u8>,
    version: Version,
    end: Option<EndOfInput>,
}

/// Holds blocks that were finished out of order until the parser asks for them.
struct ReorderQueue {
    /// Finished blocks, by their numbers.
    ready: BTreeMap<u64, Block>,
    blocks_started: u64,
    blocks_delivered: u64,
    assumed_context: Arc<AssumedContext>,
    /// Set at the end of the input, on a read error, or on drop.
    is_closed: bool,
    waiting_threads: usize,
}

/// One thread's state.
struct Worker {
    /// None on the parser's thread, and after it has panicked.
    speculator: Option<Box<dyn Speculator>>,
    /// Denies every file, so that a worker never loads an external entity.
    resolver: Resolver,
    /// The bytes of the current block.
    bytes: Vec<u8>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl BlockPipeline {
    /// Starts the worker threads on the rest of a file. `window` must end where `decoder` continues.
    pub(in crate::xml) fn new(
        decoder: Box<Decoder>,
        window: &Window,
        overlap: Overlap,
        assumed_context: AssumedContext,
        config: &WorkerConfig,
        limits: Limits,
    ) -> Self {
        let threads = config.threads.min(MAX_THREADS);
        log::debug!("{}: starting {threads} worker threads", window.source().name);
        let tail = last_bytes(&[], window.text.as_bytes(), overlap.tail);
        let shared = Arc::new(Shared {
            decoder: Mutex::new(SharedDecoder { decoder: Some(decoder), tail, blocks_read: 0 }),
            queue: Mutex::new(ReorderQueue {
                ready: BTreeMap::new(),
                blocks_started: 0,
                blocks_delivered: 0,
                assumed_context: assumed_context.into(),
                is_closed: false,
                waiting_threads: 0,
            }),
            queue_changed: Condvar::new(),
            needed_blocks: AtomicU64::new(0),
            wasted_blocks: AtomicU64::new(0),
            max_in_flight: BLOCKS_PER_THREAD * (threads as u64 + 1),
            source: window.source().clone(),
            overlap,
        });
        let mut has_workers = false;
        for _ in 0..threads {
            let shared = shared.clone();
            let new_speculator = config.new_speculator.clone();
            // If the system denies a thread, the others do its share.
            let run = move || Worker::new(Some(new_speculator()), limits).run(&shared);
            has_workers |= std::thread::Builder::new().spawn(run).is_ok();
        }
        let waits_for_workers = has_workers && limits.block_size < MIN_REAL_BLOCK_SIZE;
        Self { shared, local_worker: Worker::new(None, limits), waits_for_workers }
    }

    /// Sets the namespaces and the DTD that workers assume at the start of each block that has not been started.
    pub(in crate::xml) fn set_assumed_context(&self, context: AssumedContext) {
        lock(&self.shared.queue).assumed_context = context.into();
    }

    /// Tells the workers how many bytes of the result for `block` the parser has accepted.
    pub(in crate::xml) fn record_accepted(&self, block: &SpeculatedBlock, accepted_bytes: usize) {
        if accepted_bytes * WASTED_RATIO >= block.window.text.len() || self.waits_for_workers {
            self.shared.wasted_blocks.store(0, Ordering::Relaxed);
        } else {
            self.shared.wasted_blocks.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// Returns the next block in file order. It must not be called again after the last block.
    pub fn next_block(&mut self) -> Block {
        let mut queue = lock(&self.shared.queue);
        let number = queue.blocks_delivered;
        // One block is enough to fill the time that a worker takes to stop. More would take work from the workers.
        let mut may_decode = false;
        if !self.waits_for_workers {
            self.shared.needed_blocks.store(number + 1, Ordering::Relaxed);
            may_decode = true;
        }
        loop {
            if let Some(block) = queue.ready.remove(&number) {
                queue.blocks_delivered += 1;
                self.shared.wake_waiting_threads(&queue);
                return block;
            }
            if may_decode {
                queue = self.local_worker.work_or_wait(&self.shared, queue);
                may_decode = false;
            } else {
                queue = self.shared.wait(queue);
            }
        }
    }
}

impl Drop for BlockPipeline {
    fn drop(&mut self) {
        self.shared.needed_blocks.store(u64::MAX, Ordering::Relaxed);
        lock(&self.shared.queue).is_closed = true;
        self.shared.queue_changed.notify_all();
    }
}

impl Shared {
    /// Releases the lock until the queue changes.
    fn wait<'s>(&self, mut queue: MutexGuard<'s, ReorderQueue>) -> MutexGuard<'s, ReorderQueue> {
        queue.waiting_threads += 1;
        queue = self.queue_changed.wait(queue).unwrap_or_else(PoisonError::into_inner);
        queue.waiting_threads -= 1;
        queue
    }

    fn wake_waiting_threads(&self, queue: &ReorderQueue) {
        // A notification is a system call, even if no thread waits.
        if queue.waiting_threads > 0 {
            self.queue_changed.notify_all();
        }
    }
}

impl SharedDecoder {
    /// Replaces `bytes` with the next block. None after the last block.
    fn read_block(&mut self, bytes: &mut Vec<u8>, overlap: Overlap) -> Option<BlockHeader> {
        let decoder = self.decoder.as_mut()?;
        let version = decoder.version();
        let end = decoder.next_utf8_block(bytes);
        if end.is_some() {
            self.decoder = None;
        }
        let next_tail = last_bytes(&self.tail, bytes, overlap.tail);
        let tail = std::mem::replace(&mut self.tail, next_tail);
        let number = self.blocks_read;
        self.blocks_read += 1;
        Some(BlockHeader { number, tail, version, end })
    }
}

impl Worker {
    fn new(speculator: Option<Box<dyn Speculator>>, limits: Limits) -> Self {
        let limits = Limits { expansion_floor: MAX_EXPANSION_RATIO * limits.block_size as u64, ..limits };
        Self { speculator, resolver: Resolver::without_access(limits), bytes: Vec::new() }
    }

    /// The main loop of a worker thread.
    fn run(&mut self, shared: &Shared) {
        let mut queue = lock(&shared.queue);
        while !queue.is_closed {
            queue = self.work_or_wait(shared, queue);
        }
    }

    /// Prepares one more block if the queue has room, or else waits until the queue changes.
    /// The lock is released meanwhile.
    fn work_or_wait<'s>(
        &mut self,
        shared: &'s Shared,
        mut queue: MutexGuard<'s, ReorderQueue>,
    ) -> MutexGuard<'s, ReorderQueue> {
        if queue.is_closed || queue.blocks_started == queue.blocks_delivered + shared.max_in_flight {
            return shared.wait(queue);
        }
        queue.blocks_started += 1;
        let assumed = queue.assumed_context.clone();
        drop(queue);

        let header = lock(&shared.decoder).read_block(&mut self.bytes, shared.overlap);
        let prepared = header.map(|header| (header.number, self.prepare(header, shared, &assumed)));

        let mut queue = lock(&shared.queue);
        match prepared {
            Some((number, block)) => {
                queue.is_closed |= block.end.is_some();
                queue.ready.insert(number, block);
            }
            None => queue.is_closed = true,
        }
        shared.wake_waiting_threads(&queue);
        queue
    }

    /// Decodes `self.bytes`, counts their lines and validates them speculatively.
    fn prepare(&mut self, header: BlockHeader, shared: &Shared, assumed: &AssumedContext) -> Block {
        let mut text = String::with_capacity(header.tail.len() + self.bytes.len());
        // An error in the tail has already ended the previous block.
        append_text(&header.tail, header.version, &mut text);
        let repeated = text.len();
        let end = append_text(&self.bytes, header.version, &mut text).or(header.end);

        let margin = shared.overlap.margin;
        let limit = match end {
            Some(EndOfInput::End) => text.len(),
            _ => text.floor_char_boundary(text.len().saturating_sub(margin)),
        };
        let window = Window::of_file(shared.source.clone(), text);
        // This takes work off the parser's thread, which limits the speed on many cores. On two it gains nothing.
        window.count_lines();

        let speculated = self
            .speculate(&window, repeated.saturating_sub(margin)..limit, header.number, shared, assumed)
            .inspect_err(|reason| log::debug!("block {} is parsed in order: {reason}", header.number));
        Block { window, repeated, end, speculated: speculated.ok() }
    }

    /// Validates `range` of `window` out of order. An error says why the block must be parsed in order instead.
    fn speculate(
        &mut self,
        window: &Arc<Window>,
        range: std::ops::Range<usize>,
        number: u64,
        shared: &Shared,
        assumed: &AssumedContext,
    ) -> Result<SpeculatedBlock, Fallback> {
        let speculator = self.speculator.as_mut().ok_or(Fallback::NoWorker)?;
        if shared.wasted_blocks.load(Ordering::Relaxed) >= MAX_WASTED_BLOCKS
            && !number.is_multiple_of(MAX_WASTED_BLOCKS)
        {
            return Err(Fallback::Wasteful);
        }
        let fetcher = Fetcher::new(&self.resolver, Requester::document(None));
        let context = ParseContext::new(&fetcher, None);
        let fragment =
            Fragment { window, range, assumed, context: &context, number, needed_blocks: &shared.needed_blocks };
        // The parser must get its block whatever happens, and can do without the result.
        let Ok(speculated) = catch_unwind(AssertUnwindSafe(|| speculator.speculate(&fragment))) else {
            self.speculator = None;
            return Err(Fallback::WorkerPanicked);
        };
        if context.has_side_effects() {
            return Err(Fallback::SideEffect);
        }
        Ok(speculated)
    }
}

/// The last `length` bytes of `first` followed by `second`, without a partial UTF-8 character at the start.
fn last_bytes(first: &[u8], second: &[u8], length: usize) -> Vec<u8> {
    let second = &second[second.len().saturating_sub(length)..];
    let first = &first[first.len().saturating_sub(length - second.len())..];
    let mut bytes = [first, second].concat();
    let continuation_bytes = bytes.iter().take_while(|&&byte| byte & 0xC0 == 0x80).count();
    bytes.drain(..continuation_bytes);
    bytes
}
