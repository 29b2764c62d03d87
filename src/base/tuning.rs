//! What each kind of step costs, and the allowance of each search. None depends on `--timeout`.
//!
//! A cap on the size of one module's data stands in that module, with its reason.

use super::Work;

const MICRO: Work = 1_000;
const MILLI: Work = 1_000 * MICRO;

/// Of `--timeout`. At two fifths, a machine half as fast still ends by effort and not by the clock.
pub const WORK_PER_SECOND: Work = 400 * MILLI;
/// From one turn to the next. What the earlier turns wasted is then a third of the last.
pub const GROWTH: Work = 4;

// The costs are fitted to the times of the test cases and of public benchmarks.

/// An operation of the evaluator, or a word of a large number in one.
pub const EVALUATION: Work = 30;
/// Looking a term up in the store, or passing it in a walk.
pub const TERM: Work = 60;
/// A derivative, a move or a formula in EQUIVKAT.
pub const KAT_STEP: Work = 20;
/// A node of an automaton or a model, which is hashed and stored.
pub const KAT_NODE: Work = 150;
/// A coefficient of a linear program.
pub const SIMPLEX_ENTRY: Work = MICRO;
/// A linear constraint, in one round of elimination.
pub const CONSTRAINT: Work = 20;
/// A query to z3, and a solver of its own for one.
pub const QUERY: Work = 100 * MICRO;
pub const FRESH_SOLVER: Work = MILLI;
/// Reading one value from its model.
pub const MODEL_VALUE: Work = 10 * MICRO;
/// A unit of z3's `rlimit`. Some of its engines count far fewer for their time.
pub const SOLVER_STEP: Work = 220;
pub const QUANTIFIED_STEP: Work = 600;
pub const NONLINEAR_STEP: Work = 1_200;
pub const BIT_STEP: Work = 300;
pub const HORN_STEP: Work = 700;

/// The first turn of each `check` of a file, and of each procedure and lemma. Most need a hundredth.
pub const PIECE: Work = 250 * MILLI;
/// The first turn of a side condition. The searches for a run or an invariant come before its second.
pub const CONDITION: Work = 400 * MILLI;
/// Our own arithmetic on one query. Starting z3 takes several times as long.
pub const SHORTCUT: Work = 4 * MILLI;
/// A query that has a better one to fall back on, or whose answer is only a bonus.
pub const GLANCE: Work = 60 * MILLI;
/// A query of a search, with products and quantifiers hidden.
pub const SKETCH: Work = 500 * MILLI;
/// The real query after that: for a goal on which a proof depends, and for one step of Houdini.
pub const GOAL: Work = 150 * MILLI;
pub const STEP: Work = 20 * MILLI;
/// Warnings of vacuity. Contradictions are found at once or not at all.
pub const VACUITY: Work = 300 * MILLI;

/// The first turn of a stage of inference or of an alignment.
pub const STAGE: Work = 1_000 * MILLI;
/// z3's engine for Horn clauses need not end, so it gets one turn.
pub const HORN: Work = 600 * MILLI;
/// A search that only adds to what the user wrote. Most take a fiftieth of it.
pub const REPAIR: Work = 1_200 * MILLI;
/// The search for a run that never ends, and for the proof of that.
pub const RECURRENCE: Work = 500 * MILLI;
/// An induction on one guessed measure, in the first and the second pass over them.
pub const INDUCTION: [Work; 2] = [100 * MILLI, 600 * MILLI];
/// Learning hypotheses from z3, before aligning the loops is the quicker way.
pub const LEARNING: Work = 500 * MILLI;
/// The closure under equations that cannot be eliminated, before the long search for a countermodel.
pub const CLOSURE: Work = 2_500 * MILLI;

/// Spelling out the proof of one side condition for Coq.
pub const COQ_CONDITION: Work = 1_500 * MILLI;

/// Bounded model checking: a first look, and all depths. Most `unproved` answers wait for the second.
pub const SHALLOW_UNROLLING: Work = 100 * MILLI;
pub const UNROLLING: Work = 700 * MILLI;
/// Test runs: a first look, the usual round, and the last resort.
pub const FEW_RUNS: Work = 2 * MILLI;
pub const RUNS: Work = 90 * MILLI;
pub const LONG_RUNS: Work = 360 * MILLI;

/// Making one failing run small.
pub const SHRINKING: Work = 50 * MILLI;
/// Checking one model of z3's, or working out one call on constants.
pub const MODEL: Work = 60 * MILLI;
/// A run that only shows what states there are, and a term in one such state.
pub const SAMPLE_RUN: Work = MILLI;
pub const SAMPLE_TERM: Work = 100 * MICRO;
