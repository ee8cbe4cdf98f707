//! Looks up the datatypes that `data` and `value` patterns name, and checks their parameters and values (4.16).
//!
//! Section numbers refer to the RELAX NG specification.

use super::kind::Literal;
use super::syntax::{DataSyntax, Parameter, SyntaxTree, TypeName, ValueSyntax};
use crate::datatype::{Datatype, FACET_NAMES, Library, ParameterError, RegexErrorKind, SchemaContext, XSD_LIBRARY};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, Suggester};
use crate::limits::{self, Limits};

/// The datatype that `type_name` names, without parameters.
fn look_up(type_name: &TypeName, suggester: &Suggester) -> Result<Datatype, BoxedDiagnostic> {
    let TypeName { library: uri, name, span } = *type_name;
    let unknown = |message| Diagnostic::new(Code::UnknownDatatype, span, message).section("4.16");
    let Some(library) = Library::ALL.into_iter().find(|library| library.uri() == uri) else {
        let mut diagnostic = unknown(format!("the datatype library \"{uri}\" is not supported"));
        diagnostic.dedup_key = Some(diagnostic.message.clone());
        return Err(diagnostic.help(format!("XML Schema's types are in \"{XSD_LIBRARY}\"")));
    };
    Datatype::new(library, name).ok_or_else(|| match library {
        Library::BuiltIn if Datatype::new(Library::Xsd, name).is_some() => {
            unknown(format!("the built-in datatype library has no type {}, only string and token", quote(name)))
                .help(format!("add datatypeLibrary=\"{XSD_LIBRARY}\""))
        }
        _ => {
            let owner = if library == Library::BuiltIn {
                "the built-in datatype library".to_owned()
            } else {
                format!("the datatype library \"{uri}\"")
            };
            unknown(format!("{owner} has no type {}", quote(name)))
                .maybe_help(suggester.did_you_mean(name, library.types().iter().map(|base| base.name)))
        }
    })
}

/// The datatype of a `data` pattern, or `None` if it is unknown. A bad parameter is reported and skipped.
pub fn datatype(
    data: &DataSyntax,
    limits: &Limits,
    suggester: &Suggester,
    diagnostics: &mut Vec<BoxedDiagnostic>,
) -> Option<Datatype> {
    let mut datatype = match look_up(&data.type_name, suggester) {
        Ok(datatype) => datatype,
        Err(diagnostic) => {
            diagnostics.push(diagnostic);
            return None;
        }
    };
    for parameter in &data.parameters {
        if let Err(error) = datatype.add_parameter(parameter.name, parameter.value, limits) {
            diagnostics.push(bad_parameter(parameter, &error, suggester));
        }
    }
    Some(datatype)
}

/// The diagnostic for a rejected parameter. It points at the name, at the value, or into a regular expression.
fn bad_parameter(parameter: &Parameter, error: &ParameterError, suggester: &Suggester) -> BoxedDiagnostic {
    let message = format!("bad parameter {}: {error}", quote(parameter.name));
    let value = parameter.value_span;
    let span = match error {
        ParameterError::Regex(error) if matches!(error.kind, RegexErrorKind::TooDeep(_)) => {
            return limits::exceeded(value, format!("this pattern facet cannot be read: {error}"));
        }
        ParameterError::Regex(error) if value.text() == parameter.value => {
            value.window.character(value.start as usize + error.offset)
        }
        ParameterError::Regex(_)
        | ParameterError::NotACount(_)
        | ParameterError::NotAValue(_)
        | ParameterError::Contradicts(_) => value,
        _ => parameter.span,
    };
    let help = match error {
        ParameterError::Unknown => suggester.did_you_mean(parameter.name, FACET_NAMES.iter().copied()),
        _ => None,
    };
    Diagnostic::new(Code::BadParameter, span, message).section("4.16").maybe_help(help)
}

/// Compiles a `value` pattern. It is an error if the datatype does not allow the text.
pub fn literal(value: &ValueSyntax, span: SpanRef<'static>, tree: &SyntaxTree) -> Result<Literal, BoxedDiagnostic> {
    let Datatype { library, base, .. } = match &value.type_name {
        Some(type_name) => look_up(type_name, &tree.suggester)?,
        None => Datatype::token(),
    };
    let namespace = match value.namespace {
        Some(namespace) if base.needs_namespaces() => Some(tree.names.uri(namespace)),
        _ => None,
    };
    match base.key(value.text, &SchemaContext(namespace)) {
        Ok(key) => Ok(Literal { library, base, text: value.text.into(), namespace: namespace.map(str::to_owned), key }),
        Err(invalid) => Err(Diagnostic::new(Code::BadLiteral, span, base.explain(value.text, invalid)).section("4.16")),
    }
}
