//! The language server. One loop owns the documents, and each job runs in a child process.
//!
//! An address is kept as the text that the client wrote. Editors escape them in their own ways, and
//! not all of those are URIs.

mod document;
mod positions;
mod wire;

use std::{collections::HashMap, error::Error, io, thread, time::Duration};

use crossbeam_channel::{Sender, select, unbounded};
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use lsp_types::TextDocumentSyncKind;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use self::document::Document;
use crate::{
    app::jobs::{Answer, Cancellation, Job, Pool, Task},
    base::{Options, background},
    explain::View,
};

/// A change waits this long for the next keystroke.
const PAUSE: Duration = Duration::from_millis(120);

/// Where a job's answer goes.
enum Purpose {
    Diagnostics,
    Hovers,
    Proof(RequestId),
    Formatting(RequestId),
}

/// What a job found out about one revision of a document.
struct Finished {
    uri: String,
    revision: u64,
    purpose: Purpose,
    answer: Answer,
}

#[derive(PartialEq, Eq)]
enum Phase {
    New,
    Running,
    ShutDown,
}

struct Server {
    options: Options,
    pool: Pool,
    finished: Sender<Finished>,
    documents: HashMap<String, Document>,
    revisions: u64,
    phase: Phase,
    sends_verdicts: bool,
}

/// Talks to a client on the standard streams. True if that asked for a shutdown before it left.
pub fn serve(options: Options) -> Result<bool, Box<dyn Error>> {
    let ((sender, messages), (finished, answers)) = (unbounded(), unbounded());
    background::start(thread::Builder::new(), move || {
        std::iter::from_fn(|| wire::read(&mut io::stdin().lock()))
            .try_for_each(|own| sender.send(own).ok())
    })?;
    let (pool, documents) = (Pool::keeping(2), HashMap::new());
    let mut server = Server {
        options,
        pool,
        finished,
        documents,
        revisions: 0,
        phase: Phase::New,
        sends_verdicts: false,
    };
    loop {
        let message = select! {
            recv(messages) -> message => message,
            recv(answers) -> finished => {
                server.finish(finished?);
                continue;
            },
        };
        match message {
            Err(_) => break,
            Ok(Err(refusal)) => wire::write(refusal),
            Ok(Ok(Message::Notification(notice))) if notice.method == "exit" => break,
            // A notification has no answer, so a malformed one can only be dropped.
            Ok(Ok(Message::Notification(notice))) => _ = server.notice(notice),
            Ok(Ok(Message::Request(request))) => {
                let id = request.id.clone();
                let answered = server.request(request);
                answered.unwrap_or_else(|why| refuse(id, ErrorCode::InvalidParams, why));
            }
            Ok(Ok(Message::Response(_))) => {}
        }
    }
    match server.phase {
        Phase::New => Err("the client left before it sent `initialize`".into()),
        phase => Ok(phase == Phase::ShutDown),
    }
}

fn reply(id: RequestId, result: impl Serialize) {
    wire::write(json!({"id": id, "result": result}));
}

fn refuse(id: RequestId, code: ErrorCode, why: impl ToString) {
    wire::write(json!(Response::new_err(id, code as i32, why.to_string())));
}

fn publish(params: Value) {
    wire::write(json!({"method": "textDocument/publishDiagnostics", "params": params}));
}

/// The page, or why there is none.
fn proof(Answer { reports, mut views, .. }: Answer) -> Value {
    if let Some(html) = views.pop().flatten() {
        return json!({"html": html});
    }
    let lines = reports.into_iter().flat_map(|report| {
        std::iter::once(format!("{}: {}", report.verdict, report.summary)).chain(report.notes)
    });
    json!({"why": Vec::from_iter(lines).join("\n")})
}

fn field<T: DeserializeOwned>(params: &Value, path: &str) -> Result<T, String> {
    T::deserialize(params.pointer(path).unwrap_or(&Value::Null))
        .map_err(|why| format!("{path}: {why}"))
}

