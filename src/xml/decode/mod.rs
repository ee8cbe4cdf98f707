//! Turns bytes into legal XML characters with normalised line ends, a block at a time.

pub(super) mod encoding;
pub(super) mod whole;

use std::io::{self, Read};

use encoding_rs::DecoderResult;

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location};
use crate::limits::{self, Limits};
use crate::resource::gzip::{self, Unpacked};
use crate::resource::{Charset, Resource, describe_io};
use crate::xml::chars::Version;
use crate::xml::markup::illegal_character;
use encoding::ContentKind;

/// The first block holds any XML declaration that is not padded.
const MIN_FIRST_BLOCK: usize = 1024;
/// The most bytes that a block can end with in the middle of a character.
const MAX_CARRY: usize = 4;

/// Why no more text will come.
pub enum EndOfInput {
    End,
    Io(io::Error),
    Misencoded { charset: Charset, byte: u8, reads_as_utf8: bool },
    Illegal(char, Version),
}

impl EndOfInput {
    pub fn to_error(&self, location: impl Into<Location>) -> Option<BoxedDiagnostic> {
        Some(match *self {
            Self::End => return None,
            Self::Io(ref error) if error.get_ref().is_some_and(|inner| inner.is::<gzip::TooLarge>()) => {
                limits::exceeded(location, error.to_string())
            }
            Self::Io(ref error) => Diagnostic::new(
                Code::Unreadable,
                location,
                format!("cannot read the rest of the file: {}", describe_io(error)),
            ),
            Self::Misencoded { charset, byte, reads_as_utf8 } => {
                let likely = match byte {
                    _ if reads_as_utf8 => "UTF-8",
                    0x80..=0x9F => "windows-1252",
                    _ => "ISO-8859-1",
                };
                let message = format!("byte 0x{byte:02X} is not valid here in {}", charset.name());
                let help = match charset {
                    Charset::Other(_) if !reads_as_utf8 => "the file is damaged, or in another encoding".to_owned(),
                    _ => format!(
                        "the file may be in {likely}: declare that encoding, or convert the file to {}",
                        charset.name()
                    ),
                };
                Diagnostic::new(Code::WrongEncoding, location, message).help(help)
            }
            Self::Illegal(c, version) => {
                let help =
                    version.has_char(c).then(|| format!("in XML 1.1 it must be written as &#x{:X};", u32::from(c)));
                illegal_character(c.into(), location).maybe_help(help)
            }
        })
    }
}

pub struct Decoder {
    reader: Box<dyn Read + Send>,
    /// `raw[..filled]` has been read and not yet decoded.
    raw: Vec<u8>,
    filled: usize,
    block_size: usize,
    /// Set once the reader has given its last byte.
    reader_end: Option<EndOfInput>,
    charset: Charset,
    transcoder: Option<encoding_rs::Decoder>,
    version: Version,
    after_carriage_return: bool,
}

impl Decoder {
    pub fn new(resource: Resource, kind: ContentKind, limits: &Limits) -> Result<Self, BoxedDiagnostic> {
        let needed = resource.size.map_or(u64::MAX, |size| size.max(MIN_FIRST_BLOCK as u64));
        let block_size = needed.min(limits.block_size as u64) as usize;
        let mut decoder = Self {
            reader: resource.bytes,
            raw: vec![0; block_size.max(MIN_FIRST_BLOCK) + MAX_CARRY],
            block_size,
            filled: 0,
            reader_end: None,
            charset: Charset::Utf8,
            transcoder: None,
            version: Version::Xml10,
            after_carriage_return: false,
        };
        decoder.read_block();
        if decoder.raw[..decoder.filled].starts_with(&gzip::MAGIC)
            && !matches!(decoder.reader_end, Some(EndOfInput::Io(_)))
        {
            decoder.block_size = limits.block_size;
            let mut head =
                std::mem::replace(&mut decoder.raw, vec![0; limits.block_size.max(MIN_FIRST_BLOCK) + MAX_CARRY]);
            head.truncate(decoder.filled);
            decoder.reader = Box::new(Unpacked::new(io::Cursor::new(head).chain(decoder.reader), limits));
            (decoder.filled, decoder.reader_end) = (0, None);
            decoder.read_block();
        }
        let head = &decoder.raw[..decoder.filled];
        let (charset, bom_length) = encoding::detect(head, resource.encoding.as_deref(), kind, &resource.source)?;
        decoder.version = match kind {
            ContentKind::Document => encoding::version(&head[bom_length..], charset),
            ContentKind::Entity(version) => version,
            ContentKind::Plain => Version::Xml10,
        };
        decoder.consume(bom_length);
        decoder.charset = charset;
        if let Charset::Other(encoding) = charset {
            decoder.transcoder = Some(encoding.new_decoder_without_bom_handling());
        }
        Ok(decoder)
    }

    /// Always fills the block, so that nothing later depends on how the input was cut into reads.
    fn read_block(&mut self) {
        while self.filled < self.raw.len() && self.reader_end.is_none() {
            match self.reader.read(&mut self.raw[self.filled..]) {
                Ok(0) => self.reader_end = Some(EndOfInput::End),
                Ok(count) => self.filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => self.reader_end = Some(EndOfInput::Io(error)),
            }
        }
    }

    fn consume(&mut self, count: usize) {
        if count > 0 {
            self.raw.copy_within(count..self.filled, 0);
            self.filled -= count;
        }
    }

