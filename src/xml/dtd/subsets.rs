//! [28] doctypedecl: the internal subset, then the external one, which documents share.

use std::sync::Arc;

use foldhash::HashSet;
use url::Url;

use super::cursor::Cursor;
use super::entity::Expansions;
use super::reader::{Frame, Reader};
use super::{Dtd, ExternalId, Replacement, Subset};
use crate::diagnostic::{BoxedDiagnostic, Source, Window};
use crate::resource::{AllowedTarget, FileKey, Memo, OpenError};
use crate::xml::ParseContext;
use crate::xml::chars::Version;
use crate::xml::markup::Declaration;

/// Documents that each override a DTD in their own way must not keep a copy each.
const MOST_CACHED: usize = 64;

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
struct External {
    subset: Result<Arc<Subset>, BoxedDiagnostic>,
    skipped: Option<OpenError>,
    warnings: Vec<BoxedDiagnostic>,
    consulted: HashSet<String>,
    /// The document that it was parsed for, if some of its places lie in that document.
    owner: Option<Arc<Source>>,
}

/// The external subsets that this run has parsed.
#[derive(Default)]
pub struct DtdCache(Memo<CacheKey, External>);

/// Whether `text` holds all of the document type declaration that it starts with.
pub fn is_whole(text: &str) -> bool {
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
    declaration: Declaration,
    reading: &ParseContext<'_>,
) -> Result<(Dtd, usize), BoxedDiagnostic> {
    let dtd = Dtd { standalone: declaration.standalone, ..Dtd::default() };
    let cursor = Cursor { window: window.clone(), at: at + "<!DOCTYPE".len() };
    let mut reader = reader(dtd, Frame { cursor, external: None }, declaration.version, reading);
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
    if let Some(id) = id.filter(|_| reader.takes_declarations()) {
        add_external_subset(&mut reader, &id)?;
    }
    Ok((reader.dtd, reader.frame.cursor.at))
}

fn reader<'a>(dtd: Dtd, frame: Frame, version: Version, reading: &'a ParseContext<'a>) -> Reader<'a> {
    Reader {
        dtd,
        reading,
        version,
        frame,
        outer: Vec::new(),
        floor: 0,
        expansions: Expansions::default(),
        consulted: HashSet::default(),
        has_gap: false,
    }
}

fn add_external_subset(document: &mut Reader<'_>, id: &ExternalId) -> Result<(), BoxedDiagnostic> {
    let reading = document.reading;
    let Some(DtdCache(cache)) = reading.dtds else { return Ok(()) };
    let permit = match id.resolve(reading) {
        Ok(permit) => permit,
        Err(error) => return document.skip(error, id),
    };
    // Tried here, so that the warning about a missing file points into this document.
    if let Err(error) = reading.fetcher.open(&permit, None) {
        return document.skip(error, id);
    }
    let internal = &document.dtd.own;
    let parse = |general| {
        let overrides = Subset { general, parameter: internal.parameter.clone(), ..Subset::default() };
        parse_external(document, id, overrides)
    };
    let key = cache_key(document, &permit);
    let shared = || parse(Default::default());
    let mut external =
        if cache.has_room_for(&key, MOST_CACHED) { cache.get_or_load(key, reading.fetcher, shared) } else { shared() };
    let is_anothers =
        external.owner.as_ref().is_some_and(|owner| !Arc::ptr_eq(owner, document.frame.cursor.window.source()));
    // An attribute default that uses an entity of the internal subset makes the result private.
    if is_anothers || external.consulted.iter().any(|name| internal.general.contains_key(name)) {
        external = parse(internal.general.clone());
    }
    external.warnings.into_iter().for_each(|warning| reading.warn(warning));
    document.dtd.other = external.subset?;
    document.dtd.skipped = document.dtd.skipped.take().or(external.skipped);
    Ok(())
}

fn cache_key(document: &Reader<'_>, permit: &AllowedTarget) -> CacheKey {
    let key = |replacement: &Replacement| match replacement {
        Replacement::Internal(window) => ParameterKey::Text(window.text.to_string()),
        Replacement::External(id) => ParameterKey::File(
            id.resolve(document.reading).map(|permit| permit.url().clone()).map_err(|error| error.to_string()),
        ),
        Replacement::Unparsed => ParameterKey::Text(String::new()),
    };
    let mut parameters: Vec<_> =
        document.dtd.own.parameter.iter().map(|(name, entity)| (name.clone(), key(&entity.replacement))).collect();
    parameters.sort();
    CacheKey { file: permit.key(), standalone: document.dtd.standalone, version: document.version, parameters }
}

fn parse_external(document: &Reader<'_>, id: &ExternalId, overrides: Subset) -> External {
    // A budget of its own, so that the result does not depend on which document came first.
    let reading = ParseContext::new(document.reading.fetcher, document.reading.dtds);
    let standalone = document.dtd.standalone;
    let dtd = Dtd {
        other: Arc::new(overrides),
        reading_external: true,
        standalone,
        has_external_parts: true,
        ..Dtd::default()
    };
    let start = Frame { cursor: Cursor { window: document.frame.cursor.window.clone(), at: 0 }, external: None };
    let mut reader = reader(dtd, start, document.version, &reading);
    let parsed = reader.open_external(id, id.system.as_ref()).and_then(|frame| {
        let Some(frame) = frame else { return Ok(()) };
        reader.frame = frame;
        reader.declarations()
    });
    let Reader { dtd, consulted, .. } = reader;
    let mut warnings = reading.take_warnings();
    for warning in &mut warnings {
        warning.dedup_key.get_or_insert_with(|| warning.location.to_string());
    }
    let own = document.frame.cursor.window.source();
    let faults = warnings.iter().chain(parsed.as_ref().err()).map(|fault| &fault.location.source);
    let mut sources = faults.chain(dtd.own.general.values().filter_map(|entity| entity.replacement.source()));
    let owner = sources.any(|source| Arc::ptr_eq(source, own)).then(|| own.clone());
    External { subset: parsed.map(|()| Arc::new(dtd.own)), skipped: dtd.skipped, warnings, consulted, owner }
}
