//! Checks the documents, on as many threads as are useful.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::chooser::{Chooser, NamedSchemas};
use super::inputs::Input;
use super::options::Options;
use super::output::Output;
use super::progress::Progress;
use super::schemas::Schemas;
use crate::diagnostic::{Diagnostic, Outcome};
use crate::resource::{Fetcher, Requester, Resolver, Resource};
use crate::rules::{Lookups, TreeCache};
use crate::validate::{Document, Engine, Findings, Settings};
use crate::xml::{self, DtdCache, Reading, Sink, pipeline};

/// A smaller document is done before a second thread would have got going.
const SMALLEST_PIPELINED: u64 = 1 << 20;
/// For each thread. Where states do not repeat, a larger one only misses the processor's cache.
const DEFAULT_CACHE_BUDGET: usize = 8 << 20;

pub struct Run<'a> {
    pub options: &'a Options,
    pub resolver: &'a Resolver,
    pub dtds: &'a DtdCache,
    pub schemas: &'a Schemas,
    pub named: NamedSchemas,
    pub trees: TreeCache,
    pub output: &'a Output<'a>,
    pub progress: &'a Progress,
}

/// What a thread keeps from one document to the next.
struct Worker {
    settings: Settings,
    engines: Vec<Engine>,
    /// Whether there is a core to spare for parsing.
    may_pipeline: bool,
}

impl Run<'_> {
    pub fn check_all(&self, inputs: &[Input]) -> Outcome {
        let budget = std::env::var("RNG_VALIDATE_CACHE_BYTES").ok().and_then(|bytes| bytes.parse().ok());
        let settings = Settings {
            feasible: self.options.feasible,
            cache_budget: budget.unwrap_or(DEFAULT_CACHE_BUDGET),
            state_limit: self.resolver.limits.state_size,
        };
        let (jobs, next) = (self.options.jobs(), AtomicUsize::new(0));
        let work = || {
            let mut worker = Worker { settings, engines: Vec::new(), may_pipeline: jobs > inputs.len() };
            let taken = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                .map_while(|index| Some((index, inputs.get(index)?)));
            taken.map(|(index, input)| self.check(index, input, &mut worker)).max().unwrap_or_default()
        };
        std::thread::scope(|threads| {
            // If the system refuses a thread, the others do its share.
            let helpers: Vec<_> = (1..jobs.min(inputs.len()))
                .map_while(|_| std::thread::Builder::new().spawn_scoped(threads, work).ok())
                .collect();
            helpers.into_iter().fold(work(), |outcome, helper| outcome.max(helper.join().unwrap_or(Outcome::Unchecked)))
        })
    }

    fn check(&self, index: usize, input: &Input, worker: &mut Worker) -> Outcome {
        let mut turn = self.output.turn(index);
        let mut emit = |diagnostic: &Diagnostic| turn.add(diagnostic);
        let mut findings = Findings::new(self.output.max_errors(), self.output.detail(), &mut emit);
        let opened = match input {
            Input::Stdin => Ok((self.resolver.open_standard_input(), None)),
            Input::File(path) => self.resolver.open_path(path).map(|resource| (resource, Some(path.as_path()))),
            Input::Failed(fault) => Err(fault.clone()),
        };
        match opened {
            Ok((resource, path)) => self.validate(self.progress.watch(resource), path, worker, &mut findings),
            Err(fault) => findings.add_last(&fault),
        }
        let outcome = findings.finish();
        self.progress.count(outcome);
        outcome
    }

    fn validate(
        &self,
        resource: Resource,
        path: Option<&std::path::Path>,
        worker: &mut Worker,
        findings: &mut Findings<'_>,
    ) {
        let (source, is_large) = (resource.source.clone(), resource.size.is_none_or(|size| size >= SMALLEST_PIPELINED));
        let (resolver, dtds, xinclude) = (self.resolver, self.dtds, self.options.xinclude());
        let parse = move |sink: &mut dyn Sink| {
            let fetcher = Fetcher::new(resolver, Requester::document(path));
            let reading = Reading::new(&fetcher, Some(dtds));
            match xinclude {
                Some(fixup) => crate::xinclude::read(resource, fixup, &reading, sink),
                None => xml::read(resource, &reading, sink),
            }
        };
        let fetcher = Fetcher::new(resolver, Requester::document(path));
        let mut chooser = Chooser {
            options: self.options,
            given: self.schemas,
            named: &self.named,
            progress: self.progress,
            fetcher: &fetcher,
            dtds,
            settings: worker.settings,
            idle: &mut worker.engines,
            models: Vec::new(),
        };
        let mut document = Document::new(&source, &mut chooser, !self.options.no_id_check, findings);
        let read =
            if worker.may_pipeline && is_large { pipeline::run(parse, &mut document) } else { parse(&mut document) };
        document.finish(&source, read, Lookups { fetcher: &fetcher, dtds, trees: &self.trees });
    }
}
