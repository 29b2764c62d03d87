//! Finds values for a lemma's parameters that make its terms those of a query.
//!
//! Any instance of a lemma is true, so a match need not be exact. It only has to be useful, and to
//! give each parameter a closed term of its own sort.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::lists::Lists;
use crate::logic::{Int, Node, Op, Polynomial, Symbol, Term, Terms};

/// For one lemma at one level of unfolding.
const MOST_TRIES: usize = 4_000;
const MOST_MATCHES: usize = 40;
/// Names and `if`s that are looked through.
const DEEPEST: usize = 4;
/// A term that comes from this many instances in a row starts no further one.
pub const GENERATIONS: u8 = 3;

pub type Binding = BTreeMap<Symbol, Term>;

/// Whether a lemma is instantiated where such a term occurs.
pub fn is_trigger(terms: &Terms, term: Term) -> bool {
    let is_special = matches!(terms.as_app(term), Some((Op::Call(_) | Op::Select, _)));
    (is_special || terms.is_nonlinear(term)) && terms.loose(term).is_empty()
}

/// The matches of a statement that a user would cite, outside any query.
pub fn matches(
    terms: &mut Terms,
    parameters: &[Symbol],
    statement: Term,
    triggers: &[(Term, u8)],
) -> Vec<Binding> {
    Matcher::new(terms, &Lists::default(), parameters, statement)
        .chaining(true)
        .matches(triggers)
        .into_iter()
        .map(|own| own.0)
        .collect()
}

pub struct Matcher<'m> {
    terms: &'m mut Terms,
    parameters: &'m [Symbol],
    lengths: &'m FxHashMap<(Term, usize), Term>,
    patterns: Vec<Term>,
    /// The triggers in the statement that are no patterns.
    others: Vec<Term>,
    /// Terms of this many generations start a match that rests on no shape.
    shapeless: u8,
    tries: usize,
    /// Whether the match at hand rests on the shape of an argument, and whether it may solve for one.
    is_shaped: bool,
    may_solve: bool,
}

impl<'m> Matcher<'m> {
    /// The patterns are the calls in `statement` if they cover the parameters, or else all triggers.
    pub fn new(
        terms: &'m mut Terms,
        lists: &'m Lists,
        parameters: &'m [Symbol],
        statement: Term,
    ) -> Self {
        let mut patterns = terms.subterms(&[statement]);
        patterns.retain(|&part| {
            is_trigger(terms, part)
                && terms.symbols(&[part]).iter().any(|own| parameters.contains(own))
        });
        let is_defined = |&part: &Term| matches!(terms.as_app(part), Some((Op::Call(id), _)) if terms.function(id).body.is_some());
        let calls: Vec<Term> = patterns.iter().copied().filter(is_defined).collect();
        let mut matcher = Matcher {
            terms,
            parameters,
            lengths: &lists.lengths,
            patterns: Vec::new(),
            others: Vec::new(),
            shapeless: 1,
            tries: 0,
            is_shaped: false,
            may_solve: true,
        };
        (matcher.patterns, matcher.others) = if matcher.are_covered_by(&calls) {
            patterns.into_iter().partition(|own| calls.contains(own))
        } else {
            (patterns, Vec::new())
        };
        matcher
    }

    fn are_covered_by(&self, patterns: &[Term]) -> bool {
        let symbols = self.terms.symbols(patterns);
        let is_given = |&own: &Symbol| {
            symbols.contains(&own) || self.measured(own).is_some_and(|own| symbols.contains(&own.0))
        };
        self.parameters.iter().all(is_given)
    }

    /// The parameter of which this one is a length, and which length.
    fn measured(&self, length: Symbol) -> Option<(Symbol, usize)> {
        let is_own = |&(array, index): &(Symbol, usize)| {
            self.lengths.get(&(self.terms.symbol(array), index)) == Some(&self.terms.symbol(length))
        };
        self.parameters.iter().flat_map(|&own| [(own, 0), (own, 1)]).find(is_own)
    }

    pub fn can_match(&self) -> bool {
        self.are_covered_by(&self.patterns)
    }

    /// Lets it apply to what other lemmas have brought in, too.
    pub fn chaining(self, chains: bool) -> Self {
        Matcher { shapeless: 1 + u8::from(chains), ..self }
    }

    /// The matches for a quantifier of the query.
    pub fn of_quantifier(
        mut self,
        ground: &[(Term, u8)],
        by_any_trigger: bool,
    ) -> Vec<(Binding, u8)> {
        self = self.chaining(true);
        let mut found = self.matches(ground);
        self.patterns = std::mem::take(&mut self.others);
        found.extend(if by_any_trigger { self.matches(ground) } else { Vec::new() });
        found
    }

    /// Each with the generation of the term that started it.
    pub fn matches(&mut self, ground: &[(Term, u8)]) -> Vec<(Binding, u8)> {
        if self.parameters.is_empty() {
            return vec![(Binding::new(), 0)];
        }
        // A pattern of bare parameters fits every call, so the others need not be made to.
        let is_bare = |pattern: &Term| {
            let operands = self.terms.as_app(*pattern).map_or(&[][..], |(_, operands)| operands);
            self.parameters
                .iter()
                .all(|&parameter| operands.contains(&self.terms.symbol(parameter)))
        };
        self.may_solve = !self.patterns.iter().any(is_bare);
        let mut found = Vec::new();
        for &(term, generation) in ground.iter().filter(|own| own.1 < GENERATIONS) {
            for pattern in self.patterns.clone() {
                let mut binding = Binding::new();
                self.is_shaped = false;
                // Without a shape to go by, instances would feed on one another.
                if self.fits(pattern, term, &mut binding, false)
                    && (generation < self.shapeless || self.is_shaped)
                {
                    self.complete(binding, ground, generation, &mut found);
                }
            }
        }
        found
    }

