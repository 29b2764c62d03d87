//! Modules on the command line: their functions, their errors, and the replay of a difference.

use std::{fs, process::Command, time::Duration};

use hoarekat::{Options, Verdict};

use crate::support::{BINARY, Outcome, execute, files, hoarekat, pick, refine, seeds};

fn in_folder(texts: &[(&str, &[u8])], arguments: &str) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    texts.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    execute(
        Command::new("sh")
            .args(["-c", &format!("\"$0\" {arguments}"), BINARY])
            .current_dir(&folder),
        "",
    )
}

fn adding(name: &str, constant: u8) -> String {
    format!("define i8 @{name}(i8 %x) {{\n  %r = add i8 %x, {constant}\n  ret i8 %r\n}}\n")
}

#[test]
fn each_function_gets_a_line() {
    let before = [adding("same", 1), adding("changed", 1), adding("gone", 1)].concat();
    let after = [adding("new", 1), adding("changed", 2), adding("same", 1)].concat();
    let texts = [("a.ll", before.as_bytes()), ("b.ll", after.as_bytes())];
    let all = in_folder(&texts, "equiv a.ll b.ll --format json");
    assert_eq!(
        (all.code, all.verdicts()),
        (1, ["refines", "different", "unknown", "unknown"].map(String::from).into())
    );
    let results = all.json();
    assert_eq!(
        Vec::from_iter(results.iter().map(|own| &own["function"])),
        ["same", "changed", "gone", "new"]
    );
    assert!(results[0]["notes"].to_string().contains("`undef` inputs are left out"));
    assert!(results[2]["summary"].to_string().contains("only in the first"));
    let place = &results[1]["failures"][0];
    assert_eq!(
        (&place["file"], &place["line"], &place["column"]),
        (&"b.ll".into(), &6.into(), &3.into())
    );
    let one = in_folder(&texts, "equiv a.ll b.ll --function same --format json");
    assert_eq!((one.code, one.json().len()), (0, 1));
    let none = in_folder(&texts, "equiv a.ll b.ll --function other");
    assert!(none.code == 2 && none.out.contains("`@changed`"), "{}", none.out);
}

#[test]
fn one_file_holds_src_and_tgt() {
    for (text, code) in [
        (adding("src", 1) + &adding("tgt", 1), 0),
        (adding("src", 1) + &adding("tgt", 2), 1),
        (adding("src", 1), 2),
    ] {
        assert_eq!(hoarekat(&["equiv", "-"], &text).code, code, "{text}");
    }
}

#[test]
fn a_difference_replays() {
    let fill = |last| {
        format!(
            "@g = global [4 x i16] zeroinitializer\ndeclare i32 @next()\ndefine i32 @f(ptr %a, ptr %b) {{\n%v = call i32 @next()\nstore i16 1, ptr @g\nstore i32 %v, ptr %a\nstore i32 0, ptr %b\n%w = load i32, ptr %a\nret i32 {last}\n}}"
        )
    };
    let read = |name| fs::read_to_string(format!("examples/llvm/unroll-broken/{name}.ll")).unwrap();
    for [before, after] in [["%w", "%v"].map(fill), ["before", "after"].map(read)] {
        let texts = [("a.ll", before.as_bytes()), ("b.ll", after.as_bytes())];
        let report =
            in_folder(&texts, "equiv a.ll b.ll --format json --timeout 60").json().remove(0);
        let outcomes = report["failures"][0]["outcomes"].as_array().unwrap();
        assert_ne!(outcomes[0]["state"], outcomes[1]["state"]);
        for own in outcomes {
            let command = own["replay"].as_str().unwrap().strip_prefix("hoarekat").unwrap();
            assert_eq!(
                in_folder(&texts, &format!("{command} --format json")).json()[0]["state"],
                own["state"],
                "{command}"
            );
        }
    }
}

#[test]
fn a_run_shows_its_undefined_behaviour_and_refuses_bad_inputs() {
    let run = |inputs: &[&str]| {
        hoarekat(&[&["run", "examples/llvm/unroll/before.ll"], inputs].concat(), "")
    };
    assert!(run(&["a=i32[1,2,3]+4", "%n=2"]).out.contains("result = 5"));
    assert!(run(&["a=i32[1,poison]", "n=2"]).out.contains("result = poison"));
    assert!(run(&["a=i32[4]", "n=1", "--trace"]).out.contains("%add = 4"));
    let beyond = run(&["a=i32[1]", "n=2"]);
    assert!(beyond.code == 1 && beyond.out.contains("outside the object"), "{}", beyond.out);
    for input in ["n=4294967296", "a=5", "a=i32[1", "a=start:%a", "m=1", "n"] {
        assert_eq!(run(&[input]).code, 2, "{input}");
    }
}

