//! Each rule that accepts a program, beside a near miss that it must reject.

use hoarekat::{Kind, Kind::*, Source, Verdict, Verdict::*};

use crate::support::{expect, patient, verify};

/// `template` with `right` in place of `@` is verified. With `wrong` it gets `verdict`.
#[track_caller]
fn rule(template: &str, right: &str, wrong: &str, verdict: Verdict, kind: Kind) {
    let (right, wrong) = (template.replace('@', right), template.replace('@', wrong));
    expect(&verify(&right), Verified, None, &right);
    expect(&verify(&wrong), verdict, Some(kind), &wrong);
}

#[track_caller]
fn refuted(template: &str, right: &str, wrong: &str, kind: Kind) {
    rule(template, right, wrong, Refuted, kind);
}

#[test]
fn assignments() {
    refuted("{ x = 1 } x := x + 1 { x = @ }", "2", "1", Postcondition);
    refuted("@ { x = old(y) && y = old(x) }", "x, y := y, x", "x := y; y := x", Postcondition);
    refuted("{ i = 0 } i, a[i] := 1, 7 { a[@] = 7 }", "0", "1", Postcondition);
    refuted("a[i], a[i] := 1, 2 { a[i] = @ }", "2", "1", Postcondition);
    refuted("{ @ } a[i] := 1; a[j] := 2 { a[i] = 1 }", "i != j", "true", Postcondition);
    refuted("a[0] := 1; b := a; a[0] := 2 { b[0] = @ }", "1", "2", Postcondition);
}

#[test]
fn branches_and_choices() {
    refuted("if x < 0 then x := -x fi { x @ 0 }", ">=", ">", Postcondition);
    refuted(
        "if x < 0 then y := 1 elif x < 5 then y := 2 else y := 3 fi { y = 2 -> x < @ }",
        "5",
        "4",
        Postcondition,
    );
    refuted("if * then x := 1 else x := 2 fi { x <= @ }", "2", "1", Postcondition);
    refuted("x := 0; havoc @ { x = 0 }", "y", "x, y", Postcondition);
    refuted("havoc x; assume x > @ { x > 3 }", "3", "2", Postcondition);
    refuted(
        "{ true } @; skip { true }",
        "assume x > 0; assert x > 0",
        "assert x > 0; assume x > 0",
        Assertion,
    );
}

#[test]
fn updated_arrays() {
    refuted("{ a[j := 5][@] = 5 }", "j", "0", Postcondition);
    refuted("{ 0 <= i < len(a) } a[i] := 1 { a = old(a)[i := @] }", "1", "2", Postcondition);
    refuted("{ len(a) = 2 } skip { a[@ := 7] = a }", "2", "1", Postcondition);
    refuted(
        "function put(a: array): int = sum(a[0 := 3], 0, 1) x := put(b) { x = @ }",
        "3",
        "0",
        Postcondition,
    );
    expect(&verify("b := a[0 := 1]"), Error, Some(Type), "");
}

#[test]
fn a_strict_measure_outlives_the_annotations_in_its_loop() {
    let template =
        "{ k > 0 } while x > 0 invariant @ decreases x do skip { @ } x := x - k { @ } end";
    for (invariant, verdict, kind) in
        [("k > 0", Verified, None), ("k >= 0", Unproved, Some(Termination))]
    {
        let text = template.replace('@', invariant);
        expect(
            &hoarekat::verify(&Source::new("", &text), &patient().strict(true)),
            verdict,
            kind,
            &text,
        );
    }
}

#[test]
fn loops() {
    let counting = "{ n >= 0 } i := 0; while i < n invariant @ do i := i + 1 end { i = n }";
    refuted(counting, "i <= n", "i < n", InvariantEntry);
    refuted(counting, "i <= n", "i <= n && i = 0", InvariantPreserved);
    rule(counting, "i <= n", "i >= 0", Unproved, Postcondition);
    refuted("i := 0; repeat { i <= 4 } i := i + 1 until i >= 5 { i = @ }", "5", "4", Postcondition);
    refuted("i := 9; do { i >= 9 } i := i + 1 while i < 5 end { i > @ }", "9", "10", Postcondition);
    refuted("k := 1; while * invariant true do @ := 2 end { k = 1 }", "j", "k", Postcondition);
    refuted("while x > 0 invariant true decreases x do x := x - @ end", "1", "0", Termination);
    refuted("while x > @ invariant true decreases x do x := x - 1 end", "-1", "-2", Termination);
}

