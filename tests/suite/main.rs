//! Tests through the public interfaces. They are one crate, so that they link once.
#![allow(clippy::unwrap_used)]

mod cases;
mod command_line;
mod operators;
mod random_programs;
mod rules;
mod support;
mod syntax;
mod views;
