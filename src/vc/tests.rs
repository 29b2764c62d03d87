//! A wrong VCGen can cost a proof, but cannot fake one.

use super::{
    skeleton::{Hypothesis, Literal, Predicate, Rule, Skeleton},
    *,
};
use crate::{
    base::{Budget, Source, tuning},
    front::imp::typing::{self, Typed},
    infer,
    kat::{Action, Bool, Expr, Test, find_string},
    smt::Prover,
    vc::Reasoner,
};

const FACTORIAL: &str = include_str!("../../examples/factorial.imp");
const BRANCHING: &str = "{ k > 0 } havoc x; assume x > 1;
    while x < 9 invariant x > 0 do if x > 4 then x := x + k else x := x + 1 fi end { k > 0 && x > 8 }";

#[derive(Debug, PartialEq)]
enum Answer {
    Accepted,
    KatRefuses,
    RuleRefuses,
    Z3Refuses,
}

/// Both halves, on a skeleton that `tamper` has changed.
fn check(text: &str, strict: bool, tamper: impl FnOnce(&mut Skeleton)) -> Answer {
    let budget = Budget::UNLIMITED;
    let Typed { program, mut terms, .. } = typing::read(&Source::new("", text)).ok().unwrap();
    let mut skeleton = vcgen::generate(&program, Scope { strict, functions: false });
    tamper(&mut skeleton);
    let is_complete = skeleton.equation(&program).holds(budget) == Ok(true);
    let (mut executor, mut prover) = (Executor::new(&program, &mut terms), Prover::default());
    let Ok(justification) = justify::justify(&mut executor, &skeleton) else {
        return Answer::RuleRefuses;
    };
    let proved = justification.conditions.into_iter().map(Judged::new).all(|mut judged| {
        judged.attempt(
            &program,
            tuning::CONDITION,
            &mut Reasoner::new(&mut terms, &mut prover, budget),
        );
        judged.is_proved()
    });
    match (proved, is_complete) {
        (false, _) => Answer::Z3Refuses,
        (_, false) => Answer::KatRefuses,
        _ => Answer::Accepted,
    }
}

fn hypotheses(text: &str) -> usize {
    let mut count = 0;
    assert_eq!(check(text, false, |skeleton| count = skeleton.hypotheses.len()), Answer::Accepted);
    count
}

#[test]
fn without_any_one_hypothesis_equivkat_refuses() {
    for text in [FACTORIAL, BRANCHING] {
        for at in 0..hypotheses(text) {
            let answer = check(text, false, |skeleton| drop(skeleton.hypotheses.remove(at)));
            assert_eq!(answer, Answer::KatRefuses, "without hypothesis {at} of {text}");
        }
    }
}

/// With fewer premises a hypothesis says more, which would suit EQUIVKAT.
#[test]
fn a_hypothesis_that_says_too_much_is_refused() {
    let mut refused_by_z3 = 0;
    for at in 0..hypotheses(BRANCHING) {
        let mut rule = Rule::Frame;
        let answer = check(BRANCHING, false, |skeleton| {
            skeleton.hypotheses[at].before.pop();
            rule = skeleton.hypotheses[at].rule;
        });
        let is_for_z3 = matches!(rule, Rule::Consequence(_));
        assert_eq!(answer, if is_for_z3 { Answer::Z3Refuses } else { Answer::RuleRefuses });
        refused_by_z3 += usize::from(is_for_z3);
    }
    assert_eq!(refused_by_z3, 2);
}

#[test]
fn a_frame_over_a_written_variable_is_refused() {
    let forget_nothing = |skeleton: &mut Skeleton| {
        for predicate in &mut skeleton.predicates {
            if let Predicate::Kept(forgotten) = predicate {
                forgotten.clear();
            }
        }
    };
    let text = "x := 0; while * invariant true do x := 1 end { x = 0 }";
    assert_eq!(check(text, false, forget_nothing), Answer::RuleRefuses);
}

#[test]
fn an_annotation_is_never_assumed() {
    let text = "{ true } skip { x > 0 } skip { x > 0 }";
    for strict in [false, true] {
        assert_eq!(check(text, strict, |_| ()), Answer::Z3Refuses);
        assert_eq!(check(text, strict, |skeleton| skeleton.hypotheses.clear()), Answer::KatRefuses);
    }
}

#[test]
fn the_prelude_terminates() {
    let source = Source::new("", &format!("{}\nskip", include_str!("../../lang/prelude.imp")));
    let Typed { program, mut terms, .. } = typing::read(&source).ok().unwrap();
    let mut prover = Prover::default();
    let faults = infer::admit(
        &program.definitions,
        &mut Reasoner::new(&mut terms, &mut prover, Budget::UNLIMITED),
    );
    assert_eq!((program.definitions.len(), faults.is_ok()), (16, true));
}

#[test]
fn each_triple_follows_from_the_hypotheses() {
    let nested = "while a > 0 invariant a >= 0 do
        while * invariant true do b := b + 1; if b > 9 then return fi end;
        while c > 0 invariant c >= 0 do c := c / a; if c = 3 then d := 1; break fi end
        end { a = 0 }";
    let long = "if x > 0 then x := x - 1 else y := 1 / x fi; ".repeat(9) + "{ x = y }";
    for (text, strict) in [FACTORIAL, BRANCHING, nested, &long]
        .into_iter()
        .flat_map(|own| [(own, false), (own, true)])
    {
        let Typed { program, .. } = typing::read(&Source::new("", text)).ok().unwrap();
        let mut skeleton = vcgen::generate(&program, Scope { strict, functions: false });
        let mut equation = skeleton.equation(&program);
        assert_eq!(equation.holds(Budget::UNLIMITED), Ok(true), "{text}");

        let algebra = &mut equation.algebra;
        let single = |own: &Hypothesis| {
            let mut test = |(test, holds): Literal| {
                let test = if test == Skeleton::TRUE {
                    Bool::TRUE
                } else {
                    algebra.booleans.test(Test(test.0 as u32))
                };
                if holds { test } else { !test }
            };
            let (before, after) =
                (Vec::from_iter(own.before.iter().map(|&own| test(own))), test((own.after, true)));
            let (before, step) = (
                algebra.booleans.all(before),
                own.action.map_or(Expr::ONE, |own| algebra.action(Action(own.0 as u32))),
            );
            algebra.violation(before, step, after)
        };
        let given = Vec::from_iter(skeleton.hypotheses.iter().map(single));
        for &triple in &equation.hypotheses {
            assert_eq!(find_string(algebra, &given, triple, Budget::UNLIMITED), Ok(None), "{text}");
        }
    }
}
