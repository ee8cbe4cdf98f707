//! Checks the validity constraints that relate declarations to each other, across both subsets.

use foldhash::{HashMap, HashSet};

use super::{MAX_ERRORS, invalid_dtd};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Span};
use crate::xml::dtd::{AttributeType, ContentModel, Dtd};

impl Dtd {
    /// The errors among the ELEMENT and ATTLIST declarations. They depend on nothing else, so `derive` can cache them.
    pub fn element_type_errors(&self) -> Vec<BoxedDiagnostic> {
        let mut errors = Vec::new();
        // VC: Unique Element Type Declaration
        for declaration in self.subsets().into_iter().flat_map(|subset| &subset.elements) {
            let name = declaration.name.as_ref();
            if let Some(first) = self.element_declaration(name.text())
                && !std::ptr::eq(first, &**declaration)
                && errors.len() < MAX_ERRORS
            {
                let message = format!("element {} is declared twice", quote(name.text()));
                errors.push(invalid_dtd(name, message).related(&first.name, "first declared here"));
            }
        }
        let mut names: Vec<_> = self.subsets().into_iter().flat_map(|subset| subset.element_types.keys()).collect();
        names.sort_unstable();
        names.dedup();
        for name in names {
            self.check_attribute_types(name, &mut errors);
        }
        errors
    }

    fn check_attribute_types(&self, element: &str, errors: &mut Vec<BoxedDiagnostic>) {
        let mut first_id: Option<&Span> = None;
        let mut first_notation: Option<&Span> = None;
        for definition in self.attribute_definitions(element) {
            if errors.len() >= MAX_ERRORS {
                return;
            }
            let first = match definition.declared_type {
                AttributeType::Id => &mut first_id,
                AttributeType::Notation => &mut first_notation,
                _ => continue,
            };
            // VC: One ID per Element Type, and VC: One Notation Per Element Type
            if let Some(first) = first {
                let keyword = definition.declared_type.keyword();
                let message = format!("element {} may have only one attribute of type {keyword}", quote(element));
                errors.push(invalid_dtd(&definition.name, message).related(*first, "the first is declared here"));
            } else {
                *first = Some(&definition.name);
            }
        }
        // VC: No Notation on Empty Element
        if let Some(attribute) = first_notation
            && let Some(declaration) = self.element_declaration(element)
            && matches!(declaration.content, ContentModel::Empty)
        {
            let message =
                format!("element {} is EMPTY, so it cannot have an attribute of type NOTATION", quote(element));
            errors.push(invalid_dtd(attribute, message).related(&declaration.name, "declared EMPTY here"));
        }
    }

    /// The errors that `element_type_errors` leaves out: those of single declarations, and those about notations.
    pub fn other_errors(&self) -> Vec<BoxedDiagnostic> {
        let subsets = self.subsets();
        let mut errors: Vec<_> = subsets.iter().flat_map(|subset| &subset.errors).cloned().collect();

        // VC: Unique Notation Name
        let mut notations = HashMap::<&str, &Span>::default();
        for span in subsets.iter().flat_map(|subset| &subset.notation_declarations) {
            let name = span.as_ref().text();
            let first = *notations.entry(name).or_insert(span);
            if !std::ptr::eq(first, span) && errors.len() < MAX_ERRORS {
                let message = format!("notation {} is declared twice", quote(name));
                errors.push(invalid_dtd(span, message).related(first, "first declared here"));
            }
        }

        // VC: Notation Declared, and VC: Notation Attributes
        let mut reported = HashSet::default();
        for span in subsets.iter().flat_map(|subset| &subset.notation_uses) {
            let name = span.as_ref().text();
            if !notations.contains_key(name) && errors.len() < MAX_ERRORS && reported.insert(name) {
                let error = invalid_dtd(span, format!("notation {} is not declared", quote(name)));
                errors.push(error.help(format!("declare it with <!NOTATION {name} SYSTEM \"…\">")));
            }
        }
        errors
    }
}
