//! Finds the engines and rules for one document: those that the user gave, and those that it names.

use super::check_options::CheckOptions;
use super::loading::{Loaded, Recipe, check_phase, no_rules};
use super::model::Model;
use super::progress::{Progress, Unrun};
use super::schemas::Schemas;
use super::site::LoadContext;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Outcome, SpanRef};
use crate::resource::{Fetcher, Purpose, Reference};
use crate::schema::{RELAX_NG_NAMESPACE, Schema, Syntax};
use crate::schematron;
use crate::validate::{DiagnosticBuffer, Engine, EngineOptions, SchemaSelector, SelectedSchemas};

pub struct Chooser<'a> {
    pub options: &'a CheckOptions,
    pub given: &'a Schemas,
    pub site: &'a LoadContext,
    pub fetcher: &'a Fetcher<'a>,
    pub progress: &'a Progress,
    pub settings: EngineOptions,
    /// This thread's engines, the most recently used last.
    pub idle: &'a mut Vec<Engine>,
    pub models: Vec<Result<Model, BoxedDiagnostic>>,
}

impl Chooser<'_> {
    fn engine(&mut self, schema: &'static Schema) -> Engine {
        let known = self
            .idle
            .iter()
            .position(|engine| std::ptr::eq(engine.schema(), schema) && engine.options() == self.settings);
        known.map_or_else(|| Engine::new(schema, self.settings), |index| self.idle.remove(index))
    }

    fn load(&self, model: &Model) -> Result<Loaded, BoxedDiagnostic> {
        let source = model.span.source();
        let reference = Reference { href: &model.href, base: &source.url, from: source, purpose: Purpose::Include };
        let permit = self.fetcher.resolve(reference).map_err(|error| error.at(&model.span))?;
        let resource = self.fetcher.open(&permit, None).map_err(|error| error.at(&model.span))?;
        let settings = self.options.rule_settings();
        let recipe = Recipe {
            syntax: model.syntax.or(Syntax::of_resource(permit.url(), &resource)).unwrap_or(Syntax::Xml),
            encoding: resource.encoding.clone().or(model.charset.clone()),
            wants_embedded_rules: self.options.schematron,
            rules: schematron::CompileOptions { phase: settings.phase.or(model.phase.clone()), ..settings },
        };
        Ok(self.site.named.get_or_load((permit.key(), recipe.clone()), self.fetcher, || {
            Loaded::new(resource, &recipe, self.fetcher, &self.site.dtds)
        }))
    }

    /// `is_named_for_rules` says that another instruction names the same file as Schematron, perhaps with a phase.
    fn add_model(
        &mut self,
        model: &Model,
        is_named_for_rules: bool,
        chosen: &mut SelectedSchemas,
        findings: &mut DiagnosticBuffer<'_>,
    ) -> Result<(), BoxedDiagnostic> {
        let loaded = self.load(model)?;
        for diagnostic in loaded.diagnostics.iter() {
            let once = diagnostic
                .dedup_key
                .clone()
                .unwrap_or_else(|| format!("{} {}", diagnostic.location, diagnostic.message));
            findings.add_in_turn(Box::new(Diagnostic { dedup_key: Some(once), ..Diagnostic::clone(diagnostic) }));
        }
        if !loaded.is_usable() {
            return Err(Diagnostic::new(
                Code::NoSchema,
                &model.span,
                "the document was not checked against this schema, which has errors",
            ));
        }
        if model.is_schematron {
            let rules = loaded.rules.ok_or_else(|| no_rules(&model.span))?;
            check_phase(model.phase.as_deref().filter(|_| self.options.phase.is_none()), &[rules], &model.span)?;
        } else {
            let grammar = loaded.grammar.ok_or_else(|| {
                Diagnostic::new(Code::NotRelaxNg, &model.span, "this file is named as RELAX NG, but is Schematron")
            })?;
            if !chosen.engines.iter().any(|engine| std::ptr::eq(engine.schema(), grammar)) {
                chosen.engines.push(self.engine(grammar));
            }
        }
        if loaded.has_unwanted_rules {
            self.progress.note(Unrun::Embedded);
        }
        let is_new = |rules: &&_| !is_named_for_rules && !chosen.rules.iter().any(|known| std::ptr::eq(*known, *rules));
        chosen.rules.extend(loaded.rules.filter(is_new));
        Ok(())
    }

    fn add_models(&mut self, root: SpanRef<'_>, chosen: &mut SelectedSchemas, findings: &mut DiagnosticBuffer<'_>) {
        let models = std::mem::take(&mut self.models);
        if models.is_empty() {
            let help = format!(
                "put <?xml-model href=\"schema.rng\" schematypens=\"{RELAX_NG_NAMESPACE}\"?> before the root element"
            );
            return findings.add_in_turn(
                Diagnostic::new(Code::NoSchema, root, "the document names no RELAX NG schema").help(help),
            );
        }
        let for_rules: foldhash::HashSet<_> =
            models.iter().flatten().filter(|model| model.is_schematron).map(|model| &model.href).collect();
        for model in &models {
            let model = model.as_ref().map_err(BoxedDiagnostic::clone);
            if let Err(fault) = model.and_then(|model| {
                self.add_model(model, !model.is_schematron && for_rules.contains(&model.href), chosen, findings)
            }) {
                findings.add_last(&fault);
            }
        }
        if findings.outcome() == Outcome::Valid
            && let Err(fault) = check_phase(self.options.phase.as_deref(), &chosen.rules, root)
        {
            findings.add_last(&fault);
        }
    }
}

impl SchemaSelector for Chooser<'_> {
    fn instruction(&mut self, target: SpanRef<'_>, data: SpanRef<'_>) {
        if target.text() == "xml-model" && self.options.xml_model {
            match Model::parse(data).transpose() {
                Some(Ok(model)) if model.is_schematron && !self.options.schematron => self.progress.note(Unrun::Named),
                model => self.models.extend(model),
            }
        }
    }

    fn may_select_rules(&self) -> bool {
        !self.given.rules.is_empty() || (self.options.xml_model && self.options.schematron)
    }

    fn select(&mut self, root: SpanRef<'_>, findings: &mut DiagnosticBuffer<'_>) -> Option<SelectedSchemas> {
        let engines = self.given.grammar.map(|grammar| self.engine(grammar)).into_iter().collect();
        let mut chosen = SelectedSchemas { engines, rules: self.given.rules.clone() };
        if self.options.xml_model {
            self.add_models(root, &mut chosen, findings);
        }
        Some(chosen).filter(|chosen| !chosen.engines.is_empty() || !chosen.rules.is_empty())
    }

    fn give_back(&mut self, engine: Engine) {
        /// Each has a cache, so a run with many schemas keeps only the latest.
        const MOST_IDLE: usize = 8;
        if self.idle.len() == MOST_IDLE {
            self.idle.remove(0);
        }
        self.idle.push(engine);
    }
}
