//! The verifier's side conditions, with a hole in each invariant.
//!
//! They come from the same VCGen as any others, so what fills the holes needs to say nothing that
//! the verifier keeps by itself.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    analysis,
    ir::{ClaimKind, Loop, PartId, Program},
    logic::{Function, FunctionId, Op, Sort, Symbol, Term, Terms, Values, products},
    smt::Obligation,
    vc::{self, Executor, Form, Reasoner, Scope, State},
};

/// A condition is split on this many of its `if`s, so that polynomials cancel in each case.
const SPLITS: u32 = 4;
/// From a longer path only the first and last facts are taken.
const LONGEST_PATH: usize = 80;
/// With more variables than this, an invariant speaks only of those that are still read.
const FEW_VARIABLES: usize = 16;

pub struct Hole<'p> {
    pub parts: &'p Loop,
    /// The unknown relation, applied to the symbols of the scope.
    pub call: Term,
    pub scope: Vec<Symbol>,
    pub live: BTreeSet<Symbol>,
    pub written: BTreeSet<Symbol>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Head {
    Entry(usize),
    Preserved(usize),
    Goal(PartId),
}

impl Head {
    pub fn hole(self) -> Option<usize> {
        match self {
            Head::Entry(hole) | Head::Preserved(hole) => Some(hole),
            Head::Goal(_) => None,
        }
    }
}

pub struct Clause {
    pub facts: Vec<Term>,
    pub conclusion: Term,
    pub head: Head,
    /// The holes among the facts.
    pub premises: BTreeSet<usize>,
}

/// By hole, some conjuncts in normal form.
pub type Solution = Vec<Vec<Term>>;

pub struct System<'p> {
    pub holes: Vec<Hole<'p>>,
    pub clauses: Vec<Clause>,
    /// The symbols for what is chosen by `havoc`, in order.
    pub choices: Vec<Symbol>,
    relations: FxHashMap<FunctionId, usize>,
    instances: FxHashMap<(Term, Term), Term>,
}

