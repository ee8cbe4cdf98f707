//! The Schematron and XSLT in a schema's annotations, gathered for `rules`.

use std::sync::Arc;

use crate::diagnostic::Source;
use crate::xpath::{Marked, Tree, TreeBuilder};

/// ISO's, and that of version 1.5.
pub const SCHEMATRON_NAMESPACES: [&str; 2] =
    ["http://purl.oclc.org/dsdl/schematron", "http://www.ascc.net/xml/schematron"];
pub const XSLT_NAMESPACE: &str = "http://www.w3.org/1999/XSL/Transform";

#[derive(Default)]
pub struct Embedded {
    /// For each file, the outermost Schematron and XSLT elements.
    pub trees: Vec<Tree>,
    /// Whether there are rules, also if they were not gathered.
    pub has_rules: bool,
    /// The first file is no RELAX NG but Schematron, and is the first tree.
    pub is_standalone: bool,
    pub(super) is_wanted: bool,
    /// For the file being parsed, unless that has been gathered before.
    pub(super) builder: Option<TreeBuilder>,
}

impl Embedded {
    pub(super) fn begin_file(&mut self, source: &Arc<Source>) {
        self.builder = Some(TreeBuilder::new(Some(source.clone()), Marked::Value));
    }

    pub(super) fn end_file(&mut self) {
        if let Some(builder) = self.builder.take() {
            self.trees.push(builder.finish());
        }
    }

    /// The builder, if an annotation's element is inside one that is gathered.
    #[inline]
    pub(super) fn builder_if_open(&mut self) -> Option<&mut TreeBuilder> {
        self.builder.as_mut().filter(|builder| !builder.is_at_top())
    }

    /// The builder, if an annotation's element of this name is to be gathered.
    #[inline]
    pub(super) fn builder_for(&mut self, uri: &str, local: &str) -> Option<&mut TreeBuilder> {
        let is_schematron = SCHEMATRON_NAMESPACES.contains(&uri);
        self.has_rules |= is_schematron && matches!(local, "rule" | "include");
        self.builder.as_mut().filter(|builder| is_schematron || uri == XSLT_NAMESPACE || !builder.is_at_top())
    }
}
