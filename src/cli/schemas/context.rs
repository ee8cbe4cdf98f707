//! The resolver, catalogs and caches that checks with the same way of reading share.

use std::path::{Path, PathBuf};

use url::Url;

use super::check_options::CheckOptions;
use super::loading::{Loaded, Recipe};
use crate::diagnostic::BoxedDiagnostic;
use crate::limits::Limits;
use crate::resource::{Access, FileKey, Memo, Resolver};
use crate::schematron::TreeCache;
use crate::xml::{DtdCache, catalog};

pub struct LoadContext {
    pub resolver: Resolver,
    pub dtds: DtdCache,
    /// The schemas that documents name.
    pub named: Memo<(FileKey, Recipe), Loaded>,
    pub trees: TreeCache,
}

/// All that makes one site differ from another.
#[derive(Clone, PartialEq, Eq)]
pub struct LoadContextKey {
    catalogs: Vec<PathBuf>,
    access: Access,
    is_huge: bool,
}

impl LoadContextKey {
    pub fn of(options: &CheckOptions) -> Self {
        let catalogs = options.catalog.iter().map(|path| local_path(path)).collect();
        Self { catalogs, access: options.access(), is_huge: options.huge }
    }

    /// Without what concerns only documents.
    pub fn for_schemas(mut self) -> Self {
        self.access = Access { allow_paths: Vec::new(), no_external: false, ..self.access };
        self
    }
}

impl LoadContext {
    /// Also returns the warnings about catalogs, or the one error.
    pub fn new(key: &LoadContextKey, plain: &Resolver) -> (Self, Vec<BoxedDiagnostic>) {
        let mut limits = if key.is_huge { Limits::HUGE } else { Limits::DEFAULT };
        let block_size = std::env::var("RNG_VALIDATE_BLOCK_BYTES").ok().and_then(|bytes| bytes.parse::<usize>().ok());
        limits.block_size = block_size.map_or(limits.block_size, |bytes| bytes.clamp(16, 64 << 20));
        let mut resolver = plain.with(key.access.clone(), limits);
        let diagnostics = match catalog::load(&key.catalogs, &inherited_catalogs(), &resolver) {
            Ok((catalogs, warnings)) => {
                resolver.catalogs = catalogs;
                warnings
            }
            Err(fault) => vec![fault],
        };
        (Self { resolver, dtds: DtdCache::default(), named: Memo::default(), trees: TreeCache::default() }, diagnostics)
    }
}

/// A path, or the path of a `file:` URL, which jing and xmllint take too.
pub fn local_path(argument: &Path) -> PathBuf {
    let url = argument
        .to_str()
        .filter(|text| text.starts_with("file:/") && !argument.exists())
        .and_then(|text| Url::parse(text).ok());
    url.and_then(|url| url.to_file_path().ok()).unwrap_or_else(|| argument.to_owned())
}

/// As in libxml2, they are separated by spaces.
fn inherited_catalogs() -> Vec<PathBuf> {
    let variable = std::env::var_os("XML_CATALOG_FILES").unwrap_or_default();
    match Path::new(&variable).is_file() {
        true => vec![variable.into()],
        false => variable.to_string_lossy().split_ascii_whitespace().map(|path| local_path(path.as_ref())).collect(),
    }
}
