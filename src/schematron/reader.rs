//! The elements of rule files, seen through their inclusions.

use std::path::PathBuf;

use foldhash::HashMap;
use typed_arena::Arena;

use super::documents::read_tree;
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef};
use crate::limits::{self, recurse};
use crate::resource::{Fetcher, Purpose, Reference};
use crate::schema::{SCHEMATRON_NAMESPACES, XSLT_NAMESPACE};
use crate::xinclude::is_xinclude_namespace;
use crate::xml::{DtdCache, XML_NAMESPACE};
use crate::xpath::{Marked, Node, NodeKind, Tree};

/// What an element is, with its local name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tag<'t> {
    Sch(&'t str),
    Xsl(&'t str),
    Foreign,
}

/// An element of a rule file.
#[derive(Clone, Copy)]
pub struct Element<'t>(pub Node<'t>);

/// Rule files are not numbered, so it is their trees that tell their nodes apart.
impl PartialEq for Element<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0.tree, other.0.tree) && self.0.id == other.0.id
    }
}

/// An attribute's value, and where it is written.
#[derive(Clone, Copy)]
pub struct Written<'t> {
    pub text: &'t str,
    pub place: SpanRef<'t>,
    pub owner: Element<'t>,
}

impl<'t> Element<'t> {
    pub fn children_of(parent: Node<'t>) -> impl Iterator<Item = Self> {
        parent.children().filter(|child| child.kind() == NodeKind::Element).map(Self)
    }

    pub fn tag(self) -> Tag<'t> {
        match self.0.namespace_uri() {
            uri if SCHEMATRON_NAMESPACES.contains(&uri) => Tag::Sch(self.0.local_name()),
            XSLT_NAMESPACE => Tag::Xsl(self.0.local_name()),
            _ => Tag::Foreign,
        }
    }

    pub fn place(self) -> SpanRef<'t> {
        self.0.place().expect("an element that was read has a place")
    }

    pub fn quoted(self) -> String {
        quote(&self.0.name().written)
    }

    pub fn written(self, attribute: Node<'t>) -> Written<'t> {
        Written { text: attribute.string_value(), place: attribute.place().unwrap_or(self.place()), owner: self }
    }

    pub fn get(self, name: &str) -> Option<Written<'t>> {
        self.0.attribute("", name).map(|attribute| self.written(attribute))
    }

    /// A name or a keyword, without the spaces around it.
    pub fn word(self, name: &str) -> Option<&'t str> {
        self.get(name).map(|value| value.text.trim_ascii())
    }

    pub fn require(self, name: &str) -> Result<Written<'t>, BoxedDiagnostic> {
        self.get(name)
            .ok_or_else(|| bad_rules(self.place(), format!("{} needs the attribute \"{name}\"", self.quoted())))
    }

    pub fn is_abstract(self) -> bool {
        matches!(self.word("abstract"), Some("true" | "1"))
    }

    /// The error for an element that its parent cannot hold. None for one that changes no result.
    pub fn misfit(self) -> Option<BoxedDiagnostic> {
        let local = self.0.local_name();
        let lacks_namespace = self.0.namespace_uri().is_empty()
            && matches!(local, "pattern" | "rule" | "assert" | "report" | "let" | "extends");
        match self.tag() {
            Tag::Sch("title" | "p" | "properties") | Tag::Xsl("output") => None,
            Tag::Sch("group" | "rules") | Tag::Xsl(_) => Some(self.unsupported()),
            Tag::Sch(_) => Some(bad_rules(self.place(), format!("{} is not allowed here", self.quoted()))),
            Tag::Foreign if lacks_namespace => {
                Some(bad_rules(self.place(), format!("{} is not in the namespace of Schematron", self.quoted())))
            }
            Tag::Foreign => None,
        }
    }

    pub fn unsupported(self) -> BoxedDiagnostic {
        Diagnostic::new(Code::UnsupportedFeature, self.place(), format!("{} is not supported here", self.quoted()))
    }

    /// As `refuse`, for attributes that XSLT's elements pass on to those inside them.
    pub fn refuse_inherited(self, names: &[&str]) -> Result<(), BoxedDiagnostic> {
        let around = self.0.ancestors_or_self().skip(1).filter(|node| node.kind() == NodeKind::Element).map(Element);
        around
            .filter(|element| matches!(element.tag(), Tag::Xsl(_)))
            .chain([self])
            .try_for_each(|element| element.refuse(names))
    }

    /// Refuses attributes that would change a result.
    pub fn refuse(self, names: &[&str]) -> Result<(), BoxedDiagnostic> {
        let Some((name, value)) = names.iter().find_map(|name| Some((name, self.get(name)?))) else { return Ok(()) };
        Err(Diagnostic::new(
            Code::UnsupportedFeature,
            value.place,
            format!("the attribute \"{name}\" of {} is not supported", self.quoted()),
        ))
    }
}

pub fn bad_rules(place: SpanRef<'_>, message: String) -> BoxedDiagnostic {
    Diagnostic::new(Code::BadRules, place, message)
}

pub struct Reader<'t> {
    pub fetcher: &'t Fetcher<'t>,
    dtds: &'t DtdCache,
    files: &'t Arena<Tree>,
    loaded: HashMap<PathBuf, &'t Tree>,
    /// The elements whose children are being spliced in.
    splicing: Vec<Element<'t>>,
    /// Elements and pieces of expression that may still be visited.
    budget: usize,
    pub diagnostics: Vec<BoxedDiagnostic>,
}

