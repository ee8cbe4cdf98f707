//! Checks the validity constraints on a document that its events do not show.
//!
//! To a pattern, a space, `&#32;` and `<![CDATA[ ]]>` are the same text, and a comment is nothing. A DTD tells them
//! apart, so the parser calls these checks while it still sees the markup.

use std::sync::Arc;

use foldhash::HashSet;

use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Related, Span, SpanRef};
use crate::xml::context::ParseContext;
use crate::xml::dtd::entity::has_extra_spaces;
use crate::xml::dtd::{ContentModel, DefaultDeclaration, Dtd, ElementTypes};
use crate::xml::event::StartTag;

/// Which DTD a document is validated against.
#[derive(Clone, Default)]
pub enum DtdValidation {
    #[default]
    Off,
    /// The DTD of the document's own DOCTYPE.
    Doctype,
    /// A DTD that the user gave. The document's DOCTYPE then mainly supplies entities.
    Given(Arc<Dtd>),
}

/// What an element's declaration forbids in its content, beyond what its pattern rejects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::xml) enum ContentRule {
    Unrestricted,
    /// Element content: white space must be written as such.
    Children,
    /// Element content that is declared outside a standalone document: no white space at all.
    StandaloneChildren,
    /// EMPTY: nothing at all.
    Empty,
}

/// Content that a pattern ignores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::xml) enum Ignorable {
    Space,
    /// A character reference to white space.
    SpaceReference,
    /// A CDATA section that holds at most white space.
    BlankCdata,
    EntityReference,
    Comment,
    Instruction,
}

impl ContentRule {
    /// The rule for an element with these declarations. `is_standalone` is what its document declares.
    #[inline]
    pub fn of(types: ElementTypes<'_>, is_standalone: bool) -> Self {
        let Some(declaration) = types.declaration() else { return Self::Unrestricted };
        match declaration.content {
            ContentModel::Empty => Self::Empty,
            ContentModel::Children(_) if is_standalone && declaration.is_external => Self::StandaloneChildren,
            ContentModel::Children(_) => Self::Children,
            ContentModel::Any | ContentModel::Mixed(_) => Self::Unrestricted,
        }
    }

    #[inline]
    pub fn forbids(self, content: Ignorable) -> bool {
        match content {
            Ignorable::Space => matches!(self, Self::StandaloneChildren | Self::Empty),
            Ignorable::SpaceReference | Ignorable::BlankCdata => self != Self::Unrestricted,
            Ignorable::EntityReference | Ignorable::Comment | Ignorable::Instruction => self == Self::Empty,
        }
    }
}

impl Dtd {
    /// VC: Root Element Type
    pub fn check_root(&self, root: SpanRef<'_>) -> Result<(), BoxedDiagnostic> {
        let Some(declared) = &self.root else { return Ok(()) };
        let declared = declared.as_ref();
        if declared.text() == root.text() {
            return Ok(());
        }
        let message =
            format!("the root element is {}, but the DOCTYPE names {}", quote(root.text()), quote(declared.text()));
        let mut error = Diagnostic::new(Code::MisplacedElement, root, message).label("not the declared root");
        error.schema_location = Some(Related { location: declared.into(), label: "named here".to_owned() });
        Err(error.expected([declared.text().to_owned()]))
    }

    /// Reports `content` at `span`, which the `rule` of the open `element` forbids.
    pub(in crate::xml) fn report_content(
        &self,
        element: &str,
        rule: ContentRule,
        content: Ignorable,
        span: SpanRef<'_>,
        context: &ParseContext<'_>,
    ) {
        let Some(declaration) = self.element_declaration(element) else { return };
        let noun = match content {
            Ignorable::Space => "white space",
            Ignorable::SpaceReference => "a character reference",
            Ignorable::BlankCdata => "a CDATA section",
            Ignorable::EntityReference => "an entity reference",
            Ignorable::Comment => "a comment",
            Ignorable::Instruction => "a processing instruction",
        };
        let quoted = quote(element);
        // VC: Standalone Document Declaration
        if rule == ContentRule::StandaloneChildren && content == Ignorable::Space {
            let problem = format!("the white space in {quoted} is ignorable");
            return report_not_standalone(&problem, span, &declaration.name, context);
        }
        // VC: Element Valid
        let (reason, help) = if rule == ContentRule::Empty {
            ("is declared EMPTY", format!("write the element as <{element}/>"))
        } else {
            ("may contain only elements", "remove it, or write the white space directly".to_owned())
        };
        let message = format!("{noun} is not allowed in {quoted}, which {reason}");
        let error = Diagnostic::new(Code::UnexpectedText, span, message).label("not allowed here").help(help);
        context.warn(with_declaration(error, &declaration.name));
    }
}

