//! The state of one evaluation: variables, calls and remembered values.

use foldhash::HashMap;

use super::hoisted::Cached;
use super::index::Indexes;
use super::siblings::SiblingLists;
use crate::limits::recurse;
use crate::xpath::budget::MemoryCharge;
use crate::xpath::error::{Error, Result, fail};
use crate::xpath::program::{ExprId, FunctionId, Lifetime, LocalId, Program, VariableId};
use crate::xpath::runtime::{DocumentRequest, Forest, LoadDocument, Runtime};
use crate::xpath::tree::{Node, Tree};
use crate::xpath::value::{Item, Str, Value};

/// The context item, with its position and the size of its sequence. A function's body has none.
#[derive(Clone, Copy, Default)]
pub(super) struct Focus<'f, 'a> {
    pub item: Option<&'f Item<'a>>,
    pub position: usize,
    pub size: usize,
}

impl<'f, 'a> Focus<'f, 'a> {
    #[inline]
    pub fn on(item: &'f Item<'a>) -> Self {
        Self { item: Some(item), position: 1, size: 1 }
    }

    pub fn each(items: &'f [Item<'a>]) -> impl Iterator<Item = Self> {
        (1..).zip(items).map(|(position, item)| Self { item: Some(item), position, size: items.len() })
    }

    #[inline]
    pub fn item(self) -> Result<&'f Item<'a>> {
        self.item.ok_or_else(|| Error::dynamic("XPDY0002", "there is no context item here"))
    }

    #[inline]
    pub fn node(self) -> Result<Node<'a>> {
        self.item()?.expect_node()
    }
}

#[derive(Clone)]
enum VariableState<'a> {
    Unknown,
    Busy,
    Known(Result<Value<'a>>),
}

/// An error that is not dynamic may have ended only speculative work, and need not happen again.
pub(super) fn may_be_cached(value: &Result<Value<'_>>) -> bool {
    value.as_ref().err().is_none_or(Error::is_dynamic)
}

