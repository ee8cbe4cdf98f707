//! An HTTP response, and how long a private cache may use it. Section numbers are those of RFC 9111.
//!
//! The `http-cache-semantics` crate (3.0) is not used, since it leaves `Date` out of a response's age and reads an
//! `Age` that is a list as 0. Either would let an outdated schema count as fresh.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use ureq::http::HeaderMap;

/// The header fields that are still needed once the body is decoded.
const KEPT_HEADERS: [&str; 9] =
    ["age", "cache-control", "content-type", "date", "etag", "expires", "last-modified", "location", "vary"];
/// Headers whose lines form one list (RFC 9110, 5.3). Of any other header, the first line counts.
const LIST_HEADERS: [&str; 2] = ["cache-control", "vary"];

/// An HTTP response, as the cache stores it.
#[derive(Clone, Debug, PartialEq)]
pub struct Response {
    pub status: u16,
    /// The `KEPT_HEADERS` that were present. Each character of a value stands for one byte, since it need not be UTF-8.
    pub headers: BTreeMap<String, String>,
    /// When the request was sent.
    pub requested: SystemTime,
    pub body: Arc<[u8]>,
}

impl Response {
    /// Makes a response with an empty body.
    pub fn new(status: u16, all_headers: &HeaderMap, requested: SystemTime) -> Self {
        let mut headers = BTreeMap::new();
        for name in KEPT_HEADERS {
            let max_lines = if LIST_HEADERS.contains(&name) { usize::MAX } else { 1 };
            let lines: Vec<_> = all_headers.get_all(name).iter().take(max_lines).map(|line| line.as_bytes()).collect();
            if !lines.is_empty() {
                headers.insert(name.to_owned(), lines.join(&b',').into_iter().map(char::from).collect());
            }
        }
        Self { status, headers, requested, body: Arc::default() }
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(String::as_str)
    }

    fn header_bytes(&self, name: &str) -> Option<Vec<u8>> {
        Some(self.header(name)?.chars().map(|byte| byte as u8).collect())
    }

    /// The members of a header that is a list. A comma in a quoted string separates nothing.
    fn members(&self, name: &str) -> Vec<&str> {
        let list = self.header(name).unwrap_or_default();
        let mut members = Vec::new();
        let mut start = 0;
        let mut is_quoted = false;
        let mut bytes = list.bytes().enumerate();
        while let Some((offset, byte)) = bytes.next() {
            match byte {
                b'"' => is_quoted = !is_quoted,
                b'\\' if is_quoted => _ = bytes.next(),
                b',' if !is_quoted => {
                    members.push(&list[start..offset]);
                    start = offset + 1;
                }
                _ => {}
            }
        }
        // A quote that is never closed must not hide a later `no-store`.
        if is_quoted {
            members.extend(list[start..].split(','));
        } else {
            members.push(&list[start..]);
        }
        members.into_iter().map(str::trim).filter(|member| !member.is_empty()).collect()
    }

    /// The value of a `Cache-Control` directive, which is empty if it has none.
    fn directive(&self, name: &str) -> Option<&str> {
        let mut directives =
            self.members("cache-control").into_iter().map(|member| member.split_once('=').unwrap_or((member, "")));
        directives
            .find(|(key, _)| key.trim().eq_ignore_ascii_case(name))
            .map(|(_, value)| value.trim().trim_matches('"'))
    }

    fn has_directive(&self, name: &str) -> bool {
        self.directive(name).is_some()
    }

    /// The value of the header `name`, as an HTTP date.
    fn date(&self, name: &str) -> Option<SystemTime> {
        httpdate::parse_http_date(self.header(name)?).ok()
    }

    /// Where the response redirects to. A `Location` means that only with a 3xx status (RFC 9110, 10.2.2 and 15.4).
    pub fn redirect(&self) -> Option<String> {
        if !matches!(self.status, 300..=303 | 307..400) {
            return None;
        }
        String::from_utf8(self.header_bytes("location")?).ok()
    }

    /// Whether `Vary` lists this request header (4.1).
    pub fn varies_with(&self, name: &str) -> bool {
        self.members("vary").iter().any(|member| member.eq_ignore_ascii_case(name))
    }

    /// Whether the cache may keep the response (3). Errors are never kept.
    pub fn may_be_stored(&self) -> bool {
        let is_cacheable = match self.status {
            200 | 203 | 301 | 308 => true,
            302 | 303 | 307 => {
                self.header("expires").is_some()
                    || ["max-age", "public", "private"].iter().any(|name| self.has_directive(name))
            }
            _ => false,
        };
        is_cacheable && !self.has_directive("no-store") && !self.varies_with("*")
    }

    /// Whether the response may be used when it is stale and the server cannot revalidate it (4.2.4).
    pub fn may_be_used_stale(&self) -> bool {
        !self.has_directive("must-revalidate") && !self.has_directive("no-cache")
    }

