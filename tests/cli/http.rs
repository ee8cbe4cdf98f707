//! Schemas and entities from a server on the loopback interface.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use crate::support::{ANYTHING, Run, TestDir, gzip};

/// A local HTTP server that records its requests. `serve` has its responses.
struct Server {
    url: String,
    /// The target of each request so far.
    requests: Arc<Mutex<Vec<String>>>,
}

impl Server {
    fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { url: format!("http://{}", listener.local_addr().unwrap()), requests: Arc::default() };
        let requests = server.requests.clone();
        std::thread::spawn(move || listener.incoming().for_each(|stream| drop(serve(stream.unwrap(), &requests))));
        server
    }

    fn requests(&self) -> Vec<String> {
        self.requests.lock().unwrap().clone()
    }
}

/// Answers one request, according to its path.
fn serve(mut stream: TcpStream, requests: &Mutex<Vec<String>>) -> std::io::Result<()> {
    let mut lines = BufReader::new(stream.try_clone()?).lines();
    for nth in 0.. {
        let head: Vec<_> = lines.by_ref().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
        let Some(target) = head.first().and_then(|line| line.split(' ').nth(1)) else { return Ok(()) };
        requests.lock().unwrap().push(target.to_owned());
        let has = |header: &str| head.iter().any(|line| line.eq_ignore_ascii_case(header));
        // As a proxy, it answers for every host itself, and like Squid has no tunnel to plain HTTP.
        let path = target.strip_prefix("http://").map_or(target, |rest| &rest[rest.find('/').unwrap()..]);
        let (status, body): (_, Vec<u8>) = match path {
            _ if nth > 0 => return Ok(()),
            "/kept-alive.rnc" => {
                stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 22\r\n\r\nexternal 'v2/part.rnc'")?;
                continue;
            }
            "/packed.rnc" => {
                ("200 OK\r\nContent-Encoding: gzip\r\nContent-Type: text/plain; charset=binary", gzip(ANYTHING))
            }
            "/latest" => ("302 Found\r\nLocation: /packed.rnc", Vec::new()),
            "/named.rnc?raw" => ("302 Found\r\nLocation: /blob", Vec::new()),
            "/blob" => ("200 OK", ANYTHING.into()),
            "/secret.rnc" if has("authorization: Basic dTpwQHc=") => ("200 OK", b"element \xC3\xA9 { xsd:int }".into()),
            "/paid.rnc" if has("proxy-authorization: Basic dTpwQHc=") => ("200 OK", ANYTHING.into()),
            "/moved.rnc" => ("302 Found\r\nLocation: /v2/main.rnc", Vec::new()),
            "/loop.rnc" => ("302 Found\r\nLocation: /loop.rnc", Vec::new()),
            "/v2/main.rnc" => {
                ("200 OK", b"namespace u = 'u' external 'part.rnc' | external 'part.rnc' inherit = u".into())
            }
            "/v2/part.rnc" => {
                ("200 OK\r\nContent-Type: text/plain; Charset=ISO-8859-1", b"element \xE9 { text }".into())
            }
            "/local.rnc" if cfg!(windows) => ("200 OK", b"include 'file:///C:/any.rnc'".into()),
            "/local.rnc" => ("200 OK", b"include 'file:///any.rnc'".into()),
            "/e.dtd" => ("200 OK", b"<!ENTITY e 'x'>".into()),
            "/big.rnc" => ("200 OK", vec![b' '; 33 << 20]),
            "/silent.rnc" => continue,
            "/fresh.rnc" => ("200 OK\r\nCache-Control: max-age=3600", ANYTHING.into()),
            "/fresh.dtd" => ("200 OK\r\nCache-Control: max-age=3600", b"<!ENTITY e 'x'>".into()),
            "/private.rnc" => ("200 OK\r\nCache-Control: max-age=3600, no-store", ANYTHING.into()),
            "/tagged.rnc" if has("if-none-match: \"1\"") => {
                ("304 Not Modified\r\nCache-Control: max-age=3600", Vec::new())
            }
            "/tagged.rnc" => ("200 OK\r\nETag: \"1\"", ANYTHING.into()),
            "/failing.rnc" | "/strict.rnc" if has("if-modified-since: Sat, 01 Jan 2000 00:00:00 GMT") => return Ok(()),
            "/failing.rnc" => ("200 OK\r\nLast-Modified: Sat, 01 Jan 2000 00:00:00 GMT", ANYTHING.into()),
            "/strict.rnc" => (
                "200 OK\r\nLast-Modified: Sat, 01 Jan 2000 00:00:00 GMT\r\nCache-Control: must-revalidate",
                ANYTHING.into(),
            ),
            _ => ("404 Not Found", Vec::new()),
        };
        write!(stream, "HTTP/1.1 {status}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", body.len())?;
        return stream.write_all(&body);
    }
    Ok(())
}

