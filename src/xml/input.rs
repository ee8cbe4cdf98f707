//! The parser's input: a window that slides over a file, and grows only to hold one long token.
//!
//! A *block* is a piece of the file that is decoded at once.

use std::collections::VecDeque;
use std::sync::Arc;

use super::decode::encoding::ContentKind;
use super::decode::whole::{MAX_WINDOW_BYTES, markup_too_long};
use super::decode::{Decoder, EndOfInput};
use super::parallel::pipeline::{Block, BlockPipeline, Overlap};
use super::parallel::speculation::{AssumedContext, SpeculatedBlock, WorkerConfig};
use crate::diagnostic::{BoxedDiagnostic, Window};
use crate::limits::Limits;
use crate::resource::Resource;

/// Bytes that a window holds after the text being parsed: enough to recognise any kind of markup, and to show the
/// lines around an error.
const MARGIN: usize = 1024;
/// Bytes that a window holds before the text being parsed. Error recovery reads them again.
pub const LOOK_BACK: usize = 32 << 10;
/// Bytes of the previous window that a new one repeats. That leaves `LOOK_BACK` even after line ends have shrunk.
const TAIL: usize = LOOK_BACK + LOOK_BACK / 4;
/// Bytes of earlier windows that are kept, for finding the element that lacks an end tag.
const HISTORY: u64 = 512 << 10;
/// Bytes that are enough to recognise an XML declaration.
const MIN_FIRST_WINDOW: usize = 8;

/// A file or an entity that is being parsed: the text in memory, the parser's offset in it, and the source of more.
pub struct Input {
    pub window: Arc<Window>,
    /// The offset in the window of the first byte that has not been parsed.
    pub at: usize,
    /// The offset in the window from which no token is started, until the window has moved on.
    pub limit: usize,
    decoded_bytes: u64,
    /// A worker's result for the newest block.
    speculated: Option<SpeculatedBlock>,
    source: BlockSource,
    /// The windows before the current one, as far back as `HISTORY`.
    earlier: VecDeque<Arc<Window>>,
}

/// Where the next block of text comes from.
enum BlockSource {
    /// The parser's own thread decodes it, by way of `buffer`.
    Decoder {
        decoder: Box<Decoder>,
        buffer: Vec<u8>,
    },
    Pipeline(Box<BlockPipeline>),
    Ended(EndOfInput),
}

impl Input {
    /// Detects the encoding, and decodes the first block.
    pub fn open(resource: Resource, kind: ContentKind, limits: &Limits) -> Result<Self, BoxedDiagnostic> {
        let window = Window::of_file(resource.source.clone(), String::new());
        let decoder = Box::new(Decoder::new(resource, kind, limits)?);
        let mut input =
            Self { source: BlockSource::Decoder { decoder, buffer: Vec::new() }, ..Self::of_window(window) };
        while input.window.text.len() < MIN_FIRST_WINDOW && input.can_start_workers() {
            input.slide()?;
        }
        Ok(input)
    }

    /// An input whose whole text is in memory, such as the replacement text of an entity.
    pub fn of_window(window: Arc<Window>) -> Self {
        Self {
            limit: window.text.len(),
            window,
            at: 0,
            decoded_bytes: 0,
            speculated: None,
            source: BlockSource::Ended(EndOfInput::End),
            earlier: VecDeque::new(),
        }
    }

    /// The number of bytes of text that have been decoded from the file so far.
    pub(super) fn decoded_bytes(&self) -> u64 {
        self.decoded_bytes
    }

    /// Whether the window reaches the end of the file, and no error has cut it short.
    pub fn is_complete(&self) -> bool {
        matches!(self.source, BlockSource::Ended(EndOfInput::End))
    }

    /// Makes more text available after `at`. Returns false at the end of the file.
    pub fn advance(&mut self) -> Result<bool, BoxedDiagnostic> {
        let BlockSource::Ended(end) = &self.source else {
            self.slide()?;
            return Ok(true);
        };
        match end.to_error(self.window.character(self.window.text.len())) {
            Some(error) => Err(error),
            None => Ok(false),
        }
    }

    /// The text from the file offset `from`, or from as far back as is kept, to the end of the current window.
    pub(super) fn text_since(&self, from: u64) -> Arc<Window> {
        let from = from.max((self.window.offset + self.at as u64).saturating_sub(HISTORY));
        let windows = || self.earlier.iter().chain([&self.window]);
        let first = windows().rfind(|window| window.offset <= from).unwrap_or(&self.window);
        if Arc::ptr_eq(first, &self.window) && first.offset == from {
            return first.clone();
        }
        let start = first.text.ceil_char_boundary(from.saturating_sub(first.offset) as usize);
        let mut text = String::new();
        for window in windows().filter(|window| window.offset >= first.offset) {
            let already_copied = first.offset + (start + text.len()) as u64 - window.offset;
            text.push_str(window.text.get(already_copied as usize..).unwrap_or_default());
        }
        first.following(start, text)
    }

