//! Carries out one `xi:include`.

use super::pointer::{self, Pointer, Selector};
use crate::diagnostic::{Code, Diagnostic, Fault, Place, wording::quote};
use crate::limits::{self, recurse};
use crate::resource::{Permit, Purpose, Reference, Resource};
use crate::xml::input::Input;
use crate::xml::parser::parse;
use crate::xml::reading::Visit;
use crate::xml::{Content, Flow, Scope, ScopeChange, Slot, StartTag, Text};

use super::{Chain, Filter, bad_xinclude};

/// Whether a pointer sees a document before or after its own inclusions.
#[derive(Clone, Copy)]
enum View {
    Written,
    Expanded,
}

/// A resource error, which a fallback may answer.
type Inclusion = Flow<Result<(), Fault>>;

impl Filter<'_> {
    pub(super) fn include(&mut self, tag: &StartTag<'_>) -> Inclusion {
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
        let base = self.bases.current(place)?;
        let base = if href.is_some() { &base } else { &self.source.url };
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
        let mut input = Input::open(resource, Content::Plain, self.reading.limits())?;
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
        let scope = Scope::isolated(first_slot);
        self.sink.scope(&ScopeChange::Isolate);
        let outer_base = Some(self.result_base().unwrap_or_else(|| self.source.url.clone().into()));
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
