//! Downloads, each made once in a run.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Proxy};
use url::Url;

use super::{Cause, describe_io};

const MOST_REDIRECTS: usize = 10;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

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
    /// One for http and one for https, since their proxies may differ.
    agents: [OnceLock<Result<Agent, Cause>>; 2],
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
                Answer::Redirect(next) if matches!(next.scheme(), "http" | "https") => url = next,
                Answer::Redirect(next) => return Err(Cause::Io(format!("it redirects to {next}, which is not HTTP"))),
            }
        }
        Err(Cause::Io(format!("it redirects more than {MOST_REDIRECTS} times")))
    }

    fn request(&self, url: &Url) -> Result<Answer, Cause> {
        let agent = self.agents[usize::from(url.scheme() == "https")].get_or_init(|| agent(url.scheme())).clone()?;
        let mut response = agent.get(url.as_str()).call().map_err(|error| self.cause(error))?;
        let status = response.status();
        let location = response.headers().get("location").and_then(|value| url.join(value.to_str().ok()?).ok());
        if let Some(next) = location.filter(|_| status.is_redirection()) {
            return Ok(Answer::Redirect(next));
        }
        if !status.is_success() {
            return Err(Cause::Io(format!("the server answered {status}")));
        }
        let charset = response.body().charset().map(|name| name.trim_matches('"').to_owned());
        let body = response.body_mut().with_config().limit(self.size_limit).read_to_vec();
        Ok(Answer::Body(Download { url: url.clone(), body: body.map_err(|error| self.cause(error))?.into(), charset }))
    }

    fn cause(&self, error: ureq::Error) -> Cause {
        Cause::Io(match error {
            ureq::Error::BodyExceedsLimit(_) => return Cause::TooLarge(self.size_limit),
            ureq::Error::Timeout(_) => {
                format!(
                    "the download timed out after {} s (set RNG_VALIDATE_TIMEOUT to wait longer)",
                    timeout().as_secs()
                )
            }
            ureq::Error::HostNotFound => "the host was not found".to_owned(),
            ureq::Error::Io(error) => format!("the connection failed: {}", describe_io(&error)),
            other => format!("the download failed: {other}"),
        })
    }
}

fn timeout() -> Duration {
    let seconds = std::env::var("RNG_VALIDATE_TIMEOUT").ok().and_then(|text| text.parse::<u32>().ok());
    seconds.map_or(DEFAULT_TIMEOUT, |seconds| Duration::from_secs(seconds.into()))
}

// The provider with post-quantum key exchange needs a long C build, and schemas are not secrets.
#[allow(deprecated)]
fn agent(scheme: &str) -> Result<Agent, Cause> {
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .build();
    let config = Agent::config_builder()
        .user_agent(concat!("rng-validate/", env!("CARGO_PKG_VERSION")))
        .timeout_global(Some(timeout()))
        .max_redirects(0)
        .http_status_as_error(false)
        .proxy(proxy(scheme).map_err(|error| Cause::Io(format!("the proxy variable is not usable: {error}")))?)
        .tls_config(tls);
    Ok(config.build().into())
}

/// Chosen by scheme, as curl does. ureq by itself takes the first variable that is set.
fn proxy(scheme: &str) -> Result<Option<Proxy>, ureq::Error> {
    let variable = |name: &str| {
        [name.to_owned(), name.to_uppercase()]
            .iter()
            .find_map(|name| std::env::var(name).ok().filter(|v| !v.is_empty()))
    };
    let Some(address) = variable(&format!("{scheme}_proxy")).or_else(|| variable("all_proxy")) else {
        return Ok(None);
    };
    let parsed = Proxy::new(&address)?;
    let mut builder = Proxy::builder(parsed.protocol()).host(parsed.host()).port(parsed.port());
    if let Some(username) = parsed.username() {
        builder = builder.username(username).password(parsed.password().unwrap_or_default());
    }
    for host in variable("no_proxy").unwrap_or_default().split(',').map(str::trim).filter(|host| !host.is_empty()) {
        builder = builder.no_proxy(host).no_proxy(&format!(".{host}"));
    }
    builder.build().map(Some)
}
