//! Function calls, bound on loading.

use std::ops::Range;

use super::parser::{FN_NAMESPACE, ParseResult, Parser, XS_NAMESPACE};
use super::types::castable_type;
use crate::datatype::RegexProblem;
use crate::diagnostic::wording::{count, quote};
use crate::xpath::error::{SyntaxError, SyntaxErrorKind};
use crate::xpath::functions::{self, Implied};
use crate::xpath::program::{Call, Cast, Expr, ExprId};
use crate::xpath::value::resolve_qname;

/// Those that are forms of expression, since they need more than their arguments.
const INTRINSIC: [&str; 5] = ["position", "last", "current", "not", "key"];

impl Parser<'_> {
    /// [63] FunctionCall. `arguments` has any that an arrow supplies.
    pub fn call(&mut self, mut arguments: Vec<ExprId>) -> ParseResult<ExprId> {
        if matches!(self.word(0), "$" | "(") {
            return Err(SyntaxError::unsupported("functions as values", self.range()));
        }
        let (range, name) = (self.range(), self.name(FN_NAMESPACE)?);
        self.expect("(")?;
        if !self.eat(")") {
            arguments.extend(self.separated(",", Self::expr_single)?);
            self.expect(")")?;
        }
        let expr = match (&*name.uri, &*arguments) {
            (FN_NAMESPACE, _) => return self.built_in(&name.local, arguments, range),
            (XS_NAMESPACE, &[operand]) if let Some(target) = castable_type(&name.local) => Expr::Cast(Box::new(Cast {
                operand,
                target,
                may_be_empty: true,
                static_context: self.names.statics().clone(),
            })),
            _ if let Some(function) = self.names.function(&name, arguments.len()) => {
                Expr::UserCall(function, arguments)
            }
            (uri, _) if uri.starts_with(FN_NAMESPACE) => return Err(self.unsupported_function(range)),
            _ => return Err(self.wrong_arity(arguments.len(), range)),
        };
        Ok(self.add(expr))
    }

    fn wrong_arity(&self, given: usize, range: Range<usize>) -> SyntaxError {
        SyntaxError::new(
            format!("there is no function {} that takes {}", self.quote_range(&range), count(given, "argument")),
            range,
        )
    }

    fn unsupported_function(&self, range: Range<usize>) -> SyntaxError {
        let message = format!("the function {} is not supported", self.quote_range(&range));
        SyntaxError { kind: SyntaxErrorKind::Unsupported, ..SyntaxError::new(message, range) }
    }

    pub fn built_in(&mut self, name: &str, mut arguments: Vec<ExprId>, range: Range<usize>) -> ParseResult<ExprId> {
        let given = arguments.len();
        let expr = match (name, &*arguments) {
            ("position", []) => Expr::Position,
            ("last", []) => Expr::Last,
            ("current", []) => Expr::Current,
            ("not", &[operand]) => Expr::Not(operand),
            ("key", &[name, values]) => self.key(name, values, None, range)?,
            ("key", &[name, values, top]) => self.key(name, values, Some(top), range)?,
            _ if let Some(function) = functions::named(name) => {
                if let Some(implied) = function.implied(given) {
                    let item = self.add(if implied == Implied::Root { Expr::Root } else { Expr::ContextItem });
                    arguments.push(if implied == Implied::String {
                        self.built_in("string", vec![item], range.clone())?
                    } else {
                        item
                    });
                }
                let parameters =
                    function.parameters(arguments.len()).ok_or_else(|| self.wrong_arity(given, range.clone()))?;
                self.check_regex(name, &arguments, range)?;
                Expr::Call(Box::new(Call {
                    function,
                    arguments,
                    parameters,
                    static_context: self.names.statics().clone(),
                }))
            }
            _ if INTRINSIC.contains(&name) => return Err(self.wrong_arity(given, range)),
            _ if functions::is_left_out(name) => return Err(self.unsupported_function(range)),
            _ => {
                let help = self.names.speller().did_you_mean(name, functions::names().chain(INTRINSIC));
                return Err(SyntaxError {
                    help,
                    ..SyntaxError::new(format!("there is no function {}", quote(name)), range)
                });
            }
        };
        Ok(self.add(expr))
    }

    fn string_literal(&self, id: ExprId) -> Option<&str> {
        if let Expr::String(text) = &self.program[id] { Some(text) } else { None }
    }

    fn key(&mut self, name: ExprId, values: ExprId, top: Option<ExprId>, range: Range<usize>) -> ParseResult<Expr> {
        let statics = self.names.statics().clone();
        if let Some(written) = self.string_literal(name).map(str::to_owned) {
            let resolved = resolve_qname(&written, |prefix| statics.namespaces.get(prefix).cloned());
            if !resolved.is_ok_and(|resolved| self.names.has_key(&resolved.expanded)) {
                return Err(SyntaxError::new(format!("no xsl:key has the name {}", quote(&written)), range));
            }
        }
        Ok(Expr::Key([name, values, top.unwrap_or_else(|| self.add(Expr::Root))], statics))
    }

    /// A regular expression that is spelled out, with its flags, is checked now.
    fn check_regex(&self, function: &str, arguments: &[ExprId], range: Range<usize>) -> ParseResult<()> {
        let flags = match function {
            "matches" | "tokenize" => arguments.get(2),
            "replace" => arguments.get(3),
            _ => return Ok(()),
        };
        let source = arguments.get(1).and_then(|&source| self.string_literal(source));
        let Some((source, flags)) = source.zip(flags.map_or(Some(""), |&flags| self.string_literal(flags))) else {
            return Ok(());
        };
        self.program.regexes.get(source, flags, &self.program.limits).map(drop).map_err(|error| {
            let kind = if matches!(error.problem, RegexProblem::TooDeep(_)) {
                SyntaxErrorKind::TooDeep
            } else {
                SyntaxErrorKind::Invalid
            };
            SyntaxError {
                kind,
                ..SyntaxError::new(format!("in the regular expression {}, {error}", quote(source)), range)
            }
        })
    }
}
