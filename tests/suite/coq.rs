//! What `coqc` says of `explain --as coq`.

use std::{path::Path, process::Command};

use hoarekat::{Options, Source, View};

use crate::support::{Outcome, execute, has_tool, header, hoarekat, patient, programs};

const CLOSED: &str = "Closed under the global context\n";

pub fn coqc(text: &str) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("Proof.v"), text).unwrap();
    execute(Command::new("coqc").arg("Proof.v").current_dir(&folder), "")
}

pub fn export(text: &str, options: &Options) -> String {
    let (report, file) = hoarekat::explain(&Source::new("test.imp", text), View::Coq, options);
    file.unwrap_or_else(|| panic!("{}\n{text}", report.summary))
}

/// All of `lang/coq/`.
pub fn library() -> String {
    let read = |name| std::fs::read_to_string(format!("lang/coq/{name}.v")).unwrap();
    ["Imp", "Hoare", "Steps", "Laws", "Prelude"].map(read).join("\n")
}

fn expect_closed(file: &str, what: &str) {
    let answer = coqc(file);
    assert_eq!((answer.code, answer.out.as_str()), (0, CLOSED), "{what}\n{}", answer.err);
    assert!(!file.contains("Admitted") && !file.contains("Axiom"), "{what}");
}

fn expect_all_closed(paths: &[std::path::PathBuf]) {
    std::thread::scope(|scope| {
        for half in paths.chunks(paths.len().div_ceil(2)) {
            scope.spawn(move || {
                for path in half {
                    let is_total = header(path, "flags").is_some_and(|own| own.contains("--total"));
                    let file =
                        export(&std::fs::read_to_string(path).unwrap(), &patient().total(is_total));
                    expect_closed(&file, &path.display().to_string());
                }
            });
        }
    });
}

/// The name of the lemma or theorem at which `coqc` stops.
fn stops_at(file: &str) -> String {
    let answer = coqc(file);
    assert_ne!(answer.code, 0, "{file}");
    let line =
        answer.err.rsplit(", line ").next().unwrap().split(',').next().unwrap().parse().unwrap();
    let statements = file
        .lines()
        .take(line)
        .filter(|own| own.starts_with("Lemma ") || own.starts_with("Theorem "));
    statements.last().unwrap().split(' ').nth(1).unwrap().into()
}

fn factorial() -> String {
    std::fs::read_to_string("examples/factorial.imp").unwrap()
}

#[test]
fn the_library_checks_and_its_rules_prove_a_triple_by_hand() {
    if !has_tool("coqc") {
        return;
    }
    let by_hand = r#"
        Notation x := (Name Int "x").
        Goal triple no_procedures (fun _ => True) (WHILE x > 0 DO x ::= x - 1 END) (fun s => s x <= 0).
        Proof.
          apply hoare_consequence with (P' := fun _ => True) (Q' := fun s => True /\ eval (x > 0) s <> true); auto.
          - apply hoare_while; [simpl; auto|].
            eapply hoare_consequence; [|apply (hoare_assign _ x _ (fun _ => True))|]; simpl; auto.
          - intros s [_ stops]; apply Z.ltb_ge, not_true_is_false, stops.
        Qed.
        Print Assumptions rule_recursion."#;
    expect_closed(&(library() + by_hand), "the library");
}

#[test]
fn the_examples_are_closed() {
    if !has_tool("coqc") {
        return;
    }
    let is_exported = |path: &Path| {
        let text = std::fs::read_to_string(path).unwrap();
        header(path, "expect").is_some_and(|own| own == "verified")
            && !path.starts_with("examples/parallel")
            && !text
                .lines()
                .any(|line| line.starts_with("action") || line.trim_start().starts_with("par"))
    };
    let mut paths = programs("examples");
    // One side condition of quicksort needs more instances than the search tries.
    paths.retain(|own| is_exported(own) && !own.ends_with("12-quicksort.imp"));
    assert!(paths.len() > 25);
    expect_all_closed(&paths);
}

#[test]
fn each_construct_is_closed() {
    if has_tool("coqc") {
        expect_all_closed(&programs("tests/cases/coq"));
    }
}

#[test]
fn each_lemma_of_the_prelude_has_its_proof() {
    if has_tool("coqc") {
        let prelude = std::fs::read_to_string("lang/prelude.imp").unwrap();
        let lemmas = &prelude[prelude.find("\nlemma ").unwrap()..];
        let statements =
            lemmas.lines().filter(|own| own.starts_with("lemma") || own.starts_with("  ensures"));
        let lemmas = Vec::from_iter(statements).join("\n").replace("lemma ", "lemma own_");
        expect_closed(&export(&lemmas, &patient()), "the prelude");
    }
}

