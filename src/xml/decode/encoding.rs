//! Detects a file's encoding and XML version from its first bytes (XML 1.0, appendix F).

use std::sync::Arc;

use encoding_rs::{UTF_16BE, UTF_16LE};

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, Source, Window, wording::quote};
use crate::resource::Charset;
use crate::xml::chars::Version;
use crate::xml::markup::{is_encoding_name, pseudo_attributes};

/// What a file is read as. Only XML may declare its own encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContentKind {
    /// An XML document.
    Document,
    /// An external entity or DTD. Its characters follow the XML version of the document that refers to it.
    Entity(Version),
    /// Text that is not XML, such as a schema in the compact syntax.
    Plain,
}

/// Returns the encoding of the file that starts with `head`, and the length of its byte order mark.
///
/// `given` is an encoding named outside the file, as by an HTTP header. It overrides the XML declaration, but not what
/// the first bytes show.
pub fn detect(
    head: &[u8],
    given: Option<&str>,
    kind: ContentKind,
    source: &Arc<Source>,
) -> Result<(Charset, usize), BoxedDiagnostic> {
    reject_other_formats(head, source)?;
    let (detected, bom_length) = match head {
        [0xEF, 0xBB, 0xBF, ..] => (Some(Charset::Utf8), 3),
        [0xFF, 0xFE, ..] => (Some(Charset::Other(UTF_16LE)), 2),
        [0xFE, 0xFF, ..] => (Some(Charset::Other(UTF_16BE)), 2),
        [1..=0xFF, 0, ..] => (Some(Charset::Other(UTF_16LE)), 0),
        [0, 1..=0xFF, ..] => (Some(Charset::Other(UTF_16BE)), 0),
        _ => (None, 0),
    };
    if let Some(label) = given {
        let named = Charset::for_label(label).ok_or_else(|| unsupported(source, label))?;
        return Ok((detected.unwrap_or(named), bom_length));
    }
    let declaration = match kind {
        ContentKind::Document | ContentKind::Entity(_) => declaration(&head[bom_length..], detected),
        ContentKind::Plain => String::new(),
    };
    let attributes = pseudo_attributes(&declaration, "<?xml".len());
    let written = attributes.map_while(Result::ok).find(|(name, _)| &declaration[name.clone()] == "encoding");
    // A name that breaks the grammar is left for the parser to report.
    let Some((_, range)) = written.filter(|(_, value)| is_encoding_name(&declaration[value.clone()])) else {
        return Ok((detected.unwrap_or(Charset::Utf8), bom_length));
    };
    let window = Window::of_file(source.clone(), declaration);
    let span = window.span(range);
    let label = span.text();
    let declared = Charset::for_label(label).ok_or_else(|| unsupported(span, label))?;
    let allows_either_byte_order =
        !label.to_ascii_uppercase().ends_with("LE") && !label.to_ascii_uppercase().ends_with("BE");
    let actual = match detected {
        Some(actual)
            if actual == declared || (actual.is_utf16() && declared.is_utf16() && allows_either_byte_order) =>
        {
            return Ok((actual, bom_length));
        }
        None if !declared.is_utf16() => return Ok((declared, bom_length)),
        Some(actual) if actual.is_utf16() => "UTF-16",
        _ => "UTF-8",
    };
    let message = format!("the file declares the encoding {}, but its first bytes are those of {actual}", quote(label));
    Err(Diagnostic::new(Code::WrongEncoding, span, message).help(format!("declare encoding=\"{actual}\"")))
}

/// The XML version that a document declares. The line ends of XML 1.1 may not occur in the declaration itself.
pub fn version(head: &[u8], charset: Charset) -> Version {
    let declaration = declaration(head, Some(charset));
    let first = pseudo_attributes(&declaration, "<?xml".len()).next();
    let is_whole = head.iter().filter(|&&byte| byte != 0).nth(declaration.len()).is_some_and(u8::is_ascii);
    match first {
        Some(Ok((_, value))) if is_whole && declaration[value.clone()] == *"1.1" => Version::Xml11,
        _ => Version::Xml10,
    }
}

/// The XML declaration without its `?>`, or an empty string. It is all ASCII in every supported encoding.
fn declaration(head: &[u8], detected: Option<Charset>) -> String {
    let is_inside = |byte: &&u8| **byte != b'>' && byte.is_ascii();
    let bytes = match detected.filter(|charset| charset.is_utf16()) {
        Some(wide) => {
            let first_low_byte = if wide == Charset::Other(UTF_16BE) { 1 } else { 0 };
            let low_bytes = head.iter().skip(first_low_byte).step_by(2);
            low_bytes.take_while(is_inside).copied().collect()
        }
        None => head[..head.iter().take_while(is_inside).count()].to_vec(),
    };
    let mut text = String::from_utf8(bytes).ok().filter(|text| text.starts_with("<?xml")).unwrap_or_default();
    text.truncate(text.trim_end_matches('?').len());
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// Reports an error if `head` starts a compressed file, or text in an encoding that is not supported.
fn reject_other_formats(head: &[u8], source: &Arc<Source>) -> Result<(), BoxedDiagnostic> {
    let (format, remedy) = match head {
        [0x1F, 0x8B, ..] => ("gzip data", "unpack it fully first, as in: gzip -dc FILE | rng-validate SCHEMA -"),
        [b'P', b'K', 3, 4, ..] => {
            ("a zip archive", "take the XML out first, as in: unzip -p FILE content.xml | rng-validate SCHEMA -")
        }
        [0xFD, b'7', b'z', b'X', b'Z', ..] => {
            ("xz data", "unpack it first, as in: xz -dc FILE | rng-validate SCHEMA -")
        }
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] | [b'<', 0, 0, 0, ..] | [0, 0, 0, b'<', ..] => {
            return Err(unsupported(source, "UTF-32"));
        }
        [0x4C, 0x6F, 0xA7, 0x94, ..] => return Err(unsupported(source, "EBCDIC")),
        _ => return Ok(()),
    };
    Err(Diagnostic::new(Code::NotXml, source, format!("the file is {format}, not XML")).help(remedy))
}

/// The error for the unsupported encoding named `label`.
fn unsupported(location: impl Into<Location>, label: &str) -> BoxedDiagnostic {
    Diagnostic::new(Code::UnsupportedEncoding, location, format!("the encoding {} is not supported", quote(label)))
        .help("convert the file to UTF-8")
}
