//! What the binary does without loading z3.
#![cfg(defers_z3)]

use std::process::Command;

use crate::support::{BINARY, execute};

#[test]
fn short_proofs_and_equations_never_load_z3() {
    // The loader takes the first file of a name, and this one is no library.
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(env!("HOAREKAT_LIBZ3")), "").unwrap();
    let without_z3 = |arguments: &[&str], input| {
        execute(Command::new(BINARY).args(arguments).env("LD_LIBRARY_PATH", folder.path()), input)
    };
    // GNU ld, unlike lld, may keep the library for code that it then drops.
    if without_z3(&["--help"], "").code == 127 && std::env::var_os("HOAREKAT_ALL_TOOLS").is_none() {
        return;
    }

    assert_eq!(without_z3(&["kat", "examples/kat/loops.kat"], "").code, 0);
    for name in ["factorial", "sum", "division", "gcd", "binary-search"] {
        let outcome = without_z3(&["verify", &format!("examples/{name}.imp")], "");
        assert_eq!(outcome.code, 0, "{name}: {}{}", outcome.out, outcome.err);
    }
    let ifs = "if y > 7 then y := y - 1 else y := y + 2 fi\n".repeat(40);
    let [right, wrong] = [0, 100].map(|least| format!("{{ y >= 0 }} {ifs} {{ y >= {least} }}"));
    assert_eq!(without_z3(&["verify", "-"], &right).code, 0);

    for arguments in [&["verify", "-"][..], &["--version"]] {
        let outcome = without_z3(arguments, &wrong);
        assert_eq!(outcome.code, 2);
        let said = outcome.out + &outcome.err;
        assert!(said.contains("cannot load z3"), "{said}");
    }
}
