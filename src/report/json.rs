//! One JSON object a line.

use std::fmt::Write;

use serde_json::{Value, json};

use super::{inclusions, is_unsafe};
use crate::diagnostic::{Diagnostic, Location, Related};

fn place(location: &Location) -> Value {
    json!({
        "file": location.source.name,
        "line": location.start.line,
        "column": location.start.column,
        "end_line": location.end.line,
        "end_column": location.end.column,
    })
}

fn related(related: &Related) -> Value {
    let mut object = place(&related.location);
    object["message"] = json!(related.label);
    object
}

pub fn render(diagnostic: &Diagnostic) -> String {
    let mut object = place(&diagnostic.location);
    object["severity"] = json!(diagnostic.severity().name());
    object["code"] = json!(diagnostic.code.name());
    object["message"] = json!(diagnostic.message);
    object["path"] = json!(diagnostic.path);
    object["expected"] = json!(*diagnostic.expected);
    object["help"] = json!(diagnostic.help);
    object["section"] = json!(diagnostic.section);
    object["related"] = diagnostic.related.iter().map(related).collect();
    object["schema"] = json!(diagnostic.schema_location.as_ref().map(related));
    object["documentation"] = json!(diagnostic.documentation);
    object["included_from"] = inclusions(diagnostic).map(|location| place(&location)).collect();
    serialize(&object) + "\n"
}

/// JSON may hold some control characters, and workflow commands, as they are. These are escaped.
pub fn serialize(value: &Value) -> String {
    let plain = value.to_string().replace("##[", "#\\u0023[").replace("##vso[", "#\\u0023vso[");
    if !plain.contains(is_unsafe) {
        return plain;
    }
    plain.chars().fold(String::new(), |mut escaped, c| {
        let _ = if is_unsafe(c) { write!(escaped, "\\u{:04x}", u32::from(c)) } else { escaped.write_char(c) };
        escaped
    })
}
