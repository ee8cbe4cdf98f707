//! The data structures that the schema compiler and the validation engine share: interned names, sets of names,
//! and hash-consed patterns.

mod arena;
mod name_class;
mod names;
mod summary;

pub use arena::{Arena, LeafSet, Pattern, PatternId, SchemaNodeId};
pub use name_class::{NameClass, NameSet, Region};
pub use names::{NameId, NameKind, Names, NamespaceId};
pub use summary::Summary;
