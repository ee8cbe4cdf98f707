//! The operators, from the loosest to the tightest.

use std::cmp::Ordering;

use super::parser::{ParseResult, Parser};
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
const NODE_COMPARISONS: [(&str, Ordering); 3] =
    [("is", Ordering::Equal), ("<<", Ordering::Less), (">>", Ordering::Greater)];
const ADDITIVE: [(&str, Operator); 2] = [("+", Operator::Add), ("-", Operator::Subtract)];
const MULTIPLICATIVE: [(&str, Operator); 4] = [
    ("*", Operator::Multiply),
    ("div", Operator::Divide),
    ("idiv", Operator::IntegerDivide),
    ("mod", Operator::Modulo),
];
const UNIONS: [(&str, SetOperator); 2] = [("|", SetOperator::Union), ("union", SetOperator::Union)];
const INTERSECTIONS: [(&str, SetOperator); 2] =
    [("intersect", SetOperator::Intersect), ("except", SetOperator::Except)];

type ParseOperand<'p> = fn(&mut Parser<'p>) -> ParseResult<ExprId>;

impl<'p> Parser<'p> {
    fn eat_operator<T: Copy>(&mut self, table: impl IntoIterator<Item = (&'static str, T)>) -> Option<T> {
        let word = self.word(0);
        table
            .into_iter()
            .find(|&(written, _)| written == word)
            .map(|(_, operator)| operator)
            .inspect(|_| self.advance())
    }

    fn left_associative<T: Copy>(
        &mut self,
        table: &[(&'static str, T)],
        operand: ParseOperand<'p>,
        join: fn(ExprId, T, ExprId) -> Expr,
    ) -> ParseResult<ExprId> {
        let mut left = operand(self)?;
        while let Some(operator) = self.eat_operator(table.iter().copied()) {
            let right = operand(self)?;
            left = self.add(join(left, operator, right));
        }
        Ok(left)
    }

    fn variadic(
        &mut self,
        word: &str,
        operand: ParseOperand<'p>,
        join: fn(Vec<ExprId>) -> Expr,
    ) -> ParseResult<ExprId> {
        let operands = self.separated(word, operand)?;
        Ok(if let [only] = *operands { only } else { self.add(join(operands)) })
    }

    pub fn disjunction(&mut self) -> ParseResult<ExprId> {
        self.variadic("or", |parser| parser.variadic("and", Self::comparison, Expr::And), Expr::Or)
    }

    fn comparison(&mut self) -> ParseResult<ExprId> {
        let mut left = self.concatenation()?;
        loop {
            let expr =
                if let Some(comparison) = self.eat_operator(COMPARISONS.map(|(general, _, kind)| (general, kind))) {
                    Expr::GeneralComparison(left, comparison, self.concatenation()?)
                } else if let Some(comparison) = self.eat_operator(COMPARISONS.map(|(_, value, kind)| (value, kind))) {
                    Expr::ValueComparison(left, comparison, self.concatenation()?)
                } else if let Some(order) = self.eat_operator(NODE_COMPARISONS) {
                    Expr::NodeComparison(left, order, self.concatenation()?)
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

    fn concatenation(&mut self) -> ParseResult<ExprId> {
        let (range, operands) = (self.range(), self.separated("||", Self::range_expr)?);
        if let [only] = *operands { Ok(only) } else { self.built_in("concat", operands, range) }
    }

    /// [20] RangeExpr
    fn range_expr(&mut self) -> ParseResult<ExprId> {
        let first = self.additive()?;
        if self.eat("to") { self.additive().map(|last| self.add(Expr::Range(first, last))) } else { Ok(first) }
    }

    fn additive(&mut self) -> ParseResult<ExprId> {
        self.left_associative(
            &ADDITIVE,
            |parser| parser.left_associative(&MULTIPLICATIVE, Self::union, Expr::Arithmetic),
            Expr::Arithmetic,
        )
    }

    fn union(&mut self) -> ParseResult<ExprId> {
        self.left_associative(
            &UNIONS,
            |parser| parser.left_associative(&INTERSECTIONS, Self::type_operators, Expr::Set),
            Expr::Set,
        )
    }

    /// [25] InstanceofExpr to [29] ArrowExpr
    fn type_operators(&mut self) -> ParseResult<ExprId> {
        let mut operand = self.unary()?;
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

    fn unary(&mut self) -> ParseResult<ExprId> {
        let mut is_negative = None;
        while let Some(sign) = self.eat_operator(ADDITIVE) {
            is_negative = Some(is_negative.unwrap_or(false) != (sign == Operator::Subtract));
        }
        let operand =
            self.left_associative(&[("!", ())], Self::path, |left, (), right| Expr::SimpleMap(left, right))?;
        Ok(is_negative.map_or(operand, |is_negative| self.add(Expr::Unary { operand, is_negative })))
    }
}
