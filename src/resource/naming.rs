//! Converts between paths, URLs and the file names that reports print.

use std::fmt;
use std::path::{Component, Path, PathBuf};

use url::Url;

use crate::diagnostic::{Source, hide_passwords};

/// The `file:` URL of a path. No character of the path is read as an escape, a query or a fragment.
pub fn file_url(working_directory: &Path, path: &Path) -> Url {
    let mut absolute = working_directory.join(path);
    if absolute.as_os_str().as_encoded_bytes().array_windows().any(|pair| pair == b"..") {
        absolute = resolve_parent_components(&absolute);
    }
    Url::from_file_path(&absolute).unwrap_or_else(|()| Url::parse("file:///").expect("the root is a URL"))
}

/// Resolves each ".." through the file system. After a symbolic link, it leads elsewhere than it would in a URL.
fn resolve_parent_components(path: &Path) -> PathBuf {
    let mut resolved = PathBuf::new();
    for component in path.components() {
        resolved.push(component);
        if component == Component::ParentDir
            && let Ok(canonical) = resolved.canonicalize()
        {
            resolved = canonical;
        }
    }
    resolved
}

/// Expresses `path` relative to the directory `from`. Both must be absolute.
pub fn relative_path(from: &Path, path: &Path) -> PathBuf {
    let shared = from.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    // With only the root or a drive in common, the absolute path is the plainer one.
    let shares_a_directory = path.components().take(shared).any(|part| matches!(part, Component::Normal(_)));
    if !shares_a_directory {
        return dunce::simplified(path).to_owned();
    }
    from.components().skip(shared).map(|_| Component::ParentDir).chain(path.components().skip(shared)).collect()
}

/// The name under which reports print `url`, which the file `from` refers to.
///
/// A local file's name is relative to the working directory if the name of `from` is. A URL's password is masked.
pub fn display_name(url: &Url, from: &Source, working_directory: &Path) -> String {
    match url.to_file_path() {
        Ok(path) if url.scheme() == "file" => {
            let shown =
                if Path::new(&from.name).is_relative() { relative_path(working_directory, &path) } else { path };
            shown.to_string_lossy().into_owned()
        }
        _ => hide_passwords(url.as_str()).into_owned(),
    }
}

/// A reference as it is written, which is displayed in the debug log without anything before its last "@".
///
/// The logger masks passwords only in well-formed absolute URLs, and a reference need not be one.
pub struct LoggedReference<'a>(pub &'a str);

impl fmt::Display for LoggedReference<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.rsplit_once('@') {
            Some((_, rest)) => write!(out, "***@{rest}"),
            None => out.write_str(self.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_log_shows_no_password_of_a_reference() {
        assert_eq!(LoggedReference("//me:a b@c@example.test/a.rng").to_string(), "***@example.test/a.rng");
        assert_eq!(LoggedReference("parts/a.rng").to_string(), "parts/a.rng");
    }
}
