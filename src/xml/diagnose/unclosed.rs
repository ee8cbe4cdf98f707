//! Uses indentation to guess which element lacks its end tag, and where that tag belongs.
//!
//! The parser notices only that its innermost open element is not closed. If elements of that name are nested, an inner
//! one may be the real cause: it then took its parent's end tag, which took the next, and so on.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, SpanRef, Window};
use crate::xml::diagnose::tokenize::{Token, tokenize_unchecked};

/// A byte offset in a file's whole text, and the location of the same point.
pub type OffsetLocation = (u64, Location);

/// An element that lacks its end tag, with the evidence for where that tag belongs.
#[derive(Clone, Debug)]
pub struct UnclosedElement {
    name: String,
    start_tag: Location,
    /// The offset of the element's name, and then those of the ancestors of the same name whose end tags were each
    /// matched with the wrong start tag.
    pub name_offsets: Vec<u64>,
    /// The tag that the end tag probably belongs before: the first child that is not indented as a child, or else an
    /// end tag that is indented like the parent's.
    pub outdented: Option<OffsetLocation>,
    /// Where the parser noticed the error: the end tag of an outer element, or the end of the file.
    pub noticed: OffsetLocation,
    /// The name in the end tag at `noticed`. None at the end of the file.
    end_tag_name: Option<String>,
    /// Whether the parent has the same name and lacks an end tag too. The start tag may then be a mistyped end tag.
    is_doubled: bool,
}

/// An element that may be the one without an end tag, since it has the right name. Its ranges are those of names in the
/// text being examined.
struct Candidate {
    name: Range<usize>,
    /// The indentation of its start tag. None if that is unknown, or the tag is not first on its line.
    column: Option<usize>,
    /// The element's depth below the outermost candidate.
    depth: usize,
    /// The first child that is indented no further than the element itself.
    outdented: Option<Range<usize>>,
    /// The end tag that the parser matched with it, if that looks like an ancestor's.
    end_tag: Option<Range<usize>>,
    has_content: bool,
    /// Whether its children are not indented at all, so that their columns are no evidence.
    is_flat: bool,
    /// The candidates inside it whose end tags are indented like their parents', innermost first.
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

    /// Records the evidence from a child's start tag. `has_same_name` tells whether the child has this element's name.
    fn add_child(&mut self, name: &Range<usize>, column: Option<usize>, has_same_name: bool) {
        let is_outdented = column.zip(self.column).is_some_and(|(child, own)| child <= own);
        self.is_flat |= is_outdented && !self.has_content && !has_same_name;
        if is_outdented && (has_same_name || !self.is_flat) {
            self.outdented.get_or_insert(name.clone());
        }
        self.has_content = true;
    }

    /// Records the evidence from the `end_tag` of a `child` candidate, which is indented by `column`.
    fn end_child(&mut self, mut child: Self, end_tag: Range<usize>, column: Option<usize>) {
        let looks_like_own_end_tag =
            column.is_some() && self.column.is_none_or(|own| column == Some(own)) && column < child.column;
        let continues_mismatch = !child.misclosed.is_empty() && column != child.column;
        if (looks_like_own_end_tag || continues_mismatch) && self.misclosed.is_empty() {
            self.misclosed = std::mem::take(&mut child.misclosed);
            self.misclosed.push(Self { end_tag: Some(end_tag), ..child });
        }
    }
}

/// The column of the tag at the offset `at`, with tab stops every 8 columns. None unless the tag is first on its line.
fn indentation(text: &str, at: usize) -> Option<usize> {
    let before = text[..at].trim_end_matches([' ', '\t']);
    let next_column = |column: usize, byte| if byte == b'\t' { (column + 1).next_multiple_of(8) } else { column + 1 };
    (before.is_empty() || before.ends_with('\n')).then(|| text[before.len()..at].bytes().fold(0, next_column))
}

