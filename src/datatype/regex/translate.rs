//! Translates an `Ast` to a `Hir`, the form of an expression that the `regex-automata` crate compiles.

use regex_syntax::hir::{Capture, Class, ClassUnicode, ClassUnicodeRange, Hir, Repetition};

use super::ast::{Ast, Node};
use super::bounds::Bound;

/// The ASCII characters of `set`.
pub fn only_ascii(set: &ClassUnicode) -> ClassUnicode {
    let mut narrowed = ClassUnicode::new([ClassUnicodeRange::new('\0', '\x7F')]);
    narrowed.intersect(set);
    narrowed
}

/// Translates `ast`, and calls `compile` on the result with enough stack. `sets` has each node's characters.
/// The bounds in `dropped` are left out.
///
/// `None` if a node needs backtracking, if a repetition's bound exceeds `u32`, or if `compile` fails.
pub fn compile<T>(
    ast: &Ast,
    dropped: &[Bound],
    sets: impl Iterator<Item = ClassUnicode>,
    compile: impl FnOnce(&Hir) -> Option<T>,
) -> Option<T> {
    // regex-automata's compiler recurses on the expression.
    let stack_size = (256 << 10) + ast.height() * (8 << 10);
    stacker::maybe_grow(stack_size, 2 * stack_size, || compile(&to_hir(ast, dropped, sets)?))
}

/// Translates `ast`, given the characters that each node matches. `None` if `ast` has a back-reference, or a count that
/// does not fit in 32 bits.
fn to_hir(ast: &Ast, dropped: &[Bound], sets: impl Iterator<Item = ClassUnicode>) -> Option<Hir> {
    let nullable = ast.nullable();
    let mut built: Vec<Hir> = Vec::with_capacity(ast.nodes.len());
    for (index, (node, set)) in ast.nodes.iter().zip(sets).enumerate() {
        let mut take = |&index: &usize| std::mem::replace(&mut built[index], Hir::empty());
        let next = match node {
            Node::Char(_) | Node::Class(_) => Hir::class(Class::Unicode(set)),
            Node::Concat(children) => Hir::concat(children.iter().map(take).collect()),
            Node::Alternation(children) => Hir::alternation(children.iter().map(take).collect()),
            Node::Repetition { body, min, max, greedy } => {
                let min = if dropped.contains(&Bound::Min(index)) { 1 } else { *min };
                let max = if dropped.contains(&Bound::Max(index)) { None } else { *max };
                // Empty iterations do not change whether a text matches, only what a group captures.
                let min = if nullable[*body] && ast.capture_count == 0 { 0 } else { u32::try_from(min).ok()? };
                let max = max.map(u32::try_from).transpose().ok()?;
                Hir::repetition(Repetition { min, max, greedy: *greedy, sub: Box::new(take(body)) })
            }
            Node::BackReference(_) | Node::WordBoundary { .. } | Node::LookAround { .. } => return None,
            Node::Anchor(look) => Hir::look(*look),
            Node::Capture { body, number } => {
                Hir::capture(Capture { index: *number, name: None, sub: Box::new(take(body)) })
            }
        };
        built.push(next);
    }
    built.pop()
}
