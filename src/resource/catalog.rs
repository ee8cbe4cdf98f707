//! Look-up in OASIS XML Catalogs 1.1. `xml::catalog` reads the files into these tables.

use std::collections::{HashMap, HashSet};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use url::Url;

use super::{Purpose, Reference};
use crate::limits::recurse;

/// 6.3: what is escaped before system identifiers and URIs are compared.
const ESCAPED: &AsciiSet =
    &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'\\').add(b'^').add(b'`').add(b'{').add(b'|').add(b'}');

/// What an entry is compared with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Key {
    Public,
    System,
    Uri,
}

impl Key {
    pub fn normalize(self, identifier: &str) -> String {
        match self {
            Self::Public => identifier.split_ascii_whitespace().collect::<Vec<_>>().join(" "),
            Self::System | Self::Uri => utf8_percent_encode(identifier, ESCAPED).to_string(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    Exact,
    Rewrite,
    Suffix,
    Delegate,
}

pub struct CatalogEntry {
    pub key: Key,
    pub rule: Rule,
    /// Normalised by `key`.
    pub pattern: String,
    pub target: Url,
    /// Whether a public entry applies when there is a system identifier too.
    pub prefer_public: bool,
}

#[derive(Default)]
pub struct Catalog {
    pub entries: Vec<CatalogEntry>,
    pub next: Vec<Url>,
}

#[derive(Default)]
pub struct Catalogs {
    /// The catalogs that the user named, in order.
    pub roots: Vec<Url>,
    pub files: HashMap<Url, Catalog>,
}

pub struct CatalogMatch {
    pub url: Url,
    pub catalog: Url,
    /// The folders of the catalog and of its entry's target. Empty if the reference climbed out of
    /// the one that a rewrite entry names.
    pub folders: Vec<Url>,
}

#[derive(Clone, Copy)]
struct Query<'a> {
    locator: Option<(Key, &'a str)>,
    public_id: Option<&'a str>,
}

/// Delegation ends a search even when it finds nothing, so "not here" and "nowhere" differ.
enum Search {
    Done(Option<CatalogMatch>),
    GoOn,
}

impl Catalogs {
    /// Tries the reference as written and then resolved, first by the entries meant for its kind.
    pub(super) fn resolve(&self, reference: Reference<'_>, absolute: Option<&Url>) -> Option<CatalogMatch> {
        if self.roots.is_empty() {
            return None;
        }
        let (own, other, public_id) = match reference.purpose {
            Purpose::Include | Purpose::Lookup(_) => (Key::Uri, Key::System, None),
            Purpose::Entity { public_id } => (Key::System, Key::Uri, public_id),
        };
        let public_id = public_id.map(|id| unwrap_urn(id).unwrap_or_else(|| Key::Public.normalize(id)));
        let find =
            |locator, public_id| match self.search(&self.roots, Query { locator, public_id }, &mut HashSet::new()) {
                Search::Done(mapped) => mapped,
                Search::GoOn => None,
            };
        if let Some(unwrapped) = unwrap_urn(reference.href) {
            return find(None, Some(public_id.as_deref().unwrap_or(&unwrapped)));
        }
        let written = own.normalize(reference.href);
        let absolute = absolute.map_or(written.as_str(), Url::as_str);
        find(Some((own, &written)), public_id.as_deref())
            .or_else(|| find(Some((own, absolute)), None))
            .or_else(|| find(Some((other, &written)), None))
            .or_else(|| find(Some((other, absolute)), None))
    }

    /// 7.1.2 and 7.2.2.
    fn search<'a>(&'a self, list: &[Url], query: Query<'_>, seen: &mut HashSet<(&'a Url, bool, bool)>) -> Search {
        for (url, catalog) in list.iter().filter_map(|url| self.files.get_key_value(url)) {
            if !seen.insert((url, query.locator.is_some(), query.public_id.is_some())) {
                continue;
            }
            let by_locator = query.locator.map(|(key, id)| (key, id, Query { public_id: None, ..query }));
            let by_public = query.public_id.map(|id| (Key::Public, id, Query { locator: None, ..query }));
            for (key, id, delegated) in by_locator.into_iter().chain(by_public) {
                let matching = |rule| catalog.matching(key, rule, id, query.locator.is_some());
                for rule in [Rule::Exact, Rule::Rewrite, Rule::Suffix] {
                    if let Some(entry) = matching(rule).first() {
                        return Search::Done(entry.apply(id, url));
                    }
                }
                let delegates: Vec<_> = matching(Rule::Delegate).iter().map(|entry| entry.target.clone()).collect();
                if !delegates.is_empty() {
                    return match recurse(|| self.search(&delegates, delegated, seen)) {
                        Search::GoOn => Search::Done(None),
                        done => done,
                    };
                }
            }
            if let done @ Search::Done(_) = recurse(|| self.search(&catalog.next, query, seen)) {
                return done;
            }
        }
        Search::GoOn
    }
}

impl Catalog {
    /// The other catalogs that this one names.
    pub fn further(&self) -> impl Iterator<Item = &Url> {
        self.entries.iter().filter(|entry| entry.rule == Rule::Delegate).map(|entry| &entry.target).chain(&self.next)
    }

    /// The longest match first, and otherwise in the order of the file.
    fn matching(&self, key: Key, rule: Rule, id: &str, has_locator: bool) -> Vec<&CatalogEntry> {
        let mut found: Vec<_> = (self.entries.iter())
            .filter(|entry| entry.key == key && entry.rule == rule)
            .filter(|entry| key != Key::Public || entry.prefer_public || !has_locator)
            .filter(|entry| match rule {
                Rule::Exact => id == entry.pattern,
                Rule::Rewrite | Rule::Delegate => id.starts_with(&entry.pattern),
                Rule::Suffix => id.ends_with(&entry.pattern),
            })
            .collect();
        found.sort_by_key(|entry| std::cmp::Reverse(entry.pattern.len()));
        found
    }
}

impl CatalogEntry {
    fn apply(&self, id: &str, catalog: &Url) -> Option<CatalogMatch> {
        let folders = [catalog, &self.target].iter().filter_map(|url| url.join(".").ok()).collect();
        if self.rule != Rule::Rewrite {
            return Some(CatalogMatch { url: self.target.clone(), catalog: catalog.clone(), folders });
        }
        let rest = &id[self.pattern.len()..];
        let climbs = percent_decode_str(rest).decode_utf8_lossy().split(['/', '\\', '?', '#']).any(|step| step == "..");
        Some(CatalogMatch {
            url: Url::parse(&format!("{}{rest}", self.target)).ok()?,
            catalog: catalog.clone(),
            folders: if climbs { Vec::new() } else { folders },
        })
    }
}

/// 6.4: the public identifier inside a `urn:publicid:` name.
fn unwrap_urn(id: &str) -> Option<String> {
    let wrapped = id.strip_prefix("urn:publicid:")?;
    let spaced = wrapped.replace('+', " ").replace(':', "//").replace(';', "::");
    Some(percent_decode_str(&spaced).decode_utf8_lossy().into_owned())
}
