//! Looks references up in catalogs. `xml::catalog` reads the catalog files into the types of this file.
//!
//! Section numbers are those of OASIS XML Catalogs 1.1.

use std::collections::{HashMap, HashSet};
use std::fmt;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use url::Url;

use super::naming::LoggedReference;
use super::{Purpose, Reference};
use crate::limits::recurse;

/// The characters that are escaped before system identifiers and URIs are compared (6.3).
const ESCAPED: &AsciiSet =
    &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'\\').add(b'^').add(b'`').add(b'{').add(b'|').add(b'}');

/// The kind of identifier that a catalog entry applies to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum IdentifierKind {
    Public,
    System,
    Uri,
}

impl IdentifierKind {
    /// Normalises an identifier of this kind for comparing (6.2, 6.3).
    pub fn normalize(self, identifier: &str) -> String {
        match self {
            Self::Public => identifier.split_ascii_whitespace().collect::<Vec<_>>().join(" "),
            Self::System | Self::Uri => utf8_percent_encode(identifier, ESCAPED).to_string(),
        }
    }
}

/// How a catalog entry matches an identifier, and what it does with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MatchRule {
    /// Maps an identifier that equals the pattern to the target.
    Exact,
    /// Replaces the pattern at the start of an identifier by the target.
    Rewrite,
    /// Maps an identifier that ends with the pattern to the target.
    Suffix,
    /// Looks an identifier that starts with the pattern up in the target, which is another catalog.
    Delegate,
}

/// An entry of a catalog, such as a `public` or `rewriteURI` element.
#[derive(Debug)]
pub struct CatalogEntry {
    pub key: IdentifierKind,
    pub rule: MatchRule,
    /// The identifier, prefix or suffix to match, after `IdentifierKind::normalize`.
    pub pattern: String,
    pub target: Url,
    /// Whether a public entry applies when there is a system identifier too.
    pub prefer_public: bool,
}

/// The content of one catalog file.
#[derive(Default)]
pub struct Catalog {
    pub entries: Vec<CatalogEntry>,
    /// The targets of its `nextCatalog` entries.
    pub next: Vec<Url>,
}

/// The set of all catalogs that were loaded.
#[derive(Default)]
pub struct Catalogs {
    /// The catalogs that the user named, in order.
    pub roots: Vec<Url>,
    /// The root catalogs, and those that they lead to.
    pub files: HashMap<Url, Catalog>,
}

/// The result of a successful look-up.
#[derive(Debug)]
pub struct CatalogMatch {
    /// The URL that the reference is mapped to.
    pub url: Url,
    /// The catalog that has the entry.
    pub catalog: Url,
    /// The directories of the catalog and of the entry's target, which the access rules trust.
    ///
    /// Empty if the part of the reference that a rewrite entry keeps has a "..", which could leave them.
    pub trusted_directories: Vec<Url>,
}

/// The identifiers to look up.
#[derive(Debug, Clone, Copy)]
struct Query<'a> {
    /// A system identifier or a URI, with the kind of entries to compare it with.
    locator: Option<(IdentifierKind, &'a str)>,
    public_id: Option<&'a str>,
}

/// A catalog, and which parts of a query it was searched for. Each is searched once, since catalogs can form loops.
#[derive(PartialEq, Eq, Hash)]
struct Visit<'a> {
    catalog: &'a Url,
    has_locator: bool,
    has_public_id: bool,
}

/// The outcome of searching some catalogs.
enum SearchOutcome {
    /// The look-up is over. Delegation ends it even if nothing is found.
    Done(Option<CatalogMatch>),
    /// No entry matched, so later catalogs are searched.
    Continue,
}

impl Catalogs {
    /// Looks `reference` up. `absolute` is the reference resolved against its base URL, if that was possible.
    ///
    /// The entries for the reference's own kind (system identifier or URI) are tried first, and then those for the
    /// other kind. Each kind is tried with the reference as written, and then with `absolute`.
    pub(super) fn resolve(&self, reference: Reference<'_>, absolute: Option<&Url>) -> Option<CatalogMatch> {
        if self.roots.is_empty() {
            return None;
        }
        let (own_key, other_key, public_id) = match reference.purpose {
            Purpose::Include | Purpose::Lookup(_) => (IdentifierKind::Uri, IdentifierKind::System, None),
            Purpose::Entity { public_id } => (IdentifierKind::System, IdentifierKind::Uri, public_id),
        };
        let public_id = public_id.map(|id| unwrap_urn(id).unwrap_or_else(|| IdentifierKind::Public.normalize(id)));
        let find =
            |locator, public_id| match self.search(&self.roots, Query { locator, public_id }, &mut HashSet::new()) {
                SearchOutcome::Done(found) => found,
                SearchOutcome::Continue => None,
            };
        if let Some(unwrapped) = unwrap_urn(reference.href) {
            return find(None, Some(public_id.as_deref().unwrap_or(&unwrapped)));
        }
        let written = own_key.normalize(reference.href);
        let absolute = absolute.map_or(written.as_str(), Url::as_str);
        find(Some((own_key, &written)), public_id.as_deref())
            .or_else(|| find(Some((own_key, absolute)), None))
            .or_else(|| find(Some((other_key, &written)), None))
            .or_else(|| find(Some((other_key, absolute)), None))
    }

