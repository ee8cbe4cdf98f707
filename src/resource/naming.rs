//! Between paths, URLs and the names that reports print.

use std::path::{Component, Path, PathBuf};

use url::Url;

use crate::diagnostic::{Source, hide_passwords};

/// The URL of a path. Nothing in a path is an escape, a query or a fragment.
pub fn file_url(working_directory: &Path, path: &Path) -> Url {
    let mut absolute = working_directory.join(path);
    if absolute.as_os_str().as_encoded_bytes().array_windows().any(|pair| pair == b"..") {
        absolute = without_parent_steps(&absolute);
    }
    Url::from_file_path(&absolute).unwrap_or_else(|()| Url::parse("file:///").expect("the root is a URL"))
}

/// After a link, ".." leads elsewhere than a URL's would.
fn without_parent_steps(path: &Path) -> PathBuf {
    path.components().fold(PathBuf::new(), |mut path, component| {
        path.push(component);
        if component == Component::ParentDir { path.canonicalize().unwrap_or(path) } else { path }
    })
}

/// The way from the folder `from` to `path`. Both are absolute.
pub fn relative_path(from: &Path, path: &Path) -> PathBuf {
    let shared = from.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    // With only the root in common, the absolute path is the plainer one.
    if shared <= 1 {
        return path.to_owned();
    }
    from.components().skip(shared).map(|_| Component::ParentDir).chain(path.components().skip(shared)).collect()
}

/// A file is named relative to the working directory if the one that refers to it was.
pub fn display_name(url: &Url, from: &Source, working_directory: &Path) -> String {
    match url.to_file_path() {
        Ok(path) if url.scheme() == "file" => match Path::new(&from.name).is_relative() {
            true => relative_path(working_directory, &path).to_string_lossy().into_owned(),
            false => path.to_string_lossy().into_owned(),
        },
        _ => hide_passwords(url.as_str()).into_owned(),
    }
}
