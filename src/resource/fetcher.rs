//! From a reference to an open resource, through catalogs and the access rules.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use url::Url;

use super::access::Target;
use super::error::{AccessDenied, CatalogMapping};
use super::windows::{self, Platform};
use super::{Dependency, OpenError, OpenErrorKind, Reference, Requester, Resolver, Resource, naming};
use crate::diagnostic::{Source, Span, wording::shorten};

/// Follows references on behalf of one requester.
pub struct Fetcher<'r> {
    pub resolver: &'r Resolver,
    requester: Requester,
    /// While a `Memo` is loading, or after `record`: each target asked for, and whether it was allowed.
    pub(super) decisions: RefCell<Option<Vec<(Target, bool)>>>,
}

/// A reference that has been resolved and allowed, but not opened.
pub struct AllowedTarget {
    target: Target,
    name: String,
    mapping: Option<Box<CatalogMapping>>,
}

/// Keys what is loaded from a file. The name is part of it because a result holds its diagnostics,
/// and is not enough by itself because different paths can print alike.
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

    /// The same for every spelling of one file, so that links cannot hide a loop.
    pub fn identity(&self) -> PathBuf {
        self.target.real_path.clone().unwrap_or_else(|| self.target.url.as_str().into())
    }
}

impl<'r> Fetcher<'r> {
    pub fn new(resolver: &'r Resolver, requester: Requester) -> Self {
        Self { resolver, requester, decisions: RefCell::default() }
    }

    /// Starts to record the targets of references, including those behind a cached result.
    pub fn record(&self) {
        self.decisions.replace(Some(Vec::new()));
    }

    /// The local files that were asked for since `record`, whether or not they exist.
    pub fn take_recorded(&self) -> Vec<PathBuf> {
        let decisions = self.decisions.take().unwrap_or_default();
        decisions.into_iter().filter_map(|(target, _)| target.url.to_file_path().ok()).collect()
    }

    pub fn is_for_user(&self) -> bool {
        matches!(self.requester, Requester::User)
    }

    pub fn resolve(&self, reference: Reference<'_>) -> Result<AllowedTarget, OpenError> {
        let Resolver { catalogs, policy, .. } = self.resolver;
        let name_of = |url: &Url| naming::display_name(url, reference.from, &policy.working_directory);
        let absolute = windows::join(reference.base, reference.href);
        let mapped = catalogs.resolve(reference, absolute.as_ref().ok());
        let mapping = mapped.as_ref().map(|mapped| {
            Box::new(CatalogMapping { catalog: name_of(&mapped.catalog), href: reference.href.to_owned() })
        });
        let written = |cause| OpenError { name: shorten(reference.href), cause, mapping: mapping.clone() };
        let (url, vouched) = match mapped {
            Some(mapped) => (mapped.url, mapped.folders),
            None => (absolute.map_err(|error| written(OpenErrorKind::Malformed(error)))?, Vec::new()),
        };
        if let Some(why) = windows::foreign(&url, Platform::HOST) {
            return Err(written(OpenErrorKind::Foreign(why)));
        }
        let on_behalf_of = if vouched.is_empty() { &self.requester } else { &Requester::User };
        policy.decide_share(on_behalf_of, &url, &reference.from.url).map_err(|refusal| written(refusal.into()))?;
        let target = Target::new(url, &vouched, reference).map_err(written)?;
        let name = name_of(&target.url);
        match self.decide(&target) {
            Ok(()) => Ok(AllowedTarget { target, name, mapping }),
            Err(refusal) => Err(OpenError { name, cause: refusal.into(), mapping }),
        }
    }

    pub fn open(&self, permit: &AllowedTarget, included_from: Option<Span>) -> Result<Resource, OpenError> {
        let AllowedTarget { target, name, mapping } = permit;
        let source = Source {
            name: name.clone(),
            url: target.url.clone(),
            included_from,
            catalog_folder: target.catalog_folder.clone(),
        };
        let opened = match &target.real_path {
            Some(real) => self.open_local(real, source),
            None => self.resolver.download(source),
        };
        opened.map_err(|cause| OpenError { name: name.clone(), cause, mapping: mapping.clone() })
    }

    fn open_local(&self, real: &Path, source: Source) -> Result<Resource, OpenErrorKind> {
        // As it was named, so that Make follows a link to wherever it then leads.
        let named = source.url.to_file_path().unwrap_or_else(|()| real.to_owned());
        // Opening a named pipe or a device could block for ever.
        let opened = match real.metadata() {
            Ok(metadata) if metadata.is_file() => {
                Resolver::open_file(real, Arc::new(source)).map_err(OpenErrorKind::from)
            }
            Ok(_) => Err(AccessDenied::NotRegular.into()),
            Err(error) => Err(error.into()),
        };
        self.resolver
            .dependencies()
            .note(if opened.is_ok() { Dependency::Content } else { Dependency::Absence }, &named);
        opened
    }

    pub(super) fn decide(&self, target: &Target) -> Result<(), AccessDenied> {
        let decision = self.resolver.policy.decide(&self.requester, target, self.resolver.dependencies());
        if let Some(decisions) = &mut *self.decisions.borrow_mut() {
            decisions.push((target.clone(), decision.is_ok()));
        }
        decision
    }
}
