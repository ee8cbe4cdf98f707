//! `--format json`: JSON Lines, for programs.

use serde_json::{Value, json};

use super::escape::printable_json;
use super::format::Format;
use super::message::inclusion_locations;
use crate::diagnostic::{Diagnostic, Location, Related};
use crate::validate::Detail;

/// The format that prints each diagnostic as a JSON object on a line of its own.
#[derive(Debug)]
pub struct Json;

impl Format for Json {
    /// Asks the validator for every part of a diagnostic, such as the element path.
    fn detail(&self) -> Detail {
        Detail::Full
    }

    fn render(&self, diagnostic: &Diagnostic) -> String {
        let mut object = location_object(&diagnostic.location);
        object["severity"] = json!(diagnostic.severity().name());
        object["code"] = json!(diagnostic.code.name());
        object["message"] = json!(diagnostic.message);
        object["path"] = json!(diagnostic.path);
        object["expected"] = json!(*diagnostic.expected);
        object["help"] = json!(diagnostic.help);
        object["section"] = json!(diagnostic.section);
        object["related"] = diagnostic.related.iter().map(related_object).collect();
        object["schema"] = json!(diagnostic.schema_location.as_ref().map(related_object));
        object["documentation"] = json!(diagnostic.documentation);
        object["included_from"] = inclusion_locations(diagnostic).map(|location| location_object(&location)).collect();
        let assertion = diagnostic.assertion.as_deref();
        object["id"] = json!(assertion.map(|assertion| &assertion.id));
        object["role"] = json!(assertion.map(|assertion| &assertion.role));
        object["flag"] = json!(assertion.map(|assertion| &assertion.flag));
        object["see"] = json!(assertion.map(|assertion| &assertion.see));
        printable_json(&object) + "\n"
    }
}

fn location_object(location: &Location) -> Value {
    json!({
        "file": location.source.name,
        "line": location.start.line,
        "column": location.start.column,
        "end_line": location.end.line,
        "end_column": location.end.column,
    })
}

fn related_object(related: &Related) -> Value {
    let mut object = location_object(&related.location);
    object["message"] = json!(related.label);
    object
}
