//! The XPath functions that take or inspect a function, such as `fold-left`. `mod.rs` explains the table.

use std::rc::Rc;

use super::arrays::array_argument;
use super::function::{CallContext, Function, any_items, higher_order, non_numeric};
use crate::xpath::budget::Budget;
use crate::xpath::error::Result;
use crate::xpath::runtime::{Runtime, StaticContext};
use crate::xpath::value::{AtomicValue, FunctionItem, Item, SequenceBuilder, Value};

pub static FUNCTIONS: &[Function] = &[
    any_items("function-arity", "function", |call| Ok(function_argument(call.arguments, 0).arity().into())),
    non_numeric("function-name", "function", |call| {
        let name = function_argument(call.arguments, 0).name();
        Ok(name.map(|name| AtomicValue::QName(Rc::new(name.clone()))).into())
    }),
    higher_order("apply", "function array", |call| {
        let mut arguments: Vec<_> = array_argument(call.arguments, 1).members().cloned().collect();
        call.budget().charge(arguments.len())?;
        call.invoke(0, &mut arguments)
    }),
    higher_order("for-each", "item* function(item):item*", |call| {
        let argument_lists = call.items_as_values(0).map(|item| [item]);
        call.concatenate_results(1, argument_lists)
    }),
    higher_order("for-each-pair", "item* item* function(item,item):item*", |call| {
        let pairs = call.items_as_values(0).zip(call.items_as_values(1)).map(|(a, b)| [a, b]);
        call.concatenate_results(2, pairs)
    }),
    higher_order("filter", "item* function(item):boolean", |call| {
        let mut kept = SequenceBuilder::default();
        for item in call.arguments[0].iter() {
            if call.invoke(1, &mut [Value::One(item.clone())])?.effective_boolean()? {
                kept.push(item.clone());
            }
        }
        Ok(kept.finish())
    }),
    higher_order("fold-left", "item* item* function(item*,item):item*", |call| {
        fold_left(call, call.items_as_values(0))
    }),
    higher_order("fold-right", "item* item* function(item,item*):item*", |call| {
        fold_right(call, call.items_as_values(0))
    }),
];

/// The part of the evaluator that a higher-order function needs.
pub trait Caller<'a> {
    /// Calls `function`, and consumes the values of `arguments`.
    fn call(&mut self, function: &FunctionItem<'a>, arguments: &mut [Value<'a>]) -> Result<Value<'a>>;

    fn runtime(&mut self) -> &mut Runtime<'a>;
}

/// What the body of a higher-order function gets for one call: a `CallContext` that can also call function items.
pub struct HigherOrderCall<'c, 'a> {
    pub arguments: &'c [Value<'a>],
    pub static_context: &'a StaticContext,
    pub is_literal: bool,
    pub caller: &'c mut dyn Caller<'a>,
}

impl<'c, 'a> HigherOrderCall<'c, 'a> {
    /// The same call as an ordinary function sees it.
    pub fn plain(&mut self) -> CallContext<'_, 'a> {
        CallContext {
            arguments: self.arguments,
            static_context: self.static_context,
            is_literal: self.is_literal,
            runtime: self.caller.runtime(),
        }
    }

    pub fn budget(&mut self) -> &mut Budget {
        &mut self.caller.runtime().budget
    }

    /// Each item of an argument, as a sequence of its own.
    pub fn items_as_values(&self, index: usize) -> impl DoubleEndedIterator<Item = Value<'a>> + use<'c, 'a> {
        self.arguments[index].iter().cloned().map(Value::One)
    }

    /// Calls the function that is argument `index`.
    pub fn invoke(&mut self, index: usize, arguments: &mut [Value<'a>]) -> Result<Value<'a>> {
        self.caller.call(function_argument(self.arguments, index), arguments)
    }

    /// Calls the function that is argument `index` once for each list of arguments, and concatenates the results.
    pub fn concatenate_results<const N: usize>(
        &mut self,
        index: usize,
        argument_lists: impl Iterator<Item = [Value<'a>; N]>,
    ) -> Result<Value<'a>> {
        let mut all = SequenceBuilder::default();
        for mut arguments in argument_lists {
            let result = self.invoke(index, &mut arguments)?;
            all.append(&result, self.budget())?;
        }
        Ok(all.finish())
    }
}

fn function_argument<'c, 'a>(arguments: &'c [Value<'a>], index: usize) -> &'c FunctionItem<'a> {
    match &*arguments[index] {
        [Item::Function(function)] => function,
        _ => unreachable!("the signature asks for one function"),
    }
}

/// Folds `values` from the left. The call's second argument is the initial value, and its third is the function.
pub fn fold_left<'a>(call: &mut HigherOrderCall<'_, 'a>, values: impl Iterator<Item = Value<'a>>) -> Result<Value<'a>> {
    let mut result = call.arguments[1].clone();
    for value in values {
        result = call.invoke(2, &mut [result, value])?;
    }
    Ok(result)
}

/// Like `fold_left`, but from the right.
pub fn fold_right<'a>(
    call: &mut HigherOrderCall<'_, 'a>,
    values: impl DoubleEndedIterator<Item = Value<'a>>,
) -> Result<Value<'a>> {
    let mut result = call.arguments[1].clone();
    for value in values.rev() {
        result = call.invoke(2, &mut [value, result])?;
    }
    Ok(result)
}
