//! Lists the element names that a match pattern tests for.

use super::expr::{Expr, ExprId};
use super::store::Program;
use crate::limits::recurse;
use crate::xpath::tree::{ExpandedName, NameTest, NodeKind, NodeTest};

impl Program {
    /// Appends the names of the elements in the steps of `pattern` to `out`. Predicates are skipped.
    pub fn add_element_names<'p>(&'p self, pattern: ExprId, out: &mut Vec<&'p ExpandedName>) {
        match &self[pattern] {
            &(Expr::Set(left, _, right) | Expr::Path(left, right)) => {
                recurse(|| self.add_element_names(left, out));
                recurse(|| self.add_element_names(right, out));
            }
            &(Expr::Filter(base, _) | Expr::Hoisted(base)) => recurse(|| self.add_element_names(base, out)),
            Expr::Step(step) => {
                if let NodeTest::Of(NodeKind::Element, NameTest::Exact(name)) = &step.test {
                    out.push(name);
                }
            }
            _ => {}
        }
    }
}
