//! The nodes of the XPath data model (XDM): how trees are stored, built and traversed.

mod arena;
mod axis;
mod builder;
mod constructor;
mod name;
mod namespaces;
mod node;
mod value_index;

pub use arena::{NodeId, NodeKind, Tree};
pub use axis::{Axis, NameTest, NodeTest};
pub use builder::{AttributeSpan, TreeBuilder};
pub use constructor::{Constructor, CopiedNamespaces};
pub use name::{ExpandedName, QName};
pub use node::Node;
