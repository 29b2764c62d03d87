//! Parallel programs, beyond the verdicts that `tests/cases/parallel` checks.

use hoarekat::{RunOptions, Source, Verdict, View, render};

use crate::support::{header, hoarekat, patient, programs, verify};

fn source(text: &str) -> Source {
    Source::new("test.imp", text)
}

#[test]
fn a_schedule_is_printed_and_replays() {
    let text = include_str!("../../examples/parallel/peterson-swapped.imp");
    let report = verify(text);
    let failure = &report.failures[0];
    let moves =
        |name| failure.schedule.iter().filter(|step| step.branch.as_deref() == Some(name)).count();
    assert_eq!([moves("branch 1"), moves("branch 2")], [4, 4], "{report:?}");
    assert!(render(&report, &source(text), false).contains("│ branch 2  turn := 1"));

    let choices: Vec<String> = failure.choices.iter().map(ToString::to_string).collect();
    let run =
        hoarekat::run(&source(text), &RunOptions::default().choices(choices.join(",")), &patient());
    assert_eq!(run.failures[0].line(), failure.line());
    assert_eq!(
        hoarekat::run(&source(text), &RunOptions::default(), &patient()).verdict,
        Verdict::Finished
    );
}

#[test]
fn a_report_names_both_sides() {
    for (text, marks) in [
        (
            "{ x = 0 } par { x = 0 } skip with y := 1 with x := 1 end",
            ["false when x = 1", "this step of branch 3"],
        ),
        (
            "{ x = 0 && y = 0 } par { x = 0 } skip with { true } x := 0; { true } x := y with y := 0 end",
            ["that step starts from x = 0", "this step of branch 2"],
        ),
        (
            "par guarantee x' > x { true } x := x + y with skip end",
            ["x' = 0", "this step of branch 1"],
        ),
    ] {
        let shown = render(&verify(text), &source(text), false);
        assert!(marks.iter().all(|mark| shown.contains(mark)), "{shown}");
    }
    let text = "{ x = 0 && y = 0 } par { x = 0 } skip with { true } x := 0;\n{ true } x := y with y := 0 end";
    assert_eq!(
        hoarekat(&["verify", "-", "--format=json"], text).json()[0]["failures"][0]["related"][0]["line"],
        2
    );
}

#[test]
fn a_deadlock_ends_a_run() {
    let run = hoarekat::run(
        &source("par await x > 0; y := 1 with await y > 0; x := 1 end"),
        &RunOptions::default(),
        &patient(),
    );
    assert!(run.verdict == Verdict::Unknown && run.summary.contains("waits"), "{run:?}");
}

#[test]
fn outlines_stand() {
    for path in programs("tests/cases/parallel") {
        let expected = header(&path, "expect").unwrap();
        if !expected.contains("error") && header(&path, "flags").is_none() {
            assert_eq!(
                crate::outlines::stands(&std::fs::read_to_string(&path).unwrap(), false),
                expected == "verified"
            );
        }
    }
}

#[test]
fn the_tree_has_the_rule_and_equiv_gives_its_reason() {
    let lock = source(include_str!("../../examples/parallel/lock.imp"));
    assert!(hoarekat::explain(&lock, View::Tree, &patient()).1.unwrap().contains("parallel:"));
    let plain = source("x := 1");
    for other in ["par x := 1 with skip end", "rely true x := 1", "await y > 0; x := 1"].map(source)
    {
        for report in [
            hoarekat::equiv(&plain, &other, &patient()),
            hoarekat::equiv(&other, &plain, &patient()),
        ] {
            assert!(
                report.verdict == Verdict::Unknown && report.summary.contains("parallel"),
                "{report:?}"
            );
        }
    }
    assert_eq!(
        hoarekat::equiv(&plain, &source("ghost g: int atomic(x, g := 1, 2)"), &patient()).verdict,
        Verdict::Equivalent
    );
}
