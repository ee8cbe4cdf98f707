//! Loads a schema's first file, and every file that it refers to, into one syntax tree (4.5 to 4.7).
//!
//! Section numbers refer to the RELAX NG specification.

use std::path::PathBuf;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use url::Url;

use super::syntax::{ExprId, SyntaxTree};
use super::{compact, xml_syntax};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, Severity, wording::quote};
use crate::limits::{self, recurse};
use crate::pattern::NamespaceId;
use crate::resource::{Fetcher, Purpose, Reference, Resource};
use crate::xml::{self, ContentKind, DtdCache, ParseContext};

/// The syntax of a RELAX NG schema file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Syntax {
    Xml,
    Compact,
}

impl Syntax {
    fn name(self) -> &'static str {
        match self {
            Self::Xml => "XML",
            Self::Compact => "compact",
        }
    }
    /// The syntax that a file's name implies. A final `.gz` is ignored.
    pub fn by_extension(path: &str) -> Option<Self> {
        match path.to_ascii_lowercase().trim_end_matches(".gz").rsplit_once('.')?.1 {
            "rnc" => Some(Self::Compact),
            "rng" => Some(Self::Xml),
            _ => None,
        }
    }

    /// The syntax that the `requested` URL implies, or else the URL that it was redirected to.
    pub fn of_resource(requested: &Url, resource: &Resource) -> Option<Self> {
        Self::by_extension(requested.path()).or(Self::by_extension(resource.source.url.path()))
    }
}

/// The state of loading the files of one schema.
struct Loader<'a> {
    tree: SyntaxTree,
    fetcher: &'a Fetcher<'a>,
    context: ParseContext<'a>,
    /// The root pattern of each loaded file, or `None` if it could not be parsed. The key includes the inherited
    /// namespace, because a file's meaning depends on it.
    loaded: HashMap<(Url, NamespaceId, Syntax), Option<ExprId>>,
    /// The files being loaded, outermost first.
    open_files: Vec<PathBuf>,
    /// The files that have been parsed at least once.
    seen: HashSet<PathBuf>,
    /// The cost, in patterns, of parsing files more than once. It counts towards `Limits::schema_expansion`.
    repeated_patterns: usize,
}

/// Loads the schema that starts at `resource`. Returns the tree, which holds any diagnostics, and its root pattern.
/// There is no root if the first file cannot be parsed, or is Schematron.
pub fn load(
    resource: Resource,
    syntax: Syntax,
    wants_rules: bool,
    fetcher: &Fetcher<'_>,
    dtds: &DtdCache,
) -> (SyntaxTree, Option<ExprId>) {
    let identity = resource.identity();
    let mut loader = Loader {
        tree: SyntaxTree::default(),
        fetcher,
        context: ParseContext::new(fetcher, Some(dtds)),
        loaded: HashMap::default(),
        open_files: Vec::new(),
        seen: HashSet::default(),
        repeated_patterns: 0,
    };
    loader.tree.embedded.is_wanted = wants_rules;
    let root = loader.load_file(resource, identity, syntax, NamespaceId::NONE);
    (loader.tree, root)
}

/// The error for a schema that exceeds `Limits::schema_expansion` by using its files many times.
pub fn expansion_exceeded(location: impl Into<Location>, limit: usize) -> BoxedDiagnostic {
    limits::exceeded(
        location,
        format!("using its files again and again grows the schema past the limit of {limit} patterns"),
    )
}

