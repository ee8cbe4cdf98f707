//! Compiles the declarations of a DTD into a `Schema`, so that the engine can validate against it.
//!
//! Each ELEMENT declaration becomes an element pattern: a group of its attributes and its content model. Any declared
//! element may be the root. A DTD knows no namespaces, so each name is interned whole, prefix included, in no
//! namespace. `xml/dtd/validity/` has the constraints that patterns cannot express.

use std::borrow::Cow;
use std::sync::Arc;

use super::kind::{Data, Kind, Literal, Named, Operands};
use super::model::{Language, Node, NodeSpan, Schema};
use crate::datatype::{Datatype, Library, SchemaContext};
use crate::diagnostic::{BoxedDiagnostic, Span};
use crate::pattern::{NameClass, NameId, Names, NamespaceId, SchemaNodeId};
use crate::xml::{
    AttributeDefinition, AttributeType, ContentModel, DefaultDeclaration, Dtd, ElementDeclaration, Particle,
};

const NOT_ALLOWED: SchemaNodeId = SchemaNodeId(0);
const EMPTY: SchemaNodeId = SchemaNodeId(1);
const TEXT: SchemaNodeId = SchemaNodeId(2);

/// The result of compiling a DTD.
pub struct CompiledDtd {
    pub schema: Arc<Schema>,
    /// The violations of the validity constraints on declarations. The schema is usable in spite of them.
    pub errors: Vec<BoxedDiagnostic>,
}

/// Compiles `dtd`, unless another document's DTD has had the same element types.
pub fn compile_dtd(dtd: &Dtd) -> CompiledDtd {
    let shared = dtd.derive(|| {
        let schema = Compiler::new(dtd).compile();
        log::debug!("compiled the DTD into {} patterns", schema.node_count());
        CompiledDtd { schema: Arc::new(schema), errors: dtd.element_type_errors() }
    });
    let mut errors = dtd.other_errors();
    errors.extend_from_slice(&shared.errors);
    super::sort_and_deduplicate(&mut errors);
    CompiledDtd { schema: shared.schema.clone(), errors }
}

/// The state of building the patterns for one DTD.
struct Compiler<'d> {
    dtd: &'d Dtd,
    names: Names,
    nodes: Vec<Node>,
    /// For each node, how many others have it as a child.
    uses: Vec<u8>,
    /// The element pattern for each name, by `NameId`.
    elements: Vec<Option<SchemaNodeId>>,
}

impl<'d> Compiler<'d> {
    fn new(dtd: &'d Dtd) -> Self {
        let mut compiler =
            Self { dtd, names: Names::default(), nodes: Vec::new(), uses: Vec::new(), elements: Vec::new() };
        for kind in [Kind::NotAllowed, Kind::Empty, Kind::Text] {
            compiler.add(kind, dtd.span());
        }
        compiler
    }

    fn compile(mut self) -> Schema {
        let dtd = self.dtd;
        // Content models refer to each other, so the elements get their nodes first and their content later.
        let declarations: Vec<_> = dtd.element_declarations().collect();
        let elements: Operands = declarations.iter().map(|declaration| self.element(&declaration.name)).collect();
        let any_element = self.join(Kind::Choice, elements.clone(), NOT_ALLOWED, dtd.span());
        let any_content = self.mixed(elements.clone(), dtd.span());
        for (declaration, element) in declarations.into_iter().zip(elements) {
            let content = self.attributes_and_content(declaration, any_content);
            if let Kind::Element(named) = &mut self.nodes[element.0 as usize].kind {
                named.content = content;
            }
        }
        let node_count = SchemaNodeId(self.nodes.len() as u32);
        let mut schema = Schema::new(self.names, self.nodes, self.uses, any_element, node_count);
        schema.language = Language::Dtd;
        schema
    }

    fn add(&mut self, kind: Kind, span: &Span) -> SchemaNodeId {
        for child in kind.children() {
            let uses = &mut self.uses[child.0 as usize];
            *uses = uses.saturating_add(1);
        }
        self.nodes.push(Node { kind, span: NodeSpan::Owned(span.clone()) });
        self.uses.push(0);
        SchemaNodeId(self.nodes.len() as u32 - 1)
    }

    /// Applies `operator` to the `operands`, if there are several. `if_none` is the result for no operands.
    fn join(
        &mut self,
        operator: fn(Operands) -> Kind,
        operands: Operands,
        if_none: SchemaNodeId,
        span: &Span,
    ) -> SchemaNodeId {
        match *operands {
            [] => if_none,
            [only] => only,
            _ => self.add(operator(operands), span),
        }
    }

    fn optional(&mut self, pattern: SchemaNodeId, span: &Span) -> SchemaNodeId {
        self.add(Kind::Choice(Operands::from_slice(&[EMPTY, pattern])), span)
    }

