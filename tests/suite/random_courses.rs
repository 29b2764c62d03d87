//! Random programs with the statements and the arrays of a course, judged as in `random_programs`.

use fastrand::Rng;
use hoarekat::{RunOptions, Source, Verdict};

use crate::{
    random_programs::{Writer, trial},
    support::{patient, pick, seeds, sound},
};

fn aggregate(writer: &mut Writer) -> String {
    let (start, end) =
        (pick(&mut writer.0, &["0", "1", "x"]), pick(&mut writer.0, &["y", "n", "3", "len(a)"]));
    let term = pick(&mut writer.0, &["a[k]", "k", "a[k] - x", "2"]);
    match writer.0.u8(..7) {
        0 => format!("(count k in {start}..{end}. {term} > 0)"),
        1 => format!("count(a[{start}..{end}], y)"),
        2 => format!(
            "({} k in {start}..{end}. {term})",
            pick(&mut writer.0, &["min", "max", "product"])
        ),
        _ => format!("(sum k in {start}..{end}. {term})"),
    }
}

fn claim(writer: &mut Writer) -> String {
    let relation = pick(&mut writer.0, &["=", ">=", "<="]);
    match writer.0.u8(..9) {
        0 => "perm(a, old(a))".into(),
        1 => {
            let own = aggregate(writer);
            format!("{own} {relation} {}", own.replace("a[", "old(a)["))
        }
        2 => format!("{} {relation} {}", aggregate(writer), writer.number(0)),
        3 => "a[0..1] = old(a)[0..1]".into(),
        4 => writer.claim(),
        _ => "true".into(),
    }
}

fn block(writer: &mut Writer, depth: u32, in_loop: bool) -> String {
    (0..writer.0.usize(1..=2)).map(|_| statement(writer, depth, in_loop) + ";\n").collect()
}

fn statement(writer: &mut Writer, depth: u32, in_loop: bool) -> String {
    let (guard, other, invariant) = (writer.condition(), writer.condition(), claim(writer));
    let [p, q] = [0; 2].map(|_| pick(&mut writer.0, &["0", "1", "x", "y"]));
    let kind = writer.0.u8(..if depth == 0 { 14 } else { 26 });
    let mut inner = |in_loop| block(writer, depth.saturating_sub(1), in_loop);
    match kind {
        0..=2 if in_loop => {
            format!("if {guard} then {} fi", ["break", "continue", "break"][usize::from(kind)])
        }
        3 => format!("if {guard} then return fi"),
        0 | 4 => format!("a[{p}], a[{q}] := a[{q}], a[{p}]"),
        5 => format!("y := {}", aggregate(writer)),
        6 => format!(
            "{} {}",
            pick(&mut writer.0, &["x", "y", "a[0]"]),
            pick(&mut writer.0, &["++", "--", "+= y", "*= 2"])
        ),
        7 => format!(
            "b := {}; x := b[{p}]",
            pick(&mut writer.0, &["[x, 2, y]", "a[1..3]", "new int[n]"])
        ),
        8 => format!("m := [[x, y], [1, 2]]; m[{p}, 1] := 3; y := m[0][{q}]"),
        9 => format!("t := new bool[2]; t[0] := {guard}; if t[0] then y := 0 fi"),
        10 => format!("assert {invariant}"),
        1..=13 => writer.statement(0),
        14..=16 => {
            let range = [format!("{p} to n"), format!("y downto {q}"), "0 to 2".into()];
            format!(
                "for i{depth} := {} invariant {invariant} do {} x := x + i{depth} end",
                range[usize::from(kind - 14)],
                inner(true)
            )
        }
        17..=18 => format!(
            "for (j{depth} = 0; j{depth} < 2; j{depth}++) invariant {invariant} {{ {} }}",
            inner(true)
        ),
        19..=20 => format!("while {guard} invariant {invariant} do {} end", inner(true)),
        21 => format!("repeat {{ {invariant} }} {} until {guard}", inner(true)),
        22..=23 => format!(
            "if {guard} -> {} [] {other} || x >= 0 -> {} fi",
            inner(in_loop),
            inner(in_loop)
        ),
        _ => format!(
            "{{inv: {invariant}}} do {guard} -> {} [] {other} -> {} od",
            inner(true),
            inner(true)
        ),
    }
}

