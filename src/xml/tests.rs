//! Tests of what cannot be arranged through the binary: reads of chosen sizes, and reads that fail.

use std::io::{self, Read};

use super::context::ParseContext;
use super::event::scope::ScopeChange;
use super::event::sink::{Sink, SinkResult, Stop};
use super::event::{StartTag, Text};
use super::parse::read;
use crate::diagnostic::{BoxedDiagnostic, Code, SpanRef};
use crate::resource::{Fetcher, Requester, Resolver, Resource};

/// A reader that returns `step` bytes at a time, with an interruption before each read, and then ends or fails.
struct SlowReader {
    bytes: io::Cursor<Vec<u8>>,
    step: usize,
    interrupted: bool,
    fails: bool,
}

impl Read for SlowReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.interrupted = !self.interrupted;
        if self.interrupted {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let length = self.step.min(buffer.len());
        match self.bytes.read(&mut buffer[..length])? {
            0 if self.fails => Err(io::Error::other("the disk failed")),
            count => Ok(count),
        }
    }
}

/// A sink that writes down text, and tags with their positions.
#[derive(Default)]
struct Transcript(String);

impl Sink for Transcript {
    fn scope(&mut self, _: &ScopeChange) {
        self.0.push('~');
    }

    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        self.0 += &format!("<{} {}", tag.name().qualified, tag.name_span().location_without_excerpt());
        for attribute in tag.attributes() {
            self.0.extend([attribute.name.qualified, attribute.value.content]);
        }
        Ok(())
    }

    fn text(&mut self, text: Text<'_>) -> SinkResult {
        self.0.push_str(text.content);
        Ok(())
    }

    fn end(&mut self, name: SpanRef<'_>) -> SinkResult {
        self.0 += &format!(">{}", name.location_without_excerpt());
        Ok(())
    }

    fn diagnostic(&mut self, warning: BoxedDiagnostic) {
        self.0.push_str(&warning.message);
    }
}

/// Parses `bytes` through a `SlowReader`, and returns the transcript and the error, if any.
///
/// `size` is the file size that the decoder is told. It sets the block size, and so moves the ends of the blocks.
fn transcribe(bytes: &[u8], step: usize, size: Option<u64>, fails: bool) -> (String, Option<(Code, String)>) {
    let resolver = Resolver::for_tests();
    let fetcher = Fetcher::new(&resolver, Requester::document(None));
    let bytes = Box::new(SlowReader { bytes: io::Cursor::new(bytes.to_vec()), step, interrupted: false, fails });
    let resource = Resource { bytes, size, ..resolver.open_standard_input() };
    let mut transcript = Transcript::default();
    let error = match read(resource, &ParseContext::new(&fetcher, None), &mut transcript) {
        Err(Stop::Error(error)) => Some((error.code, format!("{} {}", error.location, error.message))),
        _ => None,
    };
    (transcript.0, error)
}

#[test]
fn events_do_not_depend_on_reads_or_blocks() {
    let record = format!(
        "<p:b xmlns:p='u'\r\n c='&amp;>\u{1F600}{0}'>é]]&#x41;&e;<![CDATA[]]]{0}]]><!--{0}--><?p {0}?></p:b\r>",
        "€".repeat(190)
    );
    for end in ["</a>", "]]></a>", "</b>", "<b c='", "\u{1}"] {
        let text =
            format!("\u{FEFF}<!DOCTYPE a [<!ENTITY e '<e/>'><!--{}-->]><a>{}{end}", "]>".repeat(900), record.repeat(4));
        let whole = transcribe(text.as_bytes(), usize::MAX, None, false);
        assert_eq!(whole.1.is_none(), end == "</a>");
        for bytes in [text.clone().into_bytes(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
            assert_eq!(transcribe(&bytes, 1, None, false), whole);
            for size in 1024..1500 {
                assert_eq!(transcribe(&bytes, 333, Some(size), false), whole, "{size}");
            }
        }
    }
}

#[test]
fn a_read_error_is_never_taken_for_the_end_or_for_bad_xml() {
    let text = "<?xml version='1.0' encoding='UTF-8'?><!DOCTYPE a [<!ENTITY e 'x'>]><a b='é'>&e;<![CDATA[x]]><!--c--><p:c xmlns:p='u'/></a> ";
    for length in 0..=text.len() {
        let (_, error) = transcribe(&text.as_bytes()[..length], 7, None, true);
        assert_eq!(error.as_ref().map(|(code, _)| *code), Some(Code::Unreadable), "{length} {error:?}");
    }
}
