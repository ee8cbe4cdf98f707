//! Parses function calls, and binds each to a built-in function, a constructor function or a user-defined function.
//!
//! A number in brackets is a production of XPath 3.1.

use std::ops::{Range, RangeInclusive};

use super::parser::{FN_NAMESPACE, ParseResult, Parser, XS_NAMESPACE};
use super::types::castable_type;
use crate::datatype::{RegexErrorKind, RegexSyntax};
use crate::diagnostic::wording::{count, quote};
use crate::xpath::error::{SyntaxError, SyntaxErrorKind};
use crate::xpath::functions::{self, DefaultArgument, EXSLT_NAMESPACE_PREFIX, Function};
use crate::xpath::program::{Call, Cast, Construct, Expr, ExprId, FunctionItemExpr, Instruction};
use crate::xpath::tree::{CopiedNamespaces, ExpandedName};
use crate::xpath::value::{ItemType, SequenceType, Type, Version};

/// The functions that have no row in a table, because they need more than the values of their arguments. Each has
/// the numbers of arguments that it takes.
pub(super) const INTRINSIC: [(&str, RangeInclusive<usize>); 11] = [
    ("position", 0..=0),
    ("last", 0..=0),
    ("current", 0..=0),
    ("not", 1..=1),
    ("key", 2..=3),
    ("current-group", 0..=0),
    ("current-grouping-key", 0..=0),
    ("regex-group", 1..=1),
    ("copy-of", 0..=1),
    ("function-available", 1..=2),
    ("element-available", 1..=1),
];

