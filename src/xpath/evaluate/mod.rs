//! Evaluates the expressions of a program on a document.
//!
//! `evaluator` defines the `Evaluator` and its entry points. `expressions` dispatches on the kind of expression, to
//! the methods in `paths`, `operators`, `construct`, `hoisted`, `joins` and `keys`. `patterns` matches XSLT patterns.
//!
//! `caches`, `focus`, `index`, `key_value` and `siblings` are data structures, and do not depend on the evaluator.

mod caches;
mod construct;
mod evaluator;
mod expressions;
mod focus;
mod hoisted;
mod index;
mod joins;
mod key_value;
mod keys;
mod operators;
mod paths;
mod patterns;
mod siblings;

pub use evaluator::Evaluator;
