//! Finds the root element of a file, to detect what kind of file an argument is.

use std::path::Path;

use crate::diagnostic::{Fault, Place};
use crate::limits::Limits;
use crate::resource::{Access, Fetcher, Network, Outside, Policy, Requester, Resolver};
use crate::xml::{self, Flow, Halt, Reading, Scope, ScopeChange, Sink, StartTag, Text};

/// A sink that stops at the first start tag, and keeps its namespace.
#[derive(Default)]
struct RootSink {
    scope: Scope,
    namespace: String,
}

/// Parses a file up to its root element, and returns the namespace of that element.
///
/// The file must not be a pipe, since it will be read again. Nothing is downloaded.
pub fn namespace(path: &Path, limits: Limits) -> Result<String, Fault> {
    let access = Access { network: Network::Never, ..Access::default() };
    let policy = Policy::new(std::env::current_dir().unwrap_or_default(), access);
    let resolver = Resolver::new(policy, limits, Outside::new(false));
    let fetcher = Fetcher::new(&resolver, Requester::document(Some(path)));
    let mut sink = RootSink::default();
    match xml::read(resolver.open_path(path)?, &Reading::new(&fetcher, None), &mut sink as &mut dyn Sink) {
        Err(Halt::Fault(fault)) => Err(fault),
        Ok(()) | Err(Halt::Enough) => Ok(sink.namespace),
    }
}

impl Sink for RootSink {
    fn scope(&mut self, change: &ScopeChange) {
        self.scope.apply(change);
    }

    fn start(&mut self, tag: &StartTag<'_>) -> Flow {
        self.namespace = self.scope.uri(tag.name().namespace).to_string();
        Err(Halt::Enough)
    }

    fn text(&mut self, _: Text<'_>) -> Flow {
        Ok(())
    }

    fn end(&mut self, _: Place<'_>) -> Flow {
        Ok(())
    }

    /// Warnings are reported when the file is read again.
    fn warning(&mut self, _: Fault) {}
}
