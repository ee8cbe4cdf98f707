//! Decodes a file at once, for the parsers that do not stream: those of DTDs and of the compact syntax.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

use std::sync::Arc;

use super::Decoder;
use super::encoding::ContentKind;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, Window};
use crate::limits::Limits;
use crate::resource::Resource;

/// The most bytes in a window, whose offsets have 32 bits.
pub const MAX_WINDOW_BYTES: usize = u32::MAX as usize - (256 << 20);

/// The error for markup that starts at `span` and does not fit into one window.
pub fn markup_too_long(span: SpanRef<'_>) -> BoxedDiagnostic {
    let message = "this piece of markup is longer than 3.75 GiB, the most that can be read at once";
    Diagnostic::new(Code::LimitExceeded, span, message)
}

/// Decodes a whole file into one window.
pub fn read_whole(resource: Resource, kind: ContentKind, limits: &Limits) -> Result<Arc<Window>, BoxedDiagnostic> {
    let source = resource.source.clone();
    let mut decoder = Decoder::new(resource, kind, limits)?;
    let mut buffer = Vec::new();
    let mut text = String::new();
    let mut end = None;
    while end.is_none() && text.len() < MAX_WINDOW_BYTES {
        end = decoder.decode(&mut buffer, &mut text);
    }
    let window = Window::of_file(source, text);
    let Some(end) = end else { return Err(markup_too_long(window.character(0))) };
    match end.to_error(window.character(window.text.len())) {
        Some(error) => Err(error),
        None => Ok(window),
    }
}
