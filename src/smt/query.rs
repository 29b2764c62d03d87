//! From an obligation to the formulas that z3 is given, with instances added level by level.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{
    Obligation,
    aggregates::Aggregates,
    cases::by_cases,
    expand::Expander,
    laws::Laws,
    matching::{Binding, GENERATIONS, Matcher, is_trigger},
    skolem::Skolemiser,
};
use crate::{
    base::Budget,
    logic::{
        FunctionId, Lemma, Node, Op, Role, Sort, Standing, Symbol, Term, Terms, Trust, products,
    },
};

/// No deeper level is unfolded once a query has this many instances.
const MOST_INSTANCES: usize = 300;

/// Aggregates past this many get no law about their writes.
const MOST_AGGREGATES: usize = 200;
/// Elements at which a claim about all counts is tried.
const MOST_ELEMENTS: usize = 4;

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
    skolemiser: Skolemiser,
    /// The calls whose instances come next.
    frontier: Vec<Term>,
    /// Those before them, which get their closed forms next.
    unfolded: Vec<Term>,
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
    /// Its quantified formulas with calls or products, each as the lemma that it implies its instances.
    quantified: Vec<Lemma>,
    aggregates: Aggregates,
    /// What elements of arrays are said to equal.
    elements: IndexSet<Term>,
    /// The elements that the goal reads.
    reads: Vec<Term>,
    aggregate_count: usize,
    /// Whether the aggregates that turn up now come from a law about others.
    is_derived: bool,
    /// Whether to leave out the instances that grow with the square of its terms.
    pub is_light: bool,
    /// Whether its aggregates are only to be compared where their arrays agree.
    pub is_framing: bool,
    /// Whether the obligation itself divides by a variable, or divides a product.
    pub divides: bool,
}

impl Expander {
    pub fn query(&mut self, terms: &mut Terms, obligation: &Obligation, budget: Budget) -> Query {
        let mut query = Query { hidden: obligation.hidden, ..Query::default() };

        let goal = by_cases(terms, obligation.goal, obligation.hidden);
        let (denial, mut last) = (terms.not(goal), Term::TRUE);
        for &formula in obligation.assumptions.iter().chain([&denial]) {
            let formula = self.expand(terms, formula, budget);
            last = query.skolemiser.skolemise(terms, formula, true);
            self.add(terms, &mut query, last, budget);
        }
        if !query.quantified.is_empty() {
            let is_read = |&own: &Term| {
                terms.is(Op::Select, own)
                    && terms.sort(own) == Sort::Int
                    && terms.loose(own).is_empty()
            };
            query.reads = terms
                .subterms(&[last])
                .into_iter()
                .rev()
                .filter(is_read)
                .take(MOST_ELEMENTS)
                .collect();
        }
        query.calls = query.frontier.clone();
        query.has_open_calls = !query.open.is_empty();
        query.divides = divides(terms, &query.formulas);
        query
    }

    /// Adds the next level of instances of definitions and lemmas, and says whether there was one.
    pub fn unfold(&mut self, terms: &mut Terms, query: &mut Query, budget: Budget) -> bool {
        if query.instances > MOST_INSTANCES {
            return false;
        }
        let known = query.instances;
        let frontier = std::mem::take(&mut query.frontier);
        for call in std::mem::replace(&mut query.unfolded, frontier.clone()) {
            if let Some(form) = self.closed_form(terms, call, budget) {
                let equation = terms.app(Op::Eq, &[call, form]);
                self.add_lemma(terms, query, equation, budget);
            }
        }
        for call in frontier {
            query.instances += 1;
            query.generation =
                query.triggers.iter().find(|own| own.0 == call).map_or(0, |own| own.1);
            let aggregate = self.shapes.of(terms, call);
            query.is_derived = aggregate.is_some();
            let instance = match aggregate {
                Some((series, range)) => Laws(terms).step(&series, range, true),
                None => self.instance(terms, call, budget),
            };
            query.definitions.extend(terms.as_app(instance).map(|(_, sides)| (call, sides[1])));
            self.add(terms, query, instance, budget);
        }
        query.is_derived = false;
        // Most proofs need none of the prelude's, and are over before the second level.
        let is_due = |lemma: &&Lemma| {
            lemma.standing != Standing::Prelude
                || query.levels > 0 && (query.divides || !divides(terms, &[lemma.statement]))
        };
        let (lemmas, triggers): (Vec<Lemma>, _) =
            (terms.lemmas.iter().filter(is_due).cloned().collect(), query.triggers.clone());
        for lemma in lemmas.into_iter().take_while(|_| !budget.is_spent()) {
            let statement = self.expand(terms, lemma.statement, budget);
            let chains = lemma.standing == Standing::Proved && query.levels > 0;
            for binding in Matcher::new(terms, &self.lists, &lemma.parameters, statement)
                .chaining(chains)
                .matches(&triggers)
            {
                self.add_instance(terms, query, statement, binding, budget);
            }
        }
        if query.levels == 0 || !query.is_light {
            self.instantiate(terms, query, budget);
        }

        query.is_derived = true;
        let mut laws = Vec::new();
        if query.levels > 0 && query.is_framing {
            laws = query.aggregates.frames(terms);
        } else if query.levels > 0 {
            laws = query.aggregates.signs(terms, !query.is_light);
            laws.extend(if query.levels > 1 {
                query.aggregates.comparisons(terms)
            } else {
                Vec::new()
            });
        }
        query.instances += usize::from(!laws.is_empty());
        query.generation = GENERATIONS;
        laws.into_iter().for_each(|law| self.add(terms, query, law, budget));
        query.is_derived = false;

        query.levels += 1;
        query.instances > known || query.levels < 3 && query.aggregate_count > 0
    }

