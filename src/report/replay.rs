//! The shell command that shows a run again.

use itertools::Itertools;

use crate::base::{State, Value};

pub fn replay_command(file: &str, inputs: &State, choices: &[Value], flags: &[String]) -> String {
    let compact = |value: &Value| value.to_string().replace(' ', "");
    let file = if file.starts_with('-') && file != "-" { format!("./{file}") } else { file.into() };
    let mut words = vec!["hoarekat".into(), "run".into(), file];
    words.extend(inputs.iter().map(|(name, value)| format!("{name}={}", compact(value))));
    if !choices.is_empty() {
        words.push(format!("--choices={}", choices.iter().map(compact).join(",")));
    }
    words.iter().chain(flags).map(|word| quote(word, cfg!(windows))).join(" ")
}

/// For `sh`, or on Windows for both `cmd` and PowerShell. Those two have no common way to quote
/// what they expand, so such a word is written for PowerShell.
fn quote(word: &str, windows: bool) -> String {
    let plain = if windows { r"_-=./\:" } else { "_-=./," };
    if word.chars().all(|c| c.is_alphanumeric() || plain.contains(c)) {
        word.into()
    } else if !windows {
        format!("'{}'", word.replace('\'', r"'\''"))
    } else if word.contains(['$', '`', '%', '"']) {
        format!("'{}'", word.replace('\'', "''"))
    } else {
        format!("\"{word}\"")
    }
}

#[test]
fn each_system_gets_its_own_quotes() {
    for (word, unix, windows) in [
        ("x=-1", "x=-1", "x=-1"),
        (r"C:\a\b.imp", r"'C:\a\b.imp'", r"C:\a\b.imp"),
        ("it's mine", r"'it'\''s mine'", "\"it's mine\""),
        ("--choices=1,2", "--choices=1,2", "\"--choices=1,2\""),
        ("a=[1,2]", "'a=[1,2]'", "\"a=[1,2]\""),
        ("$x's", r"'$x'\''s'", "'$x''s'"),
    ] {
        assert_eq!([quote(word, false), quote(word, true)], [unix, windows]);
    }
}
