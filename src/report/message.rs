//! Descriptions of a diagnostic that several formats share.

use std::fmt::Write;

use crate::diagnostic::{Diagnostic, Location};

/// The locations of the inclusions and entity references that led to the diagnostic's file.
pub fn inclusion_locations(diagnostic: &Diagnostic) -> impl Iterator<Item = Location> {
    diagnostic.location.source.inclusions().map(|span| span.as_ref().location_without_excerpt())
}

/// A note for each of the `inclusion_locations`, such as "included from book.xml:3:1".
pub fn inclusion_notes(diagnostic: &Diagnostic) -> impl Iterator<Item = String> {
    diagnostic.location.source.inclusions().map(|span| {
        let span = span.as_ref();
        let how = if span.text().starts_with('&') { "in an entity used at" } else { "included from" };
        format!("{how} {}", span.location_without_excerpt())
    })
}

/// The message with its related locations, help and notes, for formats that have only one field of text.
pub fn full_message(diagnostic: &Diagnostic) -> String {
    let mut message = diagnostic.message.clone();
    for related in &diagnostic.related {
        let _ = write!(message, " ({}: {})", related.label, related.location);
    }
    if let Some(section) = diagnostic.section {
        let _ = write!(message, " (RELAX NG section {section})");
    }
    if let Some(help) = &diagnostic.help {
        let _ = write!(message, "; {help}");
    }
    for note in inclusion_notes(diagnostic) {
        let _ = write!(message, " ({note})");
    }
    message
}
