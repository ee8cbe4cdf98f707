//! The inference rules of section 6, tried by brute force. It shares nothing with the engine.

use crate::model::{Child, Element, Name, NameClass, Pattern, Schema};

/// Attributes, as names and values.
type Attributes<'a> = [&'a (Name, String)];

/// Whether a name class contains `name` (6.1).
pub fn contains(class: &NameClass, name: Name) -> bool {
    match class {
        NameClass::Name(only) => *only == name,
        NameClass::Namespace(qualified, except) => name.starts_with("p:") == *qualified && *except != Some(name),
        NameClass::Any(except) => !except.as_ref().is_some_and(|except| contains(except, name)),
        NameClass::Choice(a, b) => contains(a, name) || contains(b, name),
    }
}

/// Every way to split `items` into two lists that keep their order.
fn partitions<T: Copy>(items: &[T]) -> impl Iterator<Item = (Vec<T>, Vec<T>)> {
    (0..1_u32 << items.len()).map(move |mask| {
        let part = |side| {
            items.iter().enumerate().filter(|(index, _)| mask >> index & 1 == side).map(|(_, &item)| item).collect()
        };
        (part(0), part(1))
    })
}

fn words(text: &str) -> Vec<&str> {
    text.split(' ').filter(|word| !word.is_empty()).collect()
}

fn is_whitespace(child: &Child) -> bool {
    matches!(child, Child::Text(text) if words(text).is_empty())
}

impl Schema {
    /// Whether the document with this root is valid (6.3).
    pub fn accepts(&self, root: &Element) -> bool {
        self.matches(&[], &[&Child::Element(root.clone())], &Pattern::Element(0))
    }

    /// Whether the attributes and the sequence of children match the pattern (6.2).
    fn matches(&self, attributes: &Attributes<'_>, sequence: &[&Child], pattern: &Pattern) -> bool {
        let string = match (attributes, sequence) {
            ([], [Child::Text(text)]) => Some(text.as_str()),
            _ => None,
        };
        let cuts = || (0..=sequence.len()).map(|at| sequence.split_at(at));
        match pattern {
            Pattern::NotAllowed => false,
            Pattern::Empty => attributes.is_empty() && sequence.is_empty(),
            Pattern::Text => attributes.is_empty() && sequence.iter().all(|child| matches!(child, Child::Text(_))),
            Pattern::Choice(a, b) => self.matches(attributes, sequence, a) || self.matches(attributes, sequence, b),
            Pattern::Group(a, b) => partitions(attributes)
                .any(|(a1, a2)| cuts().any(|(m1, m2)| self.matches(&a1, m1, a) && self.matches(&a2, m2, b))),
            Pattern::Interleave(a, b) => partitions(attributes).any(|(a1, a2)| {
                partitions(sequence).any(|(m1, m2)| self.matches(&a1, &m1, a) && self.matches(&a2, &m2, b))
            }),
            Pattern::OneOrMore(body) => {
                self.matches(attributes, sequence, body)
                    || partitions(attributes).any(|(a1, a2)| {
                        cuts().any(|(m1, m2)| {
                            a1.len() + m1.len() > 0 && self.matches(&a1, m1, body) && self.matches(&a2, m2, pattern)
                        })
                    })
            }
            Pattern::Attribute(names, content) => match (attributes, sequence) {
                ([(name, value)], []) => {
                    contains(names, name) && self.matches_weakly(&[], &[&Child::Text(value.clone())], content)
                }
                _ => false,
            },
            Pattern::Element(index) => {
                let (names, content) = &self.elements[*index];
                let others: Vec<_> = sequence.iter().filter(|child| !is_whitespace(child)).collect();
                let ([], [Child::Element(element)]) = (attributes, others.as_slice()) else { return false };
                let attributes: Vec<_> = element.attributes.iter().collect();
                let children: Vec<_> = element.children.iter().collect();
                contains(names, element.name) && self.matches_weakly(&attributes, &children, content)
            }
            Pattern::Token(value) => string.is_some_and(|text| words(text) == words(value)),
            Pattern::String(value) => string == Some(value),
            Pattern::Integer => string.is_some_and(|text| text.trim().parse::<u64>().is_ok()),
            Pattern::AnyExcept(except) => string.is_some() && !self.matches(attributes, sequence, except),
            Pattern::List(items) => string.is_some_and(|text| {
                let tokens: Vec<_> = words(text).into_iter().map(|word| Child::Text(word.to_owned())).collect();
                self.matches(&[], &tokens.iter().collect::<Vec<_>>(), items)
            }),
        }
    }

    /// The weak match of 6.2.7, in which white space and no content can stand for each other.
    fn matches_weakly(&self, attributes: &Attributes<'_>, sequence: &[&Child], pattern: &Pattern) -> bool {
        self.matches(attributes, sequence, pattern)
            || (sequence.iter().all(|child| is_whitespace(child)) && self.matches(attributes, &[], pattern))
            || (sequence.is_empty() && self.matches(attributes, &[&Child::Text(String::new())], pattern))
    }
}
