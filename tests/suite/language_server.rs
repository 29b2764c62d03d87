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
        Client::start_with(Value::Null).0
    }

    /// With the server's capabilities.
    fn start_with(options: Value) -> (Self, Value) {
        let mut command = Command::new(BINARY);
        let mut child = command
            .args(["lsp", "--timeout=600"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        let mut client = Client(child, output);
        let params = json!({"capabilities": {}, "initializationOptions": options});
        let capabilities = client.ask("initialize", params)["result"]["capabilities"].take();
        assert_eq!(capabilities["hoverProvider"], true);
        client.tell("initialized", json!({}));
        (client, capabilities)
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

    fn verdict(&mut self) -> Value {
        assert_eq!(self.next()["method"], "textDocument/publishDiagnostics");
        let mut notice = self.next();
        assert_eq!(notice["method"], "hoarekat/verdict");
        notice["params"].take()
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

fn about(uri: &str) -> Value {
    json!({"textDocument": {"uri": uri}})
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
fn a_verdict_names_its_text() {
    let (mut client, capabilities) = Client::start_with(json!({"verdicts": true}));
    assert_eq!(capabilities["experimental"], json!({"verdicts": true}));
    client.open(URI, "x := 1\r\n{ x ≥ 1 }");
    let first = client.verdict();
    assert_eq!(
        json!([first["uri"], first["version"], first["verdict"], first["checks"]]),
        json!([URI, 1, "verified", []])
    );
    assert_eq!(first["sha256"], "4380eb8ac5621b789562d20d2d06a0dc93f16925db83f30bd62b5b71f550024d");

    client.change(2, *ENDLESS);
    client.change(7, "x := 0 { x = 1 }");
    let last = client.verdict();
    assert_eq!(
        json!([last["version"], last["verdict"], last["summary"]]),
        json!([7, "refuted", "the program is wrong"])
    );
    client.stop();
}

#[test]
fn the_worst_check_is_the_verdict_of_a_kat_file() {
    let (mut client, _) = Client::start_with(json!({"verdicts": true}));
    for (text, verdict, checks) in [
        ("check a = a", "holds", json!(["holds"])),
        ("check a = a\ncheck ab = ba\ncheck b = b", "fails", json!(["holds", "fails", "holds"])),
        ("check a = a\ncheck (", "error", json!([])),
        ("// nothing", "error", json!([])),
    ] {
        client.open("file:///laws.kat", text);
        let sent = client.verdict();
        assert_eq!(json!([sent["verdict"], sent["checks"]]), json!([verdict, checks]), "{text}");
    }
    client.stop();
}

#[test]
fn verdicts_go_only_to_a_client_that_asks() {
    let (mut client, capabilities) = Client::start_with(Value::Null);
    assert_eq!(capabilities.get("experimental"), None);
    client.open(URI, "x := 1 { x = 1 }");
    assert_eq!(client.next()["method"], "textDocument/publishDiagnostics");
    assert_eq!(client.ask("nonsense", json!({}))["error"]["code"], -32601);
    client.stop();
}

#[test]
fn the_proof_is_a_page_or_a_reason() {
    let mut client = Client::start();
    let mut proof = |uri: &str, text: &str| {
        client.open(uri, text);
        client.next();
        client.ask("hoarekat/proof", about(uri))["result"].take()
    };
    let page = proof("untitled:Untitled-1", "x := 1 { x = 1 }");
    let html = page["html"].as_str().unwrap();
    assert!(
        html.contains("<title>Untitled-1: verified</title>") && html.contains("<svg"),
        "{html}"
    );
    assert_eq!(proof(URI, "x := "), json!({"why": "error: 1 error in the input"}));
    assert_eq!(
        proof("file:///laws.kat", "check a = a"),
        json!({"why": "Only IMP programs have a proof page."})
    );
    assert_eq!(
        client.ask("hoarekat/proof", about("file:///closed.imp")).get("result"),
        Some(&Value::Null)
    );
    client.stop();
}

#[test]
fn a_request_for_a_proof_ends_when_cancelled_or_overtaken() {
    let mut client = Client::start();
    client.open(URI, *ENDLESS);
    for id in [5, 6] {
        client.send(Request::new(id.into(), "hoarekat/proof".into(), about(URI)));
    }
    client.tell("$/cancelRequest", json!({"id": 6}));
    client.change(2, "x := 1 { x = 1 }");
    for refusal in [json!([6, -32800]), json!([5, -32801])] {
        let answer = client.next();
        assert_eq!(json!([answer["id"], answer["error"]["code"]]), refusal);
    }
    assert_eq!(client.next()["params"]["version"], 2);
    client.stop();
}

#[test]
fn formatting_keeps_line_ends_and_the_byte_order_mark() {
    let mut client = Client::start();
    let edit = |start: u32, (line, character): (u32, u32), text: &str| {
        let (start, end) =
            (json!({"line": 0, "character": start}), json!({"line": line, "character": character}));
        json!([{"range": {"start": start, "end": end}, "newText": text}])
    };
    for (uri, text, edits) in [
        (URI, "x:=1;\ny:=𝑥", edit(0, (1, 5), "x := 1;\ny := 𝑥\n")),
        (URI, "\u{feff}x:=1;\r\ny:=2\r\n", edit(1, (2, 0), "x := 1;\r\ny := 2\r\n")),
        (URI, "x := 1;\r\ny := 2\r\n", json!([])),
        (URI, "x:=", Value::Null),
        ("file:///laws.kat", "check a+b=b+a", edit(0, (0, 13), "check a + b = b + a\n")),
    ] {
        client.open(uri, text);
        client.next();
        let answer = client.ask("textDocument/formatting", about(uri));
        assert_eq!(answer.get("result"), Some(&edits), "{text}");
    }
    client.stop();
}

#[test]
fn formatting_is_dropped_when_the_text_changes() {
    let mut client = Client::start();
    // In one write, so that the change is read long before the job can end.
    let mut bytes = Vec::new();
    let change =
        json!({"textDocument": {"uri": URI, "version": 2}, "contentChanges": [{"text": "skip"}]});
    for message in [
        Message::from(Request::new(5.into(), "textDocument/formatting".into(), about(URI))),
        Notification::new("textDocument/didChange".into(), change).into(),
    ] {
        message.write(&mut bytes).unwrap();
    }
    client.open(URI, &("x:=x;".repeat(2000) + *ENDLESS));
    client.0.stdin.as_mut().unwrap().write_all(&bytes).unwrap();
    let answer = client.next();
    assert_eq!(json!([answer["id"], answer["error"]["code"]]), json!([5, -32801]));
    assert_eq!(client.next()["params"]["version"], 2);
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
