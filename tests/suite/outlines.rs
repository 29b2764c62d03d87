//! An outline is a proof in the strict reading, and marks a step exactly if it is not.

use hoarekat::{Source, Verdict, View};

use crate::support::{header, patient, programs};

fn outline(text: &str, strict: bool) -> (Verdict, String) {
    let (report, outline) =
        hoarekat::explain(&Source::new("test.imp", text), View::Outline, &patient().strict(strict));
    (report.verdict, outline.unwrap_or_else(|| panic!("{text}\n{report:?}")))
}

/// Whether the program is verified, once its outline has been found to agree.
#[track_caller]
pub fn stands(text: &str, strict: bool) -> bool {
    let (verdict, outline) = outline(text, strict);
    let source = Source::new("outline.imp", &outline);
    let again = hoarekat::verify(&source, &patient().strict(true));
    let context = format!("{text}\n\n{outline}\n{}", hoarekat::render(&again, &source, false));
    assert_ne!(again.verdict, Verdict::Error, "{context}");
    assert_eq!(again.verdict == Verdict::Verified, verdict == Verdict::Verified, "{context}");
    let is_marked = outline.contains("// FAILS") || outline.contains("// UNKNOWN");
    assert_eq!(is_marked, verdict != Verdict::Verified, "{context}");
    verdict == Verdict::Verified
}

#[test]
fn examples_and_cases() {
    for path in
        [programs("examples"), programs("tests/cases/verify"), programs("tests/cases/course")]
            .concat()
    {
        let expected = header(&path, "expect").unwrap();
        if !expected.contains("error") && !expected.contains("unknown") {
            let strict = header(&path, "flags").is_some_and(|flags| flags.contains("--strict"));
            assert_eq!(
                stands(&std::fs::read_to_string(&path).unwrap(), strict),
                expected == "verified"
            );
        }
    }
}

#[test]
fn assertions_are_as_a_person_writes_them() {
    for (text, assertion) in [
        ("{ true } x := x + y; y := x - y; x := x - y { x = n && y = m }", "{ y = n && x = m }"),
        ("{ true } i := 0 { forall k. 0 <= k < i -> a[k] = 0 }", "{ true }\ni := 0"),
        ("{ true } x := k { exists k. k > x }", "{ exists k0. k0 > k }"),
        ("{ true } a[i] := 1 { a[i + 1] < a[j] + a[i] }", "{ a[i + 1] < a[i := 1][j] + 1 }"),
        ("{ true } q := x / y { q >= 0 }", "{ y != 0 && x / y >= 0 }"),
    ] {
        let (_, outline) = outline(text, false);
        assert!(outline.contains(assertion), "{outline}");
    }
}

#[test]
fn only_the_facts_that_are_needed_are_kept() {
    for (before, after, kept) in [
        ("{ k = 1 && m = 2 } skip", "k = 1", "k = 1"),
        ("{ k > 0 } k := k + 1", "k > 1", "k - 1 > 0"),
        ("m := k", "m = old(k)", "m = old(k)"),
        ("m := 2 * x", "m != 1", "m != 1"),
        ("havoc x; m := 2 * x", "x != m + 1 || x != 0", "exists x0. m = 2 * x0"),
        ("b := a; b[0] := 1", "len(a) > 1 -> b[1] = a[1]", "b = a[0 := 1]"),
    ] {
        let guarded = if before.contains("b[0]") { "{ len(a) > 0 }" } else { "" };
        let text = format!(
            "{guarded}{before}; while x > 0 invariant true do x := x - 1 end {{ {after} }}"
        );
        let (_, outline) = outline(&text, false);
        assert!(
            stands(&text, false) && outline.contains(&format!("invariant {kept} do")),
            "{outline}"
        );
    }
}

#[test]
fn the_mark_is_at_the_step_that_loses_the_fact() {
    for later in
        ["while m < 5 invariant true do m := m + 1 end", "repeat { true } m := m + 1 until m > 5"]
    {
        let text = format!(
            "{{ n >= 0 }} i := 0; while i < n invariant true do i := i + 1 end; {later} {{ i = n }}"
        );
        let (_, outline) = outline(&text, false);
        assert!(!stands(&text, false) && outline.contains("{ i >= n }\n// FAILS"), "{outline}");
    }
}

#[test]
fn no_failure_is_hidden() {
    assert!(!stands("var n: nat repeat { true } x := n until *; n := n - 1 { x >= 1 }", false));
    assert!(!stands("{ true } { true } skip { x = old(x) }", true));
}

