//! The compiled regular expressions that all documents and threads share.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

use crate::datatype::{RegexError, RegexSyntax, XPathRegex};
use crate::limits::Limits;

/// The most regular expressions that a cache holds. Documents may supply any number of them.
pub const MAX_CACHED_REGEXES: usize = 1000;

/// A cache of compiled regular expressions, keyed by syntax, source text and flags.
///
/// Without it, 200 small files under rules that call `matches()` take 2.5 times as long.
#[derive(Default)]
pub struct RegexCache(Mutex<HashMap<(RegexSyntax, String, String), Arc<XPathRegex>>>);

impl RegexCache {
    pub fn get_or_compile(
        &self,
        syntax: RegexSyntax,
        source: &str,
        flags: &str,
        limits: &Limits,
    ) -> Result<Arc<XPathRegex>, RegexError> {
        let mut cache = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (syntax, source.to_owned(), flags.to_owned());
        if let Some(regex) = cache.get(&key) {
            return Ok(regex.clone());
        }
        let regex = Arc::new(XPathRegex::new(syntax, source, flags, limits)?);
        if cache.len() < MAX_CACHED_REGEXES && regex.is_small() {
            cache.insert(key, regex.clone());
        }
        Ok(regex)
    }
}