    /// The freshness lifetime (4.2.1), if the server gave one.
    ///
    /// There is no heuristic lifetime, since an outdated schema could silently give a wrong result.
    fn lifetime(&self) -> Option<Duration> {
        if self.has_directive("no-cache") {
            return None;
        }
        match self.directive("max-age") {
            Some(seconds) => delta_seconds(seconds),
            None => self.date("expires")?.duration_since(self.date("date").unwrap_or(self.requested)).ok(),
        }
    }

    /// The current age (4.2.3), or None if the clock has been set back.
    ///
    /// The RFC's formula adds the resident time to the larger of two ages, so the time of the response cancels out.
    fn age(&self, now: SystemTime) -> Option<Duration> {
        let since_request = now.duration_since(self.requested).ok()?;
        let age_value = self.members("age").first().copied().and_then(delta_seconds).unwrap_or_default();
        let since_date = self.date("date").and_then(|date| now.duration_since(date).ok()).unwrap_or_default();
        Some(since_date.max(age_value.saturating_add(since_request)))
    }

    /// Whether the response may be used without revalidation (4.2).
    pub fn is_fresh(&self, now: SystemTime) -> bool {
        self.age(now).zip(self.lifetime()).is_some_and(|(age, lifetime)| age < lifetime)
    }

    /// The request headers that ask whether this response is still current (4.3.1).
    pub fn conditions(&self) -> impl Iterator<Item = (&'static str, Vec<u8>)> {
        let pairs = [("if-none-match", "etag"), ("if-modified-since", "last-modified")];
        pairs.into_iter().filter_map(|(condition, validator)| Some((condition, self.header_bytes(validator)?)))
    }

    /// Whether a 304 is about this response, and not about another version of the file (4.3.4).
    pub fn is_confirmed_by(&self, not_modified: &Self) -> bool {
        if let Some(tag) = not_modified.header("etag") {
            // A server that compresses a file may weaken its tag in the 200 only.
            let own_tag = self.header("etag").map(|own| own.trim_start_matches("W/"));
            return own_tag == Some(tag.trim_start_matches("W/"));
        }
        match not_modified.header("last-modified") {
            Some(date) => self.header("last-modified") == Some(date),
            None => self.conditions().next().is_some(),
        }
    }

    /// Takes over the headers of a 304 (3.2), except for `Content-Type`, which says how the stored body is encoded.
    pub fn updated_by(mut self, not_modified: Self) -> Self {
        self.headers.retain(|name, _| name != "age" && name != "date");
        self.headers.extend(not_modified.headers.into_iter().filter(|(name, _)| name != "content-type"));
        Self { requested: not_modified.requested, ..self }
    }
}

/// Parses a number of seconds. One that overflows counts as the largest (1.2.2).
fn delta_seconds(text: &str) -> Option<Duration> {
    let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| Duration::from_secs(text.parse().unwrap_or(u64::MAX)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_response_is_fresh_only_for_as_long_as_the_server_says() {
        const EARLIER: &str = "Sat, 01 Jan 2000 11:59:00 GMT";
        const NOON: &str = "Sat, 01 Jan 2000 12:00:00 GMT";
        const LATER: &str = "Sat, 01 Jan 2000 12:01:00 GMT";
        for (headers, seconds) in [
            (&[("cache-control", "public, Max-Age=\"60\"")][..], 60),
            (&[("cache-control", "max-age=60"), ("age", "45")], 15),
            (&[("cache-control", "max-age=60"), ("cache-control", "no-cache")], 0),
            (&[("cache-control", "max-age=5"), ("date", NOON), ("expires", LATER)], 5),
            (&[("date", NOON), ("expires", LATER)], 60),
            (&[("cache-control", "max-age=60"), ("age", "45, 0"), ("age", "1")], 15),
            (&[("cache-control", "max-age=60"), ("age", "99999999999999999999999")], 0),
            (&[("cache-control", "max-age=60"), ("age", "-5")], 60),
            (&[("cache-control", "max-age=99999999999999999999999")], 100),
            (&[("cache-control", "max-age=+60")], 0),
            (&[("cache-control", r#"x="\", max-age=90, no-cache", max-age=5"#)], 5),
            (&[("cache-control", "max-age=60, x=\""), ("cache-control", "no-cache")], 0),
            (&[("cache-control", "max-age=90"), ("date", EARLIER), ("age", "10")], 30),
            (&[("cache-control", "max-age=30"), ("date", LATER)], 30),
            (&[("date", EARLIER), ("expires", NOON)], 0),
            (&[("expires", LATER)], 60),
            (&[("expires", "0")], 0),
            (&[("last-modified", NOON)], 0),
        ] {
            let map = headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect();
            let response = Response::new(200, &map, httpdate::parse_http_date(NOON).unwrap());
            let fresh = (0..100).filter(|&passed| response.is_fresh(response.requested + Duration::from_secs(passed)));
            assert_eq!(fresh.count(), seconds, "{headers:?}");
            assert!(!response.is_fresh(response.requested - Duration::from_secs(1)), "the clock was set back");
        }
    }
}
