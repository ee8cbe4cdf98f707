//! The optimised evaluator against the plain one, on seeded random expressions and documents.

use std::sync::Arc;

use fastrand::Rng;

use super::*;
use crate::diagnostic::{Source, Speller};
use crate::limits::Limits;

struct NoNames(Arc<Statics>, Speller);

impl Names for NoNames {
    fn statics(&self) -> &Arc<Statics> {
        &self.0
    }

    fn speller(&self) -> &Speller {
        &self.1
    }

    fn prefix_help(&self, _: &str) -> String {
        String::new()
    }
}

/// The outcome at each node of the tree, and the steps that all of them took.
fn evaluate(text: &str, tree: &Tree, version: Version, usage: Usage, is_optimized: bool) -> (Vec<Option<String>>, u64) {
    let source = Source::new("-", "file:///-".parse().unwrap());
    let statics = Statics { namespaces: Namespaces::default(), base: source.url.clone(), source };
    let (mut names, mut program) =
        (NoNames(Arc::new(statics), Speller::default()), Program::new(version, Limits::HUGE));
    let text = match usage {
        Usage::Value => {
            format!("for $item in ({text}) return if ($item instance of node()) then generate-id($item) else $item")
        }
        // XSLT's definition of a match.
        Usage::Pattern if !is_optimized => {
            format!("some $origin in ancestor-or-self::node() satisfies exists($origin/({text}) intersect .)")
        }
        _ => text.to_owned(),
    };
    let mut id = parse(&text, &mut names, &mut program).unwrap_or_else(|error| panic!("{text}: {}", error.message));
    if is_optimized {
        id = optimize(&mut program, id, usage);
    }
    let (forest, no_documents) = (Forest::default(), |_: Request<'_>| Err(Error::dynamic("FODC0002", "")));
    let mut evaluator = Evaluator::new(&program, tree, &forest, &no_documents);
    let root = evaluator.root();
    let matches =
        (usage == Usage::Pattern && is_optimized).then(|| evaluator.matching(id, root, |_| true).ok().unwrap());
    let outcome = |node| match &matches {
        Some(matches) => Some(matches.contains(&node).to_string()),
        None if usage == Usage::Value => {
            evaluator.texts(id, node).ok().map(|texts| texts.iter().map(|text| format!("{} ", &**text)).collect())
        }
        None => evaluator.holds(id, node).ok().map(|truth| truth.to_string()),
    };
    ((0..tree.len() as NodeId).map(|id| root.at(id)).map(outcome).collect(), evaluator.steps())
}

fn pick<'c>(rng: &mut Rng, choices: &[&'c str]) -> &'c str {
    choices[rng.usize(..choices.len())]
}

fn random_tree(rng: &mut Rng) -> Tree {
    let (mut builder, mut depth, none) = (Builder::new(None, Marked::Name), 0, "".into());
    let values: &[&str] = if rng.bool() { &["1", "2", "2.0", "3"] } else { &["1", "2", "x", ""] };
    for _ in 0..30 {
        builder.open_element(&none, pick(rng, &["a", "b", "c"]), None);
        for name in ["i", "j"].into_iter().take(rng.usize(..3)) {
            builder.leaf(Kind::Attribute, &none, name, pick(rng, values), None);
        }
        depth += 1;
        while depth > 1 && rng.u32(..5) > 1 {
            builder.characters(pick(rng, &["", "", "1"]), None);
            builder.close();
            depth -= 1;
        }
    }
    builder.finish()
}

