//! Loads the files that Schematron rules read with `doc()`, `unparsed-text()` and so on, or a pattern's `documents` attribute.
//!
//! Each reference goes through the catalogs and the access rules.

use std::cell::RefCell;
use std::sync::Arc;

use super::text_files::read_text;
use crate::diagnostic::{BoxedDiagnostic, Code, Outcome, Source};
use crate::resource::{AllowedTarget, Fetcher, FileKey, LoadCache, OpenError, Purpose, Reference, Resource, UrlOrigin};
use crate::xml::{self, DtdCache, ParseContext, Stop};
use crate::xpath::{
    AttributeSpan, DocumentRequest, Error, ErrorKind, Loader, ParsedXml, StaticContext, Tree, TreeBuilder,
};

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
    parse_in_context(resource, attribute_span, &ParseContext::new(fetcher, Some(dtds)))
}

fn parse_in_context(resource: Resource, attribute_span: AttributeSpan, context: &ParseContext<'_>) -> ParsedFile<Tree> {
    let mut builder = TreeBuilder::new(Some(resource.source.clone()), attribute_span);
    let result = xml::read(resource, context, &mut builder as &mut dyn xml::Sink);
    let warnings = builder.take_warnings();
    let tree = match result {
        Err(Stop::Error(error)) => Err(error),
        _ => Ok(builder.finish()),
    };
    ParsedFile { tree, warnings }
}

/// The `Loader` for one rule set on one document.
///
/// Only a missing or malformed file is a dynamic error, which `doc-available()` turns into false.
/// Any other error, such as denied access, ends the evaluation.
pub(super) struct RuleSetLoader<'a> {
    pub files: DocumentLoader<'a>,
    pub is_chosen_by_user: bool,
    /// Receives the warnings from parsing.
    pub warnings: &'a RefCell<Vec<BoxedDiagnostic>>,
}

impl Loader for RuleSetLoader<'_> {
    fn document(&self, request: DocumentRequest<'_>) -> Result<Arc<Tree>, Error> {
        let (target, resource) = self.open(request, "FODC0002")?;
        self.report(self.files.parse_or_reuse(&target, resource), "FODC0002")
    }

    fn text(&self, request: DocumentRequest<'_>, encoding: Option<&str>, max_bytes: usize) -> Result<String, Error> {
        let (_, resource) = self.open(request, "FOUT1170")?;
        read_text(resource, encoding, max_bytes)
    }

    fn parse_xml(&self, text: &str, static_context: &StaticContext) -> ParsedXml {
        // The text may come from the document. So its source is a new one, without the access rights of the rules.
        let resource = Resource {
            source: Source::new(format!("{}#parse-xml", static_context.source.name), static_context.base.clone()),
            bytes: Box::new(std::io::Cursor::new(text.to_owned())),
            size: Some(text.len() as u64),
            encoding: Some("UTF-8".to_owned()),
        };
        let context = ParseContext::new(self.files.fetcher, Some(self.files.dtds));
        let parsed = parse_in_context(resource, AttributeSpan::Name, &context);
        ParsedXml { tree: self.report(parsed, "FODC0006"), expanded_bytes: context.expanded() }
    }
}

impl RuleSetLoader<'_> {
    /// Resolves and opens the requested file. `missing_code` is XPath's error code for a file that cannot be read.
    fn open(
        &self,
        request: DocumentRequest<'_>,
        missing_code: &'static str,
    ) -> Result<(AllowedTarget, Resource), Error> {
        // The access rules depend on who wrote the reference. A computed URI may contain text from the document.
        let author = if !self.is_chosen_by_user {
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
            Code::Unreadable => Error::missing_file(missing_code, error.to_string()),
            _ => Error::new(ErrorKind::AccessDenied(error.at(request.caller))),
        };
        let target = self.files.fetcher.resolve(reference).map_err(to_xpath_error)?;
        let resource = self.files.fetcher.open(&target, None).map_err(to_xpath_error)?;
        Ok((target, resource))
    }

    /// Keeps the warnings from parsing, and returns the tree. `malformed_code` is XPath's error code for bad XML.
    fn report<T>(&self, parsed: ParsedFile<T>, malformed_code: &'static str) -> Result<T, Error> {
        self.warnings.borrow_mut().extend(parsed.warnings);
        parsed.tree.map_err(|mut error| {
            error.message = format!("{}: {}", error.location, error.message);
            if error.outcome() == Outcome::Invalid {
                Error::dynamic(malformed_code, error.message)
            } else {
                Error::new(ErrorKind::AccessDenied(error))
            }
        })
    }
}

impl DocumentLoader<'_> {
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
