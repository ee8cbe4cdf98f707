//! Evaluates the expressions of a program on a document.
//!
//! `evaluator` defines the `Evaluator` and its entry points. `expressions` dispatches on the kind of expression, to
//! the methods in `paths`, `operators`, `construct`, `hoisted`, `memoized`, `joins`, `searches`, `keys`,
//! `function_items` and `dynamic_calls`. `patterns` matches XSLT patterns, and `speculation` runs optional work.
//! `xslt` dispatches on XSLT's other instructions, to `sort_keys`, `grouping`, `substrings` and `templates`.
//!
//! `caches`, `focus`, `index`, `key_value`, `memo_table` and `siblings` are data structures, and do not depend on the
//! evaluator.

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
mod memo_table;
mod memoized;
mod operators;
mod paths;
mod patterns;
mod searches;
mod siblings;
mod sort_keys;
mod speculation;
mod substrings;
mod templates;
mod xslt;

pub use evaluator::Evaluator;
