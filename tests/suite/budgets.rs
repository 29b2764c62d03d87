//! The same answer at any load, and a reason for each `unknown`.

use std::{thread, time::Duration};

use hoarekat::{Options, Reason, Report, RunOptions, Source, Verdict};

use crate::support::{ENDLESS, files, hoarekat, patient, programs, sound};

fn read(path: &std::path::Path) -> Source {
    Source::new("test.imp", &std::fs::read_to_string(path).unwrap())
}

type Job = Box<dyn Fn(&Options) -> Report + Sync>;

/// A job for each of the examples, and for some programs whose proofs have a gap.
fn jobs() -> Vec<Job> {
    let gaps = [
        "{ n >= 0 } i := 0; while i < n invariant true do i := i + 1 end { i = n }",
        "procedure p() returns (r: int) do r := 1 end call x := p() { x = 1 }",
        "function f(n: int): int = f(n) + 1 skip { f(0) = 0 }",
        "lemma l(n: nat) ensures fact(n) >= n { n >= 0 } y := fact(n) { y >= n }",
        "function h(d: int): int = 1 / (d - 4321) y := h(2 * x + 1) { true }",
    ];
    let examples = programs("examples").into_iter().map(|path| read(&path));
    let mut jobs: Vec<Job> = Vec::new();
    for source in examples.chain(gaps.map(|text| Source::new("test.imp", text))) {
        jobs.push(Box::new(move |options| sound(hoarekat::verify(&source, options))));
    }
    for path in
        files("examples/optimisations", "imp").iter().filter(|own| own.ends_with("after.imp"))
    {
        let (before, after) = (read(&path.with_file_name("before.imp")), read(path));
        jobs.push(Box::new(move |options| sound(hoarekat::equiv(&before, &after, options))));
    }
    jobs
}

#[test]
fn less_budget_gives_the_same_verdict_or_none() {
    let mut cut = 0;
    for job in jobs() {
        let full = job(&patient());
        for milliseconds in [1, 15, 60, 250] {
            let less = job(&Options::default().timeout(Duration::from_millis(milliseconds)));
            let is_cut = matches!(less.reason, Some(Reason::Effort | Reason::Time));
            assert!(is_cut || less.verdict == full.verdict, "{full:?}\n{less:?}");
            cut += usize::from(less.reason == Some(Reason::Effort));
        }
    }
    assert!(cut > 0);
}

#[test]
fn a_report_is_the_same_beside_other_work() {
    for job in jobs() {
        let text = || serde_json::to_string(&job(&patient())).unwrap();
        let texts = thread::scope(|scope| {
            [(); 3].map(|()| scope.spawn(text)).map(|own| own.join().unwrap())
        });
        assert!(texts.iter().all(|own| *own == texts[0]), "{texts:#?}");
    }
}

#[test]
fn each_unknown_says_why() {
    let source = |text| Source::new("test.imp", text);
    let run =
        |text| hoarekat::run(&source(text), &RunOptions::default().steps(200_000), &patient());
    let deep = "procedure p(n: int) do call p(n + 1) end call p(0)";
    let (any, unseen) = (source("havoc x"), source("action p; x := 1; p; x := 2"));
    for (report, reason, words) in [
        (run("while true do skip end"), Reason::Effort, "200000 steps"),
        (run("x := 2; while true do x := x * x end"), Reason::Size, "bits"),
        (run(deep), Reason::Size, "procedures and blocks passed the limit of 150000"),
        (hoarekat::equiv(&any, &any, &patient()), Reason::Unsupported, "choices"),
        (hoarekat::verify(&unseen, &patient().total(true)), Reason::Unsupported, "abstract"),
        (
            hoarekat::equiv(&source("assume x > 0"), &source("skip"), &patient()),
            Reason::Incomplete,
            "assume",
        ),
        (
            hoarekat::verify(&source(*ENDLESS), &patient().timeout(Duration::ZERO)),
            Reason::Time,
            "time limit",
        ),
    ] {
        assert!(report.reason == Some(reason) && report.summary.contains(words), "{report:?}");
    }
}

#[test]
fn a_function_is_not_blamed_for_a_short_limit() {
    let text = "function f(n: int): int = if n <= 0 then 0 else f(n - 1) skip { f(0) = 0 }";
    for microseconds in [0, 100, 1_000] {
        let options = Options::default().timeout(Duration::from_micros(microseconds));
        let report = sound(hoarekat::verify(&Source::new("test.imp", text), &options));
        assert!(report.verdict == Verdict::Unknown && !format!("{report:?}").contains("never end"));
    }
}

#[test]
fn a_hard_check_leaves_the_others_their_results() {
    let checks = "check a = a\ncheck a^1999990 <= a*\ncheck ab = ba";
    let outcome = hoarekat(&["kat", "-", "--timeout=4", "--format=json"], checks);
    assert_eq!(outcome.verdicts(), ["holds", "unknown", "fails"]);
}
