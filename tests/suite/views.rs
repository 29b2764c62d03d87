//! What `explain` prints.

use std::{path::Path, process::Command};

use crate::support::{execute, has_tool, header, hoarekat, programs};

pub fn view(path: &Path, name: &str) -> String {
    let flags = header(path, "flags").unwrap_or_default();
    let call = ["explain", path.to_str().unwrap(), "--as", name, "--timeout=60"];
    hoarekat(&call.into_iter().chain(flags.split_whitespace()).collect::<Vec<_>>(), "").out
}

#[test]
fn conditions_are_numbered_with_their_results() {
    let shown = view(Path::new("examples/wrong/sum-weak-invariant.imp"), "conditions");
    let results = shown.lines().filter(|line| line.starts_with(char::is_numeric));
    let results: Vec<&str> = results.map(|line| line.split(':').next().unwrap()).collect();
    assert_eq!(results.iter().filter(|result| result.ends_with(". NOT VALID")).count(), 1);
    assert_eq!((results.len(), results[0]), (3, "1. valid"));
}

#[test]
fn other_solvers_read_the_smt_view() {
    let mut paths = programs("examples");
    paths.retain(|path| header(path, "expect").is_some_and(|verdict| verdict == "verified"));
    paths.push("tests/cases/verify/solver-words-as-names.imp".into());
    for (solver, arguments) in
        [("z3", ["-in", "-t:2000"]), ("cvc5", ["--lang=smt2", "--tlimit-per=300"])]
    {
        if !has_tool(solver) {
            continue;
        }
        for path in &paths {
            let script = view(path, "smt");
            let answers = execute(Command::new(solver).args(arguments), &script).out;
            let context = format!("{solver} on {}: {answers}", path.display());
            assert_eq!(answers.lines().count(), script.matches("(check-sat)").count(), "{context}");
            assert!(answers.lines().all(|line| line == "unsat" || line == "unknown"), "{context}");
        }
    }
}
