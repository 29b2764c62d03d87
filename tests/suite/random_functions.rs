//! Random LLVM functions: the interpreter against `lli`, and each verdict against all inputs.

use std::{fmt::Write, process::Command};

use fastrand::Rng;
use hoarekat::{RunOptions, Source, Verdict, run};

use crate::support::{execute, has_tool, patient, pick, refine, seeds};

const BINARY: [&str; 22] = [
    "add",
    "sub",
    "mul",
    "and",
    "or",
    "xor",
    "shl",
    "lshr",
    "ashr",
    "udiv",
    "sdiv",
    "urem",
    "srem",
    "add nsw",
    "add nuw",
    "sub nsw",
    "sub nuw",
    "mul nsw",
    "mul nuw",
    "shl nsw",
    "ashr exact",
    "or disjoint",
];
const PREDICATES: [&str; 10] = ["eq", "ne", "ult", "ule", "ugt", "uge", "slt", "sle", "sgt", "sge"];
const INTRINSICS: [(&str, usize); 14] = [
    ("smax", 2),
    ("umin", 2),
    ("sadd.sat", 2),
    ("uadd.sat", 2),
    ("ssub.sat", 2),
    ("usub.sat", 2),
    ("ctpop", 1),
    ("bitreverse", 1),
    ("fshl", 3),
    ("fshr", 3),
    ("abs", 0),
    ("ctlz", 0),
    ("cttz", 0),
    ("smin", 2),
];

/// The instructions that define `%v{at}` from the earlier values.
fn step(random: &mut Rng, bits: u32, at: usize) -> String {
    let mut value = || {
        if random.u8(..4) == 0 {
            random.i8(-2..=3).to_string()
        } else {
            format!("%v{}", random.usize(..at))
        }
    };
    let (ty, [a, b, c]) = (format!("i{bits}"), [value(), value(), value()]);
    match random.u8(..if bits.is_multiple_of(16) { 11 } else { 10 }) {
        0..=5 => format!("%v{at} = {} {ty} {a}, {b}", pick(random, &BINARY)),
        6 => format!(
            "%c{at} = icmp {} {ty} {a}, {b}\n%v{at} = select i1 %c{at}, {ty} {c}, {ty} {a}",
            pick(random, &PREDICATES)
        ),
        7 => {
            let narrow = random.u32(1..bits);
            format!(
                "%n{at} = trunc {ty} {a} to i{narrow}\n%v{at} = {} i{narrow} %n{at} to {ty}",
                pick(random, &["sext", "zext"])
            )
        }
        8 | 9 => {
            let (name, count) = pick(random, &INTRINSICS);
            let operands = Vec::from_iter(
                [a, b, c].iter().take(count.max(1)).map(|own| format!("{ty} {own}")),
            );
            format!(
                "%v{at} = call {ty} @llvm.{name}.{ty}({}{})",
                operands.join(", "),
                if count == 0 { ", i1 false" } else { "" }
            )
        }
        _ => format!(
            "store {ty} {a}, ptr %m\n%p{at} = getelementptr inbounds i8, ptr %m, i64 {}\n%b{at} = trunc {ty} {b} to i8\nstore i8 %b{at}, ptr %p{at}\n%v{at} = load {ty}, ptr %m",
            random.u32(..bits / 8)
        ),
    }
}

/// With `loops`, the steps are repeated up to four times, each time from the last result.
fn function(name: &str, bits: u32, steps: &[String], loops: bool) -> String {
    let (ty, last) = (format!("i{bits}"), steps.len() + 1);
    let again = if loops {
        "br i1 %more, label %body, label %end"
    } else {
        "br i1 false, label %body, label %end"
    };
    let count = if loops {
        format!("%times = and {ty} %v1, 3\n%more = icmp ult {ty} %i, %times")
    } else {
        String::new()
    };
    format!(
        "define {ty} @{name}({ty} %x, {ty} %v1) {{\nstart:\n%m = alloca i64\nbr label %body\nbody:\n%v0 = phi {ty} [%x, %start], [%v{last}, %body]\n%i = phi {ty} [0, %start], [%j, %body]\n{}\n%j = add {ty} %i, 1\n{count}\n{again}\nend:\nret {ty} %v{last}\n}}\n",
        steps.join("\n")
    )
}

