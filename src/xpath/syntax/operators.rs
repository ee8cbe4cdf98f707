//! Parses the operators, from the lowest precedence to the highest.
//!
//! A number in brackets is a production of XPath 3.1.

use std::cmp::Ordering;

use super::parser::{ParseResult, Parser};
use crate::xpath::program::{Expr, ExprId, SetOperator};
use crate::xpath::value::{ArithmeticOperator, Comparison, Version};

/// The symbol of each general comparison, the keyword of the matching value comparison, and their meaning.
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
const ADDITIVE: [(&str, ArithmeticOperator); 2] = [("+", ArithmeticOperator::Add), ("-", ArithmeticOperator::Subtract)];
const MULTIPLICATIVE: [(&str, ArithmeticOperator); 4] = [
    ("*", ArithmeticOperator::Multiply),
    ("div", ArithmeticOperator::Divide),
    ("idiv", ArithmeticOperator::IntegerDivide),
    ("mod", ArithmeticOperator::Modulo),
];
const UNIONS: [(&str, SetOperator); 2] = [("|", SetOperator::Union), ("union", SetOperator::Union)];
const INTERSECTIONS: [(&str, SetOperator); 2] =
    [("intersect", SetOperator::Intersect), ("except", SetOperator::Except)];

/// A function that parses an operand, which is an expression of the next higher precedence.
type ParseOperand<'p> = fn(&mut Parser<'p>) -> ParseResult<ExprId>;

impl<'p> Parser<'p> {
    /// Consumes the current token if it is in `table`, and returns its operator.
    fn eat_operator<T: Copy>(&mut self, table: impl IntoIterator<Item = (&'static str, T)>) -> Option<T> {
        let word = self.word(0);
        let (_, operator) = table.into_iter().find(|&(written, _)| written == word)?;
        self.advance();
        Some(operator)
    }

    /// Parses operands with the operators of `table` between them, and groups them from the left.
    fn left_associative<T: Copy>(
        &mut self,
        table: &[(&'static str, T)],
        operand: ParseOperand<'p>,
        combine: fn(ExprId, T, ExprId) -> Expr,
    ) -> ParseResult<ExprId> {
        let mut left = operand(self)?;
        while let Some(operator) = self.eat_operator(table.iter().copied()) {
            let right = operand(self)?;
            left = self.add(combine(left, operator, right));
        }
        Ok(left)
    }

    /// Parses operands with `word` between them, and combines two or more into a single expression.
    fn variadic(
        &mut self,
        word: &str,
        operand: ParseOperand<'p>,
        combine: fn(Vec<ExprId>) -> Expr,
    ) -> ParseResult<ExprId> {
        let operands = self.separated(word, operand)?;
        Ok(if let [only] = *operands { only } else { self.add(combine(operands)) })
    }

    /// [16] OrExpr and [17] AndExpr
    pub fn disjunction(&mut self) -> ParseResult<ExprId> {
        self.variadic("or", |parser| parser.variadic("and", Self::comparison, Expr::And), Expr::Or)
    }

    /// [18] ComparisonExpr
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
            // Only XPath 1.0 allows a chain of comparisons.
            if self.program.version == Version::XPath2 {
                return Ok(left);
            }
        }
    }

    /// [19] StringConcatExpr
    fn concatenation(&mut self) -> ParseResult<ExprId> {
        let range = self.range();
        let operands = self.separated("||", Self::range_expr)?;
        if let [only] = *operands { Ok(only) } else { self.built_in("concat", operands, range) }
    }

    /// [20] RangeExpr
    fn range_expr(&mut self) -> ParseResult<ExprId> {
        let first = self.additive()?;
        if !self.eat("to") {
            return Ok(first);
        }
        let last = self.additive()?;
        Ok(self.add(Expr::Range(first, last)))
    }

    /// [21] AdditiveExpr and [22] MultiplicativeExpr
    fn additive(&mut self) -> ParseResult<ExprId> {
        self.left_associative(
            &ADDITIVE,
            |parser| parser.left_associative(&MULTIPLICATIVE, Self::union, Expr::Arithmetic),
            Expr::Arithmetic,
        )
    }

    /// [23] UnionExpr and [24] IntersectExceptExpr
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
            operand = if matches!(self.word(0), "$" | "(") {
                let function = self.primary()?;
                self.dynamic_call(function, Some(operand))?
            } else {
                self.call(Some(operand))?
            };
        }
        if self.eat_all(&["cast", "as"]) {
            let cast = self.single_type(operand)?;
            operand = self.add(Expr::Cast(cast));
        }
        if self.eat_all(&["castable", "as"]) {
            let cast = self.single_type(operand)?;
            operand = self.add(Expr::Castable(cast));
        }
        if self.eat_all(&["treat", "as"]) {
            let target = self.sequence_type()?;
            operand = self.add(Expr::Treat(operand, Box::new(target)));
        }
        if self.eat_all(&["instance", "of"]) {
            let target = self.sequence_type()?;
            operand = self.add(Expr::InstanceOf(operand, Box::new(target)));
        }
        Ok(operand)
    }

    /// [30] UnaryExpr and [35] SimpleMapExpr
    fn unary(&mut self) -> ParseResult<ExprId> {
        let mut has_sign = false;
        let mut is_negative = false;
        while let Some(sign) = self.eat_operator(ADDITIVE) {
            has_sign = true;
            if sign == ArithmeticOperator::Subtract {
                is_negative = !is_negative;
            }
        }
        let operand =
            self.left_associative(&[("!", ())], Self::path, |left, (), right| Expr::SimpleMap(left, right))?;
        Ok(if has_sign { self.add(Expr::Unary { operand, is_negative }) } else { operand })
    }
}
