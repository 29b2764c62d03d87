//! `--certificate` and `check-proof`. The checker's own tests alter proofs and redo the digest.

use std::process::Command;

use crate::support::{Outcome, execute, has_tool, header, hoarekat, programs};

fn certificate(call: &[&str]) -> (Outcome, Option<String>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("proof.json");
    let outcome =
        hoarekat(&[call, &["--certificate", path.to_str().unwrap(), "--timeout=60"]].concat(), "");
    (outcome, std::fs::read_to_string(path).ok())
}

fn check(certificate: &str) -> Outcome {
    hoarekat(&["check-proof", "-", "--timeout=60"], certificate)
}

#[test]
fn verified_programs_and_no_others_get_a_valid_certificate() {
    for path in programs("examples") {
        let flags = header(&path, "flags").unwrap_or_default();
        let (outcome, written) = certificate(
            &["verify", path.to_str().unwrap()]
                .into_iter()
                .chain(flags.split_whitespace())
                .collect::<Vec<_>>(),
        );
        assert_eq!(written.is_some(), outcome.code == 0, "{}: {}", path.display(), outcome.err);
        assert!(written.is_none_or(|text| check(&text).code == 0), "{}", path.display());
    }
}

#[test]
fn what_the_checker_prints_is_a_file_that_holds() {
    for file in ["optimisations", "optimisations-by-rewriting", "loop-laws", "coin-sums"] {
        let checked =
            check(&certificate(&["kat", &format!("tests/cases/kat/{file}.kat")]).1.unwrap());
        let statements: Vec<&str> =
            checked.out.split("\n\n").filter(|part| part.starts_with("//")).collect();
        assert!(checked.code == 0 && statements.len() > 3, "{}", checked.out);
        let again =
            hoarekat(&["kat", "-", "--timeout=60", "--format=json"], &statements.join("\n"));
        assert_eq!(again.verdicts(), vec!["holds"; statements.len()], "{file}");
    }
}

#[test]
fn the_side_conditions_are_for_any_solver() {
    let written = certificate(&["verify", "examples/factorial.imp"]).1.unwrap();
    let script = hoarekat(&["check-proof", "-", "--smt"], &written).out;
    assert_eq!(script.matches("(check-sat)").count(), 5);
    if has_tool("z3") {
        assert_eq!(execute(Command::new("z3").arg("-in"), &script).out, "unsat\n".repeat(5));
    }
}

#[test]
fn altered_certificates_are_rejected() {
    let written = certificate(&["verify", "examples/factorial.imp"]).1.unwrap();
    let reformatted = format!("{:#}", serde_json::from_str::<serde_json::Value>(&written).unwrap());
    assert_eq!(check(&reformatted).code, 0);
    for (old, new, code) in [
        ("(assert ", "(assert false)(assert ", 1),
        ("\"p1\"", "\"p2\"", 1),
        ("\"lemmas\"", "\"lemmata\"", 1),
        ("\"version\":1", "\"version\":2", 2),
        ("}", "", 2),
    ] {
        assert_eq!(check(&written.replacen(old, new, 1)).code, code, "{old}");
    }
    assert_eq!(check("").code, 2);
}

#[test]
fn the_input_is_never_overwritten() {
    let outcome = hoarekat(
        &["kat", "--certificate", "examples/kat/loops.kat", "examples/kat/hoare-rules.kat"],
        "",
    );
    assert!(outcome.code == 2 && outcome.out.is_empty(), "{}", outcome.err);
    let outcome =
        hoarekat(&["kat", "-e", "a = a", "--certificate", "examples/missing/proof.json"], "");
    assert!(outcome.code == 2 && outcome.err.contains("cannot write"), "{}", outcome.err);
}

#[test]
fn keywords_as_names_are_replaced() {
    let outcome =
        hoarekat(&["check-proof", "tests/stored/keyword-names-v1.json", "--format=json"], "");
    let printed = outcome.json()[0]["view"].as_str().unwrap().to_owned();
    assert!(printed.contains("// x_1 is called \"while\""), "{printed}");
    let again = hoarekat(&["kat", "-"], &printed).out;
    assert_eq!(again, "-:7: holds: x_1 b c x_2 p x_3 <= x_1 b x_2 p x_3\n");
}

#[cfg(unix)]
#[test]
fn a_link_is_written_through_and_a_read_only_file_is_kept() {
    use std::{
        fs,
        os::unix::fs::{PermissionsExt, symlink},
    };
    let folder = tempfile::tempdir().unwrap();
    let [link, real] = ["link.json", "real.json"].map(|name| folder.path().join(name));
    let write = |claim, path: &std::path::Path| {
        hoarekat(&["kat", "-e", claim, "--certificate", path.to_str().unwrap()], "")
    };
    let proves = |claim| check(&fs::read_to_string(&real).unwrap()).out.contains(claim);
    let set_mode = |mode| fs::set_permissions(&real, fs::Permissions::from_mode(mode)).unwrap();
    symlink("real.json", &link).unwrap();
    assert!(write("a = a", &link).code == 0 && proves("a = a"));
    set_mode(0o600);
    assert!(write("b = b", &link).code == 0 && proves("b = b") && link.is_symlink());
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    set_mode(0o444);
    for path in [&link, &real] {
        let outcome = write("c = c", path);
        assert!(
            outcome.code == 2 && outcome.err.contains("read-only") && proves("b = b"),
            "{}",
            outcome.err
        );
    }
    for (name, target, complaint) in
        [("round", "round", "cannot write"), ("hidden", "a.imp", ".imp")]
    {
        symlink(target, folder.path().join(name)).unwrap();
        let outcome = write("a = a", &folder.path().join(name));
        assert!(outcome.code == 2 && outcome.err.contains(complaint), "{}", outcome.err);
    }
    assert!(write("a = a", "/dev/stdout".as_ref()).out.contains("hoarekat-certificate"));
}