    pub fn version(&self) -> Version {
        self.version
    }

    /// Appends the next block to `text`, by way of `buffer`.
    pub fn decode(&mut self, buffer: &mut Vec<u8>, text: &mut String) -> Option<EndOfInput> {
        let stop = self.next_utf8_block(buffer);
        let is_whole_file = text.is_empty() && stop.is_some();
        if is_whole_file && let Some(whole) = into_text(buffer, self.version) {
            *text = whole;
            return stop;
        }
        text.reserve(buffer.len());
        append_text(buffer, self.version, text).or(stop)
    }

    /// The part of decoding that must be done in order. It replaces `block` with bytes for `append_text`:
    /// UTF-8 unless they are wrong, and cut neither inside a character nor inside a line end.
    pub fn next_utf8_block(&mut self, block: &mut Vec<u8>) -> Option<EndOfInput> {
        self.read_block();
        let bad = if self.charset == Charset::Utf8 { self.take_utf8(block) } else { self.transcode(block) };
        if !block.is_empty() && std::mem::take(&mut self.after_carriage_return) {
            let endings: &[&str] = if self.version == Version::Xml11 { &["\n", "\u{85}"] } else { &["\n"] };
            block.drain(
                ..endings.iter().find(|ending| block.starts_with(ending.as_bytes())).map_or(0, |ending| ending.len()),
            );
        }
        if let Some(last @ b'\r') = block.last_mut() {
            (*last, self.after_carriage_return) = (b'\n', true);
            // After another carriage return, that line feed would complete the wrong line end.
            block.iter_mut().rev().skip(1).take_while(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
        }
        bad.or_else(|| self.reader_end.take())
    }

    /// Swaps buffers, to spare a copy.
    fn take_utf8(&mut self, block: &mut Vec<u8>) -> Option<EndOfInput> {
        let mut ending = self.raw[..self.filled].iter().rev().take(3).take_while(|byte| !byte.is_ascii());
        // The last character is left for the next block if it may be cut short.
        let left = ending
            .position(|&byte| byte >= 0xC0)
            .filter(|_| !matches!(self.reader_end, Some(EndOfInput::End)))
            .map_or(0, |back| back + 1);
        block.resize(if self.reader_end.is_some() { MAX_CARRY } else { self.block_size + MAX_CARRY }, 0);
        std::mem::swap(block, &mut self.raw);
        self.raw[..left].copy_from_slice(&block[self.filled - left..self.filled]);
        block.truncate(std::mem::replace(&mut self.filled, left) - left);
        None
    }

    /// As far as the first byte that does not fit the encoding.
    fn transcode(&mut self, block: &mut Vec<u8>) -> Option<EndOfInput> {
        let (raw, last) = (&self.raw[..self.filled], matches!(self.reader_end, Some(EndOfInput::End)));
        let (text, good) = match (self.charset, &mut self.transcoder) {
            (_, Some(decoder)) => {
                let mut text =
                    String::with_capacity(decoder.max_utf8_buffer_length_without_replacement(raw.len()).unwrap_or(0));
                match decoder.decode_to_string_without_replacement(raw, &mut text, last) {
                    (DecoderResult::Malformed(bad, after), read) => {
                        (text, Err(read.saturating_sub(usize::from(bad + after))))
                    }
                    _ => (text, Ok(())),
                }
            }
            (charset, None) => {
                let used =
                    if charset == Charset::Ascii { encoding_rs::Encoding::ascii_valid_up_to(raw) } else { raw.len() };
                (
                    encoding_rs::mem::decode_latin1(&raw[..used]).into_owned(),
                    if used < raw.len() { Err(used) } else { Ok(()) },
                )
            }
        };
        let reads_as_utf8 = |at: usize| raw.utf8_chunks().next().is_some_and(|chunk| chunk.valid().len() > at + 1);
        let bad = good.err().map(|at| EndOfInput::Misencoded {
            charset: self.charset,
            byte: self.raw[at],
            reads_as_utf8: reads_as_utf8(at),
        });
        (*block, self.filled) = (text.into_bytes(), 0);
        bad
    }
}

/// Spares a short file its copy, if it needs no change. Otherwise the block stays as it is.
fn into_text(block: &mut Vec<u8>, version: Version) -> Option<String> {
    let unchanged = match String::from_utf8(std::mem::take(block)) {
        Ok(text) if version.find_irregular(&text).is_none() => return Some(text),
        Ok(text) => text.into_bytes(),
        Err(error) => error.into_bytes(),
    };
    *block = unchanged;
    None
}

/// 2.11: appends a block with its line ends normalised, or as much of it as comes before a fault.
pub fn append_text(block: &[u8], version: Version, out: &mut String) -> Option<EndOfInput> {
    let mut rest = simdutf8::basic::from_utf8(block)
        .unwrap_or_else(|_| block.utf8_chunks().next().map_or("", |chunk| chunk.valid()));
    let bad = block.get(rest.len()).map(|&byte| EndOfInput::Misencoded {
        charset: Charset::Utf8,
        byte,
        reads_as_utf8: false,
    });
    while let Some(irregular) = version.find_irregular(rest) {
        out.push_str(&rest[..irregular]);
        let Some(after) = version.strip_line_end(&rest[irregular..]) else {
            return rest[irregular..].chars().next().map(|c| EndOfInput::Illegal(c, version));
        };
        out.push('\n');
        rest = after;
    }
    out.push_str(rest);
    bad
}
