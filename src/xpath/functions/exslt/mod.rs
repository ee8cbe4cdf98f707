//! The EXSLT extension functions for XPath 1.0, with a file for each of EXSLT's modules.
//!
//! Where EXSLT leaves a result open, these follow libxslt and lxml, which run the rule sets that use them.

pub mod common;
pub mod math;
pub mod regexp;
pub mod sets;
pub mod strings;

use super::function::CallContext;
use crate::xpath::error::Result;
use crate::xpath::tree::{Constructor, NodeKind, QName};
use crate::xpath::value::Value;

/// The start of the namespace URIs of all EXSLT modules.
pub const NAMESPACE_PREFIX: &str = "http://exslt.org/";

/// Makes an element for each text, and returns them. They are siblings in a new document.
fn elements<'a, 't>(
    call: &mut CallContext<'_, 'a>,
    name: &str,
    texts: impl IntoIterator<Item = &'t str>,
) -> Result<Value<'a>> {
    let name = QName::new("", name);
    let mut tree = Constructor::new(NodeKind::Document, None);
    for text in texts {
        tree.open_element(&name, []);
        tree.text(text);
        tree.close_element();
        call.runtime.budget.check_tree(tree.bytes())?;
    }
    Ok(call.runtime.add_constructed_tree(tree.finish())?.children().collect())
}
