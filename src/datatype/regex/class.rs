//! Character classes, kept as written until an automaton needs their ranges.

use regex_syntax::hir::{self, ClassUnicode, ClassUnicodeRange, HirKind};

use super::blocks::BLOCKS;
use crate::datatype::names::{NAME_REST, NAME_START};

const CATEGORIES: &[&str] = &[
    "L", "Lu", "Ll", "Lt", "Lm", "Lo", "M", "Mn", "Mc", "Me", "N", "Nd", "Nl", "No", "P", "Pc", "Pd", "Ps", "Pe", "Pi",
    "Pf", "Po", "Z", "Zs", "Zl", "Zp", "S", "Sm", "Sc", "Sk", "So", "C", "Cc", "Cf", "Co", "Cn",
];

/// The characters of ASCII by category, which spares most values Unicode's tables.
const ASCII_CATEGORIES: &[(&str, &[(char, char)])] = &[
    ("Cc", &[('\0', '\x1F'), ('\x7F', '\x7F')]),
    ("Zs", &[(' ', ' ')]),
    ("Nd", &[('0', '9')]),
    ("Lu", &[('A', 'Z')]),
    ("Ll", &[('a', 'z')]),
    ("Pc", &[('_', '_')]),
    ("Pd", &[('-', '-')]),
    ("Ps", &[('(', '('), ('[', '['), ('{', '{')]),
    ("Pe", &[(')', ')'), (']', ']'), ('}', '}')]),
    ("Po", &[('!', '#'), ('%', '\''), ('*', '*'), (',', ','), ('.', '/'), (':', ';'), ('?', '@'), ('\\', '\\')]),
    ("Sc", &[('$', '$')]),
    ("Sk", &[('^', '^'), ('`', '`')]),
    ("Sm", &[('+', '+'), ('<', '>'), ('|', '|'), ('~', '~')]),
];

/// The characters for which a set must be right.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Repertoire {
    Unicode,
    Ascii,
}

#[derive(Clone, Copy)]
pub enum CharSet {
    Range(char, char),
    Category(&'static str),
    Block(&'static str),
    Everything,
    Space,
    LineEnd,
    NameStart,
    NameChar,
    /// The complement of `\w`.
    NonWord,
}

impl CharSet {
    /// The set that `\p{name}` stands for.
    pub fn property(name: &str) -> Option<Self> {
        match name.strip_prefix("Is") {
            Some(block) => BLOCKS.iter().find(|entry| entry.0 == block).map(|entry| Self::Block(entry.0)),
            None => CATEGORIES.iter().find(|&&category| category == name).map(|category| Self::Category(category)),
        }
    }

    /// Case is ignored only in characters and ranges that are spelled out.
    pub fn ranges(self, ignore_case: bool, repertoire: Repertoire) -> ClassUnicode {
        let range = |first: u32, last: u32| Some(ClassUnicodeRange::new(char::from_u32(first)?, char::from_u32(last)?));
        let table = |tables: &[&[(u16, u16)]]| {
            ClassUnicode::new(
                tables.iter().copied().flatten().filter_map(|&(first, last)| range(first.into(), last.into())),
            )
        };
        match self {
            Self::Range(first, last) => {
                let mut ranges = ClassUnicode::new([ClassUnicodeRange::new(first, last)]);
                if ignore_case {
                    ranges.case_fold_simple();
                }
                ranges
            }
            Self::Everything => complement(ClassUnicode::empty()),
            Self::Category(name) => categories(&[name], repertoire),
            Self::Block(name) => ClassUnicode::new(
                BLOCKS.iter().filter(|entry| entry.0 == name).filter_map(|entry| range(entry.1, entry.2)),
            ),
            Self::Space => table(&[&[(0x9, 0xA), (0xD, 0xD), (0x20, 0x20)]]),
            Self::LineEnd => table(&[&[(0xA, 0xA), (0xD, 0xD)]]),
            Self::NameStart => table(&[NAME_START]),
            Self::NameChar => table(&[NAME_START, NAME_REST]),
            Self::NonWord => categories(&["P", "Z", "C"], repertoire),
        }
    }
}

fn categories(names: &[&str], repertoire: Repertoire) -> ClassUnicode {
    if repertoire == Repertoire::Ascii {
        let named = ASCII_CATEGORIES.iter().filter(|(category, _)| names.iter().any(|name| category.starts_with(name)));
        let ranges = named.flat_map(|(_, ranges)| *ranges);
        return ClassUnicode::new(ranges.map(|&(first, last)| ClassUnicodeRange::new(first, last)));
    }
    // regex-syntax has the Unicode tables, and hands them out only through its parser.
    let class: String = names.iter().map(|name| format!(r"\p{{gc={name}}}")).collect();
    match regex_syntax::parse(&format!("[{class}]")).expect("the categories are known").into_kind() {
        HirKind::Class(hir::Class::Unicode(ranges)) => ranges,
        HirKind::Literal(only) => {
            ClassUnicode::new(String::from_utf8_lossy(&only.0).chars().map(|c| ClassUnicodeRange::new(c, c)))
        }
        _ => unreachable!("a category is a class"),
    }
}

#[derive(Clone, Copy)]
pub struct ClassItem {
    pub set: CharSet,
    pub negated: bool,
}

pub struct CharGroup {
    pub items: Vec<ClassItem>,
    pub negated: bool,
}

/// `[a-[b-[c]]]` is the groups a, b and c: each has all that follows taken away from it.
pub struct Class(pub Vec<CharGroup>);

impl Class {
    pub fn of(item: ClassItem) -> Self {
        Self(vec![CharGroup { items: vec![item], negated: false }])
    }

    pub fn ranges(&self, ignore_case: bool, repertoire: Repertoire) -> ClassUnicode {
        let negate_if = |negated, ranges| if negated { complement(ranges) } else { ranges };
        self.0.iter().rev().fold(ClassUnicode::empty(), |subtracted, group| {
            let parts = group
                .items
                .iter()
                .flat_map(|item| negate_if(item.negated, item.set.ranges(ignore_case, repertoire)).ranges().to_vec());
            let mut ranges = negate_if(group.negated, ClassUnicode::new(parts));
            ranges.difference(&subtracted);
            ranges
        })
    }
}

/// regex-syntax takes the surrogates between two ranges for a gap, and fills it with the characters
/// on both sides. So such ranges are joined first.
fn complement(mut set: ClassUnicode) -> ClassUnicode {
    let bridge = ClassUnicodeRange::new('\u{D7FF}', '\u{E000}');
    if contains(&set, bridge.start()) && contains(&set, bridge.end()) {
        set.push(bridge);
    }
    set.negate();
    set
}

pub fn contains(set: &ClassUnicode, c: char) -> bool {
    let ranges = set.ranges();
    ranges.get(ranges.partition_point(|range| range.end() < c)).is_some_and(|range| range.start() <= c)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_categories_of_ascii_are_those_of_unicode() {
        for (name, c) in CATEGORIES.iter().flat_map(|name| ('\0'..='\x7F').map(move |c| (name, c))) {
            let holds = |repertoire| contains(&categories(&[name], repertoire), c);
            assert_eq!(holds(Repertoire::Ascii), holds(Repertoire::Unicode), "{c:?} in {name}");
        }
    }
}
