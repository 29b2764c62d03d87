//! Near misses of each rule, and proofs altered at random.

use serde_json::{Value, json};

use super::{Checked, Statement, formulas::is_refutation};
use crate::{
    Verdict,
    base::{Options, Source},
    commands::equations::Request,
};

fn check(proof: &Value) -> Checked<Statement> {
    super::check(&serde_json::from_value(proof.clone()).map_err(|error| error.to_string())?)
}

fn options() -> Options {
    Options::default().timeout(std::time::Duration::from_secs(60))
}

fn prove(claim: &str) -> Value {
    let source = Source::new("", &format!("tests b c check {claim}"));
    let request = Request { certificate: true, ..Request::default() };
    let proof = json!(
        crate::commands::equations::decide(&source, request, &options())
            .1
            .expect(claim)
            .expect(claim)
            .proofs[0]
    );
    assert!(check(&proof).is_ok());
    proof
}

#[track_caller]
fn rejects(mut proof: Value, changes: &[(&str, Value)], words: &str) {
    for (place, value) in changes {
        *proof.pointer_mut(place).expect(place) = value.clone();
    }
    let why = check(&proof).expect_err("accepted");
    assert!(why.contains(words), "{why}");
}

#[test]
fn a_refutation_must_follow_by_propagation() {
    let square = [vec![1, 2], vec![1, -2], vec![-1, 2], vec![-1, -2]];
    assert!(is_refutation(&square, &[vec![1]]));
    assert!(!is_refutation(&square, &[]));
    assert!(!is_refutation(&square[1..], &[vec![1]]));
    assert!(!is_refutation(&square[1..], &[vec![]]));
    assert!(!is_refutation(&square[1..], &[vec![0], vec![i32::MIN]]));
    assert!(!is_refutation(&[], &[vec![3, -3]]));
}

/// `p <= q` by the given pairs. Lists 2 and 3 are `p` and `q`, and 4 is `q` and then anything.
fn forged(start: Value, pairs: Value) -> Value {
    json!({
        "line": 1, "terms": [{"action": "p"}, {"action": "q"}], "hypotheses": [],
        "claim": {"left": 0, "sign": "<=", "right": 1}, "lists": [[0, 0], [1, 0], [1, 1]], "idle": [],
        "lemmas": [], "conclusion": {"direct": {"start": start, "pairs": pairs}}, "refutations": [],
    })
}

#[test]
fn a_pair_cannot_stand_for_itself() {
    rejects(forged(json!([]), json!([])), &[], "say nothing");
    let circular = json!([{"left": [2], "right": [3], "steps": [[0, [0]]]}]);
    rejects(forged(json!([0]), circular), &[], "`p <= q`, is not shown");
    let through_anything = json!([{"left": [1], "right": [3]}, {"left": [2], "right": [1]}]);
    rejects(forged(json!([0, 1]), through_anything), &[], "all strings on its left");
    rejects(
        forged(json!([0]), json!([{"left": [2], "right": [3], "lemmas": [0]}])),
        &[],
        "not proved yet",
    );
}

#[test]
fn an_inclusion_is_no_equation() {
    rejects(prove("p <= p*"), &[("/claim/sign", json!("="))], "say nothing");
    rejects(
        prove("b p = p b given b p = p b"),
        &[("/hypotheses/0/sign", json!("<="))],
        "does not exist",
    );
    rejects(prove("c p p = c given c p = c"), &[("/hypotheses/0/sign", json!("<="))], "neither");
    rejects(
        prove("p q* <= q* p given p q <= q p"),
        &[("/claim/sign", json!("="))],
        "each inclusion",
    );
}

#[test]
fn only_tests_are_negated_and_only_plain_terms_are_stated() {
    let proof = || forged(json!([]), json!([]));
    rejects(proof(), &[("/terms/1", json!({"not": 0}))], "as a test");
    rejects(proof(), &[("/terms/1", json!("end"))], "cannot stand");
    rejects(proof(), &[("/terms/1", json!({"star": 1}))], "before it is defined");
    rejects(proof(), &[("/terms/1", json!({"action": "p"}))], "repeats");
    rejects(prove("p = p"), &[("/terms/0", json!({"action": "p = p check q"}))], "no name");
}

/// The places in `value` that hold a number or a list.
fn places(value: &Value, place: String, found: &mut Vec<String>) {
    match value {
        Value::Array(items) => items
            .iter()
            .enumerate()
            .for_each(|(at, item)| places(item, format!("{place}/{at}"), found)),
        Value::Object(fields) => {
            fields.iter().for_each(|(name, item)| places(item, format!("{place}/{name}"), found))
        }
        _ => {}
    }
    found.extend((value.is_number() || value.is_array()).then_some(place));
}

#[test]
fn no_alteration_proves_something_false() {
    let (random, mut accepted, mut rejected) = (&mut fastrand::Rng::with_seed(1), 0, 0);
    for claim in [
        "(p + q)* = p* (q p*)*",
        "while b do p end = while b do p if b then p end end",
        "{c} while b do p end {c ~b} given {b c} p {c}",
        "(b + c) p + b ~c p = (c + ~c b) p",
        "c p* q c = c q c given c p = c, q c = c",
        "p q* = q* p given p q = q p",
        "b p q = b q given p q = r, b r = b q",
    ] {
        let (proof, mut all) = (prove(claim), Vec::new());
        places(&proof, String::new(), &mut all);
        let stated = all.iter().filter(|place| {
            ["/terms", "/claim", "/hypotheses"].iter().any(|part| place.starts_with(part))
        });
        let stated: Vec<&String> = stated.collect();
        for round in 0..1_500 {
            // A change to the statement, and up to two more that might cover it up.
            let mut altered = proof.clone();
            for change in 0..=round % 3 {
                let place = if change == 0 {
                    stated[random.usize(..stated.len())]
                } else {
                    &all[random.usize(..all.len())]
                };
                match altered.pointer_mut(place) {
                    Some(Value::Array(items)) if !items.is_empty() => {
                        drop(items.remove(random.usize(..items.len())))
                    }
                    Some(value @ Value::Number(_)) => {
                        *value = json!(random.u64(..value.as_u64().unwrap_or(0) + 3))
                    }
                    _ => {}
                }
            }
            match check(&altered) {
                Ok(lines) if Ok(&lines) != check(&proof).as_ref() => {
                    let verdict =
                        crate::decide(&Source::new("", &lines.join("\n")), &options())[0].verdict;
                    assert_eq!(verdict, Verdict::Holds, "{lines:?}");
                    accepted += 1;
                }
                Ok(_) => {}
                Err(_) => rejected += 1,
            }
        }
    }
    assert!(rejected > 10 * accepted, "{accepted} accepted, {rejected} rejected");
}
