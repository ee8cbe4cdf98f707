//! The syntax tree that the XML syntax and the compact syntax both parse into.
//!
//! A schema is used until the program ends, so its text is leaked, and names, values and spans borrow from that text.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory. Section numbers refer to the RELAX
//! NG specification.

use std::sync::Arc;

use foldhash::HashMap;
use smallvec::SmallVec;
use url::Url;

use super::Embedded;
use crate::datatype::{check_uri_reference, split_scheme};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, Suggester, Window, wording::quote};
use crate::pattern::{NameClass, Names, NamespaceId};
use crate::xml::Text;

/// An `Expr` in a `SyntaxTree`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ExprId(u32);

/// The interned name of a definition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Symbol(u32);

impl Symbol {
    /// The name for `start`, which is combined and overridden just as definitions are.
    pub const START: Self = Self(u32::MAX);
}

/// An index into `SyntaxTree::links`.
#[derive(Clone, Copy, Debug)]
pub struct LinkId(usize);

/// A way to join several patterns into one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Choice,
    Group,
    Interleave,
}

/// A pattern that takes one other pattern as its content.
#[derive(Clone, Copy, Debug)]
pub enum Wrapper {
    Optional,
    ZeroOrMore,
    OneOrMore,
    List,
    Mixed,
}

/// The name of a datatype, as written in a `data` or `value` pattern.
pub struct TypeName {
    /// The URI of the datatype library.
    pub library: &'static str,
    pub name: &'static str,
    pub span: SpanRef<'static>,
}

/// A `param` of a `data` pattern.
pub struct Parameter {
    pub name: &'static str,
    pub value: &'static str,
    /// The span of the name.
    pub span: SpanRef<'static>,
    pub value_span: SpanRef<'static>,
}

/// A `value` pattern whose datatype has not been looked up yet.
pub struct ValueSyntax {
    /// `None` for the built-in `token`.
    pub type_name: Option<TypeName>,
    pub text: &'static str,
    /// The namespace that the text would have as a QName. `None` if its prefix is not declared.
    pub namespace: Option<NamespaceId>,
}

/// A `data` pattern whose datatype has not been looked up yet.
pub struct DataSyntax {
    pub type_name: TypeName,
    pub parameters: Vec<Parameter>,
    pub except: Option<ExprId>,
}

/// An `element` or `attribute` pattern.
pub struct NamedSyntax {
    pub names: NameClass,
    pub content: ExprId,
    /// The text of the pattern's `documentation` annotation or `##` comment.
    pub documentation: Option<SpanRef<'static>>,
}

/// A pattern as written, before simplification.
pub enum Expr {
    Empty,
    NotAllowed,
    Text,
    Element(NamedSyntax),
    Attribute(NamedSyntax),
    Join(Operator, SmallVec<[ExprId; 4]>),
    Wrap(Wrapper, ExprId),
    /// A `ref`, or a `parentRef` if `parent` is true.
    Ref {
        name: Symbol,
        parent: bool,
    },
    Value(Box<ValueSyntax>),
    Data(Box<DataSyntax>),
    External(LinkId),
    Grammar(Vec<Component>),
}

/// An item in a `grammar` or an `include`. The content of a `div` is listed in place of the `div`.
pub enum Component {
    Define(Define),
    Include { link: LinkId, overrides: Vec<Component> },
}

/// A `define` or a `start`.
pub struct Define {
    pub name: Symbol,
    pub combine: Option<Operator>,
    pub body: ExprId,
    pub span: SpanRef<'static>,
}

/// A reference to another schema file, from an `include` or an `externalRef`.
pub struct Link {
    pub href: String,
    /// The base URI against which `href` is resolved.
    pub base: Arc<Url>,
    /// The default namespace that the other file inherits.
    pub namespace: NamespaceId,
    pub span: SpanRef<'static>,
    /// The other file's pattern, once it is loaded.
    pub target: Option<ExprId>,
}

