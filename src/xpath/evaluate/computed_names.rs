//! Evaluates the names of `xsl:element`, `xsl:attribute` and `xsl:processing-instruction` (XSLT 2.0, section 11).

use std::sync::Arc;

use super::evaluator::Evaluator;
use super::focus::Focus;
use crate::diagnostic::wording::quote;
use crate::xml::{XML_NAMESPACE, XMLNS_NAMESPACE, chars};
use crate::xpath::error::{Result, fail};
use crate::xpath::program::ComputedName;
use crate::xpath::tree::{NodeKind, QName};

impl<'a> Evaluator<'a> {
    /// Evaluates and checks the name of a new node of this kind.
    pub(super) fn computed_name(&mut self, name: &ComputedName, kind: NodeKind, focus: Focus<'_, 'a>) -> Result<QName> {
        let text = self.simple_content(name.lexical, None, focus)?;
        self.runtime.budget.charge_text(64 + text.len())?;
        let text = chars::trim(&text);
        let (prefix, local) = text.split_once(':').map_or((None, text), |(prefix, local)| (Some(prefix), local));
        let is_qname = prefix.is_none_or(chars::is_ncname) && chars::is_ncname(local);
        let (is_allowed, code, subject) = match kind {
            NodeKind::Element => (is_qname, "XTDE0820", "an element"),
            NodeKind::Attribute => (is_qname && text != "xmlns", "XTDE0850", "an attribute"),
            _ => (chars::is_ncname(text) && !text.eq_ignore_ascii_case("xml"), "XTDE0890", "a processing instruction"),
        };
        if !is_allowed {
            return fail(code, format!("{} cannot be the name of {subject}", quote(text)));
        }

        let is_element = kind == NodeKind::Element;
        let uri: Arc<str> = match (name.namespace, prefix) {
            (Some(namespace), _) => Arc::from(&*self.simple_content(namespace, None, focus)?),
            (None, None) => name.default_namespace.clone(),
            (None, Some(prefix)) => match name.static_context.namespaces.get(prefix) {
                Some(uri) => uri.clone(),
                None => {
                    let code = if is_element { "XTDE0830" } else { "XTDE0860" };
                    return fail(code, format!("the prefix of {} is not declared", quote(text)));
                }
            },
        };
        self.runtime.budget.charge_text(uri.len())?;
        if *uri == *XMLNS_NAMESPACE {
            let code = if is_element { "XTDE0835" } else { "XTDE0865" };
            return fail(code, format!("{subject} cannot be in the namespace of xmlns"));
        }
        // The prefix is only a suggestion, and must give way where the namespace does not allow it.
        Ok(if *uri == *XML_NAMESPACE {
            QName::new(uri, &format!("xml:{local}"))
        } else if uri.is_empty() || matches!(prefix, Some("xml" | "xmlns")) {
            QName::new(uri, local)
        } else {
            QName::new(uri, text)
        })
    }
}