fn dir() -> TestDir {
    TestDir::with(&[("any.rnc", ANYTHING), ("d.xml", "<é/>")])
}

#[test]
fn a_schema_is_fetched_with_its_includes_each_once() {
    let server = Server::start();
    dir().run(&format!("{}/moved.rnc d.xml", server.url)).expect_silence();
    assert_eq!(server.requests(), ["/moved.rnc", "/v2/main.rnc", "/v2/part.rnc"]);
}

#[test]
fn each_failure_has_its_message() {
    let server = Server::start();
    for (name, phrase) in
        [("none", "404"), ("loop", "redirects more than"), ("local", "may not refer to a local"), ("big", "--huge")]
    {
        dir().run(&format!("{}/{name}.rnc d.xml", server.url)).expect(2, &[phrase]);
    }
    Run::of(dir().command([format!("{}/silent.rnc", server.url)]).env("RNG_VALIDATE_TIMEOUT", "1"))
        .expect(2, &["timed out"]);
}

#[test]
fn a_catalog_comes_before_the_network() {
    let server = Server::start();
    let dir = dir();
    dir.write(
        "c.xml",
        format!(
            "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><uri name='{}/s' uri='any.rnc'/></catalog>",
            server.url
        ),
    );
    dir.run(&format!("-C c.xml {}/s d.xml", server.url)).expect_silence();
    assert!(server.requests().is_empty());
}

#[test]
fn the_proxy_variables_are_honoured() {
    let server = Server::start();
    let proxy = Server::start();
    let dir = dir();
    let url = format!("{}/v2/part.rnc", server.url);
    Run::of(dir.command([&url]).env("http_proxy", &proxy.url)).expect_silence();
    assert_eq!((server.requests(), proxy.requests()), (vec![], vec![url.clone()]));
    Run::of(dir.command([format!("{}/paid.rnc", server.url)]).env("http_proxy", with_password(&proxy.url)))
        .expect_silence();
    Run::of(dir.command([&url]).env("http_proxy", &proxy.url).env("no_proxy", "127.0.0.0/8")).expect_silence();
    Run::of(dir.command([&url]).env("https_proxy", &proxy.url)).expect_silence();
    assert_eq!(server.requests().len(), 2);
}

#[test]
fn a_document_causes_no_request_without_the_flag() {
    let server = Server::start();
    let dir = dir();
    dir.write(
        "d.xml",
        format!("<?xml-model href='{0}/v2/part.rnc'?><!DOCTYPE é SYSTEM '{0}/e.dtd'><é>&e;</é>", server.url),
    );
    dir.run("any.rnc d.xml").expect(2, &["--network"]);
    dir.run("--xml-model d.xml").expect(2, &["--network"]);
    assert!(server.requests().is_empty());
    dir.run("--network --xml-model d.xml d.xml").expect_silence();
    assert_eq!(server.requests(), ["/e.dtd", "/v2/part.rnc"]);
}

fn with_password(url: &str) -> String {
    url.replace("//", "//u:p%40w@")
}