impl Parser<'_> {
    /// [63] FunctionCall. `first` is the operand before `=>`, if any.
    pub fn call(&mut self, first: Option<ExprId>) -> ParseResult<ExprId> {
        let range = self.range();
        let name = self.function_name()?;
        let arguments = self.argument_list(first)?;
        if let Some(arguments) = arguments.iter().copied().collect() {
            return self.static_call(&name.expanded, arguments, range);
        }
        // An argument is a placeholder, so this is a partial application.
        let function = self.add_function_reference(name, arguments.len(), range)?;
        Ok(self.add_function_item(FunctionItemExpr::Call { function, arguments }))
    }

    /// Adds a call of the function `name`. `range` is where an error is reported.
    pub fn static_call(
        &mut self,
        name: &ExpandedName,
        arguments: Vec<ExprId>,
        range: Range<usize>,
    ) -> ParseResult<ExprId> {
        let expr = match (&*name.uri, &*arguments) {
            (FN_NAMESPACE, _) => return self.built_in(&name.local, arguments, range),
            (XS_NAMESPACE, &[operand]) if let Some(target) = castable_type(&name.local) => Expr::Cast(Box::new(Cast {
                operand,
                target,
                may_be_empty: true,
                static_context: self.names.static_context().clone(),
            })),
            _ if let Some(function) = self.names.function(name, arguments.len()) => Expr::UserCall(function, arguments),
            _ if let Some(function) = self.find_built_in(name) => self.table_call(function, arguments, range)?,
            (uri, _) if uri.starts_with(EXSLT_NAMESPACE_PREFIX) => {
                let help = "the binding exslt has EXSLT's common, math, regexp, sets and strings modules";
                return Err(self.unsupported_function(range).help(help));
            }
            (uri, _) if uri.starts_with(FN_NAMESPACE) => return Err(self.unknown_function(name, range)),
            _ => return Err(self.wrong_arity(arguments.len(), range)),
        };
        Ok(self.add(expr))
    }

    /// Finds a function in the tables. EXSLT's exist only in XPath 1.0, on whose conversions they rely.
    pub fn find_built_in(&self, name: &ExpandedName) -> Option<&'static Function> {
        if name.uri.starts_with(EXSLT_NAMESPACE_PREFIX) && self.program.version != Version::XPath1 {
            return None;
        }
        functions::find(&name.uri, &name.local)
    }

    fn wrong_arity(&self, given: usize, range: Range<usize>) -> SyntaxError {
        SyntaxError::new(
            format!("there is no function {} that takes {}", self.quote_range(&range), count(given, "argument")),
            range,
        )
    }

    /// The error for a name that is not among the standard functions of its namespace, such as `map:sise`.
    fn unknown_function(&self, name: &ExpandedName, range: Range<usize>) -> SyntaxError {
        let help = self.names.suggester().did_you_mean(&name.local, functions::names(&name.uri));
        SyntaxError { help, ..SyntaxError::new(format!("there is no function {}", self.quote_range(&range)), range) }
    }

    fn unsupported_function(&self, range: Range<usize>) -> SyntaxError {
        let message = format!("the function {} is not supported", self.quote_range(&range));
        SyntaxError { kind: SyntaxErrorKind::Unsupported, ..SyntaxError::new(message, range) }
    }

    /// Adds a call of a function in the `fn` namespace. `range` is where an error is reported.
    pub fn built_in(&mut self, name: &str, mut arguments: Vec<ExprId>, range: Range<usize>) -> ParseResult<ExprId> {
        let given = arguments.len();
        let expr = match (name, &*arguments) {
            ("position", []) => Expr::Position,
            ("last", []) => Expr::Last,
            ("current", []) => Expr::Current,
            ("not", &[operand]) => Expr::Not(operand),
            ("key", &[name, values]) => self.key(name, values, None),
            ("key", &[name, values, top]) => self.key(name, values, Some(top)),
            ("current-group", []) => Expr::Instruction(Box::new(Instruction::CurrentGroup)),
            ("current-grouping-key", []) => Expr::Instruction(Box::new(Instruction::CurrentGroupingKey)),
            ("regex-group", &[number]) => {
                let integer = SequenceType::new(ItemType::Atomic(Type::Integer), "");
                let number = self.add(Expr::Convert(number, Box::new(integer)));
                Expr::Instruction(Box::new(Instruction::RegexGroup(number)))
            }
            ("copy-of", [] | [_]) => {
                let source = arguments.pop().unwrap_or_else(|| self.add(Expr::ContextItem));
                let base = self.names.static_context().base.clone().into();
                Expr::Construct(Box::new(Construct::Copy { source, namespaces: CopiedNamespaces::InScope, base }))
            }
            ("function-available", &[name]) => return self.function_available(name, None, range),
            ("function-available", &[name, arity]) => return self.function_available(name, Some(arity), range),
            ("element-available", &[name]) => return self.element_available(name, range),
            _ if let Some(function) = functions::find(FN_NAMESPACE, name) => {
                self.table_call(function, arguments, range)?
            }
            _ if INTRINSIC.iter().any(|(intrinsic, _)| *intrinsic == name) => {
                return Err(self.wrong_arity(given, range));
            }
            _ if functions::is_unsupported(name) => return Err(self.unsupported_function(range)),
            _ => {
                let help = self
                    .names
                    .suggester()
                    .did_you_mean(name, functions::names(FN_NAMESPACE).chain(INTRINSIC.map(|(name, _)| name)));
                return Err(SyntaxError {
                    help,
                    ..SyntaxError::new(format!("there is no function {}", quote(name)), range)
                });
            }
        };
        Ok(self.add(expr))
    }

    /// Builds a call of a function that has a row in a function table.
    fn table_call(
        &mut self,
        function: &'static Function,
        mut arguments: Vec<ExprId>,
        range: Range<usize>,
    ) -> ParseResult<Expr> {
        let given = arguments.len();
        if let Some(implied) = function.default_argument(given) {
            let item = self.add(if implied == DefaultArgument::Root { Expr::Root } else { Expr::ContextItem });
            arguments.push(if implied == DefaultArgument::String {
                self.built_in("string", vec![item], range.clone())?
            } else {
                item
            });
        }
        let parameters = function.parameters(arguments.len()).ok_or_else(|| self.wrong_arity(given, range.clone()))?;
        self.check_regex(function.name, &arguments, range)?;
        Ok(Expr::Call(Box::new(Call {
            function,
            arguments,
            parameters,
            static_context: self.names.static_context().clone(),
        })))
    }

    fn string_literal(&self, id: ExprId) -> Option<&str> {
        if let Expr::String(text) = &self.program[id] { Some(text) } else { None }
    }

    /// Builds a call of `key()`. A name that no `xsl:key` declares is an error only if the call is evaluated.
    fn key(&mut self, name: ExprId, values: ExprId, top: Option<ExprId>) -> Expr {
        let static_context = self.names.static_context().clone();
        let top = match top {
            Some(top) => top,
            None => self.add(Expr::Root),
        };
        Expr::Key([name, values, top], static_context)
    }

    /// Compiles a call's regular expression if it and its flags are literals, so that an error in it is a static error.
    fn check_regex(&self, function: &str, arguments: &[ExprId], range: Range<usize>) -> ParseResult<()> {
        let (syntax, flags) = match function {
            "matches" | "tokenize" | "analyze-string" => (RegexSyntax::XPath, arguments.get(2)),
            "replace" => (RegexSyntax::XPath, arguments.get(3)),
            "regexp:test" | "regexp:match" | "regexp:replace" => (RegexSyntax::JavaScript, None),
            _ => return Ok(()),
        };
        let source = arguments.get(1).and_then(|&source| self.string_literal(source));
        let flags = flags.map_or(Some(""), |&flags| self.string_literal(flags));
        let (Some(source), Some(flags)) = (source, flags) else { return Ok(()) };
        let Err(error) = self.program.regexes.get_or_compile(syntax, source, flags, &self.program.limits) else {
            return Ok(());
        };
        let kind = match error.kind {
            RegexErrorKind::TooDeep(_) => SyntaxErrorKind::TooDeep,
            _ => SyntaxErrorKind::Invalid,
        };
        let message = format!("in the regular expression {}, {error}", quote(source));
        Err(SyntaxError { kind, ..SyntaxError::new(message, range) })
    }
}
