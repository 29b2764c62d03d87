//! No interleaving breaks a parallel program that is `verified`, and some breaks one that is `refuted`.
//!
//! The oracle shares no code with the product. It visits every state of a program whose three
//! variables stay below 3. Random claims are nearly always false, so each is written after a first
//! visit, as what was seen there, and half of them then lose one state.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use fastrand::Rng;
use hoarekat::{Options, Source, Verdict};

const NAMES: [&str; 3] = ["x", "y", "z"];
type State = [u8; 3];

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Code {
    /// `target := (source + offset) % 3`, or without a source `target := offset`.
    Set(usize, Option<usize>, u8),
    /// Waits for the test, if there is one.
    Atomic(Option<Test>, Vec<Code>),
    If(Test, Vec<Code>, Vec<Code>),
    While(Test, Vec<Code>),
    /// Each branch with the number of its promises.
    Par(Vec<(usize, Vec<Code>)>),
    Claim(usize),
}

/// A variable, a value, and whether they must be equal.
type Test = (usize, u8, bool);

fn passes((variable, value, equal): Test, state: State) -> bool {
    (state[variable] == value) == equal
}

/// Each next state, with the code that is left and the branches that moved.
fn steps(code: &[Code], state: State) -> Vec<(State, Vec<Code>, Vec<usize>)> {
    let Some((first, rest)) = code.split_first() else { return Vec::new() };
    let then = |state, code: &[Code]| vec![(state, [code, rest].concat(), Vec::new())];
    match first {
        &Code::Set(target, source, offset) => {
            let mut next = state;
            next[target] = (source.map_or(0, |source| state[source]) + offset) % 3;
            then(next, &[])
        }
        Code::Atomic(Some(test), _) if !passes(*test, state) => Vec::new(),
        Code::Atomic(_, body) => then(
            body.iter().fold(state, |state, set| steps(std::slice::from_ref(set), state)[0].0),
            &[],
        ),
        Code::If(test, yes, no) => then(state, if passes(*test, state) { yes } else { no }),
        Code::While(test, body) if passes(*test, state) => {
            then(state, &[body, std::slice::from_ref(first)].concat())
        }
        Code::While(..) | Code::Claim(_) => then(state, &[]),
        Code::Par(branches) if branches.iter().all(|branch| branch.1.is_empty()) => {
            then(state, &[])
        }
        Code::Par(branches) => {
            let mut all = Vec::new();
            for (at, (number, code)) in branches.iter().enumerate() {
                for (next, left, movers) in steps(code, state) {
                    let mut branches = branches.clone();
                    branches[at].1 = left;
                    all.push((
                        next,
                        [&[Code::Par(branches)], rest].concat(),
                        [movers, vec![*number]].concat(),
                    ));
                }
            }
            all
        }
    }
}

fn standing(code: &[Code]) -> Vec<usize> {
    match code.first() {
        Some(Code::Claim(number)) => vec![*number],
        Some(Code::Par(branches)) => {
            branches.iter().flat_map(|branch| standing(&branch.1)).collect()
        }
        _ => Vec::new(),
    }
}

#[derive(Default)]
struct Seen {
    /// By claim the states there, and by branch the changes that it makes.
    states: BTreeMap<usize, BTreeSet<State>>,
    changes: BTreeMap<usize, BTreeSet<[State; 2]>>,
}

fn explore(program: &[Code]) -> Seen {
    let (mut seen, mut visited, mut waiting) =
        (Seen::default(), BTreeSet::new(), vec![([0; 3], program.to_vec())]);
    while let Some((state, code)) = waiting.pop() {
        standing(&code)
            .into_iter()
            .for_each(|claim| _ = seen.states.entry(claim).or_default().insert(state));
        for (next, left, movers) in steps(&code, state) {
            movers.into_iter().for_each(|branch| {
                _ = seen.changes.entry(branch).or_default().insert([state, next])
            });
            waiting.extend(visited.insert((next, left.clone())).then_some((next, left)));
        }
    }
    seen
}

struct Writer {
    random: Rng,
    numbers: usize,
    seen: Seen,
    /// How many more claims may be made false, and whether one has been.
    lies: usize,
    has_lied: bool,
}

impl Writer {
    fn number(&mut self) -> usize {
        self.numbers += 1;
        self.numbers
    }

    fn test(&mut self) -> Test {
        (self.random.usize(..3), self.random.u8(..2), self.random.bool())
    }

    fn set(&mut self) -> Code {
        Code::Set(
            self.random.usize(..3),
            self.random.bool().then(|| self.random.usize(..3)),
            self.random.u8(..3),
        )
    }

    fn par(&mut self, depth: u32) -> Code {
        Code::Par((0..2).map(|_| (self.number(), self.block(depth))).collect())
    }

