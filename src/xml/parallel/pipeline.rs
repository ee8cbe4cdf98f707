//! Threads that decode and survey a file's blocks, and hand them to its parser in order.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use crate::diagnostic::{Source, Window};
use crate::limits::Limits;
use crate::resource::{Fetcher, Requester, Resolver};
use crate::xml::ParseContext;
use crate::xml::decode::{Decoder, EndOfInput, append_text};
use crate::xml::parallel::speculation::{AssumedContext, Fragment, SpeculatedBlock, Speculator, WorkerConfig};

/// Bounds the memory, and lets no thread wait while the parser's own surveys a block.
const BLOCKS_PER_THREAD: u64 = 3;
const MOST_THREADS: usize = 63;

/// How each window overlaps the one before it.
#[derive(Clone, Copy)]
pub struct Overlap {
    /// Bytes that it repeats.
    pub tail: usize,
    /// Bytes at the end of a window in which no markup is started.
    pub margin: usize,
}

pub struct Block {
    /// Not yet placed in its file.
    pub window: Arc<Window>,
    /// The bytes at its start that the block before it ended with.
    pub repeated: usize,
    pub stop: Option<EndOfInput>,
    pub survey: Option<SpeculatedBlock>,
}

struct SharedDecoder {
    /// None once it has stopped.
    decoder: Option<Box<Decoder>>,
    tail: Vec<u8>,
    blocks_cut: u64,
}

struct ReorderQueue {
    ready: BTreeMap<u64, Block>,
    begun: u64,
    taken: u64,
    guess: Arc<AssumedContext>,
    is_over: bool,
    sleepers: usize,
}

struct Shared {
    supply: Mutex<SharedDecoder>,
    board: Mutex<ReorderQueue>,
    changed: Condvar,
    most_ahead: u64,
    source: Arc<Source>,
    overlap: Overlap,
}

/// What one thread works with.
struct Worker {
    scout: Option<Box<dyn Speculator>>,
    resolver: Resolver,
    bytes: Vec<u8>,
}

/// Its threads are not joined, so that a fault ends the run even while one of them waits for a pipe.
pub struct BlockPipeline {
    shared: Arc<Shared>,
    hand: Worker,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shared {
    /// A notification is a system call, even if nobody waits.
    fn announce(&self, board: &ReorderQueue) {
        if board.sleepers > 0 {
            self.changed.notify_all();
        }
    }
}

impl Worker {
    fn new(scout: Box<dyn Speculator>, limits: Limits) -> Self {
        // A scout may be reading a comment, where a reference costs the parser nothing.
        let limits = Limits { expansion_floor: 16 * limits.block_size as u64, ..limits };
        Self { scout: Some(scout), resolver: Resolver::sealed(limits), bytes: Vec::new() }
    }