    /// z3 instantiates quantifiers too, but then knows nothing of the calls and products that it makes.
    fn instantiate(&mut self, terms: &mut Terms, query: &mut Query, budget: Budget) {
        let triggers = query.triggers.clone();
        for Lemma { parameters, statement, .. } in query.quantified.clone() {
            if budget.is_spent() {
                return;
            }
            let mut bindings = Matcher::new(terms, &self.lists, &parameters, statement)
                .of_quantifier(&triggers, query.levels > 0);
            // A variable that stands for an element, as in `exists k. a[k] = v`, has no pattern.
            if let [only] = parameters[..]
                && !Matcher::new(terms, &self.lists, &parameters, statement).can_match()
            {
                bindings.extend(
                    query
                        .elements
                        .iter()
                        .take(2 * MOST_ELEMENTS)
                        .map(|&own| ([(only, own)].into(), 0)),
                );
            }
            // A claim about all divisors matters for the factors of products.
            if let [only] = parameters[..]
                && terms.subterms(&[statement]).into_iter().any(|own| matches!(terms.as_app(own), Some((Op::Mod, &[_, by])) if by == terms.symbol(only)))
            {
                let factors = triggers.iter().filter(|own| own.1 == 0).filter_map(|own| products::factors(terms, own.0)).flatten();
                bindings.extend(factors.unique().take(MOST_ELEMENTS).map(|own| ([(only, own)].into(), 0)));
            }
            // That two arrays have the same counts matters for the values of their elements.
            let counts = terms.callees(&[statement]).into_iter().any(|own| self.shapes.has(own));
            if let ([only], true) = (&parameters[..], counts && query.levels > 0) {
                bindings.extend(query.reads.iter().map(|&own| ([(*only, own)].into(), 0)));
            }
            bindings
                .into_iter()
                .for_each(|own| self.add_instance(terms, query, statement, own, budget));
        }
    }

    fn add_instance(
        &mut self,
        terms: &mut Terms,
        query: &mut Query,
        statement: Term,
        (binding, generation): (Binding, u8),
        budget: Budget,
    ) {
        let instance = terms.substitute(statement, &|symbol| binding.get(&symbol).copied());
        query.generation = generation + 1;
        self.add_lemma(terms, query, instance, budget);
    }

    /// The laws that an aggregate gets as soon as it turns up.
    fn laws_of(
        &mut self,
        terms: &mut Terms,
        query: &mut Query,
        call: Term,
        budget: Budget,
    ) -> Vec<Term> {
        let Some((series, range)) =
            self.shapes.of(terms, call).filter(|_| terms.loose(call).is_empty())
        else {
            return Vec::new();
        };
        query.aggregate_count += 1;
        if !query.is_derived {
            query.aggregates.stated.entry(series.clone()).or_default().insert(range);
        }
        let mut laws = Laws(terms).basic(&series, range);
        if query.aggregate_count <= MOST_AGGREGATES {
            laws.extend(series.arguments.iter().find_map(|&array| {
                let made = terms
                    .sort(array)
                    .is_array()
                    .then(|| self.made_of(terms, array, query.hidden, budget))?;
                Laws(terms).write(&series, range, array, made)
            }));
        }
        laws
    }