    fn block(&mut self, depth: u32) -> Vec<Code> {
        let mut block = Vec::new();
        for _ in 0..self.random.usize(1..=1 + depth as usize) {
            block.push(match self.random.u8(..if depth == 0 { 6 } else { 10 }) {
                0..=3 => self.set(),
                4 => Code::Atomic(None, vec![self.set(), self.set()]),
                5 => Code::Atomic(Some(self.test()), vec![self.set()]),
                6 => Code::If(self.test(), self.block(depth - 1), self.block(depth - 1)),
                7 => Code::While(self.test(), self.block(depth - 1)),
                _ => self.par(depth - 1),
            });
            block.extend((self.random.u8(..3) == 0).then(|| Code::Claim(self.number())));
        }
        block
    }

    /// A disjunction of `cases`, perhaps less one.
    fn formula(&mut self, cases: BTreeSet<String>) -> String {
        let mut cases = Vec::from_iter(cases);
        if self.lies > 0 && !cases.is_empty() && self.random.u8(..3) == 0 {
            cases.remove(self.random.usize(..cases.len()));
            (self.lies, self.has_lied) = (self.lies - 1, true);
        }
        cases.into_iter().chain(["false".into()]).collect::<Vec<_>>().join(" || ")
    }

    fn text(&mut self, block: &[Code]) -> String {
        let test = |&(variable, value, equal): &Test| {
            format!("{} {} {value}", NAMES[variable], if equal { "=" } else { "!=" })
        };
        let statement = |code: &Code| match code {
            Code::Set(target, Some(source), offset) => {
                format!("{} := ({} + {offset}) % 3", NAMES[*target], NAMES[*source])
            }
            Code::Set(target, None, offset) => format!("{} := {offset}", NAMES[*target]),
            Code::Atomic(None, body) => format!("atomic {} end", self.text(body)),
            Code::Atomic(Some(guard), body) => {
                format!("await {} then {} end", test(guard), self.text(body))
            }
            Code::If(guard, yes, no) => {
                format!("if {} then {} else {} fi", test(guard), self.text(yes), self.text(no))
            }
            Code::While(guard, body) => {
                format!("while {} do skip; {} end", test(guard), self.text(body))
            }
            Code::Claim(number) => {
                let shown: Vec<usize> =
                    (0..self.random.usize(1..=3)).map(|_| self.random.usize(..3)).collect();
                let case = |state: &State| {
                    shown
                        .iter()
                        .map(|&at| format!("{} = {}", NAMES[at], state[at]))
                        .collect::<Vec<_>>()
                        .join(" && ")
                };
                format!(
                    "{{ {} }}",
                    self.formula(
                        self.seen.states.get(number).into_iter().flatten().map(case).collect()
                    )
                )
            }
            Code::Par(branches) => {
                let branch = |(number, code): &(usize, Vec<Code>)| {
                    let (at, changes) = (
                        self.random.usize(..3),
                        self.seen.changes.get(number).into_iter().flatten(),
                    );
                    let cases = changes
                        .filter(|[a, b]| a[at] != b[at])
                        .map(|[_, b]| format!("{}' = {}", NAMES[at], b[at]))
                        .collect();
                    let promise = (self.random.u8(..5) == 0).then(|| {
                        format!("guarantee {0}' = {0} || {1};", NAMES[at], self.formula(cases))
                    });
                    promise.unwrap_or_default() + &self.text(code)
                };
                format!(
                    "par\n{}\nend",
                    branches.iter().map(branch).collect::<Vec<_>>().join("\nwith\n")
                )
            }
        };
        block.iter().map(statement).collect::<Vec<_>>().join("; ")
    }
}

#[test]
fn verdicts_agree_with_every_interleaving() {
    let (mut verified, mut refuted) = (0, 0);
    for seed in 0..crate::support::seeds(90) {
        let mut writer = Writer {
            random: Rng::with_seed(seed),
            numbers: 0,
            seen: Seen::default(),
            lies: seed as usize % 2,
            has_lied: false,
        };
        let program = [writer.par(1), Code::Claim(writer.number())];
        writer.seen = explore(&program);
        let text = format!("{{ x = 0 && y = 0 && z = 0 }}\n{}", writer.text(&program));
        let options = Options::default().infer(seed % 5 > 0).timeout(Duration::from_secs(1));
        let report = hoarekat::verify(&Source::new("random.imp", &text), &options);
        let impossible = if writer.has_lied { Verdict::Verified } else { Verdict::Refuted };
        assert!(
            ![impossible, Verdict::Error].contains(&report.verdict)
                && !report.summary.contains("report"),
            "seed {seed}\n{text}\n{report:?}"
        );
        verified += usize::from(report.verdict == Verdict::Verified);
        refuted += usize::from(report.verdict == Verdict::Refuted);
    }
    assert!(verified >= 10 && refuted >= 10, "{verified} verified, {refuted} refuted");
}
