//! Procedures, lemmas and termination, beyond the verdicts that `tests/cases/contracts` checks.

use std::process::Command;

use hoarekat::{Kind, RunOptions, Source, Verdict, View};

use crate::support::{
    execute, expect, fixed, has_tool, header, hoarekat, patient, programs, verify,
};

const TWO: &str = "procedure right(x: int) returns (y: int) ensures y > x do y := x + 1 end
procedure wrong(x: int) returns (y: int) ensures y > x do y := x end
call a := wrong(1); call a := right(a) { a > 2 }";

fn source(text: &str) -> Source {
    Source::new("test.imp", text)
}

/// The names of its own functions hide the prelude's, so none of the prelude's lemmas applies.
#[test]
fn the_prelude_is_proved() {
    let text = include_str!("../../lang/prelude.imp");
    assert!(
        !text
            .lines()
            .any(|line| !line.starts_with("//") && (line.contains('^') || line.contains("! ")))
    );
    expect(&verify(text), Verdict::Verified, None, text);
}

#[test]
fn each_piece_has_its_verdict() {
    let report = verify(TWO);
    let verdicts: Vec<_> =
        report.units.iter().map(|unit| (unit.name.as_deref(), unit.verdict)).collect();
    assert_eq!(
        verdicts,
        [
            (Some("right"), Verdict::Verified),
            (Some("wrong"), Verdict::Refuted),
            (None, Verdict::Verified)
        ]
    );
    assert_eq!(
        (report.verdict, report.failures[0].procedure.as_deref()),
        (Verdict::Refuted, Some("wrong"))
    );
}

#[test]
fn a_report_says_which_correctness() {
    for text in ["x := 1 { x = 1 }", "lemma l(x: int) ensures x = x"] {
        for (total, word) in [(false, "partial"), (true, "total")] {
            let report = hoarekat::verify(&source(text), &patient().total(total));
            assert!(
                report.summary.starts_with(word) && report.correctness.as_deref() == Some(word)
            );
        }
    }
}

#[test]
fn a_run_goes_through_the_bodies() {
    let run = |text: &str, run: RunOptions| hoarekat::run(&source(text), &run, &patient());
    let ackermann = run(include_str!("../../examples/ackermann.imp"), RunOptions::default());
    assert_eq!(ackermann.state.unwrap()["a"].to_string(), "9");
    let traced = run(TWO, RunOptions::default().trace(true));
    assert_eq!(traced.failures.iter().map(|failure| failure.line()).collect::<Vec<_>>(), [2, 3]);
    assert_eq!(
        traced.trace.iter().map(|step| step.line).collect::<Vec<_>>(),
        [0, 3, 2, 3, 3, 1, 3]
    );
    let alone = run(TWO, RunOptions::default().procedure("right").inputs(["x=4"]));
    assert_eq!(alone.state.unwrap()["y"].to_string(), "5");
    assert_eq!(run(TWO, RunOptions::default().procedure("other")).verdict, Verdict::Error);
    let endless =
        run("procedure f() do if true then call f() fi end call f()", RunOptions::default());
    assert_eq!((endless.verdict, endless.failures[0].kind), (Verdict::Unknown, Kind::Limit));
}

#[test]
fn outlines_stand() {
    for path in programs("tests/cases/contracts") {
        let (expected, flags) = (header(&path, "expect").unwrap(), header(&path, "flags"));
        if !expected.contains("error") && flags.is_none() {
            assert_eq!(
                crate::outlines::stands(&std::fs::read_to_string(&path).unwrap(), false),
                expected == "verified"
            );
        }
    }
}

#[test]
fn inferred_measures_verify_as_written() {
    for path in programs("tests/cases/contracts") {
        if header(&path, "expect").unwrap() == "verified" && header(&path, "flags").is_some() {
            let (text, total) = (std::fs::read_to_string(&path).unwrap(), patient().total(true));
            let annotated = fixed(&text, &hoarekat::verify(&source(&text), &total).inferred);
            let again = hoarekat::verify(&source(&annotated), &total);
            expect(&again, Verdict::Verified, None, &annotated);
            assert!(again.inferred.is_empty(), "{annotated}");
        }
    }
}

