//! What a run is to do: its checks, with their schemas loaded, and the checks that each document is held to.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::check_options::CheckOptions;
use super::inputs::Input;
use super::output::Output;
use super::schemas::{Compiler, Schemas};
use super::site::{Site, SiteKey};
use crate::diagnostic::{Fault, Outcome, is_sound};
use crate::resource::Outside;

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
    pub inputs: Vec<Input>,
    pub warnings: Vec<Fault>,
}

pub struct Check {
    pub options: CheckOptions,
    pub expectation: Expectation,
    pub site: Arc<Site>,
    /// None if a schema or a catalog cannot be used, which has been reported.
    pub schemas: Option<Schemas>,
}

pub struct Job {
    pub input: Input,
    /// Indexes into the plan's checks.
    pub checks: SmallVec<[usize; 2]>,
}

#[derive(Default)]
pub struct Plan {
    pub checks: Vec<Check>,
    pub jobs: Vec<Job>,
    /// Of what was reported while loading.
    pub outcome: Outcome,
}

impl Plan {
    pub fn new(requests: Vec<Request>, working_directory: &Path, outside: &Outside, output: &Output<'_>) -> Self {
        let (mut plan, mut compiler) = (Self::default(), Compiler::default());
        let mut sites: Vec<(SiteKey, Arc<Site>, Vec<Fault>)> = Vec::new();
        for request in requests {
            let key = SiteKey::of(&request.options);
            let index = sites.iter().position(|(known, ..)| *known == key).unwrap_or_else(|| {
                let (site, diagnostics) = Site::new(&key, working_directory, outside);
                sites.push((key, Arc::new(site), diagnostics));
                sites.len() - 1
            });
            let (_, site, about_catalogs) = &sites[index];
            let mut report = |diagnostics: Vec<Fault>| {
                let is_usable = is_sound(&diagnostics);
                let outcome = output.report_all(diagnostics, &request.options);
                plan.outcome = plan.outcome.max(if is_usable { outcome } else { Outcome::Unchecked });
                is_usable
            };
            let schemas =
                report([&*request.warnings, about_catalogs].concat()).then(|| compiler.schemas(&request, site, output));
            let schemas = schemas.and_then(|(schemas, diagnostics)| report(diagnostics).then_some(schemas));
            plan.add_jobs(request.inputs);
            plan.checks.push(Check {
                options: request.options,
                expectation: request.expectation,
                site: site.clone(),
                schemas,
            });
        }
        plan
    }

    /// For the check that is added next.
    fn add_jobs(&mut self, inputs: Vec<Input>) {
        let check = self.checks.len();
        let earlier: HashMap<_, _> = self
            .jobs
            .iter()
            .enumerate()
            .filter_map(|(index, job)| Some((job.input.path()?.to_owned(), index)))
            .collect();
        for input in inputs {
            match input.path().and_then(|path| earlier.get(path)) {
                Some(&index) => self.jobs[index].checks.push(check),
                None => self.jobs.push(Job { input, checks: smallvec![check] }),
            }
        }
    }
}
