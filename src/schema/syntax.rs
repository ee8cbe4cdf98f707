//! The syntax tree that the XML syntax and the compact syntax both parse into.
//!
//! A schema serves until the program ends, so its text is never freed, and its parts borrow from it.

use std::sync::Arc;

use foldhash::HashMap;
use smallvec::SmallVec;
use url::Url;

use super::Embedded;
use crate::datatype::{check_uri_reference, split_scheme};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, Suggester, Window, wording::quote};
use crate::pattern::{NameClass, Names, NamespaceId};
use crate::xml::Text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ExprId(u32);

/// The name of a definition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Symbol(u32);

impl Symbol {
    /// `start` is combined and overridden just as definitions are.
    pub const START: Self = Self(u32::MAX);
}

#[derive(Clone, Copy, Debug)]
pub struct LinkId(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Choice,
    Group,
    Interleave,
}

#[derive(Clone, Copy, Debug)]
pub enum Wrapper {
    Optional,
    ZeroOrMore,
    OneOrMore,
    List,
    Mixed,
}

pub struct TypeName {
    pub library: &'static str,
    pub name: &'static str,
    pub span: SpanRef<'static>,
}

pub struct Parameter {
    pub name: &'static str,
    pub value: &'static str,
    pub span: SpanRef<'static>,
    pub value_span: SpanRef<'static>,
}

pub struct ValueSyntax {
    /// None for the built-in `token`.
    pub type_name: Option<TypeName>,
    pub text: &'static str,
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
    pub documentation: Option<SpanRef<'static>>,
}

pub enum Expr {
    Empty,
    NotAllowed,
    Text,
    Element(NamedSyntax),
    Attribute(NamedSyntax),
    Join(Operator, SmallVec<[ExprId; 4]>),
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
    pub span: SpanRef<'static>,
}

/// An `include` or an `externalRef`.
pub struct Link {
    pub href: String,
    pub base: Arc<Url>,
    /// The default namespace that the other file inherits.
    pub namespace: NamespaceId,
    pub span: SpanRef<'static>,
    /// The other file's pattern, once it is loaded.
    pub target: Option<ExprId>,
}

#[derive(Default)]
pub struct SyntaxTree {
    pub names: Names,
    pub links: Vec<Link>,
    pub diagnostics: Vec<BoxedDiagnostic>,
    pub suggester: Suggester,
    pub embedded: Embedded,
    exprs: Vec<(Expr, SpanRef<'static>)>,
    symbols: HashMap<&'static str, Symbol>,
    symbol_names: Vec<&'static str>,
    last_leaked: Option<&'static Arc<Window>>,
}

impl SyntaxTree {
    #[inline]
    pub fn leak_span(&mut self, span: SpanRef<'_>) -> SpanRef<'static> {
        let window: &'static Arc<Window> = match self.last_leaked {
            Some(leaked) if Arc::ptr_eq(leaked, span.window) => leaked,
            _ => Box::leak(Box::new(span.window.clone())),
        };
        self.last_leaked = Some(window);
        SpanRef { window, start: span.start, end: span.end }
    }

    #[inline]
    pub fn leak_text(&mut self, text: Text<'_>) -> &'static str {
        if text.verbatim { self.leak_span(text.span).text() } else { text.content.to_owned().leak() }
    }

    /// Makes room for the patterns and definitions that a file of this size is likely to hold.
    pub fn reserve_for_file(&mut self, bytes: usize) {
        self.exprs.reserve(bytes / 64);
        self.symbols.reserve(bytes / 512);
    }

    /// The patterns are left where they are, since freeing them takes longer than the memory is worth.
    pub fn into_names(self) -> Names {
        self.exprs.leak();
        self.names
    }

    #[inline(always)]
    pub fn add(&mut self, expr: Expr, span: SpanRef<'static>) -> ExprId {
        self.exprs.push((expr, span));
        ExprId(self.exprs.len() as u32 - 1)
    }

    /// 4.12: an operator on one pattern is that pattern.
    pub fn join(&mut self, operator: Operator, parts: &[ExprId], span: SpanRef<'static>) -> ExprId {
        if let [only] = parts { *only } else { self.add(Expr::Join(operator, SmallVec::from_slice(parts)), span) }
    }

    pub fn get(&self, id: ExprId) -> (&Expr, SpanRef<'static>) {
        let (expr, span) = &self.exprs[id.0 as usize];
        (expr, *span)
    }

    pub fn size(&self) -> usize {
        self.exprs.len()
    }

    pub fn known_symbol(&self, name: &str) -> Option<Symbol> {
        self.symbols.get(name).copied()
    }

    pub fn symbol(&mut self, name: &'static str) -> Symbol {
        *self.symbols.entry(name).or_insert_with(|| {
            self.symbol_names.push(name);
            Symbol(self.symbol_names.len() as u32 - 1)
        })
    }

    pub fn symbol_name(&self, symbol: Symbol) -> &str {
        self.symbol_names.get(symbol.0 as usize).map_or("start", |name| name)
    }

    pub fn add_link(&mut self, href: &str, base: Arc<Url>, namespace: NamespaceId, span: SpanRef<'_>) -> LinkId {
        if href.contains('#') {
            let message = format!("the reference {} may not have a fragment identifier", quote(href));
            self.diagnostics.push(
                Diagnostic::new(Code::BadInclude, span, message)
                    .section("4.5")
                    .help("write %23 for a \"#\" in a file's name"),
            );
        }
        let span = self.leak_span(span);
        self.links.push(Link { href: href.to_owned(), base, namespace, span, target: None });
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
