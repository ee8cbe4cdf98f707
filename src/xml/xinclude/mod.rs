//! XInclude 1.0, as a filter between the parser and its sink.

mod include;
mod pointer;

use std::path::PathBuf;
use std::sync::Arc;

use url::Url;

use super::event::RawAttribute;
use super::parser::parse;
use super::reading::Visit;
use super::{Bases, Dtd, Flow, Reading, Scope, ScopeChange, Sink, Slot, StartTag, Text};
use crate::diagnostic::{Code, Diagnostic, Fault, Place, Source};
use crate::resource::Resource;
use pointer::Selector;

pub const XINCLUDE_NAMESPACE: &str = "http://www.w3.org/2001/XInclude";

fn bad_xinclude(place: Place<'_>, message: impl Into<String>) -> Fault {
    Diagnostic::new(Code::BadXinclude, place, message)
}

/// What becomes of an open element and its content.
enum Role {
    /// Passed on.
    Copied,
    /// Outside the element pointed at.
    Unselected,
    /// An `xi:include`, with the reason why it failed, if it did.
    Include {
        failure: Option<Fault>,
        has_fallback: bool,
    },
    /// An `xi:fallback` whose content stands in for a failed inclusion.
    Fallback,
    Dropped,
}

/// The inclusions that led to a document, for finding loops.
struct Chain<'a> {
    identity: PathBuf,
    pointer: Option<&'a str>,
    length: usize,
    outer: Option<&'a Chain<'a>>,
}

struct Filter<'a> {
    reading: &'a Reading<'a>,
    sink: &'a mut dyn Sink,
    source: Arc<Source>,
    chain: Option<&'a Chain<'a>>,
    scope: Scope,
    bases: Bases,
    /// For finding IDs: the document's, and those of any inclusions that have passed through.
    dtds: Vec<Arc<Dtd>>,
    selector: Option<Selector>,
    open: Vec<Role>,
    /// The base of the element that this document is included in.
    outer_base: Option<Arc<Url>>,
    /// For each open element that was passed on: its base, once it has an include for a child.
    copied_bases: Vec<Option<Arc<Url>>>,
    selected: bool,
}

pub(super) fn read(resource: Resource, reading: &Reading<'_>, sink: &mut dyn Sink) -> Flow {
    let mut filter = Filter::new(&resource, reading, sink, Scope::default());
    parse(resource, Visit::First, reading, Scope::default(), &mut filter)
}

impl<'a> Filter<'a> {
    fn new(resource: &Resource, reading: &'a Reading<'a>, sink: &'a mut dyn Sink, scope: Scope) -> Self {
        Self {
            reading,
            sink,
            source: resource.source.clone(),
            chain: None,
            scope,
            bases: Bases::new(&resource.source, reading.limits()),
            dtds: Vec::new(),
            selector: None,
            open: Vec::new(),
            outer_base: None,
            copied_bases: Vec::new(),
            selected: false,
        }
    }

    fn role_of(&mut self, tag: &StartTag<'_>) -> Flow<Role> {
        let name = tag.name();
        let keyword = (**self.scope.uri(name.namespace) == *XINCLUDE_NAMESPACE).then_some(name.local);
        let is_target = self.selector.as_mut().is_none_or(|selector| selector.start(tag, &self.dtds));
        match (self.open.last_mut(), keyword) {
            (None | Some(Role::Unselected), _) if !is_target => return Ok(Role::Unselected),
            (Some(Role::Dropped), _) | (Some(Role::Include { .. }), None) => return Ok(Role::Dropped),
            (Some(Role::Include { failure, has_fallback: has_fallback @ false }), Some("fallback")) => {
                *has_fallback = true;
                return Ok(if failure.take().is_some() { Role::Fallback } else { Role::Dropped });
            }
            (Some(Role::Include { .. }), Some(_)) => {
                return Err(bad_xinclude(
                    name.place,
                    "the only XInclude element that an include may hold is one fallback",
                )
                .into());
            }
            (_, Some("fallback")) => {
                return Err(bad_xinclude(name.place, "a fallback is allowed only inside an include").into());
            }
            _ => {}
        }
        self.selected = true;
        if keyword == Some("include") {
            return Ok(Role::Include { failure: self.include(tag)?.err(), has_fallback: false });
        }
        self.copy(tag).map(|()| Role::Copied)
    }

