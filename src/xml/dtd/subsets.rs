//! Parses a document type declaration: first the internal subset, and then the external subset, which is cached so that
//! documents share it.
//!
//! A number in brackets is a production of XML 1.0.

use std::cell::Cell;
use std::sync::Arc;

use foldhash::HashSet;
use url::Url;

use super::cursor::Cursor;
use super::entity::EntityStack;
use super::reader::{DtdReader, Frame};
use super::{Dtd, ExternalId, Replacement, Subset};
use crate::diagnostic::{BoxedDiagnostic, Source, Window};
use crate::resource::{AllowedTarget, FileKey, LoadCache, OpenError};
use crate::xml::chars::Version;
use crate::xml::context::ParseContext;
use crate::xml::markup::XmlDeclaration;

/// The most keys in the cache. Otherwise, documents that each override a DTD in their own way would each keep a copy.
const MAX_CACHED_SUBSETS: usize = 64;

/// Everything that an external subset's meaning depends on, except for the internal subset's general entities.
#[derive(Hash, PartialEq, Eq)]
struct CacheKey {
    file: FileKey,
    standalone: bool,
    version: Version,
    /// The internal subset's parameter entities, which override the external one's.
    parameters: Vec<(String, ParameterKey)>,
}

/// The value of a parameter entity, as part of a `CacheKey`.
#[derive(Hash, PartialEq, Eq, PartialOrd, Ord)]
enum ParameterKey {
    Text(String),
    /// The resolved URL of an external entity, or the reason why it was not resolved.
    File(Result<Url, String>),
}

/// The result of parsing an external subset.
#[derive(Clone)]
struct ExternalSubset {
    subset: Result<Arc<Subset>, BoxedDiagnostic>,
    /// The error for the first of its files that could not be read.
    skipped: Option<OpenError>,
    warnings: Vec<BoxedDiagnostic>,
    /// The general entities that its attribute defaults refer to.
    used_entities: HashSet<String>,
    /// The document that it was parsed for, if a diagnostic or an entity has a span in that document. Other documents
    /// cannot use the result then.
    owner: Option<Arc<Source>>,
}

/// The external subsets that have been parsed so far, shared by all documents and threads.
///
/// Without it, 200 small files with one DTD of 1,000 elements take 35 times as long.
#[derive(Default)]
pub struct DtdCache(LoadCache<CacheKey, ExternalSubset>);

/// Whether `text` holds all of the document type declaration that it starts with.
pub fn is_complete_doctype(text: &str) -> bool {
    let mut rest = &text[1..];
    let mut in_subset = false;
    while let Some(at) = rest.find(['"', '\'', '<', '>', '[', ']']) {
        rest = &rest[at..];
        let (skip, closing) = match rest.as_bytes() {
            [b'<', b'!', b'-', b'-', ..] => (4, "-->"),
            [b'<', b'?', ..] => (2, "?>"),
            [b'"' | b'\'', ..] => (1, &rest[..1]),
            [b'>', ..] if !in_subset => return true,
            bytes => {
                in_subset = bytes[0] == b'[' || (in_subset && bytes[0] != b']');
                (1, "")
            }
        };
        let Some((_, after)) = rest[skip..].split_once(closing) else { break };
        rest = after;
    }
    false
}

/// Parses the [28] doctypedecl that starts at `at`, and loads its external subset. Also returns the offset after it.
pub fn read(
    window: &Arc<Window>,
    at: usize,
    declaration: XmlDeclaration,
    context: &ParseContext<'_>,
) -> Result<(Dtd, usize), BoxedDiagnostic> {
    let dtd = Dtd { standalone: declaration.standalone, ..Dtd::default() };
    let cursor = Cursor { window: window.clone(), at: at + "<!DOCTYPE".len() };
    let mut reader = new_reader(dtd, Frame { cursor, external: None }, declaration.version, context);
    reader.required_space()?;
    reader.qname("the root element's name")?;
    let has_id = reader.space()? && !reader.frame.cursor.rest().starts_with(['[', '>']);
    let id = if has_id { reader.external_id(false)? } else { None };
    reader.dtd.has_external_parts = id.is_some();
    reader.space()?;
    if reader.eat("[") {
        reader.declarations()?;
        reader.expect("]")?;
        reader.space()?;
    }
    reader.expect(">")?;
    if let Some(id) = id {
        if reader.applies_declarations() {
            add_external_subset(&mut reader, &id)?;
        } else {
            log::debug!("skipping the external subset {}: an earlier part was skipped", id.system.as_ref().text());
        }
    }
    Ok((reader.dtd, reader.frame.cursor.at))
}

fn new_reader<'a>(dtd: Dtd, frame: Frame, version: Version, context: &'a ParseContext<'a>) -> DtdReader<'a> {
    DtdReader {
        dtd,
        context,
        version,
        frame,
        outer: Vec::new(),
        frame_floor: 0,
        entity_stack: EntityStack::default(),
        used_entities: HashSet::default(),
        has_unknown_entity: false,
    }
}

