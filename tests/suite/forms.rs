//! Each form of a first course: what its rule accepts beside a near miss, and what is refused.

use std::path::Path;

use hoarekat::{Kind, RunOptions, Source, Verdict};

use crate::support::{expect, fixed, hoarekat, patient, verify};

fn source(text: &str) -> Source {
    Source::new("test.imp", text)
}

/// Each text has `@` where the right and the wrong program differ.
fn near_misses(total: bool, cases: &[(&str, &str, &str)]) {
    for (text, right, wrong) in cases {
        for (filling, verdict) in [(right, Verdict::Verified), (wrong, Verdict::Refuted)] {
            let text = text.replace('@', filling);
            expect(
                &hoarekat::verify(&source(&text), &patient().total(total)),
                verdict,
                None,
                &text,
            );
        }
    }
}

#[test]
fn loops_and_exits() {
    near_misses(
        false,
        &[
            ("{ n >= @ } for i := 0 to n do skip end { i = n + 1 }", "-1", "-2"),
            ("for i := 3 downto @ do assert i > 0 end", "1", "0"),
            ("m := n; for i := 1 to n do n := 0; assert i <= @ end", "m", "n"),
            ("for (i = 0; i < 3; i++) { s = i; @; s = 9; } { i = 3 }", "continue", "break"),
            ("x := 0; while * invariant x = 0 do x := 1; @ end { x <= 1 }", "break", "continue"),
            ("x := 0; while * invariant true do x := 1; break end { x @ 0 }", ">=", "="),
            ("x := 0; while * do while * do break end; x := @ end { x = 0 }", "0", "1"),
            (
                "x := 0; while * do while * do x := 1; @ end end { x <= 1 }",
                "return",
                "x := 2; return",
            ),
            ("x := 0; repeat { x = 0 } @; x := 1 until true { x = 0 }", "continue", "skip"),
            ("if x < 0 then x := @; return fi; x++ { x > 0 }", "1", "0"),
            (
                "procedure f(x: int) returns (p: int, q: int) ensures p < q do return @ end",
                "x, x + 1",
                "x + 1, x",
            ),
            ("if x >= 0 -> y := 1 [] x @ 0 -> y := 2 fi { x >= 0 -> y = 1 }", "<", "<="),
            ("if x > 0 -> skip [] x @ 0 -> skip fi", "<=", "<"),
            ("do x > 0 -> x-- [] x < @ -> x++ od { x = 0 }", "0", "-1"),
        ],
    );
}

#[test]
fn termination() {
    near_misses(
        true,
        &[
            ("while x > 0 decreases x do if y > 0 then @ fi; x-- end", "break", "continue"),
            ("while true decreases x do if x @ 0 then break fi; x-- end", "<=", "="),
            ("for i := 0 to n do n++; while x > 0 do x -= @ end end", "1", "0"),
            ("for (i = 0; i < n; i++) { i -= @; }", "0", "1"),
            ("{bd: x} do x > 0 -> x-- [] x > 5 -> x -= @ od", "2", "0"),
        ],
    );
}

#[test]
fn arrays() {
    near_misses(
        false,
        &[
            ("{ n >= @ } a := new int[n] { len(a) = n }", "0", "-1"),
            ("a := new int[1]; @ { a[0] = 0 }", "a[0] := 0", "skip"),
            ("m := new int[2, 3]; m[@] := 1", "1, 2", "2, 1"),
            ("m := [[1, 2], [3, 4]]; x := m[0][@]", "1", "2"),
            ("{ len(a) = 3 } b := a[1..@] { b[0] = a[1] }", "3", "4"),
            ("a := [1, 1, 1] { a[0..2] = a[@..3] }", "1", "0"),
            ("b := [true, false] { b[@] }", "0", "1"),
            ("{ len(a) = 2 } if forall k in 0..@. a[k] > 0 then x := 1 fi", "2", "3"),
            ("a := [1, 2, 3]; x := sum(a[0..@], 0, 3) { x = 6 }", "3", "2"),
            ("const B: bool[] = [] y := B { len(y) = @ }", "0", "1"),
            (
                "procedure q() returns (a: array, r: int) ensures len(a) = r do return @, 1 end",
                "[1]",
                "[]",
            ),
            ("a := [1, 2] { sum k in 0..2. a[k] = @ && (Σ k : 0 <= k < 2 : k) = 1 }", "3", "2"),
            (
                "a := [1, 2] { (A k : 0 <= k < 2 : a[k] > @) cand (N k : 0 <= k < 2 : a[k] = 1) = 1 }",
                "0",
                "1",
            ),
            ("a := [1, 2, @] { sorted(a) }", "2", "1"),
            ("a := [1, 1, 2] { perm(a, [2, @, 1]) }", "1", "2"),
        ],
    );
}

