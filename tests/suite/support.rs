//! Running the binary and the library.

use std::{
    io::Write,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    sync::LazyLock,
    time::Duration,
};

use hoarekat::{Finding, Kind, Options, Reason, Report, Source, Verdict};
use serde_json::Value;

pub struct Outcome {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Outcome {
    pub fn json(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
    }

    pub fn verdicts(&self) -> Vec<String> {
        self.json().iter().map(|result| result["verdict"].as_str().unwrap().into()).collect()
    }
}

pub fn execute(command: &mut Command, input: &str) -> Outcome {
    let pipes = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = pipes.spawn().unwrap();
    let (mut pipe, input) = (child.stdin.take().unwrap(), input.to_owned());
    let writer = std::thread::spawn(move || drop(pipe.write_all(input.as_bytes())));
    let output = child.wait_with_output().unwrap();
    writer.join().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    let code = output.status.code().expect("killed by a signal");
    let (out, err): (String, String) = (text(output.stdout), text(output.stderr));
    // A crash reads as `unknown`, which a test may allow for other reasons.
    assert!(!err.contains("panicked") && !out.contains(r#""reason":"crash""#), "{out}{err}");
    Outcome { code, out, err }
}

pub const BINARY: &str = env!("CARGO_BIN_EXE_hoarekat");

/// That 31 pigeons do not fit 30 holes. It is linear, so z3 does not give up before its time ends.
pub static ENDLESS: LazyLock<&str> = LazyLock::new(|| {
    let placed: Vec<_> = (0..=30).map(|i| format!("0 <= x{i} < 30")).collect();
    let shared: Vec<_> =
        (0..=30).flat_map(|i| (0..i).map(move |j| format!("x{i} = x{j}"))).collect();
    format!("{{ {} }} skip {{ {} }}", placed.join(" && "), shared.join(" || ")).leak()
});

pub fn hoarekat(arguments: &[&str], input: &str) -> Outcome {
    execute(Command::new(BINARY).args(arguments), input)
}

/// Whether another program is there. `.ci/run` installs them all, and then insists on them.
pub fn has_tool(name: &str) -> bool {
    let found = Command::new(name).arg("-h").output().is_ok();
    assert!(found || std::env::var_os("HOAREKAT_ALL_TOOLS").is_none(), "{name} is missing");
    found
}

/// A timeout that a busy machine does not reach.
pub fn patient() -> Options {
    Options::default().timeout(Duration::from_secs(60))
}

pub fn verify(text: &str) -> Report {
    sound(hoarekat::verify(&Source::new("test.imp", text), &patient()))
}

/// An `unknown` has a reason, nothing else has, and it is never a crash.
#[track_caller]
pub fn sound(report: Report) -> Report {
    assert_eq!(report.reason.is_some(), report.verdict == Verdict::Unknown, "{report:?}");
    assert_ne!(report.reason, Some(Reason::Crash), "{report:?}");
    report
}

#[track_caller]
pub fn expect(report: &Report, verdict: Verdict, kind: Option<Kind>, text: &str) {
    let has_kind = |kind| report.failures.iter().any(|failure| failure.kind == kind);
    let shown = hoarekat::render(report, &Source::new("test.imp", text), false);
    assert!(report.verdict == verdict && kind.is_none_or(has_kind), "{text}\n{shown}");
}

/// `text` with the fixes of some findings made.
pub fn fixed(text: &str, findings: &[Finding]) -> String {
    let offset = |fix: &Value, line: &str, column: &str| {
        let [line, column] = [line, column].map(|field| fix[field].as_u64().unwrap() as usize - 1);
        let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
        start + text[start..].chars().take(column).map(char::len_utf8).sum::<usize>()
    };
    findings.iter().rfold(text.to_owned(), |mut new, finding| {
        let fix = &serde_json::to_value(finding).unwrap()["fix"];
        assert!(fix.is_object(), "{text}\n{finding:?}");
        new.replace_range(
            offset(fix, "line", "column")..offset(fix, "end_line", "end_column"),
            fix["text"].as_str().unwrap(),
        );
        new
    })
}

pub fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(folder).sort_by_file_name().into_iter();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().into_path()).collect();
    paths.retain(|path| path.extension().is_some_and(|own| own == extension));
    assert!(!paths.is_empty(), "no .{extension} file in {folder}");
    paths
}

/// The programs that stand alone, and are not half of a pair.
pub fn programs(folder: &str) -> Vec<PathBuf> {
    let mut paths = files(folder, "imp");
    paths.retain(|path| !path.ends_with("before.imp") && !path.ends_with("after.imp"));
    paths
}

/// The value of a line such as `// expect: verified`.
pub fn header(path: &Path, name: &str) -> Option<String> {
    let (text, prefix) = (std::fs::read_to_string(path).unwrap(), format!(" {name}: "));
    text.lines().find_map(|line| {
        line.strip_prefix("//").or(line.strip_prefix(";"))?.strip_prefix(&prefix).map(String::from)
    })
}

/// How many rounds a random test makes. A longer hunt sets `HOAREKAT_SEEDS`.
pub fn seeds(usual: u64) -> u64 {
    std::env::var("HOAREKAT_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

pub fn pick<T: Copy>(random: &mut fastrand::Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// Whether the only function of one LLVM module refines that of another.
pub fn refine(before: &str, after: &str, options: &Options) -> Report {
    sound(hoarekat::equiv(
        &Source::new("before.ll", before),
        &Source::new("after.ll", after),
        options,
    ))
}
