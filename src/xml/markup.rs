//! Parses the small pieces of markup that documents and DTDs share: comments, processing instructions, XML declarations
//! and references.
//!
//! quick-xml's incremental parsers find where a piece ends, and its content is checked here. `at` is the offset in the
//! window where a piece starts. A number in brackets is a production of XML 1.0.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

use std::ops::Range;
use std::sync::Arc;

use quick_xml::parser::{CommentParser, Parser, PiParser};

use super::chars::{self, Version, is_space, skip_space};
use crate::diagnostic::wording::{found, quote};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, SpanRef, Window};

/// The result of parsing a piece of markup. `Ok(None)` means that the window ends before the markup does.
pub(super) type Scanned<T> = Result<Option<T>, BoxedDiagnostic>;

pub(super) fn syntax_error(span: SpanRef<'_>, message: impl Into<String>) -> BoxedDiagnostic {
    Diagnostic::new(Code::XmlSyntax, span, message)
}

/// The error for finding something other than `what` at the offset `at`.
pub(super) fn expected(window: &Arc<Window>, at: usize, what: &str) -> BoxedDiagnostic {
    syntax_error(window.character(at), format!("expected {what}, found {}", found(&window.text[at..])))
}

/// The error for the code point `code`, which XML does not allow.
pub(super) fn illegal_character(code: u32, location: impl Into<Location>) -> BoxedDiagnostic {
    Diagnostic::new(Code::IllegalCharacter, location, format!("character U+{code:04X} is not allowed in XML"))
}

/// Whether `name` matches [81] EncName.
pub(super) fn is_encoding_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'_' | b'-'))
}

/// Parses [15] Comment, and returns the offset after it.
pub(super) fn comment(window: &Arc<Window>, at: usize) -> Scanned<usize> {
    let start = at + "<!--".len();
    let bytes = window.text.as_bytes();
    let Some(length) = CommentParser::default().feed(&bytes[start..]) else { return Ok(None) };
    // The first dash of the closing "-->" is searched too, since a comment may not end in a dash.
    let inside = &bytes[start..start + length - 2];
    match memchr::memchr_iter(b'-', inside).find(|&dash| inside.get(dash + 1) == Some(&b'-')) {
        Some(dash) => {
            Err(syntax_error(window.span(start + dash..start + dash + 2), "\"--\" is not allowed inside a comment"))
        }
        None => Ok(Some(start + length)),
    }
}

/// A processing instruction.
pub(super) struct Instruction<'a> {
    pub target: SpanRef<'a>,
    pub data: SpanRef<'a>,
    /// The offset after the closing `?>`.
    pub end: usize,
}

/// The offset of the `?>` that closes the `<?` at `at`.
fn instruction_close(window: &Window, at: usize) -> Option<usize> {
    PiParser::default().feed(&window.text.as_bytes()[at + 2..]).map(|length| at + length + 1)
}

/// Parses [16] PI.
pub(super) fn instruction(window: &Arc<Window>, at: usize) -> Scanned<Instruction<'_>> {
    let Some(close) = instruction_close(window, at) else { return Ok(None) };
    let text = &window.text[..close];
    let target = window.span(at + 2..chars::ncname_end(text, at + 2));
    let target_end = target.end as usize;
    if target.text().is_empty() {
        return Err(expected(window, target_end, "the name of a processing instruction"));
    }
    if target.text() == "xml" {
        return Err(syntax_error(
            window.span(at..target_end),
            "the XML declaration must be at the very start of the file",
        )
        .help("remove everything before \"<?xml\", blank lines and spaces too"));
    }
    if target.text().eq_ignore_ascii_case("xml") {
        return Err(syntax_error(target, format!("the name {} is reserved", quote(target.text())))
            .help("an XML declaration is written in lower case"));
    }
    let data = skip_space(text.as_bytes(), target_end);
    if data == target_end && data != close {
        return Err(expected(window, data, "a space or \"?>\" after the name of a processing instruction"));
    }
    Ok(Some(Instruction { target, data: window.span(data..close), end: close + 2 }))
}

/// Splits text such as ` a="1" b='2'`, from the offset `at` on, into the ranges of each name and its value.
///
/// If the text does not have that form, the last item is an `Err` with the offset of the mistake.
pub fn pseudo_attributes(
    text: &str,
    mut at: usize,
) -> impl Iterator<Item = Result<(Range<usize>, Range<usize>), usize>> {
    let bytes = text.as_bytes();
    let mut is_first = true;
    std::iter::from_fn(move || {
        let start = skip_space(bytes, at);
        if start >= bytes.len() {
            return None;
        }
        let is_separated = is_first || start > at;
        is_first = false;
        // This ends the iteration after an error.
        at = bytes.len();
        let name_end = chars::nmtoken_end(text, start);
        if !is_separated || name_end == start {
            return Some(Err(start));
        }
        let equals = skip_space(bytes, name_end);
        let open = skip_space(bytes, equals + 1);
        let (Some(b'='), Some(&quote @ (b'"' | b'\''))) = (bytes.get(equals), bytes.get(open)) else {
            return Some(Err(equals));
        };
        let Some(length) = memchr::memchr(quote, &bytes[open + 1..]) else { return Some(Err(open)) };
        at = open + length + 2;
        Some(Ok((start..name_end, open + 1..at - 1)))
    })
}

/// Which form of `<?xml …?>` a file may start with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DeclarationKind {
    /// The XML declaration of a document.
    Document,
    /// The text declaration of an external entity or DTD, in a document of this version.
    Entity(Version),
}