#[test]
fn safety() {
    refuted("{ y @ 0 } x := 1 / y", ">", ">=", Division);
    refuted("{ y @ 0 } x := 1 % y", "<", "<=", Division);
    refuted("if y != 0 @ x / y > 0 then skip fi", "&&", "||", Division);
    refuted("{ 0 <= i @ len(a) } x := a[i]", "<", "<=", Index);
    refuted("{ @ <= i < len(a) } a[i] := 0", "0", "-1", Index);
    refuted("var n: nat { n > @ } n := n - 2", "1", "0", Nat);
    refuted("var n: @ havoc n { n >= 0 }", "nat", "int", Postcondition);
    refuted("havoc a { len(a) = len(old(a)) + @ }", "0", "1", Postcondition);
}

#[test]
fn no_proof_rests_on_an_unspecified_value() {
    for claim in ["x / 0 = 0", "x % 0 = x", "len(a) >= 0 && a[-1] = 0", "f(1) = f(2)"] {
        let text = format!("function f(n: int): int {{ true }} skip {{ {claim} }}");
        expect(&verify(&text), Unproved, Some(Postcondition), &text);
    }
}

#[test]
fn quantifiers() {
    let filled =
        "{ forall k. 0 <= k < 3 -> a[k] = 0 } a[3] := 0 { forall k. 0 <= k < @ -> a[k] = 0 }";
    refuted(filled, "4", "5", Postcondition);
    refuted("x := 2 * y { exists k. 0 <= k <= abs(y) && abs(x) = @ * k }", "2", "3", Postcondition);
}

#[test]
fn products_that_are_hidden_from_z3() {
    let none = "forall k. 0 < k < x -> k % m != 0 && k * m != 7";
    let template =
        format!("{{ m > 0 && {none} }} assume x % m != 0 && m * x != 7; x := x + @ {{ {none} }}");
    refuted(&template, "1", "2", Postcondition);
}

#[test]
fn functions() {
    let defined = "function f(n: int): int = if @ then 0 else f(n - 1) + 2 skip { f(3) = 6 }";
    rule(defined, "n <= 0", "n = 0", Error, Definition);
    let mutual = "function e(n: int): bool = n <= 0 || o(n - 1)
                  function o(n: int): bool = n > 0 && e(n @ 1) skip { e(0) }";
    rule(mutual, "-", "+", Error, Definition);
    refuted("function fact(n: int): int = 7 skip { fact(3) = @ }", "7", "6", Postcondition);
    refuted(
        "skip { (-3)! + 2^(-1) + fib(-4) + gcd(-4, 6) + sum(a, 2, 1) = @ }",
        "4",
        "3",
        Postcondition,
    );
}

#[test]
fn the_strict_reading_forgets() {
    let strictly = |text: &str| hoarekat::verify(&Source::new("", text), &patient().strict(true));
    for (template, enough) in [
        ("{ y = 1 } x := 0 { x = 0 @ } x := x + y { x = 1 }", "&& y = 1"),
        ("{ y = 1 } while * invariant true @ do x := 1 end { y = 1 }", "&& y = 1"),
    ] {
        let (full, short) = (template.replace('@', enough), template.replace('@', ""));
        expect(&strictly(&full), Verified, None, &full);
        expect(&verify(&short), Verified, None, &short);
        expect(&strictly(&short), Unproved, Some(Postcondition), &short);
    }
}