    fn complete(
        &mut self,
        binding: Binding,
        ground: &[(Term, u8)],
        generation: u8,
        found: &mut Vec<(Binding, u8)>,
    ) {
        let Some(missing) = self.parameters.iter().find(|own| !binding.contains_key(own)) else {
            // `=` takes any sort, so a pattern for two Booleans also has the shape of two integers.
            let is_instance = binding.iter().all(|(&parameter, &value)| {
                self.terms.sort(value) == self.terms.sort_of(parameter)
                    && self.terms.loose(value).is_empty()
            });
            let is_wanted = is_instance
                && found.len() < MOST_MATCHES
                && found.iter().all(|(other, _)| *other != binding);
            return found.extend(is_wanted.then_some((binding, generation)));
        };
        if let Some((array, index)) = self.measured(*missing)
            && let Some(&length) =
                binding.get(&array).and_then(|&own| self.lengths.get(&(own, index)))
        {
            return self.complete(
                binding.into_iter().chain([(*missing, length)]).collect(),
                ground,
                generation,
                found,
            );
        }
        for pattern in self.patterns.clone() {
            if self.terms.symbols(&[pattern]).contains(missing) {
                for &(term, _) in ground.iter().filter(|own| own.1 == 0) {
                    let mut more = binding.clone();
                    if self.fits(pattern, term, &mut more, true) && more.len() > binding.len() {
                        self.complete(more, ground, generation, found);
                    }
                }
            }
        }
    }

    /// Unless `is_exact`, an operand whose parameters are all bound fits anything.
    fn fits(&mut self, pattern: Term, term: Term, binding: &mut Binding, is_exact: bool) -> bool {
        let Some(((op, parts), (other, operands))) =
            self.terms.as_app(pattern).zip(self.terms.as_app(term))
        else {
            return false;
        };
        if op != other || parts.len() != operands.len() || self.tries >= MOST_TRIES {
            return false;
        }
        self.tries += 1;
        let mut pairs: Vec<(Term, Term)> =
            parts.iter().copied().zip(operands.iter().copied()).collect();
        pairs.sort_by_key(|&(part, _)| self.terms.as_symbol(part).is_none());
        pairs.into_iter().all(|(part, operand)| {
            !is_exact && self.unbound(part, binding).is_empty()
                || self.shape(part, operand, binding, DEEPEST)
                || self.solve(part, operand, binding)
        })
    }

    fn unbound(&self, pattern: Term, binding: &Binding) -> Vec<Symbol> {
        let mut symbols = self.terms.symbols(&[pattern]);
        symbols.retain(|symbol| self.parameters.contains(symbol) && !binding.contains_key(symbol));
        symbols
    }

    /// Leaves `binding` as it was if it fails.
    fn shape(&mut self, pattern: Term, term: Term, binding: &mut Binding, depth: usize) -> bool {
        let (op, parts) = match self.terms.node(pattern).clone() {
            Node::Symbol(symbol) if self.parameters.contains(&symbol) => {
                return *binding.entry(symbol).or_insert(term) == term;
            }
            // A guarded write or division.
            Node::App(Op::Ite, arms) => {
                return arms[1..].iter().any(|&arm| {
                    self.terms.as_app(arm).is_some() && self.shape(arm, term, binding, depth)
                });
            }
            Node::App(op, parts) => (op, parts),
            _ => return pattern == term,
        };
        let inner = match self.terms.node(term).clone() {
            Node::App(other, operands) if other == op && operands.len() == parts.len() => {
                let mut trial = binding.clone();
                let fits = parts
                    .iter()
                    .zip(&operands)
                    .all(|(&part, &operand)| self.shape(part, operand, &mut trial, depth));
                if fits {
                    (*binding, self.is_shaped) = (trial, self.is_shaped || op != Op::Add);
                }
                return fits;
            }
            Node::App(Op::Ite, arms) => arms[1..].to_vec(),
            Node::Symbol(symbol) => Vec::from_iter(self.terms.definition(symbol)),
            _ => Vec::new(),
        };
        depth > 0 && inner.into_iter().any(|inner| self.shape(pattern, inner, binding, depth - 1))
    }

    /// For a pattern that is linear in the one parameter that it leaves open.
    fn solve(&mut self, pattern: Term, term: Term, binding: &mut Binding) -> bool {
        let &[unknown] = &self.unbound(pattern, binding)[..] else { return false };
        let pattern = self.terms.substitute(pattern, &|symbol| binding.get(&symbol).copied());
        let [pattern, term] = [pattern, term].map(|own| self.terms.normal(own));
        let variable = self.terms.symbol(unknown);
        let rest = self.terms.difference(term, pattern);
        let Some(factor) = rest.coefficient(&[variable]).map(|own| -own).filter(|_| self.may_solve)
        else {
            return false;
        };
        let rest = self.terms.of_polynomial(rest.plus(&Polynomial::atom(variable), &factor));
        let operands = [rest, self.terms.int(factor.clone())];
        let value = if factor == Int::ONE { rest } else { self.terms.combine(Op::Div, &operands) };
        !self.terms.symbols(&[value]).contains(&unknown) && binding.insert(unknown, value).is_none()
    }
}
