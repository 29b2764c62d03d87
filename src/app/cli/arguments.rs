//! The commands and flags.

use std::{num::NonZeroUsize, path::PathBuf, time::Duration};

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::{
    base::{Options, limits},
    explain::View,
    front,
    kat::Engine,
    smt,
};

/// Verifies IMP programs with Kleene algebra with tests and z3.
#[derive(Parser)]
#[command(name = "hoarekat", version = version(),
    after_help = "Exit codes: 0 proved, 1 refuted or unproved, 2 bad input, 3 unknown."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Prove a program's claims, or find an input that breaks one
    Verify(Verify),
    /// Prove that two programs agree on every input, or find one on which they differ
    Equiv(Equiv),
    /// Decide equations of Kleene algebra with tests, regular expressions or relations
    Kat(Kat),
    /// Check a certificate, and print what it proves
    CheckProof {
        /// What `--certificate` wrote, or `-` for standard input
        certificate: PathBuf,
        /// Print a program's side conditions as SMT-LIB, for a solver to check
        #[arg(long)]
        smt: bool,
        #[command(flatten)]
        common: Common,
    },
    /// Run a program, checking its claims on the way
    Run {
        /// The program or LLVM module, or `-` for standard input
        file: PathBuf,
        /// Initial values such as x=5 or 'a=[1,2,3]'; others are 0, false or empty
        #[arg(value_name = "NAME=VALUE")]
        inputs: Vec<String>,
        /// What each `*` and `havoc` chooses, in order, such as true,5,false
        #[arg(long, value_name = "VALUES", allow_hyphen_values = true)]
        choices: Option<String>,
        /// Run this procedure or lemma, and not the program
        #[arg(long, value_name = "NAME")]
        procedure: Option<String>,
        /// The function of an LLVM module to run
        #[arg(long, value_name = "NAME")]
        function: Option<String>,
        /// Fail if a loop comes back to a state that it has been in
        #[arg(long)]
        total: bool,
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
        #[arg(long = "as", value_name = "VIEW", default_value = "outline")]
        view: ViewName,
        /// With `--as coq`, leave a side condition to the reader, by the name of its lemma or by its line
        #[arg(long, value_name = "NAME", value_delimiter = ',')]
        exercise: Vec<String>,
        #[command(flatten)]
        reading: Reading,
        #[command(flatten)]
        common: Common,
    },
    /// Format `.imp` and `.kat` files in place
    Fmt(Fmt),
    /// Serve the playground, a page for trying all this in a browser
    #[cfg(feature = "serve")]
    Serve {
        #[command(flatten)]
        settings: crate::app::serve::Settings,
        #[command(flatten)]
        patience: Patience,
    },
    /// Talk to an editor on the standard streams, as a language server
    #[cfg(feature = "lsp")]
    Lsp {
        #[command(flatten)]
        reading: Reading,
        #[command(flatten)]
        patience: Patience,
        /// Accepted because some editors pass it
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// List the built-in examples, or print one
    Examples {
        /// A name from the list, such as factorial
        name: Option<String>,
    },
    /// Print a script that completes the commands and flags in a shell
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
    #[command(name = "internal-worker", hide = true)]
    Worker,
}

#[derive(Args)]
pub struct Equiv {
    /// The program or LLVM module before a change, or `-` for standard input
    pub before: PathBuf,
    /// The one after it. Without it, `@tgt` is compared with `@src` in one LLVM module
    pub after: Option<PathBuf>,
    /// The variables to compare, such as x,y [default: all that are not `local`]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub observe: Option<Vec<String>>,
    /// Leave out the inputs on which the first program fails, as is always done for LLVM
    #[arg(long)]
    pub refines: bool,
    /// Compare only this LLVM function
    #[arg(long, value_name = "NAME")]
    pub function: Option<String>,
    /// The file is the output of `opt -print-changed -print-module-scope`: check each pass in it
    #[arg(long, conflicts_with_all = ["after", "observe"])]
    pub passes: bool,
    /// How many functions to work on at once [default: one for each core]
    #[arg(long, short, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Verify {
    /// Files, folders of `.imp` files, or `-` for standard input
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub reading: Reading,
    /// Reject a file that changed more than the annotations of this one
    #[arg(long, value_name = "TEMPLATE")]
    pub against: Option<PathBuf>,
    #[command(flatten)]
    pub several: Several,
    #[command(flatten)]
    pub common: Common,
}

