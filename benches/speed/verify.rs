//! `verify` beside z3's start-up, and on long programs.

use std::{path::Path, process::Command};

use crate::measure::{Bench, Job, compare, hoarekat, peer};

pub fn factorial() -> Job {
    hoarekat("verify", &[Path::new("examples/factorial.imp")], 0)
}

pub fn ifs(count: usize) -> String {
    let step = |i| format!("if y > {i} then y := y - 1 else y := y + 2 fi\n");
    format!("{{ y >= 0 }}\n{}{{ y >= 0 }}", (0..count).map(step).collect::<String>())
}

fn loops(count: usize) -> String {
    let step = "i := 0; while i < n invariant s >= 0 && i >= 0 do s := s + i; i := i + 1 end\n";
    format!("{{ s >= 0 }}\n{}{{ s >= 0 }}", step.repeat(count))
}

fn loops_with_break(count: usize) -> String {
    loops(count).replace("s := s + i;", "if s > m then break fi; s := s + i;")
}

fn assignments(count: usize) -> String {
    format!(
        "{{ x >= 0 && y >= 0 }}\n{}{{ y >= 0 }}",
        "x := x + y + 1;\ny := y + 2;\n".repeat(count / 2)
    )
}

fn procedures(count: usize) -> String {
    let one = |i: usize| {
        let first = if i == 0 { "y := x".into() } else { format!("call y := p{}(x)", i - 1) };
        format!(
            "procedure p{i}(x: int) returns (y: int) requires x >= 0 ensures y >= x + {i} do {first}; k := 0; while k < 2 invariant y >= x + {i} + k - 1 do y := y + 1; k := k + 1 end end\n"
        )
    };
    format!("{}call z := p{}(0) {{ z >= 0 }}", (0..count).map(one).collect::<String>(), count - 1)
}

pub fn contracts(bench: &Bench) {
    growth(bench, "procedures", procedures, [50, 500]);
}

pub fn branches(bench: &Bench) {
    fn par(count: usize, branch: fn(usize) -> String, post: &str) -> String {
        format!(
            "{{ x >= 0 }}\npar\n{}\nend {{ {post} }}",
            (0..count).map(branch).collect::<Vec<_>>().join("\nwith\n")
        )
    }
    let separate = |count| par(count, |i| format!("y{i} := x; y{i} := y{i} + 1"), "y0 > 0");
    let derived =
        |count| par(count, |i| format!("{{ x >= 0 }} x := x + {} {{ x > 0 }}", i + 1), "x > 0");
    let promised = |count| {
        par(
            count,
            |i| {
                format!(
                    "rely x' >= x guarantee x' >= x {{ x >= 0 }} x := x + {} {{ x > 0 }}",
                    i + 1
                )
            },
            "x > 0",
        )
    };
    growth(bench, "separate branches", separate, [10, 40]);
    growth(bench, "annotated branches", derived, [10, 40]);
    growth(bench, "branches with promises", promised, [10, 40]);
}

/// Right and wrong submissions, with one job and with two.
pub fn folder(bench: &Bench) {
    let texts =
        ["sum", "factorial", "division", "wrong/sum-off-by-one", "wrong/sum-weak-invariant"]
            .map(|name| std::fs::read_to_string(format!("examples/{name}.imp")).unwrap());
    let job = |count: usize, jobs: usize| {
        let files = (0..count)
            .map(|at| bench.file(&format!("class{count}/{at}.imp"), &texts[at % texts.len()]));
        let Job(mut command, code) =
            hoarekat("verify", &[files.collect::<Vec<_>>()[0].parent().unwrap()], 1);
        command.arg(format!("--jobs={jobs}"));
        Job(command, code)
    };
    compare(3, ("500 files, two jobs", job(500, 2)), ("500 files, one job", job(500, 1)));
    compare(1, ("50 files, two jobs", job(50, 2)), ("500 files, two jobs", job(500, 2)));
}

/// One kind of program at two sizes.
pub fn growth(bench: &Bench, name: &str, program: fn(usize) -> String, sizes: [usize; 2]) {
    let [short, long] = sizes.map(|count| {
        hoarekat("verify", &[&bench.file(&format!("{name}{count}.imp"), &program(count))], 0)
    });
    compare(5, (&format!("{} {name}", sizes[0]), short), (&format!("{} {name}", sizes[1]), long));
}

pub fn run(bench: &Bench) {
    if let Some(z3) = peer("Z3", "z3") {
        let mut trivial = Command::new(z3);
        trivial.arg(bench.file("q.smt2", "(declare-const x Int)(assert (> x 0))(check-sat)"));
        compare(41, ("z3, one trivial query", Job(trivial, 0)), ("factorial", factorial()));
    }
    growth(bench, "ifs", ifs, [200, 2_000]);
    growth(bench, "loops", loops, [200, 2_000]);
    growth(bench, "loops with a break", loops_with_break, [200, 2_000]);
    growth(bench, "assignments", assignments, [2_000, 20_000]);
}
