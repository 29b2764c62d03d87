//! What LLVM 19 really prints: its loop passes, a whole pipeline, and its output with a fault put in.

use std::{fmt::Write, fs, process::Command};

use fastrand::Rng;
use hoarekat::{Options, Verdict};
use tempfile::TempDir;

use crate::support::{execute, has_tool, hoarekat, refine, seeds};

fn pairs() -> Option<TempDir> {
    let folder = (has_tool("clang-19") && has_tool("opt-19") && has_tool("lli-19"))
        .then(|| tempfile::tempdir().unwrap())?;
    let made = execute(
        Command::new("sh")
            .args(["tests/inputs/llvm/make-pairs", "tests/inputs/llvm/kernels.c"])
            .arg(folder.path()),
        "",
    );
    assert_eq!(made.code, 0, "{}", made.err);
    Some(folder)
}

#[test]
fn the_loop_passes_refine() {
    let Some(folder) = pairs() else { return };
    for (pass, least) in [
        ("rotate", 20),
        ("licm", 20),
        ("peel-2", 20),
        ("epilogue-4", 20),
        ("prologue-4", 19),
        ("O2", 17),
    ] {
        let [before, after] =
            ["before.ll", "after.ll"].map(|own| folder.path().join(pass).join(own));
        let verdicts = hoarekat(
            &["equiv", before.to_str().unwrap(), after.to_str().unwrap(), "--format=json"],
            "",
        )
        .verdicts();
        let proved = verdicts.iter().filter(|own| *own == "refines").count();
        assert!(
            proved >= least && verdicts.iter().all(|own| own == "refines" || own == "unknown"),
            "{pass}: {verdicts:?}"
        );
    }
}

#[test]
fn each_pass_of_a_pipeline_refines() {
    if !has_tool("clang-19") || !has_tool("opt-19") {
        return;
    }
    let plain = execute(
        Command::new("clang-19").args(
            "-g -O1 -Xclang -disable-llvm-passes -S -emit-llvm -o - examples/llvm/sum.c".split(' '),
        ),
        "",
    );
    for printing in ["-print-changed", "-print-after-all"] {
        let dump = execute(
            Command::new("opt-19")
                .args("-O2 -vectorize-loops=false -print-module-scope -disable-output".split(' '))
                .arg(printing),
            &plain.out,
        )
        .err;
        let checked = hoarekat(&["equiv", "--passes", "-", "--format=json", "--timeout=60"], &dump);
        assert!(checked.code == 0 && checked.json().len() > 5, "{}", checked.out);
    }
}

/// A `main` that calls a kernel on small inputs, for which it is defined, and prints all that it does.
fn driver(header: &str, name: &str) -> String {
    let result = header.split(" @").next().unwrap().rsplit(' ').next().unwrap();
    let parameters = header.split_once(&format!("@{name}(")).unwrap().1.rsplit_once(')').unwrap().0;
    let mut text = "@form = constant [5 x i8] c\"%ld \\00\"\ndeclare i32 @printf(ptr, ...)\ndeclare i32 @alarm(i32)\n\
define void @show(i64 %x) {\ncall i32 (ptr, ...) @printf(ptr @form, i64 %x)\nret void\n}\n\
define void @emit(i32 %x) {\n%y = sext i32 %x to i64\ncall void @show(i64 %y)\nret void\n}\n\
define void @dump(ptr %p, i64 %n) {\nbr label %l\nl:\n%i = phi i64 [0, %0], [%j, %l]\n%q = getelementptr i64, ptr %p, i64 %i\n%x = load i64, ptr %q\n\
call void @show(i64 %x)\n%j = add i64 %i, 1\n%c = icmp eq i64 %j, %n\nbr i1 %c, label %e, label %l\ne:\nret void\n}\n".to_owned();
    let (mut random, mut calls) = (Rng::with_seed(0), String::new());
    for n in 0..=12 {
        let cells = Vec::from_iter(
            (0..400).map(|at| format!("i32 {}", if at == 40 + n { 0 } else { random.u8(1..6) })),
        );
        writeln!(text, "@m{n} = global [400 x i32] [{}], align 16", cells.join(", ")).unwrap();
        let argument = |(at, own): (usize, &str)| match at {
            _ if !own.starts_with("ptr") => {
                format!("i32 {}", if at + 1 == parameters.split(", ").count() { n } else { 3 })
            }
            0 => format!("ptr getelementptr (i32, ptr @m{n}, i64 40)"),
            _ => format!(
                "ptr getelementptr (i32, ptr @m{n}, i64 {})",
                if own.contains("noalias") { 300 } else { 40 + 2 * n }
            ),
        };
        let arguments =
            Vec::from_iter(parameters.split_terminator(", ").enumerate().map(argument)).join(", ");
        calls += &match result {
            "void" => format!("call void @{name}({arguments})\n"),
            _ => format!(
                "%r{n} = call {result} @{name}({arguments})\ncall void @{}({result} %r{n})\n",
                if result == "i32" { "emit" } else { "show" }
            ),
        };
        writeln!(calls, "call void @dump(ptr @m{n}, i64 200)\ncall void @dump(ptr @table, i64 50)")
            .unwrap();
    }
    text + &format!("define i32 @main() {{\ncall i32 @alarm(i32 2)\n{calls}ret i32 0\n}}\n")
}

