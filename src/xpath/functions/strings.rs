//! Functions on strings.

use foldhash::HashMap;
use unicode_normalization::UnicodeNormalization;

use super::function::{Arguments, CODEPOINT_COLLATION, Function, any, plain, window};
use crate::datatype::collapse;
use crate::diagnostic::wording::quote;
use crate::xml::chars;
use crate::xpath::error::{Error, Result, fail};
use crate::xpath::value::{Str, Value};

pub static FUNCTIONS: &[Function] = &[
    plain("string", "item? =.", |call| Ok(call.text(0).into())),
    plain("concat", "atom? atom? …", |call| {
        let parts: Vec<_> = (0..call.values.len()).map(|index| call.text(index)).collect();
        call.join(parts)
    }),
    plain("string-join", "atom* | string", |call| {
        let (separator, version) = (call.text(1), call.runtime.version);
        call.join(call.atoms(0).flat_map(|atom| [separator.clone(), atom.to_text(version)]).skip(1))
    }),
    plain("contains", "string? string? | string", |call| pair(call).map(|(text, part)| text.contains(&*part).into())),
    plain("starts-with", "string? string? | string", |call| {
        pair(call).map(|(text, part)| text.starts_with(&*part).into())
    }),
    plain("ends-with", "string? string? | string", |call| pair(call).map(|(text, part)| text.ends_with(&*part).into())),
    plain("substring-before", "string? string? | string", |call| {
        pair(call).map(|(text, part)| text.slice(0..text.find(&*part).unwrap_or(0)).into())
    }),
    plain("substring-after", "string? string? | string", |call| {
        pair(call).map(|(text, part)| {
            text.slice(text.find(&*part).map_or(text.len(), |at| at + part.len())..text.len()).into()
        })
    }),
    plain("substring", "string? double | double", substring),
    any("string-length", "string? =string", |call| Ok(call.text(0).chars().count().into())),
    plain("normalize-space", "string? =string", |call| Ok(call.text(0).map(collapse).into())),
    plain("normalize-unicode", "string? | string", normalize_unicode),
    plain("upper-case", "string?", |call| call.computed(call.text(0).to_uppercase())),
    plain("lower-case", "string?", |call| call.computed(call.text(0).to_lowercase())),
    plain("translate", "string? string string", translate),
    plain("contains-token", "string* string | string", |call| {
        let token = call.collation(2).map(|()| call.text(1))?;
        let mut texts = call.atoms(0).map(|atom| atom.to_text(call.runtime.version));
        Ok(texts.any(|text| chars::tokens(&text).any(|word| word == chars::trim(&token))).into())
    }),
    any("compare", "string? string? | string", |call| {
        call.collation(2).map(|()| call.maybe_text(0).zip(call.maybe_text(1)).map(|(a, b)| (*a).cmp(&b) as i64).into())
    }),
    plain("codepoint-equal", "string? string?", |call| {
        Ok(call.maybe_text(0).zip(call.maybe_text(1)).map(|(a, b)| a == b).into())
    }),
    any("string-to-codepoints", "string?", |call| {
        call.runtime.budget.check_sequence(call.text(0).chars().count())?;
        Ok(call.text(0).chars().map(|c| c as usize).collect())
    }),
    plain("codepoints-to-string", "integer*", |call| {
        let character = |code: f64| char::from_u32(code as u32).filter(|&c| chars::is_char(c));
        let text: Option<String> = call.atoms(0).map(|code| character(code.to_f64(call.runtime.version))).collect();
        text.map(Value::from)
            .ok_or_else(|| Error::dynamic("FOCH0001", "a code point is not that of a character of XML"))
    }),
    plain("default-collation", "", |_| Ok(CODEPOINT_COLLATION.into())),
];

fn pair<'a>(call: &Arguments<'_, 'a>) -> Result<(Str<'a>, Str<'a>)> {
    call.collation(2).map(|()| (call.text(0), call.text(1)))
}

fn substring<'a>(call: &mut Arguments<'_, 'a>) -> Result<Value<'a>> {
    let (text, characters) = (call.text(0), window(call.double(1), call.double(2)));
    let offset =
        |from: usize, count: usize| text[from..].char_indices().nth(count).map_or(text.len(), |(at, _)| from + at);
    let start = offset(0, characters.start);
    Ok(text
        .slice(start..if characters.len() >= text.len() { text.len() } else { offset(start, characters.len()) })
        .into())
}

fn normalize_unicode<'a>(call: &mut Arguments<'_, 'a>) -> Result<Value<'a>> {
    let (text, form) = (call.text(0), call.maybe_text(1).unwrap_or("NFC".into()));
    call.computed(match chars::trim(&form).to_ascii_uppercase().as_str() {
        "" => text.to_string(),
        "NFC" => text.nfc().collect(),
        "NFD" => text.nfd().collect(),
        "NFKC" => text.nfkc().collect(),
        "NFKD" => text.nfkd().collect(),
        _ => return fail("FOCH0003", format!("the normalisation form {} is not supported", quote(&form))),
    })
}

fn translate<'a>(call: &mut Arguments<'_, 'a>) -> Result<Value<'a>> {
    let (from, to, mut replacements) = (call.text(1), call.text(2), HashMap::default());
    for (old, new) in from.chars().zip(to.chars().map(Some).chain(std::iter::repeat(None))) {
        replacements.entry(old).or_insert(new);
    }
    call.runtime.budget.charge(from.len())?;
    call.computed(call.text(0).chars().filter_map(|c| replacements.get(&c).copied().unwrap_or(Some(c))).collect())
}
