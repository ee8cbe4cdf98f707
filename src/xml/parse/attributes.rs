//! Parses the attributes inside one complete start tag, and applies the DTD's attribute lists to them.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory. A tag's *spill* holds text that is
//! not written in the window as it is (see `xml/event/raw.rs`). A number in brackets is a production of XML 1.0.

use std::sync::Arc;

use foldhash::HashSet;

use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, Window};
use crate::xml::chars::{self, skip_space};
use crate::xml::context::ParseContext;
use crate::xml::dtd::entity::{collapse_spaces, has_extra_spaces, less_than_in_value};
use crate::xml::dtd::{AttributeType, ElementTypes};
use crate::xml::event::StartTag;
use crate::xml::event::raw::{ByteRange, RawAttribute, RawName, Storage};
use crate::xml::event::scope::NamespaceScope;
use crate::xml::markup::{expected, syntax_error};
use crate::xml::simd;

/// Up to this many attributes are searched one by one, and more are hashed. Always hashing takes 1.17 times the
/// instructions on tags with two prefixed attributes. Never hashing would be quadratic.
pub const FEW_ATTRIBUTES: usize = 8;

/// Parses the QName at `start`. None if no name starts there.
#[inline(always)]
pub fn qualified_name(window: &Arc<Window>, start: usize) -> Result<Option<RawName>, BoxedDiagnostic> {
    let text = window.text.as_str();
    let first_end = chars::ncname_end(text, start);
    if text.as_bytes().get(first_end) != Some(&b':') {
        return Ok(if first_end > start { Some(RawName::new(start..first_end, start)) } else { None });
    }
    let end = chars::ncname_end(text, first_end + 1);
    // An element's name that reaches the end of the window is parsed again with the next block.
    if end < text.len() && (first_end == start || end == first_end + 1 || text.as_bytes()[end] == b':') {
        let span = window.span(start..chars::nmtoken_end(text, start));
        let message = format!("{} is not a name, or a prefix and a name joined by one colon", quote(span.text()));
        return Err(Diagnostic::new(Code::BadNamespace, span, message));
    }
    Ok(Some(RawName::new(start..end, first_end + 1)))
}

/// The attributes of the current start tag. The buffers are reused from tag to tag.
#[derive(Debug, Default)]
pub struct AttributeBuffer {
    pub list: Vec<RawAttribute>,
    /// The names and values that are not in the window; see `Storage`.
    pub spill: String,
}

impl AttributeBuffer {
    /// The start tag with this `name` and these attributes.
    #[inline]
    pub fn tag<'t>(&'t self, window: &'t Arc<Window>, name: RawName) -> StartTag<'t> {
        StartTag { window, name, attributes: &self.list, spill: &self.spill }
    }

    /// The buffer that the offsets of an attribute's name point into.
    #[inline]
    pub fn name_buffer<'t>(&'t self, window: &'t Window, raw: &RawAttribute) -> &'t str {
        if raw.storage == Storage::Spilled { &self.spill } else { &window.text }
    }