    fn zero_or_more(&mut self, pattern: SchemaNodeId, span: &Span) -> SchemaNodeId {
        let repeated = self.add(Kind::OneOrMore(pattern), span);
        self.optional(repeated, span)
    }

    fn intern(&mut self, name: &Span) -> NameId {
        self.names.intern(NamespaceId::NONE, name.as_ref().text())
    }

    /// The element pattern for `name`. A new one has the content `notAllowed`, which it keeps if it is never declared.
    fn element(&mut self, name: &Span) -> SchemaNodeId {
        let id = self.intern(name);
        if let Some(&Some(element)) = self.elements.get(id.index()) {
            return element;
        }
        let named = Named { names: NameClass::One(id), content: NOT_ALLOWED, documentation: None };
        let element = self.add(Kind::Element(named), name);
        self.elements.resize(self.names.len(), None);
        self.elements[id.index()] = Some(element);
        element
    }

    /// The content of an element pattern. `any_content` is the pattern for ANY.
    fn attributes_and_content(&mut self, declaration: &ElementDeclaration, any_content: SchemaNodeId) -> SchemaNodeId {
        let span = &declaration.name;
        let definitions = self.dtd.attribute_definitions(span.as_ref().text());
        let mut operands: Operands = definitions.map(|definition| self.attribute(definition)).collect();
        match &declaration.content {
            ContentModel::Empty => {}
            ContentModel::Any => operands.push(any_content),
            ContentModel::Mixed(names) => {
                let elements = names.iter().map(|name| self.element(name)).collect();
                operands.push(self.mixed(elements, span));
            }
            ContentModel::Children(particles) => operands.push(self.children(particles, span)),
        }
        self.join(Kind::Group, operands, EMPTY, span)
    }

    /// Text and the `elements`, in any order and number.
    fn mixed(&mut self, mut elements: Operands, span: &Span) -> SchemaNodeId {
        if elements.is_empty() {
            return TEXT;
        }
        elements.push(TEXT);
        let choice = self.add(Kind::Choice(elements), span);
        self.zero_or_more(choice, span)
    }

    fn children(&mut self, particles: &[Particle], span: &Span) -> SchemaNodeId {
        let mut stack = Vec::new();
        for particle in particles {
            let operand_count = match *particle {
                Particle::Name(_) => 0,
                Particle::Choice(count) | Particle::Sequence(count) => count,
                Particle::Optional | Particle::ZeroOrMore | Particle::OneOrMore => 1,
            };
            let operands: Operands = stack.drain(stack.len() - operand_count..).collect();
            stack.push(match particle {
                Particle::Name(name) => self.element(name),
                Particle::Choice(_) => self.join(Kind::Choice, operands, NOT_ALLOWED, span),
                Particle::Sequence(_) => self.join(Kind::Group, operands, EMPTY, span),
                Particle::Optional => self.optional(operands[0], span),
                Particle::ZeroOrMore => self.zero_or_more(operands[0], span),
                Particle::OneOrMore => self.add(Kind::OneOrMore(operands[0]), span),
            });
        }
        stack[0]
    }

    fn attribute(&mut self, definition: &AttributeDefinition) -> SchemaNodeId {
        let span = &definition.name;
        let datatype = || Datatype::of_dtd(definition.declared_type.keyword());
        let content = match (&definition.default, definition.declared_type) {
            (DefaultDeclaration::Fixed(value), _) => self.value(value, datatype(), span),
            (_, AttributeType::Cdata) => TEXT,
            (_, AttributeType::Enumeration | AttributeType::Notation) => {
                let tokens = definition.tokens.iter();
                let values = tokens.map(|token| self.value(token.as_ref().text(), Datatype::token(), token)).collect();
                self.join(Kind::Choice, values, NOT_ALLOWED, span)
            }
            _ => {
                let data = Data { datatype: datatype(), parameters: Vec::new(), except: None };
                self.add(Kind::Data(Box::new(data)), span)
            }
        };
        let named = Named { names: NameClass::One(self.intern(span)), content, documentation: None };
        let attribute = self.add(Kind::Attribute(named), span);
        if matches!(definition.default, DefaultDeclaration::Required) {
            attribute
        } else {
            self.optional(attribute, span)
        }
    }

    /// The pattern for a normalised value.
    fn value(&mut self, text: &str, mut datatype: Datatype, span: &Span) -> SchemaNodeId {
        // A fixed value that its type forbids has its error at the declaration, and needs no other at each use.
        if datatype.check(text, &SchemaContext(None)).is_err() {
            datatype = Datatype::token();
        }
        let literal = Literal {
            library: Library::Compatibility,
            base: datatype.base,
            text: Cow::Owned(text.to_owned()),
            namespace: None,
            key: Cow::Owned(text.to_owned()),
        };
        self.add(Kind::Value(Box::new(literal)), span)
    }
}
