//! Loads the schemas that are given on the command line or in a configuration file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use url::Url;

use super::context::{LoadContext, LoadContextKey};
use super::dtd::{GivenDtd, has_dtd_extension};
use super::load::{LoadOptions, LoadedSchema, check_phase, no_rules_error};
use crate::cli::args::CheckOptions;
use crate::cli::path_argument::{as_url, local_path};
use crate::cli::request::Request;
use crate::cli::root_element;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Source, are_all_warnings, hide_passwords};
use crate::limits::Limits;
use crate::resource::{Fetcher, Purpose, Reference, Requester, Resolver, Resource};
use crate::schema::{self, RELAX_NG_NAMESPACE, Schema, Syntax};
use crate::schematron::RuleSet;

/// The grammar and Schematron rules that apply to every document of a check.
#[derive(Clone, Default)]
pub struct GivenSchemas {
    pub grammar: Option<Arc<Schema>>,
    pub dtd: Option<GivenDtd>,
    pub rules: Vec<&'static RuleSet>,
    /// Whether the grammar has embedded rules that do not run, because `--schematron` was not given.
    pub has_skipped_rules: bool,
}

impl GivenSchemas {
    /// Splits the schemas into the DTD and the rest, if those need a pass each.
    ///
    /// The parser follows only one DTD at a time, and a given DTD's attribute lists must not change what a grammar sees.
    pub fn split_into_passes(&self, options: &CheckOptions) -> Option<[Self; 2]> {
        let dtd = self.dtd.as_ref()?;
        if self.grammar.is_none() && !options.doctype && !options.xml_model {
            return None;
        }
        Some([Self { dtd: Some(dtd.clone()), ..Self::default() }, Self { dtd: None, ..self.clone() }])
    }
}

/// The schemas of a request, and what the caller must print about them.
#[derive(Default)]
pub struct LoadResult {
    /// Usable only if none of the diagnostics is an error.
    pub schemas: GivenSchemas,
    pub diagnostics: Vec<BoxedDiagnostic>,
    /// The grammar in the simple syntax, if it was asked for.
    pub simplified: Option<String>,
}

/// How a schema file was named.
#[derive(Clone, Copy, PartialEq, Eq)]
enum SchemaRole {
    /// As SCHEMA. `--compact` and `--encoding` apply only to this file.
    Main,
    /// With `--rules`.
    Rules,
    /// With xmllint's `--dtdvalid`.
    Dtd,
}

/// The key of a cached schema: everything that decides the result of loading its file.
#[derive(PartialEq, Eq)]
struct CacheKey {
    argument: PathBuf,
    is_dtd: bool,
    options: LoadOptions,
    context: LoadContextKey,
}

/// Loads the schemas of requests. A schema is compiled once, however many requests name it.
#[derive(Default)]
pub struct GivenSchemaLoader {
    cache: Vec<(CacheKey, LoadedSchema)>,
}

impl GivenSchemaLoader {
    /// Loads the main schema and the `--rules` of a request, and checks that they have its `--phase`.
    pub fn load(&mut self, request: &Request, context: &LoadContext, wants_simplified: bool) -> LoadResult {
        let options = &request.options;
        let resolver = &context.resolver;
        let mut result = LoadResult::default();
        if let Some(argument) = &request.schema {
            let loaded = self.load_file(argument, SchemaRole::Main, options, context);
            result.diagnostics.extend_from_slice(&loaded.diagnostics);
            if !loaded.is_usable()
                && let Some(last) = result.diagnostics.last_mut()
            {
                suggest_swapped_arguments(last, argument, request.inputs.arguments());
            }
            result.schemas = GivenSchemas {
                grammar: loaded.grammar,
                dtd: loaded.dtd,
                rules: loaded.rules.into_iter().collect(),
                has_skipped_rules: loaded.has_skipped_rules,
            };
        }
        if let Some(argument) = &options.dtd {
            let loaded = self.load_file(argument, SchemaRole::Dtd, options, context);
            result.diagnostics.extend_from_slice(&loaded.diagnostics);
            if result.schemas.dtd.is_some() {
                let message = "only one DTD can be given, and the schema is another";
                result.diagnostics.push(Diagnostic::new(Code::NotRelaxNg, &source_of(argument, resolver), message));
            }
            result.schemas.dtd = loaded.dtd;
        }
        for argument in &options.rules {
            let loaded = self.load_file(argument, SchemaRole::Rules, options, context);
            result.diagnostics.extend_from_slice(&loaded.diagnostics);
            if loaded.is_usable() && loaded.rules.is_none() {
                result.diagnostics.push(no_rules_error(&source_of(argument, resolver)));
            }
            result.schemas.rules.extend(loaded.rules);
        }
        // With `--xml-model`, the phase may be in rules that a document names.
        if options.xml_model || !are_all_warnings(&result.diagnostics) {
            return result;
        }
        let Some(first_argument) = request.schema.as_ref().or(options.dtd.as_ref()).or(options.rules.first()) else {
            return result;
        };
        let source = source_of(first_argument, resolver);
        if let Err(error) = check_phase(options.phase.as_deref(), &result.schemas.rules, &source) {
            result.diagnostics.push(error);
        }
        if wants_simplified {
            match simplified_text(&result.schemas, &source, &resolver.limits) {
                Ok(text) => result.simplified = Some(text),
                Err(error) => result.diagnostics.push(error),
            }
        }
        result
    }

