//! The values of `--warn`, `--ignore` and `--param`, whose names can be checked only once the rules are loaded.

use std::convert::Infallible;
use std::str::FromStr;

use crate::diagnostic::Location;

/// An error code, an assertion id or a parameter's name, as the user wrote it.
#[derive(Clone, Debug)]
pub struct GivenName {
    pub text: String,
    /// Where it stands in the configuration file. None if it comes from the command line.
    pub location: Option<Location>,
}

impl GivenName {
    pub fn is_from_command_line(&self) -> bool {
        self.location.is_none()
    }
}

impl FromStr for GivenName {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(Self { text: text.to_owned(), location: None })
    }
}

/// A value for a top-level variable of a Schematron schema.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: GivenName,
    pub value: String,
}

impl FromStr for Parameter {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, value) = text.split_once('=').ok_or("expected a name, an equals sign and a value")?;
        Ok(Self { name: GivenName { text: name.to_owned(), location: None }, value: value.to_owned() })
    }
}
