//! Runs a program on a document. `forms` has one arm for each form of expression.

mod construct;
mod evaluator;
mod expressions;
mod hoisted;
mod index;
mod keys;
mod operators;
mod paths;
mod patterns;
mod siblings;

pub use evaluator::Evaluator;
