//! `--format svrl`: the Schematron Validation Report Language (ISO/IEC 19757-3, annex D), for one document.
//!
//! Findings come from the traces of the rule sets. Every other diagnostic goes into one extra pattern.
//!
//! **Invariant:** if the outcome is not "valid", the report has a finding that is not a warning. So a program that reads
//! only the report never sees a false pass.

mod writer;

use std::sync::{Mutex, MutexGuard, PoisonError};

use self::writer::{SVRL_NAMESPACE, Writer, to_ncname};
use super::format::{DiagnosticKind, Format};
use super::message::full_message;
use crate::diagnostic::{Code, Diagnostic, Outcome, Severity, hide_passwords};
use crate::schematron::trace::{ActivePattern, FindingSeverity, FiredRule, SchemaInfo, Trace, TracedFinding};
use crate::validate::Detail;

/// The format that prints one `schematron-output` element.
///
/// Its start tag depends on the rules, which may be known only at the end. So nothing is printed before then.
#[derive(Debug, Default)]
pub struct Svrl(Mutex<Content>);

/// What the report will list.
#[derive(Debug, Default)]
struct Content {
    traces: Vec<Trace>,
    others: Vec<OtherDiagnostic>,
}

/// A diagnostic that does not come from a Schematron assertion.
#[derive(Debug)]
struct OtherDiagnostic {
    element_name: &'static str,
    id: &'static str,
    severity: Severity,
    location: String,
    text: String,
}

impl Svrl {
    fn content(&self) -> MutexGuard<'_, Content> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Format for Svrl {
    fn detail(&self) -> Detail {
        Detail::Full
    }

    fn render(&self, diagnostic: &Diagnostic) -> String {
        if diagnostic.assertion.is_none() {
            self.content().others.push(OtherDiagnostic::of(diagnostic));
        }
        String::new()
    }

    fn add_trace(&self, trace: Trace) {
        self.content().traces.push(trace);
    }

    fn end_run(&self, _kinds: &[DiagnosticKind], outcome: Outcome) -> String {
        let mut content = std::mem::take(&mut *self.content());
        if outcome != Outcome::Valid && !content.has_error() {
            content.others.push(OtherDiagnostic::for_outcome(outcome));
        }
        let mut writer = Writer::new();
        content.write(&mut writer);
        writer.finish()
    }
}

impl Content {
    fn patterns(&self) -> impl Iterator<Item = &ActivePattern> {
        self.traces.iter().flat_map(|trace| &trace.patterns)
    }

    fn has_error(&self) -> bool {
        let mut findings = self.patterns().flat_map(|pattern| &pattern.fired_rules).flat_map(|rule| &rule.findings);
        findings.any(|finding| finding.severity == FindingSeverity::Error)
            || self.others.iter().any(|other| other.severity != Severity::Warning)
    }

    fn write(&self, writer: &mut Writer) {
        let no_schema = SchemaInfo::default();
        let schema = self.traces.first().map_or(&no_schema, |trace| &trace.schema);
        let phase = schema.phase.as_deref().map(to_ncname);
        let attributes = [
            ("xmlns:svrl", Some(SVRL_NAMESPACE)),
            ("title", schema.title.as_deref()),
            ("phase", phase.as_deref()),
            ("schemaVersion", schema.version.as_deref()),
        ];
        writer.start("schematron-output", &attributes);
        let mut written = foldhash::HashSet::default();
        for (prefix, uri) in self.traces.iter().flat_map(|trace| &trace.schema.namespaces) {
            if written.insert((prefix, uri)) {
                writer.empty(
                    "ns-prefix-in-attribute-values",
                    &[("prefix", Some(&to_ncname(prefix))), ("uri", Some(uri))],
                );
            }
        }
        // SVRL requires at least one pattern.
        if !self.others.is_empty() || self.patterns().next().is_none() {
            let name = "Well-formedness, grammars and other checks";
            writer.empty("active-pattern", &[("id", Some("rng-validate")), ("name", Some(name))]);
            writer.empty("fired-rule", &[("context", Some("/"))]);
            for other in &self.others {
                other.write(writer);
            }
        }
        for pattern in self.patterns() {
            write_pattern(pattern, writer);
        }
        writer.end("schematron-output");
    }
}

impl OtherDiagnostic {
    fn of(diagnostic: &Diagnostic) -> Self {
        let is_always_warning = diagnostic.code.severity() == Severity::Warning;
        Self {
            element_name: if is_always_warning { "successful-report" } else { "failed-assert" },
            id: diagnostic.code.name(),
            severity: diagnostic.severity(),
            location: location_of_path(diagnostic.path.as_deref().unwrap_or("/")),
            text: format!("{}: {}", diagnostic.location, full_message(diagnostic)),
        }
    }