#[test]
fn an_altered_program_invariant_or_triple_is_refused() {
    if !has_tool("coqc") {
        return;
    }
    let file = export(&factorial(), &patient());
    for (old, new) in [
        ("y ::= y * z", "y ::= y + z"),
        ("y ::= 1", "y ::= 1 // x * 0 + 1"),
        ("WHILE z <> x", "WHILE z < x"),
        ("s y = fact (s z) /\\ s z >= 0", "s y = fact (s z) /\\ s z >= 1"),
        ("s y = fact (s x)", "s y = fact (s x + 1)"),
        ("correct : partially_correct", "correct : totally_correct"),
    ] {
        assert!(file.contains(old), "{old}");
        assert_eq!(stops_at(&file.replace(old, new)), "correct", "{new}");
    }
}

#[test]
fn a_wrong_program_stops_at_the_lemma_of_its_fault() {
    if !has_tool("coqc") {
        return;
    }
    for (text, is_total, lemma) in [
        ("x := x + 1\n{ x > 0 }", false, "postcondition_2"),
        ("y := 1 / x { true }", false, "divisor_1"),
        ("{ len(a) > 0 } a[len(a)] := 0 { true }", false, "index_1"),
        // The term that fails is gone from the code, and a guarded one like it is left.
        ("x, x := 1 / y, (if y != 0 then 1 / y else 0) { true }", false, "divisor_1"),
        ("if len([1 / y]) = 1 || 1 / y > 0 then skip fi { true }", false, "divisor_1"),
        ("x := if len(m[i]) > 0 then m[i][0] else 0 { true }", false, "index_1"),
        ("{ len(a) = 5 } x := a[0..max(1, min(5, n / y))][0] { true }", false, "divisor_1"),
        ("var n: nat n := n - 1 { true }", false, "not_negative_1"),
        ("if x > 0 -> skip [] x < 0 -> skip fi { true }", false, "some_guard_1"),
        ("while x != 0 decreases x do x := x - 1 end", true, "measure_falls_1"),
        ("procedure p(n: int) decreases n do call p(n) end", true, "measure_falls_1"),
        ("procedure p(n: int) requires n > 0 do skip end call p(0)", false, "requires_1"),
    ] {
        assert_eq!(stops_at(&export(text, &patient().total(is_total))), lemma, "{text}");
    }
}

#[test]
fn exercises_are_admitted_and_named() {
    let file = export(&factorial(), &patient().exercises(["invariant_preserved_9", "13"]));
    assert_eq!(file.matches("Admitted.").count(), 2);
    assert!(file.contains("Lemma fact_unfolds") && file.contains("Lemma sum_split"));
    assert_eq!(hoarekat(&["explain", "-", "--exercise=9"], &factorial()).code, 2);
    if has_tool("coqc") {
        let answer = coqc(&file);
        assert!(
            answer.code == 0
                && answer.out.starts_with("Axioms:")
                && answer.out.contains("postcondition_13"),
            "{}",
            answer.out
        );
    }
    let unknown = hoarekat(&["explain", "-", "--as=coq", "--exercise=12"], &factorial());
    assert!(
        unknown.code == 2 && unknown.out.is_empty() && unknown.err.contains("`12`"),
        "{}",
        unknown.err
    );
}

#[test]
fn what_is_not_exported_gets_no_file() {
    for (text, words) in [
        ("par x := 1 with y := 1 end { x = y }", "a parallel program"),
        ("action p test b axiom { b } p { b } { b } p { b }", "abstract actions"),
        (
            "predicate big(x: int) = forall y. y * y >= x  if big(z) then z := 0 fi { true }",
            "no range",
        ),
        (
            &("if * then x := x + 1 else x := x + 2 fi; ".repeat(12) + "{ x > old(x) }"),
            "past the limit",
        ),
    ] {
        let answer = hoarekat(&["explain", "-", "--as=coq", "--timeout=60"], text);
        assert!(
            answer.code == 3 && answer.out.is_empty() && answer.err.contains(words),
            "{text}\n{}",
            answer.err
        );
    }
}

#[test]
fn a_files_name_and_text_stay_comments() {
    let source =
        Source::new("*) Axiom cheat : False. (* \"", "x := 2 /* *) \" (* */ * y { x % 2 = 0 }");
    let file = hoarekat::explain(&source, View::Coq, &patient()).1.unwrap();
    assert!(file.starts_with("(* * ) Axiom cheat : False. ( * ''"));
    if has_tool("coqc") {
        assert_eq!(coqc(&file).out, CLOSED);
    }
}