/// `None` for undefined behaviour.
fn result(text: &str, inputs: [&str; 2]) -> Option<String> {
    let report = run(
        &Source::new("f.ll", text),
        &RunOptions::default().inputs([format!("x={}", inputs[0]), format!("v1={}", inputs[1])]),
        &patient(),
    );
    assert!(matches!(report.verdict, Verdict::Finished | Verdict::Refuted), "{text}\n{report:?}");
    Some(report.state?["result"].to_string())
}

#[test]
fn the_interpreter_agrees_with_lli() {
    if !has_tool("lli-19") {
        return;
    }
    let (mut module, mut calls, mut expected) = (String::new(), String::new(), Vec::new());
    for seed in 0..seeds(150) {
        let mut random = Rng::with_seed(seed);
        let bits = pick(&mut random, &[5, 8, 16, 32, 64]);
        let steps = Vec::from_iter((2..random.usize(3..8)).map(|at| step(&mut random, bits, at)));
        let text = function(&format!("f{seed}"), bits, &steps, random.bool());
        for _ in 0..6 {
            let inputs = [0; 2].map(|_| {
                (pick(&mut random, &[i64::MIN, i64::MAX, -1])
                    .wrapping_mul(random.i64(..) >> pick(&mut random, &[0, 63]))
                    >> (64 - bits + pick(&mut random, &[0, bits - 3])))
                .to_string()
            });
            let Some(value) = result(&text, [&inputs[0], &inputs[1]]).filter(|own| own != "poison")
            else {
                continue;
            };
            let at = expected.len();
            writeln!(calls, "%r{at} = call i{bits} @f{seed}(i{bits} {}, i{bits} {})\n%w{at} = sext i{bits} %r{at} to i128\n%t{at} = trunc i128 %w{at} to i64", inputs[0], inputs[1]).unwrap();
            writeln!(calls, "call i32 (ptr, ...) @printf(ptr @form, i64 %t{at})").unwrap();
            expected.push((value, format!("{inputs:?}\n{text}")));
        }
        module += &text;
    }
    module += &format!(
        "@form = constant [5 x i8] c\"%ld\\0A\\00\"\ndeclare i32 @printf(ptr, ...)\ndefine i32 @main() {{\n{calls}ret i32 0\n}}"
    );
    let native = execute(Command::new("lli-19").arg("-O0"), &module);
    assert!(expected.len() > 300 && native.out.lines().count() == expected.len(), "{}", native.err);
    native
        .out
        .lines()
        .zip(&expected)
        .for_each(|(got, (value, context))| assert_eq!(got, value, "{context}"));
}

#[test]
fn a_verdict_agrees_with_all_inputs() {
    const INPUTS: [&str; 9] = ["0", "1", "2", "3", "-4", "-3", "-2", "-1", "poison"];
    let mut verdicts = Vec::new();
    for seed in 0..seeds(100) {
        let mut random = Rng::with_seed(seed);
        let (mut steps, loops) = (
            Vec::from_iter((2..random.usize(3..6)).map(|at| step(&mut random, 3, at))),
            seed % 3 == 0,
        );
        let (before, at) = (function("f", 3, &steps, loops), random.usize(..steps.len()));
        steps[at] = step(&mut random, 3, at + 2);
        let after = function("f", 3, &steps, loops);
        let holds = |inputs| {
            result(&before, inputs).is_none_or(|own| {
                result(&after, inputs).is_some_and(|other| own == other || own == "poison")
            })
        };
        let refines = INPUTS.iter().all(|x| INPUTS.iter().all(|y| holds([x, y])));
        verdicts.push(
            refine(&before, &after, &patient().timeout(std::time::Duration::from_secs(3))).verdict,
        );
        assert_ne!(
            verdicts[verdicts.len() - 1],
            if refines { Verdict::Different } else { Verdict::Refines },
            "{before}{after}"
        );
    }
    let share =
        |verdict| verdicts.iter().filter(|&&own| own == verdict).count() * 100 / verdicts.len();
    assert!(
        share(Verdict::Refines) > 15
            && share(Verdict::Different) > 15
            && share(Verdict::Unknown) < 10,
        "{verdicts:?}"
    );
}
