//! Evaluates XSLT's `function-available` and `element-available` while parsing, when all declarations are at hand.

use std::ops::Range;

use super::calls::INTRINSIC;
use super::parser::{FN_NAMESPACE, ParseResult, Parser, XS_NAMESPACE};
use super::types::castable_type;
use crate::diagnostic::wording::quote;
use crate::xpath::error::SyntaxError;
use crate::xpath::program::{Expr, ExprId};
use crate::xpath::tree::ExpandedName;
use crate::xpath::value::resolve_qname;

/// `function-available` without an arity looks for a function with at most this many parameters.
const MAX_ARITY: usize = 64;

impl Parser<'_> {
    /// Adds the result of `function-available(name, arity)`, as a call of `true()` or `false()`.
    pub(super) fn function_available(
        &mut self,
        name: ExprId,
        arity: Option<ExprId>,
        range: Range<usize>,
    ) -> ParseResult<ExprId> {
        let name = self.literal_name(name, FN_NAMESPACE, &range)?;
        let is_available = match arity.map(|arity| &self.program[arity]) {
            None => (0..=MAX_ARITY).any(|arity| self.has_function(&name, arity)),
            Some(&Expr::Integer(arity)) => self.has_function(&name, (arity as usize).min(MAX_ARITY)),
            Some(_) => return Err(self.computed_argument(range)),
        };
        self.built_in(&is_available.to_string(), Vec::new(), range)
    }

    /// Adds the result of `element-available(name)`, as a call of `true()` or `false()`.
    pub(super) fn element_available(&mut self, name: ExprId, range: Range<usize>) -> ParseResult<ExprId> {
        let name = self.literal_name(name, "", &range)?;
        let is_available = self.names.has_instruction(&name);
        self.built_in(&is_available.to_string(), Vec::new(), range)
    }

    fn has_function(&mut self, name: &ExpandedName, arity: usize) -> bool {
        if let Some(function) = self.find_built_in(name) {
            return function.default_argument(arity).is_some() || function.parameters(arity).is_some();
        }
        match &*name.uri {
            FN_NAMESPACE => INTRINSIC.iter().any(|(local, arities)| **local == *name.local && arities.contains(&arity)),
            XS_NAMESPACE => arity == 1 && castable_type(&name.local).is_some(),
            _ => self.names.function(name, arity).is_some(),
        }
    }

    /// Resolves an argument that must be a string literal with a QName. `default_uri` is for a name without a prefix.
    fn literal_name(&self, argument: ExprId, default_uri: &str, range: &Range<usize>) -> ParseResult<ExpandedName> {
        let Expr::String(written) = &self.program[argument] else { return Err(self.computed_argument(range.clone())) };
        if let Some((uri, local)) = written.strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
            return Ok(ExpandedName::new(uri, local));
        }
        let namespaces = &self.names.static_context().namespaces;
        match resolve_qname(written, |prefix| namespaces.get(prefix).cloned()) {
            Ok(name) if name.prefix().is_none() => Ok(ExpandedName::new(default_uri, &name.expanded.local)),
            Ok(name) => Ok(name.expanded),
            Err(_) => {
                let message = format!("{} is not a name, or its prefix is not declared", quote(written));
                Err(SyntaxError::new(message, range.clone()))
            }
        }
    }

    fn computed_argument(&self, range: Range<usize>) -> SyntaxError {
        SyntaxError::unsupported(&format!("computed arguments of {}", self.quote_range(&range)), range)
    }
}
