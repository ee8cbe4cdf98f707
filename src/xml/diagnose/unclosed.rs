//! Which element lacks its end tag, and where that belonged, as far as the indentation tells.

use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, SpanRef, Window};
use crate::xml::diagnose::tokenize::{Token, tokenize_unchecked};

/// A place, with its offset in its file's text.
pub type Spot = (u64, Location);

#[derive(Clone)]
pub struct UnclosedElement {
    name: String,
    start_tag: Location,
    /// The offsets of its name, and of those around it that took each other's end tags because they share it.
    pub elements: Vec<u64>,
    /// The first child that is not indented as one, or else an end tag that is indented as its parent's.
    pub outdented: Option<Spot>,
    /// The end tag that gave the fault away, or the end of the file.
    pub noticed: Spot,
    closer: Option<String>,
    /// The element around it has its name, and lacks an end tag too.
    is_doubled: bool,
}

/// An element of the name in question, as it was parsed.
struct Suspect {
    name: Range<usize>,
    column: Option<usize>,
    depth: usize,
    outdented: Option<Range<usize>>,
    end_tag: Option<Range<usize>>,
    has_content: bool,
    /// Its children are not indented, so their columns say nothing.
    is_flat: bool,
    /// The suspects inside it whose end tags stand where their parents' should, innermost first.
    cheated: Vec<Suspect>,
}

impl Suspect {
    fn new(name: Range<usize>, column: Option<usize>, depth: usize) -> Self {
        Self {
            name,
            column,
            depth,
            outdented: None,
            end_tag: None,
            has_content: false,
            is_flat: false,
            cheated: Vec::new(),
        }
    }

    fn note_child(&mut self, name: &Range<usize>, column: Option<usize>, is_namesake: bool) {
        let is_outdented = column.zip(self.column).is_some_and(|(child, own)| child <= own);
        self.is_flat |= is_outdented && !self.has_content && !is_namesake;
        if is_outdented && (is_namesake || !self.is_flat) {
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
fn examine(text: &str, from: usize, name: &str, outermost: Suspect) -> Suspect {
    let (mut suspects, mut depth) = (vec![outermost], 0_usize);
    for token in tokenize_unchecked(text, from) {
        let last = suspects.len() - 1;
        let is_child = depth == suspects[last].depth;
        match token {
            Token::Start { name: child, is_empty, .. } => {
                let (is_namesake, column) = (text[child.clone()] == *name, indentation(text, child.start - 1));
                depth += usize::from(!is_empty);
                if is_child {
                    suspects[last].note_child(&child, column, is_namesake);
                    suspects.extend((is_namesake && !is_empty).then(|| Suspect::new(child, column, depth)));
                }
            }
            Token::End { name: closer } => {
                depth = depth.saturating_sub(1);
                if let Some(mut ended) = suspects.pop_if(|_| is_child && last > 0) {
                    let (column, parent) = (indentation(text, closer.start - 2), &mut suspects[last - 1]);
                    let is_parents = column.is_some()
                        && parent.column.is_none_or(|own| column == Some(own))
                        && column < ended.column;
                    if (is_parents || !ended.cheated.is_empty() && column != ended.column) && parent.cheated.is_empty()
                    {
                        parent.cheated = std::mem::take(&mut ended.cheated);
                        parent.cheated.push(Suspect { end_tag: Some(closer), ..ended });
                    }
                }
            }
            Token::Text(range) | Token::Cdata(range) => {
                suspects[last].has_content |= is_child && !text[range].trim_ascii().is_empty()
            }
        }
    }
    suspects.swap_remove(0)
}

impl UnclosedElement {
    /// `recent` ends where the fault was `noticed`, and may start after the innermost open element's `start_tag`.
    pub(in crate::xml) fn new(
        name: String,
        start_tag: Spot,
        is_doubled: bool,
        noticed: SpanRef<'_>,
        recent: &Arc<Window>,
    ) -> Self {
        let text = &recent.text[..(noticed.offset() - recent.offset) as usize];
        let own_start = start_tag.0.checked_sub(recent.offset + 1).map(|at| at as usize);
        let from = own_start.map_or(0, |at| at + text[at..].find('>').map_or(0, |close| close + 1));
        let column = own_start.and_then(|at| indentation(text, at));
        let mut outermost = examine(text, from, &name, Suspect::new(0..0, column, 0));
        let cheated = std::mem::take(&mut outermost.cheated);
        let culprit = cheated.first().unwrap_or(&outermost);
        // A start tag that was meant as an end tag is itself where one belongs.
        let mistyped = (is_doubled && cheated.is_empty()).then(|| start_tag.clone());
        let spot = |range: Range<usize>| (recent.offset + range.start as u64, recent.span(range).into());
        Self {
            elements: cheated
                .iter()
                .map(|suspect| recent.offset + suspect.name.start as u64)
                .chain([start_tag.0])
                .collect(),
            start_tag: cheated.first().map_or(start_tag.1, |culprit| recent.span(culprit.name.clone()).into()),
            outdented: mistyped.or_else(|| culprit.outdented.clone().or(culprit.end_tag.clone()).map(spot)),
            noticed: (noticed.offset(), noticed.into()),
            closer: Some(noticed.text().to_owned()).filter(|closer| !closer.is_empty()),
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
        let fault = match (next.cloned(), &self.closer) {
            // The file may only be cut short.
            (_, None) if self.elements.len() == 1 => {
                Diagnostic::new(Code::MismatchedTag, noticed, &message).related(self.start_tag.clone(), "opened here")
            }
            (None, _) => at_start().related(noticed, BELONGS),
            (Some(next), None) => at_start().related(next, BELONGS),
            (Some(next), Some(closer)) => {
                at_start().related(next, BELONGS).related(noticed, format!("noticed at </{closer}>"))
            }
        };
        fault.help(format!("add </{}>", self.name))
    }
}
