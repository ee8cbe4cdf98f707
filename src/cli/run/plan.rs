//! What a run is to do: its checks, with their schemas loaded, and the checks that each document is held to.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::check_options::CheckOptions;
use super::inputs::Inputs;
use super::jobs::{self, Job};
use super::output::Output;
use super::schemas::{Compiler, Schemas};
use super::site::{LoadContext, LoadContextKey};
use crate::diagnostic::{BoxedDiagnostic, Outcome, is_sound};
use crate::resource::Resolver;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Expectation {
    Valid,
    /// Well-formed, too.
    Invalid,
}

/// The command line, or one `[[check]]` of a project file.
pub struct Request {
    pub options: CheckOptions,
    pub schema: Option<PathBuf>,
    pub expectation: Expectation,
    pub inputs: Inputs,
    pub warnings: Vec<BoxedDiagnostic>,
}

pub struct Check {
    pub options: CheckOptions,
    pub expectation: Expectation,
    pub site: Arc<LoadContext>,
    /// None if a schema or a catalog cannot be used, which has been reported.
    pub schemas: Option<Schemas>,
}

#[derive(Default)]
pub struct Plan {
    pub checks: Vec<Check>,
    pub jobs: Vec<Job>,
    /// Of what was reported while loading.
    pub outcome: Outcome,
}

impl Plan {
    pub fn new(requests: &[Request], resolver: &Resolver, thread_count: usize, output: &Output<'_>) -> Self {
        let is_loaded = AtomicBool::new(false);
        let list = || jobs::merge(requests.iter().map(|request| request.inputs.list(resolver)));
        let prepare = || {
            let mut jobs = list();
            jobs::prepare(&mut jobs, resolver, &is_loaded);
            jobs
        };
        // Starting a thread takes longer than reading one file.
        let wants_helper = thread_count > 1 && requests.iter().any(|request| request.inputs.may_be_several());
        std::thread::scope(|threads| {
            let helper = wants_helper.then(|| std::thread::Builder::new().spawn_scoped(threads, prepare).ok());
            let plan = Self::load(requests, resolver, output);
            is_loaded.store(true, Ordering::Relaxed);
            Self { jobs: helper.flatten().and_then(|helper| helper.join().ok()).unwrap_or_else(list), ..plan }
        })
    }

    /// All but the jobs.
    fn load(requests: &[Request], resolver: &Resolver, output: &Output<'_>) -> Self {
        let (mut plan, mut compiler) = (Self::default(), Compiler::default());
        let mut sites: Vec<(LoadContextKey, Arc<LoadContext>, Vec<BoxedDiagnostic>)> = Vec::new();
        for request in requests {
            let key = LoadContextKey::of(&request.options);
            let index = sites.iter().position(|(known, ..)| *known == key).unwrap_or_else(|| {
                let (site, diagnostics) = LoadContext::new(&key, resolver);
                sites.push((key, Arc::new(site), diagnostics));
                sites.len() - 1
            });
            let (_, site, about_catalogs) = &sites[index];
            let mut report = |diagnostics: Vec<BoxedDiagnostic>| {
                let is_usable = is_sound(&diagnostics);
                let outcome = output.report_all(diagnostics, &request.options);
                plan.outcome = plan.outcome.max(if is_usable { outcome } else { Outcome::Unchecked });
                is_usable
            };
            let schemas =
                report([&*request.warnings, about_catalogs].concat()).then(|| compiler.schemas(request, site, output));
            let schemas = schemas.and_then(|(schemas, diagnostics)| report(diagnostics).then_some(schemas));
            plan.checks.push(Check {
                options: request.options.clone(),
                expectation: request.expectation,
                site: site.clone(),
                schemas,
            });
        }
        plan
    }
}
