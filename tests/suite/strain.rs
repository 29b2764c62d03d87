//! Inputs at and past the limits, and what may happen to a process.
#![cfg(target_os = "linux")]

use std::{
    fs,
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
    thread::sleep,
    time::Duration,
};

use crate::{
    playground::{Server, answer},
    support::{BINARY, ENDLESS, Outcome, execute, hoarekat},
};

fn limited(limit: &str, arguments: &[&str], input: &str) -> Outcome {
    let script = format!("ulimit {limit}; exec \"$0\" \"$@\"");
    execute(Command::new("sh").args(["-c", &script, BINARY]).args(arguments), input)
}

fn capped(arguments: &[&str], input: &str) -> Outcome {
    limited("-v 2000000", arguments, input)
}

/// What graders set.
const TIGHT: [&str; 2] = ["-v 1000000", "-d 524288"];

#[test]
fn every_command_works_under_a_graders_limits() {
    let many = [&["verify", "--jobs=64"][..], &["examples/factorial.imp"; 40]].concat();
    for limit in TIGHT {
        for call in [
            &many[..],
            &["verify", "examples/sum.imp", "--against", "examples/sum.imp"],
            &[
                "equiv",
                "examples/optimisations/unroll/before.imp",
                "examples/optimisations/unroll/after.imp",
            ],
            &["kat", "examples/kat/loops.kat", "examples/kat/hoare-rules.kat"],
            &["check-proof", "tests/stored/kat-v1.json"],
            &["run", "examples/factorial.imp", "x=5"],
            &["explain", "examples/no-invariant.imp", "--as=html"],
        ] {
            let outcome = limited(limit, &[call, &["--timeout=60"]].concat(), "");
            assert_eq!(outcome.code, 0, "{limit} {call:?}\n{}{}", outcome.out, outcome.err);
        }
    }
}

#[test]
fn running_out_of_stack_or_heap_is_a_quiet_unknown() {
    let recursion = "procedure p(n: int) do if n > 0 then call p(n + 1) fi end call p(1)";
    let greedy = fs::read_to_string("tests/inputs/solver-memory.imp").unwrap();
    for (limit, command, text, words) in [
        (TIGHT[0], "run", recursion, "limit"),
        (TIGHT[1], "run", recursion, "limit"),
        ("-d 100000", "run", recursion, "memory"),
        (
            "-d 100000",
            "kat",
            "check (a + b)* a (a + b)^40 = (a* b*)* a (b + a)^39 (a + b + a a)  + a^1999000",
            "memory",
        ),
        ("-d 200000", "verify", &greedy, "memory"),
    ] {
        let outcome = limited(limit, &[command, "-", "--timeout=600"], text);
        let is_clear = outcome.code == 3 && outcome.out.contains(words) && outcome.err.is_empty();
        assert!(is_clear, "{limit} {command}\n{:.400}{}", outcome.out, outcome.err);
    }
}

#[test]
fn a_worker_is_capped_and_keeps_a_lower_limit() {
    for (inherited, expected) in [("unlimited", "2684354560"), ("524288", "536870912")] {
        let script = format!("ulimit -S -d {inherited}; exec \"$0\" internal-worker");
        let mut command = Command::new("sh");
        let mut worker =
            command.args(["-c", &script, BINARY]).stdin(Stdio::piped()).spawn().unwrap();
        let read = |name| fs::read_to_string(format!("/proc/{}/{name}", worker.id())).unwrap();
        // The cap comes before the second thread.
        eventually(|| read("status").contains("Threads:\t2").then_some(()));
        let limits = read("limits");
        let data = limits.split_once("Max data size").unwrap().1.split_whitespace().next();
        assert_eq!(data, Some(expected));
        assert!(worker.wait().unwrap().success());
    }
}

