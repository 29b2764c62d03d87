//! Symbolic states in normal form, and quick questions about them.
//!
//! The verifier's states give large terms names. These do not, so that two programs which compute
//! the same polynomial end in the same term, and z3 need not be asked.

use std::{collections::BTreeMap, time::Duration};

use crate::{
    base::limits::Deadline,
    logic::{Normaliser, Op, Symbol, Term, Terms},
    smt::{Obligation, Prover, Sketch},
};

/// For one query.
const PATIENCE: Duration = Duration::from_millis(1_500);
/// For a goal of the proof with its products and quantifiers, when it fails without them.
const FOR_A_GOAL: Duration = Duration::from_millis(300);
/// The same for a step of the search, with products. After a few of those fail, none is tried.
const FOR_A_STEP: Duration = Duration::from_millis(40);
const MOST_HARD_STEPS: usize = 3;

/// A symbol that is left out stands for itself.
pub type Values = BTreeMap<Symbol, Term>;

#[derive(Clone, Default)]
pub struct State {
    pub facts: Vec<Term>,
    pub values: Values,
}

/// The time is up.
#[derive(Debug)]
pub struct Late;

pub struct Reasoner<'a> {
    pub terms: &'a mut Terms,
    pub prover: &'a mut Prover,
    pub normaliser: Normaliser,
    pub deadline: Deadline,
    /// Whether steps of the search leave products to [`Reasoner::proves_plainly`], one equation at a
    /// time. What they find then does not depend on the clock.
    pub is_wary: bool,
    hard_steps: usize,
}

impl<'a> Reasoner<'a> {
    pub fn new(terms: &'a mut Terms, prover: &'a mut Prover, deadline: Deadline) -> Self {
        Reasoner {
            terms,
            prover,
            normaliser: Normaliser::default(),
            deadline,
            is_wary: false,
            hard_steps: 0,
        }
    }

    pub fn in_time(&self) -> Result<(), Late> {
        if self.deadline.passed() { Err(Late) } else { Ok(()) }
    }

    pub fn normal(&mut self, term: Term) -> Term {
        self.normaliser.normal(self.terms, term)
    }

    pub fn not(&mut self, formula: Term) -> Term {
        let formula = self.normal(formula);
        self.normaliser.not(self.terms, formula)
    }

    /// The normal form of an application.
    pub fn apply(&mut self, op: Op, operands: &[Term]) -> Term {
        let term = self.terms.fold(op, operands);
        self.normal(term)
    }

    pub fn minus(&mut self, a: Term, b: Term) -> Term {
        let operands = [a, self.apply(Op::Neg, &[b])];
        self.apply(Op::Add, &operands)
    }

    pub fn value(&mut self, values: &Values, term: Term) -> Term {
        let term = self.terms.substitute(term, &|symbol| values.get(&symbol).copied());
        self.normal(term)
    }

    pub fn read(&self, values: &Values, symbol: Symbol) -> Term {
        values.get(&symbol).copied().unwrap_or(self.terms.symbol(symbol))
    }

    /// Adds a fact that already speaks of values. `None` if it is plainly false.
    pub fn learn(&mut self, mut state: State, fact: Term) -> Option<State> {
        for fact in self.terms.conjuncts(fact) {
            if fact == Term::FALSE || state.facts.contains(&self.not(fact)) {
                return None;
            }
            if fact != Term::TRUE && !state.facts.contains(&fact) {
                state.facts.push(fact);
            }
        }
        Some(state)
    }

    pub fn assume(&mut self, state: State, condition: Term) -> Option<State> {
        let fact = self.value(&state.values, condition);
        self.learn(state, fact)
    }

    /// `state` followed by `step`, whose terms speak of the symbols before it.
    pub fn then(&mut self, state: &State, step: &State) -> Option<State> {
        let mut after =
            step.facts.iter().try_fold(state.clone(), |state, &fact| self.assume(state, fact))?;
        after.values.extend(
            step.values.iter().map(|(&symbol, &value)| (symbol, self.value(&state.values, value))),
        );
        Some(after)
    }

    /// One state for two that no run has in common.
    pub fn merge(&mut self, a: &State, b: &State) -> State {
        let shared = a.facts.iter().zip(&b.facts).take_while(|(a, b)| a == b).count();
        let (left, right) = (&a.facts[shared..], &b.facts[shared..]);
        let [in_a, in_b] = [left, right].map(|facts| self.terms.all(facts));
        let fork = left
            .first()
            .zip(right.first())
            .filter(|&(&a, &b)| self.not(a) == b)
            .map(|(&guard, _)| guard);
        let mut merged = State { facts: a.facts[..shared].to_vec(), values: Values::new() };
        if fork.is_none() || left.len() + right.len() > 2 {
            merged.facts.push(self.apply(Op::Or, &[in_a, in_b]));
        }
        for &symbol in a.values.keys().chain(b.values.keys()) {
            let cases =
                [fork.unwrap_or(in_a), self.read(&a.values, symbol), self.read(&b.values, symbol)];
            merged.values.insert(symbol, self.apply(Op::Ite, &cases));
        }
        merged
    }

