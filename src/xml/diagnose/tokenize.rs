//! A lenient tokenizer that reads parsed text again, to explain an error. It checks nothing.

use std::ops::Range;

use quick_xml::parser::{ElementParser, Parser};

use crate::xml::chars;

/// A tag or a piece of text. All positions are byte offsets into the tokenized text.
#[derive(Debug)]
pub enum Token {
    /// A start tag or an empty-element tag. Its attributes lie between `name` and `close`, the offset of its `>` or
    /// `/>`.
    Start { name: Range<usize>, close: usize, is_empty: bool },
    /// An end tag.
    End { name: Range<usize> },
    /// Character data, with its references as they are written.
    Text(Range<usize>),
    /// The content of a CDATA section.
    Cdata(Range<usize>),
}

/// The tokens of `text` from the offset `at` on, up to the end or to markup that is incomplete.
///
/// Comments and processing instructions are skipped.
pub fn tokenize_unchecked(text: &str, mut at: usize) -> impl Iterator<Item = Token> {
    std::iter::from_fn(move || {
        loop {
            let start = at;
            let rest = text.get(at..).filter(|rest| !rest.is_empty())?;
            if !rest.starts_with('<') {
                at += rest.find('<').unwrap_or(rest.len());
                return Some(Token::Text(start..at));
            }
            let kinds = [("<!--", "-->"), ("<?", "?>"), ("<![CDATA[", "]]>"), ("<!", "")];
            if let Some((opening, closing)) = kinds.into_iter().find(|(opening, _)| rest.starts_with(opening)) {
                let inside = start + opening.len();
                at = inside + text[inside..].find(closing)? + closing.len();
                if closing == "]]>" {
                    return Some(Token::Cdata(inside..at - closing.len()));
                }
                continue;
            }
            let close = start + ElementParser::default().feed(rest.as_bytes())?;
            at = close + 1;
            let name_from = |start| start..chars::nmtoken_end(text, start);
            if rest.starts_with("</") {
                return Some(Token::End { name: name_from(start + 2) });
            }
            let is_empty = text[..close].ends_with('/');
            let close = if is_empty { close - 1 } else { close };
            return Some(Token::Start { name: name_from(start + 1), close, is_empty });
        }
    })
}
