//! One request, sent directly or through a proxy. ureq does the talking.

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

pub fn timeout() -> Duration {
    let seconds = std::env::var("RNG_VALIDATE_TIMEOUT").ok().and_then(|text| text.parse::<u32>().ok());
    seconds.map_or(DEFAULT_TIMEOUT, |seconds| Duration::from_secs(seconds.into()))
}

/// How the requests of one agent travel.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Route {
    Direct,
    /// By `CONNECT` or SOCKS.
    Tunnel(Url),
    /// As a `GET` of the whole URL, since proxies seldom tunnel to port 80.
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

    pub fn get(&self, url: &Url, headers: &[(&str, Vec<u8>)]) -> Result<Response<Body>, Error> {
        use ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
        match self.send(url, headers, Duration::MAX) {
            // A server may close a kept-alive connection just as the request goes out.
            Err(Error::Io(error))
                if matches!(error.kind(), BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof) =>
            {
                self.send(url, headers, Duration::ZERO)
            }
            answered => answered,
        }
    }

    /// A connection that has been idle for `freshness` is not used again.
    fn send(&self, url: &Url, headers: &[(&str, Vec<u8>)], freshness: Duration) -> Result<Response<Body>, Error> {
        let public = without_credentials(url, Position::AfterQuery);
        let mut request = match &self.route {
            Route::Forward(proxy) => {
                let target = format!("{}/{public}", without_credentials(proxy, Position::AfterPort));
                let request = self.agent.get(target).header("host", &url[Position::BeforeHost..Position::AfterPort]);
                basic(proxy).into_iter().fold(request, |request, basic| request.header("proxy-authorization", basic))
            }
            _ => self.agent.get(public),
        };
        request = basic(url).into_iter().fold(request, |request, basic| request.header("authorization", basic));
        request = headers.iter().fold(request, |request, (name, value)| request.header(*name, value.as_slice()));
        request.config().max_idle_age(freshness.min(self.agent.config().max_idle_age())).build().call()
    }
}

fn without_credentials(url: &Url, end: Position) -> String {
    format!("{}://{}", url.scheme(), &url[Position::BeforeHost..end])
}

/// RFC 7617
fn basic(url: &Url) -> Option<String> {
    let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
    (pair != ":").then(|| format!("Basic {}", BASE64_STANDARD.encode(percent_decode_str(&pair).collect::<Vec<_>>())))
}

/// Looks names up without a thread, which ureq would start for the timeout and panic if refused.
/// The system's resolver has timeouts of its own.
#[derive(Debug)]
struct BlockingResolver;

impl Resolver for BlockingResolver {
    fn resolve(&self, uri: &Uri, config: &Config, timeout: NextTimeout) -> Result<ResolvedSocketAddrs, Error> {
        DefaultResolver::default().resolve(uri, config, NextTimeout { after: time::Duration::NotHappening, ..timeout })
    }
}

/// ureq writes only a path in a request line. So the URL is given as the path, and loses its slash here.
#[derive(Debug)]
struct Forwarder;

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
