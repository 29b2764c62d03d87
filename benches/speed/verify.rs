//! `verify` beside z3's start-up, and on long programs.

use std::{path::Path, process::Command};

use crate::measure::{Bench, Job, compare, hoarekat, peer};

pub fn factorial() -> Job {
    hoarekat("verify", &[Path::new("examples/factorial.imp")], 0)
}

fn ifs(count: usize) -> String {
    let step = |i| format!("if y > {i} then y := y - 1 else y := y + 2 fi\n");
    format!("{{ y >= 0 }}\n{}{{ y >= 0 }}", (0..count).map(step).collect::<String>())
}

fn loops(count: usize) -> String {
    let step = "i := 0; while i < n invariant s >= 0 && i >= 0 do s := s + i; i := i + 1 end\n";
    format!("{{ s >= 0 }}\n{}{{ s >= 0 }}", step.repeat(count))
}

pub fn run(bench: &Bench) {
    if let Some(z3) = peer("Z3", "z3") {
        let mut trivial = Command::new(z3);
        trivial.arg(bench.file("q.smt2", "(declare-const x Int)(assert (> x 0))(check-sat)"));
        compare(41, ("z3, one trivial query", Job(trivial, 0)), ("factorial", factorial()));
    }
    for (name, program) in [("ifs", ifs as fn(usize) -> String), ("loops", loops)] {
        let [short, long] = [20, 200].map(|count| {
            hoarekat("verify", &[&bench.file(&format!("{name}{count}.imp"), &program(count))], 0)
        });
        compare(
            7,
            (&format!("20 {name} in a row"), short),
            (&format!("200 {name} in a row"), long),
        );
    }
}
