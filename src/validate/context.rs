//! What a document declares around a name or a value: namespaces, entities and notations.

use std::cell::Cell;

use super::engine::TransitionKey;
use crate::datatype::DatatypeContext;
use crate::pattern::{NameId, Names, NamespaceId, PatternId};
use crate::xml::{DeclaredNames, Name, NamespaceScope, ScopeChange, ShortName, XML_NAMESPACE};

/// The schema's id for the namespace in each slot of a scope.
#[derive(Clone)]
pub struct Classifier {
    names: &'static Names,
    namespaces: Vec<NamespaceId>,
}

impl Classifier {
    pub fn apply(&mut self, change: &ScopeChange) {
        match change {
            ScopeChange::Bind { uri, .. } => self.namespaces.push(self.names.classify_namespace(uri)),
            ScopeChange::Isolate => self.namespaces.push(NamespaceId::NONE),
            ScopeChange::Unbind(first) => self.namespaces.truncate(first.index()),
        }
    }

    #[inline]
    pub fn classify(&self, name: Name<'_>) -> NameId {
        self.names.classify(self.namespaces[name.namespace.index()], name.local)
    }
}

pub struct ValidationContext {
    scope: NamespaceScope,
    classifier: Classifier,
    pub declared_names: DeclaredNames,
    /// A value has been judged by what is not declared here, or by the DTD.
    used_unknown_context: Cell<bool>,
}

impl ValidationContext {
    pub fn new(names: &'static Names) -> Self {
        let namespaces = vec![NamespaceId::NONE, names.classify_namespace(XML_NAMESPACE)];
        Self {
            scope: NamespaceScope::default(),
            classifier: Classifier { names, namespaces },
            declared_names: DeclaredNames::default(),
            used_unknown_context: Cell::new(false),
        }
    }

    /// Whether more knowledge of the document could have changed a verdict since the last call.
    #[inline]
    pub fn take_used_unknown_context(&self) -> bool {
        self.used_unknown_context.take()
    }

    pub fn scope(&self) -> &NamespaceScope {
        &self.scope
    }

    pub fn classifier(&self) -> &Classifier {
        &self.classifier
    }

    pub fn apply(&mut self, change: &ScopeChange) {
        self.scope.apply(change);
        self.classifier.apply(change);
    }

    #[inline]
    pub fn classify(&self, name: Name<'_>) -> NameId {
        self.classifier.classify(name)
    }

    #[inline(always)]
    pub fn transition_key(&self, name: ShortName, state: PatternId) -> TransitionKey {
        TransitionKey { local: name.bytes, namespace: self.classifier.namespaces[name.namespace.index()], state }
    }

    /// A name from elsewhere in the text, on the guess that its prefix means there what it does here.
    pub fn classify_written(&self, qualified: &str, is_element: bool) -> NameId {
        let (prefix, local) = qualified.split_once(':').unwrap_or(("", qualified));
        let namespace = match self.scope.lookup(prefix) {
            _ if prefix.is_empty() && !is_element => NamespaceId::NONE,
            slot => slot.map_or(NamespaceId::OTHER, |slot| self.classifier.namespaces[slot.index()]),
        };
        self.classifier.names.classify(namespace, local)
    }
}

impl DatatypeContext for ValidationContext {
    fn namespace(&self, prefix: &str) -> Option<&str> {
        let slot = self.scope.lookup(prefix);
        self.used_unknown_context.update(|doubt| doubt || slot.is_none());
        slot.map(|slot| &**self.scope.uri(slot))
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
