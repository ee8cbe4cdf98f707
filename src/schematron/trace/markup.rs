//! The content of a `property`, copied out of its tree so that it outlives the evaluation.

use crate::limits::recurse;
use crate::xpath::{Node, NodeKind, QName};

/// One piece of XML content. Start and end tags are balanced.
#[derive(Debug)]
pub enum Markup {
    Start { name: QName, attributes: Vec<(QName, String)> },
    End { name: QName },
    Text(String),
}

impl Markup {
    /// An estimate of the memory that it uses.
    pub(super) fn bytes(&self) -> usize {
        let own = match self {
            Self::Start { attributes, .. } => attributes.iter().map(|entry| size_of_val(entry) + entry.1.len()).sum(),
            Self::End { .. } => 0,
            Self::Text(text) => text.len(),
        };
        size_of::<Self>() + own
    }
}

/// Appends the elements and the text of `node` to `out`.
pub(super) fn copy_node(node: Node<'_>, out: &mut Vec<Markup>) {
    if node.kind() == NodeKind::Text {
        out.push(Markup::Text(node.string_value().to_owned()));
    }
    let is_element = node.kind() == NodeKind::Element;
    if is_element {
        let attributes = node.attributes().map(|attribute| (attribute.name().clone(), attribute.string_value().into()));
        out.push(Markup::Start { name: node.name().clone(), attributes: attributes.collect() });
    }
    for child in node.children() {
        recurse(|| copy_node(child, out));
    }
    if is_element {
        out.push(Markup::End { name: node.name().clone() });
    }
}
