//! Finds the facts from which `lia` or `nia` proves a side condition.
//!
//! Those tactics know only arithmetic, so each unfolding, instance and law must be spelled out. They
//! are added level by level as in `smt/query.rs`, but each with its reason, until z3 needs nothing
//! else. The few that it does need are kept.

mod aggregates;
mod cases;
mod definitions;
mod instances;
mod oracle;
mod products;

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use self::oracle::{Knowledge, as_atom};
pub use self::{cases::Refutation, oracle::Oracle};
use super::{
    Export, Law,
    forms::{self, Forms},
};
use crate::{
    base::{Budget, Spent, tuning},
    logic::{FunctionId, Op, Sort, Symbol, Term, Terms},
};

const LEVELS: u8 = 6;
const MOST_FACTS: usize = 3_000;

#[derive(Clone)]
pub struct Fact {
    pub statement: Term,
    pub reason: Reason,
}

#[derive(Clone)]
pub enum Reason {
    /// A quantified formula, and the new name for a number that decides it.
    Witness(Term, Symbol),
    Instance(Term, Vec<Term>),
    /// A lemma and its arguments. The fact is just that, or is one case of that equation.
    Law(String, Vec<Term>),
    Unfolding(String, Vec<Term>),
    /// What follows where this Boolean is true, or is false.
    Arm(Term),
    Tactic(&'static str),
}

/// A proof of a side condition.
pub struct Argument {
    pub given: Vec<Term>,
    pub facts: Vec<Fact>,
    pub is_linear: bool,
    /// Of the hypotheses, the facts and the negated goal.
    pub refutation: Refutation,
    /// For a goal that says that there are some numbers, which they are, and what is then to be shown.
    pub examples: Vec<Term>,
    pub goal: Term,
    /// Whether it has propositions that are not arithmetic, and so goes by contradiction.
    pub is_indirect: bool,
}

impl Fact {
    pub fn witness(&self) -> Option<Symbol> {
        if let Reason::Witness(_, name) = self.reason { Some(name) } else { None }
    }

    pub fn law(&self) -> Option<&str> {
        if let Reason::Law(name, _) = &self.reason { Some(name) } else { None }
    }

    fn terms(&self) -> Vec<Term> {
        match &self.reason {
            Reason::Instance(_, values) | Reason::Law(_, values) | Reason::Unfolding(_, values) => {
                [&values[..], &[self.statement]].concat()
            }
            _ => vec![self.statement],
        }
    }
}

impl Argument {
    pub fn cites(&self, law: &str) -> bool {
        self.facts.iter().any(|own| own.law() == Some(law))
    }

    pub fn terms(&self) -> Vec<Term> {
        self.facts.iter().flat_map(Fact::terms).chain(self.examples.iter().copied()).collect()
    }
}

struct Search<'s> {
    terms: &'s mut Terms,
    forms: &'s Forms,
    unfoldings: &'s FxHashMap<FunctionId, String>,
    budget: Budget,
    level: u8,
    facts: IndexMap<Term, Reason>,
    /// The closed atoms and products, each with the level at which it turned up.
    atoms: IndexMap<Term, u8>,
    /// The quantifiers and predicates, each with a value that it may have to have.
    signed: IndexSet<(Term, bool)>,
    /// How many of those two have had the facts that come at once.
    done: [usize; 2],
    witnesses: Vec<Term>,
    /// The aggregates that a law brought in, and the variable of the laws' quantifiers.
    derived: IndexSet<Term>,
    index: Option<Symbol>,
}

/// An `exists` is proved by example where one will do, since a proof by contradiction needs it to have a range.
pub(super) fn search(
    given: &[Term],
    goal: Term,
    laws: &[Law],
    export: &mut Export,
    budget: Budget,
) -> Option<Argument> {
    let argument = by_levels(given, goal, laws, export, budget)?;
    let witnesses = Vec::from_iter(argument.facts.iter().filter_map(Fact::witness));
    let example = argument.facts.iter().filter_map(|fact| {
        match (&fact.reason, export.terms.as_app(fact.statement)?) {
            (Reason::Instance(formula, values), (_, &[instance, some]))
                if [*formula, some] == [goal; 2] =>
            {
                Some((values.clone(), instance))
            }
            _ => None,
        }
    });
    let example = example
        .exactly_one()
        .ok()
        .filter(|own| export.terms.symbols(&own.0).iter().all(|own| !witnesses.contains(own)));
    let direct = example.and_then(|(values, instance)| {
        let own = search(given, instance, laws, export, budget)?;
        Some(Argument { examples: [values, own.examples.clone()].concat(), ..own })
    });
    direct.or(Some(argument))
}

