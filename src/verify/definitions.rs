//! Admits the user's functions. One that never ends, such as `f(n) = f(n) + 1`, would let anything
//! be proved, so termination is shown first and without the definition.

use std::time::Duration;

use petgraph::{algo::kosaraju_scc, graphmap::DiGraphMap};
use rustc_hash::FxHashSet;

use crate::{
    limits::Deadline,
    logic::{FunctionId, Node, Op, Printer, Role, Sort, Term, Terms, Trust},
    program::Definition,
    report::{Finding, Kind, Verdict},
    smt::{Obligation, Outcome, Prover},
};

/// For each question about a guessed measure.
const PATIENCE: Duration = Duration::from_millis(400);
const MOST_GUESSES: usize = 40;
/// Among this many guesses, pairs are tried too.
const PAIRED_GUESSES: usize = 6;

/// A call from one function of a group to another, given by their positions in it.
struct Call {
    caller: usize,
    callee: usize,
    term: Term,
    /// When the call is made.
    path: Vec<Term>,
}

/// Raises the trust in each function that is well defined, and reports the others.
pub fn admit(
    definitions: &[Definition],
    terms: &mut Terms,
    prover: &mut Prover,
    deadline: Deadline,
) -> Vec<Finding> {
    let mut errors = Vec::new();
    for group in definitions.chunk_by(|a, b| a.group == b.group) {
        let mut check = Check { group, terms, prover, deadline };
        let faults = check.termination().map_or_else(|| check.ranges(), |fault| vec![fault]);
        check.trust(if faults.is_empty() { Trust::Definition } else { Trust::Nothing });
        errors.extend(faults);
    }
    errors
}

struct Check<'a> {
    group: &'a [Definition],
    terms: &'a mut Terms,
    prover: &'a mut Prover,
    deadline: Deadline,
}

