//! The cache of downloads and redirects, against a server that gives a fixed series of replies.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc::{self, Receiver};

use crate::support::{Run, TestDir, gzip};

/// A schema that accepts the document, and one that rejects it.
const OLD: &[u8] = b"element a { empty }";
const NEW: &[u8] = b"element b { empty }";

/// A local server whose responses the test sets, and a directory with a download cache.
struct Fixture {
    dir: TestDir,
    url: String,
    /// The header lines of each request.
    requests: Receiver<Vec<Vec<u8>>>,
}

impl Fixture {
    /// Each reply is a status with headers, and a body.
    fn new(replies: &[(&[u8], &[u8])]) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/s.rnc", listener.local_addr().unwrap());
        let replies: Vec<_> = replies.iter().map(|(head, body)| (head.to_vec(), body.to_vec())).collect();
        let (sender, requests) = mpsc::channel();
        std::thread::spawn(move || {
            for (head, body) in replies {
                let (mut stream, _) = listener.accept().unwrap();
                let lines = BufReader::new(&stream).split(b'\n').map_while(Result::ok);
                sender.send(lines.take_while(|line| line != b"\r").collect()).unwrap();
                let framing = format!("\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", body.len());
                stream.write_all(&[b"HTTP/1.1 ", &*head, framing.as_bytes(), &body].concat()).unwrap();
            }
        });
        Self { dir: TestDir::with(&[("d.xml", "<a/>")]), url, requests }
    }

    fn run(&self) -> Run {
        self.dir.run(&format!("{} d.xml", self.url))
    }
}

#[test]
fn a_copy_that_is_stale_or_forbidden_is_fetched_again() {
    for headers in [
        &b"Cache-Control: max-age=100\r\nAge: 500, 0"[..],
        b"Date: Sat, 01 Jan 2000 00:00:00 GMT\r\nExpires: Sun, 02 Jan 2000 00:00:00 GMT",
        b"Cache-Control: max-age=100\r\nVary: Accept\r\nVary: *",
        b"Cache-Control: max-age=100\r\nCache-Control: no-store, x=\"\xFF\"",
    ] {
        let fixture = Fixture::new(&[(&[b"200 OK\r\n", headers].concat(), OLD), (b"200 OK", NEW)]);
        fixture.run().expect_silence();
        fixture.run().expect(1, &[]);
    }
}

#[test]
fn an_entity_tag_is_sent_back_byte_for_byte() {
    for tag in [&b"\"caf\xC3\xA9\""[..], b"\"caf\xE9\""] {
        let fixture = Fixture::new(&[(&[b"200 OK\r\nETag: ", tag].concat(), OLD), (b"304 Not Modified", b"")]);
        fixture.run().expect_silence();
        fixture.run().expect_silence();
        let second = fixture.requests.try_iter().nth(1).unwrap();
        assert!(second.contains(&[b"if-none-match: ", tag, b"\r"].concat()));
    }
}

#[test]
fn a_304_about_another_version_confirms_nothing() {
    let fixture =
        Fixture::new(&[(b"200 OK\r\nETag: \"1\"", OLD), (b"304 Not Modified\r\nETag: \"2\"", b""), (b"200 OK", NEW)]);
    fixture.run().expect_silence();
    fixture.run().expect(1, &[]);
}

#[test]
fn no_cache_and_temporary_redirects_are_not_used_when_the_server_fails() {
    let failure = (&b"503 Service Unavailable"[..], &b""[..]);
    for fixture in [
        Fixture::new(&[(b"200 OK\r\nCache-Control: no-cache", OLD), failure]),
        Fixture::new(&[
            (b"302 Found\r\nLocation: /t.rnc", b""),
            (b"200 OK\r\nCache-Control: max-age=100", OLD),
            failure,
        ]),
    ] {
        fixture.run().expect_silence();
        fixture.run().expect(2, &["503"]);
    }
}

#[test]
fn only_a_redirection_is_followed_and_only_a_whole_file_is_used() {
    for status in ["404", "401", "304", "206", "204"] {
        let head = format!("{status} X\r\nLocation: /t.rnc");
        Fixture::new(&[(head.as_bytes(), b""), (b"200 OK", OLD)]).run().expect(2, &[&format!("answered {status}")]);
    }
    Fixture::new(&[(b"200 OK\r\nLocation: /t.rnc", NEW), (b"200 OK", OLD)]).run().expect(1, &[]);
}

#[test]
fn a_gzipped_body_may_be_padded() {
    Fixture::new(&[(b"200 OK\r\nContent-Encoding: gzip", &[gzip(OLD), vec![0; 9]].concat())]).run().expect_silence();
}

#[test]
fn an_entry_of_version_1_is_fetched_again_and_replaced() {
    let checksum = |bytes: &[u8]| {
        let mut sum = flate2::Crc::new();
        sum.update(bytes);
        format!("{:08x}", sum.sum())
    };
    let fixture = Fixture::new(&[(b"200 OK\r\nCache-Control: max-age=1000", NEW)]);
    // This is what version 1 stored for a reply whose second `Vary` line was `*`.
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs();
    let head = serde_json::json!([fixture.url, 200, now, {"cache-control": "max-age=1000", "vary": "Accept"}]);
    let rest = [format!("{head}\n").as_bytes(), OLD].concat();
    let path = format!(".cache/rng-validate/downloads/{}", checksum(fixture.url.as_bytes()));
    fixture.dir.write(&path, [format!("rng-validate download 1 {}\n", checksum(&rest)).as_bytes(), &rest].concat());
    fixture.run().expect(1, &[]);
    assert!(fixture.dir.read(&path).starts_with("rng-validate download 2 "));
    assert_eq!(fixture.run().expect(1, &[]).stderr, "");
}
