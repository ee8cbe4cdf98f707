//! Text nodes that instructions construct.

use std::cell::OnceCell;

use super::atomic::Str;
use crate::xpath::runtime::Forest;
use crate::xpath::tree::{Constructor, Node, Tree};

/// A text node without a parent.
///
/// Most are only atomized or added to another node, and a tree is kept until the evaluation ends.
/// So this has its identity from the start, but gets a tree only when something needs a `Node`.
pub struct TextNode<'a> {
    pub text: Str<'a>,
    pub tree_number: u32,
    forest: &'a Forest,
    tree: OnceCell<&'a Tree>,
}

impl<'a> TextNode<'a> {
    pub fn new(text: Str<'a>, tree_number: u32, forest: &'a Forest) -> Self {
        Self { text, tree_number, forest, tree: OnceCell::new() }
    }

    #[cold]
    pub fn node(&self) -> Node<'a> {
        let tree = self.tree.get_or_init(|| self.forest.keep(Constructor::text_tree(&self.text)));
        Node::root_of(tree, self.tree_number).root()
    }
}
