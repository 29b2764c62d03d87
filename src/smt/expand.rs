//! From an obligation to the formulas that z3 is given.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Obligation,
    cases::by_cases,
    lists::Lists,
    matching::{Matcher, is_trigger},
    skolem::Skolemiser,
};
use crate::{
    base::{Budget, tuning},
    logic::{
        Evaluator, FunctionId, LONGEST_POWER, Lemma, Node, Op, Role, Sort, Standing, Symbol, Term,
        Terms, Trust,
    },
};

/// Inlining can be exponential. Calls past this many are unfolded like recursive ones.
const MOST_INLINED: usize = 50_000;
/// No deeper level is unfolded once a query has this many instances.
const MOST_INSTANCES: usize = 300;

/// Formulas that are satisfiable if the obligation can fail.
#[derive(Default)]
pub struct Query {
    pub formulas: Vec<Term>,
    /// The obligation's own calls of defined functions, without bound variables.
    pub calls: Vec<Term>,
    /// Whether it has calls on bound variables too.
    pub has_open_calls: bool,
    /// The names and calls whose values some of the formulas give.
    pub definitions: Vec<(Term, Term)>,
    hidden: Option<Symbol>,
    seen: FxHashSet<Term>,
    /// The calls whose instances come next.
    frontier: Vec<Term>,
    instances: usize,
    /// The functions called on bound variables, and how many of them have their axioms.
    open: Vec<FunctionId>,
    axioms: usize,
    /// The terms at which lemmas may apply, each with how many instances in a row it comes from.
    triggers: Vec<(Term, u8)>,
    generation: u8,
    levels: usize,
    lemmas: FxHashSet<Term>,
    /// Whether it has instances of lemmas, and whether their quantified forms have been offered.
    pub has_lemmas: bool,
    has_general_lemmas: bool,
    /// Whether it equates lists, and the calls that have not been said to respect that.
    has_lists: bool,
    unframed: Vec<Term>,
}

#[derive(Default)]
pub struct Expander {
    expanded: FxHashMap<Term, Term>,
    inlined: usize,
    /// What `/` and `%` give for a zero divisor. z3's versions do not agree on their own.
    by_zero: FxHashMap<Op, FunctionId>,
    lists: Lists,
}

impl Expander {
    pub fn forget(&mut self) {
        self.expanded.clear();
    }

    pub fn query(&mut self, terms: &mut Terms, obligation: &Obligation, budget: Budget) -> Query {
        let mut query = Query { hidden: obligation.hidden, ..Query::default() };
        let mut skolemiser = Skolemiser::default();
        let goal = by_cases(terms, obligation.goal, obligation.hidden);
        let denial = terms.not(goal);
        for &formula in obligation.assumptions.iter().chain([&denial]) {
            let formula = self.expand(terms, formula, budget);
            let formula = skolemiser.skolemise(terms, formula, true);
            self.add(terms, &mut query, formula, budget);
        }
        query.calls = query.frontier.clone();
        query.has_open_calls = !query.open.is_empty();
        query
    }

    /// Adds the next level of instances of definitions and lemmas, and says whether there was one.
    pub fn unfold(&mut self, terms: &mut Terms, query: &mut Query, budget: Budget) -> bool {
        if query.instances > MOST_INSTANCES {
            return false;
        }
        let known = query.instances;
        for call in std::mem::take(&mut query.frontier) {
            query.instances += 1;
            query.generation =
                query.triggers.iter().find(|own| own.0 == call).map_or(0, |own| own.1);
            let instance = self.instance(terms, call, budget);
            query.definitions.extend(terms.as_app(instance).map(|(_, sides)| (call, sides[1])));
            self.add(terms, query, instance, budget);
        }
        // Most proofs need none of the prelude's, and are over before the second level.
        let is_due = |lemma: &&Lemma| query.levels > 0 || lemma.standing != Standing::Prelude;
        let (lemmas, triggers): (Vec<Lemma>, _) =
            (terms.lemmas.iter().filter(is_due).cloned().collect(), query.triggers.clone());
        for Lemma { parameters, statement, .. } in
            lemmas.into_iter().take_while(|_| !budget.is_spent())
        {
            let statement = self.expand(terms, statement, budget);
            for (binding, generation) in
                Matcher::new(terms, &parameters, statement).matches(&triggers)
            {
                let instance = terms.substitute(statement, &|symbol| binding.get(&symbol).copied());
                query.generation = generation + 1;
                self.add_lemma(terms, query, instance, budget);
            }
        }
        query.levels += 1;
        query.instances > known
    }

