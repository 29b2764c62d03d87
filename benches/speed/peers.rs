//! The same programs in hoarekat, Why3, Boogie and Dafny.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use crate::{
    measure::{Bench, Job, hoarekat, median, once, peer},
    verify,
};

const PROGRAMS: [&str; 5] = ["factorial", "sum", "division", "gcd", "binary-search"];
const IFS: usize = 1_000;

struct Peer {
    name: &'static str,
    extension: &'static str,
    program: PathBuf,
    arguments: Vec<String>,
    /// What it prints for a proof. Boogie's exit code does not tell.
    success: &'static str,
}

impl Peer {
    /// `timeout` ends it after a minute.
    fn job(&self, file: &Path) -> Job {
        let mut command = Command::new("timeout");
        command.arg("60").arg(&self.program).args(&self.arguments).arg(file);
        Job(command, 0)
    }

    fn proves(&self, file: &Path) -> bool {
        let output = self.job(file).0.output().unwrap();
        output.status.success() && String::from_utf8_lossy(&output.stdout).contains(self.success)
    }
}

fn installed(bench: &Bench) -> Vec<Peer> {
    // Why3 takes an empty file for an outdated one.
    let settings = bench.file("why3", "").with_extension("conf").display().to_string();
    let why3 = peer("WHY3", "why3").inspect(|why3| {
        drop(Command::new(why3).args(["-C", &settings, "config", "detect"]).output())
    });
    let peers = [
        ("Why3", "mlw", why3, vec!["-C", &settings, "prove", "-P", "z3", "-t", "60"], "Valid"),
        ("Boogie (2019)", "bpl", peer("BOOGIE", "boogie"), vec![], "1 verified, 0 errors"),
        ("Dafny (2019)", "dfy", peer("DAFNY", "dafny"), vec!["/compile:0"], " 0 errors"),
    ];
    let found =
        |(name, extension, program, arguments, success): (_, _, Option<PathBuf>, Vec<&str>, _)| {
            Some(Peer {
                name,
                extension,
                program: program?,
                arguments: arguments.into_iter().map(String::from).collect(),
                success,
            })
        };
    peers.into_iter().filter_map(found).collect()
}

fn ifs(extension: &str) -> String {
    let row = |step: fn(usize) -> String| (0..IFS).map(step).collect::<String>();
    let braces = row(|i| format!("if (y > {i}) {{ y := y - 1; }} else {{ y := y + 2; }}\n"));
    match extension {
        "mlw" => format!(
            "use int.Int\nlet f (x: int) : int requires {{ x >= 0 }} ensures {{ result >= 0 }} = [@vc:sp] let ref y = x in\n{}y",
            row(|i| format!("if y > {i} then y <- y - 1 else y <- y + 2;\n"))
        ),
        "bpl" => format!(
            "procedure F(x: int) returns (y: int) requires x >= 0; ensures y >= 0; {{ y := x;\n{braces}}}"
        ),
        _ => format!(
            "method F(x: int) returns (y: int) requires x >= 0 ensures y >= 0 {{ y := x;\n{braces}}}"
        ),
    }
}

fn race(name: &str, rounds: usize, own: &Path, peers: &[Peer], file: impl Fn(&str) -> PathBuf) {
    let (able, unable): (Vec<&Peer>, Vec<&Peer>) =
        peers.iter().partition(|peer| peer.proves(&file(peer.extension)));
    let mut jobs = vec![hoarekat("verify", &[own], 0)];
    jobs.extend(able.iter().map(|peer| peer.job(&file(peer.extension))));
    let rows: Vec<Vec<_>> = (0..rounds).map(|_| jobs.iter_mut().map(once).collect()).collect();
    let cost = |at: usize| median(rows.iter().map(|row| row[at]).collect());
    println!("{name}\n  {:<16}{}", "hoarekat", cost(0));
    for (at, peer) in (1..).zip(able) {
        println!(
            "  {:<16}{}   {:.1} x time",
            peer.name,
            cost(at),
            cost(at).seconds / cost(0).seconds
        );
    }
    unable.iter().for_each(|peer| println!("  {:<16}no proof in 60 s", peer.name));
}

pub fn textbook(bench: &Bench) {
    let peers = installed(bench);
    for name in PROGRAMS {
        let own = PathBuf::from(format!("examples/{name}.imp"));
        race(name, 15, &own, &peers, |extension| {
            format!("benches/peers/{name}.{extension}").into()
        });
    }
}

/// With its claim of a permutation. Why3's library has lemmas for that, which its time leaves out.
pub fn sorting(bench: &Bench) {
    let mut peers = installed(bench);
    peers.retain(|peer| peer.extension == "mlw");
    let own = Path::new("examples/course/09-insertion-sort.imp");
    race("insertion sort", 15, own, &peers, |_| "benches/peers/insertion-sort.mlw".into());
}

pub fn long(bench: &Bench) {
    let own = bench.file("ifs.imp", &verify::ifs(IFS));
    race("1,000 ifs", 7, &own, &installed(bench), |extension| {
        bench.file(&format!("ifs.{extension}"), &ifs(extension))
    });
}
