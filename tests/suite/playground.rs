//! The guards and limits of `hoarekat serve`. `tests/web` drives its page.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    process::{Child, Command, Stdio},
    sync::mpsc,
};

use serde_json::json;

use crate::support::{BINARY, ENDLESS};

struct Server(Child, String);

impl Server {
    fn start(flags: &[&str]) -> Self {
        let mut child = Command::new(BINARY)
            .args(["serve", "--port=0"])
            .args(flags)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let line = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Server(child, line.split('/').nth(2).unwrap().into())
    }

    fn send(&self, request: &str, headers: &str, body: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.1).unwrap();
        let length = body.len();
        write!(stream, "{request} HTTP/1.1\r\n{headers}\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n{body}").unwrap();
        stream
    }

    fn verify(&self, text: &str) -> TcpStream {
        let body = json!({"task": "verify", "text": text}).to_string();
        self.send("POST /api/job", "Host: localhost\r\nContent-Type: application/json", &body)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

/// The status, and all that came.
fn answer(mut stream: &TcpStream) -> (u16, String) {
    let mut text = String::new();
    // A server that refuses a request may hang up on the rest of it.
    let _ = stream.read_to_string(&mut text);
    (text.split(' ').nth(1).map_or(0, |status| status.parse().unwrap()), text)
}

#[test]
fn only_its_own_pages_get_in_and_only_its_own_files_get_out() {
    let server = Server::start(&["--allow-host=lab.example"]);
    assert!(server.1.starts_with("127.0.0.1:"));
    for (request, headers, status) in [
        ("GET /", "Host: localhost:1\r\nOrigin: http://localhost:1", 200),
        ("GET /", "Host: lab.example", 200),
        ("GET /", "Host: other.example", 403),
        ("GET /", "Accept: */*", 403),
        ("GET /", "Host: localhost:1\r\nOrigin: http://localhost:2", 403),
        ("POST /api/job", "Host: localhost\r\nOrigin: null", 403),
        ("POST /api/job", "Host: localhost\r\nContent-Type: text/plain", 415),
        ("POST /api/job", "Host: localhost\r\nContent-Type: application/json", 400),
        ("GET /Cargo.toml", "Host: localhost", 404),
        ("GET /../Cargo.toml", "Host: localhost", 404),
    ] {
        assert_eq!(answer(&server.send(request, headers, "")).0, status, "{request} {headers}");
    }
    assert_eq!(answer(&server.verify(&" ".repeat(256 << 10))).0, 413);
}

#[test]
fn a_stuck_proof_stalls_nobody_and_ends_by_its_deadline() {
    let server = Server::start(&["--timeout=600"]);
    let _stuck = server.verify(*ENDLESS);
    let class: Vec<_> =
        (0..30).map(|n| server.verify(&format!("x := {n} {{ x = {n} }}"))).collect();
    assert!(class.iter().all(|stream| answer(stream).1.contains(r#""verdict":"verified""#)));
    assert!(answer(&Server::start(&["--timeout=0.3"]).verify(*ENDLESS)).1.contains("0.3 s"));
}

#[test]
fn a_full_queue_refuses_and_frees_up_when_its_users_leave() {
    let server = Server::start(&["--timeout=600", "--jobs=1"]);
    let (streams, (sender, statuses)) =
        ([(); 4].map(|()| server.verify(*ENDLESS)), mpsc::channel());
    std::thread::scope(|scope| {
        let readers =
            streams.each_ref().map(|stream| scope.spawn(|| sender.send(answer(stream).0)));
        assert_eq!(statuses.recv(), Ok(503));
        streams.iter().for_each(|stream| _ = stream.shutdown(std::net::Shutdown::Both));
        readers.into_iter().for_each(|reader| reader.join().unwrap().unwrap());
    });
    let mut answers = std::iter::repeat_with(|| answer(&server.verify("skip")).0);
    assert_eq!(answers.find(|&status| status != 503), Some(200));
}
