//! Inferred invariants and repairs: what they say, and that the text they offer is a proof.

use hoarekat::{Options, Report, Source, Verdict};

use crate::support::{expect, fixed, header, hoarekat, patient, programs, verify};

fn verify_with(text: &str, options: Options) -> Report {
    hoarekat::verify(&Source::new("test.imp", text), &options)
}

fn invariants(report: &Report) -> Vec<&str> {
    report.inferred.iter().filter_map(|finding| finding.invariant.as_deref()).collect()
}

#[test]
fn each_inferred_invariant_verifies_as_written() {
    for path in programs("tests/cases/infer") {
        if header(&path, "expect").unwrap() == "verified" {
            let options =
                patient().total(header(&path, "flags").is_some_and(|own| own.contains("--total")));
            let text = std::fs::read_to_string(path).unwrap();
            let annotated = fixed(&text, &verify_with(&text, options.clone()).inferred);
            let again = verify_with(&annotated, options.infer(false));
            expect(&again, Verdict::Verified, None, &annotated);
            assert!(again.inferred.is_empty(), "{annotated}");
        }
    }
}

#[test]
fn invariants_are_short_and_always_the_same() {
    for (name, expected) in [
        ("count-up", &["i <= n"][..]),
        ("sum", &["i <= n && 2 * s = i * (i + 1)"]),
        ("factorial", &["z >= 0 && y = z!"]),
        ("division", &["r >= 0 && x = q * y + r"]),
        ("array-sum", &["0 <= i <= len(a) && s = sum(a, 0, i)"]),
        (
            "arrays/add-and-take",
            &[
                "0 <= i <= n && t = (sum k in 0..i. a[k])",
                "0 <= i <= n && t = (sum k in 0..n. a[k]) - (sum k in 0..i. a[k])",
            ],
        ),
        (
            "arithmetic/power-of-two",
            &["geometric(size, 1, 2)", "geometric(size, 1, 2) && size * parts = whole"],
        ),
        ("arithmetic/for-sum", &["2 * s = (i - 1) * i"]),
        ("parity", &["x % 2 = 0 && y % 4 = 1"]),
        ("nested", &["i <= m && p = i * n", "j <= n && p = n * i + j"]),
    ] {
        let text = std::fs::read_to_string(format!("tests/cases/infer/{name}.imp")).unwrap();
        for _ in 0..2 {
            assert_eq!(invariants(&verify(&text)), expected);
        }
    }
    assert!(verify("while x > 0 do x := x - 1 end { x <= 0 }").inferred.is_empty());
}

#[test]
fn outlines_have_the_inferred_invariants() {
    for name in ["nested", "array-fill", "two-phases", "repeat-until", "cubes"] {
        let text = std::fs::read_to_string(format!("tests/cases/infer/{name}.imp")).unwrap();
        assert!(crate::outlines::stands(&text, false));
    }
}

#[test]
fn a_repair_is_small_and_works() {
    let sum = |head: &str| {
        format!("{{ n >= 0 }} s := 0; i := 0;\n{head} i := i + 1; s := s + 2 end {{ s = 2 * n }}")
    };
    for (text, verdict, hint) in [
        (sum("while i < n invariant s = 2 * i do"), Verdict::Unproved, "add `i <= n` to the invariant,"),
        (sum("while i < n do { i <= n }"), Verdict::Unproved, "add `s = 2 * i` to"),
        (sum("while i < n do { i > 0 -> i <= n }"), Verdict::Unproved, "add `s = 2 * i` to"),
        (sum("while i < n inv i < 0 || s = 2 * i do"), Verdict::Unproved, "add `0 <= i <= n` to"),
        (sum("while i < n invariant 0 <= i <= n && s < 7 && s = 2 * i do"), Verdict::Refuted, "remove `s < 7` from the invariant, since the rest suffices"),
        (sum("while i < n invariant 0 <= i < n && s = 2 * i do"), Verdict::Refuted, "write `i <= n` for `i < n`"),
        ("{ n >= 0 } i := 0; { i >= 0 } while i < n do { i >= 0 } i := i + 1 { i >= 0 } end { i = n }".into(), Verdict::Unproved, "add `i <= n`"),
        ("{ n > 0 } i := 0; repeat { i >= 0 } i := i + 1 until i >= n { i = n }".into(), Verdict::Unproved, "add `i < n`"),
        ("y := 1; z := 0; while z != x invariant y = z! do z := z + 1; y := y * z end { y = x! }".into(), Verdict::Unproved, "add `z >= 0`"),
        ("{ n >= 0 } i := 0;\nwhile i < n inv true do i := i + 1 end;\nwhile i > 0 inv true do i := i - 1; n := n - 1 end { n = 0 }".into(), Verdict::Unproved, "to the invariant on line 3"),
    ] {
        let report = verify(&text);
        expect(&report, verdict, None, &text);
        let said = report.failures[0].hint.clone().unwrap();
        assert!(said.contains(hint) && said.ends_with("and the proof goes through"), "{text}\n{said}");
        let repaired = fixed(&text, &report.failures[..1]);
        expect(&verify_with(&repaired, patient().infer(false)), Verdict::Verified, None, &repaired);
    }
}

