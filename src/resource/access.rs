//! The access rules, which decide what files and URLs a schema or a document may load. No other file decides that.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use url::Url;

use super::error::AccessDenied;
use super::windows::Share;
use super::{Dependencies, OpenErrorKind, Purpose, Reference, UrlOrigin};

/// The directories in which systems install DTDs and schemas. Every document may read them.
const SYSTEM_DIRECTORIES: &[&str] = &[
    "/etc/sgml",
    "/etc/xml",
    "/opt/homebrew/share/xml",
    "/opt/local/share/xml",
    "/usr/local/share/sgml",
    "/usr/local/share/xml",
    "/usr/share/sgml",
    "/usr/share/xml",
];

/// The party on whose authority a reference is followed.
pub enum Requester {
    /// The user, who named a schema or a catalog.
    User,
    /// A document that is being validated, which is not trusted.
    Document(DocumentDirectories),
}

/// The directories that a document may read because of where it is. They are found on first use.
#[derive(Debug)]
pub struct DocumentDirectories {
    /// The document's path, or `None` for standard input.
    path: Option<PathBuf>,
    /// The directory that contains the document, with symbolic links resolved.
    directory: OnceCell<Option<PathBuf>>,
    /// The root of the git repository that contains `directory`.
    repository: OnceCell<Option<PathBuf>>,
}

impl Requester {
    /// The requester for the document at `path`, which is `None` for standard input.
    pub fn document(path: Option<&Path>) -> Self {
        Self::Document(DocumentDirectories {
            path: path.map(Path::to_owned),
            directory: OnceCell::new(),
            repository: OnceCell::new(),
        })
    }
}

impl DocumentDirectories {
    /// Whether `real_path` is under the document's own directory, or in the git repository that contains it.
    fn contains(&self, real_path: &Path, working_directory: &Path, dependencies: &Dependencies) -> bool {
        let directory = self.directory.get_or_init(|| {
            let file = working_directory.join(self.path.as_ref()?);
            if !file.is_file() {
                return None;
            }
            file.parent()?.canonicalize().ok()
        });
        let Some(directory) = directory else { return false };
        if real_path.starts_with(directory) {
            return true;
        }
        let repository = self.repository.get_or_init(|| dependencies.repository_root(directory).map(Path::to_owned));
        repository.as_ref().is_some_and(|root| real_path.starts_with(root))
    }
}

/// The file or URL that a reference leads to, with the facts about the reference that the access rules need.
#[derive(Debug, Clone)]
pub struct Target {
    pub url: Url,
    /// The path with symbolic links resolved. `None` for a remote target.
    pub real_path: Option<PathBuf>,
    /// Set if a catalog leads to the file, or to one that refers to it. See `Source::catalog_folder`.
    pub catalog_directory: Option<PathBuf>,
    /// Whether the reference is in a downloaded file.
    is_from_remote: bool,
    /// Whether the target is a DTD or an external entity.
    is_entity: bool,
    /// Whether the user's own Schematron rules request it: by a literal URL, or by a computed one under their
    /// directory.
    is_for_user_rules: bool,
}

impl Target {
    /// Describes `url`, which `reference` resolved to. `trusted_directories` are those of the catalog match, if any.
    pub fn new(mut url: Url, trusted_directories: &[Url], reference: Reference<'_>) -> Result<Self, OpenErrorKind> {
        url.set_fragment(None);
        let real_path = match url.scheme() {
            "file" => {
                let path = url.to_file_path().map_err(|()| OpenErrorKind::Io("it is not a path".to_owned()))?;
                Some(resolve_links(&path))
            }
            "http" | "https" => None,
            scheme => return Err(OpenErrorKind::Scheme(scheme.to_owned())),
        };
        let catalog_folder =
            real_path.as_ref().and_then(|real_path| catalog_directory(real_path, trusted_directories, reference));
        let is_for_user_rules = match reference.purpose {
            Purpose::Lookup(UrlOrigin::UserLiteral) => true,
            Purpose::Lookup(UrlOrigin::UserComputed) => {
                let rules_directory = reference.from.url.join(".");
                rules_directory.is_ok_and(|directory| is_under(&url, real_path.as_deref(), &directory))
            }
            Purpose::Lookup(UrlOrigin::Document) | Purpose::Include | Purpose::Entity { .. } => false,
        };
        Ok(Self {
            url,
            real_path,
            catalog_directory: catalog_folder,
            is_from_remote: reference.from.url.scheme() != "file",
            is_entity: matches!(reference.purpose, Purpose::Entity { .. }),
            is_for_user_rules,
        })
    }
}