/// What an XML declaration or a text declaration says. The encoding is left out, since the decoder has handled it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct XmlDeclaration {
    pub version: Version,
    pub standalone: bool,
    /// The offset after the declaration, or zero if the file has none.
    pub end: usize,
}

/// Parses [23] XMLDecl or [77] TextDecl at the start of a file. If there is none, the result has the defaults.
pub(super) fn xml_declaration(window: &Arc<Window>, kind: DeclarationKind) -> Scanned<XmlDeclaration> {
    let mut declaration = XmlDeclaration::default();
    if !window.text.starts_with("<?xml")
        || !window.text.as_bytes().get(5).is_some_and(|&byte| is_space(byte) || byte == b'?')
    {
        return Ok(Some(declaration));
    }
    let Some(close) = instruction_close(window, 0) else { return Ok(None) };
    let (mut order, required) = match kind {
        DeclarationKind::Document => (["version", "encoding", "standalone"].iter(), "version"),
        DeclarationKind::Entity(_) => (["version", "encoding"].iter(), "encoding"),
    };
    let mut has_required = false;
    for attribute in pseudo_attributes(&window.text[..close], 5) {
        let (name, value) =
            attribute.map_err(|at| expected(window, at, "name=\"value\" or \"?>\" in the XML declaration"))?;
        let name = window.span(name);
        let value = window.span(value);
        // This consumes `order` up to the name, so that only later names are allowed next.
        let is_in_order = order.any(|allowed| *allowed == name.text());
        if !is_in_order {
            return Err(syntax_error(
                name,
                format!("{} is not allowed at this point of the XML declaration", quote(name.text())),
            )
            .help("the order is version, encoding and, in a document only, standalone"));
        }
        has_required |= name.text() == required;
        let legal = match (name.text(), value.text()) {
            ("version", "1.1") => {
                declaration.version = Version::Xml11;
                kind != DeclarationKind::Entity(Version::Xml10)
            }
            ("version", version) => version
                .strip_prefix("1.")
                .is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|byte| byte.is_ascii_digit())),
            ("encoding", encoding) => is_encoding_name(encoding),
            (_, standalone) => {
                declaration.standalone = standalone == "yes";
                matches!(standalone, "yes" | "no")
            }
        };
        if !legal {
            return Err(syntax_error(
                value,
                format!("{} is not a legal value of {} here", quote(value.text()), quote(name.text())),
            ));
        }
    }
    if !has_required {
        return Err(syntax_error(window.span(0..close + 2), format!("this XML declaration must give the {required}")));
    }
    Ok(Some(XmlDeclaration { end: close + 2, ..declaration }))
}

/// What a reference refers to.
pub(super) enum Referent<'a> {
    Character(char),
    /// The general entity with this name.
    Entity(&'a str),
}

/// Parses the [67] Reference whose `&` is at `at`. Also returns the offset after it.
pub(super) fn reference(window: &Arc<Window>, at: usize, version: Version) -> Scanned<(Referent<'_>, usize)> {
    let text = window.text.as_str();
    let numeric = text.as_bytes().get(at + 1) == Some(&b'#');
    let end = if numeric { chars::nmtoken_end(text, at + 2) } else { chars::ncname_end(text, at + 1) };
    match text.as_bytes().get(end) {
        None => return Ok(None),
        Some(b';') if end > at + 1 => {}
        Some(_) => return Err(stray_ampersand(window.span(at..end))),
    }
    if !numeric {
        return Ok(Some((Referent::Entity(&text[at + 1..end]), end + 1)));
    }
    let span = window.span(at..end + 1);
    let (digits, radix) = text[at + 2..end].strip_prefix('x').map_or((&text[at + 2..end], 10), |hex| (hex, 16));
    let Ok(code) = u32::from_str_radix(digits, radix) else {
        return Err(syntax_error(span, format!("{} is not a character reference", quote(span.text())))
            .help("write a decimal number as in &#160; or a hexadecimal one as in &#xA0;"));
    };
    let c = char::from_u32(code).filter(|&c| version.has_char(c)).ok_or_else(|| illegal_character(code, span))?;
    Ok(Some((Referent::Character(c), end + 1)))
}

/// The error for an `&` that starts no reference.
pub(super) fn stray_ampersand(span: SpanRef<'_>) -> BoxedDiagnostic {
    syntax_error(span, "\"&\" must start a reference, which ends with \";\"").help("write &amp; for an ampersand")
}

/// The text of one of the five entities that need no declaration (section 4.6).
#[inline]
pub(super) fn predefined_entity(name: &str) -> Option<&'static str> {
    Some(match name {
        "lt" => "<",
        "gt" => ">",
        "amp" => "&",
        "apos" => "'",
        "quot" => "\"",
        _ => return None,
    })
}

/// The error for markup that starts at `at` and is still open where its file or entity ends.
pub(super) fn unclosed(window: &Arc<Window>, at: usize) -> BoxedDiagnostic {
    let kinds = [
        ("<!--", "comment", "-->"),
        ("<![CDATA[", "CDATA section", "]]>"),
        ("<!DOCTYPE", "document type declaration", ">"),
        ("<?", "processing instruction", "?>"),
        ("<", "tag", ">"),
    ];
    match kinds.into_iter().find(|(opening, ..)| window.text[at..].starts_with(opening)) {
        Some((opening, kind, closing)) => {
            syntax_error(window.span(at..at + opening.len()), format!("this {kind} is never closed with \"{closing}\""))
        }
        None => stray_ampersand(window.character(at)),
    }
}