/// For the commands that take several files.
#[derive(Args)]
pub struct Several {
    /// Write the proof of what is verified or holds here, for `check-proof`
    #[arg(long, value_name = "FILE")]
    pub certificate: Option<PathBuf>,
    /// How many files to work on at once [default: one for each core]
    #[arg(long, short, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
}

/// What is asked of a program.
#[derive(Args)]
pub struct Reading {
    /// Check a textbook proof outline: after an assertion, nothing else is known
    #[arg(long)]
    strict: bool,
    /// Also prove that every loop and procedure ends
    #[arg(long)]
    total: bool,
    /// Do not look for the invariants of loops that have none
    #[arg(long)]
    no_infer: bool,
    /// Say what fails, but not how to mend it
    #[arg(long)]
    no_hints: bool,
}

impl Reading {
    pub fn options(&self, patience: Patience) -> Options {
        let Reading { strict, total, no_infer, no_hints } = *self;
        patience.options().strict(strict).total(total).infer(!no_infer).hints(!no_hints)
    }
}

#[derive(Args, Clone, Copy)]
pub struct Patience {
    /// Give up on a file, or on a function of an LLVM module, after this long
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds, allow_negative_numbers = true)]
    pub timeout: Duration,
}

impl Patience {
    pub fn options(self) -> Options {
        Options::default().timeout(self.timeout)
    }
}

#[derive(Args)]
pub struct Kat {
    /// Files, folders of `.kat` files, or `-` for standard input
    #[arg(required_unless_present = "expression", value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// A claim to decide, such as '(ab)*a = a(ba)*'
    #[arg(long, short, value_name = "CLAIM", conflicts_with = "paths")]
    pub expression: Option<String>,
    /// The names that are tests, such as b,c
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = name)]
    pub tests: Vec<String>,
    /// How to decide
    #[arg(long, default_value = "symbolic")]
    pub engine: Engine,
    /// Show the work set S, the history H and the derivatives, step by step
    #[arg(long, conflicts_with = "dot")]
    pub trace: bool,
    /// Print the bisimulation for Graphviz, or with --relations the countermodel
    #[arg(long)]
    pub dot: bool,
    /// Draw each witness as a countermodel of points and arrows
    #[arg(long)]
    pub relations: bool,
    #[command(flatten)]
    pub several: Several,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
#[command(
    after_help = "Exit codes: 0 done, 1 --check found a difference, 2 bad input, 3 out of time."
)]
pub struct Fmt {
    /// Files, folders of `.imp` and `.kat` files, or `-` for standard input to standard output
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Change nothing, and list the files that are not formatted
    #[arg(long)]
    pub check: bool,
    #[command(flatten)]
    pub patience: Patience,
    /// When to use colours; `auto` respects NO_COLOR
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    pub color: clap::ColorChoice,
}

#[derive(Args)]
pub struct Common {
    /// How to print the results
    #[arg(long, default_value = "text")]
    pub format: Format,
    #[command(flatten)]
    pub patience: Patience,
    /// When to use colours; `auto` respects NO_COLOR
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    pub color: clap::ColorChoice,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// For people
    Text,
    /// One object on each line
    Json,
    /// A SARIF 2.1.0 log, for code review tools
    Sarif,
    /// JUnit XML, for graders and build servers
    Junit,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum ViewName {
    /// The program with an assertion between any two steps
    Outline,
    /// The derivation by the Hoare rules
    Tree,
    /// A document for pdflatex, with the outline and the derivation
    Latex,
    /// One page with the source, a drawing and the other views
    Html,
    /// The numbered side conditions, with their results
    Conditions,
    /// The control flow and its hypotheses, as a `.kat` file
    Kat,
    /// The side conditions as an SMT-LIB script
    Smt,
    /// A file for Coq, which checks the whole proof
    Coq,
}

impl From<ViewName> for View {
    fn from(name: ViewName) -> View {
        match name {
            ViewName::Outline => View::Outline,
            ViewName::Tree => View::Tree,
            ViewName::Latex => View::Latex,
            ViewName::Html => View::Html,
            ViewName::Conditions => View::Conditions,
            ViewName::Kat => View::Kat,
            ViewName::Smt => View::Smt,
            ViewName::Coq => View::Coq,
        }
    }
}

fn version() -> String {
    format!("{} ({})", env!("CARGO_PKG_VERSION"), smt::version())
}

fn name(text: &str) -> Result<String, &'static str> {
    let name = text.trim();
    front::kat::is_name(name).then(|| name.into()).ok_or("expected names with commas between them")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("expected a number of seconds above 0")
}