impl<'p> System<'p> {
    pub fn new(
        program: &'p Program,
        loops: &[&'p Loop],
        strict: bool,
        reasoner: &mut Reasoner,
    ) -> Option<Self> {
        let (terms, mut open) = (&mut *reasoner.terms, program.clone());
        let mut live = analysis::live_at_loops(program, terms);
        let holes: Vec<Hole> = loops
            .iter()
            .map(|parts| {
                Hole::new(program, parts, live.remove(&parts.entry).unwrap_or_default(), terms)
            })
            .collect();
        holes.iter().for_each(|hole| open.strengthen(hole.parts, &[hole.call], terms));
        open.update_mirrors();
        let relations =
            holes.iter().flat_map(|hole| terms.callees(&[hole.call])).zip(0..).collect();
        let mut system = System {
            holes,
            clauses: Vec::new(),
            choices: Vec::new(),
            relations,
            instances: FxHashMap::default(),
        };

        let mut executor = Executor::new(&open, terms);
        let conditions =
            vc::side_conditions(&mut executor, Scope { strict, functions: false })?.1.conditions;
        // An invariant at the values on entry adds nothing to the facts that it was proved from.
        let is_echo = |condition: &&vc::Condition| {
            !strict
                && open.claim(condition.part.0).kind == ClaimKind::InvariantEntry
                && system.hole_at(executor.terms, condition.goal).is_some()
        };
        let mut inlined: FxHashMap<Term, Term> = conditions
            .iter()
            .filter(is_echo)
            .map(|condition| (condition.goal, Term::TRUE))
            .collect();
        let mut conclusions = FxHashMap::default();
        for condition in conditions.iter().filter(|condition| condition.goal != Term::TRUE) {
            if reasoner.budget.is_spent() {
                return None;
            }
            let path = &condition.state.path;
            let facts = if path.len() > LONGEST_PATH { path.slice() } else { path.facts() };
            let facts =
                Obligation::on_states(executor.terms, facts, condition.goal, None).assumptions;
            let facts: Vec<Term> =
                facts.into_iter().map(|fact| unnamed(executor.terms, fact, &mut inlined)).collect();
            let head = match system.hole_at(executor.terms, condition.goal) {
                Some(hole) if condition.part.0 == loops[hole].entry => Head::Entry(hole),
                Some(hole) => Head::Preserved(hole),
                None => Head::Goal(condition.part),
            };
            let conclusion = unnamed(executor.terms, condition.goal, &mut conclusions);
            system.add(executor.terms, &facts, conclusion, head, SPLITS);
        }
        let is_value = |symbol: &Symbol| executor.terms.sort_of(*symbol) != Sort::Bool;
        system.choices =
            executor.choices.iter().map(|&(_, symbol)| symbol).filter(is_value).collect();
        Some(system)
    }

    fn add(
        &mut self,
        terms: &mut Terms,
        facts: &[Term],
        conclusion: Term,
        head: Head,
        splits: u32,
    ) {
        let mut seen = FxHashSet::default();
        let mut facts: Vec<Term> = facts.iter().flat_map(|&fact| terms.conjuncts(fact)).collect();
        facts.retain(|&fact| fact != Term::TRUE && seen.insert(fact));
        if facts.contains(&Term::FALSE) || conclusion == Term::TRUE {
            return;
        }
        let is_open = |fact: &&Term| !self.is_plain(terms, **fact);
        let roots: Vec<Term> = facts.iter().filter(is_open).copied().chain([conclusion]).collect();
        let fork =
            terms.subterms(&roots).into_iter().find_map(|part| match terms.as_app(part)? {
                (Op::Ite, &[condition, ..]) => {
                    terms.loose(condition).is_empty().then_some(condition)
                }
                _ => None,
            });
        let Some(fork) = fork.filter(|_| splits > 0) else {
            let premises = self.premises(terms, &facts);
            let parts = terms.subterms(&[&facts[..], &[conclusion]].concat());
            let remainders: Vec<Term> =
                parts.into_iter().filter(|&part| terms.is(Op::Mod, part)).collect();
            facts.extend(
                remainders.into_iter().filter_map(|part| products::long_division(terms, part)),
            );
            return self.clauses.push(Clause { facts, conclusion, head, premises });
        };
        for (value, fact) in [(Term::TRUE, fork), (Term::FALSE, terms.not(fork))] {
            let mut done = FxHashMap::from_iter([(fork, value)]);
            let mut decided = |term| terms.rewrite(term, &mut |_, _| None, &mut done);
            let facts: Vec<Term> = facts.iter().map(|&fact| decided(fact)).chain([fact]).collect();
            let conclusion = decided(conclusion);
            self.add(terms, &facts, conclusion, head, splits - 1);
        }
    }

    fn premises(&self, terms: &Terms, facts: &[Term]) -> BTreeSet<usize> {
        terms
            .callees(facts)
            .iter()
            .filter_map(|callee| self.relations.get(callee).copied())
            .collect()
    }

    pub fn is_plain(&self, terms: &Terms, fact: Term) -> bool {
        self.premises(terms, &[fact]).is_empty()
    }

    /// The hole that `term` is an instance of.
    pub fn hole_at(&self, terms: &Terms, term: Term) -> Option<usize> {
        self.relations.get(&terms.callee(term)?).copied()
    }

    /// The facts of a clause with its holes filled, in normal form.
    pub fn facts(&mut self, clause: usize, solution: &Solution, terms: &mut Terms) -> Vec<Term> {
        let System { holes, clauses, relations, instances, .. } = self;
        let mut fill = |terms: &mut Terms, call: Term| {
            let hole = *relations.get(&terms.callee(call)?)?;
            let values = holes[hole].values(terms, call);
            let instance = |&conjunct: &Term| {
                *instances.entry((call, conjunct)).or_insert_with(|| {
                    terms.substitute(conjunct, &|symbol| values.get(&symbol).copied())
                })
            };
            let conjuncts: Vec<Term> = solution[hole].iter().map(instance).collect();
            Some(terms.fold(Op::And, &conjuncts))
        };
        let (mut facts, mut done) = (Vec::new(), FxHashMap::default());
        for &fact in &clauses[clause].facts {
            let fact = terms.rewrite(fact, &mut fill, &mut done);
            let fact = terms.normal(fact);
            facts.extend(terms.conjuncts(fact));
        }
        facts
    }

    /// What is known at a clause's conclusion, or `None` if that is plainly false. For a hole, the
    /// values are those of its scope.
    pub fn state(
        &mut self,
        clause: usize,
        solution: &Solution,
        terms: &mut Terms,
    ) -> Option<State> {
        let mut state = self.solved(clause, solution, terms)?;
        let Clause { conclusion, head, .. } = self.clauses[clause];
        if let Some(hole) = head.hole() {
            state.values = self.holes[hole].values_in(&state, conclusion, terms);
        }
        Some(state)
    }

    /// For a clause that preserves a hole: the values before the iteration, and the state after it.
    pub fn iteration(
        &mut self,
        clause: usize,
        solution: &Solution,
        terms: &mut Terms,
    ) -> Option<(Values, State)> {
        let state = self.solved(clause, solution, terms)?;
        let (own, hole) = (&self.clauses[clause], self.clauses[clause].head.hole()?);
        // There is none if the loop changes nothing that matters.
        let premise = self.premise(terms, own, hole).unwrap_or(own.conclusion);
        let [before, values] = [premise, own.conclusion]
            .map(|instance| self.holes[hole].values_in(&state, instance, terms));
        Some((before, state.with_values(values)))
    }

    /// The latest instance of a hole among a clause's facts.
    pub fn premise(&self, terms: &Terms, clause: &Clause, hole: usize) -> Option<Term> {
        clause.facts.iter().copied().rfind(|&fact| self.hole_at(terms, fact) == Some(hole))
    }

    fn solved(&mut self, clause: usize, solution: &Solution, terms: &mut Terms) -> Option<State> {
        let facts = self.facts(clause, solution, terms);
        let conclusion = terms.normal(self.clauses[clause].conclusion);
        if terms.have_products(&facts) || terms.have_products(&[conclusion]) {
            State::solved(terms, &facts).0
        } else {
            facts
                .into_iter()
                .try_fold(State::any(Form::Normal), |state, fact| state.learn(terms, fact))
        }
    }
}

impl<'p> Hole<'p> {
    fn new(
        program: &Program,
        parts: &'p Loop,
        mut live: BTreeSet<Symbol>,
        terms: &mut Terms,
    ) -> Self {
        let written = parts.written(program);
        let named = program.named();
        let mut scope: Vec<Symbol> =
            named.chain(program.olds.iter().map(|&(old, _)| old)).collect();
        if let Some(allowed) = &parts.scope {
            // The invariant is also assumed in other places, where any of these may matter.
            scope.retain(|symbol| allowed.contains(symbol));
            live.extend(&scope);
        }
        let are_few = scope.len() <= FEW_VARIABLES;
        scope.retain(|symbol| live.contains(symbol) || are_few && !written.contains(symbol));
        let relation =
            terms.declare(Function::uninterpreted("invariant", scope.clone(), Sort::Bool));
        let arguments: Vec<Term> = scope.iter().map(|&symbol| terms.symbol(symbol)).collect();
        Hole { parts, call: terms.app(Op::Call(relation), &arguments), scope, live, written }
    }

