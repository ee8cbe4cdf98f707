//! The namespaces in which `include` and `fallback` are XInclude elements.

/// The namespace of the Recommendation, and that of a draft from 2003, which libxml2 also processes.
pub const XINCLUDE_NAMESPACES: &[&str] = &["http://www.w3.org/2001/XInclude", "http://www.w3.org/2003/XInclude"];

#[inline]
pub fn is_xinclude_namespace(uri: &str) -> bool {
    XINCLUDE_NAMESPACES.contains(&uri)
}
