//! A reference to an external file, and the resource that opening it gives.

use std::io::Read;
use std::sync::Arc;

use url::Url;

use crate::diagnostic::Source;

/// An open file, download or standard input.
pub struct Resource {
    pub source: Arc<Source>,
    pub bytes: Box<dyn Read + Send>,
    /// The size in bytes, which is unknown for a pipe.
    pub size: Option<u64>,
    /// An encoding from outside the bytes, such as an HTTP `charset`. It overrides their own declaration.
    pub encoding: Option<String>,
}

impl Resource {
    /// A key that is the same for all paths to one file. It agrees with `AllowedTarget::identity`.
    pub fn identity(&self) -> std::path::PathBuf {
        let url = &self.source.url;
        url.to_file_path().ok().and_then(|path| path.canonicalize().ok()).unwrap_or_else(|| url.as_str().into())
    }
}

/// The kind of a reference, which affects the catalog look-up and the access rules.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose<'a> {
    /// An `href`, such as that of a schema's `include` or of an XInclude.
    Include,
    /// The argument of XPath's `doc()`, or of a similar function.
    Lookup(UrlOrigin),
    /// The system identifier of a DTD or an entity.
    Entity { public_id: Option<&'a str> },
}

/// Who determined a URL that a Schematron rule loads, and so how far the URL is trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UrlOrigin {
    /// The URL is a literal in rules that the user named.
    UserLiteral,
    /// Rules that the user named compute the URL, perhaps from the document's content.
    UserComputed,
    /// The document named the rules.
    Document,
}

/// A URI reference in a schema or document, with what is needed to resolve it.
#[derive(Clone, Copy)]
pub struct Reference<'a> {
    /// The reference as it is written.
    pub href: &'a str,
    pub base: &'a Url,
    /// The file in which the reference is written.
    pub from: &'a Source,
    pub purpose: Purpose<'a>,
}
