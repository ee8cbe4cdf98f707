//! Reads OASIS XML catalog files into the tables that `resource` consults.

use std::sync::Arc;

use super::{Bases, Flow, Halt, Reading, Scope, ScopeChange, Sink, Slot, StartTag, Text};
use crate::diagnostic::{Code, Diagnostic, Fault, Place, Source, wording::quote};
use crate::resource::{Catalog, CatalogEntry, Catalogs, Fetcher, Key, Requester, Resolver, Resource, Rule};

const NAMESPACE: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";

/// Each entry's element, what it does, and the attributes that hold its pattern and its target.
const ENTRIES: &[(&str, Key, Rule, &str, &str)] = &[
    ("public", Key::Public, Rule::Exact, "publicId", "uri"),
    ("delegatePublic", Key::Public, Rule::Delegate, "publicIdStartString", "catalog"),
    ("system", Key::System, Rule::Exact, "systemId", "uri"),
    ("rewriteSystem", Key::System, Rule::Rewrite, "systemIdStartString", "rewritePrefix"),
    ("systemSuffix", Key::System, Rule::Suffix, "systemIdSuffix", "uri"),
    ("delegateSystem", Key::System, Rule::Delegate, "systemIdStartString", "catalog"),
    ("uri", Key::Uri, Rule::Exact, "name", "uri"),
    ("rewriteURI", Key::Uri, Rule::Rewrite, "uriStartString", "rewritePrefix"),
    ("uriSuffix", Key::Uri, Rule::Suffix, "uriSuffix", "uri"),
    ("delegateURI", Key::Uri, Rule::Delegate, "uriStartString", "catalog"),
];

/// Reads `roots` and every catalog that they lead to.
pub fn load(roots: Vec<Resource>, resolver: &Resolver) -> Result<Catalogs, Fault> {
    let fetcher = Fetcher::new(resolver, Requester::User);
    let mut catalogs =
        Catalogs { roots: roots.iter().map(|root| root.source.url.clone()).collect(), ..Catalogs::default() };
    let mut pending = roots;
    // By real path, since a link to its own folder gives one catalog endless URLs.
    let mut visits = std::collections::HashMap::new();
    while let Some(resource) = pending.pop() {
        let url = resource.source.url.clone();
        let mut reader = Reader {
            scope: Scope::default(),
            bases: Bases::new(&resource.source, &resolver.limits),
            open: Vec::new(),
            catalog: Catalog::default(),
        };
        if let Err(Halt::Fault(fault)) = super::read(resource, &Reading::new(&fetcher, None, false), &mut reader) {
            return Err(fault);
        }
        let catalog = catalogs.files.entry(url).insert_entry(reader.catalog);
        let delegates =
            catalog.get().entries.iter().filter(|entry| entry.rule == Rule::Delegate).map(|entry| &entry.target);
        for next in delegates.chain(&catalog.get().next) {
            // Section 8: a further catalog that cannot be had is ignored.
            let Some(path) = next.to_file_path().ok().filter(|path| path.is_file()) else { continue };
            let spellings: &mut Vec<_> = visits.entry(path.canonicalize().ok()).or_default();
            if spellings.len() < 4 && !spellings.contains(next) {
                spellings.push(next.clone());
                let source = Source::new(path.to_string_lossy(), next.clone());
                pending.extend(resolver.open_path(&path).ok().map(|opened| Resource { source, ..opened }));
            }
        }
    }
    Ok(catalogs)
}

struct Reader {
    scope: Scope,
    bases: Bases,
    /// For each open element, whether it prefers public identifiers. None inside a foreign one.
    open: Vec<Option<bool>>,
    catalog: Catalog,
}

impl Reader {
    fn entry(&mut self, tag: &StartTag<'_>, prefer_public: bool) -> Result<(), Fault> {
        let name = tag.name();
        let required = |attribute| {
            let missing = || {
                Diagnostic::new(
                    Code::BadCatalog,
                    name.place,
                    format!("{} needs the attribute {}", quote(name.local), quote(attribute)),
                )
            };
            tag.attribute(Slot::NO_NAMESPACE, attribute).ok_or_else(missing)
        };
        let base = self.bases.current(name.place)?;
        let target = |attribute| {
            let written = required(attribute)?;
            let malformed = |_| {
                Diagnostic::new(
                    Code::BadCatalog,
                    written.place,
                    format!("{} is not a URI reference", quote(written.content)),
                )
            };
            base.join(written.content).map_err(malformed)
        };
        if name.local == "nextCatalog" {
            self.catalog.next.push(target("catalog")?);
        } else if let Some(&(_, key, rule, pattern, to)) = ENTRIES.iter().find(|entry| entry.0 == name.local) {
            let pattern = key.normalize(required(pattern)?.content);
            self.catalog.entries.push(CatalogEntry { key, rule, pattern, target: target(to)?, prefer_public });
        }
        Ok(())
    }
}

impl Sink for Reader {
    fn scope(&mut self, change: &ScopeChange) {
        self.scope.apply(change);
    }

    fn start(&mut self, tag: &StartTag<'_>) -> Flow {
        self.bases.start(tag);
        let is_native = **self.scope.uri(tag.name().namespace) == *NAMESPACE;
        if self.open.is_empty() && !(is_native && tag.name().local == "catalog") {
            let message =
                format!("this is not an XML catalog, whose root is \"catalog\" in the namespace \"{NAMESPACE}\"");
            return Err(Diagnostic::new(Code::BadCatalog, tag.place(), message).into());
        }
        let inherited = self.open.last().copied().unwrap_or(Some(true)).filter(|_| is_native);
        let prefer = tag.attribute(Slot::NO_NAMESPACE, "prefer");
        let prefer_public = inherited.map(|inherited| prefer.map_or(inherited, |prefer| prefer.content != "system"));
        self.open.push(prefer_public);
        Ok(prefer_public.map_or(Ok(()), |prefer_public| self.entry(tag, prefer_public))?)
    }

    fn text(&mut self, _: Text<'_>) -> Flow {
        Ok(())
    }

    fn end(&mut self, _: Place<'_>) -> Flow {
        self.bases.end();
        self.open.pop();
        Ok(())
    }

    /// Only DTDs give rise to warnings, and a catalog's is not read.
    fn warning(&mut self, _: Fault) {}

    fn external_entity(&mut self, source: Option<&Arc<Source>>) {
        self.bases.external_entity(source);
    }
}
