//! Handles Windows drive letters and UNC paths in references.

use url::Url;

/// The kind of operating system. It is a value, and not a `cfg`, so that both kinds can be tested anywhere.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Platform {
    Windows,
    Other,
}

impl Platform {
    pub const CURRENT: Self = if cfg!(windows) { Self::Windows } else { Self::Other };
}

/// Whether `text` starts like `C:\` or `C:/`.
fn starts_with_drive(text: &str) -> bool {
    matches!(text.as_bytes(), [letter, b':', b'/' | b'\\', ..] if letter.is_ascii_alphabetic())
}

/// Like `Url::join`, except that `C:\a.xml` is a path and not a URL of the scheme `c`.
pub fn join(base: &Url, href: &str) -> Result<Url, url::ParseError> {
    if starts_with_drive(href) { Url::parse(&format!("file:///{href}")) } else { base.join(href) }
}

/// A Windows network share: the host and the share name of a UNC path, in lower case.
#[derive(Debug, PartialEq, Eq)]
pub struct Share(String);

impl Share {
    /// The share that `url` is on, or `None` if it is not a `file:` URL with a host.
    pub fn of(url: &Url) -> Option<Self> {
        if url.scheme() != "file" {
            return None;
        }
        let host = url.host_str()?;
        let name = url.path_segments()?.next()?;
        Some(Self(format!("{host}/{name}").to_lowercase()))
    }
}

/// Says why `url` cannot be opened on `platform`, if it is a kind of `file:` URL that only Windows has.
pub fn unsupported_reason(url: &Url, platform: Platform) -> Option<&'static str> {
    if platform == Platform::Windows || url.scheme() != "file" {
        None
    } else if url.has_host() {
        Some("it is a Windows network path, or names a file on another host")
    } else if url.path().get(1..).is_some_and(starts_with_drive) {
        Some("it is a Windows path, and this system is not Windows")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resolve(href: &str) -> Url {
        join(&Url::parse("file:///D:/book/main.xml").unwrap(), href).unwrap()
    }

    #[test]
    fn windows_paths_become_file_urls() {
        for (href, url) in [
            (r"C:\My Schemas\a.rng", "file:///C:/My%20Schemas/a.rng"),
            ("c:/a.rng", "file:///c:/a.rng"),
            (r"..\parts\a.xml", "file:///D:/parts/a.xml"),
            (r"\a.xml", "file:///D:/a.xml"),
            (r"\\server\share\a.xml", "file://server/share/a.xml"),
        ] {
            assert_eq!(resolve(href).as_str(), url);
            assert_eq!(unsupported_reason(&resolve(href), Platform::Windows), None);
            assert!(
                unsupported_reason(&resolve(href), Platform::Other).is_some_and(|reason| reason.contains("Windows"))
            );
        }
        assert_eq!(unsupported_reason(&resolve("urn:a"), Platform::Other), None);
    }

    #[test]
    fn a_share_is_a_host_and_its_first_directory_in_any_case() {
        let share = |href| Share::of(&resolve(href));
        assert_eq!(share(r"\\Server\Docs\a\b.xml"), share("file://server/docs/c.xml"));
        assert_ne!(share(r"\\server\docs\b.xml"), share(r"\\server\docs2\b.xml"));
        assert_eq!((share("a.xml"), share("http://server/docs/")), (None, None));
    }
}
