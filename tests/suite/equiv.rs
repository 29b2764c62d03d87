//! The `equiv` command's reports, and abstract programs.

use std::process::Command;

use hoarekat::{Kind, Options, Report, Source, Verdict};
use serde_json::json;

use crate::support::{BINARY, execute, expect, hoarekat, patient, sound, verify};

fn compare_with(before: &str, after: &str, options: &Options) -> (Report, String) {
    let (before, after) = (Source::new("before.imp", before), Source::new("after.imp", after));
    let report = sound(hoarekat::equiv(&before, &after, options));
    let text = hoarekat::render_pair(&report, &before, &after, false);
    (report, text)
}

#[track_caller]
fn says(before: &str, after: &str, verdict: Verdict, words: &[&str]) {
    let (report, text) = compare_with(before, after, &patient());
    assert!(
        report.verdict == verdict && words.iter().all(|words| text.contains(words)),
        "{before}\n{after}\n{text}"
    );
}

#[test]
fn a_proof_says_what_it_rests_on() {
    let (once, twice) =
        ("while i < n do i := i + 1 end", "while i + 1 < n do i := i + 1; i := i + 1 end;");
    says(once, "while n >= 1 + i do i := 1 + i end", Verdict::Equivalent, &["by KAT alone"]);
    says(once, &format!("{twice} {once}"), Verdict::Equivalent, &["from z3", "i := i + 1 {"]);
    says(
        once,
        &format!("while i + 1 < n do i := i + 2 end; {once}"),
        Verdict::Equivalent,
        &["2 iterations against 1", "i = i'"],
    );
}

#[test]
fn a_difference_shows_both_outcomes_and_where_they_part() {
    let words = ["values of `y`", "before.imp:2:1", "after.imp:3:1", "y = 1    ≠ y = 2"];
    says("x := x + 1;\ny := 1", "x := x + 1;\nskip;\ny := 2", Verdict::Different, &words);
    says(
        "skip",
        "x := x + 0 * (1 / y)",
        Verdict::Different,
        &["finishes, but the second fails", "zero when y = 0"],
    );
    says(
        "while x > 3 do x := 9 - x + 4 end",
        "while x > 3 do x := 0 end",
        Verdict::Different,
        &["never ends, but", "same state"],
    );
}

#[test]
fn json_has_the_input_and_commands_that_replay_it() {
    let folder = "tests/cases/equiv/unroll-2-no-remainder";
    let outcome = hoarekat(
        &[
            "equiv",
            &format!("{folder}/before.imp"),
            &format!("{folder}/after.imp"),
            "--format=json",
        ],
        "",
    );
    let failure = &outcome.json()[0]["failures"][0];
    assert_eq!(
        (outcome.code, &failure["kind"], &failure["inputs"]),
        (1, &json!("difference"), &json!({"a": ["0"]}))
    );
    for outcome in failure["outcomes"].as_array().unwrap() {
        let command = outcome["replay"].as_str().unwrap().replacen("hoarekat", "\"$0\"", 1)
            + " --format json";
        assert_eq!(
            execute(Command::new("sh").args(["-c", &command, BINARY]), "").json()[0]["state"],
            outcome["state"]
        );
    }
}

#[test]
fn only_what_is_observed_counts() {
    let observing = |names: &[&str]| {
        compare_with(
            "local u; t := x; u := 1",
            "t := x + 1; u := 2",
            &patient().observe(names.to_vec()),
        )
        .0
        .verdict
    };
    assert_eq!(
        [&["x"][..], &["t"], &["u"], &["z"]].map(observing),
        [Verdict::Equivalent, Verdict::Different, Verdict::Different, Verdict::Error]
    );
    says("local t; t := 1 / x", "skip", Verdict::Different, &["fails"]);
}

#[test]
fn declarations_and_preconditions_hold_for_both() {
    says("{ x > 0 } y := 1", "{ z = 2 } y := min(x, z - 1)", Verdict::Equivalent, &[]);
    says("{ x >= 0 } y := 1", "{ z = 2 } y := min(x, z - 1)", Verdict::Different, &[]);
    says("var x: nat; y := x", "y := abs(x)", Verdict::Equivalent, &[]);
    says(
        "function f(x: int): int = 2 * x; y := f(y)",
        "function f(x:int):int=2*x; y := f(y) - f(0)",
        Verdict::Equivalent,
        &[],
    );
    says(
        "function f(x: int): int = 2 * x; skip",
        "function f(x: int): int = x; skip",
        Verdict::Error,
        &["after.imp:1:10", "differently"],
    );
    says("y := len(a)", "y := len(a) + 0 * a[0]", Verdict::Different, &["out of range"]);
    says("{ x > 0 } skip", "{ x < 0 } x := 1", Verdict::Equivalent, &["no input meets"]);
}

