//! The syntax tree that the XML syntax and the compact syntax both parse into.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use url::Url;

use super::Embedded;
use crate::datatype::{check_uri_reference, split_scheme};
use crate::diagnostic::{Code, Diagnostic, Fault, Place, Span, Speller, wording::quote};
use crate::pattern::{NameClass, Names, NamespaceId};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ExprId(u32);

/// The name of a definition.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Symbol(u32);

impl Symbol {
    /// `start` is combined and overridden just as definitions are.
    pub const START: Self = Self(u32::MAX);
}

#[derive(Clone, Copy)]
pub struct LinkId(usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Choice,
    Group,
    Interleave,
}

#[derive(Clone, Copy)]
pub enum Wrapper {
    Optional,
    ZeroOrMore,
    OneOrMore,
    List,
    Mixed,
}

pub struct TypeName {
    pub library: Rc<str>,
    pub name: String,
    pub span: Span,
}

pub struct Parameter {
    pub name: String,
    pub value: String,
    pub span: Span,
    pub value_span: Span,
}

pub struct ValueSyntax {
    /// None for the built-in `token`.
    pub type_name: Option<TypeName>,
    pub text: String,
    /// The namespace that the text would have as a QName.
    pub namespace: Option<NamespaceId>,
}

pub struct DataSyntax {
    pub type_name: TypeName,
    pub parameters: Vec<Parameter>,
    pub except: Option<ExprId>,
}

pub struct NamedSyntax {
    pub names: NameClass,
    pub content: ExprId,
    pub documentation: Option<Span>,
}

pub enum Expr {
    Empty,
    NotAllowed,
    Text,
    Element(NamedSyntax),
    Attribute(NamedSyntax),
    Join(Operator, Vec<ExprId>),
    Wrap(Wrapper, ExprId),
    Ref { name: Symbol, parent: bool },
    Value(Box<ValueSyntax>),
    Data(Box<DataSyntax>),
    External(LinkId),
    Grammar(Vec<Component>),
}

/// `div` is already flattened.
pub enum Component {
    Define(Define),
    Include { link: LinkId, overrides: Vec<Component> },
}

pub struct Define {
    pub name: Symbol,
    pub combine: Option<Operator>,
    pub body: ExprId,
    pub span: Span,
}

/// An `include` or an `externalRef`.
pub struct Link {
    pub href: String,
    pub base: Arc<Url>,
    /// The default namespace that the other file inherits.
    pub namespace: NamespaceId,
    pub span: Span,
    /// The other file's pattern, once it is loaded.
    pub target: Option<ExprId>,
}

#[derive(Default)]
pub struct Tree {
    pub names: Names,
    pub links: Vec<Link>,
    pub diagnostics: Vec<Fault>,
    pub speller: Speller,
    pub embedded: Embedded,
    exprs: Vec<(Expr, Span)>,
    symbols: HashMap<Rc<str>, Symbol>,
    symbol_names: Vec<Rc<str>>,
}

impl Tree {
    pub fn add(&mut self, expr: Expr, span: Span) -> ExprId {
        self.exprs.push((expr, span));
        ExprId(self.exprs.len() as u32 - 1)
    }

    /// 4.12: an operator on one pattern is that pattern.
    pub fn join(&mut self, operator: Operator, parts: &[ExprId], span: &Span) -> ExprId {
        if let [only] = parts { *only } else { self.add(Expr::Join(operator, parts.to_vec()), span.clone()) }
    }

    pub fn get(&self, id: ExprId) -> (&Expr, &Span) {
        let (expr, span) = &self.exprs[id.0 as usize];
        (expr, span)
    }

    pub fn size(&self) -> usize {
        self.exprs.len()
    }

    pub fn symbol(&mut self, name: &str) -> Symbol {
        if let Some(&symbol) = self.symbols.get(name) {
            return symbol;
        }
        let (symbol, name) = (Symbol(self.symbol_names.len() as u32), Rc::<str>::from(name));
        self.symbols.insert(name.clone(), symbol);
        self.symbol_names.push(name);
        symbol
    }

    pub fn symbol_name(&self, symbol: Symbol) -> &str {
        self.symbol_names.get(symbol.0 as usize).map_or("start", |name| name)
    }

    pub fn add_link(&mut self, href: &str, base: Arc<Url>, namespace: NamespaceId, place: Place<'_>) -> LinkId {
        if href.contains('#') {
            let message = format!("the reference {} may not have a fragment identifier", quote(href));
            self.diagnostics.push(
                Diagnostic::new(Code::BadInclude, place, message)
                    .section("4.5")
                    .help("write %23 for a \"#\" in a file's name"),
            );
        }
        self.links.push(Link { href: href.to_owned(), base, namespace, span: place.to_span(), target: None });
        LinkId(self.links.len() - 1)
    }

    pub fn link(&self, id: LinkId) -> &Link {
        &self.links[id.0]
    }
}

/// Section 3: a library's URI is empty, or absolute and without a fragment.
pub fn is_library_uri(uri: &str) -> bool {
    uri.is_empty() || (check_uri_reference(uri).is_ok() && split_scheme(uri).is_some() && !uri.contains('#'))
}
