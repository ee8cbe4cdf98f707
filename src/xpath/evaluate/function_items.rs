//! Evaluates map and array constructors, lookups, inline functions and named function references.
//!
//! Section numbers refer to XPath 3.1.

use std::borrow::Cow;

use super::evaluator::Evaluator;
use super::focus::Focus;
use crate::xpath::error::{Result, fail, type_error};
use crate::xpath::program::{ExprId, FunctionExpr, FunctionId, FunctionItemExpr};
use crate::xpath::value::{Array, Closure, FunctionKind, Item, Map, SequenceType, Signature, Value, atomize_all};

impl<'a> Evaluator<'a> {
    /// It is not inlined, so that it does not enlarge the stack frame that every other expression needs.
    #[inline(never)]
    pub(super) fn function_item(&mut self, expr: &'a FunctionItemExpr, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        match *expr {
            FunctionItemExpr::Map(ref entries) => self.construct_map(entries, focus),
            FunctionItemExpr::SquareArray(ref members) => {
                let mut array = Array::default();
                for &member in members {
                    let member = self.value(member, focus)?;
                    array.push(member, &mut self.runtime.budget)?;
                }
                Ok(array.into())
            }
            FunctionItemExpr::CurlyArray(items) => {
                let items = self.value(items, focus)?;
                Ok(Array::from_members(items.iter().cloned().map(Value::One), &mut self.runtime.budget)?.into())
            }
            FunctionItemExpr::Lookup { base, keys } => self.lookup(base, keys, focus),
            FunctionItemExpr::Function(ref definition) => self.closure(definition, focus),
            FunctionItemExpr::Call { function, ref arguments } => self.dynamic_call(function, arguments, focus),
        }
    }

    /// Evaluates `map { … }` (3.11.1.1).
    fn construct_map(&mut self, entries: &[(ExprId, ExprId)], focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let mut map = Map::default();
        for &(key, value) in entries {
            let Some(key) = self.value(key, focus)?.atomize_optional(&mut self.runtime.budget)? else {
                return type_error("the key of a map must be one value, but is an empty sequence");
            };
            if map.get(&key).is_some() {
                return fail("XQDY0137", format!("a map has {} as a key twice", key.describe()));
            }
            let value = self.value(value, focus)?;
            map.insert(key, value, &mut self.runtime.budget)?;
        }
        Ok(map.into())
    }

    /// Evaluates `base?(keys)` or `base?*` (3.11.3).
    fn lookup(&mut self, base: ExprId, keys: Option<ExprId>, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let containers = self.value(base, focus)?;
        if containers.is_empty() {
            return Ok(Value::Empty);
        }
        let keys = match keys {
            Some(keys) => Some(atomize_all(&self.value(keys, focus)?, &mut self.runtime.budget)?),
            None => None,
        };
        let look_up_in = |evaluator: &mut Self, item: &Item<'a>| {
            let container = match item {
                Item::Function(function) if item.as_map().is_some() || item.as_array().is_some() => function,
                _ => return type_error(format!("the operator \"?\" needs a map or an array, not {}", item.describe())),
            };
            let Some(keys) = &keys else {
                let mut values = Vec::new();
                container.append_contents(&mut values);
                return evaluator.flat_map(values, |_, value| Ok(value));
            };
            let get =
                |evaluator: &mut Self, key: &Item<'a>| evaluator.call_item(container, &mut [Value::One(key.clone())]);
            if let [key] = &**keys { get(evaluator, key) } else { evaluator.flat_map(keys.iter(), get) }
        };
        // A single value is not copied, so a long one costs nothing and keeps its index for joins.
        if let [only] = &*containers { look_up_in(self, only) } else { self.flat_map(containers.iter(), look_up_in) }
    }

    /// Evaluates an inline function or a named function reference. Captures only what the body depends on.
    fn closure(&mut self, definition: &'a FunctionExpr, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let properties = self.program.properties(definition.body);
        self.runtime.budget.charge(4 + properties.free_locals.len())?;
        let captured = properties.free_locals.iter().filter(|local| !definition.parameters.contains(local));
        let keeps_focus = definition.is_reference() && (properties.uses_focus() || properties.uses_root);
        let focus_item = if keeps_focus { focus.item.cloned() } else { None };
        let closure = Closure {
            definition,
            signature: match definition.user_function {
                Some(function) => Cow::Owned(self.user_function_signature(function)),
                None => Cow::Borrowed(&definition.signature),
            },
            locals: captured.map(|&local| (local, self.local(local))).collect(),
            focus: focus_item.map(|item| (item, focus.position, focus.size)),
            current: if properties.uses_current { self.current.clone() } else { None },
        };
        Ok(FunctionKind::Closure(closure).into())
    }

    fn user_function_signature(&self, FunctionId(index): FunctionId) -> Signature {
        let function = &self.program.functions[index];
        let or_any = |declared: &Option<SequenceType>| declared.clone().unwrap_or(SequenceType::ANY);
        Signature {
            parameters: function.parameters.iter().map(|(_, declared)| or_any(declared)).collect(),
            result: or_any(&function.result_type),
        }
    }
}
