//! From a path or a URI reference to bytes, through catalogs and the access rules.

mod access;
mod catalog;
#[cfg(feature = "http")]
mod http;
mod memo;
mod naming;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use url::Url;

use crate::diagnostic::{Code, Diagnostic, Fault, Location, Source, Span, wording::quote};
use crate::limits::Limits;
pub use access::{Policy, Requester, repository_root};
use access::{Refusal, Target};
pub use catalog::{Catalog, CatalogEntry, Catalogs, Key, Rule};
pub use memo::Memo;
use naming::file_url;

/// An open file, download or standard input.
pub struct Resource {
    pub source: Arc<Source>,
    pub bytes: Box<dyn Read + Send>,
    /// Unknown for a pipe.
    pub size: Option<u64>,
    /// An encoding given from outside the bytes, which overrides their own declaration.
    pub encoding: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose<'a> {
    /// An `href`.
    Include,
    /// The system identifier of a DTD or an entity.
    Entity { public_id: Option<&'a str> },
}

#[derive(Clone, Copy)]
pub struct Reference<'a> {
    pub href: &'a str,
    pub base: &'a Url,
    /// The file in which the reference is written.
    pub from: &'a Source,
    pub purpose: Purpose<'a>,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum Cause {
    #[error("it is not a URI reference ({0})")]
    Malformed(url::ParseError),
    #[error("\"{0}:\" is not a scheme that can be fetched")]
    Scheme(String),
    #[error("{0}")]
    Io(String),
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[cfg(feature = "http")]
    #[error("it is larger than the limit of {0} bytes for a download")]
    TooLarge(u64),
}

impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Self {
        Self::Io(describe_io(&error))
    }
}

/// The system's words for an error, without its number.
pub fn describe_io(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot read \"{name}\": {cause}")]
pub struct OpenError {
    pub name: String,
    pub cause: Cause,
}

impl OpenError {
    pub fn remedy(&self) -> Option<String> {
        match &self.cause {
            Cause::Refused(refusal) => refusal.remedy(),
            Cause::Scheme(_) => Some("map it to a file in a catalog, and pass that with -C".to_owned()),
            #[cfg(feature = "http")]
            Cause::TooLarge(_) => Some("if you trust this input, pass --huge".to_owned()),
            Cause::Malformed(_) | Cause::Io(_) => None,
        }
    }

    pub fn code(&self) -> Code {
        match self.cause {
            Cause::Refused(_) => Code::AccessRefused,
            #[cfg(feature = "http")]
            Cause::TooLarge(_) => Code::LimitExceeded,
            Cause::Malformed(_) | Cause::Scheme(_) | Cause::Io(_) => Code::Unreadable,
        }
    }

    pub fn at(&self, location: impl Into<Location>) -> Fault {
        Diagnostic::new(self.code(), location, self.to_string()).maybe_help(self.remedy())
    }
}

/// What one run knows about the outside world. Shared by all threads.
pub struct Resolver {
    pub catalogs: Catalogs,
    pub limits: Limits,
    policy: Policy,
    /// The local files read so far, if the run was asked to list them.
    read: Option<Mutex<BTreeSet<PathBuf>>>,
    #[cfg(feature = "http")]
    http: http::Client,
}

impl Resolver {
    pub fn new(policy: Policy, limits: Limits, list_reads: bool) -> Self {
        Self {
            catalogs: Catalogs::default(),
            limits,
            policy,
            read: list_reads.then(Mutex::default),
            #[cfg(feature = "http")]
            http: http::Client::new(limits.download_size),
        }
    }

    #[cfg(test)]
    pub fn for_tests() -> Self {
        Self::new(Policy::new(std::env::temp_dir(), Vec::new(), true, false), Limits::DEFAULT, false)
    }

    pub fn files_read(&self) -> BTreeSet<PathBuf> {
        let read = self.read.as_ref();
        read.map(|read| read.lock().unwrap_or_else(PoisonError::into_inner).clone()).unwrap_or_default()
    }

    pub fn note_read(&self, path: &Path) {
        if let Some(read) = &self.read {
            read.lock().unwrap_or_else(PoisonError::into_inner).insert(path.to_owned());
        }
    }

    /// Names a path that the user gave, without opening it.
    pub fn source_of(&self, path: &Path) -> Arc<Source> {
        Source::new(path.to_string_lossy(), file_url(&self.policy.working_directory, path))
    }

