//! The repairs that recovery can propose, and their wording as advice.
//!
//! *Nearby* means within `xml::LOOK_BACK` bytes of the error.

use super::Explainer;
use crate::diagnostic::SpanRef;
use crate::diagnostic::wording::{list, quote};
use crate::pattern::{NameId, NameKind};

/// One change to the document that would fix an error. The *item* is the rejected element or text.
pub enum Repair<'a> {
    /// Give the element one of these names, which are similar to its own.
    Rename(Vec<NameId>),
    /// Give `name` to the element whose attributes or content have the error. `owner` is its name in its start tag.
    RenameOwner { name: NameId, owner: SpanRef<'a> },
    /// Put `first` before `second`.
    Move { first: MovedItem<'a>, second: MovedItem<'a> },
    /// Put a new element around the item, and perhaps around later siblings too.
    Wrap {
        /// The possible new elements, with the likeliest first.
        wrappers: Vec<Wrapper>,
        /// Where the first wrapper would end, if that is known.
        end: Option<SpanRef<'a>>,
        /// Whether the document uses the first wrapper in a similar way nearby.
        is_used_nearby: bool,
    },
    /// Insert whatever must come before the element.
    Insert,
    /// Remove the element's tags, and keep its content.
    Unwrap,
    /// Move the parent's end tag to just before the item.
    CloseParent,
    /// Remove the item.
    Delete,
    /// Give the element one of these names, which need not be similar to its own.
    Replace(Vec<NameId>),
}

impl Repair<'_> {
    /// Whether this repair explains the error so well that no other repair or cause is worth mentioning.
    pub fn is_conclusive(&self) -> bool {
        matches!(self, Self::Move { .. } | Self::Rename(_))
    }
}

/// An element or a text that is in the wrong order.
#[derive(Clone, Copy)]
pub struct MovedItem<'a> {
    pub is_element: bool,
    /// The element's name, or the start of the text.
    pub span: SpanRef<'a>,
}

impl MovedItem<'_> {
    fn describe(self) -> String {
        if self.is_element { quote(self.span.text()) } else { "the text".to_owned() }
    }
}

/// An element that could be put around the rejected item.
#[derive(Debug)]
pub struct Wrapper {
    pub name: NameId,
    pub required_attributes: Vec<NameId>,
}

impl Explainer<'_> {
    /// Returns the help text for the first one or two `repairs` that are worth giving, for an error at `error_span`.
    pub fn advice(&self, repairs: &[&Repair<'_>], error_span: SpanRef<'_>) -> Option<String> {
        let mut phrases = Vec::new();
        for (index, repair) in repairs.iter().enumerate() {
            // What ranks no higher than deleting the item is not worth saying, and an unrelated name is a last resort.
            let is_worthwhile = match repair {
                Repair::Delete => false,
                Repair::Replace(_) => index == 0,
                _ => true,
            };
            if !is_worthwhile || phrases.len() == 2 {
                break;
            }
            if let Some(phrase) = self.describe_repair(repair, error_span) {
                phrases.push(phrase);
            }
        }
        let first = phrases.first()?;
        Some(match phrases.get(1) {
            None => first.clone(),
            Some(_) if repairs[0].is_conclusive() => first.clone(),
            Some(second) if first.ends_with('?') => format!("{first} Or {second}"),
            Some(second) => format!("{first}; or {second}"),
        })
    }

    /// Puts one repair into words. Returns None if the error's message already implies the repair.
    fn describe_repair(&self, repair: &Repair<'_>, error_span: SpanRef<'_>) -> Option<String> {
        Some(match repair {
            Repair::Rename(names) => format!("did you mean {}?", self.any_of(names)),
            &Repair::RenameOwner { name, owner } => {
                let line = other_line(owner, error_span).map(|line| format!(" ({line})")).unwrap_or_default();
                format!("did you mean {} in place of {}{line}?", self.any_of(&[name]), quote(owner.text()))
            }
            Repair::Move { first, second } => {
                let second_line = line_of(second.span, error_span);
                let but = other_line(first.span, error_span).map(|line| format!(", but is on {line}"));
                let but = but.unwrap_or_default();
                format!("{} must come before {} ({second_line}){but}", first.describe(), second.describe())
            }
            Repair::Wrap { wrappers, end, .. } => {
                let wrappers = list(wrappers.iter().map(|wrapper| self.describe_wrapper(wrapper)), "or");
                match end.and_then(|end| other_line(end, error_span)) {
                    Some(line) => format!("wrap this in {wrappers}, as far as {line}"),
                    None => format!("wrap this in {wrappers}"),
                }
            }
            Repair::Unwrap => "remove its tags, and keep its content".to_owned(),
            Repair::CloseParent => "move its parent's end tag up before it".to_owned(),
            Repair::Replace(names) => format!("replace it with {}", self.any_of(names)),
            Repair::Insert | Repair::Delete => return None,
        })
    }

    fn describe_wrapper(&self, wrapper: &Wrapper) -> String {
        let name = self.any_of(&[wrapper.name]);
        if wrapper.required_attributes.is_empty() {
            return name;
        }
        format!("{name} (with {})", self.all_of(&wrapper.required_attributes, NameKind::Attribute))
    }

    /// Lists element names as `"a", "b" or "c"`.
    fn any_of(&self, names: &[NameId]) -> String {
        list(names.iter().map(|&name| format!("\"{}\"", self.display_name(name, NameKind::Element))), "or")
    }
}

/// Describes the line of `span` as `line 12`, and adds the file's name if the error is in another file.
fn line_of(span: SpanRef<'_>, error_span: SpanRef<'_>) -> String {
    let location = span.location_without_excerpt();
    if location.source.url == error_span.window.source().url {
        format!("line {}", location.start.line)
    } else {
        format!("line {} of {}", location.start.line, location.source.name)
    }
}

/// Like `line_of`, but returns None if `span` is on the same line as the error.
fn other_line(span: SpanRef<'_>, error_span: SpanRef<'_>) -> Option<String> {
    let line = line_of(span, error_span);
    if line == line_of(error_span, error_span) { None } else { Some(line) }
}
