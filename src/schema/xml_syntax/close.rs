//! Handles the end tags of a schema in the XML syntax: each element takes its finished children, and joins the tree.
//!
//! Section numbers refer to the RELAX NG specification.

use std::borrow::Cow;

use super::keyword::{Expect, Keyword};
use super::{Frame, MainAttribute, SyntaxBuilder, syntax_error};
use crate::schema::name_syntax::NameSyntax;
use crate::schema::syntax::{
    Component, DataSyntax, Define, Expr, ExprId, NamedSyntax, Operator, Parameter, Symbol, ValueSyntax, Wrapper,
};
use crate::xml::chars;

impl SyntaxBuilder<'_> {
    /// Finishes the element of `frame`, and pushes the result on the stack for its kind.
    pub(super) fn close(&mut self, frame: &Frame) {
        let mut span = frame.span;
        let expr = match (frame.keyword, frame.main_attribute) {
            (Keyword::Ref | Keyword::ParentRef, MainAttribute::Symbol(name, name_span)) => {
                span = name_span;
                Expr::Ref { name, parent: frame.keyword == Keyword::ParentRef }
            }
            (Keyword::Element, _) => Expr::Element(self.named(frame)),
            (Keyword::Attribute, _) => Expr::Attribute(self.named(frame)),
            (Keyword::Group, _) => return self.push_joined(frame, Operator::Group),
            (Keyword::Interleave, _) => return self.push_joined(frame, Operator::Interleave),
            (Keyword::Choice | Keyword::Except, _) => return self.push_joined(frame, Operator::Choice),
            (Keyword::Optional, _) => self.wrap(frame, Wrapper::Optional),
            (Keyword::ZeroOrMore, _) => self.wrap(frame, Wrapper::ZeroOrMore),
            (Keyword::OneOrMore, _) => self.wrap(frame, Wrapper::OneOrMore),
            (Keyword::List, _) => self.wrap(frame, Wrapper::List),
            (Keyword::Mixed, _) => self.wrap(frame, Wrapper::Mixed),
            (Keyword::Empty, _) => Expr::Empty,
            (Keyword::Text, _) => Expr::Text,
            (Keyword::ExternalRef, MainAttribute::Link(link)) => Expr::External(link),
            (Keyword::Grammar, _) => Expr::Grammar(self.components.split_off(frame.first_component)),
            (Keyword::Value, _) => {
                span = self.text_span.take().unwrap_or(span);
                self.value(frame)
            }
            (Keyword::Data, _) => {
                let parameters = self.parameters.split_off(frame.first_parameter);
                let except = self.patterns.drain(frame.first_pattern..).next();
                match frame.type_name() {
                    Some(type_name) => Expr::Data(Box::new(DataSyntax { type_name, parameters, except })),
                    None => Expr::NotAllowed,
                }
            }
            // The last three lack an attribute, which has been reported.
            (Keyword::NotAllowed | Keyword::Ref | Keyword::ParentRef | Keyword::ExternalRef, _) => Expr::NotAllowed,
            _ => return self.close_other(frame),
        };
        let pattern = self.tree.add(expr, span);
        self.patterns.push(pattern);
    }

    /// Finishes an element that is not a pattern: a component, a parameter or a name class.
    fn close_other(&mut self, frame: &Frame) {
        match (frame.keyword, frame.main_attribute) {
            (Keyword::Start | Keyword::Define, main_attribute) => {
                let body = self.children(frame, Operator::Group);
                let (name, span) = if let MainAttribute::Symbol(name, span) = main_attribute {
                    (name, span)
                } else {
                    (Symbol::START, frame.span)
                };
                self.components.push(Component::Define(Define { name, combine: frame.combine, body, span }));
            }
            (Keyword::Include, MainAttribute::Link(link)) => {
                let overrides = self.components.split_off(frame.first_component);
                self.components.push(Component::Include { link, overrides });
            }
            (Keyword::Param, MainAttribute::Word(name, span)) => {
                let value_span = self.text_span.take().unwrap_or(frame.span);
                let value = self.take_text();
                self.parameters.push(Parameter { name, value, span, value_span });
            }
            (Keyword::Name, _) => {
                let text = self.take_text();
                let span = self.text_span.take().unwrap_or(frame.span);
                let name = self.qualified_name(chars::trim(text), frame.namespace, span);
                self.names.push(name);
            }
            (Keyword::AnyName | Keyword::NsName, _) => {
                let except = self.names.drain(frame.first_name..).next();
                let namespace = (frame.keyword == Keyword::NsName).then_some(frame.namespace);
                let wildcard = self.tree.wildcard(namespace, except, frame.span);
                self.names.push(wildcard);
            }
            (Keyword::NameChoice | Keyword::NameExcept, _) => {
                let choice = self.name_children(frame);
                self.names.push(choice);
            }
            _ => {}
        }
    }

    /// Reports that an element lacks a required child, unless an earlier error explains that.
    fn report_missing_child(&mut self, frame: &Frame, missing: Expect) {
        if frame.has_rejected_content {
            return;
        }
        let message = format!("\"{}\" must contain {}", frame.span.text(), missing.describe());
        let mut diagnostic = syntax_error(frame.span, message);
        if frame.keyword == Keyword::Element && missing == Expect::Pattern {
            diagnostic = diagnostic.help("for an element with no content, put <empty/> in it");
        }
        self.tree.diagnostics.push(diagnostic);
    }

    /// Takes the element's child patterns, and joins them with `operator`. It is an error if there are none.
    fn children(&mut self, frame: &Frame, operator: Operator) -> ExprId {
        if self.patterns.len() == frame.first_pattern && frame.expect != Expect::NameClass {
            self.report_missing_child(frame, Expect::Pattern);
        }
        let joined = self.tree.join(operator, &self.patterns[frame.first_pattern..], frame.span);
        self.patterns.truncate(frame.first_pattern);
        joined
    }

    /// Takes the element's child name classes as one choice. It is an error if there are none.
    fn name_children(&mut self, frame: &Frame) -> NameSyntax {
        if self.names.len() == frame.first_name {
            self.report_missing_child(frame, Expect::NameClass);
        }
        // The usual case of a single name needs no vector.
        if self.names.len() == frame.first_name + 1 {
            return self.names.remove(frame.first_name);
        }
        self.tree.name_choice(self.names.split_off(frame.first_name))
    }

    /// Replaces the element's child patterns on the stack by one pattern that joins them.
    fn push_joined(&mut self, frame: &Frame, operator: Operator) {
        let joined = self.children(frame, operator);
        self.patterns.push(joined);
    }

    /// Applies `wrapper` to the group of the element's child patterns.
    fn wrap(&mut self, frame: &Frame, wrapper: Wrapper) -> Expr {
        Expr::Wrap(wrapper, self.children(frame, Operator::Group))
    }

    /// Finishes an `element` or an `attribute`. An attribute without a pattern allows any text (4.12).
    fn named(&mut self, frame: &Frame) -> NamedSyntax {
        let is_attribute = frame.keyword == Keyword::Attribute;
        let names = self.name_children(frame);
        let content = if is_attribute && self.patterns.len() == frame.first_pattern {
            self.tree.add(Expr::Text, frame.span)
        } else {
            self.children(frame, Operator::Group)
        };
        NamedSyntax { names: self.tree.name_class(names, is_attribute), content, documentation: frame.documentation }
    }

    /// Takes the content of a `value`, `param` or `name`.
    fn take_text(&mut self) -> &'static str {
        match std::mem::take(&mut self.text) {
            Cow::Borrowed(text) => text,
            Cow::Owned(text) => text.leak(),
        }
    }

    fn value(&mut self, frame: &Frame) -> Expr {
        let text = self.take_text();
        let type_name = frame.type_name();
        let prefix = chars::trim(text).split_once(':').map_or("", |(prefix, _)| prefix);
        let namespace = self.namespace_of(prefix, frame.namespace);
        Expr::Value(Box::new(ValueSyntax { type_name, text, namespace }))
    }
}
