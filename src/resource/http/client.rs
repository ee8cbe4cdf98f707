//! Downloads, each made once in a run.

use std::collections::{BTreeSet, HashMap};
use std::io::Read;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::SystemTime;

use ureq::Body;
use ureq::http::StatusCode;
use url::Url;

use super::agent::{Agent, Route, timeout};
use super::cache::Cache;
use super::proxy;
use super::response::Response;
use crate::resource::{Charset, OpenErrorKind, describe_io, gzip};

const MAX_REDIRECTS: usize = 10;

pub struct Download {
    /// Where the redirects ended.
    pub url: Url,
    pub body: Arc<[u8]>,
    pub charset: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DownloadOptions {
    pub size_limit: u64,
    pub uses_cache: bool,
}

type PendingResponse = Arc<OnceLock<Result<Response, OpenErrorKind>>>;

#[derive(Default)]
pub struct Client {
    agents: Mutex<HashMap<Route, Agent>>,
    responses: Mutex<HashMap<(Url, DownloadOptions), PendingResponse>>,
    warnings: Mutex<BTreeSet<String>>,
}

impl Client {
    pub fn get(&self, url: &Url, options: DownloadOptions) -> Result<Download, OpenErrorKind> {
        let mut url = url.clone();
        for _ in 0..=MAX_REDIRECTS {
            let key = (url.clone(), options);
            let pending = self.responses.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default().clone();
            let response = pending.get_or_init(|| self.response(&url, options)).clone()?;
            match response.redirect().and_then(|location| url.join(&location).ok()) {
                Some(next) if matches!(next.scheme(), "http" | "https") => url = with_credentials_of(&url, next),
                Some(next) => return Err(OpenErrorKind::Io(format!("it redirects to {next}, which is not HTTP"))),
                None if !has_whole_file(response.status) => return Err(refusal(response.status)),
                None if response.body.len() as u64 > options.size_limit => {
                    return Err(OpenErrorKind::TooLarge(options.size_limit));
                }
                None => {
                    return Ok(Download {
                        url,
                        charset: response.header("content-type").and_then(charset),
                        body: response.body,
                    });
                }
            }
        }
        Err(OpenErrorKind::Io(format!("it redirects more than {MAX_REDIRECTS} times")))
    }

    /// One for each stale copy that was used.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }

    fn response(&self, url: &Url, options: DownloadOptions) -> Result<Response, OpenErrorKind> {
        // Neither a password nor what it unlocks is written to disk.
        let is_public = url.username().is_empty() && url.password().is_none();
        let Some(cache) = Cache::of_user().filter(|_| options.uses_cache && is_public) else {
            return self.request(url, None, options);
        };
        let mut stored = cache.load(url);
        if let Some(fresh) = stored.take_if(|stored| stored.is_fresh(SystemTime::now())) {
            return Ok(fresh);
        }
        let response = match (self.request(url, stored.as_ref(), options), stored) {
            (Ok(response), Some(stored)) if response.status == StatusCode::NOT_MODIFIED => {
                if stored.is_confirmed_by(&response) {
                    stored.updated_by(response)
                } else {
                    self.request(url, None, options)?
                }
            }
            (Err(OpenErrorKind::Io(cause)), Some(stored)) if stored.may_be_used_stale() => {
                let date = httpdate::fmt_http_date(stored.requested.min(SystemTime::now()));
                let warning = format!("a stale copy of {url}, from {date}, was used: {cause}");
                self.warnings.lock().unwrap_or_else(PoisonError::into_inner).insert(warning);
                return Ok(stored);
            }
            (response, _) => response?,
        };
        if response.may_be_stored() {
            cache.store(url, &response);
        } else {
            cache.remove(url);
        }
        Ok(response)
    }

    fn agent(&self, url: &Url) -> Result<Agent, OpenErrorKind> {
        let route = Route::new(url, proxy::choose(url)?);
        let mut agents = self.agents.lock().unwrap_or_else(PoisonError::into_inner);
        if !agents.contains_key(&route) {
            agents.insert(route.clone(), Agent::new(route.clone()).map_err(proxy::unusable)?);
        }
        Ok(agents[&route].clone())
    }

    /// A server that is down or busy is an error, and any other answer a response.
    fn request(
        &self,
        url: &Url,
        stored: Option<&Response>,
        options: DownloadOptions,
    ) -> Result<Response, OpenErrorKind> {
        let conditions = stored.into_iter().flat_map(Response::conditions);
        let headers: Vec<_> = conditions.chain([("accept-encoding", b"gzip".to_vec())]).collect();
        let requested = SystemTime::now();
        let raw = self.agent(url)?.get(url, &headers).map_err(cause)?;
        let response = Response::new(raw.status().as_u16(), raw.headers(), requested);
        match response.status {
            status if has_whole_file(status) => {
                Ok(Response { body: body(raw, options.size_limit)?.into(), ..response })
            }
            408 | 429 | 500.. => Err(refusal(response.status)),
            _ => Ok(response),
        }
    }
}

/// Whether a response with this status holds the file. A 206 holds only a part, and a 202 or 204 none of it.
fn has_whole_file(status: u16) -> bool {
    matches!(status, 200 | 203)
}

fn refusal(status: u16) -> OpenErrorKind {
    OpenErrorKind::Io(format!("the server answered {}", StatusCode::from_u16(status).unwrap_or_default()))
}

fn body(raw: ureq::http::Response<Body>, size_limit: u64) -> Result<Vec<u8>, OpenErrorKind> {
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
    decoded.take(size_limit.saturating_add(1)).read_to_end(&mut body).map_err(|error| cause(error.into()))?;
    if body.len() as u64 > size_limit { Err(OpenErrorKind::TooLarge(size_limit)) } else { Ok(body) }
}

/// Servers also send such words as "binary" here, which must not beat the file's own declaration.
fn charset(content_type: &str) -> Option<String> {
    let mut parameters = content_type.split(';').filter_map(|parameter| parameter.split_once('='));
    let (_, value) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    let label = value.trim().trim_matches(['"', '\'']);
    Charset::for_label(label).map(|_| label.to_owned())
}

/// A password follows a redirect only within its own origin.
fn with_credentials_of(from: &Url, mut next: Url) -> Url {
    if next.origin() == from.origin() && next.username().is_empty() && next.password().is_none() {
        // These fail only for a URL without a host.
        let _ = next.set_username(from.username()).and(next.set_password(from.password()));
    }
    next
}

fn cause(error: ureq::Error) -> OpenErrorKind {
    OpenErrorKind::Io(match error {
        ureq::Error::Timeout(_) => {
            format!("the download timed out after {} s (set RNG_VALIDATE_TIMEOUT to wait longer)", timeout().as_secs())
        }
        ureq::Error::HostNotFound => "the host was not found".to_owned(),
        ureq::Error::Io(error) => format!("the connection failed: {}", describe_io(&error)),
        other => format!("the download failed: {other}"),
    })
}
