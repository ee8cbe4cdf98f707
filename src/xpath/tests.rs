//! Compares optimised with unoptimised (plain) evaluation on seeded random expressions and documents.
//! `growth` checks the number of steps that optimised evaluation takes.

mod growth;
mod instructions;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Arc;

use fastrand::Rng;

use super::*;
use crate::diagnostic::{Source, Suggester, Window};
use crate::limits::Limits;

/// A random expression that takes the plain evaluator longer than this is skipped.
const MAX_PLAIN_STEPS: u64 = 100_000;

/// The names and bodies of user-defined functions. Each has the parameters `$p`, `$q` and `$r`.
const FUNCTIONS: [(&str, &str); 5] = [
    // These three recurse into their own predicate or comparison with another sequence.
    ("filter", "$p[@i = (if ($q) then f:filter($q, (), $r)/@j else $r)]"),
    ("some", "some $v in $p satisfies $v/@i = (if ($q) then $q[f:some($q, (), @j)]/@j else $r)"),
    ("keyed", "$p[(if (@j = '1') then f:keyed(*/*, (), @i)/@i else @j) = $r]"),
    // It exceeds the limit on calls unless a guard keeps out the nodes with j="2".
    ("endless", "if ($p/@j = '2') then f:endless($p, $q, $r) else $p/@i"),
    ("identity", "$p"),
];

/// The name, pattern and value of each `xsl:key`.
const KEYS: [(&str, &str, &str); 2] =
    [("text", "a | b[@j]", "@*"), ("number", "*[../*[@i = current()/@j]]", "number(@i)")];

/// The name, lifetime and value of each declared variable.
const VARIABLES: [(&str, Lifetime, &str); 3] =
    [("siblings", Lifetime::Node, "../*"), ("own", Lifetime::Node, "@j"), ("all", Lifetime::Document, "//a")];

/// The declarations in scope for a test expression.
struct TestNames {
    static_context: Arc<StaticContext>,
    suggester: Suggester,
    parameters: Vec<(&'static str, LocalId)>,
}

impl Declarations for TestNames {
    fn static_context(&self) -> &Arc<StaticContext> {
        &self.static_context
    }

    fn suggester(&self) -> &Suggester {
        &self.suggester
    }

    fn variable(&mut self, name: &ExpandedName) -> Option<Expr> {
        if let Some(index) = VARIABLES.iter().position(|(known, ..)| **known == *name.local) {
            return Some(Expr::Variable(VariableId(index)));
        }
        self.parameters.iter().find(|(known, _)| **known == *name.local).map(|&(_, local)| Expr::Local(local))
    }

    fn function(&mut self, name: &ExpandedName, _: usize) -> Option<FunctionId> {
        FUNCTIONS
            .iter()
            .position(|(known, _)| **known == *name.local)
            .map(FunctionId)
            .or(instructions::find(&name.local))
    }

    fn prefix_help(&self, _: &str) -> String {
        String::new()
    }
}

/// Compiles `text` into a program that also has `VARIABLES`, `FUNCTIONS` and `KEYS`.
fn compile(text: &str, version: Version, usage: Usage, is_optimized: bool) -> (Program, ExprId) {
    let source = Source::new("-", "file:///-".parse().unwrap());
    let span = Window::of_file(source.clone(), String::new()).span(0..0).to_span();
    let prefixes = [("f", "urn:f"), ("map", MAP_NAMESPACE), ("array", ARRAY_NAMESPACE)];
    let namespaces = prefixes.into_iter().map(|(prefix, uri)| (prefix.into(), uri.into())).collect();
    let static_context = Arc::new(StaticContext { namespaces, base: source.url.clone(), source });
    let rule_steps = if is_optimized { u64::MAX } else { MAX_PLAIN_STEPS };
    let limits = Limits { call_depth: 12, rule_steps, rule_steps_per_node: 0, ..Limits::HUGE };
    let mut program = Program::new(version, limits);
    let add = |program: &mut Program, text: &str, usage, parameters| {
        let mut names =
            TestNames { static_context: static_context.clone(), suggester: Suggester::default(), parameters };
        let id = parse(text, &mut names, program).unwrap_or_else(|error| panic!("{text}: {}", error.message));
        let id = instructions::replace_calls(program, id);
        if is_optimized { optimize(program, id, usage) } else { id }
    };
    for (_, lifetime, value) in VARIABLES {
        let VariableId(index) = program.declare_variable(lifetime, span.clone());
        program.variables[index].value = Some(add(&mut program, value, Usage::Value, Vec::new()));
    }
    for (_, body) in FUNCTIONS {
        let FunctionId(index) = program.declare_function(span.clone());
        let parameters = ["p", "q", "r"].map(|name| (name, program.new_local()));
        program.functions[index].parameters = parameters.iter().map(|&(_, local)| (local, None)).collect();
        program.functions[index].body = Some(add(&mut program, body, Usage::Value, parameters.to_vec()));
    }
    for (name, pattern, value) in KEYS {
        let pattern = add(&mut program, pattern, Usage::Pattern, Vec::new());
        let value = add(&mut program, value, Usage::Value, Vec::new());
        program.keys.push(Key { name: ExpandedName::new("", name), pattern, value });
    }
    instructions::add_templates(&mut program, &span, |program, text, usage, p| {
        add(program, text, usage, vec![("p", p)])
    });
    let id = add(&mut program, text, usage, Vec::new());
    (program, id)
}

/// A loader that records which files were read. The text of each file is its name.
#[derive(Default)]
struct TestFiles {
    read: RefCell<BTreeSet<String>>,
}

impl Loader for TestFiles {
    fn document(&self, request: DocumentRequest<'_>) -> Result<Arc<Tree>, Error> {
        let mut builder = TreeBuilder::new(None, AttributeSpan::Name);
        builder.characters(&self.text(request, None, usize::MAX)?, None);
        Ok(Arc::new(builder.finish()))
    }

