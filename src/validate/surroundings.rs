//! What a document declares around a value: namespaces, entities and notations.

use crate::datatype::Context;
use crate::xml::{Glossary, Scope};

#[derive(Default)]
pub struct Surroundings {
    pub scope: Scope,
    pub glossary: Glossary,
}

impl Context for Surroundings {
    fn namespace(&self, prefix: &str) -> Option<&str> {
        self.scope.lookup(prefix).map(|slot| &**self.scope.uri(slot))
    }

    fn is_unparsed_entity(&self, name: &str) -> bool {
        self.glossary.is_unparsed_entity(name)
    }

    fn allows_notation(&self, name: &str) -> bool {
        self.glossary.allows_notation(name)
    }
}
