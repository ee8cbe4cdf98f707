//! From a parsed expression to what regex-automata compiles.

use regex_syntax::hir::{Capture, Class, ClassUnicode, ClassUnicodeRange, Hir, Repetition};

use super::ast::{Ast, Node};

pub fn only_ascii(set: &ClassUnicode) -> ClassUnicode {
    let mut narrowed = ClassUnicode::new([ClassUnicodeRange::new('\0', '\x7F')]);
    narrowed.intersect(set);
    narrowed
}

/// `sets` has one for each node. None for a back-reference or a count that is too large, or if `compile` fails.
pub fn compile<T>(
    ast: &Ast,
    sets: impl Iterator<Item = ClassUnicode>,
    compile: impl FnOnce(&Hir) -> Option<T>,
) -> Option<T> {
    // regex-automata's compiler recurses on the expression.
    let stack = (256 << 10) + ast.height() * (8 << 10);
    stacker::maybe_grow(stack, 2 * stack, || compile(&hir(ast, sets)?))
}

fn hir(ast: &Ast, sets: impl Iterator<Item = ClassUnicode>) -> Option<Hir> {
    let nullable = ast.nullable();
    let mut built: Vec<Hir> = Vec::with_capacity(ast.nodes.len());
    for (node, set) in ast.nodes.iter().zip(sets) {
        let mut take = |&index: &usize| std::mem::replace(&mut built[index], Hir::empty());
        let next = match node {
            Node::Char(_) | Node::Class(_) => Hir::class(Class::Unicode(set)),
            Node::Concat(parts) => Hir::concat(parts.iter().map(take).collect()),
            Node::Alternation(parts) => Hir::alternation(parts.iter().map(take).collect()),
            Node::Repetition { body, min, max, greedy } => {
                // Empty rounds change no verdict, only what a group captures.
                let min = if nullable[*body] && ast.captures == 0 { 0 } else { u32::try_from(*min).ok()? };
                let max = max.map(u32::try_from).transpose().ok()?;
                Hir::repetition(Repetition { min, max, greedy: *greedy, sub: Box::new(take(body)) })
            }
            Node::BackReference(_) => return None,
            Node::Anchor(look) => Hir::look(*look),
            Node::Capture { body, number } => {
                Hir::capture(Capture { index: *number, name: None, sub: Box::new(take(body)) })
            }
        };
        built.push(next);
    }
    built.pop()
}