impl Loader<'_> {
    /// Parses one file, loads the files that it refers to, and returns its root pattern.
    /// `identity` is the same for every path to the file, and `namespace` is the default namespace that it inherits.
    fn load_file(
        &mut self,
        resource: Resource,
        identity: PathBuf,
        syntax: Syntax,
        namespace: NamespaceId,
    ) -> Option<ExprId> {
        log::debug!("loading {} in the {} syntax", resource.source.name, syntax.name());
        let first_link = self.tree.links.len();
        let size_before = self.tree.size();
        let max_depth = self.fetcher.resolver.limits.schema_depth;
        if self.tree.embedded.is_wanted && !self.seen.contains(&identity) {
            self.tree.embedded.begin_file(&resource.source);
        }
        let parsed = match syntax {
            Syntax::Xml => {
                let source = resource.source.clone();
                let parsed = xml_syntax::parse(resource, namespace, &self.context, max_depth, &mut self.tree);
                parsed.map_err(|diagnostic| {
                    if Arc::ptr_eq(&diagnostic.location.source, &source) {
                        explain_other_language(diagnostic)
                    } else {
                        diagnostic
                    }
                })
            }
            Syntax::Compact => xml::read_whole(resource, ContentKind::Plain, self.context.limits())
                .and_then(|text| compact::parse(&text, namespace, max_depth, &mut self.tree)),
        };
        self.tree.embedded.end_file();
        let root = match parsed {
            Ok(root) => root,
            Err(diagnostic) => {
                self.tree.diagnostics.push(diagnostic);
                return None;
            }
        };
        let is_first_parse = self.seen.insert(identity.clone());
        if !is_first_parse {
            // Opening a file costs about as much as parsing a hundred patterns.
            self.repeated_patterns += 100 + self.tree.size() - size_before;
        }
        self.open_files.push(identity);
        for link in first_link..self.tree.links.len() {
            match recurse(|| self.load_link(link, syntax)) {
                Ok(target) => self.tree.links[link].target = target,
                Err(diagnostic) => self.tree.diagnostics.push(diagnostic),
            }
        }
        self.open_files.pop();
        root
    }

    /// Loads the target of `tree.links[link]`, and returns its root pattern.
    /// `outer` is the syntax of the referring file. It applies if the target's extension implies none.
    fn load_link(&mut self, link: usize, outer: Syntax) -> Result<Option<ExprId>, BoxedDiagnostic> {
        let link = &self.tree.links[link];
        let span = link.span;
        let limits = &self.fetcher.resolver.limits;
        let reference =
            Reference { href: &link.href, base: &link.base, from: span.window.source(), purpose: Purpose::Include };
        let target = self.fetcher.resolve(reference).map_err(|error| error.at(span))?;
        if self.open_files.contains(&target.identity()) {
            let message = format!(
                "{} leads back to a file that is still being read, so the files form a loop",
                quote(&link.href)
            );
            return Err(Diagnostic::new(Code::BadInclude, span, message).section("4.6"));
        }
        let namespace = link.namespace;
        let syntax = Syntax::by_extension(target.url().path()).unwrap_or(outer);
        let key = (target.url().clone(), namespace, syntax);
        if let Some(&known) = self.loaded.get(&key) {
            return Ok(known);
        }
        if self.open_files.len() > limits.include_depth {
            return Err(limits::nested_too_deep(span, "schema files", limits.include_depth));
        }
        if self.repeated_patterns > limits.schema_expansion {
            return Err(expansion_exceeded(span, limits.schema_expansion));
        }
        let resource = self.fetcher.open(&target, Some(span.to_span())).map_err(|error| error.at(span))?;
        let syntax = Syntax::of_resource(target.url(), &resource).unwrap_or(outer);
        let root = self.load_file(resource, target.identity(), syntax, namespace);
        self.loaded.insert(key, root);
        Ok(root)
    }
}

/// Improves the parse error for a file that is not XML, but may be a DTD or a schema in the compact syntax.
fn explain_other_language(diagnostic: BoxedDiagnostic) -> BoxedDiagnostic {
    let line = diagnostic
        .location
        .excerpt
        .as_ref()
        .map(|excerpt| format!("{}{}", excerpt.marked, excerpt.after))
        .unwrap_or_default();
    let is_declaration =
        ["<!ELEMENT", "<!ATTLIST", "<!ENTITY", "<!NOTATION"].iter().any(|keyword| line.starts_with(keyword));
    if diagnostic.severity() == Severity::Fatal && (is_declaration || diagnostic.location.source.name.ends_with(".dtd"))
    {
        return Diagnostic::new(
            Code::NotRelaxNg,
            diagnostic.location,
            "this file is a DTD, but only RELAX NG or Schematron is expected here",
        )
        .help("to validate against a DTD, give it as the schema with the extension .dtd, or pass it with --dtdvalid");
    }
    if diagnostic.code == Code::NotXml && !line.is_empty() {
        return diagnostic.help("if this is the compact syntax, pass -c or give the file the extension .rnc");
    }
    diagnostic
}