    fn text(&self, request: DocumentRequest<'_>, _: Option<&str>, _: usize) -> Result<String, Error> {
        self.read.borrow_mut().insert(request.href.to_owned());
        Ok(request.href.to_owned())
    }
}

/// The results of evaluating one expression at every node of a tree.
struct Evaluation {
    /// The result at each node as text, or `None` for an error.
    outcomes: Vec<Option<String>>,
    steps: u64,
    files_read: BTreeSet<String>,
}

/// Compiles the expression `text` and evaluates it on the nodes of `tree`, with results in a comparable form.
fn evaluate(text: &str, tree: &Tree, version: Version, usage: Usage, is_optimized: bool) -> Evaluation {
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
    let (program, id) = compile(&text, version, usage, is_optimized);
    let files = TestFiles::default();
    let forest = TreeArena::default();
    let mut evaluator = Evaluator::new(&program, tree, &forest, &files);
    let root = evaluator.root();
    let outcome = |node: Node<'_>| {
        let node = root.at(node.id);
        match usage {
            Usage::Pattern if is_optimized => evaluator
                .matching_nodes(id, root, |other| other == node.id)
                .ok()
                .map(|found| (found == [node]).to_string()),
            Usage::Value => evaluator
                .evaluate_strings(id, node)
                .ok()
                .map(|texts| texts.iter().map(|text| format!("{} ", &**text)).collect()),
            _ => evaluator.evaluate_boolean(id, node).ok().map(|truth| truth.to_string()),
        }
    };
    let outcomes = (0..tree.len() as NodeId).map(|id| root.at(id)).map(outcome).collect();
    Evaluation { outcomes, steps: evaluator.steps(), files_read: files.read.take() }
}

fn pick<'c>(rng: &mut Rng, choices: &[&'c str]) -> &'c str {
    choices[rng.usize(..choices.len())]
}

