//! The resolver and the catalogs that the options and the environment ask for.

use std::io;
use std::path::PathBuf;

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
pub fn local_path(argument: &std::path::Path) -> PathBuf {
    let url = argument
        .to_str()
        .filter(|text| text.starts_with("file:/") && !argument.exists())
        .and_then(|text| Url::parse(text).ok());
    url.and_then(|url| url.to_file_path().ok()).unwrap_or_else(|| argument.to_owned())
}

pub fn load_catalogs(options: &Options, resolver: &mut Resolver) -> Result<(), Fault> {
    let mut roots =
        options.catalog.iter().map(|path| resolver.open_path(&local_path(path))).collect::<Result<Vec<_>, _>>()?;
    // As in libxml2: separated by spaces, and one that is missing is passed over.
    if let Some(variable) = std::env::var_os("XML_CATALOG_FILES") {
        let whole = PathBuf::from(&variable);
        let paths = if whole.is_file() {
            vec![whole]
        } else {
            variable.to_string_lossy().split_ascii_whitespace().map(PathBuf::from).collect()
        };
        roots.extend(paths.iter().filter_map(|path| resolver.open_path(&local_path(path)).ok()));
    }
    resolver.catalogs = catalog::load(roots, resolver)?;
    Ok(())
}
