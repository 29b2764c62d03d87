//! The language server. One loop owns the documents, and each job runs in a child process.

mod document;
mod positions;

use std::{collections::HashMap, error::Error, ops::ControlFlow, thread, time::Duration};

use crossbeam_channel::{Sender, select, unbounded};
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, RequestId, Response};
use lsp_types::{
    CancelParams, CodeActionParams, DidChangeTextDocumentParams, DidCloseTextDocumentParams,
    DidOpenTextDocumentParams, HoverParams, NumberOrString, PublishDiagnosticsParams,
    TextDocumentSyncKind, Uri,
};
use serde_json::{from_value, json};

use self::document::Document;
use crate::{
    app::jobs::{Answer, Cancellation, Job, Pool, Task},
    base::Options,
};

/// A change waits this long for the next keystroke.
const PAUSE: Duration = Duration::from_millis(120);

/// What a job found out about one revision of a document.
struct Finished {
    uri: Uri,
    revision: u64,
    is_for_hover: bool,
    answer: Answer,
}

struct Server {
    options: Options,
    pool: Pool,
    client: Sender<Message>,
    finished: Sender<Finished>,
    /// By the text of their addresses.
    documents: HashMap<String, Document>,
    revisions: u64,
    is_shut_down: bool,
}

/// Talks to a client on the standard streams. True if that asked for a shutdown before it left.
pub fn serve(options: Options) -> Result<bool, Box<dyn Error>> {
    let (connection, threads) = Connection::stdio();
    let (id, _) = connection.initialize_start()?;
    let capabilities = json!({
        "textDocumentSync": {"openClose": true, "change": TextDocumentSyncKind::FULL},
        "hoverProvider": true,
        "codeActionProvider": {"codeActionKinds": ["quickfix"]},
    });
    let about = json!({"name": "hoarekat", "version": env!("CARGO_PKG_VERSION")});
    connection.initialize_finish(id, json!({"capabilities": capabilities, "serverInfo": about}))?;

    let (Connection { sender: client, receiver }, (finished, answers)) = (connection, unbounded());
    let mut server = Server {
        options,
        pool: Pool::keeping(2),
        client,
        finished,
        documents: HashMap::new(),
        revisions: 0,
        is_shut_down: false,
    };
    loop {
        select! {
            recv(answers) -> finished => server.finish(finished?),
            recv(receiver) -> message => if message.map_or(true, |message| server.handle(message).is_break()) {
                break;
            },
        }
    }
    let is_shut_down = server.is_shut_down;
    drop(server);
    threads.join()?;
    Ok(is_shut_down)
}

impl Server {
    fn send(&self, message: impl Into<Message>) {
        // A client that has left is noticed by the loop.
        let _ = self.client.send(message.into());
    }

    fn refuse(&self, id: RequestId, code: ErrorCode, why: impl ToString) {
        self.send(Response::new_err(id, code as i32, why.to_string()));
    }

    fn handle(&mut self, message: Message) -> ControlFlow<()> {
        match message {
            Message::Notification(notice) if notice.method == "exit" => {
                return ControlFlow::Break(());
            }
            // A notification has no answer, so a malformed one can only be dropped.
            Message::Notification(notice) => _ = self.notice(notice),
            Message::Request(request) => {
                let id = request.id.clone();
                self.request(request)
                    .unwrap_or_else(|error| self.refuse(id, ErrorCode::InvalidParams, error));
            }
            Message::Response(_) => {}
        }
        ControlFlow::Continue(())
    }

