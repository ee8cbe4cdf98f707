//! The XPointer framework, with the schemes `element()`, `xmlns()` and `xpointer()`.

use std::sync::Arc;

use super::attributes::bad_xinclude;
use crate::diagnostic::{Code, Diagnostic, Fault, Speller, wording::quote};
use crate::limits::Limits;
use crate::xml::{Text, XML_NAMESPACE, chars};
use crate::xpath::{self, ExprId, Names, Namespaces, Program, Statics, Usage, Version};

/// An element, by the way down from an ID or from the document.
#[derive(Clone)]
pub struct ElementPath {
    pub id: Option<String>,
    pub steps: Vec<u64>,
}

pub enum Part {
    Element(ElementPath),
    Path(Box<Program>, ExprId),
    /// One that selects nothing, and why.
    Broken(Fault),
}

impl Part {
    pub fn is_bare_id(&self) -> bool {
        matches!(self, Self::Element(path) if path.steps.is_empty())
    }
}

struct Bindings<'s>(Arc<Statics>, &'s Speller);

impl Names for Bindings<'_> {
    fn statics(&self) -> &Arc<Statics> {
        &self.0
    }

    fn speller(&self) -> &Speller {
        self.1
    }

    fn prefix_help(&self, prefix: &str) -> String {
        format!("put xmlns({prefix}=…) before this part")
    }
}

/// The parts to be tried in turn.
pub fn parse(written: Text<'_>, limits: &Limits, speller: &Speller) -> Result<Vec<Part>, Fault> {
    let mut rest = chars::trim(written.content);
    if chars::is_ncname(rest) {
        return Ok(vec![Part::Element(ElementPath { id: Some(rest.to_owned()), steps: Vec::new() })]);
    }
    let malformed = || bad_xinclude(written.place, format!("{} is not an XPointer", quote(written.content)));
    let (mut parts, mut namespaces) = (Vec::new(), Namespaces::from_iter([("xml".into(), XML_NAMESPACE.into())]));
    loop {
        let (scheme, data, after) = split_part(rest).ok_or_else(malformed)?;
        match scheme {
            "element" => parts.push(element_path(&data).map_or_else(|| Part::Broken(malformed()), Part::Element)),
            "xmlns" => {
                let binding = data.split_once('=').map(|(prefix, uri)| (chars::trim(prefix), chars::trim(uri)));
                namespaces.extend(
                    binding.filter(|&(prefix, _)| prefix != "xml").map(|(prefix, uri)| (prefix.into(), uri.into())),
                );
            }
            "xpointer" | "xpath" | "xpath1" => {
                let source = written.place.window.source().clone();
                let statics = Statics { namespaces: namespaces.clone(), base: source.url.clone(), source };
                let mut program = Box::new(Program::new(Version::One, *limits));
                parts.push(match xpath::parse(&data, &mut Bindings(Arc::new(statics), speller), &mut program) {
                    Ok(path) => {
                        let path = xpath::optimize(&mut program, path, Usage::Value);
                        Part::Path(program, path)
                    }
                    Err(error) => Part::Broken(error.at(written.place)),
                });
            }
            _ => {
                let message = format!("the XPointer scheme {} is not supported", quote(&format!("{scheme}()")));
                parts.push(Part::Broken(
                    Diagnostic::new(Code::UnsupportedPointer, written.place, message)
                        .help("point with an ID, element() or xpointer()"),
                ));
            }
        }
        rest = chars::trim(after);
        if rest.is_empty() {
            return Ok(parts);
        }
    }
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
