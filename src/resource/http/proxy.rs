//! Which proxy a URL goes through, by the variables as curl reads them.

use std::net::IpAddr;

use url::{Host, Url};

use crate::resource::OpenErrorKind;

fn variable(name: &str) -> Option<String> {
    [name.to_owned(), name.to_uppercase()].iter().find_map(|name| std::env::var(name).ok().filter(|v| !v.is_empty()))
}

pub fn choose(url: &Url) -> Result<Option<Url>, OpenErrorKind> {
    let is_exempt = variable("no_proxy").zip(url.host()).is_some_and(|(list, host)| is_listed(&host, &list));
    let address = variable(&format!("{}_proxy", url.scheme())).or_else(|| variable("all_proxy"));
    let Some(address) = address.filter(|_| !is_exempt) else { return Ok(None) };
    let address = if address.contains("://") { address } else { format!("http://{address}") };
    Url::parse(&address).map(Some).map_err(unusable)
}

pub fn unusable(error: impl std::fmt::Display) -> OpenErrorKind {
    OpenErrorKind::Io(format!("the proxy variable is not usable: {error}"))
}

fn is_listed(host: &Host<&str>, list: &str) -> bool {
    let matches = |entry: &str| match (host, entry.strip_suffix('*')) {
        (_, Some(prefix)) => host.to_string().starts_with(prefix),
        (Host::Domain(name), _) => is_in_domain(name, entry),
        (&Host::Ipv4(address), _) => is_in_network(address.into(), entry).unwrap_or(false),
        (&Host::Ipv6(address), _) => is_in_network(address.into(), entry).unwrap_or(false),
    };
    list.to_ascii_lowercase().split([',', ' ', '\t']).filter(|entry| !entry.is_empty()).any(matches)
}

fn is_in_domain(name: &str, entry: &str) -> bool {
    let domain = entry.trim_start_matches('*').trim_matches('.');
    name.trim_end_matches('.').strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

/// None if `entry` is no address or CIDR range of the same family.
fn is_in_network(address: IpAddr, entry: &str) -> Option<bool> {
    let (network, prefix) = entry.split_once('/').map_or((entry, None), |(network, prefix)| (network, Some(prefix)));
    let shared_bits = match (address, network.trim_matches(['[', ']']).parse().ok()?) {
        (IpAddr::V4(a), IpAddr::V4(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
        (IpAddr::V6(a), IpAddr::V6(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
        _ => return None,
    };
    let whole = if address.is_ipv4() { 32 } else { 128 };
    Some(shared_bits >= prefix.map_or(Ok(whole), str::parse).ok()?)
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
