//! Counts which elements a document uses near an error, and in which parents. This shows what its author likely meant.
//!
//! *Nearby* means within `xml::LOOK_BACK` bytes of the error.

use foldhash::HashMap;

use crate::diagnostic::SpanRef;
use crate::pattern::{NameId, NameKind};
use crate::validate::context::ValidationContext;
use crate::xml::{LOOK_BACK, Token, chars, tokenize_unchecked};

/// The name of a child element, or None for text.
type Child = Option<NameId>;

/// How often each kind of child occurs near an error. The default value has no counts.
#[derive(Debug, Default)]
pub struct NameFrequencies {
    /// By parent and child. The parent None stands for any parent.
    counts: HashMap<(Option<NameId>, Child), usize>,
    bytes_read: usize,
}

/// How often an element occurs near an error. A greater value means that the author more likely meant that element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Likelihood {
    in_parent: usize,
    anywhere: usize,
}

impl NameFrequencies {
    /// Counts the elements and texts within `LOOK_BACK` bytes on either side of `error_span`.
    pub fn near(error_span: SpanRef<'_>, context: &ValidationContext) -> Self {
        let text = &error_span.window.text;
        let error_start = error_span.start as usize;
        let start = text.ceil_char_boundary(error_start.saturating_sub(LOOK_BACK));
        let end = text.floor_char_boundary(error_start + LOOK_BACK);

        let mut frequencies = Self { counts: HashMap::default(), bytes_read: end - start };
        let mut open = Vec::new();
        for token in tokenize_unchecked(&text[..end], start) {
            let parent = open.last().copied();
            match token {
                Token::Start { name, is_empty, .. } => {
                    let id = context.classify_written(&text[name.clone()], NameKind::Element);
                    // The element in error is no evidence of what the author meant.
                    if name.start != error_start {
                        frequencies.record(parent, Some(id));
                    }
                    if !is_empty {
                        open.push(id);
                    }
                }
                Token::End { .. } => {
                    open.pop();
                }
                Token::Text(range) | Token::Cdata(range) => {
                    if !chars::is_blank(&text[range]) {
                        frequencies.record(parent, None);
                    }
                }
            }
        }
        frequencies
    }

    /// Adds one to the child's total, and one to its count in `parent`. If the parent is unknown, both go to the total.
    fn record(&mut self, parent: Option<NameId>, child: Child) {
        *self.counts.entry((None, child)).or_default() += 1;
        *self.counts.entry((parent, child)).or_default() += 1;
    }

    /// The length of the text that was read to make the counts.
    pub fn bytes_read(&self) -> usize {
        self.bytes_read
    }

    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    /// Whether the element `name` occurs nearby, in any parent.
    pub fn is_used(&self, name: NameId) -> bool {
        self.total(name) > 0
    }

    /// How often `child` occurs directly in an element named `parent`.
    pub fn count_in(&self, parent: NameId, child: Child) -> usize {
        self.counts.get(&(Some(parent), child)).copied().unwrap_or(0)
    }

    /// How likely the element `name` is as a child of `parent`.
    pub fn likelihood(&self, parent: Option<NameId>, name: NameId) -> Likelihood {
        let in_parent = parent.map_or(0, |parent| self.count_in(parent, Some(name)));
        Likelihood { in_parent, anywhere: self.total(name) }
    }

    fn total(&self, name: NameId) -> usize {
        self.counts.get(&(None, Some(name))).copied().unwrap_or(0)
    }
}
