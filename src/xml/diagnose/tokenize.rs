//! A glance at text that the parser has been through, for explaining an error. It checks nothing.

use std::ops::Range;

use quick_xml::parser::{ElementParser, Parser};

use crate::xml::chars;

pub enum Token {
    /// The attributes lie between the name and `close`.
    Start {
        name: Range<usize>,
        close: usize,
        is_empty: bool,
    },
    End {
        name: Range<usize>,
    },
    /// With its references as they are written.
    Text(Range<usize>),
    Cdata(Range<usize>),
}

/// Ends at markup that is cut off.
pub fn tokenize_unchecked(text: &str, mut at: usize) -> impl Iterator<Item = Token> {
    std::iter::from_fn(move || {
        loop {
            let (start, rest) = (at, text.get(at..).filter(|rest| !rest.is_empty())?);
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
            let is_empty = text[..close].ends_with('/');
            return Some(match rest.starts_with("</") {
                true => Token::End { name: name_from(start + 2) },
                false => Token::Start { name: name_from(start + 1), close: close - usize::from(is_empty), is_empty },
            });
        }
    })
}
