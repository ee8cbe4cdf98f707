//! Reads and decodes the text files that Schematron rules load with `unparsed-text()` and related functions.
//!
//! The XML decoder is not used, because these functions keep line ends as they are.

use std::io::Read;

use crate::resource::{Charset, Resource, describe_io};
use crate::xml::{ContentKind, detect_encoding};
use crate::xpath::{Error, ErrorKind};

/// Reads a whole file as text.
///
/// The encoding is the first of these that is known: the one that the first bytes show, the one from an HTTP header,
/// `encoding`, the one in an XML declaration, and UTF-8.
pub(super) fn read_text(resource: Resource, encoding: Option<&str>, max_bytes: usize) -> Result<String, Error> {
    let name = &resource.source.name;
    let mut bytes = Vec::new();
    if let Err(error) = resource.bytes.take((max_bytes as u64).saturating_add(1)).read_to_end(&mut bytes) {
        return Err(Error::dynamic("FOUT1170", format!("cannot read \"{name}\": {}", describe_io(&error))));
    }
    if bytes.len() > max_bytes {
        let message = format!("\"{name}\" is longer than the limit of {} MiB for a string", max_bytes >> 20);
        return Err(Error::new(ErrorKind::Limit(message)));
    }

    let undecodable = |reason: &str| Error::dynamic("FOUT1190", format!("cannot read \"{name}\" as text: {reason}"));
    let label = resource.encoding.as_deref().or(encoding);
    let (charset, bom_length) = detect_encoding(&bytes, label, ContentKind::Document, &resource.source)
        .map_err(|error| undecodable(&error.message))?;
    bytes.drain(..bom_length);
    log::debug!("{name}: read {} bytes of text in {}", bytes.len(), charset.name());
    decode(bytes, charset).ok_or_else(|| undecodable(&format!("it is not valid {}", charset.name())))
}

/// Converts bytes to a string. `None` if they are not valid in `charset`.
fn decode(bytes: Vec<u8>, charset: Charset) -> Option<String> {
    match charset {
        Charset::Ascii if !bytes.is_ascii() => None,
        Charset::Ascii | Charset::Utf8 => String::from_utf8(bytes).ok(),
        Charset::Latin1 => Some(bytes.into_iter().map(char::from).collect()),
        Charset::Other(encoding) => {
            encoding.decode_without_bom_handling_and_without_replacement(&bytes).map(Into::into)
        }
    }
}