/// The parsed patterns of all files of one schema, and the state that the parsers share.
#[derive(Default)]
pub struct SyntaxTree {
    pub names: Names,
    pub links: Vec<Link>,
    pub diagnostics: Vec<BoxedDiagnostic>,
    pub suggester: Suggester,
    /// The Schematron found in annotations.
    pub embedded: Embedded,
    /// Indexed by `ExprId`.
    exprs: Vec<(Expr, SpanRef<'static>)>,
    symbols: HashMap<&'static str, Symbol>,
    /// Indexed by `Symbol`.
    symbol_names: Vec<&'static str>,
    /// The window that `leak_span` leaked last, which the next span is likely to share.
    last_leaked: Option<&'static Arc<Window>>,
}

impl SyntaxTree {
    /// Makes `span` valid until the program ends, by leaking a reference to its window.
    #[inline]
    pub fn leak_span(&mut self, span: SpanRef<'_>) -> SpanRef<'static> {
        let window: &'static Arc<Window> = match self.last_leaked {
            Some(leaked) if Arc::ptr_eq(leaked, span.window) => leaked,
            _ => Box::leak(Box::new(span.window.clone())),
        };
        self.last_leaked = Some(window);
        SpanRef { window, start: span.start, end: span.end }
    }

    /// Makes `text` valid until the program ends. It is copied only if it differs from what the file has.
    #[inline]
    pub fn leak_text(&mut self, text: Text<'_>) -> &'static str {
        if text.verbatim { self.leak_span(text.span).text() } else { text.content.to_owned().leak() }
    }

    /// Reserves capacity for the patterns and definitions that a file of this size is likely to hold.
    pub fn reserve_for_file(&mut self, bytes: usize) {
        self.exprs.reserve(bytes / 64);
        self.symbols.reserve(bytes / 512);
    }

    /// Returns the names and leaks the patterns, since freeing them takes longer than the memory is worth.
    pub fn into_names(self) -> Names {
        self.exprs.leak();
        self.names
    }

    #[inline(always)]
    pub fn add(&mut self, expr: Expr, span: SpanRef<'static>) -> ExprId {
        self.exprs.push((expr, span));
        ExprId(self.exprs.len() as u32 - 1)
    }

    /// Joins `operands` with `operator`. A single operand is returned as it is (4.12).
    pub fn join(&mut self, operator: Operator, operands: &[ExprId], span: SpanRef<'static>) -> ExprId {
        if let [only] = operands { *only } else { self.add(Expr::Join(operator, SmallVec::from_slice(operands)), span) }
    }

    pub fn get(&self, id: ExprId) -> (&Expr, SpanRef<'static>) {
        let (expr, span) = &self.exprs[id.0 as usize];
        (expr, *span)
    }

    /// The number of patterns.
    pub fn size(&self) -> usize {
        self.exprs.len()
    }

    /// The symbol for `name`, if it has been interned.
    pub fn known_symbol(&self, name: &str) -> Option<Symbol> {
        self.symbols.get(name).copied()
    }

    /// Interns the name of a definition.
    pub fn symbol(&mut self, name: &'static str) -> Symbol {
        *self.symbols.entry(name).or_insert_with(|| {
            self.symbol_names.push(name);
            Symbol(self.symbol_names.len() as u32 - 1)
        })
    }

    pub fn symbol_name(&self, symbol: Symbol) -> &str {
        self.symbol_names.get(symbol.0 as usize).map_or("start", |name| name)
    }

    /// Records a reference to another file, which the loader follows once the current file is parsed.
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

/// Whether `uri` can name a datatype library: it must be empty, or absolute and without a fragment (section 3).
pub fn is_library_uri(uri: &str) -> bool {
    uri.is_empty() || (check_uri_reference(uri).is_ok() && split_scheme(uri).is_some() && !uri.contains('#'))
}
