//! The XPath functions that use regular expressions. `mod.rs` explains the table.

use std::ops::Range;
use std::sync::Arc;

use super::function::{CallContext, Function, non_numeric};
use crate::datatype::{Searcher, XPathRegex};
use crate::xml::chars;
use crate::xpath::budget::Budget;
use crate::xpath::error::{Result, fail};
use crate::xpath::value::{SequenceBuilder, Value};

pub static FUNCTIONS: &[Function] = &[
    non_numeric("matches", "string? string | string", |call| {
        let text = call.string(0);
        let regex = compile_regex(call, 2)?;
        call.runtime.budget.run_regex(|steps| regex.searcher(&text)?.is_match(steps)).map(Value::from)
    })
    .guarded(),
    non_numeric("replace", "string? string string | string", replace).guarded(),
    non_numeric("tokenize", "string? | string string", tokenize).guarded(),
];

/// Compiles the regular expression in the second argument, and charges the budget for searching the first.
pub fn compile_regex(call: &mut CallContext<'_, '_>, flags_index: usize) -> Result<Arc<XPathRegex>> {
    let regex = call.runtime.regex(call.string(1), call.string(flags_index))?;
    charge_search(call, &regex)?;
    Ok(regex)
}

/// Charges the budget for searching the first argument.
pub fn charge_search(call: &mut CallContext<'_, '_>, regex: &XPathRegex) -> Result<()> {
    // In the worst case, each character visits every state of the automaton.
    let cost = call.string(0).len().saturating_mul(2 + regex.size() / 64) + 64;
    call.runtime.budget.charge_text(cost)
}

/// Starts a search of `text` for a function such as `replace`, whose expression must not match the empty string.
pub fn non_empty_finder<'s>(regex: &'s XPathRegex, text: &'s str, budget: &mut Budget) -> Result<Searcher<'s>> {
    let matches_empty = budget.run_regex(|steps| regex.searcher("")?.is_match(steps))?;
    if matches_empty {
        return fail("FORX0003", "the regular expression matches the empty string");
    }
    budget.run_regex(|_| regex.searcher(text))
}

/// Finds the next match at or after `offset`. An empty match ends the search.
pub fn next_match(finder: &mut Searcher<'_>, offset: usize, budget: &mut Budget) -> Result<Option<Range<usize>>> {
    let found = budget.run_regex(|steps| finder.find(offset, steps))?;
    Ok(found.filter(|range| !range.is_empty()))
}

/// A part of the replacement string of `replace`.
enum ReplacementPart<'r> {
    Literal(&'r str),
    /// `$N`: the text that the capturing group with this number matched.
    Group(usize),
}

/// Splits the replacement string of `replace()` into literal text and references to groups, such as `$1`.
fn parse_replacement(mut replacement: &str, group_count: usize) -> Result<Vec<ReplacementPart<'_>>> {
    let mut parts = Vec::new();
    while let Some(offset) = replacement.find(['\\', '$']) {
        parts.push(ReplacementPart::Literal(&replacement[..offset]));
        let rest = &replacement[offset + 1..];
        let (part, length) = match replacement.as_bytes()[offset..] {
            [b'\\', b'\\' | b'$', ..] => (ReplacementPart::Literal(&rest[..1]), 1),
            [b'$', b'0'..=b'9', ..] => {
                // The group's number has one digit, and as many more as still give the number of a group.
                let number =
                    |length: usize| rest.get(..length)?.parse().ok().filter(|&number| number <= group_count.max(9));
                let length = (1..).take_while(|&length| number(length).is_some()).last().unwrap_or(1);
                (ReplacementPart::Group(number(length).unwrap_or(0)), length)
            }
            _ => return fail("FORX0004", "in a replacement, write \\\\ for a backslash and \\$ for a dollar sign"),
        };
        parts.push(part);
        replacement = &rest[length..];
    }
    parts.push(ReplacementPart::Literal(replacement));
    Ok(parts)
}

fn replace<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let text = call.string(0);
    let replacement = call.string(2);
    let regex = compile_regex(call, 3)?;
    // With the flag `q`, the replacement is literal too.
    let parts = if regex.is_literal {
        vec![ReplacementPart::Literal(&replacement)]
    } else {
        parse_replacement(&replacement, regex.capture_count())?
    };
    let mut finder = non_empty_finder(&regex, &text, &mut call.runtime.budget)?;
    let mut result = String::new();
    let mut offset = 0;
    while let Some(matched) = next_match(&mut finder, offset, &mut call.runtime.budget)? {
        result.push_str(&text[offset..matched.start]);
        for part in &parts {
            result.push_str(match *part {
                ReplacementPart::Literal(literal) => literal,
                ReplacementPart::Group(number) => finder.group(number),
            });
            call.runtime.budget.check_string(result.len())?;
        }
        call.runtime.budget.charge(8 + parts.len())?;
        offset = matched.end;
    }
    call.string_result(result + &text[offset..])
}

/// Implements `tokenize`: splits a string at each match, or with only one argument at white space.
fn tokenize<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let text = call.string(0);
    if call.arguments.len() == 1 {
        call.runtime.budget.check_sequence(chars::tokens(&text).count())?;
        let range = |word| chars::offset_in(&text, word)..chars::offset_in(&text, word) + word.len();
        return Ok(chars::tokens(&text).map(|word| text.slice(range(word))).collect());
    }
    let regex = compile_regex(call, 2)?;
    let mut finder = non_empty_finder(&regex, &text, &mut call.runtime.budget)?;
    let mut tokens = SequenceBuilder::default();
    let mut offset = 0;
    while let Some(separator) = next_match(&mut finder, offset, &mut call.runtime.budget)? {
        tokens.push(text.slice(offset..separator.start).into());
        call.runtime.budget.check_sequence(tokens.len())?;
        offset = separator.end;
    }
    if !text.is_empty() {
        tokens.push(text.slice(offset..text.len()).into());
    }
    Ok(tokens.finish())
}