    /// The state of which `conjuncts` hold, with equations solved where they can be. Also the
    /// positions of those that were solved.
    pub fn solved(&mut self, conjuncts: &[Term]) -> (Option<State>, Vec<usize>) {
        let (mut values, mut solved) = (Values::new(), Vec::new());
        for (at, &conjunct) in conjuncts.iter().enumerate() {
            let equation = self.value(&values, conjunct);
            if let Some(solution) = self.solve(equation).map(|solution| Values::from([solution])) {
                values = values
                    .into_iter()
                    .map(|(symbol, value)| (symbol, self.value(&solution, value)))
                    .collect();
                values.extend(solution);
                solved.push(at);
            }
        }
        let state = State { facts: Vec::new(), values };
        (conjuncts.iter().try_fold(state, |state, &conjunct| self.assume(state, conjunct)), solved)
    }

    /// The latest symbol that an equation gives in terms of others, and its value.
    fn solve(&mut self, equation: Term) -> Option<(Symbol, Term)> {
        let Some((Op::Eq, &[a, b])) = self.terms.as_app(equation) else { return None };
        if self.terms.sort(a) != crate::logic::Sort::Int {
            return Some((self.terms.as_symbol(a.max(b))?, a.min(b)));
        }
        let difference = self.normaliser.difference(self.terms, a, b);
        let lone = difference.monomials().filter(|(monomial, coefficient)| {
            monomial.len() == 1 && coefficient.signum() == **coefficient
        });
        let mut lone: Vec<_> = lone
            .filter_map(|(monomial, coefficient)| {
                Some((self.terms.as_symbol(monomial[0])?, coefficient.clone()))
            })
            .collect();
        lone.sort_unstable();
        lone.into_iter().rev().find_map(|(symbol, sign)| {
            let value =
                crate::logic::Polynomial::atom(self.terms.symbol(symbol)).plus(&difference, &-sign);
            let value = self.normaliser.term(self.terms, value);
            (!self.terms.symbols(&[value]).contains(&symbol)).then_some((symbol, value))
        })
    }

    fn ask(&mut self, facts: &[Term], goal: Term, patience: [Duration; 2]) -> Sketch {
        if goal == Term::TRUE || facts.contains(&goal) {
            return Sketch::Proved;
        }
        let obligation =
            Obligation { assumptions: facts.to_vec(), goal, of_runs: true, hidden: None };
        self.prover.sketch(self.terms, &obligation, patience, self.deadline.within(PATIENCE))
    }

    /// For a question to which the answer is often no.
    pub fn sketch(&mut self, facts: &[Term], goal: Term) -> Sketch {
        let for_products = if self.hard_steps < MOST_HARD_STEPS && !self.is_wary {
            FOR_A_STEP
        } else {
            Duration::ZERO
        };
        let sketch = self.ask(facts, goal, [Duration::ZERO, for_products]);
        self.hard_steps += usize::from(matches!(&sketch, Sketch::Doubted(doubt) if doubt.was_hard));
        sketch
    }

    pub fn rules_out(&mut self, facts: &[Term]) -> bool {
        matches!(self.sketch(facts, Term::FALSE), Sketch::Proved)
    }

    /// With quantifiers only at the indices that occur, and with only the laws of products. The
    /// answer does not depend on the clock, unless `may_search` lets z3 work on the products too.
    pub fn proves_plainly(&mut self, facts: &[Term], goal: Term, may_search: bool) -> bool {
        match self.ask(facts, goal, [Duration::ZERO; 2]) {
            Sketch::Proved => true,
            Sketch::Doubted(doubt) if doubt.misreads_products && !doubt.had_quantifiers => {
                let obligation =
                    Obligation { assumptions: facts.to_vec(), goal, of_runs: true, hidden: None };
                self.prover.proves_by_algebra(
                    self.terms,
                    &obligation,
                    self.deadline.within(PATIENCE),
                ) || may_search
                    && matches!(self.ask(facts, goal, [Duration::ZERO, FOR_A_GOAL]), Sketch::Proved)
            }
            _ => false,
        }
    }

    /// For a goal on which a proof depends.
    pub fn proves(&mut self, facts: &[Term], goal: Term) -> bool {
        matches!(self.ask(facts, goal, [FOR_A_GOAL; 2]), Sketch::Proved)
    }
}
