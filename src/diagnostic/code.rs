//! The error codes, whose names never change, with their severities. `docs/errors.md` has an example of each.

/// How serious a diagnostic is, as the report prints it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Warning,
    Error,
    /// The file is not well-formed XML.
    Fatal,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Warning => "warning",
            Self::Error => "error",
            Self::Fatal => "fatal",
        }
    }
}

/// The result of a check, ordered so that the worst of several is their maximum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    /// Exit code 0.
    #[default]
    Valid,
    /// Exit code 1: invalid or not well-formed.
    Invalid,
    /// Exit code 2: something could not be checked.
    Unchecked,
}

/// Defines `Code` from groups of the form `Severity, Outcome { Variant = "printed-name", … }`.
macro_rules! codes {
    ($($severity:ident, $outcome:ident { $($variant:ident = $name:literal,)* })*) => {
        /// The kind of a diagnostic.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Code {
            $($($variant,)*)*
        }

        impl Code {
            pub const ALL: &[Self] = &[$($(Self::$variant,)*)*];

            pub fn name(self) -> &'static str {
                match self {
                    $($(Self::$variant => $name,)*)*
                }
            }

            pub fn severity(self) -> Severity {
                match self {
                    $($(Self::$variant)|* => Severity::$severity,)*
                }
            }

            /// What this code means for the document in which it is found.
            pub fn outcome(self) -> Outcome {
                match self {
                    $($(Self::$variant)|* => Outcome::$outcome,)*
                }
            }
        }
    };
}

codes! {
    Error, Invalid {
        UnknownElement = "unknown-element",
        MisplacedElement = "misplaced-element",
        EarlyElement = "early-element",
        IncompleteElement = "incomplete-element",
        UnexpectedAttribute = "unexpected-attribute",
        MissingAttribute = "missing-attribute",
        UnexpectedText = "unexpected-text",
        InvalidValue = "invalid-value",
        DuplicateId = "duplicate-id",
        DanglingIdref = "dangling-idref",
        NoDoctype = "no-doctype",
        InvalidDtd = "invalid-dtd",
        MissingEntity = "missing-entity",
        NotStandalone = "not-standalone",
        FailedAssert = "failed-assert",
        SuccessfulReport = "successful-report",
        UnexpectedlyValid = "unexpectedly-valid",
    }
    Fatal, Invalid {
        NotXml = "not-xml",
        XmlSyntax = "xml-syntax",
        MismatchedTag = "mismatched-tag",
        DuplicateAttribute = "duplicate-attribute",
        IllegalCharacter = "illegal-character",
        WrongEncoding = "wrong-encoding",
        BadNamespace = "bad-namespace",
        BadEntity = "bad-entity",
        DtdSyntax = "dtd-syntax",
        BadXinclude = "bad-xinclude",
    }
    Error, Unchecked {
        NotRelaxNg = "not-relax-ng",
        SchemaSyntax = "schema-syntax",
        CompactSyntax = "compact-syntax",
        UndeclaredPrefix = "undeclared-prefix",
        BadNameClass = "bad-name-class",
        BadInclude = "bad-include",
        UndefinedReference = "undefined-reference",
        ConflictingDefinitions = "conflicting-definitions",
        MissingStart = "missing-start",
        RecursiveReference = "recursive-reference",
        UnknownDatatype = "unknown-datatype",
        BadParameter = "bad-parameter",
        BadLiteral = "bad-literal",
        ProhibitedNesting = "prohibited-nesting",
        DataInSequence = "data-in-sequence",
        OverlappingAttributes = "overlapping-attributes",
        UnrepeatedWildcard = "unrepeated-wildcard",
        OverlappingInterleave = "overlapping-interleave",
        BadRules = "bad-rules",
        BadExpression = "bad-expression",
        UnsupportedFeature = "unsupported-feature",
        EvaluationFailed = "evaluation-failed",
        Unreadable = "unreadable",
        AccessRefused = "access-refused",
        UnsupportedEncoding = "unsupported-encoding",
        UnsupportedPointer = "unsupported-pointer",
        UnreadEntity = "unread-entity",
        BadCatalog = "bad-catalog",
        BadConfig = "bad-config",
        NoSchema = "no-schema",
        NoDocuments = "no-documents",
        LimitExceeded = "limit-exceeded",
    }
    Warning, Valid {
        DtdSkipped = "dtd-skipped",
        UndeclaredEntity = "undeclared-entity",
        NonstandardPointer = "nonstandard-pointer",
        CatalogSkipped = "catalog-skipped",
        TooManyErrors = "too-many-errors",
    }
}

const MANUAL: &str = include_str!("../../docs/errors.md");

impl Code {
    /// Whether `--warn` and `--ignore` apply to this code. They do to validity errors and to warnings.
    pub fn can_be_overridden(self) -> bool {
        self.severity() != Severity::Fatal && self.outcome() != Outcome::Unchecked && self != Self::UnexpectedlyValid
    }

    /// The code's description in the manual, as one line without links, and the manual's example of it.
    pub fn manual_entry(self) -> (String, &'static str) {
        let (_, entry) = MANUAL.split_once(&format!("### {}", self.name())).unwrap_or_default();
        let (description, rest) = entry.split_once("```console").unwrap_or_default();
        let words: Vec<_> = without_links(description).split_whitespace().map(str::to_owned).collect();
        let example = rest.split("```").next().unwrap_or_default();
        (words.join(" "), example.trim())
    }
}

/// Replaces each Markdown link `[words](target)` by its words.
fn without_links(markdown: &str) -> String {
    let mut plain = String::new();
    for part in markdown.split('[') {
        match part.split_once("](") {
            Some((words, rest)) => {
                let (_target, after_link) = rest.split_once(')').unwrap_or_default();
                plain.extend([words, after_link]);
            }
            None => plain.push_str(part),
        }
    }
    plain
}

#[cfg(test)]
mod tests {
    use super::{Code, MANUAL};

    #[test]
    fn every_code_has_a_description_and_an_example() {
        for code in Code::ALL {
            let (description, example) = code.manual_entry();
            assert!(
                description.ends_with('.') && !description.contains("](") && example.contains(code.name()),
                "{code:?}"
            );
        }
    }

    #[test]
    fn the_manual_lists_exactly_the_codes() {
        let listed: Vec<_> = MANUAL.lines().filter_map(|line| line.strip_prefix("### ")).collect();
        let codes: Vec<_> = Code::ALL.iter().map(|code| code.name()).collect();
        assert_eq!(listed, codes);
    }
}
