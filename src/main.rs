//! The `hoarekat` command.

#[cfg(defers_z3)]
#[path = "smt/z3/deferred.rs"]
mod deferred;

fn main() -> std::process::ExitCode {
    hoarekat::cli::main()
}
