//! Reads OASIS XML catalog files into the tables that `resource` consults.

use std::collections::{HashMap, VecDeque};
use std::path::PathBuf;
use std::sync::Arc;

use url::Url;

use super::base::BaseUriStack;
use super::context::ParseContext;
use super::event::scope::{BindingId, NamespaceScope, ScopeChange};
use super::event::sink::{Sink, SinkResult, Stop};
use super::event::{StartTag, Text};
use super::parse;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Source, SpanRef, wording::quote};
use crate::resource::{
    Catalog, CatalogEntry, Catalogs, Fetcher, IdentifierKind, MatchRule, Requester, Resolver, Resource,
};

const NAMESPACE: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";

/// The most different URLs under which one catalog file is read.
const MAX_URLS_PER_CATALOG: usize = 4;

/// For each kind of entry: its element's name, what it matches and how, and the names of the attributes that hold its
/// pattern and its target.
const ENTRIES: &[(&str, IdentifierKind, MatchRule, &str, &str)] = &[
    ("public", IdentifierKind::Public, MatchRule::Exact, "publicId", "uri"),
    ("delegatePublic", IdentifierKind::Public, MatchRule::Delegate, "publicIdStartString", "catalog"),
    ("system", IdentifierKind::System, MatchRule::Exact, "systemId", "uri"),
    ("rewriteSystem", IdentifierKind::System, MatchRule::Rewrite, "systemIdStartString", "rewritePrefix"),
    ("systemSuffix", IdentifierKind::System, MatchRule::Suffix, "systemIdSuffix", "uri"),
    ("delegateSystem", IdentifierKind::System, MatchRule::Delegate, "systemIdStartString", "catalog"),
    ("uri", IdentifierKind::Uri, MatchRule::Exact, "name", "uri"),
    ("rewriteURI", IdentifierKind::Uri, MatchRule::Rewrite, "uriStartString", "rewritePrefix"),
    ("uriSuffix", IdentifierKind::Uri, MatchRule::Suffix, "uriSuffix", "uri"),
    ("delegateURI", IdentifierKind::Uri, MatchRule::Delegate, "uriStartString", "catalog"),
];

/// Loads the `required` catalogs, then the `optional` ones, and then all the catalogs that they refer to.
///
/// A catalog that is not required and does not load is skipped (XML Catalogs 1.1, section 8). The warnings about such
/// catalogs are returned too.
pub fn load(
    required: &[PathBuf],
    optional: &[PathBuf],
    resolver: &Resolver,
) -> Result<(Catalogs, Vec<BoxedDiagnostic>), BoxedDiagnostic> {
    let mut catalogs = Catalogs::default();
    let mut warnings = Vec::new();
    let mut pending = VecDeque::new();
    for (index, path) in required.iter().chain(optional).enumerate() {
        let url = resolver.source_of(path).url.clone();
        match resolver.open_path(path).and_then(|resource| read(resource, resolver)) {
            Ok(catalog) => {
                log::debug!("loaded the catalog {url}, with {} entries", catalog.entries.len());
                pending.extend(catalog.referenced_catalogs().cloned());
                catalogs.roots.push(url.clone());
                catalogs.files.insert(url, catalog);
            }
            Err(error) if index < required.len() => return Err(error),
            Err(error) => warnings.push(skip_warning(&error)),
        }
    }
    // The URLs tried so far, by real path: a symbolic link to its own directory gives one catalog endless URLs.
    let mut visits = HashMap::<_, Vec<_>>::new();
    while let Some(url) = pending.pop_front() {
        let real_path = url.to_file_path().ok().and_then(|path| path.canonicalize().ok());
        let urls = visits.entry(real_path.ok_or_else(|| url.clone())).or_default();
        if catalogs.files.contains_key(&url) || urls.len() == MAX_URLS_PER_CATALOG || urls.contains(&url) {
            continue;
        }
        urls.push(url.clone());
        match open_referenced(&url, resolver).and_then(|resource| read(resource, resolver)) {
            Ok(catalog) => {
                log::debug!("loaded the catalog {url}, with {} entries", catalog.entries.len());
                pending.extend(catalog.referenced_catalogs().cloned());
                catalogs.files.insert(url, catalog);
            }
            Err(error) => warnings.push(skip_warning(&error)),
        }
    }
    Ok((catalogs, warnings))
}

