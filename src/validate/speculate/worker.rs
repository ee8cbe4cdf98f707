//! Validates the elements of a block without knowing their ancestors.
//!
//! An outermost element is tried against every pattern of its name. An element that holds an error, or anything that
//! a worker cannot decide, is left out of the result. See the parent module for the conditions.
//!
//! A *block* is a piece of a file that one thread decodes and validates out of order. A *run* is a series of adjacent
//! siblings that a worker thread has found valid.

use std::sync::Arc;

use foldhash::HashMap;
use quick_xml::parser::{ElementParser, Parser};

use super::results::{BlockResults, NamespaceBinding, RunResult};
use crate::diagnostic::{BoxedDiagnostic, SpanRef};
use crate::pattern::{LeafSet, NameId, PatternId, SchemaNodeId};
use crate::validate::context::ValidationContext;
use crate::validate::engine::{Engine, IdTypeResolution};
use crate::validate::grammar::GrammarValidator;
use crate::validate::ids::IdCollector;
use crate::validate::matcher::{MatchResult, Matcher, Mismatch, SiblingMatches};
use crate::xml::{
    self, Fragment, FragmentEnd, ScopeChange, SiblingRun, Sink, SinkResult, SpeculatedBlock, Speculator, StartTag,
    Stop, TagViews, Text, chars,
};

/// After this many parse errors in a block, the rest of it is left to the parser.
const MAX_RESTARTS: usize = 16;
/// With more namespace declarations in scope than this, comparing them would cost too much.
const MAX_BINDINGS: usize = 64;

/// Returns the function that gives each worker thread a validator for the same schema as `grammar`.
pub fn speculator_factory(
    grammar: &GrammarValidator,
    excluded_namespaces: &'static [&'static str],
) -> Arc<dyn Fn() -> Box<dyn Speculator> + Send + Sync> {
    let schema = grammar.matcher.engine().schema().clone();
    let options = grammar.matcher.engine().options();
    let id_collector = grammar.ids.as_ref().map(|ids| ids.collector(!options.feasible));
    Arc::new(move || {
        let matcher = Matcher::new(Engine::new(schema.clone(), options));
        Box::new(SpeculativeValidator { matcher, id_collector: id_collector.clone(), excluded_namespaces })
    })
}

/// One worker thread's validator. It keeps its engine from block to block.
struct SpeculativeValidator {
    matcher: Matcher,
    /// None if IDs are not checked.
    id_collector: Option<IdCollector>,
    /// An element in one of these is always left to the parser.
    excluded_namespaces: &'static [&'static str],
}

/// An element of the block that is valid as far as it has been read.
#[derive(Clone, Copy)]
struct Element {
    name: NameId,
    /// The offsets of the name in the start tag and in the end tag. Zero for a tag inside an entity.
    start: u32,
    end: u32,
    /// The innermost namespace declaration around the element, in `BlockResults::bindings`.
    last_binding: Option<u32>,
    /// The element patterns that were tried, as a choice. `notAllowed` stands for every pattern of the name.
    tried: LeafSet,
    /// The patterns that matched. `notAllowed` until the element has ended.
    matched: LeafSet,
    /// Whether every pattern that was tried has matched.
    has_matched_all: bool,
    before: Totals,
    after: Totals,
}

/// Running totals for a block. Their difference across an element is that element's share.
#[derive(Clone, Copy)]
struct Totals {
    ids: u32,
    expanded_bytes: u32,
}

/// The sink that validates one block.
struct BlockValidator<'b> {
    worker: &'b mut SpeculativeValidator,
    fragment: &'b Fragment<'b>,
    context: ValidationContext,
    results: BlockResults,
    /// The innermost namespace declaration, in `results.bindings`.
    last_binding: Option<u32>,
    /// The same, without the declarations of the start tag that is about to come.
    outer_binding: Option<u32>,
    /// Whether an excluded namespace has been declared. Until then, no name needs to be checked for one.
    has_excluded_namespace: bool,
    /// The bytes expanded up to the last event, and so without those of the start tag that is about to come.
    expanded_bytes: u32,
    /// In document order: the elements that have not ended, and the complete ones whose parents have not.
    /// When an element ends, its children are removed.
    elements: Vec<Element>,
    /// The indices in `elements` of the open elements that are still valid.
    open: Vec<usize>,
    max_depth: usize,
    /// The generation of the engine that the pattern ids in `elements` belong to.
    generation: usize,
    /// The offset of the last tag. After a parse error, parsing restarts behind it.
    reached: usize,
    /// Set if the schema is a DTD.
    dtd_views: Option<TagViews>,
}

