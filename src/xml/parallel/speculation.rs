//! Reading a block ahead of its turn, on a guess at what comes before it.
//!
//! A scout finds the runs of whole elements in a block. When the parser comes to the very start of one,
//! in content, the guess about the markup was right, and its sink may take the run without events.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::Window;
use crate::xml::markup::Declaration;
use crate::xml::parse::Parser;
use crate::xml::{Dtd, NamespaceScope, ParseContext, ScopeChange, Sink};

/// Sibling elements with only blanks between them.
pub struct SiblingRun {
    /// In the survey's window.
    pub range: Range<usize>,
    /// What its entities and defaults count towards the limit on expansion.
    pub expanded: u64,
}

pub struct SpeculatedBlock {
    pub window: Arc<Window>,
    pub runs: Vec<SiblingRun>,
    /// No run has elements nested deeper.
    pub depth: usize,
    /// What the scout has to tell the sink.
    pub results: Box<dyn Any + Send>,
}

pub trait Speculator {
    fn speculate(&mut self, fragment: &Fragment<'_>) -> SpeculatedBlock;
}

pub struct WorkerConfig {
    /// Besides the parser's own.
    pub threads: usize,
    pub new_speculator: Arc<dyn Fn() -> Box<dyn Speculator> + Send + Sync>,
}

/// What a block is likely to stand in.
pub(in crate::xml) struct AssumedContext {
    pub namespaces: Vec<ScopeChange>,
    pub dtd: Arc<Dtd>,
    pub declaration: Declaration,
}

pub struct Fragment<'a> {
    pub window: &'a Arc<Window>,
    /// Where markup may start.
    pub range: Range<usize>,
    pub(in crate::xml) guess: &'a AssumedContext,
    pub(in crate::xml) reading: &'a ParseContext<'a>,
}

impl Fragment<'_> {
    pub fn expanded(&self) -> u64 {
        self.reading.expanded()
    }

    /// Sends the namespaces, the DTD, and then every element that starts from `at` on. False if it stops at a fault.
    pub fn read(&self, mut at: usize, sink: &mut impl Sink) -> bool {
        let mut parser = Parser::new(self.reading, NamespaceScope::default(), sink);
        (parser.dtd, parser.declaration) = (self.guess.dtd.clone(), self.guess.declaration);
        self.guess.namespaces.iter().for_each(|change| parser.change_scope(change));
        parser.sink.doctype(&self.guess.dtd);
        let (bytes, limit) = (self.window.text.as_bytes(), self.range.end);
        while at < limit {
            if parser.open.is_empty() {
                at = memchr::memchr(b'<', &bytes[at..limit]).map_or(limit, |length| at + length);
            }
            let next = match (parser.open.is_empty(), bytes.get(at + 1)) {
                _ if at == limit => break,
                (true, Some(b'/')) => Ok(Some(at + 2)),
                (true, _) => parser.markup(self.window, at),
                (false, _) => parser.content(self.window, at, limit).map(Some),
            };
            match next {
                Ok(Some(next)) if next > at => at = next,
                // It is only cut off.
                Ok(_) if parser.early_end_tag.is_none() => break,
                _ => return false,
            }
        }
        true
    }
}
