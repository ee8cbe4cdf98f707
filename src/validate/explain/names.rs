//! Writes the schema's names and wildcards for messages, with the namespace prefixes that the document uses.
//!
//! A *leaf* is an element, attribute, data or text pattern.

use std::sync::Arc;

use super::Explainer;
use crate::diagnostic::wording::{list, quote};
use crate::pattern::{LeafSet, NameId, NameKind, NameSet, NamespaceId, Region};

/// The most names in a list that stays in alphabetical order. A message may cut off the end of a longer list.
const MAX_SHORT_LIST: usize = 6;

/// The wording of messages for each kind of name.
impl NameKind {
    fn noun(self) -> &'static str {
        match self {
            Self::Element => "element",
            Self::Attribute => "attribute",
        }
    }
}

/// The element or attribute names that the schema allows at some point.
#[derive(Debug)]
pub struct ExpectedNames {
    /// Each name as the document would write it, and its id.
    pub names: Vec<(String, NameId)>,
    /// A phrase for each wildcard, such as `any element in no namespace`.
    pub wildcards: Vec<String>,
}

impl ExpectedNames {
    pub fn is_empty(&self) -> bool {
        self.names.is_empty() && self.wildcards.is_empty()
    }

    pub fn ids(&self) -> impl Iterator<Item = NameId> + Clone {
        self.names.iter().map(|&(_, id)| id)
    }

    /// Puts the names with the smaller keys first, if the list is so long that a message may not show all of it.
    pub fn prioritize<K: Ord>(&mut self, key: impl Fn(NameId) -> K) {
        if self.names.len() > MAX_SHORT_LIST {
            self.names.sort_by_cached_key(|&(_, name)| key(name));
        }
    }

    /// Lists the names and wildcards as `"a", "b" or "c"`. `others` are further alternatives, such as `text`.
    pub fn phrase(&self, others: &[&str]) -> String {
        let names = self.names.iter().map(|(name, _)| quote_name(name));
        let wildcards = self.wildcards.iter().cloned();
        let others = others.iter().map(|&other| other.to_owned());
        // In a long list the others go in front, where they are not cut off.
        let items: Vec<_> = if self.names.len() > MAX_SHORT_LIST {
            others.chain(names).chain(wildcards).collect()
        } else {
            names.chain(wildcards).chain(others).collect()
        };
        list(items.into_iter(), "or")
    }

    /// Returns every name, sorted, and then the wildcards, for the `expected` field of a diagnostic.
    pub fn into_full_list(mut self) -> Arc<[String]> {
        self.names.sort_unstable();
        self.names.into_iter().map(|(name, _)| name).chain(self.wildcards).collect()
    }
}

/// Quotes a name. `{namespace}local` is never shortened, since that could cut off the local name.
fn quote_name(name: &str) -> String {
    if name.starts_with('{') { format!("\"{name}\"") } else { quote(name) }
}

/// Returns `no namespace` or `the namespace "…"`.
pub fn namespace_phrase(uri: &str) -> String {
    if uri.is_empty() { "no namespace".to_owned() } else { format!("the namespace \"{uri}\"") }
}

impl Explainer<'_> {
    /// Returns a name as the document would write it here, or as `{namespace}local` if no prefix is declared for it.
    pub(super) fn display_name(&self, name: NameId, kind: NameKind) -> String {
        let names = &self.engine.schema().names;
        let scope = self.context.scope();
        let uri = names.uri(names.namespace(name));
        let local = names.local(name);
        let unprefixed_uri = if kind == NameKind::Element { &**scope.uri(scope.default_binding()) } else { "" };
        if uri == unprefixed_uri || self.context.is_for_dtd() {
            return local.to_owned();
        }
        match scope.prefix_of(uri) {
            Some(prefix) => format!("{prefix}:{local}"),
            None => format!("{{{uri}}}{local}"),
        }
    }

    /// Lists names as `"a", "b" and "c"`.
    pub(super) fn all_of(&self, names: &[NameId], kind: NameKind) -> String {
        list(names.iter().map(|&name| format!("\"{}\"", self.display_name(name, kind))), "and")
    }

    /// Collects the names and wildcards of the patterns in the choice `leaves`, without the names in `except`.
    pub(super) fn expected_names(&self, leaves: LeafSet, kind: NameKind, except: &[NameId]) -> ExpectedNames {
        let mut wildcard_set = NameSet::default();
        let mut names = Vec::new();
        for pattern in self.engine.arena().alternatives(&leaves).iter().filter_map(|&leaf| self.engine.named(leaf)) {
            if !pattern.names.is_finite() {
                wildcard_set = pattern.names.add_to(wildcard_set, &self.engine.schema().names);
            }
            // Names are listed even where a wildcard covers them, since they are the likely choices.
            for id in pattern.names.explicit_names() {
                if !except.contains(&id) {
                    names.push((self.display_name(id, kind), id));
                }
            }
        }
        names.sort_unstable();
        names.dedup();
        let wildcards = wildcard_set.regions().iter().filter_map(|region| self.wildcard_phrase(region, kind)).collect();
        ExpectedNames { names, wildcards }
    }

    /// Describes one part of a set of names. Returns None if that part is a single name.
    fn wildcard_phrase(&self, region: &Region, kind: NameKind) -> Option<String> {
        let phrase = |namespace: &NamespaceId| namespace_phrase(self.engine.schema().names.uri(*namespace));
        let (condition, except) = match region {
            Region::Name(_) => return None,
            Region::Namespace { namespace, except } => (format!(" in {}", phrase(namespace)), except),
            Region::Anywhere { except_namespaces, except } => match except_namespaces.as_slice() {
                [] => (String::new(), except),
                [NamespaceId::NONE] => (" that has a namespace".to_owned(), except),
                namespaces => (format!(" unless in {}", list(namespaces.iter().map(phrase), "or")), except),
            },
        };
        let except = if except.is_empty() { String::new() } else { format!(" (except {})", self.all_of(except, kind)) };
        Some(format!("any {}{condition}{except}", kind.noun()))
    }
}
