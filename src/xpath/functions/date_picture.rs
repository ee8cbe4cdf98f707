//! Parses the picture string of `format-date` and related functions (Functions and Operators 3.1, section 9.8.4).

use super::numbering::LetterCase;
use crate::diagnostic::wording::quote;
use crate::xpath::error::{Error, Result};

/// A part of a picture.
pub enum PicturePart<'p> {
    Literal(&'p str),
    Marker(Marker),
}

/// A variable marker, such as `[D1o]` or `[MNn,3-3]`.
pub struct Marker {
    /// The marker as written, with its brackets and without white space.
    written: String,
    /// The letter that selects a component of the date or time.
    pub component: char,
    /// The first presentation modifier, which is empty for the component's default.
    pub presentation: String,
    /// The second presentation modifier: `a`, `t`, `c` or `o`.
    pub variant: Option<char>,
    pub min_width: Option<usize>,
    pub max_width: Option<usize>,
}

/// Removes the first part from a picture, which must not be empty.
pub fn next_part<'p>(picture: &mut &'p str) -> Result<PicturePart<'p>> {
    let rest = *picture;
    let (part, length) = match rest.as_bytes() {
        [b'[', b'[', ..] | [b']', b']', ..] => (PicturePart::Literal(&rest[..1]), 2),
        [b'[', ..] if let Some(end) = rest.find(']') => (PicturePart::Marker(Marker::parse(&rest[..=end])?), end + 1),
        [b'[' | b']', ..] => {
            let message = "the picture has an unmatched square bracket; write [[ or ]] for a literal one";
            return Err(Error::dynamic("FOFD1340", message));
        }
        _ => {
            let length = rest.find(['[', ']']).unwrap_or(rest.len());
            (PicturePart::Literal(&rest[..length]), length)
        }
    };
    *picture = &rest[length..];
    Ok(part)
}

impl Marker {
    /// Parses a marker with its brackets.
    fn parse(text: &str) -> Result<Self> {
        let written: String = text.chars().filter(|c| !c.is_ascii_whitespace()).collect();
        let mut content = written[1..written.len() - 1].chars();
        let component = content.next().unwrap_or_default();
        let (modifiers, width) = content.as_str().rsplit_once(',').unwrap_or((content.as_str(), "*"));
        let (presentation, variant) = match modifiers.strip_suffix(['a', 't', 'c', 'o']) {
            Some(first) if !first.is_empty() => (first.to_owned(), modifiers.chars().next_back()),
            _ => (modifiers.to_owned(), None),
        };
        let Some((min_width, max_width)) = parse_width(width) else {
            return Err(marker_error(&written, "has an invalid width"));
        };
        Ok(Self { written, component, presentation, variant, min_width, max_width })
    }

    /// The case in which the component is written, if it is to be written as a name.
    pub fn name_case(&self) -> Option<LetterCase> {
        match &*self.presentation {
            "n" => Some(LetterCase::Lower),
            "N" => Some(LetterCase::Upper),
            "Nn" => Some(LetterCase::Title),
            _ => None,
        }
    }

    /// The error for an invalid marker. `problem` completes a sentence about it.
    pub fn error(&self, problem: &str) -> Error {
        marker_error(&self.written, problem)
    }

    /// The error for a component that the value does not have, such as the hour of a date.
    pub fn unavailable(&self, type_name: &str) -> Error {
        Error::dynamic("FOFD1350", format!("a {type_name} does not have the component {}", quote(&self.written)))
    }
}

fn marker_error(written: &str, problem: &str) -> Error {
    Error::dynamic("FOFD1340", format!("{} in the picture {problem}", quote(written)))
}

/// Parses a width modifier, such as `2`, `*-3` or `3-3`, into the minimum and the maximum. `None` if it is invalid.
fn parse_width(text: &str) -> Option<(Option<usize>, Option<usize>)> {
    let parse_bound = |bound: &str| match bound.parse::<u32>() {
        Ok(width @ 1..) if !bound.starts_with('+') => Some(Some(width as usize)),
        _ if bound == "*" => Some(None),
        _ => None,
    };
    let (min, max) = text.split_once('-').unwrap_or((text, "*"));
    match (parse_bound(min)?, parse_bound(max)?) {
        (Some(min), Some(max)) if min > max => None,
        bounds => Some(bounds),
    }
}
