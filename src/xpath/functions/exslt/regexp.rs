//! EXSLT's module of regular expressions, which have JavaScript's syntax.
//!
//! The flags are `i`, to ignore case, and `g`, to use all matches and not only the first.

use std::ops::Range;
use std::sync::Arc;

use super::elements;
use crate::datatype::{RegexSyntax, Searcher, XPathRegex};
use crate::xpath::budget::Budget;
use crate::xpath::error::Result;
use crate::xpath::functions::function::{CallContext, Function, nodes, non_numeric};
use crate::xpath::functions::regex::charge_search;
use crate::xpath::value::Value;

pub const NAMESPACE: &str = "http://exslt.org/regular-expressions";

pub static FUNCTIONS: &[Function] = &[
    non_numeric("regexp:test", "string string | string", |call| {
        let text = call.string(0);
        let regex = compile(call)?;
        call.runtime.budget.run_regex(|steps| regex.searcher(&text)?.is_match(steps)).map(Value::from)
    })
    .guarded(),
    nodes("regexp:match", "string string | string", find_matches).guarded(),
    non_numeric("regexp:replace", "string string string string", replace).guarded(),
];

/// Compiles the regular expression in the second argument, and charges the budget for searching the first.
fn compile(call: &mut CallContext<'_, '_>) -> Result<Arc<XPathRegex>> {
    let flags = if call.string(2).contains('i') { "i" } else { "" };
    let regex = call.runtime.regex_with_syntax(RegexSyntax::JavaScript, call.string(1), flags.into())?;
    charge_search(call, &regex)?;
    Ok(regex)
}

/// Finds the match after `previous`, or the first one. Matches may be empty.
fn next_match(
    searcher: &mut Searcher<'_>,
    text: &str,
    previous: Option<Range<usize>>,
    budget: &mut Budget,
) -> Result<Option<Range<usize>>> {
    let start = match previous {
        None => 0,
        Some(previous) if !previous.is_empty() => previous.end,
        Some(empty) if empty.end == text.len() => return Ok(None),
        Some(empty) => text.ceil_char_boundary(empty.end + 1),
    };
    budget.charge(8)?;
    budget.run_regex(|steps| searcher.find(start, steps))
}

/// Implements `regexp:match`: a `match` element for the first match and each of its groups, or with `g` for each match.
fn find_matches<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let text = call.string(0);
    let is_global = call.string(2).contains('g');
    let regex = compile(call)?;
    let budget = &mut call.runtime.budget;
    let mut searcher = budget.run_regex(|_| regex.searcher(&text))?;
    let mut texts = Vec::new();
    let mut previous = None;
    while let Some(matched) = next_match(&mut searcher, &text, previous, budget)? {
        if !is_global {
            texts.extend((0..=regex.capture_count()).map(|number| searcher.group(number)));
            break;
        }
        texts.push(searcher.group(0));
        budget.check_sequence(texts.len())?;
        previous = Some(matched);
    }
    elements(call, "match", texts)
}

fn replace<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let text = call.string(0);
    let is_global = call.string(2).contains('g');
    let replacement = call.string(3);
    let regex = compile(call)?;
    let budget = &mut call.runtime.budget;
    let mut searcher = budget.run_regex(|_| regex.searcher(&text))?;
    let mut result = String::new();
    let mut offset = 0;
    let mut previous = None;
    while let Some(matched) = next_match(&mut searcher, &text, previous, budget)? {
        result.push_str(&text[offset..matched.start]);
        append_replacement(&mut result, &replacement, &searcher, regex.capture_count(), budget)?;
        offset = matched.end;
        if !is_global {
            break;
        }
        previous = Some(matched);
    }
    call.string_result(result + &text[offset..])
}

/// Appends the replacement for one match. A group is written `$1` as in JavaScript, or `\1` as in lxml.
fn append_replacement(
    result: &mut String,
    replacement: &str,
    searcher: &Searcher<'_>,
    group_count: usize,
    budget: &mut Budget,
) -> Result<()> {
    budget.charge(replacement.len())?;
    let mut characters = replacement.chars().peekable();
    while let Some(c) = characters.next() {
        let number = characters.peek().and_then(|next| next.to_digit(10)).unwrap_or(0) as usize;
        if matches!(c, '$' | '\\') && (1..=group_count).contains(&number) {
            characters.next();
            result.push_str(searcher.group(number));
        } else {
            result.push(c);
        }
        budget.check_string(result.len())?;
    }
    Ok(())
}