#[test]
fn lemmas_at_the_ends_of_ifs() {
    let step = |i| format!("if y > {i} then y := y - 1 else y := y + 2 fi\n");
    let template = format!("{{ y >= 0 }} {} {{ y >= @ }}", (0..40).map(step).collect::<String>());
    refuted(&template, "0", "1000", Postcondition);
}

#[test]
fn empty_proofs_get_a_warning() {
    for (text, kind) in [
        ("{ x > 0 && x < 0 } skip { x = 5 }", Some(Vacuous)),
        ("{ x > 0 } assume x < 0 { x = 5 }", Some(Vacuous)),
        ("{ x > 0 } assume x < 2 { x = 1 }", None),
        ("x := 1", Some(NoClaim)),
        ("total := 1; totl := 2; total := total + 1 { total = 2 }", Some(SimilarName)),
    ] {
        let report = verify(text);
        expect(&report, Verified, None, text);
        assert_eq!(report.warnings.first().map(|warning| warning.kind), kind, "{text}");
    }
}

#[test]
fn every_false_conjunct_is_reported_at_its_place() {
    let report = verify("{ true } x := 1\nassert x > 0 && y > 0\n{ z > 0 }");
    let places: Vec<_> = report.failures.iter().map(|f| (f.kind, f.line(), f.column())).collect();
    assert_eq!(places, [(Assertion, 2, 17), (Postcondition, 3, 3)]);
}

#[test]
fn code_owes_what_is_inside_the_functions_that_it_calls() {
    let half = "function half(x: int, d: int): int = x / d";
    refuted(&format!("{half} {{ @ }} y := half(4, d) {{ true }}"), "d > 0", "d >= 0", Division);
    refuted(
        &format!("{half} if @ && half(4, d) > 1 then skip fi {{ true }}"),
        "d != 0",
        "d < 9",
        Division,
    );
    refuted(
        &format!("{half} function f(x: int): int = half(1, x + 1) y := f(@) {{ true }}"),
        "0",
        "-1",
        Division,
    );
    refuted("s := sum(a, 0, len(a)@) { true }", "", " + 1", Index);
    refuted(
        "function up(a: array, i: int): int = if i >= len(a) then 0 else a[i] + up(a, i + 1) s := up(a, @) { true }",
        "0",
        "-1",
        Index,
    );
    for text in ["s := sum(a, 0, len(a)) { true }", "x := gcd(a, b) { x >= 0 }"] {
        assert!(verify(text).warnings.is_empty(), "{text}");
    }
    // No run can show this one, so it is a warning, and nothing may rest on it.
    let hidden = format!("{half} function g(x: int): int y := half(4, g(1))");
    assert_eq!(verify(&format!("{hidden} {{ true }}")).warnings[0].kind, Division);
    rule(&format!("{hidden} {{ @ }}"), "true", "g(1) != 0", Unproved, Postcondition);
}

#[test]
fn equal_arrays_agree_inside_their_length() {
    rule("{ len(a) = 1 && a = b } skip { a[@] = b[@] }", "0", "1", Unproved, Postcondition);
    refuted(
        "{ @ && len(a) = len(b) } skip { sum(a, 0, len(a)) = sum(b, 0, len(b)) }",
        "a = b",
        "true",
        Postcondition,
    );
    rule(
        "{ a = b && len(a) = 1 } skip { sum(a, 0, @) = sum(b, 0, @) }",
        "1",
        "2",
        Unproved,
        Postcondition,
    );
    rule(
        "function f(a: array): int { @ && len(a) > 0 } skip { f(a) = f(b) }",
        "a = b",
        "a[0] = b[0]",
        Unproved,
        Postcondition,
    );
    refuted("{ len(a) > 0 } b := a; b[0] := @ { a = b }", "a[0]", "a[0] + 1", Postcondition);
}

#[test]
fn only_the_component_that_decides_must_be_at_least_0() {
    let text = "{ x >= 0 } while x > 0 || y > @ invariant x >= 0 decreases x, y do
        if x = 0 then y := y - 1 else x := x - 1; y := -1 fi end";
    refuted(text, "0", "-5", Termination);
}
