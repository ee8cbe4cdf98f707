//! Computes the element path of a Schematron finding, such as `/book/chapter[2]/title[1]`.
//!
//! The form is the same as in the errors of a RELAX NG schema.

use foldhash::HashMap;

use crate::diagnostic::wording::MAX_PATH_STEPS;
use crate::xpath::{ExpandedName, Node, NodeId, NodeKind};

/// Identifies the children of one element that have one name.
#[derive(PartialEq, Eq, Hash)]
struct SiblingKey<'a> {
    tree_number: u32,
    parent: NodeId,
    name: &'a ExpandedName,
}

/// How far the siblings of one `SiblingKey` have been counted.
struct SiblingCount<'a> {
    last_visited: Node<'a>,
    /// The number of elements with the key's name, up to and including `last_visited`.
    count: usize,
}

/// Computes the paths of nodes, which must be given in document order. Each sibling is then counted only once.
#[derive(Default)]
pub struct PathBuilder<'a> {
    counts: HashMap<SiblingKey<'a>, SiblingCount<'a>>,
}

impl<'a> PathBuilder<'a> {
    /// The path of `node` or, if it is not an element, of its parent. A path that is too long starts with `//`.
    pub fn path_of(&mut self, node: Node<'a>) -> String {
        let mut elements = node.ancestors_or_self().filter(|node| node.kind() == NodeKind::Element);
        let mut steps = Vec::new();
        for element in elements.by_ref().take(MAX_PATH_STEPS) {
            let name = &element.name().written;
            steps.push(match element.parent() {
                Some(parent) if parent.kind() == NodeKind::Element => {
                    format!("{name}[{}]", self.position(element, parent))
                }
                _ => name.to_string(),
            });
        }
        steps.reverse();
        let is_truncated = elements.next().is_some();
        let start = if is_truncated { "//" } else { "/" };
        format!("{start}{}", steps.join("/"))
    }

    /// The position of `element` among its siblings of the same name, counted from 1.
    fn position(&mut self, element: Node<'a>, parent: Node<'a>) -> usize {
        let name = &element.name().expanded;
        let has_name = |node: &Node<'_>| node.kind() == NodeKind::Element && node.name().expanded == *name;
        let key = SiblingKey { tree_number: parent.tree_number, parent: parent.id, name };
        let siblings = self.counts.entry(key).or_insert_with(|| {
            let first = parent.first_child().unwrap_or(element);
            SiblingCount { last_visited: first, count: if has_name(&first) { 1 } else { 0 } }
        });
        let unvisited = std::iter::successors(siblings.last_visited.next_sibling(), |node| node.next_sibling());
        siblings.count += unvisited.take_while(|node| *node <= element).filter(has_name).count();
        siblings.last_visited = element;
        siblings.count
    }
}
