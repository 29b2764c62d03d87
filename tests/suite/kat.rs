//! The `kat` command: its language, its reports and its limits.

use std::process::Command;

use hoarekat::{Kind, Report, Source, Verdict, decide};
use serde_json::json;

use crate::support::{execute, has_tool, header, hoarekat, patient, programs};

fn only(text: &str) -> Report {
    let mut reports = decide(&Source::new("test.kat", text), &patient());
    assert_eq!(reports.len(), 1, "{text}");
    reports.remove(0)
}

#[test]
fn claims_are_printed_as_they_were_read() {
    for (written, read) in [
        ("check ab* = a1b22*", "a b* = a1 b22*"),
        ("check a.b·c;d; ≤ (a+b)^2^3", "a b c d <= (a + b)^2^3"),
        ("check ¬b* !(b*) >= ~~b~(bb) tests b", "~b* ~(b*) >= ~~b ~(b b)"),
        ("let ab = c let d = ab ab check d ab == ba", "d ab = b a"),
        ("tests on, off actions go x y check {on} go xy {off}", "{on} go x y {off}"),
        (
            "tests b\n# one\ncheck /* two */ if b then p; end = while b do pq; end // three",
            "if b then p end = while b do p q end",
        ),
        ("check αβ = Rs", "α β = R s"),
    ] {
        assert_eq!(only(written).claim.as_deref(), Some(read));
    }
}

#[test]
fn mistakes_are_named_at_their_place() {
    for (text, kind, column, words) in [
        ("check (a + b = a", Kind::Syntax, 14, "expected `)`"),
        ("check a+ = a", Kind::Syntax, 10, "`e e*`"),
        ("check a | b = a", Kind::Syntax, 9, "choice with `+`"),
        ("check a b", Kind::Syntax, 9, "`<=`"),
        ("check a = b = c", Kind::Syntax, 13, "one comparison"),
        ("check 2a = a", Kind::Syntax, 7, "0 and 1"),
        ("check a^b = a", Kind::Syntax, 9, "a number"),
        ("a = a", Kind::Syntax, 1, "`check`"),
        ("tests b check if b then p fi = p", Kind::Syntax, 30, "write `end` for `fi`"),
        ("tests b check {b} p", Kind::Syntax, 19, "postcondition"),
        ("tests end check a = a", Kind::Syntax, 7, "a name"),
        ("tests b", Kind::Syntax, 0, "no `check`"),
        ("check {a} p {1}", Kind::Type, 8, "tests a"),
        ("tests b check while b p do p end = 0", Kind::Type, 21, "`p` is an action"),
        ("actions send check sned = send", Kind::Definition, 20, "did you mean `send`"),
        ("actions p check pq = p", Kind::Definition, 17, "`pq` is not declared"),
        ("check a_1 = a", Kind::Definition, 7, "not declared"),
        ("tests b actions b check b = b", Kind::Definition, 17, "twice"),
        ("let x = a x check x = x", Kind::Definition, 11, "before its `let`"),
        ("check x = a let x = a", Kind::Definition, 7, "before its `let`"),
    ] {
        let report = only(text);
        let [error] = &report.failures[..] else { panic!("{text}: {:?}", report.failures) };
        assert_eq!(
            (report.verdict, error.kind, error.column()),
            (Verdict::Error, kind, column),
            "{text}"
        );
        assert!(format!("{} {:?}", error.message, error.hint).contains(words), "{text}: {error:?}");
    }
    assert_eq!(only("check (a = a\nlet x = )\ncheck x = ~p").failures.len(), 3);
}

#[test]
fn doubtful_input_gets_a_warning() {
    for (text, kind) in [
        ("let loop = p* check lopo = p*", Kind::SimilarName),
        ("check a* = ε + aa*", Kind::SimilarName),
        ("tests b check p = q given b = 1, b = 0", Kind::Vacuous),
    ] {
        assert_eq!(
            only(text).warnings.iter().map(|warning| warning.kind).collect::<Vec<_>>(),
            [kind],
            "{text}"
        );
    }
    assert!(only("tests b check bp = p given b = 1").warnings.is_empty());
}