impl Speculator for SpeculativeValidator {
    fn speculate(&mut self, fragment: &Fragment<'_>) -> SpeculatedBlock {
        if let Some(collector) = &mut self.id_collector {
            collector.start_block();
        }
        let mut block = BlockValidator::new(self, fragment);
        for _ in 0..MAX_RESTARTS {
            let end = xml::parse_fragment(fragment, block.reached, &mut block);
            block.abandon_open_elements();
            if end == FragmentEnd::Finished || fragment.is_needed() {
                break;
            }
            block.prepare_restart();
        }
        block.finish()
    }
}

impl<'b> BlockValidator<'b> {
    fn new(worker: &'b mut SpeculativeValidator, fragment: &'b Fragment<'b>) -> Self {
        let engine = worker.matcher.engine();
        let context = ValidationContext::new(engine.schema());
        Self {
            dtd_views: context.is_for_dtd().then(TagViews::default),
            context,
            generation: engine.generation(),
            worker,
            fragment,
            results: BlockResults::default(),
            last_binding: None,
            outer_binding: None,
            has_excluded_namespace: false,
            expanded_bytes: 0,
            elements: Vec::new(),
            open: Vec::new(),
            max_depth: 0,
            reached: fragment.range.start,
        }
    }

    /// Moves past the next `<`, and forgets the namespaces, which the parser will send again.
    fn prepare_restart(&mut self) {
        let rest = self.fragment.window.text.as_bytes().get(self.reached..).unwrap_or_default();
        self.reached += memchr::memchr(b'<', rest).map_or(rest.len(), |length| length + 1);
        self.context = ValidationContext::new(self.worker.matcher.engine().schema());
        self.last_binding = None;
        self.outer_binding = None;
    }

    /// Leaves the open elements to the parser. Their complete children stay in the result.
    #[cold]
    fn abandon_open_elements(&mut self) {
        self.open.clear();
        self.context.take_used_unknown_context();
        self.worker.matcher.reset();
        self.discard_results_if_renumbered();
    }

    /// Pattern ids lose their meaning when the engine rebuilds its cache.
    fn discard_results_if_renumbered(&mut self) {
        let generation = self.worker.matcher.engine().generation();
        if generation == self.generation {
            return;
        }
        self.generation = generation;
        for element in &mut self.elements {
            element.tried = PatternId::NOT_ALLOWED;
            element.matched = PatternId::NOT_ALLOWED;
        }
    }

    /// The offset of a name in the block, or zero if it is inside an entity.
    #[inline]
    fn offset_of(&self, name: SpanRef<'_>) -> u32 {
        if Arc::ptr_eq(name.window, self.fragment.window) { name.start } else { 0 }
    }

    #[inline]
    fn update_expanded_bytes(&mut self) {
        self.expanded_bytes = self.fragment.expanded() as u32;
    }

    /// Records that the declarations and the expansion so far lie before the next start tag.
    #[inline]
    fn end_event(&mut self) {
        self.update_expanded_bytes();
        self.outer_binding = self.last_binding;
    }

