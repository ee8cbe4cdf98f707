//! Axes and node tests.

use std::ops::Range;
use std::sync::Arc;

use super::arena::{NodeId, NodeKind};
use super::name::ExpandedName;
use super::node::Node;

/// Among children or siblings, a name's list is used only if it has this few in a range this long.
const FEW_LISTED: usize = 16;
const LONG_RANGE: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    Child,
    Attribute,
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

#[derive(Clone)]
pub enum NameTest {
    Any,
    Exact(ExpandedName),
    Namespace(Arc<str>),
    Local(Box<str>),
}

#[derive(Clone)]
pub enum NodeTest {
    Any,
    Of(NodeKind, NameTest),
    /// `document-node(element(…))`
    DocumentWith(Box<NodeTest>),
    /// One that asks for a type, which no node here has.
    Never,
}

impl NodeTest {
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

/// The nodes of an axis, nearest first.
pub struct Walk<'a, 'l> {
    origin: Node<'a>,
    axis: Axis,
    cursor: Cursor<'a, 'l>,
    visited: usize,
}

impl Walk<'_, '_> {
    /// How many nodes it has looked at.
    pub fn visited(&self) -> usize {
        self.visited
    }
}

enum Cursor<'a, 'l> {
    Links(Option<Node<'a>>, fn(Node<'a>) -> Option<Node<'a>>),
    /// These two may hold nodes that are not on the axis.
    Range(Range<NodeId>),
    List(std::slice::Iter<'l, NodeId>),
}

impl<'a> Iterator for Walk<'a, '_> {
    type Item = Node<'a>;

    #[inline]
    fn next(&mut self) -> Option<Node<'a>> {
        let (origin, axis) = (self.origin, self.axis);
        let mut is_on_axis = |&id: &NodeId| {
            self.visited += 1;
            axis.reaches(origin, origin.at(id))
        };
        let id = match &mut self.cursor {
            Cursor::Links(next, advance) => {
                self.visited += 1;
                return std::mem::replace(next, next.and_then(*advance));
            }
            Cursor::Range(ids) if axis.is_reverse() => ids.rfind(is_on_axis),
            Cursor::Range(ids) => ids.find(is_on_axis),
            Cursor::List(ids) if axis.is_reverse() => ids.rfind(|id| is_on_axis(id)).copied(),
            Cursor::List(ids) => ids.find(|id| is_on_axis(id)).copied(),
        };
        id.map(|id| origin.at(id))
    }
}

impl Axis {
    pub fn is_reverse(self) -> bool {
        matches!(self, Self::Parent | Self::Ancestor | Self::AncestorOrSelf | Self::Preceding | Self::PrecedingSibling)
    }

    /// Whether it can be as long as the document.
    pub fn is_unbounded(self) -> bool {
        !matches!(self, Self::Attribute | Self::Itself | Self::Parent | Self::Ancestor | Self::AncestorOrSelf)
    }

    /// The ids between which a far axis lies.
    pub fn range(self, origin: Node<'_>) -> Range<NodeId> {
        let (id, end) = (origin.id, origin.record().end);
        let parent = origin.parent().filter(|_| origin.kind() != NodeKind::Attribute);
        match self {
            Self::DescendantOrSelf => id..end,
            Self::Following => end..origin.tree.len() as NodeId,
            Self::Preceding => origin.root().id..id,
            Self::FollowingSibling => end..parent.map_or(end, |parent| parent.record().end),
            Self::PrecedingSibling => parent.map_or(id, |parent| parent.id + 1)..id,
            _ => id + 1..end,
        }
    }

    /// Whether `node`, which lies in the range, is on the axis.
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

    /// Every node of the axis.
    #[inline]
    pub fn walk<'a>(self, origin: Node<'a>) -> Walk<'a, 'a> {
        let way = match self {
            Self::Child => Cursor::Links(origin.first_child(), Node::next_sibling),
            Self::Attribute => Cursor::Range(origin.id + 1..origin.attributes().last().unwrap_or(origin).id + 1),
            Self::Itself => Cursor::Links(Some(origin), |_| None),
            Self::Parent => Cursor::Links(origin.parent(), |_| None),
            Self::Ancestor => Cursor::Links(origin.parent(), Node::parent),
            Self::AncestorOrSelf => Cursor::Links(Some(origin), Node::parent),
            Self::FollowingSibling => Cursor::Links(origin.next_sibling(), Node::next_sibling),
            Self::PrecedingSibling => Cursor::Links(origin.previous_sibling(), Node::previous_sibling),
            _ => Cursor::Range(self.range(origin)),
        };
        Walk { origin, axis: self, cursor: way, visited: 0 }
    }

    /// The nodes of a far axis that are in `list`, which is sorted.
    pub fn walk_among<'a, 'l>(self, origin: Node<'a>, list: &'l [NodeId]) -> Walk<'a, 'l> {
        Walk { origin, axis: self, cursor: Cursor::List(within(list, self.range(origin)).iter()), visited: 0 }
    }

    /// As `walk`, but it may leave out nodes that fail `test`.
    #[inline]
    pub fn walk_candidates<'a>(self, origin: Node<'a>, test: &NodeTest) -> Walk<'a, 'a> {
        if let NodeTest::Of(NodeKind::Element, NameTest::Exact(name)) = test
            && self.is_unbounded()
        {
            let (range, is_linked) =
                (self.range(origin), matches!(self, Self::Child | Self::FollowingSibling | Self::PrecedingSibling));
            if range.len() > if is_linked { LONG_RANGE } else { FEW_LISTED } {
                let list = within(origin.tree.named(name, NodeKind::Element), range);
                if !is_linked || list.len() <= FEW_LISTED {
                    return Walk { origin, axis: self, cursor: Cursor::List(list.iter()), visited: 0 };
                }
            }
        }
        self.walk(origin)
    }
}

fn within(list: &[NodeId], range: Range<NodeId>) -> &[NodeId] {
    let rest = &list[list.partition_point(|&id| id < range.start)..];
    &rest[..rest.partition_point(|&id| id < range.end)]
}
