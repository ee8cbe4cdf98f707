//! The `<?xml-model?>` processing instruction.

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Span, SpanRef};
use crate::schema::{RELAX_NG_NAMESPACE, SCHEMATRON_NAMESPACES, Syntax};
use crate::xml::pseudo_attributes;

/// An `<?xml-model?>` that names a RELAX NG or Schematron schema.
pub struct Model {
    pub href: String,
    pub span: Span,
    pub syntax: Option<Syntax>,
    pub charset: Option<String>,
    /// Only its rules apply, also if it is a grammar with rules in it.
    pub is_schematron: bool,
    pub phase: Option<String>,
}

impl Model {
    /// None for another schema language.
    pub fn parse(data: SpanRef<'_>) -> Result<Option<Self>, BoxedDiagnostic> {
        let text = data.text();
        let malformed = |place| {
            Diagnostic::new(
                Code::NoSchema,
                place,
                "an xml-model instruction must be written as href=\"…\" and other such pairs",
            )
        };
        let pairs: Result<Vec<_>, _> = pseudo_attributes(text, 0).collect();
        let pairs = pairs.map_err(|at| malformed(data.subspan(at..at)))?;
        let place = |name: &str| {
            pairs
                .iter()
                .find(|(written, _)| text[written.clone()] == *name)
                .map(|(_, value)| data.subspan(value.clone()))
        };
        let value = |name| {
            place(name)
                .map(|place| quick_xml::escape::unescape(place.text()).unwrap_or(place.text().into()).into_owned())
        };
        let (href, span) = value("href").zip(place("href")).ok_or_else(|| malformed(data))?;
        let path = href.split(['?', '#']).next().unwrap_or_default();
        let (by_name, language) = (Syntax::by_extension(path), value("schematypens"));
        let is_schematron =
            language.as_deref().map_or(path.to_ascii_lowercase().trim_end_matches(".gz").ends_with(".sch"), |uri| {
                SCHEMATRON_NAMESPACES.contains(&uri)
            });
        let media_type =
            value("type").map(|written| written.split(';').next().unwrap_or_default().trim().to_ascii_lowercase());
        let syntax = match (language.as_deref(), media_type.as_deref()) {
            _ if is_schematron => by_name,
            (Some(language), _) if language != RELAX_NG_NAMESPACE => return Ok(None),
            (_, Some("application/relax-ng-compact-syntax")) => Some(Syntax::Compact),
            (Some(_), _) => by_name,
            (None, _) if by_name.is_some() => by_name,
            (None, _) => return Ok(None),
        };
        Ok(Some(Self {
            href,
            span: span.to_span(),
            syntax,
            charset: value("charset"),
            is_schematron,
            phase: value("phase"),
        }))
    }
}
