//! Finds the root element of a file, to detect what kind of file an argument is.

use std::path::Path;

use crate::diagnostic::{BoxedDiagnostic, SpanRef};
use crate::limits::Limits;
use crate::resource::{AccessOptions, AccessPolicy, Fetcher, Network, Requester, Resolver, SharedIo};
use crate::xml::{self, NamespaceScope, ParseContext, ScopeChange, Sink, SinkResult, StartTag, Stop, Text};

/// A sink that stops at the first start tag, and keeps its namespace.
#[derive(Default)]
struct RootSink {
    scope: NamespaceScope,
    namespace: String,
}

/// Parses a file up to its root element, and returns the namespace of that element.
///
/// The file must not be a pipe, since it will be read again. Nothing is downloaded.
pub fn namespace(path: &Path, limits: Limits) -> Result<String, BoxedDiagnostic> {
    let access = AccessOptions { network: Network::Never, ..AccessOptions::default() };
    let policy = AccessPolicy::new(std::env::current_dir().unwrap_or_default(), access);
    let resolver = Resolver::new(policy, limits, SharedIo::new(false));
    let fetcher = Fetcher::new(&resolver, Requester::document(Some(path)));
    let mut sink = RootSink::default();
    match xml::read(resolver.open_path(path)?, &ParseContext::new(&fetcher, None), &mut sink as &mut dyn Sink) {
        Err(Stop::Error(error)) => Err(error),
        Ok(()) | Err(Stop::Requested) => Ok(sink.namespace),
    }
}

impl Sink for RootSink {
    fn scope(&mut self, change: &ScopeChange) {
        self.scope.apply(change);
    }

    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        self.namespace = self.scope.uri(tag.name().namespace).to_string();
        Err(Stop::Requested)
    }

    fn text(&mut self, _: Text<'_>) -> SinkResult {
        Ok(())
    }

    fn end(&mut self, _: SpanRef<'_>) -> SinkResult {
        Ok(())
    }

    /// Warnings are reported when the file is read again.
    fn diagnostic(&mut self, _: BoxedDiagnostic) {}
}
