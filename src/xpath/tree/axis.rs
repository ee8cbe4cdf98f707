//! Axes and node tests (3.2.1), and the iterator over the nodes of an axis.
//!
//! Section numbers refer to XPath 2.0.

use std::ops::Range;
use std::sync::Arc;

use super::arena::{NodeId, NodeKind};
use super::name::ExpandedName;
use super::node::Node;

/// A number of nodes that is cheap to visit one by one.
const FEW_NODES: usize = 16;
/// A child or sibling axis uses the name index only if its range is longer than this, and has at most `FEW_NODES`
/// elements of the name. Without that, `../z` for each of 3,000 records takes 25 times as long.
const LONG_RANGE: usize = 256;

/// The direction in which a step moves from the context node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Child,
    Attribute,
    Namespace,
    /// `self::`
    Itself,
    Parent,
    Ancestor,
    AncestorOrSelf,
    Descendant,
    DescendantOrSelf,
    Following,
    Preceding,
    FollowingSibling,
    PrecedingSibling,
}

/// A condition on a node's name.
#[derive(Clone, Debug)]
pub enum NameTest {
    /// `*`
    Any,
    Exact(ExpandedName),
    /// `prefix:*`
    Namespace(Arc<str>),
    /// `*:local`
    Local(Box<str>),
}

/// A condition on a node's kind and name.
#[derive(Clone, Debug)]
pub enum NodeTest {
    /// `node()`
    Any,
    /// A node of this kind whose name passes the test.
    Of(NodeKind, NameTest),
    /// `document-node(element(…))`
    DocumentWith(Box<NodeTest>),
    /// A test for a schema type. It always fails, because all nodes are untyped.
    Never,
}

impl NodeTest {
    /// Whether `node` passes this test.
    #[inline]
    pub fn accepts(&self, node: Node<'_>) -> bool {
        match self {
            Self::Any => true,
            Self::Of(kind, _) if node.kind() != *kind => false,
            Self::Of(_, NameTest::Any) => true,
            Self::Of(_, NameTest::Exact(name)) => node.name().expanded == *name,
            Self::Of(_, NameTest::Namespace(uri)) => *node.namespace_uri() == **uri,
            Self::Of(_, NameTest::Local(local)) => *node.local_name() == **local,
            Self::DocumentWith(element) => {
                let mut content =
                    node.children().filter(|child| matches!(child.kind(), NodeKind::Element | NodeKind::Text));
                node.kind() == NodeKind::Document
                    && content.next().is_some_and(|root| element.accepts(root))
                    && content.next().is_none()
            }
            Self::Never => false,
        }
    }
}

/// An iterator over the nodes of an axis, nearest first.
pub struct Walk<'a, 'l> {
    /// The context node of the step.
    origin: Node<'a>,
    axis: Axis,
    cursor: Cursor<'a, 'l>,
    visited: usize,
}

impl Walk<'_, '_> {
    /// The number of nodes examined so far, including those that were not on the axis.
    pub fn visited(&self) -> usize {
        self.visited
    }
}

/// The source of a `Walk`'s remaining nodes.
enum Cursor<'a, 'l> {
    /// The next node, and the function that leads from a node to the one after it.
    Links(Option<Node<'a>>, fn(Node<'a>) -> Option<Node<'a>>),
    /// A range of ids, which may include nodes that are not on the axis.
    Range(Range<NodeId>),
    /// A sorted list of ids, which may include nodes that are not on the axis.
    List(std::slice::Iter<'l, NodeId>),
    /// The ids of the nodes on the axis, nearest first.
    Exact(std::slice::Iter<'l, NodeId>),
}

impl<'a> Iterator for Walk<'a, '_> {
    type Item = Node<'a>;

    #[inline]
    fn next(&mut self) -> Option<Node<'a>> {
        let Self { origin, axis, .. } = *self;
        let mut is_on_axis = |&id: &NodeId| {
            self.visited += 1;
            axis.reaches(origin, origin.at(id))
        };
        let id = match &mut self.cursor {
            Cursor::Links(next, advance) => {
                self.visited += 1;
                let node = *next;
                *next = node.and_then(*advance);
                return node;
            }
            Cursor::Range(ids) if axis.is_reverse() => ids.rfind(is_on_axis),
            Cursor::Range(ids) => ids.find(is_on_axis),
            Cursor::List(ids) if axis.is_reverse() => ids.rfind(|id| is_on_axis(id)).copied(),
            Cursor::List(ids) => ids.find(|id| is_on_axis(id)).copied(),
            Cursor::Exact(ids) => ids.next().copied(),
        };
        id.map(|id| origin.at(id))
    }
}

impl Axis {
    /// Whether the axis runs against document order.
    pub fn is_reverse(self) -> bool {
        matches!(self, Self::Parent | Self::Ancestor | Self::AncestorOrSelf | Self::Preceding | Self::PrecedingSibling)
    }

