//! The declarations that give a document's names and values their meaning: namespaces, entities and notations.

use std::cell::Cell;
use std::sync::Arc;

use super::engine::TransitionKey;
use crate::datatype::DatatypeContext;
use crate::pattern::{NameId, NameKind, NamespaceId, PatternId};
use crate::schema::{Language, Schema};
use crate::xml::{DeclaredNames, Name, NamespaceScope, ScopeChange, ShortName, XML_NAMESPACE};

/// Turns the names of a document into the schema's ids for them.
#[derive(Clone)]
pub struct NameClassifier {
    schema: Arc<Schema>,
    /// The schema's id for the namespace of each binding in scope, by `BindingId`.
    namespaces: Vec<NamespaceId>,
}

impl NameClassifier {
    pub fn apply(&mut self, change: &ScopeChange) {
        match change {
            ScopeChange::Bind { uri, .. } => self.namespaces.push(self.schema.names.classify_namespace(uri)),
            ScopeChange::Isolate => self.namespaces.push(NamespaceId::NONE),
            ScopeChange::Unbind(first) => self.namespaces.truncate(first.index()),
        }
    }

    #[inline]
    pub fn classify(&self, name: Name<'_>) -> NameId {
        self.schema.names.classify(self.namespaces[name.namespace.index()], name.local)
    }
}

/// The declarations in scope at the current point of a document. Section 6 of RELAX NG calls this the context.
pub struct ValidationContext {
    scope: NamespaceScope,
    classifier: NameClassifier,
    pub declared_names: DeclaredNames,
    /// Set when a value is checked against the DTD, or uses a prefix that is not in scope.
    used_unknown_context: Cell<bool>,
}

impl ValidationContext {
    pub fn new(schema: &Arc<Schema>) -> Self {
        let namespaces = vec![NamespaceId::NONE, schema.names.classify_namespace(XML_NAMESPACE)];
        Self {
            scope: NamespaceScope::default(),
            classifier: NameClassifier { schema: schema.clone(), namespaces },
            declared_names: DeclaredNames::default(),
            used_unknown_context: Cell::new(false),
        }
    }

    /// Whether the check of a value since the last call could have a different result with more declarations.
    /// A worker thread asks this, because it knows only some of them.
    #[inline]
    pub fn take_used_unknown_context(&self) -> bool {
        self.used_unknown_context.take()
    }

    /// Whether the schema is a DTD, so that tags arrive as `TagViews::for_dtd` makes them.
    #[inline]
    pub fn is_for_dtd(&self) -> bool {
        self.classifier.schema.language == Language::Dtd
    }

    pub fn scope(&self) -> &NamespaceScope {
        &self.scope
    }

    pub fn classifier(&self) -> &NameClassifier {
        &self.classifier
    }

    pub fn apply(&mut self, change: &ScopeChange) {
        self.scope.apply(change);
        self.classifier.apply(change);
    }

    /// The schema's id for a name of the current tag.
    #[inline]
    pub fn classify(&self, name: Name<'_>) -> NameId {
        self.classifier.classify(name)
    }

    /// The key under which the engine caches what `name` leads to in `state`.
    #[inline(always)]
    pub fn transition_key(&self, name: ShortName, state: PatternId) -> TransitionKey {
        TransitionKey { local: name.bytes, namespace: self.classifier.namespaces[name.namespace.index()], state }
    }

    /// The schema's id for a `prefix:local` name that recovery found by reading the text near an error again.
    /// It assumes that the prefix means the same there as here.
    pub fn classify_written(&self, qualified: &str, kind: NameKind) -> NameId {
        if self.is_for_dtd() {
            return self.classifier.schema.names.classify(NamespaceId::NONE, qualified);
        }
        let (prefix, local) = qualified.split_once(':').unwrap_or(("", qualified));
        let namespace = if prefix.is_empty() && kind == NameKind::Attribute {
            NamespaceId::NONE
        } else {
            self.scope.lookup(prefix).map_or(NamespaceId::OTHER, |binding| self.classifier.namespaces[binding.index()])
        };
        self.classifier.schema.names.classify(namespace, local)
    }
}

impl DatatypeContext for ValidationContext {
    fn namespace(&self, prefix: &str) -> Option<&str> {
        let Some(binding) = self.scope.lookup(prefix) else {
            self.used_unknown_context.set(true);
            return None;
        };
        Some(self.scope.uri(binding))
    }

    fn is_unparsed_entity(&self, name: &str) -> bool {
        self.used_unknown_context.set(true);
        self.declared_names.is_unparsed_entity(name)
    }

    fn allows_notation(&self, name: &str) -> bool {
        self.used_unknown_context.set(true);
        self.declared_names.allows_notation(name)
    }
}
