//! XPath's `analyze-string`, which describes the matches of a regular expression as a tree.

use std::ops::Range;

use super::function::{CallContext, Function, nodes};
use super::regex::{compile_regex, next_match, non_empty_finder};
use crate::datatype::Searcher;
use crate::limits::recurse;
use crate::xpath::error::Result;
use crate::xpath::syntax::FN_NAMESPACE;
use crate::xpath::tree::{Constructor, NodeKind, QName};
use crate::xpath::value::Value;

pub static FUNCTIONS: &[Function] = &[nodes("analyze-string", "string? string | string", analyze_string).guarded()];

fn analyze_string<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let text = call.string(0);
    let regex = compile_regex(call, 2)?;
    let budget = &mut call.runtime.budget;
    let mut finder = non_empty_finder(&regex, &text, budget)?;
    let mut result = ResultBuilder::new(&text, regex.nested_groups());
    let mut offset = 0;
    while let Some(matched) = next_match(&mut finder, offset, budget)? {
        result.add_non_match(offset..matched.start);
        offset = matched.end;
        result.add_match(matched, &finder)?;
        budget.charge(16 * (1 + regex.capture_count()))?;
        budget.check_tree(result.tree.bytes())?;
    }
    result.add_non_match(offset..text.len());
    Ok(call.runtime.add_constructed_tree(result.tree.finish())?.into())
}

/// The `analyze-string-result` element while it is built.
struct ResultBuilder<'t> {
    tree: Constructor,
    text: &'t str,
    /// For each group, the groups that are directly inside it. Group 0 is the whole expression.
    nested_groups: Vec<Vec<usize>>,
    match_name: QName,
    non_match_name: QName,
    group_name: QName,
    number_name: QName,
}

impl<'t> ResultBuilder<'t> {
    fn new(text: &'t str, nested_groups: Vec<Vec<usize>>) -> Self {
        let mut tree = Constructor::new(NodeKind::Element, None);
        tree.open_element(&QName::new(FN_NAMESPACE, "analyze-string-result"), []);
        Self {
            tree,
            text,
            nested_groups,
            match_name: QName::new(FN_NAMESPACE, "match"),
            non_match_name: QName::new(FN_NAMESPACE, "non-match"),
            group_name: QName::new(FN_NAMESPACE, "group"),
            number_name: QName::new("", "nr"),
        }
    }

    fn add_non_match(&mut self, range: Range<usize>) {
        if !range.is_empty() {
            self.tree.open_element(&self.non_match_name, []);
            self.tree.text(&self.text[range]);
            self.tree.close_element();
        }
    }

    fn add_match(&mut self, range: Range<usize>, finder: &Searcher<'_>) -> Result<()> {
        self.tree.open_element(&self.match_name, []);
        self.add_group_content(0, range, finder)?;
        self.tree.close_element();
        Ok(())
    }

    /// Adds the text that a group captured, with an element for each group inside it.
    fn add_group_content(&mut self, group: usize, range: Range<usize>, finder: &Searcher<'_>) -> Result<()> {
        let mut captures = Vec::new();
        for &inner in &self.nested_groups[group] {
            captures.extend(finder.group_range(inner).map(|captured| (inner, captured)));
        }
        captures.sort_by_key(|(_, captured)| (captured.start, captured.end));
        let mut offset = range.start;
        for (inner, captured) in captures {
            // An earlier iteration of the outer group may have left this capture.
            if captured.start < offset || captured.end > range.end {
                continue;
            }
            self.tree.text(&self.text[offset..captured.start]);
            offset = captured.end;
            self.tree.open_element(&self.group_name, []);
            self.tree.attribute(&self.number_name, &inner.to_string(), None)?;
            recurse(|| self.add_group_content(inner, captured, finder))?;
            self.tree.close_element();
        }
        self.tree.text(&self.text[offset..range.end]);
        Ok(())
    }
}