    /// What an instance of the hole gives each symbol.
    pub fn values(&self, terms: &Terms, instance: Term) -> Values {
        let arguments = terms.as_app(instance).map_or(&[][..], |(_, arguments)| arguments);
        self.scope.iter().copied().zip(arguments.iter().copied()).collect()
    }

    fn values_in(&self, state: &State, instance: Term, terms: &mut Terms) -> Values {
        let arguments = self.values(terms, instance);
        arguments
            .iter()
            .map(|(&symbol, &value)| (symbol, terms.normal_in(&state.values, value)))
            .collect()
    }

    pub fn is_changed(&self, terms: &Terms, term: Term) -> bool {
        terms.symbols(&[term]).iter().any(|symbol| self.written.contains(symbol))
    }

    pub fn can_say(&self, terms: &Terms, term: Term) -> bool {
        let symbols = terms.symbols(&[term]);
        !symbols.is_empty() && symbols.iter().all(|symbol| self.scope.contains(symbol))
    }
}

/// `term` with the definitions in place of the executor's names.
fn unnamed(terms: &mut Terms, term: Term, done: &mut FxHashMap<Term, Term>) -> Term {
    for part in terms.cone(&[term]) {
        if let Some(definition) = terms.as_symbol(part).and_then(|name| terms.definition(name)) {
            let value = terms.rewrite(definition, &mut |_, _| None, done);
            done.insert(part, value);
        }
    }
    terms.rewrite(term, &mut |_, _| None, done)
}
