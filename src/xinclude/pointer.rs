//! The XPointer framework, with the schemes `element()`, `xmlns()` and `xpointer()`.

use std::sync::Arc;

use super::attributes::bad_xinclude;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, Suggester, wording::quote};
use crate::limits::Limits;
use crate::xml::{Text, XML_NAMESPACE, chars};
use crate::xpath::{self, ExprId, Names, Namespaces, Program, StaticContext, Usage, Version};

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

/// An element, by the way down from an ID or from the document.
#[derive(Clone)]
pub struct ElementPath {
    pub id: Option<String>,
    pub steps: Vec<u64>,
}

impl ElementPath {
    pub fn is_bare_id(&self) -> bool {
        self.steps.is_empty()
    }
}

/// A parsed `xpointer` or `fragid` attribute.
pub struct Pointer {
    /// The parts to be tried in turn.
    pub parts: Vec<Part>,
    /// The warning for a spelling that only libxml2 accepts.
    pub nonstandard: Option<BoxedDiagnostic>,
}

pub enum Part {
    Element(ElementPath),
    Path(Box<Program>, ExprId),
    /// A part that is incorrect or has an unknown scheme. It selects nothing, for this reason.
    Invalid(BoxedDiagnostic),
    /// An `xpointer()` that needs a feature that is not supported, so what it selects is unknown.
    Unsupported(BoxedDiagnostic),
}

struct PointerNames<'s>(Arc<StaticContext>, &'s Suggester);

impl Names for PointerNames<'_> {
    fn statics(&self) -> &Arc<StaticContext> {
        &self.0
    }

    fn speller(&self) -> &Suggester {
        self.1
    }

    fn prefix_help(&self, prefix: &str) -> String {
        format!("put xmlns({prefix}=…) before this part")
    }
}

pub fn parse(written: Text<'_>, limits: &Limits, speller: &Suggester) -> Result<Pointer, BoxedDiagnostic> {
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
    let (mut parts, mut namespaces) = (Vec::new(), Namespaces::from_iter([("xml".into(), XML_NAMESPACE.into())]));
    loop {
        let Some((scheme, data, after)) = split_part(rest) else {
            if parts.is_empty() {
                return Err(malformed());
            }
            // libxml2 stops at the first part that selects something, so it never sees a mistake after that.
            let help = if rest.starts_with(')') {
                "this closing bracket has no opening one: remove it"
            } else {
                "remove this text, or check the brackets before it"
            };
            let message = format!("{} at the end of the pointer is ignored", quote(rest));
            let warning = Diagnostic::new(Code::NonstandardPointer, written.span_of(rest), message).help(help);
            let message = format!("the pointer has a stray {}, and matches nothing without it", quote(rest));
            parts.push(Part::Invalid(bad_xinclude(written.span_of(rest), message).help(help)));
            return Ok(Pointer { parts, nonstandard: Some(warning) });
        };
        match scheme {
            "element" => parts.push(element_path(&data).map_or_else(|| Part::Invalid(malformed()), Part::Element)),
            "xmlns" => {
                let binding = data.split_once('=').map(|(prefix, uri)| (chars::trim(prefix), chars::trim(uri)));
                namespaces.extend(
                    binding.filter(|&(prefix, _)| prefix != "xml").map(|(prefix, uri)| (prefix.into(), uri.into())),
                );
            }
            "xpointer" | "xpath" | "xpath1" => {
                let source = written.span.window.source().clone();
                let statics = StaticContext { namespaces: namespaces.clone(), base: source.url.clone(), source };
                let mut program = Box::new(Program::new(Version::One, *limits));
                parts.push(match xpath::parse(&data, &mut PointerNames(Arc::new(statics), speller), &mut program) {
                    Ok(path) => {
                        let path = xpath::optimize(&mut program, path, Usage::Value);
                        Part::Path(program, path)
                    }
                    Err(error) => rejected_path(&data, error.at(written.span), written.span),
                });
            }
            _ => {
                let message = format!("the XPointer scheme {} is not supported", quote(&format!("{scheme}()")));
                parts.push(Part::Invalid(
                    Diagnostic::new(Code::UnsupportedPointer, written.span, message)
                        .help("point with an ID, element() or xpointer()"),
                ));
            }
        }
        rest = chars::trim(after);
        if rest.is_empty() {
            return Ok(Pointer { parts, nonstandard: None });
        }
    }
}

/// The part for an expression that the XPath parser rejected with `error`.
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
        if name == "namespace" && rest.starts_with("::") && error.code == Code::UnsupportedFeature {
            return Part::Unsupported(error);
        }
    }
    Part::Invalid(error)
}

/// 3.1: the scheme, its data without escapes, and what follows.
fn split_part(text: &str) -> Option<(&str, String, &str)> {
    let (scheme, rest) = text.split_once('(').filter(|(scheme, _)| scheme.splitn(2, ':').all(chars::is_ncname))?;
    let (mut characters, mut data, mut depth) = (rest.chars(), String::new(), 0_usize);
    loop {
        let c = characters.next()?;
        match c {
            ')' if depth == 0 => return Some((scheme, data, characters.as_str())),
            ')' => depth -= 1,
            '(' => depth += 1,
            _ => {}
        }
        data.push(if c == '^' { characters.next().filter(|escaped| matches!(escaped, '(' | ')' | '^'))? } else { c });
    }
}

fn element_path(data: &str) -> Option<ElementPath> {
    let mut parts = data.split('/');
    let id = parts.next().filter(|id| !id.is_empty());
    let step = |step: &str| step.parse().ok().filter(|_| !step.starts_with(['0', '+']));
    let steps = parts.map(step).collect::<Option<Vec<u64>>>()?;
    id.map_or(!steps.is_empty(), chars::is_ncname).then(|| ElementPath { id: id.map(str::to_owned), steps })
}
