//! Compiles a Schematron schema into a `RuleSet`.
//!
//! This file orders the steps. `patterns` handles phases and abstract patterns, `declarations` handles global
//! variables, functions and keys, `rules` handles rules, and `assertions` and `severity` handle assertions.
//! `references` handles their diagnostics and properties, `descriptions` collects what a trace shows, and `parameters`
//! applies `--param`.

mod assertions;
mod declarations;
mod descriptions;
mod parameters;
mod patterns;
mod references;
mod rules;
mod severity;

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use typed_arena::Arena;

use self::patterns::PatternInstance;
use self::rules::AbstractRule;
use super::element::Element;
use super::expressions::ExpressionCompiler;
use super::outline::{ALL_PATTERNS, Outline};
use super::reader::Reader;
use super::rule_set::{Pattern, RuleSet};
use super::scope::Level;
use crate::diagnostic::wording::count;
use crate::diagnostic::{BoxedDiagnostic, are_all_warnings};
use crate::resource::Fetcher;
use crate::schema::Embedded;
use crate::xml::DtdCache;
use crate::xpath::Program;

/// The user's choices that affect how a Schematron schema is compiled.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct CompileOptions {
    /// The id of the phase to use, or `#ALL`. A schema that has no such phase uses its default phase.
    pub phase: Option<String>,
    /// Whether the text of an assertion's `diagnostic` elements is appended to its message.
    pub with_diagnostics: bool,
    /// A language tag. The `diagnostic` elements in other languages are left out.
    pub language: Option<String>,
    /// The values that replace those of top-level variables, by the variable's name as it is written.
    pub parameters: BTreeMap<String, String>,
    /// Whether running the rules records a trace, with all diagnostics and properties.
    pub with_trace: bool,
}

/// The state of compiling one schema. `'t` is the lifetime of the trees of the schema's files.
struct Compiler<'c, 't> {
    outline: &'c Outline<'t>,
    options: &'c CompileOptions,
    expressions: ExpressionCompiler<'t>,
    /// The abstract rules by id. Different patterns may use the same id.
    abstract_rules: HashMap<&'t str, Vec<AbstractRule<'t>>>,
    /// The abstract rules that are being expanded, outermost first. Used to detect loops.
    extends_stack: Vec<Element<'t>>,
    /// The `property` elements. Empty unless there is a trace.
    properties: Vec<Element<'t>>,
}

/// Compiles the Schematron in a schema file: a standalone schema, or the rules embedded in a RELAX NG schema.
///
/// Returns the rule set and all diagnostics. There is no rule set if any diagnostic is worse than a warning.
pub fn compile(
    embedded: &Embedded,
    options: &CompileOptions,
    fetcher: &Fetcher<'_>,
    dtds: &DtdCache,
) -> (Option<RuleSet>, Vec<BoxedDiagnostic>) {
    let included_trees = Arena::new();
    let mut reader = Reader::new(fetcher, dtds, &included_trees);
    let outline = Outline::read(embedded, &mut reader);
    let Some(version) = reader.ok_or_report(outline.xpath_version(embedded.is_standalone)) else {
        return (None, reader.diagnostics);
    };
    let mut program = Program::new(version, fetcher.resolver.limits);
    program.main_source = embedded.trees.first().and_then(|tree| tree.source.clone());
    let mut properties = Vec::new();
    if options.with_trace {
        for list in &outline.property_lists {
            properties.extend(reader.children(list.0));
        }
    }
    let mut compiler = Compiler {
        outline: &outline,
        options,
        expressions: ExpressionCompiler::new(reader, program, &outline.namespaces),
        abstract_rules: HashMap::default(),
        extends_stack: Vec::new(),
        properties,
    };
    let phase = outline.select_phase(options.phase.as_deref(), &compiler.expressions.scope.suggester);
    let phase = compiler.expressions.reader.ok_or_report(phase).flatten();
    let patterns = compiler.compile_schema(phase);

    let ExpressionCompiler { reader, program, .. } = compiler.expressions;
    if !are_all_warnings(&reader.diagnostics) {
        return (None, reader.diagnostics);
    }
    if let Some(source) = &program.main_source {
        log::debug!(
            "compiled {} for phase {}: {}, {}",
            source.name,
            phase.and_then(|phase| phase.trimmed_attribute("id")).unwrap_or(ALL_PATTERNS),
            count(patterns.len(), "pattern"),
            count(patterns.iter().map(|pattern| pattern.rules.len()).sum(), "rule"),
        );
    }
    let phases = outline.phase_ids().map(str::to_owned).collect();
    let rule_set = RuleSet {
        program,
        is_chosen_by_user: fetcher.is_for_user(),
        is_standalone: embedded.is_standalone,
        traced_as: options.with_trace.then(|| Arc::new(descriptions::describe_schema(&outline, phase))),
        phase_ids: phases,
        assertion_ids: assertions::assertion_ids(&outline, &patterns),
        parameter_names: parameters::parameter_names(&outline),
        patterns,
    };
    (Some(rule_set), reader.diagnostics)
}

