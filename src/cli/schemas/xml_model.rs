//! Parses the `<?xml-model?>` processing instruction, with which a document names its schemas.

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Span, SpanRef};
use crate::schema::{RELAX_NG_NAMESPACE, SCHEMATRON_NAMESPACES, Syntax};
use crate::xml::pseudo_attributes;

/// An `<?xml-model?>` instruction that names a RELAX NG or Schematron schema.
pub struct XmlModelPi {
    pub href: String,
    /// The span of the value of `href`.
    pub span: Span,
    /// The schema's syntax, if `type` or the file extension shows it.
    pub syntax: Option<Syntax>,
    pub charset: Option<String>,
    /// Whether the file is named as Schematron. Then only its rules apply, even if it is a grammar with embedded rules.
    pub is_schematron: bool,
    pub phase: Option<String>,
}

impl XmlModelPi {
    /// Parses the text after the instruction's target. Returns None if it names a schema in another language.
    pub fn parse(data: SpanRef<'_>) -> Result<Option<Self>, BoxedDiagnostic> {
        let text = data.text();
        let malformed = |span| {
            let message = "an xml-model instruction must be written as href=\"…\" and other such pairs";
            Diagnostic::new(Code::NoSchema, span, message)
        };
        let attributes: Result<Vec<_>, _> = pseudo_attributes(text, 0).collect();
        let attributes = attributes.map_err(|offset| malformed(data.subspan(offset..offset)))?;
        let span_of = |wanted: &str| {
            let (_, value) = attributes.iter().find(|(name, _)| text[name.clone()] == *wanted)?;
            Some(data.subspan(value.clone()))
        };
        let value_of = |name| span_of(name).map(unescape);

        let Some(span) = span_of("href") else { return Err(malformed(data)) };
        let href = unescape(span);
        let path = href.split(['?', '#']).next().unwrap_or_default();
        let syntax_by_extension = Syntax::by_extension(path);
        let language = value_of("schematypens");
        let is_schematron = match language.as_deref() {
            Some(namespace) => SCHEMATRON_NAMESPACES.contains(&namespace),
            None => path.to_ascii_lowercase().trim_end_matches(".gz").ends_with(".sch"),
        };
        let media_type =
            value_of("type").map(|written| written.split(';').next().unwrap_or_default().trim().to_ascii_lowercase());
        let syntax = match (language.as_deref(), media_type.as_deref()) {
            _ if is_schematron => syntax_by_extension,
            (Some(language), _) if language != RELAX_NG_NAMESPACE => return Ok(None),
            (_, Some("application/relax-ng-compact-syntax")) => Some(Syntax::Compact),
            (Some(_), _) => syntax_by_extension,
            (None, _) if syntax_by_extension.is_some() => syntax_by_extension,
            (None, _) => return Ok(None),
        };
        Ok(Some(Self {
            href,
            span: span.to_span(),
            syntax,
            charset: value_of("charset"),
            is_schematron,
            phase: value_of("phase"),
        }))
    }
}

/// Expands the references in a pseudo-attribute's value. A value with a malformed reference is taken as written.
fn unescape(value: SpanRef<'_>) -> String {
    quick_xml::escape::unescape(value.text()).unwrap_or(value.text().into()).into_owned()
}
