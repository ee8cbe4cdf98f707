//! Functions with regular expressions.

use std::sync::Arc;

use super::function::{Arguments, Function, plain};
use crate::datatype::{Finder, Search};
use crate::xml::chars;
use crate::xpath::budget::Budget;
use crate::xpath::error::{Result, fail};
use crate::xpath::value::{List, Value};

pub static FUNCTIONS: &[Function] = &[
    plain("matches", "string? string | string", |call| {
        let (text, search) = (call.text(0), search(call, 2)?);
        call.runtime.budget.metered(|steps| search.on(&text)?.is_match(steps)).map(Value::from)
    }),
    plain("replace", "string? string string | string", replace),
    plain("tokenize", "string? | string string", tokenize),
];

/// `flags` is the index of that argument.
fn search(call: &mut Arguments<'_, '_>, flags: usize) -> Result<Arc<Search>> {
    let search = call.runtime.search(call.text(1), call.text(flags))?;
    // At worst each character meets all of the automaton.
    call.runtime.budget.charge_text(call.text(0).len().saturating_mul(2 + search.size() / 64) + 64).map(|()| search)
}

/// For an expression that must not match the empty string.
fn separating<'s>(search: &'s Search, text: &'s str, budget: &mut Budget) -> Result<Finder<'s>> {
    if budget.metered(|steps| search.on("")?.is_match(steps))? {
        return fail("FORX0003", "the regular expression matches the empty string");
    }
    budget.metered(|_| search.on(text))
}

enum Piece<'r> {
    Text(&'r str),
    Group(usize),
}

fn pieces(mut replacement: &str, groups: usize) -> Result<Vec<Piece<'_>>> {
    let mut pieces = Vec::new();
    while let Some(at) = replacement.find(['\\', '$']) {
        pieces.push(Piece::Text(&replacement[..at]));
        let rest = &replacement[at + 1..];
        let (piece, length) = match replacement.as_bytes()[at..] {
            [b'\\', b'\\' | b'$', ..] => (Piece::Text(&rest[..1]), 1),
            [b'$', b'0'..=b'9', ..] => {
                // As many digits count as name a group, and at least one.
                let number = |length: usize| rest.get(..length)?.parse().ok().filter(|&number| number <= groups.max(9));
                let length = (1..).take_while(|&length| number(length).is_some()).last().unwrap_or(1);
                (Piece::Group(number(length).unwrap_or(0)), length)
            }
            _ => return fail("FORX0004", "in a replacement, write \\\\ for a backslash and \\$ for a dollar sign"),
        };
        pieces.push(piece);
        replacement = &rest[length..];
    }
    pieces.push(Piece::Text(replacement));
    Ok(pieces)
}

fn replace<'a>(call: &mut Arguments<'_, 'a>) -> Result<Value<'a>> {
    let (text, replacement, search) = (call.text(0), call.text(2), search(call, 3)?);
    let pieces =
        if search.is_literal { vec![Piece::Text(&replacement)] } else { pieces(&replacement, search.groups())? };
    let (mut replaced, mut done) = (String::new(), 0);
    let mut finder = separating(&search, &text, &mut call.runtime.budget)?;
    while let Some(whole) =
        call.runtime.budget.metered(|steps| finder.find(done, steps))?.filter(|whole| !whole.is_empty())
    {
        replaced.push_str(&text[done..whole.start]);
        for piece in &pieces {
            replaced.push_str(match *piece {
                Piece::Text(piece) => piece,
                Piece::Group(number) => finder.group(number),
            });
            call.runtime.budget.check_string(replaced.len())?;
        }
        call.runtime.budget.charge(8 + pieces.len())?;
        done = whole.end;
    }
    call.computed(replaced + &text[done..])
}

fn tokenize<'a>(call: &mut Arguments<'_, 'a>) -> Result<Value<'a>> {
    let (text, mut tokens) = (call.text(0), List::default());
    if call.values.len() == 1 {
        call.runtime.budget.check_sequence(chars::tokens(&text).count())?;
        let range = |word| chars::offset_in(&text, word)..chars::offset_in(&text, word) + word.len();
        return Ok(chars::tokens(&text).map(|word| text.slice(range(word))).collect());
    }
    let (search, mut done) = (search(call, 2)?, 0);
    let mut finder = separating(&search, &text, &mut call.runtime.budget)?;
    while let Some(separator) =
        call.runtime.budget.metered(|steps| finder.find(done, steps))?.filter(|found| !found.is_empty())
    {
        tokens.push(text.slice(done..separator.start).into());
        call.runtime.budget.check_sequence(tokens.len())?;
        done = separator.end;
    }
    tokens.extend((!text.is_empty()).then(|| text.slice(done..text.len()).into()));
    Ok(tokens.finish())
}
