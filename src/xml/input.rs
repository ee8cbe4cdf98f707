//! A window that slides over a file, and grows only to hold one long token.

use std::collections::VecDeque;
use std::sync::Arc;

use super::decode::encoding::ContentKind;
use super::decode::{Decoder, EndOfInput};
use super::parallel::pipeline::{Block, BlockPipeline, Overlap};
use super::parallel::speculation::{AssumedContext, SpeculatedBlock, WorkerConfig};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Window};
use crate::limits::Limits;
use crate::resource::Resource;

/// Bytes kept after the text being read: enough to tell any two kinds of markup apart, and to show the lines around an error.
const MARGIN: usize = 1024;
/// Bytes kept before it, which recovery reads again.
pub const LOOK_BACK: usize = 32 << 10;
/// A window repeats this much of the one before, which leaves `LOOK_BACK` even after line ends have shrunk.
const TAIL: usize = LOOK_BACK + LOOK_BACK / 4;
/// Bytes of earlier windows that are kept, for finding the element that lacks an end tag.
const HISTORY: u64 = 512 << 10;
/// Offsets in a window have 32 bits.
const LARGEST_WINDOW: usize = u32::MAX as usize - (256 << 20);

pub struct Input {
    pub window: Arc<Window>,
    /// The first byte not yet read.
    pub at: usize,
    /// No token is started here or later, until the window has moved on.
    pub limit: usize,
    /// Bytes of text decoded so far.
    pub decoded: u64,
    /// Of the block that the window ends with, if a scout has seen it.
    pub survey: Option<SpeculatedBlock>,
    supply: BlockSource,
    earlier: VecDeque<Arc<Window>>,
}

enum BlockSource {
    /// With a buffer for its blocks.
    Open(Box<Decoder>, Vec<u8>),
    Shared(Box<BlockPipeline>),
    Stopped(EndOfInput),
}

impl Input {
    pub fn open(resource: Resource, content: ContentKind, limits: &Limits) -> Result<Self, BoxedDiagnostic> {
        let window = Window::of_file(resource.source.clone(), String::new());
        let supply = BlockSource::Open(Box::new(Decoder::new(resource, content, limits)?), Vec::new());
        let mut input = Self { window, at: 0, limit: 0, decoded: 0, survey: None, supply, earlier: VecDeque::new() };
        // Enough to tell an XML declaration.
        while input.window.text.len() < 8 && input.may_be_shared() {
            input.slide()?;
        }
        Ok(input)
    }

    pub fn of_window(window: Arc<Window>) -> Self {
        Self {
            limit: window.text.len(),
            window,
            at: 0,
            decoded: 0,
            survey: None,
            supply: BlockSource::Stopped(EndOfInput::End),
            earlier: VecDeque::new(),
        }
    }

    /// Whether the window reaches to the true end of the file.
    pub fn is_complete(&self) -> bool {
        matches!(self.supply, BlockSource::Stopped(EndOfInput::End))
    }

    /// Makes more text available after `at`. False at the end of the file.
    pub fn advance(&mut self) -> Result<bool, BoxedDiagnostic> {
        match &self.supply {
            BlockSource::Open(..) | BlockSource::Shared(_) => self.slide().map(|()| true),
            BlockSource::Stopped(EndOfInput::End) => Ok(false),
            BlockSource::Stopped(stop) => {
                stop.fault(self.window.character(self.window.text.len())).map_or(Ok(false), Err)
            }
        }
    }

    /// One window, from the offset `from` or as far back as is kept, to the end of the current one.
    pub(super) fn since(&self, from: u64) -> Arc<Window> {
        let from = from.max((self.window.offset + self.at as u64).saturating_sub(HISTORY));
        let windows = || self.earlier.iter().chain([&self.window]);
        let first = windows().rfind(|window| window.offset <= from).unwrap_or(&self.window);
        if Arc::ptr_eq(first, &self.window) && first.offset == from {
            return first.clone();
        }
        let (start, mut text) =
            (first.text.ceil_char_boundary(from.saturating_sub(first.offset) as usize), String::new());
        for window in windows().filter(|window| window.offset >= first.offset) {
            let known = first.offset + (start + text.len()) as u64 - window.offset;
            text.push_str(window.text.get(known as usize..).unwrap_or_default());
        }
        first.following(start, text)
    }

    pub fn may_be_shared(&self) -> bool {
        matches!(self.supply, BlockSource::Open(..))
    }

