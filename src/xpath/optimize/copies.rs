//! Removes an `xsl:copy-of` whose result is only copied again or atomized.

use super::Optimizer;
use crate::limits::recurse;
use crate::xpath::program::{Construct, Expr, ExprId};
use crate::xpath::tree::CopiedNamespaces;
use crate::xpath::value::ItemType;

/// Returns the operand whose nodes `expr` copies or atomizes. Copying those nodes first would change nothing. `None`
/// for any other kind of expression.
fn copied_or_atomized_operand(expr: &mut Expr) -> Option<&mut ExprId> {
    match expr {
        Expr::Convert(operand, target) if matches!(target.item, ItemType::Atomic(_)) => Some(operand),
        Expr::Construct(construct) => match &mut **construct {
            Construct::Document { content, .. }
            | Construct::Element { content, .. }
            | Construct::ComputedElement { content, .. }
            | Construct::ShallowCopy { content, .. }
            | Construct::Text { content, .. } => Some(content),
            Construct::Copy { .. } | Construct::Leaf { .. } | Construct::Namespace { .. } => None,
        },
        _ => None,
    }
}

impl Optimizer<'_> {
    pub(super) fn remove_needless_copies(&mut self, expr: &mut Expr) {
        if let Some(content) = copied_or_atomized_operand(expr) {
            *content = self.without_copies(*content);
        }
    }

    /// Returns an expression that gives the original nodes wherever `id` gives the result of an `xsl:copy-of`.
    fn without_copies(&mut self, id: ExprId) -> ExprId {
        let mut expr = self.program.take(id);
        let results: Vec<&mut ExprId> = match &mut expr {
            Expr::Construct(construct) => match **construct {
                Construct::Copy { source, namespaces: CopiedNamespaces::InScope, .. } => return source,
                _ => Vec::new(),
            },
            Expr::Sequence(parts) => parts.iter_mut().collect(),
            Expr::If { then, otherwise, .. } => vec![then, otherwise],
            Expr::Let { body, .. } | Expr::ForEach(_, body) => vec![body],
            _ => Vec::new(),
        };
        for result in results {
            *result = recurse(|| self.without_copies(*result));
        }
        self.program.add(expr)
    }
}
