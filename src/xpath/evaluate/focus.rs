//! The focus: the part of the dynamic context that changes within a path or a predicate (2.1.2).
//!
//! Section numbers refer to XPath 2.0.

use crate::xpath::error::{Error, Result};
use crate::xpath::tree::Node;
use crate::xpath::value::Item;

/// The context item, context position and context size. The default is the absent focus of a function body.
#[derive(Clone, Copy, Default)]
pub(super) struct Focus<'f, 'a> {
    pub item: Option<&'f Item<'a>>,
    pub position: usize,
    pub size: usize,
}

impl<'f, 'a> Focus<'f, 'a> {
    /// The focus on a sequence of one item.
    #[inline]
    pub fn on(item: &'f Item<'a>) -> Self {
        Self { item: Some(item), position: 1, size: 1 }
    }

    /// The focus on each item of a sequence in turn.
    pub fn each(items: &'f [Item<'a>]) -> impl Iterator<Item = Self> {
        (1..).zip(items).map(|(position, item)| Self { item: Some(item), position, size: items.len() })
    }

    /// Returns the context item, or an error if the focus is absent.
    #[inline]
    pub fn item(self) -> Result<&'f Item<'a>> {
        self.item.ok_or_else(|| Error::dynamic("XPDY0002", "there is no context item here"))
    }

    /// Returns the context item, or an error if it is absent or not a node.
    #[inline]
    pub fn node(self) -> Result<Node<'a>> {
        self.item()?.expect_node()
    }

    /// Returns the context position, or an error if the focus is absent.
    #[inline]
    pub fn position(self) -> Result<usize> {
        self.item()?;
        Ok(self.position)
    }

    /// Returns the context size, or an error if the focus is absent.
    #[inline]
    pub fn size(self) -> Result<usize> {
        self.item()?;
        Ok(self.size)
    }
}