    /// The entry for a run that fails although none of its diagnostics is an error.
    fn for_outcome(outcome: Outcome) -> Self {
        let (id, text) = match outcome {
            Outcome::Unchecked => ("not-checked", "the document could not be checked; standard error has the reason"),
            _ => ("deny-warnings", "there are warnings, and --deny-warnings makes them fail the run"),
        };
        Self {
            element_name: "failed-assert",
            id,
            severity: Severity::Error,
            location: "/".to_owned(),
            text: text.to_owned(),
        }
    }

    fn write(&self, writer: &mut Writer) {
        let severity = Some(self.severity.name());
        let test = if self.element_name == "failed-assert" { "false()" } else { "true()" };
        let attributes = [
            ("id", Some(self.id)),
            ("location", Some(&*self.location)),
            ("test", Some(test)),
            ("role", severity),
            ("flag", severity),
        ];
        writer.start(self.element_name, &attributes);
        writer.text(&[], &self.text);
        writer.end(self.element_name);
    }
}

/// Turns a diagnostic's path, whose names are as the document writes them, into XPath that needs no namespaces.
fn location_of_path(path: &str) -> String {
    let to_xpath = |step: &str| match step.split_at(step.find('[').unwrap_or(step.len())) {
        ("" | "*", _) => step.to_owned(),
        (name, position) => format!("*[name()='{name}']{position}"),
    };
    path.split('/').map(to_xpath).collect::<Vec<_>>().join("/")
}

fn write_pattern(pattern: &ActivePattern, writer: &mut Writer) {
    let info = &pattern.info;
    let id = info.id.as_deref().map(to_ncname);
    let urls: Vec<_> = pattern.documents.iter().map(|source| hide_passwords(source.url.as_str())).collect();
    let documents = if urls.is_empty() { None } else { Some(urls.join(" ")) };
    let attributes = [
        ("id", id.as_deref()),
        ("name", info.name.as_deref()),
        ("role", info.role.as_deref()),
        ("documents", documents.as_deref()),
    ];
    writer.empty("active-pattern", &attributes);
    for rule in &pattern.fired_rules {
        write_rule(rule, writer);
    }
}

fn write_rule(rule: &FiredRule, writer: &mut Writer) {
    let info = &rule.info;
    let id = info.id.as_deref().map(to_ncname);
    let document = rule.document.as_ref().map(|source| hide_passwords(source.url.as_str()));
    let attributes = [
        ("id", id.as_deref()),
        ("context", Some(&*info.context)),
        ("role", info.role.as_deref()),
        ("flag", info.flag.as_deref()),
        ("document", document.as_deref()),
    ];
    writer.empty("fired-rule", &attributes);
    for finding in &rule.findings {
        write_finding(finding, writer);
    }
}

fn write_finding(finding: &TracedFinding, writer: &mut Writer) {
    let name = if finding.code == Code::SuccessfulReport { "successful-report" } else { "failed-assert" };
    let assertion = &finding.assertion;
    let id = assertion.id.as_deref().map(to_ncname);
    // Readers take the severity from one of these two, so both must show the effect of `--warn`.
    let (role, flag) = match finding.severity {
        FindingSeverity::Overridden => (Some("warning"), Some("warning")),
        FindingSeverity::Error | FindingSeverity::Warning => (assertion.role.as_deref(), assertion.flag.as_deref()),
    };
    let attributes = [
        ("id", id.as_deref()),
        ("location", Some(&*finding.location)),
        ("test", Some(&*assertion.test)),
        ("role", role),
        ("flag", flag),
    ];
    writer.start(name, &attributes);
    for (info, text) in &finding.diagnostics {
        writer.start("diagnostic-reference", &[("diagnostic", Some(&to_ncname(&info.id)))]);
        writer.text(&[("xml:lang", info.language.as_deref())], text);
        writer.end("diagnostic-reference");
    }
    for (info, content) in &finding.properties {
        let id = to_ncname(&info.id);
        let attributes = [("property", Some(&*id)), ("role", info.role.as_deref()), ("scheme", info.scheme.as_deref())];
        writer.start("property-reference", &attributes);
        writer.markup(content);
        writer.end("property-reference");
    }
    writer.text(&[("see", assertion.see.as_deref())], &finding.message);
    writer.end(name);
}
