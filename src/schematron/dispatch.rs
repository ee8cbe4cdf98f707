//! Applies a rule set: in each pattern, a node gets the first rule whose context it matches.

use foldhash::HashSet;

use super::rule_set::{Assertion, Expression, Pattern, Rule};
use crate::datatype::collapse;
use crate::xpath::{DocumentRequest, Error, Evaluator, Node, NodeId};

pub enum Event<'a> {
    /// An assertion speaks, in these words.
    Spoke(&'a Assertion, String),
    Failed(&'a Expression, Error),
}

/// An error that ends the evaluation.
pub type Stop<'a> = (Node<'a>, &'a Expression, Error);

pub struct Dispatcher<'a> {
    pub evaluator: Evaluator<'a>,
    pub events: Vec<(Node<'a>, Event<'a>)>,
    /// Of one assertion's errors and findings in the document, no more than these could be shown.
    pub most_errors: usize,
}

impl<'a> Dispatcher<'a> {
    pub fn pattern(&mut self, pattern: &'a Pattern) -> Result<(), Stop<'a>> {
        for root in self.roots(pattern)? {
            let mut taken = HashSet::<NodeId>::default();
            for (index, rule) in pattern.rules.iter().enumerate() {
                let nodes = self.evaluator.matching(rule.context.id, root, |node| !taken.contains(&node));
                let nodes = nodes.map_err(|error| (root, &rule.context, error))?;
                if index + 1 < pattern.rules.len() {
                    taken.extend(nodes.iter().map(|node| node.id));
                }
                self.rule(rule, &nodes)?;
            }
        }
        Ok(())
    }

    fn roots(&mut self, pattern: &'a Pattern) -> Result<Vec<Node<'a>>, Stop<'a>> {
        let root = self.evaluator.root();
        let Some((documents, statics)) = &pattern.documents else { return Ok(vec![root]) };
        let base = root.base_uri().unwrap_or_else(|| statics.base.clone());
        let roots = self.evaluator.texts(documents.id, root).and_then(|hrefs| {
            let request = |href| DocumentRequest { href, base: &base, caller: &statics.source, is_literal: false };
            hrefs.iter().map(|href| self.evaluator.document(request(href))).collect()
        });
        Ok(self.noting_failure(root, documents, roots)?.unwrap_or_default())
    }

    fn noting_failure<T>(
        &mut self,
        node: Node<'a>,
        expression: &'a Expression,
        result: Result<T, Error>,
    ) -> Result<Option<T>, Stop<'a>> {
        match result {
            Ok(value) => return Ok(Some(value)),
            Err(error) if error.is_dynamic() => self.events.push((node, Event::Failed(expression, error))),
            Err(error) => return Err((node, expression, error)),
        }
        Ok(None)
    }

    fn rule(&mut self, rule: &'a Rule, nodes: &[Node<'a>]) -> Result<(), Stop<'a>> {
        // For each assertion, how often it has spoken, and whether it has failed. One failure tells enough.
        let mut tallies = vec![(0_usize, false); rule.assertions.len()];
        for &node in nodes {
            for (assertion, (spoken, has_failed)) in rule.assertions.iter().zip(&mut tallies) {
                match self.outcome(assertion, node) {
                    Ok(Some(words)) if assertion.is_warning || *spoken <= self.most_errors => {
                        *spoken += 1;
                        self.evaluator.keep(words.len()).map_err(|error| (node, &assertion.message, error))?;
                        self.events.push((node, Event::Spoke(assertion, words)));
                    }
                    Ok(_) => {}
                    Err((_, error)) if error.is_dynamic() && std::mem::replace(has_failed, true) => {}
                    Err((expression, error)) => _ = self.noting_failure::<()>(node, expression, Err(error))?,
                }
            }
        }
        Ok(())
    }

    /// The assertion's words, if it speaks.
    fn outcome(&mut self, assertion: &'a Assertion, node: Node<'a>) -> Result<Option<String>, (&'a Expression, Error)> {
        let Assertion { test, is_report, message, diagnostics, .. } = assertion;
        if self.evaluator.holds(test.id, node).map_err(|error| (test, error))? != *is_report {
            return Ok(None);
        }
        let mut words = String::new();
        for part in std::iter::once(message).chain(diagnostics) {
            let texts = self.evaluator.texts(part.id, node).map_err(|error| (part, error))?;
            texts.iter().for_each(|text| words.extend([text, " "]));
        }
        Ok(Some(collapse(&words).into_owned()))
    }
}
