//! Names and attributes as offsets, which is how the parser and a recording store them.
//!
//! Most offsets point into the window. Text that is not written there as it is, such as a value with references, is
//! copied to the *spill*: a string that belongs to the tag.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

use std::ops::Range;

use super::scope::BindingId;

/// A range of bytes that is small and `Copy`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ByteRange {
    start: u32,
    end: u32,
}

impl ByteRange {
    #[inline]
    pub fn new(range: Range<usize>) -> Self {
        Self { start: range.start as u32, end: range.end as u32 }
    }

    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A qualified name, as offsets.
#[derive(Clone, Copy, Debug)]
pub struct RawName {
    pub start: u32,
    /// The start of the local part: just after the colon, or `start` if there is none.
    pub local: u32,
    pub end: u32,
    pub namespace: BindingId,
}

impl RawName {
    /// A name whose prefix has not been resolved yet.
    #[inline]
    pub fn new(range: Range<usize>, local: usize) -> Self {
        Self {
            start: range.start as u32,
            local: local as u32,
            end: range.end as u32,
            namespace: BindingId::NO_NAMESPACE,
        }
    }

    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The name as a DTD sees it: in no namespace, with its prefix as part of the local name.
    #[inline]
    pub fn as_written(self) -> Self {
        Self { local: self.start, namespace: BindingId::NO_NAMESPACE, ..self }
    }

    #[inline]
    pub fn has_prefix(self) -> bool {
        self.local != self.start
    }

    /// The prefix, which may be empty. `text` is the buffer that the offsets point into.
    #[inline]
    pub fn prefix(self, text: &str) -> &str {
        if self.has_prefix() { &text[self.start as usize..self.local as usize - 1] } else { "" }
    }
}

/// Which buffer holds an attribute's name and value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// Both are in the window. Copying every value makes a file of many attributes take 1.8 times as long.
    Window,
    /// The value is in the spill, since it differs from what is `written` in the window.
    ValueSpilled { written: ByteRange },
    /// Both are in the spill, since the attribute is not written in the tag.
    Spilled,
}

/// An attribute, as offsets into the buffers that `storage` names.
#[derive(Clone, Copy, Debug)]
pub struct RawAttribute {
    pub name: RawName,
    pub value: ByteRange,
    pub storage: Storage,
}

impl RawAttribute {
    /// Appends an attribute that is not written in the tag to `spill`.
    pub fn spilled(name: &str, value: &str, spill: &mut String) -> Self {
        let start = spill.len();
        spill.push_str(name);
        let name_end = spill.len();
        spill.push_str(value);
        let local = start + name.find(':').map_or(0, |colon| colon + 1);
        Self {
            name: RawName::new(start..name_end, local),
            value: ByteRange::new(name_end..spill.len()),
            storage: Storage::Spilled,
        }
    }
}
