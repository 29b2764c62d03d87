//! Nothing that is `verified` breaks in the interpreter, and everything `refuted` does.

use std::time::Duration;

use fastrand::Rng;
use hoarekat::{Options, Report, RunOptions, Source, Verdict};

use crate::support::{patient, pick};

pub struct Writer(pub Rng);

impl Writer {
    pub fn variable(&mut self) -> &'static str {
        pick(&mut self.0, &["x", "y", "n"])
    }

    pub fn number(&mut self, depth: u32) -> String {
        match self.0.u8(..if depth == 0 { 5 } else { 12 }) {
            0..=2 => self.variable().into(),
            3..=4 => self.0.i8(-1..4).to_string(),
            5 => format!("a[{}]", self.number(0)),
            6 => format!("({} {} 2)", self.number(0), pick(&mut self.0, &["/", "%", "*"])),
            7 if self.0.bool() => format!("({} / {})", self.number(0), self.number(0)),
            _ => format!(
                "({} {} {})",
                self.number(0),
                pick(&mut self.0, &["+", "-"]),
                self.number(depth - 1)
            ),
        }
    }

    pub fn condition(&mut self) -> String {
        let relation = pick(&mut self.0, &["<", "<=", ">=", "!=", "="]);
        let atom = format!("{} {relation} {}", self.variable(), self.number(1));
        match self.0.u8(..6) {
            0 => format!("({atom} && {})", self.condition()),
            1 => format!("({atom} || {})", self.condition()),
            _ => atom,
        }
    }

    /// Weak enough to be true quite often.
    pub fn claim(&mut self) -> String {
        let (variable, other) = (self.variable(), self.variable());
        match self.0.u8(..6) {
            0 => format!("{variable} >= {}", self.0.i8(-1..2)),
            1 => format!("{variable} {} old({other})", pick(&mut self.0, &["=", ">=", "<="])),
            2 => format!("forall k. 0 <= k < {variable} -> a[k] >= old(a)[k]"),
            _ => format!("{} || {}", self.condition(), self.condition()),
        }
    }

    fn block(&mut self, length: usize, depth: u32) -> String {
        (0..self.0.usize(1..=length)).map(|_| self.statement(depth) + ";\n").collect()
    }

    pub fn statement(&mut self, depth: u32) -> String {
        let guard = if self.0.u8(..8) == 0 { "*".into() } else { self.condition() };
        let invariant = if self.0.bool() { "true".into() } else { self.claim() };
        match self.0.u8(..if depth == 0 { 10 } else { 16 }) {
            0..=3 => format!("{} := {}", pick(&mut self.0, &["x", "y"]), self.number(1)),
            4 => format!("n := n + {}", self.0.i8(-1..3)),
            5 => format!("x, a[{}] := y, {}", self.number(0), self.number(1)),
            6 => format!("havoc {}", self.variable()),
            7 => format!("assume {}", self.condition()),
            8 => format!("{{ {invariant} }} skip"),
            9 => "x, y := y, x".into(),
            10..=12 => format!(
                "if {guard} then {} else {} fi",
                self.block(2, depth - 1),
                self.block(1, depth - 1)
            ),
            13..=14 => {
                format!("while {guard} invariant {invariant} do {} end", self.block(2, depth - 1))
            }
            _ => format!("repeat {{ {invariant} }} {} until {guard}", self.block(2, depth - 1)),
        }
    }

    pub fn program(&mut self, body: &str) -> String {
        let precondition =
            pick(&mut self.0, &["true", "x >= 0 && y >= 0", "len(a) > 3 && 0 <= x <= y < 3"]);
        format!(
            "var n: nat var x, y: int var a: array\n{{ {precondition} }}\n{body}{{ {} }}",
            self.claim()
        )
    }

    fn inputs(&mut self) -> RunOptions {
        let mut small = || self.0.i8(-2..5);
        let cells = format!("a=[{},{},{},{}]", small(), small(), small(), small());
        let inputs = [
            format!("x={}", small()),
            format!("y={}", small()),
            format!("n={}", small().abs()),
            cells,
        ];
        RunOptions::default().inputs(inputs).steps(200)
    }
}

