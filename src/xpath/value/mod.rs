//! The values of XPath expressions, and the operations on them that need no evaluation context.
//!
//! A `Value` is a sequence of `Item`s (`sequence`). An item is a node, an `AtomicValue` (`atomic`, `number`), which
//! has a `Type` (`types`), or a `FunctionItem` (`function_item`, `map`, `array`). The operations are in `arithmetic`,
//! `atomize`, `compare`, `cast`, `convert` and `matching`.

mod arithmetic;
mod array;
mod atomic;
mod atomize;
mod cast;
mod compare;
mod convert;
mod function_item;
mod map;
mod matching;
mod number;
mod sequence;
mod text_node;
mod types;

pub use arithmetic::arithmetic;
pub use array::Array;
pub use atomic::{AtomicValue, Str};
pub use atomize::atomize_all;
pub use cast::{Namespaces, cast, resolve_qname};
pub use compare::{Comparison, compare, compare_general, order};
pub use convert::{ItemType, SequenceType, Signature};
pub use function_item::{Closure, FunctionItem, FunctionKind};
pub use map::Map;
pub use number::{ArithmeticOperator, Number};
pub use sequence::{Item, SequenceBuilder, Value};
pub use text_node::TextNode;
pub use types::{Type, Version};