    /// An array as a write or an `if`, where it is the name of one or a row of one.
    fn made_of(
        &mut self,
        terms: &mut Terms,
        array: Term,
        hidden: Option<Symbol>,
        budget: Budget,
    ) -> Term {
        if let Some(name) = terms.as_symbol(array).filter(|&own| Some(own) > hidden) {
            return terms.definition(name).map_or(array, |own| self.expand(terms, own, budget));
        }
        let Some((Op::Select, &[matrix, row])) = terms.as_app(array) else { return array };
        let matrix = self.made_of(terms, matrix, hidden, budget);
        let cases = match terms.as_app(matrix) {
            Some((Op::Store, &[before, at, value])) => {
                [terms.fold(Op::Eq, &[at, row]), value, terms.app(Op::Select, &[before, row])]
            }
            Some((Op::Ite, &[test, yes, no])) => {
                [test, terms.app(Op::Select, &[yes, row]), terms.app(Op::Select, &[no, row])]
            }
            _ => return array,
        };
        terms.app(Op::Ite, &cases)
    }

    fn add_lemma(&mut self, terms: &mut Terms, query: &mut Query, instance: Term, budget: Budget) {
        let instance = self.expand(terms, instance, budget);
        if instance != Term::TRUE && query.lemmas.insert(instance) {
            let instance = query.skolemiser.skolemise(terms, instance, true);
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
            if is_out_of_reach
                || !Matcher::new(terms, &self.lists, &parameters, expanded).can_match()
            {
                let general = for_all(terms, &parameters, |terms, values| {
                    terms.instantiate(statement, &parameters, values)
                });
                self.add_lemma(terms, query, general, budget);
            }
        }
        while let Some(&function) = query.open.get(query.axioms) {
            query.axioms += 1;
            if self.shapes.has(function) {
                continue;
            }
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
                    if let Some((Op::Eq | Op::Ne, &[a, b])) = terms.as_app(term)
                        && terms.sort(a) == Sort::Int
                    {
                        let sides = [[a, b], [b, a]].into_iter().filter(|own| {
                            terms.is(Op::Select, own[0]) && terms.loose(own[1]).is_empty()
                        });
                        query.elements.extend(sides.map(|own| own[1]));
                    }
                    if op.bound().is_some() {
                        let lemma = instances_of(terms, term);
                        // It is kept whole: with a witness in its place, each instance would hold by that alone.
                        lemma.iter().for_each(|_| query.skolemiser.keep(term));
                        query.quantified.extend(lemma);
                    }
                    let mut laws = self.laws_of(terms, query, term, budget);
                    laws.extend(self.lists.contents(terms, term));
                    let meaning = self.lists.meaning(terms, term);
                    query.has_lists |= meaning.is_some();
                    let calls = if query.has_lists {
                        std::mem::take(&mut query.unframed)
                    } else {
                        Vec::new()
                    };
                    laws.extend(
                        calls.into_iter().filter_map(|call| self.lists.congruence(terms, call)),
                    );
                    for law in laws.into_iter().chain(meaning) {
                        let law = query.skolemiser.skolemise(terms, law, true);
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
}

impl Query {
    /// Whether instances of its own quantifiers or of the laws of aggregates may be needed.
    pub fn is_rich(&self) -> bool {
        self.aggregate_count > 0 || !self.quantified.is_empty()
    }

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

fn divides(terms: &Terms, formulas: &[Term]) -> bool {
    let is_hard = |&part: &Term| {
        (terms.is(Op::Div, part) || terms.is(Op::Mod, part)) && terms.have_products(&[part])
    };
    terms.have_products(formulas) && terms.subterms(formulas).iter().any(is_hard)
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

/// For a closed quantifier over calls, products or elements, the lemma that relates it to each instance.
fn instances_of(terms: &mut Terms, formula: Term) -> Option<Lemma> {
    let outer = Some(terms.as_app(formula)?.0.bound()?);
    let is_rich = |&part: &Term| {
        let is_defined = terms.callee(part).is_some_and(|own| terms.function(own).body.is_some());
        let is_value = matches!(terms.as_app(part), Some((Op::Eq | Op::Ne, &[a, b])) if [[a, b], [b, a]].iter().any(|own| terms.is(Op::Select, own[0]) && terms.as_symbol(own[1]) == outer));
        !terms.loose(part).is_empty() && (is_defined || is_value || terms.is_nonlinear(part))
    };
    (terms.loose(formula).is_empty() && terms.subterms(&[formula]).iter().any(is_rich))
        .then_some(())?;
    let (first, mut body, mut parameters) = (terms.as_app(formula)?.0, formula, Vec::new());
    while let Some((op, &[inner])) = terms.as_app(body)
        && let Some(bound) = op.bound().filter(|&own| first.binding(own) == op)
    {
        parameters.push(terms.fresh_like(bound, Role::Free));
        body = terms.instantiate(inner, &[bound], &[terms.symbol(*parameters.last()?)]);
    }
    let sides = if matches!(first, Op::Forall(_)) { [formula, body] } else { [body, formula] };
    Some(Lemma {
        name: String::new(),
        parameters,
        statement: terms.app(Op::Implies, &sides),
        standing: Standing::Hypothesis,
    })
}
