//! Sets of names in a document's own terms, and guesses at which name was meant.

use std::sync::Arc;

use super::Explainer;
use crate::diagnostic::wording::{list, quote};
use crate::pattern::{NameId, NameSet, NamespaceId, PatternId, Region};
use crate::xml::Name;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NameKind {
    Element,
    Attribute,
}

impl NameKind {
    pub fn word(self) -> &'static str {
        if self == Self::Element { "element" } else { "attribute" }
    }
}

pub struct ExpectedNames {
    /// With their spellings.
    pub names: Vec<(String, NameId)>,
    pub wildcards: Vec<String>,
}

impl ExpectedNames {
    pub fn is_empty(&self) -> bool {
        self.names.is_empty() && self.wildcards.is_empty()
    }

    pub fn ids(&self) -> impl Iterator<Item = NameId> + Clone {
        self.names.iter().map(|&(_, id)| id)
    }

    /// Puts the names with the smaller keys first, where not all will be listed.
    pub fn prefer<K: Ord>(&mut self, key: impl Fn(NameId) -> K) {
        if self.names.len() > 6 {
            self.names.sort_by_cached_key(|&(_, name)| key(name));
        }
    }

    /// `others` are alternatives that are not names.
    pub fn phrase(&self, others: &[&str]) -> String {
        let names = self
            .names
            .iter()
            .map(|(spelling, _)| spelling)
            .map(|name| if name.starts_with('{') { format!("\"{name}\"") } else { quote(name) });
        let rest = self.wildcards.iter().cloned().chain(others.iter().map(|&other| other.to_owned()));
        // In a long list these go in front, where they are not cut off.
        let items: Vec<_> = if self.names.len() > 6 {
            others.iter().map(|&other| other.to_owned()).chain(names).chain(self.wildcards.iter().cloned()).collect()
        } else {
            names.chain(rest).collect()
        };
        list(items.into_iter(), "or")
    }

    pub fn all(mut self) -> Arc<[String]> {
        self.names.sort_unstable();
        self.names.into_iter().map(|(spelling, _)| spelling).chain(self.wildcards).collect()
    }
}

pub struct NameGuess {
    pub meant: NameId,
    pub help: String,
    /// Only the namespace is wrong, and this says how.
    pub namespaces: Option<String>,
}

fn namespace_phrase(uri: &str) -> String {
    if uri.is_empty() { "no namespace".to_owned() } else { format!("the namespace \"{uri}\"") }
}

impl Explainer<'_> {
    /// A name as the document would write it here, or as `{namespace}local` if it has no way to.
    pub(super) fn spell(&self, name: NameId, noun: NameKind) -> String {
        let (names, scope) = (&self.engine.schema().names, self.around.scope());
        let (uri, local) = (names.uri(names.namespace(name)), names.local(name));
        let unprefixed = if noun == NameKind::Element { &**scope.uri(scope.default_binding()) } else { "" };
        if uri == unprefixed {
            return local.to_owned();
        }
        scope.prefix_of(uri).map_or_else(|| format!("{{{uri}}}{local}"), |prefix| format!("{prefix}:{local}"))
    }

    pub(super) fn spell_all(&self, names: &[NameId], noun: NameKind) -> String {
        list(names.iter().map(|&name| format!("\"{}\"", self.spell(name, noun))), "and")
    }

    /// The names of `leaves`, but for those in `except`.
    pub(super) fn expected(&self, leaves: PatternId, noun: NameKind, except: &[NameId]) -> ExpectedNames {
        let names = &self.engine.schema().names;
        let mut expected = ExpectedNames { names: Vec::new(), wildcards: Vec::new() };
        let mut wide = NameSet::default();
        let mut ids = Vec::new();
        for named in self.engine.arena().alternatives(&leaves).iter().filter_map(|&leaf| self.engine.named(leaf)) {
            if !named.names.is_finite() {
                wide = named.names.add_to(wide, names);
            }
            // Names are listed even where a wildcard covers them, since they are the likely ones.
            ids.extend(named.names.spelled_out());
        }
        expected.names =
            ids.into_iter().filter(|id| !except.contains(id)).map(|id| (self.spell(id, noun), id)).collect();
        expected.names.sort_unstable();
        expected.names.dedup();
        expected.wildcards = wide.regions().iter().filter_map(|region| self.wildcard_phrase(region, noun)).collect();
        expected
    }

    fn wildcard_phrase(&self, region: &Region, noun: NameKind) -> Option<String> {
        let phrase = |namespace: &NamespaceId| namespace_phrase(self.engine.schema().names.uri(*namespace));
        let (place, except) = match region {
            Region::Name(_) => return None,
            Region::Namespace { namespace, except } => (format!(" in {}", phrase(namespace)), except),
            Region::Anywhere { except_namespaces, except } => match except_namespaces.as_slice() {
                [] => (String::new(), except),
                [NamespaceId::NONE] => (" that has a namespace".to_owned(), except),
                some => (format!(" unless in {}", list(some.iter().map(phrase), "or")), except),
            },
        };
        let except =
            if except.is_empty() { String::new() } else { format!(" (except {})", self.spell_all(except, noun)) };
        Some(format!("any {}{place}{except}", noun.word()))
    }

    /// Which of `candidates` the author likely meant by `written`.
    pub(super) fn guess(
        &self,
        written: Name<'_>,
        noun: NameKind,
        candidates: impl Iterator<Item = NameId> + Clone,
    ) -> Option<NameGuess> {
        let names = &self.engine.schema().names;
        let own = &**self.around.scope().uri(written.namespace);
        let uri = |name: NameId| names.uri(names.namespace(name));
        if let Some(meant) =
            candidates.clone().filter(|&name| names.local(name) == written.local && uri(name) != own).min()
        {
            let spelling = self.spell(meant, noun);
            let help = match (spelling.starts_with('{'), noun) {
                (false, _) => format!("write it as {}", quote(&spelling)),
                (true, NameKind::Element) if written.local == written.qualified || uri(meant).is_empty() => {
                    format!("give it xmlns=\"{}\"", uri(meant))
                }
                (true, _) => format!("give it a prefix that is declared as \"{}\"", uri(meant)),
            };
            let namespaces = format!(
                "it is in {}, but the schema has it in {}",
                namespace_phrase(own),
                namespace_phrase(uri(meant))
            );
            return Some(NameGuess { meant, help, namespaces: Some(namespaces) });
        }
        let in_namespace = candidates.filter(|&name| uri(name) == own);
        let local = self.speller.nearest(written.local, in_namespace.clone().map(|name| names.local(name)))?;
        let meant = in_namespace.into_iter().find(|&name| names.local(name) == local)?;
        Some(NameGuess { meant, help: format!("did you mean {}?", quote(&self.spell(meant, noun))), namespaces: None })
    }
}