    /// Matches a start tag, and records the element as open. Fails if the tag is invalid, or if a worker cannot decide.
    #[inline]
    fn try_start(&mut self, tag: &StartTag<'_>) -> MatchResult {
        let start = self.offset_of(tag.name_span());
        self.reached = self.reached.max(start as usize);
        let scope = self.context.scope();
        let is_excluded = self.has_excluded_namespace
            && self.worker.excluded_namespaces.contains(&&**scope.uri(tag.name().namespace));
        if is_excluded || scope.next_binding().index() > MAX_BINDINGS {
            return Err(Mismatch::Element);
        }
        let dtd_view;
        let mut matched_tag = tag;
        if let Some(views) = &mut self.dtd_views {
            dtd_view = views.for_dtd(tag);
            matched_tag = &dtd_view;
        }
        let matcher = &mut self.worker.matcher;
        let name = if self.open.is_empty() {
            matcher.start_anywhere(matched_tag, &self.context)?
        } else {
            matcher.start(matched_tag, &self.context)?
        };
        let before = Totals { ids: self.results.ids.count() as u32, expanded_bytes: self.expanded_bytes };
        if !matcher.id_attributes().is_empty() {
            self.collect_ids(tag)?;
        }
        self.open.push(self.elements.len());
        self.max_depth = self.max_depth.max(self.open.len());
        self.elements.push(Element {
            name,
            start,
            end: 0,
            last_binding: self.outer_binding,
            tried: PatternId::NOT_ALLOWED,
            matched: PatternId::NOT_ALLOWED,
            has_matched_all: false,
            before,
            after: before,
        });
        Ok(())
    }

    /// Collects the IDs and references of `tag`. Fails if an ID-type is disputed, or a value is not written literally
    /// in the block.
    fn collect_ids(&mut self, tag: &StartTag<'_>) -> MatchResult {
        let Some(collector) = &mut self.worker.id_collector else { return Ok(()) };
        for &(index, resolution) in self.worker.matcher.id_attributes() {
            // If the patterns disagree on the ID-type, the ancestors may decide it.
            let IdTypeResolution::Agreed(Some(id_type)) = resolution else { return Err(Mismatch::Attributes) };
            let value = tag.nth(index).value;
            if !value.verbatim || !Arc::ptr_eq(value.span.window, self.fragment.window) {
                return Err(Mismatch::Attributes);
            }
            for id in chars::tokens(value.content) {
                collector.collect(id_type, value.span_of(id), &mut self.results.ids);
            }
        }
        Ok(())
    }

    /// Ends `self.elements[index]`.
    #[inline]
    fn try_end(&mut self, index: usize, name: SpanRef<'_>) -> MatchResult {
        let tried = self.worker.matcher.candidates();
        let matched = self.worker.matcher.end(&self.context)?;
        let used_unknown_context = self.context.take_used_unknown_context();
        if used_unknown_context {
            return Err(Mismatch::Value);
        }
        self.elements.truncate(index + 1);
        self.discard_results_if_renumbered();
        let end = self.offset_of(name);
        let element = &mut self.elements[index];
        element.end = end;
        element.matched = matched;
        element.has_matched_all = matched == tried;
        element.after =
            Totals { ids: self.results.ids.count() as u32, expanded_bytes: self.fragment.expanded() as u32 };
        if !self.open.is_empty() {
            element.tried = tried;
        }
        Ok(())
    }

