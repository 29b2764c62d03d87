//! Admits the user's functions. One that never ends, such as `f(n) = f(n) + 1`, would let anything
//! be proved, so termination is shown first and without the definition.

use std::time::Duration;

use crate::{
    base::{Finding, Kind, Verdict, limits::Deadline},
    infer::cycles::{self, Cycles},
    ir::Definition,
    logic::{self, FunctionId, Node, Op, Printer, Role, Term, Terms, Trust},
    smt::{Obligation, Outcome, Prover},
};

/// For each question about a guessed measure.
const PATIENCE: Duration = Duration::from_millis(400);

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
        let mut check =
            Check { group, terms, prover, deadline, calls: Vec::new(), choices: Vec::new() };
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
    calls: Vec<Call>,
    /// By function, the measures to try.
    choices: Vec<Vec<Vec<Term>>>,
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
        self.choices = self.group.iter().map(|definition| self.choices_for(definition)).collect();
        let edges: Vec<_> = calls.iter().map(|call| (call.caller, call.callee)).collect();
        self.calls = calls;
        let stuck = cycles::strike_out(self, &edges).err()?;
        let call = &self.calls[stuck];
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

    fn choices_for(&mut self, definition: &Definition) -> Vec<Vec<Term>> {
        if !definition.measure.is_empty() {
            return vec![definition.measure.clone()];
        }
        let (parameters, body) =
            (self.terms.function(definition.function).parameters.clone(), self.body(definition));
        let mut guesses = cycles::guesses(self.terms, &parameters, &[body]);
        guesses.retain(|guess| !self.is_recursive(guess));
        guesses
    }

    /// Whether the measures with this number fall at a call or, with `may_stay`, do not rise.
    fn proves_fall(&mut self, call: usize, number: usize, may_stay: bool) -> bool {
        let call = &self.calls[call];
        let Node::App(Op::Call(callee), arguments) = self.terms.node(call.term).clone() else {
            return false;
        };
        let parameters = self.terms.function(callee).parameters.clone();
        let [old, new] = [call.caller, call.callee]
            .map(|member| &self.choices[member][number % self.choices[member].len()]);
        let new: Vec<Term> =
            new.iter().map(|&own| self.terms.instantiate(own, &parameters, &arguments)).collect();
        let goal = logic::falls(self.terms, old, &new, may_stay);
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

impl Cycles for Check<'_> {
    type Measure = usize;

    fn measures(&mut self, nodes: &[usize]) -> Vec<usize> {
        (0..nodes.iter().map(|&node| self.choices[node].len()).max().unwrap_or(0)).collect()
    }

    fn falls(&mut self, call: usize, &number: &usize) -> Option<bool> {
        if self.proves_fall(call, number, false) {
            Some(true)
        } else {
            self.proves_fall(call, number, true).then_some(false)
        }
    }
}
