//! Examples of using the matcher alone: the parser's events go straight to it, with no recovery and no diagnostics.

use super::{MatchResult, Matcher, Mismatch, SiblingMatches};
use crate::diagnostic::{BoxedDiagnostic, SpanRef};
use crate::pattern::NamespaceId;
use crate::resource::{Fetcher, Requester, Resolver, Resource};
use crate::validate::context::ValidationContext;
use crate::validate::engine::{Engine, EngineOptions};
use crate::xml::{self, ParseContext, ScopeChange, Sink, SinkResult, StartTag, Stop, Text};

const OPTIONS: EngineOptions = EngineOptions { feasible: false, cache_budget: 1 << 20, state_limit: 1 << 24 };

const ORDER: &str = "element order {
    attribute id { xsd:integer }, element item { xsd:NCName }+, element total { xsd:decimal }
}";

/// Sends each event to a matcher, and stops at the first mismatch.
struct MatcherSink {
    matcher: Matcher,
    context: ValidationContext,
    mismatch: Option<Mismatch>,
}

impl MatcherSink {
    fn stop_at_mismatch<T>(&mut self, result: MatchResult<T>) -> SinkResult {
        self.mismatch = result.err();
        if self.mismatch.is_some() { Err(Stop::Requested) } else { Ok(()) }
    }

    /// Those of `names` that the next element can have.
    fn allowed_among<'n>(&mut self, names: &[&'n str]) -> Vec<&'n str> {
        let state = self.matcher.state_mut();
        let allowed = state.engine.next_names(state.frames.top.state);
        let ids = &state.engine.schema().names;
        names.iter().copied().filter(|name| allowed.contains(&ids.classify(NamespaceId::NONE, name))).collect()
    }
}

impl Sink for MatcherSink {
    fn scope(&mut self, change: &ScopeChange) {
        self.context.apply(change);
    }

    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        let result = self.matcher.start(tag, &self.context);
        self.stop_at_mismatch(result)
    }

    fn text(&mut self, text: Text<'_>) -> SinkResult {
        let result = self.matcher.text(text);
        self.stop_at_mismatch(result)
    }

    fn end(&mut self, _name: SpanRef<'_>) -> SinkResult {
        let result = self.matcher.end(&self.context);
        self.stop_at_mismatch(result)
    }

    fn diagnostic(&mut self, diagnostic: BoxedDiagnostic) {
        panic!("{}", diagnostic.message);
    }
}

/// Matches a well-formed document against a schema in the compact syntax.
fn run_with(options: EngineOptions, schema: &str, document: &str) -> MatcherSink {
    let schema = std::sync::Arc::new(crate::schema::of_text(schema));
    let mut sink = MatcherSink {
        matcher: Matcher::new(Engine::new(schema.clone(), options)),
        context: ValidationContext::new(&schema),
        mismatch: None,
    };
    let resolver = Resolver::for_tests();
    let fetcher = Fetcher::new(&resolver, Requester::document(None));
    let bytes = Box::new(std::io::Cursor::new(document.to_owned()));
    let resource = Resource { bytes, ..resolver.open_standard_input() };
    let parsed = xml::read(resource, &ParseContext::new(&fetcher, None), &mut sink);
    assert_eq!(parsed.is_ok(), sink.mismatch.is_none(), "{document}");
    sink
}

fn run(schema: &str, document: &str) -> MatcherSink {
    run_with(OPTIONS, schema, document)
}

#[test]
fn a_valid_document_matches_with_any_size_of_cache() {
    // The total comes in three pieces, which the matcher joins.
    let document = "<order id='1'> <item>tea</item> <item>milk</item> <total>4&#46;50</total> </order>";
    assert_eq!(run(ORDER, document).mismatch, None);

    let sink = run_with(EngineOptions { cache_budget: 0, ..OPTIONS }, ORDER, document);
    assert_eq!(sink.mismatch, None);
    assert!(sink.matcher.engine().generation() > 0);
}

#[test]
fn a_mismatch_says_what_kind_of_event_failed() {
    for (document, expected) in [
        ("<invoice/>", Mismatch::Element),
        ("<order/>", Mismatch::Attributes),
        ("<order id='one'/>", Mismatch::Attributes),
        ("<order id='1'>tea</order>", Mismatch::Text),
        ("<order id='1'><item>2 teas</item></order>", Mismatch::Value),
        ("<order id='1'><item>2 teas<b/></item></order>", Mismatch::TextBeforeChild),
        ("<order id='1'><item>tea</item></order>", Mismatch::Incomplete),
    ] {
        assert_eq!(run(ORDER, document).mismatch, Some(expected), "{document}");
    }
}

#[test]
fn the_matcher_stays_before_a_rejected_event() {
    let mut sink = run(ORDER, "<order id='1'><item>tea</item><total currency='EUR'>4</total></order>");
    assert_eq!(sink.mismatch, Some(Mismatch::Attributes));
    assert_eq!(sink.matcher.frames.depth(), 1);
    assert_eq!(sink.allowed_among(&["order", "item", "total"]), ["item", "total"]);
}

