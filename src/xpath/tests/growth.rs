//! Checks how the number of steps grows with the size of the document, for common idioms of rules.

use super::*;

/// A list of `<a i="…" j="…" g="…"><c k="…">…</c></a>`, in which `g` has three values and the others are unique.
fn list(length: usize) -> Tree {
    let mut builder = TreeBuilder::new(None, AttributeSpan::Name);
    let no_namespace = "".into();
    builder.open_element(&no_namespace, "r", None);
    for index in 0..length {
        builder.open_element(&no_namespace, "a", None);
        for (name, value) in [("i", index), ("j", index * 7 % length), ("g", index % 3)] {
            builder.add_leaf(NodeKind::Attribute, &no_namespace, name, &value.to_string(), None);
        }
        builder.open_element(&no_namespace, "c", None);
        builder.add_leaf(NodeKind::Attribute, &no_namespace, "k", &(length - 1 - index).to_string(), None);
        builder.characters(&index.to_string(), None);
        builder.close();
        builder.close();
    }
    builder.finish()
}

/// The steps for matching a pattern, or for evaluating a test at each `a`.
fn steps(text: &str, usage: Usage, tree: &Tree) -> u64 {
    let (program, id) = compile(text, Version::XPath2, usage, true);
    let files = TestFiles::default();
    let forest = TreeArena::default();
    let mut evaluator = Evaluator::new(&program, tree, &forest, &files);
    let root = evaluator.root();
    if usage == Usage::Pattern {
        assert!(evaluator.matching_nodes(id, root, |_| true).is_ok_and(|nodes| !nodes.is_empty()), "{text}");
    } else {
        for &node in tree.named(&ExpandedName::new("", "a"), NodeKind::Element) {
            assert!(evaluator.evaluate_boolean(id, root.at(node)).is_ok(), "{text}");
        }
    }
    evaluator.steps()
}

/// Asserts that four times as many items take less than five times as many steps.
fn assert_linear(usage: Usage, texts: &[&str]) {
    let trees = [list(150), list(600)];
    let mut failures = Vec::new();
    for text in texts {
        let [small, large] = trees.each_ref().map(|tree| steps(text, usage, tree));
        if large >= 5 * small {
            failures.push(format!("{text}: {small} steps, then {large}"));
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn joins_take_linear_steps() {
    assert_linear(
        Usage::Test,
        &[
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
            "../a[@j != '0'][f:identity(@i, (), ()) = current()/@j]",
            "string(@i) = following::*/string(@i)",
            "@j = array { //a/@i }",
            "map:contains(map:merge(//a ! map:entry(@i, .)), string(@j))",
            "function($j) { $j/root()//a[@i = $j] }(@j)",
            "count(../a[@g = current()/@g and @i = current()/@i]) = 1",
            "count(//a[@g = current()/@g][@i = current()/@j]) = 1",
            "//a[@i = current()/@j or @j = current()/@i]",
            "//a[@i = current()/@j or @z]",
            "//a[@i = current()/c/@k]",
            "//a[c[@k = current()/@i]]",
            "//a[@g and ./c[text() = $own]]",
            "//a[some $k in tokenize(c/@k, ',') satisfies $k = $own]",
            "//a[let $k := current()/@j return @i = $k]",
            "//a[let $k := c/@k return $k = $own]",
            "$siblings[@i = current()/@j]",
            "$siblings/c[@k = current()/@j]",
            "$siblings/@i = @j",
            "let $s := ../a return $s[@i = current()/@j]",
            "../a/c[. = current()/@j]",
            "@j = ../a/c/@k",
            "c[. = preceding::c]",
            "root(.)/r/a/c[. = current()/@j]",
            "(//a except .)[@i = current()/@j]",
            "(../a except .)/@i = @i",
            "(preceding-sibling::a | following-sibling::a)[@i = current()/@j]",
            "(preceding-sibling::a | following-sibling::a)/@i = @i",
            "@i = (preceding::a/@i, following::a/@i)",
            "c[../c = preceding::a/c]",
            "number(@i) = preceding-sibling::a/c/@k",
            "every $a in ../a satisfies not($a/@i = current()/@j) or $a/c",
            "count(index-of(//a/@i, string(@j))) = 1",
            "count(index-of(../a/number(@i), number(@j))) = 1",
        ],
    );
}

#[test]
fn a_subexpression_is_evaluated_once_for_its_inputs() {
    assert_linear(
        Usage::Test,
        &[
            "@i <= sum(../a/@i)",
            "@i <= sum(root()//a/@i)",
            "@i <= max(current()/../a/@i)",
            "@i <= sum($siblings/@i)",
            "@i < count(ancestor::r[1]//c)",
            "count(distinct-values(../a/@i)) = count(../a)",
            "parent::r[count(a) > 5]",
            "@i < count(//a[@g = current()/@g])",
            "@j = //a[@g = current()/@g]/@i",
            ". is ../a[last()]",
        ],
    );
}

#[test]
fn a_path_stops_once_its_result_is_decided() {
    assert_linear(
        Usage::Test,
        &[
            "(following-sibling::a)[1]/@i = @i",
            "following-sibling::*[position() = 1]/@i = @i",
            "count(following::a[position() < 3]) = 2",
            "(preceding-sibling::a)[last()]/@i = @i",
            "(current()/following::c)[@k][2]/@k = @i",
            "head(following::a)/@i = @i",
            "count(preceding-sibling::a) > 0",
            "following-sibling::a/c/@k",
        ],
    );
}

#[test]
fn contexts_take_linear_steps() {
    assert_linear(
        Usage::Pattern,
        &["*[last()]", "*[position() mod 2 = 0]", "$all", "$all/c", "a[count(../a) > 5]", "a[@i = ../a/@j]"],
    );
}

#[test]
fn the_step_limit_allows_a_quadratic_rule_but_not_a_cubic_one() {
    let allowed_steps = |length| {
        let mut budget = budget::Budget::new(Limits::DEFAULT);
        budget.raise_limits_for(&list(length));
        budget.limits.rule_steps
    };
    let is_sorted = "not(preceding-sibling::a[number(@i) > number(current()/@i)])";
    let steps_for_100 = steps(is_sorted, Usage::Test, &list(100));
    let allowed = allowed_steps(10_000);
    assert!(steps_for_100 * 100 * 100 < allowed, "{steps_for_100} steps for 100 items");
    assert!(allowed < 3_000_000_000);
    assert!(allowed_steps(10) < 51_000_000);
}
