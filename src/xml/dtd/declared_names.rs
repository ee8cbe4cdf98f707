//! The names that the DTDs of a document and its inclusions declare, for ENTITY and NOTATION values.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{Dtd, Subset};
use crate::diagnostic::{BoxedDiagnostic, SpanRef};

#[derive(Default)]
pub struct DeclaredNames {
    unparsed_entities: HashSet<String>,
    notations: HashSet<String>,
    /// The first DTD of which a part was not read.
    partial: Option<Arc<Dtd>>,
    /// By address, the external subsets whose names are all in, since inclusions share them.
    merged: HashMap<usize, Arc<Subset>>,
}

impl DeclaredNames {
    pub fn add(&mut self, dtd: &Arc<Dtd>) {
        if dtd.skipped.is_some() {
            self.partial.get_or_insert_with(|| dtd.clone());
        }
        self.merge(&dtd.current, dtd);
        let (external, address) = (&dtd.other, Arc::as_ptr(&dtd.other).addr());
        let has_names = !external.unparsed.is_empty() || !external.notations.is_empty();
        if has_names && !self.merged.contains_key(&address) && self.merge(external, dtd) {
            self.merged.insert(address, external.clone());
        }
    }

    /// False if an earlier declaration overrides one of the subset's unparsed entities.
    fn merge(&mut self, subset: &Subset, dtd: &Dtd) -> bool {
        self.notations.extend(subset.notations.iter().cloned());
        self.unparsed_entities.extend(subset.unparsed.iter().filter(|name| dtd.is_unparsed_entity(name)).cloned());
        subset.unparsed.iter().all(|name| self.unparsed_entities.contains(name))
    }

    pub fn is_unparsed_entity(&self, name: &str) -> bool {
        self.unparsed_entities.contains(name)
    }

    /// Where no notation is declared, NOTATION is QName, as the OASIS guidelines have it.
    pub fn allows_notation(&self, name: &str) -> bool {
        self.notations.is_empty() || self.partial.is_some() || self.notations.contains(name)
    }

    /// The error for a use of an entity that a skipped part of a DTD may declare.
    pub fn unread_entity(&self, name: &str, span: SpanRef<'_>) -> Option<BoxedDiagnostic> {
        self.partial.as_ref()?.unread_entity(name, span)
    }
}