/// Opens a catalog that another catalog refers to.
fn open_referenced(url: &Url, resolver: &Resolver) -> Result<Resource, BoxedDiagnostic> {
    let path = url.to_file_path().ok();
    let source = Source::new(path.as_ref().map_or(url.as_str().into(), |path| path.to_string_lossy()), url.clone());
    // Opening a named pipe could block for ever.
    match path.filter(|path| path.is_file() || !path.exists()) {
        Some(path) => Ok(Resource { source, ..resolver.open_path(&path)? }),
        None => Err(Diagnostic::new(Code::Unreadable, &source, "it is not a local, regular file")),
    }
}

/// Parses one catalog file.
fn read(resource: Resource, resolver: &Resolver) -> Result<Catalog, BoxedDiagnostic> {
    let fetcher = Fetcher::new(resolver, Requester::User);
    let bases = BaseUriStack::new(&resource.source, &resolver.limits);
    let mut reader =
        CatalogReader { scope: NamespaceScope::default(), bases, open: Vec::new(), catalog: Catalog::default() };
    match parse::read(resource, &ParseContext::new(&fetcher, None), &mut reader as &mut dyn Sink) {
        Err(Stop::Error(error)) => Err(error),
        _ => Ok(reader.catalog),
    }
}

/// The warning that a catalog is skipped because of the error `cause`.
fn skip_warning(cause: &Diagnostic) -> BoxedDiagnostic {
    Diagnostic::new(Code::CatalogSkipped, cause.location.clone(), format!("this catalog is skipped: {}", cause.message))
}

/// The sink that collects the entries of one catalog file.
struct CatalogReader {
    scope: NamespaceScope,
    bases: BaseUriStack,
    /// For each open element, whether public identifiers are preferred there. None for an element of another namespace
    /// and for its content, which are ignored.
    open: Vec<Option<bool>>,
    catalog: Catalog,
}

impl CatalogReader {
    /// Adds the entry that `tag` starts. Other elements, such as `group`, add nothing.
    fn entry(&mut self, tag: &StartTag<'_>, prefer_public: bool) -> Result<(), BoxedDiagnostic> {
        let name = tag.name();
        let required = |attribute| {
            let missing = || {
                Diagnostic::new(
                    Code::BadCatalog,
                    name.span,
                    format!("{} needs the attribute {}", quote(name.local), quote(attribute)),
                )
            };
            tag.attribute(BindingId::NO_NAMESPACE, attribute).ok_or_else(missing)
        };
        let base = self.bases.current(name.span)?;
        let target = |attribute| {
            let written = required(attribute)?;
            let malformed = |_| {
                Diagnostic::new(
                    Code::BadCatalog,
                    written.span,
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

impl Sink for CatalogReader {
    fn scope(&mut self, change: &ScopeChange) {
        self.scope.apply(change);
    }

    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        self.bases.start(tag);
        let is_catalog_element = **self.scope.uri(tag.name().namespace) == *NAMESPACE;
        if self.open.is_empty() && !(is_catalog_element && tag.name().local == "catalog") {
            let message =
                format!("this is not an XML catalog, whose root is \"catalog\" in the namespace \"{NAMESPACE}\"");
            return Err(Diagnostic::new(Code::BadCatalog, tag.name_span(), message).into());
        }
        let inherited = self.open.last().copied().unwrap_or(Some(true));
        let inherited = match inherited {
            Some(inherited) if is_catalog_element => inherited,
            _ => {
                self.open.push(None);
                return Ok(());
            }
        };
        let prefer = tag.attribute(BindingId::NO_NAMESPACE, "prefer");
        let prefer_public = prefer.map_or(inherited, |prefer| prefer.content != "system");
        self.open.push(Some(prefer_public));
        self.entry(tag, prefer_public)?;
        Ok(())
    }

    fn text(&mut self, _: Text<'_>) -> SinkResult {
        Ok(())
    }

    fn end(&mut self, _: SpanRef<'_>) -> SinkResult {
        self.bases.end();
        self.open.pop();
        Ok(())
    }

    /// Only DTDs cause warnings, and a catalog's external DTD is not loaded.
    fn diagnostic(&mut self, _: BoxedDiagnostic) {}

    fn external_entity(&mut self, source: Option<&Arc<Source>>) {
        self.bases.external_entity(source);
    }
}
