//! Which element lacks its end tag, and where that belonged, as far as the indentation tells.

use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, SpanRef, Window};
use crate::xml::diagnose::tokenize::{Token, tokenize_unchecked};

/// A place, with its offset in its file's text.
pub type OffsetLocation = (u64, Location);

#[derive(Clone)]
pub struct UnclosedElement {
    name: String,
    start_tag: Location,
    /// The offsets of its name, and of those around it that took each other's end tags because they share it.
    pub elements: Vec<u64>,
    /// The first child that is not indented as one, or else an end tag that is indented as its parent's.
    pub outdented: Option<OffsetLocation>,
    /// The end tag that gave the fault away, or the end of the file.
    pub noticed: OffsetLocation,
    end_tag_name: Option<String>,
    /// The element around it has its name, and lacks an end tag too.
    is_doubled: bool,
}

/// An element of the name in question, as it was parsed.
struct Candidate {
    name: Range<usize>,
    column: Option<usize>,
    depth: usize,
    outdented: Option<Range<usize>>,
    end_tag: Option<Range<usize>>,
    has_content: bool,
    /// Its children are not indented, so their columns say nothing.
    is_flat: bool,
    /// The suspects inside it whose end tags stand where their parents' should, innermost first.
    misclosed: Vec<Candidate>,
}

impl Candidate {
    fn new(name: Range<usize>, column: Option<usize>, depth: usize) -> Self {
        Self {
            name,
            column,
            depth,
            outdented: None,
            end_tag: None,
            has_content: false,
            is_flat: false,
            misclosed: Vec::new(),
        }
    }

    fn note_child(&mut self, name: &Range<usize>, column: Option<usize>, has_same_name: bool) {
        let is_outdented = column.zip(self.column).is_some_and(|(child, own)| child <= own);
        self.is_flat |= is_outdented && !self.has_content && !has_same_name;
        if is_outdented && (has_same_name || !self.is_flat) {
            self.outdented.get_or_insert(name.clone());
        }
        self.has_content = true;
    }
}

/// The width of what comes before the tag at `at`, if it is the first thing on its line.
fn indentation(text: &str, at: usize) -> Option<usize> {
    let before = text[..at].trim_end_matches([' ', '\t']);
    let next_column = |column: usize, byte| if byte == b'\t' { (column + 1).next_multiple_of(8) } else { column + 1 };
    (before.is_empty() || before.ends_with('\n')).then(|| text[before.len()..at].bytes().fold(0, next_column))
}

/// The innermost open element, with all that `text[from..]` says of its content.
fn scan_content(text: &str, from: usize, name: &str, outermost: Candidate) -> Candidate {
    let (mut candidates, mut depth) = (vec![outermost], 0_usize);
    for token in tokenize_unchecked(text, from) {
        let last = candidates.len() - 1;
        let is_child = depth == candidates[last].depth;
        match token {
            Token::Start { name: child, is_empty, .. } => {
                let (has_same_name, column) = (text[child.clone()] == *name, indentation(text, child.start - 1));
                depth += usize::from(!is_empty);
                if is_child {
                    candidates[last].note_child(&child, column, has_same_name);
                    candidates.extend((has_same_name && !is_empty).then(|| Candidate::new(child, column, depth)));
                }
            }
            Token::End { name: end_tag_name } => {
                depth = depth.saturating_sub(1);
                if let Some(mut ended) = candidates.pop_if(|_| is_child && last > 0) {
                    let (column, parent) = (indentation(text, end_tag_name.start - 2), &mut candidates[last - 1]);
                    let is_parents = column.is_some()
                        && parent.column.is_none_or(|own| column == Some(own))
                        && column < ended.column;
                    if (is_parents || !ended.misclosed.is_empty() && column != ended.column)
                        && parent.misclosed.is_empty()
                    {
                        parent.misclosed = std::mem::take(&mut ended.misclosed);
                        parent.misclosed.push(Candidate { end_tag: Some(end_tag_name), ..ended });
                    }
                }
            }
            Token::Text(range) | Token::Cdata(range) => {
                candidates[last].has_content |= is_child && !text[range].trim_ascii().is_empty()
            }
        }
    }
    candidates.swap_remove(0)
}

impl UnclosedElement {
    /// `recent` ends where the fault was `noticed`, and may start after the innermost open element's `start_tag`.
    pub(in crate::xml) fn new(
        name: String,
        start_tag: OffsetLocation,
        is_doubled: bool,
        noticed: SpanRef<'_>,
        recent: &Arc<Window>,
    ) -> Self {
        let text = &recent.text[..(noticed.offset() - recent.offset) as usize];
        let own_start = start_tag.0.checked_sub(recent.offset + 1).map(|at| at as usize);
        let from = own_start.map_or(0, |at| at + text[at..].find('>').map_or(0, |close| close + 1));
        let column = own_start.and_then(|at| indentation(text, at));
        let mut outermost = scan_content(text, from, &name, Candidate::new(0..0, column, 0));
        let misclosed = std::mem::take(&mut outermost.misclosed);
        let culprit = misclosed.first().unwrap_or(&outermost);
        // A start tag that was meant as an end tag is itself where one belongs.
        let mistyped = (is_doubled && misclosed.is_empty()).then(|| start_tag.clone());
        let locate = |range: Range<usize>| (recent.offset + range.start as u64, recent.span(range).into());
        Self {
            elements: misclosed
                .iter()
                .map(|candidate| recent.offset + candidate.name.start as u64)
                .chain([start_tag.0])
                .collect(),
            start_tag: misclosed.first().map_or(start_tag.1, |culprit| recent.span(culprit.name.clone()).into()),
            outdented: mistyped.or_else(|| culprit.outdented.clone().or(culprit.end_tag.clone()).map(locate)),
            noticed: (noticed.offset(), noticed.into()),
            end_tag_name: Some(noticed.text().to_owned()).filter(|end_tag_name| !end_tag_name.is_empty()),
            name,
            is_doubled,
        }
    }

    /// `next` is what the end tag most likely belongs before, if anything tells.
    pub fn to_diagnostic(&self, next: Option<&Location>) -> BoxedDiagnostic {
        const BELONGS: &str = "its end tag most likely belongs before this";
        let (message, noticed) = (format!("element {} is never closed", quote(&self.name)), self.noticed.1.clone());
        let at_start = || Diagnostic::new(Code::MismatchedTag, self.start_tag.clone(), &message).label("opened here");
        if self.is_doubled && self.elements.len() == 1 {
            let help = format!("if this was meant to end the {} before it, write </{}>", quote(&self.name), self.name);
            return at_start().related(noticed, "two of that name are still open here").help(help);
        }
        let error = match (next.cloned(), &self.end_tag_name) {
            // The file may only be cut short.
            (_, None) if self.elements.len() == 1 => {
                Diagnostic::new(Code::MismatchedTag, noticed, &message).related(self.start_tag.clone(), "opened here")
            }
            (None, _) => at_start().related(noticed, BELONGS),
            (Some(next), None) => at_start().related(next, BELONGS),
            (Some(next), Some(end_tag_name)) => {
                at_start().related(next, BELONGS).related(noticed, format!("noticed at </{closer}>"))
            }
        };
        error.help(format!("add </{}>", self.name))
    }
}
