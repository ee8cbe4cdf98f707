//! The evaluator: its entry points, and the dynamic context of variables, function calls and `current()`.

use std::rc::Rc;

use super::caches::{Caches, may_be_cached};
use super::focus::Focus;
use super::siblings::SiblingLists;
use super::xslt::XsltContext;
use crate::limits::recurse;
use crate::xpath::budget::MemoryCharge;
use crate::xpath::error::{Error, Result, fail};
use crate::xpath::loader::{DocumentRequest, Loader};
use crate::xpath::program::{ExprId, FunctionId, Lifetime, LocalId, Program, VariableId};
use crate::xpath::runtime::{Runtime, TreeArena};
use crate::xpath::tree::{Node, Tree};
use crate::xpath::value::{Item, Str, Value};

/// The state of a declared variable, which is evaluated on first use.
#[derive(Clone)]
enum VariableState<'a> {
    Unevaluated,
    /// A reference that finds this state is circular.
    Evaluating,
    Evaluated(Result<Value<'a>>),
}

/// An interpreter that evaluates the expressions of one program on one document.
///
/// It holds the dynamic context, except for the focus, which is passed as an argument.
pub struct Evaluator<'a> {
    pub(super) program: &'a Program,
    pub(super) runtime: Runtime<'a>,
    pub(super) caches: Caches<'a>,
    root: Node<'a>,
    /// The node that a rule is checking: the context item that was last passed to an entry point.
    rule_node: Node<'a>,
    /// The value of `current()`.
    pub(super) current: Option<Item<'a>>,
    /// `None` outside the instructions that set it.
    pub(super) xslt_context: Option<Rc<XsltContext<'a>>>,
    /// Indexed by `VariableId`.
    variables: Vec<VariableState<'a>>,
    /// The variables that have been evaluated for `rule_node`, and may differ for another node of its tree.
    rule_node_variables: Vec<VariableId>,
    /// The local variables in scope, innermost last. An error in a value is raised only if the variable is used.
    pub(super) locals: Vec<(LocalId, Result<Value<'a>>)>,
    /// The number of times that `rule_node` has changed.
    pub(super) generation: u64,
    /// The number of evaluations in progress whose values will stay cached after `rule_node` changes.
    pub(super) caching_depth: usize,
    /// The number of times that a declared variable has been evaluated.
    pub(super) variables_evaluated: u64,
    sibling_lists: SiblingLists,
    call_depth: usize,
    /// The memory of the results that the caller keeps.
    results_charge: MemoryCharge,
}