#[test]
fn the_other_views_and_the_certificate_cover_every_piece() {
    let view = |view| {
        hoarekat::explain(
            &source(include_str!("../../examples/sort.imp")),
            view,
            &patient().total(true),
        )
        .1
        .unwrap()
    };
    assert_eq!(hoarekat(&["kat", "-", "--format=json"], &view(View::Kat)).verdicts(), ["holds"; 4]);
    for shown in [View::Tree, View::Conditions, View::Html, View::Latex].map(view) {
        assert!(shown.contains("procedure smallest") && shown.contains("lemma count"), "{shown}");
    }
    if has_tool("z3") {
        let answers = execute(Command::new("z3").arg("-in"), &view(View::Smt)).out;
        assert!(
            answers.lines().count() > 30 && answers.lines().all(|line| line == "unsat"),
            "{answers}"
        );
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("proof.json");
    let path = path.to_str().unwrap();
    hoarekat(&["verify", "-", "--certificate", path], TWO);
    assert_eq!(hoarekat(&["check-proof", path], "").code, 2);
    hoarekat(&["verify", "examples/ackermann.imp", "--certificate", path], "");
    assert_eq!(hoarekat(&["check-proof", path], "").code, 0);
}

#[test]
fn equiv_compares_the_bodies_of_procedures() {
    let times = |body: &str| {
        format!(
            "procedure times(n: nat, k: int) returns (p: int) do {body} end {{ x >= 0 }} call y := times(x, 3); call y := times(x, y)"
        )
    };
    let up = times("p := 0; i := 0; while i < n do p := p + k; i := i + 1 end");
    for (other, verdict) in [
        (times("p := 0; j := n; while j > 0 do j := j - 1; p := p + k end"), Verdict::Equivalent),
        (times("p := 0; j := n; while j > 1 do j := j - 1; p := p + k end"), Verdict::Different),
        (
            times("if n > 0 then call p := times(n - 1, k); p := p + k else p := 0 fi"),
            Verdict::Equivalent,
        ),
        (times("p := p + 0"), Verdict::Unknown),
    ] {
        let report = hoarekat::equiv(&source(&up), &source(&other), &patient());
        assert_eq!(report.verdict, verdict, "{other}\n{report:?}");
    }
    // The second copy of a loop is another loop, though it starts in the same state.
    let twice = source("procedure f() do t := 1; while t > 0 do t := 0 end end call f(); call f()");
    assert_eq!(hoarekat::equiv(&twice, &source("skip"), &patient()).verdict, Verdict::Equivalent);
    // A contract is an annotation, so it is not assumed.
    let lying = source(
        "procedure f() returns (y: int) requires false ensures y = 1 do y := 2 end call z := f()",
    );
    assert_eq!(hoarekat::equiv(&lying, &source("z := 1"), &patient()).verdict, Verdict::Different);
    assert_eq!(hoarekat::equiv(&lying, &source("z := 2"), &patient()).verdict, Verdict::Equivalent);
}

#[test]
fn a_template_fixes_contracts_and_bodies() {
    let template = "procedure f(x: int) returns (y: int) requires x > 0 ensures y > 1 do y := x + 1 end call z := f(2) { z > 1 }";
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, template).unwrap();
    for (from, to, code) in [
        ("do y", "do { x > 0 } y", 0),
        ("y > 1 do", "y > 2 do", 2),
        ("x > 0", "x > 1", 2),
        ("x + 1", "x + 2", 2),
        ("do y", "do assume false; y", 2),
        ("f(2)", "f(3)", 2),
    ] {
        let outcome = hoarekat(
            &["verify", "-", "--against", file.path().to_str().unwrap()],
            &template.replace(from, to),
        );
        assert_eq!(outcome.code, code, "{to}\n{}", outcome.out);
    }
}
