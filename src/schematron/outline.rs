//! The top level of a rule set, sorted by kind, and the choice of a phase.

use super::reader::{Element, Reader, Tag, bad_rules};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Suggester};
use crate::limits::recurse;
use crate::schema::Embedded;
use crate::xpath::{Node, Version};

#[derive(Default)]
pub struct Outline<'t> {
    /// The root of a standalone file, or the first `schema` among the annotations.
    schema: Option<Element<'t>>,
    pub namespaces: Vec<Element<'t>>,
    pub variables: Vec<Element<'t>>,
    pub functions: Vec<Element<'t>>,
    pub keys: Vec<Element<'t>>,
    pub phases: Vec<Element<'t>>,
    pub diagnostics: Vec<Element<'t>>,
    pub patterns: Vec<Pattern<'t>>,
}

/// A `pattern` with its children, or an embedded `rule` that is a pattern of its own.
pub struct Pattern<'t> {
    pub element: Element<'t>,
    pub children: Vec<Element<'t>>,
}

impl<'t> Outline<'t> {
    pub fn read(embedded: &'t Embedded, reader: &mut Reader<'t>) -> Self {
        let mut outline = Self::default();
        for root in embedded.trees.iter().map(|tree| Node::root_of(tree, 0)) {
            match Element::children_of(root).next().filter(|_| embedded.is_standalone) {
                Some(top) if top.tag() != Tag::Sch("schema") => {
                    let fault = bad_rules(
                        top.place(),
                        format!("the root of a Schematron schema is \"schema\", not {}", top.quoted()),
                    );
                    reader.diagnostics.push(fault.help("if this file is a module, use the schema that includes it"));
                }
                _ => outline.add_children(root, !embedded.is_standalone, reader),
            }
        }
        outline
    }

    fn add_children(&mut self, parent: Node<'t>, is_embedded: bool, reader: &mut Reader<'t>) {
        for element in reader.children(parent) {
            match element.tag() {
                Tag::Sch("schema") if parent.parent().is_none() => {
                    self.schema.get_or_insert(element);
                    reader.report(element.refuse(&["xpath-default-namespace"]));
                    recurse(|| self.add_children(element.0, is_embedded, reader));
                }
                Tag::Sch("diagnostics") => self.diagnostics.extend(reader.children(element.0)),
                Tag::Sch("diagnostic") => self.diagnostics.push(element),
                Tag::Sch("ns") => self.namespaces.push(element),
                Tag::Sch("let") | Tag::Xsl("variable" | "param") => self.variables.push(element),
                Tag::Sch("phase") => self.phases.push(element),
                Tag::Sch("pattern") => self.patterns.push(Pattern { element, children: reader.children(element.0) }),
                Tag::Sch("rule") if is_embedded => self.patterns.push(Pattern { element, children: vec![element] }),
                Tag::Sch("key") | Tag::Xsl("key") => self.keys.push(element),
                Tag::Xsl("function") => self.functions.push(element),
                // Only `xsl:call-template` could reach it, and that is refused.
                Tag::Xsl("template") if element.get("match").is_none() => {}
                _ => reader.diagnostics.extend(element.misfit()),
            }
        }
    }

    pub fn version(&self, is_standalone: bool) -> Result<Version, BoxedDiagnostic> {
        let Some(schema) = self.schema.filter(|_| is_standalone) else { return Ok(Version::Two) };
        let Some(binding) = schema.get("queryBinding") else { return Ok(Version::One) };
        match binding.text.trim_ascii().to_ascii_lowercase().as_str() {
            "xslt" | "xslt1" | "exslt" | "xpath" => Ok(Version::One),
            "xslt2" | "xslt3" | "xpath2" | "xpath3" | "xpath31" => Ok(Version::Two),
            _ => {
                let message = format!("the query binding {} is not supported", quote(binding.text));
                Err(Diagnostic::new(Code::UnsupportedFeature, binding.place, message).help("use xslt, xslt2 or xslt3"))
            }
        }
    }

    pub fn phase_ids(&self) -> impl Iterator<Item = &'t str> {
        self.phases.iter().filter_map(|phase| phase.word("id"))
    }

    /// The phase asked for if there is one of that name, or else the default. None for all patterns.
    pub fn phase(&self, asked: Option<&str>, speller: &Suggester) -> Result<Option<Element<'t>>, BoxedDiagnostic> {
        let named = |id| self.phases.iter().copied().find(|phase| phase.word("id") == Some(id));
        let default = self
            .schema
            .and_then(|schema| schema.get("defaultPhase"))
            .filter(|default| default.text.trim_ascii() != "#ALL");
        match (asked, default) {
            (Some(asked), _) if asked == "#ALL" || named(asked).is_some() => Ok(named(asked)),
            (_, None) => Ok(None),
            (_, Some(default)) => named(default.text.trim_ascii()).map(Some).ok_or_else(|| {
                let help = speller.did_you_mean(default.text, self.phase_ids());
                bad_rules(default.place, format!("no phase has the id {}", quote(default.text))).maybe_help(help)
            }),
        }
    }
}
