//! Comparisons, arithmetic, ranges, casts and the operators on sets of nodes.

use std::cmp::Ordering;
use std::rc::Rc;

use super::evaluator::{Evaluator, Focus};
use crate::xpath::error::{Result, type_error};
use crate::xpath::program::{Cast, ExprId, SetOperator};
use crate::xpath::tree::Node;
use crate::xpath::value::{
    AtomicValue, Comparison, Item, ItemType, Number, Operator, SequenceType, Type, Value, Version, arithmetic, cast,
    compare, compare_general, resolve_qname,
};

impl<'a> Evaluator<'a> {
    /// 3.5.2
    pub(super) fn general_comparison(&mut self, a: &Value<'a>, comparison: Comparison, b: &Value<'a>) -> Result<bool> {
        let is_boolean = |value: &Value<'a>| matches!(**value, [Item::Atom(AtomicValue::Boolean(_))]);
        // In XPath 1.0, `<` takes a boolean for a number unless the other side is nodes.
        let is_about_truth = matches!(comparison, Comparison::Equal | Comparison::NotEqual)
            || [a, b].iter().any(|side| !matches!(***side, [Item::Atom(_)]));
        if self.program.version == Version::One && (is_boolean(a) || is_boolean(b)) && is_about_truth {
            return Ok(comparison.holds(Some(a.truth()?.cmp(&b.truth()?))));
        }
        self.any_pair(a, comparison, b.iter())
    }

    pub(super) fn any_pair<'i>(
        &mut self,
        a: &[Item<'a>],
        comparison: Comparison,
        b: impl Iterator<Item = &'i Item<'a>>,
    ) -> Result<bool>
    where
        'a: 'i,
    {
        for right in b.map(Item::atomize).take_while(|_| !a.is_empty()) {
            for left in a.iter().map(Item::atomize) {
                self.charge_pair(&left, &right)?;
                if compare_general(&left, comparison, &right, self.program.version)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    #[inline]
    fn charge_pair(&mut self, a: &AtomicValue<'a>, b: &AtomicValue<'a>) -> Result<()> {
        let bytes = match (a, b) {
            (AtomicValue::Text(a, _), AtomicValue::Text(b, _)) => a.len().min(b.len()) / 8,
            _ => a.weight() + b.weight(),
        };
        self.runtime.budget.charge_text(16 + bytes)
    }

    pub(super) fn value_comparison(
        &mut self,
        a: ExprId,
        comparison: Comparison,
        b: ExprId,
        focus: Focus<'_, 'a>,
    ) -> Result<Option<bool>> {
        let (a, b) = (self.value(a, focus)?.optional_atom()?, self.value(b, focus)?.optional_atom()?);
        a.zip(b).map(|(a, b)| self.charge_pair(&a, &b).and_then(|()| compare(&a, comparison, &b))).transpose()
    }

    pub(super) fn document_order(&mut self, a: ExprId, b: ExprId, focus: Focus<'_, 'a>) -> Result<Option<Ordering>> {
        let mut node = |id| match &*self.value(id, focus)? {
            [] => Ok(None),
            [only] => only.expect_node().map(Some),
            items => type_error(format!("one node is needed, not a sequence of {} items", items.len())),
        };
        Ok(node(a)?.zip(node(b)?).map(|(a, b)| a.cmp(&b)))
    }

    pub(super) fn range(&mut self, first: ExprId, last: ExprId, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let mut bound = |id| -> Result<Option<Number>> {
            let integer = SequenceType::new(ItemType::Atomic(Type::Integer), "?");
            let value =
                integer.convert(self.value(id, focus)?, self.program.version, || "each end of a range".to_owned())?;
            Ok(value.optional_atom()?.and_then(|atom| atom.number().cloned()))
        };
        let Some((first, last)) = bound(first)?.zip(bound(last)?) else { return Ok(Value::Empty) };
        let length = (last.apply(Operator::Subtract, &first)?.to_f64() + 1.0) as usize;
        self.runtime.budget.check_sequence(length)?;
        self.runtime.budget.charge(length.saturating_mul(1 + first.digits().unwrap_or(0) as usize))?;
        (0..length as i64).map(|offset| first.apply(Operator::Add, &Number::Integer(offset))).collect()
    }

    /// 3.4
    fn arithmetic_operand(&mut self, id: ExprId, focus: Focus<'_, 'a>) -> Result<Option<AtomicValue<'a>>> {
        let value = self.value(id, focus)?;
        let atom = match self.program.version {
            Version::One => match value.first().map(Item::atomize) {
                other @ Some(AtomicValue::Duration(..) | AtomicValue::Moment(..)) => other,
                first => Some(Number::Double(first.map_or(f64::NAN, |atom| atom.to_f64(Version::One))).into()),
            },
            Version::Two => value.optional_atom()?,
        };
        match atom {
            Some(untyped @ AtomicValue::Text(_, Type::Untyped)) => cast(&untyped, Type::Double).map(Some),
            Some(AtomicValue::Number(ref number, _)) if let Some(digits) = number.digits() => {
                self.runtime.budget.charge_digits(digits).map(|()| atom)
            }
            other => Ok(other),
        }
    }

    pub(super) fn arithmetic(
        &mut self,
        a: ExprId,
        operator: Operator,
        b: ExprId,
        focus: Focus<'_, 'a>,
    ) -> Result<Option<AtomicValue<'a>>> {
        let (a, b) = (self.arithmetic_operand(a, focus)?, self.arithmetic_operand(b, focus)?);
        let Some((a, b)) = a.zip(b) else { return Ok(None) };
        let result = arithmetic(&a, operator, &b)?;
        self.runtime.budget.charge_text(result.weight()).map(|()| Some(result))
    }

    pub(super) fn unary(&mut self, operand: ExprId, is_negative: bool, focus: Focus<'_, 'a>) -> Result<Option<Number>> {
        match self.arithmetic_operand(operand, focus)? {
            None => Ok(None),
            Some(AtomicValue::Number(number, _)) => Ok(Some(if is_negative { number.negated() } else { number })),
            Some(other) => type_error(format!("{} cannot take a sign", other.describe())),
        }
    }

    pub(super) fn cast(&mut self, value: &Value<'a>, to: &Cast) -> Result<Option<AtomicValue<'a>>> {
        let atom = match value.optional_atom()? {
            None if to.may_be_empty => return Ok(None),
            None => return type_error(format!("an empty sequence cannot be cast to {}", to.target.name())),
            Some(atom) => atom,
        };
        match &atom {
            AtomicValue::Text(text, _) if to.target.is(Type::Decimal) => {
                let digits = text.trim_ascii().bytes().take_while(|byte| b"+-.0123456789".contains(byte)).count();
                self.runtime.budget.charge_digits(digits as u64)?;
            }
            _ => self.runtime.budget.charge_text(64 + 4 * atom.weight())?,
        }
        match &atom {
            AtomicValue::Text(text, kind) if to.target == Type::QName && *kind != Type::AnyUri => {
                let name = resolve_qname(text, |prefix| to.static_context.namespaces.get(prefix).cloned())?;
                Ok(Some(AtomicValue::QName(Rc::new(name))))
            }
            _ => cast(&atom, to.target).map(Some),
        }
    }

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
            self.runtime.budget.charge(nodes.len()).map(|()| nodes)
        };
        let (mut a, b) = (nodes(a)?, nodes(b)?);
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
