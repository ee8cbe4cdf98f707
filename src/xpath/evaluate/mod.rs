//! Evaluates the expressions of a program on a document.
//!
//! `evaluator` defines the `Evaluator` and its entry points. `expressions` dispatches on the kind of expression, to
//! the methods in `paths`, `operators`, `construct`, `hoisted`, `joins`, `keys`, `function_items` and `dynamic_calls`.
//! `patterns` matches XSLT patterns.
//! `xslt` dispatches on XSLT's other instructions, to `sort_keys`, `grouping`, `substrings` and `templates`.
//!
//! `caches`, `focus`, `index`, `key_value` and `siblings` are data structures, and do not depend on the evaluator.

mod caches;
mod computed_names;
mod construct;
mod dynamic_calls;
mod evaluator;
mod expressions;
mod focus;
mod function_items;
mod grouping;
mod hoisted;
mod index;
mod joins;
mod key_value;
mod keys;
mod operators;
mod paths;
mod patterns;
mod siblings;
mod sort_keys;
mod substrings;
mod templates;
mod xslt;

pub use evaluator::Evaluator;
