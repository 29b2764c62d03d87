//! The command line, the language server, the playground, and the worker processes behind them.

pub mod cli;
mod examples;
mod jobs;
#[cfg(feature = "lsp")]
mod lsp;
#[cfg(feature = "serve")]
mod serve;
