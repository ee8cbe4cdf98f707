//! XInclude 1.0, as a filter between the parser and its sink.

use std::path::PathBuf;
use std::sync::Arc;

use url::Url;

use super::event::RawAttribute;
use super::input::Input;
use super::parser::parse;
use super::pointer::{self, Pointer, Selector};
use super::reading::Visit;
use super::{Bases, Content, Dtd, Flow, Reading, Scope, ScopeChange, Sink, Slot, StartTag, Text};
use crate::diagnostic::{Code, Diagnostic, Fault, Place, Source, wording::quote};
use crate::limits::{self, recurse};
use crate::resource::{Permit, Purpose, Reference, Resource};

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

/// Whether a pointer sees a document before or after its own inclusions.
#[derive(Clone, Copy)]
enum View {
    Written,
    Expanded,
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
    outer_base: Option<Url>,
    /// For each open element that was passed on: its base, once it has an include for a child.
    copied_bases: Vec<Option<Url>>,
    selected: bool,
}

pub(super) fn read(resource: Resource, reading: &Reading<'_>, sink: &mut dyn Sink) -> Flow {
    let mut filter = Filter::new(&resource, reading, sink, Scope::default());
    parse(resource, Visit::First, reading, Scope::default(), &mut filter)
}

/// A resource error, which a fallback may answer.
type Inclusion = Flow<Result<(), Fault>>;

