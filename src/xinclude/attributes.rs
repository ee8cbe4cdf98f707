//! Reads and checks the attributes of an `xi:include` element.

use super::error::{IncludeError, IncludeResult, bad_xinclude};
use crate::diagnostic::{SpanRef, wording::quote};
use crate::xml::{BindingId, StartTag, Text};

/// How an included file is read, as the `parse` attribute says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParseAs {
    Xml,
    Text,
}

impl ParseAs {
    /// Reads a keyword or a media type. None if `value` means neither XML nor text.
    fn from_value(value: &str) -> Option<Self> {
        let media_type = value.split(';').next()?.trim_ascii().to_ascii_lowercase();
        match media_type.split_once('/') {
            None if value == "xml" => Some(Self::Xml),
            None if value == "text" => Some(Self::Text),
            Some((_, subtype)) if subtype == "xml" || subtype.ends_with("+xml") => Some(Self::Xml),
            Some(("text", _)) => Some(Self::Text),
            _ => None,
        }
    }

    /// Reads the `parse` attribute. An unknown media type is a resource error, and an unknown keyword is fatal.
    fn from_attribute(parse: Text<'_>) -> IncludeResult<Self> {
        if let Some(parse_as) = Self::from_value(parse.content) {
            return Ok(parse_as);
        }
        let message =
            format!("parse must be \"xml\", \"text\" or a media type of either, not {}", quote(parse.content));
        let error = bad_xinclude(parse.span, message);
        if parse.content.contains('/') { Err(IncludeError::Resource(error)) } else { Err(error.into()) }
    }
}

/// The attributes of one `xi:include`.
pub struct IncludeAttributes<'t> {
    /// None if `href` is absent or empty, which refers to the including file itself.
    pub href: Option<Text<'t>>,
    pub parse_as: ParseAs,
    /// The value of `xpointer` or `fragid`.
    pub fragment: Option<Text<'t>>,
    pub encoding: Option<Text<'t>>,
    /// The value of `set-xml-id`.
    pub new_id: Option<Text<'t>>,
    /// Where errors are reported: the value of `href`, or else the element's name.
    pub span: SpanRef<'t>,
}

impl<'t> IncludeAttributes<'t> {
    /// Reads the attributes of `tag`, and fails if they break XInclude's rules.
    pub fn from_tag(tag: &StartTag<'t>) -> IncludeResult<Self> {
        let attribute = |name| tag.attribute(BindingId::NO_NAMESPACE, name);
        let href = attribute("href").filter(|href| !href.content.is_empty());
        let parse_as = match attribute("parse") {
            Some(parse) => ParseAs::from_attribute(parse)?,
            None => ParseAs::Xml,
        };
        // If both are given, XML uses `xpointer` and text uses `fragid` (XInclude 1.1, 3.1).
        let fragment = match parse_as {
            ParseAs::Xml => attribute("xpointer").or(attribute("fragid")),
            ParseAs::Text => attribute("fragid").or(attribute("xpointer")),
        };
        if let Some(href) = href
            && href.content.contains('#')
        {
            let error = bad_xinclude(href.span, "an include's href may not have a fragment");
            return Err(error.help("put it in an xpointer attribute").into());
        }
        if href.is_none() && fragment.is_none() && parse_as == ParseAs::Xml {
            return Err(bad_xinclude(tag.name_span(), "an include needs an href or an xpointer").into());
        }
        let span = href.map_or(tag.name_span(), |href| href.span);
        Ok(Self { href, parse_as, fragment, encoding: attribute("encoding"), new_id: attribute("set-xml-id"), span })
    }
}
