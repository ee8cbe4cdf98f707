//! Turns a file's bytes into UTF-8 text with legal XML characters and normalised line ends, a block at a time.
//!
//! Decoding has two steps. `Decoder::next_utf8_block` reads and transcodes, and must be called in order. `append_text`
//! checks and normalises a block, and may run on any thread.

pub(super) mod encoding;
pub(super) mod whole;

use std::io::{self, Read};

use encoding_rs::DecoderResult;

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location};
use crate::limits::{self, Limits};
use crate::resource::gzip::{self, LimitedGzipReader};
use crate::resource::{Charset, Resource, describe_io};
use crate::xml::chars::Version;
use crate::xml::markup::illegal_character;
use encoding::ContentKind;

/// The least size of the first block. It holds any XML declaration that is not padded with white space.
const MIN_FIRST_BLOCK: usize = 1024;
/// The most bytes that are carried over to the next block, because a block ends in the middle of a character.
const MAX_CARRY: usize = 4;

/// The reason why a file has no more text.
pub enum EndOfInput {
    /// The file has ended normally.
    End,
    /// Reading failed.
    Io(io::Error),
    /// A `byte` is not valid in the file's `charset`. `reads_as_utf8` is set if the text up to there is valid UTF-8.
    Misencoded { charset: Charset, byte: u8, reads_as_utf8: bool },
    /// A character is not allowed in this version of XML.
    Illegal(char, Version),
}

