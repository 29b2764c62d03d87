//! Near misses of each rule, and proofs altered at random.

use serde_json::{Value, json};

use super::{Checked, formulas::is_refutation};
use crate::{
    Verdict,
    base::{Options, Source},
    commands::equations::Request,
};

fn check(proof: &Value) -> Checked<String> {
    let proof = serde_json::from_value(proof.clone()).map_err(|error| error.to_string())?;
    Ok(super::statements(&mut [proof], crate::front::kat::reads_back)?.concat())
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
                    let verdict = crate::decide(&Source::new("", &lines), &options())[0].verdict;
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

/// Letters split, keywords, signs, blanks, and words that a reader would normalise into one.
const AWKWARD: [&str; 24] = [
    "while",
    "do",
    "end",
    "given",
    "check",
    "tests",
    "a",
    "b",
    "ab",
    "x_1",
    "x_2",
    "ε",
    "",
    " ",
    "a b",
    "a + b",
    "0",
    "a\ncheck 0 = 1",
    "fi",
    "ﬁ",
    "ñ",
    "n\u{303}",
    "a\u{200b}",
    "ｄo",
];

/// The proofs with other names, all checked and printed as one file.
fn renamed(proofs: &[Value], random: &mut fastrand::Rng) -> String {
    let rename = |proof: &Value| {
        let (mut proof, mut names) = (proof.clone(), [AWKWARD; 2]);
        names.iter_mut().for_each(|own| random.shuffle(own));
        let mut names = names.map(|own| own.into_iter());
        for term in proof["terms"].as_array_mut().unwrap() {
            for (kind, names) in ["test", "action"].into_iter().zip(&mut names) {
                term.get_mut(kind).into_iter().for_each(|name| *name = json!(names.next()));
            }
        }
        serde_json::from_value(proof).unwrap()
    };
    let mut proofs: Vec<_> = proofs.iter().map(rename).collect();
    super::statements(&mut proofs, crate::front::kat::reads_back).unwrap().join("\n")
}

/// The claims and hypotheses as read, each test and action named by its first place among them.
fn read_back(text: &str) -> Vec<String> {
    let source = Source::new("", text);
    let file = crate::front::kat::parse(&source, &[], false).expect(text);
    let shape = |check: &crate::front::kat::Check| {
        let claims = file.hypotheses(check).into_iter().chain([check.claim]);
        let printed: Vec<_> = claims.map(|own| file.forest.print(&own, usize::MAX)).collect();
        let (printed, mut seen) = (printed.join(", "), indexmap::IndexSet::new());
        let is_sign = |c| " ,()*~+<=".contains(c);
        let words = printed.split_inclusive(is_sign).map(|piece| {
            let word = piece.trim_end_matches(is_sign);
            let is_test = file.forest.tests.iter().any(|own| own == word);
            match word {
                "" | "0" | "1" => piece.into(),
                _ => format!("{is_test}{}{}", seen.insert_full(word).0, &piece[word.len()..]),
            }
        });
        words.collect()
    };
    file.checks.iter().map(shape).collect()
}

#[test]
fn any_names_read_back_as_what_was_checked() {
    let proofs = [
        "p q* = q* p given p q = q p",
        "p b c q r s <= p b q r s",
        "{c} while b do p end {c ~b} given {b c} p {c}, q = 0",
        "(~b + ~c) p* <= (p + q)*",
    ]
    .map(prove);
    let expected: Vec<_> = proofs.iter().flat_map(|own| read_back(&check(own).unwrap())).collect();
    let random = &mut fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let text = renamed(&proofs, random);
        assert_eq!(read_back(&text), expected, "{text}");
    }
}

#[test]
fn a_long_part_that_repeats_is_named_and_never_cut() {
    let mut terms = vec![json!({"test": "b"}), json!({"test": "c"})];
    for at in (0..34).step_by(2) {
        terms.extend([json!({"and": [at, at + 1]}), json!({"not": at + 2})]);
    }
    let mut proof = forged(json!([]), json!([]));
    (proof["terms"], proof["lists"]) = (json!(terms), json!([]));
    proof["claim"] = json!({"left": 35, "sign": "=", "right": 35});
    let text = check(&proof).unwrap();
    assert!(text.len() < 10_000 && text.contains("let x_1 = "), "{text:.400}");
    // That term is true, and would not be if a name lost its negation.
    let (lets, claim) = text.rsplit_once("check ").unwrap();
    let side = claim.split_once(" = ").unwrap().0;
    let source = Source::new("", &format!("{lets} check {side} = 1 check {side} = 0"));
    let verdicts: Vec<_> =
        crate::decide(&source, &options()).iter().map(|own| own.verdict).collect();
    assert_eq!(verdicts, [Verdict::Holds, Verdict::Fails]);
}
