//! The fact that a side condition seems to lack, as a lemma for the user to add.
//!
//! It is found by testing, and is only advice: nothing here is assumed.

use indexmap::IndexSet;
use itertools::Itertools;

use super::Verifier;
use crate::{
    base::{Finding, tuning},
    interp::Sampler,
    logic::{Evaluator, Op, Printer, Role, Sort, Symbol, Term, Terms, Tidier, Value},
    smt::Obligation,
    vc::Condition,
};

const SAMPLES: i64 = 300;
const MOST_CALLS: usize = 4;
/// In nodes, of the goal and of each fact, and in characters, of the lemma.
const LARGEST: u32 = 80;
const LONGEST: usize = 260;

impl Verifier<'_> {
    /// Adds to an `unknown` what seems to be missing.
    pub fn with_missing_fact(
        &mut self,
        finding: Finding,
        condition: &Condition,
        number: usize,
    ) -> Finding {
        let obligation = condition.obligation(self.terms);
        let (facts, goal) = solved(self.terms, &obligation);
        let needs_lemma = |terms: &Terms, part| terms.is_call(part) || terms.is_nonlinear(part);
        let mut goals = self.bounds_on_calls(&facts, goal);
        goals.push(goal);
        goals.retain(|&own| self.terms.size(own) <= LARGEST);
        let found = goals.into_iter().find_map(|goal| Some((self.premises(&facts, goal)?, goal)));
        let Some((premises, goal)) = found else { return finding };
        let is_lemma =
            self.terms.subterms(&[goal]).into_iter().any(|own| needs_lemma(self.terms, own));
        let (parameters, given, fact) = worded(self.terms, &premises, goal);
        let requires =
            if premises.is_empty() { String::new() } else { format!(" requires {given}") };
        let lemma = format!("lemma step{number}({parameters}){requires} ensures {fact}");
        if lemma.len() > LONGEST {
            return finding;
        }
        let when = if premises.is_empty() { String::new() } else { format!(" when `{given}`") };
        let finding = finding.note(format!("the missing fact seems to be that `{fact}`{when}"));
        if is_lemma {
            finding
                .hint(format!("add `{lemma}`; if that is not proved by itself, give it a `proof`"))
        } else {
            finding
        }
    }

    /// Simple facts about one call, with which the goal follows.
    fn bounds_on_calls(&mut self, facts: &[Term], goal: Term) -> Vec<Term> {
        let terms = &mut *self.terms;
        let mut calls = terms.subterms(&[facts, &[goal]].concat());
        calls.retain(|&own| {
            terms.is_call(own) && terms.sort(own) == Sort::Int && terms.loose(own).is_empty()
        });
        let mut bounds = Vec::new();
        for &call in calls.iter().rev().take(MOST_CALLS) {
            let mut others = terms.as_app(call).map_or(Vec::new(), |own| own.1.to_vec());
            others.retain(|&own| terms.sort(own) == Sort::Int && terms.as_int(own).is_none());
            others.splice(..0, [Term::ZERO, terms.int(1)]);
            bounds.extend(
                others
                    .into_iter()
                    .cartesian_product([Op::Ge, Op::Le])
                    .map(|(other, op)| terms.app(op, &[call, other])),
            );
        }
        let budget = self.budget.within(tuning::GOAL);
        bounds.retain(|&bound| {
            let obligation = Obligation::new([facts, &[bound]].concat(), goal);
            self.prover.proves_quickly(terms, &obligation, budget.within(tuning::STEP / 4))
        });
        bounds
    }

    /// A few of `facts` under which no sample breaks `goal`, unless one breaks it under them all.
    fn premises(&mut self, facts: &[Term], goal: Term) -> Option<Vec<Term>> {
        let (terms, budget) = (&*self.terms, self.budget.within(tuning::RUNS));
        let own = terms.symbols(&[goal]);
        let is_near = |fact: &&Term| {
            terms.size(**fact) <= LARGEST
                && terms.symbols(&[**fact]).iter().any(|symbol| own.contains(symbol))
        };
        let cost = |fact: &Term| {
            (
                terms.symbols(&[*fact]).iter().filter(|symbol| !own.contains(symbol)).count(),
                terms.size(*fact),
            )
        };
        let facts = Vec::from_iter(facts.iter().filter(is_near).copied().sorted_by_key(cost));
        let (symbols, mut sampler, mut chosen) =
            (terms.symbols(&[&facts[..], &[goal]].concat()), Sampler::new(&[], terms), Vec::new());
        for round in (0..SAMPLES).take_while(|_| !budget.is_spent()) {
            let mut evaluator = Evaluator::new(terms, budget.within(tuning::SAMPLE_RUN));
            (sampler.size, evaluator.invents) = (2 + round % 7, true);
            for &symbol in &symbols {
                evaluator.bind(symbol, Some(sampler.choice(terms.sort_of(symbol), false)));
            }
            let mut is_false = |formula: &Term| evaluator.value(*formula) == Ok(Value::Bool(false));
            if is_false(&goal) && !chosen.iter().any(&mut is_false) {
                chosen.push(*facts.iter().find(|own| is_false(own))?);
            }
        }
        Some(chosen)
    }
}

