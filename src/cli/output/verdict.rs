//! The result for one document, as `--verbose` and the summary show it.

use crate::diagnostic::Outcome;

/// The result of checking a document. Unlike an `Outcome`, it tells whether the document was expected to be invalid.
///
/// The variants are ordered so that the verdict of several checks is their maximum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// Nothing but well-formedness was checked.
    WellFormed,
    Valid,
    InvalidAsExpected,
    UnexpectedlyValid,
    Invalid,
    Unchecked,
}

impl Verdict {
    /// Every verdict, in order.
    pub const ALL: [Self; 6] = [
        Self::WellFormed,
        Self::Valid,
        Self::InvalidAsExpected,
        Self::UnexpectedlyValid,
        Self::Invalid,
        Self::Unchecked,
    ];

    pub fn description(self) -> &'static str {
        match self {
            Self::WellFormed => "well-formed",
            Self::Valid => "valid",
            Self::InvalidAsExpected => "invalid as expected",
            Self::UnexpectedlyValid => "unexpectedly valid",
            Self::Invalid => "invalid",
            Self::Unchecked => "not checked",
        }
    }

    /// The verdict's effect on the exit code.
    pub fn outcome(self) -> Outcome {
        match self {
            Self::WellFormed | Self::Valid | Self::InvalidAsExpected => Outcome::Valid,
            Self::UnexpectedlyValid | Self::Invalid => Outcome::Invalid,
            Self::Unchecked => Outcome::Unchecked,
        }
    }
}

impl From<Outcome> for Verdict {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Valid => Self::Valid,
            Outcome::Invalid => Self::Invalid,
            Outcome::Unchecked => Self::Unchecked,
        }
    }
}
