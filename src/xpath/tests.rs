//! Compares optimised with unoptimised (plain) evaluation on seeded random expressions and documents.
//! `growth` checks the number of steps that optimised evaluation takes.

mod generator;
mod growth;
mod instructions;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Arc;

use fastrand::Rng;
use generator::{expand, random_tree};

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
