//! Evaluates an expression by dispatching on its kind. The simple kinds are implemented here.
//!
//! Section numbers refer to XPath 2.0.

use std::rc::Rc;

use smallvec::SmallVec;

use super::evaluator::Evaluator;
use super::focus::Focus;
use super::index::Candidates;
use super::joins::ItemBinding;
use crate::xpath::error::{Result, fail, ignore_dynamic_error};
use crate::xpath::functions::{CallContext, HigherOrderCall, Implementation};
use crate::xpath::program::{Call, Expr, ExprId, LocalId};
use crate::xpath::tree::NodeKind;
use crate::xpath::value::{Item, ItemType, Number, SequenceBuilder, Value};

impl<'a> Evaluator<'a> {
    /// Evaluates an expression to a sequence.
    #[inline]
    pub(super) fn value(&mut self, id: ExprId, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        self.descend(|evaluator| evaluator.dispatch(id, focus))
    }

    /// Evaluates an expression to its effective boolean value (2.4.3).
    ///
    /// A test of existence creates no value. Without that shortcut, such tests on 15,000 records take 1.1 times as
    /// long.
    #[inline]
    pub(super) fn boolean_value(&mut self, id: ExprId, focus: Focus<'_, 'a>) -> Result<bool> {
        match self.program[id] {
            Expr::Exists(nodes) => self.exists(nodes, focus),
            _ => self.value(id, focus)?.effective_boolean(),
        }
    }

    /// Evaluates the expression `id` by the rule for its kind.
    fn dispatch(&mut self, id: ExprId, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let program = self.program;
        Ok(match program[id] {
            Expr::String(ref text) => (&**text).into(),
            Expr::Integer(integer) => integer.into(),
            Expr::BigInteger(ref integer) => Number::Large(Rc::new((**integer).clone())).into(),
            Expr::Decimal(ref decimal) => Number::from((**decimal).clone()).into(),
            Expr::Double(double) => double.into(),
            Expr::Sequence(ref parts) => self.flat_map(parts, |evaluator, &part| evaluator.value(part, focus))?,
            Expr::ContextItem => Value::One(focus.item()?.clone()),
            Expr::Root => match focus.node()?.root() {
                root if root.kind() == NodeKind::Document => root.into(),
                _ => return fail("XPDY0050", "this node is in no document"),
            },
            Expr::Position => focus.position()?.into(),
            Expr::Last => focus.size()?.into(),
            Expr::Current => self.current()?,
            Expr::Local(local) => self.local(local)?,
            Expr::Variable(variable) => self.variable(variable)?,
            Expr::Step(ref step) => {
                let mut nodes = SequenceBuilder::default();
                self.step(id, step, focus.node()?, &mut nodes)?;
                nodes.finish()
            }
            Expr::Path(left, right) => self.path(left, right, focus)?,
            Expr::Filter(base, ref predicates) => self.filter(id, base, predicates, predicates.limit, focus)?,
            Expr::SimpleMap(source, body) => {
                let items = self.value(source, focus)?;
                self.flat_map(Focus::each(&items), |evaluator, each| evaluator.value(body, each))?
            }
            Expr::ForEach(source, body) => {
                let items = self.value(source, focus)?;
                self.flat_map(Focus::each(&items), |evaluator, each| evaluator.value_with_current(body, each))?
            }
            Expr::Or(ref operands) => self.any_operand_is(true, operands, focus)?.into(),
            Expr::And(ref operands) => (!self.any_operand_is(false, operands, focus)?).into(),
            Expr::Not(operand) => (!self.boolean_value(operand, focus)?).into(),
            Expr::GeneralComparison(a, comparison, b) => {
                let a = self.value(a, focus)?;
                let b = self.value(b, focus)?;
                self.general_comparison(&a, comparison, &b)?.into()
            }
            Expr::ValueComparison(a, comparison, b) => self.value_comparison(a, comparison, b, focus)?.into(),
            Expr::NodeComparison(a, order, b) => self.document_order(a, b, focus)?.map(|actual| actual == order).into(),
            Expr::Range(first, last) => self.range(first, last, focus)?,
            Expr::Arithmetic(a, operator, b) => self.arithmetic(a, operator, b, focus)?.into(),
            Expr::Unary { operand, is_negative } => self.unary(operand, is_negative, focus)?.into(),
            Expr::Set(a, operator, b) => self.set_operation(a, operator, b, focus)?,
            Expr::If { condition, then, otherwise } => {
                let chosen = if self.boolean_value(condition, focus)? { then } else { otherwise };
                self.value(chosen, focus)?
            }
            Expr::Let { local, value, body } => match self.value(value, focus) {
                Err(error) if !error.is_dynamic() => return Err(error),
                value => self.with_local(local, value, |evaluator| evaluator.value(body, focus))?,
            },
            Expr::For { local, source, body } => {
                let items = self.value(source, focus)?;
                self.flat_map(items.iter(), |evaluator, item| {
                    evaluator.with_local(local, Ok(Value::One(item.clone())), |evaluator| evaluator.value(body, focus))
                })?
            }
            Expr::Quantified { every, local, source, body, ref join } => {
                let items = self.value(source, focus)?;
                let candidates =
                    self.sequence_candidates(id, join.as_ref(), ItemBinding::Local(local), &items, focus)?;
                // `some` looks for an item that satisfies the body, and `every` for an item that does not.
                let found = self.any_item_is(!every, &candidates, &items, local, body, focus)?;
                (if every { !found } else { found }).into()
            }
            Expr::InstanceOf(operand, ref target) => {
                target.matches(&self.value_to_scan(operand, focus)?, &mut self.runtime.budget)?.into()
            }
            Expr::Treat(operand, ref target) => match self.value_to_scan(operand, focus)? {
                value if target.matches(&value, &mut self.runtime.budget)? => value,
                value => {
                    return fail(
                        "XPDY0050",
                        format!("{} cannot be treated as {}", value.describe(), target.describe()),
                    );
                }
            },
            Expr::Convert(operand, ref target) => {
                let value = self.value_to_scan(operand, focus)?;
                target.convert(value, program.version, &mut self.runtime.budget, || "the value".to_owned())?
            }
            Expr::Cast(ref cast) => {
                let value = self.value(cast.operand, focus)?;
                self.cast(&value, cast)?.into()
            }
            Expr::Castable(ref cast) => {
                let value = self.value(cast.operand, focus)?;
                ignore_dynamic_error(self.cast(&value, cast))?.is_some().into()
            }
            Expr::Call(ref call) => {
                self.call_built_in(call, |evaluator, index| evaluator.value(call.arguments[index], focus))?
            }
            Expr::UserCall(function, ref arguments) => self.call_user_function(function, arguments, focus)?,
            Expr::Key(operands, ref static_context) => self.key(operands, static_context, focus)?,
            Expr::Construct(ref construct) => self.construct(construct, focus)?,
            Expr::Instruction(ref instruction) => self.instruction(instruction, focus)?,
            Expr::FunctionItem(ref expr) => self.function_item(expr, focus)?,
            Expr::Hoisted(invariant) => self.hoisted(invariant, focus)?,
            Expr::Exists(nodes) => self.exists(nodes, focus)?.into(),
            Expr::Memoized(value, ref inputs) => self.memoized(value, inputs, focus)?,
            Expr::IndexedEquality(a, b) => self.indexed_equality(id, a, b, focus)?.into(),
            Expr::AxisSearch(ref search) => self.axis_search(search, focus)?.into(),
            Expr::IndexOf(ref call) => self.index_of(id, call, focus)?,
        })
    }

