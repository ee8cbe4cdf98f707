//! A window that slides over a file, and grows only to hold one long token.

use std::collections::VecDeque;
use std::sync::Arc;

use super::decode::{BLOCK, Decoder, Stop};
use super::encoding::Content;
use crate::diagnostic::{Code, Diagnostic, Fault, Window};
use crate::limits::Limits;
use crate::resource::Resource;

/// Bytes kept after the text being read: enough to tell any two kinds of markup apart, and to show the lines around an error.
const MARGIN: usize = 1024;
/// Bytes kept before it, which recovery reads again.
pub const LOOK_BACK: usize = 32 << 10;
/// Bytes of earlier windows that are kept, for finding the element that lacks an end tag.
const HISTORY: u64 = 512 << 10;
/// Offsets in a window have 32 bits.
const LARGEST_WINDOW: usize = u32::MAX as usize - 4 * BLOCK;

pub struct Input {
    pub window: Arc<Window>,
    /// The first byte not yet read.
    pub at: usize,
    /// No token is started here or later, until the window has moved on.
    pub limit: usize,
    /// Bytes of text decoded so far.
    pub decoded: u64,
    supply: Supply,
    earlier: VecDeque<Arc<Window>>,
}

enum Supply {
    Open(Box<Decoder>),
    Stopped(Stop),
}

impl Input {
    pub fn open(resource: Resource, content: Content, limits: &Limits) -> Result<Self, Fault> {
        let window = Window::of_file(resource.source.clone(), String::new());
        let supply = Supply::Open(Box::new(Decoder::new(resource, content, limits)?));
        let mut input = Self { window, at: 0, limit: 0, decoded: 0, supply, earlier: VecDeque::new() };
        input.slide()?;
        Ok(input)
    }

    pub fn of_window(window: Arc<Window>) -> Self {
        Self {
            limit: window.text.len(),
            window,
            at: 0,
            decoded: 0,
            supply: Supply::Stopped(Stop::End),
            earlier: VecDeque::new(),
        }
    }

    /// Whether the window reaches to the true end of the file.
    pub fn is_complete(&self) -> bool {
        matches!(self.supply, Supply::Stopped(Stop::End))
    }

    /// Makes more text available after `at`. False at the end of the file.
    pub fn advance(&mut self) -> Result<bool, Fault> {
        match &self.supply {
            Supply::Open(_) => self.slide().map(|()| true),
            Supply::Stopped(Stop::End) => Ok(false),
            Supply::Stopped(stop) => stop.fault(self.window.character(self.window.text.len())).map_or(Ok(false), Err),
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

    fn slide(&mut self) -> Result<(), Fault> {
        let old = &self.window.text;
        let keep = old.floor_char_boundary(self.at.saturating_sub(LOOK_BACK));
        let carried = old.len() - keep;
        if carried >= LARGEST_WINDOW {
            let message = "this piece of markup is longer than 4 GiB, the most that can be read at once";
            return Err(Diagnostic::new(Code::LimitExceeded, self.window.character(self.at), message));
        }
        // A long token is scanned again after each slide. Doubling keeps that linear.
        let wanted = (carried + (old.len() - self.at).max(2 * MARGIN)).min(LARGEST_WINDOW);
        let mut text = String::with_capacity(if carried == 0 { 0 } else { wanted + BLOCK });
        text.push_str(&old[keep..]);
        while let Supply::Open(decoder) = &mut self.supply
            && text.len() < wanted
        {
            if let Some(stop) = decoder.decode_block(&mut text) {
                self.supply = Supply::Stopped(stop);
            }
        }
        self.decoded += (text.len() - carried) as u64;
        self.limit = match self.supply {
            // Markup that a failed read cut short must not be taken for bad XML.
            Supply::Open(_) | Supply::Stopped(Stop::Io(_)) => {
                text.floor_char_boundary(text.len().saturating_sub(MARGIN))
            }
            Supply::Stopped(_) => text.len(),
        };
        self.at -= keep;
        let next = self.window.following(keep, text);
        self.earlier.push_back(std::mem::replace(&mut self.window, next));
        while self.earlier.get(1).is_some_and(|second| {
            second.offset + HISTORY <= self.window.offset || second.offset == self.earlier[0].offset
        }) {
            self.earlier.pop_front();
        }
        Ok(())
    }
}

/// A whole file as one window, for DTDs and the compact syntax.
pub fn read_whole(resource: Resource, content: Content, limits: &Limits) -> Result<Arc<Window>, Fault> {
    let mut input = Input::open(resource, content, limits)?;
    while input.advance()? {}
    Ok(input.window)
}
