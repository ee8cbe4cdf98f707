//! Parses XPointers: the XPointer Framework, with the schemes `element()`, `xmlns()` and `xpointer()`.

use std::sync::Arc;

use super::error::bad_xinclude;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, Suggester, wording::quote};
use crate::limits::Limits;
use crate::xml::{Text, XML_NAMESPACE, chars};
use crate::xpath::{self, Declarations, ExprId, Namespaces, Program, StaticContext, Usage, Version};

/// The functions and node tests for points and ranges, which the `xpointer()` scheme adds to XPath.
const RANGE_FUNCTIONS: [&str; 10] = [
    "covering-range",
    "end-point",
    "here",
    "origin",
    "point",
    "range",
    "range-inside",
    "range-to",
    "start-point",
    "string-range",
];

/// The address of an element, from a shorthand pointer or an `element()` part.
#[derive(Clone, Debug)]
pub struct ElementPath {
    /// The ID of the element where the steps start. With None, they start at the document node.
    pub id: Option<String>,
    /// The child sequence: at each level, the number of a child element, counting from 1.
    pub steps: Vec<u64>,
}

impl ElementPath {
    /// Whether the path is only an ID.
    pub fn is_bare_id(&self) -> bool {
        self.steps.is_empty()
    }
}

/// A parsed `xpointer` or `fragid` attribute.
pub struct Pointer {
    /// The parts to be tried in turn.
    pub parts: Vec<Part>,
    /// The warning for a syntax that only libxml2 accepts.
    pub nonstandard: Option<BoxedDiagnostic>,
}

/// One pointer part, such as `element(/1/2)`. An `xmlns()` part only affects later parts, so it has no variant.
pub enum Part {
    Element(ElementPath),
    /// A compiled XPath expression: its program, and its root in that program.
    XPath(Box<Program>, ExprId),
    /// A part that is incorrect or has an unknown scheme. It selects nothing, and the diagnostic says why.
    Invalid(BoxedDiagnostic),
    /// An `xpointer()` that needs a feature that is not supported, so what it selects is unknown.
    Unsupported(BoxedDiagnostic),
}

/// What the XPath parser needs to resolve the names in a pointer.
struct PointerNames<'s> {
    static_context: Arc<StaticContext>,
    suggester: &'s Suggester,
}

impl Declarations for PointerNames<'_> {
    fn static_context(&self) -> &Arc<StaticContext> {
        &self.static_context
    }

    fn suggester(&self) -> &Suggester {
        self.suggester
    }

    fn prefix_help(&self, prefix: &str) -> String {
        format!("put xmlns({prefix}=…) before this part")
    }
}

/// Parses the value of an `xpointer` or `fragid` attribute.
pub fn parse(written: Text<'_>, limits: &Limits, suggester: &Suggester) -> Result<Pointer, BoxedDiagnostic> {
    let mut rest = chars::trim(written.content);
    if let Some(path) = element_path(rest) {
        let mut nonstandard = None;
        if !path.is_bare_id() {
            let message = format!("the child sequence {} is not a standard XPointer", quote(rest));
            let warning = Diagnostic::new(Code::NonstandardPointer, written.span, message);
            nonstandard = Some(warning.help(format!("write element({rest})")));
        }
        return Ok(Pointer { parts: vec![Part::Element(path)], nonstandard });
    }
    let malformed = || bad_xinclude(written.span, format!("{} is not an XPointer", quote(written.content)));
    let mut parts = Vec::new();
    let mut namespaces = Namespaces::from_iter([("xml".into(), XML_NAMESPACE.into())]);
    loop {
        let Some(RawPart { scheme, data, after }) = split_part(rest) else {
            if parts.is_empty() {
                return Err(malformed());
            }
            return Ok(with_stray_text(parts, rest, written.span_of(rest)));
        };
        match scheme {
            "element" => match element_path(&data) {
                Some(path) => parts.push(Part::Element(path)),
                None => parts.push(Part::Invalid(malformed())),
            },
            "xmlns" => {
                if let Some((prefix, uri)) = data.split_once('=')
                    && chars::trim(prefix) != "xml"
                {
                    namespaces.extend([(chars::trim(prefix).into(), chars::trim(uri).into())]);
                }
            }
            "xpointer" | "xpath" | "xpath1" => {
                parts.push(xpath_part(&data, written.span, &namespaces, limits, suggester))
            }
            _ => {
                let message = format!("the XPointer scheme {} is not supported", quote(&format!("{scheme}()")));
                let error = Diagnostic::new(Code::UnsupportedPointer, written.span, message);
                parts.push(Part::Invalid(error.help("point with an ID, element() or xpointer()")));
            }
        }
        rest = chars::trim(after);
        if rest.is_empty() {
            return Ok(Pointer { parts, nonstandard: None });
        }
    }
}

