//! The resolver and the catalogs that the options and the environment ask for.

use std::io;
use std::path::{Path, PathBuf};

use url::Url;

use super::options::Options;
use crate::diagnostic::Fault;
use crate::limits::Limits;
use crate::resource::{Policy, Resolver};
use crate::xml::catalog;

pub fn resolver(options: &Options) -> io::Result<Resolver> {
    let policy =
        Policy::new(std::env::current_dir()?, options.allow_path.clone(), options.no_external, options.network);
    Ok(Resolver::new(policy, if options.huge { Limits::HUGE } else { Limits::DEFAULT }, options.depfile.is_some()))
}

/// A path, or the path of a `file:` URL, which jing and xmllint take too.
pub fn local_path(argument: &Path) -> PathBuf {
    let url = argument
        .to_str()
        .filter(|text| text.starts_with("file:/") && !argument.exists())
        .and_then(|text| Url::parse(text).ok());
    url.and_then(|url| url.to_file_path().ok()).unwrap_or_else(|| argument.to_owned())
}

/// Returns the warnings, or the one error.
pub fn load_catalogs(options: &Options, resolver: &mut Resolver) -> Vec<Fault> {
    let named: Vec<_> = options.catalog.iter().map(|path| local_path(path)).collect();
    // As in libxml2, they are separated by spaces.
    let variable = std::env::var_os("XML_CATALOG_FILES").unwrap_or_default();
    let inherited = match Path::new(&variable).is_file() {
        true => vec![variable.into()],
        false => variable.to_string_lossy().split_ascii_whitespace().map(|path| local_path(path.as_ref())).collect(),
    };
    match catalog::load(&named, &inherited, resolver) {
        Ok((catalogs, warnings)) => {
            resolver.catalogs = catalogs;
            warnings
        }
        Err(fault) => vec![fault],
    }
}
