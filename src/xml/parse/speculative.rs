//! The parser's part in speculative validation: starting the workers, parsing a block for a worker, and skipping the
//! runs that the sink accepts. `validate/speculate/mod.rs` states the invariant.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory. A *block* is a piece of a file
//! that one thread decodes and validates out of order. A *run* is a series of adjacent siblings that a worker thread
//! has found valid.

use std::collections::BTreeMap;

use super::Parser;
use crate::xml::dtd::validity::document::Ignorable;
use crate::xml::event::scope::{BindingId, NamespaceScope};
use crate::xml::event::sink::{Sink, SinkResult};
use crate::xml::input::Input;
use crate::xml::parallel::fallback::Fallback;
use crate::xml::parallel::speculation::{AssumedContext, Fragment, SpeculatedBlock};

/// The most namespace declarations that workers are told to assume.
const MAX_ASSUMED_NAMESPACES: usize = 48;

/// How the parsing of a fragment ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FragmentEnd {
    /// At the end of the block, or at markup that continues in the next block.
    Finished,
    /// At something that is not well-formed. The document may still be: the block may have started inside a comment.
    Error,
}

/// Parses a block for a worker, from the offset `at` on. The sink gets the assumed namespaces, the DTD, and then the
/// events of every element that starts in the block. Text and end tags outside those elements are skipped.
pub fn parse_fragment(fragment: &Fragment<'_>, mut at: usize, sink: &mut impl Sink) -> FragmentEnd {
    let mut parser = Parser::new(fragment.context, NamespaceScope::default(), sink);
    parser.set_dtds(fragment.assumed.dtd.clone(), fragment.assumed.validated_dtd.clone());
    parser.declaration = fragment.assumed.declaration;
    for change in &fragment.assumed.namespaces {
        parser.namespaces.apply(change, parser.sink);
    }
    parser.sink.doctype(&fragment.assumed.dtd);

    let bytes = fragment.window.text.as_bytes();
    let limit = fragment.range.end;
    while at < limit {
        let progress = if parser.open.is_empty() {
            let Some(skipped) = memchr::memchr(b'<', &bytes[at..limit]) else { break };
            at += skipped;
            if bytes.get(at + 1) == Some(&b'/') { Ok(Some(at + 2)) } else { parser.markup(fragment.window, at) }
        } else {
            parser.content(fragment.window, at, limit).map(Some)
        };
        match progress {
            Ok(Some(next)) if next > at => at = next,
            Ok(_) if parser.early_end_tag.is_none() => break,
            _ => return FragmentEnd::Error,
        }
    }
    FragmentEnd::Finished
}

impl<S: Sink + ?Sized> Parser<'_, S> {
    /// Starts workers on a file that is longer than one block, as soon as the sink has threads to offer.
    /// If they are already running, updates what they assume.
    pub(super) fn start_speculation(&mut self, input: &mut Input) {
        let limits = self.context.limits();
        if self.open.is_empty() || self.entity_floor > 0 || input.decoded_bytes() < limits.block_size as u64 {
            return;
        }
        if let Some(pipeline) = input.pipeline() {
            pipeline.set_assumed_context(self.assumed_context());
        } else if input.can_start_workers()
            && let Some(config) = self.sink.request_workers(&[])
        {
            input.start_workers(&config, self.assumed_context(), *limits);
        }
    }

    /// The declarations that are likely to be in scope in later blocks: those of the root, and of the elements that
    /// have been open for a whole window.
    fn assumed_context(&self) -> AssumedContext {
        let scope = self.namespaces.scope();
        let first_recent = self.open.first_recent_binding().unwrap_or(scope.next_binding());
        let lasting = first_recent.index() - BindingId::XML.index() - 1;
        let namespaces = scope.declarations().take(lasting.min(MAX_ASSUMED_NAMESPACES)).collect();
        AssumedContext {
            namespaces,
            dtd: self.dtd.clone(),
            validated_dtd: self.validated_dtd.clone(),
            declaration: self.declaration,
        }
    }

    /// Parses as far as the last run of `block`, and skips each run that is accepted.
    pub(super) fn parse_speculated(&mut self, input: &mut Input, block: &SpeculatedBlock) -> SinkResult {
        // The parser's window differs from the block's if it had to grow for a long token.
        let window_offset = input.window.offset;
        let in_window = |offset: usize| (block.window.offset + offset as u64).saturating_sub(window_offset) as usize;
        let mut accepted_bytes = 0;
        let mut fallbacks = BTreeMap::<Fallback, usize>::new();
        for (index, run) in block.runs.iter().enumerate() {
            let start = in_window(run.range.start);
            self.parse_up_to(input, start.min(input.limit))?;
            if input.at < start {
                break;
            }
            let accepted =
                if input.at == start { self.try_accept_run(block, index) } else { Err(Fallback::InsideMarkup) };
            match accepted {
                Ok(()) => {
                    input.at = in_window(run.range.end);
                    self.context.charge_expansion(run.expanded, input.window.character(input.at))?;
                    accepted_bytes += run.range.len();
                }
                Err(reason) if log::log_enabled!(log::Level::Debug) => *fallbacks.entry(reason).or_default() += 1,
                Err(_) => {}
            }
        }
        if let Some(pipeline) = input.pipeline() {
            pipeline.record_accepted(block, accepted_bytes);
        }
        log::debug!("accepted {accepted_bytes} bytes of the block at offset {}", block.window.offset);
        for (reason, count) in fallbacks {
            log::debug!("{count} times, a run of that block was parsed in order: {reason}");
        }
        Ok(())
    }

    /// Checks the parser's own conditions for the run that starts at its offset, and then asks the sink.
    fn try_accept_run(&mut self, block: &SpeculatedBlock, index: usize) -> Result<(), Fallback> {
        if self.open.is_empty() {
            return Err(Fallback::OutsideRoot);
        }
        if self.open.content_rule().forbids(Ignorable::Space) {
            return Err(Fallback::SpaceForbidden);
        }
        if self.open.len() + block.depth >= self.context.limits().element_depth {
            return Err(Fallback::DepthLimit);
        }
        if !self.context.may_expand(block.runs[index].expanded) {
            return Err(Fallback::ExpansionLimit);
        }
        self.sink.try_accept_run(block, index)
    }
}
