//! The resolver, catalogs and caches through which a check loads its files.

use std::path::{Path, PathBuf};

use super::load::{LoadOptions, LoadedSchema};
use crate::cli::args::CheckOptions;
use crate::cli::path_argument::local_path;
use crate::diagnostic::BoxedDiagnostic;
use crate::limits::Limits;
use crate::resource::{AccessOptions, FileKey, LoadCache, Resolver};
use crate::schematron::TreeCache;
use crate::xml::{DtdCache, catalog};

/// A resolver and the caches of what it has loaded. Checks with equal `LoadContextKey`s share one context.
pub struct LoadContext {
    pub resolver: Resolver,
    pub dtds: DtdCache,
    /// The schemas that documents name with `<?xml-model?>`. Without this cache, 100 small files that name one schema
    /// of 3,000 elements take 58 times as long.
    pub xml_model_schemas: LoadCache<(FileKey, LoadOptions), LoadedSchema>,
    /// The documents that Schematron rules load.
    pub trees: TreeCache,
}

/// The options of a check that decide how references are resolved, and which files may be read.
#[derive(Clone, PartialEq, Eq)]
pub struct LoadContextKey {
    catalogs: Vec<PathBuf>,
    access: AccessOptions,
    is_huge: bool,
}

impl LoadContextKey {
    pub fn new(options: &CheckOptions) -> Self {
        let catalogs = options.catalog.iter().map(|path| local_path(path)).collect();
        Self { catalogs, access: options.access(), is_huge: options.huge }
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
        let context = Self {
            resolver,
            dtds: DtdCache::default(),
            xml_model_schemas: LoadCache::default(),
            trees: TreeCache::default(),
        };
        (context, diagnostics)
    }
}

/// The catalogs in `XML_CATALOG_FILES`. As in libxml2, spaces separate them, unless the whole value names a file.
fn catalogs_from_environment() -> Vec<PathBuf> {
    let variable = std::env::var_os("XML_CATALOG_FILES").unwrap_or_default();
    if Path::new(&variable).is_file() {
        return vec![variable.into()];
    }
    variable.to_string_lossy().split_ascii_whitespace().map(|path| local_path(path.as_ref())).collect()
}
