//! Caches, by element name, that the DTD changes nothing in a start tag.
//!
//! Most elements have no attribute defaults, or only namespace declarations that are already in scope. Finding that
//! out takes a look-up of the name and of each prefix. Without this cache, 100 MB of JATS take at least 1.06 times as long.

use crate::xml::dtd::validity::document::ContentRule;

const SLOTS: usize = 256;

/// An element's name in one state of the namespace scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TagKey {
    /// The qualified name, padded with zeros.
    pub name: u128,
    /// `NamespaceScope::change_count`.
    pub scope: u64,
}

/// All that the DTD does for a start tag to which it adds no attribute.
#[derive(Clone, Copy)]
pub struct UnchangedTag {
    /// None unless the document is validated against a DTD.
    pub content_rule: Option<ContentRule>,
    /// The bytes that the skipped defaults count towards the limit on expansion.
    pub expanded: u64,
}

/// A direct-mapped cache for one parser, and so for one DTD. Each slot holds the last entry that was put there.
#[derive(Default)]
pub struct UnchangedTags {
    /// Empty until the first entry.
    slots: Vec<(TagKey, UnchangedTag)>,
}

impl UnchangedTags {
    #[inline(always)]
    pub fn get(&self, key: TagKey) -> Option<UnchangedTag> {
        let &(known, tag) = self.slots.get(slot_of(key))?;
        (known == key).then_some(tag)
    }

    pub fn insert(&mut self, key: TagKey, tag: UnchangedTag) {
        if self.slots.is_empty() {
            self.slots = vec![(key, tag); SLOTS];
        }
        self.slots[slot_of(key)] = (key, tag);
    }
}

#[inline(always)]
fn slot_of(key: TagKey) -> usize {
    let folded = key.name as u64 ^ ((key.name >> 64) as u64).rotate_left(21);
    (folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOTS.ilog2())) as usize
}