impl<'t> Compiler<'_, 't> {
    /// Compiles everything that `phase` needs, and returns its active patterns. Without a phase, all are active.
    fn compile_schema(&mut self, phase: Option<Element<'t>>) -> Vec<Pattern> {
        let outline = self.outline;
        let mut phase_children = Vec::new();
        let mut active_ids = None;
        if let Some(phase) = phase {
            phase_children = self.expressions.reader.children(phase.0);
            active_ids = self.attempt(|this| this.active_pattern_ids(phase, &phase_children));
        }
        let mut instances = Vec::new();
        for source in &outline.patterns {
            instances.extend(self.attempt(|this| this.instantiate_pattern(source, active_ids.as_ref())));
        }

        // Declare all names first, because an expression may refer to a name that is declared after it.
        let mut functions = Vec::new();
        for element in self.without_overridden(outline.functions.clone()) {
            if let Some(id) = self.attempt(|this| this.declare_function(element)) {
                functions.push((id, element));
            }
        }
        let keys = self.collect_keys(&instances);
        self.expressions.declare_templates(&outline.templates);
        self.declare_globals(&outline.variables, Level::Schema, true);
        self.declare_globals(&phase_children, Level::Phase, true);
        for (index, instance) in instances.iter().enumerate() {
            self.enter_pattern(index, instance);
            self.declare_globals(&instance.children, Level::Pattern(index), instance.is_active);
            self.declare_abstract_rules(index, instance);
        }

        self.enter_top_level();
        for (id, element) in functions {
            self.attempt(|this| this.compile_function(id, element));
        }
        for key in keys {
            self.attempt(|this| this.compile_key(key));
        }
        let mut patterns = Vec::new();
        for (index, instance) in instances.iter().enumerate() {
            if instance.is_active {
                self.enter_pattern(index, instance);
                patterns.extend(self.attempt(|this| this.compile_pattern(instance)));
            }
        }

        self.compile_queued(&instances);
        patterns
    }

    /// Compiles the global variables, templates and modes in use. Compiling any expression can queue more of them.
    fn compile_queued(&mut self, instances: &[PatternInstance<'t>]) {
        loop {
            while let Some(global) = self.expressions.scope.pending_globals.pop() {
                match global.level {
                    Level::Pattern(index) => self.enter_pattern(index, &instances[index]),
                    Level::Phase | Level::Schema => self.enter_top_level(),
                }
                let value = self.attempt(|this| this.compile_global(global));
                self.expressions.program.variables[global.id.0].value = value;
            }
            let Some(pending) = self.expressions.templates.next_pending() else { return };
            self.enter_top_level();
            self.attempt(|this| this.expressions.compile_pending(pending));
        }
    }

    /// Runs a step and records its error, if any, so that the other steps can still run.
    fn attempt<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T, BoxedDiagnostic>) -> Option<T> {
        let result = step(self);
        self.expressions.reader.ok_or_report(result)
    }

    /// Sets the scope and the parameters for the expressions of a pattern.
    fn enter_pattern(&mut self, index: usize, instance: &PatternInstance<'t>) {
        self.expressions.scope.current_pattern = Some(index);
        self.expressions.scope.inner_variables.clear();
        self.expressions.parameters.clone_from(&instance.parameters);
    }

    /// Sets the scope for expressions that are outside all patterns.
    fn enter_top_level(&mut self) {
        self.expressions.scope.current_pattern = None;
        self.expressions.scope.inner_variables.clear();
        self.expressions.parameters.clear();
    }
}
