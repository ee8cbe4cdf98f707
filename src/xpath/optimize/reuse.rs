//! Finds what each subexpression depends on, so that it is evaluated only once for that.
//!
//! An expression that is constant in a document is *hoisted*. One that depends on a few *inputs*, such as the parent or
//! a variable, is *memoized*: its value is cached for each combination of the inputs. An *anchor* is a path that leads
//! only upwards, such as `..` or `current()/ancestor::table[1]`. It is a good input, because many nodes share its value.

use smallvec::{SmallVec, smallvec};

use super::Optimizer;
use crate::xpath::program::{Expr, ExprId, Input, VariableId};
use crate::xpath::tree::{Axis, NodeTest};

/// An expression with more inputs than this is not memoized.
const MAX_INPUTS: usize = 6;
/// The most steps in the path of an input.
const MAX_INPUT_STEPS: usize = 8;

/// What the value of an expression depends on, apart from the context position and size.
#[derive(Clone, Default)]
pub(super) struct Dependencies {
    inputs: SmallVec<[Input; 2]>,
    /// The value also depends on something that is not among the inputs, such as the current group.
    is_incomplete: bool,
    /// The cost of evaluation may grow with the size of the document.
    is_costly: bool,
}

impl Dependencies {
    fn uses_item(&self) -> bool {
        self.inputs.iter().any(|input| matches!(input, Input::ContextItem))
    }
}

pub(super) fn is_upward(axis: Axis) -> bool {
    matches!(axis, Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf)
}

