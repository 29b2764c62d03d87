//! Every bound on input and memory. `docs/command-line.md` lists them for users.

use std::time::Duration;

pub const FILE_BYTES: usize = 16 << 20;
/// Levels of statements or of expressions. A long sum, conjunction or `elif` chain is one level.
pub const NESTING: u32 = 1_000;
/// Arms of an `if`, with those of the `if`s around it.
pub const ARMS: usize = 20_000;
pub const STATEMENTS: usize = 100_000;
pub const INTEGER_BITS: usize = 1 << 20;
pub const LITERAL_DIGITS: usize = 100_000;
/// Function calls that the evaluator may have open at once.
/// A browser gives a worker 500 KB of stack, and a call takes about 550 bytes.
pub const CALL_DEPTH: usize = if cfg!(target_family = "wasm") { 400 } else { 50_000 };
/// Procedure calls and blocks that a run may have open at once.
pub const OPEN_BLOCKS: usize = if cfg!(target_family = "wasm") { 800 } else { 3 * CALL_DEPTH };
/// The longest array that is read from the solver or made up for a test run.
pub const ARRAY_LENGTH: usize = 100_000;
/// Formulas, derivatives and pairs that EQUIVKAT may hold, which is about 1 GB.
pub const KAT_NODES: usize = 12_000_000;
/// Levels of a KAT term, through its `let`s.
pub const TERM_DEPTH: u32 = 10_000;
/// Names and constants in a KAT term, with its powers and `let`s written out.
pub const TERM_SIZE: u32 = 2_000_000;
/// The same for the engines other than the symbolic one, and the tests that they take.
pub const REFERENCE_SIZE: usize = 10_000;
pub const REFERENCE_TESTS: usize = 12;
/// Classes of atoms that the closure under equations tells apart. They are the bits of a word.
pub const CLOSURE_CASES: usize = 64;
/// Pairs that `kat --trace` and `--dot` show.
pub const SHOWN_PAIRS: usize = 2_000;
pub const CERTIFICATE_BYTES: usize = 256 << 20;
/// Names, numbers and operators in the assertions of an outline, which is about the largest file.
pub const OUTLINE_NODES: usize = 3_000_000;
/// Numbers in the states of one trace.
pub const TRACE_VALUES: usize = 500_000;
/// For one job of the playground, and how many jobs may wait for each that may run.
pub const REQUEST_BYTES: usize = 256 << 10;
pub const WAITING_PER_JOB: usize = 2;
/// z3 gives a query up when it holds this much.
pub const SOLVER_MEGABYTES: u32 = 2_048;
pub const DEFAULT_STEPS: u64 = 1_000_000;
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

/// Only the pages that a job touches become memory.
pub const STACK_BYTES: usize = 512 << 20;
/// For a worker process. The system counts a stack in full, touched or not.
pub const WORKER_BYTES: u64 = ((SOLVER_MEGABYTES as u64) << 20) + STACK_BYTES as u64;

/// For LLVM: a module or the dump of a pipeline, a function with its callees written out, and an integer.
pub const MODULE_BYTES: usize = 256 << 20;
pub const INSTRUCTIONS: usize = 50_000;
pub const INTEGER_WIDTH: u16 = 4_096;
/// In an export to Coq: the side conditions along all paths, and the symbols of one formula.
pub const COQ_CONDITIONS: usize = 2_000;
pub const COQ_FORMULA: u32 = 20_000;