/// The pointer whose `parts` are followed by the text `stray`, which is not a part.
///
/// That text is only a warning if a part selects something: libxml2 stops there, so it never sees the mistake.
fn with_stray_text(mut parts: Vec<Part>, stray: &str, span: SpanRef<'_>) -> Pointer {
    let help = if stray.starts_with(')') {
        "this closing bracket has no opening one: remove it"
    } else {
        "remove this text, or check the brackets before it"
    };
    let message = format!("{} at the end of the pointer is ignored", quote(stray));
    let warning = Diagnostic::new(Code::NonstandardPointer, span, message).help(help);
    let message = format!("the pointer has a stray {}, and matches nothing without it", quote(stray));
    parts.push(Part::Invalid(bad_xinclude(span, message).help(help)));
    Pointer { parts, nonstandard: Some(warning) }
}

/// Compiles the XPath 1.0 `expression` of a part. `span` is the whole pointer.
fn xpath_part(
    expression: &str,
    span: SpanRef<'_>,
    namespaces: &Namespaces,
    limits: &Limits,
    suggester: &Suggester,
) -> Part {
    let source = span.window.source().clone();
    let static_context = Arc::new(StaticContext { namespaces: namespaces.clone(), base: source.url.clone(), source });
    let mut program = Box::new(Program::new(Version::XPath1, *limits));
    match xpath::parse(expression, &mut PointerNames { static_context, suggester }, &mut program) {
        Ok(path) => {
            let path = xpath::optimize(&mut program, path, Usage::Value);
            Part::XPath(program, path)
        }
        Err(error) => rejected_path(expression, error.into_diagnostic(span), span),
    }
}

/// The part for an expression that the XPath parser rejected with `error`.
///
/// It is `Unsupported` if the expression uses points or ranges, and otherwise `Invalid`.
fn rejected_path(expression: &str, error: BoxedDiagnostic, span: SpanRef<'_>) -> Part {
    if error.code == Code::LimitExceeded {
        return Part::Invalid(error);
    }
    let is_in_name = |c: char| c.is_alphanumeric() || matches!(c, '-' | '_' | '.');
    let mut rest = expression;
    while let Some(first) = rest.chars().next() {
        let (name, after) = rest.split_at(rest.find(|c| !is_in_name(c)).unwrap_or(rest.len()));
        if name.is_empty() {
            rest = &rest[first.len_utf8()..];
            if matches!(first, '"' | '\'') {
                rest = rest.split_once(first).map_or("", |(_literal, after)| after);
            }
            continue;
        }
        rest = after.trim_ascii_start();
        if RANGE_FUNCTIONS.contains(&name) && rest.starts_with('(') {
            let message = format!("{name}() is not supported: a pointer can select nodes, but not points or ranges");
            let error = Diagnostic::new(Code::UnsupportedPointer, span, message);
            return Part::Unsupported(error.help("select whole nodes, with XPath 1.0"));
        }
    }
    Part::Invalid(error)
}

/// A pointer part whose data has not been interpreted yet.
struct RawPart<'a> {
    scheme: &'a str,
    /// The text between the brackets, with its `^` escapes replaced.
    data: String,
    /// The rest of the pointer.
    after: &'a str,
}

/// Splits off the part that `text` starts with (XPointer Framework, 3.1). None if the syntax is wrong.
fn split_part(text: &str) -> Option<RawPart<'_>> {
    let (scheme, rest) = text.split_once('(')?;
    if !scheme.splitn(2, ':').all(chars::is_ncname) {
        return None;
    }
    let mut characters = rest.chars();
    let mut data = String::new();
    let mut depth = 0_usize;
    loop {
        let mut c = characters.next()?;
        match c {
            ')' if depth == 0 => return Some(RawPart { scheme, data, after: characters.as_str() }),
            ')' => depth -= 1,
            '(' => depth += 1,
            '^' => c = characters.next().filter(|escaped| matches!(escaped, '(' | ')' | '^'))?,
            _ => {}
        }
        data.push(c);
    }
}

/// Parses an ID, a child sequence such as `/1/2`, or an ID followed by a child sequence.
fn element_path(data: &str) -> Option<ElementPath> {
    let mut segments = data.split('/');
    let id = segments.next().filter(|id| !id.is_empty());
    let mut steps = Vec::new();
    for step in segments {
        if step.starts_with(['0', '+']) {
            return None;
        }
        steps.push(step.parse().ok()?);
    }
    let is_valid = match id {
        Some(id) => chars::is_ncname(id),
        None => !steps.is_empty(),
    };
    if is_valid { Some(ElementPath { id: id.map(str::to_owned), steps }) } else { None }
}
