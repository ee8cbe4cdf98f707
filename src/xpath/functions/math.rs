//! XPath's trigonometric and exponential functions, in the `math` namespace. `mod.rs` explains the table.

use super::function::{CallContext, Function, any_items};
use crate::xpath::error::Result;
use crate::xpath::value::Value;

pub const MATH_NAMESPACE: &str = "http://www.w3.org/2005/xpath-functions/math";

pub static FUNCTIONS: &[Function] = &[
    any_items("math:pi", "", |_| Ok(std::f64::consts::PI.into())),
    any_items("math:exp", "double?", |call| unary(call, f64::exp)),
    any_items("math:exp10", "double?", |call| unary(call, |exponent| 10_f64.powf(exponent))),
    any_items("math:log", "double?", |call| unary(call, f64::ln)),
    any_items("math:log10", "double?", |call| unary(call, f64::log10)),
    any_items("math:pow", "double? numeric", |call| binary(call, f64::powf)),
    any_items("math:sqrt", "double?", |call| unary(call, f64::sqrt)),
    any_items("math:sin", "double?", |call| unary(call, f64::sin)),
    any_items("math:cos", "double?", |call| unary(call, f64::cos)),
    any_items("math:tan", "double?", |call| unary(call, f64::tan)),
    any_items("math:asin", "double?", |call| unary(call, f64::asin)),
    any_items("math:acos", "double?", |call| unary(call, f64::acos)),
    any_items("math:atan", "double?", |call| unary(call, f64::atan)),
    any_items("math:atan2", "double double", |call| binary(call, f64::atan2)),
];

/// Applies `operation` to the only argument. The result is empty if the argument is.
pub fn unary<'a>(call: &CallContext<'_, 'a>, operation: fn(f64) -> f64) -> Result<Value<'a>> {
    Ok(call.double(0).map(operation).into())
}

/// Applies `operation` to the two arguments. The result is empty if either is.
pub fn binary<'a>(call: &CallContext<'_, 'a>, operation: fn(f64, f64) -> f64) -> Result<Value<'a>> {
    Ok(call.double(0).zip(call.double(1)).map(|(a, b)| operation(a, b)).into())
}
