//! XInclude 1.0 with parts of 1.1, as a filter between the parser and its sink.

mod attributes;
mod cache;
mod filter;
mod fixup;
mod pointer;
mod selector;
mod snapshot;
mod text;

pub use filter::{Fixup, is_xinclude_namespace, read};
