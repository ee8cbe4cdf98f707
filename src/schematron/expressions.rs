//! From an attribute to an expression: parameters of abstract patterns, prefixes, and positions of errors.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashMap;

use super::reader::{Element, Reader, Tag, Written, bad_rules};
use super::rule_set::Expression;
use super::scope::{Scope, Site};
use crate::diagnostic::BoxedDiagnostic;
use crate::diagnostic::wording::quote;
use crate::schema::XSLT_NAMESPACE;
use crate::xml::{XML_NAMESPACE, chars};
use crate::xpath::{
    self, ExpandedName, Expr, ExprId, FN_NAMESPACE, Names, Namespaces, Program, StaticContext, SyntaxError, Tree,
    Usage, XS_NAMESPACE,
};

const PREDECLARED: [(&str, &str); 5] = [
    ("xml", XML_NAMESPACE),
    ("xs", XS_NAMESPACE),
    ("xsd", XS_NAMESPACE),
    ("fn", FN_NAMESPACE),
    ("xsl", XSLT_NAMESPACE),
];

type Parse<T> = fn(&str, &mut dyn Names, &mut Program) -> Result<T, SyntaxError>;

pub struct Expressions<'t> {
    pub reader: Reader<'t>,
    pub program: Program,
    pub scope: Scope<'t>,
    /// The values of the abstract pattern being compiled, by name.
    pub parameters: Vec<(&'t str, &'t str)>,
    /// Every `ns`, with its prefix and URI.
    declared: Vec<(Element<'t>, &'t str, Arc<str>)>,
    /// By file, declarations in force, and whether the element is XSLT's.
    statics: HashMap<(*const Tree, Option<u32>, bool), Arc<StaticContext>>,
}

