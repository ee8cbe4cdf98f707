//! Sends one HTTP request with the `ureq` crate, directly or through a proxy.

use std::io::ErrorKind;
use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use ureq::config::Config;
use ureq::http::{Response, Uri};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{
    Buffers, ConnectionDetails, Connector, DefaultConnector, NextTimeout, Transport, time,
};
use ureq::{Body, Error, Proxy};
use url::{Position, Url};

pub const USER_AGENT: &str = concat!("rng-validate/", env!("CARGO_PKG_VERSION"));
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

/// The time limit for one request, which `RNG_VALIDATE_TIMEOUT` sets in seconds.
pub fn timeout() -> Duration {
    let seconds = std::env::var("RNG_VALIDATE_TIMEOUT").ok().and_then(|text| text.parse::<u32>().ok());
    seconds.map_or(DEFAULT_TIMEOUT, |seconds| Duration::from_secs(seconds.into()))
}

/// How requests reach their server. The URL in a variant is that of the proxy.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Route {
    Direct,
    /// Through a tunnel, by `CONNECT` or SOCKS.
    Tunnel(Url),
    /// As a `GET` of the absolute URL, since proxies seldom allow a tunnel to port 80.
    Forward(Url),
}

impl Route {
    pub fn new(url: &Url, proxy: Option<Url>) -> Self {
        match proxy {
            None => Self::Direct,
            Some(proxy) if url.scheme() == "http" && proxy.scheme().starts_with("http") => Self::Forward(proxy),
            Some(proxy) => Self::Tunnel(proxy),
        }
    }
}

/// A pool of connections for one route. It follows no redirects, and treats no status as an error.
#[derive(Clone)]
pub struct Agent {
    agent: ureq::Agent,
    route: Route,
}

impl Agent {
    // The provider with post-quantum key exchange needs a long C build, and schemas are not secrets.
    #[allow(deprecated)]
    pub fn new(route: Route) -> Result<Self, Error> {
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
            .build();
        let tunnel = if let Route::Tunnel(proxy) = &route { Some(Proxy::new(proxy.as_str())?) } else { None };
        let config = Config::builder()
            .user_agent(USER_AGENT)
            .timeout_global(Some(timeout()))
            .max_redirects(0)
            .http_status_as_error(false)
            .proxy(tunnel)
            .tls_config(tls)
            .build();
        let agent = match route {
            Route::Forward(_) => {
                ureq::Agent::with_parts(config, DefaultConnector::new().chain(Forwarder), BlockingResolver)
            }
            _ => ureq::Agent::with_parts(config, DefaultConnector::new(), BlockingResolver),
        };
        Ok(Self { agent, route })
    }

    /// Sends a `GET` request with the additional `headers`, and repeats it once if the connection was closed.
    pub fn get(&self, url: &Url, headers: &[(&str, Vec<u8>)]) -> Result<Response<Body>, Error> {
        use ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
        match self.send(url, headers, Duration::MAX) {
            // A server may close a kept-alive connection just as the request goes out.
            Err(Error::Io(error))
                if matches!(error.kind(), BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof) =>
            {
                self.send(url, headers, Duration::ZERO)
            }
            result => result,
        }
    }

    /// Sends one request. A connection that has been idle for `max_idle_age` is not reused.
    fn send(&self, url: &Url, headers: &[(&str, Vec<u8>)], max_idle_age: Duration) -> Result<Response<Body>, Error> {
        let public_url = without_credentials(url, Position::AfterQuery);
        let mut request = match &self.route {
            Route::Forward(proxy) => {
                let target = format!("{}/{public_url}", without_credentials(proxy, Position::AfterPort));
                let request = self.agent.get(target).header("host", &url[Position::BeforeHost..Position::AfterPort]);
                match basic_credentials(proxy) {
                    Some(credentials) => request.header("proxy-authorization", credentials),
                    None => request,
                }
            }
            Route::Direct | Route::Tunnel(_) => self.agent.get(public_url),
        };
        if let Some(credentials) = basic_credentials(url) {
            request = request.header("authorization", credentials);
        }
        for (name, value) in headers {
            request = request.header(*name, value.as_slice());
        }
        let max_idle_age = max_idle_age.min(self.agent.config().max_idle_age());
        request.config().max_idle_age(max_idle_age).build().call()
    }
}

/// `url` up to `end`, without its user name and password.
pub fn without_credentials(url: &Url, end: Position) -> String {
    format!("{}://{}", url.scheme(), &url[Position::BeforeHost..end])
}

/// The header value for Basic authentication (RFC 7617), if `url` has a user name or a password.
fn basic_credentials(url: &Url) -> Option<String> {
    let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
    if pair == ":" {
        return None;
    }
    let decoded: Vec<u8> = percent_decode_str(&pair).collect();
    Some(format!("Basic {}", BASE64_STANDARD.encode(decoded)))
}

/// A DNS resolver that works on the calling thread.
///
/// ureq's own starts a thread to enforce the timeout, and panics if it cannot. The system's resolver has timeouts of
/// its own.
#[derive(Debug)]
struct BlockingResolver;

impl Resolver for BlockingResolver {
    fn resolve(&self, uri: &Uri, config: &Config, timeout: NextTimeout) -> Result<ResolvedSocketAddrs, Error> {
        DefaultResolver::default().resolve(uri, config, NextTimeout { after: time::Duration::NotHappening, ..timeout })
    }
}

/// A connector that wraps each connection in `Forwarding`, for `Route::Forward`.
#[derive(Debug)]
struct Forwarder;

/// A connection to a proxy that puts an absolute URL in the request line.
///
/// ureq writes only a path there. So the URL is given to it as the path, and the leading slash is removed here.
#[derive(Debug)]
struct Forwarding<T>(T);

impl<T: Transport> Connector<T> for Forwarder {
    type Out = Forwarding<T>;

    fn connect(&self, _: &ConnectionDetails<'_>, chained: Option<T>) -> Result<Option<Self::Out>, Error> {
        Ok(chained.map(Forwarding))
    }
}

impl<T: Transport> Transport for Forwarding<T> {
    fn transmit_output(&mut self, mut amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        let output = &mut self.0.buffers().output()[..amount];
        if output.starts_with(b"GET /http://") {
            output.copy_within("GET /".len().., "GET ".len());
            amount -= 1;
        }
        self.0.transmit_output(amount, timeout)
    }

    fn buffers(&mut self) -> &mut dyn Buffers {
        self.0.buffers()
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.0.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        self.0.is_open()
    }

    fn is_tls(&self) -> bool {
        self.0.is_tls()
    }
}
