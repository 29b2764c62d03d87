//! `hoarekat lsp`, message by message and under Neovim.

use std::{
    io::{BufRead, BufReader, Read, Write},
    process::{Child, ChildStdout, Command, Stdio},
};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use crate::support::{BINARY, ENDLESS, execute, has_tool};

/// Helix leaves these signs unescaped.
const URI: &str = "file:///[a]%20b^.imp";

struct Client(Child, BufReader<ChildStdout>);

impl Client {
    fn start() -> Self {
        let mut command = Command::new(BINARY);
        let mut child = command
            .args(["lsp", "--timeout=600"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        let mut client = Client(child, output);
        assert_eq!(
            client.ask("initialize", json!({"capabilities": {}}))["result"]["capabilities"]["hoverProvider"],
            true
        );
        client.tell("initialized", json!({}));
        client
    }

    fn send(&mut self, message: impl Into<Message>) {
        message.into().write(self.0.stdin.as_mut().unwrap()).unwrap();
    }

    fn tell(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.into(), params));
    }

    fn next(&mut self) -> Value {
        let header: Vec<String> = (&mut self.1).lines().take(2).map(Result::unwrap).collect();
        let length = header[0].strip_prefix("Content-Length: ").unwrap().parse().unwrap();
        serde_json::from_reader((&mut self.1).take(length)).unwrap()
    }

    fn ask(&mut self, method: &str, params: Value) -> Value {
        self.send(Request::new(1.into(), method.into(), params));
        self.next()
    }

    fn open(&mut self, uri: &str, text: &str) {
        self.tell(
            "textDocument/didOpen",
            json!({"textDocument": {"uri": uri, "languageId": "", "version": 1, "text": text}}),
        );
    }

    fn change(&mut self, version: i32, text: &str) {
        let document = json!({"uri": URI, "version": version});
        self.tell(
            "textDocument/didChange",
            json!({"textDocument": document, "contentChanges": [{"text": text}]}),
        );
    }

    fn stop(mut self) {
        assert_eq!(self.ask("shutdown", Value::Null)["id"], 1);
        self.tell("exit", Value::Null);
        assert!(self.0.wait().unwrap().success());
    }
}

fn range(line: u32, start: u32, end: u32) -> Value {
    json!({"start": {"line": line, "character": start}, "end": {"line": line, "character": end}})
}

fn at(line: u32, character: u32) -> Value {
    json!({"textDocument": {"uri": URI}, "position": {"line": line, "character": character}})
}

#[test]
fn diagnostics_hover_and_fixes() {
    let mut client = Client::start();
    client.open(URI, "{ 𝑥 ≥ 0 }\r\ny := 𝑥 + 1\r\n{ 0 ≤ 𝑥 ∧ y ≤ 𝑥 }");
    let diagnostic = client.next()["params"]["diagnostics"][0].clone();
    assert_eq!(
        (&diagnostic["range"], &diagnostic["code"]),
        (&range(2, 11, 17), &json!("postcondition"))
    );
    let hover = client.ask("textDocument/hover", at(1, 0))["result"].clone();
    assert!(hover["contents"]["value"].as_str().unwrap().contains("{ false }"), "{hover}");
    assert_eq!(hover["range"], range(1, 0, 11));

    client.change(2, "{ a ≤ b } x == 1");
    assert_eq!(client.next()["params"]["version"], 2);
    let request = json!({"textDocument": {"uri": URI}, "range": range(0, 12, 12), "context": {"diagnostics": []}});
    let actions = client.ask("textDocument/codeAction", request);
    assert_eq!(
        actions["result"][0]["edit"]["changes"][URI],
        json!([{"range": range(0, 12, 14), "newText": ":="}])
    );
    assert_eq!(client.ask("textDocument/hover", at(9, 9))["result"], Value::Null);

    client.change(3, "{ n ≥ 0 } i := 0; while i < n do i := i + 1 end { i = n }");
    assert_eq!(client.next()["params"]["diagnostics"][0]["severity"], 4);
    let request = json!({"textDocument": {"uri": URI}, "range": range(0, 0, 0), "context": {"diagnostics": []}});
    let action = client.ask("textDocument/codeAction", request)["result"][0].clone();
    assert_eq!(action["title"], "Insert the invariant");
    assert_eq!(
        action["edit"]["changes"][URI],
        json!([{"range": range(0, 29, 29), "newText": " invariant i <= n"}])
    );

    client.open("file:///laws.kat", "check a = a\ncheck ab = ba");
    assert_eq!(client.next()["params"]["diagnostics"][0]["range"], range(1, 0, 13));
    assert_eq!(client.ask("textDocument/hover", json!(7))["error"]["code"], -32602);
    assert_eq!(client.ask("nonsense", json!({}))["error"]["code"], -32601);
    client.stop();
}

