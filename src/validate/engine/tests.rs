//! Examples of using the engine alone, with no parser and no matcher: the test keeps the states itself.

use super::{Engine, EngineOptions, IdTypeResolution, LimitExceeded, Step};
use crate::datatype::IdType;
use crate::pattern::{NameId, NameKind, NamespaceId, PatternId};
use crate::validate::context::ValidationContext;

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;
const OPTIONS: EngineOptions = EngineOptions { feasible: false, cache_budget: 1 << 20, state_limit: 1 << 24 };

/// An engine for a schema in the compact syntax, and a context in which no namespace prefix is declared.
fn engine_for(schema: &str, options: EngineOptions) -> (Engine, ValidationContext) {
    let schema = std::sync::Arc::new(crate::schema::of_text(schema));
    (Engine::new(schema.clone(), options), ValidationContext::new(&schema))
}

/// The id of a name in no namespace.
fn name(engine: &Engine, local: &str) -> NameId {
    engine.schema().names.classify(NamespaceId::NONE, local)
}

/// The state inside the root element, before its attributes.
fn inside_root(engine: &mut Engine) -> PatternId {
    let start = engine.start_state();
    engine.enter(start)
}

/// The parent's state after a child element whose content is valid.
fn after_child(engine: &mut Engine, state: PatternId, local: &str) -> PatternId {
    engine.start_tag_open_deriv(state, name(engine, local)).next
}

#[test]
fn each_event_of_a_document_is_one_derivative() {
    let (mut engine, context) = engine_for("element price { attribute unit { 'EUR' }, xsd:decimal }", OPTIONS);
    let document = engine.start_state();

    // <price
    let price = engine.start_tag_open_deriv(document, name(&engine, "price"));
    // unit="EUR"
    let state = engine.att_deriv(price.inside, name(&engine, "unit"), "EUR", &context);
    // >
    let state = engine.start_tag_close_deriv(state);
    // 9.50
    let state = engine.only_text_deriv(state, "9.50", &context);
    // </price>
    let matched = engine.end_tag_deriv(state);
    assert_eq!(matched, price.candidates);

    // The parent steps over the whole element. Every candidate has matched, so the start tag had the result already.
    let document = engine.deriv(Step::Child(matched), document);
    assert_eq!(document, price.next);
    assert!(engine.arena().is_nullable(document));
}

#[test]
fn an_invalid_event_gives_not_allowed() {
    let (mut engine, context) = engine_for("element price { attribute unit { 'EUR' }, xsd:decimal }", OPTIONS);
    let unit = name(&engine, "unit");
    let price = inside_root(&mut engine);
    assert_eq!(engine.att_deriv(price, unit, "USD", &context), NOT_ALLOWED);
    assert_eq!(engine.start_tag_close_deriv(price), NOT_ALLOWED);
    assert_eq!(*engine.required_names(price, NameKind::Attribute), [unit]);

    // States never change, so the caller can go on from the state before the error.
    let state = engine.att_deriv(price, unit, "EUR", &context);
    let content = engine.start_tag_close_deriv(state);
    assert_ne!(content, NOT_ALLOWED);
    assert_eq!(after_child(&mut engine, content, "price"), NOT_ALLOWED);
    assert_eq!(engine.text_deriv(content, "cheap", &context), NOT_ALLOWED);
    assert_eq!(engine.end_tag_deriv(content), NOT_ALLOWED);
}

#[test]
fn the_content_of_a_child_decides_between_its_candidates() {
    let schema = "element r { (element x { 'a' }, element a { empty }) | (element x { 'b' }, element b { empty }) }";
    let (mut engine, context) = engine_for(schema, OPTIONS);
    let parent = inside_root(&mut engine);

    let x = engine.start_tag_open_deriv(parent, name(&engine, "x"));
    assert_eq!(engine.nodes_of(x.candidates).len(), 2);
    let state = engine.only_text_deriv(x.inside, "b", &context);
    let matched = engine.end_tag_deriv(state);
    assert_eq!(engine.nodes_of(matched).len(), 1);

    let parent = engine.deriv(Step::Child(matched), parent);
    assert_eq!(engine.next_names(parent), [name(&engine, "b")]);
}

#[test]
fn another_attribute_can_decide_an_id_type() {
    let schema = "element r {
        (attribute kind { 'target' }, attribute key { xsd:ID })
        | (attribute kind { 'link' }, attribute key { xsd:IDREF })
    }";
    let (mut engine, context) = engine_for(schema, OPTIONS);
    let key = name(&engine, "key");
    let kind = name(&engine, "kind");
    let root = engine.start_state();
    let state = engine.enter(root);
    assert_eq!(engine.start_attribute_deriv(state, key).id_type, IdTypeResolution::Disputed);

    for (value, expected) in [("target", IdType::Id), ("link", IdType::References)] {
        let attributes = [(key, "k"), (kind, value)];
        assert_eq!(engine.resolve_disputed_id_types(root, attributes.into_iter(), &[0], &context), [Some(expected)]);
    }
}

#[test]
fn a_rebuild_renumbers_the_states_that_the_caller_keeps() {
    let schema = "element r { element a { empty }, element b { empty } }";
    let (mut engine, _) = engine_for(schema, EngineOptions { cache_budget: 0, ..OPTIONS });
    let state = inside_root(&mut engine);
    let mut state = after_child(&mut engine, state, "a");
    assert!(engine.needs_rebuild());

    engine.rebuild([&mut state].into_iter());
    assert!(!engine.needs_rebuild());
    assert_eq!(engine.generation(), 1);
    assert_eq!(engine.next_names(state), [name(&engine, "b")]);
}

#[test]
fn an_exceeded_limit_is_kept_until_the_engine_is_reset() {
    let schema = "element r { element a { empty }, element b { empty } }";
    let (mut engine, _) = engine_for(schema, EngineOptions { cache_budget: 0, state_limit: 0, ..OPTIONS });
    let state = inside_root(&mut engine);
    let state = after_child(&mut engine, state, "a");

    // `b` is valid here, so a caller must look at the limit before it reports an error.
    assert_eq!(after_child(&mut engine, state, "b"), NOT_ALLOWED);
    assert!(matches!(engine.exceeded_limit(), Some(LimitExceeded::States)));

    engine.reset();
    assert!(engine.exceeded_limit().is_none());
}