/// What it prints, or `None` if it crashes or does not end.
fn natively(module: &str, driver: &str) -> Option<Vec<u8>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let kept = Vec::from_iter(module.lines().filter(|own| !own.starts_with("declare void @emit")));
    fs::write(&file, kept.join("\n") + "\n" + driver).unwrap();
    let output = Command::new("lli-19")
        .args(["-O0", "--jit-kind=mcjit"])
        .arg(file.path())
        .env("LLVM_DISABLE_SYMBOLIZATION", "1")
        .output()
        .unwrap();
    assert_ne!(output.status.code(), Some(1), "{}", String::from_utf8_lossy(&output.stderr));
    output.status.success().then_some(output.stdout)
}

fn mutated(line: &str, random: &mut Rng) -> Option<String> {
    const SWAPS: [[&str; 2]; 10] = [
        [" add ", " sub "],
        [" mul ", " add "],
        [" xor ", " or "],
        [" and ", " or "],
        [" slt ", " sle "],
        [" sgt ", " sge "],
        [" ult ", " ugt "],
        [" eq ", " ne "],
        [" ne ", " eq "],
        ["[ 0,", "[ 1,"],
    ];
    let constant =
        line.rsplit_once(' ').filter(|own| !own.0.ends_with("align")).and_then(|(rest, last)| {
            Some(format!(
                "{rest} {}",
                last.parse::<i64>().ok()? + if random.bool() { 1 } else { -1 }
            ))
        });
    random.choice(Vec::from_iter(
        SWAPS
            .iter()
            .filter(|own| line.contains(own[0]))
            .map(|own| line.replacen(own[0], own[1], 1))
            .chain(constant),
    ))
}

#[test]
fn a_changed_instruction_that_shows_in_native_runs_is_found() {
    let Some(folder) = pairs() else { return };
    let (mut verdicts, mut random) = (Vec::new(), Rng::with_seed(1));
    while (verdicts.len() as u64) < seeds(40) {
        let pass = random
            .choice(["rotate", "indvars", "peel-2", "epilogue-4", "prologue-4", "O2"])
            .unwrap();
        let [before, after] = ["before.ll", "after.ll"]
            .map(|own| fs::read_to_string(folder.path().join(pass).join(own)).unwrap());
        let mut lines = Vec::from_iter(after.lines().map(String::from));
        let at = random.usize(..lines.len());
        let Some(line) = mutated(&lines[at], &mut random).filter(|own| own.starts_with("  "))
        else {
            continue;
        };
        let name = lines[..at]
            .iter()
            .rfind(|own| own.starts_with("define"))
            .unwrap()
            .split('@')
            .nth(1)
            .unwrap()
            .split('(')
            .next()
            .unwrap()
            .to_owned();
        let driver = driver(
            before
                .lines()
                .find(|own| own.starts_with("define") && own.contains(&format!("@{name}(")))
                .unwrap(),
            &name,
        );
        lines[at] = line;
        let changed = lines.join("\n");
        if natively(&changed, &driver) != Some(natively(&before, &driver).unwrap()) {
            verdicts.push(refine(&before, &changed, &Options::default().function(&name)).verdict);
            assert!(
                matches!(verdicts.last(), Some(Verdict::Different | Verdict::Unknown)),
                "{pass}, @{name}: {}",
                lines[at]
            );
        }
    }
    let found = verdicts.iter().filter(|&&own| own == Verdict::Different).count();
    println!("{found} of {} found", verdicts.len());
    assert!(10 * found >= 9 * verdicts.len(), "{verdicts:?}");
}