impl ElementTypes<'_> {
    /// VC: Required Attribute. Whether a default from another DTD may not stand in for `attribute`. It may for a
    /// namespace declaration, which the names in the document depend on.
    pub(in crate::xml) fn must_be_written(self, attribute: &str) -> bool {
        let is_required = self
            .definition(attribute)
            .is_some_and(|definition| matches!(definition.default, DefaultDeclaration::Required));
        is_required && attribute.split(':').next() != Some("xmlns")
    }

    /// VC: Attribute Value Type. Only spaces separate tokens, while a datatype also takes the tabs and line ends that
    /// character references can leave in a value.
    pub(in crate::xml) fn check_separators(self, tag: &StartTag<'_>, context: &ParseContext<'_>) {
        for attribute in tag.attributes() {
            let name = attribute.name.qualified;
            if !attribute.value.verbatim
                && attribute.value.content.contains(['\t', '\n', '\r'])
                && let Some(definition) = self.definition(name)
                && definition.declared_type.is_tokenized()
            {
                let message = format!(
                    "invalid value for attribute {}: a reference to a tab or a line end is not allowed in its type",
                    quote(name)
                );
                let error = Diagnostic::new(Code::InvalidValue, attribute.value.span, message).label("invalid value");
                context.warn(with_declaration(error.help("write a space instead"), &definition.name));
            }
        }
    }

    /// VC: Standalone Document Declaration, for a tag to which the DTD has not been applied yet.
    pub(in crate::xml) fn check_standalone(self, tag: &StartTag<'_>, context: &ParseContext<'_>) {
        let external_definition = |name| self.definition(name).filter(|definition| definition.is_external);
        let element = tag.name().qualified;
        let describe = |name| format!("attribute {} of {}", quote(name), quote(element));
        for attribute in tag.attributes() {
            if has_extra_spaces(attribute.value.content)
                && let Some(definition) = external_definition(attribute.name.qualified)
                && definition.declared_type.is_tokenized()
            {
                let problem = format!("{} loses some spaces", describe(attribute.name.qualified));
                report_not_standalone(&problem, attribute.value.span, &definition.name, context);
            }
        }
        let mut written = None::<HashSet<&str>>;
        for default in self.iter().flat_map(|element_type| &element_type.defaults) {
            let written =
                written.get_or_insert_with(|| tag.attributes().map(|attribute| attribute.name.qualified).collect());
            if let Some(definition) = external_definition(&default.name)
                && definition.default.value().is_some()
                && !written.contains(default.name.as_str())
            {
                let problem = format!("{} gets a default value", describe(&default.name));
                report_not_standalone(&problem, tag.name_span(), &definition.name, context);
            }
        }
    }
}

/// Reports that a standalone document relies on an external `declaration`. Each `problem` is reported once.
fn report_not_standalone(problem: &str, span: SpanRef<'_>, declaration: &Span, context: &ParseContext<'_>) {
    context.warn_once(problem, || {
        let message = format!("the document says standalone=\"yes\", but {problem} because of an external declaration");
        let error = Diagnostic::new(Code::NotStandalone, span, message);
        with_declaration(error.help("remove standalone=\"yes\" from the XML declaration"), declaration)
    });
}

fn with_declaration(mut error: BoxedDiagnostic, name: &Span) -> BoxedDiagnostic {
    let label = format!("{} is defined here", quote(name.as_ref().text()));
    error.schema_location = Some(Related { location: name.into(), label });
    error
}

/// VC: Entity Declared. Turns the warning about an undeclared entity into an error, and leaves others as they are.
pub(in crate::xml) fn require_declared_entity(diagnostic: &mut Diagnostic) {
    if diagnostic.code == Code::UndeclaredEntity {
        diagnostic.code = Code::MissingEntity;
        // It makes each document invalid, so each must show it.
        diagnostic.dedup_key = None;
    }
}