impl Optimizer<'_> {
    /// Adds `expr` to the program unchanged, and records what it depends on.
    pub(super) fn store(&mut self, mut expr: Expr) -> ExprId {
        let mut dependencies = self.dependencies_of(&mut expr);
        let id = self.program.add(expr);
        let properties = self.program.properties(id);
        if properties.is_invariant() {
            dependencies.inputs = if properties.uses_root { smallvec![Input::Tree] } else { SmallVec::new() };
            dependencies.is_incomplete = false;
        } else if self.is_anchor(id) || matches!(self.program[id], Expr::Current | Expr::Local(_) | Expr::Variable(_)) {
            dependencies.inputs = smallvec![Input::Items(id)];
            dependencies.is_incomplete = false;
        } else {
            // A variable that the expression itself binds is not an input.
            dependencies.inputs.retain(|input| match *input {
                Input::Items(input) | Input::Atomized(input) => {
                    let locals = &self.program.properties(input).free_locals;
                    locals.iter().all(|local| properties.free_locals.contains(local))
                }
                Input::ContextItem | Input::Tree => true,
            });
        }
        self.dependencies.insert(id, dependencies);
        id
    }

    /// Combines the dependencies of `expr` itself with those of its operands.
    fn dependencies_of(&self, expr: &mut Expr) -> Dependencies {
        let mut all = Dependencies::default();
        match expr {
            Expr::ContextItem => all.inputs.push(Input::ContextItem),
            Expr::Step(step) => {
                all.inputs.push(Input::ContextItem);
                all.is_costly = step.axis.is_unbounded();
            }
            Expr::Instruction(_) => all.is_incomplete = true,
            Expr::Call(call) => all.is_incomplete = call.function.name == "math:random",
            Expr::UserCall(..) | Expr::Key(..) | Expr::Range(..) => all.is_costly = true,
            _ => {}
        }
        let atomizes =
            matches!(expr, Expr::GeneralComparison(..) | Expr::ValueComparison(..) | Expr::IndexedEquality(..));
        let loops = matches!(
            expr,
            Expr::Path(..)
                | Expr::Filter(..)
                | Expr::SimpleMap(..)
                | Expr::For { .. }
                | Expr::Quantified { .. }
                | Expr::Set(..)
                | Expr::Call(_)
        );
        expr.for_each_operand(|&mut operand, role| {
            let own = &self.dependencies[&operand];
            let is_variable = matches!(self.program[operand], Expr::Local(_) | Expr::Variable(_));
            all.is_costly |= own.is_costly || (loops && is_variable);
            all.is_incomplete |= own.is_incomplete;
            let atomized = [Input::Atomized(operand)];
            let inputs: &[Input] = if atomizes && self.is_simple_reference(operand) { &atomized } else { &own.inputs };
            for &input in inputs {
                if (role.has_own_focus && self.is_from_focus(input)) || self.contains_input(&all.inputs, input) {
                    continue;
                }
                if all.inputs.len() < MAX_INPUTS {
                    all.inputs.push(input);
                } else {
                    all.is_incomplete = true;
                }
            }
        });
        all
    }

    fn is_from_focus(&self, input: Input) -> bool {
        match input {
            Input::ContextItem | Input::Tree => true,
            Input::Items(id) | Input::Atomized(id) => self.program.properties(id).uses_focus(),
        }
    }

    fn contains_input(&self, inputs: &[Input], wanted: Input) -> bool {
        inputs.iter().any(|&input| match (input, wanted) {
            (Input::ContextItem, Input::ContextItem) | (Input::Tree, Input::Tree) => true,
            (Input::Items(a), Input::Items(b)) | (Input::Atomized(a), Input::Atomized(b)) => self.are_same(a, b),
            _ => false,
        })
    }

    /// Whether the expressions of two inputs are known to give the same value.
    fn are_same(&self, a: ExprId, b: ExprId) -> bool {
        match (&self.program[a], &self.program[b]) {
            _ if a == b => true,
            (Expr::Current, Expr::Current) => true,
            (Expr::Local(a), Expr::Local(b)) => a == b,
            (Expr::Variable(a), Expr::Variable(b)) => a == b,
            (&Expr::Path(a, next_a), &Expr::Path(b, next_b)) => self.are_same(a, b) && self.are_same(next_a, next_b),
            _ => self.is_parent_step(a) && self.is_parent_step(b),
        }
    }

    /// Whether an expression is `..`.
    pub(super) fn is_parent_step(&self, id: ExprId) -> bool {
        self.as_step(id).is_some_and(|step| {
            step.axis == Axis::Parent && matches!(step.test, NodeTest::Any) && step.predicates.all.is_empty()
        })
    }

    /// Removes the last steps of a short path as long as `accepts` is true for them, and returns the rest.
    fn without_last_steps(&self, mut id: ExprId, accepts: impl Fn(ExprId) -> bool) -> ExprId {
        for _ in 0..MAX_INPUT_STEPS {
            match self.program[self.unmemoized(id)] {
                Expr::Path(left, right) if accepts(right) => id = left,
                _ => break,
            }
        }
        id
    }

    fn is_anchor(&self, id: ExprId) -> bool {
        let leads_up = |id| {
            let is_upward = match &self.program[id] {
                Expr::Step(step) => is_upward(step.axis),
                Expr::Call(call) if call.function.name == "root" => {
                    matches!(*call.arguments, [node] if matches!(self.program[node], Expr::ContextItem))
                }
                _ => false,
            };
            let properties = self.program.properties(id);
            is_upward && properties.is_closed() && !properties.needs_guard
        };
        let start = self.without_last_steps(id, leads_up);
        let is_reference =
            matches!(self.program[start], Expr::ContextItem | Expr::Current | Expr::Local(_) | Expr::Variable(_));
        leads_up(start) || (start != id && is_reference)
    }

    /// Whether an expression is `current()` or a variable that varies, followed by short steps without predicates.
    fn is_simple_reference(&self, id: ExprId) -> bool {
        let is_short = |id| {
            self.as_step(id).is_some_and(|step| {
                matches!(step.axis, Axis::Attribute | Axis::Child | Axis::Parent) && step.predicates.all.is_empty()
            })
        };
        let start = self.without_last_steps(id, is_short);
        matches!(self.program[start], Expr::Current | Expr::Local(_) | Expr::Variable(_))
            && !self.program.properties(start).is_invariant()
    }

    /// Returns the expression that `id` memoizes, or else `id`.
    pub(super) fn unmemoized(&self, id: ExprId) -> ExprId {
        if let Expr::Memoized(value, _) = self.program[id] { value } else { id }
    }

    /// Whether many nodes are likely to share the value of an expression, which may be a long sequence.
    pub(super) fn is_shared(&self, id: ExprId) -> bool {
        let dependencies = &self.dependencies[&id];
        let is_variable = matches!(self.program[id], Expr::Variable(_));
        self.program.properties(id).is_invariant()
            || ((is_variable || self.is_worth_memoizing(id))
                && dependencies.inputs.iter().all(|&input| self.is_shared_input(input)))
    }

    /// Whether an input is the document, an anchor, or a variable that is computed from those alone.
    fn is_shared_input(&self, input: Input) -> bool {
        let is_direct = |&input: &Input| match input {
            Input::Tree => true,
            Input::Items(id) => self.is_anchor(id),
            Input::ContextItem | Input::Atomized(_) => false,
        };
        if let Input::Items(id) = input
            && let Expr::Variable(VariableId(index)) = self.program[id]
            && let Some(value) = self.program.variables[index].value
            && let Expr::Memoized(_, inputs) = &self.program[value]
        {
            return inputs.iter().all(is_direct);
        }
        is_direct(&input)
    }

    /// Whether an expression is costly, and all that it depends on is known.
    fn can_be_memoized(&self, id: ExprId) -> bool {
        let dependencies = &self.dependencies[&id];
        dependencies.is_costly
            && !dependencies.is_incomplete
            && !self.program.properties(id).uses_position
            && !matches!(self.program[id], Expr::Memoized(..) | Expr::Construct(_) | Expr::Step(_))
            && !self.is_anchor(id)
    }

    /// Whether an expression can be memoized, and may have the same inputs for different context items.
    pub(super) fn is_worth_memoizing(&self, id: ExprId) -> bool {
        self.can_be_memoized(id) && !self.dependencies[&id].uses_item()
    }

    fn memoize(&mut self, id: ExprId) -> ExprId {
        let inputs = self.dependencies[&id].inputs.as_slice().into();
        self.store(Expr::Memoized(id, inputs))
    }

    /// Hoists or memoizes an expression, if either is useful.
    ///
    /// Indexes on sequences rely on it too. Without hoisting, `some $x in //r satisfies …` for each of 3,000 records
    /// takes over 130 times as long.
    pub(super) fn cache_if_useful(&mut self, id: ExprId) -> ExprId {
        if !self.program.properties(id).is_invariant() {
            return if self.is_worth_memoizing(id) { self.memoize(id) } else { id };
        }
        let is_cheap = matches!(
            self.program[id],
            Expr::String(_) | Expr::Integer(_) | Expr::Double(_) | Expr::Root | Expr::Variable(_) | Expr::Hoisted(_)
        );
        if is_cheap { id } else { self.store(Expr::Hoisted(id)) }
    }

    /// Caches the operands of `expr` that are repeated, or that depend on less than `expr` does.
    ///
    /// Any other operand is evaluated no more often than `expr`, which can be cached as a whole.
    pub(super) fn cache_operands(&mut self, expr: &mut Expr) {
        let whole = self.dependencies_of(expr);
        let is_upward_step = matches!(expr, Expr::Step(step) if is_upward(step.axis));
        let mut all_invariant = true;
        let mut uses_position = false;
        expr.for_each_operand(|&mut operand, role| {
            let properties = self.program.properties(operand);
            all_invariant &= if role.has_own_focus { properties.is_closed() } else { properties.is_invariant() };
            uses_position |= properties.uses_position && !role.has_own_focus;
        });
        expr.for_each_operand(|operand, role| {
            if role.is_pattern {
                return;
            }
            let is_invariant = self.program.properties(*operand).is_invariant();
            // Many nodes have the same ancestors, so a predicate on those is often tested on the same item.
            if is_upward_step && !is_invariant && self.can_be_memoized(*operand) {
                *operand = self.memoize(*operand);
                return;
            }
            let depends_on_less = if is_invariant {
                !all_invariant
            } else {
                let own = &self.dependencies[operand].inputs;
                whole.is_incomplete
                    || uses_position
                    || whole.inputs.iter().any(|&input| !self.contains_input(own, input))
            };
            if role.is_repeated || depends_on_less {
                *operand = self.cache_if_useful(*operand);
            }
        });
    }
}
