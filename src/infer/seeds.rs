//! Seed mining: what a program's text suggests that its invariants are made of.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::{Vocabulary, summaries};
use crate::{
    ir::{ClaimKind, Program, Statement},
    logic::{Int, Op, Polynomial, Sort, Symbol, Term, Terms, Values},
    vc::flow::{Flow, Place},
};

/// The search is cubic in the first of these.
const MOST_PRODUCTS: usize = 30;
const MOST_FORMS: usize = 40;
const MOST_CANDIDATES: usize = 80;
const MOST_ELEMENTS: usize = 6;
const LARGEST_SEED: u32 = 40;

/// For some of the symbols that a loop writes, the symbol that holds its value on entry.
pub type Entries = Values;

#[derive(Default)]
pub struct Seeds {
    /// The monomials that are more than a variable. Those computed outside loops come first.
    products: IndexSet<Term>,
    /// Those that read an array, and are only part of an expression.
    elements: IndexSet<Term>,
    /// Arrays with one element changed, which a program may put off writing.
    stores: IndexSet<Term>,
    /// What is compared with a constant or divided by one.
    pub forms: IndexSet<Term>,
    /// The conditions and their parts, and the negations of all those.
    pub formulas: IndexSet<Term>,
    /// The guards of the `if`s.
    pub branches: IndexSet<Term>,
    /// What the arrays hold in and after the loops that fill them.
    summaries: IndexSet<Term>,
    constants: BTreeSet<Int>,
}

impl Seeds {
    pub fn gather(
        &mut self,
        program: &Program,
        flow: &Flow,
        entries: &dyn Fn(Place) -> Entries,
        terms: &mut Terms,
    ) {
        // A value that an `if` picks has no expression in the text.
        let merged = flow
            .steps
            .iter()
            .enumerate()
            .flat_map(|(from, steps)| steps.iter().filter(move |(to, _)| *to != from));
        let merged = merged.flat_map(|(_, step)| step.values.values().copied());
        let is_choice = |part| terms.is(Op::Ite, part);
        let values = Vec::from_iter(merged.filter(|&value| {
            terms.size(value) <= LARGEST_SEED && terms.subterms(&[value]).into_iter().any(is_choice)
        }));

        self.read(program, values, terms);
        for (place, _) in flow.heads() {
            self.summaries.extend(summaries::of_loop(flow, place, &entries(place), terms));
        }
    }

    /// The seeds in the text alone, and in some more values.
    pub fn read(&mut self, program: &Program, picked: Vec<Term>, terms: &mut Terms) {
        let mut conditions = Vec::from_iter(
            program
                .precondition
                .iter()
                .flat_map(|precondition| terms.conjuncts(precondition.condition)),
        );
        let (mut values, mut checks) = (Vec::new(), Vec::new());
        // Outer statements come first.
        for statement in program.statements() {
            match statement {
                Statement::Act(action) => {
                    values.extend(program.action(*action).writes.iter().filter_map(|write| write.1))
                }
                Statement::Check(claim) if program.claim(*claim).kind == ClaimKind::Division => {
                    conditions.push(program.claim(*claim).condition)
                }
                Statement::Check(claim) => checks.push(program.claim(*claim).condition),
                Statement::Concurrent(_) | Statement::Block(..) | Statement::Exit(..) => {}
                Statement::Assume(assumption) => conditions.push(assumption.condition),
                Statement::If(guard, ..) => {
                    conditions.extend(guard.test);
                    self.branches.extend(guard.test.map(|test| terms.normal(test)));
                }
                Statement::Loop(parts) => {
                    conditions.extend(parts.guard.test);
                    conditions.extend(terms.conjuncts(program.claim(parts.entry).condition));
                }
            }
        }
        values.extend(picked);
        for value in values {
            let value = terms.normal(value);
            self.stores.extend(terms.is(Op::Store, value).then_some(value));
            self.look_into(value, terms);
        }
        for condition in conditions {
            let condition = terms.normal(condition);
            let is_part =
                |&part: &Term| terms.sort(part) == Sort::Bool && terms.loose(part).is_empty();
            let parts: Vec<Term> =
                terms.subterms(&[condition]).into_iter().filter(is_part).collect();
            parts.into_iter().for_each(|part| self.formulas.extend([part, terms.opposite(part)]));
            self.look_into(condition, terms);
        }
        for check in checks {
            let check = terms.normal(check);
            self.look_into(check, terms);
        }
    }

