//! [40] STag and [44] EmptyElemTag, with defaults from the DTD.

use std::sync::Arc;

use foldhash::HashSet;
use quick_xml::parser::{ElementParser, Parser as _};

use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Window};
use crate::limits;
use crate::xml::chars::{self, skip_space};
use crate::xml::dtd::AttributeList;
use crate::xml::entity::{Normalizer, collapse_spaces, less_than_in_value};
use crate::xml::event::{RawAttribute, RawName, Storage};
use crate::xml::markup::{Scanned, expected, syntax_error};
use crate::xml::parse::Parser;
use crate::xml::parse::namespaces::{FEW_ATTRIBUTES, bad_namespace, undeclared_prefix};
use crate::xml::{Sink, SinkResult, StartTag, simd};

/// QName. `None` if no name starts at `start`.
#[inline(always)]
fn qualified_name(window: &Arc<Window>, start: usize) -> Result<Option<RawName>, BoxedDiagnostic> {
    let text = window.text.as_str();
    let first_end = chars::ncname_end(text, start);
    if text.as_bytes().get(first_end) != Some(&b':') {
        return Ok((first_end > start).then(|| RawName::new(start..first_end, start)));
    }
    let end = chars::ncname_end(text, first_end + 1);
    // A name that the window cuts off at its colon is read again later.
    if end < text.len() && (first_end == start || end == first_end + 1 || text.as_bytes()[end] == b':') {
        let place = window.span(start..chars::nmtoken_end(text, start));
        return Err(bad_namespace(
            place,
            format!("{} is not a name, or a prefix and a name joined by one colon", quote(place.text())),
        ));
    }
    Ok(Some(RawName::new(start..end, first_end + 1)))
}

/// Whether the window ends inside the tag that goes on at `at`, which is outside its values.
#[cold]
fn is_cut_off(bytes: &[u8], at: usize) -> bool {
    // A tag never holds "<". Stopping there keeps a lost quote from swallowing the whole file.
    memchr::memchr(b'<', &bytes[at..]).is_none() && ElementParser::default().feed(&bytes[at..]).is_none()
}

