//! The one place that decides what a schema or a document may pull in.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use url::Url;

use super::error::AccessDenied;
use super::windows::Share;
use super::{Author, Dependencies, OpenErrorKind, Purpose, Reference};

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

/// On whose authority a reference is followed.
pub enum Requester {
    /// The user, who named a schema or a catalog.
    User,
    Document(DocumentDirectories),
}

pub struct DocumentDirectories {
    /// None for standard input.
    path: Option<PathBuf>,
    folder: OnceCell<Option<PathBuf>>,
    repository: OnceCell<Option<PathBuf>>,
}

impl Requester {
    pub fn document(path: Option<&Path>) -> Self {
        Self::Document(DocumentDirectories {
            path: path.map(Path::to_owned),
            folder: OnceCell::new(),
            repository: OnceCell::new(),
        })
    }
}

impl DocumentDirectories {
    /// Whether the document's own folder holds `real`, or the git repository around that does.
    fn holds(&self, real: &Path, working_directory: &Path, dependencies: &Dependencies) -> bool {
        let folder = self.folder.get_or_init(|| {
            let file = self.path.as_ref().map(|path| working_directory.join(path)).filter(|path| path.is_file());
            file?.parent()?.canonicalize().ok()
        });
        let Some(folder) = folder else { return false };
        let repository = || self.repository.get_or_init(|| dependencies.repository_root(folder).map(Path::to_owned));
        real.starts_with(folder) || repository().as_ref().is_some_and(|root| real.starts_with(root))
    }
}

/// Where a reference leads, with all that the rules ask about it.
#[derive(Clone)]
pub struct Target {
    pub url: Url,
    /// With links resolved. None for a remote target.
    pub real_path: Option<PathBuf>,
    /// Set if a catalog leads to the file, or to one that refers to it. See `Source::catalog_folder`.
    pub catalog_folder: Option<PathBuf>,
    from_remote: bool,
    is_entity: bool,
    /// The user's own rules ask for it: by name, or among the files under their folder.
    is_users: bool,
}

impl Target {
    pub fn new(mut url: Url, vouched: &[Url], reference: Reference<'_>) -> Result<Self, OpenErrorKind> {
        url.set_fragment(None);
        let real_path = match url.scheme() {
            "file" => {
                Some(real_path(&url.to_file_path().map_err(|()| OpenErrorKind::Io("it is not a path".to_owned()))?))
            }
            "http" | "https" => None,
            scheme => return Err(OpenErrorKind::Scheme(scheme.to_owned())),
        };
        let catalog_folder = real_path.as_ref().and_then(|real| {
            let widest = vouched
                .iter()
                .filter_map(|folder| folder.to_file_path().ok()?.canonicalize().ok())
                .filter(|folder| real.starts_with(folder))
                .min();
            match vouched {
                [] => reference.from.catalog_folder.clone().filter(|folder| real.starts_with(folder)),
                _ => widest.or_else(|| real.parent().map(Path::to_owned)),
            }
        });
        let is_under = |folder: Url| match (&real_path, folder.to_file_path()) {
            (Some(real), Ok(folder)) => folder.canonicalize().is_ok_and(|folder| real.starts_with(folder)),
            _ => real_path.is_none() && url.query().is_none() && url.as_str().starts_with(folder.as_str()),
        };
        let is_users = match reference.purpose {
            Purpose::Lookup(Author::Both) => reference.from.url.join(".").is_ok_and(is_under),
            purpose => purpose == Purpose::Lookup(Author::User),
        };
        Ok(Self {
            is_users,
            url,
            real_path,
            catalog_folder,
            from_remote: reference.from.url.scheme() != "file",
            is_entity: matches!(reference.purpose, Purpose::Entity { .. }),
        })
    }
}

/// Resolves links as far as the path exists, so that a refusal does not tell whether a file does.
fn real_path(path: &Path) -> PathBuf {
    let resolve = |known: &Path| {
        let rest = path.strip_prefix(known).ok()?;
        let mut real = known.canonicalize().ok()?;
        real.extend(rest);
        Some(real)
    };
    path.ancestors().find_map(resolve).unwrap_or_else(|| path.to_owned())
}

/// What the user has allowed or forbidden.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Access {
    pub allow_paths: Vec<PathBuf>,
    /// Whether lying under the working directory is not enough to allow a file.
    pub excludes_working_directory: bool,
    pub no_external: bool,
    pub network: Network,
    #[cfg_attr(not(feature = "http"), allow(dead_code))]
    pub no_cache: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Network {
    Never,
    #[default]
    ForSchemas,
    ForAll,
}

