//! The layouts that `hoarekat fmt` gives, and that it changes nothing else.

use std::{fs, path::PathBuf};

use fastrand::Rng;
use hoarekat::{RunOptions, Source};
use itertools::Itertools;

use crate::support::{files, hoarekat, patient, pick, programs, seeds};

#[track_caller]
fn formatted(text: &str) -> String {
    let outcome = hoarekat(&["fmt", "--timeout", "120", "-"], text);
    assert_eq!(outcome.code, 0, "{}", outcome.err);
    outcome.out
}

fn sources(folder: &str) -> Vec<PathBuf> {
    [files(folder, "imp"), files(folder, "kat")].concat()
}

/// Tokens and comments, by rules that share nothing with the formatter.
fn pieces(text: &str, is_kat: bool) -> Vec<&str> {
    const SIGNS: &str = r"<==> (*) ->> --> ==> <-> <=> ::= {{ (| |) |= :: .. [] ++ += -= *= := -> => || \/ && /\ == != ~= <> <= >= << >>";
    let (mut pieces, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let is_letter = |own: char| own.is_alphanumeric() || own == '_';
        let through = |closer| rest[2..].find(closer).map_or(rest.len(), |at| at + 4);
        let length = match SIGNS.split(' ').find(|own| rest.starts_with(own)) {
            Some(sign) if !is_kat => sign.len(),
            _ if first == '#' || rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
            _ if rest.starts_with("/*") => through("*/"),
            _ if rest.starts_with("(*") => through("*)"),
            _ if is_letter(first) => rest.find(|own| !is_letter(own)).unwrap_or(rest.len()),
            _ if ["<=", ">=", "=="].iter().any(|own| rest.starts_with(own)) => 2,
            _ => first.len_utf8(),
        };
        pieces.push(rest[..length].trim_end());
        rest = rest[length..].trim_start();
    }
    pieces
}

/// The same pieces, with other space and with new comments between them.
fn scrambled(text: &str, is_kat: bool, random: &mut Rng) -> String {
    const SPACES: &[&str] = &[" ", " ", " ", " ", " ", "\t  ", "\n", "\n\n\n     "];
    const COMMENTS: &[&str] =
        &[" // a\n", "\n// b\n", "\n\n  # c\n\n", " /* d */ ", "\n/* e\n f */ ", "\n /* g */ "];
    let (mut new, mut rest, rarity) = (String::new(), text, pick(random, &[3, 12, 1000]));
    for (piece, next) in pieces(text, is_kat).into_iter().chain([""]).tuple_windows() {
        new += piece;
        rest = &rest.trim_start()[piece.len()..];
        let space = &rest[..rest.len() - rest.trim_start().len()];
        let is_fixed = piece.eq_ignore_ascii_case("return")
            || piece.starts_with("//")
            || [piece, next].iter().any(|own| own.starts_with('#'))
            || piece == "}" && next == "}";
        new += match random.u32(..rarity) {
            _ if is_fixed => space,
            0 => pick(random, COMMENTS),
            _ => pick(random, SPACES),
        };
    }
    new
}

/// Each input in `tests/layouts` has its snapshot beside it, which is what `hoarekat fmt -` prints.
#[test]
fn every_construct_and_style_has_its_layout() {
    for path in sources("tests/layouts") {
        let wanted = fs::read_to_string(path.with_extension("out")).unwrap();
        assert_eq!(formatted(&fs::read_to_string(&path).unwrap()), wanted, "{}", path.display());
        assert_eq!(formatted(&wanted), wanted, "{}", path.display());
    }
}

#[test]
fn the_examples_are_formatted() {
    let outcome = hoarekat(&["fmt", "--check", "examples"], "");
    assert_eq!((outcome.code, &*outcome.out, &*outcome.err), (0, "", ""));
}

#[test]
fn tokens_and_comments_stay_and_a_second_pass_changes_nothing() {
    let (folder, mut texts) = (tempfile::tempdir().unwrap(), Vec::new());
    for (at, path) in
        ["examples", "tests/cases", "tests/layouts"].map(sources).concat().iter().enumerate()
    {
        let (text, kind) = (fs::read_to_string(path).unwrap(), path.extension().unwrap());
        // The layouts have the rarest forms.
        let rounds = seeds(1) * if path.starts_with("tests/layouts") { 20 } else { 1 };
        let mut random = Rng::with_seed(at as u64);
        let others =
            Vec::from_iter((0..rounds).map(|_| scrambled(&text, kind == "kat", &mut random)));
        for (round, text) in [text].into_iter().chain(others).enumerate() {
            let copy = folder.path().join(format!("{at}-{round}")).with_extension(kind);
            fs::write(&copy, &text).unwrap();
            texts.push((copy, text, path.clone()));
        }
    }
    let name = folder.path().to_str().unwrap();
    let first = hoarekat(&["fmt", "--timeout", "120", name], "");
    assert_eq!(hoarekat(&["fmt", "--check", "--timeout", "120", name], "").out, "");
    let mut refused = 0;
    for (copy, before, origin) in &texts {
        let (after, is_kat) =
            (fs::read_to_string(copy).unwrap(), copy.extension().unwrap() == "kat");
        if first.err.contains(&format!("{}: error", copy.display())) {
            let verdict =
                hoarekat(&[if is_kat { "kat" } else { "verify" }, "--format", "json", "-"], before);
            assert_eq!(verdict.json()[0]["failures"][0]["kind"], "syntax", "{before}");
            assert!(origin.starts_with("tests/cases"), "{before}");
            assert_eq!(&after, before);
            refused += 1;
            continue;
        }
        assert_eq!(pieces(before, is_kat), pieces(&after, is_kat), "{before}");
        assert!(after.lines().all(|line| line == line.trim_end()), "{after}");
        assert!(!after.contains("\n\n\n") && after.ends_with('\n'), "{after}");
    }
    assert!(refused * 20 < texts.len(), "{refused} of {} were refused", texts.len());
}

