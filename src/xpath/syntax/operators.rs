//! The operators, from the loosest to the tightest.

use std::cmp::Ordering;

use super::parser::{Parsed, Parser};
use crate::xpath::program::{Expr, ExprId, SetOperator};
use crate::xpath::value::{Comparison, Operator, Version};

/// Each general comparison, and its value comparison.
const COMPARISONS: [(&str, &str, Comparison); 6] = [
    ("=", "eq", Comparison::Equal),
    ("!=", "ne", Comparison::NotEqual),
    ("<", "lt", Comparison::Less),
    ("<=", "le", Comparison::LessOrEqual),
    (">", "gt", Comparison::Greater),
    (">=", "ge", Comparison::GreaterOrEqual),
];
const ORDERS: [(&str, Ordering); 3] = [("is", Ordering::Equal), ("<<", Ordering::Less), (">>", Ordering::Greater)];
const SUMS: [(&str, Operator); 2] = [("+", Operator::Add), ("-", Operator::Subtract)];
const PRODUCTS: [(&str, Operator); 4] = [
    ("*", Operator::Multiply),
    ("div", Operator::Divide),
    ("idiv", Operator::IntegerDivide),
    ("mod", Operator::Modulo),
];
const UNIONS: [(&str, SetOperator); 2] = [("|", SetOperator::Union), ("union", SetOperator::Union)];
const INTERSECTIONS: [(&str, SetOperator); 2] =
    [("intersect", SetOperator::Intersect), ("except", SetOperator::Except)];

type Level<'p> = fn(&mut Parser<'p>) -> Parsed<ExprId>;

impl<'p> Parser<'p> {
    fn operator<T: Copy>(&mut self, table: impl IntoIterator<Item = (&'static str, T)>) -> Option<T> {
        let word = self.word(0);
        table
            .into_iter()
            .find(|&(written, _)| written == word)
            .map(|(_, operator)| operator)
            .inspect(|_| self.advance())
    }

    fn left_to_right<T: Copy>(
        &mut self,
        table: &[(&'static str, T)],
        operand: Level<'p>,
        join: fn(ExprId, T, ExprId) -> Expr,
    ) -> Parsed<ExprId> {
        let mut left = operand(self)?;
        while let Some(operator) = self.operator(table.iter().copied()) {
            let right = operand(self)?;
            left = self.add(join(left, operator, right));
        }
        Ok(left)
    }

    fn flat(&mut self, word: &str, operand: Level<'p>, join: fn(Vec<ExprId>) -> Expr) -> Parsed<ExprId> {
        let operands = self.separated(word, operand)?;
        Ok(if let [only] = *operands { only } else { self.add(join(operands)) })
    }

    pub fn disjunction(&mut self) -> Parsed<ExprId> {
        self.flat("or", |parser| parser.flat("and", Self::comparison, Expr::And), Expr::Or)
    }

    fn comparison(&mut self) -> Parsed<ExprId> {
        let mut left = self.concatenation()?;
        loop {
            let expr = if let Some(comparison) = self.operator(COMPARISONS.map(|(general, _, kind)| (general, kind))) {
                Expr::General(left, comparison, self.concatenation()?)
            } else if let Some(comparison) = self.operator(COMPARISONS.map(|(_, value, kind)| (value, kind))) {
                Expr::Compare(left, comparison, self.concatenation()?)
            } else if let Some(order) = self.operator(ORDERS) {
                Expr::Order(left, order, self.concatenation()?)
            } else {
                return Ok(left);
            };
            left = self.add(expr);
            // Only XPath 1.0 lets comparisons follow one another.
            if self.program.version == Version::Two {
                return Ok(left);
            }
        }
    }

    fn concatenation(&mut self) -> Parsed<ExprId> {
        let (range, operands) = (self.range(), self.separated("||", Self::span)?);
        if let [only] = *operands { Ok(only) } else { self.built_in("concat", operands, range) }
    }

    /// [20] RangeExpr
    fn span(&mut self) -> Parsed<ExprId> {
        let first = self.sum()?;
        if self.eat("to") { self.sum().map(|last| self.add(Expr::Range(first, last))) } else { Ok(first) }
    }

    fn sum(&mut self) -> Parsed<ExprId> {
        self.left_to_right(
            &SUMS,
            |parser| parser.left_to_right(&PRODUCTS, Self::union, Expr::Arithmetic),
            Expr::Arithmetic,
        )
    }

    fn union(&mut self) -> Parsed<ExprId> {
        self.left_to_right(&UNIONS, |parser| parser.left_to_right(&INTERSECTIONS, Self::typed, Expr::Set), Expr::Set)
    }

    /// [25] InstanceofExpr to [29] ArrowExpr
    fn typed(&mut self) -> Parsed<ExprId> {
        let mut operand = self.signed()?;
        while self.eat("=>") {
            operand = self.call(vec![operand])?;
        }
        if self.eat_all(&["cast", "as"]) {
            operand = self.single_type(operand).map(|cast| self.add(Expr::Cast(cast)))?;
        }
        if self.eat_all(&["castable", "as"]) {
            operand = self.single_type(operand).map(|cast| self.add(Expr::Castable(cast)))?;
        }
        if self.eat_all(&["treat", "as"]) {
            operand = self.sequence_type().map(|kind| self.add(Expr::Treat(operand, Box::new(kind))))?;
        }
        if self.eat_all(&["instance", "of"]) {
            operand = self.sequence_type().map(|kind| self.add(Expr::InstanceOf(operand, Box::new(kind))))?;
        }
        Ok(operand)
    }

    fn signed(&mut self) -> Parsed<ExprId> {
        let mut is_negative = None;
        while let Some(sign) = self.operator(SUMS) {
            is_negative = Some(is_negative.unwrap_or(false) != (sign == Operator::Subtract));
        }
        let operand = self.left_to_right(&[("!", ())], Self::path, |left, (), right| Expr::Map(left, right))?;
        Ok(is_negative.map_or(operand, |is_negative| self.add(Expr::Signed { operand, is_negative })))
    }
}
