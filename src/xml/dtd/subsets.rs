//! [28] doctypedecl: the internal subset, then the external one, which documents share.

use std::sync::Arc;

use foldhash::HashSet;
use url::Url;

use super::cursor::Cursor;
use super::entity::EntityStack;
use super::reader::{DtdReader, Frame};
use super::{Dtd, ExternalId, Replacement, Subset};
use crate::diagnostic::{BoxedDiagnostic, Source, Window};
use crate::resource::{AllowedTarget, FileKey, Memo, OpenError};
use crate::xml::ParseContext;
use crate::xml::chars::Version;
use crate::xml::markup::XmlDeclaration;

/// Documents that each override a DTD in their own way must not keep a copy each.
const MAX_CACHED_SUBSETS: usize = 64;

/// Everything that an external subset's meaning depends on, but for general entities.
#[derive(Hash, PartialEq, Eq)]
struct CacheKey {
    file: FileKey,
    standalone: bool,
    version: Version,
    /// The internal subset's parameter entities, which override the external one's.
    parameters: Vec<(String, ParameterKey)>,
}

#[derive(Hash, PartialEq, Eq, PartialOrd, Ord)]
enum ParameterKey {
    Text(String),
    File(Result<Url, String>),
}

#[derive(Clone)]
struct ExternalSubset {
    subset: Result<Arc<Subset>, BoxedDiagnostic>,
    skipped: Option<OpenError>,
    warnings: Vec<BoxedDiagnostic>,
    used_entities: HashSet<String>,
    /// The document that it was parsed for, if some of its places lie in that document.
    owner: Option<Arc<Source>>,
}

/// The external subsets that this run has parsed.
#[derive(Default)]
pub struct DtdCache(Memo<CacheKey, ExternalSubset>);

/// Whether `text` holds all of the document type declaration that it starts with.
pub fn is_complete_doctype(text: &str) -> bool {
    let (mut rest, mut in_subset) = (&text[1..], false);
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

/// Reads the declaration that starts at `at`. Returns the offset after it too.
pub fn read(
    window: &Arc<Window>,
    at: usize,
    declaration: XmlDeclaration,
    context: &ParseContext<'_>,
) -> Result<(Dtd, usize), BoxedDiagnostic> {
    let dtd = Dtd { standalone: declaration.standalone, ..Dtd::default() };
    let cursor = Cursor { window: window.clone(), at: at + "<!DOCTYPE".len() };
    let mut reader = reader(dtd, Frame { cursor, external: None }, declaration.version, context);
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
    if let Some(id) = id.filter(|_| reader.applies_declarations()) {
        add_external_subset(&mut reader, &id)?;
    }
    Ok((reader.dtd, reader.frame.cursor.at))
}

fn reader<'a>(dtd: Dtd, frame: Frame, version: Version, context: &'a ParseContext<'a>) -> DtdReader<'a> {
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

fn add_external_subset(document: &mut DtdReader<'_>, id: &ExternalId) -> Result<(), BoxedDiagnostic> {
    let context = document.context;
    let Some(DtdCache(cache)) = context.dtds else { return Ok(()) };
    let target = match id.resolve(context) {
        Ok(target) => target,
        Err(error) => return document.skip(error, id),
    };
    // Tried here, so that the warning about a missing file points into this document.
    if let Err(error) = context.fetcher.open(&target, None) {
        return document.skip(error, id);
    }
    let internal = &document.dtd.current;
    let parse = |general| {
        let overrides = Subset { general, parameter: internal.parameter.clone(), ..Subset::default() };
        parse_external(document, id, overrides)
    };
    let key = cache_key(document, &target);
    let shared = || parse(Default::default());
    let mut external = if cache.has_room_for(&key, MAX_CACHED_SUBSETS) {
        cache.get_or_load(key, context.fetcher, shared)
    } else {
        shared()
    };
    let is_anothers =
        external.owner.as_ref().is_some_and(|owner| !Arc::ptr_eq(owner, document.frame.cursor.window.source()));
    // An attribute default that uses an entity of the internal subset makes the result private.
    if is_anothers || external.used_entities.iter().any(|name| internal.general.contains_key(name)) {
        external = parse(internal.general.clone());
    }
    external.warnings.into_iter().for_each(|warning| context.warn(warning));
    document.dtd.other = external.subset?;
    document.dtd.skipped = document.dtd.skipped.take().or(external.skipped);
    Ok(())
}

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

fn parse_external(document: &DtdReader<'_>, id: &ExternalId, overrides: Subset) -> ExternalSubset {
    // A budget of its own, so that the result does not depend on which document came first.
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
    let mut reader = reader(dtd, start, document.version, &context);
    let parsed = reader.open_external(id, id.system.as_ref()).and_then(|frame| {
        let Some(frame) = frame else { return Ok(()) };
        reader.frame = frame;
        reader.declarations()
    });
    let DtdReader { dtd, used_entities, .. } = reader;
    let mut warnings = context.take_warnings();
    for warning in &mut warnings {
        warning.dedup_key.get_or_insert_with(|| warning.location.to_string());
    }
    let current = document.frame.cursor.window.source();
    let errors = warnings.iter().chain(parsed.as_ref().err()).map(|error| &error.location.source);
    let mut sources = errors.chain(dtd.current.general.values().filter_map(|entity| entity.replacement.source()));
    let owner = sources.any(|source| Arc::ptr_eq(source, current)).then(|| current.clone());
    ExternalSubset {
        subset: parsed.map(|()| Arc::new(dtd.current)),
        skipped: dtd.skipped,
        warnings,
        used_entities,
        owner,
    }
}
