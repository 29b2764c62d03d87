//! Random loops, unrolled in each style that compilers use, with and without a fault.

use fastrand::Rng;
use hoarekat::{Report, RunOptions, Source, Verdict};

use crate::support::{patient, pick};

/// `#` stands for the counter, and `@` for the accumulator.
const BODIES: [&str; 8] = [
    "@ := @ + #",
    "@ := @ + # * # - x",
    "@ := @ + a[#] * x",
    "if a[#] > x then @ := @ + 1 fi",
    "a[#] := a[#] + #; @ := @ + 2",
    "a[#] := a[# - 1] + x",
    "y := y * x + #",
    "y := a[#] - y; a[#] := y",
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Style {
    RemainderLoop,
    RemainderIfs,
    Prologue,
    TripCount,
    Guarded,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    /// The unrolled loop runs once its last iteration is this far beyond the bound.
    Bound(i32),
    LostRemainder,
    LostIteration,
    WrongIndex,
}

struct Loop {
    body: &'static str,
    stride: i32,
    /// `<`, `<=` or `!=`, for a loop that counts up.
    sign: &'static str,
    factor: i32,
    style: Style,
    folded: bool,
    split: bool,
    nested: bool,
}

impl Loop {
    fn random(random: &mut Rng, style: Style, factor: i32) -> Self {
        let (body, stride) = (pick(random, &BODIES), pick(random, &[1, 1, 1, -1, -1, 2, 3, -2]));
        let (sign, split) =
            (pick(random, &["<", "<=", "!="]), body.contains('@') && random.usize(..3) == 0);
        Loop {
            body,
            stride,
            sign,
            factor,
            style,
            folded: random.bool(),
            split,
            nested: random.usize(..5) == 0,
        }
    }

    /// That the loop goes on when the counter is `ahead` steps and `slip` further.
    fn guard(&self, sign: &str, ahead: i32, slip: i32) -> String {
        let sign = if self.stride < 0 { sign.replace('<', ">") } else { sign.into() };
        format!("i + {} {sign} n", ahead * self.stride - slip * self.stride.signum())
    }

    /// How many iterations are left, if that is above 0.
    fn count(&self) -> String {
        let distance = if self.stride < 0 { "i - n" } else { "n - i" };
        format!(
            "(({distance} + {}) / {})",
            self.stride.abs() - i32::from(self.sign != "<="),
            self.stride.abs()
        )
    }

    fn iteration(&self) -> String {
        format!("{}; i := i + {}", self.body.replace('#', "i").replace('@', "s"), self.stride)
    }

    fn plain(&self) -> String {
        format!("while {} do {} end", self.guard(self.sign, 0, 0), self.iteration())
    }

    fn block(&self, fault: Option<Fault>) -> String {
        let copy = |at: i32| {
            let slip = i32::from(fault == Some(Fault::WrongIndex) && at == 1);
            let index = format!("(i + {})", slip + if self.folded { at * self.stride } else { 0 });
            let body = self
                .body
                .replace('#', &index)
                .replace('@', if self.split && at % 2 == 1 { "u" } else { "s" });
            let body = if fault == Some(Fault::LostIteration) && at == self.factor - 1 {
                "skip".into()
            } else {
                body
            };
            if self.folded { body } else { format!("{body}; i := i + {}", self.stride) }
        };
        let step = self.folded.then(|| format!("i := i + {}", self.factor * self.stride));
        (0..self.factor).map(copy).chain(step).collect::<Vec<_>>().join(";\n")
    }

    fn unrolled(&self, fault: Option<Fault>) -> String {
        let slip = if let Some(Fault::Bound(slip)) = fault { slip } else { 0 };
        let (block, once, own, factor) =
            (self.block(fault), self.iteration(), self.guard(self.sign, 0, 0), self.factor);
        let room = self.guard(if self.sign == "<=" { "<=" } else { "<" }, factor - 1, slip);
        let if_left = format!("if {own} then {once} fi;\n");
        let rest =
            |text: String| if fault == Some(Fault::LostRemainder) { String::new() } else { text };
        let text = match self.style {
            Style::RemainderLoop => format!("while {room} do {block} end; {}", rest(self.plain())),
            Style::RemainderIfs => format!(
                "while {room} do {block} end; {}",
                rest(if_left.repeat(factor as usize - 1))
            ),
            Style::Prologue => {
                let prologue = rest(format!(
                    "while {own} && ({} + {slip}) % {factor} != 0 do {once} end;",
                    self.count()
                ));
                format!("{prologue} while {own} do {block} end")
            }
            Style::TripCount => format!(
                "t := ({} + {slip}) / {factor}; while t > 0 do {block}; t := t - 1 end; {}",
                self.count(),
                rest(self.plain())
            ),
            Style::Guarded => {
                let guard = self.guard(self.sign, 0, slip);
                format!(
                    "while {own} do {once}; {} end",
                    format!("if {guard} then {once} fi;").repeat(factor as usize - 1)
                )
            }
        };
        if self.split { format!("u := 0; {text}; s := s + u") } else { text }
    }

    fn program(&self, code: &str) -> Source {
        // With `!=` the loop must meet its bound.
        let meets = format!(
            "{} >= 0 && (n - f) % {} = 0",
            self.count().replace('i', "f"),
            self.stride.abs()
        );
        let start = if self.sign == "!=" { meets } else { "true".into() };
        let code = if self.nested {
            format!("while r > 0 do i := f; {code}; r := r - 1 end")
        } else {
            format!("i := f; {code}")
        };
        Source::new(
            "loop.imp",
            &format!("var r, s, x, y: int var a: array local t, u\n{{ {start} }}\n{code}"),
        )
    }
}

const STYLES: [Style; 5] =
    [Style::RemainderLoop, Style::RemainderIfs, Style::Prologue, Style::TripCount, Style::Guarded];

fn shown(before: &Source, after: &Source, report: &Report) -> String {
    format!(
        "{}\n---\n{}\n{}",
        before.text(),
        after.text(),
        hoarekat::render_pair(report, before, after, false)
    )
}

/// Whether `run` tells the two apart on an input. A run past its steps is taken never to end.
fn differ(programs: [&Source; 2], inputs: &[String]) -> bool {
    let [a, b] = programs.map(|program| {
        let report =
            hoarekat::run(program, &RunOptions::default().inputs(inputs).steps(3_000), &patient());
        let state = report.state.filter(|_| report.verdict == Verdict::Finished);
        state.map(|state| {
            state.into_iter().filter(|(name, _)| name != "t" && name != "u").collect::<Vec<_>>()
        })
    });
    a != b
}

fn rounds() -> u64 {
    std::env::var("HOAREKAT_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

#[test]
fn every_style_and_factor_is_proved() {
    let mut missed = Vec::new();
    for (seed, style) in (0..2 * rounds()).flat_map(|seed| STYLES.map(|style| (seed, style))) {
        for factor in 2..=8 {
            let made = Loop::random(
                &mut Rng::with_seed(1_000 * seed + 10 * style as u64 + factor as u64),
                style,
                factor,
            );
            let (before, after) = (made.program(&made.plain()), made.program(&made.unrolled(None)));
            let report = hoarekat::equiv(&before, &after, &patient());
            missed.extend(
                (report.verdict != Verdict::Equivalent).then(|| shown(&before, &after, &report)),
            );
        }
    }
    assert!(missed.is_empty(), "{}", missed.join("\n"));
}

#[test]
fn no_fault_is_proved_away() {
    let (random, mut found) = (&mut Rng::with_seed(7), 0);
    for round in 0..60 * rounds() as usize {
        let made = Loop::random(random, STYLES[round % 5], 2 + round as i32 % 7);
        let fault = pick(
            random,
            &[
                Fault::Bound(1),
                Fault::Bound(-1),
                Fault::LostRemainder,
                Fault::LostIteration,
                Fault::WrongIndex,
            ],
        );
        let (before, after) =
            (made.program(&made.plain()), made.program(&made.unrolled(Some(fault))));
        let report =
            hoarekat::equiv(&before, &after, &patient().timeout(std::time::Duration::from_secs(2)));
        if report.verdict == Verdict::Different {
            let inputs: Vec<String> = report.failures[0]
                .inputs
                .iter()
                .flatten()
                .map(|(name, value)| format!("{name}={value}"))
                .collect();
            assert!(differ([&before, &after], &inputs), "{}", shown(&before, &after, &report));
            found += 1;
        } else if report.verdict == Verdict::Equivalent {
            let inputs = |distance: i32| {
                [
                    format!("n={}", 9 + distance * made.stride.signum()),
                    "f=9 r=2 x=2 y=1 a={8:3,9:5,10:-1,11:4,else:7}".into(),
                ]
                .join(" ")
            };
            let inputs = (-2..2 * made.factor * made.stride.abs() + 2)
                .map(|distance| inputs(distance).split(' ').map(String::from).collect::<Vec<_>>());
            assert!(
                !inputs.into_iter().any(|inputs| differ([&before, &after], &inputs)),
                "{}",
                shown(&before, &after, &report)
            );
        }
    }
    assert!(found > 20, "{found}");
}