#[test]
fn a_server_whose_binary_is_replaced_still_starts_workers() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let copy = folder.path().join("hoarekat");
    fs::hard_link(BINARY, &copy).unwrap();
    let server = Server::of(&copy, &["--timeout=600"]);
    fs::remove_file(&copy).unwrap();
    fs::write(&copy, "something else").unwrap();
    let stuck = server.verify(*ENDLESS);
    signal("KILL", &worker_of(&server.0));
    assert!(answer(&stuck).1.contains(r#""verdict":"unknown""#));
    assert!(answer(&server.verify("skip { true }")).1.contains(r#""verdict":"verified""#));
}

#[test]
fn past_a_limit_comes_a_refusal() {
    let nested =
        |open: &str, core: &str, close: &str| open.repeat(200_000) + core + &close.repeat(200_000);
    for (command, text) in [
        ("verify", " ".repeat(17 << 20)),
        ("verify", "skip;".repeat(100_001)),
        ("verify", format!("x := {}", "9".repeat(100_001))),
        ("verify", format!("x := {}", nested("(1 + ", "1", ")"))),
        ("verify", format!("x := {}", nested("a[", "1", "]"))),
        ("verify", format!("skip {{ {} }}", nested("forall k. ", "true", ""))),
        ("verify", format!("rely {} skip", nested("", "x", "'"))),
        ("verify", nested("while * do ", "skip", " end")),
        ("verify", nested("par skip with ", "skip", " end")),
        ("verify", nested("atomic(", "skip", ")")),
        ("kat", format!("check {} = a", nested("(b + a ", "a", ")*"))),
        ("kat", "check ((a^1000)^1000)^1000 = a".into()),
    ] {
        let outcome = capped(&[command, "-", "--format=json"], &text);
        assert_eq!(
            (outcome.code, outcome.json()[0]["failures"][0]["kind"].as_str()),
            (2, Some("limit")),
            "{text:.40}"
        );
    }
    for text in [
        "x := 2; while true do x := x * x end",
        "x := 2^(2^40)",
        "function f(n: int): int = if n <= 0 then 0 else f(n - 1) + 1 x := f(10^9)",
    ] {
        let outcome = capped(&["run", "-"], text);
        assert!(outcome.code == 3 && outcome.out.contains("limit of"), "{text}\n{}", outcome.out);
    }
}

#[test]
fn length_is_not_nesting() {
    let row = |count, each: fn(usize) -> String| (1..=count).map(each).collect::<String>();
    for text in [
        format!("y := x{} {{ y = x - 20000 }}", row(20_000, |_| " - 1".into())),
        format!(
            "{{ x = 0{} }} skip {{ x < 1{} }}",
            row(3_000, |i| format!(" && y != {i}")),
            row(3_000, |i| format!(" && x < {i}"))
        ),
        format!(
            "if x = 0 then y := 0{} else y := 1 fi {{ y >= 0 }}",
            row(3_000, |i| format!(" elif x = {i} then y := {i}"))
        ),
        format!(
            "{}y := 1{} {{ x <= 0 || y = 1 }}",
            "if x > 0 then ".repeat(900),
            " fi".repeat(900)
        ),
    ] {
        let outcome = capped(&["verify", "-", "--timeout=100"], &text);
        assert_eq!(outcome.code, 0, "{text:.40}\n{:.400}", outcome.out);
    }
}

#[test]
fn a_long_elif_chain_is_run_and_shown_as_written() {
    let chain = |limit: usize| {
        let arms: String =
            (1..40).map(|i| format!("elif x = {i} then y := {limit} - x\n")).collect();
        format!("if x = 0 then y := 0\n{arms}else y := 1 fi {{ y >= 0 }}")
    };
    let wrong = hoarekat(&["verify", "-"], &chain(38));
    assert!(wrong.code == 1 && wrong.out.contains("starts with x = 39"), "{}", wrong.out);
    assert!(hoarekat(&["run", "-", "x=17"], &chain(39)).out.contains("after 19 steps"));
    let outline = hoarekat(&["explain", "-", "--as", "outline"], &chain(39)).out;
    assert_eq!((outline.matches("elif").count(), outline.matches("skip").count()), (39, 0));
    assert_eq!(hoarekat(&["verify", "-", "--strict"], &outline).code, 0);
}

/// Verifies a folder of `texts`, one file at a time.
fn batch(texts: &[&str], timeout: &str) -> (Child, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    texts
        .iter()
        .enumerate()
        .for_each(|(at, text)| fs::write(folder.path().join(format!("{at}.imp")), text).unwrap());
    let mut command = Command::new(BINARY);
    command.arg("verify").arg(folder.path()).args(["--jobs=1", "--format=json", timeout]);
    (command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap(), folder)
}

fn eventually<T>(mut look: impl FnMut() -> Option<T>) -> T {
    (0..3_000)
        .find_map(|_| {
            look().or_else(|| {
                sleep(Duration::from_millis(10));
                None
            })
        })
        .unwrap()
}

/// The parent's number, unless the process has ended.
fn parent_of(process: &str) -> Option<String> {
    let status = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let fields: Vec<&str> = status.rsplit_once(") ")?.1.split(' ').collect();
    (fields[0] != "Z").then(|| fields[1].into())
}

fn worker_of(parent: &Child) -> String {
    let is_worker = |name: &String| {
        parent_of(name) == Some(parent.id().to_string())
            && fs::read_to_string(format!("/proc/{name}/cmdline"))
                .is_ok_and(|line| line.contains("worker"))
    };
    eventually(|| {
        fs::read_dir("/proc")
            .unwrap()
            .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
            .find(is_worker)
    })
}

fn signal(name: &str, process: &str) {
    assert_eq!(
        execute(Command::new("sh").args(["-c", "kill -s $0 $1", name, process]), "").code,
        0
    );
}

#[test]
fn a_solver_that_crashes_or_hangs_costs_one_file() {
    for (fate, texts, timeout, expected) in [
        ("KILL", &[*ENDLESS, "skip { true }"][..], "--timeout=600", &["unknown", "verified"][..]),
        ("STOP", &[*ENDLESS, "skip { true }"], "--timeout=2", &["unknown", "verified"]),
        ("KILL", &[*ENDLESS], "--timeout=600", &["unknown"]),
    ] {
        let (child, _folder) = batch(texts, timeout);
        let worker = worker_of(&child);
        signal(fate, &worker);
        let output = child.wait_with_output().unwrap();
        let outcome = Outcome {
            code: output.status.code().unwrap(),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::new(),
        };
        assert!(outcome.code == 3 && outcome.verdicts() == expected, "{}", outcome.out);
        assert_eq!(parent_of(&worker), None);
    }
}

#[test]
fn an_interrupt_leaves_no_process() {
    let (mut child, _folder) = batch(&[*ENDLESS, *ENDLESS], "--timeout=600");
    let worker = worker_of(&child);
    // A shell that runs the tests in the background has them ignore SIGINT. Neither has a handler.
    signal("TERM", &child.id().to_string());
    assert!(!child.wait().unwrap().success());
    eventually(|| parent_of(&worker).is_none().then_some(()));
}

#[test]
fn a_closed_pipe_ends_the_batch() {
    let (mut child, _folder) =
        batch(&["skip { true }", *ENDLESS, *ENDLESS, *ENDLESS], "--timeout=1");
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(3), &b""[..]));
}

#[test]
fn output_that_is_lost_is_an_error() {
    let full = execute(
        Command::new("sh").args(["-c", "\"$0\" verify - >/dev/full", BINARY]),
        "skip { true }",
    );
    assert!(full.code == 2 && full.err.contains("cannot write"), "{}", full.err);
    let folder = tempfile::tempdir().unwrap();
    let [path, link] = ["proof.json", "link.json"].map(|name| folder.path().join(name));
    fs::write(&path, "earlier").unwrap();
    std::os::unix::fs::symlink(&path, &link).unwrap();
    let script = "trap '' XFSZ; ulimit -f 1; \"$0\" verify examples/sort.imp --certificate \"$1\"";
    for name in [&path, &link] {
        assert_eq!(execute(Command::new("sh").args(["-c", script, BINARY]).arg(name), "").code, 2);
        assert_eq!(fs::read_to_string(&path).unwrap(), "earlier");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
    }
    assert_eq!(
        hoarekat(&["verify", "-", "--certificate", "no/such/folder.json"], "skip { true }").code,
        2
    );
}
