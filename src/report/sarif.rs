//! SARIF 2.1.0: one log with one run, written a result at a time. The rules that were met come last.

use std::collections::BTreeSet;
use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};
use url::Position;

use super::{Workspace, inclusions, json::serialize, sentence};
use crate::diagnostic::{Code, Diagnostic, Location, Related, Severity, Source};

pub const OPENING: &str = concat!(
    r#"{"$schema":"https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json","#,
    r#""version":"2.1.0","runs":[{"columnKind":"unicodeCodePoints","results":["#
);

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

pub fn closing(codes: &BTreeSet<Code>) -> String {
    let rules: Value = codes.iter().map(|&code| rule(code)).collect();
    let tool = json!({ "driver": { "name": "rng-validate", "version": env!("CARGO_PKG_VERSION"), "rules": rules } });
    format!("\n],\"tool\":{}}}]}}\n", serialize(&tool))
}

fn rule(code: Code) -> Value {
    let (description, example) = code.manual_entry();
    let title = code.name()[..1].to_uppercase() + &code.name()[1..].replace('-', " ");
    json!({
        "id": code.name(),
        "shortDescription": message(&title),
        "fullDescription": message(&description),
        "help": message(&format!("{description} For example:\n\n{example}")),
        "defaultConfiguration": { "level": level(code.severity()) },
    })
}

/// 3.11.5: single braces would be placeholders.
fn message(text: &str) -> Value {
    json!({ "text": text.replace('{', "{{").replace('}', "}}") })
}

fn level(severity: Severity) -> &'static str {
    if severity == Severity::Warning { "warning" } else { "error" }
}

fn is_local(location: &Location) -> bool {
    location.source.url.scheme() == "file"
}

/// A relative path stays relative, which is how code scanning finds it in a repository. GitHub refuses
/// a whole log for one URI of another scheme, so a download is named by its host and path.
fn uri(source: &Source, workspace: &Workspace) -> String {
    let name = match source.url.scheme() {
        "file" => workspace.name(source),
        _ => source.url[Position::BeforeHost..Position::AfterPath].to_owned(),
    };
    if source.url.scheme() == "file" && Path::new(&name).is_absolute() {
        return source.url.to_string();
    }
    utf8_percent_encode(&name, ESCAPED).to_string()
}

fn place(Location { source, start, end, .. }: &Location, workspace: &Workspace) -> Value {
    json!({
        "artifactLocation": { "uri": uri(source, workspace) },
        "region": { "startLine": start.line, "startColumn": start.column, "endLine": end.line, "endColumn": end.column },
    })
}

pub fn render(diagnostic: &Diagnostic, workspace: &Workspace) -> String {
    let (mut shown, mut text) = (diagnostic.location.clone(), sentence(diagnostic));
    if !is_local(&shown) {
        text = format!("{shown}: {text}");
        shown = inclusions(diagnostic).find(is_local).unwrap_or(shown);
    }
    let mut location = json!({ "physicalLocation": place(&shown, workspace) });
    if let Some(path) = &diagnostic.path {
        location["logicalLocations"] = json!([{ "fullyQualifiedName": path, "kind": "element" }]);
    }
    let describe = |(id, related): (usize, &Related)| json!({ "id": id, "physicalLocation": place(&related.location, workspace), "message": message(&related.label) });
    let related =
        diagnostic.related.iter().chain(&diagnostic.schema_location).filter(|related| is_local(&related.location));
    let result = json!({
        "ruleId": diagnostic.code.name(),
        "level": level(diagnostic.severity()),
        "message": message(&text),
        "locations": [location],
        "relatedLocations": related.enumerate().map(describe).collect::<Value>(),
    });
    format!("\n{}", serialize(&result))
}
