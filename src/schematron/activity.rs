//! Finds out whether a namespace is the reason that no rule fired on a document.
//!
//! A name without a prefix in XPath is in no namespace, even if the document has a default namespace. Rules that
//! overlook this match nothing, and so accept every document.

use std::sync::Arc;

use foldhash::HashMap;

use super::rule_set::RuleSet;
use crate::xpath::{Node, NodeId, NodeKind};

/// Whether the rules of a set fired on a document.
///
/// The variants are ordered so that the activity on several documents is their minimum, in whatever order they come.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Activity {
    Fired,
    /// No rule fired, and this is the likely reason.
    WrongNamespace(NamespaceMismatch),
    /// No rule fired, and nothing suggests a mistake.
    Silent,
}

/// An element that the context of a rule names, but that a document has only in another namespace.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NamespaceMismatch {
    /// The document's name.
    pub document: String,
    pub local_name: String,
    /// The namespace in the rule. It is empty for no namespace, and so is `found`.
    pub expected: Arc<str>,
    /// The namespace in the document.
    pub found: Arc<str>,
}

impl Activity {
    /// The activity of a rule set of which no rule fired on the document with this `root`.
    pub(super) fn explain_silence(rule_set: &RuleSet, root: Node<'_>) -> Self {
        // Embedded rules are written for their grammar, and many documents have nothing that they apply to.
        if !rule_set.is_standalone {
            return Self::Silent;
        }
        let mut names = Vec::new();
        for pattern in rule_set.patterns.iter().filter(|pattern| pattern.documents.is_none()) {
            for rule in &pattern.rules {
                rule_set.program.add_element_names(rule.context.id, &mut names);
            }
        }
        let mut expected_namespaces = HashMap::default();
        for name in names {
            if root.tree.named(name, NodeKind::Element).is_empty() {
                expected_namespaces.entry(&*name.local).or_insert(&name.uri);
            }
        }
        for node in (0..root.tree.len() as NodeId).map(|id| root.at(id)) {
            if node.kind() == NodeKind::Element
                && let Some(&expected) = expected_namespaces.get(node.local_name())
            {
                return Self::WrongNamespace(NamespaceMismatch {
                    document: root.tree.source.as_ref().map(|source| source.name.clone()).unwrap_or_default(),
                    local_name: node.local_name().to_owned(),
                    expected: expected.clone(),
                    found: node.name().expanded.uri.clone(),
                });
            }
        }
        Self::Silent
    }
}
