//! Calls function items, and applies them partially (XPath 3.1, section 3.1.5.1).

use std::mem::take;
use std::rc::Rc;

use smallvec::SmallVec;

use super::evaluator::Evaluator;
use super::focus::Focus;
use crate::diagnostic::wording::count;
use crate::xpath::error::{Result, type_error};
use crate::xpath::functions::Caller;
use crate::xpath::program::ExprId;
use crate::xpath::runtime::Runtime;
use crate::xpath::value::{Closure, FunctionItem, FunctionKind, Item, Signature, Value, Version};

/// The values of the arguments of one call.
type Arguments<'a> = SmallVec<[Value<'a>; 3]>;

impl<'a> Caller<'a> for Evaluator<'a> {
    fn call(&mut self, function: &FunctionItem<'a>, arguments: &mut [Value<'a>]) -> Result<Value<'a>> {
        check_arity(function, arguments.len())?;
        self.call_item(function, arguments)
    }

    fn runtime(&mut self) -> &mut Runtime<'a> {
        &mut self.runtime
    }
}

fn check_arity(function: &FunctionItem<'_>, given: usize) -> Result<()> {
    if function.arity() == given {
        return Ok(());
    }
    type_error(format!("{} takes {}, but gets {given}", function.describe(), count(function.arity(), "argument")))
}

impl<'a> Evaluator<'a> {
    /// Evaluates `function(arguments)`. An argument is `None` for a placeholder.
    pub(super) fn dynamic_call(
        &mut self,
        function: ExprId,
        arguments: &[Option<ExprId>],
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let callee = self.value(function, focus)?;
        let [Item::Function(function)] = &*callee else {
            return type_error(format!("only one function, map or array can be called, not {}", callee.describe()));
        };
        check_arity(function, arguments.len())?;
        if arguments.contains(&None) {
            return self.apply_partially(function, arguments, focus);
        }
        let mut values = Arguments::new();
        for &argument in arguments.iter().flatten() {
            values.push(self.value(argument, focus)?);
        }
        self.call_item(function, &mut values)
    }

    fn apply_partially(
        &mut self,
        function: &Rc<FunctionItem<'a>>,
        arguments: &[Option<ExprId>],
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let mut signature = Signature { parameters: Vec::new(), result: function.signature().result.clone() };
        let mut values = Vec::with_capacity(arguments.len());
        for (index, &argument) in arguments.iter().enumerate() {
            if let Some(argument) = argument {
                let value = self.value(argument, focus)?;
                values.push(Some(self.convert_argument(function, index, value)?));
            } else {
                values.push(None);
                signature.parameters.push(function.signature().parameters[index].clone());
            }
        }
        self.runtime.budget.charge(4 + arguments.len())?;
        Ok(FunctionKind::Partial { function: function.clone(), arguments: values, signature }.into())
    }

    /// Calls `function`, and consumes the values of `arguments`. Their number must be the function's arity.
    pub(super) fn call_item(&mut self, function: &FunctionItem<'a>, arguments: &mut [Value<'a>]) -> Result<Value<'a>> {
        self.descend(|evaluator| match function.kind() {
            FunctionKind::Map(map) => {
                let key = evaluator.convert_argument(function, 0, take(&mut arguments[0]))?[0].atomize()?;
                evaluator.runtime.budget.charge_text(key.cost_in_bytes())?;
                Ok(map.get(&key).cloned().unwrap_or_default())
            }
            FunctionKind::Array(array) => {
                let position = evaluator.convert_argument(function, 0, take(&mut arguments[0]))?[0].atomize()?;
                array.get(position.to_f64(Version::XPath2)).cloned()
            }
            FunctionKind::Closure(closure) if closure.definition.is_reference() => {
                evaluator.evaluate_body(closure, arguments)
            }
            FunctionKind::Closure(closure) => {
                evaluator.convert_arguments(function, arguments)?;
                let result = evaluator.evaluate_body(closure, arguments)?;
                evaluator.convert_result(function, result)
            }
            FunctionKind::Partial { function, arguments: fixed, .. } => {
                let mut supplied = arguments.iter_mut().map(take);
                let mut all: Arguments<'a> =
                    fixed.iter().filter_map(|value| value.clone().or_else(|| supplied.next())).collect();
                evaluator.call_item(function, &mut all)
            }
            FunctionKind::Coerced { function: inner, .. } => {
                evaluator.convert_arguments(function, arguments)?;
                let result = evaluator.call_item(inner, arguments)?;
                evaluator.convert_result(function, result)
            }
        })
    }

    fn evaluate_body(&mut self, closure: &Closure<'a>, arguments: &mut [Value<'a>]) -> Result<Value<'a>> {
        self.runtime.budget.charge(closure.locals.len())?;
        let focus = match closure.focus {
            Some((ref item, position, size)) => Focus { item: Some(item), position, size },
            None => Focus::default(),
        };
        let outer_locals = self.locals.len();
        self.locals.extend(closure.locals.iter().cloned());
        for (&local, argument) in closure.definition.parameters.iter().zip(arguments) {
            self.locals.push((local, Ok(take(argument))));
        }
        let result = self.nested_call(|evaluator| {
            evaluator
                .with_new_context(closure.current.clone(), |evaluator| evaluator.value(closure.definition.body, focus))
        });
        self.locals.truncate(outer_locals);
        result
    }

    fn convert_arguments(&mut self, function: &FunctionItem<'a>, arguments: &mut [Value<'a>]) -> Result<()> {
        for (index, argument) in arguments.iter_mut().enumerate() {
            *argument = self.convert_argument(function, index, take(argument))?;
        }
        Ok(())
    }

    fn convert_argument(&mut self, function: &FunctionItem<'a>, index: usize, value: Value<'a>) -> Result<Value<'a>> {
        let describe = || format!("argument {} of {}", index + 1, function.describe());
        let parameter = &function.signature().parameters[index];
        self.runtime.budget.charge(parameter.steps_to_check(&value))?;
        parameter.convert(value, self.program.version, &mut self.runtime.budget, describe)
    }

    fn convert_result(&mut self, function: &FunctionItem<'a>, value: Value<'a>) -> Result<Value<'a>> {
        let describe = || format!("the result of {}", function.describe());
        let result_type = &function.signature().result;
        self.runtime.budget.charge(result_type.steps_to_check(&value))?;
        result_type.convert(value, self.program.version, &mut self.runtime.budget, describe)
    }
}
