//! Decides, on the parser's thread, whether a worker's result can stand for a run of sibling elements.
//!
//! A *block* is a piece of a file that one thread decodes and validates out of order. A *run* is a series of adjacent
//! siblings that a worker thread has found valid.

use super::results::BlockResults;
use crate::validate::diagnostics::{Detail, DiagnosticBuffer};
use crate::validate::grammar::GrammarValidator;
use crate::xml::{Fallback, SpeculatedBlock};

/// Advances `grammar` past the run `block.runs[index]`, so that the parser can skip it.
///
/// An error does not mean that the elements are invalid. It changes nothing, and the parser then sends their events.
pub fn try_accept_run(
    grammar: &mut GrammarValidator,
    block: &SpeculatedBlock,
    index: usize,
    diagnostics: &mut DiagnosticBuffer<'_>,
) -> Result<(), Fallback> {
    let results: &BlockResults = block.results.downcast_ref().expect("made by SpeculativeValidator");
    let run = &results.runs[index];

    if !results.namespaces_match(run.last_binding, grammar.context.scope()) {
        return Err(Fallback::NamespacesDiffer);
    }
    let Some(effect) = grammar.matcher.effect_of_run(&run.siblings) else {
        return Err(Fallback::ParentState);
    };
    if let Some(ids) = &mut grammar.ids
        && !run.ids.is_empty()
    {
        let merged = ids.try_merge(&results.ids, run.ids.clone(), &block.window, &grammar.path, diagnostics);
        if !merged {
            return Err(Fallback::Ids);
        }
    }

    grammar.matcher.skip_children(effect);
    if diagnostics.detail() == Detail::Full {
        let name_start = block.runs[index].range.start + "<".len();
        let name = &block.window.text[name_start..name_start + run.name_length];
        let names = &grammar.matcher.engine().schema().names;
        grammar.path.count_skipped(name, run.siblings.name, names, run.siblings.count);
    }
    Ok(())
}
