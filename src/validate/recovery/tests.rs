//! Tests of recovery on its own: the repairs that it proposes, and its work, which the binary does not show.

use super::RecoveringValidator;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef};
use crate::resource::{Fetcher, Requester, Resolver, Resource};
use crate::validate::{Detail, DiagnosticBuffer, Engine, EngineOptions};
use crate::xml::{self, Event, ParseContext, ScopeChange, Sink, SinkResult, StartTag, Text};

/// A sink that sends the parser's events to a `RecoveringValidator`, and counts them.
struct CountingSink<'f> {
    validator: RecoveringValidator,
    diagnostics: DiagnosticBuffer<'f>,
    work: Work,
    /// The number of events since the validator's queue was last empty.
    queued: usize,
}

impl CountingSink<'_> {
    fn send(&mut self, event: Event<'_>) -> SinkResult {
        self.validator.validate_event(event, &mut self.diagnostics)?;
        self.work.events += 1;
        self.queued = if self.validator.grammar_if_idle().is_some() { 0 } else { self.queued + 1 };
        self.work.longest_queue = self.work.longest_queue.max(self.queued);
        Ok(())
    }
}

impl Sink for CountingSink<'_> {
    fn scope(&mut self, change: &ScopeChange) {
        assert!(self.send(Event::Scope(change)).is_ok());
    }

    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        self.send(Event::Start(*tag))
    }

    fn text(&mut self, text: Text<'_>) -> SinkResult {
        self.send(Event::Text(text))
    }

    fn end(&mut self, name: SpanRef<'_>) -> SinkResult {
        self.send(Event::End(name))
    }

    fn diagnostic(&mut self, diagnostic: BoxedDiagnostic) {
        panic!("{}", diagnostic.message);
    }
}

/// Counts of the work for one document.
#[derive(Debug, Default)]
struct Work {
    events: usize,
    /// The number of events that all lookaheads together have scanned.
    events_scanned: usize,
    /// The most events in a row that the validator has queued.
    longest_queue: usize,
}

/// The result of validating one document.
struct Validated {
    errors: Vec<Diagnostic>,
    work: Work,
}

/// Validates `document` against a `schema` in the compact syntax.
fn validate(schema: &str, document: &str) -> Validated {
    let schema = std::sync::Arc::new(crate::schema::of_text(schema));
    let engine = Engine::new(schema, EngineOptions { feasible: false, cache_budget: 1 << 20, state_limit: 1 << 24 });
    let resolver = Resolver::for_tests();
    let fetcher = Fetcher::new(&resolver, Requester::document(None));
    let bytes = Box::new(std::io::Cursor::new(document.to_owned()));
    let resource = Resource { bytes, ..resolver.open_standard_input() };

    let mut errors = Vec::new();
    let mut emit = |error: &Diagnostic| errors.push(error.clone());
    let mut sink = CountingSink {
        validator: RecoveringValidator::new(engine, false),
        diagnostics: DiagnosticBuffer::new(usize::MAX, Detail::Message, &mut emit),
        work: Work::default(),
        queued: 0,
    };
    assert!(xml::read(resource, &ParseContext::new(&fetcher, None), &mut sink).is_ok());
    assert!(sink.validator.catch_up(&mut sink.diagnostics).is_ok());
    sink.diagnostics.finish(false);
    let work = Work { events_scanned: sink.validator.events_scanned, ..sink.work };
    Validated { errors, work }
}

/// Returns the only error of `document`. There is no second error if recovery has applied the right repair.
#[track_caller]
fn only_error(schema: &str, document: &str) -> Diagnostic {
    let mut errors = validate(schema, document).errors;
    let messages: Vec<_> = errors.iter().map(|error| &error.message).collect();
    assert_eq!(errors.len(), 1, "{messages:?}");
    errors.remove(0)
}

/// Returns the repair that the only error of `document` proposes.
#[track_caller]
fn repair(schema: &str, document: &str) -> String {
    only_error(schema, document).help.expect("the error proposes a repair")
}

const BOOK: &str = "element book { element title { text }, element chapter { element para { text }+ }+ }";