    /// Whether the number of nodes on the axis can grow with the length of the document.
    pub fn is_unbounded(self) -> bool {
        !matches!(
            self,
            Self::Attribute | Self::Namespace | Self::Itself | Self::Parent | Self::Ancestor | Self::AncestorOrSelf
        )
    }

    /// The range of ids that contains an unbounded axis.
    pub fn range(self, origin: Node<'_>) -> Range<NodeId> {
        let id = origin.id;
        let end = origin.record().end;
        // An attribute has no siblings.
        let parent = if origin.kind() == NodeKind::Attribute { None } else { origin.parent() };
        match self {
            Self::DescendantOrSelf => id..end,
            Self::Following => end..origin.tree.len() as NodeId,
            Self::Preceding => origin.root().id..id,
            Self::FollowingSibling => end..parent.map_or(end, |parent| parent.record().end),
            Self::PrecedingSibling => parent.map_or(id, |parent| parent.id + 1)..id,
            _ => id + 1..end,
        }
    }

    /// Whether `node`, which must be in the axis's range, is on the axis.
    #[inline]
    fn reaches(self, origin: Node<'_>, node: Node<'_>) -> bool {
        let record = node.record();
        match self {
            _ if record.kind == NodeKind::Attribute => self == Self::Attribute || node == origin,
            Self::Child => record.parent == origin.id,
            Self::FollowingSibling | Self::PrecedingSibling => record.parent == origin.record().parent,
            Self::Preceding => record.end <= origin.id,
            _ => true,
        }
    }

    /// Iterates over every node of the axis. For namespace nodes, use `nodes_involving_namespaces`.
    #[inline]
    pub fn walk<'a>(self, origin: Node<'a>) -> Walk<'a, 'a> {
        let cursor = match self {
            Self::Child => Cursor::Links(origin.first_child(), Node::next_sibling),
            Self::Attribute => Cursor::Range(origin.id + 1..origin.attributes().last().unwrap_or(origin).id + 1),
            Self::Namespace => unreachable!("namespace nodes are not stored"),
            Self::Itself => Cursor::Links(Some(origin), |_| None),
            Self::Parent => Cursor::Links(origin.parent(), |_| None),
            Self::Ancestor => Cursor::Links(origin.parent(), Node::parent),
            Self::AncestorOrSelf => Cursor::Links(Some(origin), Node::parent),
            Self::FollowingSibling => Cursor::Links(origin.next_sibling(), Node::next_sibling),
            Self::PrecedingSibling => Cursor::Links(origin.previous_sibling(), Node::previous_sibling),
            _ => Cursor::Range(self.range(origin)),
        };
        Walk { origin, axis: self, cursor, visited: 0 }
    }

    /// Iterates over the nodes that `nodes_involving_namespaces` has listed.
    pub fn walk_listed<'a, 'l>(self, origin: Node<'a>, list: &'l [NodeId]) -> Walk<'a, 'l> {
        Walk { origin, axis: self, cursor: Cursor::Exact(list.iter()), visited: list.len() }
    }

    /// Iterates over the nodes of an unbounded axis that are also in the sorted `list`.
    pub fn walk_among<'a, 'l>(self, origin: Node<'a>, list: &'l [NodeId]) -> Walk<'a, 'l> {
        Walk { origin, axis: self, cursor: Cursor::List(within(list, self.range(origin)).iter()), visited: 0 }
    }

    /// Like `walk`, but may use the tree's name index to skip nodes that fail `test`. The caller still applies `test`.
    ///
    /// Without the index, `preceding::h` for each of 3,000 records takes 31 times as long.
    #[inline]
    pub fn walk_candidates<'a>(self, origin: Node<'a>, test: &NodeTest) -> Walk<'a, 'a> {
        if let NodeTest::Of(NodeKind::Element, NameTest::Exact(name)) = test
            && self.is_unbounded()
        {
            let range = self.range(origin);
            // These axes skip whole subtrees, so they may visit far fewer nodes than their range has.
            let follows_links = matches!(self, Self::Child | Self::FollowingSibling | Self::PrecedingSibling);
            let max_scanned = if follows_links { LONG_RANGE } else { FEW_NODES };
            if range.len() > max_scanned {
                let list = within(origin.tree.named(name, NodeKind::Element), range);
                if !follows_links || list.len() <= FEW_NODES {
                    return Walk { origin, axis: self, cursor: Cursor::List(list.iter()), visited: 0 };
                }
            }
        }
        self.walk(origin)
    }
}

/// Returns the part of a sorted list that is in `range`.
fn within(list: &[NodeId], range: Range<NodeId>) -> &[NodeId] {
    let rest = &list[list.partition_point(|&id| id < range.start)..];
    &rest[..rest.partition_point(|&id| id < range.end)]
}
