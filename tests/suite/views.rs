//! What `explain` prints.

use std::{path::Path, process::Command};

use crate::support::{execute, has_tool, header, hoarekat, programs};

pub fn view(path: &Path, name: &str) -> String {
    let flags = header(path, "flags").unwrap_or_default();
    let call = ["explain", path.to_str().unwrap(), "--as", name, "--timeout=60"];
    hoarekat(&call.into_iter().chain(flags.split_whitespace()).collect::<Vec<_>>(), "").out
}

#[test]
fn conditions_are_numbered_with_their_results() {
    let shown = view(Path::new("examples/wrong/sum-weak-invariant.imp"), "conditions");
    let results = shown.lines().filter(|line| line.starts_with(char::is_numeric));
    let results: Vec<&str> = results.map(|line| line.split(':').next().unwrap()).collect();
    assert_eq!(results.iter().filter(|result| result.ends_with(". NOT VALID")).count(), 1);
    assert_eq!(results, ["2. valid", "3. NOT VALID"]);
    assert!(
        shown.contains("i >= n\n     ==> 2 * s = n * (n + 1)") && shown.ends_with("premise: 1.\n"),
        "{shown}"
    );
}

#[test]
fn the_tree_has_the_rules_and_marks_its_failing_leaf() {
    let text = "{ true } while x > 0 invariant true do if y > 0 then x := 0; y := 0 else skip fi end { x = 0 }";
    let tree = hoarekat(&["explain", "-", "--as=tree"], text).out;
    let rules =
        tree.lines().skip(2).map(|line| line.trim_start_matches(|c: char| !c.is_alphabetic()));
    let rules: Vec<&str> = rules.filter_map(|line| line.split(':').next()).collect();
    let expected = "consequence; while; consequence; side condition, valid; if; sequence; assignment; assignment; skip; side condition, NOT VALID; FAILS";
    assert_eq!(rules.join("; "), expected);
}

#[test]
fn the_equation_has_a_triple_for_each_step_and_needs_them_all() {
    let equation = view(Path::new("examples/factorial.imp"), "kat");
    let steps = Vec::from_iter(equation.lines().filter_map(|line| line.strip_prefix("assume ")));
    assert_eq!(
        steps,
        [
            "{1} p1 p2 {inv frame}",
            "{inv guard frame} p3 p4 {inv frame}",
            "inv ~guard frame <= post"
        ]
    );
    let verdict = |text: &str| hoarekat(&["kat", "-", "--format=json"], text).verdicts().concat();
    assert_eq!(verdict(&equation), "holds");
    for step in steps {
        assert_eq!(verdict(&equation.replace(&format!("assume {step}"), "")), "fails", "{step}");
    }
}

const HOSTILE: &str = r"<script>alert(1)</script> & 100% \input{lost} $_#^~";

/// A failing program whose name, comment and variables need escaping.
fn hostile_file(folder: &Path) -> std::path::PathBuf {
    let path = folder.join(HOSTILE.replace('/', "") + ".imp");
    let long = "9".repeat(300);
    let text = format!(
        "// {HOSTILE} é中\u{1b}\u{ffff}\nα_1, 變, año := {long}, x % 2, x^2! {{ α_1 = 0 /* {HOSTILE} */ }}"
    );
    std::fs::write(&path, text).unwrap();
    path
}

#[test]
fn latex_compiles_and_fits_the_page() {
    if !has_tool("pdflatex") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let long = folder.path().join("long.imp");
    std::fs::write(
        &long,
        "x := x + 1;".repeat(100)
            + &"if x > 0 then ".repeat(30)
            + &"fi ".repeat(30)
            + "{ x > old(x) }",
    )
    .unwrap();
    for path in programs("examples").into_iter().chain([long, hostile_file(folder.path())]) {
        std::fs::write(folder.path().join("proof.tex"), view(&path, "latex")).unwrap();
        let run = execute(
            Command::new("pdflatex").args(["-halt-on-error", "proof"]).current_dir(&folder),
            "",
        );
        assert!(run.code == 0 && !run.out.contains("Overfull"), "{}\n{}", path.display(), run.out);
    }
    if has_tool("pdftotext") {
        let text =
            execute(Command::new("pdftotext").args(["proof.pdf", "-"]).current_dir(&folder), "")
                .out;
        assert!(text.contains(r"<script>alert(1)</script> & 100% \input{lost}"), "{text}");
    }
}

#[test]
fn users_text_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = hostile_file(folder.path());
    let page = view(&path, "html");
    assert!(
        !page.contains("<script")
            && page.contains("&lt;script&gt;alert(1)&lt;/script&gt; &amp; 100%")
    );
    let xml = hoarekat(&["verify", path.to_str().unwrap(), "--format=junit"], "").out;
    let document = roxmltree::Document::parse(&xml).unwrap();
    let element = |name| document.descendants().find(|node| node.has_tag_name(name)).unwrap();
    assert_eq!(element("testcase").attribute("name"), path.to_str());
    assert!(element("failure").text().unwrap().contains(HOSTILE));
    // A line break in a name must not end the comment that holds it.
    let source = hoarekat::Source::new("a\nassume false", "x := 1 { x = 2 }");
    let outline =
        hoarekat::explain(&source, hoarekat::View::Outline, &crate::support::patient()).1.unwrap();
    assert_eq!(crate::support::verify(&outline).verdict, hoarekat::Verdict::Refuted);
}

#[test]
fn other_solvers_read_the_smt_view() {
    let mut paths = programs("examples");
    paths.retain(|path| header(path, "expect").is_some_and(|verdict| verdict == "verified"));
    paths.push("tests/cases/verify/solver-words-as-names.imp".into());
    for (solver, arguments) in
        [("z3", ["-in", "-t:2000"]), ("cvc5", ["--lang=smt2", "--tlimit-per=300"])]
    {
        if !has_tool(solver) {
            continue;
        }
        for path in &paths {
            let script = view(path, "smt");
            let answers = execute(Command::new(solver).args(arguments), &script).out;
            let context = format!("{solver} on {}: {answers}", path.display());
            assert_eq!(answers.lines().count(), script.matches("(check-sat)").count(), "{context}");
            assert!(answers.lines().all(|line| line == "unsat" || line == "unknown"), "{context}");
        }
    }
}

#[test]
fn the_equation_of_an_abstract_program_reads_back() {
    for (post, verdict) in [("c", "holds"), ("b", "fails")] {
        let text = format!("test b, c action p axiom {{ b }} p {{ c }} {{ b }} p {{ {post} }}");
        let equation = hoarekat(&["explain", "-", "--as=kat"], &text).out;
        assert_eq!(hoarekat(&["kat", "-", "--format=json"], &equation).verdicts(), [verdict]);
    }
}
