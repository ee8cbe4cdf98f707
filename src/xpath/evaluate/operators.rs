//! Evaluates comparisons, arithmetic, ranges, casts and the set operators on nodes.
//!
//! Section numbers refer to XPath 2.0.

use std::cmp::Ordering;
use std::rc::Rc;
use std::slice::from_ref;

use super::evaluator::Evaluator;
use super::focus::Focus;
use crate::xpath::error::{Result, type_error};
use crate::xpath::program::{Cast, ExprId, SetOperator};
use crate::xpath::tree::Node;
use crate::xpath::value::{
    ArithmeticOperator, AtomicValue, Comparison, Item, ItemType, Number, SequenceType, Type, Value, Version,
    arithmetic, atomize_all, cast, compare, compare_general, resolve_qname,
};

impl<'a> Evaluator<'a> {
    /// Applies `=`, `<` or another general comparison to two sequences (3.5.2).
    pub(super) fn general_comparison(&mut self, a: &Value<'a>, comparison: Comparison, b: &Value<'a>) -> Result<bool> {
        let is_boolean = |value: &Value<'a>| matches!(**value, [Item::Atomic(AtomicValue::Boolean(_))]);
        // In XPath 1.0, `<` converts a boolean to a number, unless the other operand is a node-set.
        let compares_booleans = matches!(comparison, Comparison::Equal | Comparison::NotEqual)
            || [a, b].iter().any(|side| !matches!(***side, [Item::Atomic(_)]));
        if self.program.version == Version::XPath1 && (is_boolean(a) || is_boolean(b)) && compares_booleans {
            return Ok(comparison.holds(Some(a.effective_boolean()?.cmp(&b.effective_boolean()?))));
        }
        self.any_pair(a, comparison, b.iter())
    }