    /// Searches the catalogs at `urls` in order, and those that they lead to (7.1.2, 7.2.2).
    fn search<'a>(&'a self, urls: &[Url], query: Query<'_>, visited: &mut HashSet<Visit<'a>>) -> SearchOutcome {
        let has_locator = query.locator.is_some();
        let has_public_id = query.public_id.is_some();
        for (url, catalog) in urls.iter().filter_map(|url| self.files.get_key_value(url)) {
            let is_new = visited.insert(Visit { catalog: url, has_locator, has_public_id });
            if !is_new {
                continue;
            }
            // A delegate is searched only for the identifier that matched the delegating entry.
            let by_locator = query.locator.map(|(key, id)| (key, id, Query { public_id: None, ..query }));
            let by_public_id = query.public_id.map(|id| (IdentifierKind::Public, id, Query { locator: None, ..query }));
            for (key, id, delegated_query) in [by_locator, by_public_id].into_iter().flatten() {
                let matching = |rule| catalog.matching_entries(key, rule, id, has_locator);
                for rule in [MatchRule::Exact, MatchRule::Rewrite, MatchRule::Suffix] {
                    if let Some(entry) = matching(rule).first() {
                        log::debug!("catalog {url}: \"{}\" matches {entry}", LoggedReference(id));
                        return SearchOutcome::Done(entry.apply(id, url));
                    }
                }
                let mut delegates = Vec::new();
                for entry in matching(MatchRule::Delegate) {
                    log::debug!("catalog {url}: \"{}\" matches {entry}", LoggedReference(id));
                    delegates.push(entry.target.clone());
                }
                if !delegates.is_empty() {
                    return match recurse(|| self.search(&delegates, delegated_query, visited)) {
                        SearchOutcome::Continue => SearchOutcome::Done(None),
                        done => done,
                    };
                }
            }
            let outcome = recurse(|| self.search(&catalog.next, query, visited));
            if matches!(outcome, SearchOutcome::Done(_)) {
                return outcome;
            }
        }
        SearchOutcome::Continue
    }
}

impl Catalog {
    /// The other catalogs that this one names, in delegating entries and in `nextCatalog`.
    pub fn referenced_catalogs(&self) -> impl Iterator<Item = &Url> {
        self.entries
            .iter()
            .filter(|entry| entry.rule == MatchRule::Delegate)
            .map(|entry| &entry.target)
            .chain(&self.next)
    }

    /// The entries of one kind that match `id`: the longest pattern first, and otherwise in the order of the file.
    fn matching_entries(
        &self,
        key: IdentifierKind,
        rule: MatchRule,
        id: &str,
        has_locator: bool,
    ) -> Vec<&CatalogEntry> {
        let mut found: Vec<_> = (self.entries.iter())
            .filter(|entry| entry.key == key && entry.rule == rule)
            .filter(|entry| key != IdentifierKind::Public || entry.prefer_public || !has_locator)
            .filter(|entry| match rule {
                MatchRule::Exact => id == entry.pattern,
                MatchRule::Rewrite | MatchRule::Delegate => id.starts_with(&entry.pattern),
                MatchRule::Suffix => id.ends_with(&entry.pattern),
            })
            .collect();
        found.sort_by_key(|entry| std::cmp::Reverse(entry.pattern.len()));
        found
    }
}

impl CatalogEntry {
    /// Maps `id`, which matches this entry of `catalog`. `None` if rewriting it does not give a URL.
    fn apply(&self, id: &str, catalog: &Url) -> Option<CatalogMatch> {
        let mut trusted_directories: Vec<Url> =
            [catalog, &self.target].iter().filter_map(|url| url.join(".").ok()).collect();
        if self.rule != MatchRule::Rewrite {
            return Some(CatalogMatch { url: self.target.clone(), catalog: catalog.clone(), trusted_directories });
        }
        let rest = &id[self.pattern.len()..];
        let decoded = percent_decode_str(rest).decode_utf8_lossy();
        if decoded.split(['/', '\\', '?', '#']).any(|segment| segment == "..") {
            trusted_directories.clear();
        }
        let url = Url::parse(&format!("{}{rest}", self.target)).ok()?;
        Some(CatalogMatch { url, catalog: catalog.clone(), trusted_directories })
    }
}

/// Describes the entry for the debug log.
impl fmt::Display for CatalogEntry {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "the entry \"{}\" ({:?}, {:?}), whose target is {}",
            LoggedReference(&self.pattern),
            self.key,
            self.rule,
            self.target
        )
    }
}

/// The public identifier that a `urn:publicid:` URN encodes (6.4), or `None` if `id` is no such URN.
fn unwrap_urn(id: &str) -> Option<String> {
    let wrapped = id.strip_prefix("urn:publicid:")?;
    let spaced = wrapped.replace('+', " ").replace(':', "//").replace(';', "::");
    Some(percent_decode_str(&spaced).decode_utf8_lossy().into_owned())
}
