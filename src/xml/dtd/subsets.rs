//! Parses a document type declaration: first the internal subset, and then the external subset, which is cached so that
//! documents share it.
//!
//! A number in brackets is a production of XML 1.0.

use std::cell::Cell;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use url::Url;

use super::cursor::Cursor;
use super::entity::EntityStack;
use super::reader::{DtdReader, Frame, FrameId};
use super::validity::document::require_declared_entity;
use super::{Dtd, DtdValidation, Entity, ExternalId, Replacement, Subset};
use crate::diagnostic::{BoxedDiagnostic, Source, Window};
use crate::resource::{AllowedTarget, Fetcher, FileKey, LoadCache, OpenError, Resource};
use crate::xml::chars::Version;
use crate::xml::context::{ParseContext, Visit};
use crate::xml::decode::encoding::ContentKind;
use crate::xml::decode::whole::read_whole;
use crate::xml::markup::XmlDeclaration;

/// The most keys in the cache. Otherwise, documents that each override a DTD in their own way would each keep a copy.
const MAX_CACHED_SUBSETS: usize = 64;
/// For validation, a subset is several times as large. One that a document overrides is then cached only while there
/// are fewer keys than this.
const MAX_CACHED_OVERRIDDEN_SUBSETS: usize = 16;

/// Entities, by name.
type Entities = HashMap<String, Arc<Entity>>;

/// Everything that an external subset's meaning depends on, except for the internal subset's general entities.
#[derive(Hash, PartialEq, Eq)]
struct CacheKey {
    file: FileKey,
    standalone: bool,
    version: Version,
    is_validating: bool,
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
    let mut reader =
        new_reader(dtd, Frame { id: FrameId::default(), cursor, external: None }, declaration.version, context);
    reader.required_space()?;
    let root = reader.qname("the root element's name")?;
    if reader.is_validating {
        reader.dtd.root = Some(root);
    }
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

/// Parses a DTD file that the user gave as the schema. Also returns the errors about undeclared entities in it.
///
/// It is an error if a part of it cannot be read.
pub fn read_dtd_file(
    resource: Resource,
    fetcher: &Fetcher<'_>,
    cache: &DtdCache,
) -> Result<(Dtd, Vec<BoxedDiagnostic>), BoxedDiagnostic> {
    let context = ParseContext::new(fetcher, Some(cache)).with_validation(DtdValidation::Doctype);
    let version = Version::default();
    let window = read_whole(resource, ContentKind::Entity(version), context.limits())?;
    context.count_text(window.text.len() as u64, Visit::First, window.character(0))?;
    let empty = Dtd { reading_external: true, has_external_parts: true, ..Dtd::default() };
    let mut reader = new_reader(empty, Frame::of_file(window, version)?, version, &context);
    let parsed = reader.external_subset();
    // Bad syntax may follow from a part that is missing.
    reader.dtd.require_complete(&context)?;
    parsed?;
    let mut diagnostics = context.take_warnings();
    for diagnostic in &mut diagnostics {
        require_declared_entity(diagnostic);
    }
    Ok((Dtd { other: Arc::new(reader.dtd.current), has_external_parts: true, ..Dtd::default() }, diagnostics))
}

impl DtdReader<'_> {
    /// Parses [30] extSubset, which is the current frame.
    fn external_subset(&mut self) -> Result<(), BoxedDiagnostic> {
        self.dtd.current.start = Some(self.frame.cursor.here().to_span());
        self.declarations()
    }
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
        is_validating: !matches!(context.validation(), DtdValidation::Off),
        last_frame: FrameId::default(),
        referenced_parameters: HashSet::default(),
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
    if let DtdValidation::Given(given) = context.validation()
        && given.span().source().url == *target.url()
        && document.dtd.current.parameter.is_empty()
    {
        log::debug!("the DOCTYPE names the DTD that was given, which is not read again");
        document.dtd.other = given.other.clone();
        return Ok(());
    }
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
        let parameters = &document.dtd.current.parameter;
        // A parameter entity that the internal subset uses itself most likely loads the document's own entities, and
        // means nothing to the external subset. Documents that differ only in those should share one compiled DTD.
        let own = &document.referenced_parameters;
        if !own.is_empty() {
            let mut others = parameters.clone();
            others.retain(|name, _| !own.contains(name));
            let external = self.get_or_parse_with(document, id, target, &others);
            // With a warning, it may have referred to one of them without declaring it.
            if let Ok(subset) = &external.subset
                && external.warnings.is_empty()
                && !own.iter().any(|name| subset.parameter.contains_key(name))
            {
                return external;
            }
        }
        self.get_or_parse_with(document, id, target, parameters)
    }

    /// Like `get_or_parse`, as if the internal subset declared only these `parameters`.
    fn get_or_parse_with(
        &self,
        document: &DtdReader<'_>,
        id: &ExternalId,
        target: &AllowedTarget,
        parameters: &Entities,
    ) -> ExternalSubset {
        let url = target.url();
        let internal = &document.dtd.current;
        let was_parsed = Cell::new(false);
        let parse = |general| {
            was_parsed.set(true);
            let overrides = Subset { general, parameter: parameters.clone(), ..Subset::default() };
            parse_external(document, id, overrides)
        };
        let key = cache_key(document, target, parameters);
        let is_large_variant = document.is_validating && !parameters.is_empty();
        let max_keys = if is_large_variant { MAX_CACHED_OVERRIDDEN_SUBSETS } else { MAX_CACHED_SUBSETS };
        let shared = if self.0.has_capacity_for(&key, max_keys) {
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

/// The key under which the external subset at `target` is cached. `overrides` are parameter entities of the internal
/// subset, which can change the meaning of the external subset.
fn cache_key(document: &DtdReader<'_>, target: &AllowedTarget, overrides: &Entities) -> CacheKey {
    let key = |replacement: &Replacement| match replacement {
        Replacement::Internal(window) => ParameterKey::Text(window.text.to_string()),
        Replacement::External(id) => ParameterKey::File(
            id.resolve(document.context).map(|target| target.url().clone()).map_err(|error| error.to_string()),
        ),
        Replacement::Unparsed(_) => ParameterKey::Text(String::new()),
    };
    let mut parameters: Vec<_> =
        overrides.iter().map(|(name, entity)| (name.clone(), key(&entity.replacement))).collect();
    parameters.sort();
    let DtdReader { version, is_validating, .. } = *document;
    CacheKey { file: target.key(), standalone: document.dtd.standalone, version, is_validating, parameters }
}

/// Parses the external subset `id`. `overrides` has the entities of the internal subset that take precedence.
fn parse_external(document: &DtdReader<'_>, id: &ExternalId, overrides: Subset) -> ExternalSubset {
    // The subset gets its own budget for expansion, so that the result does not depend on which document came first.
    let context = ParseContext::new(document.context.fetcher, document.context.dtds)
        .with_validation(document.context.validation().clone());
    let standalone = document.dtd.standalone;
    let dtd = Dtd {
        other: Arc::new(overrides),
        reading_external: true,
        standalone,
        has_external_parts: true,
        ..Dtd::default()
    };
    let start = Frame {
        id: FrameId::default(),
        cursor: Cursor { window: document.frame.cursor.window.clone(), at: 0 },
        external: None,
    };
    let mut reader = new_reader(dtd, start, document.version, &context);
    let parsed = match reader.open_external(id, id.system.as_ref()) {
        Ok(Some(frame)) => {
            reader.frame = frame;
            reader.external_subset()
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
