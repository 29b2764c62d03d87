//! Exit codes, JSON fields, folders and limits: what scripts depend on.

use std::fs;

use serde_json::json;

use crate::support::{ENDLESS, hoarekat};

const RIGHT: &str = "x := 1 { x = 1 }";
const WRONG: &str = "{ n > 0 }\nx := n\n{ x > 1 }";
const WEAK: &str = "x := 0 while x < 9 invariant true do x := x + 1 end { x = 9 }";
const BAD: &str = "x := ";

#[test]
fn a_refutation_as_json() {
    let outcome = hoarekat(&["verify", "-", "--format", "json"], WRONG);
    let [result] = &outcome.json()[..] else { panic!("{}", outcome.out) };
    assert_eq!(
        (outcome.code, &result["file"], &result["verdict"]),
        (1, &json!("-"), &json!("refuted"))
    );
    let fields = ["kind", "line", "column", "inputs", "state"];
    assert_eq!(
        json!(fields.map(|field| &result["failures"][0][field])),
        json!(["postcondition", 3, 3, {"n": "1"}, {"n": "1", "x": "1"}])
    );
}

#[test]
fn a_folder_gives_its_files_in_order_and_the_worst_code() {
    for (texts, verdicts, code) in [
        (&[RIGHT, RIGHT][..], "verified verified", 0),
        (&[*ENDLESS, RIGHT], "unknown verified", 3),
        (&[*ENDLESS, WEAK, WRONG], "unknown unproved refuted", 1),
        (&[WRONG, BAD, RIGHT], "refuted error verified", 2),
    ] {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("notes.txt"), "not a program").unwrap();
        for (at, text) in texts.iter().enumerate() {
            fs::write(folder.path().join(format!("file {at}.IMP")), text).unwrap();
        }
        for jobs in ["--jobs=1", "--jobs=3"] {
            let path = folder.path().to_str().unwrap();
            let outcome = hoarekat(&["verify", path, jobs, "--format=json", "--timeout=2"], "");
            assert_eq!((outcome.verdicts().join(" ").as_str(), outcome.code), (verdicts, code));
        }
    }
}

#[test]
fn unknown_names_its_limit() {
    let outcome = hoarekat(&["verify", "-", "--timeout", "0.3"], *ENDLESS);
    assert!(outcome.code == 3 && outcome.out.contains("0.3 s"), "{}", outcome.out);
}

#[test]
fn bad_calls() {
    let empty = tempfile::tempdir().unwrap();
    for path in ["no-such-file.imp", empty.path().to_str().unwrap()] {
        let outcome = hoarekat(&["verify", path, "--format=json"], "");
        assert_eq!((outcome.code, &outcome.json()[0]["failures"][0]["kind"]), (2, &json!("io")));
    }
    for flag in ["--timeout=0", "--timeout=nan", "--jobs=0", "--format=xml"] {
        assert_eq!(hoarekat(&["verify", "-", flag], RIGHT).code, 2, "{flag}");
    }
}

#[test]
fn colours_only_when_asked_and_never_from_the_file() {
    let text = "x := 1 /* \x1b[2J */ { x = 2 }";
    assert!(!hoarekat(&["verify", "-"], text).out.contains('\x1b'));
    assert!(hoarekat(&["verify", "-", "--color=always"], RIGHT).out.contains('\x1b'));
}

#[test]
fn run_prints_the_final_state() {
    let outcome = hoarekat(&["run", "examples/factorial.imp", "x=25"], "");
    assert!(outcome.code == 0 && outcome.out.contains("y = 15511210043330985984000000\n"));
    let state = |arguments: &[&str], text| {
        hoarekat(&[&["run", "-", "--format=json"], arguments].concat(), text).json()[0]["state"]
            .clone()
    };
    assert_eq!(state(&["a=[1,-2]"], "a[0] := len(a)"), json!({"a": ["2", "-2"]}));
    assert_eq!(state(&[], "a[3] := 5"), json!({"a": {"3": "5", "else": "0"}}));
    assert_eq!(state(&["--choices=true,-4"], "if * then havoc x fi"), json!({"x": "-4"}));
}

#[test]
fn run_traces_and_stops() {
    let traced =
        hoarekat(&["run", "examples/factorial.imp", "x=1", "--trace", "--format=json"], "");
    let steps = traced.json()[0]["trace"].as_array().unwrap().clone();
    assert_eq!((steps.len(), &steps[3]["text"]), (7, &json!("z != x is true")));
    for (arguments, text, code) in [
        (&["--steps=100"][..], "while true do skip end", 3),
        (&[], "x := 2 while true do x := x * x end", 3),
        (&["n=1"], WRONG, 1),
        (&["n=0"], WRONG, 2),
        (&["m=1"], WRONG, 2),
        (&["n=true"], WRONG, 2),
    ] {
        assert_eq!(
            hoarekat(&[&["run", "-"], arguments].concat(), text).code,
            code,
            "{arguments:?}"
        );
    }
}

#[test]
fn examples_completions_and_the_version() {
    let list = hoarekat(&["examples"], "").out;
    for name in list.lines().map(|line| line.split(' ').next().unwrap()) {
        let example = hoarekat(&["examples", name], "");
        assert!(example.code == 0 && !example.out.contains("expect:"), "{name}");
    }
    for name in ["factorial", "sum.imp", "peterson"] {
        assert_eq!(
            hoarekat(&["verify", "-"], &hoarekat(&["examples", name], "").out).code,
            0,
            "{name}"
        );
    }
    let missing = hoarekat(&["examples", "factorail"], "");
    assert!(missing.code == 2 && missing.err.contains("`factorial`"), "{}", missing.err);
    assert_eq!(hoarekat(&["examples", "before"], "").code, 2);
    for shell in ["bash", "zsh", "fish"] {
        assert!(hoarekat(&["completions", shell], "").out.contains("no-infer"));
    }
    let version = hoarekat(&["--version"], "").out;
    assert!(
        version.starts_with("hoarekat ")
            && version.split_once("(z3 ").unwrap().1.starts_with(char::is_numeric),
        "{version}"
    );
}

#[cfg(unix)]
#[test]
fn no_name_steers_the_terminal() {
    let folder = tempfile::tempdir().unwrap();
    let odd = format!("{}/\x1b[2J\u{9b}\u{85}\r", folder.path().display());
    let [right, wrong, proof, missing] =
        ["a.imp", "b.imp", "c.json", "d/e.json"].map(|own| odd.clone() + own);
    fs::write(&right, format!("// \x1b[2J\n{RIGHT}")).unwrap();
    fs::write(&wrong, WRONG).unwrap();
    for (call, code) in [
        (&["verify", &right, "--certificate", &proof][..], 0),
        (&["verify", &wrong, "--certificate", &proof], 1),
        (&["verify", &right, "--certificate", &missing], 2),
        (&["verify", &right, &wrong, &missing, "--against", &right], 2),
        (&["check-proof", &proof], 0),
        (&["check-proof", &proof, "--smt"], 0),
        (&["explain", &right, "--as=html"], 0),
        (&["equiv", &right, &wrong], 1),
        (&["run", &right, &odd], 2),
        (&["verify", "--\u{9b}2J\r"], 2),
    ] {
        for format in ["text", "json", "sarif", "junit"] {
            let outcome = hoarekat(&[call, &["--format", format]].concat(), "");
            let all = outcome.out + &outcome.err;
            assert!(
                outcome.code == code && !all.contains(['\x1b', '\u{9b}', '\r']),
                "{call:?} {all:?}"
            );
        }
    }
}
