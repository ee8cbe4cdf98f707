//! Reads the elements of a Schematron schema, and replaces each inclusion by its target.

use std::path::PathBuf;

use foldhash::HashMap;
use typed_arena::Arena;

use super::documents::parse_tree;
use super::element::{AttributeValue, Element, Tag, schema_error};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef};
use crate::limits::{self, recurse};
use crate::resource::{Fetcher, Purpose, Reference};
use crate::xinclude::is_xinclude_namespace;
use crate::xml::{DtdCache, XML_NAMESPACE};
use crate::xpath::{AttributeSpan, ImportPrecedence, Node, NodeKind, Tree};

/// What a reference to a file costs of the budget, in which one element costs 1.
const FILE_COST: usize = 100;

/// Lists the children of schema elements, and loads the files that they include.
///
/// It also keeps the diagnostics and the size budget for the whole compilation.
pub struct Reader<'t> {
    fetcher: &'t Fetcher<'t>,
    dtds: &'t DtdCache,
    /// Owns the trees of the included files.
    trees: &'t Arena<Tree>,
    /// The included files by their identity, so that each is parsed once.
    loaded: HashMap<PathBuf, &'t Tree>,
    /// The targets of the inclusions that are being expanded, outermost first. Used to detect loops.
    include_stack: Vec<Element<'t>>,
    /// The import precedences of each stylesheet that has been read, one for each time that it was included or imported.
    precedences: HashMap<Element<'t>, Vec<ImportPrecedence>>,
    /// The stylesheets that the imports being expanded consist of, outermost first. They have no precedence yet.
    open_stylesheets: Vec<Element<'t>>,
    /// The number of imports that are being expanded, each inside the previous one.
    import_depth: usize,
    /// The number of imports that have been expanded completely. It is the precedence of the next one to end.
    import_count: u32,
    /// How many more elements, or pieces of expressions, may be visited.
    budget: usize,
    pub diagnostics: Vec<BoxedDiagnostic>,
}

impl<'t> Reader<'t> {
    pub fn new(fetcher: &'t Fetcher<'t>, dtds: &'t DtdCache, trees: &'t Arena<Tree>) -> Self {
        Self {
            fetcher,
            dtds,
            trees,
            loaded: HashMap::default(),
            include_stack: Vec::new(),
            precedences: HashMap::default(),
            open_stylesheets: Vec::new(),
            import_depth: 0,
            import_count: 0,
            budget: fetcher.resolver.limits.schema_expansion,
            diagnostics: Vec::new(),
        }
    }

