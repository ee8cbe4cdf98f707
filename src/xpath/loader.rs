//! The interface through which XPath functions load files. The host language implements it, and applies the catalogs
//! and the access rules.

use std::sync::Arc;

use url::Url;

use super::error::{Result, fail};
use super::runtime::StaticContext;
use super::tree::Tree;
use crate::diagnostic::Source;

/// A request to load a file, as from `doc()` or `unparsed-text()`.
#[derive(Clone, Copy)]
pub struct DocumentRequest<'r> {
    /// A URI reference, which is resolved against `base`.
    pub href: &'r str,
    pub base: &'r Url,
    /// The file that contains the expression.
    pub caller: &'r Arc<Source>,
    /// Whether `href` is a literal in that file, so that no document can have influenced it.
    pub is_literal: bool,
}

/// The result of parsing a string as XML.
pub struct ParsedXml {
    pub tree: Result<Tree>,
    /// The bytes that entities and attribute defaults have added. They cost time even if parsing then failed.
    pub expanded_bytes: u64,
}

/// The source of the files that expressions read. The default methods load nothing.
pub trait Loader {
    /// Loads and parses an XML file.
    fn document(&self, _request: DocumentRequest<'_>) -> Result<Arc<Tree>> {
        fail("FODC0002", "this expression cannot read other files")
    }

    /// Loads and decodes a text file. `encoding` applies unless the file shows its own.
    ///
    /// A file of more than `max_bytes` exceeds a limit.
    fn text(&self, _request: DocumentRequest<'_>, _encoding: Option<&str>, _max_bytes: usize) -> Result<String> {
        fail("FOUT1170", "this expression cannot read other files")
    }

    /// Parses a string as an XML document, whose DTD and entities are relative to the static base URI.
    fn parse_xml(&self, _text: &str, _static_context: &StaticContext) -> ParsedXml {
        ParsedXml { tree: fail("FODC0006", "this expression cannot parse XML"), expanded_bytes: 0 }
    }
}

/// A loader for expressions that may not read any file.
pub struct NoFiles;

impl Loader for NoFiles {}
