//! Spellings, precedence, and the messages for bad input.

use hoarekat::{Kind, Verdict};

use crate::support::{expect, verify};

#[test]
fn every_spelling_means_the_same() {
    let canonical = "{ n >= 0 && m != 0 } i := 0 ; /* note */
        while i < n invariant i <= n || false decreases n - i do
          if ! ( i = 1 ) then k := i * 2 / 2 % 5 fi ; i := i + 1
        end
        { ( i = n <-> true ) && ( forall j . j < i -> exists h . h > j ) }";
    let spellings = [
        (":=", "::= ≔ ←"),
        (";", "->> |= ⊨ ;;"),
        ("fi", "end endif FI"),
        ("end", "od done endwhile END"),
        ("invariant", "inv"),
        ("decreases", "variant"),
        ("=", "=="),
        ("!=", "<> ≠"),
        ("<=", "≤"),
        (">=", "≥"),
        ("&&", r"and & /\ ∧ AND"),
        ("||", r"or | \/ ∨"),
        ("!", "not ~ ¬"),
        ("->", "==> => → ⇒"),
        ("<->", "<==> <=> ↔ ⇔"),
        ("*", "× · ⋆ ∗"),
        ("-", "− –"),
        ("/", "div"),
        ("%", "mod"),
        ("forall", "∀"),
        ("exists", "∃"),
        (".", "::"),
        ("true", "⊤ True TRUE"),
        ("false", "⊥ False"),
    ];
    let mut texts = Vec::new();
    for (usual, others) in spellings {
        for other in others.split(' ') {
            let words = canonical.split_whitespace();
            let words: Vec<_> =
                words.map(|word| if word == usual { other } else { word }).collect();
            assert!(words.contains(&other));
            texts.push(words.join(" "));
        }
    }
    for (open, close) in [("{{", "}}"), ("(|", "|)"), ("⦇", "⦈")] {
        texts.push(canonical.replace('{', open).replace('}', close));
    }
    texts.push(format!("# first\n(* second *) // third\n{canonical}"));
    let conditions = |text: &str| {
        let (source, options) = (hoarekat::Source::new("", text), crate::support::patient());
        let (report, view) = hoarekat::explain(&source, hoarekat::View::Conditions, &options);
        expect(&report, Verdict::Verified, None, text);
        // Headings quote the source.
        view.unwrap().lines().filter(|line| line.starts_with(' ')).collect::<String>()
    };
    let expected = conditions(canonical);
    texts.iter().for_each(|text| assert_eq!(conditions(text), expected, "{text}"));
}

#[test]
fn precedence() {
    for claim in [
        "-2^2 = -4 && 2^3^2 = 512 && 2^3! = 64",
        "7 - 2 - 1 = 4 && 12 / 2 * 3 = 18 && 1 + 2 * 3 = 7",
        "false -> false -> false",
        "true || false && false",
        "!1 = 2",
        "!(1 < 3 < 2)",
        "false && true <-> false",
        "true && forall k. k < 0 || k >= 0",
        "3!=4 && 3! = 6",
    ] {
        let text = format!("skip {{ {claim} }}");
        expect(&verify(&text), Verdict::Verified, None, &text);
    }
}

#[test]
fn habits_get_their_fix() {
    for (text, column, says) in [
        ("x == 1", 3, "write `:=`"),
        ("if x := 1 then skip fi", 6, "write `=`"),
        ("y := 3x", 6, "write `3 * x`"),
        ("if x > 0 then x := 1", 1, "add `fi`"),
        ("action p if x > 0 then p else p", 10, "add `fi`"),
        ("action p p if x > 0 then x := 1", 12, "add `fi`"),
        ("if x > 0 then call f() else call f()", 1, "add `fi`"),
        ("if x > 0 then await y > 0 else skip", 1, "add `fi`"),
        ("while x > 0 do x := 1", 1, "add `end`"),
        ("while x > 0 do x := 1 end while", 23, "write just `end`"),
        ("x := 1 # note", 8, "write `//`"),
        ("done := 1", 1, "another name"),
        ("whle x > 0 do skip end", 1, "`while`"),
        ("atomic(x := 1", 13, "`)` is missing"),
        ("par atomic(x := 1 with skip end", 17, "`)` is missing"),
        ("if b then atomic(x := 1 fi", 23, "`)` is missing"),
        ("x := 1 /* open", 8, "`*/`"),
    ] {
        let report = verify(text);
        expect(&report, Verdict::Error, Some(Kind::Syntax), text);
        let [failure] = &report.failures[..] else { panic!("{text}: {report:?}") };
        let said = format!("{} {:?}", failure.message, failure.hint);
        assert!(said.contains(says) && failure.column() == column, "{text}: {failure:?}");
    }
}

#[test]
fn ill_formed_programs() {
    for (text, kind) in [
        ("x := 1; x := true", Kind::Type),
        ("if 1 then skip fi", Kind::Type),
        ("x := old(y)", Kind::Type),
        ("if forall k. k > 0 then skip fi", Kind::Type),
        ("x, y := 1", Kind::Type),
        ("x := fct(3)", Kind::Definition),
        ("var x: int var x: bool skip", Kind::Definition),
        ("function f(n: int): int = n + y skip", Kind::Definition),
    ] {
        expect(&verify(text), Verdict::Error, Some(kind), text);
    }
}

#[test]
fn several_errors_are_reported() {
    let report = verify("x == 1\ny := 2y\nif x > 0 then skip");
    assert_eq!(report.failures.iter().map(|failure| failure.line()).collect::<Vec<_>>(), [1, 2, 3]);
}

#[test]
fn nesting_is_limited_but_length_is_not() {
    for deep in [
        format!("x := {}1", "-".repeat(100_000)),
        "if x > 0 then ".repeat(50_000) + &"fi ".repeat(50_000),
    ] {
        assert_eq!(verify(&deep).failures[0].kind, Kind::Limit);
    }
    let long = format!("x := 0{} {{ x = 5000 }}", " + 1".repeat(5_000));
    assert_eq!(verify(&long).verdict, Verdict::Verified);
}
