//! The `hoarekat` command.

fn main() -> std::process::ExitCode {
    hoarekat::cli::main()
}