    /// From now on, other threads decode and survey the blocks. The windows end where they would have.
    pub(super) fn share(&mut self, recruits: &WorkerConfig, guess: AssumedContext, limits: Limits) {
        self.supply = match std::mem::replace(&mut self.supply, BlockSource::Stopped(EndOfInput::End)) {
            BlockSource::Open(decoder, _) => {
                let overlap = Overlap { tail: TAIL, margin: MARGIN };
                BlockSource::Shared(Box::new(BlockPipeline::new(
                    decoder,
                    &self.window,
                    overlap,
                    guess,
                    recruits,
                    limits,
                )))
            }
            other => other,
        };
    }

    pub(super) fn crew(&self) -> Option<&BlockPipeline> {
        if let BlockSource::Shared(crew) = &self.supply { Some(crew) } else { None }
    }

    fn slide(&mut self) -> Result<(), BoxedDiagnostic> {
        let old = self.window.clone();
        let needed = self.at.saturating_sub(LOOK_BACK);
        let keep = old.text.floor_char_boundary(needed.min(old.text.len().saturating_sub(TAIL)));
        if old.text.len() - keep >= LARGEST_WINDOW {
            let message = "this piece of markup is longer than 3.75 GiB, the most that can be read at once";
            return Err(Diagnostic::new(Code::LimitExceeded, old.character(self.at), message));
        }
        // A long token is scanned again after each slide. Doubling keeps that linear.
        let wanted =
            (old.text.len() - self.at).saturating_sub(2 * MARGIN).clamp(1, LARGEST_WINDOW - (old.text.len() - keep));
        let mut block = self.next_block(&old);
        let is_enough = |window: &Arc<Window>| {
            window.offset <= old.offset + needed as u64
                && window.offset + window.text.len() as u64 >= old.offset + (old.text.len() + wanted) as u64
        };
        self.window = match block.take_if(|(window, _)| is_enough(window)) {
            Some((window, _)) => window,
            None => old.following(keep, self.extended(&old.text[keep..], block, wanted)),
        };
        self.at -= (self.window.offset - old.offset) as usize;
        let text = &self.window.text;
        self.decoded = self.window.offset + text.len() as u64;
        self.limit = match self.supply {
            // Markup that a failed read cut short must not be taken for bad XML.
            BlockSource::Open(..) | BlockSource::Shared(_) | BlockSource::Stopped(EndOfInput::Io(_)) => {
                text.floor_char_boundary(text.len().saturating_sub(MARGIN))
            }
            BlockSource::Stopped(_) => text.len(),
        };
        self.remember(old);
        Ok(())
    }

    /// The crew's next window, with the bytes in it that are not new.
    fn next_block(&mut self, old: &Window) -> Option<(Arc<Window>, usize)> {
        let BlockSource::Shared(crew) = &mut self.supply else { return None };
        let Block { window, repeated, stop, survey } = crew.next_block();
        if let Some(stop) = stop {
            self.supply = BlockSource::Stopped(stop);
        }
        let window = old.adopt(old.text.len() - repeated, &window);
        self.survey = survey.map(|survey| SpeculatedBlock { window: window.clone(), ..survey });
        Some((window, repeated))
    }

    /// `kept` and at least `wanted` bytes more, unless the file stops first.
    fn extended(&mut self, kept: &str, first: Option<(Arc<Window>, usize)>, wanted: usize) -> String {
        let mut text = kept.to_owned();
        text.extend(first.iter().map(|(window, repeated)| &window.text[*repeated..]));
        while text.len() < kept.len() + wanted {
            let stop = match &mut self.supply {
                BlockSource::Open(decoder, block) => decoder.decode(block, &mut text),
                BlockSource::Shared(crew) => {
                    let block = crew.next_block();
                    text.push_str(&block.window.text[block.repeated..]);
                    block.stop
                }
                BlockSource::Stopped(_) => break,
            };
            if let Some(stop) = stop {
                self.supply = BlockSource::Stopped(stop);
            }
        }
        text
    }

    fn remember(&mut self, old: Arc<Window>) {
        self.earlier.push_back(old);
        let is_spare = |first: &Window, second: &Window| {
            second.offset + HISTORY <= self.window.offset || second.offset == first.offset
        };
        while self.earlier.get(1).is_some_and(|second| is_spare(&self.earlier[0], second)) {
            self.earlier.pop_front();
        }
    }
}

/// A whole file as one window, for DTDs and the compact syntax.
pub fn read_whole(resource: Resource, content: ContentKind, limits: &Limits) -> Result<Arc<Window>, BoxedDiagnostic> {
    let mut input = Input::open(resource, content, limits)?;
    while input.advance()? {}
    Ok(input.window)
}