impl Server {
    fn notice(&mut self, Notification { method, params }: Notification) -> Result<(), String> {
        let uri = field::<String>(&params, "/textDocument/uri");
        let version = field(&params, "/textDocument/version");
        match method.as_str() {
            _ if self.phase == Phase::New => {}
            "textDocument/didOpen" => {
                let (uri, text) = (uri?, field(&params, "/textDocument/text")?);
                let is_kat = params["textDocument"]["languageId"] == "kat"
                    || uri.to_lowercase().ends_with(".kat");
                self.revise(uri, version?, text, is_kat, Duration::ZERO);
            }
            "textDocument/didChange" => {
                let (uri, version, changes) = (uri?, version?, field(&params, "/contentChanges")?);
                if let Some(old) = self.forget(&uri) {
                    let is_kat = old.is_kat;
                    self.revise(uri, version, old.changed(changes), is_kat, PAUSE);
                }
            }
            "textDocument/didClose" => {
                let uri = uri?;
                self.forget(&uri);
                publish(json!({"uri": uri, "diagnostics": []}));
            }
            "$/cancelRequest" => {
                let id = field(&params, "/id")?;
                let withdraw = |own: &mut Document| {
                    own.hovers.remove(&id).is_some() || own.requests.remove(&id).is_some()
                };
                if self.documents.values_mut().any(withdraw) {
                    refuse(id, ErrorCode::RequestCanceled, "cancelled");
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn request(&mut self, Request { id, method, params }: Request) -> Result<(), String> {
        let uri = field::<String>(&params, "/textDocument/uri");
        match (&self.phase, method.as_str()) {
            (Phase::New, "initialize") => {
                self.phase = Phase::Running;
                self.sends_verdicts = params["initializationOptions"]["verdicts"] == true;
                let mut capabilities = json!({
                    "textDocumentSync": {"openClose": true, "change": TextDocumentSyncKind::FULL},
                    "hoverProvider": true,
                    "documentFormattingProvider": true,
                    "codeActionProvider": {"codeActionKinds": ["quickfix"]},
                });
                if self.sends_verdicts {
                    capabilities["experimental"] = json!({"verdicts": true});
                }
                let about = json!({"name": "hoarekat", "version": env!("CARGO_PKG_VERSION")});
                reply(id, json!({"capabilities": capabilities, "serverInfo": about}));
            }
            (Phase::New, _) => refuse(id, ErrorCode::ServerNotInitialized, "expected `initialize`"),
            (Phase::ShutDown, _) => {
                refuse(id, ErrorCode::InvalidRequest, "the server has been shut down")
            }
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                reply(id, ());
            }
            (_, "textDocument/hover") => {
                let (uri, position) = (uri?, field(&params, "/position")?);
                match self.documents.get_mut(&uri).filter(|document| !document.is_kat) {
                    Some(document) if document.spots.is_none() => {
                        document.hovers.insert(id, position);
                        if !std::mem::replace(&mut document.seeks_spots, true) {
                            self.start(uri, Purpose::Hovers, Duration::ZERO);
                        }
                    }
                    document => reply(id, document.and_then(|document| document.hover(position))),
                }
            }
            (_, "textDocument/codeAction") => {
                let range = field(&params, "/range")?;
                reply(id, self.documents.get(&uri?).map(|document| document.actions(range)));
            }
            (_, "textDocument/formatting") => match uri? {
                uri if self.documents.contains_key(&uri) => {
                    self.start(uri, Purpose::Formatting(id), Duration::ZERO)
                }
                _ => reply(id, ()),
            },
            (_, "hoarekat/proof") => {
                let uri = uri?;
                match self.documents.get(&uri).map(|document| document.is_kat) {
                    None => reply(id, ()),
                    Some(true) => reply(id, json!({"why": "Only IMP programs have a proof page."})),
                    Some(false) => self.start(uri, Purpose::Proof(id), Duration::ZERO),
                }
            }
            _ => refuse(id, ErrorCode::MethodNotFound, format!("there is no method {method}")),
        }
        Ok(())
    }

    /// Dropping the result cancels its jobs.
    fn forget(&mut self, uri: &str) -> Option<Document> {
        let document = self.documents.remove(uri)?;
        for id in document.hovers.keys().chain(document.requests.keys()) {
            refuse(id.clone(), ErrorCode::ContentModified, "the text has changed");
        }
        Some(document)
    }

    fn revise(&mut self, uri: String, version: i32, text: String, is_kat: bool, pause: Duration) {
        self.forget(&uri);
        self.revisions += 1;
        let document = Document::new(uri.clone(), version, self.revisions, text, is_kat);
        self.documents.insert(uri.clone(), document);
        self.start(uri, Purpose::Diagnostics, pause);
    }

    fn start(&mut self, uri: String, purpose: Purpose, pause: Duration) {
        let Some(document) = self.documents.get_mut(&uri) else { return };
        let (interest, cancellation) = Cancellation::new();
        match &purpose {
            Purpose::Diagnostics | Purpose::Hovers => document.jobs.push(interest),
            Purpose::Proof(id) | Purpose::Formatting(id) => {
                document.requests.insert(id.clone(), interest);
            }
        }
        let task = match purpose {
            Purpose::Diagnostics if document.is_kat => Task::Kat(Default::default()),
            Purpose::Diagnostics => Task::Verify,
            Purpose::Hovers => Task::Spots,
            Purpose::Proof(_) => Task::Explain(View::Html),
            Purpose::Formatting(_) => Task::Format { is_kat: document.is_kat },
        };
        let revision = document.revision;
        let job = Job { task, source: document.source.clone(), options: self.options.clone() };
        let (pool, finished) = (self.pool.clone(), self.finished.clone());
        // If no thread can be had, the next change tries again.
        let _ = background::start(thread::Builder::new(), move || {
            let answer = (!cancellation.comes_within(pause))
                .then(|| pool.perform(&job, &cancellation))??;
            finished.send(Finished { uri, revision, purpose, answer }).ok()
        });
    }

    fn finish(&mut self, Finished { uri, revision, purpose, answer }: Finished) {
        let current = self.documents.get_mut(&uri).filter(|own| own.revision == revision);
        let Some(document) = current else { return };
        match purpose {
            Purpose::Diagnostics => {
                publish(document.diagnose(&answer.reports));
                if self.sends_verdicts {
                    let params = document.verdict(&answer.reports);
                    wire::write(json!({"method": "hoarekat/verdict", "params": params}));
                }
            }
            Purpose::Hovers => {
                document.spots = Some(answer.spots);
                for (id, position) in std::mem::take(&mut document.hovers) {
                    reply(id, document.hover(position));
                }
            }
            // It was cancelled as its job ended, and has had its answer.
            Purpose::Proof(id) | Purpose::Formatting(id)
                if document.requests.remove(&id).is_none() => {}
            Purpose::Proof(id) => reply(id, proof(answer)),
            // A syntax error has its diagnostic, and a refusal would interrupt each format on save.
            Purpose::Formatting(id) => {
                reply(id, answer.views.iter().flatten().next().map(|text| document.edits(text)));
            }
        }
    }
}