#[test]
fn declarations() {
    near_misses(
        false,
        &[
            ("const N = 3 const M = N * @ x := M { x = 6 }", "2", "3"),
            ("function half(n: int): int = n / 2 requires even(n) x := half(@)", "4", "5"),
            (
                "function f(n: int): int = n requires n > 0 function g(n: int): int = f(n) x := g(@)",
                "1",
                "0",
            ),
            (
                "procedure p(x: int) modifies x ensures x = old(x) + 1 do x++ end y := 0; call p(y) { y = @ }",
                "1",
                "0",
            ),
            ("var t: int procedure p() modifies t ensures t = old(t) + @ do t++ end", "1", "0"),
            ("lemma l(n: int) requires n > 0 ensures n * n > 0 call l(@)", "1", "0"),
            (
                "lemma l(n: nat) ensures n! >= @ decreases n proof if n > 0 then call l(n - 1) fi end",
                "n",
                "2 * n",
            ),
        ],
    );
}

#[test]
fn a_slice_ends_in_a_file_that_mentions_no_length() {
    for text in [
        "x := sum(a[0..2], 0, 3) { x = a[0] + a[1] + a[2] }",
        "predicate same(a: array, b: array) = a = b skip { same(a[0..1], a[0..2]) }",
        "function u(a: array): int skip { u(a[0..1]) = u(a[0..2]) }",
    ] {
        assert_eq!(verify(text).verdict.exit_code(), 1, "{text}");
    }
}

#[test]
fn a_lemma_is_not_its_own_proof() {
    for proof in ["call l(n)", "call l(n + 1)", "call l(n - 1)"] {
        let text =
            format!("function u(n: int): int lemma l(n: int) ensures u(n) = 0 proof {proof} end");
        assert_ne!(verify(&text).verdict, Verdict::Verified, "{text}");
    }
}

#[test]
fn bad_input_has_its_place() {
    for (text, column, says) in [
        ("x := 1; break", 9, "not in a loop"),
        ("if x > 0 then continue fi", 15, "not in a loop"),
        ("BEGIN X:=1; IF X<3 THEN X:=2 END", 1, "has no `END`"),
        ("function f(n: int): int { n + 3 } x := f(1)", 27, "not its body"),
        ("function f(n: int): int { n } procedure p() do skip end", 25, "not its body"),
        ("return 1", 1, "returns no value"),
        ("m[0, 1] := 1; m[0] := 2", 15, "two indices"),
        ("m := [[1, 2], [3]]", 15, "differs in length"),
        ("m := new int[1, 2, 3]", 6, "at most two"),
        ("const N = 1 N := 2", 13, "constant"),
        ("const N = x skip", 11, "no fixed value"),
        ("for i := 0 to 3 do i++ end", 20, "counter"),
        ("par for i := 0 to 1 do skip end with skip end", 5, "beside `par`"),
        ("par while * do break end with skip end", 16, "beside `par`"),
        ("lemma l(n: int) ensures true proof n := 1 end", 36, "a proof holds only"),
        ("procedure p(a: array) modifies a do skip end call p([1])", 53, "must be a variable"),
    ] {
        let report = verify(text);
        expect(&report, Verdict::Error, None, text);
        let failure = &report.failures[0];
        assert!(
            failure.message.contains(says) && failure.column() == column,
            "{text}: {failure:?}"
        );
    }
}

#[test]
fn a_huge_array_stops_a_run() {
    for text in ["a := new int[10^12]", "m := new bool[100000, 100000]"] {
        let report = hoarekat::run(&source(text), &RunOptions::default(), &patient());
        expect(&report, Verdict::Unknown, Some(Kind::Limit), text);
        assert_eq!((report.failures[0].line(), report.failures[0].column()), (1, 1));
    }
}