#[test]
fn a_formatted_program_runs_as_before() {
    let mut random = Rng::with_seed(1);
    let run = |text: &str| {
        let options = RunOptions::default().steps(500);
        let report = hoarekat::run(&Source::new("", text), &options, &patient());
        (report.verdict, format!("{:?}", report.state))
    };
    for path in programs("examples/course") {
        let text = fs::read_to_string(&path).unwrap();
        assert_eq!(run(&formatted(&scrambled(&text, false, &mut random))), run(&text), "{text}");
    }
}

#[test]
fn space_that_carries_meaning_stays() {
    for (before, after) in [
        ("x:=a- -b", "x := a - -b\n"),
        ("x:=--b", "x := - -b\n"),
        ("x - -", "x--\n"),
        ("{n ! = m}", "{ n! = m }\n"),
        ("{a< -1}", "{ a < -1 }\n"),
        ("while b{ {x>0}x--}", "while b { { x > 0 } x-- }\n"),
        ("while(*)do skip end", "while (*) do skip end\n"),
        ("return   -1", "return -1\n"),
        ("return\nx=1", "return\nx = 1\n"),
        ("check a  b=ab+a 1+a1", "check a b = ab + a 1 + a1\n"),
    ] {
        assert_eq!(formatted(before), after);
    }
    let long = "x".repeat(120);
    assert_eq!(formatted(&format!("return {long}")), format!("return {long}\n"));
}

#[test]
fn the_warning_of_a_swallowed_line_neither_comes_nor_goes() {
    let warns = |text: &str| {
        let report = crate::support::verify(text);
        report.warnings.iter().any(|own| own.kind == hoarekat::Kind::Misleading)
    };
    for (claim, is_misleading) in [
        ("forall k in 0..n.\n      a[k] > 0\n  && x > 0", true),
        ("forall k in 0..n.\n    a[k] > 0 &&\n  x > 0", true),
        ("forall k in 0..n. a[k] > 0\n  && x > 0", true),
        ("b -> c\n&& x > 0", true),
        ("forall k in 0..n.\n  a[k] > 0\n  && x > 0", false),
        ("b -> c\n    && x > 0", false),
    ] {
        let text = format!("{{ n = 0 && !b }}\nskip\n{{ {claim} }}");
        let tidy = formatted(&text);
        assert_eq!([warns(&text), warns(&tidy)], [is_misleading; 2], "{tidy}");
        assert_eq!(formatted(&tidy), tidy);
    }
}

#[test]
fn only_syntax_matters() {
    for (before, after) in [
        ("", ""),
        (" \n\n", ""),
        ("\n  // nothing else", "// nothing else\n"),
        ("x:=1+true;call missing()", "x := 1 + true; call missing()\n"),
        ("tests  b", "tests b\n"),
        ("actions p check ~p=undeclared", "actions p check ~p = undeclared\n"),
        ("check:=1", "check := 1\n"),
        ("assume p(q)*=0", "assume p (q)* = 0\n"),
    ] {
        assert_eq!(formatted(before), after);
    }
}

/// With an `=` on its line, this `return` would be the name of an array that is assigned to.
#[test]
fn a_layout_that_would_be_read_otherwise_is_refused() {
    let outcome = hoarekat(&["fmt", "-"], "skip;\nreturn [1], [x\n= 1]");
    assert_eq!((outcome.code, &*outcome.out), (2, ""));
    assert!(outcome.err.contains("formatting would change how this is read"), "{}", outcome.err);
    assert!(outcome.err.contains("-:2:13"), "{}", outcome.err);
}

#[test]
fn long_and_deep_input_is_formatted_or_refused() {
    let nest = |open: &str, middle: &str, close: &str, depth: usize| {
        format!("{}{middle}{}", open.repeat(depth), close.repeat(depth))
    };
    for text in [
        format!("x := {}", nest("(", "1", ")", 10_000)),
        format!("x := {}", nest("a + (\n", "1", ")", 3_000)),
        format!("assert {}", nest("if a then ", "b", " else c", 2_000)),
        format!("assert {}", nest("forall k. a -> ", "b", "", 2_000)),
        format!("x := {}1", "a + ".repeat(10_000)),
        "x := 1; ".repeat(5_000),
        "// a\n".repeat(10_000),
        nest("while b {\n", "skip", "}\n", 900),
        format!("check {} = 0", nest("while b do ", "p", " end", 3_000)),
    ] {
        let (after, is_kat) = (formatted(&text), text.starts_with("check"));
        assert!(pieces(&after, is_kat) == pieces(&text, is_kat), "{}", &text[..40]);
        assert!(after.len() < 30 * text.len(), "{}", &text[..40]);
    }
    let outcome = hoarekat(&["fmt", "-"], &nest("if b then\n", "skip\n", "fi\n", 5_000));
    assert_eq!((outcome.code, &*outcome.out), (2, ""));
    assert!(outcome.err.contains("nested deeper than the limit"), "{}", outcome.err);
}