/// Adds the evidence in `text[from..]` to `outermost`, the parser's innermost open element, which has this `name`.
fn scan_content(text: &str, from: usize, name: &str, outermost: Candidate) -> Candidate {
    // The open candidates. Each is a child of the one before it.
    let mut candidates = vec![outermost];
    let mut depth = 0_usize;
    for token in tokenize_unchecked(text, from) {
        let last = candidates.len() - 1;
        let is_directly_inside = depth == candidates[last].depth;
        match token {
            Token::Start { name: child, is_empty, .. } => {
                if !is_empty {
                    depth += 1;
                }
                if is_directly_inside {
                    let has_same_name = text[child.clone()] == *name;
                    let column = indentation(text, child.start - "<".len());
                    candidates[last].add_child(&child, column, has_same_name);
                    if has_same_name && !is_empty {
                        candidates.push(Candidate::new(child, column, depth));
                    }
                }
            }
            Token::End { name: end_tag } => {
                depth = depth.saturating_sub(1);
                if is_directly_inside && last > 0 {
                    let ended = candidates.remove(last);
                    let column = indentation(text, end_tag.start - "</".len());
                    candidates[last - 1].end_child(ended, end_tag, column);
                }
            }
            Token::Text(range) | Token::Cdata(range) => {
                candidates[last].has_content |= is_directly_inside && !text[range].trim_ascii().is_empty();
            }
        }
    }
    candidates.swap_remove(0)
}

impl UnclosedElement {
    /// Examines the text before the point where the error was `noticed`.
    ///
    /// `name` and `start_tag` are those of the parser's innermost open element. The window `recent` reaches to
    /// `noticed`, and may start after that start tag.
    pub(in crate::xml) fn new(
        name: String,
        start_tag: OffsetLocation,
        is_doubled: bool,
        noticed: SpanRef<'_>,
        recent: &Arc<Window>,
    ) -> Self {
        let (name_offset, name_location) = start_tag;
        let text = &recent.text[..(noticed.offset() - recent.offset) as usize];
        let tag_start = name_offset.checked_sub(recent.offset + 1).map(|at| at as usize);
        let content_start = tag_start.map_or(0, |at| at + text[at..].find('>').map_or(0, |close| close + 1));
        let column = tag_start.and_then(|at| indentation(text, at));
        let outermost = scan_content(text, content_start, &name, Candidate::new(0..0, column, 0));

        let misclosed = &outermost.misclosed;
        let outdented = if is_doubled && misclosed.is_empty() {
            // A start tag that was meant as an end tag is itself where the end tag belongs.
            Some((name_offset, name_location.clone()))
        } else {
            let unclosed = misclosed.first().unwrap_or(&outermost);
            let tag = unclosed.outdented.clone().or(unclosed.end_tag.clone());
            tag.map(|range| (recent.offset + range.start as u64, recent.span(range).into()))
        };
        let inner_offsets = misclosed.iter().map(|candidate| recent.offset + candidate.name.start as u64);
        Self {
            name_offsets: inner_offsets.chain([name_offset]).collect(),
            start_tag: misclosed.first().map_or(name_location, |unclosed| recent.span(unclosed.name.clone()).into()),
            outdented,
            noticed: (noticed.offset(), noticed.into()),
            end_tag_name: Some(noticed.text().to_owned()).filter(|name| !name.is_empty()),
            name,
            is_doubled,
        }
    }

    /// The error to report. `next` is what the end tag most likely belongs before, if there is any evidence.
    pub fn to_diagnostic(&self, next: Option<&Location>) -> BoxedDiagnostic {
        const BELONGS: &str = "its end tag most likely belongs before this";
        let message = format!("element {} is never closed", quote(&self.name));
        let (_, noticed) = self.noticed.clone();
        let at_start = || Diagnostic::new(Code::MismatchedTag, self.start_tag.clone(), &message).label("opened here");
        if self.is_doubled && self.name_offsets.len() == 1 {
            let help = format!("if this was meant to end the {} before it, write </{}>", quote(&self.name), self.name);
            return at_start().related(noticed, "two of that name are still open here").help(help);
        }
        let error = match (next.cloned(), &self.end_tag_name) {
            // The file may only be cut short.
            (_, None) if self.name_offsets.len() == 1 => {
                Diagnostic::new(Code::MismatchedTag, noticed, &message).related(self.start_tag.clone(), "opened here")
            }
            (None, _) => at_start().related(noticed, BELONGS),
            (Some(next), None) => at_start().related(next, BELONGS),
            (Some(next), Some(end_tag_name)) => {
                at_start().related(next, BELONGS).related(noticed, format!("noticed at </{end_tag_name}>"))
            }
        };
        error.help(format!("add </{}>", self.name))
    }
}
