//! A server's reply, and how long it may be kept (RFC 9111).

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use ureq::http::HeaderMap;

/// All that is read from a reply once its body is decoded.
const KEPT_HEADERS: [&str; 9] =
    ["age", "cache-control", "content-type", "date", "etag", "expires", "last-modified", "location", "vary"];

#[derive(Clone, Debug, PartialEq)]
pub struct Reply {
    pub status: u16,
    pub headers: BTreeMap<String, String>,
    pub received: SystemTime,
    pub body: Arc<[u8]>,
}

impl Reply {
    /// Without its body.
    pub fn new(status: u16, all_headers: &HeaderMap) -> Self {
        let joined = |name: &str| {
            let lines = all_headers.get_all(name).iter().filter_map(|line| std::str::from_utf8(line.as_bytes()).ok());
            let lines: Vec<_> = lines.take(if name == "cache-control" { usize::MAX } else { 1 }).collect();
            (!lines.is_empty()).then(|| (name.to_owned(), lines.join(",")))
        };
        let headers = KEPT_HEADERS.into_iter().filter_map(joined).collect();
        Self { status, headers, received: SystemTime::now(), body: Arc::default() }
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(String::as_str)
    }

    /// The value of a `Cache-Control` directive, which is empty if it has none.
    fn directive(&self, name: &str) -> Option<&str> {
        let mut directives =
            self.header("cache-control")?.split(',').map(|one| one.split_once('=').unwrap_or((one, "")));
        directives
            .find(|(key, _)| key.trim().eq_ignore_ascii_case(name))
            .map(|(_, value)| value.trim().trim_matches('"'))
    }

    fn date(&self, name: &str) -> Option<SystemTime> {
        httpdate::parse_http_date(self.header(name)?).ok()
    }

    pub fn may_be_stored(&self) -> bool {
        self.directive("no-store").is_none() && !self.header("vary").is_some_and(|names| names.contains('*'))
    }

    pub fn may_be_used_stale(&self) -> bool {
        self.directive("must-revalidate").is_none()
    }

    /// 4.2.1. No lifetime is guessed, since an outdated schema could give a wrong verdict in silence.
    fn lifetime(&self) -> Option<Duration> {
        match self.directive("max-age") {
            _ if self.directive("no-cache").is_some() => None,
            Some(seconds) => seconds.parse().ok().map(Duration::from_secs),
            None => self.date("expires")?.duration_since(self.date("date").unwrap_or(self.received)).ok(),
        }
    }

    /// 4.2.3
    pub fn is_fresh(&self, now: SystemTime) -> bool {
        let age_on_arrival = Duration::from_secs(self.header("age").and_then(|age| age.parse().ok()).unwrap_or(0));
        let age = now.duration_since(self.received).ok().map(|kept| kept.saturating_add(age_on_arrival));
        age.zip(self.lifetime()).is_some_and(|(age, lifetime)| age < lifetime)
    }

    /// 4.3.1: the headers that ask whether this is still current.
    pub fn conditions(&self) -> impl Iterator<Item = (&str, &str)> {
        let pairs = [("if-none-match", "etag"), ("if-modified-since", "last-modified")];
        pairs.into_iter().filter_map(|(condition, validator)| Some((condition, self.header(validator)?)))
    }

    /// 4.3.4
    pub fn confirmed_by(mut self, not_modified: Self) -> Self {
        self.headers.retain(|name, _| name != "age" && name != "date");
        self.headers.extend(not_modified.headers.into_iter().filter(|(name, _)| name != "content-type"));
        Self { received: not_modified.received, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reply_is_fresh_only_for_as_long_as_the_server_says() {
        const NOON: &str = "Sat, 01 Jan 2000 12:00:00 GMT";
        const LATER: &str = "Sat, 01 Jan 2000 12:01:00 GMT";
        for (headers, seconds) in [
            (&[("cache-control", "public, Max-Age=\"60\"")][..], 60),
            (&[("cache-control", "max-age=60"), ("age", "45")], 15),
            (&[("cache-control", "max-age=60"), ("cache-control", "no-cache")], 0),
            (&[("cache-control", "max-age=5"), ("date", NOON), ("expires", LATER)], 5),
            (&[("date", NOON), ("expires", LATER)], 60),
            (&[("expires", "0")], 0),
            (&[("last-modified", NOON)], 0),
        ] {
            let map = headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect();
            let reply = Reply::new(200, &map);
            let fresh = (0..100).filter(|&passed| reply.is_fresh(reply.received + Duration::from_secs(passed)));
            assert_eq!(fresh.count(), seconds, "{headers:?}");
            assert!(!reply.is_fresh(reply.received - Duration::from_secs(1)), "the clock was set back");
        }
    }
}
