//! Downloads files: follows redirects, uses the cache on disk, and requests each URL only once in a run.

use std::collections::{BTreeSet, HashMap};
use std::io::Read;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::SystemTime;

use ureq::Body;
use ureq::http::StatusCode;
use url::{Position, Url};

use super::agent::{Agent, Route, timeout, without_credentials};
use super::cache::Cache;
use super::proxy;
use super::response::Response;
use crate::resource::{Charset, OpenErrorKind, describe_io, gzip};

const MAX_REDIRECTS: usize = 10;

/// A downloaded file.
pub struct Download {
    /// The URL after all redirects.
    pub url: Url,
    pub body: Arc<[u8]>,
    /// The `charset` parameter of `Content-Type`, if it names a known encoding.
    pub charset: Option<String>,
}

/// The options that can differ between the downloads of one run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct DownloadOptions {
    /// The limit on the bytes of the body, after decompression.
    pub size_limit: u64,
    /// Whether the cache on disk is read and written.
    pub uses_cache: bool,
}

/// The result of requesting one URL. The first thread that needs it makes the request, and the others wait.
type PendingResponse = Arc<OnceLock<Result<Response, OpenErrorKind>>>;

/// The HTTP client that all threads share.
#[derive(Default)]
pub struct Client {
    agents: Mutex<HashMap<Route, Agent>>,
    /// The results of this run so far, including redirects and errors.
    responses: Mutex<HashMap<(Url, DownloadOptions), PendingResponse>>,
    warnings: Mutex<BTreeSet<String>>,
}

impl Client {
    /// Downloads `url`, following redirects.
    pub fn get(&self, url: &Url, options: DownloadOptions) -> Result<Download, OpenErrorKind> {
        let mut url = url.clone();
        for _ in 0..=MAX_REDIRECTS {
            let response = self.fetch_once(&url, options)?;
            if let Some(next) = response.redirect().and_then(|location| url.join(&location).ok()) {
                if !matches!(next.scheme(), "http" | "https") {
                    return Err(OpenErrorKind::Io(format!("it redirects to {next}, which is not HTTP")));
                }
                log::debug!("{}: redirects to {}", loggable(&url), loggable(&next));
                url = with_credentials_of(&url, next);
                continue;
            }
            if !has_whole_file(response.status) {
                return Err(status_error(response.status));
            }
            if response.body.len() as u64 > options.size_limit {
                return Err(OpenErrorKind::TooLarge(options.size_limit));
            }
            let charset = response.header("content-type").and_then(charset);
            return Ok(Download { url, charset, body: response.body });
        }
        Err(OpenErrorKind::Io(format!("it redirects more than {MAX_REDIRECTS} times")))
    }

    /// A warning for each stale response that was used.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }

    /// Like `fetch`, but returns the earlier result if this run has fetched `url` already.
    fn fetch_once(&self, url: &Url, options: DownloadOptions) -> Result<Response, OpenErrorKind> {
        let key = (url.clone(), options);
        let pending = self.responses.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default().clone();
        if pending.get().is_some() {
            log::debug!("{}: already fetched in this run", loggable(url));
        }
        pending.get_or_init(|| self.fetch(url, options)).clone()
    }

    /// Gets the response for `url` from the cache or from the server, and updates the cache.
    fn fetch(&self, url: &Url, options: DownloadOptions) -> Result<Response, OpenErrorKind> {
        let Some(cache) = cache_for(url, options) else {
            return self.request(url, None, options);
        };
        let response = match cache.load(url) {
            None => {
                log::debug!("{url}: cache miss");
                self.request(url, None, options)?
            }
            Some(stored) if stored.is_fresh(SystemTime::now()) => {
                log::debug!("{url}: cache hit");
                return Ok(stored);
            }
            Some(stored) => {
                log::debug!("{url}: the cached response is stale, so it is revalidated");
                match self.request(url, Some(&stored), options) {
                    Ok(response) if response.status != StatusCode::NOT_MODIFIED => response,
                    Ok(not_modified) if stored.is_confirmed_by(&not_modified) => stored.updated_by(not_modified),
                    Ok(_) => {
                        log::debug!("{url}: the 304 response is about another version, so the request is repeated");
                        self.request(url, None, options)?
                    }
                    Err(OpenErrorKind::Io(cause)) if stored.may_be_used_stale() => {
                        self.warn_of_stale_use(url, &stored, &cause);
                        return Ok(stored);
                    }
                    Err(error) => return Err(error),
                }
            }
        };
        if response.may_be_stored() {
            cache.store(url, &response);
        } else {
            log::debug!("{url}: the response may not be cached");
            cache.remove(url);
        }
        Ok(response)
    }

