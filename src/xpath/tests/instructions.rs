//! Lets the optimiser's tests write XSLT instructions, which have no syntax in XPath, as calls of functions.

use crate::diagnostic::Span;
use crate::xpath::*;

/// The names that stand for instructions. `replace_calls` shows the operands of each.
const NAMES: [&str; 8] = ["sorted", "by", "adjacent", "starting", "ending", "substrings", "call", "apply"];

/// The id of the first of those names. No declared function has such a high id.
const FIRST_ID: usize = 1000;

/// The pattern and the body of each template rule. The first is also the named template. `$p` is a tunnel parameter.
const TEMPLATES: [(&str, &str); 3] = [
    ("a[@j = current()/@i]", "(//b[@i = $p], current-group()[@j = current()/@j], .)[position() < 4]"),
    ("*/b[1]", "let $n := position() return //a[@i = ($n, current-grouping-key())]"),
    ("node() | @* | /", "(/)//c[@j = regex-group(0)]"),
];

pub fn find(name: &str) -> Option<FunctionId> {
    NAMES.iter().position(|known| *known == name).map(|index| FunctionId(FIRST_ID + index))
}

/// Adds `TEMPLATES` to the program as its only mode. `compile` compiles an expression in which `$p` is this local.
pub fn add_templates(
    program: &mut Program,
    span: &Span,
    compile: impl Fn(&mut Program, &str, Usage, LocalId) -> ExprId,
) {
    let mut rules = Vec::new();
    for (index, (pattern, body)) in TEMPLATES.into_iter().enumerate() {
        let local = program.new_local();
        let name = ExpandedName::new("", "p");
        let parameters = vec![TemplateParameter { name, local, declared_type: None, default: None, is_tunnel: true }];
        let body = Some(compile(program, body, Usage::Value, local));
        program.templates.push(Template { parameters, body, span: span.clone() });
        let pattern = compile(program, pattern, Usage::Pattern, local);
        rules.push(TemplateRule {
            pattern,
            template: TemplateId(index),
            precedence: ImportPrecedence::MAIN,
            priority: 0.0,
        });
    }
    program.modes.push(Mode { rules, built_in_rule: BuiltInRule::DeepSkip });
}

/// Returns the expression `id`, with each call of one of `NAMES` replaced by its instruction.
pub fn replace_calls(program: &mut Program, id: ExprId) -> ExprId {
    let mut expr = program.take(id);
    expr.for_each_operand(|operand, _| *operand = replace_calls(program, *operand));
    let (name, operands) = match &expr {
        Expr::UserCall(FunctionId(index), operands) if *index >= FIRST_ID => (NAMES[index - FIRST_ID], operands),
        _ => return program.add(expr),
    };
    let mut string = |text: &str| program.add(Expr::String(text.into()));
    let group = |source, grouping, body| Instruction::ForEachGroup { source, grouping, keys: Vec::new(), body };
    let tunnel = |value| vec![TemplateArgument { name: ExpandedName::new("", "p"), value, is_tunnel: true }];
    let instruction = match (name, &**operands) {
        ("sorted", &[source, value]) => {
            let key = SortKey { value, order: string("descending"), data_type: string("text") };
            Instruction::Sort { source, keys: vec![key] }
        }
        ("by", &[source, key, body]) => group(source, Grouping::By(key), body),
        ("adjacent", &[source, key, body]) => group(source, Grouping::Adjacent(key), body),
        ("starting", &[source, pattern, body]) => group(source, Grouping::StartingWith(pattern), body),
        ("ending", &[source, pattern, body]) => group(source, Grouping::EndingWith(pattern), body),
        ("substrings", &[input, matching, non_matching]) => {
            Instruction::AnalyzeString { input, regex: string("[12]"), flags: string(""), matching, non_matching }
        }
        ("call", &[value]) => Instruction::CallTemplate { template: TemplateId(0), arguments: tunnel(value) },
        ("apply", &[source, value]) => {
            Instruction::ApplyTemplates { source, mode: ModeId(0), keeps_mode: false, arguments: tunnel(value) }
        }
        _ => panic!("f:{name} has the wrong number of arguments"),
    };
    program.add(Expr::Instruction(Box::new(instruction)))
}