fn replays(source: &Source, report: &Report) -> bool {
    report.failures.iter().all(|failure| {
        let Some(inputs) = &failure.inputs else { return true };
        let choices: Vec<String> = failure.choices.iter().map(ToString::to_string).collect();
        let run = RunOptions::default()
            .inputs(inputs.iter().map(|(name, value)| format!("{name}={value}")))
            .choices(choices.join(","))
            .steps(25_000);
        let again = hoarekat::run(source, &run, &patient()).failures;
        again
            .iter()
            .any(|other| (other.line(), other.column()) == (failure.line(), failure.column()))
    })
}

/// How many were verified, and how many refuted.
pub fn trial(seeds: std::ops::Range<u64>, body: fn(&mut Writer) -> String) -> (usize, usize) {
    let (mut verified, mut refuted) = (0, 0);
    for seed in seeds {
        let mut writer = Writer(Rng::with_seed(seed));
        let body = body(&mut writer);
        let source = Source::new("random.imp", &writer.program(&body));
        let options = Options::default().strict(seed % 4 == 0).timeout(Duration::from_secs(2));
        let report = hoarekat::verify(&source, &options);
        let context = format!("seed {seed}\n{}\n{report:?}", source.text());
        assert!(
            report.verdict != Verdict::Error && !report.summary.contains("report"),
            "{context}"
        );
        assert!(replays(&source, &report), "{context}");
        refuted += usize::from(report.verdict == Verdict::Refuted);
        if report.verdict == Verdict::Verified {
            verified += 1;
            for _ in 0..40 {
                let run = hoarekat::run(&source, &writer.inputs(), &patient());
                assert_ne!(run.verdict, Verdict::Refuted, "{context}\n{run:?}");
            }
        }
    }
    (verified, refuted)
}

#[test]
fn nested_statements() {
    let (verified, refuted) = trial(0..200, |writer| writer.block(3, 2));
    assert!(verified >= 25 && refuted >= 25, "{verified} verified, {refuted} refuted");
}

#[test]
fn an_outline_stands_exactly_if_its_proof_does() {
    let mut verified = 0;
    for seed in 1_000..1_200 {
        let mut writer = Writer(Rng::with_seed(seed));
        let body = writer.block(4, 2);
        verified += usize::from(crate::outlines::stands(&writer.program(&body), seed % 4 == 0));
    }
    assert!(verified >= 20, "{verified} verified");
}

#[test]
fn loops_without_invariants() {
    let counting = |writer: &mut Writer| {
        let [start, step, other] = [0; 3].map(|_| writer.0.i8(0..3));
        let (guard, branch) = (pick(&mut writer.0, &["x < n", "*", "x < 9"]), writer.condition());
        format!(
            "x, y := 0, {start}; while {guard} do x := x + 1; if {branch} then y := y + {step} else y := y + {other} fi end; assert y <= 2 * x + 1;"
        )
    };
    let (verified, refuted) = trial(0..40, counting);
    assert!(verified >= 4 && refuted >= 4, "{verified} verified, {refuted} refuted");
}

/// Long rows of `if`s are proved in stages, by other code.
#[test]
fn rows_of_ifs() {
    let row = |writer: &mut Writer| {
        let step = |_| {
            let (guarded, bound, [a, b]) =
                (writer.variable(), writer.0.i8(0..4), [0, 1].map(|_| writer.0.i8(0..3)));
            format!(
                "if {guarded} > {bound} then {guarded} := {guarded} - {a} else y := y + {b} fi\n"
            )
        };
        (0..12).map(step).collect()
    };
    let (verified, refuted) = trial(0..30, row);
    assert!(verified >= 3 && refuted >= 3, "{verified} verified, {refuted} refuted");
}
