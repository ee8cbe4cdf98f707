//! Collects a grammar's definitions through its includes (4.7), and combines those of the same name (4.17).
//!
//! Section numbers refer to the RELAX NG specification.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::syntax::{Component, Define, Expr, Link, Operator, Symbol, SyntaxTree};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic};
use crate::limits::recurse;

/// All the `define`s of one name in a grammar, or all its `start`s, with the operator that joins them.
pub struct CombinedDefinition<'t> {
    pub parts: SmallVec<[&'t Define; 2]>,
    pub operator: Operator,
}

/// Turns the components of one grammar into a list of combined definitions.
pub struct DefinitionCollector<'t, 'd> {
    pub tree: &'t SyntaxTree,
    pub diagnostics: &'d mut Vec<BoxedDiagnostic>,
    /// How many more components may be visited.
    pub budget: &'d mut usize,
}

impl<'t> DefinitionCollector<'t, '_> {
    /// The definitions of the grammar with these `components`, in the order in which each name is first defined.
    pub fn definitions(&mut self, components: &'t [Component]) -> Vec<CombinedDefinition<'t>> {
        let mut defines = Vec::new();
        self.collect(components, &mut defines);
        let mut indices = HashMap::with_capacity_and_hasher(defines.len(), Default::default());
        let mut combined: Vec<CombinedDefinition<'t>> = Vec::with_capacity(defines.len());
        for define in defines {
            let index = *indices.entry(define.name).or_insert(combined.len());
            if index == combined.len() {
                combined.push(CombinedDefinition { parts: SmallVec::new(), operator: Operator::Choice });
            }
            combined[index].parts.push(define);
        }
        for definition in &mut combined {
            self.choose_operator(definition);
        }
        combined
    }

    /// Appends every `define` and `start` to `out`, including those of included grammars.
    fn collect(&mut self, components: &'t [Component], out: &mut Vec<&'t Define>) {
        for component in components {
            if *self.budget == 0 {
                return;
            }
            *self.budget -= 1;
            match component {
                Component::Define(define) => out.push(define),
                Component::Include { link, overrides } => self.include(self.tree.link(*link), overrides, out),
            }
        }
    }

    /// Appends the definitions of an included grammar that are not overridden, and then the overrides (4.7).
    fn include(&mut self, link: &Link, overrides: &'t [Component], out: &mut Vec<&'t Define>) {
        let Some((Expr::Grammar(components), _)) = link.target.map(|target| self.tree.get(target)) else {
            let message = format!("{} cannot be included, since it is not a grammar", quote(&link.href));
            let help = "to use a single pattern from another file, write externalRef (external in the compact syntax)";
            self.diagnostics.push(Diagnostic::new(Code::BadInclude, link.span, message).section("4.7").help(help));
            return;
        };
        let mut included = Vec::new();
        recurse(|| self.collect(components, &mut included));
        let mut overriding = Vec::new();
        self.collect(overrides, &mut overriding);

        // For each overriding name, whether the included grammar defines it.
        let mut is_defined: HashMap<Symbol, bool> = overriding.iter().map(|define| (define.name, false)).collect();
        for &define in &included {
            match is_defined.get_mut(&define.name) {
                Some(is_defined) => *is_defined = true,
                None => out.push(define),
            }
        }
        for define in overriding.iter().filter(|define| !is_defined[&define.name]) {
            let message = format!("{} has no {} to override", quote(&link.href), self.describe(define.name));
            let candidates = included.iter().map(|define| self.tree.symbol_name(define.name));
            let suggestion = self.tree.suggester.did_you_mean(self.tree.symbol_name(define.name), candidates);
            let help = suggestion.unwrap_or_else(|| "to add it, move it out of the include".to_owned());
            self.diagnostics.push(Diagnostic::new(Code::BadInclude, define.span, message).section("4.7").help(help));
        }
        out.extend(overriding);
    }

    /// Sets the operator from the parts' `combine` attributes, and reports the first conflict between them (4.17).
    fn choose_operator(&mut self, combined: &mut CombinedDefinition<'t>) {
        // The first part without a `combine` attribute, and the first part with one.
        let mut first_plain: Option<&Define> = None;
        let mut first_combining: Option<&Define> = None;
        for &define in &combined.parts {
            let earlier = if define.combine.is_none() { &mut first_plain } else { &mut first_combining };
            let Some(first) = *earlier else {
                *earlier = Some(define);
                continue;
            };
            let (problem, help) = match define.combine {
                None => (
                    "is given twice",
                    "to combine the two, say combine=\"choice\" or combine=\"interleave\" (|= or &= in the compact syntax)",
                ),
                Some(_) if first.combine != define.combine => {
                    ("is combined by both choice and interleave", "use one way for all of its parts")
                }
                _ => continue,
            };
            let diagnostic = Diagnostic::new(
                Code::ConflictingDefinitions,
                define.span,
                format!("the {} {problem}", self.describe(define.name)),
            );
            let diagnostic = if std::ptr::eq(first, define) {
                diagnostic.help("its file is included more than once")
            } else {
                diagnostic.related(first.span, "the other one is here").help(help)
            };
            self.diagnostics.push(diagnostic.section("4.17"));
            break;
        }
        combined.operator = first_combining.and_then(|define| define.combine).unwrap_or(Operator::Choice);
    }

    /// Names a definition in a message.
    fn describe(&self, name: Symbol) -> String {
        if name == Symbol::START {
            "start".to_owned()
        } else {
            format!("definition of {}", quote(self.tree.symbol_name(name)))
        }
    }
}
