//! Computes an XPath 1.0 expression that selects a node, for the `location` of a finding in SVRL.

use foldhash::HashMap;

use crate::xpath::{Node, NodeId, NodeKind};

/// Computes the locations of nodes, in any order. The children of each element are counted only once.
#[derive(Default)]
pub(super) struct LocationBuilder {
    /// Each counted node's position among the siblings of its kind and name, by its tree's number and its id.
    positions: HashMap<(u32, NodeId), usize>,
}

impl LocationBuilder {
    /// An expression such as `/order[1]/item[2]/@price`. It names namespaces by their URIs, and so needs no prefixes.
    pub fn location_of(&mut self, node: Node<'_>) -> String {
        let mut steps = Vec::new();
        for step in node.ancestors_or_self() {
            let Some(parent) = step.parent() else { break };
            let test = match step.kind() {
                NodeKind::Attribute => {
                    steps.push(format!("@{}", name_test(step)));
                    continue;
                }
                NodeKind::Text => "text()".to_owned(),
                NodeKind::Comment => "comment()".to_owned(),
                NodeKind::ProcessingInstruction => format!("processing-instruction('{}')", step.local_name()),
                _ => name_test(step),
            };
            steps.push(format!("{test}[{}]", self.position(step, parent)));
        }
        steps.reverse();
        format!("/{}", steps.join("/"))
    }

    fn position(&mut self, node: Node<'_>, parent: Node<'_>) -> usize {
        let key = (node.tree_number, node.id);
        if !self.positions.contains_key(&key) {
            let mut counts = HashMap::<_, usize>::default();
            for child in parent.children() {
                let count = counts.entry((child.kind() as u8, &child.name().expanded)).or_default();
                *count += 1;
                self.positions.insert((child.tree_number, child.id), *count);
            }
        }
        self.positions.get(&key).copied().unwrap_or(1)
    }
}

fn name_test(node: Node<'_>) -> String {
    match node.namespace_uri() {
        "" => node.local_name().to_owned(),
        uri => format!("*[local-name()='{}' and namespace-uri()={}]", node.local_name(), string_literal(uri)),
    }
}

/// An expression for a string. XPath 1.0 cannot escape a quotation mark in a literal.
fn string_literal(text: &str) -> String {
    if text.contains('\'') { format!("concat('{}')", text.replace('\'', r#"', "'", '"#)) } else { format!("'{text}'") }
}