fn by_levels(
    given: &[Term],
    goal: Term,
    laws: &[Law],
    export: &mut Export,
    budget: Budget,
) -> Option<Argument> {
    let Export { terms, forms, unfoldings, oracle, .. } = export;
    let denied = terms.app(Op::Not, &[goal]);
    let (facts, atoms, signed, witnesses) = Default::default();
    let mut search = Search {
        terms,
        forms,
        unfoldings,
        budget,
        level: 0,
        facts,
        atoms,
        signed,
        done: [0; 2],
        witnesses,
        derived: IndexSet::new(),
        index: None,
    };
    [denied].iter().chain(given).for_each(|&own| search.note(own, true));
    let mut nonlinear = None;
    for level in 0..=LEVELS {
        let known = search.facts.len();
        search.level = level;
        if level > 0 {
            search.unfold_recursion();
            search.aggregate_laws();
            if level == 2 {
                search.remainders();
            }
            search.settle();
            search.instantiate_quantifiers();
            search.instantiate_laws(laws);
        }
        search.settle();
        if budget.is_spent() || level > 3 && search.facts.len() == known {
            break;
        }
        match (level == 0 || search.facts.len() > known)
            .then(|| search.conclude(given, goal, oracle, nonlinear.is_none()))
        {
            Some(Ok(Some(argument))) if argument.is_linear => return Some(argument),
            // `nia` may well fail where z3 did not, so a linear proof is worth two more levels.
            Some(Ok(Some(argument))) => nonlinear = Some((level, argument)),
            _ if nonlinear.as_ref().is_some_and(|own| level >= own.0 + 2) => break,
            _ => {}
        }
    }
    nonlinear.map(|own| own.1)
}

