//! Compares split states with ordinary derivatives on long random walks, and counts their work.

use fastrand::Rng;

use super::{Item, SplitState};
use crate::pattern::{NameId, NamespaceId, PatternId};
use crate::validate::engine::{Engine, EngineOptions, Step};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;
/// With this budget every interleave is split. Nothing here rebuilds the cache.
const TINY: usize = 60_000;
const LARGE: usize = 1 << 30;

/// An engine for `element r { content }`, and the state inside that element.
fn enter_root(content: &str, cache_budget: usize) -> (Engine, PatternId) {
    let schema = std::sync::Arc::new(crate::schema::of_text(&format!("element r {{ {content} }}")));
    let mut engine = Engine::new(schema, EngineOptions { feasible: false, cache_budget, state_limit: 1 << 30 });
    let start = engine.start_state();
    let state = engine.enter(start);
    (engine, state)
}

fn name(engine: &Engine, number: usize) -> NameId {
    engine.schema().names.classify(NamespaceId::NONE, &format!("n{number}"))
}

/// Random content over the element names with these numbers. Name 0 may stand for `text`.
fn random_children(rng: &mut Rng, names: &[usize], depth: u32) -> String {
    let suffix = ["", "", "?", "?", "*", "+"][rng.usize(..6)];
    if depth == 0 || names.len() == 1 {
        let number = names[rng.usize(..names.len())];
        return if number == 0 { "text".to_owned() } else { format!("element n{number} {{ empty }}{suffix}") };
    }
    let operator = ["&", "&", ",", "|"][rng.usize(..4)];
    let (left, right) = if operator == "&" { names.split_at(rng.usize(1..names.len())) } else { (names, names) };
    let left = random_children(rng, left, depth - 1);
    let right = random_children(rng, right, depth - 1);
    format!("({left} {operator} {right}){suffix}")
}

/// Random content over the attribute names with these numbers, with some elements among them.
fn random_attributes(rng: &mut Rng, names: &[usize], depth: u32) -> String {
    let suffix = ["", "?"][rng.usize(..2)];
    if depth == 0 || names.len() == 1 {
        let kind = if rng.u32(..4) == 0 { "element" } else { "attribute" };
        return format!("{kind} n{} {{ text }}{suffix}", names[rng.usize(..names.len())]);
    }
    let operator = ["&", ",", "|"][rng.usize(..3)];
    let (left, right) = if operator == "|" { (names, names) } else { names.split_at(rng.usize(1..names.len())) };
    let left = random_attributes(rng, left, depth - 1);
    let right = random_attributes(rng, right, depth - 1);
    format!("({left} {operator} {right}){suffix}")
}

#[test]
fn children_have_the_same_effect_as_on_an_ordinary_state() {
    let mut rng = Rng::with_seed(1);
    let mut ambiguous_steps = 0;
    for _ in 0..400 {
        let content = random_children(&mut rng, &[0, 1, 2, 3, 4, 5], 4);
        let (mut engine, mut plain) = enter_root(&content, TINY);
        let engine = &mut engine;
        let mut split = SplitState::new(plain);
        for _ in 0..40 {
            assert_eq!(split.end_tag_deriv(engine), engine.end_tag_deriv(plain), "{content}");
            let mut items = Vec::new();
            let allows_text = engine.mixed_text_deriv(plain) != NOT_ALLOWED;
            assert_eq!(split.allows_text(engine), allows_text, "{content}");
            if allows_text {
                items.push(Item::TEXT);
            }
            for number in 1..6 {
                let name = name(engine, number);
                let expected = engine.start_tag_open_deriv(plain, name);
                let actual = split.start_tag_open_deriv(name, engine);
                assert_eq!((actual.candidates, actual.inside), (expected.candidates, expected.inside), "{content}");
                // The child matches all of its candidates, or just one.
                if let Some(&one) = rng.choice(engine.arena.alternatives(&expected.candidates)) {
                    items.extend([Item::element(name, expected.candidates), Item::element(name, one)]);
                }
            }
            let Some(&item) = rng.choice(&items) else { break };
            plain = engine.deriv(item.step(), plain);
            let _ = split.advance(item, engine);
            ambiguous_steps += usize::from(split.instance_count() > 1);
            if rng.u32(..10) == 0 {
                split = SplitState::new(split.to_pattern(engine));
            }
        }
    }
    assert!(ambiguous_steps > 1000, "{ambiguous_steps}");
}

#[test]
fn attributes_leave_the_same_content_as_in_an_ordinary_state() {
    let mut rng = Rng::with_seed(2);
    let mut valid_tags = 0;
    for _ in 0..400 {
        let content = random_attributes(&mut rng, &[0, 1, 2, 3, 4, 5], 4);
        let (mut engine, initial) = enter_root(&content, TINY);
        let engine = &mut engine;
        for _ in 0..20 {
            let mut numbers = [0, 1, 2, 3, 4, 5];
            rng.shuffle(&mut numbers);
            let mut plain = initial;
            let mut split = SplitState::new(initial);
            for &number in &numbers[..rng.usize(1..5)] {
                let name = name(engine, number);
                let matched = engine.start_attribute_deriv(initial, name).candidates;
                plain = engine.deriv(Step::Attribute(matched), plain);
                let _ = split.advance(Item::attribute(name, matched), engine);
            }
            let mut expected = engine.start_tag_close_deriv(plain);
            let mut actual = split.close_start_tag(engine);
            valid_tags += usize::from(expected != NOT_ALLOWED);
            loop {
                assert_eq!(engine.end_tag_deriv(actual), engine.end_tag_deriv(expected), "{content}");
                let names = engine.next_names(expected);
                assert_eq!(engine.next_names(actual), names, "{content}");
                let Some(&name) = rng.choice(&names) else { break };
                expected = engine.start_tag_open_deriv(expected, name).next;
                actual = engine.start_tag_open_deriv(actual, name).next;
            }
        }
    }
    assert!(valid_tags > 500, "{valid_tags}");
}

#[test]
fn a_repeated_interleave_keeps_few_instances() {
    let optional: String = (1..100).map(|number| format!(" & element n{number} {{ empty }}?")).collect();
    let (mut engine, state) = enter_root(&format!("(element n0 {{ empty }}{optional})*"), LARGE);
    let mut split = SplitState::new(state);
    for number in (0..100).cycle().take(1000) {
        let name = name(&engine, number);
        let matched = split.start_tag_open_deriv(name, &mut engine).candidates;
        assert!(split.advance(Item::element(name, matched), &mut engine));
        assert!((1..=4).contains(&split.instance_count()), "{}", split.instance_count());
    }
}