#[test]
fn slips_are_warned_of_and_what_was_meant_is_not() {
    for (kind, slip, meant) in [
        (
            Kind::Misleading,
            "skip { exists k. 0 <= k < n -> a[k] = 0 }",
            "skip { forall k. 0 <= k < n -> a[k] = a[k] }",
        ),
        (
            Kind::Misleading,
            "skip { x > 0 -> y > 0 &&\n z > 0 }",
            "skip { x > 0 -> (y > 0 &&\n z > 0) }",
        ),
        (
            Kind::Misleading,
            "skip { c = count k in 0..n. a[k] > 0 && n > 0 }",
            "skip { c = (count k in 0..n. a[k] > 0) && n > 0 }",
        ),
        (
            Kind::Misleading,
            "predicate p(n: int) { n > 0 } x := n { x > 0 }",
            "function f(n: int): int { n > 0 } x := n { x > 0 }",
        ),
        (Kind::SimilarName, "x := 1 { T }", "x := T { x = T }"),
        (
            Kind::HiddenName,
            "var t: int procedure p() do t := 1 end call p() { true }",
            "var t: int procedure p() modifies t do t := 1 end call p() { true }",
        ),
    ] {
        let warns = |text| verify(text).warnings.iter().any(|own| own.kind == kind);
        assert!(warns(slip) && !warns(meant), "{slip}");
    }
}

#[test]
fn inferred_invariants_can_be_inserted() {
    for text in [
        "{ n >= 0 } s := 0; for i := 1 to n do s += 2 end { s = 2 * n }",
        "{ n >= 0 } s = 0; for (i = 0; i < n; i++) { s += 2; } { s = 2 * n }",
        "{ n >= 0 } i := 0; while true do if i >= n then break fi; i++ end { i = n }",
        "{ x > 0 && y > 0 } do x > y -> x -= y [] y > x -> y -= x od { x > 0 }",
        "s := 0; for i := 0 to len(a) - 1 do s += a[i] end { s = sum k in 0..len(a). a[k] }",
        "for i := 0 to len(a) - 1 do if a[i] = v then return fi end; assert forall k in 0..len(a). a[k] != v",
    ] {
        let report = verify(text);
        expect(&report, Verdict::Verified, None, text);
        let annotated = fixed(text, &report.inferred);
        expect(
            &hoarekat::verify(&source(&annotated), &patient().infer(false)),
            Verdict::Verified,
            None,
            &annotated,
        );
    }
}

#[test]
fn each_form_has_its_rule_in_the_tree() {
    for (name, rules) in [
        ("05-array-sum", &["for"][..]),
        ("06-linear-search", &["return"]),
        ("07-primality", &["break"]),
        ("15-guarded-commands", &["guarded do"]),
        ("15-guarded-commands-wrong", &["guarded if"]),
    ] {
        let tree = crate::views::view(Path::new(&format!("examples/course/{name}.imp")), "tree");
        assert!(rules.iter().all(|rule| tree.contains(&format!("{rule}:  {{"))), "{tree}");
    }
}

#[test]
fn certificates_of_the_course_are_valid() {
    let folder = tempfile::tempdir().unwrap();
    let proof = folder.path().join("proof.json");
    for name in [
        "06-linear-search",
        "07-primality",
        "08-lemma",
        "09-insertion-sort",
        "14-matrix",
        "15-guarded-commands",
    ] {
        let program = format!("examples/course/{name}.imp");
        assert_eq!(
            hoarekat(
                &["verify", &program, "--timeout=60", "--certificate", proof.to_str().unwrap()],
                ""
            )
            .code,
            0
        );
        assert_eq!(
            hoarekat(&["check-proof", proof.to_str().unwrap(), "--format=json"], "").verdicts(),
            ["valid"]
        );
    }
}

#[test]
fn an_unknown_names_the_missing_fact_and_a_lemma_that_mends_it() {
    let declared = "function f(n: int): int = if n <= 0 then 1 else 2 * f(n - 1) + f(n / 2)";
    let program = "y := f(x) + 1 { y > 0 }";
    let options = patient().timeout(std::time::Duration::from_secs(20));
    let report = hoarekat::verify(&source(&format!("{declared} {program}")), &options);
    expect(&report, Verdict::Unknown, Some(Kind::Postcondition), program);
    let lemma = report.failures[0].hint.as_ref().unwrap().split('`').nth(1).unwrap();
    let mended = format!("{declared} {lemma} {program}");
    expect(&verify(&mended), Verdict::Verified, None, &mended);
}
