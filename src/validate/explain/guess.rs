//! Guesses which name the author meant by a name that is misspelt or in the wrong namespace.

use super::Explainer;
use super::names::namespace_phrase;
use crate::diagnostic::wording::quote;
use crate::pattern::{NameId, NameKind};
use crate::xml::Name;

/// A name from the schema that the author probably meant.
#[derive(Debug)]
pub struct NameGuess {
    pub meant: NameId,
    /// The help text that says how to write that name.
    pub help: String,
    /// If only the namespace is wrong, a phrase that gives both namespaces.
    pub namespace_mismatch: Option<String>,
}

impl Explainer<'_> {
    /// Guesses which of the `allowed` names was meant by `written`.
    ///
    /// The same local name in another namespace is preferred to a similar name in the same namespace.
    pub(super) fn guess_name(
        &self,
        written: Name<'_>,
        kind: NameKind,
        allowed: impl Iterator<Item = NameId> + Clone,
    ) -> Option<NameGuess> {
        let names = &self.engine.schema().names;
        let written_uri = &**self.context.scope().uri(written.namespace);
        let is_in_written_namespace = |name: NameId| names.uri(names.namespace(name)) == written_uri;

        let in_other_namespaces =
            allowed.clone().filter(|&name| names.local(name) == written.local && !is_in_written_namespace(name));
        if let Some(meant) = in_other_namespaces.min() {
            return Some(self.wrong_namespace(written, written_uri, meant, kind));
        }

        let mut in_same_namespace = allowed.filter(|&name| is_in_written_namespace(name));
        let local = self.suggester.nearest(written.local, in_same_namespace.clone().map(|name| names.local(name)))?;
        let meant = in_same_namespace.find(|&name| names.local(name) == local)?;
        let help = format!("did you mean {}?", quote(&self.display_name(meant, kind)));
        Some(NameGuess { meant, help, namespace_mismatch: None })
    }

    /// Returns the guess for a name that differs from `meant` only in its namespace.
    fn wrong_namespace(&self, written: Name<'_>, written_uri: &str, meant: NameId, kind: NameKind) -> NameGuess {
        let names = &self.engine.schema().names;
        let meant_uri = names.uri(names.namespace(meant));
        let meant_name = self.display_name(meant, kind);
        let can_be_written = !meant_name.starts_with('{');
        let is_unprefixed = written.local == written.qualified;
        let help = if can_be_written {
            format!("write it as {}", quote(&meant_name))
        } else if kind == NameKind::Element && (is_unprefixed || meant_uri.is_empty()) {
            format!("give it xmlns=\"{meant_uri}\"")
        } else {
            format!("give it a prefix that is declared as \"{meant_uri}\"")
        };
        let mismatch = format!(
            "it is in {}, but the schema has it in {}",
            namespace_phrase(written_uri),
            namespace_phrase(meant_uri)
        );
        NameGuess { meant, help, namespace_mismatch: Some(mismatch) }
    }
}