    /// Opens a path that the user gave. It may be a pipe, and no access rule applies.
    pub fn open_path(&self, path: &Path) -> Result<Resource, Fault> {
        let source = self.source_of(path);
        let opened = Self::open_file(path, source.clone());
        opened
            .inspect(|resource| {
                if resource.size.is_some() {
                    self.note_read(path)
                }
            })
            .map_err(|error| {
                let help = source
                    .name
                    .contains("://")
                    .then(|| "only a schema may be a URL: pipe a document in, and name it as -".to_owned());
                Diagnostic::new(Code::Unreadable, &source, format!("cannot read the file: {}", describe_io(&error)))
                    .maybe_help(help)
            })
    }

    /// References in standard input are relative to the working directory.
    pub fn open_standard_input(&self) -> Resource {
        let source = self.source_of(Path::new("-"));
        Resource { source, bytes: Box::new(io::stdin()), size: None, encoding: None }
    }

    fn open_file(path: &Path, source: Arc<Source>) -> io::Result<Resource> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(io::Error::other("it is a directory"));
        }

        Ok(Resource {
            source,
            bytes: Box::new(file),
            size: metadata.is_file().then_some(metadata.len()),
            encoding: None,
        })
    }

    #[cfg(feature = "http")]
    fn download(&self, source: Source) -> Result<Resource, Cause> {
        let download = self.http.get(&source.url)?;
        Ok(Resource {
            // After a redirect, references are relative to where the file really is.
            source: Arc::new(Source { url: download.url, ..source }),
            size: Some(download.body.len() as u64),
            bytes: Box::new(io::Cursor::new(download.body)),
            encoding: download.charset,
        })
    }

    #[cfg(not(feature = "http"))]
    fn download(&self, _: Source) -> Result<Resource, Cause> {
        Err(Cause::Io("this program was built without its \"http\" feature".to_owned()))
    }
}

/// Follows references on behalf of one requester.
pub struct Fetcher<'r> {
    pub resolver: &'r Resolver,
    requester: Requester,
    /// While a `Memo` is loading: each target asked for, and whether it was allowed.
    decisions: RefCell<Option<Vec<(Target, bool)>>>,
}

/// A reference that has been resolved and allowed, but not opened.
pub struct Permit {
    target: Target,
    name: String,
}

/// Keys what is loaded from a file. The name is part of it because a result holds its diagnostics,
/// and is not enough by itself because different paths can print alike.
#[derive(Hash, PartialEq, Eq)]
pub struct FileKey {
    url: Url,
    name: String,
}

impl Permit {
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

    pub fn resolve(&self, reference: Reference<'_>) -> Result<Permit, OpenError> {
        let written = |cause| OpenError { name: quote(reference.href).trim_matches('"').to_owned(), cause };
        let absolute = reference.base.join(reference.href);
        let (url, vouched) = match self.resolver.catalogs.resolve(reference, absolute.as_ref().ok()) {
            Some(mapped) => (mapped.url, mapped.folders),
            None => (absolute.map_err(|error| written(Cause::Malformed(error)))?, Vec::new()),
        };
        let target = Target::new(url, &vouched, reference).map_err(written)?;
        let name = naming::display_name(&target.url, reference.from, &self.resolver.policy.working_directory);
        match self.decide(&target) {
            Ok(()) => Ok(Permit { target, name }),
            Err(refusal) => Err(OpenError { name, cause: refusal.into() }),
        }
    }

    pub fn open(&self, permit: &Permit, included_from: Option<Span>) -> Result<Resource, OpenError> {
        let Permit { target, name } = permit;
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
        opened.map_err(|cause| OpenError { name: name.clone(), cause })
    }

    fn open_local(&self, real: &Path, source: Source) -> Result<Resource, Cause> {
        // Opening a named pipe or a device could block for ever.
        if !real.metadata()?.is_file() {
            return Err(Refusal::NotRegular.into());
        }
        // As it was named, so that Make follows a link to wherever it then leads.
        self.resolver.note_read(&source.url.to_file_path().unwrap_or_else(|()| real.to_owned()));
        Ok(Resolver::open_file(real, Arc::new(source))?)
    }

    fn decide(&self, target: &Target) -> Result<(), Refusal> {
        let decision = self.resolver.policy.decide(&self.requester, target);
        if let Some(decisions) = &mut *self.decisions.borrow_mut() {
            decisions.push((target.clone(), decision.is_ok()));
        }
        decision
    }
}
