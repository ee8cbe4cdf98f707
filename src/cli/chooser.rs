//! Finds the engines for one document: for the schema given, or for those that it names.

use super::model::Model;
use super::schemas::{Loaded, NamedSchemas, Schemas, compile};
use crate::diagnostic::{Code, Diagnostic, Fault, Place};
use crate::resource::{Fetcher, Purpose, Reference};
use crate::schema::{RELAX_NG_NAMESPACE, Schema, Syntax};
use crate::validate::{Engine, Findings, SchemaChooser, Settings};
use crate::xml::DtdCache;

pub struct Chooser<'a> {
    pub schemas: &'a Schemas,
    pub fetcher: &'a Fetcher<'a>,
    pub dtds: &'a DtdCache,
    pub settings: Settings,
    /// This thread's engines, the most recently used last.
    pub idle: &'a mut Vec<Engine>,
    pub models: Vec<Result<Model, Fault>>,
}

impl Chooser<'_> {
    fn engine(&mut self, schema: &'static Schema) -> Engine {
        let known = self.idle.iter().position(|engine| std::ptr::eq(engine.schema, schema));
        known.map_or_else(|| Engine::new(schema, self.settings), |index| self.idle.remove(index))
    }

    fn load(&self, model: &Model, memo: &NamedSchemas) -> Result<Loaded, Fault> {
        let source = model.span.source();
        let reference = Reference { href: &model.href, base: &source.url, from: source, purpose: Purpose::Include };
        let permit = self.fetcher.resolve(reference).map_err(|error| error.at(&model.span))?;
        let mut resource = self.fetcher.open(&permit, None).map_err(|error| error.at(&model.span))?;
        resource.encoding = resource.encoding.or(model.charset.clone());
        let syntax = model.syntax.or(Syntax::of_resource(permit.url(), &resource)).unwrap_or(Syntax::Xml);
        Ok(memo.get_or_load((permit.key(), syntax, model.charset.clone()), self.fetcher, || {
            compile(resource, syntax, self.fetcher, self.dtds)
        }))
    }
}

impl SchemaChooser for Chooser<'_> {
    fn instruction(&mut self, target: Place<'_>, data: Place<'_>) {
        if target.text() == "xml-model" && matches!(self.schemas, Schemas::NamedByDocuments(_)) {
            self.models.extend(Model::parse(data).transpose());
        }
    }

    fn take_engines(&mut self, root: Place<'_>, findings: &mut Findings<'_>) -> Vec<Engine> {
        let memo = match self.schemas {
            &Schemas::Given(schema) => return vec![self.engine(schema)],
            Schemas::NamedByDocuments(memo) => memo,
        };
        if self.models.is_empty() {
            let help = format!(
                "put <?xml-model href=\"schema.rng\" schematypens=\"{RELAX_NG_NAMESPACE}\"?> before the root element"
            );
            findings
                .add_in_turn(Diagnostic::new(Code::NoSchema, root, "the document names no RELAX NG schema").help(help));
        }
        let mut engines: Vec<Engine> = Vec::new();
        for model in std::mem::take(&mut self.models) {
            let (span, loaded) =
                match model.and_then(|model| self.load(&model, memo).map(|loaded| (model.span, loaded))) {
                    Ok(found) => found,
                    Err(fault) => {
                        findings.add_in_turn(fault);
                        continue;
                    }
                };
            for diagnostic in loaded.diagnostics.iter() {
                let once = diagnostic
                    .once
                    .clone()
                    .unwrap_or_else(|| format!("{} {}", diagnostic.location, diagnostic.message));
                findings.add_in_turn(Box::new(Diagnostic { once: Some(once), ..Diagnostic::clone(diagnostic) }));
            }
            match loaded.schema {
                Some(schema) if engines.iter().any(|engine| std::ptr::eq(engine.schema, schema)) => {}
                Some(schema) => engines.push(self.engine(schema)),
                None => findings.add_last(&Diagnostic::new(
                    Code::NoSchema,
                    &span,
                    "the document was not checked against this schema, which has errors",
                )),
            }
        }
        engines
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
