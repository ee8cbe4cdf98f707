//! From an outline to a rule set: declarations, the patterns of the phase, and their rules.

use foldhash::{HashMap, HashSet};
use typed_arena::Arena;

use super::expressions::Expressions;
use super::instructions::Mode;
use super::outline::Outline;
use super::reader::{Element, Reader, Tag, Written, bad_rules};
use super::rule_set::{Assertion, Expression, Pattern, Rule, RuleSet};
use super::scope::{Global, Inner, Level};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, is_sound};
use crate::limits::recurse;
use crate::resource::Fetcher;
use crate::schema::Embedded;
use crate::xml::{DtdCache, chars};
use crate::xpath::{self, ExprId, FunctionId, Key, Lifetime, Program, Usage, Version};

/// The roles and severities that make a warning.
const MILD: [&str; 7] = ["warn", "warning", "nonfatal", "info", "information", "note", "hint"];

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct CompileOptions {
    pub phase: Option<String>,
    pub with_diagnostics: bool,
}

/// A pattern with all that it has, from its abstract pattern too.
struct Instance<'t> {
    element: Element<'t>,
    documents: Option<Written<'t>>,
    children: Vec<Element<'t>>,
    parameters: Vec<(&'t str, &'t str)>,
    is_active: bool,
}

struct Compiler<'c, 't> {
    outline: &'c Outline<'t>,
    settings: &'c CompileOptions,
    expressions: Expressions<'t>,
    /// By id, each with the index of its pattern, unless it stands in none.
    abstract_rules: HashMap<&'t str, Vec<(Option<usize>, Element<'t>)>>,
    /// The abstract rules being expanded.
    extending: Vec<Element<'t>>,
}

/// The set is None if any diagnostic is worse than a warning.
pub fn compile(
    embedded: &Embedded,
    settings: &CompileOptions,
    fetcher: &Fetcher<'_>,
    dtds: &DtdCache,
) -> (Option<RuleSet>, Vec<BoxedDiagnostic>) {
    let files = Arena::new();
    let mut reader = Reader::new(fetcher, dtds, &files);
    let outline = Outline::read(embedded, &mut reader);
    let Some(version) = reader.report(outline.version(embedded.is_standalone)) else {
        return (None, reader.diagnostics);
    };
    let mut program = Program::new(version, fetcher.resolver.limits);
    program.main_source = embedded.trees.first().and_then(|tree| tree.source.clone());
    let expressions = Expressions::new(reader, program, &outline.namespaces);
    let mut compiler = Compiler {
        outline: &outline,
        settings,
        expressions,
        abstract_rules: HashMap::default(),
        extending: Vec::new(),
    };
    let patterns = compiler.all();
    let Expressions { reader: Reader { diagnostics, .. }, program, .. } = compiler.expressions;
    let phases = outline.phase_ids().map(str::to_owned).collect();
    (
        is_sound(&diagnostics).then(|| RuleSet { program, patterns, is_users: fetcher.is_for_user(), phases }),
        diagnostics,
    )
}

fn is_variable(element: Element<'_>) -> bool {
    matches!(element.tag(), Tag::Sch("let") | Tag::Xsl("variable"))
}

fn declared_twice(second: Element<'_>, first: Element<'_>) -> BoxedDiagnostic {
    let name = second.get("name").map_or(second.place(), |name| name.place);
    bad_rules(name, format!("{} is declared twice", quote(name.text()))).related(first.place(), "the other one is here")
}

