//! `parse-json` and `json-doc` (Functions and Operators, section 17.5). `mod.rs` explains the table.
//!
//! The JSON crates do not fit: XPath needs the escape sequences as written, and allows unpaired surrogates.

use std::fmt::Write;

use super::function::{Function, higher_order};
use super::higher_order::HigherOrderCall;
use super::maps::{Duplicates, option};
use super::text_files::load_text_file;
use crate::diagnostic::wording::found;
use crate::limits::recurse;
use crate::xml::chars::{is_char, skip_space};
use crate::xpath::error::{Result, fail};
use crate::xpath::value::{Array, AtomicValue, Item, Map, Value, Version};

pub static FUNCTIONS: &[Function] = &[
    higher_order("parse-json", "string? | map", |call| {
        let options = Options::read(call)?;
        let Some(text) = call.plain().optional_string(0) else { return Ok(Value::Empty) };
        parse(call, &text, options)
    }),
    higher_order("json-doc", "string? | map", |call| {
        let options = Options::read(call)?;
        let Some(file) = load_text_file(&mut call.plain(), None)? else { return Ok(Value::Empty) };
        parse(call, file.text, options)
    }),
];

/// The escape sequences of two characters: the character after the backslash, and its meaning.
const SHORT_ESCAPES: [(char, char); 8] =
    [('"', '"'), ('\\', '\\'), ('/', '/'), ('b', '\u{8}'), ('f', '\u{C}'), ('n', '\n'), ('r', '\r'), ('t', '\t')];

/// The options of `parse-json` and `json-doc`.
struct Options<'a> {
    duplicates: Duplicates,
    /// Whether control characters, backslashes and characters that XML forbids stay escaped in the result.
    escape: bool,
    /// The function that replaces a character that XML forbids. The default gives U+FFFD.
    fallback: Option<Value<'a>>,
}

impl<'a> Options<'a> {
    fn read(call: &mut HigherOrderCall<'_, 'a>) -> Result<Self> {
        let call = &mut call.plain();
        // `liberal` permits a parser to accept more than JSON, and this one does not.
        option(call, "liberal", "boolean")?;
        let duplicates = Duplicates::from_option(call, &Duplicates::COMMON)?;
        let escape = option(call, "escape", "boolean")?.unwrap_or_default().effective_boolean()?;
        let fallback = option(call, "fallback", "function(string):string")?;
        if escape && fallback.is_some() {
            return fail("FOJS0005", "the options \"escape\" and \"fallback\" cannot be used together");
        }
        Ok(Self { duplicates, escape, fallback })
    }
}

fn parse<'a>(call: &mut HigherOrderCall<'_, 'a>, text: &str, options: Options<'a>) -> Result<Value<'a>> {
    call.budget().charge(text.len() / 4)?;
    let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    let mut parser = JsonParser { call, text, offset: 0, options };
    let value = parser.value()?;
    parser.skip_space();
    if parser.rest().is_empty() { Ok(value) } else { parser.expected("the end of the text") }
}

/// A recursive-descent parser for JSON (RFC 7159) that builds maps and arrays.
struct JsonParser<'p, 'c, 'a> {
    call: &'p mut HigherOrderCall<'c, 'a>,
    text: &'p str,
    offset: usize,
    options: Options<'a>,
}