#[test]
fn malformed_text_is_an_error_at_its_place() {
    for (body, line, says) in [
        ("%r = add i8 %x, %z\nret i8 %r", 2, "not defined"),
        ("%r = add i16 %x, 1\nret i8 0", 2, "another type"),
        ("%r = frob i8 %x\nret i8 %r", 2, "an instruction"),
        ("%r = add i8 %r, 1\nret i8 %r", 2, "every way here"),
        ("%r = add i8 %x, 1\n%r = add i8 %x, 1\nret i8 %r", 3, "twice"),
        ("%r = add i8 %x, 1", 2, "an instruction"),
        ("ret i16 0", 2, "do not suit"),
        ("br label %b\nb:\n%r = phi i8 [0, %b]\nret i8 %r", 4, "each block"),
        ("ret i8 0 )", 2, "closes nothing"),
        (&"[".repeat(2_000), 2, "limit"),
    ] {
        let report = refine(
            &adding("f", 1),
            &format!("define i8 @f(i8 %x) {{\n{body}\n}}"),
            &Options::default(),
        );
        assert_eq!(report.verdict, Verdict::Error, "{body}");
        assert!(
            report.failures[0].line() == line && report.failures[0].message.contains(says),
            "{body}: {report:?}"
        );
    }
    let bitcode = in_folder(&[("a.bc", b"BC\xc0\xde\x35\x14\0\0")], "equiv a.bc a.bc");
    assert!(bitcode.code == 2 && bitcode.out.contains("llvm-dis"), "{}", bitcode.out);
}

#[test]
fn the_first_pass_that_breaks_a_function_is_named() {
    let section = |header: &str, constant| {
        format!(
            "*** IR Dump {header} ***\n; ModuleID = 'm'\n{}{}",
            adding("f", constant),
            adding("g", 1)
        )
    };
    let dump = [
        section("At Start", 1),
        "*** IR Dump After Idle on f omitted because no change ***\n".into(),
        section("After Right on f", 1).replacen("add i8 %x, 1", "sub i8 %x, -1", 1),
        section("After Wrong on f", 2),
        section("After Later on f", 3),
    ]
    .concat();
    let texts = [("dump.txt", dump.as_bytes())];
    let results = in_folder(&texts, "equiv --passes dump.txt --format json");
    assert_eq!(results.verdicts(), ["refines", "different", "different"]);
    assert_eq!(
        (&results.json()[1]["pass"], &results.json()[1]["line"]),
        (&"Wrong".into(), &22.into())
    );
    assert!(
        in_folder(&texts, "equiv --passes dump.txt")
            .out
            .ends_with("is Wrong, on @f, at dump.txt:22\n")
    );
    let partial = dump.replace("; ModuleID = 'm'\n", "");
    assert!(
        in_folder(&[("dump.txt", partial.as_bytes())], "equiv --passes dump.txt")
            .out
            .contains("-print-module-scope")
    );
}

#[test]
fn mutated_modules_get_an_answer() {
    let texts = Vec::from_iter(
        [files("tests/inputs/llvm", "ll"), files("examples/llvm", "ll")]
            .concat()
            .iter()
            .map(|own| fs::read_to_string(own).unwrap()),
    );
    let mut verdicts = Vec::new();
    for seed in 0..seeds(400) {
        let mut random = fastrand::Rng::with_seed(seed);
        let text = &texts[random.usize(..texts.len())];
        let mut words = Vec::from_iter(text.split_inclusive([' ', '\n', ',', '(', '[']));
        for _ in 0..random.usize(1..3) {
            let [at, other] = [0; 2].map(|_| random.usize(..words.len()));
            match random.u8(..4) {
                0 => _ = words.remove(at),
                1 => words.swap(at, other),
                2 => words[at] = words[other],
                _ => {
                    words[at] = pick(
                        &mut random,
                        &[
                            "i1 ",
                            "ptr ",
                            "void ",
                            "{} ",
                            "-1,",
                            "99999999999999999999999 ",
                            "\"",
                            "é",
                            "undef,",
                            "[0 x i8] ",
                            "!0 ",
                            "label ",
                        ],
                    )
                }
            }
        }
        let name = text
            .split("\ndefine ")
            .nth(1)
            .and_then(|own| own.split(['@', '(']).find(|own| text.contains(&format!("@{own}("))))
            .unwrap();
        verdicts.push(
            refine(
                text,
                &words.concat(),
                &Options::default().timeout(Duration::from_millis(300)).function(name),
            )
            .verdict,
        );
    }
    assert!(
        [Verdict::Error, Verdict::Refines, Verdict::Unknown]
            .iter()
            .all(|own| verdicts.contains(own))
    );
}