#[test]
fn terms_past_a_limit_are_refused() {
    let nested = |open: &str, close: &str, depth| {
        format!("check {}a{} <= a*", open.repeat(depth), close.repeat(depth))
    };
    let doubling: String = (0..40).map(|i| format!("let x{} = x{i} x{i}\n", i + 1)).collect();
    for (text, limit) in [
        ("check a^999999999 = a".into(), "2000000 symbols"),
        (format!("check a^{} = a", "9".repeat(50)), "2000000 symbols"),
        ("check (a^2000)^2000 = a".into(), "2000000 symbols"),
        (format!("let x0 = a {doubling} check x40 = a"), "2000000 symbols"),
        (nested("(", ")", 200_000), "10000 levels"),
        (nested("", "*", 200_000), "10000 levels"),
        (nested("if 1 then ", " end", 10_001), "10000 levels"),
        (format!("check {}1 = 1", "~".repeat(200_000)), "10000 levels"),
    ] {
        let report = only(&text);
        assert_eq!(report.failures[0].kind, Kind::Limit);
        assert!(report.failures[0].message.contains(limit), "{}", report.failures[0].message);
    }
    assert_eq!(only(&nested("(a ", ")", 9_000)).verdict, Verdict::Holds);
    assert_eq!(only(&format!("check {} = a", ["a"; 50_000].join(" + "))).verdict, Verdict::Holds);
}

#[test]
fn reference_engines_refuse_what_is_not_for_them() {
    let many: Vec<String> = (0..13).map(|i| format!("b{i}")).collect();
    for (engine, claim, code, words) in [
        ("automata", "b0 p = p", 2, "takes no tests"),
        ("pointed", "a^20000 = a", 3, "10000 symbols"),
        ("derivatives", &format!("{} = 0", many.join(" ")), 3, "12 tests"),
        ("pointed", "(a+b)*a(a+b)^100 = (a*b*)*a(b+a)^100", 3, "symbols in its states"),
    ] {
        let outcome = hoarekat(
            &["kat", "-e", claim, "--tests", &many.join(","), "--engine", engine, "--timeout=100"],
            "",
        );
        assert!(outcome.code == code && outcome.out.contains(words), "{}", outcome.out);
    }
}

#[test]
fn json_has_a_line_for_each_check() {
    let outcome = hoarekat(
        &["kat", "-", "--format=json"],
        "tests b c\nassume b <= c\ncheck bp <= cp\n\ncheck {b} p {c}\ncheck p >= p*",
    );
    let results = outcome.json();
    assert_eq!(
        (outcome.code, outcome.verdicts()),
        (1, ["holds", "fails", "fails"].map(String::from).into())
    );
    assert_eq!(results.iter().map(|result| &result["line"]).collect::<Vec<_>>(), [3, 5, 6]);
    assert_eq!(results[1]["witness"], json!({"only_in": "left", "string": [["b", "c"], "p", []]}));
    assert_eq!(results[2]["witness"], json!({"only_in": "right", "string": [[]]}));
}

#[test]
fn a_hypothesis_holds_only_for_later_checks() {
    let verdicts = hoarekat(
        &["kat", "-", "--format=json"],
        "check p = 0 assume p = 0 check p = 0 check q = 0 given q = 0 check q = 0",
    )
    .verdicts();
    assert_eq!(verdicts, ["fails", "holds", "holds", "fails"]);
}

#[test]
fn witnesses_are_short() {
    let length = |text: &str| only(text).witness.unwrap().string.len() / 2;
    assert_eq!(length("check a^100 + b c + a^50 = d^200"), 2);
    assert_eq!(length("check a^2449 a* + (a^50 + a^51)* = (a^50 + a^51)*"), 2449);
    assert_eq!(
        length("tests b c d check {d} (bp)* ~b (cq)* ~c (bp)* r {d} given {d} p + q {d}"),
        1
    );
}

#[test]
fn an_idle_action_is_a_loop_in_the_countermodel() {
    let shown = hoarekat(&["kat", "-e", "c p q <= 0 given c p = c", "--tests=c"], "").out;
    assert!(shown.contains("(0 c) --p--> (0 c)") && shown.contains("(0 c) --q--> (1)"), "{shown}");
    assert_eq!(
        only("tests b c check (b + c) p* = b + c given bp = b, pc = c, c <= b").verdict,
        Verdict::Holds
    );
    assert_eq!(only("tests c check pc = c given cp = c").verdict, Verdict::Fails);
}