    /// Begins a further block if there is room, or else waits for a change.
    fn work<'s>(
        &mut self,
        shared: &'s Shared,
        mut board: MutexGuard<'s, ReorderQueue>,
    ) -> MutexGuard<'s, ReorderQueue> {
        if board.is_over || board.begun == board.taken + shared.most_ahead {
            board.sleepers += 1;
            board = shared.changed.wait(board).unwrap_or_else(PoisonError::into_inner);
            board.sleepers -= 1;
            return board;
        }
        board.begun += 1;
        let guess = board.guess.clone();
        drop(board);
        let prepared = self.prepare(shared, &guess);
        let mut board = lock(&shared.board);
        board.is_over |= prepared.as_ref().is_none_or(|(_, block)| block.stop.is_some());
        board.ready.extend(prepared);
        shared.announce(&board);
        board
    }

    fn prepare(&mut self, shared: &Shared, guess: &AssumedContext) -> Option<(u64, Block)> {
        let (mut supply, Overlap { tail: tail_length, margin }) = (lock(&shared.supply), shared.overlap);
        let decoder = supply.decoder.as_mut()?;
        let (version, stop) = (decoder.version(), decoder.cut(&mut self.bytes));
        let next_tail = last_bytes(&supply.tail, &self.bytes, tail_length);
        let (number, tail) = (supply.blocks_cut, std::mem::replace(&mut supply.tail, next_tail));
        supply.blocks_cut += 1;
        supply.decoder.take_if(|_| stop.is_some());
        drop(supply);

        let mut text = String::with_capacity(tail.len() + self.bytes.len());
        // A fault in the tail has stopped the block before.
        append_text(&tail, version, &mut text);
        let repeated = text.len();
        let stop = append_text(&self.bytes, version, &mut text).or(stop);
        let limit = if matches!(stop, Some(EndOfInput::End)) {
            text.len()
        } else {
            text.floor_char_boundary(text.len().saturating_sub(margin))
        };
        let window = Window::of_file(shared.source.clone(), text);
        window.count_lines();
        let fetcher = Fetcher::new(&self.resolver, Requester::document(None));
        let reading = ParseContext::new(&fetcher, None);
        let fragment =
            Fragment { window: &window, range: repeated.saturating_sub(margin)..limit, guess, reading: &reading };
        // The parser must get its block whatever happens, and can do without the survey.
        let mut survey =
            self.scout.as_mut().and_then(|scout| catch_unwind(AssertUnwindSafe(|| scout.speculate(&fragment))).ok());
        self.scout.take_if(|_| survey.is_none());
        if reading.has_side_effects() {
            log::debug!("block {number} is parsed in order: it causes a warning");
            survey = None;
        }
        Some((number, Block { window, repeated, stop, survey }))
    }
}

/// At most `length` bytes from the end of both, starting with a whole character.
fn last_bytes(first: &[u8], second: &[u8], length: usize) -> Vec<u8> {
    let second = &second[second.len().saturating_sub(length)..];
    let mut both = [&first[first.len().saturating_sub(length - second.len())..], second].concat();
    both.drain(..both.iter().take_while(|&&byte| byte & 0xC0 == 0x80).count());
    both
}

impl BlockPipeline {
    /// `window` ends where the decoder goes on.
    pub(in crate::xml) fn new(
        decoder: Box<Decoder>,
        window: &Window,
        overlap: Overlap,
        guess: AssumedContext,
        recruits: &WorkerConfig,
        limits: Limits,
    ) -> Self {
        let threads = recruits.threads.min(MOST_THREADS);
        let shared = Arc::new(Shared {
            supply: Mutex::new(SharedDecoder {
                decoder: Some(decoder),
                tail: last_bytes(&[], window.text.as_bytes(), overlap.tail),
                blocks_cut: 0,
            }),
            board: Mutex::new(ReorderQueue {
                ready: BTreeMap::new(),
                begun: 0,
                taken: 0,
                guess: guess.into(),
                is_over: false,
                sleepers: 0,
            }),
            changed: Condvar::new(),
            most_ahead: BLOCKS_PER_THREAD * (threads as u64 + 1),
            source: window.source().clone(),
            overlap,
        });
        for _ in 0..threads {
            let (shared, new_scout) = (shared.clone(), recruits.new_speculator.clone());
            // If the system refuses a thread, the others do its share.
            let _ = std::thread::Builder::new().spawn(move || {
                let (mut hand, mut board) = (Worker::new(new_scout(), limits), lock(&shared.board));
                while !board.is_over {
                    board = hand.work(&shared, board);
                }
                drop(board);
            });
        }
        Self { shared, hand: Worker::new((recruits.new_speculator)(), limits) }
    }

    pub(in crate::xml) fn set_assumed_context(&self, guess: AssumedContext) {
        lock(&self.shared.board).guess = guess.into();
    }

    /// Not to be called after a block that has stopped.
    pub fn next_block(&mut self) -> Block {
        let mut board = lock(&self.shared.board);
        loop {
            let number = board.taken;
            if let Some(block) = board.ready.remove(&number) {
                board.taken += 1;
                self.shared.announce(&board);
                return block;
            }
            board = self.hand.work(&self.shared, board);
        }
    }
}

impl Drop for BlockPipeline {
    fn drop(&mut self) {
        lock(&self.shared.board).is_over = true;
        self.shared.changed.notify_all();
    }
}
