//! `equiv` on the test cases, and on long unrollings.

use crate::{
    measure::{Bench, compare, hoarekat, median, side_by_side},
    verify::factorial,
};

const ROLLED: &str = "while i < n do s := s + a[i]; i := i + 1 end";

fn copied(factor: usize) -> String {
    format!(
        "while i + {} < n do {} end; {ROLLED}",
        factor - 1,
        "s := s + a[i]; i := i + 1; ".repeat(factor)
    )
}

fn folded_loop(factor: usize) -> String {
    let sum: String = (0..factor).map(|at| format!(" + a[i + {at}]")).collect();
    format!("while i + {} < n do s := s{sum}; i := i + {factor} end;", factor - 1)
}

fn folded(factor: usize) -> String {
    folded_loop(factor) + ROLLED
}

fn with_ifs(factor: usize) -> String {
    folded_loop(factor) + &"if i < n then s := s + a[i]; i := i + 1 fi;".repeat(factor - 1)
}

pub fn run(bench: &Bench) {
    let (mut factorials, mut cases) = (Vec::new(), Vec::new());
    for folder in std::fs::read_dir("tests/cases/equiv").unwrap() {
        let [before, after] =
            ["before.imp", "after.imp"].map(|name| folder.as_ref().unwrap().path().join(name));
        let text = std::fs::read_to_string(&before).unwrap();
        let Some(code) = ["equivalent\n", "different\n"]
            .iter()
            .position(|verdict| text.starts_with(&format!("// expect: {verdict}")))
        else {
            continue;
        };
        let mut job = hoarekat("equiv", &[&before, &after], code as i32);
        job.0.args(
            text.lines()
                .filter_map(|line| line.strip_prefix("// flags: "))
                .flat_map(str::split_whitespace),
        );
        let [base, case] = side_by_side(3, [factorial(), job]);
        factorials.push(base);
        cases.push(case);
    }
    let (count, slowest) = (cases.len(), cases.iter().map(|case| case.seconds).fold(0.0, f64::max));
    let (base, case) = (median(factorials), median(cases));
    println!("{:<38}{base}", "verifying factorial");
    println!(
        "{:<38}{case}   {:.2} x time; the slowest takes {slowest:.2} s",
        format!("the median of {count} cases"),
        case.seconds / base.seconds
    );

    let before = bench.file("rolled.imp", ROLLED);
    for (name, unrolled) in [
        ("copied", copied as fn(usize) -> String),
        ("folded", folded),
        ("folded, with ifs", with_ifs),
    ] {
        let [short, long] = [8, 64].map(|factor| {
            hoarekat(
                "equiv",
                &[&before, &bench.file(&format!("by{factor}.imp"), &unrolled(factor))],
                0,
            )
        });
        compare(7, (&format!("by 8, {name}"), short), (&format!("by 64, {name}"), long));
    }
}
