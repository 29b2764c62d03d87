//! Coq's semantics of an exported program against the interpreter, on random programs and inputs.

use fastrand::Rng;
use serde_json::Value;

use crate::{
    coq::{coqc, export, library},
    support::{has_tool, hoarekat, patient, pick, seeds},
};

const DECLARATIONS: &str = "var x, y, z: int var b: bool var a: array var w: i8
    function digits(n: int): int = if n <= 0 then 0 else n % 10 + digits(n / 10)
    procedure bump(c: array, at: int) returns (r: int) modifies c
    do if at > 0 then call r := bump(c, at - 2) fi; c[at] += 1; r += c[at] end";
const NUMBERS: [&str; 3] = ["x", "y", "z"];

struct Writer {
    random: Rng,
    loops: usize,
}

impl Writer {
    fn number(&mut self, depth: u8) -> String {
        let mut part = || self.number(depth.saturating_sub(1));
        if depth == 0 {
            let constant = self.random.i8(-3..8).to_string();
            return format!(
                "({})",
                pick(&mut self.random, &["x", "y", "z", "len(a)", &constant, &constant])
            );
        }
        let (a, b) = (part(), part());
        match self.random.u8(..14) {
            0..=5 => {
                format!("({a} {} {b})", pick(&mut self.random, &["+", "-", "+", "-", "/", "%"]))
            }
            6 => format!("({a} % 9 * {b})"),
            7 => format!("a[{a} % 4]"),
            8 => format!("(if {} then {a} else {b})", self.test(depth - 1)),
            9 => format!(
                "({} k in {a} % 3..{b} % 5. k + {a} % 2)",
                pick(&mut self.random, &["sum", "product"])
            ),
            10 => format!("{}({a}, {b})", pick(&mut self.random, &["min", "max", "gcd"])),
            11 => format!(
                "{}({a} % 6)",
                pick(&mut self.random, &["digits", "fact", "fib", "abs", "-"])
            ),
            12 => format!("(count k in 0..4. k < {a} % 5)"),
            _ => a,
        }
    }

    fn test(&mut self, depth: u8) -> String {
        let mut part = || self.number(depth.saturating_sub(1));
        let (a, b) = (part(), part());
        match self.random.u8(..if depth == 0 { 4 } else { 8 }) {
            0 => "b".into(),
            1..=3 => {
                format!("{a} {} {b}", pick(&mut self.random, &["<", "<=", "=", "!=", ">", ">="]))
            }
            4 => format!("!({})", self.test(depth - 1)),
            5 => format!("({} k in 0..3. k < x)", pick(&mut self.random, &["forall", "exists"])),
            _ => {
                let sign = pick(&mut self.random, &["&&", "||", "->", "<->"]);
                format!("(({}) {sign} ({}))", self.test(depth - 1), self.test(depth - 1))
            }
        }
    }

    fn block(&mut self, depth: u8, is_in_loop: bool) -> String {
        [(); 2].map(|()| self.statement(depth, is_in_loop)).join("; ")
    }

    fn statement(&mut self, depth: u8, is_in_loop: bool) -> String {
        let (target, value, test) =
            (pick(&mut self.random, &NUMBERS), self.number(1), self.test(1));
        let kind = self.random.u8(..if depth == 0 { 8 } else { 14 });
        self.loops += 1;
        let counter = format!("i{}", self.loops);
        match kind {
            0 | 1 => format!("{target} := {}", self.number(2)),
            2 => format!("a[{} % 4], {target} := {value}, a[0]", self.number(0)),
            3 => format!("b := {test}"),
            4 => format!("w := 50 * {value}; w := w * w / 3; {target} := w"),
            5 => format!("call {target} := bump(a, {value} % 4)"),
            6 if is_in_loop => {
                format!("if {test} then {} fi", pick(&mut self.random, &["break", "continue"]))
            }
            6 => format!("if {test} then return fi"),
            7 => format!("x, y := y, {value}"),
            8 | 9 => format!(
                "if {test} then {} else {} fi",
                self.block(depth - 1, is_in_loop),
                self.block(depth - 1, is_in_loop)
            ),
            10 => format!(
                "for {counter} := {target} % 2 to {value} % 4 do {} end",
                self.block(depth - 1, true)
            ),
            11 => format!(
                "for {counter} := 2 downto {target} % 3 do {} end",
                self.block(depth - 1, true)
            ),
            12 => format!(
                "while {counter} < 2 && ({test}) do {counter}++; {} end",
                self.block(depth - 1, true)
            ),
            _ => format!("repeat {counter}++; {} until {counter} > 1", self.block(depth - 1, true)),
        }
    }
}

