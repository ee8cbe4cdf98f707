//! Selects the proxy for a URL from the environment variables, which are read as curl reads them.

use std::net::IpAddr;

use url::{Host, Url};

use crate::resource::OpenErrorKind;

/// The value of the environment variable `name`, or else of its upper-case form. An empty value counts as unset.
fn variable(name: &str) -> Option<String> {
    let value_of = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
    value_of(name).or_else(|| value_of(&name.to_uppercase()))
}

/// The URL of the proxy through which `url` is requested, or `None` for a direct connection.
pub fn select(url: &Url) -> Result<Option<Url>, OpenErrorKind> {
    if let Some(no_proxy) = variable("no_proxy")
        && let Some(host) = url.host()
        && is_listed(&host, &no_proxy)
    {
        return Ok(None);
    }
    let address = variable(&format!("{}_proxy", url.scheme())).or_else(|| variable("all_proxy"));
    let Some(address) = address else { return Ok(None) };
    let address = if address.contains("://") { address } else { format!("http://{address}") };
    Url::parse(&address).map(Some).map_err(unusable)
}

/// The error for a proxy variable whose value cannot be used.
pub fn unusable(error: impl std::fmt::Display) -> OpenErrorKind {
    OpenErrorKind::Io(format!("the proxy variable is not usable: {error}"))
}

/// Whether an entry of `list`, the value of `no_proxy`, covers `host`.
fn is_listed(host: &Host<&str>, list: &str) -> bool {
    let matches = |entry: &str| match (host, entry.strip_suffix('*')) {
        (_, Some(prefix)) => host.to_string().starts_with(prefix),
        (Host::Domain(name), _) => is_in_domain(name, entry),
        (&Host::Ipv4(address), _) => is_in_network(address.into(), entry).unwrap_or(false),
        (&Host::Ipv6(address), _) => is_in_network(address.into(), entry).unwrap_or(false),
    };
    list.to_ascii_lowercase().split([',', ' ', '\t']).filter(|entry| !entry.is_empty()).any(matches)
}

/// Whether `name` is the domain `entry`, or a subdomain of it.
fn is_in_domain(name: &str, entry: &str) -> bool {
    let domain = entry.trim_start_matches('*').trim_matches('.');
    name.trim_end_matches('.').strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

/// Whether `address` is in `entry`. `None` if `entry` is not an address or CIDR range of the same family.
fn is_in_network(address: IpAddr, entry: &str) -> Option<bool> {
    let (network, prefix_length) = match entry.split_once('/') {
        Some((network, prefix_length)) => (network, prefix_length.parse().ok()?),
        None if address.is_ipv4() => (entry, 32),
        None => (entry, 128),
    };
    let shared_bits = match (address, network.trim_matches(['[', ']']).parse().ok()?) {
        (IpAddr::V4(a), IpAddr::V4(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
        (IpAddr::V6(a), IpAddr::V6(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
        _ => return None,
    };
    Some(shared_bits >= prefix_length)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_proxy_is_read_as_curl_reads_it() {
        for (host, list, is_exempt) in [
            ("example.test", "*", true),
            ("example.test", "other, .Example.Test.", true),
            ("a.example.test.", "other example.test", true),
            ("a.example.test", "*.example.test", true),
            ("badexample.test", "example.test,,.", false),
            ("127.1.2.3", "127.0.0.0/8", true),
            ("127.1.2.3", "127.0.0.0/16,127.1.2.4,2.3,::/0,127.1.2.3/x", false),
            ("[::1]", "::1", true),
            ("[::3]", "[::1]/126", true),
        ] {
            let url = Url::parse(&format!("http://{host}/")).unwrap();
            assert_eq!(is_listed(&url.host().unwrap(), list), is_exempt, "{host} in {list}");
        }
    }
}
