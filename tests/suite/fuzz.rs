//! Damaged files never crash a reader. `HOAREKAT_SEEDS` sets how many are made of each example.

use std::time::Duration;

use fastrand::Rng;
use hoarekat::{Options, Report, RunOptions, Source, View};

use crate::support::{files, hoarekat, seeds};

const PROGRAMS: [&str; 4] =
    ["examples", "tests/cases/course", "tests/cases/contracts", "tests/cases/parallel"];
const ODDITIES: [&str; 12] =
    ["\u{feff}", "\u{301}", "ﬁ", "𝑥", "\r", "'", "(*", "/*", "#", "99999999999999999999", "0", "-"];

/// Words, and each other character alone.
fn pieces(text: &str) -> Vec<&str> {
    let code = text.split_inclusive('\n').filter(|line| !line.starts_with("//"));
    let runs = code.flat_map(|line| line.split_inclusive(char::is_whitespace));
    runs.flat_map(|run| run.split_inclusive(['(', ')', '[', ']', ',', ';', '{', '}', '"']))
        .collect()
}

/// With a few pieces moved, dropped, repeated, or taken from other files.
fn damaged(text: &str, others: &[String], random: &mut Rng) -> String {
    let mut own = pieces(text);
    for _ in 0..random.usize(1..4) {
        let other = pieces(&others[random.usize(..others.len())]);
        let ([a, b], from) =
            ([0; 2].map(|_| random.usize(..own.len())), random.usize(..other.len()));
        match random.u8(..7) {
            0 => own.swap(a, b),
            1 if own.len() > 1 => _ = own.remove(a),
            2 => own.insert(a, ODDITIES[random.usize(..ODDITIES.len())]),
            3 => _ = own.splice(a..a, other[from..].iter().copied().take(random.usize(..12))),
            4 => own.truncate(a + 1),
            _ => own[a] = own[b],
        }
    }
    own.concat()
}

fn each_damaged(
    folders: &[&str],
    extension: &str,
    count: u64,
    mut job: impl FnMut(&Source) -> Vec<Report>,
) {
    let paths: Vec<_> = folders.iter().flat_map(|folder| files(folder, extension)).collect();
    let texts: Vec<String> =
        paths.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    for (seed, (number, text)) in
        (0..seeds(count)).flat_map(|seed| (0..).zip(&texts).map(move |each| (seed, each)))
    {
        let source =
            Source::new("", &damaged(text, &texts, &mut Rng::with_seed(seed << 16 | number)));
        for report in job(&source) {
            assert!(!report.summary.contains("please report"), "{}\n{report:?}", source.text());
            assert!(hoarekat::render(&report, &source, true).ends_with('\n'));
        }
    }
}

fn hasty() -> Options {
    Options::default().timeout(Duration::from_millis(150))
}

#[test]
fn programs() {
    each_damaged(&PROGRAMS, "imp", 3, |source| {
        let options =
            hasty().total(source.text().len() % 3 == 0).strict(source.text().len() % 5 == 0);
        vec![
            hoarekat::run(source, &RunOptions::default().steps(100), &options),
            hoarekat::explain(source, View::Html, &options).0,
        ]
    });
}

/// An editor checks a file at every stage of its typing.
#[test]
fn unfinished_programs() {
    for path in PROGRAMS.iter().flat_map(|folder| files(folder, "imp")) {
        let mut typed = String::new();
        for piece in pieces(&std::fs::read_to_string(path).unwrap()) {
            typed.push_str(piece);
            let source = Source::new("", &typed);
            let report = hoarekat::run(&source, &RunOptions::default().steps(1), &hasty());
            assert!(!report.summary.contains("please report"), "{typed}");
            assert!(report.failures.iter().all(|error| !error.message.contains("``")), "{typed}");
        }
    }
}

#[test]
fn equations() {
    each_damaged(&["examples", "tests/cases/kat"], "kat", 5, |source| {
        hoarekat::decide(source, &hasty())
    });
}

/// `src/checker/tests.rs` damages what lies behind the digest.
#[test]
fn certificates() {
    let texts: Vec<String> = files("tests/stored", "json")
        .iter()
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect();
    for (seed, text) in (0..seeds(20)).flat_map(|seed| texts.iter().map(move |text| (seed, text))) {
        let changed = damaged(text, &texts, &mut Rng::with_seed(seed));
        let outcome = hoarekat(&["check-proof", "-"], &changed);
        let is_same = serde_json::from_str::<serde_json::Value>(&changed).ok()
            == serde_json::from_str(text).ok();
        assert!(
            outcome.err.is_empty() && outcome.code <= 2 && (outcome.code > 0 || is_same),
            "{changed}\n{}",
            outcome.err
        );
    }
}
