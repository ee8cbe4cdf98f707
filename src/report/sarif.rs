//! SARIF 2.1.0: one log with one run, written a result at a time.

use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::{json::serialize, sentence};
use crate::diagnostic::{Diagnostic, Location, Severity, Source};

pub const FRAME: [&str; 3] = [
    concat!(
        r#"{"$schema":"https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json","#,
        r#""version":"2.1.0","runs":[{"tool":{"driver":{"name":"rng-validate","version":""#,
        env!("CARGO_PKG_VERSION"),
        r#""}},"columnKind":"unicodeCodePoints","results":["#
    ),
    ",",
    "\n]}]}\n",
];

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// A relative path stays relative, which is how code scanning finds it in a repository.
fn uri(source: &Source) -> String {
    if source.url.scheme() != "file" || Path::new(&source.name).is_absolute() {
        return source.url.to_string();
    }
    utf8_percent_encode(&source.name.replace(std::path::MAIN_SEPARATOR, "/"), ESCAPED).to_string()
}

fn place(Location { source, start, end, .. }: &Location) -> Value {
    json!({
        "artifactLocation": { "uri": uri(source) },
        "region": { "startLine": start.line, "startColumn": start.column, "endLine": end.line, "endColumn": end.column },
    })
}

pub fn render(diagnostic: &Diagnostic) -> String {
    let mut location = json!({ "physicalLocation": place(&diagnostic.location) });
    if let Some(path) = &diagnostic.path {
        location["logicalLocations"] = json!([{ "fullyQualifiedName": path, "kind": "element" }]);
    }
    let related = diagnostic.related.iter().chain(&diagnostic.demand).enumerate();
    let related: Value = related.map(|(id, related)| json!({ "id": id, "physicalLocation": place(&related.location), "message": { "text": related.label } })).collect();
    let result = json!({
        "ruleId": diagnostic.code.name(),
        "level": if diagnostic.severity() == Severity::Warning { "warning" } else { "error" },
        "message": { "text": sentence(diagnostic) },
        "locations": [location],
        "relatedLocations": related,
    });
    format!("\n{}", serialize(&result))
}
