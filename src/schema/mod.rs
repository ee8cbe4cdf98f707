//! From schema files, in either syntax, to one checked and simplified graph.

mod compact;
mod datatypes;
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

pub use embedded::{Embedded, SCHEMATRON_NAMESPACES, XSLT_NAMESPACE};
pub use kind::{Kind, Named};
pub use load::Syntax;
pub use model::{Schema, Unusable};
pub use print::print;

use crate::diagnostic::{BoxedDiagnostic, is_sound};
use crate::resource::{Fetcher, Resource};
use crate::xml::DtdCache;

pub const RELAX_NG_NAMESPACE: &str = "http://relaxng.org/ns/structure/1.0";

pub struct Compiled {
    /// None if any diagnostic is worse than a warning, or if the file is Schematron.
    pub schema: Option<Schema>,
    pub embedded: Embedded,
    pub diagnostics: Vec<BoxedDiagnostic>,
}

#[cfg(test)]
/// A compact schema that needs no other file.
pub fn of_text(text: &str) -> Schema {
    let resolver = crate::resource::Resolver::for_tests();
    let resource =
        Resource { bytes: Box::new(std::io::Cursor::new(text.to_owned())), ..resolver.open_standard_input() };
    let fetcher = Fetcher::new(&resolver, crate::resource::Requester::User);
    compile(resource, Syntax::Compact, false, &fetcher, &DtdCache::default()).schema.unwrap()
}

pub fn compile(
    resource: Resource,
    syntax: Syntax,
    wants_rules: bool,
    fetcher: &Fetcher<'_>,
    dtds: &DtdCache,
) -> Compiled {
    let (mut tree, root) = load::load(resource, syntax, wants_rules, fetcher, dtds);
    let (mut diagnostics, embedded) = (std::mem::take(&mut tree.diagnostics), std::mem::take(&mut tree.embedded));
    // After a syntax error, later stages would complain of what is only missing.
    let schema = root.filter(|_| is_sound(&diagnostics)).map(|root| {
        let schema = simplify::simplify(tree, root, &fetcher.resolver.limits, &mut diagnostics);
        restrictions::check(&schema, &mut diagnostics);
        schema
    });
    put_in_order(&mut diagnostics);
    Compiled { schema: schema.filter(|_| is_sound(&diagnostics)), embedded, diagnostics }
}

/// File by file, top to bottom. A file that is included twice has its errors reported once.
pub fn put_in_order(diagnostics: &mut Vec<BoxedDiagnostic>) {
    diagnostics.sort_by_cached_key(|diagnostic| {
        let source = &diagnostic.location.source;
        let mut way: Vec<_> = source.inclusions().map(|span| span.as_ref().location_without_excerpt().start).collect();
        way.reverse();
        way.push(diagnostic.location.start);
        way
    });
    let mut said = std::collections::HashSet::new();
    diagnostics.retain(|diagnostic| diagnostic.dedup_key.clone().is_none_or(|key| said.insert(key)));
    let mut seen = std::collections::HashSet::new();
    diagnostics.retain(|diagnostic| seen.insert((diagnostic.location.to_string(), diagnostic.message.clone())));
}