    fn add_lemma(&mut self, terms: &mut Terms, query: &mut Query, instance: Term, budget: Budget) {
        let instance = self.expand(terms, instance, budget);
        if instance != Term::TRUE && query.lemmas.insert(instance) {
            let instance = Skolemiser::default().skolemise(terms, instance, true);
            (query.instances, query.has_lemmas) = (query.instances + 1, true);
            self.add(terms, query, instance, budget);
        }
    }

    /// Adds quantified definitions for the calls that no instance can reach. They are a last
    /// resort, since z3 may then unfold for ever.
    pub fn add_axioms(&mut self, terms: &mut Terms, query: &mut Query, budget: Budget) {
        let is_first = !std::mem::replace(&mut query.has_general_lemmas, true);
        let own =
            terms.lemmas.iter().filter(|lemma| is_first && lemma.standing != Standing::Prelude);
        for Lemma { parameters, statement, .. } in own.cloned().collect::<Vec<_>>() {
            let expanded = self.expand(terms, statement, budget);
            let is_out_of_reach =
                terms.callees(&[expanded]).iter().any(|callee| query.open.contains(callee));
            if is_out_of_reach || !Matcher::new(terms, &parameters, expanded).can_match() {
                let general = for_all(terms, &parameters, |terms, values| {
                    terms.instantiate(statement, &parameters, values)
                });
                self.add_lemma(terms, query, general, budget);
            }
        }
        while let Some(&function) = query.open.get(query.axioms) {
            query.axioms += 1;
            let parameters = terms.function(function).parameters.clone();
            let axiom = for_all(terms, &parameters, |terms, arguments| {
                let call = terms.app(Op::Call(function), arguments);
                self.instance(terms, call, budget)
            });
            self.add(terms, query, axiom, budget);
        }
    }

    /// Adds an expanded formula, with the definitions of its names and the ranges of its calls.
    fn add(&mut self, terms: &mut Terms, query: &mut Query, formula: Term, budget: Budget) {
        let mut waiting = vec![formula];
        query.formulas.extend(Some(formula).filter(|&formula| formula != Term::TRUE));
        while let Some(term) = waiting.pop() {
            if !query.seen.insert(term) {
                continue;
            }
            match terms.node(term).clone() {
                Node::Symbol(symbol) if Some(symbol) > query.hidden => {
                    if let Some(definition) = terms.definition(symbol) {
                        let definition = self.expand(terms, definition, budget);
                        query.formulas.push(terms.app(Op::Eq, &[term, definition]));
                        query.definitions.push((term, definition));
                        waiting.push(definition);
                    }
                }
                Node::App(op, arguments) => {
                    waiting.extend(arguments);
                    if !terms.lemmas.is_empty() && is_trigger(terms, term) {
                        query.triggers.push((term, query.generation));
                    }
                    if let Op::Call(function) = op {
                        query.note_call(terms, function, term);
                    }
                    let meaning = self.lists.meaning(terms, term);
                    query.has_lists |= meaning.is_some();
                    let calls = if query.has_lists {
                        std::mem::take(&mut query.unframed)
                    } else {
                        Vec::new()
                    };
                    let laws =
                        calls.into_iter().filter_map(|call| self.lists.congruence(terms, call));
                    for law in Vec::from_iter(laws.chain(meaning)) {
                        let law = Skolemiser::default().skolemise(terms, law, true);
                        query.formulas.push(law);
                        waiting.push(law);
                    }
                }
                Node::Int(_) | Node::Bool(_) | Node::Symbol(_) => {}
            }
        }
    }

    /// That `call` equals its function's body.
    fn instance(&mut self, terms: &mut Terms, call: Term, budget: Budget) -> Term {
        let Some(body) = terms.unfolded(call) else { return Term::TRUE };
        let body = self.expand(terms, body, budget);
        terms.app(Op::Eq, &[call, body])
    }

