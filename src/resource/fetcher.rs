//! Resolves a reference through the catalogs, checks it against the access rules, and opens it.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use percent_encoding::percent_decode_str;
use url::Url;

use super::access::Target;
use super::catalog::CatalogMatch;
use super::error::{AccessDenied, CatalogMapping};
use super::naming::LoggedReference;
use super::windows::{self, Platform};
use super::{Dependency, OpenError, OpenErrorKind, Purpose, Reference, Requester, Resolver, Resource, naming};
use crate::diagnostic::{Source, Span, wording::shorten};

/// Resolves and opens references on behalf of one requester: the user, or one document.
pub struct Fetcher<'r> {
    pub resolver: &'r Resolver,
    requester: Requester,
    /// The decisions made so far. `None` except after `record` and inside `record_during`.
    decisions: RefCell<Option<Vec<AccessDecision>>>,
}

/// A target that was requested, and whether the access rules allowed it.
#[derive(Debug, Clone)]
pub(super) struct AccessDecision {
    target: Target,
    is_allowed: bool,
}

/// A reference that has been resolved and allowed, but not opened.
pub struct AllowedTarget {
    target: Target,
    /// The name that reports print.
    name: String,
    /// Set if a catalog led to the target.
    mapping: Option<Box<CatalogMapping>>,
}

/// The key under which what was loaded from a file is cached.
///
/// It includes the displayed name, because a cached value holds diagnostics that print it. The name alone is not
/// enough, because different paths can print alike.
#[derive(Hash, PartialEq, Eq)]
pub struct FileKey {
    url: Url,
    name: String,
}

impl AllowedTarget {
    pub fn key(&self) -> FileKey {
        FileKey { url: self.target.url.clone(), name: self.name.clone() }
    }

    pub fn url(&self) -> &Url {
        &self.target.url
    }

    /// A key that is the same for all paths to one file, so that symbolic links cannot hide a loop of inclusions.
    pub fn identity(&self) -> PathBuf {
        self.target.real_path.clone().unwrap_or_else(|| self.target.url.as_str().into())
    }
}

impl<'r> Fetcher<'r> {
    pub fn new(resolver: &'r Resolver, requester: Requester) -> Self {
        Self { resolver, requester, decisions: RefCell::default() }
    }

    /// Starts to record the targets of references, including those behind a cached result.
    pub fn start_recording(&self) {
        self.decisions.replace(Some(Vec::new()));
    }

    /// Stops recording, and returns the local files that were requested since `record`, whether or not they exist.
    pub fn take_recorded(&self) -> Vec<PathBuf> {
        let decisions = self.decisions.take().unwrap_or_default();
        decisions.into_iter().filter_map(|decision| decision.target.url.to_file_path().ok()).collect()
    }

    /// Calls `load`, and returns its result with the decisions made meanwhile. An enclosing recording gets them too.
    pub(super) fn record_during<V>(&self, load: impl FnOnce() -> V) -> (V, Vec<AccessDecision>) {
        let mut enclosing = self.decisions.replace(Some(Vec::new()));
        let value = load();
        let decisions = self.decisions.take().unwrap_or_default();
        if let Some(enclosing) = &mut enclosing {
            enclosing.extend_from_slice(&decisions);
        }
        self.decisions.replace(enclosing);
        (value, decisions)
    }

    /// Whether this fetcher makes the same decisions as `earlier`. The new decisions are recorded like any others.
    pub(super) fn decides_alike(&self, earlier: &[AccessDecision]) -> bool {
        earlier.iter().all(|decision| self.check_access(&decision.target).is_ok() == decision.is_allowed)
    }

    /// Whether references are followed on the user's authority, and not on a document's.
    pub fn is_for_user(&self) -> bool {
        matches!(self.requester, Requester::User)
    }

    /// Finds the target of `reference`, and checks that the requester may read it.
    pub fn resolve(&self, reference: Reference<'_>) -> Result<AllowedTarget, OpenError> {
        let result = self.find_target(reference);
        let href = LoggedReference(reference.href);
        let from = reference.from;
        match &result {
            Ok(allowed) => log::debug!("{}: \"{href}\" resolves to {}", from.name, allowed.url()),
            Err(OpenError { name, kind: OpenErrorKind::Denied(denial), .. }) => {
                log::debug!("{}: \"{href}\" resolves to {name}, but access is denied: {denial}", from.name);
            }
            Err(error) => log::debug!("{}: \"{href}\" cannot be resolved: {}", from.name, error.kind),
        }
        result
    }

    /// Tries the user's catalogs, the local file that the reference names, the system's catalogs and the search paths.
    fn find_target(&self, reference: Reference<'_>) -> Result<AllowedTarget, OpenError> {
        let Resolver { catalogs, system_catalogs, policy, .. } = self.resolver;
        let absolute = windows::join(reference.base, reference.href);
        if let Some(found) = catalogs.resolve(reference, absolute.as_ref().ok()) {
            return self.check_target(reference, absolute, Some(found));
        }
        let direct = self.check_target(reference, absolute.clone(), None);
        let has_other_places = system_catalogs.is_some() || !policy.access.search_paths.is_empty();
        if !has_other_places || direct.as_ref().is_ok_and(|allowed| self.is_existing_file(allowed)) {
            return direct;
        }
        if let Some(catalogs) = system_catalogs
            && let Some(found) = catalogs.resolve(reference, absolute.as_ref().ok())
        {
            return self.check_target(reference, absolute, Some(found));
        }
        let is_download = direct.as_ref().is_ok_and(|allowed| allowed.target.real_path.is_none());
        if is_download || matches!(reference.purpose, Purpose::Lookup(_)) {
            return direct;
        }
        self.find_in_search_paths(reference).map_or(direct, Ok)
    }