impl<'p, 'a> JsonParser<'p, '_, 'a> {
    fn rest(&self) -> &'p str {
        &self.text[self.offset..]
    }

    fn skip_space(&mut self) {
        self.offset = skip_space(self.text.as_bytes(), self.offset);
    }

    /// Consumes `token` if it comes next, and returns whether it did.
    fn eat(&mut self, token: &str) -> bool {
        let is_next = self.rest().starts_with(token);
        if is_next {
            self.offset += token.len();
        }
        is_next
    }

    fn eat_after_space(&mut self, token: &str) -> bool {
        self.skip_space();
        self.eat(token)
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        let before = &self.text[..self.offset];
        let line = 1 + before.matches('\n').count();
        let column = 1 + before.chars().rev().take_while(|&character| character != '\n').count();
        let found = if self.rest().is_empty() { "the end of the text".to_owned() } else { found(self.rest()) };
        fail("FOJS0001", format!("invalid JSON at line {line}, column {column}: expected {what}, found {found}"))
    }

    fn value(&mut self) -> Result<Value<'a>> {
        self.skip_space();
        if self.eat("{") {
            self.nested(Self::object)
        } else if self.eat("[") {
            self.nested(Self::array)
        } else if self.eat("\"") {
            Ok(self.string()?.into())
        } else if self.eat("true") {
            Ok(true.into())
        } else if self.eat("false") {
            Ok(false.into())
        } else if self.eat("null") {
            Ok(Value::Empty)
        } else {
            self.number()
        }
    }

    /// Parses an object or an array. The stack that this takes counts towards the memory limit.
    fn nested(&mut self, parse: fn(&mut Self) -> Result<Value<'a>>) -> Result<Value<'a>> {
        self.call.budget().enter()?;
        let value = recurse(|| parse(self));
        self.call.budget().leave();
        value
    }

    /// Parses an object, after its `{`.
    fn object(&mut self) -> Result<Value<'a>> {
        let mut map = Map::default();
        let mut is_first = true;
        while !self.eat_after_space("}") {
            if !is_first && !self.eat(",") {
                return self.expected("\",\" or \"}\"");
            }
            is_first = false;
            if !self.eat_after_space("\"") {
                return self.expected("a key in double quotes");
            }
            let key = AtomicValue::string(self.string()?);
            if !self.eat_after_space(":") {
                return self.expected("\":\"");
            }
            let value = self.value()?;
            self.options.duplicates.insert(&mut map, key, value, self.call.budget())?;
        }
        Ok(map.into())
    }

    /// Parses an array, after its `[`.
    fn array(&mut self) -> Result<Value<'a>> {
        let mut array = Array::default();
        while !self.eat_after_space("]") {
            if array.len() > 0 && !self.eat(",") {
                return self.expected("\",\" or \"]\"");
            }
            let member = self.value()?;
            array.push(member, self.call.budget())?;
        }
        Ok(array.into())
    }

    fn number(&mut self) -> Result<Value<'a>> {
        let start = self.offset;
        let has_sign = self.eat("-");
        if !self.eat("0") {
            self.digits(if has_sign { "a digit" } else { "a value" })?;
        }
        if self.eat(".") {
            self.digits("a digit")?;
        }
        if self.eat("e") || self.eat("E") {
            if !self.eat("+") {
                self.eat("-");
            }
            self.digits("a digit")?;
        }
        let number: f64 = self.text[start..self.offset].parse().expect("Rust accepts every JSON number");
        Ok(number.into())
    }

    /// Consumes one or more digits. `what` says what was expected if there are none.
    fn digits(&mut self, what: &str) -> Result<()> {
        let length = self.rest().bytes().take_while(u8::is_ascii_digit).count();
        if length == 0 {
            return self.expected(what);
        }
        self.offset += length;
        Ok(())
    }

    /// Parses a string, after its opening quote.
    fn string(&mut self) -> Result<String> {
        let mut string = String::new();
        while !self.eat("\"") {
            let start = self.offset;
            let code = match self.rest().chars().next() {
                None | Some('\0'..='\u{1F}') => return self.expected("a closing quote or an escape sequence"),
                Some('\\') => self.escape_sequence()?,
                Some(character) => {
                    self.offset += character.len_utf8();
                    character.into()
                }
            };
            match char::from_u32(code).filter(|&character| is_char(character)) {
                Some('\0'..='\u{1F}' | '\u{7F}'..='\u{9F}' | '\\') | None if self.options.escape => {
                    push_escaped(&mut string, code)
                }
                Some(character) => string.push(character),
                None => self.push_replacement(&mut string, code, &self.text[start..self.offset])?,
            }
        }
        self.call.budget().check_string(string.len())?;
        Ok(string)
    }

    /// Parses an escape sequence, or two for a surrogate pair. The result may be an unpaired surrogate.
    fn escape_sequence(&mut self) -> Result<u32> {
        let letter = self.rest()[1..].chars().next();
        if let Some(&(_, meaning)) = SHORT_ESCAPES.iter().find(|&&(written, _)| Some(written) == letter) {
            self.offset += 2;
            return Ok(meaning.into());
        }
        let Some(code) = unicode_escape(self.rest()) else { return self.expected("a valid escape sequence") };
        self.offset += 6;
        if let 0xD800..=0xDBFF = code
            && let Some(low @ 0xDC00..=0xDFFF) = unicode_escape(self.rest())
        {
            self.offset += 6;
            return Ok(0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00));
        }
        Ok(code)
    }

    /// Appends the replacement of a character that XML forbids. `written` is how the JSON text has it.
    fn push_replacement(&mut self, string: &mut String, code: u32, written: &str) -> Result<()> {
        let Some(Value::One(Item::Function(fallback))) = &self.options.fallback else {
            string.push(char::REPLACEMENT_CHARACTER);
            return Ok(());
        };
        let escaped = if written.starts_with('\\') { written.to_owned() } else { format!("\\u{code:04X}") };
        let replacement = self.call.caller.call(fallback, &mut [escaped.into()])?[0].to_text(Version::XPath2)?;
        self.call.budget().check_string(string.len() + replacement.len())?;
        self.call.budget().charge_text(replacement.len())?;
        string.push_str(&replacement);
        Ok(())
    }
}

/// The code unit of the `\uXXXX` at the start of `text`.
fn unicode_escape(text: &str) -> Option<u32> {
    let digits = text.strip_prefix("\\u")?.get(..4)?;
    digits.chars().try_fold(0, |code, digit| Some(code * 16 + digit.to_digit(16)?))
}

/// Appends the shortest escape sequence for a code unit.
fn push_escaped(string: &mut String, code: u32) {
    match SHORT_ESCAPES.iter().find(|&&(_, meaning)| u32::from(meaning) == code) {
        Some(&(written, _)) => string.extend(['\\', written]),
        None => _ = write!(string, "\\u{code:04X}"),
    }
}
