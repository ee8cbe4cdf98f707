//! Validates the elements of a block without knowing their ancestors: one at the top is tried
//! against every pattern of its name. Whatever holds an error, or anything rare, is left out.

use std::sync::Arc;

use foldhash::HashMap;
use quick_xml::parser::{ElementParser, Parser};

use super::results::{BlockResults, NamespaceBinding, RunResult};
use crate::diagnostic::{BoxedDiagnostic, SpanRef};
use crate::pattern::{NameId, PatternId, SchemaNodeId};
use crate::validate::Engine;
use crate::validate::context::ValidationContext;
use crate::validate::engine::IdTypeResolution;
use crate::validate::ids::IdCollector;
use crate::validate::matcher::{MatchResult, Matcher, Mismatch};
use crate::xml::{self, Fragment, ScopeChange, SiblingRun, Sink, SinkResult, SpeculatedBlock, StartTag, Text, chars};

/// After so many faults in a block, the guess at what surrounds it is given up.
const MOST_RESTARTS: usize = 16;
/// More namespace declarations than this are not worth comparing.
const MOST_SLOTS: usize = 64;

pub struct SpeculativeValidator {
    validator: Matcher,
    /// None if IDs are not checked.
    sighter: Option<IdCollector>,
    barred: &'static [&'static str],
}

/// An element that was valid as far as it has been read. Offsets are those of its name in its tags.
#[derive(Clone, Copy)]
struct Element {
    name: NameId,
    /// Zero inside an entity.
    start: u32,
    end: u32,
    link: Option<u32>,
    /// `notAllowed` for every pattern of its name.
    tried: PatternId,
    matched: PatternId,
    /// Before it and after it: the IDs sighted, and the bytes expanded.
    sightings: [u32; 2],
    expanded: [u32; 2],
}

struct Reader<'r> {
    scout: &'r mut SpeculativeValidator,
    fragment: &'r Fragment<'r>,
    around: ValidationContext,
    notes: BlockResults,
    /// The innermost declaration, and the innermost around the tag in hand.
    link: Option<u32>,
    outer_link: Option<u32>,
    has_barred: bool,
    expanded: u32,
    /// Whole elements whose parents are not, and among them the open ones.
    elements: Vec<Element>,
    /// Indices into those.
    open: Vec<usize>,
    depth: usize,
    generation: usize,
    /// The offset of the last tag.
    reached: usize,
}

impl SpeculativeValidator {
    pub fn new(engine: Engine, sighter: Option<IdCollector>, barred: &'static [&'static str]) -> Self {
        Self { validator: Matcher::new(engine), sighter, barred }
    }
}

impl xml::Speculator for SpeculativeValidator {
    fn speculate(&mut self, fragment: &Fragment<'_>) -> SpeculatedBlock {
        let engine = self.validator.engine();
        let (names, generation) = (&engine.schema().names, engine.generation());
        self.sighter.iter_mut().for_each(IdCollector::start_block);
        let (notes, elements, open) = Default::default();
        let mut reader = Reader {
            scout: self,
            fragment,
            around: ValidationContext::new(names),
            notes,
            link: None,
            outer_link: None,
            has_barred: false,
            expanded: 0,
            elements,
            open,
            depth: 0,
            generation,
            reached: fragment.range.start,
        };
        for _ in 0..MOST_RESTARTS {
            let is_done = xml::parse_fragment(fragment, reader.reached, &mut reader) == xml::FragmentEnd::Finished;
            reader.give_up();
            if is_done {
                break;
            }
            let rest = fragment.window.text.as_bytes().get(reader.reached..).unwrap_or_default();
            reader.reached += memchr::memchr(b'<', rest).map_or(rest.len(), |length| length + 1);
            (reader.around, reader.link, reader.outer_link) = (ValidationContext::new(names), None, None);
        }
        reader.into_survey()
    }
}