    /// Looks for the last segment of a reference in each directory of `--path`, as xmllint does.
    fn find_in_search_paths(&self, reference: Reference<'_>) -> Option<AllowedTarget> {
        let policy = &self.resolver.policy;
        let segment = reference.href.rsplit(['/', '\\']).next()?;
        let file_name = percent_decode_str(segment).decode_utf8().ok()?;
        let file_name = Path::new(&*file_name).file_name()?;
        for directory in &policy.access.search_paths {
            let url = naming::file_url(&policy.working_directory, &directory.join(file_name));
            if let Ok(allowed) = self.check_target(reference, Ok(url), None)
                && self.is_existing_file(&allowed)
            {
                return Some(allowed);
            }
        }
        None
    }

    /// Whether a target is a local file that exists. If it is missing, that is recorded as a dependency.
    fn is_existing_file(&self, allowed: &AllowedTarget) -> bool {
        if allowed.target.real_path.is_none() {
            return false;
        }
        let Ok(path) = allowed.url().to_file_path() else { return false };
        let exists = path.exists();
        if !exists {
            self.resolver.dependencies().record(Dependency::Absence, &path);
        }
        exists
    }

    /// Applies the access rules to the target of `catalog_match`, or to `absolute` if there is no match.
    fn check_target(
        &self,
        reference: Reference<'_>,
        absolute: Result<Url, url::ParseError>,
        catalog_match: Option<CatalogMatch>,
    ) -> Result<AllowedTarget, OpenError> {
        let policy = &self.resolver.policy;
        let name_of = |url: &Url| naming::display_name(url, reference.from, &policy.working_directory);
        let mapping = catalog_match.as_ref().map(|found| {
            Box::new(CatalogMapping { catalog: name_of(&found.catalog), href: reference.href.to_owned() })
        });
        // Until there is a target, an error names the reference as it is written.
        let href_error = |cause| OpenError { name: shorten(reference.href), kind: cause, mapping: mapping.clone() };

        let (url, trusted_directories) = match catalog_match {
            Some(found) => (found.url, found.trusted_directories),
            None => (absolute.map_err(|error| href_error(OpenErrorKind::Malformed(error)))?, Vec::new()),
        };
        if let Some(reason) = windows::unsupported_reason(&url, Platform::CURRENT) {
            return Err(href_error(OpenErrorKind::WindowsOnly(reason)));
        }
        // The user chose the catalogs, so a target that they lead to has the user's authority.
        let requester = if trusted_directories.is_empty() { &self.requester } else { &Requester::User };
        policy.check_share(requester, &url, &reference.from.url).map_err(|denial| href_error(denial.into()))?;

        let target = Target::new(url, &trusted_directories, reference).map_err(href_error)?;
        let name = name_of(&target.url);
        match self.check_access(&target) {
            Ok(()) => Ok(AllowedTarget { target, name, mapping }),
            Err(denial) => Err(OpenError { name, kind: denial.into(), mapping }),
        }
    }

    /// Opens or downloads a target. `included_from` is the span of the reference, which diagnostics in the file show.
    pub fn open(&self, allowed: &AllowedTarget, included_from: Option<Span>) -> Result<Resource, OpenError> {
        let AllowedTarget { target, name, mapping } = allowed;
        let source = Source {
            name: name.clone(),
            url: target.url.clone(),
            included_from,
            catalog_directory: target.catalog_directory.clone(),
        };
        let opened = match &target.real_path {
            Some(real_path) => self.open_local(real_path, source),
            None => self.resolver.download(source),
        };
        if let Err(cause) = &opened {
            log::debug!("{name} cannot be opened: {cause}");
        }
        opened.map_err(|cause| OpenError { name: name.clone(), kind: cause, mapping: mapping.clone() })
    }

    /// Opens a regular file, and records it as a dependency.
    fn open_local(&self, real_path: &Path, source: Source) -> Result<Resource, OpenErrorKind> {
        // The dependency is the path as it was named, so that Make follows a symbolic link to wherever it then leads.
        let named_path = source.url.to_file_path().unwrap_or_else(|()| real_path.to_owned());
        // Opening a named pipe or a device could block for ever.
        let opened = match real_path.metadata() {
            Ok(metadata) if metadata.is_file() => {
                Resolver::open_file(real_path, Arc::new(source)).map_err(OpenErrorKind::from)
            }
            Ok(_) => Err(AccessDenied::NotRegular.into()),
            Err(error) => Err(error.into()),
        };
        let dependency = if opened.is_ok() { Dependency::Content } else { Dependency::Absence };
        self.resolver.dependencies().record(dependency, &named_path);
        opened
    }

    /// Applies the access rules to `target`, and records the decision if a recording is in progress.
    fn check_access(&self, target: &Target) -> Result<(), AccessDenied> {
        let result = self.resolver.policy.check(&self.requester, target, self.resolver.dependencies());
        if let Some(decisions) = &mut *self.decisions.borrow_mut() {
            decisions.push(AccessDecision { target: target.clone(), is_allowed: result.is_ok() });
        }
        result
    }
}
