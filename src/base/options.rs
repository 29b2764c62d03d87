//! What a caller may choose.

use std::time::Duration;

use super::{Work, tuning};
use crate::base::limits;

/// Settings for one job. Start from [`Options::default`].
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) strict: bool,
    pub(crate) total: bool,
    pub(crate) infer: bool,
    pub(crate) hints: bool,
    pub(crate) timeout: Duration,
    pub(crate) observed: Option<Vec<String>>,
    pub(crate) refines: bool,
    pub(crate) function: Option<String>,
    pub(crate) exercises: Vec<String>,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            strict: false,
            total: false,
            infer: true,
            hints: true,
            timeout: limits::DEFAULT_TIMEOUT,
            observed: None,
            refines: false,
            function: None,
            exercises: Vec::new(),
        }
    }
}

impl Options {
    /// Whether to read the annotations as a textbook proof outline, in which nothing is known
    /// after an assertion but the assertion. Off by default.
    #[must_use]
    pub fn strict(self, strict: bool) -> Self {
        Options { strict, ..self }
    }

    /// Whether every loop and procedure must be proved to end. Off by default. A run then fails if
    /// a loop comes back to a state that it has been in.
    #[must_use]
    pub fn total(self, total: bool) -> Self {
        Options { total, ..self }
    }

    /// Whether to look for the invariants of loops that have none. On by default, but the
    /// [strict](Options::strict) reading never does.
    #[must_use]
    pub fn infer(self, infer: bool) -> Self {
        Options { infer, ..self }
    }

    /// Whether a claim that is not proved comes with a hint. On by default.
    #[must_use]
    pub fn hints(self, hints: bool) -> Self {
        Options { hints, ..self }
    }

    pub(crate) fn correctness(&self) -> &'static str {
        if self.total { "total" } else { "partial" }
    }

    pub(crate) fn work(&self) -> Work {
        (self.timeout.as_secs_f64() * tuning::WORK_PER_SECOND as f64) as Work
    }

    pub(crate) fn infers(&self) -> bool {
        self.infer && !self.strict
    }

    /// Sets how much work the job may do before its verdict is `unknown`, and is its hard stop. Ten
    /// seconds by default.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Options { timeout, ..self }
    }

    /// The variables whose final values [`equiv`](crate::equiv) compares. By default they are all
    /// that are not `local`.
    #[must_use]
    pub fn observe(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Options { observed: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Whether [`equiv`](crate::equiv) leaves out the inputs on which the first program fails. Off by
    /// default, but LLVM functions are always compared so.
    #[must_use]
    pub fn refines(self, refines: bool) -> Self {
        Options { refines, ..self }
    }

    /// The side conditions that the [view for Coq](crate::View::Coq) leaves to the reader, each by the
    /// name of its lemma or by its line.
    #[must_use]
    pub fn exercises(self, chosen: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Options { exercises: chosen.into_iter().map(Into::into).collect(), ..self }
    }

    /// The function of an LLVM module to compare or run, without its `@`.
    #[must_use]
    pub fn function(self, name: impl Into<String>) -> Self {
        Options { function: Some(name.into()), ..self }
    }
}

/// What one run starts from. Start from [`RunOptions::default`].
#[derive(Clone, Debug)]
pub struct RunOptions {
    pub(crate) inputs: Vec<String>,
    pub(crate) choices: String,
    pub(crate) trace: bool,
    pub(crate) steps: u64,
    pub(crate) procedure: Option<String>,
}

impl Default for RunOptions {
    fn default() -> Self {
        RunOptions {
            inputs: Vec::new(),
            choices: String::new(),
            trace: false,
            steps: limits::DEFAULT_STEPS,
            procedure: None,
        }
    }
}

impl RunOptions {
    /// Initial values, each written as `x=5` or `a=[1,2,3]`. Others are 0, false or empty.
    #[must_use]
    pub fn inputs(self, inputs: impl IntoIterator<Item = impl Into<String>>) -> Self {
        RunOptions { inputs: inputs.into_iter().map(Into::into).collect(), ..self }
    }

    /// What each `*` and `havoc` chooses, in order, written as `true,5,false`.
    #[must_use]
    pub fn choices(self, choices: impl Into<String>) -> Self {
        RunOptions { choices: choices.into(), ..self }
    }

    /// The procedure or lemma to run in place of the program. The inputs are then its variables.
    #[must_use]
    pub fn procedure(self, name: impl Into<String>) -> Self {
        RunOptions { procedure: Some(name.into()), ..self }
    }

    /// Whether the report lists the steps. Off by default.
    #[must_use]
    pub fn trace(self, trace: bool) -> Self {
        RunOptions { trace, ..self }
    }

    /// How many assignments and guards the run may execute. A million by default.
    #[must_use]
    pub fn steps(self, steps: u64) -> Self {
        RunOptions { steps, ..self }
    }
}
