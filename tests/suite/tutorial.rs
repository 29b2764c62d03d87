//! Runs the commands of the tutorial, and compares what they print.
//!
//! An `imp` block whose first line is `// NAME` is that file. In a `console` block, a line that
//! starts with `$ ` is a command, and `...` stands for any lines.

use std::{path::Path, process::Command};

use crate::support::{BINARY, execute};

fn fits(expected: &[&str], got: &[&str]) -> bool {
    match (expected, got) {
        (["...", rest @ ..], _) => (0..=got.len()).any(|skipped| fits(rest, &got[skipped..])),
        ([a, expected @ ..], [b, got @ ..]) => a == b && fits(expected, got),
        _ => expected.is_empty() && got.is_empty(),
    }
}

#[test]
fn the_tutorial_shows_what_happens() {
    let (text, folder) =
        (std::fs::read_to_string("docs/tutorial.md").unwrap(), tempfile::tempdir().unwrap());
    let binaries = Path::new(BINARY).parent().unwrap();
    let mut commands = 0;
    for (kind, block) in
        text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
    {
        if let Some(name) =
            block.lines().next().and_then(|line| line.strip_prefix("// ")).filter(|_| kind == "imp")
        {
            std::fs::write(folder.path().join(name), block).unwrap();
        }
        for exchange in format!("\n{block}").split("\n$ ").skip(1).filter(|_| kind == "console") {
            let lines: Vec<&str> = exchange.trim_end().lines().collect();
            // Setting `PATH` on the command makes it fork, and z3's hook for that may never return
            // while other tests are solving.
            let script = format!("PATH=$0:$PATH; exec 2>&1; {}", lines[0]);
            let got = execute(
                Command::new("sh").args(["-c", &script]).arg(binaries).current_dir(&folder),
                "",
            )
            .out;
            assert!(
                fits(&lines[1..], &got.lines().map(str::trim_end).collect::<Vec<_>>()),
                "$ {}\n{got}",
                lines[0]
            );
            commands += 1;
        }
    }
    assert!(commands >= 10);
}
