//! Random schemas, and documents that are drawn from them and then perhaps damaged.

use fastrand::Rng;

use crate::model::{Child, Element, Name, NameClass, Pattern, Schema};
use crate::oracle::contains;

const NAMES: [Name; 5] = ["a", "b", "c", "d", "p:a"];
const UNMENTIONED: [Name; 2] = ["z", "p:z"];
const TEXTS: [&str; 7] = ["x", " x", "y", "x y", "1", " ", ""];
const ELEMENTS: usize = 5;
/// The oracle takes exponential time in an element's attributes and children.
const MAX_CHILDREN: usize = 5;
const MAX_ATTRIBUTES: usize = 3;

/// Makes random schemas, and documents for them.
pub struct Generator(pub Rng);

impl Generator {
    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.0.usize(..items.len())]
    }

    pub fn schema(&mut self) -> Schema {
        let element = |index| {
            let content = match self.0.u32(..8) {
                2 => Pattern::Choice(self.data(1).into(), self.content(2, false).into()),
                3 => self.fork(),
                0 if index > 0 => Pattern::Group(self.attribute().into(), self.data(2).into()),
                1 if index > 0 => self.data(2),
                _ => self.content(if index == 0 { 3 } else { 2 }, false),
            };
            (self.name_class(), content)
        };
        Schema { elements: (0..ELEMENTS).map(element).collect() }
    }

    /// Two sequences that start alike and end alike, so that a child matches in both.
    fn fork(&mut self) -> Pattern {
        let [first, left, right, last] = [(); 4].map(|()| Box::new(self.content(0, false)));
        let way = |middle| Box::new(Pattern::Group(first.clone(), Pattern::Group(middle, last.clone()).into()));
        Pattern::Choice(way(left), way(right))
    }

    /// A schema whose alternatives share the operands of an interleave, with other things beside it and after it.
    pub fn schema_of_interleaves(&mut self) -> Schema {
        let shared = Pattern::Interleave(self.operand(1), self.operand(2));
        let [first, second, third] = [(); 3].map(|()| self.nest(shared.clone(), 2));
        let same_name = Pattern::Choice(Pattern::Element(5).into(), Pattern::Element(6).into());
        let root = if self.0.bool() { same_name } else { Pattern::Choice(first.into(), second.clone().into()) };
        let last_name = self.pick(&["c", "d"]);
        let last_content = self.datum();
        let elements = [
            ("p:a", root),
            ("a", Pattern::Empty),
            ("b", Pattern::Empty),
            ("c", Pattern::Text),
            (last_name, last_content),
            ("p:a", second),
            ("p:a", third),
        ];
        Schema { elements: elements.map(|(name, content)| (NameClass::Name(name), content)).into() }
    }

    /// A schema whose root nests interleaves, groups, choices and repetitions of elements and attributes.
    pub fn schema_of_unordered_content(&mut self) -> Schema {
        let mut leaves: Vec<_> = (1..5).map(Pattern::Element).collect();
        leaves.push(Pattern::Text);
        if self.0.bool() {
            for name in &NAMES[..3] {
                let value = if self.0.u32(..3) == 0 { self.datum() } else { Pattern::Text };
                leaves.push(Pattern::Attribute(NameClass::Name(name), value.into()));
            }
        }
        self.0.shuffle(&mut leaves);
        let root = self.unordered(&leaves, 3);
        let inner = self.unordered(&[Pattern::Element(1), Pattern::Element(2)], 1);
        let elements =
            [("p:a", root), ("a", Pattern::Empty), ("b", Pattern::Empty), ("c", Pattern::Text), ("d", inner)];
        Schema { elements: elements.map(|(name, content)| (NameClass::Name(name), content)).into() }
    }

    /// Random content over `leaves`. It shares them between operands only where section 7 allows that.
    fn unordered(&mut self, leaves: &[Pattern], depth: u32) -> Pattern {
        let has_attributes = leaves.iter().any(|leaf| matches!(leaf, Pattern::Attribute(..)));
        let pattern = if depth == 0 || leaves.len() == 1 {
            leaves[self.0.usize(..leaves.len())].clone()
        } else {
            let kind = self.0.u32(..6);
            let is_shared = kind == 0 || (kind == 1 && !has_attributes);
            let (left, right) =
                if is_shared { (leaves, leaves) } else { leaves.split_at(self.0.usize(1..leaves.len())) };
            let [left, right] = [left, right].map(|side| Box::new(self.unordered(side, depth - 1)));
            match kind {
                0 => Pattern::Choice(left, right),
                1 | 2 => Pattern::Group(left, right),
                _ => Pattern::Interleave(left, right),
            }
        };
        match self.0.u32(..6) {
            0 | 1 => Pattern::Choice(Pattern::Empty.into(), pattern.into()),
            2 if !has_attributes => Pattern::OneOrMore(pattern.into()),
            _ => pattern,
        }
    }

    /// An operand for an interleave: this element once, twice or repeated, and perhaps optional.
    fn operand(&mut self, element: usize) -> Box<Pattern> {
        let one = || Box::new(Pattern::Element(element));
        let required = match self.0.u32(..4) {
            0 => Pattern::OneOrMore(one()).into(),
            1 => Pattern::Group(one(), one()).into(),
            _ => one(),
        };
        if self.0.bool() { Pattern::Choice(Pattern::Empty.into(), required).into() } else { required }
    }

    /// Nests `inner` in up to `depth` random operators.
    fn nest(&mut self, inner: Pattern, depth: u32) -> Pattern {
        let own = self.0.usize(3..5);
        let any = self.0.usize(1..5);
        let outer = match self.0.u32(..12) {
            _ if depth == 0 => return inner,
            0..3 => Pattern::Interleave(inner.into(), self.operand(own)),
            3..6 => Pattern::Group(inner.into(), self.operand(own)),
            6 => Pattern::Group(inner.into(), self.operand(any)),
            7 => Pattern::Group(self.operand(any), inner.into()),
            8 => Pattern::Interleave(inner.into(), Pattern::Text.into()),
            9 => Pattern::OneOrMore(inner.into()),
            _ => inner,
        };
        self.nest(outer, depth - 1)
    }

    fn name_class(&mut self) -> NameClass {
        let (name, other) = (self.pick(&NAMES), self.pick(&NAMES));
        let namespace = NameClass::Namespace(self.0.bool(), self.0.bool().then_some(other));
        match self.0.u32(..20) {
            0 => NameClass::Any(self.0.bool().then(|| NameClass::Name(name).into())),
            1 => NameClass::Any(Some(namespace.into())),
            2 => namespace,
            3..7 => NameClass::Choice(NameClass::Name(name).into(), NameClass::Name(other).into()),
            _ => NameClass::Name(name),
        }
    }

    fn attribute(&mut self) -> Pattern {
        let names = self.name_class();
        let is_wildcard = matches!(names, NameClass::Any(_) | NameClass::Namespace(..));
        let attribute = Pattern::Attribute(names, if self.0.bool() { Pattern::Text } else { self.data(2) }.into());
        let attribute = if is_wildcard { Pattern::OneOrMore(attribute.into()) } else { attribute };
        if self.0.bool() { Pattern::Choice(Pattern::Empty.into(), attribute.into()) } else { attribute }
    }

    /// A single `value` or `data` pattern.
    fn datum(&mut self) -> Pattern {
        match self.0.u32(..7) {
            0..3 => Pattern::Token(self.pick(&TEXTS)),
            3 => Pattern::String(self.pick(&TEXTS)),
            4 => Pattern::AnyExcept(self.datum().into()),
            _ => Pattern::Integer,
        }
    }

    /// A pattern for a string, with choices and lists.
    fn data(&mut self, depth: u32) -> Pattern {
        match self.0.u32(..if depth == 0 { 3 } else { 7 }) {
            0..3 => self.datum(),
            3 => Pattern::Choice(self.data(depth - 1).into(), self.data(depth - 1).into()),
            4 => Pattern::Choice(Pattern::Empty.into(), self.data(depth - 1).into()),
            5 => Pattern::List(
                Pattern::Group(self.datum().into(), Pattern::OneOrMore(self.datum().into()).into()).into(),
            ),
            _ => Pattern::List(Pattern::Choice(Pattern::Empty.into(), self.datum().into()).into()),
        }
    }

    /// The content of an element. Attributes are left out of repetitions, where most would make the schema incorrect.
    fn content(&mut self, depth: u32, repeated: bool) -> Pattern {
        let kind = self.0.u32(if depth == 0 { 0..12 } else { 8..30 });
        let mut part = |repeated| Box::new(self.content(depth - 1, repeated));
        match kind {
            12..17 => Pattern::Group(part(repeated), part(repeated)),
            17..20 => Pattern::Interleave(part(repeated), part(repeated)),
            20..23 => Pattern::Choice(part(repeated), part(repeated)),
            23..27 => Pattern::Choice(Pattern::Empty.into(), part(repeated)),
            27.. => Pattern::OneOrMore(part(true)),
            0 if self.0.u32(..4) == 0 => Pattern::NotAllowed,
            0 | 8 => Pattern::Empty,
            1 => Pattern::Text,
            2 | 3 | 9 if !repeated => self.attribute(),
            _ => Pattern::Element(self.0.usize(1..ELEMENTS)),
        }
    }

    pub fn document(&mut self, schema: &Schema) -> Element {
        self.element(schema, 0, 4)
    }

    fn name_in(&mut self, class: &NameClass) -> Name {
        let members: Vec<_> = NAMES.into_iter().chain(UNMENTIONED).filter(|name| contains(class, name)).collect();
        self.pick(&members)
    }

    /// An element that is drawn from the element pattern at `index`, and is sometimes damaged.
    fn element(&mut self, schema: &Schema, index: usize, depth: u32) -> Element {
        let (names, content) = &schema.elements[index];
        let mut attributes = Vec::new();
        let mut children = if depth == 0 { Vec::new() } else { self.draw(schema, content, depth, &mut attributes) };
        let at = self.0.usize(..=children.len());
        let text = self.pick(&TEXTS).to_owned();
        let name = self.pick(&NAMES);
        match self.0.u32(..36) {
            0 => children.insert(at, Child::Text(text)),
            1 => children.insert(at, Child::Element(Element { name, attributes: Vec::new(), children: Vec::new() })),
            2 if at < children.len() => drop(children.remove(at)),
            3 if at < children.len() => children.insert(at, children[at].clone()),
            4 | 5 => self.0.shuffle(&mut children),
            6 => attributes.push((name, text)),
            7 => drop(attributes.pop()),
            8 => children.insert(at, Child::Text(" ".to_owned())),
            _ => {}
        }
        attributes.sort();
        attributes.dedup_by_key(|(name, _)| *name);
        self.0.shuffle(&mut attributes);
        attributes.truncate(MAX_ATTRIBUTES);
        let mut joined: Vec<Child> = Vec::new();
        for child in children.into_iter().take(MAX_CHILDREN) {
            match (joined.last_mut(), child) {
                (Some(Child::Text(last)), Child::Text(text)) => last.push_str(&text),
                (_, Child::Text(text)) if text.is_empty() => {}
                (_, child) => joined.push(child),
            }
        }
        Element { name: self.name_in(names), attributes, children: joined }
    }

    fn string(&mut self, schema: &Schema, pattern: &Pattern) -> String {
        let texts = self.draw(schema, pattern, 1, &mut Vec::new()).into_iter();
        texts
            .filter_map(|child| if let Child::Text(text) = child { Some(text) } else { None })
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// Returns random children that match `pattern`, and adds its attributes to `attributes`.
    fn draw(
        &mut self,
        schema: &Schema,
        pattern: &Pattern,
        depth: u32,
        attributes: &mut Vec<(Name, String)>,
    ) -> Vec<Child> {
        let text = |text: &str| vec![Child::Text(text.to_owned())];
        match pattern {
            Pattern::Empty | Pattern::NotAllowed => Vec::new(),
            Pattern::Text | Pattern::AnyExcept(_) => text(self.pick(&TEXTS)),
            Pattern::Token(value) | Pattern::String(value) => text(value),
            Pattern::Integer => text("1"),
            Pattern::List(items) => text(&self.string(schema, items)),
            Pattern::Attribute(names, value) => {
                // Now and then one pattern is used twice.
                for _ in 0..self.pick(&[1, 1, 1, 1, 2]) {
                    attributes.push((self.name_in(names), self.string(schema, value)));
                }
                Vec::new()
            }
            Pattern::Element(index) => vec![Child::Element(self.element(schema, *index, depth - 1))],
            Pattern::Choice(a, b) => {
                let chosen = self.pick(&[a, b]);
                self.draw(schema, chosen, depth, attributes)
            }
            Pattern::OneOrMore(body) => {
                (0..self.0.u32(1..3)).flat_map(|_| self.draw(schema, body, depth, attributes)).collect()
            }
            Pattern::Group(a, b) => {
                [a, b].into_iter().flat_map(|part| self.draw(schema, part, depth, attributes)).collect()
            }
            Pattern::Interleave(a, b) => {
                let mut sides = [a, b].map(|part| self.draw(schema, part, depth, attributes).into_iter());
                let mut turns = [vec![0; sides[0].len()], vec![1; sides[1].len()]].concat();
                self.0.shuffle(&mut turns);
                turns.into_iter().filter_map(|side| sides[side].next()).collect()
            }
        }
    }
}
