//! `--against`, JUnit and the table for a folder.

use std::fs;

use crate::support::hoarekat;

const TEMPLATE: &str = "var n: nat
function double(x: int): int = 2 * x
{ n > 0 }
s := 0; i := 0;
while i < n invariant true decreases 0 do s := s + 2; i := i + 1 end;
assert i = n
{ s = double(n) }";

fn graded(template: &str, submission: &str) -> (i32, String) {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, template).unwrap();
    let outcome = hoarekat(
        &["verify", "-", "--against", file.path().to_str().unwrap(), "--format=json"],
        submission,
    );
    let failure = &outcome.json()[0]["failures"][0];
    (outcome.code, format!("{} {}", failure["kind"], failure["message"]))
}

fn solution() -> String {
    TEMPLATE.replace("true decreases 0", "i <= n && s = 2 * i decreases n - i")
}

#[test]
fn layout_and_annotations_are_free() {
    let other = "FUNCTION double(x: INT): INT = (2 × x) VAR n: NAT /* mine */ ⦇ (n > 0) ⦈ { n ≥ 1 }
        s ← 0 i ← 0 skip assert s = 0
        WHILE (i < n) VARIANT n − i DO { i ≤ n ∧ s = 2·i } s ← s+2 i ← i+1 OD ASSERT i == n ⦇ s = double(n) ⦈";
    assert_eq!((graded(TEMPLATE, &solution()).0, graded(TEMPLATE, other).0), (0, 0));
    assert_eq!(graded(TEMPLATE, TEMPLATE).0, 1);
}

#[test]
fn every_other_change_is_rejected() {
    for (old, new, complaint) in [
        ("s + 2", "2 + s", "code differs"),
        ("i < n", "i != n", "code differs"),
        ("; i := i + 1 end", " end; i := i + 1", "code differs"),
        ("assert i = n", "assert i = n; s := 2 * n", "code differs"),
        ("assert i = n", "", "code is missing"),
        (" decreases n - i", "", "`decreases` is missing"),
        ("s := 0;", "assume false; s := 0;", "`assume`"),
        ("{ n > 0 }", "{ false } { n > 0 }", "precondition"),
        ("{ n > 0 }", "", "precondition"),
        ("{ s = double(n) }", "{ s = double(n) } { true }", "postcondition"),
        ("{ s = double(n) }", "{ s = double(n) } skip", "postcondition"),
        ("= 2 * x", "= x + x", "declaration differs"),
        ("n: nat", "n: int", "declaration differs"),
        ("n: nat", "n, s: nat", "no such declaration"),
        ("var n: nat", "", "is missing"),
        ("var n: nat", "var n: nat function abs(x: int): int = 0", "no such declaration"),
    ] {
        let (code, said) = graded(TEMPLATE, &solution().replace(old, new));
        assert!(
            code == 2 && said.starts_with("\"template\"") && said.contains(complaint),
            "{new}: {said}"
        );
    }
}

#[test]
fn an_annotation_may_not_change_what_the_code_means() {
    for (template, annotation, complaint) in [
        ("skip @ { x = y || y = z || x = z }", "{ x || !x }", "another type"),
        ("skip @ { a[0] = b[0] -> a = b }", "{ len(a) >= 0 }", "`len`"),
    ] {
        let (code, said) = graded(&template.replace('@', ""), &template.replace('@', annotation));
        assert!(code == 2 && said.contains(complaint), "{said}");
    }
    assert!(graded("x == 1", "x := 1").1.starts_with("\"syntax\""));
}

