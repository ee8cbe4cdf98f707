//! The schemas that the user names.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use url::Url;

use super::loading::{Loaded, Recipe, check_phase, no_rules};
use super::output::Output;
use super::plan::Request;
use super::root_element;
use super::site::{LoadContext, LoadContextKey, local_path};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Source, hide_passwords, is_sound};
use crate::limits::Limits;
use crate::resource::{Fetcher, Purpose, Reference, Requester, Resolver, Resource};
use crate::schema::{self, RELAX_NG_NAMESPACE, Schema, Syntax};
use crate::schematron::RuleSet;

#[derive(Default)]
pub struct Schemas {
    pub grammar: Option<&'static Schema>,
    pub rules: Vec<&'static RuleSet>,
    pub has_unwanted_rules: bool,
}

/// Compiles a schema once, however many checks name it.
#[derive(Default)]
pub struct Compiler(Vec<((PathBuf, Recipe, LoadContextKey), Loaded)>);

impl Compiler {
    fn load(&mut self, argument: &Path, is_main: bool, request: &Request, site: &LoadContext) -> Loaded {
        let options = &request.options;
        let by_name = Syntax::by_extension(&argument.to_string_lossy());
        let syntax = if options.compact && is_main { Some(Syntax::Compact) } else { by_name };
        let recipe = Recipe {
            syntax: syntax.unwrap_or(Syntax::Xml),
            encoding: options.encoding.clone().filter(|_| is_main),
            wants_embedded_rules: options.schematron || !is_main,
            rules: options.rule_settings(),
        };
        let key = (argument.to_owned(), recipe.clone(), LoadContextKey::of(options).for_schemas());
        if let Some((_, loaded)) = self.0.iter().find(|(known, _)| *known == key) {
            return loaded.clone();
        }
        let fetcher = Fetcher::new(&site.resolver, Requester::User);
        let loaded = match open_argument(argument, &fetcher) {
            Err(fault) => Loaded { diagnostics: [fault].into(), ..Loaded::default() },
            Ok((resource, by_target)) => {
                let recipe = Recipe { syntax: syntax.or(by_target).unwrap_or(Syntax::Xml), ..recipe };
                Loaded::new(resource, &recipe, &fetcher, &site.dtds)
            }
        };
        self.0.push((key, loaded.clone()));
        loaded
    }

    /// They can be used if no diagnostic is an error.
    pub fn schemas(
        &mut self,
        request: &Request,
        site: &LoadContext,
        output: &Output<'_>,
    ) -> (Schemas, Vec<BoxedDiagnostic>) {
        let (options, resolver) = (&request.options, &site.resolver);
        let (mut schemas, mut diagnostics) = (Schemas::default(), Vec::new());
        if let Some(argument) = &request.schema {
            let loaded = self.load(argument, true, request, site);
            diagnostics.extend_from_slice(&loaded.diagnostics);
            if let Some(last) = diagnostics.last_mut().filter(|_| !loaded.is_usable()) {
                suggest_swap(last, argument, request.inputs.arguments());
            }
            schemas = Schemas {
                grammar: loaded.grammar,
                rules: loaded.rules.into_iter().collect(),
                has_unwanted_rules: loaded.has_unwanted_rules,
            };
        }
        for argument in &options.rules {
            let loaded = self.load(argument, false, request, site);
            diagnostics.extend_from_slice(&loaded.diagnostics);
            diagnostics.extend(
                (loaded.is_usable() && loaded.rules.is_none()).then(|| no_rules(&source_of(argument, resolver))),
            );
            schemas.rules.extend(loaded.rules);
        }
        if let Some(argument) =
            request.schema.as_ref().or(options.rules.first()).filter(|_| is_sound(&diagnostics) && !options.xml_model)
        {
            let source = source_of(argument, resolver);
            diagnostics.extend(check_phase(options.phase.as_deref(), &schemas.rules, &source).err());
            if output.prints_schema() {
                diagnostics.extend(schemas.print_simplified(&source, resolver, output).err());
            }
        }
        (schemas, diagnostics)
    }
}

impl Schemas {
    fn print_simplified(
        &self,
        source: &Arc<Source>,
        resolver: &Resolver,
        output: &Output<'_>,
    ) -> Result<(), BoxedDiagnostic> {
        let grammar = self.grammar.ok_or_else(|| {
            Diagnostic::new(
                Code::NotRelaxNg,
                source,
                "this file is Schematron, and only RELAX NG has a simplified form",
            )
        })?;
        schema::print(grammar, &resolver.limits).map(|text| output.print(&text))
    }
}

pub fn as_url(argument: &Path) -> Option<&str> {
    argument.to_str().filter(|text| {
        ["http://", "https://", "urn:"].iter().any(|scheme| text.to_ascii_lowercase().starts_with(scheme))
    })
}

fn source_of(argument: &Path, resolver: &Resolver) -> Arc<Source> {
    let remote = as_url(argument).and_then(|href| Some(Source::new(href, Url::parse(href).ok()?)));
    remote.unwrap_or_else(|| resolver.source_of(argument))
}

/// Also returns the syntax that is told by where a URL leads.
fn open_argument(argument: &Path, fetcher: &Fetcher<'_>) -> Result<(Resource, Option<Syntax>), BoxedDiagnostic> {
    let resolver = fetcher.resolver;
    if argument.as_os_str() == "-" {
        return Ok((resolver.open_standard_input(), None));
    }
    let Some(href) = as_url(argument) else { return Ok((resolver.open_path(&local_path(argument))?, None)) };
    let here = resolver.source_of(argument);
    let reference = Reference { href, base: &here.url, from: &here, purpose: Purpose::Include };
    let opened = fetcher.resolve(reference).and_then(|permit| {
        let resource = fetcher.open(&permit, None)?;
        let syntax = Syntax::of_resource(permit.url(), &resource);
        Ok((resource, syntax))
    });
    opened.map_err(|error| error.at(&source_of(argument, resolver)))
}

fn suggest_swap(fault: &mut BoxedDiagnostic, schema: &Path, documents: &[PathBuf]) {
    let has_schema_name = |path: &Path| Syntax::by_extension(&path.to_string_lossy()).is_some();
    let is_relax_ng = |path: &Path| {
        path.is_file() && root_element::namespace(path, Limits::DEFAULT).is_ok_and(|uri| uri == RELAX_NG_NAMESPACE)
    };
    let is_schema = |path: &&Path| has_schema_name(path) || (fault.code == Code::NotRelaxNg && is_relax_ng(path));
    if let Some(other) = documents
        .iter()
        .take(1)
        .chain(documents.last())
        .map(PathBuf::as_path)
        .find(is_schema)
        .filter(|_| !has_schema_name(schema))
    {
        let command = format!("rng-validate {} {}", other.display(), schema.display());
        fault.help = Some(format!("the schema and the document seem to be swapped: try {}", hide_passwords(&command)));
    }
}