impl<'a> Filter<'a> {
    fn new(resource: &Resource, reading: &'a Reading<'a>, sink: &'a mut dyn Sink, scope: Scope) -> Self {
        Self {
            reading,
            sink,
            source: resource.source.clone(),
            chain: None,
            scope,
            bases: Bases::new(&resource.source),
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

    /// The base of the element that will be the parent of whatever is passed on next.
    fn result_base(&self) -> Option<&Url> {
        match self.copied_bases.last() {
            Some(base) => base.as_ref(),
            None => self.outer_base.as_ref(),
        }
    }

    /// 4.5.5: a top-level element from another folder gains an `xml:base`.
    fn copy(&mut self, tag: &StartTag<'_>) -> Flow {
        let base = self.bases.current();
        let is_top_level = !matches!(self.open.last(), Some(Role::Copied));
        let relative = self
            .result_base()
            .filter(|_| is_top_level)
            .map(|parent| parent.make_relative(base).unwrap_or_else(|| base.to_string()));
        match relative.filter(|relative| relative.contains('/')) {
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

    fn include(&mut self, tag: &StartTag<'_>) -> Inclusion {
        let attribute = |name| tag.attribute(Slot::NO_NAMESPACE, name);
        let (href, xpointer) = (attribute("href").filter(|href| !href.content.is_empty()), attribute("xpointer"));
        let as_text = match attribute("parse") {
            Some(parse) if !matches!(parse.content, "xml" | "text") => {
                return Err(bad_xinclude(
                    parse.place,
                    format!("parse must be \"xml\" or \"text\", not {}", quote(parse.content)),
                )
                .into());
            }
            parse => parse.is_some_and(|parse| parse.content == "text"),
        };
        match (href, xpointer) {
            (Some(href), _) if href.content.contains('#') => {
                return Err(bad_xinclude(href.place, "an include's href may not have a fragment")
                    .help("put it in an xpointer attribute")
                    .into());
            }
            (_, Some(xpointer)) if as_text => {
                return Err(bad_xinclude(xpointer.place, "xpointer cannot be used with parse=\"text\"").into());
            }
            (None, None) if !as_text => {
                return Err(bad_xinclude(tag.place(), "an include needs an href or an xpointer").into());
            }
            _ => {}
        }
        let place = href.map_or(tag.place(), |href| href.place);
        if href.is_none() && self.source.name == "-" {
            let message =
                "an include without href reads its own document again, which cannot be done with standard input";
            return Err(Diagnostic::new(Code::Unreadable, place, message).help("pass the document as a file").into());
        }
        let base = if href.is_some() { self.bases.current() } else { &self.source.url };
        let reference = Reference {
            href: href.map_or("", |href| href.content),
            base,
            from: place.window.source(),
            purpose: Purpose::Include,
        };
        // A refusal is no reason to fall back: the document that its author sees would go unchecked.
        let permit = self.reading.fetcher.resolve(reference).map_err(|error| error.at(place))?;
        if as_text {
            return self.include_text(&permit, attribute("encoding"), place);
        }
        let Some(xpointer) = xpointer else {
            return self.include_xml(&permit, None, place).map(|found| found.map(drop));
        };
        for pointer in pointer::parse(xpointer)? {
            // 4.2: a pointer into another document sees that document's own inclusions. An ID that is
            // written there is the same either way, and finding it first spares reading them.
            let views =
                [(href.is_none() || pointer.is_bare_id()).then_some(View::Written), href.map(|_| View::Expanded)];
            for view in views.into_iter().flatten() {
                match self.include_xml(&permit, Some((pointer.clone(), xpointer.content, view)), place)? {
                    Ok(false) => {}
                    done => return Ok(done.map(drop)),
                }
            }
        }
        Ok(Err(Diagnostic::new(
            Code::Unreadable,
            xpointer.place,
            format!("the pointer {} matches no element", quote(xpointer.content)),
        )))
    }

    fn open(&self, permit: &Permit, place: Place<'_>) -> Flow<Result<(Resource, Visit), Fault>> {
        let visit = self.reading.visit(permit, place)?;
        match self.reading.fetcher.open(permit, Some(place.to_span())) {
            Ok(resource) => Ok(Ok((resource, visit))),
            Err(error) if error.code() == Code::Unreadable => Ok(Err(error.at(place))),
            Err(error) => Err(error.at(place).into()),
        }
    }

    fn include_text(&mut self, permit: &Permit, encoding: Option<Text<'_>>, place: Place<'_>) -> Inclusion {
        let (mut resource, visit) = match self.open(permit, place)? {
            Ok(opened) => opened,
            Err(failure) => return Ok(Err(failure)),
        };
        resource.encoding = resource.encoding.or(encoding.map(|label| label.content.to_owned()));
        let mut input = Input::open(resource, Content::Plain)?;
        loop {
            self.reading.count((input.limit - input.at) as u64, visit, place)?;
            self.sink.text(Text::verbatim(input.window.place(input.at..input.limit)))?;
            input.at = input.limit;
            if !input.advance()? {
                return Ok(Ok(()));
            }
        }
    }

    /// Whether the pointer, if any, matched.
    fn include_xml(
        &mut self,
        permit: &Permit,
        pointer: Option<(Pointer, &str, View)>,
        place: Place<'_>,
    ) -> Flow<Result<bool, Fault>> {
        let expands_first = matches!(pointer, Some((_, _, View::Expanded)));
        let (pointer, written) = pointer.map(|(pointer, written, _)| (pointer, written)).unzip();
        let chain = Chain {
            identity: permit.identity(),
            pointer: written,
            length: self.chain.map_or(1, |outer| outer.length + 1),
            outer: self.chain,
        };
        let is_root = written.is_none() && self.chain.is_none() && *permit.url() == self.source.url;
        if is_root
            || std::iter::successors(self.chain, |link| link.outer)
                .any(|link| link.identity == chain.identity && link.pointer == written)
        {
            return Err(bad_xinclude(place, "this inclusion is a loop: it leads back to itself").into());
        }
        if chain.length > self.reading.limits().include_depth {
            return Err(limits::nested_too_deep(place, "inclusions", self.reading.limits().include_depth).into());
        }
        let (resource, visit) = match self.open(permit, place)? {
            Ok(opened) => opened,
            Err(failure) => return Ok(Err(failure)),
        };
        let visit = if visit == Visit::Again && written.is_some() { Visit::Skim } else { visit };
        let first_slot = self.scope.next_slot();
        // Copying the scope is work that the text read does not account for.
        self.reading.expand(64 * first_slot.index() as u64, place)?;
        let mut scope = self.scope.clone();
        scope.apply(&ScopeChange::Isolate);
        self.sink.scope(&ScopeChange::Isolate);
        let outer_base = Some(self.result_base().unwrap_or(&self.source.url).clone());
        let mut inner = Filter {
            chain: Some(&chain),
            selector: pointer.map(Selector::new),
            outer_base,
            ..Filter::new(&resource, self.reading, self.sink, scope.clone())
        };
        if expands_first {
            let mut expander =
                Filter { chain: Some(&chain), ..Filter::new(&resource, self.reading, &mut inner, scope.clone()) };
            recurse(|| parse(resource, visit, self.reading, scope, &mut expander))?;
        } else {
            recurse(|| parse(resource, visit, self.reading, scope, &mut inner))?;
        }
        let selected = inner.selected;
        self.sink.scope(&ScopeChange::Unbind(first_slot));
        Ok(Ok(selected))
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
            *base = Some(self.bases.current().clone());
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
        if self.chain.is_none() {
            self.sink.instruction(target, data);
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