#[test]
fn equations_between_actions() {
    for (claim, verdict) in [
        ("p q* = q* p given pq = qp", Verdict::Holds),
        ("p q* = q* p given pq <= qp", Verdict::Fails),
        ("p* = 1 + p given pp = p", Verdict::Holds),
        ("p* = p given pp = p", Verdict::Fails),
        ("p* q <= q r* given pq <= qr", Verdict::Holds),
        ("q r* <= p* q given pq <= qr", Verdict::Fails),
        ("p = 1 given pq = 1, qp = 1", Verdict::Fails),
        ("p^3 = p given pp = 1", Verdict::Holds),
    ] {
        assert_eq!(only(&format!("check {claim}")).verdict, verdict, "{claim}");
    }
}

#[test]
fn large_families_are_decided() {
    let powers: Vec<String> = (0..500).map(|i| format!("a^{i}")).collect();
    for claim in [
        &format!("({})(a^500)* = a*", powers.join(" + ")),
        "a^2450 a* + (a^50 + a^51)* = (a^50 + a^51)*",
        "(a+b)*a(a+b)^100 = (a*b*)*a(b+a)^100",
        "(a+b)*a(a+b)^60 + (a+b)*b(a+b+aa*0)^60 = (a*b*)*(b+a)^61",
    ] {
        assert_eq!(only(&format!("check {claim}")).verdict, Verdict::Holds, "{claim}");
    }
}

#[test]
fn hypotheses_that_do_not_matter_do_not_cost() {
    let tests: Vec<String> = (0..40).map(|i| format!("b{i}")).collect();
    let commuting: Vec<String> = tests.iter().map(|test| format!("{test} p = p {test}")).collect();
    let decide = |claim| {
        only(&format!("tests c {} check {claim} given {}", tests.join(" "), commuting.join(", ")))
            .verdict
    };
    assert_eq!(decide("b0 (c p)* ~c b1 = b1 (c p)* ~c b0"), Verdict::Holds);
    assert_eq!(decide("b0 c p p = p p b0 c"), Verdict::Fails);
}

#[test]
fn a_hard_check_leaves_time_for_the_others() {
    let outcome = hoarekat(
        &["kat", "-", "--format=json", "--timeout=4", "--engine=derivatives"],
        "check (a+b)*a(a+b)^100 = (a*b*)*a(b+a)^100 check a = a",
    );
    assert_eq!(
        (outcome.code, outcome.verdicts()),
        (3, ["unknown", "holds"].map(String::from).into())
    );
}

#[test]
fn the_trace_shows_each_step() {
    let shown =
        hoarekat(&["kat", "-e", "(ab)*a = a(ba)*", "--engine=derivatives", "--trace"], "").out;
    assert_eq!(shown, include_str!("../stored/trace.txt"));
    for engine in ["symbolic", "automata", "pointed"] {
        let trace = |claim| hoarekat(&["kat", "-e", claim, "--engine", engine, "--trace"], "").out;
        assert!(trace("(ab)*a = a(ba)*").contains("S is empty"));
        assert!(trace("ab = ba").contains("only one side can end here"));
    }
}

#[test]
fn graphviz_reads_the_drawings() {
    for (flags, label) in [
        (&["--engine=symbolic"][..], "while"),
        (&["--engine=derivatives"], "while"),
        (&["--relations"], "relates 0 to 1"),
    ] {
        let call = ["kat", "-e", "while b do p end = while b do pp end", "--tests=b", "--dot"];
        let drawing = hoarekat(&[&call[..], flags].concat(), "").out;
        assert!(
            drawing.starts_with("digraph")
                && drawing.contains(label)
                && drawing.contains("n0 -> n"),
            "{drawing}"
        );
        if has_tool("dot") {
            let outcome = execute(Command::new("dot").arg("-Tsvg"), &drawing);
            assert_eq!((outcome.code, outcome.err.as_str()), (0, ""));
        }
    }
}

#[test]
fn the_skeleton_of_each_example_holds() {
    for path in programs("examples")
        .iter()
        .filter(|path| !header(path, "expect").unwrap().starts_with("error"))
    {
        let outcome = hoarekat(
            &["kat", "-", "--format=json", "--timeout=60"],
            &crate::views::view(path, "kat"),
        );
        assert!(
            outcome.code == 0 && !outcome.out.is_empty(),
            "{}: {}",
            path.display(),
            outcome.out
        );
    }
}