/// The facts and the goal, without the names and the symbols that an equation defines.
fn solved(
    terms: &mut Terms,
    Obligation { assumptions, goal, .. }: &Obligation,
) -> (Vec<Term>, Term) {
    let (mut all, mut tidier) = (vec![*goal], Tidier::default());
    all.extend(
        assumptions.iter().rev().take(LARGEST as usize).flat_map(|&own| terms.conjuncts(own)),
    );
    for _ in 0..LARGEST {
        let named = terms
            .symbols(&all[..1])
            .into_iter()
            .find_map(|own| Some((own, terms.definition(own)?)));
        let equation =
            all[1..].iter().filter_map(|&own| terms.as_app(own)).filter(|own| own.0 == Op::Eq);
        let mut sides = equation.flat_map(|(_, own)| [(own[0], own[1]), (own[1], own[0])]);
        let defined = || {
            sides.find_map(|(a, b)| {
                Some((terms.as_symbol(a).filter(|own| !terms.symbols(&[b]).contains(own))?, b))
            })
        };
        let Some((symbol, value)) =
            named.or_else(defined).filter(|_| terms.size(all[0]) <= LARGEST)
        else {
            break;
        };
        for formula in &mut all {
            *formula = terms.instantiate(*formula, &[symbol], &[value]);
            *formula = tidier.tidy(terms, *formula);
        }
    }
    (all.split_off(1), all[0])
}

/// The parameters, the premises and the goal as text, with a name of its own for each symbol.
fn worded(terms: &mut Terms, premises: &[Term], goal: Term) -> (String, String, String) {
    let mut whole = [terms.all(premises), goal];
    let (mut names, mut parameters) = (IndexSet::new(), Vec::new());
    let symbols: Vec<Symbol> = terms.symbols(&whole);
    for symbol in symbols {
        let mut name = terms.name(symbol).to_owned();
        let is_length = ["len(", "rows(", "cols("].iter().any(|own| name.contains(own));
        name = if let Some(inner) = name.strip_prefix("old(") {
            inner.replacen(')', "0", 1)
        } else {
            name
        };
        while !is_length && !names.insert(name.clone()) {
            name.push('1');
        }
        parameters
            .extend((!is_length).then(|| format!("{name}: {}", terms.sort_of(symbol).names().0)));
        let renamed = terms.fresh(&name, terms.sort_of(symbol), Role::Free);
        whole = whole.map(|own| terms.instantiate(own, &[symbol], &[terms.symbol(renamed)]));
    }
    (parameters.join(", "), Printer::source(terms, whole[0]), Printer::source(terms, whole[1]))
}