    /// Loads one schema file, or takes it from the cache.
    fn load_file(
        &mut self,
        argument: &Path,
        role: SchemaRole,
        options: &CheckOptions,
        context: &LoadContext,
    ) -> LoadedSchema {
        let is_main = role == SchemaRole::Main;
        let may_be_dtd = is_main && !options.compact && !options.is_relax_ng;
        let is_dtd = role == SchemaRole::Dtd || (may_be_dtd && has_dtd_extension(argument));
        let given_syntax = if is_main && options.compact {
            Some(Syntax::Compact)
        } else {
            Syntax::by_extension(&argument.to_string_lossy())
        };
        let load_options = LoadOptions {
            syntax: given_syntax.unwrap_or(Syntax::Xml),
            encoding: if is_main { options.encoding.clone() } else { None },
            wants_embedded_rules: options.schematron || !is_main,
            schematron: options.schematron_options(),
        };
        let key = CacheKey {
            argument: argument.to_owned(),
            is_dtd,
            options: load_options.clone(),
            context: LoadContextKey::new(options).for_schemas(),
        };
        if let Some((_, loaded)) = self.cache.iter().find(|(cached, _)| *cached == key) {
            log::debug!("schema cache hit for {}", argument.display());
            return loaded.clone();
        }
        let fetcher = Fetcher::new(&context.resolver, Requester::User);
        let loaded = match open_argument(argument, &fetcher) {
            Ok((resource, _)) if is_dtd => {
                let encoding = load_options.encoding.or(resource.encoding);
                LoadedSchema::load_dtd(Resource { encoding, ..resource }, &fetcher, &context.dtds)
            }
            Ok((resource, detected_syntax)) => {
                let syntax = given_syntax.or(detected_syntax).unwrap_or(Syntax::Xml);
                LoadedSchema::load(resource, &LoadOptions { syntax, ..load_options }, &fetcher, &context.dtds)
            }
            Err(error) => LoadedSchema { diagnostics: [error].into(), ..LoadedSchema::default() },
        };
        self.cache.push((key, loaded.clone()));
        loaded
    }
}

/// The output of `--simplified`.
fn simplified_text(schemas: &GivenSchemas, source: &Arc<Source>, limits: &Limits) -> Result<String, BoxedDiagnostic> {
    let Some(grammar) = &schemas.grammar else {
        let language = if schemas.dtd.is_some() { "a DTD" } else { "Schematron" };
        let message = format!("this file is {language}, and only RELAX NG has a simplified form");
        return Err(Diagnostic::new(Code::NotRelaxNg, source, message));
    };
    schema::print(grammar, limits)
}

/// The source for a diagnostic about a whole schema file.
fn source_of(argument: &Path, resolver: &Resolver) -> Arc<Source> {
    if let Some(href) = as_url(argument)
        && let Ok(url) = Url::parse(href)
    {
        return Source::new(href, url);
    }
    resolver.source_of(argument)
}

/// Opens a path, a URL or `-`. For a URL, also returns the syntax that is detected from what it resolves to.
fn open_argument(argument: &Path, fetcher: &Fetcher<'_>) -> Result<(Resource, Option<Syntax>), BoxedDiagnostic> {
    let resolver = fetcher.resolver;
    if argument.as_os_str() == "-" {
        return Ok((resolver.open_standard_input(), None));
    }
    let Some(href) = as_url(argument) else { return Ok((resolver.open_path(&local_path(argument))?, None)) };
    let base = resolver.source_of(argument);
    let reference = Reference { href, base: &base.url, from: &base, purpose: Purpose::Include };
    let opened = fetcher.resolve(reference).and_then(|target| {
        let resource = fetcher.open(&target, None)?;
        let syntax = Syntax::of_resource(target.url(), &resource);
        Ok((resource, syntax))
    });
    opened.map_err(|error| error.at(&source_of(argument, resolver)))
}

/// Adds help to an error in the schema, if the first or last document looks more like a schema than SCHEMA does.
fn suggest_swapped_arguments(error: &mut BoxedDiagnostic, schema: &Path, documents: &[PathBuf]) {
    let has_schema_extension =
        |path: &Path| Syntax::by_extension(&path.to_string_lossy()).is_some() || has_dtd_extension(path);
    let has_relax_ng_root = |path: &Path| {
        path.is_file() && root_element::namespace(path, Limits::DEFAULT).is_ok_and(|uri| uri == RELAX_NG_NAMESPACE)
    };
    if has_schema_extension(schema) {
        return;
    }
    for document in [documents.first(), documents.last()].into_iter().flatten() {
        if has_schema_extension(document) || (error.code == Code::NotRelaxNg && has_relax_ng_root(document)) {
            let command = format!("rng-validate {} {}", document.display(), schema.display());
            let help = format!("the schema and the document seem to be swapped: try {}", hide_passwords(&command));
            error.help = Some(help);
            return;
        }
    }
}