    /// Records the error of a result, if any, so that the caller can continue and find other errors.
    pub fn ok_or_report<T>(&mut self, result: Result<T, BoxedDiagnostic>) -> Option<T> {
        let error = match result {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        // Once the budget is used up, every later step fails in the same way.
        let is_repeated_limit =
            error.code == Code::LimitExceeded && self.diagnostics.last().is_some_and(|last| last.code == error.code);
        if !is_repeated_limit {
            self.diagnostics.push(error);
        }
        None
    }

    /// Takes `cost` from the budget. Without a budget, inclusions and abstract rules could grow exponentially.
    pub fn charge(&mut self, cost: usize, span: SpanRef<'_>) -> Result<(), BoxedDiagnostic> {
        self.budget = self.budget.saturating_sub(cost);
        if self.budget == 0 {
            let limit = self.fetcher.resolver.limits.schema_expansion;
            return Err(limits::exceeded(span, format!("the rules grow past the limit of {limit} parts")));
        }
        Ok(())
    }

    /// The child elements of `parent`, with each inclusion replaced by its target. Errors go to `diagnostics`.
    pub fn children(&mut self, parent: Node<'t>) -> Vec<Element<'t>> {
        let mut children = Vec::new();
        self.add_children(parent, &mut children);
        children
    }

    fn add_children(&mut self, parent: Node<'t>, out: &mut Vec<Element<'t>>) {
        for child in Element::children_of(parent) {
            let result = self.add_element(child, out);
            self.ok_or_report(result);
        }
    }

    /// Appends `element` to `out` or, if it is an inclusion, the elements that it includes.
    fn add_element(&mut self, element: Element<'t>, out: &mut Vec<Element<'t>>) -> Result<(), BoxedDiagnostic> {
        self.charge(1, element.span())?;
        let is_include = matches!(element.tag(), Tag::Sch("include") | Tag::Xsl("include" | "import"));
        let is_extends = element.tag() == Tag::Sch("extends") && element.attribute("href").is_some();
        let is_xinclude = is_xinclude_namespace(element.0.namespace_uri()) && element.0.local_name() == "include";
        if !(is_include || is_extends || is_xinclude) {
            out.push(element);
            return Ok(());
        }

        element.reject_attributes(&["xpointer", "fragid", "parse", "use-when"])?;
        let href = element.required_attribute("href")?;
        let target = self.find_target(href)?;
        if self.include_stack.contains(&target) {
            let message = format!("{} leads back to itself", quote(href.text));
            return Err(Diagnostic::new(Code::BadInclude, href.span, message));
        }
        if self.include_stack.len() >= self.fetcher.resolver.limits.include_depth {
            return Err(limits::nested_too_deep(href.span, "rule files", self.include_stack.len()));
        }
        // An included foreign element counts as if it stood in place of the inclusion. One that has the name of a
        // Schematron element is more likely to be in the wrong namespace, and skipping it would lose rules.
        let may_be_foreign = (element.tag() == Tag::Sch("include") || is_xinclude)
            && !matches!(target.0.local_name(), "schema" | "pattern" | "rule" | "assert" | "report" | "let" | "phase");
        if target.tag() == Tag::Foreign && !may_be_foreign {
            let message = format!("{} leads to {}, which is not Schematron", quote(href.text), target.quoted_name());
            return Err(schema_error(href.span, message));
        }

        self.include_stack.push(target);
        let result = recurse(|| {
            if matches!(target.tag(), Tag::Xsl("stylesheet" | "transform")) {
                self.add_stylesheet(target, element.tag() == Tag::Xsl("import"), out);
                Ok(())
            } else if is_extends || target.tag() == Tag::Sch("schema") {
                target.reject_attributes(&["xpath-default-namespace"])?;
                self.add_children(target.0, out);
                Ok(())
            } else {
                self.add_element(target, out)
            }
        });
        self.include_stack.pop();
        result
    }

    /// Appends the declarations of an included or imported stylesheet to `out`, and records their import precedence.
    ///
    /// An import gets its precedence when it ends, and so overrides earlier imports and those inside it. An included
    /// stylesheet has the precedence of the one that includes it (XSLT 2.0, section 3.10.3).
    fn add_stylesheet(&mut self, stylesheet: Element<'t>, is_import: bool, out: &mut Vec<Element<'t>>) {
        if !is_import {
            if self.import_depth == 0 {
                self.add_precedence(stylesheet, ImportPrecedence::MAIN);
            } else {
                self.open_stylesheets.push(stylesheet);
            }
            self.add_children(stylesheet.0, out);
            return;
        }
        let lowest_imported = self.import_count;
        let first = self.open_stylesheets.len();
        self.open_stylesheets.push(stylesheet);
        self.import_depth += 1;
        self.add_children(stylesheet.0, out);
        self.import_depth -= 1;
        for part in self.open_stylesheets.split_off(first) {
            self.add_precedence(part, ImportPrecedence { own: self.import_count, lowest_imported });
        }
        self.import_count += 1;
    }

    fn add_precedence(&mut self, stylesheet: Element<'t>, precedence: ImportPrecedence) {
        let known = self.precedences.entry(stylesheet).or_default();
        if let Err(index) = known.binary_search(&precedence) {
            known.insert(index, precedence);
        }
    }

    /// The import precedences of a top-level declaration, lowest first. Its stylesheet may be imported several times.
    pub fn precedences(&self, declaration: Element<'t>) -> &[ImportPrecedence] {
        let known = declaration.0.parent().and_then(|parent| self.precedences.get(&Element(parent)));
        known.map_or(&[ImportPrecedence::MAIN], Vec::as_slice)
    }

    /// The highest import precedence of a top-level declaration.
    pub fn precedence(&self, declaration: Element<'t>) -> ImportPrecedence {
        *self.precedences(declaration).last().expect("a stylesheet has at least one precedence")
    }

    /// Finds the element that `href` refers to: a file's root element, or the element whose id is the fragment.
    fn find_target(&mut self, href: AttributeValue<'t>) -> Result<Element<'t>, BoxedDiagnostic> {
        let (file, fragment) = match href.text.split_once('#') {
            Some((file, fragment)) => (file, Some(fragment)),
            None => (href.text, None),
        };
        let root = if file.is_empty() { href.owner.0.root() } else { self.load_file(file, href)? };
        let search_cost = if fragment.is_some() { root.tree.len() / 64 } else { 0 };
        self.charge(search_cost, href.span)?;
        for node_id in 0..root.tree.len() as u32 {
            let node = root.at(node_id);
            if node.kind() == NodeKind::Element && fragment.is_none_or(|id| has_id(node, id)) {
                return Ok(Element(node));
            }
        }
        Err(Diagnostic::new(Code::BadInclude, href.span, format!("{} names no element", quote(href.text))))
    }

    /// Returns the document node of `file`, which is `href` without its fragment.
    fn load_file(&mut self, file: &str, href: AttributeValue<'t>) -> Result<Node<'t>, BoxedDiagnostic> {
        let from = href.span.window.source();
        let base = href.owner.0.base_uri().unwrap_or_else(|| from.url.clone());
        let reference = Reference { href: file, base: &base, from, purpose: Purpose::Include };
        let target = self.fetcher.resolve(reference).map_err(|error| error.at(href.span))?;
        self.charge(FILE_COST, href.span)?;
        if let Some(&tree) = self.loaded.get(&target.identity()) {
            return Ok(Node::root_of(tree, 0));
        }
        let resource = self.fetcher.open(&target, Some(href.span.to_span())).map_err(|error| error.at(href.span))?;
        let parsed = parse_tree(resource, AttributeSpan::Value, self.fetcher, self.dtds);
        self.diagnostics.extend(parsed.warnings);
        let tree: &'t Tree = self.trees.alloc(parsed.tree?);
        self.loaded.insert(target.identity(), tree);
        Ok(Node::root_of(tree, 0))
    }
}

/// Whether the `id` or the `xml:id` of `element` is `id`.
fn has_id(element: Node<'_>, id: &str) -> bool {
    let attributes = [element.attribute("", "id"), element.attribute(XML_NAMESPACE, "id")];
    attributes.iter().flatten().any(|attribute| attribute.string_value() == id)
}