impl<'t> Compiler<'_, 't> {
    /// Runs a step whose error does not stop the others.
    fn attempt<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T, BoxedDiagnostic>) -> Option<T> {
        let result = step(self);
        self.expressions.reader.report(result)
    }

    fn all(&mut self) -> Vec<Pattern> {
        let outline = self.outline;
        let phase = self
            .attempt(|this| outline.phase(this.settings.phase.as_deref(), &this.expressions.scope.speller))
            .flatten();
        let in_phase = phase.map(|phase| self.expressions.reader.children(phase.0)).unwrap_or_default();
        let active = phase.and_then(|phase| self.attempt(|this| this.active_ids(phase, &in_phase)));
        let instances: Vec<_> = (0..outline.patterns.len())
            .filter_map(|index| self.attempt(|this| this.instance(index, active.as_ref())))
            .collect();

        let functions: Vec<_> = outline
            .functions
            .iter()
            .filter_map(|&element| self.attempt(|this| this.declare_function(element)))
            .collect();
        let keys = self.declare_keys(&instances);
        self.declare_globals(&outline.variables, Level::Schema, true);
        self.declare_globals(&in_phase, Level::Phase, true);
        for (index, instance) in instances.iter().enumerate() {
            self.turn_to(Some(index), &instances);
            self.declare_globals(&instance.children, Level::Pattern(index), instance.is_active);
            self.declare_abstract_rules(index, instance);
        }

        self.turn_to(None, &instances);
        functions.into_iter().for_each(|(id, element)| _ = self.attempt(|this| this.function(id, element)));
        keys.into_iter().for_each(|(element, context)| _ = self.attempt(|this| this.key(element, context)));
        let mut patterns = Vec::new();
        for (index, instance) in instances.iter().enumerate().filter(|(_, instance)| instance.is_active) {
            self.turn_to(Some(index), &instances);
            patterns.extend(self.attempt(|this| this.pattern(instance)));
        }
        while let Some(Global { id, level, element, .. }) = self.expressions.scope.queue.pop() {
            self.turn_to(if let Level::Pattern(index) = level { Some(index) } else { None }, &instances);
            self.expressions.program.variables[id.0].value = self.attempt(|this| this.variable_value(element));
        }
        patterns
    }

    fn turn_to(&mut self, pattern: Option<usize>, instances: &[Instance<'t>]) {
        self.expressions.scope.pattern = pattern;
        self.expressions.scope.inner.clear();
        self.expressions.parameters = pattern.map(|index| instances[index].parameters.clone()).unwrap_or_default();
    }

    fn pattern_with_id(&self, id: Written<'t>) -> Result<usize, BoxedDiagnostic> {
        let ids = || self.outline.patterns.iter().map(|pattern| pattern.element.word("id"));
        ids().position(|known| known == Some(id.text.trim_ascii())).ok_or_else(|| {
            let help = self.expressions.scope.speller.did_you_mean(id.text, ids().flatten());
            bad_rules(id.place, format!("no pattern has the id {}", quote(id.text))).maybe_help(help)
        })
    }

    fn active_ids(
        &mut self,
        phase: Element<'t>,
        children: &[Element<'t>],
    ) -> Result<HashSet<&'t str>, BoxedDiagnostic> {
        phase.refuse(&["from", "when"])?;
        let mut ids = HashSet::default();
        for &child in children.iter().filter(|&&child| !is_variable(child)) {
            if child.tag() == Tag::Sch("active") {
                let id = child.require("pattern")?;
                self.pattern_with_id(id)?;
                ids.insert(id.text.trim_ascii());
            } else {
                self.expressions.reader.diagnostics.extend(child.misfit());
            }
        }
        Ok(ids)
    }

    fn instance(&mut self, index: usize, active: Option<&HashSet<&str>>) -> Result<Instance<'t>, BoxedDiagnostic> {
        let (element, children) = (self.outline.patterns[index].element, &self.outline.patterns[index].children);
        let is_active = active.is_none_or(|ids| element.word("id").is_some_and(|id| ids.contains(id)));
        let mut instance = Instance {
            element,
            documents: element.get("documents"),
            children: children.clone(),
            parameters: Vec::new(),
            is_active,
        };
        if element.is_abstract() && element.tag() == Tag::Sch("pattern") {
            instance.children.clear();
            instance.is_active = false;
        } else if let Some(id) = element.get("is-a") {
            let model = &self.outline.patterns[self.pattern_with_id(id)?];
            if !model.element.is_abstract() {
                return Err(bad_rules(id.place, format!("the pattern {} is not abstract", quote(id.text))));
            }
            self.expressions.reader.charge(model.children.len(), id.place)?;
            instance.children.splice(0..0, model.children.iter().copied());
            instance.documents = instance.documents.or(model.element.get("documents"));
            // A later one wins, so the abstract pattern's own are defaults.
            for parameter in instance.children.extract_if(.., |child| child.tag() == Tag::Sch("param")) {
                instance
                    .parameters
                    .push((parameter.require("name")?.text.trim_ascii(), parameter.require("value")?.text));
            }
        }
        Ok(instance)
    }

    fn declare_abstract_rules(&mut self, index: usize, instance: &Instance<'t>) {
        let pattern = (instance.element.tag() == Tag::Sch("pattern")).then_some(index);
        for &rule in instance.children.iter().filter(|child| child.tag() == Tag::Sch("rule") && child.is_abstract()) {
            if let Some(id) = self.attempt(|_| rule.require("id")) {
                self.abstract_rules.entry(id.text.trim_ascii()).or_default().push((pattern, rule));
            }
        }
    }

    /// One that is not `is_needed` is compiled only if something refers to it.
    fn declare_globals(&mut self, elements: &[Element<'t>], level: Level, is_needed: bool) {
        for &element in elements.iter().filter(|&&element| level == Level::Schema || is_variable(element)) {
            self.attempt(|Self { expressions, .. }| {
                let name = expressions.name(element)?;
                let id =
                    expressions.program.declare_variable(Lifetime::Document, element.require("name")?.place.to_span());
                let others = expressions.scope.globals.entry(name).or_default();
                let collides = |other: &&Global<'t>| {
                    other.level == level || (other.level == Level::Schema && level != Level::Phase && is_needed)
                };
                if let Some(other) = others.iter().find(collides) {
                    return Err(declared_twice(element, other.element));
                }
                let global = Global { id, level, element, is_queued: is_needed };
                others.push(global);
                expressions.scope.queue.extend(is_needed.then_some(global));
                Ok(())
            });
        }
    }

    fn optimized(&mut self, id: ExprId) -> ExprId {
        xpath::optimize(&mut self.expressions.program, id, Usage::Value)
    }

    fn variable_value(&mut self, element: Element<'t>) -> Result<ExprId, BoxedDiagnostic> {
        self.expressions.variable_value(element).map(|value| self.optimized(value))
    }

    fn declare_function(&mut self, element: Element<'t>) -> Result<(FunctionId, Element<'t>), BoxedDiagnostic> {
        let arity = Element::children_of(element.0).filter(|child| child.tag() == Tag::Xsl("param")).count();
        let (name, place) = (self.expressions.name(element)?, element.require("name")?.place);
        let id = self.expressions.program.declare_function(place.to_span());
        match self.expressions.scope.functions.insert((name, arity), id) {
            Some(_) => Err(bad_rules(place, format!("the function {} is declared twice", quote(place.text())))),
            None => Ok((id, element)),
        }
    }

    fn function(&mut self, FunctionId(index): FunctionId, element: Element<'t>) -> Result<(), BoxedDiagnostic> {
        let expressions = &mut self.expressions;
        expressions.scope.inner.clear();
        for parameter in Element::children_of(element.0).filter(|child| child.tag() == Tag::Xsl("param")) {
            let (name, kind, local) =
                (expressions.name(parameter)?, expressions.declared_type(parameter)?, expressions.program.new_local());
            expressions.scope.inner.push((name, Inner::Local(local)));
            expressions.program.functions[index].parameters.push((local, kind));
        }
        let body = expressions.content(element, Mode::Value).and_then(|body| expressions.converted(body, element))?;
        self.expressions.program.functions[index].body = Some(self.optimized(body));
        Ok(())
    }

    /// Each with the context of its rule, since Schematron 1.5 has its keys there.
    fn declare_keys(&mut self, instances: &[Instance<'t>]) -> Vec<(Element<'t>, Option<Written<'t>>)> {
        let rules = instances.iter().flat_map(|instance| &instance.children);
        let in_rules = rules.flat_map(|rule| {
            Element::children_of(rule.0)
                .filter(|child| child.tag() == Tag::Sch("key"))
                .map(|key| (key, rule.get("context")))
        });
        let keys: Vec<_> = self.outline.keys.iter().map(|&key| (key, None)).chain(in_rules).collect();
        self.expressions.scope.keys = keys.iter().filter_map(|&(key, _)| self.expressions.name(key).ok()).collect();
        keys
    }

    fn key(&mut self, element: Element<'t>, context: Option<Written<'t>>) -> Result<(), BoxedDiagnostic> {
        element.refuse(&["composite", "collation"])?;
        let expressions = &mut self.expressions;
        expressions.scope.inner.clear();
        let name = expressions.name(element)?;
        let pattern = expressions
            .whole(element.get("match").or(context).map_or_else(|| element.require("match"), Ok)?, Usage::Pattern)?
            .id;
        let value = match element.get("use").or(element.get("path")) {
            Some(written) => expressions.part(written)?,
            None => expressions.content(element, Mode::Value)?,
        };
        let value = self.optimized(value);
        self.expressions.program.keys.push(Key { name, pattern, value });
        Ok(())
    }

    fn pattern(&mut self, instance: &Instance<'t>) -> Result<Pattern, BoxedDiagnostic> {
        let documents = instance.documents.map(|written| self.expressions.whole(written, Usage::Value)).transpose()?;
        let mut pattern = Pattern {
            documents: documents.map(|documents| (documents, self.expressions.statics(instance.element))),
            rules: Vec::new(),
        };
        for &child in instance.children.iter().filter(|&&child| !is_variable(child)) {
            match child.tag() {
                Tag::Sch("rule") if child.is_abstract() => {}
                Tag::Sch("rule") => pattern.rules.extend(self.attempt(|this| this.rule(child))),
                _ => self.expressions.reader.diagnostics.extend(child.misfit()),
            }
        }
        Ok(pattern)
    }

    fn rule(&mut self, element: Element<'t>) -> Result<Rule, BoxedDiagnostic> {
        element.refuse(&["visit-each"])?;
        self.expressions.scope.inner.clear();
        let context = self.expressions.whole(element.require("context")?, Usage::Pattern)?;
        let mut parts = Vec::new();
        self.expand(element, &mut parts)?;
        let mut declared = HashMap::default();
        for &variable in parts.iter().filter(|&&part| is_variable(part)) {
            let (name, value) = (self.expressions.name(variable)?, self.attempt(|this| this.variable_value(variable)));
            let is_sibling = |other: &Element<'t>| {
                *other != variable && other.0.parent().map(Element) == variable.0.parent().map(Element)
            };
            if let Some(first) = declared.insert(name.clone(), variable).filter(is_sibling) {
                return Err(declared_twice(variable, first));
            }
            let id =
                self.expressions.program.declare_variable(Lifetime::Node, variable.require("name")?.place.to_span());
            self.expressions.program.variables[id.0].value = value;
            self.expressions.scope.inner.push((name, Inner::Rule(id)));
        }
        // An assertion may use a variable that follows it, as the XSLT implementations allow, unless the name is taken.
        let scope = &mut self.expressions.scope;
        let variables = std::mem::take(&mut scope.inner);
        scope.inner.extend(variables.iter().rev().filter(|(name, _)| !scope.globals.contains_key(name)).cloned());
        let (mut variables, mut assertions) = (variables.into_iter(), Vec::new());
        for part in parts {
            match is_variable(part) {
                true => self.expressions.scope.inner.extend(variables.next()),
                false => assertions.extend(self.attempt(|this| this.assertion(part, element))),
            }
        }
        Ok(Rule { context, assertions })
    }

    /// The variables and assertions of a rule, and of those that it extends.
    fn expand(&mut self, rule: Element<'t>, out: &mut Vec<Element<'t>>) -> Result<(), BoxedDiagnostic> {
        for child in self.expressions.reader.children(rule.0) {
            match child.tag() {
                Tag::Sch("assert" | "report" | "let") | Tag::Xsl("variable") => out.push(child),
                Tag::Sch("key") => {}
                Tag::Sch("extends") => {
                    let model = self.abstract_rule(child.require("rule")?)?;
                    self.extending.push(model);
                    let expanded = recurse(|| self.expand(model, out));
                    self.extending.pop();
                    expanded?;
                }
                _ => self.expressions.reader.diagnostics.extend(child.misfit()),
            }
        }
        Ok(())
    }

    /// The standard has it in the same pattern. The implementations for XSLT 2.0 look in all.
    fn abstract_rule(&self, id: Written<'t>) -> Result<Element<'t>, BoxedDiagnostic> {
        let (rules, scope) =
            (self.abstract_rules.get(id.text.trim_ascii()).map_or(&[][..], Vec::as_slice), &self.expressions.scope);
        let own = rules.iter().find(|(pattern, _)| *pattern == scope.pattern);
        match own.or(rules.first().filter(|_| self.expressions.program.version == Version::Two)) {
            Some((_, rule)) if self.extending.contains(rule) => {
                Err(bad_rules(id.place, format!("the rule {} extends itself", quote(id.text))))
            }
            Some(&(_, rule)) => Ok(rule),
            None => {
                let help = scope.speller.did_you_mean(id.text, self.abstract_rules.keys().copied());
                Err(bad_rules(id.place, format!("no abstract rule of this pattern has the id {}", quote(id.text)))
                    .maybe_help(help))
            }
        }
    }

    fn assertion(&mut self, element: Element<'t>, rule: Element<'t>) -> Result<Assertion, BoxedDiagnostic> {
        let test = self.expressions.whole(element.require("test")?, Usage::Test)?;
        let level = [element, rule].into_iter().find_map(|owner| owner.get("severity").or(owner.get("role")));
        let level = level.map(|level| self.expressions.substituted(level)).transpose()?;
        let is_warning =
            level.is_some_and(|level| MILD.iter().any(|mild| mild.eq_ignore_ascii_case(level.trim_ascii())));
        let mut diagnostics = Vec::new();
        if let Some(ids) = element.get("diagnostics").filter(|_| self.settings.with_diagnostics) {
            for id in chars::tokens(ids.text) {
                let diagnostic = self.outline.diagnostics.iter().find(|diagnostic| diagnostic.word("id") == Some(id));
                diagnostics.push(
                    self.message(
                        *diagnostic
                            .ok_or_else(|| bad_rules(ids.place, format!("no diagnostic has the id {}", quote(id))))?,
                    )?,
                );
            }
        }
        Ok(Assertion {
            test,
            is_report: element.tag() == Tag::Sch("report"),
            is_warning,
            message: self.message(element)?,
            diagnostics,
        })
    }

    fn message(&mut self, element: Element<'t>) -> Result<Expression, BoxedDiagnostic> {
        let id = self.expressions.message(element)?;
        Ok(Expression { id: self.optimized(id), span: element.place().to_span() })
    }
}
