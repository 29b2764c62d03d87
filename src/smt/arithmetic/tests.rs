//! The procedure against z3, on random conditions and on near misses.

use fastrand::Rng;

use super::{Decision, decide};
use crate::{
    base::Budget,
    logic::{Op, Role, Sort, Term, Terms},
    smt::{
        solver::{Answer, Mode, Solver},
        z3::Z3,
    },
};

struct Maker {
    terms: Terms,
    random: Rng,
    numbers: [Term; 3],
    flag: Term,
    array: Term,
    /// Into `int` and into `bool`.
    functions: [Op; 2],
}

impl Maker {
    fn new() -> Self {
        let mut terms = Terms::default();
        let mut symbol = |name, sort| {
            let own = terms.fresh(name, sort, Role::Free);
            terms.symbol(own)
        };
        let numbers = ["x", "y", "z"].map(|name| symbol(name, Sort::Int));
        let (flag, array) = (symbol("b", Sort::Bool), symbol("a", Sort::ARRAY));
        let functions = [Sort::Int, Sort::Bool]
            .map(|sort| Op::Call(terms.uninterpreted("f", &[Sort::Int], sort)));
        Maker { terms, random: Rng::with_seed(18), numbers, flag, array, functions }
    }

    fn constant(&mut self) -> Term {
        let large = [i64::from(i32::MAX), i64::from(i32::MIN), 1 << 40];
        let is_large = self.random.u8(..40) == 0;
        self.terms.int(if is_large {
            large[self.random.usize(..3)]
        } else {
            self.random.i64(-3..=4)
        })
    }

    fn number(&mut self, depth: u8) -> Term {
        let inner = depth.saturating_sub(1);
        let (op, operands) = match self.random.u8(..if depth == 0 { 4 } else { 18 }) {
            0 => return self.constant(),
            1..=5 => return self.numbers[self.random.usize(..3)],
            6..=8 => (Op::Add, vec![self.number(inner), self.number(inner)]),
            9 => (Op::Neg, vec![self.number(inner)]),
            10 | 11 => (Op::Mul, vec![self.constant(), self.number(inner)]),
            12 => (Op::Mul, vec![self.number(0), self.number(0)]),
            13 => (Op::Div, vec![self.number(inner), self.constant()]),
            14 => (Op::Mod, vec![self.number(inner), self.constant()]),
            15 => (Op::Ite, vec![self.formula(inner), self.number(inner), self.number(inner)]),
            16 => (self.functions[0], vec![self.number(inner)]),
            _ => {
                let write = [self.array, self.number(0), self.number(0)];
                let array =
                    if self.random.bool() { self.array } else { self.terms.app(Op::Store, &write) };
                (Op::Select, vec![array, self.number(inner)])
            }
        };
        self.terms.app(op, &operands)
    }

    fn formula(&mut self, depth: u8) -> Term {
        use Op::*;
        let inner = depth.saturating_sub(1);
        let (op, operands) = match self.random.usize(..if depth == 0 { 9 } else { 18 }) {
            at @ 0..7 => {
                ([Eq, Eq, Ne, Lt, Le, Gt, Ge][at], vec![self.number(depth), self.number(depth)])
            }
            7 => return [self.flag, self.flag, Term::TRUE, Term::FALSE][self.random.usize(..4)],
            8 => (self.functions[1], vec![self.number(inner)]),
            9 => (Not, vec![self.formula(inner)]),
            10 => (Ite, vec![self.formula(inner), self.formula(inner), self.formula(inner)]),
            at => (
                [And, And, Or, Implies, Iff, Eq, Ne][at - 11],
                vec![self.formula(inner), self.formula(inner)],
            ),
        };
        self.terms.app(op, &operands)
    }
}

#[test]
fn z3_agrees_with_every_decision_on_random_conditions() {
    let (mut maker, mut z3, mut counts) = (Maker::new(), Z3::default(), [0; 3]);
    let rounds = std::env::var("HOAREKAT_ROUNDS").map_or(2_500, |own| own.parse().unwrap());
    for round in 0..rounds {
        let formulas = Vec::from_iter((0..2 + round % 9).map(|at| maker.formula((at % 3) as u8)));
        let decision = decide(&maker.terms, &formulas, Budget::of(20_000_000));
        let answer = z3.check(&maker.terms, &formulas, Mode::Incremental, Budget::of(50_000_000));
        let is_wrong = matches!(
            (decision, &answer),
            (Decision::Unsat, Answer::Sat(_)) | (Decision::Sat, Answer::Unsat)
        );
        assert!(!is_wrong, "{decision:?}\n{}", crate::smt::script(&maker.terms, &formulas));
        counts[decision as usize] += usize::from(!matches!(answer, Answer::Unknown(_)));
    }
    assert!(counts[0] > rounds / 5 && counts[1] > rounds / 10, "{counts:?}");
}

#[test]
fn each_rule_refutes_its_case_and_not_a_near_miss() {
    use Op::*;
    let Maker { mut terms, numbers: [x, y, _], functions: [f, _], .. } = Maker::new();
    let [minus_two, zero, one, two, three, most] =
        [-2, 0, 1, 2, 3, i32::MAX].map(|own| terms.int(own));
    let mut app = |op, a, b| terms.app(op, &[a, b]);
    let (twice, half, odd) = (app(Mul, two, x), app(Div, x, two), app(Mod, x, two));
    let (by_zero, by_minus, large) = (app(Mod, x, zero), app(Div, x, minus_two), app(Mul, most, x));
    let (larger, next) = (app(Mul, most, large), app(Add, x, one));
    let (square, other) = (app(Mul, x, x), app(Mul, y, y));
    let huge = app(Mul, most, larger);
    let [at_x, at_y] = [x, y].map(|own| terms.app(f, &[own]));
    type Comparison = (Op, Term, Term);
    let cases: &[(&[Comparison], bool)] = &[
        (&[(Eq, twice, three)], true),
        (&[(Eq, twice, two)], false),
        (&[(Gt, twice, zero), (Lt, twice, two)], true),
        (&[(Gt, twice, zero), (Le, twice, two)], false),
        (&[(Lt, x, y), (Lt, y, next)], true),
        (&[(Lt, x, y), (Le, y, next)], false),
        (&[(Lt, x, zero), (Ge, half, zero)], true),
        (&[(Le, x, zero), (Ge, half, zero)], false),
        (&[(Gt, odd, one)], true),
        (&[(Lt, x, zero), (Ge, odd, one)], false),
        (&[(Lt, by_zero, zero)], false),
        (&[(Gt, x, zero), (Lt, by_minus, zero)], false),
        (&[(Le, x, y), (Ge, x, y), (Ne, at_x, at_y)], true),
        (&[(Le, x, y), (Ne, at_x, at_y)], false),
        (&[(Eq, x, y), (Ne, square, other)], true),
        (&[(Ne, x, y), (Eq, square, other)], false),
        (&[(Gt, x, zero), (Lt, larger, zero)], true),
        (&[(Gt, x, zero), (Gt, huge, zero)], false),
    ];
    for (at, (facts, is_unsat)) in cases.iter().enumerate() {
        let formulas = Vec::from_iter(facts.iter().map(|&(op, a, b)| terms.app(op, &[a, b])));
        assert_eq!(
            decide(&terms, &formulas, Budget::UNLIMITED) == Decision::Unsat,
            *is_unsat,
            "case {at}"
        );
    }
}
