//! Character classes. They are kept as written, and converted to ranges of characters when a matcher needs them.

use regex_syntax::hir::{self, ClassUnicode, ClassUnicodeRange, HirKind};

use super::blocks::BLOCKS;
use crate::datatype::names::{NAME_REST, NAME_START};

/// The Unicode general categories that `\p{…}` may name.
const CATEGORIES: &[&str] = &[
    "L", "Lu", "Ll", "Lt", "Lm", "Lo", "M", "Mn", "Mc", "Me", "N", "Nd", "Nl", "No", "P", "Pc", "Pd", "Ps", "Pe", "Pi",
    "Pf", "Po", "Z", "Zs", "Zl", "Zp", "S", "Sm", "Sc", "Sk", "So", "C", "Cc", "Cf", "Co", "Cn",
];

/// The ASCII characters of each category, so that ASCII values do not need Unicode's tables.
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

/// The characters that a text may contain. Ranges that are computed for `Ascii` may be wrong for other characters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Repertoire {
    Unicode,
    Ascii,
}

impl Repertoire {
    /// The smallest repertoire that covers `text`.
    #[inline]
    pub fn of(text: &str) -> Self {
        if text.is_ascii() { Self::Ascii } else { Self::Unicode }
    }
}

/// A set of characters that an expression can name directly.
#[derive(Debug, Clone, Copy)]
pub enum CharSet {
    /// An inclusive range, such as `a-z`.
    Range(char, char),
    /// A general category, such as `\p{Lu}`.
    Category(&'static str),
    /// A block, such as `\p{IsGreek}`. The name is without "Is".
    Block(&'static str),
    /// `.` under the flag `s`.
    Everything,
    /// `\s`.
    Space,
    /// The complement of `.`.
    LineEnd,
    /// `\i`.
    NameStart,
    /// `\c`.
    NameChar,
    /// The complement of `\w`.
    NonWord,
    /// `\w` in JavaScript's syntax.
    Word,
    /// `\s` in JavaScript's syntax.
    UnicodeSpace,
}

impl CharSet {
    /// The set that `\p{name}` stands for.
    pub fn property(name: &str) -> Option<Self> {
        match name.strip_prefix("Is") {
            Some(block) => BLOCKS.iter().find(|entry| entry.0 == block).map(|entry| Self::Block(entry.0)),
            None => CATEGORIES.iter().find(|&&category| category == name).map(|category| Self::Category(category)),
        }
    }

    /// Converts the set to ranges. `ignore_case` affects only a `Range`, and not categories, blocks or other escapes.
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
            Self::Word => union(categories(&["L", "N"], repertoire), &table(&[&[(0x5F, 0x5F)]])),
            Self::UnicodeSpace => union(categories(&["Z"], repertoire), &table(&[&[(0x9, 0xD), (0x85, 0x85)]])),
        }
    }
}

fn union(mut a: ClassUnicode, b: &ClassUnicode) -> ClassUnicode {
    a.union(b);
    a
}

/// The characters in any of the named general categories.
fn categories(names: &[&str], repertoire: Repertoire) -> ClassUnicode {
    if repertoire == Repertoire::Ascii {
        let named = ASCII_CATEGORIES.iter().filter(|(category, _)| names.iter().any(|name| category.starts_with(name)));
        let ranges = named.flat_map(|(_, ranges)| *ranges);
        return ClassUnicode::new(ranges.map(|&(first, last)| ClassUnicodeRange::new(first, last)));
    }
    // regex-syntax has the Unicode tables, but exposes them only through its parser.
    let class: String = names.iter().map(|name| format!(r"\p{{gc={name}}}")).collect();
    match regex_syntax::parse(&format!("[{class}]")).expect("the categories are known").into_kind() {
        HirKind::Class(hir::Class::Unicode(ranges)) => ranges,
        HirKind::Literal(only) => {
            ClassUnicode::new(String::from_utf8_lossy(&only.0).chars().map(|c| ClassUnicodeRange::new(c, c)))
        }
        _ => unreachable!("a category is a class"),
    }
}

/// One item of a character group, such as `a-z` or `\D`.
#[derive(Debug, Clone, Copy)]
pub struct ClassItem {
    pub set: CharSet,
    pub negated: bool,
}

/// The union of some items, such as `[a-z\d]`, or the complement of that union.
#[derive(Debug)]
pub struct CharGroup {
    pub items: Vec<ClassItem>,
    pub negated: bool,
}

/// A character class: a group, and the groups of its nested subtractions.
///
/// `[a-[b-[c]]]` has the groups a, b and c. Each has the class of all later groups subtracted from it.
#[derive(Debug)]
pub struct Class(pub Vec<CharGroup>);

impl Class {
    pub fn from_item(item: ClassItem) -> Self {
        Self(vec![CharGroup { items: vec![item], negated: false }])
    }

    /// Converts the class to ranges.
    pub fn ranges(&self, ignore_case: bool, repertoire: Repertoire) -> ClassUnicode {
        let negate_if = |negated, ranges| if negated { complement(ranges) } else { ranges };
        let mut result = ClassUnicode::empty();
        for group in self.0.iter().rev() {
            let mut union = Vec::new();
            for item in &group.items {
                let item_ranges = negate_if(item.negated, item.set.ranges(ignore_case, repertoire));
                union.extend_from_slice(item_ranges.ranges());
            }
            let mut ranges = negate_if(group.negated, ClassUnicode::new(union));
            ranges.difference(&result);
            result = ranges;
        }
        result
    }
}

/// The characters that are not in `set`.
///
/// regex-syntax treats the surrogates between two ranges as a gap, and fills it with the characters on both sides. So
/// such ranges are joined first.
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