/// The directory under which the file at `real_path` may refer to other files, because a catalog led to it.
///
/// After a catalog match, that is the outermost trusted directory that contains the file, or else the file's own.
/// Otherwise the file inherits the directory of the file that refers to it, if it is inside that directory.
fn catalog_directory(real_path: &Path, trusted_directories: &[Url], reference: Reference<'_>) -> Option<PathBuf> {
    if trusted_directories.is_empty() {
        return reference.from.catalog_directory.clone().filter(|directory| real_path.starts_with(directory));
    }
    let outermost = trusted_directories
        .iter()
        .filter_map(|directory| directory.to_file_path().ok()?.canonicalize().ok())
        .filter(|directory| real_path.starts_with(directory))
        .min();
    outermost.or_else(|| real_path.parent().map(Path::to_owned))
}

/// Whether a target is under `directory`. `real_path` is `None` for a remote target, which must then have no query.
fn is_under(url: &Url, real_path: Option<&Path>, directory: &Url) -> bool {
    let Some(real_path) = real_path else {
        return url.query().is_none() && url.as_str().starts_with(directory.as_str());
    };
    let Ok(directory) = directory.to_file_path() else { return false };
    directory.canonicalize().is_ok_and(|directory| real_path.starts_with(directory))
}

/// Resolves symbolic links in as much of `path` as exists, so that a denial does not reveal whether a file exists.
fn resolve_links(path: &Path) -> PathBuf {
    for ancestor in path.ancestors() {
        if let Ok(rest) = path.strip_prefix(ancestor)
            && let Ok(mut real_path) = ancestor.canonicalize()
        {
            real_path.extend(rest);
            return real_path;
        }
    }
    path.to_owned()
}

/// The user's options that allow or forbid access.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct AccessOptions {
    /// Further directories that documents may read (`--allow-path`).
    pub allow_paths: Vec<PathBuf>,
    /// The directories in which a file is looked for if a reference does not lead to it (`--path`). Documents may read
    /// them.
    pub search_paths: Vec<PathBuf>,
    /// Whether the working directory is left out of the directories that every document may read.
    pub excludes_working_directory: bool,
    /// Whether documents may load nothing at all (`--no-external`).
    pub no_external: bool,
    pub network: Network,
    /// Whether downloads bypass the cache on disk.
    #[cfg_attr(not(feature = "http"), allow(dead_code))]
    pub no_cache: bool,
}

/// Who may cause a download.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Network {
    /// Nobody (`--nonet`).
    Never,
    /// The user, and the schemas that the user named.
    #[default]
    ForSchemas,
    /// Documents too (`--network`).
    ForAll,
}

/// The access rules for one working directory and one set of options.
#[derive(Debug)]
pub struct AccessPolicy {
    pub working_directory: PathBuf,
    pub(super) access: AccessOptions,
    /// The directories that every document may read, with symbolic links resolved.
    common_directories: OnceLock<Vec<PathBuf>>,
}

impl AccessPolicy {
    pub fn new(working_directory: PathBuf, access: AccessOptions) -> Self {
        Self { working_directory, access, common_directories: OnceLock::new() }
    }

