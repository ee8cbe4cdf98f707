//! The names that an expression can see, as the XPath parser asks for them.

use std::sync::Arc;

use foldhash::HashMap;

use super::reader::Element;
use crate::diagnostic::Suggester;
use crate::xpath::{ExpandedName, Expr, FunctionId, LocalId, Names, StaticContext, VariableId};

/// Where a variable is declared whose context is the root.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// By its index in the outline.
    Pattern(usize),
    Phase,
    Schema,
}

#[derive(Clone, Copy)]
pub struct Global<'t> {
    pub id: VariableId,
    pub level: Level,
    pub element: Element<'t>,
    pub is_queued: bool,
}

/// A variable of a rule, or of an instruction.
#[derive(Clone, Copy)]
pub enum Inner {
    Rule(VariableId),
    Local(LocalId),
}

#[derive(Default)]
pub struct Scope<'t> {
    pub globals: HashMap<ExpandedName, Vec<Global<'t>>>,
    /// The globals that are in use and still to be compiled.
    pub queue: Vec<Global<'t>>,
    /// The innermost last.
    pub inner: Vec<(ExpandedName, Inner)>,
    pub functions: HashMap<(ExpandedName, usize), FunctionId>,
    pub keys: Vec<ExpandedName>,
    /// The pattern being compiled.
    pub pattern: Option<usize>,
    pub speller: Suggester,
}

impl Scope<'_> {
    fn variable(&mut self, name: &ExpandedName) -> Option<Expr> {
        if let Some(&(_, inner)) = self.inner.iter().rfind(|(declared, _)| declared == name) {
            return Some(match inner {
                Inner::Rule(variable) => Expr::Variable(variable),
                Inner::Local(local) => Expr::Local(local),
            });
        }
        // Another pattern's variable is in scope too, as in the XSLT implementations, but comes last.
        let is_anothers = |level| matches!(level, Level::Pattern(index) if Some(index) != self.pattern);
        let global =
            self.globals.get_mut(name)?.iter_mut().min_by_key(|global| (is_anothers(global.level), global.level))?;
        if !std::mem::replace(&mut global.is_queued, true) {
            self.queue.push(*global);
        }
        Some(Expr::Variable(global.id))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.inner.iter().map(|(name, _)| name).chain(self.globals.keys()).map(|name| &*name.local)
    }
}

/// The scope, at one element.
pub struct Site<'s, 't> {
    pub scope: &'s mut Scope<'t>,
    pub statics: Arc<StaticContext>,
}

impl Names for Site<'_, '_> {
    fn statics(&self) -> &Arc<StaticContext> {
        &self.statics
    }

    fn speller(&self) -> &Suggester {
        &self.scope.speller
    }

    fn variable(&mut self, name: &ExpandedName) -> Option<Expr> {
        self.scope.variable(name)
    }

    fn variable_names(&self) -> Box<dyn Iterator<Item = &str> + '_> {
        Box::new(self.scope.names())
    }

    fn function(&mut self, name: &ExpandedName, arity: usize) -> Option<FunctionId> {
        self.scope.functions.get(&(name.clone(), arity)).copied()
    }

    fn has_key(&mut self, name: &ExpandedName) -> bool {
        self.scope.keys.contains(name)
    }

    fn prefix_help(&self, prefix: &str) -> String {
        format!("declare it with Schematron's <ns prefix=\"{prefix}\" uri=\"…\"/>")
    }
}