fn random_tree(rng: &mut Rng) -> Tree {
    let mut builder = TreeBuilder::new(None, AttributeSpan::Name);
    let mut depth = 0;
    let no_namespace = "".into();
    let values: &[&str] = if rng.bool() { &["1", "2", "2.0", "3"] } else { &["1", "2", "x", ""] };
    for _ in 0..30 {
        builder.open_element(&no_namespace, pick(rng, &["a", "b", "c"]), None);
        for name in ["i", "j"].into_iter().take(rng.usize(..3)) {
            builder.add_leaf(NodeKind::Attribute, &no_namespace, name, pick(rng, values), None);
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

/// Expands the capital letters of a template: Path, Step, Test, Operand, Name test, Axis, Downward step,
/// and Guarded path, whose Key must not be evaluated for the nodes that an Exclusion rejects. X is an XSLT
/// instruction, and Y the body of `xsl:for-each-group`. F is a path through function items, and C a test with them.
/// R is a path and W a test that can be cached or stopped early. They use an Upward path, a Limit on the position, and
/// a Join with a Varying probe.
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
                    "key('text', O)",
                    "key('number', O)[T]",
                    "key('text', O, .)",
                    "f:filter(//N, //N, O)",
                    "(f:filter(//N, (), O) | f:filter(//*, //N, @j))",
                    "f:keyed(//N, (), O)",
                    "f:identity(P, (), ())[T]",
                    "G",
                    "R",
                    "R",
                    "R",
                    "//N[J]",
                    "A::N[J]",
                    "(//N)[J][L]",
                    "X",
                    "X",
                    "F",
                    "F",
                ],
            ),
            'R' => (
                &[
                    "(A::N)[L]",
                    "(S/A::N)[T][L]",
                    "(A::N[T])[last()]",
                    "(../S/A::N)[last()]",
                    "((P)[T])[L]",
                    "A::N[L]",
                    "head(P)",
                    "(A::N | S/A::N)[J]",
                    "(//N | P)[J]",
                    "(//N except .)[J]",
                    "((U/N | A::N) except current())[J][T]",
                    "U/S",
                    "U/N/N[J]",
                    "U//N/S",
                    "U/N[J]/S",
                    "ancestor::*[T]",
                    "(let $v := U/N return $v[J])",
                    "(for $v in P return $v/../N[@i = $v/@j])",
                    "(for $v in //@j return //N[@i = $v]/S)",
                    "(for $v in (1, '1', 2e0, @j, true(), '') return (//N[@i = $v])[1])",
                    "(//N)[position() = index-of(//@i, (O)[1])]",
                    "(//*)[index-of(//*/number(@i), number(current()/@j))[2]]",
                    "$siblings[J]",
                    "$siblings/N[J]",
                    "//N[@i = $own]",
                    "U/N[@j = $own or @i = $siblings/@j]",
                ],
                &[],
            ),
            'U' => (
                &[
                    "..",
                    "../..",
                    "current()/..",
                    "ancestor::a[1]",
                    "ancestor-or-self::*[@j]",
                    "parent::b",
                    "root()",
                    "current()/root(.)",
                ],
                &[],
            ),
            'L' => (
                &["1", "2", "position() = 2", "position() le 2", "3 > position()", "position() > 1", "last()"],
                &[
                    "position() < 3 and T",
                    "position() > 1 and position() <= 3",
                    "position() < 3 and position() = last()",
                ],
            ),
            'J' => (
                &["@i = V", "V = @j", ". = V", "N/@i = V", "N[@i = V]", "@j eq current()/@i"],
                &[
                    "J and J",
                    "(J or J)",
                    "(J or @j = '1')",
                    "T and J",
                    "N[J]",
                    "N/N[J]/S",
                    "A::N[@j][J][1]",
                    "(N | @*)[J]",
                    "(N[J] | N/N[J])",
                    "(let $w := V return @i = $w and J)",
                    "(let $w := @* return $w = V)",
                    "(some $w in N satisfies $w/@j and $w/@i = V)",
                ],
            ),
            'V' => (&["current()/@i", "current()/@j", "current()/N/@i", "$own", "current()/../@i", "O"], &[]),
            'W' => (
                &[
                    "count(P) > 0",
                    "0 = count(P)",
                    "count(P) lt 1",
                    "1 <= count(P)",
                    "count(P) > 1",
                    "S/S/S",
                    "current()/A::N/N/S",
                    "O = A::N/S/@i",
                    "A::N/number(@i) = O",
                    ". = A::N",
                    "O = (A::N | A::N)/@i",
                    "(U/N except .)/@i = O",
                    "O = (A::N/@i, A::N/@j, P)",
                    "(A::N/@i | P) = O",
                    "U/N/@i = O",
                    "count(U/N[T]) > count(N)",
                    "count(//N[J]) = 2",
                    "(some $v in //N satisfies $v/N[J] or $v/@j = V)",
                    "(every $v in //N satisfies not($v/@i = V) or $v/@j)",
                    "(every $v in //N satisfies $v/@j or not($v/@i = V))",
                ],
                &[],
            ),
            'X' => (
                &[
                    "f:sorted(P, (O)[1])",
                    "f:by(P, O, Y)",
                    "f:by(//*, @*, Y)",
                    "f:adjacent(P, string(@i), Y)",
                    "f:starting(//N, N[T], Y)",
                    "f:ending(P, //N/N[1], Y)",
                    "(let $r := (/) return f:substrings(concat(@i, '-', @j), $r/(//N[@i = regex-group(0)], f:call(2)), $r//N[@j = string-length(current())]))",
                    "f:call(O)",
                    "f:apply(P, O)",
                ],
                &[],
            ),
            'Y' => (
                &[
                    "P",
                    "current-group()[T]",
                    "//N[@i = current-grouping-key()]",
                    "//N[@j = current-group()/@i]",
                    "f:call(1)",
                    "f:apply(//N, 2)",
                ],
                &[],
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
                    "f:some(//*, //N, O)",
                    "C",
                    "C",
                    "W",
                    "W",
                    "W",
                    "W",
                    "R",
                    "G",
                    "(some $v in //N satisfies not($v/@j = '2') and f:endless($v, (), ()) = current()/@i)",
                ],
            ),
            'O' => (
                &["@j", "current()/@i", "'1'", "2", "(1, 3)", "current()/@*", "number(current()/@j)", "false()", "()"],
                &["P", "count(P)", "[O, O]", "array { P }"],
            ),
            'G' => (
                &[
                    "A::N[E][K = current()/@i]",
                    "(//N)[E and K = current()/@j]",
                    "//N[E][K = current()/@i]",
                    "//*[E]/*[../(K) = current()/@i]",
                    "//N[current()[E]][@i = current()/(K)]",
                    "*[E]/*[../(K) = current()/@i]",
                    "A::N[E or current()/@z][K = current()/@i]",
                ],
                &[],
            ),
            'F' => (
                &["[P, P]?2", "array { P }?*[T]", "map { 'k': P }?k/S", "f:identity(?, (), ())(P)"],
                &[
                    "filter(P, function($n) { boolean($n[T]) })",
                    "for-each(//N, function($n) { $n/S })",
                    "(let $v := O return function($n) { $n[@i = $v] })(//N)",
                    "(for $v in //N return function() { $v/S })[2] ! .()",
                    "(let $f := function($n) { $n[@i = current()/@j] } return ($f(//N), $f(P)))",
                    "(P ! root#0)[1] ! .()/S",
                    "key#2('text', O)",
                    "f:filter#3(//N, //N, O)",
                    "fold-left(//N, (), function($all, $n) { $all | $n[T] })",
                    "sort(P, (), function($n) { string($n/@i) })",
                    "(//N ! map { 'i': @i, 'n': . })[?i = current()/@j]?n",
                    "map:merge(//N ! map:entry(string(@i), .), map { 'duplicates': 'combine' })(string(@j))",
                ],
            ),
            'C' => (
                &["position#0() = 2", "name#0() = 'a'", "@i = array { //N/@j }", "[@i, @j] = //N/@j"],
                &[
                    "//N[[@i, @j] = O]",
                    "(some $m in //N ! map { 'i': @i } satisfies $m?i = O)",
                    "(some $f in (for $v in //N return function() { $v/@i }) satisfies $f() = O)",
                    "map:contains(map:merge(P ! map:entry(string(), 1)), string(@i))",
                    "//N[E][function($n) { $n/(K) }(.) = current()/@i]",
                ],
            ),
            'E' => (&["not(@j = '2')"], &[]),
            'K' => (
                &[
                    "f:endless(., (), ())",
                    "doc(concat('j', @j))/substring(., 2)",
                    "substring(unparsed-text(concat('j', @j)), 2)",
                ],
                &[],
            ),
            'N' => (&["a", "b", "*", "node()"], &[]),
            'D' => (
                &["N", "@i", "text()"],
                &[
                    "N[T]",
                    "N[T][1]",
                    "N[last()]",
                    "N[L]",
                    "D/D",
                    "D//D",
                    "(D | D)",
                    "descendant::N[2]",
                    "(D)[T]",
                    "(D except D)",
                    "*[E]/N[../(K) = '1']",
                ],
            ),
            'A' => (
                &[
                    "child",
                    "namespace",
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
    let mut distinguishing_cases = 0;
    let mut file_reading_cases = 0;
    for seed in 0..cases {
        let rng = &mut Rng::with_seed(seed);
        let templates = [
            (Usage::Value, "P"),
            (Usage::Test, "T"),
            (Usage::Pattern, "D"),
            (Usage::Pattern, "/D | D"),
            (Usage::Value, "R"),
            (Usage::Test, "W"),
            (Usage::Value, "(//*[J], following::*[J])"),
            (Usage::Pattern, "$all[T] | $all/D"),
        ];
        let (usage, template) = templates[seed as usize % templates.len()];
        let tree = random_tree(rng);
        let text = expand(rng, template, 3);
        // A pattern cannot use the variables of a rule.
        let text = match usage {
            Usage::Pattern => text.replace("$siblings", "$all").replace("$own", "current()/@j"),
            _ => text,
        };
        let version = if rng.bool() { Version::XPath1 } else { Version::XPath2 };
        let plain = evaluate(&text, &tree, version, usage, false);
        if plain.steps > MAX_PLAIN_STEPS {
            continue;
        }
        let optimized = evaluate(&text, &tree, version, usage, true);
        assert!(!optimized.files_read.contains("j2"), "seed {seed}: {text} read a file that its guard excludes");
        if !optimized.files_read.is_empty() {
            file_reading_cases += 1;
        }
        for (node, (plain, optimized)) in plain.outcomes.iter().zip(&optimized.outcomes).enumerate() {
            assert!(
                plain.is_none() || plain == optimized,
                "seed {seed}, node {node}: {text} is {plain:?}, not {optimized:?}"
            );
        }
        if plain.outcomes.iter().flatten().any(|outcome| Some(outcome) != plain.outcomes[0].as_ref()) {
            distinguishing_cases += 1;
        }
    }
    assert!(distinguishing_cases > cases / 3, "only {distinguishing_cases} expressions told nodes apart");
    assert!(file_reading_cases > cases / 100, "only {file_reading_cases} expressions read a file");
}