    /// Replaces the attributes with those between the offset `at` and the tag's `>` at `close`.
    ///
    /// `normalize` appends the normalised form of a value that has references or line breaks.
    #[inline(always)]
    pub fn parse(
        &mut self,
        window: &Arc<Window>,
        mut at: usize,
        close: usize,
        mut normalize: impl FnMut(SpanRef<'_>, &mut String) -> Result<(), BoxedDiagnostic>,
    ) -> Result<(), BoxedDiagnostic> {
        self.list.clear();
        self.spill.clear();
        let bytes = window.text.as_bytes();
        while at < close {
            let start = skip_space(bytes, at);
            if start == close || (start + 1 == close && bytes[start] == b'/') {
                break;
            }
            let name = match qualified_name(window, start)? {
                Some(name) if start > at => name,
                Some(_) => return Err(expected(window, start, "a space between attributes")),
                None => return Err(expected(window, start, "an attribute or the end of the tag")),
            };
            let equals = skip_space(bytes, name.end as usize);
            if bytes.get(equals) != Some(&b'=') {
                return Err(missing_value(window.span(name.range())));
            }
            let open = skip_space(bytes, equals + 1);
            let Some(&quote @ (b'"' | b'\'')) = bytes.get(open) else {
                return Err(expected(window, open, "a quote to start the attribute's value"));
            };
            let mut end = simd::plain_value_end(bytes, open + 1, quote);
            let mut value = ByteRange::new(open + 1..end);
            let mut storage = Storage::Window;
            if bytes.get(end) != Some(&quote) {
                let spill_start = self.spill.len();
                end = self.spill_normalized(window, open + 1, quote, &mut normalize)?;
                value = ByteRange::new(spill_start..self.spill.len());
                storage = Storage::ValueSpilled { written: ByteRange::new(open + 1..end) };
            }
            self.list.push(RawAttribute { name, value, storage });
            at = end + 1;
        }
        Ok(())
    }

    /// Appends the normalised form of the [10] AttValue that starts at `start` to the spill.
    /// Returns the offset of the closing quote.
    #[inline(never)]
    fn spill_normalized(
        &mut self,
        window: &Arc<Window>,
        start: usize,
        quote: u8,
        normalize: &mut impl FnMut(SpanRef<'_>, &mut String) -> Result<(), BoxedDiagnostic>,
    ) -> Result<usize, BoxedDiagnostic> {
        let bytes = window.text.as_bytes();
        let end = memchr::memchr2(quote, b'<', &bytes[start..]).map_or(bytes.len(), |length| start + length);
        if bytes.get(end) != Some(&quote) {
            let error = less_than_in_value(window.character(end));
            return Err(error.related(window.character(start - 1), "the value starts here"));
        }
        normalize(window.span(start..end), &mut self.spill)?;
        Ok(end)
    }

    /// Normalises values by their declared types, and adds the defaults (XML 1.0, 3.3.3 and 3.3.2).
    #[inline]
    pub fn apply_dtd(
        &mut self,
        window: &Arc<Window>,
        element: RawName,
        types: ElementTypes<'_>,
        scope: &NamespaceScope,
        context: &ParseContext<'_>,
    ) -> Result<(), BoxedDiagnostic> {
        for index in 0..self.list.len() {
            let raw = &self.list[index];
            let buffer = if raw.storage == Storage::Window { &window.text } else { &self.spill };
            if has_extra_spaces(&buffer[raw.value.range()]) {
                self.collapse_if_tokenized(window, element, index, types);
            }
        }
        self.add_defaults(window, element, types, scope, context)
    }

    /// Removes each attribute that a default has added, if `is_unwanted` holds for its name.
    pub fn remove_defaults_if(&mut self, is_unwanted: impl Fn(&str) -> bool) {
        self.list.retain(|raw| raw.storage != Storage::Spilled || !is_unwanted(&self.spill[raw.name.range()]));
    }

    /// Collapses the spaces in the value at `index`, unless its declared type is CDATA.
    #[cold]
    fn collapse_if_tokenized(&mut self, window: &Arc<Window>, element: RawName, index: usize, types: ElementTypes<'_>) {
        let raw = self.list[index];
        let attribute = self.tag(window, element).resolve(&raw);
        if types.attribute_type(attribute.name.qualified).is_some_and(AttributeType::is_tokenized) {
            let storage = Storage::ValueSpilled { written: ByteRange::new(attribute.value.span.range()) };
            let collapsed = collapse_spaces(attribute.value.content);
            let start = self.spill.len();
            self.spill.push_str(&collapsed);
            self.list[index] = RawAttribute { value: ByteRange::new(start..self.spill.len()), storage, ..raw };
        }
    }

    /// Adds each attribute that has a default and is not written in the tag.
    #[inline]
    fn add_defaults(
        &mut self,
        window: &Arc<Window>,
        element: RawName,
        types: ElementTypes<'_>,
        scope: &NamespaceScope,
        context: &ParseContext<'_>,
    ) -> Result<(), BoxedDiagnostic> {
        let written = self.list.len();
        let name_of = |raw: &RawAttribute| &window.text.as_bytes()[raw.name.range()];
        let mut hashed_names = None::<HashSet<&[u8]>>;
        if written > FEW_ATTRIBUTES {
            hashed_names = Some(self.list.iter().map(name_of).collect());
        }
        let mut added_bytes = 0;
        for (element_type, is_external) in [(types.internal, false), (types.external, true)] {
            let Some(element_type) = element_type else { continue };
            for default in &element_type.defaults {
                let name = default.name.as_bytes();
                let is_written = match &hashed_names {
                    Some(names) => names.contains(name),
                    None => self.list[..written].iter().any(|raw| name_of(raw) == name),
                };
                if is_written || (is_external && types.is_internal(&default.name)) {
                    continue;
                }
                added_bytes += name.len() + default.value.len();
                // DTDs such as MathML's give every element the same namespace declarations, which then change nothing.
                let binding = default.declared_prefix().and_then(|prefix| scope.lookup(prefix));
                if binding.is_none_or(|binding| **scope.uri(binding) != *default.value) {
                    self.list.push(RawAttribute::spilled(&default.name, &default.value, &mut self.spill));
                }
            }
        }
        if added_bytes > 0 {
            context.charge_expansion(added_bytes as u64, window.span(element.range()))?;
        }
        Ok(())
    }
}

#[cold]
fn missing_value(name: SpanRef<'_>) -> BoxedDiagnostic {
    syntax_error(name, format!("attribute {} has no value", quote(name.text()))).help("write it as name=\"value\"")
}
