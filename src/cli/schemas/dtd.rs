//! Loads a DTD that the user gives as the schema, and selects the DTD that a document's DOCTYPE declares.

use std::path::Path;
use std::sync::Arc;

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef};
use crate::resource::{Fetcher, Resource};
use crate::schema::{self, CompiledDtd, Schema};
use crate::validate::DiagnosticBuffer;
use crate::xml::{self, Dtd, DtdCache};

/// A DTD that applies to every document of a check.
#[derive(Clone)]
pub struct GivenDtd {
    /// The declarations, which the parser needs.
    pub declarations: Arc<Dtd>,
    pub schema: Arc<Schema>,
}

impl GivenDtd {
    /// Reads and compiles a DTD. It is usable only if none of the diagnostics is an error.
    pub fn load(resource: Resource, fetcher: &Fetcher<'_>, cache: &DtdCache) -> (Option<Self>, Vec<BoxedDiagnostic>) {
        log::debug!("loading the DTD {}", resource.source.name);
        let (dtd, mut diagnostics) = match xml::read_dtd_file(resource, fetcher, cache) {
            Ok(read) => read,
            Err(error) => return (None, vec![error]),
        };
        let CompiledDtd { schema, errors } = schema::compile_dtd(&dtd);
        diagnostics.extend(errors);
        if dtd.element_declarations().next().is_none() && diagnostics.is_empty() {
            let message = "this DTD declares no element, so no document can be valid against it";
            diagnostics.push(Diagnostic::new(Code::InvalidDtd, dtd.span(), message));
        }
        (Some(Self { declarations: Arc::new(dtd), schema }), diagnostics)
    }
}

/// Whether a schema's path or URL says that it is a DTD. A final `.gz` is ignored.
pub fn has_dtd_extension(argument: &Path) -> bool {
    argument.to_string_lossy().to_ascii_lowercase().trim_end_matches(".gz").ends_with(".dtd")
}

/// The schema for a document's own `dtd`, whose errors go to `diagnostics`. None if the document has no DOCTYPE.
pub fn select_doctype(
    dtd: Option<&Arc<Dtd>>,
    root: SpanRef<'_>,
    diagnostics: &mut DiagnosticBuffer<'_>,
) -> Option<Arc<Schema>> {
    let Some(dtd) = dtd else {
        let help = format!("add <!DOCTYPE {} SYSTEM \"….dtd\"> before it, or name a DTD as the schema", root.text());
        let message = "the document has no DOCTYPE to be validated against";
        diagnostics.append(Diagnostic::new(Code::NoDoctype, root, message).help(help));
        return None;
    };
    let CompiledDtd { schema, errors } = schema::compile_dtd(dtd);
    for error in errors.into_iter().chain(dtd.check_root(root).err()) {
        diagnostics.append(error);
    }
    Some(schema)
}
