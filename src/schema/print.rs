//! Writes a schema in the simple syntax of section 5.
//!
//! Section numbers refer to the RELAX NG specification.

use foldhash::HashMap;
use quick_xml::escape::escape;

use super::RELAX_NG_NAMESPACE;
use super::kind::{Kind, Literal};
use super::model::Schema;
use crate::diagnostic::BoxedDiagnostic;
use crate::limits::{self, Limits, recurse};
use crate::pattern::{NameClass, NameId, NamespaceId, Region, SchemaNodeId};
use crate::xml::chars;

/// The maximum indentation in spaces. Without a limit, a long chain of patterns would take quadratic space.
const MAX_INDENT: usize = 24;

/// Writes the patterns of a schema as indented XML.
struct Printer<'a> {
    schema: &'a Schema,
    /// The name of the `define` for each element pattern.
    definitions: HashMap<SchemaNodeId, String>,
    out: String,
    /// The number of open XML elements.
    depth: usize,
}

/// The schema in the simple syntax. It is an error if the result would exceed the limit on expansion.
pub fn print(schema: &Schema, limits: &Limits) -> Result<String, BoxedDiagnostic> {
    let elements: Vec<_> =
        schema.reachable().into_iter().filter(|&node| matches!(schema.kind(node), Kind::Element(_))).collect();
    check_size(schema, &elements, limits)?;
    let definition = |(index, &node): (usize, &SchemaNodeId)| match schema.kind(node).named().map(|named| &named.names)
    {
        Some(&NameClass::One(name)) => (node, format!("{}.{}", schema.names.local(name), index + 1)),
        _ => (node, format!("any.{}", index + 1)),
    };
    let out = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".to_owned();
    let mut printer =
        Printer { schema, definitions: elements.iter().enumerate().map(definition).collect(), out, depth: 0 };
    printer.nest("grammar", &[("xmlns", RELAX_NG_NAMESPACE)], |printer| {
        printer.nest("start", &[], |printer| printer.pattern(schema.start));
        for &element in &elements {
            let name = printer.definitions[&element].clone();
            printer.nest("define", &[("name", &name)], |printer| printer.named(element));
        }
    });
    Ok(printer.out)
}

/// Checks the number of patterns to write. The simple syntax repeats a shared pattern wherever it is used, so the
/// number can be exponential.
fn check_size(schema: &Schema, elements: &[SchemaNodeId], limits: &Limits) -> Result<(), BoxedDiagnostic> {
    let mut sizes: Vec<usize> = Vec::with_capacity(schema.node_count());
    for node in (0..schema.node_count() as u32).map(SchemaNodeId) {
        let children = schema.kind(node).children().iter();
        let size = children.fold(1_usize, |size, child| size.saturating_add(sizes[child.0 as usize]));
        sizes.push(size);
    }
    let roots = elements
        .iter()
        .filter_map(|&element| schema.kind(element).named())
        .map(|element| element.content)
        .chain([schema.start]);
    let limit = limits.schema_expansion.saturating_mul(4);
    let total = roots.fold(0_usize, |size, root| size.saturating_add(sizes[root.0 as usize]));
    if total <= limit {
        return Ok(());
    }
    Err(limits::exceeded(
        schema.span(schema.start),
        format!("in the simple syntax, this schema passes the limit of {limit} patterns"),
    ))
}

/// Escapes text for XML. Tabs and line ends are escaped too, so that a parser does not normalise them.
fn escaped(text: &str) -> String {
    escape(text).replace('\t', "&#9;").replace('\n', "&#10;").replace('\r', "&#13;")
}

