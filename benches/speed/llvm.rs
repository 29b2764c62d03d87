//! `equiv` on what LLVM 19 makes of the kernels in `tests/inputs/llvm`.

use std::{fs, path::Path, process::Command};

use crate::{
    measure::{Bench, Job, compare, hoarekat, median, peer, side_by_side},
    verify::factorial,
};

const PASSES: [&str; 9] = [
    "rotate",
    "licm",
    "indvars",
    "peel-2",
    "epilogue-2",
    "epilogue-4",
    "epilogue-8",
    "prologue-4",
    "O2",
];

fn one_function(before: &Path, after: &Path, name: &str) -> Job {
    let mut job = hoarekat("equiv", &[before, after], 0);
    job.0.args(["--function", name]);
    job
}

pub fn run(bench: &Bench) {
    let Some(opt) = peer("OPT", "opt-19") else { return };
    let folder = bench
        .file("pairs/kernels.c", &fs::read_to_string("tests/inputs/llvm/kernels.c").unwrap())
        .with_file_name("");
    assert!(
        Command::new("sh")
            .arg("tests/inputs/llvm/make-pairs")
            .args([&folder.join("kernels.c"), &folder])
            .status()
            .unwrap()
            .success()
    );
    let pair = |pass: &str| ["before.ll", "after.ll"].map(|own| folder.join(pass).join(own));
    let (mut factorials, mut proofs, mut count) = (Vec::new(), Vec::new(), 0);
    for [before, after] in PASSES.map(pair) {
        let all = Command::new(env!("CARGO_BIN_EXE_hoarekat"))
            .args(["equiv", "--format=json"])
            .args([&before, &after])
            .output()
            .unwrap();
        for line in String::from_utf8(all.stdout).unwrap().lines() {
            let report: serde_json::Value = serde_json::from_str(line).unwrap();
            count += 1;
            if report["verdict"] == "refines" {
                let [base, proof] = side_by_side(
                    1,
                    [
                        factorial(),
                        one_function(&before, &after, report["function"].as_str().unwrap()),
                    ],
                );
                factorials.push(base);
                proofs.push(proof);
            }
        }
    }
    let (name, slowest) = (
        format!("the median of {} proofs, of {count}", proofs.len()),
        proofs.iter().map(|own| own.seconds).fold(0.0, f64::max),
    );
    let (base, proof) = (median(factorials), median(proofs));
    println!(
        "{:<38}{base}\n{name:<38}{proof}   {:.2} x time; the slowest takes {slowest:.2} s",
        "verifying factorial",
        proof.seconds / base.seconds
    );

    let [before, _] = pair("rotate");
    for name in ["sum", "saxpy"] {
        let [short, long] = [8, 64].map(|factor| {
            let after = folder.join(format!("by{factor}.ll"));
            let flags = [
                "-S",
                "-passes=loop-simplify,lcssa,loop(loop-rotate),loop-unroll,simplifycfg",
                "-unroll-runtime",
                "-unroll-threshold=9999",
                "-unroll-partial-threshold=9999",
                &format!("-unroll-count={factor}"),
            ];
            assert!(
                Command::new(&opt)
                    .args(flags)
                    .arg(&before)
                    .arg("-o")
                    .arg(&after)
                    .status()
                    .unwrap()
                    .success()
            );
            one_function(&before, &after, name)
        });
        compare(
            5,
            (&format!("{name} unrolled by 8"), short),
            (&format!("{name} unrolled by 64"), long),
        );
    }

    let module = |count: usize, jobs: &str| {
        let [before, after] = ["before", "after"].map(|side| {
            let text = fs::read_to_string(format!("examples/llvm/unroll/{side}.ll")).unwrap();
            bench.file(
                &format!("{side}{count}.ll"),
                &String::from_iter((0..count).map(|at| text.replace("@sum", &format!("@sum{at}")))),
            )
        });
        let mut job = hoarekat("equiv", &[&before, &after], 0);
        job.0.args(jobs.split_whitespace());
        job
    };
    compare(1, ("100 functions", module(100, "")), ("1,000 functions", module(1_000, "")));
    compare(
        1,
        ("200 functions, on all cores", module(200, "")),
        ("200 functions, on one", module(200, "--jobs 1")),
    );
}
