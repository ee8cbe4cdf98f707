//! Collects the Schematron and XSLT elements in a schema's annotations, for the `schematron` module to compile.

use std::sync::Arc;

use crate::diagnostic::Source;
use crate::xpath::{AttributeSpan, Tree, TreeBuilder};

/// The namespaces of ISO Schematron and of Schematron 1.5.
pub const SCHEMATRON_NAMESPACES: [&str; 2] =
    ["http://purl.oclc.org/dsdl/schematron", "http://www.ascc.net/xml/schematron"];
pub const XSLT_NAMESPACE: &str = "http://www.w3.org/1999/XSL/Transform";

/// The Schematron and XSLT elements that were found in the files of one schema. Despite the name, this also holds a
/// standalone Schematron schema: see `is_standalone`.
#[derive(Default)]
pub struct Embedded {
    /// One tree for each file. Its top level holds the file's outermost Schematron and XSLT elements.
    pub trees: Vec<Tree>,
    /// Whether the schema has Schematron rules, even if they were not collected.
    pub has_rules: bool,
    /// Whether the first file is a Schematron schema instead of RELAX NG. That file is then the first tree.
    pub is_standalone: bool,
    /// Whether to collect the rules in annotations.
    pub(super) is_wanted: bool,
    /// Builds the tree of the current file. `None` if rules are not wanted, or the file has been collected before.
    pub(super) builder: Option<TreeBuilder>,
}

impl Embedded {
    /// Starts a tree for the file `source`.
    pub(super) fn begin_file(&mut self, source: &Arc<Source>) {
        self.builder = Some(TreeBuilder::new(Some(source.clone()), AttributeSpan::Value));
    }

    /// Finishes the current file's tree, if there is one.
    pub(super) fn end_file(&mut self) {
        if let Some(builder) = self.builder.take() {
            self.trees.push(builder.finish());
        }
    }

    /// The builder, if the parser is inside an element that is being collected.
    #[inline]
    pub(super) fn builder_if_open(&mut self) -> Option<&mut TreeBuilder> {
        self.builder.as_mut().filter(|builder| !builder.is_at_top())
    }

    /// The builder, if an annotation element with this name is to be collected. Also updates `has_rules`.
    #[inline]
    pub(super) fn builder_for(&mut self, uri: &str, local: &str) -> Option<&mut TreeBuilder> {
        let is_schematron = SCHEMATRON_NAMESPACES.contains(&uri);
        self.has_rules |= is_schematron && matches!(local, "rule" | "include");
        self.builder.as_mut().filter(|builder| is_schematron || uri == XSLT_NAMESPACE || !builder.is_at_top())
    }
}
