//! Loads one schema file: a RELAX NG grammar, which may have embedded rules, a Schematron schema, or a DTD.

use std::sync::Arc;

use super::dtd::GivenDtd;
use crate::diagnostic::wording::{list, quote};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, Suggester, are_all_warnings};
use crate::resource::{Fetcher, Resource};
use crate::schema::{self, Compiled, Schema, Syntax};
use crate::schematron::{self, RuleSet};
use crate::xml::DtdCache;

/// The options that decide how a schema file is read and compiled.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct LoadOptions {
    pub syntax: Syntax,
    /// Overrides the file's own encoding.
    pub encoding: Option<String>,
    /// Whether to compile the rules inside a grammar. Those of a Schematron schema are always compiled.
    pub wants_embedded_rules: bool,
    pub schematron: schematron::CompileOptions,
}

/// A compiled schema file, with its errors and warnings.
///
/// Schemas are used until the program ends, so they are never freed.
#[derive(Clone, Default)]
pub struct LoadedSchema {
    pub grammar: Option<Arc<Schema>>,
    pub dtd: Option<GivenDtd>,
    pub rules: Option<&'static RuleSet>,
    /// Whether the grammar has embedded rules that were not asked for.
    pub has_skipped_rules: bool,
    pub diagnostics: Arc<[BoxedDiagnostic]>,
}

impl LoadedSchema {
    /// Compiles the grammar and the wanted rules of `resource`. Both are leaked, so that all threads can share them.
    pub fn load(mut resource: Resource, options: &LoadOptions, fetcher: &Fetcher<'_>, dtds: &DtdCache) -> Self {
        log::debug!("loading the schema {}", resource.source.name);
        resource.encoding = options.encoding.clone().or(resource.encoding);
        let Compiled { schema, embedded, mut diagnostics } =
            schema::compile(resource, options.syntax, options.wants_embedded_rules, fetcher, dtds);
        let wants_rules = embedded.is_standalone || options.wants_embedded_rules;
        let mut rules = None;
        if wants_rules && are_all_warnings(&diagnostics) {
            let (rule_set, rule_diagnostics) = schematron::compile(&embedded, &options.schematron, fetcher, dtds);
            rules = rule_set.filter(|set| embedded.is_standalone || !set.is_empty() || !set.phase_ids.is_empty());
            diagnostics.extend(rule_diagnostics);
            schema::sort_and_deduplicate(&mut diagnostics);
        }
        let grammar = schema.map(Arc::new);
        std::mem::forget(grammar.clone());
        Self {
            grammar,
            dtd: None,
            rules: rules.map(|rules| &*Box::leak(Box::new(rules))),
            has_skipped_rules: embedded.has_rules && !wants_rules,
            diagnostics: diagnostics.into(),
        }
    }

    pub fn load_dtd(resource: Resource, fetcher: &Fetcher<'_>, dtds: &DtdCache) -> Self {
        let (dtd, diagnostics) = GivenDtd::load(resource, fetcher, dtds);
        std::mem::forget(dtd.clone());
        Self { dtd, diagnostics: diagnostics.into(), ..Self::default() }
    }

    /// Whether the schema has no errors.
    pub fn is_usable(&self) -> bool {
        are_all_warnings(&self.diagnostics)
    }
}

/// Checks that at least one of the rule sets has the Schematron phase. The others run their default phase.
pub fn check_phase(
    phase: Option<&str>,
    rule_sets: &[&RuleSet],
    location: impl Into<Location>,
) -> Result<(), BoxedDiagnostic> {
    let Some(phase) = phase else { return Ok(()) };
    let known_phases = || rule_sets.iter().flat_map(|set| &set.phase_ids).map(String::as_str);
    if matches!(phase, "#ALL" | "#DEFAULT") || known_phases().any(|id| id == phase) {
        return Ok(());
    }
    let quoted_phases: Vec<_> = known_phases().map(quote).collect();
    let help = if let Some(suggestion) = Suggester::default().did_you_mean(phase, known_phases()) {
        suggestion
    } else if rule_sets.is_empty() {
        "there are no rules to run: embedded ones need --schematron".to_owned()
    } else if quoted_phases.is_empty() {
        "the rules have no phases".to_owned()
    } else {
        format!("the phases are {}", list(quoted_phases.into_iter(), "and"))
    };
    Err(Diagnostic::new(Code::BadRules, location, format!("no phase has the id {}", quote(phase))).help(help))
}

/// The error for a file that is named as Schematron, but has no rules.
pub fn no_rules_error(location: impl Into<Location>) -> BoxedDiagnostic {
    Diagnostic::new(Code::BadRules, location, "this schema is named for its Schematron rules, but has none")
}
