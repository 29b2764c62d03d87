//! `kat` beside rust-gkat, on long programs, and on regular expressions.

use std::{path::PathBuf, process::Command, time::Instant};

use crate::{
    measure::{Bench, Cost, Job, compare, hoarekat, median, once, peer, side_by_side},
    regex::Regex,
};

/// `GKAT_PAIRS` is a folder of `.kat` files, and `RUST_GKAT_PAIRS` one with the same pairs as
/// `.txt` files under the same names.
pub fn gkat(_: &Bench) {
    let folders =
        ["GKAT_PAIRS", "RUST_GKAT_PAIRS"].map(|name| std::env::var_os(name).map(PathBuf::from));
    let ([Some(ours), Some(theirs)], Some(peer)) = (folders, peer("RUST_GKAT", "rust-gkat")) else {
        return println!("(set GKAT_PAIRS and RUST_GKAT_PAIRS to the folders of pairs)");
    };
    let mut sets = std::collections::BTreeMap::<String, [Cost; 2]>::new();
    for entry in walkdir::WalkDir::new(&ours).into_iter().map(Result::unwrap) {
        let path = entry.path();
        if path.extension().is_none_or(|extension| extension != "kat") {
            continue;
        }
        let name = path.strip_prefix(&ours).unwrap();
        let mut other = Command::new(&peer);
        other.args(["-k", "k1", "-s", "sat"]).arg(theirs.join(name).with_extension("txt"));
        let fails = std::fs::read_to_string(path).unwrap().starts_with("// expect: fails");
        let costs = side_by_side(5, [Job(other, 0), hoarekat("kat", &[path], fails.into())]);
        for set in [name.parent().unwrap().display().to_string(), "in all".into()] {
            for (sum, cost) in sets.entry(set).or_default().iter_mut().zip(costs) {
                *sum = Cost {
                    seconds: sum.seconds + cost.seconds,
                    megabytes: sum.megabytes.max(cost.megabytes),
                };
            }
        }
    }
    println!("{:<18}{:>22}{:>22}", "", "rust-gkat", "hoarekat");
    for (set, [theirs, ours]) in sets {
        println!("{set:<18}{theirs}{ours}   {:.1} x faster", theirs.seconds / ours.seconds);
    }
}

fn numbered(count: usize, each: impl Fn(usize) -> String) -> String {
    (0..count).map(each).collect::<Vec<_>>().join(" ")
}

fn chain(n: usize) -> String {
    let tests = numbered(n + 1, |i| format!("b{i}"));
    let triples = numbered(n, |i| format!("assume {{b{i}}} p{i} {{b{}}}\n", i + 1));
    format!("tests {tests}\n{triples}check {{b0}} {} {{b{n}}}", numbered(n, |i| format!("p{i}")))
}

/// Loop `i` has the guard `ci` and the invariant `bi`, which gives the next one when it ends.
fn loops(n: usize) -> String {
    let tests = numbered(n + 1, |i| format!("b{i} c{i}"));
    let rules =
        numbered(n, |i| format!("assume {{b{i} c{i}}} p{i} {{b{i}}}, b{i} ~c{i} <= b{}\n", i + 1));
    let program = numbered(n, |i| format!("while c{i} do p{i} end"));
    format!("tests {tests}\n{rules}check {{b0}} {program} {{b{n}}}")
}

pub fn scaling(bench: &Bench) {
    for (name, claim) in [("triples", chain as fn(usize) -> String), ("loops", loops)] {
        let [short, long] = [1_000, 10_000]
            .map(|n| hoarekat("kat", &[&bench.file(&format!("{name}{n}.kat"), &claim(n))], 0));
        compare(
            9,
            (&format!("1,000 {name} in a row"), short),
            (&format!("10,000 {name} in a row"), long),
        );
    }
}

pub fn regular(bench: &Bench) {
    let job = |name: &str, claim: &str, code| {
        hoarekat("kat", &[&bench.file(name, &format!("check {claim}"))], code)
    };
    let powers: Vec<String> = (0..500).map(|i| format!("a^{i}")).collect();
    let families = [
        ("0 = 0, which is start-up alone", "0 = 0".into()),
        ("(1 + a + ... + a^499)(a^500)*", format!("({})(a^500)* = a*", powers.join(" + "))),
        ("a^2450 a* + (a^50 + a^51)*", "a^2450 a* + (a^50 + a^51)* = (a^50 + a^51)*".into()),
        ("(a+b)*a(a+b)^100", "(a+b)*a(a+b)^100 = (a*b*)*a(b+a)^100".into()),
    ];
    for (name, claim) in families {
        let [cost] = side_by_side(41, [job("family.kat", &claim, 0)]);
        let source = hoarekat::Source::new("family.kat", &format!("check {claim}"));
        let call = |_| {
            let start = Instant::now();
            assert_eq!(
                hoarekat::decide(&source, &hoarekat::Options::default())[0].verdict,
                hoarekat::Verdict::Holds
            );
            Cost { seconds: start.elapsed().as_secs_f64(), megabytes: 0.0 }
        };
        println!(
            "{name:<38}{cost}   {:.2} ms as a library call",
            median((0..41).map(call).collect()).seconds * 1e3
        );
    }

    const PAIRS: usize = 100;
    let random = &mut fastrand::Rng::with_seed(1);
    for letters in [10, 50] {
        let mut seconds = [0.0; 2];
        for _ in 0..PAIRS {
            let term = Regex::random(random, 1_000, letters);
            let equal = term.rewritten(random);
            let unequal = equal.with_new_letter(random);
            assert_ne!(term.to_string(), equal.to_string());
            for (code, other) in [(0, equal), (1, unequal)] {
                seconds[code] +=
                    once(&mut job("random.kat", &format!("{term} = {other}"), code as i32)).seconds;
            }
        }
        let [equal, unequal] = seconds.map(|sum| sum * 1e3 / PAIRS as f64);
        println!(
            "1,000 nodes, {letters} letters: mean {equal:.1} ms if equal, {unequal:.1} ms if not"
        );
    }
}

/// Kozen and Patron's twelve checks, a process for each. `BASELINE` names another hoarekat to race.
pub fn optimisations(bench: &Bench) {
    let baseline = peer("BASELINE", "hoarekat-baseline");
    let mut slowest = [Cost::default(); 2];
    for name in ["optimisations", "optimisations-by-rewriting"] {
        let text = std::fs::read_to_string(format!("tests/cases/kat/{name}.kat")).unwrap();
        let (declarations, checks) = text.split_once("\ncheck").unwrap();
        for check in checks.split("\ncheck") {
            let file = bench.file("check.kat", &format!("{declarations}\ncheck{check}"));
            let mut other = hoarekat("kat", &[&file], 0);
            if let Some(baseline) = &baseline {
                other.0 = Command::new(baseline);
                other.0.arg("kat").arg(&file).arg("--timeout=120");
            }
            for (most, cost) in
                slowest.iter_mut().zip(side_by_side(5, [hoarekat("kat", &[&file], 0), other]))
            {
                *most = if cost.seconds > most.seconds { cost } else { *most };
            }
        }
    }
    let [own, other] = slowest;
    println!("{:<38}{own}", "the slowest of the twelve");
    if baseline.is_some() {
        println!(
            "{:<38}{other}   {:.1} x time",
            "the baseline's slowest",
            other.seconds / own.seconds
        );
    }
}
