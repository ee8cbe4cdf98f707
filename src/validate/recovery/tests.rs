//! The work that recovery does, which cannot be counted through the binary.

use super::RecoveringValidator;
use crate::diagnostic::{BoxedDiagnostic, Diagnostic, SpanRef};
use crate::resource::{Fetcher, Requester, Resolver, Resource};
use crate::validate::{Detail, DiagnosticBuffer, Engine, EngineOptions};
use crate::xml::{self, Event, ParseContext, ScopeChange, Sink, SinkResult, StartTag, Text};

/// Pieces of text that the parser delivers as separate events.
const PIECES: [&str; 7] = ["&lt;", "a&#65;", "<![CDATA[a]]>", "a<!---->", "a<?p?>", "&plain;", "&nested;"];

struct CountingSink<'f> {
    checker: RecoveringValidator,
    findings: DiagnosticBuffer<'f>,
    events: usize,
    /// The most events in a row that the checker has held back.
    longest_wait: usize,
    wait: usize,
}

impl CountingSink<'_> {
    fn take(&mut self, event: Event<'_>) -> SinkResult {
        self.checker.validate_event(event, &mut self.findings)?;
        self.events += 1;
        self.wait = if self.checker.grammar_if_idle().is_some() { 0 } else { self.wait + 1 };
        self.longest_wait = self.longest_wait.max(self.wait);
        Ok(())
    }
}

impl Sink for CountingSink<'_> {
    fn scope(&mut self, change: &ScopeChange) {
        assert!(self.take(Event::Scope(change)).is_ok());
    }

    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        self.take(Event::Start(*tag))
    }

    fn text(&mut self, text: Text<'_>) -> SinkResult {
        self.take(Event::Text(text))
    }

    fn end(&mut self, name: SpanRef<'_>) -> SinkResult {
        self.take(Event::End(name))
    }

    fn diagnostic(&mut self, warning: BoxedDiagnostic) {
        panic!("{}", warning.message);
    }
}

#[derive(Debug)]
struct Counts {
    errors: usize,
    events: usize,
    events_scanned: usize,
    longest_wait: usize,
}

/// Validates `content` inside a root that allows only `p` elements with text.
fn count(content: &str) -> Counts {
    let schema = Box::leak(Box::new(crate::schema::of_text("element r { element p { text }* }")));
    let engine = Engine::new(schema, EngineOptions { feasible: false, cache_budget: 1 << 20, state_limit: 1 << 24 });
    let document = format!("<!DOCTYPE r [<!ENTITY plain 'a'><!ENTITY nested 'a&plain;'>]><r>{content}</r>");
    let resolver = Resolver::for_tests();
    let fetcher = Fetcher::new(&resolver, Requester::document(None));
    let resource = Resource { bytes: Box::new(std::io::Cursor::new(document)), ..resolver.open_standard_input() };

    let mut errors = 0;
    let mut emit = |_: &Diagnostic| errors += 1;
    let findings = DiagnosticBuffer::new(usize::MAX, Detail::Message, &mut emit);
    let mut sink = CountingSink {
        checker: RecoveringValidator::new(engine, false),
        findings,
        events: 0,
        longest_wait: 0,
        wait: 0,
    };
    assert!(xml::read(resource, &ParseContext::new(&fetcher, None), &mut sink).is_ok());
    assert!(sink.checker.catch_up(&mut sink.findings).is_ok());
    sink.findings.finish(false);
    Counts { events: sink.events, events_scanned: sink.checker.events_scanned, longest_wait: sink.longest_wait, errors }
}

#[test]
fn rejected_text_is_scanned_once_however_many_pieces_it_has() {
    // Text of this length ends past the horizon, so no edit can be tried on it.
    let long_text = "a".repeat(300_000);
    for piece in PIECES {
        let text = piece.repeat(2000);
        for content in [
            format!("<unknown>{text}</unknown>"),
            format!("<unknown><inner>{text}</inner></unknown>"),
            format!("{text}{long_text}"),
            text,
        ] {
            let counts = count(&content);
            assert_eq!(counts.errors, 1, "{piece}");
            assert!(counts.events_scanned <= 2 * counts.events, "{piece}: {counts:?}");
        }
    }
}

#[test]
fn scanning_the_same_text_for_many_errors_uses_up_the_allowance() {
    let counts = count(&format!("{}<p>{}</p>", "<p x=''/>".repeat(400), "&lt;".repeat(30_000)));
    assert_eq!(counts.errors, 400);
    // A scan for each error would come to 12 million.
    assert!(counts.events_scanned < 4_000_000, "{counts:?}");
}

#[test]
fn comments_and_empty_pieces_count_towards_the_horizon() {
    let long_comment = format!("a<!--{}-->", "c".repeat(100));
    for (piece, pieces) in [("<![CDATA[]]>", 50_000), (long_comment.as_str(), 10_000)] {
        let counts = count(&format!("<unknown>{}</unknown>", piece.repeat(pieces)));
        assert!(counts.longest_wait < pieces / 2, "{counts:?}");
    }
}