impl Check<'_> {
    fn trust(&mut self, trust: Trust) {
        self.group
            .iter()
            .for_each(|definition| self.terms.function_mut(definition.function).trust = trust);
        self.prover.forget_functions();
    }

    fn body(&self, definition: &Definition) -> Term {
        self.terms.function(definition.function).body.unwrap_or(Term::TRUE)
    }

    fn position(&self, function: FunctionId) -> Option<usize> {
        self.group.iter().position(|definition| definition.function == function)
    }

    fn fault(&self, definition: &Definition, message: String, hint: &str) -> Finding {
        let verdict = if self.deadline.passed() { Verdict::Unknown } else { Verdict::Error };
        Finding::failure(verdict, Kind::Definition, definition.name, message).hint(hint)
    }

    /// That `nat` results are at least 0, by induction on the calls.
    fn ranges(&mut self) -> Vec<Finding> {
        self.trust(Trust::Range);
        let mut faults = Vec::new();
        for definition in self.group {
            if self.terms.function(definition.function).natural {
                let goal = self.terms.app(Op::Ge, &[self.body(definition), Term::ZERO]);
                let obligation =
                    Obligation { assumptions: Vec::new(), goal, of_runs: false, hidden: None };
                if !matches!(
                    self.prover.prove(self.terms, &obligation, self.deadline.share(2)),
                    Outcome::Proved
                ) {
                    let message = format!(
                        "`{}` could not be shown to return a `nat`",
                        self.terms.function(definition.function).name
                    );
                    faults.push(self.fault(
                        definition,
                        message,
                        "declare its result `int`, or its parameters `nat`",
                    ));
                }
            }
        }
        faults
    }

    /// Strikes out the calls on which some measure falls, so long as it rises on none of those left.
    fn termination(&mut self) -> Option<Finding> {
        let mut calls = Vec::new();
        for (caller, definition) in self.group.iter().enumerate() {
            if self.is_recursive(&definition.measure) {
                let message =
                    "a `decreases` measure cannot call the function that it is for".into();
                return Some(self.fault(definition, message, "say it in terms of the parameters"));
            }
            self.collect(caller, self.body(definition), &mut Vec::new(), &mut calls);
        }
        if calls.is_empty() {
            return None;
        }
        let choices: Vec<_> =
            self.group.iter().map(|definition| self.measures(definition)).collect();
        let tries = choices.iter().map(Vec::len).max().unwrap_or(0);
        let mut next = 0;
        while next < tries && !calls.is_empty() {
            let measures: Vec<&[Term]> =
                choices.iter().map(|own| &own[next % own.len()][..]).collect();
            let falling: Vec<bool> =
                calls.iter().map(|call| self.falls(call, &measures, true)).collect();
            next += 1;
            if falling.contains(&true)
                && calls
                    .iter()
                    .zip(&falling)
                    .all(|(call, &falls)| falls || self.falls(call, &measures, false))
            {
                let mut falling = falling.into_iter();
                calls.retain(|_| falling.next() == Some(false));
                keep_cycles(&mut calls);
                next = 0;
            }
        }

        let call = calls.first()?;
        let definition = &self.group[call.caller];
        let name = &self.terms.function(definition.function).name;
        let (message, hint) = if definition.measure.is_empty() {
            (
                format!("`{name}` may never end: no measure was found that decreases at each call"),
                "cover every argument (`n <= 0` for `n = 0`, or `n: nat`), or add `decreases m` after the body",
            )
        } else {
            (
                format!(
                    "`{name}` may never end: its `decreases` measure could not be shown to fall"
                ),
                "the measure must be at least 0 where a call is made, and smaller for the call's arguments",
            )
        };
        Some(
            self.fault(definition, message, hint)
                .label(format!("calls `{}`", Printer::show(self.terms, call.term))),
        )
    }

    fn is_recursive(&self, terms: &[Term]) -> bool {
        self.terms.callees(terms).into_iter().any(|callee| self.position(callee).is_some())
    }

    fn collect(&mut self, caller: usize, term: Term, path: &mut Vec<Term>, calls: &mut Vec<Call>) {
        let Node::App(op, operands) = self.terms.node(term).clone() else { return };
        if let Op::Forall(bound) | Op::Exists(bound) = op {
            let any = self.terms.fresh_like(bound, Role::Free);
            let body = self.terms.instantiate(operands[0], &[bound], &[self.terms.symbol(any)]);
            return self.collect(caller, body, path, calls);
        }
        if let Op::Call(function) = op {
            calls.extend(self.position(function).map(|callee| Call {
                caller,
                callee,
                term,
                path: path.clone(),
            }));
        }
        let outer = path.len();
        for (at, &operand) in operands.iter().enumerate() {
            self.collect(caller, operand, path, calls);
            match (op, at) {
                (Op::And | Op::Implies, _) | (Op::Ite, 0) => path.push(operand),
                (Op::Or, _) => path.push(self.terms.not(operand)),
                (Op::Ite, 1) => path[outer] = self.terms.not(operands[0]),
                _ => {}
            }
        }
        path.truncate(outer);
    }

    /// The written measure, or else guesses: parameters, their sizes, the gaps that guards compare.
    fn measures(&mut self, definition: &Definition) -> Vec<Vec<Term>> {
        if !definition.measure.is_empty() {
            return vec![definition.measure.clone()];
        }
        let mut numbers: Vec<Term> = self
            .terms
            .function(definition.function)
            .parameters
            .iter()
            .map(|&p| self.terms.symbol(p))
            .collect();
        numbers.retain(|&parameter| self.terms.sort(parameter) == Sort::Int);
        let mut guesses = numbers.clone();
        for term in self.terms.subterms(&[self.body(definition)]) {
            let Some((Op::Eq | Op::Ne | Op::Lt | Op::Le | Op::Gt | Op::Ge, &[a, b])) =
                self.terms.as_app(term)
            else {
                continue;
            };
            if self.terms.sort(a) == Sort::Int
                && self.terms.loose(term).is_empty()
                && !self.is_recursive(&[term])
            {
                for (a, b) in [(a, b), (b, a)] {
                    let operands = [a, self.terms.fold(Op::Neg, &[b])];
                    guesses.push(self.terms.fold(Op::Add, &operands));
                }
            }
        }
        guesses.truncate(MOST_GUESSES);
        guesses.push(self.terms.fold(Op::Add, &numbers));
        for &number in numbers.iter().take(MOST_GUESSES) {
            let cases = [
                self.terms.app(Op::Lt, &[number, Term::ZERO]),
                self.terms.app(Op::Neg, &[number]),
                number,
            ];
            guesses.push(self.terms.app(Op::Ite, &cases));
        }
        let mut seen = FxHashSet::default();
        guesses.retain(|&guess| seen.insert(guess));
        let few = &guesses[..guesses.len().min(PAIRED_GUESSES)];
        let pairs = few
            .iter()
            .flat_map(|&a| few.iter().filter(move |&&b| b != a).map(move |&b| vec![a, b]));
        guesses.iter().map(|&guess| vec![guess]).chain(pairs).collect()
    }

    /// Whether the measure falls lexicographically at `call` or, unless `strictly`, stays level.
    fn falls(&mut self, call: &Call, measures: &[&[Term]], strictly: bool) -> bool {
        let Node::App(Op::Call(callee), arguments) = self.terms.node(call.term).clone() else {
            return false;
        };
        let parameters = self.terms.function(callee).parameters.clone();
        let longest = measures.iter().map(|measure| measure.len()).max().unwrap_or(0);
        let goal = (0..longest).rfold(Terms::truth(!strictly), |later, at| {
            let [old, new] = [call.caller, call.callee]
                .map(|member| measures[member].get(at).copied().unwrap_or(Term::ZERO));
            let new = self.terms.instantiate(new, &parameters, &arguments);
            let lower =
                [self.terms.app(Op::Lt, &[new, old]), self.terms.app(Op::Ge, &[old, Term::ZERO])];
            let level = [self.terms.app(Op::Le, &[new, old]), later];
            let cases = [self.terms.all(&lower), self.terms.all(&level)];
            self.terms.app(Op::Or, &cases)
        });
        let obligation =
            Obligation { assumptions: call.path.clone(), goal, of_runs: false, hidden: None };
        if self.group[call.caller].measure.is_empty() {
            return self.prover.proves_quickly(
                self.terms,
                &obligation,
                self.deadline.within(PATIENCE),
            );
        }
        matches!(
            self.prover.prove(self.terms, &obligation, self.deadline.share(2)),
            Outcome::Proved
        )
    }
}

/// A call that lies on no cycle cannot recur.
fn keep_cycles(calls: &mut Vec<Call>) {
    let graph =
        DiGraphMap::<usize, ()>::from_edges(calls.iter().map(|call| (call.caller, call.callee)));
    let components = kosaraju_scc(&graph);
    calls.retain(|call| {
        components
            .iter()
            .any(|members| members.contains(&call.caller) && members.contains(&call.callee))
    });
}
