//! Wall time and peak memory of commands.

use std::{
    fmt,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Instant,
};

use wait4::Wait4;

pub struct Bench(tempfile::TempDir);

/// A command, and the exit code that shows it gave the right answer.
pub struct Job(pub Command, pub i32);

#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub seconds: f64,
    pub megabytes: f64,
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:9.1} ms {:6.1} MB", self.seconds * 1e3, self.megabytes)
    }
}

impl Bench {
    pub fn new() -> Self {
        Bench(tempfile::tempdir().unwrap())
    }

    pub fn file(&self, name: &str, text: &str) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, text).unwrap();
        path
    }
}

pub fn hoarekat(command: &str, files: &[&Path], code: i32) -> Job {
    let mut call = Command::new(env!("CARGO_BIN_EXE_hoarekat"));
    call.arg(command).args(files).arg("--timeout=120");
    Job(call, code)
}

/// The program that an environment variable names, or else `default`, if it can be started.
pub fn peer(variable: &str, default: &str) -> Option<PathBuf> {
    let program = PathBuf::from(std::env::var_os(variable).unwrap_or(default.into()));
    let found = Command::new(&program).arg("--help").output().is_ok();
    if !found {
        println!("({default} not found; set {variable} to compare with it)");
    }
    found.then_some(program)
}

pub fn once(Job(command, code): &mut Job) -> Cost {
    // Cargo's folders would be searched for each library, which a user's process is spared.
    command.env_remove("LD_LIBRARY_PATH");
    let start = Instant::now();
    let used = command.stdin(Stdio::null()).stdout(Stdio::null()).spawn().unwrap().wait4().unwrap();
    let seconds = start.elapsed().as_secs_f64();
    assert_eq!(used.status.code(), Some(*code), "{command:?}");
    Cost { seconds, megabytes: used.rusage.maxrss as f64 / 1e6 }
}

pub fn median(mut costs: Vec<Cost>) -> Cost {
    costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    costs[costs.len() / 2]
}

/// The median cost of each job. They take turns, so that noise falls on all alike.
pub fn side_by_side<const N: usize>(rounds: usize, mut jobs: [Job; N]) -> [Cost; N] {
    let rows: Vec<[Cost; N]> = (0..rounds).map(|_| jobs.each_mut().map(once)).collect();
    std::array::from_fn(|at| median(rows.iter().map(|row| row[at]).collect()))
}

pub fn compare(rounds: usize, (base, base_job): (&str, Job), (other, other_job): (&str, Job)) {
    let [a, b] = side_by_side(rounds, [base_job, other_job]);
    let (time, memory) = (b.seconds / a.seconds, b.megabytes / a.megabytes);
    println!("{base:<38}{a}\n{other:<38}{b}   {time:.2} x time, {memory:.2} x memory");
}
