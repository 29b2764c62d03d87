//! The two promises: what the first release read and printed still holds, and so does its library.

use std::{collections::BTreeSet, fmt::Debug, fs, hash::Hash, process::Command, time::Duration};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use hoarekat::{
    Finding, Kind, Options, Outcome, Report, RunOptions, Segment, Source, State, Step, Unit, Value,
    Verdict, View, Witness, decide, equiv, explain, render, render_pair, run, verify,
};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value as Json, json};

use crate::{
    playground::{Server, answer},
    support::{BINARY, execute, files, hoarekat, patient},
};

const RELEASE: &str = "tests/stored/release-1";

/// The path and type of each field. Advice may come and go, and a state's keys are the user's.
fn fields(value: &Json, path: &str, found: &mut BTreeSet<String>) {
    found.insert(format!("{path}: {:?}", std::mem::discriminant(value)));
    match value {
        Json::Array(items) => items.iter().for_each(|own| fields(own, &format!("{path}[]"), found)),
        Json::Object(_) if path.ends_with(".state") || path.ends_with(".inputs") => {}
        Json::Object(all) => all
            .iter()
            .filter(|(name, _)| !["label", "related", "notes", "hint"].contains(&name.as_str()))
            .for_each(|(name, own)| fields(own, &format!("{path}.{name}"), found)),
        _ => {}
    }
}

#[test]
fn each_call_keeps_its_verdicts_its_exit_code_and_its_fields() {
    for line in fs::read_to_string(format!("{RELEASE}/calls.jsonl")).unwrap().lines() {
        let call: Json = serde_json::from_str(line).unwrap();
        let arguments = call["arguments"].as_array().unwrap().iter().filter_map(Json::as_str);
        let mut command = Command::new(BINARY);
        command.current_dir(RELEASE).args(arguments).args(["--format=json", "--timeout=60"]);
        let outcome = execute(&mut command, "");
        let [(then, old), (now, new)] =
            [call["reports"].clone(), json!(outcome.json())].map(|all| {
                let mut found = BTreeSet::new();
                fields(&all, "", &mut found);
                (
                    Json::from_iter(
                        all.as_array().unwrap().iter().map(|own| own["verdict"].clone()),
                    ),
                    found,
                )
            });
        assert_eq!((now, &json!(outcome.code)), (then, &call["code"]), "{}", call["arguments"]);
        assert!(
            old.is_subset(&new),
            "{} lost {:?}",
            call["arguments"],
            old.difference(&new).collect::<Vec<_>>()
        );
    }
}

#[test]
fn certificates_stay_valid() {
    for path in files("tests/stored", "json") {
        let outcome = hoarekat(&["check-proof", path.to_str().unwrap(), "--timeout=60"], "");
        assert_eq!(outcome.code, 0, "{}", outcome.out);
    }
}

/// `tests/web` opens the same links in a browser.
#[test]
fn share_links_keep_their_verdicts() {
    let server = Server::start(&["--timeout=60"]);
    for line in fs::read_to_string(format!("{RELEASE}/links.txt")).unwrap().lines() {
        let (verdict, code) = line.split_once(" #1.").unwrap();
        let sheet: Json = serde_json::from_slice(&URL_SAFE_NO_PAD.decode(code).unwrap()).unwrap();
        let job = json!({
            "task": sheet["job"], "text": sheet["texts"][0], "after": sheet["texts"][1],
            "strict": sheet["strict"], "total": sheet["total"] == true,
        });
        let (_, text) = answer(&server.job(&job));
        let body: Json = serde_json::from_str(text.split_once("\r\n\r\n").unwrap().1).unwrap();
        assert_eq!(body["reports"][0]["verdict"], verdict, "{sheet}");
    }
}

fn shared<T: Clone + Debug + Send + Sync + 'static>(value: &T) -> T {
    value.clone()
}

fn data<T: Clone + Debug + Send + Sync + Serialize + DeserializeOwned>(value: &T) -> T {
    serde_json::from_value(json!(value)).unwrap()
}

