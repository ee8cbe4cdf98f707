//! XInclude 1.0 with parts of 1.1, as a filter between the parser and its sink. `read` is the entry point, and
//! `tests.rs` shows how to use it. A section number, such as 4.2, refers to XInclude 1.0 unless another text is named.
//!
//! Each file uses only those below it:
//!
//! - `filter/`: the sink that replaces each `xi:include`. An included file gets a filter of its own, so the recursion
//!   of inclusions lies within this module.
//! - `destination.rs`, `cache.rs`, `chain.rs`: the state that an included file inherits.
//! - `snapshot/`, `selector.rs`: finding what a pointer selects, in a file held in memory or in a stream.
//! - `attributes.rs`, `pointer.rs`, `text.rs`, `fixup.rs`: the attributes of `xi:include`, XPointer, text inclusions,
//!   and `xml:base`.
//! - `error.rs`, `namespace.rs`: the kinds of error, and the XInclude namespaces.

mod attributes;
mod cache;
mod chain;
mod destination;
mod error;
mod filter;
mod fixup;
mod namespace;
mod pointer;
mod selector;
mod snapshot;
#[cfg(test)]
mod tests;
mod text;

pub use filter::read;
pub use fixup::BaseFixup;
pub use namespace::is_xinclude_namespace;
