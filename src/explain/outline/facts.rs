//! The states that the verifier reached, as assertions. A state's facts speak of past values, and
//! assertions only of variables.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::{
    conjuncts::{Assertion, Conjunct, formulas},
    spell::Speller,
};
use crate::{
    base::tuning,
    logic::{Node, Op, Role, Sort, Symbol, Term, Values},
    vc::skeleton::{Predicate, TestId},
};

/// Only the saved arguments of this many calls are looked for in a state.
const RECENT_CALLS: usize = 16;
/// A past value with a longer definition than this is quantified, and not written out.
const LARGEST: u32 = 40;

pub struct Facts {
    pub plain: Vec<Term>,
    /// Those that mention a value on entry.
    pub historic: Vec<Term>,
    /// Those on values that no variable holds any longer.
    pub quantified: Vec<Term>,
}

impl Speller<'_> {
    /// The facts and values of the state that reaches `test`.
    fn reached(&self, test: TestId) -> Option<(Vec<Term>, Values)> {
        let state = self.reached[test.0].as_ref()?;
        Some((state.path.facts(), state.values.clone()))
    }

    /// The same, with values for the variables that the outline adds.
    fn state(&mut self, test: TestId) -> Option<(Vec<Term>, Values)> {
        let (path, mut values) = self.reached(test)?;
        let terms = &*self.terms;
        // Until the strict reading starts afresh, a symbol stands for its value on entry.
        if !self.context.strict || self.reached[test.0].as_ref()?.cuts.is_empty() {
            for (&old, &now) in &self.names.olds {
                values.insert_mut(old, terms.symbol(now));
            }
        }
        let earlier = self.skeleton.predicates.iter().enumerate().skip(test.0);
        let calls = earlier.filter_map(|(at, predicate)| match predicate {
            Predicate::Before(id, next) => Some((TestId(at), self.names.saves.get(id)?, *next)),
            _ => None,
        });
        for (call, saves, next) in calls.take(RECENT_CALLS) {
            // Every run has made the call if no branches met just after it, and its path leads here.
            let is_passed = |(start, after): (Vec<Term>, Values)| {
                let result = after.get(&saves[0].1).and_then(|&value| terms.as_symbol(value));
                result.is_some_and(|own| terms.definition(own).is_none())
                    && path.starts_with(&start)
            };
            if let Some(before) = &self.reached[call.0]
                && (call == test || self.reached(next).is_some_and(is_passed))
            {
                for &(copy, now) in saves {
                    values.insert_mut(copy, terms.read(&before.values, now));
                }
            }
        }
        Some((path, values))
    }

    /// Whether `formula` holds in the state that reaches `test`.
    pub fn holds(&mut self, test: TestId, formula: Term) -> bool {
        self.state(test).is_none_or(|(path, values)| {
            let goal = self.terms.value_in(&values, formula);
            self.follows(&path, goal, tuning::GLANCE)
        })
    }

    /// What that state says once `written` have changed. Only facts about arrays that no variable
    /// holds any longer cannot be said.
    pub fn facts(&mut self, test: TestId, written: Option<&BTreeSet<Symbol>>) -> Facts {
        let Some((path, values)) = self.state(test) else { return self.sorted(vec![Term::FALSE]) };
        let symbols = self.names.variables.iter().flat_map(|variable| variable.symbols());
        let terms = &*self.terms;
        let kept = symbols.filter(|symbol| written.is_none_or(|all| !all.contains(symbol)));
        let held: Vec<_> = kept.map(|symbol| (symbol, terms.read(&values, symbol))).collect();
        let path: Vec<Term> = path.into_iter().flat_map(|fact| terms.conjuncts(fact)).collect();
        let holders = self.holders(&held);
        let roots: Vec<Term> =
            held.iter().map(|&(_, value)| value).chain(path.iter().copied()).collect();

        // Each term in words, and each as it is made of its parts. `None` where there are no words.
        let (mut said, mut spelt) =
            (FxHashMap::<Term, Option<Term>>::default(), FxHashMap::default());
        let mut facts = Vec::new();
        for term in self.terms.cone(&roots) {
            let symbol = self.terms.as_symbol(term);
            let parts = match self.terms.node(term).clone() {
                Node::App(op, operands) => {
                    let operands: Option<Vec<Term>> =
                        operands.iter().map(|operand| said[operand]).collect();
                    operands.map(|operands| self.with_own_lengths(op, operands))
                }
                Node::Symbol(symbol) if self.terms.role(symbol) != Role::Bound => {
                    self.terms.definition(symbol).and_then(|definition| said[&definition])
                }
                _ => Some(term),
            };
            let is_short = |&parts: &Term| symbol.is_none() || self.terms.size(parts) <= LARGEST;
            let mut words = holders.get(&term).copied().or(parts.filter(is_short));
            if let Some(symbol) = symbol.filter(|_| words.is_none()) {
                words = self.bound_like(symbol);
                facts.extend(words.zip(parts).map(|(name, value)| self.equation(name, value)));
            }
            let is_natural = symbol.is_some_and(|own| self.terms.is_natural(own));
            if let Some(words) = words.filter(|_| is_natural) {
                facts.push(self.terms.app(Op::Ge, &[words, Term::ZERO]));
            }
            said.insert(term, words);
            spelt.insert(term, parts);
        }
        facts.splice(..0, path.iter().filter_map(|fact| said[fact]));
        for (symbol, value) in held {
            let own = self.terms.symbol(symbol);
            for other in [spelt[&value], said[&value]].into_iter().flatten() {
                let (a, b) =
                    if self.names.olds.contains_key(&symbol) { (other, own) } else { (own, other) };
                facts.push(self.equation(a, b));
                facts.extend(
                    self.names.olds.contains_key(&symbol).then(|| self.identity(a, b)).flatten(),
                );
            }
        }
        self.sorted(facts)
    }

    /// For past values, the terms that are equal to them now.
    fn holders(&mut self, held: &[(Symbol, Term)]) -> FxHashMap<Term, Term> {
        let (terms, mut holders) = (&mut *self.terms, FxHashMap::default());
        let (olds, now): (Vec<_>, Vec<_>) =
            held.iter().partition(|(symbol, _)| self.names.olds.contains_key(symbol));
        let (unchanged, changed): (Vec<_>, Vec<_>) =
            now.into_iter().partition(|&(symbol, value)| terms.symbol(symbol) == value);
        for &(symbol, value) in unchanged.iter().chain(&changed) {
            if terms.as_value(value).is_none() {
                holders.entry(value).or_insert(terms.symbol(symbol));
            }
        }
        for (symbol, value) in changed {
            if let Some((Op::Add, &[earlier, step])) = terms.as_app(value)
                && terms.as_int(step).is_some()
            {
                let back = [terms.symbol(symbol), terms.fold(Op::Neg, &[step])];
                holders.entry(earlier).or_insert(terms.app(Op::Add, &back));
            }
        }
        for (symbol, value) in olds {
            holders.entry(value).or_insert(terms.symbol(symbol));
        }
        holders
    }

    /// A new bound variable for a past value. Quantifiers range over integers alone.
    fn bound_like(&mut self, symbol: Symbol) -> Option<Term> {
        let terms = &mut *self.terms;
        let name = terms.name(symbol).replace('(', "_").replace(')', "") + "0";
        let bound = terms.fresh(&name, Sort::Int, Role::Bound);
        match terms.sort_of(symbol) {
            Sort::Int => Some(terms.symbol(bound)),
            Sort::Bool => Some(terms.app(Op::Ne, &[terms.symbol(bound), Term::ZERO])),
            _ => None,
        }
    }

    /// That each `old(x)` in `needed` is `x`.
    pub fn on_entry(&mut self, needed: &[Conjunct]) -> Assertion {
        let symbols = self.terms.symbols(&formulas(needed));
        let owners = symbols.into_iter().filter_map(|own| Some(self.names.owner(own)?.symbol));
        let pairs = owners.filter_map(|old| Some((*self.names.olds.get(&old)?, old)));
        let (pairs, terms) = (BTreeSet::from_iter(pairs), &*self.terms);
        let is_identity = |own: Term| matches!(terms.as_app(own), Some((Op::Forall(_), &[body])) if terms.is(Op::Eq, body));
        let needs_identity = terms.subterms(&formulas(needed)).into_iter().any(is_identity);
        self.equations(pairs, needs_identity && self.program.unit.is_some())
    }

    /// For an array, one equation covers its length too.
    pub fn equations(
        &mut self,
        pairs: impl IntoIterator<Item = (Symbol, Symbol)>,
        are_copies: bool,
    ) -> Assertion {
        let mut equations = Vec::new();
        for (a, b) in pairs {
            if self.terms.role(a) != Role::Length {
                let [a, b] = [a, b].map(|own| self.terms.symbol(own));
                equations.push(self.equation(a, b).into());
                equations.extend(are_copies.then(|| self.identity(a, b)).flatten().map(Into::into));
            }
        }
        equations
    }

    fn equation(&mut self, a: Term, b: Term) -> Term {
        match self.lengths_of(a).zip(self.lengths_of(b)) {
            Some((m, n)) => self.terms.app(Op::SameList, &[vec![a], m, vec![b], n].concat()),
            None => self.terms.app(Op::Eq, &[a, b]),
        }
    }

    /// An array that was never written is its old self at every index, which `=` does not say.
    fn identity(&mut self, a: Term, b: Term) -> Option<Term> {
        let lengths =
            self.lengths_of(a).zip(self.lengths_of(b)).filter(|own| a != b && own.0.len() == 1)?;
        let index = self.terms.fresh("k", Sort::Int, Role::Bound);
        let cell =
            |own: (_, _)| self.terms.app(Op::Select, &[own.0, self.terms.symbol(index), own.1]);
        let cells = [(a, lengths.0[0]), (b, lengths.1[0])].map(cell);
        let same = self.terms.app(Op::Eq, &cells);
        Some(self.terms.closure(same))
    }

    fn lengths_of(&mut self, array: Term) -> Option<Vec<Term>> {
        let lengths = match self.terms.node(array).clone() {
            _ if !self.terms.sort(array).is_array() => return None,
            Node::Symbol(symbol) => self
                .names
                .owner(symbol)?
                .lengths
                .iter()
                .map(|&own| self.terms.symbol(own))
                .collect(),
            Node::App(Op::Ite, cases) => {
                let arms = self.lengths_of(cases[1])?.into_iter().zip(self.lengths_of(cases[2])?);
                arms.map(|(yes, no)| self.terms.fold(Op::Ite, &[cases[0], yes, no])).collect()
            }
            Node::App(op @ (Op::List | Op::Slice | Op::Select), operands) => {
                let inner =
                    operands.first().and_then(|&own| self.lengths_of(own)).unwrap_or_default();
                let own = match op {
                    Op::List => Some(self.terms.int(operands.len())),
                    Op::Slice => Some(self.terms.extent([operands[1], operands[2]])),
                    _ => None,
                };
                own.into_iter().chain(inner.into_iter().skip(usize::from(op != Op::List))).collect()
            }
            Node::App(_, operands) => self.lengths_of(*operands.first()?)?,
            _ => Vec::new(),
        };
        Some(lengths).filter(|own: &Vec<Term>| !own.is_empty())
    }

    /// Lengths that go with an array are not printed, so each must be the one that is read back.
    fn with_own_lengths(&mut self, op: Op, mut operands: Vec<Term>) -> Term {
        let mut at = 0;
        while at + 1 < operands.len() && matches!(op, Op::SameList | Op::Call(_)) {
            let has_lengths = !matches!(op, Op::Call(own) if self.terms.role(self.terms.function(own).parameters[at + 1]) != Role::Length);
            let lengths = self.lengths_of(operands[at]).filter(|_| has_lengths).unwrap_or_default();
            operands[at + 1..][..lengths.len()].copy_from_slice(&lengths);
            at += 1 + lengths.len();
        }
        self.terms.app(op, &operands)
    }

    fn sorted(&mut self, facts: Vec<Term>) -> Facts {
        let tidy: Vec<Term> =
            facts.into_iter().map(|fact| self.tidier.tidy(self.terms, fact)).collect();
        let (facts, terms) = (formulas(&self.all(tidy)), &mut *self.terms);
        let (closed, open): (Vec<Term>, Vec<Term>) =
            facts.into_iter().partition(|&fact| terms.loose(fact).is_empty());
        let is_historic = |&fact: &Term| {
            terms.symbols(&[fact]).iter().any(|symbol| self.names.olds.contains_key(symbol))
        };
        let (historic, plain) = closed.into_iter().partition(is_historic);

        let (mut groups, mut first_use) = (UnionFind::new(open.len()), FxHashMap::default());
        for (at, &fact) in open.iter().enumerate() {
            for &bound in terms.loose(fact) {
                groups.union(at, *first_use.entry(bound).or_insert(at));
            }
        }
        let mut grouped = BTreeMap::<usize, Vec<Term>>::new();
        for (group, fact) in groups.into_labeling().into_iter().zip(open) {
            grouped.entry(group).or_default().push(fact);
        }
        let quantify = |group: Vec<Term>| {
            let body = terms.all(&group);
            let bound = terms.loose(body).to_vec();
            bound.into_iter().rfold(body, |body, bound| terms.app(Op::Exists(bound), &[body]))
        };
        Facts { plain, historic, quantified: grouped.into_values().map(quantify).collect() }
    }
}