    fn look_into(&mut self, root: Term, terms: &mut Terms) {
        for term in terms.subterms(&[root]) {
            let is_small = terms.loose(term).is_empty() && terms.size(term) <= LARGEST_SEED;
            self.constants.extend(terms.as_int(term).cloned());
            let Some((op, operands)) = terms.as_app(term).filter(|_| is_small) else { continue };
            let form = match (op, operands) {
                (Op::Ge | Op::Lt | Op::Eq | Op::Ne, &[a, b]) if terms.sort(a) == Sort::Int => {
                    terms.difference(a, b)
                }
                (Op::Div | Op::Mod, &[a, _]) => (*terms.polynomial(a)).clone(),
                _ => Polynomial::default(),
            };
            let is_product = matches!(
                op,
                Op::Mul | Op::Div | Op::Mod | Op::Ite | Op::Call(_) | Op::Aggregate(_) | Op::Select
            );
            // An unrolled loop reads many elements. What is assigned whole is likelier to be kept.
            let reads = |part: Term| terms.is(Op::Select, part);
            let products = if term != root && terms.subterms(&[term]).into_iter().any(reads) {
                &mut self.elements
            } else {
                &mut self.products
            };
            let product = (is_product && terms.sort(term) == Sort::Int)
                .then(|| (*terms.polynomial(term)).clone());
            for (found, list) in [(product.unwrap_or_default(), products), (form, &mut self.forms)]
            {
                let term = found.primitive().0.map(|form| terms.of_polynomial(form));
                list.extend(term.filter(|&term| terms.as_symbol(term).is_none()));
            }
            if matches!(op, Op::Ge | Op::Lt | Op::Eq | Op::Ne) {
                let symbols = terms.symbols(&[term]).into_iter().map(|symbol| terms.symbol(symbol));
                self.forms.extend(symbols.filter(|&symbol| terms.sort(symbol) == Sort::Int));
            }
        }
    }

    /// The numbers next to the constants and their negations, in order.
    pub fn thresholds(&self) -> Vec<Int> {
        let constants = self.constants.iter().cloned().chain([Int::ZERO]);
        let near = constants.flat_map(|own| [&own - 1, &own + 1, own]);
        BTreeSet::from_iter(near.flat_map(|number: Int| [-&number, number])).into_iter().collect()
    }

    /// For a place where the symbols of `scope` matter, in or after the loops of `entries`. With
    /// `rich`, it may also speak of whole arrays.
    pub fn vocabulary(
        &self,
        scope: &BTreeSet<Symbol>,
        entries: &[Entries],
        rich: bool,
        terms: &mut Terms,
    ) -> Vocabulary {
        let within = |term: &Term, terms: &Terms| {
            let symbols = terms.symbols(&[*term]);
            !symbols.is_empty() && symbols.iter().all(|symbol| scope.contains(symbol))
        };
        let those = |all: &IndexSet<Term>, most, terms: &Terms| {
            Vec::from_iter(all.iter().copied().filter(|term| within(term, terms)).take(most))
        };
        let variables = scope.iter().map(|&symbol| terms.symbol(symbol));
        let (ints, others): (Vec<Term>, Vec<Term>) =
            variables.partition(|&term| terms.sort(term) == Sort::Int);

        let mut products = IndexSet::new();
        for &product in &self.products {
            let readings =
                entries.iter().map(|entries| terms.normal_in(entries, product)).collect::<Vec<_>>();
            products
                .extend([product].into_iter().chain(readings).filter(|term| within(term, terms)));
        }
        products.extend(those(&self.elements, MOST_ELEMENTS, terms));
        let mut forms = IndexSet::new();
        for (&symbol, &entry) in entries.iter().flatten() {
            let now = terms.symbol(symbol);
            forms.extend(self.forms.contains(&now).then(|| terms.minus(now, entry)));
        }
        forms.splice(..0, those(&self.forms, MOST_FORMS, terms));
        forms.retain(|term| within(term, terms));

        let mut candidates = IndexSet::new();
        for (at, &a) in others.iter().enumerate() {
            let alike: Vec<Term> =
                others[..at].iter().copied().filter(|&b| terms.sort(b) == terms.sort(a)).collect();
            candidates.extend(alike.into_iter().map(|b| terms.apply(Op::Eq, &[a, b])));
            if terms.sort(a).is_array() {
                let mut stores = those(&self.stores, MOST_ELEMENTS, terms);
                stores.retain(|&store| terms.sort(store) == terms.sort(a));
                candidates.extend(stores.into_iter().map(|store| terms.apply(Op::Eq, &[a, store])));
            } else {
                candidates.extend([a, terms.opposite(a)]);
                let conditions = those(&self.formulas, MOST_FORMS, terms);
                candidates.extend(
                    conditions.into_iter().map(|condition| terms.apply(Op::Eq, &[a, condition])),
                );
            }
        }
        candidates.extend(those(&self.formulas, MOST_CANDIDATES, terms));
        for &summary in self.summaries.iter().filter(|_| rich) {
            // A later loop may overwrite the array, and then the summary is true of it on entry.
            let arrays = |entries: &Entries| {
                entries
                    .iter()
                    .filter(|(_, entry)| terms.sort(**entry).is_array())
                    .map(|(&array, &entry)| (array, entry))
                    .collect()
            };
            let mentioned = terms.subterms(&[summary]);
            let later = entries
                .iter()
                .filter(|entries| entries.values().all(|entry| !mentioned.contains(entry)));
            let readings: Vec<Values> = later.map(arrays).chain([Values::new()]).collect();
            for reading in readings {
                let summary = terms.normal_in(&reading, summary);
                candidates.extend(within(&summary, terms).then_some(summary));
            }
        }

        Vocabulary {
            features: ints.into_iter().chain(products.into_iter().take(MOST_PRODUCTS)).collect(),
            forms: forms.into_iter().collect(),
            thresholds: self.thresholds(),
            candidates: candidates.into_iter().collect(),
            conditions: Vec::new(),
        }
    }
}
