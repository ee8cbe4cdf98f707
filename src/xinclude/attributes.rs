//! What the attributes of an `xi:include` ask for.

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, wording::quote};
use crate::xml::{BindingId, StartTag, Text};

pub fn bad_xinclude(span: SpanRef<'_>, message: impl Into<String>) -> BoxedDiagnostic {
    Diagnostic::new(Code::BadXinclude, span, message)
}

/// Turns the error for an unsupported pointer into a warning that says what is included in its place.
pub fn as_warning(mut error: BoxedDiagnostic, consequence: &str) -> BoxedDiagnostic {
    error.message = format!("{}; {consequence}", error.message);
    error.is_downgraded = true;
    error
}

/// The inner error is a resource error, which a fallback may answer.
pub type Attempt<T, Fatal = BoxedDiagnostic> = Result<Result<T, BoxedDiagnostic>, Fatal>;

pub struct IncludeAttributes<'t> {
    /// None for the including document itself.
    pub href: Option<Text<'t>>,
    pub as_text: bool,
    /// `xpointer` or `fragid`.
    pub fragment: Option<Text<'t>>,
    pub encoding: Option<Text<'t>>,
    pub new_id: Option<Text<'t>>,
    /// That of `href`, or else of the element.
    pub span: SpanRef<'t>,
}

/// None for a media type that is neither XML nor text.
fn is_text(parse: &str) -> Option<bool> {
    let media_type = parse.split(';').next()?.trim_ascii().to_ascii_lowercase();
    match media_type.split_once('/') {
        None => matches!(parse, "xml" | "text").then_some(parse == "text"),
        Some((_, subtype)) if subtype == "xml" || subtype.ends_with("+xml") => Some(false),
        Some((kind, _)) => (kind == "text").then_some(true),
    }
}

impl<'t> IncludeAttributes<'t> {
    pub fn of(tag: &StartTag<'t>) -> Attempt<Self> {
        let attribute = |name| tag.attribute(BindingId::NO_NAMESPACE, name);
        let href = attribute("href").filter(|href| !href.content.is_empty());
        let as_text = match attribute("parse").map(|parse| (parse, is_text(parse.content))) {
            Some((parse, None)) => {
                let message =
                    format!("parse must be \"xml\", \"text\" or a media type of either, not {}", quote(parse.content));
                let error = bad_xinclude(parse.span, message);
                return if parse.content.contains('/') { Ok(Err(error)) } else { Err(error) };
            }
            parse => parse.is_some_and(|(_, is_text)| is_text == Some(true)),
        };
        // 1.1, section 3.1: where both are given, each kind has its own.
        let (xpointer, fragid) = (attribute("xpointer"), attribute("fragid"));
        let fragment = if as_text { fragid.or(xpointer) } else { xpointer.or(fragid) };
        match href {
            Some(href) if href.content.contains('#') => {
                Err(bad_xinclude(href.span, "an include's href may not have a fragment")
                    .help("put it in an xpointer attribute"))
            }
            None if fragment.is_none() && !as_text => {
                Err(bad_xinclude(tag.name_span(), "an include needs an href or an xpointer"))
            }
            _ => {
                let span = href.map_or(tag.name_span(), |href| href.span);
                Ok(Ok(Self {
                    href,
                    as_text,
                    fragment,
                    encoding: attribute("encoding"),
                    new_id: attribute("set-xml-id"),
                    span,
                }))
            }
        }
    }
}