pub struct Policy {
    pub working_directory: PathBuf,
    pub(super) access: Access,
    /// The folders open to every document, with links resolved.
    common_directories: OnceLock<Vec<PathBuf>>,
}

impl Policy {
    pub fn new(working_directory: PathBuf, access: Access) -> Self {
        Self { working_directory, access, common_directories: OnceLock::new() }
    }

    /// Windows signs in to a host as soon as a path on it is looked at, so this comes before any other rule.
    pub(super) fn decide_share(&self, requester: &Requester, url: &Url, from: &Url) -> Result<(), AccessDenied> {
        let Some(share) = Share::of(url) else { return Ok(()) };
        let folders = self.access.allow_paths.iter().chain([&self.working_directory]);
        let mut in_use = folders.filter_map(|folder| Url::from_file_path(folder).ok()).chain([from.clone()]);
        match requester {
            _ if from.scheme() != "file" => Err(AccessDenied::LocalFromRemote),
            _ if in_use.any(|known| Share::of(&known).as_ref() == Some(&share)) => Ok(()),
            Requester::User => self.decide_remote(true),
            Requester::Document(_) => self.decide_remote(false),
        }
    }

    fn decide_remote(&self, is_wanted_by_user: bool) -> Result<(), AccessDenied> {
        match self.access.network {
            Network::Never => Err(AccessDenied::NoNet),
            Network::ForSchemas if !is_wanted_by_user => Err(AccessDenied::Remote),
            Network::ForSchemas | Network::ForAll => Ok(()),
        }
    }

    pub(super) fn decide(
        &self,
        requester: &Requester,
        target: &Target,
        dependencies: &Dependencies,
    ) -> Result<(), AccessDenied> {
        let home = match requester {
            Requester::User => None,
            Requester::Document(_) if target.is_users => None,
            Requester::Document(_) if self.access.no_external => return Err(AccessDenied::NoExternal),
            Requester::Document(home) => Some(home),
        };
        let Some(real) = &target.real_path else {
            // A schema's includes are fetched, as jing fetches them. The DTD of a local schema is not.
            return self.decide_remote(home.is_none() && (target.from_remote || !target.is_entity));
        };
        if target.catalog_folder.is_some() {
            return Ok(());
        }
        if target.from_remote {
            return Err(AccessDenied::LocalFromRemote);
        }
        let Some(home) = home else { return Ok(()) };
        let is_common = self.common_directories().iter().any(|folder| real.starts_with(folder));
        if is_common || home.holds(real, &self.working_directory, dependencies) {
            Ok(())
        } else {
            Err(AccessDenied::Outside { folder: real.parent().unwrap_or(real).to_owned() })
        }
    }

    fn common_directories(&self) -> &[PathBuf] {
        self.common_directories.get_or_init(|| {
            let mut given: Vec<_> = self.access.allow_paths.iter().map(PathBuf::as_path).collect();
            if !self.access.excludes_working_directory {
                given.push(&self.working_directory);
            }
            given.extend(SYSTEM_DIRECTORIES.iter().map(Path::new));
            given.into_iter().filter_map(|folder| folder.canonicalize().ok()).collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_document_reaches_another_share_only_with_the_network_allowed() {
        let is_allowed = |network, requester: &Requester, url: &str, from: &str| {
            let policy = Policy::new(std::env::temp_dir(), Access { network, ..Access::default() });
            policy.decide_share(requester, &url.parse().unwrap(), &from.parse().unwrap()).is_ok()
        };
        let (document, part) = (Requester::document(None), "file://server/docs/part.xml");
        assert!(is_allowed(Network::Never, &document, part, "file://SERVER/Docs/book/main.xml"));
        assert!(!is_allowed(Network::ForSchemas, &document, part, "file://server/other/main.xml"));
        assert!(!is_allowed(Network::ForSchemas, &document, part, "file:///C:/main.xml"));
        assert!(is_allowed(Network::ForAll, &document, part, "file:///C:/main.xml"));
        assert!(is_allowed(Network::ForSchemas, &Requester::User, part, "file:///C:/main.rng"));
        assert!(!is_allowed(Network::ForAll, &Requester::User, part, "http://server/docs/main.rng"));
    }
}
