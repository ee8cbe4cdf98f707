//! Loads the files that Schematron rules read with `doc()`, `document()` or a pattern's `documents` attribute.
//!
//! Each reference goes through the catalogs and the access rules.

use std::sync::Arc;

use crate::diagnostic::{BoxedDiagnostic, Code, Outcome};
use crate::resource::{AllowedTarget, Fetcher, FileKey, LoadCache, OpenError, Purpose, Reference, Resource, UrlOrigin};
use crate::xml::{self, DtdCache, ParseContext, Stop};
use crate::xpath::{AttributeSpan, DocumentRequest, Error, ErrorKind, Tree, TreeBuilder};

/// The capacity of a `TreeCache`. A few code lists serve every document, but documents may name any number of files.
const MAX_CACHED_FILES: usize = 32;

/// The result of parsing a file. The warnings are kept after an error too, since they may explain it.
#[derive(Clone)]
pub(super) struct ParsedFile<T> {
    pub tree: Result<T, BoxedDiagnostic>,
    pub warnings: Vec<BoxedDiagnostic>,
}

/// A cache of the files that rules have loaded, shared by all the documents that are validated.
///
/// It keeps each file's warnings, because every document that reads the file reports them.
/// Without the cache, 23 invoices under the Factur-X rules take 1.2 times as long.
#[derive(Default)]
pub struct TreeCache(LoadCache<FileKey, ParsedFile<Arc<Tree>>>);

/// Loads other files for the rules that run on one document.
#[derive(Clone, Copy)]
pub struct DocumentLoader<'a> {
    /// Resolves and opens references, with the access rights of the document.
    pub fetcher: &'a Fetcher<'a>,
    pub dtds: &'a DtdCache,
    pub trees: &'a TreeCache,
}

/// Parses an XML file into a tree. `attribute_span` selects the part of an attribute that diagnostics point to.
pub(super) fn parse_tree(
    resource: Resource,
    attribute_span: AttributeSpan,
    fetcher: &Fetcher<'_>,
    dtds: &DtdCache,
) -> ParsedFile<Tree> {
    let mut builder = TreeBuilder::new(Some(resource.source.clone()), attribute_span);
    let result = xml::read(resource, &ParseContext::new(fetcher, Some(dtds)), &mut builder as &mut dyn xml::Sink);
    let warnings = builder.take_warnings();
    let tree = match result {
        Err(Stop::Error(error)) => Err(error),
        _ => Ok(builder.finish()),
    };
    ParsedFile { tree, warnings }
}

impl DocumentLoader<'_> {
    /// Loads the requested file, and appends the warnings from parsing it to `warnings`.
    ///
    /// Only a missing or malformed file is a dynamic error, which `doc-available()` turns into false.
    /// Any other error, such as denied access, ends the evaluation.
    pub(super) fn load(
        self,
        request: DocumentRequest<'_>,
        is_schema_chosen_by_user: bool,
        warnings: &mut Vec<BoxedDiagnostic>,
    ) -> Result<Arc<Tree>, Error> {
        // The access rules depend on who wrote the reference. A computed URI may contain text from the document.
        let author = if !is_schema_chosen_by_user {
            UrlOrigin::Document
        } else if request.is_literal {
            UrlOrigin::UserLiteral
        } else {
            UrlOrigin::UserComputed
        };
        let reference = Reference {
            href: request.href,
            base: request.base,
            from: request.caller,
            purpose: Purpose::Lookup(author),
        };
        let to_xpath_error = |error: OpenError| match error.code() {
            Code::Unreadable => Error::missing_file(error.to_string()),
            _ => Error::new(ErrorKind::AccessDenied(error.at(request.caller))),
        };
        let target = self.fetcher.resolve(reference).map_err(to_xpath_error)?;
        let resource = self.fetcher.open(&target, None).map_err(to_xpath_error)?;
        let parsed = self.parse_or_reuse(&target, resource);
        warnings.extend(parsed.warnings);
        parsed.tree.map_err(|mut error| {
            error.message = format!("{}: {}", error.location, error.message);
            if error.outcome() == Outcome::Invalid {
                Error::dynamic("FODC0002", error.message)
            } else {
                Error::new(ErrorKind::AccessDenied(error))
            }
        })
    }

    /// Takes the tree of `target` from the cache, or else parses `resource`, which is the opened target.
    fn parse_or_reuse(self, target: &AllowedTarget, resource: Resource) -> ParsedFile<Arc<Tree>> {
        let source = resource.source.clone();
        let mut is_cache_hit = true;
        let parse = || {
            is_cache_hit = false;
            let ParsedFile { tree, warnings } = parse_tree(resource, AttributeSpan::Name, self.fetcher, self.dtds);
            ParsedFile { tree: tree.map(Arc::new), warnings }
        };
        let TreeCache(cache) = self.trees;
        if !cache.has_capacity_for(&target.key(), MAX_CACHED_FILES) {
            log::debug!("doc() loads {}: parsed, and not cached because the cache is full", source.name);
            return parse();
        }
        let parsed = cache.get_or_load(target.key(), self.fetcher, parse);
        log::debug!("doc() loads {}: {}", source.name, if is_cache_hit { "cache hit" } else { "parsed and cached" });
        parsed
    }
}