    /// Like `value`, but also charges for one pass over the items.
    fn value_to_scan(&mut self, id: ExprId, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let value = self.value(id, focus)?;
        self.runtime.budget.charge(value.len() / 4)?;
        Ok(value)
    }

    /// Calls `evaluate` on each of `parts`, and concatenates the results.
    pub(super) fn flat_map<T>(
        &mut self,
        parts: impl IntoIterator<Item = T>,
        mut evaluate: impl FnMut(&mut Self, T) -> Result<Value<'a>>,
    ) -> Result<Value<'a>> {
        let mut all = SequenceBuilder::default();
        for part in parts {
            let value = evaluate(self, part)?;
            all.append(&value, &mut self.runtime.budget)?;
        }
        Ok(all.finish())
    }

    /// Whether the effective boolean value of any operand is `wanted`. Later operands are then not evaluated.
    fn any_operand_is(&mut self, wanted: bool, operands: &[ExprId], focus: Focus<'_, 'a>) -> Result<bool> {
        for &operand in operands {
            if self.boolean_value(operand, focus)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the effective boolean value of `body` is `wanted` when `local` is bound to any of the candidates.
    fn any_item_is(
        &mut self,
        wanted: bool,
        candidates: &Candidates,
        items: &[Item<'a>],
        local: LocalId,
        body: ExprId,
        focus: Focus<'_, 'a>,
    ) -> Result<bool> {
        for item in candidates.among(items) {
            self.runtime.budget.charge(1)?;
            let value = Ok(Value::One(item.clone()));
            let result = self.with_local(local, value, |evaluator| evaluator.boolean_value(body, focus))?;
            if result == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Evaluates and converts the arguments, runs the function's body, and charges the budget for both.
    ///
    /// `argument` gives the value of the argument with an index.
    pub(super) fn call_built_in(
        &mut self,
        call: &'a Call,
        mut argument: impl FnMut(&mut Self, usize) -> Result<Value<'a>>,
    ) -> Result<Value<'a>> {
        let mut values = SmallVec::<[Value<'a>; 3]>::new();
        for (index, parameter) in call.parameters.iter().enumerate().take(call.arguments.len()) {
            let value = argument(self, index)?;
            let budget = &mut self.runtime.budget;
            let describe = || format!("argument {} of {}()", index + 1, call.function.name);
            let value = parameter.convert(value, self.program.version, budget, describe)?;
            match parameter.item {
                ItemType::Any => {}
                ItemType::Atomic(_) => {
                    let bytes =
                        |item: &Item<'a>| if let Item::Atomic(atomic) = item { atomic.cost_in_bytes() } else { 0 };
                    budget.charge_text(value.iter().map(|item| 16 + bytes(item)).sum())?
                }
                _ => budget.charge(value.len())?,
            }
            values.push(value);
        }
        let is_literal = call.arguments.first().is_some_and(|&first| matches!(self.program[first], Expr::String(_)));
        let arguments = &values;
        let static_context = &call.static_context;
        let result = match call.function.implementation {
            Implementation::Plain(body) => {
                body(&mut CallContext { arguments, static_context, is_literal, runtime: &mut self.runtime })?
            }
            Implementation::HigherOrder(body) => {
                body(&mut HigherOrderCall { arguments, static_context, is_literal, caller: self })?
            }
        };
        self.runtime.budget.check_sequence(result.len())?;
        self.runtime.budget.charge(2 + result.len())?;
        Ok(result)
    }
}