#[test]
fn a_change_cancels_what_was_under_way() {
    let mut client = Client::start();
    client.open(URI, *ENDLESS);
    client.send(Request::new(5.into(), "textDocument/hover".into(), at(0, 0)));
    client.change(2, "x := 1 { x = 1 }");
    assert_eq!(client.next()["error"]["code"], -32801);
    assert_eq!(client.next()["params"], json!({"uri": URI, "diagnostics": [], "version": 2}));
    client.stop();
}

#[test]
fn neovim_gets_diagnostics_and_hover() {
    const SCRIPT: &str = r#"lua
        vim.lsp.buf_attach_client(0, vim.lsp.start_client({ cmd = { vim.env.HOAREKAT, "lsp" } }));
        vim.wait(60000, function() return #vim.diagnostic.get(0) > 0 end);
        local first = vim.diagnostic.get(0)[1];
        local place = { textDocument = { uri = vim.uri_from_bufnr(0) }, position = { line = 1, character = 0 } };
        local hover = vim.lsp.buf_request_sync(0, "textDocument/hover", place, 60000)[1].result;
        io.write(vim.fn.getline(first.lnum + 1):sub(first.col + 1, first.end_col), "|", hover.contents.value)"#;
    if !has_tool("nvim") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.imp"), "{ x ≥ 0 }\ny := x + 1\n{ 0 ≤ x ∧ y ≥ 2 }\n")
        .unwrap();
    let mut command = Command::new("nvim");
    command.args([
        "--headless",
        "--clean",
        "-n",
        "a.imp",
        "-c",
        &SCRIPT.replace('\n', " "),
        "-c",
        "qa!",
    ]);
    let outcome = execute(
        command.current_dir(&folder).env("HOAREKAT", BINARY).env("HOME", folder.path()),
        "",
    );
    assert!(
        outcome.out.starts_with("y ≥ 2|") && outcome.out.contains("{ 0 <= x && x + 1 >= 2 }"),
        "{}{}",
        outcome.out,
        outcome.err
    );
}

#[test]
fn a_malformed_message_costs_only_itself() {
    let mut client = Client::start();
    let framed = |body: &str| format!("Content-Length: {}\r\n\r\n{body}", body.len());
    for (bytes, refusal) in [
        (framed("{nonsense"), Some(json!([null, -32700]))),
        (framed("[]"), Some(json!([null, -32600]))),
        (framed(r#"{"id": 4}"#), Some(json!([4, -32600]))),
        (framed(r#"{"id": 1.5, "method": "shutdown"}"#), Some(json!([1.5, -32600]))),
        (framed(r#"{"method": "textDocument/didOpen", "params": 1}"#), None),
        ("Content-Length: 2\r\n\r\n{\"too\": \"short\"}".into(), Some(json!([null, -32700]))),
        ("Content-Length: 99999999999999\r\n\r\n{}".into(), None),
        ("no header\n\r\n{}".into(), None),
    ] {
        client.0.stdin.as_mut().unwrap().write_all(bytes.as_bytes()).unwrap();
        if let Some(refusal) = refusal {
            let answer = client.next();
            assert_eq!(json!([answer["id"], answer["error"]["code"]]), refusal, "{bytes}");
        }
        assert_eq!(client.ask("nonsense", json!({}))["error"]["code"], -32601, "{bytes}");
    }
    client.stop();
}
