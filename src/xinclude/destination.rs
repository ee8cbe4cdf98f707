//! The state that an included file inherits from the document and from the `xi:include` that names it.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use url::Url;

use super::cache::SnapshotCache;
use super::chain::ChainLink;
use super::fixup::BaseFixup;
use crate::xml::ParseContext;

/// The options and caches that all the inclusions of one document share.
pub struct DocumentState<'a> {
    pub context: &'a ParseContext<'a>,
    pub fixup: BaseFixup,
    pub snapshots: RefCell<SnapshotCache>,
}

/// Where in the resulting document a file's content goes.
#[derive(Clone)]
pub struct Destination<'a> {
    pub document: &'a DocumentState<'a>,
    /// The inclusions that led here, innermost first.
    pub chain: &'a ChainLink<'a>,
    /// The base URI of the element that becomes the content's parent. None if the content gets no parent.
    pub base: Option<Arc<Url>>,
    /// The `xml:id` for the top-level elements, from `set-xml-id`. An empty string removes their `xml:id`.
    pub new_id: Option<Rc<str>>,
}

impl<'a> Destination<'a> {
    /// The destination of a file that is read as a document of its own, so that its root is left unchanged.
    pub fn top_level(document: &'a DocumentState<'a>, chain: &'a ChainLink<'a>) -> Self {
        Self { document, chain, base: None, new_id: None }
    }

    /// The same destination, for the file that `link` adds to the chain.
    pub fn with_link(&self, link: &'a ChainLink<'a>) -> Self {
        Self { chain: link, ..self.clone() }
    }
}
