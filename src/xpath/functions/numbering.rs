//! Writes whole numbers as digits, letters, Roman numerals or English words, for `format-integer` and `format-date`.
//!
//! Section numbers refer to XPath and XQuery Functions and Operators 3.1.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, HirKind};

#[rustfmt::skip]
const BELOW_TWENTY: [&str; 20] = [
    "Zero", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine", "Ten", "Eleven", "Twelve",
    "Thirteen", "Fourteen", "Fifteen", "Sixteen", "Seventeen", "Eighteen", "Nineteen",
];
const TENS_FROM_TWENTY: [&str; 8] = ["Twenty", "Thirty", "Forty", "Fifty", "Sixty", "Seventy", "Eighty", "Ninety"];
/// The powers of ten that have a name, by their exponent, largest first.
#[rustfmt::skip]
const NAMED_POWERS: [(u32, &str); 7] = [
    (18, "Quintillion"), (15, "Quadrillion"), (12, "Trillion"), (9, "Billion"), (6, "Million"), (3, "Thousand"),
    (2, "Hundred"),
];
/// The endings of cardinal numbers whose ordinal does not just add "th", each with the ordinal's ending.
#[rustfmt::skip]
const IRREGULAR_ORDINALS: [(&str, &str); 8] = [
    ("One", "First"), ("Two", "Second"), ("Three", "Third"), ("Five", "Fifth"), ("Eight", "Eighth"), ("Nine", "Ninth"),
    ("Twelve", "Twelfth"), ("y", "ieth"),
];
#[rustfmt::skip]
const ROMAN_NUMERALS: [(u64, &str); 13] = [
    (1000, "M"), (900, "CM"), (500, "D"), (400, "CD"), (100, "C"), (90, "XC"), (50, "L"), (40, "XL"), (10, "X"),
    (9, "IX"), (5, "V"), (4, "IV"), (1, "I"),
];

/// The case of the letters in a number or a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LetterCase {
    Lower,
    Upper,
    Title,
}

impl LetterCase {
    /// Converts text that is in title case.
    pub fn apply(self, title: &str) -> String {
        match self {
            Self::Lower => title.to_lowercase(),
            Self::Upper => title.to_uppercase(),
            Self::Title => title.to_owned(),
        }
    }
}

/// A way to write a number, as a primary format token selects it (4.6.1).
#[derive(Clone, Debug)]
pub enum Numbering {
    Decimal(DigitPattern),
    /// a, b, …, z, aa, ab and so on.
    Alphabetic(LetterCase),
    Roman(LetterCase),
    Words(LetterCase),
}

impl Numbering {
    /// Parses a format token. An unknown token means `1`. `None` if it is a malformed digit pattern.
    pub fn parse(token: &str) -> Option<Self> {
        Some(match token {
            "a" => Self::Alphabetic(LetterCase::Lower),
            "A" => Self::Alphabetic(LetterCase::Upper),
            "i" => Self::Roman(LetterCase::Lower),
            "I" => Self::Roman(LetterCase::Upper),
            "w" => Self::Words(LetterCase::Lower),
            "W" => Self::Words(LetterCase::Upper),
            "Ww" => Self::Words(LetterCase::Title),
            _ if token.chars().any(|c| zero_of(c).is_some()) => Self::Decimal(DigitPattern::parse(token)?),
            _ => Self::Decimal(DigitPattern::default()),
        })
    }

    /// Writes the number that has these ASCII `digits`. A number that the numbering lacks is written in digits.
    pub fn format(&self, digits: &str, is_ordinal: bool) -> String {
        let suffix = if is_ordinal { ordinal_suffix(digits) } else { "" };
        match (self, digits.parse::<u64>()) {
            (Self::Decimal(pattern), _) => pattern.format(digits) + suffix,
            (Self::Alphabetic(case), Ok(number @ 1..)) => case.apply(&letters(number)),
            (Self::Roman(case), Ok(number @ 1..=9999)) => case.apply(&roman(number)),
            (Self::Words(case), Ok(number)) if is_ordinal => case.apply(&ordinal_words(number)),
            (Self::Words(case), Ok(number)) => case.apply(&cardinal_words(number)),
            _ => format!("{digits}{suffix}"),
        }
    }
}

/// A decimal digit pattern, such as `001` or `#,##0`.
#[derive(Clone, Debug)]
pub struct DigitPattern {
    /// The zero of the script whose digits are used.
    zero: char,
    /// The least number of digits to write.
    pub mandatory_digits: usize,
    /// The number of digits and `#` signs.
    pub digit_signs: usize,
    /// The grouping separators from right to left, each with the number of digit signs to its right.
    pub separators: Vec<(usize, char)>,
}

impl Default for DigitPattern {
    /// The pattern `1`.
    fn default() -> Self {
        Self { zero: '0', mandatory_digits: 1, digit_signs: 1, separators: Vec::new() }
    }
}

