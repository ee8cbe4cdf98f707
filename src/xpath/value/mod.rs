//! The values of XPath expressions, and the operations on them that need no evaluation context.
//!
//! A `Value` is a sequence of `Item`s (`sequence`). An item is a node or an `AtomicValue` (`atomic`, `number`), which
//! has a `Type` (`types`). The operations are in `arithmetic`, `compare`, `cast` and `convert`.

mod arithmetic;
mod atomic;
mod cast;
mod compare;
mod convert;
mod number;
mod sequence;
mod text_node;
mod types;

pub use arithmetic::arithmetic;
pub use atomic::{AtomicValue, Str};
pub use cast::{Namespaces, cast, resolve_qname};
pub use compare::{Comparison, compare, compare_general, order};
pub use convert::{ItemType, SequenceType};
pub use number::{ArithmeticOperator, Number};
pub use sequence::{Item, SequenceBuilder, Value};
pub use text_node::TextNode;
pub use types::{Type, Version};
