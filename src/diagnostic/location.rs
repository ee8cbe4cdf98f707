//! Files, lines and columns, as reports show them.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use url::Url;

use super::{Excerpt, Span, hide_passwords};

/// A file, a URL or standard input.
#[derive(Clone, Debug)]
pub struct Source {
    /// The name to print: as the user typed it, or in the same style as the file that named it.
    pub name: String,
    /// The base for references in the file.
    pub url: Url,
    /// The reference that included this file.
    pub included_from: Option<Span>,
    /// Set if a catalog mapped a reference to this file: the directory under which the file may load others.
    pub catalog_directory: Option<PathBuf>,
}

impl Source {
    pub fn new(name: impl AsRef<str>, url: Url) -> Arc<Self> {
        Arc::new(Self {
            name: hide_passwords(name.as_ref()).into_owned(),
            url,
            included_from: None,
            catalog_directory: None,
        })
    }

    /// The references that led here, the nearest first.
    pub fn inclusions(&self) -> impl Iterator<Item = Span> {
        std::iter::successors(self.included_from.clone(), |span| {
            span.as_ref().location_without_excerpt().source.included_from.clone()
        })
    }
}

/// A line and a column. Both count from 1, and columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: u64,
    pub column: u64,
}

impl Position {
    pub const START: Self = Self { line: 1, column: 1 };

    /// The absolute form of a position that was counted as if the text started here.
    pub fn plus(self, relative: Self) -> Self {
        match relative.line {
            1 => Self { line: self.line, column: self.column + relative.column - 1 },
            line => Self { line: self.line + line - 1, column: relative.column },
        }
    }

    /// The position after `text`, whose line ends are already normalised.
    pub fn after(self, text: &str) -> Self {
        match memchr::memrchr(b'\n', text.as_bytes()) {
            None => Self { line: self.line, column: self.column + text.chars().count() as u64 },
            Some(last) => Self {
                line: self.line + count_line_feeds(text.as_bytes()),
                column: text[last..].chars().count() as u64,
            },
        }
    }
}

/// Counts in blocks that the compiler turns into vector instructions. `memchr` takes the ends of a text byte by byte,
/// and most texts here are short: with it, a file of long paragraphs takes 1.04 times as long.
fn count_line_feeds(bytes: &[u8]) -> u64 {
    let count = |block: &[u8]| u64::from(block.iter().fold(0, |count: u8, &byte| count + u8::from(byte == b'\n')));
    let (blocks, rest) = bytes.as_chunks::<128>();
    let (small_blocks, rest) = rest.as_chunks::<16>();
    blocks.iter().map(|block| count(block)).chain(small_blocks.iter().map(|block| count(block))).sum::<u64>()
        + count(rest)
}

/// A range in a file, as a report shows it.
#[derive(Clone, Debug)]
pub struct Location {
    pub source: Arc<Source>,
    pub start: Position,
    /// Just past the last character.
    pub end: Position,
    /// The source lines, if the report may show them.
    pub excerpt: Option<Arc<Excerpt>>,
}

/// A problem with a file as a whole is placed at its start.
impl From<&Arc<Source>> for Location {
    fn from(source: &Arc<Source>) -> Self {
        Self { source: source.clone(), start: Position::START, end: Position::START, excerpt: None }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.source.name, self.start.line, self.start.column)
    }
}