    /// Whether the comparison is true for any item of `a` and any item of `b`, after atomization.
    pub(super) fn any_pair<'i>(
        &mut self,
        a: &[Item<'a>],
        comparison: Comparison,
        b: impl Iterator<Item = &'i Item<'a>>,
    ) -> Result<bool>
    where
        'a: 'i,
    {
        if a.is_empty() {
            return Ok(false);
        }
        for right_item in b {
            let Some(right) = right_item.typed_value() else {
                if self.any_pair_in_arrays(a, comparison, right_item)? {
                    return Ok(true);
                }
                continue;
            };
            for left_item in a {
                let holds = match left_item.typed_value() {
                    Some(left) => {
                        self.charge_pair(&left, &right)?;
                        compare_general(&left, comparison, &right, self.program.version)?
                    }
                    None => self.any_pair_in_arrays(from_ref(left_item), comparison, right_item)?,
                };
                if holds {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Like `any_pair`, for operands that contain function items. An array stands for its members.
    #[cold]
    fn any_pair_in_arrays(&mut self, a: &[Item<'a>], comparison: Comparison, b: &Item<'a>) -> Result<bool> {
        self.runtime.budget.charge(a.len())?;
        let a = atomize_all(a, &mut self.runtime.budget)?;
        let b = atomize_all(from_ref(b), &mut self.runtime.budget)?;
        self.any_pair(&a, comparison, b.iter())
    }

    /// Charges the steps for comparing two values.
    #[inline]
    fn charge_pair(&mut self, a: &AtomicValue<'a>, b: &AtomicValue<'a>) -> Result<()> {
        let bytes = match (a, b) {
            (AtomicValue::Text(a, _), AtomicValue::Text(b, _)) => a.len().min(b.len()) / 8,
            _ => a.cost_in_bytes() + b.cost_in_bytes(),
        };
        self.runtime.budget.charge_text(16 + bytes)
    }

    /// Evaluates `eq`, `lt` or another value comparison (3.5.1). Returns `None` if an operand is empty.
    pub(super) fn value_comparison(
        &mut self,
        a: ExprId,
        comparison: Comparison,
        b: ExprId,
        focus: Focus<'_, 'a>,
    ) -> Result<Option<bool>> {
        let a = self.value(a, focus)?.atomize_optional(&mut self.runtime.budget)?;
        let b = self.value(b, focus)?.atomize_optional(&mut self.runtime.budget)?;
        let (Some(a), Some(b)) = (a, b) else { return Ok(None) };
        self.charge_pair(&a, &b)?;
        compare(&a, comparison, &b).map(Some)
    }

    /// Compares two nodes in document order (3.5.3). Returns `None` if an operand is empty.
    pub(super) fn document_order(&mut self, a: ExprId, b: ExprId, focus: Focus<'_, 'a>) -> Result<Option<Ordering>> {
        let mut node = |id| match &*self.value(id, focus)? {
            [] => Ok(None),
            [only] => only.expect_node().map(Some),
            items => type_error(format!("one node is needed, not a sequence of {} items", items.len())),
        };
        let a = node(a)?;
        let b = node(b)?;
        Ok(a.zip(b).map(|(a, b)| a.cmp(&b)))
    }

    /// Evaluates `first to last` (3.3.1).
    pub(super) fn range(&mut self, first: ExprId, last: ExprId, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let mut bound = |id| -> Result<Option<Number>> {
            let integer = SequenceType::new(ItemType::Atomic(Type::Integer), "?");
            let value = self.value(id, focus)?;
            let describe = || "each end of a range".to_owned();
            let value = integer.convert(value, self.program.version, &mut self.runtime.budget, describe)?;
            Ok(value.atomize_optional(&mut self.runtime.budget)?.and_then(|atomic| atomic.number().cloned()))
        };
        let first = bound(first)?;
        let last = bound(last)?;
        let (Some(first), Some(last)) = (first, last) else { return Ok(Value::Empty) };
        let length = (last.apply(ArithmeticOperator::Subtract, &first)?.to_f64() + 1.0) as usize;
        self.runtime.budget.check_sequence(length)?;
        self.runtime.budget.charge(length.saturating_mul(1 + first.digits().unwrap_or(0) as usize))?;
        (0..length as i64).map(|offset| first.apply(ArithmeticOperator::Add, &Number::Integer(offset))).collect()
    }

    /// Evaluates and atomizes an operand of an arithmetic operator, and casts an untyped value to a double (3.4).
    fn arithmetic_operand(&mut self, id: ExprId, focus: Focus<'_, 'a>) -> Result<Option<AtomicValue<'a>>> {
        let value = self.value(id, focus)?;
        let atomic = match self.program.version {
            Version::XPath1 => match value.atomize_first(&mut self.runtime.budget)? {
                other @ Some(AtomicValue::Duration(..) | AtomicValue::Moment(..)) => other,
                first => Some(Number::Double(first.map_or(f64::NAN, |atomic| atomic.to_f64(Version::XPath1))).into()),
            },
            Version::XPath2 => value.atomize_optional(&mut self.runtime.budget)?,
        };
        match atomic {
            Some(untyped @ AtomicValue::Text(_, Type::Untyped)) => cast(&untyped, Type::Double).map(Some),
            Some(AtomicValue::Number(ref number, _)) if let Some(digits) = number.digits() => {
                self.runtime.budget.charge_digits(digits)?;
                Ok(atomic)
            }
            other => Ok(other),
        }
    }

    /// Evaluates `a operator b`. `None` is the empty sequence, which results if either operand is empty.
    pub(super) fn arithmetic(
        &mut self,
        a: ExprId,
        operator: ArithmeticOperator,
        b: ExprId,
        focus: Focus<'_, 'a>,
    ) -> Result<Option<AtomicValue<'a>>> {
        let a = self.arithmetic_operand(a, focus)?;
        let b = self.arithmetic_operand(b, focus)?;
        let (Some(a), Some(b)) = (a, b) else { return Ok(None) };
        let result = arithmetic(&a, operator, &b)?;
        self.runtime.budget.charge_text(result.cost_in_bytes())?;
        Ok(Some(result))
    }

    /// Evaluates `+operand` or `-operand`.
    pub(super) fn unary(&mut self, operand: ExprId, is_negative: bool, focus: Focus<'_, 'a>) -> Result<Option<Number>> {
        match self.arithmetic_operand(operand, focus)? {
            None => Ok(None),
            Some(AtomicValue::Number(number, _)) => Ok(Some(if is_negative { number.negated() } else { number })),
            Some(other) => type_error(format!("{} cannot take a sign", other.describe())),
        }
    }

    /// Atomizes `value` and casts it (3.10.2). Returns `None` for an empty sequence, if the cast allows that.
    pub(super) fn cast(&mut self, value: &Value<'a>, to: &Cast) -> Result<Option<AtomicValue<'a>>> {
        let atomic = match value.atomize_optional(&mut self.runtime.budget)? {
            None if to.may_be_empty => return Ok(None),
            None => return type_error(format!("an empty sequence cannot be cast to {}", to.target.name())),
            Some(atomic) => atomic,
        };
        match &atomic {
            AtomicValue::Text(text, _) if to.target.is(Type::Decimal) => {
                let digits = text.trim_ascii().bytes().take_while(|byte| b"+-.0123456789".contains(byte)).count();
                self.runtime.budget.charge_digits(digits as u64)?;
            }
            _ => self.runtime.budget.charge_text(64 + 4 * atomic.cost_in_bytes())?,
        }
        match &atomic {
            AtomicValue::Text(text, kind) if to.target == Type::QName && *kind != Type::AnyUri => {
                let name = resolve_qname(text, |prefix| to.static_context.namespaces.get(prefix).cloned())?;
                Ok(Some(AtomicValue::QName(Rc::new(name))))
            }
            _ => cast(&atomic, to.target).map(Some),
        }
    }

    /// Evaluates `union`, `intersect` or `except` (3.3.3).
    pub(super) fn set_operation(
        &mut self,
        a: ExprId,
        operator: SetOperator,
        b: ExprId,
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let mut nodes = |id| -> Result<Vec<Node<'a>>> {
            let mut nodes = self.value(id, focus)?.iter().map(Item::expect_node).collect::<Result<Vec<_>>>()?;
            nodes.sort();
            nodes.dedup();
            self.runtime.budget.charge(nodes.len())?;
            Ok(nodes)
        };
        let mut a = nodes(a)?;
        let b = nodes(b)?;
        match operator {
            SetOperator::Union => {
                a.extend(b);
                a.sort();
                a.dedup();
            }
            SetOperator::Intersect => a.retain(|node| b.binary_search(node).is_ok()),
            SetOperator::Except => a.retain(|node| b.binary_search(node).is_err()),
        }
        Ok(a.into_iter().collect())
    }
}
