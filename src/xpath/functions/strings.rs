//! The XPath functions on strings. `mod.rs` explains the table.

use foldhash::HashMap;
use unicode_normalization::UnicodeNormalization;

use super::function::{CODEPOINT_COLLATION, CallContext, Function, any_items, index_range, non_numeric};
use crate::datatype::collapse;
use crate::diagnostic::wording::quote;
use crate::xml::chars;
use crate::xpath::error::{Error, Result, fail};
use crate::xpath::value::{Str, Value};

pub static FUNCTIONS: &[Function] = &[
    non_numeric("string", "item? =.", |call| match call.items(0).first() {
        Some(item) => Ok(item.to_text(call.runtime.version)?.into()),
        None => Ok("".into()),
    }),
    non_numeric("concat", "atomic? atomic? …", |call| {
        let parts: Vec<_> = (0..call.arguments.len()).map(|index| call.string(index)).collect();
        call.join(parts)
    }),
    non_numeric("string-join", "atomic* | string", |call| {
        let separator = call.string(1);
        let version = call.runtime.version;
        call.join(call.atomic_values(0).flat_map(|value| [separator.clone(), value.to_text(version)]).skip(1))
    }),
    non_numeric("contains", "string? string? | string", |call| {
        let (text, part) = text_and_part(call)?;
        Ok(text.contains(&*part).into())
    }),
    non_numeric("starts-with", "string? string? | string", |call| {
        let (text, part) = text_and_part(call)?;
        Ok(text.starts_with(&*part).into())
    }),
    non_numeric("ends-with", "string? string? | string", |call| {
        let (text, part) = text_and_part(call)?;
        Ok(text.ends_with(&*part).into())
    }),
    non_numeric("substring-before", "string? string? | string", |call| {
        let (text, part) = text_and_part(call)?;
        let end = text.find(&*part).unwrap_or(0);
        Ok(text.slice(0..end).into())
    }),
    non_numeric("substring-after", "string? string? | string", |call| {
        let (text, part) = text_and_part(call)?;
        let start = text.find(&*part).map_or(text.len(), |offset| offset + part.len());
        Ok(text.slice(start..text.len()).into())
    }),
    non_numeric("substring", "string? double | double", substring),
    any_items("string-length", "string? =string", |call| Ok(call.string(0).chars().count().into())),
    non_numeric("normalize-space", "string? =string", |call| Ok(call.string(0).map(collapse).into())),
    non_numeric("normalize-unicode", "string? | string", normalize_unicode),
    non_numeric("upper-case", "string?", |call| call.string_result(call.string(0).to_uppercase())),
    non_numeric("lower-case", "string?", |call| call.string_result(call.string(0).to_lowercase())),
    non_numeric("translate", "string? string string", translate),
    non_numeric("contains-token", "string* string | string", |call| {
        call.check_collation(2)?;
        let token = call.string(1);
        let mut texts = call.atomic_values(0).map(|value| value.to_text(call.runtime.version));
        Ok(texts.any(|text| chars::tokens(&text).any(|word| word == chars::trim(&token))).into())
    }),
    any_items("compare", "string? string? | string", |call| {
        call.check_collation(2)?;
        let strings = call.optional_string(0).zip(call.optional_string(1));
        Ok(strings.map(|(a, b)| (*a).cmp(&b) as i64).into())
    }),
    non_numeric("codepoint-equal", "string? string?", |call| {
        Ok(call.optional_string(0).zip(call.optional_string(1)).map(|(a, b)| a == b).into())
    }),
    any_items("string-to-codepoints", "string?", |call| {
        call.runtime.budget.check_sequence(call.string(0).chars().count())?;
        Ok(call.string(0).chars().map(|c| c as usize).collect())
    }),
    non_numeric("codepoints-to-string", "integer*", |call| {
        let character = |code: f64| char::from_u32(code as u32).filter(|&c| chars::is_char(c));
        let text: Option<String> =
            call.atomic_values(0).map(|code| character(code.to_f64(call.runtime.version))).collect();
        text.map(Value::from)
            .ok_or_else(|| Error::dynamic("FOCH0001", "a code point is not that of a character of XML"))
    }),
    non_numeric("default-collation", "", |_| Ok(CODEPOINT_COLLATION.into())),
];

/// The first two arguments of a function that looks for one string in another. Checks the collation in the third.
fn text_and_part<'a>(call: &CallContext<'_, 'a>) -> Result<(Str<'a>, Str<'a>)> {
    call.check_collation(2)?;
    Ok((call.string(0), call.string(1)))
}

fn substring<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let text = call.string(0);
    let characters = index_range(call.double(1), call.double(2));
    let skip_characters = |from: usize, count: usize| {
        text[from..].char_indices().nth(count).map_or(text.len(), |(offset, _)| from + offset)
    };
    let start = skip_characters(0, characters.start);
    let end = if characters.len() >= text.len() { text.len() } else { skip_characters(start, characters.len()) };
    Ok(text.slice(start..end).into())
}

fn normalize_unicode<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let text = call.string(0);
    let form = call.optional_string(1).unwrap_or("NFC".into());
    call.string_result(match chars::trim(&form).to_ascii_uppercase().as_str() {
        "" => text.to_string(),
        "NFC" => text.nfc().collect(),
        "NFD" => text.nfd().collect(),
        "NFKC" => text.nfkc().collect(),
        "NFKD" => text.nfkd().collect(),
        _ => return fail("FOCH0003", format!("the normalisation form {} is not supported", quote(&form))),
    })
}

/// Implements `translate`: replaces each character that is in the second argument by its counterpart in the third.
fn translate<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let from = call.string(1);
    let to = call.string(2);
    // A character that has no counterpart in `to` maps to `None`, and is removed.
    let mut replacements = HashMap::default();
    for (old, new) in from.chars().zip(to.chars().map(Some).chain(std::iter::repeat(None))) {
        replacements.entry(old).or_insert(new);
    }
    call.runtime.budget.charge(from.len())?;
    call.string_result(
        call.string(0).chars().filter_map(|c| replacements.get(&c).copied().unwrap_or(Some(c))).collect(),
    )
}
