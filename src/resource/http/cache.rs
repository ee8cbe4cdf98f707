//! The cache of HTTP responses on disk, with one file for each URL. Any failure here is only a cache miss.
//!
//! A file has a line with the format's name and a checksum of the rest, then a line of JSON, and then the body. The
//! JSON is an array of the URL, the user agent, the status, the time of the request in Unix seconds, and the headers.

use std::fs::{self, DirBuilder, File};
use std::io;
use std::path::PathBuf;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::json;
use url::Url;

use super::agent::USER_AGENT;
use super::response::Response;
use crate::resource::write_atomically;

/// The name and version of the file format. An entry of another version is a miss.
///
/// Version 1 kept only the first line of `Vary` and dropped lines that were not UTF-8, so its entries do not show
/// whether they may be used.
const FORMAT: &str = "rng-validate download 2";
/// The limit on the size of the whole cache.
const MAX_BYTES: u64 = 128 << 20;
/// The space that the smallest file takes on a disk. File sizes are rounded up to a multiple of it.
const DISK_BLOCK_SIZE: u64 = 4096;

/// A directory of stored responses. When it exceeds `max_bytes`, the least recently used are evicted.
#[derive(Debug)]
pub struct Cache {
    directory: PathBuf,
    max_bytes: u64,
}

fn checksum(bytes: &[u8]) -> String {
    let mut sum = flate2::Crc::new();
    sum.update(bytes);
    format!("{:08x}", sum.sum())
}

/// Splits `bytes` into its first line, without the line feed, and the rest.
fn split_line(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    memchr::memchr(b'\n', bytes).map(|end| (&bytes[..end], &bytes[end + 1..]))
}

impl Cache {
    /// The cache in the user's cache directory, or `None` if the environment names no such directory.
    pub fn of_user() -> Option<Self> {
        let variable = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let platform_default = || match std::env::consts::OS {
            "windows" => variable("LOCALAPPDATA"),
            "macos" => Some(variable("HOME")?.join("Library/Caches")),
            _ => Some(variable("HOME")?.join(".cache")),
        };
        let directory = variable("XDG_CACHE_HOME").or_else(platform_default)?.join("rng-validate").join("downloads");
        Some(Self { directory, max_bytes: MAX_BYTES })
    }

    /// The file for `url`. Two URLs may have the same file, so the file also records its URL.
    fn path(&self, url: &Url) -> PathBuf {
        self.directory.join(checksum(url.as_str().as_bytes()))
    }

    /// The stored response for `url`, whether it is fresh or stale.
    pub fn load(&self, url: &Url) -> Option<Response> {
        let path = self.path(url);
        let metadata = path.metadata().ok()?;
        if !metadata.is_file() || metadata.len() > self.max_bytes {
            return None;
        }
        let content = fs::read(&path).ok()?;
        let (format_line, rest) = split_line(&content)?;
        if format_line != format!("{FORMAT} {}", checksum(rest)).as_bytes() {
            return None;
        }
        let (head, body) = split_line(rest)?;
        let (stored_url, user_agent, status, seconds, headers): (String, String, _, _, _) =
            serde_json::from_slice(head).ok()?;
        let requested = UNIX_EPOCH.checked_add(Duration::from_secs(seconds))?;
        // Eviction goes by the modification time, so mark the file as recently used.
        let _ = File::options().write(true).open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        let response = Response { status, headers, requested, body: body.into() };
        // `User-Agent` is the only request header that can differ from one request to the next.
        let is_for_other_agent = user_agent != USER_AGENT && response.varies_with("user-agent");
        (stored_url == url.as_str() && !is_for_other_agent).then_some(response)
    }

    /// Stores `response`. If that fails, the older entry for `url` is removed.
    pub fn store(&self, url: &Url, response: &Response) {
        let seconds = response.requested.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
        let head = json!([url.as_str(), USER_AGENT, response.status, seconds, response.headers]).to_string();
        let rest = [head.as_bytes(), b"\n", &response.body].concat();
        let content = [format!("{FORMAT} {}\n", checksum(&rest)).as_bytes(), &rest].concat();
        match self.write_entry(url, &content) {
            Ok(()) => self.evict(),
            Err(error) => {
                log::debug!("{url}: cannot be stored in {}: {error}", self.directory.display());
                self.remove(url);
            }
        }
    }

    /// Writes the file for `url`. A missing cache directory is created so that only the user can read it.
    fn write_entry(&self, url: &Url, content: &[u8]) -> io::Result<()> {
        if content.len() as u64 > self.max_bytes {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(&self.directory)?;
        write_atomically(&self.path(url), content)
    }

    pub fn remove(&self, url: &Url) {
        let _ = fs::remove_file(self.path(url));
    }

    /// Removes the least recently used files, until the rest fit in `max_bytes`.
    fn evict(&self) {
        let Ok(entries) = self.directory.read_dir() else { return };
        let mut files = Vec::new();
        for entry in entries.flatten() {
            if let Ok(metadata) = entry.metadata()
                && let Ok(last_used) = metadata.modified()
            {
                files.push((last_used, metadata.len().next_multiple_of(DISK_BLOCK_SIZE), entry.path()));
            }
        }
        files.sort();
        let mut total_size = 0;
        for (_, size, path) in files.into_iter().rev() {
            total_size += size;
            if total_size > self.max_bytes {
                let _ = fs::remove_file(path);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn response() -> Response {
        Response {
            status: 200,
            headers: [("etag".into(), "\"1\"".into())].into(),
            requested: UNIX_EPOCH,
            body: (*b"a\nb").into(),
        }
    }

    #[test]
    fn a_change_to_any_byte_is_a_miss() {
        let directory = tempfile::tempdir().unwrap();
        let url = Url::parse("http://example.org/a").unwrap();
        let cache = Cache { directory: directory.path().into(), max_bytes: MAX_BYTES };
        cache.store(&url, &response());
        assert_eq!(cache.load(&url), Some(response()));
        let whole = fs::read(cache.path(&url)).unwrap();
        for at in 0..whole.len() {
            for damaged in [whole[..at].to_vec(), [&whole[..at], b"~", &whole[at + 1..]].concat()] {
                fs::write(cache.path(&url), damaged).unwrap();
                assert_eq!(cache.load(&url), None);
            }
        }
    }

    #[test]
    fn the_least_recently_used_goes_first() {
        let directory = tempfile::tempdir().unwrap();
        let cache = Cache { directory: directory.path().into(), max_bytes: 2 * DISK_BLOCK_SIZE };
        let urls = ["a", "b", "c"].map(|name| Url::parse(&format!("http://example.org/{name}")).unwrap());
        for (day, url) in (1..).zip(&urls[..2]) {
            cache.store(url, &response());
            let file = File::options().write(true).open(cache.path(url)).unwrap();
            file.set_modified(UNIX_EPOCH + Duration::from_hours(24 * day)).unwrap();
        }
        cache.load(&urls[0]);
        cache.store(&urls[2], &response());
        assert_eq!(urls.map(|url| cache.load(&url).is_some()), [true, false, true]);
    }
}