#[test]
fn errors_are_in_the_right_file() {
    says(
        "x := (1",
        "\nx == 1\nskip; /* open",
        Verdict::Error,
        &["before.imp:1:", "after.imp:2:3", "after.imp:3:7"],
    );
    says("x := 1 + 1", "\nif x then skip fi", Verdict::Error, &["after.imp:2:4", "before.imp:1:1"]);
    says("skip", "", Verdict::Error, &["after.imp:1:1", "no program"]);
}

#[test]
fn what_cannot_be_compared_is_unknown() {
    says("x := 1", "havoc x", Verdict::Unknown, &["choices", "after.imp:1:1"]);
    says("assume x > 0; y := 1", "y := min(x, 1)", Verdict::Unknown, &["`assume`"]);
    says("assume x > 0; y := 1", "assume x >= 1; y := min(x, 1)", Verdict::Equivalent, &[]);
    says("function f(x: int): int; y := f(1)", "y := f(2)", Verdict::Unknown, &["`y`"]);
}

#[test]
fn a_loop_that_runs_alone_must_end() {
    says(
        "local k; while k > 0 do k := k - 1 end",
        "skip",
        Verdict::Equivalent,
        &["runs alone and ends"],
    );
    says(
        "local k; while k > 0 do k := k + 1 end",
        "skip",
        Verdict::Different,
        &["`k > 0` holds here"],
    );
    says(
        "local k; while k > 1 do k := if k % 2 = 0 then k / 2 else 3 * k + 1 end",
        "skip",
        Verdict::Unknown,
        &["shown to end"],
    );
    says("skip", "local k; while k > 0 do k := k - d end", Verdict::Different, &["never ends"]);
    let nested = |step| {
        format!(
            "local j, k; while k > 0 do j := k; while j > 0 do j := j - 1 {step} end; k := k - 1 end"
        )
    };
    says(&nested(""), "skip", Verdict::Equivalent, &[]);
    says(&nested("; k := k + 2"), "skip", Verdict::Unknown, &["shown to end"]);
}

#[test]
fn the_witness_for_abstract_programs_is_a_trace() {
    let (report, text) =
        compare_with("action p; test b; while b do p end", "while b do p; p end", &patient());
    assert_eq!(
        json!(report.witness),
        json!({"only_in": "left", "string": [["b"], "p", []]}),
        "{text}"
    );
    says("action p, q; p; q", "q; p", Verdict::Different, &["not on the trace"]);
    says(
        "action p, q; test b; axiom {true} p {b}; p; if b then q fi",
        "p; q",
        Verdict::Equivalent,
        &["1 axiom"],
    );
    says(
        "action p, q; test b; axiom {b} p {b}; p; if b then q fi",
        "p; q",
        Verdict::Different,
        &[],
    );
}

#[test]
fn a_trace_counts_only_if_both_programs_can_be_run_along_it() {
    for after in
        ["assume forall k. k = k; p", "if f(0) > 0 && f(0) < 0 then p fi; p", "assume b; p"]
    {
        let (report, text) =
            compare_with("action p; test b; function f(n: int): int; p", after, &patient());
        assert!(matches!(report.verdict, Verdict::Unknown | Verdict::Equivalent), "{text}");
    }
    says(
        "action p, q; test b; axiom {true} q {b}; p",
        "q",
        Verdict::Different,
        &["not on the trace"],
    );
}

#[test]
fn equal_lists_are_one_state_to_an_abstract_test() {
    let copying =
        "action p; test c; p; if a = b && len(a) >= 0 then a := b fi; if c then x := 1 fi";
    says(copying, "p; if c then x := 1 fi", Verdict::Unknown, &[]);
}

#[test]
fn an_abstract_action_may_fail_in_a_run_that_never_ends() {
    says(
        "action p; while true do p end",
        "while true do skip end",
        Verdict::Unknown,
        &["can fail"],
    );
    says("action p; while true do p end", "while true do p; p end", Verdict::Equivalent, &[]);
}

#[test]
fn a_proof_says_what_it_takes_for_granted() {
    let granted = |before, after, words| {
        let (report, text) = compare_with(before, after, &patient());
        assert_eq!(report.verdict, Verdict::Equivalent, "{text}");
        text.contains(words)
    };
    assert!(granted("x := x - 1", "var x: nat; x := x - 1", "means something else alone"));
    assert!(!granted("x := x - 1", "var x: int; x := x - 1", "means something else alone"));
}