    /// Whether the file has more blocks, and no workers yet.
    pub(super) fn can_start_workers(&self) -> bool {
        matches!(self.source, BlockSource::Decoder { .. })
    }

    /// Lets worker threads decode and pre-validate the remaining blocks. Windows still end at the same offsets.
    pub(super) fn start_workers(&mut self, config: &WorkerConfig, assumed: AssumedContext, limits: Limits) {
        let source = std::mem::replace(&mut self.source, BlockSource::Ended(EndOfInput::End));
        self.source = match source {
            BlockSource::Decoder { decoder, .. } => {
                let overlap = Overlap { tail: TAIL, margin: MARGIN };
                let pipeline = BlockPipeline::new(decoder, &self.window, overlap, assumed, config, limits);
                BlockSource::Pipeline(Box::new(pipeline))
            }
            other => other,
        };
    }

    pub(super) fn pipeline(&self) -> Option<&BlockPipeline> {
        match &self.source {
            BlockSource::Pipeline(pipeline) => Some(pipeline),
            _ => None,
        }
    }

    /// Takes the workers' result for the block that the last `advance` added, if there is one.
    pub(super) fn take_speculated(&mut self) -> Option<SpeculatedBlock> {
        self.speculated.take()
    }

    /// Replaces the window with one that reaches further, and still holds `LOOK_BACK` bytes before `at`.
    fn slide(&mut self) -> Result<(), BoxedDiagnostic> {
        let old = self.window.clone();
        let needed_from = self.at.saturating_sub(LOOK_BACK);
        let keep_from = old.text.floor_char_boundary(needed_from.min(old.text.len().saturating_sub(TAIL)));
        let kept = &old.text[keep_from..];
        if kept.len() >= MAX_WINDOW_BYTES {
            return Err(markup_too_long(old.character(self.at)));
        }
        // A long token is scanned again after each slide. Doubling the unparsed text keeps that linear.
        let unparsed = old.text.len() - self.at;
        let wanted = unparsed.saturating_sub(2 * MARGIN).clamp(1, MAX_WINDOW_BYTES - kept.len());

        let holds_enough = |window: &Window| {
            window.offset <= old.offset + needed_from as u64
                && window.offset + window.text.len() as u64 >= old.offset + (old.text.len() + wanted) as u64
        };
        self.window = match self.next_pipeline_window(&old) {
            Some(window) if holds_enough(&window) => window,
            too_small => {
                let mut text = kept.to_owned();
                if let Some(window) = too_small {
                    let repeated = (old.offset + old.text.len() as u64 - window.offset) as usize;
                    text.push_str(&window.text[repeated..]);
                }
                self.append_blocks(&mut text, kept.len() + wanted);
                old.following(keep_from, text)
            }
        };

        self.at -= (self.window.offset - old.offset) as usize;
        let text = &self.window.text;
        self.decoded_bytes = self.window.offset + text.len() as u64;
        self.limit = match self.source {
            // Markup that a failed read cut short must not be reported as bad XML.
            BlockSource::Decoder { .. } | BlockSource::Pipeline(_) | BlockSource::Ended(EndOfInput::Io(_)) => {
                text.floor_char_boundary(text.len().saturating_sub(MARGIN))
            }
            BlockSource::Ended(_) => text.len(),
        };
        self.add_to_history(old);
        Ok(())
    }

    /// The window of the pipeline's next block, positioned after `previous`. None if there are no workers.
    fn next_pipeline_window(&mut self, previous: &Window) -> Option<Arc<Window>> {
        let BlockSource::Pipeline(pipeline) = &mut self.source else { return None };
        let Block { window, repeated, end, speculated } = pipeline.next_block();
        if let Some(end) = end {
            self.source = BlockSource::Ended(end);
        }
        let window = previous.following_with_text_of(previous.text.len() - repeated, &window);
        self.speculated = speculated.map(|block| SpeculatedBlock { window: window.clone(), ..block });
        Some(window)
    }

    /// Appends blocks to `text` until it has at least `length` bytes, or the file ends.
    fn append_blocks(&mut self, text: &mut String, length: usize) {
        while text.len() < length {
            let end = match &mut self.source {
                BlockSource::Decoder { decoder, buffer } => decoder.decode(buffer, text),
                BlockSource::Pipeline(pipeline) => {
                    let block = pipeline.next_block();
                    text.push_str(&block.window.text[block.repeated..]);
                    block.end
                }
                BlockSource::Ended(_) => break,
            };
            if let Some(end) = end {
                self.source = BlockSource::Ended(end);
            }
        }
    }

    fn add_to_history(&mut self, window: Arc<Window>) {
        self.earlier.push_back(window);
        while let Some(second) = self.earlier.get(1) {
            let reaches_far_enough = second.offset + HISTORY <= self.window.offset;
            let contains_first = second.offset == self.earlier[0].offset;
            if !reaches_far_enough && !contains_first {
                break;
            }
            self.earlier.pop_front();
        }
    }
}