#[test]
fn the_strict_reading_is_told_what_it_forgot() {
    let text = "{ k = 5 } while n > 0 invariant true do n := n - 1 end { k = 5 }";
    let repaired = fixed(text, &verify_with(text, patient().strict(true)).failures);
    assert!(repaired.contains("true && k = 5"), "{repaired}");
    expect(&verify_with(&repaired, patient().strict(true)), Verdict::Verified, None, &repaired);
}

#[test]
fn a_wrong_program_gets_no_repair() {
    let text = "{ n >= 0 } i := 0; s := 0; while i < n invariant i <= n do i := i + 1; s := s + 7 end { s != 86415 }";
    let report = verify(text);
    expect(&report, Verdict::Refuted, None, text);
    assert_eq!(report.failures[0].inputs.as_ref().unwrap()["n"].to_string(), "12345");
    assert_eq!(report.failures[0].hint, None);
}

#[test]
fn exams_get_no_hints() {
    let weak = "{ n >= 0 } i := 0; while i < n invariant true do i := i + 1 end { i = n }";
    let result = hoarekat(&["verify", "-", "--no-hints", "--format=json"], weak).json().remove(0);
    assert_eq!(result["verdict"], "unproved");
    assert!(result["failures"][0]["hint"].is_null() && result["failures"][0]["fix"].is_null());
    let bare = hoarekat(&["verify", "-", "--no-infer"], &weak.replace("invariant true", ""));
    assert!(bare.code == 1 && !bare.out.contains("i <= n"), "{}", bare.out);
}

#[test]
fn a_new_variable_gets_a_free_name_and_is_in_the_outline() {
    let text = std::fs::read_to_string("tests/cases/infer/termination/end-inner-summary.imp")
        .unwrap()
        + "; stock0 := 1";
    let annotated = fixed(&text, &verify_with(&text, patient().total(true)).inferred);
    assert!(
        annotated.contains("stock1 := stock; while left > 0 invariant")
            && !annotated.contains("left0"),
        "{annotated}"
    );
    let outline = hoarekat(&["explain", "-", "--total", "--as=outline"], &text).out;
    expect(
        &verify_with(&outline, patient().strict(true).total(true)),
        Verdict::Verified,
        None,
        &outline,
    );
}

#[test]
fn a_file_may_have_its_own_geometric() {
    let text = std::fs::read_to_string("tests/cases/infer/arithmetic/power-of-two.imp").unwrap();
    let report =
        verify_with(&format!("function geometric(n: int): int = n\n{text}"), Options::default());
    assert!(invariants(&report).iter().all(|own| !own.contains("geometric")), "{report:?}");
    assert_ne!(report.verdict, Verdict::Error);
    let text = text.replace("whole", "geometric");
    let annotated = fixed(&text, &verify(&text).inferred);
    expect(&verify_with(&annotated, patient().infer(false)), Verdict::Verified, None, &annotated);
}

#[test]
fn only_a_deliberate_false_is_not_warned_of() {
    for (condition, warnings) in [("false", 0), ("x > 0", 1)] {
        let report = verify(&format!("if x < 0 then assume {condition} fi {{ x >= 0 }}"));
        assert_eq!((report.verdict, report.warnings.len()), (Verdict::Verified, warnings));
    }
    assert!(verify("assume false { x = 1 }").warnings.is_empty());
}

#[test]
fn an_endless_loop_is_reported_once() {
    let text = "{ a >= 0 && b >= 0 } while a != b do if a > b then a -= b else b -= a fi end";
    let report = verify_with(text, patient().total(true));
    assert_eq!((report.verdict, report.failures.len()), (Verdict::Refuted, 1));
}
