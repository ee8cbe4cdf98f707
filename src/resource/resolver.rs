//! Holds what is needed to resolve references, and opens files, standard input and downloads.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Arc, LazyLock};

#[cfg(feature = "http")]
use super::http;
use super::naming::file_url;
use super::{
    AccessOptions, AccessPolicy, Catalogs, Dependencies, Dependency, Network, OpenErrorKind, Resource, describe_io,
    peek,
};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Source};
use crate::limits::Limits;

/// The state that all resolvers of one run of the program share: the recorded dependencies and the HTTP client.
#[derive(Clone)]
pub struct SharedIo {
    pub dependencies: Arc<Dependencies>,
    #[cfg(feature = "http")]
    http: Arc<http::Client>,
}

impl SharedIo {
    pub fn new(records_dependencies: bool) -> Self {
        Self {
            dependencies: Arc::new(Dependencies::new(records_dependencies)),
            #[cfg(feature = "http")]
            http: Arc::default(),
        }
    }

    /// The warnings about downloads. They belong to the whole run, and not to any one document.
    pub fn warnings(&self) -> Vec<String> {
        cfg_select! {
            feature = "http" => self.http.warnings(),
            _ => Vec::new(),
        }
    }
}

/// Catalogs that are loaded when they are first needed.
pub type LazyCatalogs = LazyLock<Catalogs, Box<dyn FnOnce() -> Catalogs + Send>>;

/// The catalogs, access rules and limits under which files are opened. All threads share it.
///
/// References are resolved through a `Fetcher`, which adds on whose authority that is done.
pub struct Resolver {
    pub catalogs: Catalogs,
    /// The system's catalogs. They apply only to a reference that `catalogs` do not map, and that names no local file.
    pub system_catalogs: Option<LazyCatalogs>,
    pub limits: Limits,
    pub(super) policy: AccessPolicy,
    shared: SharedIo,
}

impl Resolver {
    pub fn new(policy: AccessPolicy, limits: Limits, shared: SharedIo) -> Self {
        Self { catalogs: Catalogs::default(), system_catalogs: None, limits, policy, shared }
    }

    /// Makes a resolver for the same run with other options, and without catalogs.
    pub fn with_options(&self, access: AccessOptions, limits: Limits) -> Self {
        Self::new(AccessPolicy::new(self.policy.working_directory.clone(), access), limits, self.shared.clone())
    }

    /// Makes a resolver for the same run, without catalogs, which records its dependencies separately.
    pub fn with_own_dependencies(&self) -> Self {
        let mut resolver = self.with_options(self.policy.access.clone(), self.limits);
        resolver.shared.dependencies = Arc::new(Dependencies::new(true));
        resolver
    }

    /// Makes a resolver that forbids documents to load anything, and downloads nothing.
    pub fn without_access(limits: Limits) -> Self {
        let access = AccessOptions { no_external: true, network: Network::Never, ..AccessOptions::default() };
        Self::new(AccessPolicy::new("/".into(), access), limits, SharedIo::new(false))
    }

    #[cfg(test)]
    pub fn for_tests() -> Self {
        Self::without_access(Limits::DEFAULT)
    }

    pub fn dependencies(&self) -> &Dependencies {
        &self.shared.dependencies
    }

    /// Makes the `Source` of a path that the user gave, without opening it.
    pub fn source_of(&self, path: &Path) -> Arc<Source> {
        Source::new(path.to_string_lossy(), file_url(&self.policy.working_directory, path))
    }

    /// Opens a path that the user gave. It may be a pipe, and no access rule applies.
    pub fn open_path(&self, path: &Path) -> Result<Resource, BoxedDiagnostic> {
        let source = self.source_of(path);
        if let Some(bytes) = peek::take(path) {
            return Ok(Resource { source, bytes, size: None, encoding: None });
        }
        let opened = Self::open_file(path, source.clone());
        match &opened {
            Ok(resource) if resource.size.is_some() => self.dependencies().record(Dependency::Content, path),
            Ok(_) => {}
            Err(_) => self.dependencies().record(Dependency::Absence, path),
        }
        opened.map_err(|error| {
            let is_url = source.name.contains("://");
            let help = is_url.then(|| "only a schema may be a URL: pipe a document in, and name it as -".to_owned());
            Diagnostic::new(Code::Unreadable, &source, format!("cannot read the file: {}", describe_io(&error)))
                .maybe_help(help)
        })
    }

    /// Opens standard input. References in it are relative to the working directory.
    pub fn open_standard_input(&self) -> Resource {
        let name = Path::new("-");
        let bytes = peek::take(name).unwrap_or_else(|| Box::new(io::stdin()));
        Resource { source: self.source_of(name), bytes, size: None, encoding: None }
    }

    /// Opens anything but a directory, without checking access or recording a dependency.
    pub(super) fn open_file(path: &Path, source: Arc<Source>) -> io::Result<Resource> {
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

    /// Downloads the URL of `source`, which the access rules must have allowed.
    #[cfg(feature = "http")]
    pub(super) fn download(&self, source: Source) -> Result<Resource, OpenErrorKind> {
        self.dependencies().record(|_| Dependency::Remote, Path::new(""));
        let options =
            http::DownloadOptions { size_limit: self.limits.download_size, uses_cache: !self.policy.access.no_cache };
        let download = self.shared.http.get(&source.url, options)?;
        Ok(Resource {
            // After a redirect, references are relative to where the file really is.
            source: Arc::new(Source { url: download.url, ..source }),
            size: Some(download.body.len() as u64),
            bytes: Box::new(io::Cursor::new(download.body)),
            encoding: download.charset,
        })
    }

    #[cfg(not(feature = "http"))]
    pub(super) fn download(&self, _: Source) -> Result<Resource, OpenErrorKind> {
        self.dependencies().record(|_| Dependency::Remote, Path::new(""));
        Err(OpenErrorKind::Io("this program was built without its \"http\" feature".to_owned()))
    }
}
