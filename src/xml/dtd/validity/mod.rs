//! The validity constraints of XML 1.0 that patterns cannot express. Each is marked "VC", with its name in the
//! specification.
//!
//! | Constraints | Where they are checked |
//! |---|---|
//! | Proper Declaration/PE Nesting, Proper Group/PE Nesting, Proper Conditional Section/PE Nesting, No Duplicate Types, No Duplicate Tokens, ID Attribute Default, Attribute Default Value Syntactically Correct | `declaration.rs`, while each declaration is read |
//! | Unique Element Type Declaration, One ID per Element Type, One Notation Per Element Type, No Notation on Empty Element, Unique Notation Name, Notation Declared, the notations of Notation Attributes | `whole_dtd.rs`, once both subsets are known |
//! | Root Element Type, Standalone Document Declaration, Entity Declared, and the parts of Element Valid and Attribute Value Type that depend on how something is written | `document.rs`, mostly called by the parser, and `inclusion.rs` for the result of XInclude |
//! | The rest of those two, Required Attribute, Fixed Attribute Default, Enumeration, Notation Attributes, Name Token, Entity Name, ID, IDREF | The engine, with the patterns of `schema/dtd.rs` |

pub(super) mod declaration;
pub(in crate::xml) mod document;
pub(in crate::xml) mod inclusion;
mod whole_dtd;

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location};

/// Roughly the most errors that each group of checks collects. Parameter entities can repeat a mistake many times.
const MAX_ERRORS: usize = 1000;

/// The error for a declaration that violates a validity constraint.
fn invalid_dtd(location: impl Into<Location>, message: String) -> BoxedDiagnostic {
    Diagnostic::new(Code::InvalidDtd, location, message)
}
