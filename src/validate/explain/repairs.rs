//! The edits that could mend an error, in words.

use super::Explainer;
use super::names::NameKind;
use crate::diagnostic::SpanRef;
use crate::diagnostic::wording::{list, quote};
use crate::pattern::NameId;

/// Whether it is an element and not text, and where it stands.
type Item<'a> = (bool, SpanRef<'a>);

pub enum Repair<'a> {
    /// To one of these like names.
    Rename(Vec<NameId>),
    /// Of the element at this place, which holds the error.
    RenameOwner(NameId, SpanRef<'a>),
    /// The first must come before the second.
    Move {
        first: Item<'a>,
        second: Item<'a>,
    },
    /// In one of these, with the attributes that each needs. `end` is where the first would end.
    Wrap {
        wrappers: Vec<(NameId, Vec<NameId>)>,
        end: Option<SpanRef<'a>>,
        is_used_nearby: bool,
    },
    /// Whatever must come before it.
    Insert,
    Unwrap,
    CloseParent,
    Delete,
    Replace(Vec<NameId>),
}

/// `line 12`, with the file if the error is in another.
fn line(place: SpanRef<'_>, error: SpanRef<'_>) -> String {
    let location = place.location_without_excerpt();
    let file = if location.source.url == error.window.source().url {
        String::new()
    } else {
        format!(" of {}", location.source.name)
    };
    format!("line {}{file}", location.start.line)
}

impl Explainer<'_> {
    fn any_of(&self, names: &[NameId]) -> String {
        list(names.iter().map(|&name| format!("\"{}\"", self.spell(name, NameKind::Element))), "or")
    }

    /// The likeliest two. What is no better than removing the item is not worth saying, and another name is a last resort.
    pub fn advice(&self, edits: &[&Repair<'_>], error: SpanRef<'_>) -> Option<String> {
        let is_worthwhile = |(index, edit): &(usize, &&Repair<'_>)| {
            !matches!(edit, Repair::Delete) && (*index == 0 || !matches!(edit, Repair::Replace(_)))
        };
        let worthwhile = edits.iter().enumerate().take_while(is_worthwhile).map(|(_, edit)| edit);
        let mut words = worthwhile.filter_map(|edit| self.words(edit, error));
        let first = words.next()?;
        let is_sure = matches!(edits[0], Repair::Move { .. } | Repair::Rename(_));
        Some(match words.next().filter(|_| !is_sure) {
            Some(second) if first.ends_with('?') => format!("{first} Or {second}"),
            Some(second) => format!("{first}; or {second}"),
            None => first,
        })
    }

    fn words(&self, edit: &Repair<'_>, error: SpanRef<'_>) -> Option<String> {
        let is_elsewhere = |place: SpanRef<'_>| line(place, error) != line(error, error);
        let item =
            |&(is_element, place): &Item<'_>| if is_element { quote(place.text()) } else { "the text".to_owned() };
        Some(match edit {
            Repair::Rename(names) => format!("did you mean {}?", self.any_of(names)),
            &Repair::RenameOwner(name, place) => {
                let at = if is_elsewhere(place) { format!(" ({})", line(place, error)) } else { String::new() };
                format!("did you mean {} in place of {}{at}?", self.any_of(&[name]), quote(place.text()))
            }
            Repair::Move { first, second } => {
                let at =
                    if is_elsewhere(first.1) { format!(", but is on {}", line(first.1, error)) } else { String::new() };
                format!("{} must come before {} ({}){at}", item(first), item(second), line(second.1, error))
            }
            Repair::Wrap { wrappers, end, .. } => {
                let wrapper = |(name, attributes): &(NameId, Vec<NameId>)| match attributes.is_empty() {
                    true => self.any_of(&[*name]),
                    false => {
                        format!("{} (with {})", self.any_of(&[*name]), self.spell_all(attributes, NameKind::Attribute))
                    }
                };
                let extent =
                    end.filter(|&end| is_elsewhere(end)).map(|end| format!(", as far as {}", line(end, error)));
                format!("wrap this in {}{}", list(wrappers.iter().map(wrapper), "or"), extent.unwrap_or_default())
            }
            Repair::Unwrap => "remove its tags, and keep its content".to_owned(),
            Repair::CloseParent => "move its parent's end tag up before it".to_owned(),
            Repair::Replace(names) => format!("replace it with {}", self.any_of(names)),
            Repair::Insert | Repair::Delete => return None,
        })
    }
}
