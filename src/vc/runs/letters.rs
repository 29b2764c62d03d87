//! An alphabet in which assignments and conditions that plainly mean the same have one name.

use indexmap::{IndexMap, IndexSet};

use super::{Alphabet, Exit, Runs};
use crate::{
    base::Span,
    ir::{Action, ActionId, ClaimId, Guard, Program},
    kat::{self, Algebra, Bool, Expr},
    logic::{Node, Op, Printer, Role, Sort, Symbol, Term, Terms},
};

/// What an action of KAT does.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Letter {
    /// Writes in the order of their symbols, and which abstract action it is, if any.
    Writes(Vec<(Symbol, Option<Term>)>, Option<usize>),
    /// Writes only the test that says how a `*` comes out.
    Choose(Symbol),
    /// Ends a run that takes this exit.
    Stop(Exit),
}

impl Letter {
    pub fn writes(&self, symbol: Symbol) -> bool {
        match self {
            Letter::Writes(writes, _) => {
                writes.binary_search_by_key(&symbol, |write| write.0).is_ok()
            }
            Letter::Choose(choice) => *choice == symbol,
            Letter::Stop(_) => false,
        }
    }
}

pub struct Letters<'a> {
    pub program: &'a Program,
    pub terms: &'a mut Terms,

    pub algebra: Algebra,
    /// By their numbers in KAT. Each action has the first place where it is written.
    pub tests: IndexSet<Term>,
    pub actions: IndexMap<Letter, Span>,
    /// If it is set, no other claim counts as broken.
    pub only_claim: Option<ClaimId>,
    /// Whether an abstract action may be the last of a run that fails.
    pub actions_may_fail: bool,
    choice: Option<Symbol>,
}

impl<'a> Letters<'a> {
    pub fn new(program: &'a Program, terms: &'a mut Terms) -> Self {
        let (algebra, tests, actions) = Default::default();
        Letters {
            program,
            terms,
            algebra,
            tests,
            actions,
            only_claim: None,
            actions_may_fail: false,
            choice: None,
        }
    }

    /// Whether the program is wholly abstract, and its conditions so far are made of its tests alone.
    /// Then every guarded string that the axioms allow is a possible run.
    pub fn is_propositional(&self) -> bool {
        let is_safe = self.program.claims.iter().all(|claim| !claim.is_fatal());
        self.program.is_wholly_abstract()
            && is_safe
            && self.tests.iter().all(|&test| self.terms.as_symbol(test).is_some())
    }

    pub fn precondition(&mut self, program: &Program) -> Expr {
        program
            .precondition
            .map_or(Expr::ONE, |precondition| self.test(precondition.condition, true))
    }

    pub fn letter(&mut self, letter: Letter, span: Span) -> Expr {
        let entry = self.actions.entry(letter);
        let action = kat::Action(entry.index() as u32);
        entry.or_insert(span);
        self.algebra.action(action)
    }

    /// Its comparisons and Boolean variables are the tests.
    pub fn formula(&mut self, formula: Term) -> Bool {
        let formula = self.terms.normal(formula);
        let (op, operands) = match self.terms.node(formula).clone() {
            Node::Bool(value) => return if value { Bool::TRUE } else { Bool::FALSE },
            Node::App(Op::Lt | Op::Ne | Op::Not, _) => {
                let opposite = self.terms.negation(formula);
                return !self.formula(opposite);
            }
            Node::App(op @ (Op::And | Op::Or | Op::Eq | Op::Ite), operands)
                if self.terms.sort(operands[1]) == Sort::Bool =>
            {
                (op, operands)
            }
            _ => {
                return self
                    .algebra
                    .booleans
                    .test(kat::Test(self.tests.insert_full(formula).0 as u32));
            }
        };
        let parts: Vec<Bool> = operands.iter().map(|&operand| self.formula(operand)).collect();
        let booleans = &mut self.algebra.booleans;
        match op {
            Op::And => booleans.all(parts),
            Op::Or => booleans.any(parts),
            _ => {
                let otherwise = if op == Op::Ite { parts[2] } else { !parts[1] };
                let cases = [booleans.and(parts[0], parts[1]), booleans.and(!parts[0], otherwise)];
                booleans.any(cases)
            }
        }
    }

