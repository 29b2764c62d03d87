//! Tests through the public interfaces. They are one crate, so that they link once.
#![allow(clippy::unwrap_used)]

mod budgets;
mod cases;
mod certificates;
mod command_line;
mod equiv;
mod forms;
mod fuzz;
mod grading;
mod inference;
mod kat;
mod language_server;
mod layers;
mod llvm;
mod llvm_compiled;
mod llvm_rules;
mod operators;
mod outlines;
mod parallel;
mod playground;
mod procedures;
mod random_courses;
mod random_functions;
mod random_interleavings;
mod random_loops;
mod random_programs;
mod random_terms;
mod random_unrollings;
mod released;
mod rules;

mod saved_files;
mod strain;
mod support;
mod syntax;
mod tutorial;
mod views;
