//! What is asked for, and what is handed back.

use std::io::Read;
use std::sync::Arc;

use url::Url;

use crate::diagnostic::Source;

/// An open file, download or standard input.
pub struct Resource {
    pub source: Arc<Source>,
    pub bytes: Box<dyn Read + Send>,
    /// Unknown for a pipe.
    pub size: Option<u64>,
    /// An encoding given from outside the bytes, which overrides their own declaration.
    pub encoding: Option<String>,
}

impl Resource {
    /// The same for every spelling of one file, as `Permit::identity` is.
    pub fn identity(&self) -> std::path::PathBuf {
        let url = &self.source.url;
        url.to_file_path().ok().and_then(|path| path.canonicalize().ok()).unwrap_or_else(|| url.as_str().into())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose<'a> {
    /// An `href`.
    Include,
    /// The argument of `doc()`.
    Lookup(Author),
    /// The system identifier of a DTD or an entity.
    Entity { public_id: Option<&'a str> },
}

/// Who has had a say in the URL that a rule asks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Author {
    /// Rules that the user named spell it out.
    User,
    /// Such rules compute it, perhaps from the document.
    Both,
    Document,
}

#[derive(Clone, Copy)]
pub struct Reference<'a> {
    pub href: &'a str,
    pub base: &'a Url,
    /// The file in which the reference is written.
    pub from: &'a Source,
    pub purpose: Purpose<'a>,
}
