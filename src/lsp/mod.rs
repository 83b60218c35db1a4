//! A language server over standard input and output.

mod document;
mod positions;

use crate::pipeline::Failure;
use document::Document;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

#[derive(Default)]
struct Server {
    documents: FxHashMap<String, Document>,
}

fn uri(parameters: &Value) -> &str {
    parameters["textDocument"]["uri"].as_str().unwrap_or_default()
}

fn publish(uri: &str, diagnostics: Value) -> Message {
    Notification::new("textDocument/publishDiagnostics".to_string(), json!({"uri": uri, "diagnostics": diagnostics}))
        .into()
}

/// Serves until the editor says to exit, and gives the exit code.
pub fn serve() -> Result<u8, Failure> {
    let broken = |error: &dyn std::fmt::Display| {
        Failure::plain(format!("the editor's connection failed: {error}"), "`pdace lsp` is for an editor to start")
    };
    let (connection, threads) = Connection::stdio();
    let capabilities = json!({
        "textDocumentSync": {"openClose": true, "change": 1, "save": true},
        "hoverProvider": true,
        "definitionProvider": true,
        "completionProvider": {},
        "semanticTokensProvider": {"legend": {"tokenTypes": document::TOKEN_TYPES, "tokenModifiers": []}, "full": true},
    });
    connection.initialize(capabilities).map_err(|error| broken(&error))?;
    let (mut server, mut shut_down) = (Server::default(), false);
    for message in &connection.receiver {
        let mut replies: Vec<Message> = Vec::new();
        match message {
            Message::Request(request) => {
                shut_down |= request.method == "shutdown";
                replies.push(server.answer(request).into());
            }
            Message::Notification(notification) if notification.method == "exit" => break,
            Message::Notification(notification) => replies.extend(server.note(&notification)),
            Message::Response(_) => (),
        }
        // While keystrokes are waiting, what has been typed is already out of date.
        for (uri, document) in server.documents.iter_mut().filter(|_| connection.receiver.is_empty()) {
            replies.extend(document.unpublished().map(|diagnostics| publish(uri, diagnostics)));
        }
        replies.into_iter().try_for_each(|reply| connection.sender.send(reply).map_err(|error| broken(&error)))?;
    }
    drop(connection);
    threads.join().map_err(|error| broken(&error))?;
    Ok(u8::from(!shut_down))
}

impl Server {
    fn note(&mut self, Notification { method, params }: &Notification) -> Option<Message> {
        let uri = uri(params);
        match method.as_str() {
            "textDocument/didOpen" => drop(
                self.documents.insert(uri.to_string(), Document::new(uri, params["textDocument"]["text"].as_str()?)),
            ),
            "textDocument/didChange" => {
                let document = self.documents.get_mut(uri)?;
                params["contentChanges"].as_array()?.iter().for_each(|change| document.change(change));
            }
            // The data may have changed too.
            "textDocument/didSave" => self.documents.get_mut(uri)?.invalidate(),
            "textDocument/didClose" => return self.documents.remove(uri).map(|_| publish(uri, json!([]))),
            _ => (),
        }
        None
    }

    fn answer(&mut self, Request { id, method, params }: Request) -> Response {
        let (document, position) = (self.documents.get_mut(uri(&params)), &params["position"]);
        let result = match method.as_str() {
            "shutdown" => None,
            "textDocument/hover" => document.and_then(|document| document.hover(position)),
            "textDocument/definition" => document
                .and_then(|document| document.definition(position))
                .map(|range| json!({"uri": uri(&params), "range": range})),
            "textDocument/completion" => document.map(|document| document.completions()),
            "textDocument/semanticTokens/full" => document.map(|document| document.colours()),
            _ => return Response::new_err(id, ErrorCode::MethodNotFound as i32, format!("{method} is not supported")),
        };
        Response::new_ok(id, result)
    }
}
