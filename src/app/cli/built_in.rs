//! The commands that print what is built into the binary.

use std::{
    io::{self, Write},
    process::ExitCode,
};

use clap::CommandFactory;
use clap_complete::Shell;
use itertools::Itertools;

use super::arguments::Arguments;
use crate::app::examples::{FILES, for_reading};

/// The text of one example, or without a name the list of all.
pub fn example(name: Option<&str>) -> Result<String, String> {
    let stem = |path: &'static str| path.rsplit_once('.').map_or(path, |(stem, _)| stem);
    let Some(name) = name else {
        let width = FILES.iter().map(|(path, _)| stem(path).len()).max().unwrap_or(0);
        let row = |&(path, text): &(&'static str, &str)| {
            let text = for_reading(text);
            let about = text
                .lines()
                .map_while(|line| line.strip_prefix("// ").or(line.strip_prefix("; ")))
                .join(" ");
            let sentence = about.split_inclusive(". ").next().unwrap_or_default();
            format!("{:width$}  {sentence}", stem(path)).trim_end().to_owned() + "\n"
        };
        return Ok(FILES.iter().map(row).collect());
    };
    let names =
        |path: &'static str| [path, stem(path), stem(path).rsplit('/').next().unwrap_or(path)];
    let called = |form: usize| FILES.iter().filter(move |(path, _)| names(path)[form] == name);
    if let Some((_, text)) = (0..3).find_map(|form| called(form).exactly_one().ok()) {
        return Ok(for_reading(text));
    }
    let distance = |stem: &&str| (!stem.contains(name), strsim::damerau_levenshtein(stem, name));
    let nearest = FILES.iter().map(|(path, _)| stem(path)).min_by_key(distance).unwrap_or_default();
    Err(format!("there is no example {name:?}; did you mean `{nearest}`?"))
}

pub fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "hoarekat", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

pub fn print(text: Result<String, String>) -> ExitCode {
    let written = text.and_then(|text| match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write the output: {error}"))
        }
        _ => Ok(true),
    });
    super::exit_code(written.map_err(Into::into))
}
