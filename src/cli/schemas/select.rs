//! Selects the schemas for one document: those that the user gave, and those that it names itself.

use std::sync::Arc;

use std::sync::PoisonError;

use super::context::LoadContext;
use super::dtd::select_doctype;
use super::given::GivenSchemas;
use super::load::{LoadOptions, LoadedSchema, check_phase, no_rules_error};
use super::xml_model::XmlModelPi;
use crate::cli::args::CheckOptions;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Outcome, SpanRef};
use crate::resource::{Fetcher, Purpose, Reference};
use crate::schema::{RELAX_NG_NAMESPACE, Schema, Syntax};
use crate::validate::{DiagnosticBuffer, Engine, EngineOptions, SchemaSelector, SelectedSchemas};
use crate::xml::{DtdValidation, ParseContext};

/// The number of engines that a thread keeps. Each has a cache, so a run with many schemas keeps only the latest.
const MAX_IDLE_ENGINES: usize = 8;

/// The kinds of Schematron rules that were found but not run, because `--schematron` was not given.
#[derive(Clone, Copy, Debug, Default)]
pub struct SkippedRules {
    /// Rules inside a RELAX NG schema.
    pub embedded: bool,
    /// A Schematron schema that an `<?xml-model?>` names.
    pub xml_model: bool,
}

/// Collects a document's `<?xml-model?>` instructions, and at its root element provides the engines and rules for it.
pub struct DocumentSchemaSelector<'a> {
    pub options: &'a CheckOptions,
    pub given: &'a GivenSchemas,
    pub context: &'a LoadContext,
    /// Opens files with the document's access rights.
    pub fetcher: &'a Fetcher<'a>,
    /// Says which DTD the document is validated against.
    pub parse_context: &'a ParseContext<'a>,
    pub engine_options: EngineOptions,
    /// The engines that this thread used for earlier documents, the most recently used last.
    pub idle_engines: &'a mut Vec<Engine>,
    /// The instructions seen so far, or the errors in them. Starts empty.
    pub instructions: Vec<Result<XmlModelPi, BoxedDiagnostic>>,
    /// The rules skipped so far, for the caller to report.
    pub skipped_rules: SkippedRules,
}

impl DocumentSchemaSelector<'_> {
    /// Takes an idle engine for `schema`, or creates one.
    fn take_engine(&mut self, schema: &Arc<Schema>) -> Engine {
        let fits = |engine: &Engine| Arc::ptr_eq(engine.schema(), schema) && engine.options() == self.engine_options;
        match self.idle_engines.iter().position(fits) {
            Some(index) => self.idle_engines.remove(index),
            None => Engine::new(schema.clone(), self.engine_options),
        }
    }

    /// Loads the schema that an instruction names, or takes it from the cache.
    fn load(&self, instruction: &XmlModelPi) -> Result<LoadedSchema, BoxedDiagnostic> {
        let source = instruction.span.source();
        let reference =
            Reference { href: &instruction.href, base: &source.url, from: source, purpose: Purpose::Include };
        let target = self.fetcher.resolve(reference).map_err(|error| error.at(&instruction.span))?;
        let resource = self.fetcher.open(&target, None).map_err(|error| error.at(&instruction.span))?;
        let mut schematron = self.options.schematron_options();
        if schematron.phase.is_none() {
            schematron.phase = instruction.phase.clone();
        }
        let options = LoadOptions {
            syntax: instruction.syntax.or(Syntax::of_resource(target.url(), &resource)).unwrap_or(Syntax::Xml),
            encoding: resource.encoding.clone().or(instruction.charset.clone()),
            wants_embedded_rules: self.options.schematron,
            schematron,
        };
        let mut is_cache_hit = true;
        let loaded = self.context.xml_model_schemas.get_or_load((target.key(), options.clone()), self.fetcher, || {
            is_cache_hit = false;
            LoadedSchema::load(resource, &options, self.fetcher, &self.context.dtds)
        });
        if is_cache_hit {
            log::debug!("schema cache hit for {} in {}", instruction.href, source.name);
        } else if let Some(rules) = loaded.rules {
            self.context.xml_model_rules.lock().unwrap_or_else(PoisonError::into_inner).push(rules);
        }
        Ok(loaded)
    }

    /// Adds the grammar and the rules that one instruction names to `selected`.
    ///
    /// `skips_rules` is set if another instruction names the same file as Schematron, perhaps with a phase.
    fn select_by_instruction(
        &mut self,
        instruction: &XmlModelPi,
        skips_rules: bool,
        selected: &mut SelectedSchemas,
        diagnostics: &mut DiagnosticBuffer<'_>,
    ) -> Result<(), BoxedDiagnostic> {
        let span = &instruction.span;
        let loaded = self.load(instruction)?;
        for diagnostic in loaded.diagnostics.iter() {
            // Many documents can name this schema, but its diagnostics are printed once.
            let mut diagnostic = diagnostic.clone();
            if diagnostic.dedup_key.is_none() {
                diagnostic.dedup_key = Some(format!("{} {}", diagnostic.location, diagnostic.message));
            }
            diagnostics.append(diagnostic);
        }
        if !loaded.is_usable() {
            let message = "the document was not checked against this schema, which has errors";
            return Err(Diagnostic::new(Code::NoSchema, span, message));
        }
        if instruction.is_schematron {
            let rules = loaded.rules.ok_or_else(|| no_rules_error(span))?;
            if self.options.phase.is_none() {
                check_phase(instruction.phase.as_deref(), &[rules], span)?;
            }
        } else {
            let grammar = loaded.grammar.as_ref().ok_or_else(|| {
                Diagnostic::new(Code::NotRelaxNg, span, "this file is named as RELAX NG, but is Schematron")
            })?;
            if !selected.engines.iter().any(|engine| Arc::ptr_eq(engine.schema(), grammar)) {
                selected.engines.push(self.take_engine(grammar));
            }
        }
        self.skipped_rules.embedded |= loaded.has_skipped_rules;
        if let Some(rules) = loaded.rules
            && !skips_rules
            && !selected.rules.iter().any(|known| std::ptr::eq(*known, rules))
        {
            selected.rules.push(rules);
        }
        Ok(())
    }

    /// Adds the schemas of all instructions to `selected`, and reports those that cannot be used.
    fn select_by_instructions(
        &mut self,
        root: SpanRef<'_>,
        selected: &mut SelectedSchemas,
        diagnostics: &mut DiagnosticBuffer<'_>,
    ) {
        let instructions = std::mem::take(&mut self.instructions);
        if instructions.is_empty() {
            let help = format!(
                "put <?xml-model href=\"schema.rng\" schematypens=\"{RELAX_NG_NAMESPACE}\"?> before the root element"
            );
            let error = Diagnostic::new(Code::NoSchema, root, "the document names no RELAX NG schema").help(help);
            diagnostics.append(error);
            return;
        }
        let schematron_hrefs: foldhash::HashSet<_> = instructions
            .iter()
            .flatten()
            .filter(|instruction| instruction.is_schematron)
            .map(|instruction| &instruction.href)
            .collect();
        for instruction in &instructions {
            match instruction {
                Ok(instruction) => {
                    let skips_rules = !instruction.is_schematron && schematron_hrefs.contains(&instruction.href);
                    if let Err(error) = self.select_by_instruction(instruction, skips_rules, selected, diagnostics) {
                        diagnostics.emit_final_error(&error);
                    }
                }
                Err(error) => diagnostics.emit_final_error(error),
            }
        }
        if diagnostics.outcome() == Outcome::Valid
            && let Err(error) = check_phase(self.options.phase.as_deref(), &selected.rules, root)
        {
            diagnostics.emit_final_error(&error);
        }
    }
}

