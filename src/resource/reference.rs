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