    fn notice(&mut self, Notification { method, params }: Notification) -> serde_json::Result<()> {
        match method.as_str() {
            "textDocument/didOpen" => {
                let opened = from_value::<DidOpenTextDocumentParams>(params)?.text_document;
                let is_kat = opened.language_id == "kat"
                    || opened.uri.as_str().to_lowercase().ends_with(".kat");
                self.revise(opened.uri, opened.version, opened.text, is_kat, Duration::ZERO);
            }
            "textDocument/didChange" => {
                let DidChangeTextDocumentParams { text_document: changed, content_changes } =
                    from_value(params)?;
                if let Some(old) = self.forget(&changed.uri) {
                    let is_kat = old.is_kat;
                    self.revise(
                        changed.uri,
                        changed.version,
                        old.changed(content_changes),
                        is_kat,
                        PAUSE,
                    );
                }
            }
            "textDocument/didClose" => {
                let uri = from_value::<DidCloseTextDocumentParams>(params)?.text_document.uri;
                self.forget(&uri);
                self.publish(PublishDiagnosticsParams::new(uri, Vec::new(), None));
            }
            "$/cancelRequest" => {
                let id: RequestId = match from_value::<CancelParams>(params)?.id {
                    NumberOrString::Number(id) => id.into(),
                    NumberOrString::String(id) => id.into(),
                };
                if self.documents.values_mut().any(|document| document.hovers.remove(&id).is_some())
                {
                    self.refuse(id, ErrorCode::RequestCanceled, "cancelled");
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn request(&mut self, Request { id, method, params }: Request) -> serde_json::Result<()> {
        match method.as_str() {
            _ if self.is_shut_down => {
                self.refuse(id, ErrorCode::InvalidRequest, "the server has been shut down")
            }
            "shutdown" => {
                self.is_shut_down = true;
                self.send(Response::new_ok(id, ()));
            }
            "textDocument/hover" => {
                let place = from_value::<HoverParams>(params)?.text_document_position_params;
                let uri = place.text_document.uri;
                match self.documents.get_mut(uri.as_str()).filter(|document| !document.is_kat) {
                    Some(document) if document.spots.is_none() => {
                        document.hovers.insert(id, place.position);
                        if !std::mem::replace(&mut document.seeks_spots, true) {
                            self.start(uri, Task::Spots, Duration::ZERO);
                        }
                    }
                    document => {
                        let hover = document.and_then(|document| document.hover(place.position));
                        self.send(Response::new_ok(id, hover));
                    }
                }
            }
            "textDocument/codeAction" => {
                let CodeActionParams { text_document, range, .. } = from_value(params)?;
                let document = self.documents.get(text_document.uri.as_str());
                self.send(Response::new_ok(id, document.map(|document| document.actions(range))));
            }
            _ => self.refuse(id, ErrorCode::MethodNotFound, format!("there is no method {method}")),
        }
        Ok(())
    }

    /// Dropping the result cancels its jobs.
    fn forget(&mut self, uri: &Uri) -> Option<Document> {
        let document = self.documents.remove(uri.as_str())?;
        for id in document.hovers.keys() {
            self.refuse(id.clone(), ErrorCode::ContentModified, "the text has changed");
        }
        Some(document)
    }

    fn revise(&mut self, uri: Uri, version: i32, text: String, is_kat: bool, pause: Duration) {
        self.forget(&uri);
        self.revisions += 1;
        let document = Document::new(uri.clone(), version, self.revisions, text, is_kat);
        self.documents.insert(uri.as_str().into(), document);
        self.start(uri, if is_kat { Task::Kat } else { Task::Verify }, pause);
    }

    fn start(&mut self, uri: Uri, task: Task, pause: Duration) {
        let Some(document) = self.documents.get_mut(uri.as_str()) else { return };
        let (interest, cancellation) = Cancellation::new();
        document.jobs.push(interest);
        let (revision, is_for_hover) = (document.revision, matches!(task, Task::Spots));
        let job = Job { task, source: document.source.clone(), options: self.options.clone() };
        let (pool, finished) = (self.pool.clone(), self.finished.clone());
        // If no thread can be had, the next change tries again.
        let _ = crate::base::background::start(thread::Builder::new(), move || {
            let answer = (!cancellation.comes_within(pause))
                .then(|| pool.perform(&job, &cancellation))??;
            finished.send(Finished { uri, revision, is_for_hover, answer }).ok()
        });
    }

    fn finish(&mut self, Finished { uri, revision, is_for_hover, answer }: Finished) {
        let current =
            self.documents.get_mut(uri.as_str()).filter(|document| document.revision == revision);
        let Some(document) = current else { return };
        if is_for_hover {
            document.spots = Some(answer.spots);
            let waiting = std::mem::take(&mut document.hovers).into_iter();
            let responses: Vec<_> = waiting
                .map(|(id, position)| Response::new_ok(id, document.hover(position)))
                .collect();
            responses.into_iter().for_each(|response| self.send(response));
        } else {
            let diagnostics = document.diagnose(&answer.reports);
            self.publish(diagnostics);
        }
    }

    fn publish(&self, diagnostics: PublishDiagnosticsParams) {
        self.send(Notification::new("textDocument/publishDiagnostics".into(), diagnostics));
    }
}
