//! Points out Schematron rules that do nothing. These hints go to standard error, and change no verdict.

use std::collections::{BTreeMap, HashSet};
use std::sync::{Mutex, PoisonError};

use super::stderr::print_stderr;
use crate::report::{printable, printable_file_name};
use crate::schematron::{Activity, NamespaceMismatch, RuleSet, ShadowedRule};

/// For each rule set, by the name of its file, whether its rules have fired on any document of the run.
#[derive(Default)]
pub struct RuleActivity(Mutex<BTreeMap<&'static str, Activity>>);

impl RuleActivity {
    /// Records what a rule set did on one document.
    pub fn record(&self, rule_set: &'static RuleSet, activity: Activity) {
        let Some(source) = rule_set.source() else { return };
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = all.entry(&source.name).or_insert(Activity::Silent);
        if activity < *known {
            *known = activity;
        }
    }

    /// Prints a hint for each rule set that has never fired, if a namespace is the likely reason.
    pub fn print_hints(&self) {
        for (file, activity) in &*self.0.lock().unwrap_or_else(PoisonError::into_inner) {
            if let Activity::WrongNamespace(mismatch) = activity {
                let hint = format!("rng-validate: warning: no rule of {file} fired: {}", describe_mismatch(mismatch));
                print_stderr(&printable(&hint));
            }
        }
    }
}

fn describe_mismatch(mismatch: &NamespaceMismatch) -> String {
    let NamespaceMismatch { document, local_name, expected, found } = mismatch;
    let describe =
        |uri: &str| if uri.is_empty() { "no namespace".to_owned() } else { format!("the namespace \"{uri}\"") };
    let mut text = format!(
        "the rules look for element \"{local_name}\" in {}, but in {document} it is in {}",
        describe(expected),
        describe(found)
    );
    if expected.is_empty() {
        text += &format!("; add <ns prefix=\"p\" uri=\"{found}\"/> to the rules, and write p:{local_name}");
    }
    text
}

/// Prints a hint for each rule that can never fire.
pub fn print_shadowed_rules<'r>(rule_sets: impl Iterator<Item = &'r RuleSet>) {
    // An abstract pattern can have many instances.
    let mut printed = HashSet::new();
    for ShadowedRule { location, shadowed_by } in rule_sets.flat_map(RuleSet::shadowed_rules) {
        let hint = format!(
            "{location}: warning: this rule never fires, because only the first matching rule of a pattern does \
             (the earlier rule: {shadowed_by}); move it to a pattern of its own, or merge the rules"
        );
        if printed.insert(hint.clone()) {
            print_stderr(&printable_file_name(&hint));
        }
    }
}
