//! Escapes untrusted text, so that a document or a file name cannot control a terminal or a CI system.

use std::borrow::Cow;
use std::fmt::Write;

use serde_json::Value;

/// Whether a character could end a line, control a terminal, or reorder the text around it.
pub fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Makes text from a document or a file name safe to print on one line.
pub fn printable(text: &str) -> Cow<'_, str> {
    // Azure Pipelines and GitHub's older commands act on these anywhere in a line.
    let has_command = text.contains("##[") || text.contains("##vso[");
    if !has_command && (text.bytes().all(|byte| (b' '..=b'~').contains(&byte)) || !text.contains(is_unsafe)) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if is_unsafe(c) {
            escaped.extend(c.escape_default());
        } else {
            escaped.push(c);
        }
    }
    escaped.replace("##[", "##\\[").replace("##vso[", "##vso\\[").into()
}

/// Like `printable`, for a file name that starts a line, where `::` would start a GitHub workflow command.
pub fn printable_file_name(name: &str) -> Cow<'_, str> {
    if name.trim_start().starts_with("::") { format!("./{}", printable(name)).into() } else { printable(name) }
}

/// Serializes JSON on one line. Unlike `Value::to_string`, it escapes all unsafe characters and CI commands.
pub fn printable_json(value: &Value) -> String {
    let json = value.to_string().replace("##[", "#\\u0023[").replace("##vso[", "#\\u0023vso[");
    if !json.contains(is_unsafe) {
        return json;
    }
    let mut escaped = String::new();
    for c in json.chars() {
        if is_unsafe(c) {
            let _ = write!(escaped, "\\u{:04x}", u32::from(c));
        } else {
            escaped.push(c);
        }
    }
    escaped
}
