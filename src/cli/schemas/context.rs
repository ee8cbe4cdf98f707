//! The resolver, catalogs and caches through which a check loads its files.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::load::{LoadOptions, LoadedSchema};
use crate::cli::args::CheckOptions;
use crate::cli::path_argument::local_path;
use crate::diagnostic::BoxedDiagnostic;
use crate::limits::Limits;
use crate::resource::{AccessOptions, Catalogs, Dependency, FileKey, LazyCatalogs, LoadCache, Resolver};
use crate::schematron::{RuleSet, TreeCache};
use crate::xml::{DtdCache, catalog};

/// A resolver and the caches of what it has loaded. Checks with equal `LoadContextKey`s share one context.
pub struct LoadContext {
    pub resolver: Resolver,
    pub dtds: DtdCache,
    /// The schemas that documents name with `<?xml-model?>`. Without this cache, 100 small files that name one schema
    /// of 3,000 elements take 58 times as long.
    pub xml_model_schemas: LoadCache<(FileKey, LoadOptions), LoadedSchema>,
    /// The rule sets among those schemas, in no fixed order.
    pub xml_model_rules: Mutex<Vec<&'static RuleSet>>,
    /// The documents that Schematron rules load.
    pub trees: TreeCache,
}

/// The options of a check that decide how references are resolved, and which files may be read.
#[derive(Clone, PartialEq, Eq)]
pub struct LoadContextKey {
    catalogs: Vec<PathBuf>,
    system_catalog: Option<PathBuf>,
    access: AccessOptions,
    is_huge: bool,
}

impl LoadContextKey {
    pub fn new(options: &CheckOptions) -> Self {
        let catalogs = options.catalog.iter().map(|path| local_path(path)).collect();
        Self {
            catalogs,
            system_catalog: options.system_catalog.clone(),
            access: options.access(),
            is_huge: options.huge,
        }
    }

    /// Removes the options that restrict only documents, so that checks which differ in them can share a schema.
    pub fn for_schemas(mut self) -> Self {
        self.access = AccessOptions { allow_paths: Vec::new(), no_external: false, ..self.access };
        self
    }
}

impl LoadContext {
    /// Derives a context from the run's resolver, and loads its catalogs.
    ///
    /// Also returns the warnings about the catalogs, or the error that makes them unusable.
    pub fn new(key: &LoadContextKey, base_resolver: &Resolver) -> (Self, Vec<BoxedDiagnostic>) {
        let mut limits = if key.is_huge { Limits::HUGE } else { Limits::DEFAULT };
        let block_size = std::env::var("RNG_VALIDATE_BLOCK_BYTES").ok().and_then(|bytes| bytes.parse::<usize>().ok());
        if let Some(bytes) = block_size {
            limits.block_size = bytes.clamp(16, 64 << 20);
        }
        let mut resolver = base_resolver.with_options(key.access.clone(), limits);
        let diagnostics = match catalog::load(&key.catalogs, &catalogs_from_environment(), &resolver) {
            Ok((catalogs, warnings)) => {
                resolver.catalogs = catalogs;
                warnings
            }
            Err(error) => vec![error],
        };
        if let Some(path) = key.system_catalog.clone() {
            let catalog_resolver = base_resolver.with_options(key.access.clone(), limits);
            let load = move || load_system_catalog(path, &catalog_resolver);
            resolver.system_catalogs = Some(LazyCatalogs::new(Box::new(load)));
        }
        let context = Self {
            resolver,
            dtds: DtdCache::default(),
            xml_model_schemas: LoadCache::default(),
            xml_model_rules: Mutex::default(),
            trees: TreeCache::default(),
        };
        (context, diagnostics)
    }
}

/// Loads the system's catalog, if it exists. The user did not name it, so its faults are only logged.
fn load_system_catalog(path: PathBuf, resolver: &Resolver) -> Catalogs {
    if !path.is_file() {
        resolver.dependencies().record(Dependency::Absence, &path);
        return Catalogs::default();
    }
    let (catalogs, warnings) = catalog::load(&[], &[path], resolver).unwrap_or_default();
    for warning in warnings {
        log::debug!("{}: {}", warning.location, warning.message);
    }
    catalogs
}

/// The catalogs in `XML_CATALOG_FILES`. As in libxml2, spaces separate them, unless the whole value names a file.
fn catalogs_from_environment() -> Vec<PathBuf> {
    let variable = std::env::var_os("XML_CATALOG_FILES").unwrap_or_default();
    if Path::new(&variable).is_file() {
        return vec![variable.into()];
    }
    variable.to_string_lossy().split_ascii_whitespace().map(|path| local_path(path.as_ref())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resource::{Fetcher, Purpose, Reference, Requester};

    #[test]
    fn the_system_catalog_maps_only_what_is_not_found_otherwise() {
        let directory = tempfile::tempdir().unwrap();
        let path = |name: &str| directory.path().join(name);
        let write_catalog = |name: &str, entries: &str| {
            let text = format!("<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{entries}</catalog>");
            std::fs::write(path(name), text).unwrap();
        };
        write_catalog("system", "<public publicId='P' uri='system.dtd'/><nextCatalog catalog='missing'/>");
        write_catalog("user", "<system systemId='mapped.dtd' uri='user.dtd'/>");
        std::fs::write(path("local.dtd"), "").unwrap();

        let options =
            CheckOptions { catalog: vec![path("user")], system_catalog: Some(path("system")), ..Default::default() };
        let (context, warnings) = LoadContext::new(&LoadContextKey::new(&options), &Resolver::for_tests());
        assert!(warnings.is_empty());
        let from = context.resolver.source_of(&path("doc.xml"));
        let fetcher = Fetcher::new(&context.resolver, Requester::User);
        for (href, expected) in [
            ("http://example.invalid/a.dtd", "/system.dtd"),
            ("missing.dtd", "/system.dtd"),
            ("local.dtd", "/local.dtd"),
            ("mapped.dtd", "/user.dtd"),
        ] {
            let purpose = Purpose::Entity { public_id: Some("P") };
            let target = fetcher.resolve(Reference { href, base: &from.url, from: &from, purpose }).unwrap();
            assert!(target.url().path().ends_with(expected), "{href} resolves to {}", target.url());
        }
    }
}