impl Printer<'_> {
    fn indent(&mut self) {
        self.out.extend(std::iter::repeat_n(' ', self.depth.min(MAX_INDENT)));
    }

    /// Writes a start tag without its closing `>`.
    fn open(&mut self, name: &str, attributes: &[(&str, &str)]) {
        self.indent();
        self.out.extend(["<", name]);
        for (name, value) in attributes {
            self.out.extend([" ", name, "=\"", &escaped(value), "\""]);
        }
    }

    /// Writes an element that contains only `text`, which may be empty.
    fn leaf(&mut self, name: &str, attributes: &[(&str, &str)], text: &str) {
        self.open(name, attributes);
        if text.is_empty() {
            self.out.push_str("/>\n");
        } else {
            self.out.extend([">", &escaped(text), "</", name, ">\n"]);
        }
    }

    /// Writes an element whose children `content` writes.
    fn nest(&mut self, name: &str, attributes: &[(&str, &str)], content: impl FnOnce(&mut Self)) {
        self.open(name, attributes);
        self.out.push_str(">\n");
        let before = self.out.len();
        self.depth += 1;
        recurse(|| content(self));
        self.depth -= 1;
        if self.out.len() == before {
            // There is no content, so turn the start tag into an empty-element tag.
            self.out.replace_range(before - 2.., "/>\n");
        } else {
            self.indent();
            self.out.extend(["</", name, ">\n"]);
        }
    }

    /// Writes `operands` as nested `operator` elements, which take exactly two operands. Halving keeps the nesting
    /// shallow.
    fn binary<T>(&mut self, operator: &str, operands: &[T], write: fn(&mut Self, &T)) {
        match operands {
            [] => {}
            [only] => write(self, only),
            _ => self.nest(operator, &[], |printer| {
                let (left, right) = operands.split_at(operands.len() / 2);
                printer.binary(operator, left, write);
                printer.binary(operator, right, write);
            }),
        }
    }

    /// Writes a pattern. An element pattern is written as a `ref` to its definition.
    fn pattern(&mut self, node: SchemaNodeId) {
        let kind = self.schema.kind(node);
        match kind {
            Kind::Empty | Kind::NotAllowed | Kind::Text => self.leaf(kind.keyword(), &[], ""),
            Kind::Choice(operands) | Kind::Group(operands) | Kind::Interleave(operands) => {
                self.binary(kind.keyword(), operands, |printer, &operand| printer.pattern(operand))
            }
            Kind::OneOrMore(inner) | Kind::List(inner) => {
                self.nest(kind.keyword(), &[], |printer| printer.pattern(*inner))
            }
            Kind::Attribute(_) => self.named(node),
            Kind::Element(_) => self.leaf("ref", &[("name", &self.definitions[&node].clone())], ""),
            Kind::Value(literal) => self.value(literal),
            Kind::Data(data) => self.nest(
                "data",
                &[("type", data.datatype.base.name), ("datatypeLibrary", data.datatype.library.uri())],
                |printer| {
                    for (name, value) in &data.parameters {
                        printer.leaf("param", &[("name", name)], value);
                    }
                    if let Some(except) = data.except {
                        printer.nest("except", &[], |printer| printer.pattern(except));
                    }
                },
            ),
        }
    }

    /// Writes a `value`. A QName loses its prefix, since `ns` gives its namespace.
    fn value(&mut self, literal: &Literal) {
        let text = match literal.namespace {
            Some(_) => chars::trim(&literal.text).rsplit(':').next().unwrap_or_default(),
            None => &literal.text,
        };
        let namespace = literal.namespace.as_deref().unwrap_or_default();
        self.leaf(
            "value",
            &[("type", literal.base.name), ("datatypeLibrary", literal.library.uri()), ("ns", namespace)],
            text,
        );
    }

    /// Writes an element or attribute pattern with its name class and content.
    fn named(&mut self, node: SchemaNodeId) {
        let kind = self.schema.kind(node);
        let Some(named) = kind.named() else { return };
        self.nest(kind.keyword(), &[], |printer| {
            printer.binary("choice", &named.names.regions(), Self::region);
            printer.pattern(named.content);
        });
    }

    /// Writes a `name`, an `nsName` or an `anyName`.
    fn region(&mut self, region: &Region) {
        let names = &self.schema.names;
        match region {
            &Region::Name(name) => self.leaf("name", &[("ns", names.uri(names.namespace(name)))], names.local(name)),
            Region::Namespace { namespace, except } => {
                self.nest("nsName", &[("ns", names.uri(*namespace))], |printer| printer.except(&[], except))
            }
            Region::Anywhere { except_namespaces, except } => {
                self.nest("anyName", &[], |printer| printer.except(except_namespaces, except))
            }
        }
    }

    /// Writes the `except` of a wildcard, unless it would be empty.
    fn except(&mut self, namespaces: &[NamespaceId], names: &[NameId]) {
        let whole = namespaces.iter().map(|&namespace| Region::Namespace { namespace, except: Vec::new() });
        let regions: Vec<_> = whole.chain(names.iter().copied().map(Region::Name)).collect();
        if !regions.is_empty() {
            self.nest("except", &[], |printer| printer.binary("choice", &regions, Self::region));
        }
    }
}
