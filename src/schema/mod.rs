//! Compiles a RELAX NG schema, in either syntax, into a checked and simplified `Schema`.
//!
//! `compile` runs these stages. Section numbers, here and in the submodules, are those of the RELAX NG specification.
//!
//! 1. **Load** (`load.rs`, 4.5 to 4.7): open the first file, and each file that it refers to.
//! 2. **Parse** (`xml_syntax/` or `compact/`): add each file to one `SyntaxTree` (`syntax.rs`) as it is loaded.
//!    `name_syntax.rs` builds the name classes, and `embedded.rs` collects Schematron from the annotations.
//! 3. **Simplify** (`simplify.rs`, 4.12 to 4.21): turn the tree into the graph of a `Schema` (`model.rs`, `kind.rs`).
//!    `grammar.rs` merges and combines definitions, and `datatypes.rs` looks up datatypes.
//! 4. **Check the restrictions** (`restrictions.rs`, section 7), using the flags of `features.rs`.
//!    `overlap.rs` finds names that occur twice, using the sets of `occurrences.rs`.
//!
//! `dtd.rs` builds the same graph from the declarations of a DTD.
//!
//! For a finished schema, `index.rs` finds patterns by name, and `print.rs` writes the simple syntax.

mod compact;
mod datatypes;
mod dtd;
mod embedded;
mod features;
mod grammar;
mod index;
mod kind;
mod load;
mod model;
mod name_syntax;
mod occurrences;
mod overlap;
mod print;
mod restrictions;
mod simplify;
mod syntax;
mod xml_syntax;

use std::collections::HashSet;

pub use dtd::{CompiledDtd, compile_dtd};
pub use embedded::{Embedded, SCHEMATRON_NAMESPACES, XSLT_NAMESPACE};
pub use kind::{Kind, Named};
pub use load::Syntax;
pub use model::{Language, Schema, Unusable};
pub use print::print;

use crate::diagnostic::{BoxedDiagnostic, are_all_warnings};
use crate::resource::{Fetcher, Resource};
use crate::xml::DtdCache;

pub const RELAX_NG_NAMESPACE: &str = "http://relaxng.org/ns/structure/1.0";

/// The result of compiling a schema.
pub struct Compiled {
    /// `None` if any diagnostic is worse than a warning, or if the file is Schematron.
    pub schema: Option<Schema>,
    pub embedded: Embedded,
    pub diagnostics: Vec<BoxedDiagnostic>,
}

/// Compiles a correct schema in the compact syntax that needs no other file.
#[cfg(test)]
pub fn of_text(text: &str) -> Schema {
    let resolver = crate::resource::Resolver::for_tests();
    let resource =
        Resource { bytes: Box::new(std::io::Cursor::new(text.to_owned())), ..resolver.open_standard_input() };
    let fetcher = Fetcher::new(&resolver, crate::resource::Requester::User);
    compile(resource, Syntax::Compact, false, &fetcher, &DtdCache::default()).schema.unwrap()
}

/// Compiles the schema whose first file is `resource`. If `wants_rules`, its embedded Schematron is collected too.
pub fn compile(
    resource: Resource,
    syntax: Syntax,
    wants_rules: bool,
    fetcher: &Fetcher<'_>,
    dtds: &DtdCache,
) -> Compiled {
    let source = resource.source.clone();
    let (mut tree, root) = load::load(resource, syntax, wants_rules, fetcher, dtds);
    let mut diagnostics = std::mem::take(&mut tree.diagnostics);
    let embedded = std::mem::take(&mut tree.embedded);
    let mut schema = None;
    // After a syntax error, the later stages would report follow-on errors for the parts that are missing.
    if let Some(root) = root
        && are_all_warnings(&diagnostics)
    {
        let simplified = simplify::simplify(tree, root, &fetcher.resolver.limits, &mut diagnostics);
        restrictions::check(&simplified, &mut diagnostics);
        schema = Some(simplified);
    }
    sort_and_deduplicate(&mut diagnostics);
    if !are_all_warnings(&diagnostics) {
        schema = None;
    }
    if let Some(schema) = &schema {
        log::debug!("compiled {} into {} patterns", source.name, schema.node_count());
    }
    Compiled { schema, embedded, diagnostics }
}

/// Sorts diagnostics by position, and removes duplicates, such as those of a file that is included twice. The
/// diagnostics of an included file come at the position of its `include`.
pub fn sort_and_deduplicate(diagnostics: &mut Vec<BoxedDiagnostic>) {
    // The key is the position of each `include` that leads to the file, outermost first, and then the diagnostic's own.
    diagnostics.sort_by_cached_key(|diagnostic| {
        let inclusions = diagnostic.location.source.inclusions();
        let mut positions: Vec<_> = inclusions.map(|span| span.as_ref().location_without_excerpt().start).collect();
        positions.reverse();
        positions.push(diagnostic.location.start);
        positions
    });
    let mut seen_keys = HashSet::new();
    diagnostics.retain(|diagnostic| match &diagnostic.dedup_key {
        Some(key) => seen_keys.insert(key.clone()),
        None => true,
    });
    let mut seen = HashSet::new();
    diagnostics.retain(|diagnostic| seen.insert((diagnostic.location.to_string(), diagnostic.message.clone())));
}
