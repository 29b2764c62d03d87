//! Programs without invariants or measures, beside one that has its own.

use std::{
    path::{Path, PathBuf},
    process::Command,
    time::Instant,
};

use crate::{
    measure::{Bench, Cost, median, once},
    verify::factorial,
};

/// `INFER` names further folders of programs, separated as in `PATH`. `CODE2INV` names one.
pub fn run(_: &Bench) {
    let outside = ["CODE2INV", "INFER"].into_iter().filter_map(std::env::var_os);
    let outside = outside.flat_map(|own| Vec::from_iter(std::env::split_paths(&own)));
    for folder in [PathBuf::from("tests/cases/infer")].into_iter().chain(outside) {
        let (mut base, mut costs, mut count, mut opposite) = (Vec::new(), Vec::new(), 0, 0);
        for entry in walkdir::WalkDir::new(&folder).sort_by_file_name() {
            let Some((expected, verdict, seconds)) = verify(entry.unwrap().path()) else {
                continue;
            };
            count += 1;
            opposite += usize::from(verdict != expected && is_definite(&verdict));
            if verdict == expected {
                base.push(once(&mut factorial()));
                costs.push(Cost { seconds, ..Cost::default() });
            }
        }
        let name = folder.file_name().unwrap().display();
        println!("{name}: solved {} of {count}, {opposite} with the opposite verdict", costs.len());
        if let Some(slowest) = costs.iter().map(|cost| cost.seconds).reduce(f64::max) {
            let [base, middle] = [base, costs].map(|own| median(own).seconds);
            println!("  median  {:9.1} ms   {:.2} x factorial", middle * 1e3, middle / base);
            println!("  slowest {:9.1} ms", slowest * 1e3);
        }
    }
}

fn is_definite(verdict: &str) -> bool {
    ["verified", "refuted"].contains(&verdict)
}

/// For a program whose header expects a definite verdict: that, the one it gets, and the seconds.
fn verify(path: &Path) -> Option<(String, String, f64)> {
    path.extension().filter(|&own| own == "imp")?;
    let text = std::fs::read_to_string(path).unwrap();
    let header = |name| {
        text.lines().find_map(|line| line.strip_prefix(name)).unwrap_or("").split_whitespace()
    };
    let expected = header("// expect:").next().filter(|own| is_definite(own))?;
    let (mut command, start) = (Command::new(env!("CARGO_BIN_EXE_hoarekat")), Instant::now());
    let output = command
        .arg("verify")
        .arg(path)
        .arg("--format=json")
        .args(header("// flags:"))
        .output()
        .unwrap();
    let seconds = start.elapsed().as_secs_f64();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    Some((expected.into(), report["verdict"].as_str()?.into(), seconds))
}
