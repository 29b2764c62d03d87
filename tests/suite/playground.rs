//! The guards and limits of `hoarekat serve`. `tests/web` drives its page.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    process::{Child, Command, Stdio},
    sync::mpsc,
};

use serde_json::json;

use crate::support::{BINARY, ENDLESS, has_tool, hoarekat};

pub struct Server(pub Child, String);

impl Server {
    pub fn start(flags: &[&str]) -> Self {
        Server::of(BINARY.as_ref(), flags)
    }

    pub fn of(binary: &std::path::Path, flags: &[&str]) -> Self {
        let mut child = Command::new(binary)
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

    pub fn verify(&self, text: &str) -> TcpStream {
        self.job(&json!({"task": "verify", "text": text}))
    }

    pub fn job(&self, job: &serde_json::Value) -> TcpStream {
        let body = job.to_string();
        self.send("POST /api/job", "Host: localhost\r\nContent-Type: application/json", &body)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

/// The status, and all that came.
pub fn answer(mut stream: impl Read) -> (u16, String) {
    let mut text = String::new();
    // A server that refuses a request may hang up on the rest of it.
    let _ = stream.read_to_string(&mut text);
    (text.split(' ').nth(1).map_or(0, |status| status.parse().unwrap()), text)
}

#[test]
fn only_its_own_pages_get_in_and_only_its_own_files_get_out() {
    let server = Server::start(&["--allow-host=lab.example", "--allow-host=Port.example:8080"]);
    assert!(server.1.starts_with("127.0.0.1:"));
    for (request, headers, status) in [
        ("GET /", "Host: localhost:1\r\nOrigin: http://localhost:1", 200),
        ("GET /", "Host: lab.example", 200),
        ("GET /", "Host: other.example", 403),
        ("GET /", "Host: port.example:8080\r\nOrigin: http://port.example:8080", 200),
        ("GET /", "Host: port.example:8081", 403),
        ("GET /", "Host: port.example\r\nOrigin: http://port.example:8080", 200),
        ("GET /", "Host: 127.0.0.1:1\r\nOrigin: https://lab.example", 200),
        ("GET /", "Host: 127.0.0.1:1\r\nOrigin: https://lab.example:8080", 403),
        ("GET /", "Host: 127.0.0.1:1\r\nOrigin: http://port.example", 403),
        ("GET /", "Host: 127.0.0.1:1\r\nOrigin: http://lab.example.other.example", 403),
        (
            "GET /",
            "Host: localhost\r\nOrigin: http://lab.example\r\nSec-Fetch-Site: cross-site",
            403,
        ),
        ("GET /", "Host: lab.example:7575\r\nOrigin: http://lab.example", 403),
        ("GET /", "Host: other.example\r\nOrigin: http://lab.example", 403),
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
        let sender = &sender;
        let readers =
            streams.each_ref().map(|stream| scope.spawn(move || sender.send(answer(stream).0)));
        assert_eq!(statuses.recv(), Ok(503));
        streams.iter().for_each(|stream| _ = stream.shutdown(std::net::Shutdown::Both));
        readers.into_iter().for_each(|reader| reader.join().unwrap().unwrap());
    });
    let mut answers = std::iter::repeat_with(|| answer(&server.verify("skip")).0);
    assert_eq!(answers.find(|&status| status != 503), Some(200));
}

#[test]
fn an_allowed_host_is_a_name_and_a_port() {
    for bad in ["https://lab.example", "lab.example:99999", "me@lab.example", ""] {
        let outcome = hoarekat(&["serve", "--allow-host", bad], "");
        assert!(outcome.code == 2 && outcome.err.contains("expected a name"), "{bad}");
    }
}

/// The proxy listens on a socket in a folder, so that it needs no free port.
#[cfg(unix)]
#[test]
fn it_works_behind_nginx() {
    if !has_tool("nginx") {
        return;
    }
    let (server, folder) =
        (Server::start(&["--allow-host=lab.example"]), tempfile::tempdir().unwrap());
    let (socket, upstream) = (folder.path().join("socket"), &server.1);
    let scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|own| format!("{own}_temp_path {own};"));
    let settings = format!(
        "daemon off; master_process off; pid pid; error_log stderr; events {{}}
        http {{ access_log off; {} server {{ listen unix:{}; location /imp/ {{ proxy_pass http://{upstream}/; }} }} }}",
        scratch.concat(),
        socket.display()
    );
    std::fs::write(folder.path().join("nginx.conf"), settings).unwrap();
    let mut nginx = Command::new("nginx");
    nginx.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(folder.path());
    let mut proxy = Server(nginx.spawn().unwrap(), String::new());
    for (site, status) in [("lab.example", 200), ("other.example", 403)] {
        let mut stream = loop {
            assert!(proxy.0.try_wait().unwrap().is_none());
            match std::os::unix::net::UnixStream::connect(&socket) {
                Ok(stream) => break stream,
                Err(_) => std::thread::sleep(std::time::Duration::from_millis(10)),
            }
        };
        let body = r#"{"task": "kat", "text": "check a = a"}"#;
        let headers =
            format!("Host: {site}\r\nOrigin: https://{site}\r\nContent-Type: application/json");
        write!(
            stream,
            "POST /imp/api/job HTTP/1.0\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        )
        .unwrap();
        assert_eq!(answer(stream).0, status, "{site}");
    }
}