#[test]
fn abstract_triples_need_no_invariant() {
    let declared = "action p, q; test b, c, d; axiom { b && c } p { d }; axiom { d } q { c };";
    for (program, verdict, kind) in [
        ("{ c } while b do p; q end { c && !b }", Verdict::Verified, None),
        ("{ c } while b do p; assert d; q end { c }", Verdict::Verified, None),
        ("{ c } while * do if b then p; q fi end { c }", Verdict::Verified, None),
        ("{ c } while b do p end { c }", Verdict::Refuted, Some(Kind::Postcondition)),
        ("{ c } while b do p; assert c; q end { c }", Verdict::Refuted, Some(Kind::Assertion)),
        (
            "{ c && b } if * then p fi; if * then q fi { c || d }",
            Verdict::Refuted,
            Some(Kind::Postcondition),
        ),
        ("{ c } while b invariant c do p; q end { c }", Verdict::Verified, None),
        (
            "{ c } while b invariant true do p; q end { c }",
            Verdict::Unproved,
            Some(Kind::Postcondition),
        ),
    ] {
        let text = format!("{declared} {program}");
        expect(&verify(&text), verdict, kind, &text);
    }
}

#[test]
fn abstract_and_concrete_steps_forget_each_other() {
    for (text, verdict, kind) in [
        ("action p; axiom { x > 0 } p { x > 1 }; x := 1; p; p { x > 0 }", Verdict::Verified, None),
        ("action p; axiom { x > 0 } p { x > 1 }; x := 0; p { x > 0 }", Verdict::Refuted, None),
        ("action p; x := 1; p { x = 1 }", Verdict::Refuted, None),
        ("test b; { b } x := x { b }", Verdict::Refuted, None),
        ("test b; b := true", Verdict::Error, Some(Kind::Type)),
        ("action p; x := p", Verdict::Error, Some(Kind::Syntax)),
        ("test b; axiom { b } p { b }; skip", Verdict::Error, Some(Kind::Definition)),
        ("action p; axiom { true } p { x = old(x) }; p", Verdict::Error, Some(Kind::Type)),
    ] {
        expect(&verify(text), verdict, kind, text);
    }
}

#[test]
fn a_name_means_its_own_files_function() {
    let (own, caller) =
        ("function abs(x: int): int = x", "function g(x: int): int = abs(x) z := g(x)");
    says("z := abs(x)", &format!("{own} z := abs(x)"), Verdict::Different, &[]);
    says("z := x", &format!("{own} z := abs(x)"), Verdict::Equivalent, &[]);
    says(caller, &format!("{own} {caller}"), Verdict::Different, &[]);
    says(&format!("{own} {caller}"), &format!("{own} {caller}"), Verdict::Equivalent, &[]);
    says("z := g(x)", caller, Verdict::Equivalent, &[]);
}

#[test]
fn a_run_that_breaks_an_assume_is_not_one_that_never_ends() {
    says("test b; assume b", "while !b do skip end", Verdict::Unknown, &["assume"]);
    says("assume false", "while true do skip end", Verdict::Unknown, &[]);
    says("x := 1; assume y > 0", "assume y > 0; x := 1", Verdict::Equivalent, &[]);
    says("test b; action p; assume b; p", "assume b && b; p", Verdict::Equivalent, &[]);
}

#[test]
fn old_in_a_procedure_is_the_value_at_each_call() {
    let calls = "procedure p(n: int) returns (r: int) do r := n; assume r = old(n) end
        call a := p(1); call b := p(2)";
    says(calls, "a, b := 1, 2", Verdict::Equivalent, &[]);
    says(calls, "a, b := 1, 1", Verdict::Different, &[]);
}

#[test]
fn a_function_that_fails_makes_its_caller_fail() {
    let half = "function half(x: int, d: int): int = x / d";
    says(&format!("{half} y := half(x, d)"), "y := x / d", Verdict::Equivalent, &[]);
    says(&format!("{half} y := 0 * half(x, d)"), "y := 0", Verdict::Different, &["fails"]);
}

#[test]
fn a_function_that_both_files_declare_hides_the_preludes_in_both() {
    let [plain, calls] =
        ["y := 0", "y := abs(x)"].map(|own| format!("function abs(x: int): int = 0 {own}"));
    says(&plain, &calls, Verdict::Equivalent, &[]);
    says(&plain.replace(":= 0", ":= max(x, -x)"), &calls, Verdict::Different, &[]);
    let retyped = "function max(a: array): int = a[0] y := max(a)";
    says(retyped, retyped, Verdict::Equivalent, &[]);
}
