//! The protocol's frames. `lsp-server` stops at a bad one, and here the next is found again.

use std::io::{self, BufRead, Read, Write};

use lsp_server::{ErrorCode, Message};
use serde_json::{Value, json};

use crate::base::limits;

/// Enough for the largest file with every character escaped.
const MOST_BYTES: u64 = 8 * limits::FILE_BYTES as u64;

/// The next message, or the answer to one that is malformed. `None` when the input ends.
pub fn read(input: &mut impl BufRead) -> Option<Result<Message, Value>> {
    let refusal = |id: &Value, code: ErrorCode, why: &str| json!({"id": id, "error": {"code": code as i32, "message": why}});
    let value: Value = match serde_json::from_str(&String::from_utf8_lossy(&body(input)?)) {
        Ok(value) => value,
        Err(why) => {
            return Some(Err(refusal(&Value::Null, ErrorCode::ParseError, &why.to_string())));
        }
    };
    let id = value.get("id").filter(|id| id.is_number() || id.is_string()).cloned();
    Some(match serde_json::from_value(value) {
        // A request whose id does not fit reads as a notification, and would get no answer.
        Ok(message) if id.is_none() || !matches!(message, Message::Notification(_)) => Ok(message),
        _ => Err(refusal(&id.unwrap_or_default(), ErrorCode::InvalidRequest, "this is no request")),
    })
}

fn body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let (mut length, mut bytes) = (None, Vec::new());
    loop {
        bytes.clear();
        input.take(MOST_BYTES).read_until(b'\n', &mut bytes).ok().filter(|&read| read > 0)?;
        let line = String::from_utf8_lossy(&bytes).to_ascii_lowercase();
        // What is left of a bad frame stands before the next header, on the same line.
        if let Some((_, number)) = line.rsplit_once("content-length:") {
            length = number.trim().parse().ok().filter(|&length| length <= MOST_BYTES);
        } else if let (Some(length), "") = (length, line.trim()) {
            bytes.clear();
            return input.take(length).read_to_end(&mut bytes).ok().map(|_| bytes);
        }
    }
}

/// A client that has left is noticed when its input ends.
pub fn write(mut message: Value) {
    message["jsonrpc"] = "2.0".into();
    let (text, mut output) = (message.to_string(), io::stdout().lock());
    let _ = write!(output, "Content-Length: {}\r\n\r\n{text}", text.len())
        .and_then(|()| output.flush());
}
