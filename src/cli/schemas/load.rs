//! Loads one schema file: a grammar, a grammar with rules in it, or rules alone.

use std::sync::Arc;

use crate::diagnostic::wording::{list, quote};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, Suggester, is_sound};
use crate::resource::{Fetcher, Resource};
use crate::schema::{self, Compiled, Schema, Syntax};
use crate::schematron::{self, RuleSet};
use crate::xml::DtdCache;

/// How a file is to be read.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Recipe {
    pub syntax: Syntax,
    pub encoding: Option<String>,
    pub wants_embedded_rules: bool,
    pub rules: schematron::CompileOptions,
}

/// Schemas serve until the program ends, so they are never freed.
#[derive(Clone, Default)]
pub struct Loaded {
    pub grammar: Option<&'static Schema>,
    pub rules: Option<&'static RuleSet>,
    pub has_unwanted_rules: bool,
    pub diagnostics: Arc<[BoxedDiagnostic]>,
}

impl Loaded {
    pub fn new(mut resource: Resource, recipe: &Recipe, fetcher: &Fetcher<'_>, dtds: &DtdCache) -> Self {
        resource.encoding = recipe.encoding.clone().or(resource.encoding);
        let Compiled { schema, embedded, mut diagnostics } =
            schema::compile(resource, recipe.syntax, recipe.wants_embedded_rules, fetcher, dtds);
        let (is_wanted, mut rules) = (embedded.is_standalone || recipe.wants_embedded_rules, None);
        if is_wanted && is_sound(&diagnostics) {
            let (set, more) = schematron::compile(&embedded, &recipe.rules, fetcher, dtds);
            rules = set.filter(|set| embedded.is_standalone || !set.is_empty() || !set.phases.is_empty());
            diagnostics.extend(more);
            schema::put_in_order(&mut diagnostics);
        }
        Self {
            grammar: schema.map(|schema| &*Box::leak(Box::new(schema))),
            rules: rules.map(|rules| &*Box::leak(Box::new(rules))),
            has_unwanted_rules: embedded.has_rules && !is_wanted,
            diagnostics: diagnostics.into(),
        }
    }

    pub fn is_usable(&self) -> bool {
        is_sound(&self.diagnostics)
    }
}

/// A set that lacks the phase runs its default, but one of them must have it.
pub fn check_phase(
    phase: Option<&str>,
    sets: &[&RuleSet],
    location: impl Into<Location>,
) -> Result<(), BoxedDiagnostic> {
    let known = || sets.iter().flat_map(|set| &set.phases).map(String::as_str);
    let Some(phase) = phase.filter(|&phase| !matches!(phase, "#ALL" | "#DEFAULT") && !known().any(|id| id == phase))
    else {
        return Ok(());
    };
    let help = Suggester::default().did_you_mean(phase, known()).unwrap_or_else(|| {
        match known().map(quote).collect::<Vec<_>>() {
            _ if sets.is_empty() => "there are no rules to run: embedded ones need --schematron".to_owned(),
            ids if ids.is_empty() => "the rules have no phases".to_owned(),
            ids => format!("the phases are {}", list(ids.into_iter(), "and")),
        }
    });
    Err(Diagnostic::new(Code::BadRules, location, format!("no phase has the id {}", quote(phase))).help(help))
}

pub fn no_rules(location: impl Into<Location>) -> BoxedDiagnostic {
    Diagnostic::new(Code::BadRules, location, "this schema is named for its Schematron rules, but has none")
}