#[test]
fn siblings_that_were_validated_elsewhere_can_be_skipped() {
    // This stops inside `order`, before any child.
    let mut sink = run(ORDER, "<order id='1'></order>");
    let schema = sink.matcher.engine().schema().clone();
    let siblings = |local, count| {
        let name = schema.names.classify(NamespaceId::NONE, local);
        SiblingMatches { name, count, tried: None, matched: Some(schema.elements().named(name).into()) }
    };
    assert!(sink.matcher.effect_of_run(&siblings("total", 1)).is_none());

    let effect = sink.matcher.effect_of_run(&siblings("item", 1000)).expect("items are allowed");
    sink.matcher.skip_children(effect);
    assert!(sink.matcher.effect_of_run(&siblings("total", 1)).is_some());
    assert!(sink.matcher.effect_of_run(&siblings("total", 2)).is_none());
}

#[test]
fn an_error_in_a_split_element_leaves_its_ordinary_state() {
    let schema = "element r {
        (element a { empty } & element b { empty }* & (element c { empty }, element d { empty })), element z { empty }?
    }";
    // The first state comes from the element's history. The second does not, since that history is too long.
    for start in ["<c/><b/><a/>".to_owned(), format!("<c/>{}<a/>", "<b/>".repeat(300))] {
        for (rest, expected) in [
            ("<a/>", Mismatch::Element),
            ("<z/>", Mismatch::Element),
            ("text", Mismatch::Text),
            ("", Mismatch::Incomplete),
        ] {
            // With so small a cache, even a narrow interleave is split.
            let options = EngineOptions { cache_budget: 32 << 10, ..OPTIONS };
            let mut sink = run_with(options, schema, &format!("<r>{start}{rest}</r>"));
            assert_eq!(sink.mismatch, Some(expected), "{rest}");
            assert_eq!(sink.allowed_among(&["a", "b", "c", "d", "z"]), ["b", "d"], "{rest}");
        }
    }
}

/// Asserts that 500 records with 30 `parts` each, in random order, add fewer patterns to the engine than a fifth of
/// their parts. Ordinary derivatives add several for each part.
///
/// In `content`, `FIELDS` stands for 30 times `field`. In `record`, `PARTS` stands for 30 times `part`.
#[track_caller]
fn assert_few_states(content: &str, field: &str, record: &str, part: &str) {
    let numbered = |template: &str, numbers: &[usize]| -> String {
        numbers.iter().map(|number| template.replace('#', &number.to_string())).collect()
    };
    let mut numbers: Vec<_> = (0..30).collect();
    let content = content.replace("FIELDS", &(numbered(field, &numbers) + "empty"));
    let mut rng = fastrand::Rng::with_seed(1);
    let mut records = String::new();
    for _ in 0..500 {
        rng.shuffle(&mut numbers);
        records += &record.replace("PARTS", &numbered(part, &numbers));
    }
    let options = EngineOptions { cache_budget: 1 << 30, ..OPTIONS };
    let sink = run_with(options, &format!("element r {{ element x {{ {content} }}* }}"), &format!("<r>{records}</r>"));
    assert_eq!(sink.mismatch, None);
    let patterns = sink.matcher.engine().arena().pattern_count();
    assert!(patterns < 500 * 30 / 5, "{patterns} patterns");
}

#[test]
fn elements_in_any_order_make_few_states() {
    let optional = "element e# { text }? & ";
    assert_few_states("FIELDS", "element e# { text } & ", "<x>PARTS</x>", "<e#/>");
    assert_few_states("(element a { text } & FIELDS)*", optional, "<x><a/>PARTS<a/></x>", "<e#/>");
    assert_few_states("mixed { FIELDS }, element z { text }?", optional, "<x>PARTS<z/></x>", "<e#/>t");
    assert_few_states(
        "(element a { text } & FIELDS) | (element b { text } & FIELDS)",
        optional,
        "<x>PARTS<b/></x>",
        "<e#/>",
    );
    assert_few_states(
        "element a { text } & (element b { text }, (FIELDS))+",
        optional,
        "<x><b/>PARTS<a/></x>",
        "<e#/>",
    );
}

#[test]
fn attributes_in_any_order_make_few_states() {
    assert_few_states("FIELDS", "attribute a# { text }, ", "<x PARTS/>", "a#='' ");
    assert_few_states("FIELDS", "attribute a# { text }? & ", "<x PARTS/>", "a#='' ");
    assert_few_states("(FIELDS)?", "(attribute a# { text } | attribute b# { text }), ", "<x PARTS/>", "b#='' ");
    assert_few_states("FIELDS", "(attribute a# { text }, attribute b# { text }?)?, ", "<x PARTS/>", "a#='' ");
}
