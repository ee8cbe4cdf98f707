//! Which elements a document uses near an error, and inside which others. That tells what its author likely meant.

use foldhash::HashMap;

use crate::diagnostic::SpanRef;
use crate::pattern::NameId;
use crate::validate::context::ValidationContext;
use crate::xml::{LOOK_BACK, Token, chars, tokenize_unchecked};

/// By parent and child. No parent stands for any, and no child for text.
#[derive(Default)]
pub struct NameFrequencies(HashMap<(Option<NameId>, Option<NameId>), usize>);

impl NameFrequencies {
    /// Without the element at `place` itself. Also returns the bytes that were read.
    pub fn near(place: SpanRef<'_>, around: &ValidationContext) -> (Self, usize) {
        let (text, at) = (&place.window.text, place.start as usize);
        let (from, to) =
            (text.ceil_char_boundary(at.saturating_sub(LOOK_BACK)), text.floor_char_boundary(at + LOOK_BACK));
        let (mut usage, mut open) = (Self::default(), Vec::new());
        for token in tokenize_unchecked(&text[..to], from) {
            let parent = open.last().copied();
            let child = match token {
                Token::Start { name, is_empty, .. } => {
                    let id = around.classify_written(&text[name.clone()], true);
                    open.extend((!is_empty).then_some(id));
                    (name.start != at).then_some(Some(id))
                }
                Token::End { .. } => open.pop().and(None),
                Token::Text(range) | Token::Cdata(range) => (!chars::is_blank(&text[range])).then_some(None),
            };
            for key in child.into_iter().flat_map(|child| [(None, child), (parent, child)]) {
                *usage.0.entry(key).or_default() += 1;
            }
        }
        (usage, to - from)
    }

    pub fn is_unknown(&self) -> bool {
        self.0.is_empty()
    }

    pub fn inside(&self, parent: NameId, child: Option<NameId>) -> usize {
        self.0.get(&(Some(parent), child)).copied().unwrap_or(0)
    }

    /// Larger for a child that is likelier in `parent`.
    pub fn likelihood(&self, parent: Option<NameId>, child: NameId) -> (usize, usize) {
        (
            parent.map_or(0, |parent| self.inside(parent, Some(child))),
            self.0.get(&(None, Some(child))).copied().unwrap_or(0),
        )
    }
}
