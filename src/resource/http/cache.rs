//! Responses on disk, one file for each URL. Any failure here is only a miss.
//!
//! A file is a line with the format's name and a checksum of the rest, a line of JSON, and the body.

use std::fs::{self, DirBuilder, File};
use std::path::PathBuf;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::json;
use url::Url;

use super::agent::USER_AGENT;
use super::response::Response;
use crate::resource::write_atomically;

/// An entry of another version is a miss. Version 1 kept only the first line of `Vary` and dropped lines that were not
/// UTF-8, so its entries do not show whether they may be used.
const FORMAT: &str = "rng-validate download 2";
const MAX_BYTES: u64 = 128 << 20;
/// What the smallest file takes on a disk.
const DISK_BLOCK_SIZE: u64 = 4096;

pub struct Cache {
    directory: PathBuf,
    max_bytes: u64,
}

fn checksum(bytes: &[u8]) -> String {
    let mut sum = flate2::Crc::new();
    sum.update(bytes);
    format!("{:08x}", sum.sum())
}

fn split_line(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    memchr::memchr(b'\n', bytes).map(|end| (&bytes[..end], &bytes[end + 1..]))
}

impl Cache {
    pub fn of_user() -> Option<Self> {
        let variable = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let usual = || match std::env::consts::OS {
            "windows" => variable("LOCALAPPDATA"),
            "macos" => Some(variable("HOME")?.join("Library/Caches")),
            _ => Some(variable("HOME")?.join(".cache")),
        };
        let directory = variable("XDG_CACHE_HOME").or_else(usual)?.join("rng-validate").join("downloads");
        Some(Self { directory, max_bytes: MAX_BYTES })
    }

    /// Two URLs may share a file, which says whose it is.
    fn path(&self, url: &Url) -> PathBuf {
        self.directory.join(checksum(url.as_str().as_bytes()))
    }

    pub fn load(&self, url: &Url) -> Option<Response> {
        let path = self.path(url);
        path.metadata().ok().filter(|metadata| metadata.is_file() && metadata.len() <= self.max_bytes)?;
        let content = fs::read(&path).ok()?;
        let (_, rest) =
            split_line(&content).filter(|(seal, rest)| **seal == *format!("{FORMAT} {}", checksum(rest)).as_bytes())?;
        let (head, body) = split_line(rest)?;
        let (stored_url, user_agent, status, seconds, headers): (String, String, _, _, _) =
            serde_json::from_slice(head).ok()?;
        let requested = UNIX_EPOCH.checked_add(Duration::from_secs(seconds))?;
        // What is in use is evicted last.
        let _ = File::options().write(true).open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        let response = Response { status, headers, requested, body: body.into() };
        // No other header differs from one request to the next.
        let is_for_other_agent = user_agent != USER_AGENT && response.varies_with("user-agent");
        (stored_url == url.as_str() && !is_for_other_agent).then_some(response)
    }

    pub fn store(&self, url: &Url, response: &Response) {
        let seconds = response.requested.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
        let head = json!([url.as_str(), USER_AGENT, response.status, seconds, response.headers]).to_string();
        let rest = [head.as_bytes(), b"\n", &response.body].concat();
        let content = [format!("{FORMAT} {}\n", checksum(&rest)).as_bytes(), &rest].concat();
        let mut private = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut private, 0o700);
        let fits = content.len() as u64 <= self.max_bytes;
        if fits
            && private
                .recursive(true)
                .create(&self.directory)
                .and_then(|()| write_atomically(&self.path(url), &content))
                .is_ok()
        {
            self.evict();
        } else {
            self.remove(url);
        }
    }

    pub fn remove(&self, url: &Url) {
        let _ = fs::remove_file(self.path(url));
    }

    fn evict(&self) {
        let describe = |entry: fs::DirEntry| {
            let metadata = entry.metadata().ok()?;
            Some((metadata.modified().ok()?, metadata.len().next_multiple_of(DISK_BLOCK_SIZE), entry.path()))
        };
        let mut files: Vec<_> =
            self.directory.read_dir().into_iter().flatten().flatten().filter_map(describe).collect();
        files.sort();
        let mut kept = 0;
        for (_, size, path) in files.into_iter().rev() {
            kept += size;
            if kept > self.max_bytes {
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
        let (directory, url) = (tempfile::tempdir().unwrap(), Url::parse("http://example.org/a").unwrap());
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
