//! The command line, the language server, the playground, and the worker processes behind them.

#[cfg(feature = "cli")]
pub mod cli;
mod examples;
mod jobs;
#[cfg(feature = "lsp")]
mod lsp;
#[cfg(any(feature = "serve", feature = "web"))]
mod playground;
#[cfg(feature = "serve")]
mod serve;
#[cfg(feature = "web")]
mod web;
