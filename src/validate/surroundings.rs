//! What a document declares around a value: namespaces, entities and notations.

use std::sync::Arc;

use crate::datatype::Context;
use crate::xml::{Dtd, Scope};

#[derive(Default)]
pub struct Surroundings {
    pub scope: Scope,
    /// The document's DTD, and those of the documents that it includes.
    pub dtds: Vec<Arc<Dtd>>,
}

impl Context for Surroundings {
    fn namespace(&self, prefix: &str) -> Option<&str> {
        self.scope.lookup(prefix).map(|slot| &**self.scope.uri(slot))
    }

    fn is_unparsed_entity(&self, name: &str) -> bool {
        self.dtds.iter().any(|dtd| dtd.is_unparsed_entity(name))
    }

    /// Where no notation is declared, NOTATION is QName, as the OASIS guidelines have it.
    fn allows_notation(&self, name: &str) -> bool {
        self.dtds.iter().any(|dtd| dtd.is_notation(name) || dtd.is_partial())
            || !self.dtds.iter().any(|dtd| dtd.declares_notations())
    }
}
