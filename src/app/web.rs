//! The static playground's way into the core, which `packaging/playground/` compiles to WebAssembly.

use wasm_bindgen::prelude::wasm_bindgen;

use super::playground::{self, Request};
use crate::base::limits;

/// The body of `POST /api/job` in, and that of its answer out.
#[wasm_bindgen]
pub fn perform(request: &str) -> Result<String, String> {
    let request: Request = serde_json::from_str(request).map_err(|error| error.to_string())?;
    let answer = request.answer(limits::DEFAULT_TIMEOUT, &|job| Some(job.perform(&job.task)));
    Ok(answer.unwrap_or_default().to_string())
}

/// The answer to `GET /api/catalogue`.
#[wasm_bindgen]
pub fn catalogue() -> String {
    playground::catalogue().to_string()
}
