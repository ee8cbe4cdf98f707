//! Handles the start tags of a schema in the XML syntax: checks that the element is allowed, and reads its attributes.
//!
//! Section numbers refer to the RELAX NG specification.

use super::keyword::{Expect, Keyword};
use super::{Frame, MainAttribute, SyntaxBuilder, syntax_error};
use crate::datatype::names::{is_ncname, split_qname};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef};
use crate::limits;
use crate::pattern::NamespaceId;
use crate::schema::RELAX_NG_NAMESPACE;
use crate::schema::name_syntax::NameSyntax;
use crate::schema::syntax::{Operator, is_library_uri};
use crate::xml::{BindingId, Name, StartTag, Text, chars};

impl SyntaxBuilder<'_> {
    /// Identifies the element that `tag` starts. `None` for an annotation, and for a misplaced element, which is
    /// reported.
    pub(super) fn keyword_of(&mut self, tag: &StartTag<'_>) -> Result<Option<Keyword>, BoxedDiagnostic> {
        let name = tag.name();
        let uri = &**self.scope.uri(name.namespace);
        if self.frames.len() >= self.max_depth {
            return Err(limits::nested_too_deep(name.span, "patterns", self.max_depth));
        }
        let expect = self.frames.last().map_or(Expect::Pattern, |parent| parent.expect);
        let is_relax_ng = self.relax_ng_binding == Some(name.namespace) || uri == RELAX_NG_NAMESPACE;
        if is_relax_ng {
            self.relax_ng_binding = Some(name.namespace);
        } else if expect != Expect::Characters {
            let Some(parent) = self.frames.last() else { return Err(not_relax_ng(name, uri)) };
            self.in_documentation = name.local == "documentation"
                && matches!(parent.keyword, Keyword::Element | Keyword::Attribute)
                && parent.documentation.is_none();
            return Ok(None);
        }
        let keyword = expect
            .keywords()
            .iter()
            .find(|(word, _)| word.len() == name.local.len() && word.bytes().eq(name.local.bytes()))
            .map(|&(_, keyword)| keyword);
        if keyword.is_none() {
            self.reject_element(name, expect)?;
        }
        Ok(keyword)
    }

    /// Reports an element that is not among those that `expect` allows. For the root, the error ends the parse.
    fn reject_element(&mut self, name: Name<'_>, expect: Expect) -> Result<(), BoxedDiagnostic> {
        let suggestion = self.tree.suggester.did_you_mean(name.local, words(expect));
        let Some(parent) = self.frames.last_mut() else {
            let message =
                format!("a schema's root must be a pattern, such as grammar or element, not {}", quote(name.qualified));
            return Err(syntax_error(name.span, message).maybe_help(suggestion));
        };
        parent.has_rejected_content = true;
        let outer = parent.span.text();
        let message =
            format!("{} is not allowed here in \"{outer}\", which takes {}", quote(name.qualified), expect.describe());
        let lacks_name = matches!(parent.keyword, Keyword::Element | Keyword::Attribute) && expect == Expect::NameClass;
        let help = if suggestion.is_some() {
            suggestion
        } else if lacks_name {
            Some(format!("give \"{outer}\" a name attribute"))
        } else if matches!(parent.keyword, Keyword::Attribute | Keyword::Start) {
            Some("to have several patterns here, wrap them in choice or group".to_owned())
        } else {
            None
        };
        if lacks_name {
            parent.expect = Expect::Pattern;
        }
        self.tree.diagnostics.push(syntax_error(name.span, message).maybe_help(help));
        Ok(())
    }

    /// Reads the attributes of an allowed element, and pushes its frame.
    pub(super) fn open(&mut self, keyword: Keyword, tag: &StartTag<'_>) {
        self.bases.start(tag);
        let (outer, namespace, library) = match self.frames.last_mut() {
            None => (Expect::Pattern, self.inherited, ""),
            Some(parent) => {
                let expect = parent.expect;
                parent.expect = parent.keyword.after(expect, keyword);
                (expect, parent.namespace, parent.library)
            }
        };
        let mut frame = Frame {
            keyword,
            span: self.tree.leak_span(tag.name_span()),
            expect: Expect::Nothing,
            namespace,
            library,
            main_attribute: MainAttribute::None,
            combine: None,
            documentation: None,
            first_pattern: self.patterns.len(),
            first_name: self.names.len(),
            first_component: self.components.len(),
            first_parameter: self.parameters.len(),
            has_rejected_content: false,
        };
        let (main_attribute, has_ns) = self.read_attributes(&mut frame, tag);
        frame.expect = keyword.content(outer, main_attribute.is_some());
        match (main_attribute, keyword.required_attribute()) {
            (Some(main_attribute), _) => self.read_main_attribute(&mut frame, main_attribute, has_ns),
            (None, Some(required)) if !frame.has_rejected_content => {
                let message = format!("{} needs the attribute \"{required}\"", quote(tag.name().qualified));
                self.tree.diagnostics.push(syntax_error(tag.name_span(), message));
            }
            (None, _) => {}
        }
        if frame.expect == Expect::Characters {
            self.text = "".into();
            self.text_span = None;
        }
        self.frames.push(frame);
    }

    /// Checks the attributes, and stores `ns`, `datatypeLibrary` and `combine` in `frame`. Returns the value of the
    /// `name`, `type` or `href` attribute, and whether there is an `ns` attribute.
    fn read_attributes<'a>(&mut self, frame: &mut Frame, tag: &StartTag<'a>) -> (Option<Text<'a>>, bool) {
        let mut main_attribute = None;
        let mut has_ns = false;
        let allowed = frame.keyword.attributes();
        for attribute in tag.attributes() {
            let name = attribute.name;
            let value = attribute.value;
            let is_unqualified = name.namespace == BindingId::NO_NAMESPACE;
            match name.local {
                // An attribute in a foreign namespace is an annotation.
                _ if !is_unqualified && **self.scope.uri(name.namespace) != *RELAX_NG_NAMESPACE => {}
                "ns" if is_unqualified => {
                    frame.namespace = self.tree.names.intern_namespace(value.content);
                    has_ns = true;
                }
                "datatypeLibrary" if is_unqualified => {
                    frame.library = self.tree.leak_text(value);
                    if !is_library_uri(value.content) {
                        self.reject_value(value, "an absolute URI without a fragment, as a datatype library must be");
                    }
                }
                local if !is_unqualified || !allowed.contains(&local) => {
                    let message = format!(
                        "attribute {} is not allowed on {}",
                        quote(name.qualified),
                        quote(tag.name().qualified)
                    );
                    let help = self
                        .tree
                        .suggester
                        .did_you_mean(local, allowed.iter().copied().chain(["ns", "datatypeLibrary"]));
                    frame.has_rejected_content |= help.is_some();
                    self.tree.diagnostics.push(syntax_error(name.span, message).maybe_help(help));
                }
                "combine" => match chars::trim(value.content) {
                    "choice" => frame.combine = Some(Operator::Choice),
                    "interleave" => frame.combine = Some(Operator::Interleave),
                    _ => self.reject_value(value, "a way to combine, which is \"choice\" or \"interleave\""),
                },
                _ => main_attribute = Some(value),
            }
        }
        (main_attribute, has_ns)
    }

    /// Parses the `value` of a `name`, `type` or `href` attribute.
    fn read_main_attribute(&mut self, frame: &mut Frame, value: Text<'_>, has_ns: bool) {
        let word = chars::trim(self.tree.leak_text(value));
        let span = self.tree.leak_span(value.span);
        frame.main_attribute = match frame.keyword {
            Keyword::ExternalRef | Keyword::Include => match self.bases.current(value.span) {
                Ok(base) => MainAttribute::Link(self.tree.add_link(value.content, base, frame.namespace, value.span)),
                Err(diagnostic) => {
                    self.tree.diagnostics.push(diagnostic);
                    MainAttribute::None
                }
            },
            Keyword::Element | Keyword::Attribute => {
                // 4.8: the name attribute of an attribute pattern does not inherit ns.
                let namespace =
                    if frame.keyword == Keyword::Attribute && !has_ns { NamespaceId::NONE } else { frame.namespace };
                let name = self.qualified_name(word, namespace, span);
                self.names.push(name);
                MainAttribute::None
            }
            Keyword::Ref | Keyword::Define if let Some(known) = self.tree.known_symbol(word) => {
                MainAttribute::Symbol(known, span)
            }
            _ if !is_ncname(word) => {
                self.reject_value(value, "a name without a colon");
                MainAttribute::None
            }
            Keyword::Value | Keyword::Data | Keyword::Param => MainAttribute::Word(word, span),
            _ => MainAttribute::Symbol(self.tree.symbol(word), span),
        };
    }

    /// Reports that an attribute's value is not what `wanted` describes.
    fn reject_value(&mut self, value: Text<'_>, wanted: &str) {
        self.tree.diagnostics.push(syntax_error(value.span, format!("{} is not {wanted}", quote(value.content))));
    }

    /// Resolves a QName to a name class (4.10). `default` is the namespace of a name without a prefix.
    pub(super) fn qualified_name(&mut self, text: &str, default: NamespaceId, span: SpanRef<'static>) -> NameSyntax {
        let Some((prefix, local)) = split_qname(text) else {
            self.tree.diagnostics.push(syntax_error(span, format!("{} is not a legal name", quote(text))));
            return self.tree.name_choice(Vec::new());
        };
        let namespace = self.namespace_of(prefix, default);
        if namespace.is_none() {
            let diagnostic =
                Diagnostic::new(Code::UndeclaredPrefix, span, format!("prefix {} is not declared", quote(prefix)));
            self.tree.diagnostics.push(
                diagnostic
                    .section("4.10")
                    .help(format!("add xmlns:{prefix}=\"…\" to this element or to one around it")),
            );
        }
        self.tree.name(namespace.unwrap_or(default), local, span)
    }

    /// The namespace of `prefix`, or `default` if the prefix is empty. `None` if it is not declared.
    pub(super) fn namespace_of(&mut self, prefix: &str, default: NamespaceId) -> Option<NamespaceId> {
        if prefix.is_empty() {
            Some(default)
        } else {
            self.scope.lookup(prefix).map(|binding| self.tree.names.intern_namespace(self.scope.uri(binding)))
        }
    }
}

/// The local names of the elements that `expect` allows.
fn words(expect: Expect) -> impl Iterator<Item = &'static str> {
    expect.keywords().iter().map(|&(word, _)| word)
}

/// The error for a root element whose namespace, `uri`, is not that of RELAX NG.
fn not_relax_ng(root: Name<'_>, uri: &str) -> BoxedDiagnostic {
    let language = match uri {
        "http://www.w3.org/2001/XMLSchema" => Some("a W3C XML Schema"),
        "http://purl.oclc.org/dsdl/nvdl/ns/structure/1.0" => Some("an NVDL script"),
        _ => None,
    };
    if let Some(language) = language {
        return Diagnostic::new(
            Code::NotRelaxNg,
            root.span,
            format!("this file is {language}, and only RELAX NG and Schematron are supported"),
        );
    }
    let message = format!(
        "this file is not a RELAX NG schema: its root, {}, is not in the RELAX NG namespace",
        quote(root.qualified)
    );
    let help =
        matches!(root.local, "grammar" | "element").then(|| format!("declare xmlns=\"{RELAX_NG_NAMESPACE}\" on it"));
    Diagnostic::new(Code::NotRelaxNg, root.span, message).maybe_help(help)
}