#[test]
fn responses_are_read_as_real_servers_send_them() {
    let server = Server::start();
    let dir = dir();
    for name in ["kept-alive.rnc", "packed.rnc", "latest", "named.rnc?raw"] {
        dir.run(&format!("{}/{name} d.xml", server.url)).expect_silence();
    }
    dir.write(
        "s.rng",
        format!("<externalRef xmlns='http://relaxng.org/ns/structure/1.0' href='{}/latest'/>", server.url),
    );
    dir.run("s.rng d.xml").expect_silence();
}

#[test]
fn a_password_is_sent_decoded_and_never_printed() {
    let server = Server::start();
    let dir = dir();
    let url = with_password(&server.url);
    dir.write("s.rnc", format!("external '{}/none.rnc'", url.replace("%40w", &"%40w".repeat(30))));
    for format in ["rich", "line", "json", "github", "sarif"] {
        for (schema, code) in
            [(format!("{url}/secret.rnc"), 1), (format!("{url}/none.rnc"), 2), ("s.rnc".to_owned(), 2)]
        {
            let run = dir.run(&format!("--format {format} {schema} d.xml"));
            assert!(!run.expect(code, &[]).stdout.contains("40w") && !run.stdout.contains(r#""uri":"http"#), "{run:?}");
        }
    }
}

#[test]
fn a_socks_proxy_that_fails_is_a_diagnostic() {
    let closed = TcpListener::bind("127.0.0.1:0").unwrap();
    let server = Server::start();
    let proxy = format!("socks5://{}", closed.local_addr().unwrap());
    std::thread::spawn(move || closed.incoming().for_each(drop));
    let run = Run::of(dir().command([format!("{}/blob", server.url)]).env("all_proxy", proxy));
    assert_eq!(run.expect(2, &["cannot read"]).stderr, "");
}

#[cfg(target_os = "linux")]
#[test]
fn a_download_needs_no_thread_and_keeps_its_target_out_of_date() {
    let server = Server::start();
    let dir = dir();
    let url = format!("{}/latest", server.url);
    Run::of(dir.command(["--depfile", "out.d", &url]).envs([crate::inputs::NO_THREADS])).expect_silence();
    assert!(dir.read("out.d").contains("$(if $(MAKE_RESTARTS),,.rng-validate-failed)"));
}

#[test]
fn the_cache_spares_the_requests_that_the_server_allows() {
    for (arguments, requests) in
        [("URL/fresh.rnc", 1), ("URL/tagged.rnc", 2), ("URL/private.rnc", 3), ("--no-cache URL/fresh.rnc", 3)]
    {
        let server = Server::start();
        let dir = dir();
        for _ in 0..3 {
            dir.run(&format!("{} d.xml", arguments.replace("URL", &server.url))).expect_silence();
        }
        assert_eq!(server.requests().len(), requests, "{arguments}");
        assert_eq!(dir.path(".cache").exists(), requests < 3);
    }
}

#[test]
fn a_stale_copy_stands_in_with_a_warning_unless_the_server_forbade_it() {
    let server = Server::start();
    let dir = dir();
    let run = |flags: &str, name: &str| dir.run(&format!("{flags} {}/{name}.rnc d.xml", server.url));
    for name in ["failing", "strict"] {
        run("", name).expect_silence();
    }
    run("", "failing").expect(0, &["warning: a stale copy"]);
    run("--deny-warnings", "failing").expect(1, &[]);
    run("", "strict").expect(2, &["cannot read"]);
}

#[test]
fn an_unwritable_cache_costs_nothing_and_a_full_one_grants_nothing() {
    let server = Server::start();
    let dir = dir();
    dir.write("e.xml", format!("<!DOCTYPE a SYSTEM '{}/fresh.dtd'><a>&e;</a>", server.url));
    dir.run("--network any.rnc e.xml").expect_silence();
    dir.run("any.rnc e.xml").expect(2, &["--network"]);
    Run::of(dir.command(["--network", "any.rnc", "e.xml"]).env("XDG_CACHE_HOME", dir.path("d.xml"))).expect_silence();
}