impl DigitPattern {
    /// `None` unless the token is `#` signs and then digits of one script, with single separators between them.
    pub fn parse(token: &str) -> Option<Self> {
        let zero = token.chars().find_map(zero_of)?;
        let mut pattern = Self { zero, mandatory_digits: 0, digit_signs: 0, separators: Vec::new() };
        let mut needs_digit_sign = true;
        for c in token.chars().rev() {
            let is_separator = c != '#' && !c.is_alphanumeric();
            if is_separator && !needs_digit_sign {
                pattern.separators.push((pattern.digit_signs, c));
            } else if c == '#' {
                pattern.digit_signs += 1;
            } else if zero_of(c) == Some(zero) && pattern.mandatory_digits == pattern.digit_signs {
                pattern.mandatory_digits += 1;
                pattern.digit_signs += 1;
            } else {
                return None;
            }
            needs_digit_sign = is_separator;
        }
        if needs_digit_sign { None } else { Some(pattern) }
    }

    /// The size of the groups and their separator, if the grouping is regular. It then extends to longer numbers.
    fn regular_grouping(&self) -> Option<(usize, char)> {
        let &(size, separator) = self.separators.first()?;
        let regular = (size..self.digit_signs).step_by(size).map(|position| (position, separator));
        regular.eq(self.separators.iter().copied()).then_some((size, separator))
    }

    /// Pads and groups ASCII `digits`, and converts them to the pattern's script.
    pub fn format(&self, digits: &str) -> String {
        let regular_grouping = self.regular_grouping();
        let mut separators = self.separators.iter().peekable();
        let padding = std::iter::repeat_n(b'0', self.mandatory_digits.saturating_sub(digits.len()));
        let mut reversed = Vec::new();
        for (position, digit) in digits.bytes().rev().chain(padding).enumerate() {
            if let Some(&(_, separator)) = separators.next_if(|(at, _)| *at == position) {
                reversed.push(separator);
            } else if let Some((size, separator)) = regular_grouping
                && position > 0
                && position.is_multiple_of(size)
            {
                reversed.push(separator);
            }
            reversed.extend(char::from_u32(u32::from(self.zero) + u32::from(digit - b'0')));
        }
        reversed.into_iter().rev().collect()
    }
}

/// The zero of the script to which a decimal digit belongs. `None` for any other character.
fn zero_of(c: char) -> Option<char> {
    static DIGITS: LazyLock<ClassUnicode> =
        LazyLock::new(|| match regex_syntax::parse(r"\p{gc=Nd}").map(|hir| hir.into_kind()) {
            Ok(HirKind::Class(Class::Unicode(digits))) => digits,
            _ => unreachable!("a category is a class"),
        });
    if c.is_ascii() {
        return c.is_ascii_digit().then_some('0');
    }
    // Unicode has the digits of each script in one run from 0 to 9.
    let range = DIGITS.iter().find(|range| (range.start()..=range.end()).contains(&c))?;
    char::from_u32(u32::from(c) - (u32::from(c) - u32::from(range.start())) % 10)
}

fn ordinal_suffix(digits: &str) -> &'static str {
    match digits.as_bytes() {
        [.., b'1', _] => "th",
        [.., b'1'] => "st",
        [.., b'2'] => "nd",
        [.., b'3'] => "rd",
        _ => "th",
    }
}

fn letters(mut number: u64) -> String {
    let mut text = String::new();
    while number > 0 {
        number -= 1;
        text.insert(0, char::from(b'A' + (number % 26) as u8));
        number /= 26;
    }
    text
}

fn roman(mut number: u64) -> String {
    let mut text = String::new();
    for (value, numeral) in ROMAN_NUMERALS {
        while number >= value {
            text.push_str(numeral);
            number -= value;
        }
    }
    text
}

/// The number in title case, as in "One Hundred and Twenty-Three".
fn cardinal_words(number: u64) -> String {
    for (exponent, name) in NAMED_POWERS {
        let power = 10_u64.pow(exponent);
        if number >= power {
            let count = cardinal_words(number / power);
            return match number % power {
                0 => format!("{count} {name}"),
                rest @ 1..100 => format!("{count} {name} and {}", cardinal_words(rest)),
                rest => format!("{count} {name} {}", cardinal_words(rest)),
            };
        }
    }
    let number = number as usize;
    match (number / 10, number % 10) {
        (0 | 1, _) => BELOW_TWENTY[number].to_owned(),
        (tens, 0) => TENS_FROM_TWENTY[tens - 2].to_owned(),
        (tens, units) => format!("{}-{}", TENS_FROM_TWENTY[tens - 2], BELOW_TWENTY[units]),
    }
}

fn ordinal_words(number: u64) -> String {
    let cardinal = cardinal_words(number);
    for (ending, ordinal_ending) in IRREGULAR_ORDINALS {
        if let Some(stem) = cardinal.strip_suffix(ending) {
            return format!("{stem}{ordinal_ending}");
        }
    }
    cardinal + "th"
}
