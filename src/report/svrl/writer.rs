//! Writes the XML of an SVRL report, so that it is well-formed and valid whatever text it is given.

use std::borrow::Cow;
use std::fmt::Write;

use crate::report::escape::is_unsafe;
use crate::schematron::trace::Markup;
use crate::xml::{XML_NAMESPACE, chars};
use crate::xpath::QName;

pub const SVRL_NAMESPACE: &str = "http://purl.oclc.org/dsdl/svrl";

/// The names and values of attributes. One without a value is not written.
pub type Attributes<'a> = &'a [(&'a str, Option<&'a str>)];

/// Builds an indented XML document whose own elements have the prefix `svrl`.
pub struct Writer {
    out: String,
    depth: usize,
}

impl Writer {
    pub fn new() -> Self {
        Self { out: "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".to_owned(), depth: 0 }
    }

    pub fn finish(self) -> String {
        self.out
    }

    pub fn start(&mut self, name: &str, attributes: Attributes<'_>) {
        self.open_tag(name, attributes);
        self.out.push_str(">\n");
        self.depth += 1;
    }

    pub fn end(&mut self, name: &str) {
        self.depth -= 1;
        self.indent();
        let _ = writeln!(self.out, "</svrl:{name}>");
    }

    pub fn empty(&mut self, name: &str, attributes: Attributes<'_>) {
        self.open_tag(name, attributes);
        self.out.push_str("/>\n");
    }

    /// Writes an `svrl:text` element with plain text.
    pub fn text(&mut self, attributes: Attributes<'_>, text: &str) {
        self.open_tag("text", attributes);
        self.out.push('>');
        self.escape(text);
        self.out.push_str("</svrl:text>\n");
    }

    /// Writes an `svrl:text` element with any content. Tags in SVRL's namespace are not allowed there, and are left out.
    pub fn markup(&mut self, content: &[Markup]) {
        self.open_tag("text", &[]);
        self.out.push('>');
        for piece in content {
            match piece {
                Markup::Start { name, .. } | Markup::End { name } if *name.expanded.uri == *SVRL_NAMESPACE => {}
                Markup::Start { name, attributes } => self.foreign_start_tag(name, attributes),
                Markup::End { name } => self.out.extend(["</", &name.written, ">"]),
                Markup::Text(text) => self.escape(text),
            }
        }
        self.out.push_str("</svrl:text>\n");
    }

    /// Writes a start tag that declares every namespace that it uses.
    fn foreign_start_tag(&mut self, name: &QName, attributes: &[(QName, String)]) {
        self.out.extend(["<", &name.written]);
        let prefixed_attributes = attributes.iter().map(|(name, _)| name).filter(|name| name.prefix().is_some());
        let mut declared = foldhash::HashSet::default();
        for name in std::iter::once(name).chain(prefixed_attributes) {
            if *name.expanded.uri != *XML_NAMESPACE && declared.insert(name.prefix()) {
                let declaration = name.prefix().map_or("xmlns".to_owned(), |prefix| format!("xmlns:{prefix}"));
                self.attribute(&declaration, &name.expanded.uri);
            }
        }
        for (name, value) in attributes {
            self.attribute(&name.written, value);
        }
        self.out.push('>');
    }

    fn indent(&mut self) {
        self.out.extend(std::iter::repeat_n("  ", self.depth));
    }

    /// Writes a tag without its closing bracket.
    fn open_tag(&mut self, name: &str, attributes: Attributes<'_>) {
        self.indent();
        self.out.extend(["<svrl:", name]);
        for &(name, value) in attributes {
            if let Some(value) = value {
                self.attribute(name, value);
            }
        }
    }

    fn attribute(&mut self, name: &str, value: &str) {
        self.out.extend([" ", name, "=\""]);
        self.escape(value);
        self.out.push('"');
    }

    /// Writes text or an attribute's value. As in the other formats, it cannot control a terminal or a CI system.
    fn escape(&mut self, text: &str) {
        for c in text.chars() {
            match c {
                '&' => self.out.push_str("&amp;"),
                '<' => self.out.push_str("&lt;"),
                '>' => self.out.push_str("&gt;"),
                '"' => self.out.push_str("&quot;"),
                // XML does not allow these even as references.
                _ if !chars::is_char(c) => self.out.extend(c.escape_default()),
                _ if is_unsafe(c) || (c == '#' && self.out.ends_with('#')) => {
                    let _ = write!(self.out, "&#{};", u32::from(c));
                }
                _ => self.out.push(c),
            }
        }
    }
}

/// An id as an NCName, which SVRL requires and not every schema provides. Other characters become underscores.
pub fn to_ncname(id: &str) -> Cow<'_, str> {
    if chars::is_ncname(id) {
        return id.into();
    }
    let is_name_character = |c: char| chars::is_ncname(&format!("_{c}"));
    let name: String = id.chars().map(|c| if is_name_character(c) { c } else { '_' }).collect();
    if chars::is_ncname(&name) { name.into() } else { format!("_{name}").into() }
}
