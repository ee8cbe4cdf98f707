//! Base URI fixup (XInclude 1.0, 4.5.5): computes the `xml:base` that lets an included element keep its base URI.

use url::{Position, Url};

use crate::xml::{BindingId, StartTag};

/// Whether base URI fixup is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BaseFixup {
    /// An included element from another directory gets an `xml:base`.
    Base,
    /// No `xml:base` is added.
    None,
}

/// The `xml:base` to set on an element whose base is `base`, under a new parent whose base is `parent`.
///
/// `None` leaves the element as it is. As in libxml2, it gains no attribute just for another file name, since
/// many schemas do not allow one.
pub fn xml_base(tag: &StartTag<'_>, base: &Url, parent: &Url) -> Option<String> {
    let window = tag.name_span().window;
    let file = if window.is_entity() { base } else { &window.source().url };
    let keeps_base = match tag.attribute(BindingId::XML, "base") {
        Some(own) => resolves_to(parent, own.content, base) && resolves_to(file, own.content, base),
        None => base == parent || (directory(base) == directory(parent) && directory(base) == directory(file)),
    };
    if keeps_base { None } else { Some(relative_reference(parent, base)) }
}

/// Whether `reference`, resolved against the base `from`, gives `to`.
fn resolves_to(from: &Url, reference: &str, to: &Url) -> bool {
    from.join(reference).is_ok_and(|joined| joined == *to)
}

/// The URL up to the last slash of its path.
fn directory(url: &Url) -> &str {
    let without_query = &url[..Position::AfterPath];
    without_query.rsplit_once('/').map_or(without_query, |(directory, _)| directory)
}

/// A reference that resolves to `to` against `from`, and is relative if possible.
fn relative_reference(from: &Url, to: &Url) -> String {
    if let Some(relative) = from.make_relative(to) {
        // `make_relative` gives "/" for the directory of `from`, and lets a colon in a name look like a scheme.
        let dotted = format!("./{}", relative.trim_start_matches('/'));
        for candidate in [relative, dotted] {
            if resolves_to(from, &candidate, to) {
                return candidate;
            }
        }
    }
    to.to_string()
}

#[cfg(test)]
mod tests {
    use super::{Url, relative_reference};

    #[test]
    fn a_reference_leads_to_its_target() {
        let paths =
            ["", "x", "a/", "a/x", "a/y", "a/b", "a/b/", "a/b/x", "a/c:d", "a/c:d/x", "a//x", "a/x?q=/", "a/x#f"];
        let urls =
            paths.map(|path| ["file:///", "http://host/"].map(|root| Url::parse(&format!("{root}{path}")).unwrap()));
        for from in urls.as_flattened() {
            for to in urls.as_flattened() {
                assert_eq!(from.join(&relative_reference(from, to)).unwrap(), *to, "from {from}");
            }
        }
    }
}
