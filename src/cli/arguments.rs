//! The commands and flags.

use std::{num::NonZeroUsize, path::PathBuf, time::Duration};

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::{View, limits};

/// Verifies IMP programs with Kleene algebra with tests and z3.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit codes: 0 proved, 1 refuted or unproved, 2 bad input, 3 unknown."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Prove a program's claims, or find an input that breaks one
    Verify {
        /// Files, folders of `.imp` files, or `-` for standard input
        #[arg(required = true, value_name = "PATH")]
        paths: Vec<PathBuf>,
        /// Check a textbook proof outline: after an assertion, nothing else is known
        #[arg(long)]
        strict: bool,
        /// How many files to work on at once [default: one for each core]
        #[arg(long, short, value_name = "N")]
        jobs: Option<NonZeroUsize>,
        #[command(flatten)]
        common: Common,
    },
    /// Run a program, checking its claims on the way
    Run {
        /// The program, or `-` for standard input
        file: PathBuf,
        /// Initial values such as x=5 or 'a=[1,2,3]'; others are 0, false or empty
        #[arg(value_name = "NAME=VALUE")]
        inputs: Vec<String>,
        /// What each `*` and `havoc` chooses, in order, such as true,5,false
        #[arg(long, value_name = "VALUES", allow_hyphen_values = true)]
        choices: Option<String>,
        /// Show each step
        #[arg(long)]
        trace: bool,
        /// Stop after this many assignments and guards
        #[arg(long, value_name = "N", default_value_t = limits::DEFAULT_STEPS)]
        steps: u64,
        #[command(flatten)]
        common: Common,
    },
    /// Show the proof of a program
    Explain {
        /// The program, or `-` for standard input
        file: PathBuf,
        /// What to show
        #[arg(long = "as", value_name = "VIEW")]
        view: ViewName,
        /// Check a textbook proof outline: after an assertion, nothing else is known
        #[arg(long)]
        strict: bool,
        #[command(flatten)]
        common: Common,
    },
    #[command(name = "internal-worker", hide = true)]
    Worker,
}

#[derive(Args)]
pub struct Common {
    /// How to print the results
    #[arg(long, default_value = "text")]
    pub format: Format,
    /// Give up on a file after this long
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds, allow_negative_numbers = true)]
    pub timeout: Duration,
    /// When to use colours; `auto` respects NO_COLOR
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    pub color: clap::ColorChoice,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum ViewName {
    /// The numbered side conditions, with their results
    Conditions,
    /// The control flow and its hypotheses, as a `.kat` file
    Kat,
    /// The side conditions as an SMT-LIB script
    Smt,
}

impl From<ViewName> for View {
    fn from(name: ViewName) -> View {
        match name {
            ViewName::Conditions => View::Conditions,
            ViewName::Kat => View::Kat,
            ViewName::Smt => View::Smt,
        }
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("expected a number of seconds above 0")
}