#[test]
fn a_misspelt_element_is_renamed() {
    let document = "<book><titel>T</titel><chapter><para/></chapter></book>";
    assert_eq!(repair(BOOK, document), r#"did you mean "title"?"#);
}

#[test]
fn siblings_in_the_wrong_order_are_moved() {
    let document = "<book><chapter><para/></chapter><title>T</title></book>";
    assert_eq!(repair(BOOK, document), r#""title" must come before "chapter" (line 1)"#);
}

#[test]
fn siblings_that_lack_their_parent_are_wrapped_together() {
    let document = "<book><title>T</title>\n<para/>\n<para/>\n</book>";
    assert_eq!(repair(BOOK, document), r#"wrap this in "chapter", as far as line 3"#);
}

#[test]
fn an_extra_element_around_valid_content_is_unwrapped() {
    let document = "<book><title>T</title><div><chapter><para/></chapter></div></book>";
    assert_eq!(repair(BOOK, document), "remove its tags, and keep its content");
}

#[test]
fn a_late_end_tag_is_moved_up() {
    let schema = "element r { element a { empty }, element b { empty } }";
    assert_eq!(repair(schema, "<r><a><b/></a></r>"), "move its parent's end tag up before it");
}

#[test]
fn a_misspelt_attribute_counts_as_the_required_attribute() {
    let schema = "element a { attribute href { text } }";
    assert_eq!(repair(schema, "<a herf='x'/>"), r#"did you mean "href"?"#);
}

#[test]
fn the_error_points_to_the_attribute_that_ruled_an_element_out() {
    let schema = "element r { (attribute kind { 'a' }, element x { empty }?) | attribute kind { 'b' } }";
    let error = only_error(schema, "<r kind='b'><x/></r>");
    let labels: Vec<_> = error.related.iter().map(|related| related.label.as_str()).collect();
    assert_eq!(labels, [r#"ruled out by kind="b""#]);
}

#[test]
fn validation_continues_inside_a_repaired_element() {
    let document = "<book><chapter><para x=''/></chapter><title>T</title></book>";
    let codes: Vec<_> = validate(BOOK, document).errors.iter().map(|error| error.code).collect();
    assert_eq!(codes, [Code::EarlyElement, Code::UnexpectedAttribute]);
}

/// Pieces of text that the parser delivers as separate events.
const PIECES: [&str; 7] = ["&lt;", "a&#65;", "<![CDATA[a]]>", "a<!---->", "a<?p?>", "&plain;", "&nested;"];

/// Validates `content` inside a root that allows only `p` elements with text.
fn validate_in_root(content: &str) -> Validated {
    let document = format!("<!DOCTYPE r [<!ENTITY plain 'a'><!ENTITY nested 'a&plain;'>]><r>{content}</r>");
    validate("element r { element p { text }* }", &document)
}

#[test]
fn rejected_text_is_scanned_once_however_many_pieces_it_has() {
    // Text of this length ends beyond the lookahead, so no repair can be tried on it.
    let long_text = "a".repeat(300_000);
    for piece in PIECES {
        let text = piece.repeat(2000);
        for content in [
            format!("<unknown>{text}</unknown>"),
            format!("<unknown><inner>{text}</inner></unknown>"),
            format!("{text}{long_text}"),
            text,
        ] {
            let Validated { errors, work } = validate_in_root(&content);
            assert_eq!(errors.len(), 1, "{piece}");
            assert!(work.events_scanned <= 2 * work.events, "{piece}: {work:?}");
        }
    }
}

#[test]
fn scanning_the_same_text_for_many_errors_uses_up_the_budget() {
    let Validated { errors, work } =
        validate_in_root(&format!("{}<p>{}</p>", "<p x=''/>".repeat(400), "&lt;".repeat(30_000)));
    assert_eq!(errors.len(), 400);
    // A scan for each error would come to 12 million.
    assert!(work.events_scanned < 4_000_000, "{work:?}");
}

#[test]
fn comments_and_empty_pieces_count_towards_the_lookahead() {
    let long_comment = format!("a<!--{}-->", "c".repeat(100));
    for (piece, pieces) in [("<![CDATA[]]>", 50_000), (long_comment.as_str(), 10_000)] {
        let work = validate_in_root(&format!("<unknown>{}</unknown>", piece.repeat(pieces))).work;
        assert!(work.longest_queue < pieces / 2, "{work:?}");
    }
}