impl Reader<'_> {
    /// The open elements will not be whole. Their children so far still are.
    #[cold]
    fn give_up(&mut self) {
        self.open.clear();
        self.around.take_used_unknown_context();
        self.scout.validator.reset();
        self.forget_if_renumbered();
    }

    fn forget_if_renumbered(&mut self) {
        let generation = self.scout.validator.engine().generation();
        if std::mem::replace(&mut self.generation, generation) != generation {
            self.elements.iter_mut().for_each(|element| {
                (element.tried, element.matched) = (PatternId::NOT_ALLOWED, PatternId::NOT_ALLOWED)
            });
        }
    }

    #[inline]
    fn offset(&self, name: SpanRef<'_>) -> u32 {
        if Arc::ptr_eq(name.window, self.fragment.window) { name.start } else { 0 }
    }

    #[inline]
    fn after_event(&mut self) {
        (self.expanded, self.outer_link) = (self.fragment.expanded() as u32, self.link);
    }

    #[inline]
    fn try_start(&mut self, tag: &StartTag<'_>) -> MatchResult {
        let (start, validator) = (self.offset(tag.name_span()), &mut self.scout.validator);
        self.reached = self.reached.max(start as usize);
        let scope = self.around.scope();
        if scope.next_binding().index() > MOST_SLOTS
            || (self.has_barred && self.scout.barred.contains(&&**scope.uri(tag.name().namespace)))
        {
            return Err(Mismatch::Element);
        }
        let name = if self.open.is_empty() {
            validator.start_anywhere(tag, &self.around)?
        } else {
            validator.start(tag, &self.around)?
        };
        let sighted = self.notes.sightings.count() as u32;
        if !validator.id_attributes().is_empty() {
            self.sight_ids(tag)?;
        }
        self.open.push(self.elements.len());
        self.depth = self.depth.max(self.open.len());
        let none = PatternId::NOT_ALLOWED;
        self.elements.push(Element {
            name,
            start,
            end: 0,
            link: self.outer_link,
            tried: none,
            matched: none,
            sightings: [sighted; 2],
            expanded: [self.expanded; 2],
        });
        Ok(())
    }

    fn sight_ids(&mut self, tag: &StartTag<'_>) -> MatchResult {
        let SpeculativeValidator { validator, sighter: Some(sighter), .. } = &mut *self.scout else { return Ok(()) };
        for &(index, identity) in validator.id_attributes() {
            let value = tag.nth(index).value;
            // A disputed role may be settled by ancestors.
            let (IdTypeResolution::Agreed(Some(role)), true) =
                (identity, value.verbatim && Arc::ptr_eq(value.span.window, self.fragment.window))
            else {
                return Err(Mismatch::Attributes);
            };
            chars::tokens(value.content)
                .for_each(|id| sighter.sight(role, value.span_of(id), &mut self.notes.sightings));
        }
        Ok(())
    }

    #[inline]
    fn try_end(&mut self, index: usize, name: SpanRef<'_>) -> MatchResult {
        let tried = self.scout.validator.candidates();
        let matched = self.scout.validator.end(&self.around)?;
        if self.around.take_used_unknown_context() {
            return Err(Mismatch::Value);
        }
        self.elements.truncate(index + 1);
        self.forget_if_renumbered();
        let (end, element) = (self.offset(name), &mut self.elements[index]);
        (element.end, element.matched) = (end, matched);
        (element.sightings[1], element.expanded[1]) =
            (self.notes.sightings.count() as u32, self.fragment.expanded() as u32);
        if !self.open.is_empty() {
            element.tried = tried;
        }
        Ok(())
    }

    fn into_survey(mut self) -> SpeculatedBlock {
        let (window, engine) = (self.fragment.window, self.scout.validator.state_mut().engine);
        let (text, mut runs) = (window.text.as_str(), Vec::<SiblingRun>::new());
        let (mut sets, mut last) = (HashMap::<PatternId, Arc<[SchemaNodeId]>>::default(), None::<Element>);
        let name_of =
            |element: &Element| &text[element.start as usize..chars::nmtoken_end(text, element.start as usize)];
        for element in
            self.elements.iter().filter(|element| element.matched != PatternId::NOT_ALLOWED && element.start > 0)
        {
            let Some(close) = ElementParser::default().feed(&text.as_bytes()[element.end as usize..]) else { continue };
            let range = element.start as usize - 1..element.end as usize + close + 1;
            let (sighted, expanded) =
                (element.sightings.map(|count| count as usize), u64::from(element.expanded[1] - element.expanded[0]));
            let key = |element: &Element| (element.name, element.link, element.tried, element.matched);
            let is_alike = last.replace(*element).is_some_and(|last| {
                key(&last) == key(element)
                    && (!engine.schema().names.is_stand_in(last.name) || name_of(&last) == name_of(element))
            });
            match runs.last_mut().zip(self.notes.verdicts.last_mut()) {
                Some((run, verdict)) if is_alike && chars::is_blank(&text[run.range.end..range.start]) => {
                    (run.range.end, run.expanded) = (range.end, run.expanded + expanded);
                    (verdict.siblings.count, verdict.sightings.end) = (verdict.siblings.count + 1, sighted[1]);
                }
                _ => {
                    let is_all = element.tried == PatternId::NOT_ALLOWED
                        || element.tried == engine.elements_fitting(element.name);
                    let mut nodes =
                        |leaves| sets.entry(leaves).or_insert_with(|| engine.nodes_of(leaves).into()).clone();
                    runs.push(SiblingRun { range, expanded });
                    self.notes.verdicts.push(RunResult {
                        siblings: crate::validate::matcher::SiblingMatches {
                            name: element.name,
                            count: 1,
                            tried: (!is_all).then(|| nodes(element.tried)),
                            matched: nodes(element.matched),
                        },
                        name_length: name_of(element).len(),
                        link: element.link.map(|link| link as usize),
                        sightings: sighted[0]..sighted[1],
                    });
                }
            }
        }
        SpeculatedBlock { window: window.clone(), runs, depth: self.depth, results: Box::new(self.notes) }
    }
}