/// That the state `s` has the values that the interpreter ended with.
fn agreement(state: &Value) -> String {
    let number = |value: &Value| format!("({})", value.as_str().unwrap());
    let cells = state["a"]
        .as_array()
        .unwrap()
        .iter()
        .enumerate()
        .map(|(at, own)| format!("s a {at} = {}", number(own)));
    let numbers = ["x", "y", "z", "w"].map(|name| format!("s {name} = {}", number(&state[name])));
    Vec::from_iter(numbers.into_iter().chain(cells).chain([format!("s b = {}", state["b"])]))
        .join(" /\\ ")
}

#[test]
fn coq_runs_a_program_as_the_interpreter_does() {
    if !has_tool("coqc") {
        return;
    }
    let (mut file, mut endings) = (library() + include_str!("../inputs/coq/Run.v"), [0; 2]);
    for seed in 0..seeds(30) {
        let mut writer = Writer { random: Rng::with_seed(seed), loops: 0 };
        let text = format!("{DECLARATIONS}\n{}; {{ len(a) >= 0 }}", writer.block(2, false));
        let exported = export(&text, &patient().infer(false).hints(false));
        let (start, end) = (
            exported.find("Section Exported").unwrap(),
            exported.find("(** * The side conditions").unwrap(),
        );
        file += &format!("Module Seed{seed}.\n{}", &exported[start..end]);
        for _ in 0..2 {
            let [x, y, z, first, second, third] = [(); 6].map(|()| writer.random.i8(-4..9));
            let inputs = [
                format!("x={x}"),
                format!("y={y}"),
                format!("z={z}"),
                format!("a=[{first},{second},{third},0]"),
                "w=0".into(),
                "b=false".into(),
            ];
            let call =
                ["run", "-", "--format=json"].into_iter().chain(inputs.iter().map(String::as_str));
            let report = hoarekat(&Vec::from_iter(call), &text).json().remove(0);
            let has_failed = report["verdict"] != "finished";
            let claim = if has_failed {
                "o = Failed".into()
            } else {
                format!("o = Normal /\\ {}", agreement(&report["state"]))
            };
            endings[usize::from(has_failed)] += 1;
            let cells = format!(
                "(update (update (update (fun _ => 0) 0 ({first})) 1 ({second})) 2 ({third}))"
            );
            let state =
                format!("[Cell x ({x}); Cell y ({y}); Cell z ({z}); Cell a {cells}; Cell len_a 4]");
            file += &format!(
                "Goal exists o (s : state), exec procedures 9 program {state} o s /\\ {claim}.\n"
            );
            file += "Proof. do 2 eexists; split; [run|vm_compute; repeat split]. Qed.\n";
        }
        file += &format!("End Exported.\nEnd Seed{seed}.\n");
    }
    let answer = coqc(&file);
    let line =
        answer.err.rsplit(", line ").next().and_then(|own| own.split(',').next()?.parse().ok());
    let before = Vec::from_iter(file.lines().take(line.unwrap_or(0)));
    assert_eq!(
        answer.code,
        0,
        "{}\n{}",
        before[before.len().saturating_sub(50)..].join("\n"),
        answer.err
    );
    assert!(endings.iter().all(|&own| own > 5), "{endings:?}");
}