#[test]
fn measures_and_abstract_actions() {
    for (template, right, wrong) in [
        ("{ k @ 0 } while x > 0 invariant true decreases x do x := x - k end", ">", ">="),
        (
            "while x > 0 invariant true decreases x do x := x - @; while y > 0 invariant true decreases y do y := y - 1 end end",
            "1",
            "0",
        ),
        (
            "action p axiom { x > 0 } p { x > 1 } axiom { x < 0 } p { x > 2 } { x @ 0 } p; y := x { y > 1 }",
            "!=",
            ">=",
        ),
        ("test b action p axiom { b } p { y = 1 } { b } @ p { y = 1 }", "", "x := 1;"),
        (
            "test b, c action p, q axiom { b } p { c } axiom { c } q { @ } { b } repeat p; q until * { b }",
            "b",
            "c",
        ),
    ] {
        assert!(stands(&template.replace('@', right), false), "{template}");
        assert!(!stands(&template.replace('@', wrong), false), "{template}");
    }
}

#[test]
fn long_programs_have_short_outlines() {
    let row =
        |length, step: fn(usize) -> String| (0..length).map(step).collect::<Vec<_>>().join(";\n");
    for (before, body, after) in [
        (
            "y >= 0",
            row(100, |i| format!("if y > {i} then y := y - 1 else y := y + 2 fi")),
            "y >= 0",
        ),
        ("c = 0", row(40, |i| format!("if a[{i}] > 0 then c := c + 1 fi")), "0 <= c <= 40"),
        (
            "x = y",
            row(12, |i| format!("if z > {i} then x := x * z; y := y * z else z := z + x fi")),
            "x - y < 1 || z = 7",
        ),
        ("x = y", row(40, |_| "x := f(x, x); y := f(y, y)".into()), "x = y"),
    ] {
        let text = format!("function f(x: int, y: int): int {{ {before} }} {body} {{ {after} }}");
        let (_, outline) = outline(&text, false);
        assert!(stands(&text, false) && outline.len() < 40 * text.len(), "{outline}");
    }
}

/// The assertions on either side of each mark.
fn marked(outline: &str) -> Vec<[&str; 2]> {
    let lines: Vec<&str> = outline.lines().map(str::trim).collect();
    let marks = lines.windows(3).filter(|three| three[1].starts_with("// FAILS"));
    marks.map(|three| [three[0], three[2]]).collect()
}

/// A run refutes each postcondition, but the verifier proved it from the assertion that is false.
#[test]
fn the_marks_are_the_verifiers_failed_conditions() {
    for (text, expected) in [
        ("{ true } x := 0; { x = 1 } y := x { y = 1 }", ["{ true }", "{ false }"]),
        ("{ x = 0 } par { x = 0 } y := x { y = 0 } with x := 1 end { y = 0 }", ["{ x = 0 }"; 2]),
    ] {
        let source = Source::new("test.imp", text);
        let (report, conditions) = hoarekat::explain(&source, View::Conditions, &patient());
        assert_eq!(report.failures.len(), 2, "{report:?}");
        assert_eq!(conditions.unwrap().matches("NOT VALID").count(), 1, "{text}");
        let (_, outline) = outline(text, false);
        assert_eq!(marked(&outline), [expected], "{outline}");
    }
}

#[test]
fn of_two_paths_to_a_claim_only_the_failing_one_is_marked() {
    let text = "{ true } if x > 0 then y := 1 { y = 1 } else y := 2 { y != 0 } fi { y > 0 }";
    let (_, outline) = outline(text, true);
    assert_eq!(marked(&outline), [["{ y != 0 }", "{ y > 0 }"]], "{outline}");
}

#[test]
fn calls_that_overwrite_their_arguments() {
    let declared = "procedure bump(a: array) returns (b: array) requires a[0] >= 0
        ensures b[0] = a[0] + 1 do b := a; b[0] := a[0] + 1 end";
    for calls in ["@; @; @", "if k > 0 then @; @ else c[0] := 2 fi; @"] {
        let calls = calls.replace('@', "call c := bump(c)");
        let text = format!(
            "{declared} {{ c[0] = 0 }} {calls}; while * invariant true do skip end {{ c[0] > 0 }}"
        );
        assert!(stands(&text, false), "{text}");
    }
}

#[test]
fn a_row_of_assertions_has_a_short_outline() {
    let row: String = (0..400).map(|i| format!("assert x > {i};\n")).collect();
    let text = format!("{{ x > 400 }} {row} skip {{ x > 0 }}");
    let (verdict, outline) = outline(&text, false);
    assert!(verdict == Verdict::Verified && outline.len() < 60 * text.len(), "{}", outline.len());
}