    /// Groups the complete elements into runs.
    fn finish(mut self) -> SpeculatedBlock {
        let window = self.fragment.window;
        let text = window.text.as_str();
        let engine = self.worker.matcher.state_mut().engine;
        let schema = engine.schema().clone();
        let names = &schema.names;
        let written_name =
            |element: &Element| &text[element.start as usize..chars::nmtoken_end(text, element.start as usize)];
        let are_alike = |a: &Element, b: &Element| {
            (a.name, a.last_binding, a.tried, a.matched) == (b.name, b.last_binding, b.tried, b.matched)
                && (!names.is_stand_in(a.name) || written_name(a) == written_name(b))
        };

        let mut runs = Vec::<SiblingRun>::new();
        let mut node_sets = HashMap::<PatternId, Arc<[SchemaNodeId]>>::default();
        let mut previous = None;
        for element in &self.elements {
            if element.matched == PatternId::NOT_ALLOWED || element.start == 0 {
                continue;
            }
            let Some(close) = ElementParser::default().feed(&text.as_bytes()[element.end as usize..]) else { continue };
            let range = element.start as usize - 1..element.end as usize + close + 1;
            let expanded = u64::from(element.after.expanded_bytes - element.before.expanded_bytes);
            let is_like_previous = previous.is_some_and(|previous| are_alike(previous, element));
            previous = Some(element);

            if is_like_previous
                && let (Some(run), Some(result)) = (runs.last_mut(), self.results.runs.last_mut())
                && chars::is_blank(&text[run.range.end..range.start])
            {
                run.range.end = range.end;
                run.expanded += expanded;
                result.siblings.count += 1;
                result.ids.end = element.after.ids as usize;
                continue;
            }

            let tried_all =
                element.tried == PatternId::NOT_ALLOWED || element.tried == engine.elements_allowing(element.name);
            let mut nodes_of =
                |leaves| node_sets.entry(leaves).or_insert_with(|| engine.nodes_of(leaves).into()).clone();
            let tried = if tried_all { None } else { Some(nodes_of(element.tried)) };
            let matched = if element.has_matched_all { None } else { Some(nodes_of(element.matched)) };
            runs.push(SiblingRun { range, expanded });
            self.results.runs.push(RunResult {
                siblings: SiblingMatches { name: element.name, count: 1, tried, matched },
                name_length: written_name(element).len(),
                last_binding: element.last_binding.map(|index| index as usize),
                ids: element.before.ids as usize..element.after.ids as usize,
            });
        }
        SpeculatedBlock { window: window.clone(), runs, depth: self.max_depth, results: Box::new(self.results) }
    }
}

impl Sink for BlockValidator<'_> {
    fn scope(&mut self, change: &ScopeChange) {
        let bindings = &mut self.results.bindings;
        match change {
            ScopeChange::Bind { prefix, uri } => {
                self.has_excluded_namespace |= self.worker.excluded_namespaces.contains(&&**uri);
                let previous = self.last_binding.map(|index| index as usize);
                self.last_binding = Some(bindings.len() as u32);
                bindings.push(NamespaceBinding { prefix: prefix.clone(), uri: uri.clone(), previous });
            }
            ScopeChange::Unbind(first) => {
                for _ in first.index()..self.context.scope().next_binding().index() {
                    let previous = self.last_binding.and_then(|index| bindings[index as usize].previous);
                    self.last_binding = previous.map(|index| index as u32);
                }
                self.outer_binding = self.last_binding;
            }
            ScopeChange::Isolate => {}
        }
        self.context.apply(change);
    }

    /// Comes after the assumed namespaces, and before the first element.
    fn doctype(&mut self, _: &Arc<xml::Dtd>) {
        self.end_event();
    }

    #[inline]
    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        if self.fragment.is_needed() {
            return Err(Stop::Requested);
        }
        let result = self.try_start(tag);
        if result.is_err() {
            self.abandon_open_elements();
        }
        self.end_event();
        Ok(())
    }

    #[inline(always)]
    fn text(&mut self, text: Text<'_>) -> SinkResult {
        if !self.open.is_empty() {
            let result = self.worker.matcher.text(text);
            if result.is_err() {
                self.abandon_open_elements();
            }
        }
        self.update_expanded_bytes();
        Ok(())
    }

    #[inline(always)]
    fn blank(&mut self, span: SpanRef<'_>) -> SinkResult {
        if self.worker.matcher.buffers_text() {
            return self.text(Text::verbatim(span));
        }
        self.update_expanded_bytes();
        Ok(())
    }

    #[inline]
    fn end(&mut self, name: SpanRef<'_>) -> SinkResult {
        self.reached = self.reached.max(self.offset_of(name) as usize);
        if let Some(index) = self.open.pop() {
            let result = self.try_end(index, name);
            if result.is_err() {
                self.abandon_open_elements();
            }
        }
        self.update_expanded_bytes();
        Ok(())
    }

    /// The pipeline drops the whole result of a block that has a warning, or a validity error from the parser.
    fn diagnostic(&mut self, _: BoxedDiagnostic) {}

    fn instruction(&mut self, _: SpanRef<'_>, _: SpanRef<'_>) {
        self.end_event();
    }

    fn comment(&mut self, _: SpanRef<'_>) {
        self.end_event();
    }
}