/// Loads the external subset `id` into the DTD of `document`, the reader that has just read the internal subset.
fn add_external_subset(document: &mut DtdReader<'_>, id: &ExternalId) -> Result<(), BoxedDiagnostic> {
    let context = document.context;
    let Some(cache) = context.dtds else {
        log::debug!("skipping {}: no external DTD is loaded for this kind of file", id.system.as_ref().text());
        return Ok(());
    };
    let target = match id.resolve(context) {
        Ok(target) => target,
        Err(error) => return document.skip(error, id),
    };
    // Opening is tried here, so that the warning about a missing file points into this document.
    if let Err(error) = context.fetcher.open(&target, None) {
        return document.skip(error, id);
    }
    let external = cache.get_or_parse(document, id, &target);
    for warning in external.warnings {
        context.warn(warning);
    }
    document.dtd.other = external.subset?;
    if document.dtd.skipped.is_none() {
        document.dtd.skipped = external.skipped;
    }
    Ok(())
}

impl DtdCache {
    /// The external subset `id` as it applies to `document`. It is parsed unless the cache has a result that fits.
    fn get_or_parse(&self, document: &DtdReader<'_>, id: &ExternalId, target: &AllowedTarget) -> ExternalSubset {
        let url = target.url();
        let internal = &document.dtd.current;
        let was_parsed = Cell::new(false);
        let parse = |general| {
            was_parsed.set(true);
            let overrides = Subset { general, parameter: internal.parameter.clone(), ..Subset::default() };
            parse_external(document, id, overrides)
        };
        let key = cache_key(document, target);
        let shared = if self.0.has_capacity_for(&key, MAX_CACHED_SUBSETS) {
            self.0.get_or_load(key, document.context.fetcher, || {
                log::debug!("the DTD {url} is not cached for this document's parameter entities and access rights");
                parse(Default::default())
            })
        } else {
            log::debug!("the DTD {url} is not cached, and the cache is full");
            parse(Default::default())
        };

        let source = document.frame.cursor.window.source();
        if shared.owner.as_ref().is_some_and(|owner| !Arc::ptr_eq(owner, source)) {
            log::debug!("the cached DTD {url} cannot be used: it has spans in another document");
            return parse(internal.general.clone());
        }
        if let Some(name) = shared.used_entities.iter().find(|&name| internal.general.contains_key(name)) {
            log::debug!("the cached DTD {url} cannot be used: a default uses the internal subset's entity {name}");
            return parse(internal.general.clone());
        }
        if !was_parsed.get() {
            log::debug!("using the cached DTD {url}");
        }
        shared
    }
}

/// The key under which the external subset at `target` is cached. `document` has read the internal subset, whose
/// parameter entities can change the meaning of the external subset.
fn cache_key(document: &DtdReader<'_>, target: &AllowedTarget) -> CacheKey {
    let key = |replacement: &Replacement| match replacement {
        Replacement::Internal(window) => ParameterKey::Text(window.text.to_string()),
        Replacement::External(id) => ParameterKey::File(
            id.resolve(document.context).map(|target| target.url().clone()).map_err(|error| error.to_string()),
        ),
        Replacement::Unparsed => ParameterKey::Text(String::new()),
    };
    let mut parameters: Vec<_> =
        document.dtd.current.parameter.iter().map(|(name, entity)| (name.clone(), key(&entity.replacement))).collect();
    parameters.sort();
    CacheKey { file: target.key(), standalone: document.dtd.standalone, version: document.version, parameters }
}

/// Parses the external subset `id`. `overrides` has the entities of the internal subset that take precedence.
fn parse_external(document: &DtdReader<'_>, id: &ExternalId, overrides: Subset) -> ExternalSubset {
    // The subset gets its own budget for expansion, so that the result does not depend on which document came first.
    let context = ParseContext::new(document.context.fetcher, document.context.dtds);
    let standalone = document.dtd.standalone;
    let dtd = Dtd {
        other: Arc::new(overrides),
        reading_external: true,
        standalone,
        has_external_parts: true,
        ..Dtd::default()
    };
    let start = Frame { cursor: Cursor { window: document.frame.cursor.window.clone(), at: 0 }, external: None };
    let mut reader = new_reader(dtd, start, document.version, &context);
    let parsed = match reader.open_external(id, id.system.as_ref()) {
        Ok(Some(frame)) => {
            reader.frame = frame;
            reader.declarations()
        }
        Ok(None) => Ok(()),
        Err(error) => Err(error),
    };
    let DtdReader { dtd, used_entities, .. } = reader;
    let mut warnings = context.take_warnings();
    for warning in &mut warnings {
        warning.dedup_key.get_or_insert_with(|| warning.location.to_string());
    }
    let source = document.frame.cursor.window.source();
    let diagnostic_sources = warnings.iter().chain(parsed.as_ref().err()).map(|diagnostic| &diagnostic.location.source);
    let entity_sources = dtd.current.general.values().filter_map(|entity| entity.replacement.source());
    let has_span_in_document = diagnostic_sources.chain(entity_sources).any(|other| Arc::ptr_eq(other, source));
    let owner = if has_span_in_document { Some(source.clone()) } else { None };
    let subset = parsed.map(|()| Arc::new(dtd.current));
    ExternalSubset { subset, skipped: dtd.skipped, warnings, used_entities, owner }
}