impl<S: Sink + ?Sized> Parser<'_, S> {
    #[inline]
    pub(in crate::xml) fn start_tag(&mut self, window: &Arc<Window>, at: usize) -> SinkResult<Option<usize>> {
        let bytes = window.text.as_bytes();
        let Some(mut name) = qualified_name(window, at + 1)? else {
            if at + 1 == bytes.len() {
                return Ok(None);
            }
            return Err(expected(window, at + 1, "an element's name after \"<\"")
                .help("write &lt; for a less-than sign")
                .into());
        };
        self.attributes.clear();
        self.spill.clear();
        let close = match bytes.get(name.end as usize) {
            Some(b'>') => name.end as usize,
            _ => match self.written_attributes(window, name.end as usize) {
                Ok(Some(close)) => close,
                Err(fault) if !is_cut_off(bytes, name.end as usize) => return Err(fault.into()),
                _ => return Ok(None),
            },
        };
        let place = window.span(name.range());
        if self.open.len() >= self.reading.limits().element_depth {
            return Err(limits::nested_too_deep(place, "elements", self.open.len()).into());
        }
        self.open.push(place, self.scope.next_binding());
        if self.dtd.has_attribute_lists() {
            let dtd = self.dtd.clone();
            self.apply_attribute_lists(window, name, dtd.attribute_lists(place.text()))?;
        }
        if !self.attributes.is_empty() {
            self.resolve_attributes(window, name)?;
        }
        name.namespace = match name.has_prefix() {
            false => self.scope.default_binding(),
            true => {
                let prefix = name.prefix(&window.text);
                self.scope.lookup(prefix).ok_or_else(|| undeclared_prefix(prefix, place))?
            }
        };
        self.sink.start(&StartTag { window, name, attributes: &self.attributes, spill: &self.spill })?;
        if bytes[close - 1] == b'/' {
            self.close_element(place)?;
        }
        Ok(Some(close + 1))
    }

    /// Reads from the end of the element's name, and returns the offset of the tag's `>`.
    #[inline]
    fn written_attributes(&mut self, window: &Arc<Window>, mut at: usize) -> Scanned<usize> {
        let (bytes, mut is_whole) = (window.text.as_bytes(), false);
        loop {
            let start = skip_space(bytes, at);
            match bytes[start..] {
                [b'>', ..] => return Ok(Some(start)),
                [b'/', b'>', ..] => return Ok(Some(start + 1)),
                _ => {}
            }
            let name = match qualified_name(window, start)? {
                Some(name) if start > at => name,
                Some(_) => return Err(expected(window, start, "a space between attributes")),
                None => return Err(expected(window, start, "an attribute or the end of the tag")),
            };
            let equals = skip_space(bytes, name.end as usize);
            if bytes.get(equals) != Some(&b'=') {
                let place = window.span(name.range());
                return Err(syntax_error(place, format!("attribute {} has no value", quote(place.text())))
                    .help("write it as name=\"value\""));
            }
            let open = skip_space(bytes, equals + 1);
            let Some(&quote @ (b'"' | b'\'')) = bytes.get(open) else {
                return Err(expected(window, open, "a quote to start the attribute's value"));
            };
            let mut end = simd::plain_value_end(bytes, open + 1, quote);
            if bytes.get(end) == Some(&quote) {
                self.attributes.push(RawAttribute {
                    name,
                    value: (open as u32 + 1, end as u32),
                    storage: Storage::Window,
                });
            } else if !std::mem::replace(&mut is_whole, true) && is_cut_off(bytes, open) {
                // Entities must not be charged for twice.
                return Ok(None);
            } else {
                end = self.normalized_value(window, name, open + 1, quote)?;
            }
            at = end + 1;
        }
    }

    /// [10] AttValue. Returns the offset of the closing quote.
    #[inline(never)]
    fn normalized_value(
        &mut self,
        window: &Arc<Window>,
        name: RawName,
        start: usize,
        quote: u8,
    ) -> Result<usize, BoxedDiagnostic> {
        let bytes = window.text.as_bytes();
        let end = memchr::memchr2(quote, b'<', &bytes[start..]).map_or(bytes.len(), |length| start + length);
        if bytes.get(end) != Some(&quote) {
            return Err(
                less_than_in_value(window.character(end)).related(window.character(start - 1), "the value starts here")
            );
        }
        let spill_start = self.spill.len() as u32;
        Normalizer {
            dtd: &self.dtd,
            version: self.declaration.version,
            reading: self.reading,
            expansions: &mut self.expansions,
            out: &mut self.spill,
            consulted: None,
        }
        .append(window.span(start..end))?;
        self.pass_on_warnings();
        let storage = Storage::ValueSpilled { written: (start as u32, end as u32) };
        self.attributes.push(RawAttribute { name, value: (spill_start, self.spill.len() as u32), storage });
        Ok(end)
    }

    /// 3.3.2 and 3.3.3: defaults, and normalisation by declared type. The first list wins.
    fn apply_attribute_lists(
        &mut self,
        window: &Arc<Window>,
        element: RawName,
        lists: [Option<&AttributeList>; 2],
    ) -> Result<(), BoxedDiagnostic> {
        let declared = |name: &str| lists.iter().flatten().find_map(|list| list.get(name));
        let written = self.attributes.len();
        for index in 0..written {
            let raw = self.attributes[index];
            let attribute = self.tag(window, element).read(&raw);
            if attribute.value.content.contains(' ')
                && declared(attribute.name.qualified).is_some_and(|declared| declared.tokenized)
            {
                let storage = Storage::ValueSpilled { written: (attribute.value.span.start, attribute.value.span.end) };
                let collapsed = collapse_spaces(attribute.value.content);
                let start = self.spill.len() as u32;
                self.spill.push_str(&collapsed);
                self.attributes[index] = RawAttribute { value: (start, self.spill.len() as u32), storage, ..raw };
            }
        }
        let name_at = |attributes: &[RawAttribute], index: usize| &window.text[attributes[index].name.range()];
        let hashed: Option<HashSet<_>> =
            (written > FEW_ATTRIBUTES).then(|| (0..written).map(|index| name_at(&self.attributes, index)).collect());
        for (layer, list) in lists.iter().enumerate() {
            for (name, value) in list.iter().flat_map(|list| &list.defaults) {
                let is_written = match &hashed {
                    Some(names) => names.contains(name.as_str()),
                    None => (0..written).any(|index| name_at(&self.attributes, index) == name),
                };
                if !is_written && !lists[..layer].iter().flatten().any(|earlier| earlier.get(name).is_some()) {
                    self.reading.expand((name.len() + value.len()) as u64, window.span(element.range()))?;
                    self.attributes.push(RawAttribute::spilled(name, value, &mut self.spill));
                }
            }
        }
        Ok(())
    }

    #[inline]
    pub(in crate::xml) fn tag<'t>(&'t self, window: &'t Arc<Window>, name: RawName) -> StartTag<'t> {
        StartTag { window, name, attributes: &self.attributes, spill: &self.spill }
    }
}
