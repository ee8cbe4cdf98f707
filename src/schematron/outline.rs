//! Groups the top-level elements of a Schematron schema by kind, and selects its query binding and phase.

use foldhash::HashSet;

use super::element::{Element, Tag, schema_error};
use super::reader::Reader;
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Suggester};
use crate::limits::recurse;
use crate::schema::Embedded;
use crate::xpath::{Node, Version};

/// The reserved phase name that makes every pattern active.
pub const ALL_PATTERNS: &str = "#ALL";

/// The top-level elements of a schema and of the files that it includes, by kind. Nothing is compiled yet.
#[derive(Default)]
pub struct Outline<'t> {
    /// The root of a standalone schema, or the first `schema` element that is embedded in a RELAX NG schema.
    pub schema: Option<Element<'t>>,
    /// The `ns` elements.
    pub namespaces: Vec<Element<'t>>,
    pub variables: Vec<Element<'t>>,
    pub functions: Vec<Element<'t>>,
    pub keys: Vec<Element<'t>>,
    /// The `xsl:template` and `xsl:mode` elements.
    pub templates: Vec<Element<'t>>,
    /// The XSLT declarations in the lists above. Each counts once, even if its stylesheet is read several times.
    xslt_declarations: HashSet<Element<'t>>,
    pub phases: Vec<Element<'t>>,
    /// The `diagnostic` elements, to which assertions refer for more text.
    pub diagnostics: Vec<Element<'t>>,
    /// The `properties` elements, whose children are read only for a trace.
    pub property_lists: Vec<Element<'t>>,
    pub patterns: Vec<PatternSource<'t>>,
}

/// The uncompiled source of one Schematron pattern. Usually `element` is a `pattern`. For a `rule` that is embedded in
/// RELAX NG outside any `pattern`, `element` is that rule, and `children` holds only the same rule.
pub struct PatternSource<'t> {
    pub element: Element<'t>,
    pub children: Vec<Element<'t>>,
}

impl<'t> Outline<'t> {
    /// Builds the outline of a standalone or embedded schema. Errors go to `reader`.
    pub fn read(embedded: &'t Embedded, reader: &mut Reader<'t>) -> Self {
        let mut outline = Self::default();
        for tree in &embedded.trees {
            let document = Node::root_of(tree, 0);
            if embedded.is_standalone
                && let Some(root) = Element::children_of(document).next()
                && root.tag() != Tag::Sch("schema")
            {
                let message = format!("the root of a Schematron schema is \"schema\", not {}", root.quoted_name());
                let help = "if this file is a module, use the schema that includes it";
                reader.diagnostics.push(schema_error(root.span(), message).help(help));
                continue;
            }
            outline.add_children(document, !embedded.is_standalone, reader);
        }
        outline
    }

    /// Adds each child of `parent` to the list for its kind, and descends into a top-level `schema`. If `is_embedded`
    /// (in RELAX NG), a `rule` needs no `pattern` around it.
    fn add_children(&mut self, parent: Node<'t>, is_embedded: bool, reader: &mut Reader<'t>) {
        for element in reader.children(parent) {
            match element.tag() {
                Tag::Sch("schema") if parent.parent().is_none() => {
                    self.schema.get_or_insert(element);
                    reader.ok_or_report(element.reject_attributes(&["xpath-default-namespace"]));
                    recurse(|| self.add_children(element.0, is_embedded, reader));
                }
                Tag::Sch("diagnostics") => self.diagnostics.extend(reader.children(element.0)),
                Tag::Sch("diagnostic") => self.diagnostics.push(element),
                Tag::Sch("properties") => self.property_lists.push(element),
                Tag::Sch("ns") => self.namespaces.push(element),
                Tag::Sch("let") => self.variables.push(element),
                Tag::Sch("phase") => self.phases.push(element),
                Tag::Sch("pattern") => {
                    let mut children = reader.children(element.0);
                    // The ISO skeleton moves a pattern's XSLT declarations to the top level. A variable keeps its scope.
                    children.retain(|&child| child.is_variable() || !self.add_xslt_declaration(child));
                    self.patterns.push(PatternSource { element, children });
                }
                Tag::Sch("rule") if is_embedded => {
                    self.patterns.push(PatternSource { element, children: vec![element] })
                }
                Tag::Sch("key") => self.keys.push(element),
                _ => {
                    if !self.add_xslt_declaration(element) {
                        reader.ok_or_report(element.check_ignorable());
                    }
                }
            }
        }
    }

    /// Adds `element` to the list for its kind. Returns false if it is not a supported XSLT declaration.
    fn add_xslt_declaration(&mut self, element: Element<'t>) -> bool {
        let list = match element.tag() {
            Tag::Xsl("variable" | "param") => &mut self.variables,
            Tag::Xsl("key") => &mut self.keys,
            Tag::Xsl("function") => &mut self.functions,
            Tag::Xsl("template" | "mode") => &mut self.templates,
            _ => return false,
        };
        if self.xslt_declarations.insert(element) {
            list.push(element);
        }
        true
    }

    /// The XPath version that the query binding selects. Rules that are embedded in RELAX NG always use XPath 2.0.
    pub fn xpath_version(&self, is_standalone: bool) -> Result<Version, BoxedDiagnostic> {
        let schema = match self.schema {
            Some(schema) if is_standalone => schema,
            _ => return Ok(Version::XPath2),
        };
        let Some(binding) = schema.attribute("queryBinding") else { return Ok(Version::XPath1) };
        match binding.text.trim_ascii().to_ascii_lowercase().as_str() {
            "xslt" | "xslt1" | "exslt" | "xpath" => Ok(Version::XPath1),
            "xslt2" | "xslt3" | "xpath2" | "xpath3" | "xpath31" => Ok(Version::XPath2),
            _ => {
                let message = format!("the query binding {} is not supported", quote(binding.text));
                Err(Diagnostic::new(Code::UnsupportedFeature, binding.span, message).help("use xslt, xslt2 or xslt3"))
            }
        }
    }

    pub fn phase_ids(&self) -> impl Iterator<Item = &'t str> {
        self.phases.iter().filter_map(|phase| phase.trimmed_attribute("id"))
    }

    /// Selects the requested phase if the schema has it, or else the default phase. `None` means all patterns.
    pub fn select_phase(
        &self,
        requested: Option<&str>,
        suggester: &Suggester,
    ) -> Result<Option<Element<'t>>, BoxedDiagnostic> {
        if let Some(id) = requested {
            let phase = self.find_phase(id);
            if phase.is_some() || id == ALL_PATTERNS {
                return Ok(phase);
            }
        }
        let Some(default) = self.schema.and_then(|schema| schema.attribute("defaultPhase")) else { return Ok(None) };
        let id = default.text.trim_ascii();
        if id == ALL_PATTERNS {
            return Ok(None);
        }
        let Some(phase) = self.find_phase(id) else {
            let help = suggester.did_you_mean(default.text, self.phase_ids());
            return Err(
                schema_error(default.span, format!("no phase has the id {}", quote(default.text))).maybe_help(help)
            );
        };
        Ok(Some(phase))
    }

    fn find_phase(&self, id: &str) -> Option<Element<'t>> {
        self.phases.iter().copied().find(|phase| phase.trimmed_attribute("id") == Some(id))
    }
}
