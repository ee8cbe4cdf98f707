//! Checks that the names given to `--warn`, `--ignore` and `--param` exist, since a misspelt one would have no effect.
//!
//! A name in a configuration file must exist in its own check, and a name on the command line in any check.

use std::sync::PoisonError;

use super::plan::{Check, Plan};
use crate::cli::args::{CheckOptions, GivenName, Options, usage_error};
use crate::cli::output::{Output, print_stderr};
use crate::diagnostic::wording::{list, quote};
use crate::diagnostic::{Code, Diagnostic, Outcome, Severity, Suggester};
use crate::report::printable;
use crate::schematron::RuleSet;

/// The point in a run at which names are checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// The schemas that the user gave are loaded.
    BeforeDocuments,
    /// The rules that documents name with `<?xml-model?>` are loaded too. This is the outcome of those documents.
    AfterDocuments(Outcome),
}

/// The option that a name was given to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum NameOption {
    Warn,
    Ignore,
    Param,
}

/// A name that cannot be used, with the words that say why.
struct NameError<'o> {
    option: NameOption,
    name: &'o GivenName,
    message: String,
    help: String,
    /// Whether the name could exist in rules that this run has not loaded.
    may_exist_elsewhere: bool,
}

/// Checks the names that can be decided at this stage.
///
/// Errors in the configuration file are reported, and give the outcome. An error in the command line is returned.
pub fn check_names(plan: &Plan, options: &Options, stage: Stage, output: &Output<'_>) -> Result<Outcome, clap::Error> {
    // Such a run checks only some documents, so it loads only some of the checks, and some of the documents' rules.
    let is_partial = options.pre_commit || (options.uses_configuration_file() && !options.documents().is_empty());
    let lacks_document_rules = is_partial && stage != Stage::BeforeDocuments;
    let lacks_checks = is_partial && options.uses_configuration_file();

    let mut outcome = Outcome::Valid;
    for check in &plan.checks {
        for error in find_errors(&check.options, std::slice::from_ref(check), stage) {
            let Some(location) = &error.name.location else { continue };
            if error.may_exist_elsewhere && lacks_document_rules {
                warn(&error, options);
            } else {
                let diagnostic = Diagnostic::new(Code::BadConfig, location.clone(), error.message).help(error.help);
                outcome = outcome.max(output.report_now(vec![diagnostic], &check.options));
            }
        }
    }
    for error in find_errors(&options.check, &plan.checks, stage) {
        if error.may_exist_elsewhere && (lacks_document_rules || lacks_checks) {
            warn(&error, options);
        } else {
            return Err(usage_error(error.describe()));
        }
    }
    Ok(outcome)
}

fn warn(error: &NameError<'_>, options: &Options) {
    if options.shows_warnings() {
        print_stderr(&format!("rng-validate: warning: {}", printable(&error.describe())));
    }
}

impl NameError<'_> {
    /// The error on one line.
    fn describe(&self) -> String {
        let flag = match self.option {
            NameOption::Warn => "--warn",
            NameOption::Ignore => "--ignore",
            NameOption::Param => "--param",
        };
        format!("{flag}: {}; {}", self.message, self.help)
    }
}

/// Finds the names in `options` that none of `checks` knows.
fn find_errors<'o>(options: &'o CheckOptions, checks: &[Check], stage: Stage) -> Vec<NameError<'o>> {
    let mut names = Vec::new();
    names.extend(options.warn.iter().map(|name| (NameOption::Warn, name)));
    names.extend(options.ignore.iter().map(|name| (NameOption::Ignore, name)));
    names.extend(options.param.iter().map(|parameter| (NameOption::Param, &parameter.name)));
    if names.is_empty() {
        return Vec::new();
    }
    let Some(rule_sets) = loaded_rule_sets(checks, stage) else { return Vec::new() };
    let check_name = |(option, name)| match option {
        NameOption::Param => check_parameter(name, &rule_sets),
        NameOption::Warn | NameOption::Ignore => check_override(option, name, &rule_sets),
    };
    names.into_iter().map(check_name).filter_map(Result::err).collect()
}

/// All the rule sets of `checks`. None if this is not the stage at which they become known, or if they never do.
fn loaded_rule_sets(checks: &[Check], stage: Stage) -> Option<Vec<&'static RuleSet>> {
    let depends_on_documents = checks.iter().any(|check| check.options.xml_model && check.options.schematron);
    if checks.is_empty() || depends_on_documents == (stage == Stage::BeforeDocuments) {
        return None;
    }
    let mut rule_sets = Vec::new();
    for check in checks {
        rule_sets.extend(&check.schemas.as_ref()?.rules);
        rule_sets.extend(&*check.context.xml_model_rules.lock().unwrap_or_else(PoisonError::into_inner));
    }
    // An error may have kept a document from naming its rules, or the rules from loading.
    match stage {
        Stage::AfterDocuments(Outcome::Unchecked) => None,
        Stage::AfterDocuments(Outcome::Invalid) if rule_sets.is_empty() => None,
        _ => Some(rule_sets),
    }
}

fn check_override<'o>(option: NameOption, name: &'o GivenName, rule_sets: &[&RuleSet]) -> Result<(), NameError<'o>> {
    let ids = rule_sets.iter().flat_map(|set| &set.assertion_ids).map(String::as_str);
    let codes = Code::ALL.iter().filter(|code| code.can_be_overridden()).map(|code| code.name());
    let known: Vec<_> = ids.chain(codes.map(|name| name as &str)).collect();
    if known.contains(&name.text.as_str()) {
        return Ok(());
    }
    if let Some(code) = Code::ALL.iter().find(|code| code.name() == name.text) {
        let help = if code.severity() == Severity::Fatal {
            "it means that a document is not well-formed"
        } else if code.outcome() == Outcome::Unchecked {
            "it means that something could not be checked"
        } else {
            "change the key expect of the check instead"
        };
        let message = format!("the error {} cannot be ignored or made a warning", quote(&name.text));
        return Err(NameError { option, name, message, help: help.to_owned(), may_exist_elsewhere: false });
    }
    let message = format!("{} is neither an error code nor the id of an assertion", quote(&name.text));
    let help = Suggester::default().did_you_mean(&name.text, known);
    let help = help.unwrap_or_else(|| "use the name in brackets at the end of a line of --format line".to_owned());
    Err(NameError { option, name, message, help, may_exist_elsewhere: true })
}

fn check_parameter<'o>(name: &'o GivenName, rule_sets: &[&RuleSet]) -> Result<(), NameError<'o>> {
    let mut known: Vec<_> = rule_sets.iter().flat_map(|set| &set.parameter_names).map(String::as_str).collect();
    if known.contains(&name.text.as_str()) {
        return Ok(());
    }
    known.sort_unstable();
    known.dedup();
    let help = if let Some(suggestion) = Suggester::default().did_you_mean(&name.text, known.iter().copied()) {
        suggestion
    } else if rule_sets.is_empty() {
        "there are no rules to run: embedded ones need --schematron".to_owned()
    } else if known.is_empty() {
        "the rules have no parameters".to_owned()
    } else {
        format!("the parameters are {}", list(known.into_iter().map(quote), "and"))
    };
    let message = format!("no top-level let or xsl:param has the name {}", quote(&name.text));
    Err(NameError { option: NameOption::Param, name, message, help, may_exist_elsewhere: true })
}
