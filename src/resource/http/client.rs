//! Downloads, each made once in a run.

use std::collections::HashMap;
use std::io::Read;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use flate2::read::MultiGzDecoder;
use ureq::Body;
use ureq::http::Response;
use url::Url;

use super::agent::{Agent, Route, timeout};
use super::proxy;
use crate::resource::{Cause, Charset, describe_io};

const MOST_REDIRECTS: usize = 10;

#[derive(Clone)]
pub struct Download {
    /// Where the redirects ended.
    pub url: Url,
    pub body: Arc<[u8]>,
    pub charset: Option<String>,
}

#[derive(Clone)]
enum Answer {
    Body(Download),
    Redirect(Url),
}

type PendingAnswer = Arc<OnceLock<Result<Answer, Cause>>>;

pub struct Client {
    size_limit: u64,
    agents: Mutex<HashMap<Route, Agent>>,
    answers: Mutex<HashMap<Url, PendingAnswer>>,
}

impl Client {
    pub fn new(size_limit: u64) -> Self {
        Self { size_limit, agents: Default::default(), answers: Mutex::default() }
    }

    pub fn get(&self, url: &Url) -> Result<Download, Cause> {
        let mut url = url.clone();
        for _ in 0..=MOST_REDIRECTS {
            let answer =
                self.answers.lock().unwrap_or_else(PoisonError::into_inner).entry(url.clone()).or_default().clone();
            match answer.get_or_init(|| self.request(&url)).clone()? {
                Answer::Body(download) => return Ok(download),
                Answer::Redirect(next) if matches!(next.scheme(), "http" | "https") => {
                    url = with_credentials_of(&url, next)
                }
                Answer::Redirect(next) => return Err(Cause::Io(format!("it redirects to {next}, which is not HTTP"))),
            }
        }
        Err(Cause::Io(format!("it redirects more than {MOST_REDIRECTS} times")))
    }

    fn agent(&self, url: &Url) -> Result<Agent, Cause> {
        let route = Route::new(url, proxy::choose(url)?);
        let mut agents = self.agents.lock().unwrap_or_else(PoisonError::into_inner);
        if !agents.contains_key(&route) {
            agents.insert(route.clone(), Agent::new(route.clone()).map_err(proxy::unusable)?);
        }
        Ok(agents[&route].clone())
    }

    fn request(&self, url: &Url) -> Result<Answer, Cause> {
        let response = self.agent(url)?.get(url, &[("accept-encoding", "gzip")]).map_err(cause)?;
        let status = response.status();
        let location = header(&response, "location").and_then(|location| url.join(location).ok());
        if let Some(next) = location.filter(|_| status.is_redirection()) {
            return Ok(Answer::Redirect(next));
        }
        if !status.is_success() {
            return Err(Cause::Io(format!("the server answered {status}")));
        }
        let charset = header(&response, "content-type").and_then(charset);
        Ok(Answer::Body(Download { url: url.clone(), body: self.body(response)?.into(), charset }))
    }

    fn body(&self, response: Response<Body>) -> Result<Vec<u8>, Cause> {
        let coding = header(&response, "content-encoding").unwrap_or_default().trim().to_ascii_lowercase();
        let sent = response.into_body().into_reader();
        let decoded: Box<dyn Read> = match coding.as_str() {
            "gzip" | "x-gzip" => Box::new(MultiGzDecoder::new(sent)),
            "br" | "compress" | "deflate" | "zstd" => {
                return Err(Cause::Io(format!("the server compressed it as \"{coding}\", which was not asked for")));
            }
            _ => Box::new(sent),
        };
        let mut body = Vec::new();
        decoded.take(self.size_limit.saturating_add(1)).read_to_end(&mut body).map_err(|error| cause(error.into()))?;
        if body.len() as u64 > self.size_limit { Err(Cause::TooLarge(self.size_limit)) } else { Ok(body) }
    }
}

fn header<'r>(response: &'r Response<Body>, name: &str) -> Option<&'r str> {
    std::str::from_utf8(response.headers().get(name)?.as_bytes()).ok()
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

fn cause(error: ureq::Error) -> Cause {
    Cause::Io(match error {
        ureq::Error::Timeout(_) => {
            format!("the download timed out after {} s (set RNG_VALIDATE_TIMEOUT to wait longer)", timeout().as_secs())
        }
        ureq::Error::HostNotFound => "the host was not found".to_owned(),
        ureq::Error::Io(error) => format!("the connection failed: {}", describe_io(&error)),
        other => format!("the download failed: {other}"),
    })
}
