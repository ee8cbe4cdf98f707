//! XPath's function items: maps, arrays, and functions as values. `evaluate/dynamic_calls.rs` calls them.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;

use super::array::Array;
use super::convert::Signature;
use super::map::Map;
use super::sequence::{Item, Value};
use crate::limits::recurse;
use crate::xpath::budget::MemoryCharge;
use crate::xpath::error::Result;
use crate::xpath::program::{FunctionExpr, LocalId};
use crate::xpath::tree::QName;

/// The approximate size of a function item, with the nodes that a changed map or array does not share.
const FUNCTION_ITEM_BYTES: usize = 512;
/// The approximate size of a captured variable, or of a parameter with its type.
const BINDING_BYTES: usize = 128;

/// An item that can be called. It counts towards the memory limit until it is dropped.
pub struct FunctionItem<'a> {
    /// `None` only while the item is being dropped.
    kind: Option<FunctionKind<'a>>,
    _memory_charge: MemoryCharge,
}

/// The content of a `FunctionItem`.
pub enum FunctionKind<'a> {
    Map(Map<'a>),
    Array(Array<'a>),
    Closure(Closure<'a>),
    /// The result of a partial application, such as `f(1, ?)`. An argument is `None` for a placeholder.
    Partial {
        function: Rc<FunctionItem<'a>>,
        arguments: Vec<Option<Value<'a>>>,
        signature: Signature,
    },
    /// A function that converts the arguments and the result of another one (XPath 3.1, section 3.1.5.3).
    Coerced {
        function: Rc<FunctionItem<'a>>,
        signature: Arc<Signature>,
    },
}

/// The value of an inline function or a named function reference: its body, and the context that the body uses.
pub struct Closure<'a> {
    pub definition: &'a FunctionExpr,
    pub signature: Cow<'a, Signature>,
    pub locals: Vec<(LocalId, Result<Value<'a>>)>,
    /// The context item, position and size, for a reference such as `name#0`.
    pub focus: Option<(Item<'a>, usize, usize)>,
    /// The value of `current()`.
    pub current: Option<Item<'a>>,
}

impl<'a> FunctionItem<'a> {
    pub fn new(kind: FunctionKind<'a>) -> Rc<Self> {
        let bindings = match &kind {
            FunctionKind::Closure(closure) => closure.locals.len(),
            FunctionKind::Partial { arguments, .. } => arguments.len(),
            _ => 0,
        };
        let memory_charge = MemoryCharge::new(FUNCTION_ITEM_BYTES + bindings * BINDING_BYTES);
        Rc::new(Self { kind: Some(kind), _memory_charge: memory_charge })
    }

    pub fn kind(&self) -> &FunctionKind<'a> {
        self.kind.as_ref().expect("the item has not been dropped")
    }

    pub fn signature(&self) -> &Signature {
        match self.kind() {
            FunctionKind::Map(_) => Signature::of_any_map(),
            FunctionKind::Array(_) => Signature::of_any_array(),
            FunctionKind::Closure(closure) => &closure.signature,
            FunctionKind::Partial { signature, .. } => signature,
            FunctionKind::Coerced { signature, .. } => signature,
        }
    }

    pub fn arity(&self) -> usize {
        self.signature().parameters.len()
    }

    /// The function's name, or `None` if it is anonymous.
    pub fn name(&self) -> Option<&'a QName> {
        let mut item = self;
        while let FunctionKind::Coerced { function, .. } = item.kind() {
            item = function;
        }
        if let FunctionKind::Closure(closure) = item.kind() { closure.definition.name.as_ref() } else { None }
    }

    /// Describes the item for an error message: `a map`, `the function concat#2`.
    pub fn describe(&self) -> String {
        match (self.kind(), self.name()) {
            (FunctionKind::Map(_), _) => "a map".to_owned(),
            (FunctionKind::Array(_), _) => "an array".to_owned(),
            (_, Some(name)) => format!("the function {}#{}", name.written, self.arity()),
            (_, None) => "an anonymous function".to_owned(),
        }
    }

    /// Appends the sequences that this item holds directly.
    pub fn append_contents(&self, out: &mut Vec<Value<'a>>) {
        let as_value = |function: &Rc<Self>| Value::One(Item::Function(function.clone()));
        match self.kind() {
            FunctionKind::Map(map) => out.extend(map.entries().into_iter().map(|entry| entry.value.clone())),
            FunctionKind::Array(array) => out.extend(array.members().cloned()),
            FunctionKind::Closure(closure) => {
                out.extend(closure.locals.iter().filter_map(|(_, value)| value.as_ref().ok().cloned()));
                out.extend(closure.focus.iter().map(|(item, ..)| Value::One(item.clone())));
                out.extend(closure.current.clone().map(Value::One));
            }
            FunctionKind::Partial { function, arguments, .. } => {
                out.push(as_value(function));
                out.extend(arguments.iter().flatten().cloned());
            }
            FunctionKind::Coerced { function, .. } => out.push(as_value(function)),
        }
    }
}

/// Function items can be nested to any depth, so dropping one may have to grow the stack.
impl Drop for FunctionItem<'_> {
    fn drop(&mut self) {
        recurse(|| self.kind = None);
    }
}