    /// Inlines what is not recursive, works out calls on constants, and guards divisions.
    pub fn expand(&mut self, terms: &mut Terms, term: Term, budget: Budget) -> Term {
        if let Some(&known) = self.expanded.get(&term) {
            return known;
        }
        let Node::App(op, mut arguments) = terms.node(term).clone() else { return term };
        arguments.iter_mut().for_each(|argument| *argument = self.expand(terms, *argument, budget));
        let result = match (op, &arguments[..]) {
            (Op::Call(_), _) => {
                let call = terms.app(op, &arguments);
                self.call(terms, call, budget).unwrap_or(call)
            }
            (Op::Div | Op::Mod, &[dividend, divisor]) => {
                let name = if op == Op::Div { "div0" } else { "mod0" };
                let declare = || terms.uninterpreted(name, &[Sort::Int], Sort::Int);
                let by_zero = *self.by_zero.entry(op).or_insert_with(declare);
                let cases = [
                    terms.fold(Op::Eq, &[divisor, Term::ZERO]),
                    terms.app(Op::Call(by_zero), &[dividend]),
                    terms.fold(op, &arguments),
                ];
                terms.fold(Op::Ite, &cases)
            }
            (Op::Store, &[array, index, value, length]) => {
                let cases =
                    [terms.in_range(index, length), terms.app(op, &[array, index, value]), array];
                terms.fold(Op::Ite, &cases)
            }
            (Op::SameList, &[a, m, b, n]) if (a, m) == (b, n) => Term::TRUE,
            (Op::SameList, &[a, m, b, n]) => self.lists.equality(terms, [a, m, b, n]),
            _ => terms.fold(op, &arguments),
        };
        self.expanded.insert(term, result);
        result
    }

    fn call(&mut self, terms: &mut Terms, call: Term, budget: Budget) -> Option<Term> {
        let Node::App(Op::Call(function), arguments) = terms.node(call).clone() else {
            return None;
        };
        if terms.function(function).trust < Trust::Definition {
            return None;
        }
        if let Some(values) = arguments.iter().map(|&argument| terms.as_value(argument)).collect() {
            if let Ok(value) =
                Evaluator::new(terms, budget.within(tuning::MODEL)).call(function, values)
            {
                return terms.literal(value);
            }
        }
        if Some(function) == terms.power {
            let exponent = usize::try_from(terms.as_int(arguments[1])?).ok()?;
            let factors = (exponent <= LONGEST_POWER).then(|| vec![arguments[0]; exponent])?;
            return Some(terms.series(Op::Mul, &factors));
        }
        if terms.function(function).recursive || self.inlined >= MOST_INLINED {
            return None;
        }
        self.inlined += 1;
        let body = terms.unfolded(call)?;
        Some(self.expand(terms, body, budget))
    }
}

impl Query {
    fn note_call(&mut self, terms: &mut Terms, id: FunctionId, call: Term) {
        let function = terms.function(id);
        let natural = function.natural && function.trust >= Trust::Range;
        let defined = function.body.is_some() && function.trust == Trust::Definition;
        self.unframed.extend(function.in_range.map(|_| call));
        if natural {
            let range = terms.app(Op::Ge, &[call, Term::ZERO]);
            self.formulas.push(terms.closure(range));
        }
        if terms.loose(call).is_empty() {
            self.frontier.extend(defined.then_some(call));
        } else {
            self.open.extend((defined && !self.open.contains(&id)).then_some(id));
        }
    }
}

fn for_all(
    terms: &mut Terms,
    parameters: &[Symbol],
    say: impl FnOnce(&mut Terms, &[Term]) -> Term,
) -> Term {
    let bound: Vec<_> =
        parameters.iter().map(|&parameter| terms.fresh_like(parameter, Role::Bound)).collect();
    let values: Vec<Term> = bound.iter().map(|&variable| terms.symbol(variable)).collect();
    let formula = say(terms, &values);
    bound.into_iter().rfold(formula, |body, variable| terms.app(Op::Forall(variable), &[body]))
}