    fn passes_content(&self) -> bool {
        self.open.last().map_or(self.selector.is_none(), |role| matches!(role, Role::Copied | Role::Fallback))
    }

    /// The base of the element that will be the parent of whatever is passed on next.
    fn result_base(&self) -> Option<Arc<Url>> {
        self.copied_bases.last().unwrap_or(&self.outer_base).clone()
    }

    /// 4.5.5: a top-level element from another folder gains an `xml:base`.
    fn copy(&mut self, tag: &StartTag<'_>) -> Flow {
        let is_top_level = !matches!(self.open.last(), Some(Role::Copied));
        let Some(parent) = is_top_level.then(|| self.result_base()).flatten() else { return self.sink.start(tag) };
        let base = self.bases.current(tag.place())?;
        let relative = parent.make_relative(&base).unwrap_or_else(|| base.to_string());
        match Some(relative).filter(|relative| relative.contains('/')) {
            None => self.sink.start(tag),
            Some(relative) => {
                let is_base =
                    |raw: &RawAttribute| raw.name.namespace == Slot::XML && tag.read(raw).name.local == "base";
                let mut attributes: Vec<_> = tag.attributes.iter().copied().filter(|raw| !is_base(raw)).collect();
                let mut spill = tag.spill.to_owned();
                let mut added = RawAttribute::spilled("xml:base", &relative, &mut spill);
                added.name.namespace = Slot::XML;
                attributes.push(added);
                self.sink.start(&StartTag { attributes: &attributes, spill: &spill, ..*tag })
            }
        }
    }
}

impl Sink for Filter<'_> {
    fn scope(&mut self, change: &ScopeChange) {
        self.scope.apply(change);
        self.sink.scope(change);
    }

    fn start(&mut self, tag: &StartTag<'_>) -> Flow {
        // An include that is a child of a copied element needs that element's base, not its own.
        if **self.scope.uri(tag.name.namespace) == *XINCLUDE_NAMESPACE
            && let (Some(Role::Copied), Some(base)) = (self.open.last(), self.copied_bases.last_mut())
        {
            *base = Some(self.bases.current(tag.place())?);
        }
        self.bases.start(tag);
        let role = self.role_of(tag)?;
        if matches!(role, Role::Copied) {
            self.copied_bases.push(None);
        }
        self.open.push(role);
        Ok(())
    }

    fn text(&mut self, text: Text<'_>) -> Flow {
        match self.open.last() {
            Some(Role::Copied | Role::Fallback) => self.sink.text(text),
            _ => Ok(()),
        }
    }

    fn end(&mut self, name: Place<'_>) -> Flow {
        self.bases.end();
        if let Some(selector) = &mut self.selector {
            selector.end();
        }
        match self.open.pop() {
            Some(Role::Copied) => {
                self.copied_bases.pop();
                self.sink.end(name)
            }
            Some(Role::Include { failure: Some(failure), .. }) => Err(failure.into()),
            _ => Ok(()),
        }
    }

    fn warning(&mut self, warning: Fault) {
        self.sink.warning(warning);
    }

    fn instruction(&mut self, target: Place<'_>, data: Place<'_>) {
        if self.passes_content() {
            self.sink.instruction(target, data);
        }
    }

    fn comment(&mut self, content: Place<'_>) {
        if self.passes_content() {
            self.sink.comment(content);
        }
    }

    fn doctype(&mut self, dtd: &Arc<Dtd>) {
        self.dtds.extend(self.selector.is_some().then(|| dtd.clone()));
        self.sink.doctype(dtd);
    }

    fn external_entity(&mut self, source: Option<&Arc<Source>>) {
        self.bases.external_entity(source);
    }
}