fn names<T: Copy + Debug + Eq + Send + Sync + Serialize + DeserializeOwned>(all: &[T]) -> String {
    assert!(all.iter().all(|own| data(own) == *own));
    all.iter().map(|own| json!(own).as_str().unwrap().to_owned()).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_library_keeps_its_variants() {
    fn shown(all: &[impl ToString + Hash]) -> String {
        all.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")
    }
    use {Kind::*, Verdict::*};
    let verdicts = [
        Verified, Finished, Equivalent, Holds, Valid, Refuted, Unproved, Different, Fails, Invalid,
        Error, Unknown,
    ];
    let words = "verified finished equivalent holds valid refuted unproved different fails invalid error unknown";
    assert_eq!([names(&verdicts), verdicts.map(|own| own.to_string()).join(" ")], [words; 2]);
    assert_eq!(verdicts.map(Verdict::exit_code), [0_u8, 0, 0, 0, 0, 1, 1, 1, 1, 1, 2, 3]);
    #[rustfmt::skip]
    let kinds = [
        Postcondition, Assertion, InvariantEntry, InvariantPreserved, Division, Index, Nat,
        Termination, Precondition, Difference, Syntax, Type, Definition, Limit, Io, Vacuous, NoClaim,
        SimilarName, Unchecked, Template, Inferred, Lemma, Stability, Guarantee, Rely,
    ];
    let words = "postcondition assertion invariant-entry invariant-preserved division index nat \
        termination precondition difference syntax type definition limit io vacuous no-claim \
        similar-name unchecked template inferred lemma stability guarantee rely";
    assert_eq!([names(&kinds), shown(&kinds)], [words; 2]);

    let views = [
        View::Conditions,
        View::Kat,
        View::Smt,
        View::Outline,
        View::Tree,
        View::Latex,
        View::Html,
    ];
    assert_eq!(names(&views), "conditions kat smt outline tree latex html");
    for view in views {
        let (report, text): (Report, Option<String>) =
            explain(&Source::new("a.imp", "{ x > 0 } y := x { y >= 0 }"), view, &patient());
        assert!(report.verdict == Verified && !text.unwrap().is_empty(), "{view:?}");
    }
}

#[test]
fn the_library_keeps_its_functions_and_fields() {
    let options = Options::default().strict(false).total(false).infer(true).hints(true);
    let options = shared(&options.timeout(Duration::from_secs(60)));
    let decoded: Result<Source, String> =
        Source::decode("a.imp", b"procedure p(n: int) requires n = 1 do\r\n  assert n = 2 end");
    let source = shared(&decoded.unwrap());
    assert_eq!((source.name(), source.text().lines().count()), ("a.imp", 2));

    let report = data(&verify(&source, &options));
    assert!(render(&report, &source, false).contains("a.imp: refuted"));
    let Report { file, verdict, summary, correctness, units, failures, warnings, notes, .. } =
        report;
    let _: (String, Vec<Finding>, Vec<String>) = (summary, warnings, notes);
    assert_eq!(
        (file, verdict, correctness),
        ("a.imp".into(), Verdict::Refuted, Some(String::from("partial")))
    );
    let Unit { kind, name, verdict, summary, .. } = data(&units[0]);
    assert_eq!(
        (kind, name, verdict),
        (String::from("procedure"), Some(String::from("p")), Verdict::Refuted)
    );
    assert_ne!(summary, String::new());
    assert_eq!((failures[0].line(), failures[0].column()), (2_usize, 10_usize));
    let Finding {
        kind, verdict, message, hint, procedure, inputs, choices, schedule, state, ..
    } = data(&failures[0]);
    let _: (String, Option<String>, Vec<Value>, Vec<Step>) = (message, hint, choices, schedule);
    assert_eq!(
        (kind, verdict, procedure),
        (Kind::Assertion, Some(Verdict::Refuted), Some(String::from("p")))
    );
    let (inputs, state): (State, std::collections::BTreeMap<String, Value>) =
        (inputs.unwrap(), state.unwrap());
    assert_eq!((data(&inputs["n"]).to_string(), &inputs["n"]), ("1".into(), &state["n"]));

    let count = Source::new("", "{ n >= 0 } i := 0; while i < n do i := i + 1 end { i = n }");
    let invariant: Option<String> = verify(&count, &options).inferred.remove(0).invariant;
    assert!(invariant.unwrap().contains('n'));

    let start =
        RunOptions::default().inputs(["n=1"]).choices("4").procedure("p").trace(true).steps(9_u64);
    let chooser = Source::new("", "procedure p(n: int) returns (x: int) do havoc x end");
    let Report { state, trace, .. } = run(&chooser, &shared(&start), &options);
    let Step { line, text, branch, state: last, .. } = data(trace.last().unwrap());
    assert_eq!((line, text, branch), (1_usize, String::from("havoc x"), None::<String>));
    assert_eq!([&state.unwrap()["x"], &last["x"]].map(Value::to_string), ["4"; 2]);

    let (before, after) = (Source::new("b", "x := 1; y := 1"), Source::new("c", "x := 1; y := 2"));
    assert_eq!(
        equiv(&before, &after, &options.clone().observe(["x"])).verdict,
        Verdict::Equivalent
    );
    let report = equiv(&before, &after, &options);
    assert!(render_pair(&report, &before, &after, false).contains("different"));
    let Outcome { file, ending, state, .. } = data(&report.failures[0].outcomes[1]);
    assert_eq!((Some(file), ending), (report.other, String::from("finishes")));
    assert_eq!(state.unwrap()["y"].to_string(), "2");

    let mut reports: Vec<Report> = decide(&Source::new("", "check a = 0"), &options);
    let Report { line, claim, witness, .. } = reports.remove(0);
    assert_eq!((line, claim), (Some(1_usize), Some(String::from("a = 0"))));
    let Witness { only_in, string, .. } = data(&witness.unwrap());
    let spelt = string.iter().map(|own| match data(own) {
        Segment::Atom(tests) => tests.concat(),
        Segment::Action(name) => name,
    });
    assert_eq!((only_in, spelt.collect::<String>()), (String::from("left"), "a".into()));
    assert_eq!(string[0], Segment::Atom(Vec::<String>::new()));
}
