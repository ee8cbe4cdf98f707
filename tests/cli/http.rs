//! Schemas and entities from a server on the loopback interface.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use crate::support::{ANYTHING, Folder, Run};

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

fn serve(mut stream: TcpStream, requests: &Mutex<Vec<String>>) -> std::io::Result<()> {
    let mut lines = BufReader::new(stream.try_clone()?).lines();
    loop {
        let head: Vec<_> = lines.by_ref().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
        let Some(target) = head.first().and_then(|line| line.split(' ').nth(1)) else { return Ok(()) };
        requests.lock().unwrap().push(target.to_owned());
        let (status, body): (_, Vec<u8>) = match target {
            // As a proxy, it answers for every host itself.
            _ if head[0].starts_with("CONNECT") => {
                stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
                continue;
            }
            "/moved.rnc" => ("302 Found\r\nLocation: /v2/main.rnc", Vec::new()),
            "/loop.rnc" => ("302 Found\r\nLocation: /loop.rnc", Vec::new()),
            "/v2/main.rnc" => {
                ("200 OK", b"namespace u = 'u' external 'part.rnc' | external 'part.rnc' inherit = u".into())
            }
            "/v2/part.rnc" => {
                ("200 OK\r\nContent-Type: text/plain; charset=ISO-8859-1", b"element \xE9 { text }".into())
            }
            "/local.rnc" => ("200 OK", b"include 'file:///any.rnc'".into()),
            "/e.dtd" => ("200 OK", b"<!ENTITY e 'x'>".into()),
            "/big.rnc" => ("200 OK", vec![b' '; 33 << 20]),
            "/silent.rnc" => continue,
            _ => ("404 Not Found", Vec::new()),
        };
        write!(stream, "HTTP/1.1 {status}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", body.len())?;
        return stream.write_all(&body);
    }
}

fn folder() -> Folder {
    Folder::with(&[("any.rnc", ANYTHING), ("d.xml", "<é/>")])
}

#[test]
fn a_schema_is_fetched_with_its_includes_each_once() {
    let server = Server::start();
    folder().run(&format!("{}/moved.rnc d.xml", server.url)).expect_silence();
    assert_eq!(server.requests(), ["/moved.rnc", "/v2/main.rnc", "/v2/part.rnc"]);
}

#[test]
fn each_failure_has_its_message() {
    let server = Server::start();
    for (name, phrase) in
        [("none", "404"), ("loop", "redirects more than"), ("local", "may not refer to a local"), ("big", "--huge")]
    {
        folder().run(&format!("{}/{name}.rnc d.xml", server.url)).expect(2, &[phrase]);
    }
    Run::of(folder().command([format!("{}/silent.rnc", server.url)]).env("RNG_VALIDATE_TIMEOUT", "1"))
        .expect(2, &["timed out"]);
}

#[test]
fn a_catalog_comes_before_the_network() {
    let (server, folder) = (Server::start(), folder());
    folder.write(
        "c.xml",
        format!(
            "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><uri name='{}/s' uri='any.rnc'/></catalog>",
            server.url
        ),
    );
    folder.run(&format!("-C c.xml {}/s d.xml", server.url)).expect_silence();
    assert!(server.requests().is_empty());
}

#[test]
fn the_proxy_variables_are_honoured() {
    let (server, proxy, folder) = (Server::start(), Server::start(), folder());
    let url = format!("{}/v2/part.rnc", server.url);
    Run::of(folder.command([&url]).env("http_proxy", &proxy.url)).expect_silence();
    assert!(server.requests().is_empty() && !proxy.requests().is_empty());
    Run::of(folder.command([&url]).env("http_proxy", &proxy.url).env("no_proxy", "127.0.0.1")).expect_silence();
    Run::of(folder.command([&url]).env("https_proxy", &proxy.url)).expect_silence();
    assert_eq!(server.requests().len(), 2);
}

#[test]
fn a_document_causes_no_request_without_the_flag() {
    let (server, folder) = (Server::start(), folder());
    folder.write(
        "d.xml",
        format!("<?xml-model href='{0}/v2/part.rnc'?><!DOCTYPE é SYSTEM '{0}/e.dtd'><é>&e;</é>", server.url),
    );
    folder.run("any.rnc d.xml").expect(2, &["--network"]);
    folder.run("--xml-model d.xml").expect(2, &["--network"]);
    assert!(server.requests().is_empty());
    folder.run("--network --xml-model d.xml d.xml").expect_silence();
    assert_eq!(server.requests(), ["/e.dtd", "/v2/part.rnc"]);
}