impl<'t> Expressions<'t> {
    pub fn new(mut reader: Reader<'t>, program: Program, namespaces: &[Element<'t>]) -> Self {
        let binding =
            |ns: Element<'t>| Ok((ns, ns.require("prefix")?.text.trim_ascii(), ns.require("uri")?.text.into()));
        let declared = namespaces.iter().filter_map(|&ns| reader.report(binding(ns))).collect();
        Self { reader, program, scope: Scope::default(), parameters: Vec::new(), declared, statics: HashMap::default() }
    }

    /// Of a prefix's declarations, an `ns` in the same file wins, and then one in any. XSLT's elements put `xmlns` first.
    pub fn statics(&mut self, element: Element<'t>) -> Arc<StaticContext> {
        let (node, is_xslt) = (element.0, matches!(element.tag(), Tag::Xsl(_)));
        let new = || {
            let mut namespaces: Namespaces =
                PREDECLARED.into_iter().map(|(prefix, uri)| (prefix.into(), uri.into())).collect();
            let in_xml = node.namespaces().into_iter().filter(|(prefix, _)| !prefix.is_empty());
            let own = self.declared.iter().rev().filter(|(ns, ..)| std::ptr::eq(ns.0.tree, node.tree));
            let by_ns = self.declared.iter().rev().chain(own).map(|(_, prefix, uri)| (*prefix, uri.clone()));
            let all: Vec<_> = if is_xslt { by_ns.chain(in_xml).collect() } else { in_xml.chain(by_ns).collect() };
            namespaces.extend(all.into_iter().map(|(prefix, uri)| (prefix.into(), uri)));
            let source = element.place().window.source().clone();
            Arc::new(StaticContext {
                namespaces,
                base: node.root().base_uri().unwrap_or_else(|| source.url.clone()),
                source,
            })
        };
        let statics = self.statics.entry((node.tree, node.scope_number(), is_xslt)).or_insert_with(new).clone();
        match node
            .ancestors_or_self()
            .any(|around| around.attribute(XML_NAMESPACE, "base").is_some())
            .then(|| node.base_uri())
        {
            Some(Some(base)) => {
                Arc::new(StaticContext { namespaces: statics.namespaces.clone(), source: statics.source.clone(), base })
            }
            _ => statics,
        }
    }

    /// Puts the values of parameters in for their names, as text.
    pub fn substituted(&mut self, written: Written<'t>) -> Result<Cow<'t, str>, BoxedDiagnostic> {
        if self.parameters.is_empty() || !written.text.contains('$') {
            return Ok(written.text.into());
        }
        let mut parts = written.text.split('$');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            // `$name-rest` is the parameter `name` and more, unless a variable has that whole name.
            let whole = &part[..chars::ncname_end(part, 0)];
            let is_meant = |name: &str| match whole.strip_prefix(name) {
                Some(rest) => {
                    rest.is_empty()
                        || (rest.starts_with(['-', '.', '_']) && !self.scope.names().any(|known| known == whole))
                }
                None => false,
            };
            match self.parameters.iter().filter(|(name, _)| is_meant(name)).max_by_key(|(name, _)| name.len()) {
                Some((name, value)) => {
                    self.reader.charge(value.len() / 16, written.place)?;
                    text.extend([value, &part[name.len()..]]);
                }
                None => text.extend(["$", part]),
            }
        }
        Ok(text.into())
    }

    /// `text` is the value of `written`, or a part of it.
    pub fn parse_text<T>(&mut self, text: &str, written: Written<'t>, parse: Parse<T>) -> Result<T, BoxedDiagnostic> {
        written.owner.refuse_inherited(&["xpath-default-namespace", "default-collation", "use-when"])?;
        self.reader.charge(1 + text.len() / 16, written.place)?;
        let mut site = Site { statics: self.statics(written.owner), scope: &mut self.scope };
        parse(text, &mut site, &mut self.program).map_err(|error| match text == written.text {
            true => error.inside(written.place, text),
            false => error.at(written.place).label(format!("read as {}", quote(text))),
        })
    }

    fn parse<T>(&mut self, written: Written<'t>, parse: Parse<T>) -> Result<T, BoxedDiagnostic> {
        let text = self.substituted(written)?;
        self.parse_text(&text, written, parse)
    }

    /// Not yet optimised, to be a part of another.
    pub fn part(&mut self, written: Written<'t>) -> Result<ExprId, BoxedDiagnostic> {
        self.parse(written, xpath::parse)
    }

    pub fn whole(&mut self, written: Written<'t>, usage: Usage) -> Result<Expression, BoxedDiagnostic> {
        let id = self.parse(written, if usage == Usage::Pattern { xpath::parse_pattern } else { xpath::parse })?;
        Ok(Expression { id: xpath::optimize(&mut self.program, id, usage), span: written.place.to_span() })
    }

    pub fn declared_type(&mut self, element: Element<'t>) -> Result<Option<xpath::SequenceType>, BoxedDiagnostic> {
        element.get("as").map(|kind| self.parse(kind, xpath::parse_type)).transpose()
    }

    /// `value`, converted to the type in the element's `as`.
    pub fn converted(&mut self, value: ExprId, element: Element<'t>) -> Result<ExprId, BoxedDiagnostic> {
        Ok(self.declared_type(element)?.map_or(value, |kind| self.program.add(Expr::Convert(value, Box::new(kind)))))
    }

    /// The name that an element declares.
    pub fn name(&mut self, element: Element<'t>) -> Result<ExpandedName, BoxedDiagnostic> {
        let written = element.require("name")?;
        let text = self.substituted(written)?;
        let (prefix, local) = text.trim_ascii().split_once(':').unwrap_or(("", text.trim_ascii()));
        let uri =
            if prefix.is_empty() { Some("".into()) } else { self.statics(element).namespaces.get(prefix).cloned() };
        match uri {
            Some(uri) if chars::is_ncname(local) => Ok(ExpandedName::new(uri, local)),
            Some(_) => Err(bad_rules(written.place, format!("{} is not a name", quote(&text)))),
            None => Err(bad_rules(written.place, format!("prefix {} is not declared", quote(prefix)))),
        }
    }
}