impl<'t> Reader<'t> {
    pub fn new(fetcher: &'t Fetcher<'t>, dtds: &'t DtdCache, files: &'t Arena<Tree>) -> Self {
        let budget = fetcher.resolver.limits.schema_expansion;
        Self { fetcher, dtds, files, loaded: HashMap::default(), splicing: Vec::new(), budget, diagnostics: Vec::new() }
    }

    /// Notes an error, so that reading can go on to find others.
    pub fn report<T>(&mut self, result: Result<T, BoxedDiagnostic>) -> Option<T> {
        let is_repeat = |fault: &BoxedDiagnostic| {
            fault.code == Code::LimitExceeded && self.diagnostics.last().is_some_and(|last| last.code == fault.code)
        };
        match result {
            Err(fault) if is_repeat(&fault) => None,
            other => other.map_err(|fault| self.diagnostics.push(fault)).ok(),
        }
    }

    /// Inclusions and abstract rules can multiply one another.
    pub fn charge(&mut self, amount: usize, place: SpanRef<'_>) -> Result<(), BoxedDiagnostic> {
        self.budget = self.budget.saturating_sub(amount);
        let limit = self.fetcher.resolver.limits.schema_expansion;
        if self.budget > 0 {
            Ok(())
        } else {
            Err(limits::exceeded(place, format!("the rules grow past the limit of {limit} parts")))
        }
    }

    /// With each inclusion replaced by what it names.
    pub fn children(&mut self, parent: Node<'t>) -> Vec<Element<'t>> {
        let mut children = Vec::new();
        self.add_children(parent, &mut children);
        children
    }

    fn add_children(&mut self, parent: Node<'t>, out: &mut Vec<Element<'t>>) {
        for child in Element::children_of(parent) {
            let added = self.add(child, out);
            self.report(added);
        }
    }

    fn add(&mut self, element: Element<'t>, out: &mut Vec<Element<'t>>) -> Result<(), BoxedDiagnostic> {
        self.charge(1, element.place())?;
        let is_extension = element.tag() == Tag::Sch("extends") && element.get("href").is_some();
        let is_xinclude = is_xinclude_namespace(element.0.namespace_uri()) && element.0.local_name() == "include";
        if !(is_extension || is_xinclude || matches!(element.tag(), Tag::Sch("include") | Tag::Xsl("include"))) {
            out.push(element);
            return Ok(());
        }
        element.refuse(&["xpointer", "fragid", "parse"])?;
        let href = element.require("href")?;
        let target = self.target(href)?;
        if self.splicing.contains(&target) {
            return Err(Diagnostic::new(
                Code::BadInclude,
                href.place,
                format!("{} leads back to itself", quote(href.text)),
            ));
        }
        if self.splicing.len() >= self.fetcher.resolver.limits.include_depth {
            return Err(limits::nested_too_deep(href.place, "rule files", self.splicing.len()));
        }
        self.splicing.push(target);
        let added = recurse(|| match target.tag() {
            Tag::Foreign => Err(bad_rules(
                href.place,
                format!("{} leads to {}, which is not Schematron", quote(href.text), target.quoted()),
            )),
            tag if is_extension || matches!(tag, Tag::Sch("schema") | Tag::Xsl("stylesheet" | "transform")) => {
                target.refuse(&["xpath-default-namespace"]).map(|()| self.add_children(target.0, out))
            }
            _ => self.add(target, out),
        });
        self.splicing.pop();
        added
    }

    /// A file's root, or with a fragment the element that has that id.
    fn target(&mut self, href: Written<'t>) -> Result<Element<'t>, BoxedDiagnostic> {
        let (file, fragment) = href.text.split_once('#').map_or((href.text, None), |(file, id)| (file, Some(id)));
        let root = if file.is_empty() { href.owner.0.root() } else { self.file(file, href)? };
        let has_id = |node: &Node<'t>| {
            [node.attribute("", "id"), node.attribute(XML_NAMESPACE, "id")]
                .iter()
                .flatten()
                .any(|id| Some(id.string_value()) == fragment)
        };
        let mut elements =
            (0..root.tree.len() as u32).map(|id| root.at(id)).filter(|node| node.kind() == NodeKind::Element);
        self.charge(fragment.map_or(0, |_| root.tree.len() / 64), href.place)?;
        let found = elements.find(|element| fragment.is_none() || has_id(element));
        found.map(Element).ok_or_else(|| {
            Diagnostic::new(Code::BadInclude, href.place, format!("{} names no element", quote(href.text)))
        })
    }

    fn file(&mut self, file: &str, href: Written<'t>) -> Result<Node<'t>, BoxedDiagnostic> {
        let from = href.place.window.source();
        let base = href.owner.0.base_uri().unwrap_or_else(|| from.url.clone());
        let permit = self.fetcher.resolve(Reference { href: file, base: &base, from, purpose: Purpose::Include });
        let permit = permit.map_err(|error| error.at(href.place))?;
        self.charge(100, href.place)?;
        let tree = match self.loaded.get(&permit.identity()) {
            Some(&known) => known,
            None => {
                let resource =
                    self.fetcher.open(&permit, Some(href.place.to_span())).map_err(|error| error.at(href.place))?;
                let (tree, warnings) = read_tree(resource, Marked::Value, self.fetcher, self.dtds);
                self.diagnostics.extend(warnings);
                *self.loaded.entry(permit.identity()).or_insert(self.files.alloc(tree?))
            }
        };
        Ok(Node::root_of(tree, 0))
    }
}
