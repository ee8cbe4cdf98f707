//! Builds name classes from their parts, under the constraints of 4.16.

use super::syntax::SyntaxTree;
use crate::diagnostic::{Code, Diagnostic, SpanRef};
use crate::pattern::{NameClass, NameSet, NamespaceId};
use crate::xml::XMLNS_NAMESPACE;

/// A name class, and where it uses the things that some contexts forbid.
pub struct NameSyntax {
    class: NameClass,
    any_name: Option<SpanRef<'static>>,
    ns_name: Option<SpanRef<'static>>,
    xmlns: Option<SpanRef<'static>>,
}

impl SyntaxTree {
    fn is_xmlns(&self, namespace: NamespaceId) -> bool {
        // RELAX NG writes this namespace without its final slash.
        self.names.uri(namespace) == XMLNS_NAMESPACE.trim_end_matches('/')
    }

    pub fn name(&mut self, namespace: NamespaceId, local: &str, span: SpanRef<'static>) -> NameSyntax {
        let is_xmlns = self.is_xmlns(namespace) || (namespace == NamespaceId::NONE && local == "xmlns");
        NameSyntax {
            class: NameClass::One(self.names.intern(namespace, local)),
            any_name: None,
            ns_name: None,
            xmlns: is_xmlns.then_some(span),
        }
    }

    /// `nsName`, or with no namespace `anyName`.
    pub fn wildcard(
        &mut self,
        namespace: Option<NamespaceId>,
        except: Option<NameSyntax>,
        span: SpanRef<'static>,
    ) -> NameSyntax {
        let mut set = namespace.map_or_else(NameSet::all, NameSet::of_namespace);
        let mut xmlns = namespace.filter(|&namespace| self.is_xmlns(namespace)).map(|_| span);
        if let Some(except) = except {
            let forbidden = except
                .any_name
                .map(|span| (span, "anyName"))
                .or(namespace.and(except.ns_name).map(|span| (span, "nsName")));
            if let Some((inner, what)) = forbidden {
                let message = format!(
                    "\"{what}\" cannot be excepted from \"{}\"",
                    if namespace.is_some() { "nsName" } else { "anyName" }
                );
                self.diagnostics.push(Diagnostic::new(Code::BadNameClass, inner, message).section("4.16"));
            }
            set = set.intersection(&except.class.add_to(NameSet::default(), &self.names).complement());
            xmlns = xmlns.or(except.xmlns);
        }
        let here = Some(span);
        let (any_name, ns_name) = if namespace.is_some() { (None, here) } else { (here, None) };
        NameSyntax { class: NameClass::Many(set.into()), any_name, ns_name, xmlns }
    }

    pub fn name_choice(&self, mut parts: Vec<NameSyntax>) -> NameSyntax {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let first = |span: fn(&NameSyntax) -> &Option<SpanRef<'static>>| parts.iter().find_map(|part| *span(part));
        let set = parts.iter().fold(NameSet::default(), |set, part| part.class.add_to(set, &self.names));
        NameSyntax {
            class: NameClass::Many(set.into()),
            any_name: first(|part| &part.any_name),
            ns_name: first(|part| &part.ns_name),
            xmlns: first(|part| &part.xmlns),
        }
    }

    pub fn name_class(&mut self, names: NameSyntax, is_attribute: bool) -> NameClass {
        if let Some(span) = names.xmlns.filter(|_| is_attribute) {
            let message = "an attribute pattern cannot name xmlns or its namespace";
            let help = "namespace declarations are not attributes, and are always allowed";
            self.diagnostics.push(Diagnostic::new(Code::BadNameClass, span, message).section("4.16").help(help));
        }
        names.class
    }
}