impl SchemaSelector for DocumentSchemaSelector<'_> {
    /// Keeps each `<?xml-model?>` that applies, or its syntax error, for `select`.
    fn instruction(&mut self, target: SpanRef<'_>, data: SpanRef<'_>) {
        if target.text() != "xml-model" || !self.options.xml_model {
            return;
        }
        match XmlModelPi::parse(data) {
            Ok(Some(instruction)) if instruction.is_schematron && !self.options.schematron => {
                self.skipped_rules.xml_model = true;
            }
            Ok(Some(instruction)) => self.instructions.push(Ok(instruction)),
            Ok(None) => {}
            Err(error) => self.instructions.push(Err(error)),
        }
    }

    /// True if the user gave Schematron rules, or if the options let an `<?xml-model?>` name some.
    fn may_select_rules(&self) -> bool {
        !self.given.rules.is_empty() || (self.options.xml_model && self.options.schematron)
    }

    /// Combines the schemas that the user gave with the schemas that the document names.
    fn select(&mut self, root: SpanRef<'_>, diagnostics: &mut DiagnosticBuffer<'_>) -> Option<SelectedSchemas> {
        let mut selected = SelectedSchemas { engines: Vec::new(), rules: self.given.rules.clone() };
        let dtd = match self.parse_context.validation() {
            DtdValidation::Off => None,
            DtdValidation::Doctype => select_doctype(self.parse_context.validated_dtd(), root, diagnostics),
            DtdValidation::Given(_) => self.given.dtd.as_ref().map(|dtd| dtd.schema.clone()),
        };
        for grammar in dtd.iter().chain(&self.given.grammar) {
            selected.engines.push(self.take_engine(grammar));
        }
        // A given DTD has a pass of its own.
        if self.options.xml_model && self.given.dtd.is_none() {
            self.select_by_instructions(root, &mut selected, diagnostics);
        }
        let has_schema = !selected.engines.is_empty() || !selected.rules.is_empty();
        if has_schema || self.options.doctype { Some(selected) } else { None }
    }

    fn return_engine(&mut self, engine: Engine) {
        // A DTD that was compiled for this document alone is freed with its engine.
        if Arc::strong_count(engine.schema()) == 1 {
            return;
        }
        if self.idle_engines.len() == MAX_IDLE_ENGINES {
            self.idle_engines.remove(0);
        }
        self.idle_engines.push(engine);
    }
}
