//! Drive letters and UNC paths in references. The platform is a value, so that both can be tested anywhere.

use url::Url;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Platform {
    Windows,
    Other,
}

impl Platform {
    pub const HOST: Self = if cfg!(windows) { Self::Windows } else { Self::Other };
}

fn starts_with_drive(text: &str) -> bool {
    matches!(text.as_bytes(), [letter, b':', b'/' | b'\\', ..] if letter.is_ascii_alphabetic())
}

/// As `Url::join`, except that `C:\a.xml` is a path and not a URL of the scheme `c`.
pub fn join(base: &Url, href: &str) -> Result<Url, url::ParseError> {
    if starts_with_drive(href) { Url::parse(&format!("file:///{href}")) } else { base.join(href) }
}

/// The host and share of a UNC path.
#[derive(Debug, PartialEq, Eq)]
pub struct Share(String);

impl Share {
    pub fn of(url: &Url) -> Option<Self> {
        let host = url.host_str().filter(|_| url.scheme() == "file")?;
        Some(Self(format!("{host}/{}", url.path_segments()?.next()?).to_lowercase()))
    }
}

/// Why `url` means nothing on this platform, if that is so.
pub fn foreign(url: &Url, platform: Platform) -> Option<&'static str> {
    match url.scheme() {
        _ if platform == Platform::Windows => None,
        "file" if url.has_host() => Some("it is a Windows network path, or names a file on another host"),
        "file" if url.path().get(1..).is_some_and(starts_with_drive) => {
            Some("it is a Windows path, and this system is not Windows")
        }
        _ => None,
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
            assert_eq!(foreign(&resolve(href), Platform::Windows), None);
            assert!(foreign(&resolve(href), Platform::Other).is_some_and(|why| why.contains("Windows")));
        }
        assert_eq!(foreign(&resolve("urn:a"), Platform::Other), None);
    }

    #[test]
    fn a_share_is_a_host_and_its_first_folder_in_any_case() {
        let share = |href| Share::of(&resolve(href));
        assert_eq!(share(r"\\Server\Docs\a\b.xml"), share("file://server/docs/c.xml"));
        assert_ne!(share(r"\\server\docs\b.xml"), share(r"\\server\docs2\b.xml"));
        assert_eq!((share("a.xml"), share("http://server/docs/")), (None, None));
    }
}