    fn warn_of_stale_use(&self, url: &Url, stored: &Response, cause: &str) {
        log::debug!("{url}: revalidation failed, so the stale response is used: {cause}");
        let date = httpdate::fmt_http_date(stored.requested.min(SystemTime::now()));
        let warning = format!("a stale copy of {url}, from {date}, was used: {cause}");
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).insert(warning);
    }

    /// The agent for the route to `url`, which is created on first use.
    fn agent(&self, url: &Url) -> Result<Agent, OpenErrorKind> {
        let route = Route::new(url, proxy::select(url)?);
        let mut agents = self.agents.lock().unwrap_or_else(PoisonError::into_inner);
        if !agents.contains_key(&route) {
            agents.insert(route.clone(), Agent::new(route.clone()).map_err(proxy::unusable)?);
        }
        Ok(agents[&route].clone())
    }

    /// Sends a request, which is conditional if there is a `stored` response.
    ///
    /// A status that means that the server is down or busy is an error. Any other status is returned as a response.
    fn request(
        &self,
        url: &Url,
        stored: Option<&Response>,
        options: DownloadOptions,
    ) -> Result<Response, OpenErrorKind> {
        let mut headers = Vec::new();
        if let Some(stored) = stored {
            headers.extend(stored.conditions());
        }
        headers.push(("accept-encoding", b"gzip".to_vec()));
        let requested = SystemTime::now();
        let raw = self.agent(url)?.get(url, &headers).map_err(transport_error)?;
        log::debug!("{}: the server answered {}", loggable(url), raw.status());
        let response = Response::new(raw.status().as_u16(), raw.headers(), requested);
        match response.status {
            status if has_whole_file(status) => {
                let body = read_body(raw, options.size_limit)?;
                Ok(Response { body: body.into(), ..response })
            }
            408 | 429 | 500.. => Err(status_error(response.status)),
            _ => Ok(response),
        }
    }
}

/// The cache on disk, if it may be used for `url`. A URL for which it may has no credentials.
fn cache_for(url: &Url, options: DownloadOptions) -> Option<Cache> {
    // Neither a password nor what it protects is written to disk.
    if has_credentials(url) {
        log::debug!("{}: the cache is not used, since the URL has credentials", loggable(url));
        return None;
    }
    if !options.uses_cache {
        log::debug!("{url}: the cache is disabled");
        return None;
    }
    let cache = Cache::of_user();
    if cache.is_none() {
        log::debug!("{url}: there is no cache directory");
    }
    cache
}

fn has_credentials(url: &Url) -> bool {
    !url.username().is_empty() || url.password().is_some()
}

/// `url` without its credentials, for the debug log.
fn loggable(url: &Url) -> String {
    without_credentials(url, Position::AfterQuery)
}

/// Whether a response with this status holds the file. A 206 holds only a part, and a 202 or 204 none of it.
fn has_whole_file(status: u16) -> bool {
    matches!(status, 200 | 203)
}

/// The error for a response whose status gives no file.
fn status_error(status: u16) -> OpenErrorKind {
    OpenErrorKind::Io(format!("the server answered {}", StatusCode::from_u16(status).unwrap_or_default()))
}

/// Reads the body, and undoes its content coding. The result may have at most `size_limit` bytes.
fn read_body(raw: ureq::http::Response<Body>, size_limit: u64) -> Result<Vec<u8>, OpenErrorKind> {
    let coding = raw.headers().get("content-encoding").and_then(|coding| coding.to_str().ok());
    let coding = coding.unwrap_or_default().trim().to_ascii_lowercase();
    let sent = raw.into_body().into_reader();
    let decoded: Box<dyn Read> = match coding.as_str() {
        "gzip" | "x-gzip" => Box::new(gzip::Members::new(sent)),
        "br" | "compress" | "deflate" | "zstd" => {
            return Err(OpenErrorKind::Io(format!(
                "the server compressed it as \"{coding}\", which was not asked for"
            )));
        }
        _ => Box::new(sent),
    };
    let mut body = Vec::new();
    decoded.take(size_limit.saturating_add(1)).read_to_end(&mut body).map_err(|error| transport_error(error.into()))?;
    if body.len() as u64 > size_limit { Err(OpenErrorKind::TooLarge(size_limit)) } else { Ok(body) }
}

/// The `charset` parameter of a `Content-Type`, if it names a known encoding.
///
/// Servers also send words such as "binary" there, which must not override the file's own declaration.
fn charset(content_type: &str) -> Option<String> {
    let mut parameters = content_type.split(';').filter_map(|parameter| parameter.split_once('='));
    let (_, value) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    let label = value.trim().trim_matches(['"', '\'']);
    Charset::for_label(label).map(|_| label.to_owned())
}

/// Copies the credentials of `from` to the target of its redirect, if that has the same origin and none of its own.
fn with_credentials_of(from: &Url, mut next: Url) -> Url {
    if next.origin() == from.origin() && !has_credentials(&next) {
        // These fail only for a URL without a host.
        let _ = next.set_username(from.username()).and(next.set_password(from.password()));
    }
    next
}

/// Describes a failure to send a request or to receive its response.
fn transport_error(error: ureq::Error) -> OpenErrorKind {
    OpenErrorKind::Io(match error {
        ureq::Error::Timeout(_) => {
            format!("the download timed out after {} s (set RNG_VALIDATE_TIMEOUT to wait longer)", timeout().as_secs())
        }
        ureq::Error::HostNotFound => "the host was not found".to_owned(),
        ureq::Error::Io(error) => format!("the connection failed: {}", describe_io(&error)),
        other => format!("the download failed: {other}"),
    })
}