#[test]
fn a_folder_as_a_table_and_as_junit() {
    let folder = tempfile::tempdir().unwrap();
    let template = folder.path().join("template.txt");
    for (name, text) in [
        ("a.imp", solution()),
        ("b.imp", TEMPLATE.into()),
        ("c.imp", "skip".into()),
        ("template.txt", TEMPLATE.into()),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let call = ["verify", folder.path().to_str().unwrap(), "--against", template.to_str().unwrap()];
    let text = hoarekat(&call, "");
    let table = text.out.split("\nFile ").nth(1).unwrap().lines().skip(1).take(3);
    let verdicts: Vec<_> = table.map(|row| row.split_whitespace().nth(1).unwrap()).collect();
    assert_eq!((verdicts, text.err.as_str()), (vec!["verified", "refuted", "error"], ""));

    let xml = hoarekat(&[&call[..], &["--format=junit"]].concat(), "");
    let document = roxmltree::Document::parse(&xml.out).unwrap();
    let counts = ["tests", "failures", "errors"]
        .map(|name| document.root_element().attribute(name).unwrap());
    assert_eq!((counts, xml.code), (["3", "1", "1"], 2));
}

#[test]
fn what_has_no_effect_still_counts() {
    let mutual =
        "procedure f(n: int) @ do call g(n) end procedure g(n: int) do call f(n) end call f(1)";
    for (frame, original, changed) in [
        (mutual, "decreases n", ""),
        ("procedure f(n: int) @ do skip end", "decreases n", ""),
        ("lemma l(n: int) ensures n = n @", "decreases n", ""),
        ("function f(n: nat): int = if n = 0 then 0 else f(n - 1) @ skip", "decreases n", ""),
        ("x, x := @, 2 { x = 2 }", "10 / y", "10 / (y * y + 1)"),
        ("@ := 1, 2 { x = 2 }", "y, x", "x, y"),
        ("@ { x = 2 }", "x, x := 1, 2", "x := 2"),
        ("@ { a[i] > 0 }", "a[i], a[j] := 1, 2", "a[j], a[i] := 2, 1"),
        ("function fact(n: int): int = 1 x := @", "n!", "fact(n)"),
        ("procedure f(n: int) ensures @ do skip end", "old(n) > 0", "n > 1"),
        ("rely @ procedure f() do skip end", "x' = x", "false"),
        ("for i := 0 @ n do s += i end", "to", "downto"),
        ("while * do if x > 0 then @ fi end", "break", "continue"),
        ("procedure f() returns (y: int) do y := 1; @ end", "return 2", "return"),
        ("if x > 0 -> y := 1 [] @ -> y := 2 fi", "x < 0", "x <= 0"),
        ("do x > 0 -> x-- @ od", "", "[] x < 0 -> x++"),
        ("const N = @ x := N", "1", "2"),
        ("procedure f(a: array) @ do skip end", "", "modifies a"),
        ("function f(n: int): int = n @ x := f(y)", "requires n > 0", ""),
        ("a := new @[n]", "int", "bool"),
        ("s := @ k in 0..n. k", "sum", "product"),
        ("if b then x := 1 else @", "x := 2 fi y := 1", "x := 2 y := 1 fi"),
    ] {
        let template = frame.replace('@', original);
        let (code, said) = graded(&template, &frame.replace('@', changed));
        assert!(code == 2 && said.starts_with("\"template\""), "{template}: {said}");
        assert_ne!(graded(&template, &template).0, 2, "{template}");
    }
}

#[test]
fn other_spellings_of_the_same_code_are_free() {
    for (template, submission) in [
        ("x, y := 1, 2 havoc u, v", "y, x := 2, 01 havoc v, u"),
        ("if a then x := 1 elif b then x := 2 fi", "if a then x := 1 else if b then x := 2 fi fi"),
        (
            "for (i = 0; i < n; i++) { s += i; }",
            "for (i = 0; i < n; i = i + 1) invariant i >= 0 { s = s + i; }",
        ),
        (
            "lemma l(n: int) ensures n <= n skip",
            "lemma l(n: int) ensures n <= n proof assert n = n end call l(1)",
        ),
        ("repeat x := 1 until x > 0", "do x := 1 while !(x > 0) end"),
        (
            "{ 0 < x < 3 && y = 1 } z := x! + 2^x",
            "{ 0 < x && (x < 3 && y = 1) } z := fact(x) + pow(2, x)",
        ),
        (
            "procedure f(n: int) requires n > 0 && n < 9 do skip end",
            "procedure f(n: int) requires n > 0 decreases n requires n < 9 do skip end",
        ),
    ] {
        assert_eq!(graded(template, submission), (0, "null null".into()), "{submission}");
    }
}

#[test]
fn junit_names_differ() {
    let xml = hoarekat(&["kat", "-", "--format=junit"], "check a = a check b = b check a = b").out;
    let document = roxmltree::Document::parse(&xml).unwrap();
    let cases = document.descendants().filter(|node| node.has_tag_name("testcase"));
    let names: Vec<_> = cases.filter_map(|node| node.attribute("name")).collect();
    assert_eq!(names, ["-:1", "-:1 (2)", "-:1 (3)"]);
}

#[cfg(unix)]
#[test]
fn links_are_followed_and_broken_ones_reported() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    ["class/web", "home"].into_iter().for_each(|name| fs::create_dir_all(at(name)).unwrap());
    fs::write(at("home/a.imp"), "skip { false }").unwrap();
    let link = |name: &str, target: &str| std::os::unix::fs::symlink(target, at(name)).unwrap();
    for (name, target) in [
        ("class/ann", "../home"),
        ("class/bob", "../home"),
        ("class/cyd", "gone"),
        ("class/.#a.imp", "lock"),
        ("home/back", "../class"),
    ] {
        link(name, target);
    }
    // There are 13! ways through these.
    for from in 0..13 {
        fs::create_dir(at(&format!("class/web/{from}"))).unwrap();
        (0..13).for_each(|to| link(&format!("class/web/{from}/{to}"), &format!("../{to}")));
    }
    let outcome = hoarekat(&["verify", at("class").to_str().unwrap(), "--format=json"], "");
    assert_eq!((outcome.verdicts().join(" ").as_str(), outcome.code), ("refuted refuted error", 2));
    let text = hoarekat(&["verify", at("class").to_str().unwrap()], "").out;
    let row = text.lines().rfind(|line| line.contains("cyd")).unwrap();
    assert!(row.contains("the link is broken: No such file"), "{text}");
}
