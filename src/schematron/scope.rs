//! The variables and functions that a Schematron expression can refer to, and how the XPath parser finds them.

use std::sync::Arc;

use foldhash::HashMap;

use super::element::Element;
use super::instructions::SUPPORTED_INSTRUCTIONS;
use crate::diagnostic::Suggester;
use crate::schema::XSLT_NAMESPACE;
use crate::xpath::{Declarations, ExpandedName, Expr, FunctionId, LocalId, StaticContext, VariableId};

/// The kind of element that declares a global variable. An earlier variant hides a later one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// A pattern, identified by its index among the schema's patterns.
    Pattern(usize),
    Phase,
    Schema,
}

/// A variable that is declared outside any rule. Its context node is the document's root.
#[derive(Clone, Copy)]
pub struct GlobalVariable<'t> {
    pub id: VariableId,
    pub level: Level,
    pub declaration: Element<'t>,
    /// Whether the variable has been added to `Scope::pending_globals`, which must happen only once.
    pub was_queued: bool,
}

/// A variable that is visible only inside a rule, a function or a sequence constructor.
#[derive(Clone, Copy)]
pub enum InnerVariable {
    /// A variable of a rule. Its context node is the node on which the rule fires.
    Rule(VariableId),
    /// A function's parameter, or an `xsl:variable` in a sequence constructor.
    Local(LocalId),
}

/// The names that are declared at the point of the schema which is being compiled.
#[derive(Default)]
pub struct Scope<'t> {
    /// The global variables. Several can have one name, if they are declared at different levels.
    pub globals: HashMap<ExpandedName, Vec<GlobalVariable<'t>>>,
    /// The global variables whose values are needed and not compiled yet.
    pub pending_globals: Vec<GlobalVariable<'t>>,
    /// The other variables in scope, innermost last.
    pub inner_variables: Vec<(ExpandedName, InnerVariable)>,
    /// The `xsl:function`s, by name and arity.
    pub functions: HashMap<(ExpandedName, usize), FunctionId>,
    /// The index of the pattern that is being compiled.
    pub current_pattern: Option<usize>,
    pub suggester: Suggester,
}

impl Scope<'_> {
    /// Resolves `$name`. The first reference to a global variable queues it for compiling.
    fn resolve_variable(&mut self, name: &ExpandedName) -> Option<Expr> {
        if let Some(&(_, variable)) = self.inner_variables.iter().rfind(|(declared, _)| declared == name) {
            return Some(match variable {
                InnerVariable::Rule(id) => Expr::Variable(id),
                InnerVariable::Local(id) => Expr::Local(id),
            });
        }
        // Another pattern's variable is in scope too, as in the XSLT implementations, but has the lowest priority.
        let is_other_pattern = |level| matches!(level, Level::Pattern(index) if Some(index) != self.current_pattern);
        let candidates = self.globals.get_mut(name)?;
        let global = candidates.iter_mut().min_by_key(|global| (is_other_pattern(global.level), global.level))?;
        if !global.was_queued {
            global.was_queued = true;
            self.pending_globals.push(*global);
        }
        Some(Expr::Variable(global.id))
    }

    /// The local names of all the variables in scope.
    pub fn variable_names(&self) -> impl Iterator<Item = &str> {
        let inner_names = self.inner_variables.iter().map(|(name, _)| name);
        inner_names.chain(self.globals.keys()).map(|name| &*name.local)
    }
}

/// Resolves the names in one expression for the XPath parser, from the scope and the element's namespaces.
pub struct NameResolver<'s, 't> {
    pub scope: &'s mut Scope<'t>,
    pub static_context: Arc<StaticContext>,
    /// The value of the `xpath-default-namespace` in scope.
    pub default_element_namespace: &'t str,
}

impl Declarations for NameResolver<'_, '_> {
    fn static_context(&self) -> &Arc<StaticContext> {
        &self.static_context
    }

    fn suggester(&self) -> &Suggester {
        &self.scope.suggester
    }

    fn variable(&mut self, name: &ExpandedName) -> Option<Expr> {
        self.scope.resolve_variable(name)
    }

    fn variable_names(&self) -> Box<dyn Iterator<Item = &str> + '_> {
        Box::new(self.scope.variable_names())
    }

    fn function(&mut self, name: &ExpandedName, arity: usize) -> Option<FunctionId> {
        self.scope.functions.get(&(name.clone(), arity)).copied()
    }

    fn default_element_namespace(&self) -> &str {
        self.default_element_namespace
    }

    fn has_instruction(&self, name: &ExpandedName) -> bool {
        *name.uri == *XSLT_NAMESPACE && SUPPORTED_INSTRUCTIONS.split(' ').any(|local| *local == *name.local)
    }

    fn prefix_help(&self, prefix: &str) -> String {
        format!("declare it with Schematron's <ns prefix=\"{prefix}\" uri=\"…\"/>")
    }
}