impl Search<'_> {
    fn atom(&self, term: Term) -> Option<(oracle::Head, Vec<Term>)> {
        as_atom(self.terms, self.forms, term)
    }

    /// Adds a fact, but does not look into it. Says whether it is new.
    fn record(&mut self, statement: Term, reason: Reason) -> bool {
        let is_new = self.facts.len() < MOST_FACTS && !self.facts.contains_key(&statement);
        is_new && self.facts.insert(statement, reason).is_none()
    }

    fn add(&mut self, statement: Term, reason: Reason) {
        if self.record(statement, reason) {
            self.note(statement, true);
        }
    }

    /// Takes in the atoms of a formula that may have to have this value.
    fn note(&mut self, formula: Term, value: bool) {
        self.sign(formula, value);
        for part in self.terms.subterms(&[formula]) {
            if self.terms.loose(part).is_empty()
                && (self.atom(part).is_some() || self.terms.is_nonlinear(part))
            {
                self.atoms.entry(part).or_insert(self.level);
            }
        }
    }

    fn sign(&mut self, formula: Term, value: bool) {
        let Some((op, operands)) = self.terms.as_app(formula).map(|own| (own.0, own.1.to_vec()))
        else {
            return;
        };
        if self.atom(formula).is_some() {
            self.signed.insert((formula, value));
            return;
        }
        for (at, operand) in operands.into_iter().enumerate() {
            let values: &[bool] = match (op, at) {
                (Op::Not, _) | (Op::Implies, 0) => &[!value],
                (Op::Iff, _) | (Op::Ite, 0) => &[true, false],
                (Op::And | Op::Or | Op::Implies | Op::Ite, _) => &[value],
                _ => &[],
            };
            values.iter().for_each(|&own| self.sign(operand, own));
        }
    }

    /// Adds the facts that each atom gets at once. They lead to smaller atoms, so this ends.
    fn settle(&mut self) {
        while !self.budget.is_spent() {
            if let Some(&(formula, value)) = self.signed.get_index(self.done[0]) {
                self.done[0] += 1;
                self.define_proposition(formula, value);
            } else if let Some((&atom, _)) = self.atoms.get_index(self.done[1]) {
                self.done[1] += 1;
                self.define(atom);
            } else {
                return;
            }
        }
    }

    fn conclude(
        &mut self,
        given: &[Term],
        goal: Term,
        oracle: &mut Oracle,
        may_multiply: bool,
    ) -> Result<Option<Argument>, Spent> {
        let (denied, budget) = (self.terms.app(Op::Not, &[goal]), self.budget);
        let all = Vec::from_iter(given.iter().rev().chain(self.facts.keys()).copied());
        let has_products = may_multiply
            && oracle.has_products(&[&all[..], &[denied]].concat(), (self.terms, self.forms));
        let mut core = |search: &Self, all: &[Term], congruence, products| {
            oracle.core(
                &[denied],
                all,
                Knowledge { congruence, products },
                (search.terms, search.forms),
                budget,
            )
        };
        for products in [false, true].into_iter().take(1 + usize::from(has_products)) {
            let Some(mut needed) = core(self, &all, true, products)? else { continue };
            needed.extend(self.congruences(&[&needed[..], &[denied]].concat()));
            let Some(needed) = core(self, &needed, false, products)? else { continue };
            let mut linear = (!products).then(|| needed.clone());
            if products {
                let whole = [&needed[..], &[denied]].concat();
                let mut more = [needed.clone(), self.multiples(&whole)].concat();
                linear = core(self, &more, false, false)?;
                if linear.is_none() {
                    more.extend(self.signs_of_products(&whole));
                    linear = core(self, &more, false, false).unwrap_or(None);
                }
            }
            let (is_linear, needed) = (linear.is_some(), linear.unwrap_or(needed));
            let whole = [&needed[..], &[denied]].concat();
            let split = is_linear.then(|| {
                cases::Splitter {
                    terms: self.terms,
                    forms: self.forms,
                    oracle,
                    budget: Budget::of(tuning::STAGE),
                }
                .refute(&whole)
            });
            let refutation = split.and_then(Result::ok).unwrap_or(Refutation::at_once(whole));
            return Ok(Some(self.argument(&needed, (given, goal), refutation, is_linear)));
        }
        Ok(None)
    }

    /// Ackermann's reduction: for each two atoms with one head, that equal arguments make them equal.
    fn congruences(&mut self, formulas: &[Term]) -> Vec<Term> {
        let mut heads = IndexMap::<_, Vec<_>>::new();
        for part in self
            .terms
            .subterms(formulas)
            .into_iter()
            .filter(|&own| self.terms.loose(own).is_empty())
        {
            self.atom(part).into_iter().for_each(|(head, arguments)| {
                heads.entry(head).or_default().push((part, arguments))
            });
        }
        let mut found = Vec::new();
        for [(a, first), (b, second)] in
            heads.values().flat_map(|own| own.iter().array_combinations())
        {
            let pairs = first.iter().zip(second).filter(|own| own.0 != own.1);
            let given = Vec::from_iter(pairs.map(|(&x, &y)| self.terms.app(Op::Eq, &[x, y])));
            let same = self.same(*a, *b);
            let statement = forms::implying(self.terms, &given, same);
            self.facts.entry(statement).or_insert(Reason::Tactic("congruent"));
            found.push(statement);
        }
        found
    }

    /// That two numbers or two Booleans of the code are equal.
    fn same(&mut self, a: Term, b: Term) -> Term {
        self.terms.app(if self.terms.sort(a) == Sort::Bool { Op::Iff } else { Op::Eq }, &[a, b])
    }

    fn argument(
        &self,
        needed: &[Term],
        (given, goal): (&[Term], Term),
        refutation: Refutation,
        is_linear: bool,
    ) -> Argument {
        // A witness must be named before any fact speaks of it, even if what it shows is not needed.
        let (mut facts, mut named) = (Vec::new(), Vec::new());
        for (&statement, reason) in self.facts.iter().rev() {
            let fact = Fact { statement, reason: reason.clone() };
            if needed.contains(&statement) && !given.contains(&statement)
                || fact.witness().is_some_and(|own| named.contains(&own))
            {
                named.extend(self.terms.symbols(&fact.terms()));
                facts.push(fact);
            }
        }
        facts.reverse();
        let is_other =
            |&part: &Term| self.terms.sort(part) == Sort::Bool && self.atom(part).is_some();
        let is_indirect = !refutation.steps.is_empty()
            || facts.iter().any(|own| own.witness().is_some())
            || self.terms.subterms(&[needed, &[goal]].concat()).iter().any(is_other);
        Argument {
            given: given.iter().copied().filter(|own| needed.contains(own)).collect(),
            facts,
            is_linear,
            is_indirect,
            refutation,
            examples: Vec::new(),
            goal,
        }
    }
}
