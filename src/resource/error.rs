//! The errors of resolving and opening a reference, and their advice to the user.

use std::io;
use std::path::PathBuf;

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location};

/// The reason why the access rules deny a reference.
#[derive(Clone, Debug, thiserror::Error)]
pub enum AccessDenied {
    #[error("--no-external forbids it")]
    NoExternal,
    #[error("it is remote, and --network was not given")]
    Remote,
    #[error("it is remote, and --nonet forbids that")]
    NoNet,
    /// `directory` is the one that contains the file.
    #[error("it is outside the folders that a document may read")]
    OutsideAllowedDirectories { directory: PathBuf },
    #[error("a remote file may not refer to a local one")]
    LocalFromRemote,
    #[error("it is not a regular file")]
    NotRegular,
}

impl AccessDenied {
    /// Advice on how to allow the access, if there is a way.
    pub fn help(&self) -> Option<String> {
        match self {
            Self::NoExternal => Some("run without --no-external".to_owned()),
            Self::Remote => Some("map it to a local copy in a catalog (-C), or pass --network".to_owned()),
            Self::NoNet => Some("map it to a local copy in a catalog (-C), or run without --nonet".to_owned()),
            Self::OutsideAllowedDirectories { directory } => {
                Some(format!("to allow it, pass --allow-path {}", directory.display()))
            }
            Self::LocalFromRemote | Self::NotRegular => None,
        }
    }
}

/// The reason why a reference could not be resolved or opened.
#[derive(Clone, Debug, thiserror::Error)]
pub enum OpenErrorKind {
    #[error("it is not a URI reference ({0})")]
    Malformed(url::ParseError),
    #[error("\"{0}:\" is not a scheme that can be fetched")]
    Scheme(String),
    /// An error of the file system or of a download, as a message.
    #[error("{0}")]
    Io(String),
    /// A Windows path on another platform, or a file on another host.
    #[error("{0}")]
    WindowsOnly(&'static str),
    #[error(transparent)]
    Denied(#[from] AccessDenied),
    #[cfg(feature = "http")]
    #[error("it is larger than the limit of {0} bytes for a download")]
    TooLarge(u64),
}

impl From<io::Error> for OpenErrorKind {
    fn from(error: io::Error) -> Self {
        Self::Io(describe_io(&error))
    }
}

/// The operating system's message for an error, without the error number.
pub fn describe_io(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}

/// A failure to resolve or open a reference.
#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot read \"{name}\": {kind}")]
pub struct OpenError {
    /// The displayed name of the target, or the reference as written if it has no target.
    pub name: String,
    pub kind: OpenErrorKind,
    /// Set if a catalog led to the target.
    pub mapping: Option<Box<CatalogMapping>>,
}

/// The catalog that mapped a reference, and that reference as written, for error messages.
#[derive(Clone, Debug)]
pub struct CatalogMapping {
    pub catalog: String,
    pub href: String,
}

impl OpenError {
    /// Advice on how to fix the error, if there is any.
    pub fn help(&self) -> Option<String> {
        if let (Some(mapping), OpenErrorKind::Io(_) | OpenErrorKind::Scheme(_) | OpenErrorKind::WindowsOnly(_)) =
            (&self.mapping, &self.kind)
        {
            return Some(format!(
                "the catalog {} maps \"{}\" to it: correct that entry",
                mapping.catalog, mapping.href
            ));
        }
        match &self.kind {
            OpenErrorKind::Denied(denial) => denial.help(),
            OpenErrorKind::WindowsOnly(_) => {
                Some("write a relative path with forward slashes, or map this one in a catalog (-C)".to_owned())
            }
            OpenErrorKind::Scheme(_) => Some("map it to a file in a catalog, and pass that with -C".to_owned()),
            #[cfg(feature = "http")]
            OpenErrorKind::TooLarge(_) => Some("if you trust this input, pass --huge".to_owned()),
            OpenErrorKind::Malformed(_) | OpenErrorKind::Io(_) => None,
        }
    }

    pub fn code(&self) -> Code {
        match self.kind {
            OpenErrorKind::Denied(_) => Code::AccessRefused,
            #[cfg(feature = "http")]
            OpenErrorKind::TooLarge(_) => Code::LimitExceeded,
            OpenErrorKind::Malformed(_)
            | OpenErrorKind::Scheme(_)
            | OpenErrorKind::Io(_)
            | OpenErrorKind::WindowsOnly(_) => Code::Unreadable,
        }
    }

    /// Converts the error to a diagnostic at `location`, which is normally that of the reference.
    pub fn at(&self, location: impl Into<Location>) -> BoxedDiagnostic {
        Diagnostic::new(self.code(), location, self.to_string()).maybe_help(self.help())
    }
}
