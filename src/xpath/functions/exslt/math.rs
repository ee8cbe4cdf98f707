//! EXSLT's math module.

use std::f64::consts;
use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use crate::xpath::error::Result;
use crate::xpath::functions::function::{CallContext, Function, any_items, nodes};
use crate::xpath::functions::math::{binary, unary};
use crate::xpath::functions::nodes::nodes_in_document_order;
use crate::xpath::value::{Number, Value};

pub const NAMESPACE: &str = "http://exslt.org/math";

pub static FUNCTIONS: &[Function] = &[
    any_items("math:min", "atomic*", |call| Ok(extreme(call, f64::min).into())),
    any_items("math:max", "atomic*", |call| Ok(extreme(call, f64::max).into())),
    nodes("math:lowest", "node*", |call| extreme_nodes(call, f64::min)),
    nodes("math:highest", "node*", |call| extreme_nodes(call, f64::max)),
    any_items("math:abs", "double", |call| unary(call, f64::abs)),
    any_items("math:sqrt", "double", |call| unary(call, f64::sqrt)),
    any_items("math:power", "double double", |call| binary(call, f64::powf)),
    any_items("math:exp", "double", |call| unary(call, f64::exp)),
    any_items("math:log", "double", |call| unary(call, f64::ln)),
    any_items("math:sin", "double", |call| unary(call, f64::sin)),
    any_items("math:cos", "double", |call| unary(call, f64::cos)),
    any_items("math:tan", "double", |call| unary(call, f64::tan)),
    any_items("math:asin", "double", |call| unary(call, f64::asin)),
    any_items("math:acos", "double", |call| unary(call, f64::acos)),
    any_items("math:atan", "double", |call| unary(call, f64::atan)),
    any_items("math:atan2", "double double", |call| binary(call, f64::atan2)),
    any_items("math:constant", "string double", |call| Ok(constant(call).into())),
    // The numbers are the same in each run, so that a report can be repeated.
    any_items("math:random", "", |call| {
        let bits = FixedState::default().hash_one(call.runtime.budget.steps());
        Ok(((bits >> 11) as f64 / (1_u64 << 53) as f64).into())
    }),
];

/// The least or greatest number in the first argument. NaN if there is none, or if any value is not a number.
fn extreme(call: &CallContext<'_, '_>, choose: fn(f64, f64) -> f64) -> f64 {
    let numbers = call.atomic_values(0).map(|value| value.to_f64(call.runtime.version));
    numbers.reduce(|a, b| if a.is_nan() || b.is_nan() { f64::NAN } else { choose(a, b) }).unwrap_or(f64::NAN)
}

/// The nodes whose value is the least or greatest number.
fn extreme_nodes<'a>(call: &mut CallContext<'_, 'a>, choose: fn(f64, f64) -> f64) -> Result<Value<'a>> {
    let nodes = nodes_in_document_order(call, 0);
    call.runtime.budget.charge_text(nodes.iter().map(|node| node.string_value().len()).sum())?;
    let wanted = extreme(call, choose);
    Ok(nodes.into_iter().filter(|node| Number::parse_xpath_1(node.string_value()) == wanted).collect())
}

/// Implements `math:constant`. The precision is a number of characters, which includes the decimal point.
fn constant(call: &CallContext<'_, '_>) -> f64 {
    let value = match &*call.string(0) {
        "PI" => consts::PI,
        "E" => consts::E,
        // EXSLT has the first spelling.
        "SQRRT2" | "SQRT2" => consts::SQRT_2,
        "SQRT1_2" => consts::FRAC_1_SQRT_2,
        "LN2" => consts::LN_2,
        "LN10" => consts::LN_10,
        "LOG2E" => consts::LOG2_E,
        _ => return f64::NAN,
    };
    let mut digits = value.to_string();
    digits.truncate(call.double(1).unwrap_or(0.0) as usize);
    digits.parse().unwrap_or(f64::NAN)
}