    fn of_action(&mut self, action: &Action) -> Expr {
        let mut writes = action.writes.clone();
        writes
            .iter_mut()
            .flat_map(|write| &mut write.1)
            .for_each(|value| *value = self.terms.normal(*value));
        writes.retain(|&(symbol, value)| value != Some(self.terms.symbol(symbol)));
        writes.sort_unstable();
        if writes.is_empty() && action.stands_for.is_none() {
            return Expr::ONE;
        }
        self.letter(Letter::Writes(writes, action.stands_for), action.span)
    }

    /// Terms that are 0: the axioms of the actions so far, and that a choice changes no other test.
    pub fn axioms(&mut self) -> Vec<Expr> {
        let mut zeros = Vec::new();
        for number in 0..self.actions.len() {
            let Some((&Letter::Writes(_, Some(index)), _)) = self.actions.get_index(number) else {
                continue;
            };
            for axiom in &self.program.abstracts[index].axioms {
                let (before, after) = (self.formula(axiom.before), self.formula(axiom.after));
                let action = self.algebra.action(kat::Action(number as u32));
                zeros.push(self.algebra.violation(before, action, after));
            }
        }
        if let Some(choice) = self.choice
            && let Some(action) = self.actions.get_index_of(&Letter::Choose(choice))
        {
            let others: Vec<usize> = (0..self.tests.len())
                .filter(|&test| self.tests[test] != self.terms.symbol(choice))
                .collect();
            others.into_iter().for_each(|test| {
                zeros.extend(self.commuting(kat::Test(test as u32), kat::Action(action as u32)))
            });
        }
        zeros
    }

    /// Terms that are 0 if the action leaves the test as it is.
    pub fn commuting(&mut self, test: kat::Test, action: kat::Action) -> [Expr; 2] {
        let (test, action) = (self.algebra.booleans.test(test), self.algebra.action(action));
        [test, !test].map(|value| self.algebra.violation(value, action, value))
    }
}

impl Alphabet for Letters<'_> {
    fn algebra(&mut self) -> &mut Algebra {
        &mut self.algebra
    }

    fn action(&mut self, action: ActionId) -> Runs {
        let action = self.program.action(action);
        let ending = if action.is_skip() { Expr::ONE } else { self.of_action(action) };
        let may_fail = self.actions_may_fail && action.stands_for.is_some();
        Runs::new(ending, Exit::Broken, if may_fail { ending } else { Expr::ZERO })
    }

    fn test(&mut self, formula: Term, holds: bool) -> Expr {
        let formula = self.formula(formula);
        self.algebra.test(if holds { formula } else { !formula })
    }

    fn claim(&mut self, id: ClaimId) -> Runs {
        let claim = self.program.claim(id);
        let counts = !claim.parts.is_empty() && self.only_claim.is_none_or(|only| only == id);
        let ending = if claim.is_fatal() { self.test(claim.condition, true) } else { Expr::ONE };
        Runs::new(
            ending,
            Exit::Broken,
            if counts { self.test(claim.condition, false) } else { Expr::ZERO },
        )
    }

    /// The choice is an action, so that a string says how each one came out.
    fn choice(&mut self, guard: &Guard) -> [Expr; 2] {
        let choice =
            *self.choice.get_or_insert_with(|| self.terms.fresh("_choice", Sort::Bool, Role::Free));
        let choose = self.letter(Letter::Choose(choice), guard.span);
        [!guard.is_negated(), guard.is_negated()].map(|holds| {
            let outcome = self.test(self.terms.symbol(choice), holds);
            self.algebra.product(&[choose, outcome])
        })
    }
}

/// These are names of a `.kat` file only for a program that is wholly abstract.
impl kat::Names for Letters<'_> {
    fn test(&self, test: kat::Test) -> String {
        Printer::show(self.terms, self.tests[test.0 as usize])
    }

    fn action(&self, action: kat::Action) -> String {
        match self.actions.get_index(action.0 as usize) {
            Some((Letter::Writes(_, Some(index)), _)) => {
                self.program.abstracts[*index].name.clone()
            }
            Some((Letter::Choose(_), _)) => "_choose".into(),
            _ => format!("_action{}", action.0),
        }
    }
}