impl<'a> Evaluator<'a> {
    /// Creates an evaluator for the document `tree`. `forest` will own the trees that it loads or constructs.
    pub fn new(program: &'a Program, tree: &'a Tree, forest: &'a TreeArena, loader: &'a dyn Loader) -> Self {
        let main_source = program.main_source.as_ref();
        let mut runtime = Runtime::new(program.version, program.limits, main_source, &program.regexes, forest, loader);
        let root = runtime.add_loaded_tree(tree);
        Self {
            program,
            runtime,
            caches: Caches::default(),
            root,
            rule_node: root,
            current: None,
            xslt_context: None,
            variables: vec![VariableState::Unevaluated; program.variables.len()],
            rule_node_variables: Vec::new(),
            locals: Vec::new(),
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

    /// Loads another document, as `doc()` does, and returns its root.
    pub fn document(&mut self, request: DocumentRequest<'_>) -> Result<Node<'a>> {
        self.runtime.document(request)
    }

    /// The number of steps that have been charged so far.
    pub fn steps(&self) -> u64 {
        self.runtime.budget.steps()
    }

    /// Counts a result of this size, which the caller keeps, towards the limits.
    pub fn charge_result(&mut self, bytes: usize) -> Result<()> {
        self.results_charge.grow(bytes + 64);
        self.runtime.budget.charge_text(bytes)
    }

    /// Makes `node` the rule's node and the current item, and drops the cached values that depend on the old node.
    fn set_rule_node(&mut self, node: Node<'a>) {
        if node.tree_number != self.rule_node.tree_number {
            // A variable of a rule may count as loop-invariant, but only within its tree.
            self.caches = Caches::default();
            for (state, variable) in self.variables.iter_mut().zip(&self.program.variables) {
                if variable.lifetime == Lifetime::Node {
                    *state = VariableState::Unevaluated;
                }
            }
        }
        if node != self.rule_node {
            self.generation += 1;
            for VariableId(index) in self.rule_node_variables.drain(..) {
                self.variables[index] = VariableState::Unevaluated;
            }
        }
        self.rule_node = node;
        self.current = Some(node.into());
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

    /// Evaluates `expr` with `node` as the context item and the current item.
    fn value_at(&mut self, expr: ExprId, node: Node<'a>) -> Result<Value<'a>> {
        self.set_rule_node(node);
        let item = node.into();
        let focus = self.rule_focus(expr, &item);
        self.value(expr, focus)
    }

    /// Returns the effective boolean value of `test`, with `node` as the context item and the current item.
    pub fn evaluate_boolean(&mut self, test: ExprId, node: Node<'a>) -> Result<bool> {
        self.set_rule_node(node);
        let item = node.into();
        let focus = self.rule_focus(test, &item);
        self.boolean_value(test, focus)
    }

    /// Evaluates `expr` at `node`, and returns the string value of each item.
    pub fn evaluate_strings(&mut self, expr: ExprId, node: Node<'a>) -> Result<Vec<Str<'a>>> {
        let items = self.value_at(expr, node)?.flatten_arrays(&mut self.runtime.budget)?;
        items.iter().map(|item| item.to_text(self.program.version)).collect()
    }

    /// Evaluates `expr` at `node`. An item that is not a node is an error.
    pub fn evaluate_nodes(&mut self, expr: ExprId, node: Node<'a>) -> Result<Vec<Node<'a>>> {
        self.value_at(expr, node)?.iter().map(Item::expect_node).collect()
    }

    /// Evaluates `current()`.
    pub(super) fn current(&self) -> Result<Value<'a>> {
        self.current.clone().map(Value::One).ok_or_else(|| Error::dynamic("XTDE1360", "there is no current item here"))
    }

    /// Runs `work` with `item` as the value of `current()`.
    pub(super) fn with_current<T>(&mut self, item: Option<Item<'a>>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.current, item);
        let result = work(self);
        self.current = outer;
        result
    }

    /// Runs `work` with `local` bound to `value`.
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
        let binding = self.locals.iter().rfind(|(bound, _)| *bound == local);
        let (_, value) = binding.expect("a local is used only where it is bound");
        value.clone()
    }

    /// Returns the value of a declared variable, and evaluates it on first use.
    pub(super) fn variable(&mut self, id: VariableId) -> Result<Value<'a>> {
        match &self.variables[id.0] {
            VariableState::Evaluated(value) => return value.clone(),
            VariableState::Evaluating => return fail("XTDE0640", "a variable is defined in terms of itself"),
            VariableState::Unevaluated => self.variables[id.0] = VariableState::Evaluating,
        }
        let variable = &self.program.variables[id.0];
        let context = Item::from(if variable.lifetime == Lifetime::Node { self.rule_node } else { self.root });
        let expr = variable.value.expect("a variable that is used has been compiled");
        let focus = self.rule_focus(expr, &context);
        // Cached expressions may hold the nodes of a loop-invariant variable, so it must keep the same nodes.
        let outlives_rule_node =
            variable.lifetime == Lifetime::Document || self.program.properties(expr).is_invariant();
        self.variables_evaluated += 1;
        if outlives_rule_node {
            self.caching_depth += 1;
        }
        let value = self.with_new_context(Some(context.clone()), |evaluator| evaluator.value(expr, focus));
        if outlives_rule_node {
            self.caching_depth -= 1;
        }
        let value = value.map_err(|error| error.in_declaration(&variable.span));
        if !may_be_cached(&value) {
            self.variables[id.0] = VariableState::Unevaluated;
            return value;
        }
        if !outlives_rule_node {
            self.rule_node_variables.push(id);
        }
        self.variables[id.0] = VariableState::Evaluated(value.clone());
        value
    }

    /// Calls an `xsl:function`. The arguments are converted to their declared types, and the body has no focus.
    pub(super) fn call_user_function(
        &mut self,
        FunctionId(index): FunctionId,
        arguments: &[ExprId],
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let function = &self.program.functions[index];
        let mut bound = Vec::with_capacity(arguments.len());
        for (number, (&argument, (local, declared_type))) in (1..).zip(arguments.iter().zip(&function.parameters)) {
            let mut value = self.value(argument, focus)?;
            if let Some(declared_type) = declared_type {
                self.runtime.budget.charge(value.len() / 4)?;
                let describe = || format!("argument {number} of {}()", function.span.as_ref().text());
                value = declared_type.convert(value, self.program.version, &mut self.runtime.budget, describe)?;
            }
            bound.push((*local, Ok(value)));
        }
        let body = function.body.expect("a function that is called has been compiled");
        let outer_locals = self.locals.len();
        self.locals.extend(bound);
        let result = self.nested_call(|evaluator| {
            evaluator.with_new_context(None, |evaluator| evaluator.value(body, Focus::default()))
        });
        self.locals.truncate(outer_locals);
        result.map_err(|error| error.in_declaration(&function.span))
    }

    /// Runs `work` as a call that may recurse, such as that of a user function, within the limit on call depth.
    pub(super) fn nested_call<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.runtime.budget.check_depth(self.call_depth + 1)?;
        self.call_depth += 1;
        let result = work(self);
        self.call_depth -= 1;
        result
    }

    /// Runs `work` as the evaluation of one subexpression: charges a step, and grows the stack if necessary.
    #[inline]
    pub(super) fn descend<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.runtime.budget.enter()?;
        let result = recurse(|| work(self));
        self.runtime.budget.leave();
        result
    }
}
