//! Simplifies the syntax tree into the graph of a `Schema` (4.12 to 4.21).
//!
//! A reference becomes the node of its definition, so a shared pattern is built only once.
//!
//! Section numbers refer to the RELAX NG specification.

use foldhash::HashMap;
use smallvec::smallvec;

use super::datatypes;
use super::grammar::{CombinedDefinition, DefinitionCollector};
use super::kind::{Data, Kind, Named, Operands};
use super::load::expansion_exceeded;
use super::model::{Node, NodeSpan, Schema};
use super::syntax::{Component, DataSyntax, Expr, ExprId, NamedSyntax, Operator, Symbol, SyntaxTree, Wrapper};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, wording::quote};
use crate::limits::{Limits, recurse};
use crate::pattern::SchemaNodeId;

/// The grammar that a pattern is in, as an index into `Simplifier::grammars`. `None` outside every grammar.
type Scope = Option<usize>;

/// The names that one `grammar` pattern defines.
struct Grammar {
    parent: Scope,
    /// For each name, its index in `Simplifier::definitions`.
    definitions: HashMap<Symbol, usize>,
}

/// A definition, which is built when it is first referred to.
enum Definition<'t> {
    Pending(CombinedDefinition<'t>, Scope),
    /// The definition at this span is being built, so a reference to it is a loop.
    Building(SpanRef<'static>),
    Built(SchemaNodeId),
}

/// The state of building a schema's nodes from its syntax tree.
struct Simplifier<'t, 'd> {
    tree: &'t SyntaxTree,
    limits: &'t Limits,
    diagnostics: &'d mut Vec<BoxedDiagnostic>,
    nodes: Vec<Node>,
    /// See `Schema::uses`.
    uses: Vec<u8>,
    grammars: Vec<Grammar>,
    /// The definitions of all grammars.
    definitions: Vec<Definition<'t>>,
    /// The node for the root pattern of each `externalRef` target, in each grammar that uses it.
    externals: HashMap<(ExprId, Scope), SchemaNodeId>,
    /// Each element whose content is still to be built, with that content and its scope. Deferring the content is what
    /// allows recursion through elements.
    pending_contents: Vec<(SchemaNodeId, ExprId, Scope)>,
    /// Whether `start` leads to the patterns being built. Only then is a loop an error (4.19).
    reachable: bool,
    /// How many more patterns and components may be visited.
    budget: usize,
}

/// Builds the schema whose start pattern is `root`.
///
/// A pattern with an error becomes `notAllowed`, which causes no further errors.
pub fn simplify(tree: SyntaxTree, root: ExprId, limits: &Limits, diagnostics: &mut Vec<BoxedDiagnostic>) -> Schema {
    let mut simplifier = Simplifier {
        tree: &tree,
        limits,
        diagnostics,
        nodes: Vec::with_capacity(tree.size()),
        uses: Vec::with_capacity(tree.size()),
        grammars: Vec::new(),
        definitions: Vec::new(),
        externals: HashMap::default(),
        pending_contents: Vec::new(),
        reachable: true,
        budget: limits.schema_expansion.saturating_add(2 * tree.size()),
    };
    let root_span = tree.get(root).1;
    let earlier_diagnostics = simplifier.diagnostics.len();
    let mut start = simplifier.pattern(root, None);
    simplifier.build_pending_contents();
    // Unused definitions are built too, so that their errors are reported. Building one may add others.
    simplifier.reachable = false;
    let first_unreferenced = SchemaNodeId(simplifier.nodes.len() as u32);
    let mut next = 0;
    while next < simplifier.definitions.len() {
        simplifier.definition(next, root_span);
        simplifier.build_pending_contents();
        next += 1;
    }
    if simplifier.budget == 0 {
        // The other errors may be false, since the patterns beyond the budget became `notAllowed`.
        simplifier.diagnostics.truncate(earlier_diagnostics);
        start = simplifier.fail(expansion_exceeded(root_span, limits.schema_expansion), root_span);
    }
    // The braces drop the rest of the simplifier, which borrows the tree.
    let Simplifier { nodes, uses, .. } = { simplifier };
    Schema::new(tree.into_names(), nodes, uses, start, first_unreferenced)
}

impl<'t> Simplifier<'t, '_> {
    #[inline(always)]
    fn add(&mut self, kind: Kind, span: SpanRef<'static>) -> SchemaNodeId {
        for part in kind.children() {
            self.uses[part.0 as usize] = self.uses[part.0 as usize].saturating_add(1);
        }
        self.uses.push(0);
        self.nodes.push(Node { kind, span: NodeSpan::Static(span) });
        SchemaNodeId(self.nodes.len() as u32 - 1)
    }

    fn kind(&self, node: SchemaNodeId) -> &Kind {
        &self.nodes[node.0 as usize].kind
    }

    /// Reports an error, and returns a `notAllowed` node to replace the pattern at `span`.
    fn fail(&mut self, diagnostic: BoxedDiagnostic, span: SpanRef<'static>) -> SchemaNodeId {
        self.diagnostics.push(diagnostic);
        self.add(Kind::NotAllowed, span)
    }

    /// Builds the node for a pattern. The content of an element is left to `build_pending_contents`.
    fn pattern(&mut self, id: ExprId, scope: Scope) -> SchemaNodeId {
        let (expr, span) = self.tree.get(id);
        if self.budget == 0 {
            return self.add(Kind::NotAllowed, span);
        }
        self.budget -= 1;
        recurse(|| match expr {
            Expr::Empty => self.add(Kind::Empty, span),
            Expr::NotAllowed => self.add(Kind::NotAllowed, span),
            Expr::Text => self.add(Kind::Text, span),
            Expr::Element(element) => {
                // The element is its own content until `build_pending_contents` replaces that.
                let itself = SchemaNodeId(self.nodes.len() as u32);
                self.pending_contents.push((itself, element.content, scope));
                self.add(Kind::Element(named(element, itself)), span)
            }
            Expr::Attribute(attribute) => {
                let content = self.pattern(attribute.content, scope);
                self.unless_not_allowed(content, Kind::Attribute(named(attribute, content)), span)
            }
            Expr::Join(operator, operands) => {
                let operands = operands.iter().map(|&operand| self.pattern(operand, scope)).collect();
                self.join(*operator, operands, span)
            }
            Expr::Wrap(wrapper, inner) => {
                let inner = self.pattern(*inner, scope);
                self.wrap(*wrapper, inner, span)
            }
            Expr::Ref { name, parent } => self.reference(*name, *parent, scope, span),
            Expr::Value(value) => match datatypes::literal(value, span, self.tree) {
                Ok(literal) => self.add(Kind::Value(Box::new(literal)), span),
                Err(diagnostic) => self.fail(diagnostic, span),
            },
            Expr::Data(data) => self.data(data, scope, span),
            Expr::External(link) => self.external(self.tree.link(*link).target, scope, span),
            Expr::Grammar(components) => self.grammar(components, scope, span),
        })
    }

    fn build_pending_contents(&mut self) {
        while let Some((element, content, scope)) = self.pending_contents.pop() {
            let content = self.pattern(content, scope);
            if let Kind::Element(element) = &mut self.nodes[element.0 as usize].kind {
                element.content = content;
            }
        }
    }

    /// Adds `outer`, unless its child `inner` is `notAllowed`, which then replaces it (4.20).
    fn unless_not_allowed(&mut self, inner: SchemaNodeId, outer: Kind, span: SpanRef<'static>) -> SchemaNodeId {
        if matches!(self.kind(inner), Kind::NotAllowed) { inner } else { self.add(outer, span) }
    }

    /// Builds a choice, a group or an interleave, without needless `notAllowed` and `empty` (4.20 and 4.21).
    fn join(&mut self, operator: Operator, mut operands: Operands, span: SpanRef<'static>) -> SchemaNodeId {
        // Remove every `notAllowed` and `empty`, but note the first of each.
        let mut not_allowed = None;
        let mut empty = None;
        operands.retain(|&mut operand| {
            match self.kind(operand) {
                Kind::NotAllowed => not_allowed.get_or_insert(operand),
                Kind::Empty => empty.get_or_insert(operand),
                _ => return true,
            };
            false
        });
        match (operator, not_allowed, empty) {
            (Operator::Group | Operator::Interleave, Some(not_allowed), _) => return not_allowed,
            (Operator::Choice, _, Some(empty)) => operands.insert(0, empty),
            _ => {}
        }
        let kind = match (operator, operands.as_slice()) {
            (_, &[only]) => return only,
            (Operator::Choice, []) => Kind::NotAllowed,
            (_, []) => Kind::Empty,
            (Operator::Choice, _) => Kind::Choice(operands),
            (Operator::Group, _) => Kind::Group(operands),
            (Operator::Interleave, _) => Kind::Interleave(operands),
        };
        self.add(kind, span)
    }

    /// Applies `wrapper` to `inner`. `mixed`, `optional` and `zeroOrMore` become simpler patterns (4.13 to 4.15).
    fn wrap(&mut self, wrapper: Wrapper, inner: SchemaNodeId, span: SpanRef<'static>) -> SchemaNodeId {
        match wrapper {
            Wrapper::Optional => {
                let empty = self.add(Kind::Empty, span);
                self.join(Operator::Choice, smallvec![empty, inner], span)
            }
            Wrapper::ZeroOrMore => {
                let repeated = self.wrap(Wrapper::OneOrMore, inner, span);
                self.wrap(Wrapper::Optional, repeated, span)
            }
            Wrapper::OneOrMore if matches!(self.kind(inner), Kind::Empty) => inner,
            Wrapper::OneOrMore => self.unless_not_allowed(inner, Kind::OneOrMore(inner), span),
            Wrapper::List => self.unless_not_allowed(inner, Kind::List(inner), span),
            Wrapper::Mixed => {
                let text = self.add(Kind::Text, span);
                self.join(Operator::Interleave, smallvec![inner, text], span)
            }
        }
    }

    fn data(&mut self, data: &DataSyntax, scope: Scope, span: SpanRef<'static>) -> SchemaNodeId {
        let except = data.except.map(|except| self.pattern(except, scope));
        // 4.20: an `except` of `notAllowed` is removed.
        let except = except.filter(|&except| !matches!(self.kind(except), Kind::NotAllowed));
        let Some(datatype) = datatypes::datatype(data, self.limits, &self.tree.suggester, self.diagnostics) else {
            return self.add(Kind::NotAllowed, span);
        };
        let parameters = data.parameters.iter().map(|parameter| (parameter.name, parameter.value)).collect();
        self.add(Kind::Data(Box::new(Data { datatype, parameters, except })), span)
    }

    /// Builds an `externalRef`. `target` is the root pattern of the other file, if that could be loaded.
    fn external(&mut self, target: Option<ExprId>, scope: Scope, span: SpanRef<'static>) -> SchemaNodeId {
        let Some(target) = target else { return self.add(Kind::NotAllowed, span) };
        if let Some(&known) = self.externals.get(&(target, scope)) {
            return known;
        }
        let node = self.pattern(target, scope);
        self.externals.insert((target, scope), node);
        node
    }

    /// Registers the definitions of a `grammar` pattern, and returns the node of its `start` (4.18).
    fn grammar(&mut self, components: &'t [Component], parent: Scope, span: SpanRef<'static>) -> SchemaNodeId {
        let mut collector =
            DefinitionCollector { tree: self.tree, diagnostics: self.diagnostics, budget: &mut self.budget };
        let combined = collector.definitions(components);
        let scope = Some(self.grammars.len());
        let definitions: HashMap<_, _> =
            combined.iter().map(|combined| combined.parts[0].name).zip(self.definitions.len()..).collect();
        let start = definitions.get(&Symbol::START).copied();
        self.grammars.push(Grammar { parent, definitions });
        self.definitions.extend(combined.into_iter().map(|combined| Definition::Pending(combined, scope)));
        match start {
            Some(start) => self.definition(start, span),
            None => {
                let diagnostic = Diagnostic::new(Code::MissingStart, span, "this grammar has no start").section("4.18");
                self.fail(
                    diagnostic.help("add one, or if this file is a module, use the schema that includes it"),
                    span,
                )
            }
        }
    }

    /// The node of the definition that a `ref` or `parentRef` names.
    fn reference(&mut self, name: Symbol, is_parent_ref: bool, scope: Scope, span: SpanRef<'static>) -> SchemaNodeId {
        let scope = if is_parent_ref { scope.and_then(|scope| self.grammars[scope].parent) } else { scope };
        let grammar = scope.map(|scope| &self.grammars[scope]);
        if let Some(&definition) = grammar.and_then(|grammar| grammar.definitions.get(&name)) {
            return self.definition(definition, span);
        }
        let problem = match grammar {
            None if is_parent_ref => "cannot be looked up, since there is no parent grammar",
            None => "is not defined, since there is no grammar around it",
            Some(_) if is_parent_ref => "is not defined in the parent grammar",
            Some(_) => "is not defined",
        };
        let message = format!("{} {problem}", quote(self.tree.symbol_name(name)));
        let help = grammar.and_then(|grammar| self.help_for_undefined(name, is_parent_ref, grammar));
        self.fail(Diagnostic::new(Code::UndefinedReference, span, message).section("4.18").maybe_help(help), span)
    }

    /// Suggests a fix for a reference to `name`, which `grammar` does not define.
    fn help_for_undefined(&self, name: Symbol, is_parent_ref: bool, grammar: &Grammar) -> Option<String> {
        let is_in_parent = grammar.parent.is_some_and(|parent| self.grammars[parent].definitions.contains_key(&name));
        if is_in_parent && !is_parent_ref {
            return Some("the parent grammar defines it: use parentRef (parent in the compact syntax)".to_owned());
        }
        let defined = grammar.definitions.keys().filter(|&&symbol| symbol != Symbol::START);
        let candidates = defined.map(|&symbol| self.tree.symbol_name(symbol));
        self.tree.suggester.did_you_mean(self.tree.symbol_name(name), candidates)
    }

    /// The node of `definitions[index]`, which is built on first use. A loop is reported at `reference`.
    fn definition(&mut self, index: usize, reference: SpanRef<'static>) -> SchemaNodeId {
        let span = match &self.definitions[index] {
            &Definition::Built(node) => return node,
            Definition::Building(_) if !self.reachable => return self.add(Kind::NotAllowed, reference),
            &Definition::Building(definition) => {
                let message = format!("{} refers back to itself with no element in between", quote(reference.text()));
                let diagnostic = Diagnostic::new(Code::RecursiveReference, reference, message).section("4.19");
                return self.fail(
                    diagnostic
                        .related(definition, "defined here")
                        .help("to repeat a pattern, use oneOrMore or zeroOrMore"),
                    reference,
                );
            }
            Definition::Pending(combined, _) => combined.parts[0].span,
        };
        let previous = std::mem::replace(&mut self.definitions[index], Definition::Building(span));
        let Definition::Pending(combined, scope) = previous else {
            unreachable!("the other states have returned");
        };
        let parts = combined.parts.iter().map(|define| self.pattern(define.body, scope)).collect();
        let node = self.join(combined.operator, parts, span);
        self.definitions[index] = Definition::Built(node);
        node
    }
}

fn named(syntax: &NamedSyntax, content: SchemaNodeId) -> Named {
    Named { names: syntax.names.clone(), content, documentation: syntax.documentation }
}
