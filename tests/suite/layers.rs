//! The shape of `src/`, as `docs/architecture.md` gives it.

use std::{fs, path::Path};

use crate::support::files;

/// A module uses only those in earlier rows.
const LAYERS: [&[&str]; 12] = [
    &["base"],
    &["checker"],
    &["kat", "logic"],
    &["smt", "ir"],
    &["analysis", "front"],
    &["interp"],
    &["vc"],
    &["refute", "report"],
    &["infer"],
    &["verify", "equiv"],
    &["explain"],
    &["commands"],
];

fn layer(module: &str) -> usize {
    let row = LAYERS.iter().position(|row| row.contains(&module));
    row.or((module == "app").then_some(LAYERS.len()))
        .unwrap_or_else(|| panic!("`{module}` is in no layer"))
}

/// The first names of the paths that start with `crate::`, outside comments and tests.
fn used(text: &str) -> Vec<String> {
    let lines = text.lines().take_while(|line| !line.starts_with("mod tests {"));
    let code: String = lines.filter(|line| !line.trim_start().starts_with("//")).collect();
    let mut names = Vec::new();
    for rest in code.split("crate::").skip(1) {
        let (mut depth, mut is_first) = (0, true);
        for word in rest.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_') {
            let name = word.trim_end_matches(|c: char| !c.is_alphanumeric());
            names.extend(
                (!name.is_empty() && std::mem::take(&mut is_first)).then(|| name.to_owned()),
            );
            depth += i32::from(word.ends_with('{')) - i32::from(word.ends_with('}'));
            is_first |= depth == 1 && word.ends_with(',');
            if depth == 0 {
                break;
            }
        }
    }
    names
}

#[test]
fn paths_are_read_from_nested_imports() {
    let text = "use crate::{a::{self, B}, c::D};\n// crate::e\nfn f() { crate::g::h(i, j) }";
    assert_eq!(used(text), ["a", "c", "g"]);
}

#[test]
fn modules_use_only_the_layers_below_them() {
    for path in files("src", "rs").into_iter().filter(|path| !path.ends_with("tests.rs")) {
        let own = path.iter().nth(1).unwrap().to_str().unwrap();
        if ["lib.rs", "main.rs"].contains(&own) {
            continue;
        }
        let (text, row) = (fs::read_to_string(&path).unwrap(), layer(own));
        for other in used(&text) {
            assert!(other == own || layer(&other) < row, "{} uses `{other}`", path.display());
        }
        let names_z3 = text.contains("use z3::") || text.contains(" z3::Solver");
        assert!(!names_z3 || path.starts_with(Path::new("src/smt/z3")), "{}", path.display());
    }
}