impl Sink for Reader<'_> {
    fn scope(&mut self, change: &ScopeChange) {
        let (slots, links) = (self.around.scope().next_binding(), &mut self.notes.links);
        match change {
            ScopeChange::Bind { prefix, uri } => {
                self.has_barred |= self.scout.barred.contains(&&**uri);
                links.push(NamespaceBinding {
                    prefix: prefix.clone(),
                    uri: uri.clone(),
                    earlier: self.link.map(|link| link as usize),
                });
                self.link = Some(links.len() as u32 - 1);
            }
            ScopeChange::Unbind(first) => {
                (first.index()..slots.index())
                    .for_each(|_| self.link = self.link.and_then(|link| Some(links[link as usize].earlier? as u32)));
                self.outer_link = self.link;
            }
            ScopeChange::Isolate => {}
        }
        self.around.apply(change);
    }

    /// The guessed namespaces have been sent.
    fn doctype(&mut self, _: &Arc<xml::Dtd>) {
        self.after_event();
    }

    #[inline]
    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        if self.try_start(tag).is_err() {
            self.give_up();
        }
        self.after_event();
        Ok(())
    }

    #[inline(always)]
    fn text(&mut self, text: Text<'_>) -> SinkResult {
        if !self.open.is_empty() && self.scout.validator.text(text).is_err() {
            self.give_up();
        }
        self.expanded = self.fragment.expanded() as u32;
        Ok(())
    }

    #[inline(always)]
    fn blank(&mut self, place: SpanRef<'_>) -> SinkResult {
        if self.scout.validator.buffers_text() {
            return self.text(Text::verbatim(place));
        }
        self.expanded = self.fragment.expanded() as u32;
        Ok(())
    }

    #[inline]
    fn end(&mut self, name: SpanRef<'_>) -> SinkResult {
        self.reached = self.reached.max(self.offset(name) as usize);
        if self.open.pop().is_some_and(|index| self.try_end(index, name).is_err()) {
            self.give_up();
        }
        self.expanded = self.fragment.expanded() as u32;
        Ok(())
    }

    /// The caller drops the whole survey of a block that has a warning.
    fn diagnostic(&mut self, _: BoxedDiagnostic) {}

    fn instruction(&mut self, _: SpanRef<'_>, _: SpanRef<'_>) {
        self.after_event();
    }

    fn comment(&mut self, _: SpanRef<'_>) {
        self.after_event();
    }
}
