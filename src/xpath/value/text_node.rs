//! The text nodes that XSLT instructions, such as `xsl:value-of`, construct.

use std::cell::OnceCell;

use super::atomic::Str;
use crate::xpath::runtime::TreeArena;
use crate::xpath::tree::{Constructor, Node, Tree};

/// A constructed text node that has no parent.
///
/// Most such nodes are only atomized or copied into another node, and a tree stays in memory until the evaluation ends.
/// So the node has its identity from the start, but gets a tree only when something needs a `Node`.
pub struct TextNode<'a> {
    pub text: Str<'a>,
    /// The number that is reserved for the node's tree. It gives the node its identity and its document order.
    pub tree_number: u32,
    /// Owns the tree, once that is built.
    forest: &'a TreeArena,
    tree: OnceCell<&'a Tree>,
}

impl<'a> TextNode<'a> {
    pub fn new(text: Str<'a>, tree_number: u32, forest: &'a TreeArena) -> Self {
        Self { text, tree_number, forest, tree: OnceCell::new() }
    }

    /// Returns the text node as a `Node`. The first call builds its tree.
    #[cold]
    pub fn node(&self) -> Node<'a> {
        let tree = self.tree.get_or_init(|| self.forest.add_constructed(Constructor::text_tree(&self.text)));
        Node::root_of(tree, self.tree_number).root()
    }
}
