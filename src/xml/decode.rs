//! Turns bytes into legal XML characters with normalised line ends, a block at a time.

use std::io::{self, Read};

use encoding_rs::DecoderResult;

use super::chars::Version;
use super::encoding::{self, Content};
use super::gzip::{self, Unpacked};
use super::markup::illegal_character;
use crate::diagnostic::{Code, Diagnostic, Fault, Location};
use crate::limits::{self, Limits};
use crate::resource::{Charset, Resource, describe_io};

/// Small enough for a block and its copy to stay in the processor's cache.
pub const BLOCK: usize = 96 << 10;
/// The most bytes that a block can end with in the middle of a character.
const CARRY: usize = 4;

/// Why no more text will come.
pub enum Stop {
    End,
    Io(io::Error),
    Misencoded { charset: Charset, byte: u8, reads_as_utf8: bool },
    Illegal(char, Version),
}

impl Stop {
    pub fn fault(&self, location: impl Into<Location>) -> Option<Fault> {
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
    /// Set once the reader has given its last byte.
    reader_stop: Option<Stop>,
    charset: Charset,
    legacy: Option<encoding_rs::Decoder>,
    version: Version,
    after_carriage_return: bool,
}

impl Decoder {
    pub fn new(resource: Resource, content: Content, limits: &Limits) -> Result<Self, Fault> {
        let size = resource.size.map_or(BLOCK, |size| size.clamp(1024, BLOCK as u64) as usize);
        let mut decoder = Self {
            reader: resource.bytes,
            raw: vec![0; size + CARRY],
            filled: 0,
            reader_stop: None,
            charset: Charset::Utf8,
            legacy: None,
            version: Version::Xml10,
            after_carriage_return: false,
        };
        decoder.read_block();
        if content != Content::Plain
            && decoder.raw[..decoder.filled].starts_with(&gzip::MAGIC)
            && !matches!(decoder.reader_stop, Some(Stop::Io(_)))
        {
            let mut head = std::mem::replace(&mut decoder.raw, vec![0; BLOCK + CARRY]);
            head.truncate(decoder.filled);
            decoder.reader = Box::new(Unpacked::new(io::Cursor::new(head).chain(decoder.reader), limits));
            (decoder.filled, decoder.reader_stop) = (0, None);
            decoder.read_block();
        }
        let head = &decoder.raw[..decoder.filled];
        let (charset, mark) = encoding::detect(head, resource.encoding.as_deref(), content, &resource.source)?;
        decoder.version = match content {
            Content::Document => encoding::version(&head[mark..], charset),
            Content::Entity(version) => version,
            Content::Plain => Version::Xml10,
        };
        decoder.consume(mark);
        decoder.charset = charset;
        if let Charset::Other(encoding) = charset {
            decoder.legacy = Some(encoding.new_decoder_without_bom_handling());
        }
        Ok(decoder)
    }

    /// Always fills the block, so that nothing later depends on how the input was cut into reads.
    fn read_block(&mut self) {
        while self.filled < self.raw.len() && self.reader_stop.is_none() {
            match self.reader.read(&mut self.raw[self.filled..]) {
                Ok(0) => self.reader_stop = Some(Stop::End),
                Ok(count) => self.filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => self.reader_stop = Some(Stop::Io(error)),
            }
        }
    }

    fn consume(&mut self, count: usize) {
        if count > 0 {
            self.raw.copy_within(count..self.filled, 0);
            self.filled -= count;
        }
    }

    /// Appends one block, or as much of it as comes before a fault.
    pub fn decode_block(&mut self, out: &mut String) -> Option<Stop> {
        self.read_block();
        let start = out.len();
        let bad = self.transcode(out).err().map(|at| Stop::Misencoded {
            charset: self.charset,
            byte: self.raw[at],
            reads_as_utf8: self.raw[..self.filled]
                .utf8_chunks()
                .next()
                .is_some_and(|chunk| chunk.valid().len() > at + 1),
        });
        self.regularize(out, start).map(|c| Stop::Illegal(c, self.version)).or(bad).or_else(|| self.reader_stop.take())
    }

    /// Fails with the offset of the first byte that does not fit the encoding.
    fn transcode(&mut self, out: &mut String) -> Result<(), usize> {
        let raw = &self.raw[..self.filled];
        let last = matches!(self.reader_stop, Some(Stop::End));
        let mut used = raw.len();
        match (self.charset, &mut self.legacy) {
            (_, Some(decoder)) => {
                out.reserve(decoder.max_utf8_buffer_length_without_replacement(raw.len()).unwrap_or(0));
                if let (DecoderResult::Malformed(bad, after), read) =
                    decoder.decode_to_string_without_replacement(raw, out, last)
                {
                    return Err(read.saturating_sub(usize::from(bad + after)));
                }
            }
            (Charset::Latin1, _) => out.push_str(&encoding_rs::mem::decode_latin1(raw)),
            (Charset::Ascii, _) => {
                used = encoding_rs::Encoding::ascii_valid_up_to(raw);
                out.push_str(&encoding_rs::mem::decode_latin1(&raw[..used]));
                if used < raw.len() {
                    return Err(used);
                }
            }
            _ => {
                // Leave the last character for the next block if it may be cut short.
                if !last
                    && let Some(back) =
                        raw.iter().rev().take(3).take_while(|byte| !byte.is_ascii()).position(|&byte| byte >= 0xC0)
                {
                    used -= back + 1;
                }
                let Ok(text) = simdutf8::basic::from_utf8(&raw[..used]) else {
                    let valid = raw.utf8_chunks().next().map_or("", |chunk| chunk.valid());
                    out.push_str(valid);
                    return Err(valid.len());
                };
                out.push_str(text);
            }
        }
        self.consume(used);
        Ok(())
    }

    /// 2.11: normalises the line ends of `out[start..]`, and cuts it at an illegal character.
    fn regularize(&mut self, out: &mut String, start: usize) -> Option<char> {
        let version = self.version;
        if out.len() > start && std::mem::take(&mut self.after_carriage_return) {
            let completes_it =
                out[start..].starts_with('\n') || (version == Version::Xml11 && out[start..].starts_with('\u{85}'));
            if completes_it {
                out.remove(start);
            }
        }
        let tail = out.split_off(start + version.find_irregular(&out[start..])?);
        let mut rest = tail.as_str();
        while let Some(c) = rest.chars().next() {
            let Some(after) = version.strip_line_end(rest) else { return Some(c) };
            out.push('\n');
            self.after_carriage_return = rest == "\r";
            let regular = version.find_irregular(after).unwrap_or(after.len());
            out.push_str(&after[..regular]);
            rest = &after[regular..];
        }
        None
    }
}
