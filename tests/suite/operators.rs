//! The interpreter and the solver agree with machine arithmetic on every operator, for all signs.

use hoarekat::{RunOptions, Source, Verdict};

use crate::support::{expect, patient, verify};

type Meaning = fn(i64, i64) -> Option<i64>;

fn gcd(a: i64, b: i64) -> i64 {
    let divides = |d: &i64| a % d == 0 && b % d == 0;
    (1..=a.abs().max(b.abs())).rev().find(divides).unwrap_or(0)
}

const OPERATORS: &[(&str, Meaning)] = &[
    ("x + y", |x, y| Some(x + y)),
    ("x - y", |x, y| Some(x - y)),
    ("-x * y", |x, y| Some(-x * y)),
    ("x / y", i64::checked_div_euclid),
    ("x % y", i64::checked_rem_euclid),
    ("x ^ y", |x, y| Some(x.pow(y.max(0) as u32))),
    ("x! + abs(y)", |x, y| Some((1..=x).product::<i64>() + y.abs())),
    ("fib(x)", |x, _| Some((0..x).fold((0, 1), |(a, b), _| (b, a + b)).0)),
    ("gcd(x, y)", |x, y| Some(gcd(x, y))),
    ("min(x, y)", |x, y| Some(x.min(y))),
    ("max(x, y)", |x, y| Some(x.max(y))),
    ("if x = y then 1 else 0", |x, y| Some((x == y).into())),
    ("if x != y then 1 else 0", |x, y| Some((x != y).into())),
    ("if x < y then 1 else 0", |x, y| Some((x < y).into())),
    ("if x <= y then 1 else 0", |x, y| Some((x <= y).into())),
    ("if x > y then 1 else 0", |x, y| Some((x > y).into())),
    ("if x >= y then 1 else 0", |x, y| Some((x >= y).into())),
    ("if x > 0 && !(y > 0) then 1 else 0", |x, y| Some((x > 0 && y <= 0).into())),
    ("if x > 0 || y > 0 then 1 else 0", |x, y| Some((x > 0 || y > 0).into())),
    ("if x > 0 -> y > 0 then 1 else 0", |x, y| Some((x <= 0 || y > 0).into())),
    ("if x > 0 <-> y > 0 then 1 else 0", |x, y| Some(((x > 0) == (y > 0)).into())),
];

fn table(meaning: Meaning) -> impl Iterator<Item = (i64, i64, i64)> {
    let pairs = [-7, -2, 0, 1, 6].into_iter().flat_map(|x| [-3, -2, 0, 1, 4].map(|y| (x, y)));
    pairs.filter_map(move |(x, y)| Some((x, y, meaning(x, y)?)))
}

#[test]
fn in_the_interpreter() {
    for &(term, meaning) in OPERATORS {
        let source = Source::new("", &format!("z := {term}; y := y"));
        for (x, y, z) in table(meaning) {
            let run = RunOptions::default().inputs([format!("x={x}"), format!("y={y}")]);
            let state = hoarekat::run(&source, &run, &patient()).state.unwrap();
            assert_eq!(state["z"].to_string(), z.to_string(), "{term} at {x}, {y}");
        }
    }
}

/// The operands are assumed and not assigned, so nothing is worked out before z3 sees it.
#[test]
fn in_the_solver() {
    for &(term, meaning) in OPERATORS {
        let case = |(x, y, z): (i64, i64, i64), relation| {
            format!("if x = {x} && y = {y} then z := {term}; assert z {relation} {z} fi\n")
        };
        let right: String = table(meaning).map(|row| case(row, "=")).collect();
        expect(&verify(&right), Verdict::Verified, None, &right);
        let wrong = case(table(meaning).next().unwrap(), "!=");
        expect(&verify(&wrong), Verdict::Refuted, None, &wrong);
    }
}