pub struct Evaluator<'a> {
    pub(super) program: &'a Program,
    pub(super) runtime: Runtime<'a>,
    pub(super) indexes: Indexes<'a>,
    root: Node<'a>,
    /// The node that expressions are being evaluated for.
    rule_node: Node<'a>,
    current: Option<Item<'a>>,
    variables: Vec<VariableState<'a>>,
    /// The variables that have been worked out for `subject`, and would differ for another node of its tree.
    rule_node_variables: Vec<VariableId>,
    /// The innermost last. An error counts only if the variable is used.
    locals: Vec<(LocalId, Result<Value<'a>>)>,
    /// By expression, and by tree if that matters.
    pub(super) remembered: HashMap<(ExprId, u32), Cached<'a>>,
    /// How often `subject` has changed.
    pub(super) generation: u64,
    /// How many of the values being evaluated will be kept beyond this turn.
    pub(super) caching_depth: usize,
    pub(super) variables_evaluated: u64,
    sibling_lists: SiblingLists,
    call_depth: usize,
    results_charge: MemoryCharge,
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program, tree: &'a Tree, forest: &'a Forest, documents: LoadDocument<'a>) -> Self {
        let mut runtime = Runtime::new(program, forest, documents);
        let root = runtime.add_loaded_tree(tree);
        let (indexes, of_subject, locals, remembered) = Default::default();
        let variables = vec![VariableState::Unknown; program.variables.len()];
        Self {
            program,
            runtime,
            indexes,
            root,
            rule_node: root,
            current: None,
            variables,
            rule_node_variables: of_subject,
            locals,
            remembered,
            generation: 0,
            caching_depth: 0,
            variables_evaluated: 0,
            sibling_lists: SiblingLists::default(),
            call_depth: 0,
            results_charge: MemoryCharge::default(),
        }
    }

    pub fn root(&self) -> Node<'a> {
        self.root
    }

    pub fn document(&mut self, request: DocumentRequest<'_>) -> Result<Node<'a>> {
        self.runtime.document(request)
    }

    pub fn steps(&self) -> u64 {
        self.runtime.budget.steps()
    }

    /// Counts a result that the caller keeps towards the limits.
    pub fn keep(&mut self, bytes: usize) -> Result<()> {
        self.results_charge.grow(bytes + 64);
        self.runtime.budget.charge_text(bytes)
    }

    fn set_rule_node(&mut self, node: Node<'a>) {
        if node.tree_number != self.rule_node.tree_number {
            // A node's variable may count as steady, but only within its tree.
            (self.remembered, self.indexes) = Default::default();
            for (slot, variable) in self.variables.iter_mut().zip(&self.program.variables) {
                if variable.lifetime == Lifetime::Node {
                    *slot = VariableState::Unknown;
                }
            }
        }
        if node != self.rule_node {
            self.generation += 1;
            self.rule_node_variables
                .drain(..)
                .for_each(|VariableId(index)| self.variables[index] = VariableState::Unknown);
        }
        (self.rule_node, self.current) = (node, Some(node.into()));
    }

    /// The focus for an expression of a rule. Siblings are counted only if the expression needs that.
    #[inline]
    fn rule_focus<'f>(&mut self, expr: ExprId, item: &'f Item<'a>) -> Focus<'f, 'a> {
        match item {
            Item::Node(node) if self.program.properties(expr).uses_position => {
                let (position, size) = self.sibling_lists.position_and_size(*node);
                Focus { item: Some(item), position, size }
            }
            _ => Focus::on(item),
        }
    }

    /// The value, with `node` as the context and the current item.
    fn value_at(&mut self, expr: ExprId, node: Node<'a>) -> Result<Value<'a>> {
        self.set_rule_node(node);
        let item = node.into();
        let focus = self.rule_focus(expr, &item);
        self.value(expr, focus)
    }

    /// The effective boolean value, with `node` as the context and the current item.
    pub fn holds(&mut self, test: ExprId, node: Node<'a>) -> Result<bool> {
        self.set_rule_node(node);
        let item = node.into();
        let focus = self.rule_focus(test, &item);
        self.boolean_value(test, focus)
    }

    /// The string value of each item.
    pub fn texts(&mut self, expr: ExprId, node: Node<'a>) -> Result<Vec<Str<'a>>> {
        Ok(self.value_at(expr, node)?.iter().map(|item| item.to_text(self.program.version)).collect())
    }

    pub fn nodes(&mut self, expr: ExprId, node: Node<'a>) -> Result<Vec<Node<'a>>> {
        self.value_at(expr, node)?.iter().map(Item::expect_node).collect()
    }

    pub(super) fn current(&self) -> Result<Value<'a>> {
        self.current.clone().map(Value::One).ok_or_else(|| Error::dynamic("XTDE1360", "there is no current item here"))
    }

    pub(super) fn with_current<T>(&mut self, item: Option<Item<'a>>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.current, item);
        let result = work(self);
        self.current = outer;
        result
    }

    #[inline]
    pub(super) fn with_local<T>(
        &mut self,
        local: LocalId,
        value: Result<Value<'a>>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.locals.push((local, value));
        let result = work(self);
        self.locals.pop();
        result
    }

    pub(super) fn local(&self, local: LocalId) -> Result<Value<'a>> {
        self.locals
            .iter()
            .rfind(|(bound, _)| *bound == local)
            .expect("a local is used only where it is bound")
            .1
            .clone()
    }

    pub(super) fn variable(&mut self, id: VariableId) -> Result<Value<'a>> {
        match &self.variables[id.0] {
            VariableState::Known(value) => return value.clone(),
            VariableState::Busy => return fail("XTDE0640", "a variable is defined in terms of itself"),
            VariableState::Unknown => self.variables[id.0] = VariableState::Busy,
        }
        let variable = &self.program.variables[id.0];
        let context = Item::from(if variable.lifetime == Lifetime::Node { self.rule_node } else { self.root });
        let expr = variable.value.expect("a variable that is used has been compiled");
        let focus = self.rule_focus(expr, &context);
        // Cached expressions may hold the nodes of a steady variable, so it must keep those very nodes.
        let is_lasting = variable.lifetime == Lifetime::Document || self.program.properties(expr).is_invariant();
        self.variables_evaluated += 1;
        self.caching_depth += usize::from(is_lasting);
        let value = self.with_current(Some(context.clone()), |evaluator| evaluator.value(expr, focus));
        self.caching_depth -= usize::from(is_lasting);
        let value = value.map_err(|error| error.in_declaration(&variable.span));
        if !may_be_cached(&value) {
            self.variables[id.0] = VariableState::Unknown;
            return value;
        }
        if !is_lasting {
            self.rule_node_variables.push(id);
        }
        self.variables[id.0] = VariableState::Known(value.clone());
        value
    }

    pub(super) fn call_user_function(
        &mut self,
        FunctionId(index): FunctionId,
        arguments: &[ExprId],
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let (function, version) = (&self.program.functions[index], self.program.version);
        let mut bound = Vec::with_capacity(arguments.len());
        for (number, (&argument, (local, kind))) in (1..).zip(arguments.iter().zip(&function.parameters)) {
            let mut value = self.value(argument, focus)?;
            if let Some(kind) = kind {
                self.runtime.budget.charge(value.len() / 4)?;
                value = kind
                    .convert(value, version, || format!("argument {number} of {}()", function.span.as_ref().text()))?;
            }
            bound.push((*local, Ok(value)));
        }
        let (outer, body) = (self.locals.len(), function.body.expect("a function that is called has been compiled"));
        self.locals.extend(bound);
        let result = self
            .nested_call(|evaluator| evaluator.with_current(None, |evaluator| evaluator.value(body, Focus::default())));
        self.locals.truncate(outer);
        result.map_err(|error| error.in_declaration(&function.span))
    }

    /// Runs one level of a recursion that the rules themselves can cause.
    pub(super) fn nested_call<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.runtime.budget.check_depth(self.call_depth + 1)?;
        self.call_depth += 1;
        let result = work(self);
        self.call_depth -= 1;
        result
    }

    /// Runs one level of an expression.
    #[inline]
    pub(super) fn descend<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.runtime.budget.enter()?;
        let result = recurse(|| work(self));
        self.runtime.budget.leave();
        result
    }
}