    /// Checks a reference from the file `from` to `url`, if that is on a Windows network share.
    ///
    /// Windows signs in to a host as soon as a path on it is examined, so this check must come before any other. A
    /// share that is already in use is allowed, and any other counts as remote.
    pub(super) fn check_share(&self, requester: &Requester, url: &Url, from: &Url) -> Result<(), AccessDenied> {
        let Some(share) = Share::of(url) else { return Ok(()) };
        if from.scheme() != "file" {
            return Err(AccessDenied::LocalFromRemote);
        }
        let directories = self.access.allow_paths.iter().chain([&self.working_directory]);
        let mut in_use = directories.filter_map(|directory| Url::from_file_path(directory).ok()).chain([from.clone()]);
        if in_use.any(|known| Share::of(&known).as_ref() == Some(&share)) {
            return Ok(());
        }
        let is_wanted_by_user = matches!(requester, Requester::User);
        self.check_remote(is_wanted_by_user)
    }

    /// Checks that the network may be used.
    fn check_remote(&self, is_wanted_by_user: bool) -> Result<(), AccessDenied> {
        match self.access.network {
            Network::Never => Err(AccessDenied::NoNet),
            Network::ForSchemas if !is_wanted_by_user => Err(AccessDenied::Remote),
            Network::ForSchemas | Network::ForAll => Ok(()),
        }
    }

    /// Checks that `requester` may read `target`. A search for a git repository is recorded in `dependencies`.
    pub(super) fn check(
        &self,
        requester: &Requester,
        target: &Target,
        dependencies: &Dependencies,
    ) -> Result<(), AccessDenied> {
        // `None` if the reference has the user's authority.
        let document = match requester {
            Requester::User => None,
            Requester::Document(_) if target.is_for_user_rules => None,
            Requester::Document(_) if self.access.no_external => return Err(AccessDenied::NoExternal),
            Requester::Document(directories) => Some(directories),
        };
        let Some(real_path) = &target.real_path else {
            // A schema's includes are downloaded, as in jing. The DTD of a local schema is not.
            let is_wanted_by_user = document.is_none() && (target.is_from_remote || !target.is_entity);
            return self.check_remote(is_wanted_by_user);
        };
        if target.catalog_directory.is_some() {
            return Ok(());
        }
        if target.is_from_remote {
            return Err(AccessDenied::LocalFromRemote);
        }
        let Some(document) = document else { return Ok(()) };
        let is_common = self.common_directories().iter().any(|directory| real_path.starts_with(directory));
        if is_common || document.contains(real_path, &self.working_directory, dependencies) {
            return Ok(());
        }
        let directory = dunce::simplified(real_path.parent().unwrap_or(real_path)).to_owned();
        Err(AccessDenied::OutsideAllowedDirectories { directory })
    }

    fn common_directories(&self) -> &[PathBuf] {
        self.common_directories.get_or_init(|| {
            let mut given: Vec<_> = self.access.allow_paths.iter().map(PathBuf::as_path).collect();
            given.extend(self.access.search_paths.iter().map(PathBuf::as_path));
            if !self.access.excludes_working_directory {
                given.push(&self.working_directory);
            }
            given.extend(SYSTEM_DIRECTORIES.iter().map(Path::new));
            given.into_iter().filter_map(|directory| directory.canonicalize().ok()).collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_document_reaches_another_share_only_with_the_network_allowed() {
        let is_allowed = |network, requester: &Requester, url: &str, from: &str| {
            let policy = AccessPolicy::new(std::env::temp_dir(), AccessOptions { network, ..AccessOptions::default() });
            policy.check_share(requester, &url.parse().unwrap(), &from.parse().unwrap()).is_ok()
        };
        let document = Requester::document(None);
        let part = "file://server/docs/part.xml";
        assert!(is_allowed(Network::Never, &document, part, "file://SERVER/Docs/book/main.xml"));
        assert!(!is_allowed(Network::ForSchemas, &document, part, "file://server/other/main.xml"));
        assert!(!is_allowed(Network::ForSchemas, &document, part, "file:///C:/main.xml"));
        assert!(is_allowed(Network::ForAll, &document, part, "file:///C:/main.xml"));
        assert!(is_allowed(Network::ForSchemas, &Requester::User, part, "file:///C:/main.rng"));
        assert!(!is_allowed(Network::ForAll, &Requester::User, part, "http://server/docs/main.rng"));
    }
}