fn body(writer: &mut Writer) -> String {
    format!("assume len(a) > 3;\n{}assert {};\n", block(writer, 2, false), claim(writer))
}

#[test]
fn verdicts_agree_with_runs() {
    let (verified, refuted) = trial(0..seeds(120), body);
    assert!(verified >= 7 && refuted >= 15, "{verified} verified, {refuted} refuted");
}

#[test]
fn an_outline_stands_exactly_if_its_proof_does() {
    let mut verified = 0;
    for seed in 0..seeds(60) {
        let mut writer = Writer(Rng::with_seed(seed));
        let text = format!(
            "var n: nat {{ len(a) > 3 && 0 <= x <= y < 2 }} {}",
            block(&mut writer, 2, false)
        );
        verified += usize::from(crate::outlines::stands(&(text + "{ len(a) > 3 }"), seed % 4 == 0));
    }
    assert!(verified >= 8, "{verified} verified");
}

/// The second program is the first with one word changed, or none.
#[test]
fn equivalent_programs_end_alike() {
    let (mut equivalent, mut different) = (0, 0);
    for seed in 0..seeds(80) {
        let mut writer = Writer(Rng::with_seed(seed));
        let first = format!(
            "var n: nat var x, y: int {{ len(a) > 3 }} {} skip",
            block(&mut writer, 2, false)
        );
        let (old, new) = pick(
            &mut writer.0,
            &[
                ("break", "continue"),
                ("return", "skip"),
                ("++", "--"),
                (" to ", " downto "),
                ("sum", "product"),
            ],
        );
        let pair =
            [first.clone(), first.replacen(old, new, 1)].map(|text| Source::new("test.imp", &text));
        let report = sound(hoarekat::equiv(
            &pair[0],
            &pair[1],
            &patient().timeout(std::time::Duration::from_secs(1)),
        ));
        let context = format!("{first}\n{old} -> {new}\n{report:?}");
        assert_ne!(report.verdict, Verdict::Error, "{context}");
        different += usize::from(report.verdict == Verdict::Different);
        equivalent += usize::from(report.verdict == Verdict::Equivalent);
        for _ in (0..20).filter(|_| report.verdict == Verdict::Equivalent) {
            let [x, y, n] = [0; 3].map(|_| writer.0.u8(..4));
            let run = RunOptions::default()
                .inputs([
                    format!("x={x}"),
                    format!("y={y}"),
                    format!("n={n}"),
                    format!("a=[2,{y},0,{n}]"),
                ])
                .steps(300);
            let [a, b] = pair.each_ref().map(|source| hoarekat::run(source, &run, &patient()));
            assert!(
                [&a, &b].iter().any(|own| own.verdict != Verdict::Finished) || a.state == b.state,
                "{context}"
            );
        }
    }
    assert!(equivalent >= 20 && different >= 1, "{equivalent} equivalent, {different} different");
}

/// What a run works out is proved, and one more than that is refuted.
#[test]
fn aggregates_have_the_values_that_runs_give() {
    for seed in 0..seeds(60) {
        let mut writer = Writer(Rng::with_seed(seed));
        let ([x, y, n], own) = ([0; 3].map(|_| writer.0.u8(..4)), aggregate(&mut writer));
        let text =
            format!("a := [{y}, -1, 2, {n}]; x, y, n := {x}, {y}, {n}; a[x] := y; s := {own}");
        let run =
            hoarekat::run(&Source::new("test.imp", &text), &RunOptions::default(), &patient());
        if run.verdict == Verdict::Finished {
            let value = &run.state.unwrap()["s"];
            let options = patient().timeout(std::time::Duration::from_secs(2));
            let [right, wrong] = ["", "+ 1"].map(|more| {
                hoarekat::verify(
                    &Source::new("test.imp", &format!("{text} {{ s = {value} {more} }}")),
                    &options,
                )
                .verdict
            });
            assert!(
                right == Verdict::Verified && wrong == Verdict::Refuted,
                "{text} {{ s = {value} }}: {right}, {wrong}"
            );
        }
    }
}
