//! Decides whether the first file of `--noout FILE...` is the schema, or a document like the others.

use std::path::Path;

use crate::cli::path_argument::{as_url, is_pipe, local_path};
use crate::cli::root_element;
use crate::diagnostic::Outcome;
use crate::limits::Limits;
use crate::schema::{RELAX_NG_NAMESPACE, SCHEMATRON_NAMESPACES};

const SCHEMA_EXTENSIONS: [&str; 4] = ["rng", "rnc", "sch", "dtd"];

/// Whether the argument is a schema, judged by its extension or else by its root element.
pub fn is_schema(argument: &Path, limits: Limits) -> bool {
    let path = local_path(argument);
    let name = path.to_string_lossy().to_ascii_lowercase();
    let extension = name.trim_end_matches(".gz").rsplit_once('.').map_or("", |(_, extension)| extension);
    if SCHEMA_EXTENSIONS.contains(&extension) || as_url(&path).is_some() {
        return true;
    }
    let namespace = if is_pipe(&path) {
        root_element::namespace_in_pipe(&path, limits)
    } else if path.is_file() {
        root_element::namespace(&path, limits)
    } else {
        return false;
    };
    match namespace {
        Ok(namespace) => namespace == RELAX_NG_NAMESPACE || SCHEMATRON_NAMESPACES.contains(&namespace.as_str()),
        // The root may need an entity that only a catalog leads to. A document that is taken for a schema causes an
        // error, but a schema that is taken for a document would let invalid documents pass.
        Err(error) => error.outcome() == Outcome::Unchecked && extension != "xml",
    }
}
