//! Finds the rules that can never fire, because earlier rules of their pattern match all of their nodes.
//!
//! It compares the texts of the contexts, step by step. That misses some such rules, but reports no rule that can fire.

use super::rule_set::{Rule, RuleSet};
use crate::diagnostic::Location;
use crate::xml::chars::is_ncname;

/// A rule that never fires.
#[derive(Debug)]
pub struct ShadowedRule {
    /// Its context.
    pub location: Location,
    /// The context of the earlier rule that fires instead, or of the last one if there are several.
    pub shadowed_by: Location,
}

impl RuleSet {
    /// The rules that have assertions, but never fire.
    pub fn shadowed_rules(&self) -> Vec<ShadowedRule> {
        let mut shadowed = Vec::new();
        for pattern in &self.patterns {
            let mut earlier = Vec::new();
            for rule in &pattern.rules {
                let alternatives = Alternative::all_of(&rule.info.context);
                if !rule.assertions.is_empty()
                    && let Some(other) = find_shadowing_rule(rule, &alternatives, &earlier)
                {
                    let location = (&rule.context.span).into();
                    shadowed.push(ShadowedRule { location, shadowed_by: (&other.context.span).into() });
                }
                earlier.extend(alternatives.into_iter().map(|alternative| (rule, alternative)));
            }
        }
        shadowed
    }
}

/// If each alternative of `rule` is covered by an `earlier` one, returns the last rule that is needed for that.
fn find_shadowing_rule<'r>(
    rule: &Rule,
    alternatives: &[Alternative<'_>],
    earlier: &[(&'r Rule, Alternative<'_>)],
) -> Option<&'r Rule> {
    // In another file, a prefix may stand for another namespace.
    let is_same_file = |other: &Rule| other.context.span.source().url == rule.context.span.source().url;
    let mut last = 0;
    for alternative in alternatives {
        last =
            last.max(earlier.iter().position(|(other, general)| general.covers(alternative) && is_same_file(other))?);
    }
    earlier.get(last).map(|&(other, _)| other)
}

/// One operand of the `|` operators in a context.
struct Alternative<'t> {
    text: &'t str,
    /// None if it is anything but a path of simple steps.
    steps: Option<Vec<Step<'t>>>,
}

/// A step on the child or attribute axis. Both parts are empty before a leading `/`, and in the middle of `//`.
#[derive(Clone, Copy)]
struct Step<'t> {
    /// Such as `title`, `@*` or `text()`.
    test: &'t str,
    /// With their brackets.
    predicates: &'t str,
}

impl<'t> Alternative<'t> {
    fn all_of(context: &'t str) -> Vec<Self> {
        // A comment may hold brackets and quotation marks that are not balanced.
        if context.contains("(:") {
            return vec![Self { text: context, steps: None }];
        }
        split_outside_brackets(context, '|').into_iter().map(Self::parse).collect()
    }

    fn parse(text: &'t str) -> Self {
        // Every node of a document is under its root, so a leading `//` changes nothing.
        let path = text.strip_prefix("//").unwrap_or(text);
        Self { text, steps: split_outside_brackets(path, '/').into_iter().map(Step::parse).collect() }
    }

    /// Whether this surely matches every node that `other` matches.
    fn covers(&self, other: &Self) -> bool {
        let (Some(steps), Some(other_steps)) = (&self.steps, &other.steps) else { return self.text == other.text };
        let is_absolute = steps[0].test.is_empty();
        if steps.len() > other_steps.len() || (is_absolute && steps.len() != other_steps.len()) {
            return false;
        }
        steps.iter().rev().zip(other_steps.iter().rev()).all(|(step, other)| step.covers(*other))
    }
}

impl<'t> Step<'t> {
    fn parse(text: &'t str) -> Option<Self> {
        let (test, predicates) = text.split_at(text.find('[').unwrap_or(text.len()));
        let test = test.trim_ascii();
        let name = test.strip_prefix('@').unwrap_or(test);
        let is_name_test = name.splitn(2, ':').all(|part| part == "*" || is_ncname(part));
        let is_simple = is_name_test || matches!(test, "" | "node()" | "text()" | "comment()");
        let has_only_predicates = characters_outside_brackets(predicates).all(|(_, c)| c.is_whitespace());
        (is_simple && has_only_predicates).then_some(Self { test, predicates })
    }

    fn covers(self, other: Self) -> bool {
        if self.test == other.test {
            return other.predicates.starts_with(self.predicates);
        }
        // A predicate such as `[1]` counts other nodes after another test.
        if !self.predicates.is_empty() || other.test.is_empty() {
            return false;
        }
        let is_attribute = other.test.starts_with('@');
        match self.test {
            "node()" => !is_attribute,
            "*" => !is_attribute && !other.test.ends_with("()"),
            test => test.strip_suffix('*').is_some_and(|start| other.test.starts_with(start)),
        }
    }
}

/// Splits `text` at each `separator` that is outside brackets and string literals, and trims the parts.
fn split_outside_brackets(text: &str, separator: char) -> Vec<&str> {
    let mut parts = Vec::new();
    let mut start = 0;
    for (offset, _) in characters_outside_brackets(text).filter(|&(_, c)| c == separator) {
        parts.push(text[start..offset].trim_ascii());
        start = offset + 1;
    }
    parts.push(text[start..].trim_ascii());
    parts
}

/// The characters of an expression that are outside brackets of any kind and string literals, with their offsets.
fn characters_outside_brackets(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut depth = 0;
    let mut open_quote = None;
    text.char_indices().filter(move |&(_, c)| {
        match (open_quote, c) {
            (Some(quote), _) if c == quote => open_quote = None,
            (Some(_), _) => {}
            (None, '"' | '\'') => open_quote = Some(c),
            (None, '[' | '(' | '{') => depth += 1,
            (None, ']' | ')' | '}') => depth -= 1,
            (None, _) => return depth == 0,
        }
        false
    })
}

#[cfg(test)]
mod tests {
    use super::Alternative;

    fn covers(earlier: &str, later: &str) -> bool {
        let earlier = Alternative::all_of(earlier);
        Alternative::all_of(later).iter().all(|specific| earlier.iter().any(|general| general.covers(specific)))
    }

    #[test]
    fn a_more_general_context_covers_a_more_specific_one() {
        for (earlier, later) in [
            ("a", "//a"),
            ("a", "/x//a[@b = '|']"),
            ("a[@b]", "x/a[@b][1]"),
            ("*/b", "p:a/b"),
            ("p:*", "p:a"),
            ("@*", "a/@b"),
            ("node()", "text() | *"),
            ("a | b", "b|a"),
            ("/", "/"),
            ("a//b", "x/a//b"),
            ("key('k', 'v')", "key('k', 'v')"),
        ] {
            assert!(covers(earlier, later), "{earlier} and {later}");
        }
    }

    #[test]
    fn a_context_that_matches_other_nodes_is_not_covered() {
        for (earlier, later) in [
            ("a[@b]", "a"),
            ("a[1]", "a[@b][1]"),
            ("*[1]", "a[1]"),
            ("/a", "x//a"),
            ("a/b", "a//b"),
            ("*/b", "/b"),
            ("*", "@a"),
            ("*", "text()"),
            ("*", "/"),
            ("node()", "@a"),
            ("p:*", "pp:a"),
            ("a", "a | b"),
            ("c", "a except b/c"),
            ("c", "a[1] union b/c"),
            ("a", "b[x/a]"),
            ("a", "a/@b"),
        ] {
            assert!(!covers(earlier, later), "{earlier} and {later}");
        }
    }
}
