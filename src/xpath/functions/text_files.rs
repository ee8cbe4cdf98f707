//! The XPath functions that read text files. `mod.rs` explains the table.

use super::function::{CallContext, Function, non_numeric};
use crate::diagnostic::wording::quote;
use crate::xpath::error::{Result, fail, ignore_dynamic_error};
use crate::xpath::runtime::TextFile;
use crate::xpath::value::{SequenceBuilder, Value};

pub static FUNCTIONS: &[Function] = &[
    non_numeric("unparsed-text", "string? | string", |call| Ok(unparsed_text(call)?.into())).guarded(),
    non_numeric("unparsed-text-lines", "string? | string", unparsed_text_lines).guarded(),
    non_numeric("unparsed-text-available", "string? | string", |call| {
        let text = ignore_dynamic_error(unparsed_text(call))?;
        Ok(text.flatten().is_some().into())
    })
    .guarded(),
];

/// Loads the text file that the first argument names. `None` if that argument is empty.
pub fn load_text_file<'a>(call: &mut CallContext<'_, 'a>, encoding: Option<&str>) -> Result<Option<TextFile<'a>>> {
    let Some(href) = call.optional_string(0) else { return Ok(None) };
    if href.contains('#') {
        return fail("FOUT1170", format!("the URI of a text file cannot have a fragment, as {} does", quote(&href)));
    }
    let request = call.request(&href);
    call.runtime.relative_to_rules(request, |runtime, request| runtime.text_file(request, encoding)).map(Some)
}

/// Loads a text file, which must contain only characters that XML allows.
fn unparsed_text<'a>(call: &mut CallContext<'_, 'a>) -> Result<Option<&'a str>> {
    let encoding = call.optional_string(1);
    let Some(file) = load_text_file(call, encoding.as_deref())? else { return Ok(None) };
    if let Some(illegal) = file.first_non_xml_character {
        let name = quote(&call.string(0));
        let code_point = u32::from(illegal);
        return fail("FOUT1190", format!("{name} contains the character U+{code_point:04X}, which XML does not allow"));
    }
    Ok(Some(file.text))
}

/// Implements `unparsed-text-lines`. A line ends with a line feed, a carriage return, or both.
fn unparsed_text_lines<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let mut rest = unparsed_text(call)?.unwrap_or_default();
    call.runtime.budget.charge_text(rest.len())?;
    let mut lines = SequenceBuilder::default();
    while !rest.is_empty() {
        let end = memchr::memchr2(b'\n', b'\r', rest.as_bytes()).unwrap_or(rest.len());
        lines.push(rest[..end].into());
        call.runtime.budget.check_sequence(lines.len())?;
        let line_end_length = if rest[end..].starts_with("\r\n") { 2 } else { 1 };
        rest = rest.get(end + line_end_length..).unwrap_or_default();
    }
    Ok(lines.finish())
}
