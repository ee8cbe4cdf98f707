//! Why something could not be opened.

use std::io;
use std::path::PathBuf;

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location};

#[derive(Clone, Debug, thiserror::Error)]
pub enum AccessDenied {
    #[error("--no-external forbids it")]
    NoExternal,
    #[error("it is remote, and --network was not given")]
    Remote,
    #[error("it is remote, and --nonet forbids that")]
    NoNet,
    #[error("it is outside the folders that a document may read")]
    Outside { folder: PathBuf },
    #[error("a remote file may not refer to a local one")]
    LocalFromRemote,
    #[error("it is not a regular file")]
    NotRegular,
}

impl AccessDenied {
    pub fn remedy(&self) -> Option<String> {
        match self {
            Self::NoExternal => Some("run without --no-external".to_owned()),
            Self::Remote => Some("map it to a local copy in a catalog (-C), or pass --network".to_owned()),
            Self::NoNet => Some("map it to a local copy in a catalog (-C), or run without --nonet".to_owned()),
            Self::Outside { folder } => Some(format!("to allow it, pass --allow-path {}", folder.display())),
            Self::LocalFromRemote | Self::NotRegular => None,
        }
    }
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum OpenErrorKind {
    #[error("it is not a URI reference ({0})")]
    Malformed(url::ParseError),
    #[error("\"{0}:\" is not a scheme that can be fetched")]
    Scheme(String),
    #[error("{0}")]
    Io(String),
    #[error("{0}")]
    Foreign(&'static str),
    #[error(transparent)]
    Refused(#[from] AccessDenied),
    #[cfg(feature = "http")]
    #[error("it is larger than the limit of {0} bytes for a download")]
    TooLarge(u64),
}

impl From<io::Error> for OpenErrorKind {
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
    pub cause: OpenErrorKind,
    /// Set if a catalog led here.
    pub mapping: Option<Box<CatalogMapping>>,
}

#[derive(Clone, Debug)]
pub struct CatalogMapping {
    pub catalog: String,
    pub href: String,
}

impl OpenError {
    pub fn remedy(&self) -> Option<String> {
        if let (Some(mapping), OpenErrorKind::Io(_) | OpenErrorKind::Scheme(_) | OpenErrorKind::Foreign(_)) =
            (&self.mapping, &self.cause)
        {
            return Some(format!(
                "the catalog {} maps \"{}\" to it: correct that entry",
                mapping.catalog, mapping.href
            ));
        }
        match &self.cause {
            OpenErrorKind::Refused(refusal) => refusal.remedy(),
            OpenErrorKind::Foreign(_) => {
                Some("write a relative path with forward slashes, or map this one in a catalog (-C)".to_owned())
            }
            OpenErrorKind::Scheme(_) => Some("map it to a file in a catalog, and pass that with -C".to_owned()),
            #[cfg(feature = "http")]
            OpenErrorKind::TooLarge(_) => Some("if you trust this input, pass --huge".to_owned()),
            OpenErrorKind::Malformed(_) | OpenErrorKind::Io(_) => None,
        }
    }

    pub fn code(&self) -> Code {
        match self.cause {
            OpenErrorKind::Refused(_) => Code::AccessRefused,
            #[cfg(feature = "http")]
            OpenErrorKind::TooLarge(_) => Code::LimitExceeded,
            OpenErrorKind::Malformed(_)
            | OpenErrorKind::Scheme(_)
            | OpenErrorKind::Io(_)
            | OpenErrorKind::Foreign(_) => Code::Unreadable,
        }
    }

    pub fn at(&self, location: impl Into<Location>) -> BoxedDiagnostic {
        Diagnostic::new(self.code(), location, self.to_string()).maybe_help(self.remedy())
    }
}
