//! `--format sarif`: SARIF 2.1.0, for code scanning services.

use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};
use url::{Position, Url};

use super::escape::printable_json;
use super::format::{DiagnosticKind, Format};
use super::message::{full_message, inclusion_locations};
use super::workspace::Workspace;
use crate::diagnostic::{Code, Diagnostic, Location, Outcome, Severity, Source};
use crate::validate::Detail;

/// The log up to its first result.
const OPENING: &str = concat!(
    r#"{"$schema":"https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json","#,
    r#""version":"2.1.0","runs":[{"columnKind":"unicodeCodePoints","results":["#
);

/// The characters that are percent-encoded in a relative URI.
const URI_ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// The format that prints one SARIF log with one run, and a result for each diagnostic.
///
/// Results are printed as they are found, so the descriptions of their error codes and assertions (SARIF's "rules")
/// come last.
#[derive(Debug)]
pub struct Sarif {
    pub workspace: Workspace,
}

impl Format for Sarif {
    fn detail(&self) -> Detail {
        Detail::Full
    }

    fn begin_run(&self) -> String {
        OPENING.to_owned()
    }

    fn render(&self, diagnostic: &Diagnostic) -> String {
        let mut shown_location = diagnostic.location.clone();
        let mut text = full_message(diagnostic);
        if !is_local(&shown_location) {
            // An error in a download is shown where a local file includes it.
            text = format!("{shown_location}: {text}");
            shown_location = inclusion_locations(diagnostic).find(is_local).unwrap_or(shown_location);
        }
        let mut location = json!({ "physicalLocation": self.physical_location(&shown_location) });
        if let Some(path) = &diagnostic.path {
            location["logicalLocations"] = json!([{ "fullyQualifiedName": path, "kind": "element" }]);
        }
        let mut result = json!({
            "ruleId": diagnostic.name(),
            "level": level(diagnostic.severity()),
            "message": message_object(&text),
            "locations": [location],
            "relatedLocations": self.related_locations(diagnostic),
        });
        if let Some(assertion) = &diagnostic.assertion {
            result["properties"] = json!({ "code": diagnostic.code.name() });
            for (name, value) in assertion.annotations() {
                result["properties"][name] = json!(value);
            }
        }
        format!("\n{}", printable_json(&result))
    }

    fn separator(&self) -> &'static str {
        ","
    }

    fn end_run(&self, kinds: &[DiagnosticKind], _outcome: Outcome) -> String {
        let mut kinds: Vec<_> = kinds.iter().collect();
        kinds.sort_by_key(|kind| (kind.code, kind.name()));
        let rules: Value = kinds.into_iter().map(rule_object).collect();
        let driver = json!({ "name": "rng-validate", "version": env!("CARGO_PKG_VERSION"), "rules": rules });
        format!("\n],\"tool\":{}}}]}}\n", printable_json(&json!({ "driver": driver })))
    }
}

impl Sarif {
    /// The related locations and the location in the schema, except those in downloads.
    fn related_locations(&self, diagnostic: &Diagnostic) -> Vec<Value> {
        let mut objects = Vec::new();
        for related in diagnostic.related.iter().chain(&diagnostic.schema_location) {
            if is_local(&related.location) {
                objects.push(json!({
                    "id": objects.len(),
                    "physicalLocation": self.physical_location(&related.location),
                    "message": message_object(&related.label),
                }));
            }
        }
        objects
    }

    fn physical_location(&self, location: &Location) -> Value {
        let Location { source, start, end, .. } = location;
        json!({
            "artifactLocation": { "uri": self.artifact_uri(source) },
            "region": { "startLine": start.line, "startColumn": start.column, "endLine": end.line, "endColumn": end.column },
        })
    }

    /// The URI by which the log names a file.
    ///
    /// A relative path stays relative, which is how code scanning finds it in a repository. GitHub rejects a whole
    /// log for one URI whose scheme is not `file`, so a download is named by its host and path.
    fn artifact_uri(&self, source: &Source) -> String {
        let name = match source.url.scheme() {
            "file" => self.workspace.file_name(source),
            _ => source.url[Position::BeforeHost..Position::AfterPath].to_owned(),
        };
        if source.url.scheme() == "file" && Path::new(&name).is_absolute() {
            return source.url.to_string();
        }
        utf8_percent_encode(&name, URI_ESCAPED).to_string()
    }
}

/// Describes an assertion that has an id, or else an error code.
fn rule_object(kind: &DiagnosticKind) -> Value {
    let Some(assertion) = &kind.assertion else { return code_object(kind.code) };
    let Some(id) = &assertion.id else { return code_object(kind.code) };
    let verb = if kind.code == Code::SuccessfulReport { "reports" } else { "requires" };
    let description = message_object(&format!("The Schematron assertion {id} {verb}: {}", assertion.test));
    let mut rule = json!({
        "id": id,
        "shortDescription": message_object(id),
        "fullDescription": description,
        "help": description,
        "defaultConfiguration": { "level": level(kind.severity) },
    });
    // SARIF allows only an absolute URI here.
    if let Some(Ok(url)) = assertion.see.as_deref().map(Url::parse) {
        rule["helpUri"] = json!(url.as_str());
    }
    rule
}

/// Describes an error code, with its entry in the manual.
fn code_object(code: Code) -> Value {
    let (description, example) = code.manual_entry();
    let title = code.name()[..1].to_uppercase() + &code.name()[1..].replace('-', " ");
    json!({
        "id": code.name(),
        "shortDescription": message_object(&title),
        "fullDescription": message_object(&description),
        "help": message_object(&format!("{description} For example:\n\n{example}")),
        "defaultConfiguration": { "level": level(code.severity()) },
    })
}

/// A SARIF message. Braces are doubled, since single ones mark placeholders (SARIF section 3.11.5).
fn message_object(text: &str) -> Value {
    json!({ "text": text.replace('{', "{{").replace('}', "}}") })
}

fn level(severity: Severity) -> &'static str {
    if severity == Severity::Warning { "warning" } else { "error" }
}

fn is_local(location: &Location) -> bool {
    location.source.url.scheme() == "file"
}
