//! Runs the files in `tests/cases` and `examples` against their headers.

use std::{path::Path, process::Command};

use serde_json::Value;

use crate::support::{BINARY, execute, files, header, hoarekat, programs};

fn check(path: &Path, job: &[&str]) {
    let flags = header(path, "flags").unwrap_or_default();
    let expected = header(path, "expect").unwrap();
    let (verdicts, kind) = expected.split_once(' ').unwrap_or((&expected, ""));
    // A case that may end in `unknown` uses up whatever time it gets.
    let timeout = if verdicts.contains("unknown") { "--timeout=2" } else { "--timeout=60" };
    let timeout = (!flags.contains("--timeout")).then_some(timeout);
    let rest = flags.split_whitespace().chain(timeout).chain(["--format=json"]);
    let outcome = hoarekat(&job.iter().copied().chain(rest).collect::<Vec<_>>(), "");
    let context = format!("{}\n{}{}", path.display(), outcome.out, outcome.err);

    let (results, got) = (outcome.json(), outcome.verdicts());
    assert!(!got.is_empty(), "{context}");
    assert!(got.iter().all(|got| verdicts.split('|').any(|one| one == got)), "{context}");
    let all = |field: &str| -> Vec<&Value> {
        results.iter().flat_map(|result| result[field].as_array().unwrap()).collect()
    };
    let failures = all("failures");
    for own in results.iter().chain(failures.iter().copied()) {
        assert_eq!(own["reason"].is_string(), own["verdict"] == "unknown", "{context}");
    }
    if let Some(reason) = header(path, "reason") {
        assert!(results.iter().all(|result| result["reason"] == reason), "{context}");
    }
    assert!(kind.is_empty() || failures.iter().any(|failure| failure["kind"] == kind), "{context}");
    if let Some(text) = header(path, "says") {
        let says = |failure: &&Value| {
            format!("{} {}", failure["message"], failure["hint"]).contains(&text)
        };
        assert!(failures.iter().any(says), "{context}");
    }
    if let Some(kind) = header(path, "warns") {
        assert!(all("warnings").iter().any(|warning| warning["kind"] == kind), "{context}");
    }
    if job[0] == "verify" {
        failures.iter().for_each(|failure| replay(failure));
    }
}

/// The command that a report prints must show the same failure, through a real shell.
fn replay(failure: &Value) {
    assert_eq!(failure["inputs"].is_object(), failure["verdict"] == "refuted", "{failure}");
    let Some(command) = failure["replay"].as_str() else { return };
    let command = command.replacen("hoarekat", "\"$0\"", 1) + " --format json";
    let outcome = execute(Command::new("sh").args(["-c", &command, BINARY]), "");
    let place = |failure: &Value| ["kind", "line", "column"].map(|field| failure[field].clone());
    let again = outcome.json().remove(0);
    let shown = again["failures"].as_array().unwrap();
    assert!(shown.iter().any(|other| place(other) == place(failure)), "{command}\n{again}");
}

fn check_programs(folder: &str) {
    programs(folder).iter().for_each(|path| check(path, &["verify", path.to_str().unwrap()]));
}

#[test]
fn equiv_cases() {
    let all = [
        files("tests/cases/equiv", "imp"),
        files("examples/optimisations", "imp"),
        files("examples/llvm", "ll"),
        files("tests/cases/llvm", "ll"),
    ]
    .concat();
    for path in all.iter().filter(|own| own.file_stem().unwrap() != "after") {
        if path.file_stem().unwrap() != "before" {
            check(path, &["equiv", path.to_str().unwrap()]);
            continue;
        }
        let after = path.with_file_name("after").with_extension(path.extension().unwrap());
        check(path, &["equiv", path.to_str().unwrap(), after.to_str().unwrap()]);
    }
}

#[test]
fn machine_integer_cases() {
    check_programs("tests/cases/machine");
}

#[test]
fn verify_cases() {
    check_programs("tests/cases/verify");
}

#[test]
fn inference_cases() {
    check_programs("tests/cases/infer");
}

#[test]
fn contract_cases() {
    check_programs("tests/cases/contracts");
}

#[test]
fn parallel_cases() {
    check_programs("tests/cases/parallel");
}

#[test]
fn coq_cases() {
    check_programs("tests/cases/coq");
}

#[test]
fn course_cases() {
    check_programs("tests/cases/course");
}

#[test]
fn reasoning_cases() {
    check_programs("tests/cases/reasoning");
}

#[test]
fn mended_faults() {
    check_programs("tests/cases/faults");
}

#[test]
fn examples() {
    check_programs("examples");
}

#[test]
fn kat_cases() {
    for path in [files("tests/cases/kat", "kat"), files("examples", "kat")].concat() {
        check(&path, &["kat", path.to_str().unwrap()]);
    }
}
