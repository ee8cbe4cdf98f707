//! Collects the names that DTDs declare, which values of the datatypes ENTITY and NOTATION are checked against.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{Dtd, Subset};
use crate::diagnostic::{BoxedDiagnostic, SpanRef};

/// The unparsed entities and notations in the DTDs of a document and of the files that it includes.
#[derive(Default)]
pub struct DeclaredNames {
    unparsed_entities: HashSet<String>,
    notations: HashSet<String>,
    /// The first DTD of which a part was skipped.
    partial: Option<Arc<Dtd>>,
    /// The external subsets whose names have all been added, by address. Included files often share one subset, which
    /// is then added only once.
    merged: HashMap<usize, Arc<Subset>>,
}

impl DeclaredNames {
    /// Adds the names of both subsets of `dtd`.
    pub fn add(&mut self, dtd: &Arc<Dtd>) {
        if dtd.skipped.is_some() {
            self.partial.get_or_insert_with(|| dtd.clone());
        }
        self.merge(&dtd.current, dtd);
        let external = &dtd.other;
        let address = Arc::as_ptr(external).addr();
        let has_names = !external.unparsed.is_empty() || !external.notations.is_empty();
        if has_names && !self.merged.contains_key(&address) {
            let has_added_all = self.merge(external, dtd);
            if has_added_all {
                self.merged.insert(address, external.clone());
            }
        }
    }

    /// Adds the names of one subset of `dtd`. Returns false if an unparsed entity is left out, because an earlier
    /// declaration overrides it.
    fn merge(&mut self, subset: &Subset, dtd: &Dtd) -> bool {
        self.notations.extend(subset.notations.iter().cloned());
        self.unparsed_entities.extend(subset.unparsed.iter().filter(|name| dtd.is_unparsed_entity(name)).cloned());
        subset.unparsed.iter().all(|name| self.unparsed_entities.contains(name))
    }

    pub fn is_unparsed_entity(&self, name: &str) -> bool {
        self.unparsed_entities.contains(name)
    }

    /// Whether `name` is a valid NOTATION value. If no notation is declared, any QName is, as the OASIS guidelines for
    /// XSD datatypes say.
    pub fn allows_notation(&self, name: &str) -> bool {
        self.notations.is_empty() || self.partial.is_some() || self.notations.contains(name)
    }

    /// The error for a use of an entity that a skipped part of a DTD may declare.
    pub fn unread_entity(&self, name: &str, span: SpanRef<'_>) -> Option<BoxedDiagnostic> {
        self.partial.as_ref()?.unread_entity(name, span)
    }
}
