//! The lexical space of `anyURI`.

/// Splits a URI reference into its scheme and what follows the colon. `None` for a relative reference.
///
/// The characters of the scheme are not checked.
pub fn split_scheme(text: &str) -> Option<(&str, &str)> {
    let end = text.bytes().position(|byte| matches!(byte, b':' | b'/' | b'?' | b'#'))?;
    Some((&text[..end], text[end..].strip_prefix(':')?))
}

/// The reason why a text is not a URI reference.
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

/// Checks that `text` would be a URI reference after the escaping of XLink, section 5.4.
pub fn check_uri_reference(text: &str) -> Result<(), UriError> {
    let bytes = text.as_bytes();
    let mut has_fragment = false;
    for offset in memchr::memchr2_iter(b'%', b'#', bytes) {
        if bytes[offset] == b'#' {
            if has_fragment {
                return Err(UriError::Fragments);
            }
            has_fragment = true;
        } else if !bytes.get(offset + 1..offset + 3).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit)) {
            return Err(UriError::Escape);
        }
    }
    let after_scheme = match split_scheme(text) {
        Some((scheme, _)) if !is_scheme(scheme) => return Err(UriError::Scheme),
        Some((_, rest)) if rest.is_empty() || rest.starts_with('#') => return Err(UriError::OnlyScheme),
        // An opaque URI, such as one with the scheme mailto, has no host or path.
        Some((_, rest)) if !rest.starts_with('/') => return Ok(()),
        Some((_, rest)) => rest,
        None => text,
    };
    if brackets_are_legal(after_scheme) { Ok(()) } else { Err(UriError::Brackets) }
}

fn is_scheme(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.'))
}

fn has_brackets(text: &str) -> bool {
    memchr::memchr2(b'[', b']', text.as_bytes()).is_some()
}

/// Whether any square brackets before the query enclose an IPv6 address (RFC 2732). `reference` has no scheme.
fn brackets_are_legal(reference: &str) -> bool {
    if !has_brackets(reference) {
        return true;
    }
    let before_query = reference.split(['?', '#']).next().unwrap_or_default();
    !has_brackets(before_query) || has_ipv6_host(before_query)
}

/// Whether `text` has the form `//user@[address]:port/path`, with no other brackets. Only the address is required.
fn has_ipv6_host(text: &str) -> bool {
    let Some(rest) = text.strip_prefix("//") else { return false };
    let Some((user, rest)) = rest.split_once('[') else { return false };
    let Some((address, rest)) = rest.split_once(']') else { return false };
    let port = rest.split('/').next().unwrap_or_default();
    let user_is_valid = user.is_empty() || (user.find('@') == Some(user.len() - 1) && !user.contains(['/', ']']));
    let port_is_valid = port.is_empty()
        || port.strip_prefix(':').is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()));
    user_is_valid && address.parse::<std::net::Ipv6Addr>().is_ok() && port_is_valid && !has_brackets(rest)
}
