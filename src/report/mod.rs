//! Diagnostics as text, in each output format.

mod github;
mod json;
mod line;
mod rich;
mod sarif;
mod snippet;
mod workspace;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt::Write;

pub use workspace::Workspace;

use crate::diagnostic::{Code, Diagnostic, Location};
pub enum Format {
    Rich { color: bool, width: usize },
    Line { color: bool },
    Json,
    Github(Workspace),
    Sarif(Workspace),
}

impl Format {
    /// What comes before the first diagnostic, or with `follows` before a later one.
    pub fn lead(&self, follows: bool) -> &'static str {
        match self {
            Self::Sarif(_) if follows => ",",
            Self::Sarif(_) => sarif::OPENING,
            _ => "",
        }
    }

    /// What ends a report whose diagnostics had these codes.
    pub fn closing(&self, codes: &BTreeSet<Code>) -> String {
        if matches!(self, Self::Sarif(_)) { sarif::closing(codes) } else { String::new() }
    }

    pub fn render(&self, diagnostic: &Diagnostic) -> String {
        match *self {
            Self::Rich { color, width } => rich::render(diagnostic, color, width),
            Self::Line { color } => line::render(diagnostic, color),
            Self::Json => json::render(diagnostic),
            Self::Github(ref workspace) => github::render(diagnostic, workspace),
            Self::Sarif(ref workspace) => sarif::render(diagnostic, workspace),
        }
    }
}

/// Characters that could end a line, drive a terminal, or reorder the text around them.
fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Makes text from a document or a file name safe to print on one line.
pub fn printable(text: &str) -> Cow<'_, str> {
    // Azure Pipelines and GitHub's older commands act on these anywhere in a line.
    let has_command = text.contains("##[") || text.contains("##vso[");
    if !has_command && (text.bytes().all(|byte| (b' '..=b'~').contains(&byte)) || !text.contains(is_unsafe)) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if is_unsafe(c) { escaped.extend(c.escape_default()) } else { escaped.push(c) }
    }
    escaped.replace("##[", "##\\[").replace("##vso[", "##vso\\[").into()
}

/// As `printable`, for a file name that starts a line, where `::` would start a workflow command.
fn printable_name(name: &str) -> Cow<'_, str> {
    if name.trim_start().starts_with("::") { format!("./{}", printable(name)).into() } else { printable(name) }
}

fn inclusions(diagnostic: &Diagnostic) -> impl Iterator<Item = Location> {
    diagnostic.location.source.inclusions().map(|span| span.as_ref().location_without_excerpt())
}

/// The references that led to the diagnostic's place, in words.
fn way_here(diagnostic: &Diagnostic) -> impl Iterator<Item = String> {
    diagnostic.location.source.inclusions().map(|span| {
        let place = span.as_ref();
        let how = if place.text().starts_with('&') { "in an entity used at" } else { "included from" };
        format!("{how} {}", place.location_without_excerpt())
    })
}

/// The message with all that belongs to it, for formats that have room for one sentence.
fn sentence(diagnostic: &Diagnostic) -> String {
    let mut sentence = diagnostic.message.clone();
    for related in &diagnostic.related {
        let _ = write!(sentence, " ({}: {})", related.label, related.location);
    }
    if let Some(section) = diagnostic.section {
        let _ = write!(sentence, " (RELAX NG section {section})");
    }
    if let Some(help) = &diagnostic.help {
        let _ = write!(sentence, "; {help}");
    }
    for step in way_here(diagnostic) {
        let _ = write!(sentence, " ({step})");
    }
    sentence
}
