//! Finds the root element of a file, to detect what kind of file an argument is.

use std::path::Path;

use crate::diagnostic::{BoxedDiagnostic, SpanRef};
use crate::limits::Limits;
use crate::resource::{AccessOptions, AccessPolicy, Fetcher, Network, Requester, Resolver, Resource, SharedIo, peek};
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
    let resolver = offline_resolver(limits);
    read_namespace(resolver.open_path(path)?, path, &resolver)
}

/// Like `namespace`, for a pipe or `-`. What is read is kept for the next reader, but only for one pipe in a run.
pub fn namespace_in_pipe(path: &Path, limits: Limits) -> Result<String, BoxedDiagnostic> {
    let resolver = offline_resolver(limits);
    let pipe = if path == "-" { resolver.open_standard_input() } else { resolver.open_path(path)? };
    read_namespace(peek(path, pipe), path, &resolver)
}

fn offline_resolver(limits: Limits) -> Resolver {
    let access = AccessOptions { network: Network::Never, ..AccessOptions::default() };
    let policy = AccessPolicy::new(std::env::current_dir().unwrap_or_default(), access);
    Resolver::new(policy, limits, SharedIo::new(false))
}

fn read_namespace(resource: Resource, path: &Path, resolver: &Resolver) -> Result<String, BoxedDiagnostic> {
    let fetcher = Fetcher::new(resolver, Requester::document(Some(path)));
    let mut sink = RootSink::default();
    match xml::read(resource, &ParseContext::new(&fetcher, None), &mut sink as &mut dyn Sink) {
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
