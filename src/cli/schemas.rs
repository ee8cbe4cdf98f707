//! The schemas of a run, and the loading of the one on the command line.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use url::Url;

use super::options::Options;
use super::output::Output;
use super::setup::local_path;
use crate::diagnostic::{Code, Fault, Source, hide_passwords};
use crate::resource::{Fetcher, FileKey, Memo, Purpose, Reference, Requester, Resolver, Resource};
use crate::schema::{self, RELAX_NG_NAMESPACE, Schema, Syntax};
use crate::xml::DtdCache;

#[derive(Clone)]
pub struct Loaded {
    /// A schema serves until the program ends, so it is never freed.
    pub schema: Option<&'static Schema>,
    pub diagnostics: Arc<[Fault]>,
}

/// By file, syntax and encoding.
pub type NamedSchemas = Memo<(FileKey, Syntax, Option<String>), Loaded>;

pub enum Schemas {
    Given(&'static Schema),
    NamedByDocuments(NamedSchemas),
}

pub fn compile(resource: Resource, syntax: Syntax, fetcher: &Fetcher<'_>, dtds: &DtdCache) -> Loaded {
    let compiled = schema::compile(resource, syntax, fetcher, dtds);
    Loaded {
        schema: compiled.schema.map(|schema| &*Box::leak(Box::new(schema))),
        diagnostics: compiled.diagnostics.into(),
    }
}

impl Schemas {
    /// Loads the schema on the command line, if there is one. None if it cannot be used.
    pub fn new(options: &Options, resolver: &Resolver, dtds: &DtdCache, output: &Output<'_>) -> Option<Self> {
        let Some(argument) = options.schema() else { return Some(Self::NamedByDocuments(Memo::default())) };
        let fetcher = Fetcher::new(resolver, Requester::User);
        let Loaded { mut schema, diagnostics } = match open_argument(argument, &fetcher) {
            Err(fault) => Loaded { schema: None, diagnostics: [fault].into() },
            Ok((mut resource, by_name)) => {
                resource.encoding = options.encoding.clone().or(resource.encoding);
                compile(
                    resource,
                    if options.compact { Syntax::Compact } else { by_name.unwrap_or(Syntax::Xml) },
                    &fetcher,
                    dtds,
                )
            }
        };
        let mut diagnostics = diagnostics.to_vec();
        if let Some(first) = diagnostics.last_mut().filter(|_| schema.is_none()) {
            suggest_swap(first, argument, options.documents());
        }
        let simplified = schema.filter(|_| options.simplified).map(|schema| schema::print(schema, &resolver.limits));
        match simplified {
            Some(Ok(text)) => output.print(&text),
            Some(Err(fault)) => {
                diagnostics.push(fault);
                schema = None;
            }
            None => {}
        }
        output.report_all(diagnostics);
        schema.map(Self::Given)
    }
}

/// Also returns the syntax that its name tells.
fn open_argument(argument: &Path, fetcher: &Fetcher<'_>) -> Result<(Resource, Option<Syntax>), Fault> {
    let resolver = fetcher.resolver;
    if argument.as_os_str() == "-" {
        return Ok((resolver.open_standard_input(), None));
    }
    let is_url = |text: &&str| {
        ["http://", "https://", "urn:"].iter().any(|scheme| text.to_ascii_lowercase().starts_with(scheme))
    };
    let as_typed = Syntax::by_extension(&argument.to_string_lossy());
    let Some(href) = argument.to_str().filter(is_url) else {
        return Ok((resolver.open_path(&local_path(argument))?, as_typed));
    };
    let here = resolver.source_of(argument);
    let reference = Reference { href, base: &here.url, from: &here, purpose: Purpose::Include };
    let opened = fetcher.resolve(reference).and_then(|permit| {
        let resource = fetcher.open(&permit, None)?;
        let syntax = as_typed.or(Syntax::of_resource(permit.url(), &resource));
        Ok((resource, syntax))
    });
    opened.map_err(|error| error.at(&Url::parse(href).map_or(here.clone(), |url| Source::new(href, url))))
}

fn suggest_swap(fault: &mut Fault, schema: &Path, documents: &[PathBuf]) {
    let has_schema_name = |path: &Path| Syntax::by_extension(&path.to_string_lossy()).is_some();
    let is_schema =
        |path: &&PathBuf| has_schema_name(path) || (fault.code == Code::NotRelaxNg && mentions_relax_ng(path));
    if let Some(other) =
        documents.iter().take(1).chain(documents.last()).find(is_schema).filter(|_| !has_schema_name(schema))
    {
        let command = format!("rng-validate {} {}", other.display(), schema.display());
        fault.help = Some(format!("the schema and the document seem to be swapped: try {}", hide_passwords(&command)));
    }
}

/// Whether the start of a regular file has the RELAX NG namespace as the value of an `xmlns`.
fn mentions_relax_ng(path: &Path) -> bool {
    let mut head = Vec::new();
    path.is_file()
        && std::fs::File::open(path).and_then(|file| file.take(4096).read_to_end(&mut head)).is_ok()
        && String::from_utf8_lossy(&head).replace('\'', "\"").contains(&format!("xmlns=\"{RELAX_NG_NAMESPACE}\""))
}