/// Expands the capital letters of a template: Path, Step, Test, Operand, Name test, Axis and Downward step.
fn expand(rng: &mut Rng, template: &str, depth: u32) -> String {
    let part = |symbol: char| {
        let (simple, nested): (&[&str], &[&str]) = match symbol {
            'P' => (
                &["S", "//N", "//N/@i", "A::N/@i"],
                &[
                    "S/S",
                    "//S",
                    "//N/S",
                    "../S",
                    "S//S",
                    "(P | P)",
                    "(P)[T]",
                    "(P)[T][1]",
                    "(P except P)",
                    "current()/S",
                ],
            ),
            'S' => (&["N", "A::N", "@i"], &["A::N[T]", "N[T]", "A::N[T][1]", "A::N[2][T]", "N[T][T]", "N[T][last()]"]),
            'T' => (
                &["@i", "@i = current()/@j", "@j = O", "1", "@i eq current()/@i", ". = O"],
                &[
                    "P",
                    "O = P",
                    "P = O",
                    "not(P)",
                    "T and T",
                    "(T or T)",
                    "empty(P)",
                    "position() < 3",
                    "(some $v in P satisfies $v/@i = O)",
                    "(every $v in P satisfies $v = P)",
                    "(let $v := O return //N[@i = $v])",
                    "count(P) = O",
                    "O != P",
                ],
            ),
            'O' => (
                &["@j", "current()/@i", "'1'", "2", "(1, 3)", "current()/@*", "number(current()/@j)", "false()", "()"],
                &["P", "count(P)"],
            ),
            'N' => (&["a", "b", "*", "node()"], &[]),
            'D' => (
                &["N", "@i", "text()"],
                &[
                    "N[T]",
                    "N[T][1]",
                    "N[last()]",
                    "D/D",
                    "D//D",
                    "(D | D)",
                    "descendant::N[2]",
                    "(D)[T]",
                    "(D except D)",
                ],
            ),
            'A' => (
                &[
                    "child",
                    "parent",
                    "self",
                    "ancestor",
                    "ancestor-or-self",
                    "descendant",
                    "descendant-or-self",
                    "following",
                    "preceding",
                    "following-sibling",
                    "preceding-sibling",
                ],
                &[],
            ),
            other => return other.to_string(),
        };
        let choices = if depth > 0 && !nested.is_empty() && rng.u32(..4) > 0 { nested } else { simple };
        let chosen = pick(rng, choices);
        expand(rng, chosen, depth.saturating_sub(1))
    };
    template.chars().map(part).collect()
}

#[test]
fn the_optimiser_changes_no_value_and_adds_no_error() {
    let cases = std::env::var("PROPERTY_EXPRESSIONS").map_or(3000, |count| count.parse().unwrap());
    let mut telling = 0;
    for seed in 0..cases {
        let rng = &mut Rng::with_seed(seed);
        let (usage, template) =
            [(Usage::Value, "P"), (Usage::Test, "T"), (Usage::Pattern, "D"), (Usage::Pattern, "/D | D")]
                [seed as usize % 4];
        let (tree, text, version) =
            (random_tree(rng), expand(rng, template, 3), if rng.bool() { Version::One } else { Version::Two });
        let [plain, optimized] =
            [false, true].map(|is_optimized| evaluate(&text, &tree, version, usage, is_optimized).0);
        for (node, (plain, optimized)) in plain.iter().zip(&optimized).enumerate() {
            assert!(
                plain.is_none() || plain == optimized,
                "seed {seed}, node {node}: {text} is {plain:?}, not {optimized:?}"
            );
        }
        telling += u64::from(plain.iter().flatten().any(|outcome| Some(outcome) != plain[0].as_ref()));
    }
    assert!(telling > cases / 3, "only {telling} expressions told nodes apart");
}

#[test]
fn cross_references_take_steps_in_proportion_to_the_document() {
    let (mut builder, none) = (Builder::new(None, Marked::Name), "".into());
    builder.open_element(&none, "r", None);
    for index in 0..2000 {
        builder.open_element(&none, "a", None);
        builder.leaf(Kind::Attribute, &none, "i", &index.to_string(), None);
        builder.leaf(Kind::Attribute, &none, "j", &(index * 7 % 2000).to_string(), None);
        builder.close();
    }
    let tree = builder.finish();
    for text in [
        "@j = //a/@i",
        "count(//*[@i = current()/@j]) = 1",
        "/r/a[@i = number(current()/@j) + 1]",
        "(//a[@j][@i eq current()/@j][1])/@j",
        "preceding-sibling::a[@i = current()/@i]",
        "@i = following::a/@i",
        "../a[@j and @i = current()/@j]",
        "some $a in //a satisfies $a/@i eq current()/@j",
        "preceding::a[1] | following-sibling::*[1]",
        "preceding-sibling::b or following::a",
        "b = preceding-sibling::a/b",
        "//a[@i = '1'] | /descendant-or-self::node()[@* = '2']",
        "string(@i) = following::*/string(@i)",
    ] {
        let (_, steps) = evaluate(text, &tree, Version::Two, Usage::Test, true);
        assert!(steps < 60 * tree.len() as u64, "{text}: {steps}");
    }
}
