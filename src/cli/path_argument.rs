//! Interprets an argument that names a file: a path, a URL or standard input.

use std::path::{Path, PathBuf};

use url::Url;

/// Converts a `file:` URL, which jing and xmllint accept too, to a path. Any other argument is returned unchanged.
pub fn local_path(argument: &Path) -> PathBuf {
    if let Some(text) = argument.to_str()
        && text.starts_with("file:/")
        && !argument.exists()
        && let Ok(url) = Url::parse(text)
        && let Ok(path) = url.to_file_path()
    {
        return path;
    }
    argument.to_owned()
}

/// The argument as text, if it is a URL that must be downloaded or looked up in a catalog.
pub fn as_url(argument: &Path) -> Option<&str> {
    let text = argument.to_str()?;
    let lowercase = text.to_ascii_lowercase();
    let is_url = ["http://", "https://", "urn:"].iter().any(|scheme| lowercase.starts_with(scheme));
    is_url.then_some(text)
}

/// Whether the argument is standard input, a pipe or a device, and so cannot be read twice.
pub fn is_pipe(argument: &Path) -> bool {
    is_stdin(argument) || argument.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// Whether the argument is one of the usual names of standard input.
pub fn is_stdin(argument: &Path) -> bool {
    matches!(argument.to_str(), Some("-" | "/dev/stdin" | "/dev/fd/0"))
}
