//! The lexical space of `anyURI`.

/// The scheme of a URI reference that has one, and the rest.
pub fn split_scheme(text: &str) -> Option<(&str, &str)> {
    let at = text.bytes().position(|byte| matches!(byte, b':' | b'/' | b'?' | b'#'))?;
    Some((&text[..at], text[at..].strip_prefix(':')?))
}

#[derive(thiserror::Error, Debug)]
pub enum UriError {
    #[error("\"%\" must be followed by two hexadecimal digits (write %25 for a percent sign)")]
    Escape,
    #[error("it has more than one \"#\"")]
    Fragments,
    #[error("what comes before its first \":\" is not a scheme")]
    Scheme,
    #[error("nothing follows its scheme")]
    OnlyScheme,
    #[error("before its query, \"[\" and \"]\" may only enclose an IPv6 address (write %5B and %5D)")]
    Brackets,
}

/// Whether the escaping of XLink 5.4 would make `text` a URI reference.
pub fn check_uri_reference(text: &str) -> Result<(), UriError> {
    let bytes = text.as_bytes();
    let mut has_fragment = false;
    for at in memchr::memchr2_iter(b'%', b'#', bytes) {
        if bytes[at] == b'#' && std::mem::replace(&mut has_fragment, true) {
            return Err(UriError::Fragments);
        }
        if bytes[at] == b'%'
            && !bytes.get(at + 1..at + 3).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit))
        {
            return Err(UriError::Escape);
        }
    }
    let is_scheme = |scheme: &str| {
        scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.'))
    };
    match split_scheme(text) {
        Some((scheme, _)) if !is_scheme(scheme) => Err(UriError::Scheme),
        Some((_, rest)) if rest.is_empty() || rest.starts_with('#') => Err(UriError::OnlyScheme),
        // What follows a scheme such as mailto has no parts.
        Some((_, rest)) if !rest.starts_with('/') => Ok(()),
        split => brackets_are_legal(split.map_or(text, |(_, rest)| rest)).then_some(()).ok_or(UriError::Brackets),
    }
}

/// RFC 2732. `reference` is without its scheme.
fn brackets_are_legal(reference: &str) -> bool {
    let has_brackets = |text: &str| memchr::memchr2(b'[', b']', text.as_bytes()).is_some();
    if !has_brackets(reference) {
        return true;
    }
    let before_query = reference.split(['?', '#']).next().unwrap_or_default();
    let has_ipv6_host = || {
        let (user, rest) = before_query.strip_prefix("//")?.split_once('[')?;
        let (address, rest) = rest.split_once(']')?;
        let port = rest.split('/').next()?;
        Some(
            (user.is_empty() || (user.find('@') == Some(user.len() - 1) && !user.contains(['/', ']'])))
                && address.parse::<std::net::Ipv6Addr>().is_ok()
                && (port.is_empty() || port.strip_prefix(':')?.bytes().all(|byte| byte.is_ascii_digit()))
                && !has_brackets(rest),
        )
    };
    !has_brackets(before_query) || has_ipv6_host() == Some(true)
}
