//! The small pieces of markup that documents and DTDs share.
//!
//! quick-xml's incremental parsers find where a piece ends. What it holds is checked here.

use std::ops::Range;
use std::sync::Arc;

use quick_xml::parser::{CommentParser, Parser, PiParser};

use super::chars::{self, Version, is_space, skip_space};
use crate::diagnostic::wording::{found, quote};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, SpanRef, Window};

/// `None` means that the text ends before the markup does.
pub(super) type Scanned<T> = Result<Option<T>, BoxedDiagnostic>;

pub(super) fn syntax_error(span: SpanRef<'_>, message: impl Into<String>) -> BoxedDiagnostic {
    Diagnostic::new(Code::XmlSyntax, span, message)
}

pub(super) fn expected(window: &Arc<Window>, at: usize, what: &str) -> BoxedDiagnostic {
    syntax_error(window.character(at), format!("expected {what}, found {}", found(&window.text[at..])))
}

pub(super) fn illegal_character(code: u32, location: impl Into<Location>) -> BoxedDiagnostic {
    Diagnostic::new(Code::IllegalCharacter, location, format!("character U+{code:04X} is not allowed in XML"))
}

/// [81] EncName
pub(super) fn is_encoding_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'_' | b'-'))
}

/// [15] Comment. Returns the offset after it.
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

pub(super) struct Instruction<'a> {
    pub target: SpanRef<'a>,
    pub data: SpanRef<'a>,
    pub end: usize,
}

/// The offset of the `?>` that closes the `<?` at `at`.
fn instruction_close(window: &Window, at: usize) -> Option<usize> {
    PiParser::default().feed(&window.text.as_bytes()[at + 2..]).map(|length| at + length + 1)
}

/// [16] PI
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

/// The ranges of the names and values in ` a="1" b='2'`, or the offset where that form breaks.
pub fn pseudo_attributes(
    text: &str,
    mut at: usize,
) -> impl Iterator<Item = Result<(Range<usize>, Range<usize>), usize>> {
    let bytes = text.as_bytes();
    let mut first = true;
    std::iter::from_fn(move || {
        let start = skip_space(bytes, at);
        if start >= bytes.len() {
            return None;
        }
        let spaced = std::mem::take(&mut first) || start > at;
        at = bytes.len();
        let name_end = chars::nmtoken_end(text, start);
        if !spaced || name_end == start {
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

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DeclarationKind {
    Document,
    /// An external entity or DTD, in a document of this version.
    Entity(Version),
}

#[derive(Clone, Copy, Default)]
pub(super) struct XmlDeclaration {
    pub version: Version,
    pub standalone: bool,
    pub end: usize,
}

/// [23] XMLDecl or [77] TextDecl, which may be absent, at the start of a file.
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
        let (name, value) = (window.span(name), window.span(value));
        if !order.any(|allowed| *allowed == name.text()) {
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

pub(super) enum Referent<'a> {
    Character(char),
    Entity(&'a str),
}

/// [67] Reference, at the `&`. Returns the offset after it too.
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

pub(super) fn stray_ampersand(span: SpanRef<'_>) -> BoxedDiagnostic {
    syntax_error(span, "\"&\" must start a reference, which ends with \";\"").help("write &amp; for an ampersand")
}

/// 4.6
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