impl EndOfInput {
    /// The error to report at `location`, where the text stops. None at the normal end of the file.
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

/// Reads one file in blocks, and converts them to UTF-8. A gzip file is decompressed first.
pub struct Decoder {
    reader: Box<dyn Read + Send>,
    /// `raw[..filled]` has been read and not yet decoded.
    raw: Vec<u8>,
    filled: usize,
    block_size: usize,
    /// Set once the reader has returned its last byte, or an error.
    reader_end: Option<EndOfInput>,
    charset: Charset,
    /// The converter for any encoding other than UTF-8, ASCII and ISO-8859-1.
    transcoder: Option<encoding_rs::Decoder>,
    version: Version,
    /// Whether the previous block ended with a carriage return, so that a line feed that follows must be dropped.
    after_carriage_return: bool,
}

impl Decoder {
    /// Reads the first block, and detects the compression, the encoding and the XML version.
    pub fn new(resource: Resource, kind: ContentKind, limits: &Limits) -> Result<Self, BoxedDiagnostic> {
        // The buffer is no larger than the file. With full buffers, 500 small files take 1.08 times as long.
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
        let has_failed = matches!(decoder.reader_end, Some(EndOfInput::Io(_)));
        if decoder.raw[..decoder.filled].starts_with(&gzip::MAGIC) && !has_failed {
            // Start again, reading through a decompressor.
            decoder.block_size = limits.block_size;
            let buffer = vec![0; limits.block_size.max(MIN_FIRST_BLOCK) + MAX_CARRY];
            let mut head = std::mem::replace(&mut decoder.raw, buffer);
            head.truncate(decoder.filled);
            decoder.reader = Box::new(LimitedGzipReader::new(io::Cursor::new(head).chain(decoder.reader), limits));
            decoder.filled = 0;
            decoder.reader_end = None;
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

    /// Reads until `raw` is full or the file ends, so that nothing later depends on how many bytes each read returns.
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

    /// Removes the first `count` bytes of `raw`.
    fn consume(&mut self, count: usize) {
        if count > 0 {
            self.raw.copy_within(count..self.filled, 0);
            self.filled -= count;
        }
    }

    pub fn version(&self) -> Version {
        self.version
    }

    /// Appends the next block to `text`, using `buffer` as scratch space. Returns the reason if no block follows.
    pub fn decode(&mut self, buffer: &mut Vec<u8>, text: &mut String) -> Option<EndOfInput> {
        let end = self.next_utf8_block(buffer);
        text.reserve(buffer.len());
        append_text(buffer, self.version, text).or(end)
    }

    /// Replaces `block` with the next bytes for `append_text`. Returns the reason if no block follows.
    ///
    /// The bytes are UTF-8, unless the file is wrongly encoded. They end neither inside a character nor inside a line
    /// end.
    pub fn next_utf8_block(&mut self, block: &mut Vec<u8>) -> Option<EndOfInput> {
        self.read_block();
        let mut misencoded = None;
        if self.charset == Charset::Utf8 {
            self.take_utf8(block);
        } else {
            misencoded = self.transcode(block);
        }
        self.normalize_split_line_ends(block);
        misencoded.or_else(|| self.reader_end.take())
    }

    /// Handles a line end of two characters that may be split between blocks: its carriage return becomes a line
    /// feed, and its second character is removed from the next block.
    fn normalize_split_line_ends(&mut self, block: &mut Vec<u8>) {
        if self.after_carriage_return && !block.is_empty() {
            self.after_carriage_return = false;
            let endings: &[&str] = if self.version == Version::Xml11 { &["\n", "\u{85}"] } else { &["\n"] };
            if let Some(ending) = endings.iter().find(|ending| block.starts_with(ending.as_bytes())) {
                block.drain(..ending.len());
            }
        }
        // Carriage returns just before the last one are replaced too. Otherwise one of them would form a single line
        // end with the new line feed.
        for byte in block.iter_mut().rev().take_while(|byte| **byte == b'\r') {
            *byte = b'\n';
            self.after_carriage_return = true;
        }
    }

    /// Moves the bytes that have been read into `block`, by swapping the buffers.
    ///
    /// With a copy, 23 MB of long paragraphs take about 1.04 times as long.
    fn take_utf8(&mut self, block: &mut Vec<u8>) {
        // The last character is carried over to the next block if it may be incomplete.
        let mut carried = 0;
        if !matches!(self.reader_end, Some(EndOfInput::End)) {
            let mut last_bytes = self.raw[..self.filled].iter().rev().take(3).take_while(|byte| !byte.is_ascii());
            carried = last_bytes.position(|&byte| byte >= 0xC0).map_or(0, |from_end| from_end + 1);
        }
        let block_end = self.filled - carried;
        block.resize(if self.reader_end.is_some() { MAX_CARRY } else { self.block_size + MAX_CARRY }, 0);
        std::mem::swap(block, &mut self.raw);
        self.raw[..carried].copy_from_slice(&block[block_end..self.filled]);
        self.filled = carried;
        block.truncate(block_end);
    }

    /// Converts the bytes that have been read to UTF-8 in `block`, up to the first byte that is not valid in the
    /// encoding. Returns the error for that byte.
    fn transcode(&mut self, block: &mut Vec<u8>) -> Option<EndOfInput> {
        let raw = &self.raw[..self.filled];
        let mut bad_offset = None;
        let text = if let Some(transcoder) = &mut self.transcoder {
            let is_last = matches!(self.reader_end, Some(EndOfInput::End));
            let capacity = transcoder.max_utf8_buffer_length_without_replacement(raw.len()).unwrap_or(0);
            let mut text = String::with_capacity(capacity);
            let (result, read) = transcoder.decode_to_string_without_replacement(raw, &mut text, is_last);
            if let DecoderResult::Malformed(bad, after) = result {
                bad_offset = Some(read.saturating_sub(usize::from(bad + after)));
            }
            text
        } else {
            let valid =
                if self.charset == Charset::Ascii { encoding_rs::Encoding::ascii_valid_up_to(raw) } else { raw.len() };
            if valid < raw.len() {
                bad_offset = Some(valid);
            }
            encoding_rs::mem::decode_latin1(&raw[..valid]).into_owned()
        };
        *block = text.into_bytes();
        self.filled = 0;

        let bad_offset = bad_offset?;
        let reads_as_utf8 = raw.utf8_chunks().next().is_some_and(|chunk| chunk.valid().len() > bad_offset + 1);
        Some(EndOfInput::Misencoded { charset: self.charset, byte: self.raw[bad_offset], reads_as_utf8 })
    }
}

/// Appends `block` to `out` with its line ends normalised (XML 1.0, 2.11).
///
/// It stops at the first byte that is not UTF-8 and at the first illegal character, and then returns that error.
pub fn append_text(block: &[u8], version: Version, out: &mut String) -> Option<EndOfInput> {
    // With `str::from_utf8`, 10 MB of Japanese text take 1.6 times as long.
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
