//! Asks z3 what `lia` or `nia` could prove: all that is not arithmetic is hidden from it.

use rustc_hash::FxHashMap;

use super::super::forms::{self, Builtin, Forms};
use crate::{
    base::{Budget, Spent, minimal, tuning},
    logic::{FunctionId, Node, Op, Polynomial, Role, Sort, Term, Terms},
    smt::{Obligation, Prover},
};

/// What is applied to the integer arguments of an atom: its operator and its other operands.
pub type Head = (Op, Vec<Term>);

/// What z3 is let know.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Knowledge {
    /// That equal arguments give equal results. `lia` must be told each case.
    pub congruence: bool,
    pub products: bool,
}

/// It has terms of its own, so that no lemma or definition gets into a query.
pub struct Oracle {
    terms: Terms,
    prover: Prover,
    encoded: FxHashMap<(Term, Knowledge), Term>,
    atoms: FxHashMap<Term, Term>,
    heads: FxHashMap<Head, FunctionId>,
    monomials: FxHashMap<Vec<Term>, Term>,
}

impl Default for Oracle {
    fn default() -> Self {
        let (terms, encoded, atoms, heads, monomials) = Default::default();
        Oracle { terms, prover: Prover::without_shortcut(), encoded, atoms, heads, monomials }
    }
}

/// The head and the integer arguments of a number or a proposition that `lia` does not look into.
pub fn as_atom(terms: &Terms, forms: &Forms, term: Term) -> Option<(Head, Vec<Term>)> {
    let whole = Some(((Op::List, vec![term]), Vec::new()));
    let (op, operands) = match terms.node(term) {
        Node::App(op, operands) if !terms.sort(term).is_array() => (*op, operands),
        Node::Symbol(_) if !terms.sort(term).is_array() => return whole,
        _ => return None,
    };
    match op {
        _ if forms.builtin(op).is_some() => None,
        Op::Select => {
            let (mut array, mut indices) = (term, Vec::new());
            while let Some((Op::Select, &[inner, index])) = terms.as_app(array) {
                array = inner;
                indices.insert(0, index);
            }
            Some(((op, vec![array]), indices))
        }
        Op::Call(_) | Op::Div | Op::Mod | Op::Aggregate(_) | Op::Bit(_) | Op::Wrap(_) => {
            let (numbers, others) = operands.iter().partition(|&&own| terms.sort(own) == Sort::Int);
            Some(((op, others), numbers))
        }
        Op::Ite if terms.sort(term) == Sort::Int => whole,
        Op::Forall(_) | Op::Exists(_) => whole,
        _ => forms::as_computed(terms, term).and(whole),
    }
}

impl Oracle {
    /// Whether the formulas contradict one another.
    pub fn refutes(
        &mut self,
        formulas: &[Term],
        knowledge: Knowledge,
        (terms, forms): (&Terms, &Forms),
        budget: Budget,
    ) -> bool {
        let given = formulas.iter().map(|&own| self.encode(own, knowledge, terms, forms)).collect();
        let obligation = Obligation::new(given, Term::FALSE);
        if !knowledge.products {
            return self.prover.proves_quickly(&mut self.terms, &obligation, budget);
        }
        self.prover.proves_by_instances(
            &mut self.terms,
            &obligation,
            tuning::GLANCE / 2,
            budget.within(tuning::GLANCE),
        ) || self.prover.proves_quickly(&mut self.terms, &obligation, budget.within(tuning::GLANCE))
    }

    /// `None` unless `fixed` and the `others` contradict one another. Otherwise some of the others, early ones
    /// if it can, that do so and of which none can be dropped.
    pub fn core(
        &mut self,
        fixed: &[Term],
        others: &[Term],
        knowledge: Knowledge,
        store: (&Terms, &Forms),
        budget: Budget,
    ) -> Result<Option<Vec<Term>>, Spent> {
        let (all, mut others) = ([others, fixed].concat(), others.to_vec());
        let is_refuted = if knowledge.products {
            self.refutes(&all, knowledge, store, budget)
        } else {
            let encoded = Vec::from_iter(
                all.iter().map(|&own| self.encode(own, knowledge, store.0, store.1)),
            );
            let core = self.prover.unsat_core(&self.terms, &encoded, budget);
            core.map(|core| {
                others = core.into_iter().filter_map(|at| others.get(at).copied()).collect()
            })
            .is_some()
        };
        budget.check()?;
        let suffices = |some: &[Term], more: &[Term]| {
            budget
                .check()
                .map(|()| self.refutes(&[some, more, fixed].concat(), knowledge, store, budget))
        };
        is_refuted.then(|| minimal(&others, suffices)).transpose()
    }

    pub fn has_products(&mut self, formulas: &[Term], (terms, forms): (&Terms, &Forms)) -> bool {
        let knowledge = Knowledge { congruence: true, products: true };
        let encoded =
            Vec::from_iter(formulas.iter().map(|&own| self.encode(own, knowledge, terms, forms)));
        self.terms.have_products(&encoded)
    }

    fn encode(&mut self, term: Term, knowledge: Knowledge, terms: &Terms, forms: &Forms) -> Term {
        if let Some(&known) = self.encoded.get(&(term, knowledge)) {
            return known;
        }
        let sort = terms.sort(term);
        let encoded = match (as_atom(terms, forms, term), terms.node(term)) {
            (Some((head, arguments)), _) if knowledge.congruence && !arguments.is_empty() => {
                let domain = vec![Sort::Int; arguments.len()];
                let function = *self
                    .heads
                    .entry(head)
                    .or_insert_with(|| self.terms.uninterpreted("head", &domain, sort));
                let arguments = Vec::from_iter(arguments.into_iter().map(|own| {
                    let own = self.encode(own, knowledge, terms, forms);
                    self.flat(own, knowledge)
                }));
                self.terms.app(Op::Call(function), &arguments)
            }
            (None, Node::Int(value)) => self.terms.int(value.clone()),
            (None, Node::Bool(value)) => Terms::truth(*value),
            (None, Node::App(op, operands)) => {
                let mut operands = Vec::from_iter(
                    operands.iter().map(|&own| self.encode(own, knowledge, terms, forms)),
                );
                if sort == Sort::Bool || forms.builtin(*op).is_some_and(|own| own != Builtin::Power)
                {
                    operands.iter_mut().for_each(|own| *own = self.flat(*own, knowledge));
                }
                self.apply(*op, forms.builtin(*op), &operands)
            }
            _ => *self.atoms.entry(term).or_insert_with(|| unknown(&mut self.terms, sort)),
        };
        self.encoded.insert((term, knowledge), encoded);
        encoded
    }

    fn apply(&mut self, op: Op, builtin: Option<Builtin>, operands: &[Term]) -> Term {
        let terms = &mut self.terms;
        let cases = match (builtin, operands) {
            (Some(Builtin::Abs), &[a]) => {
                [terms.app(Op::Lt, &[a, Term::ZERO]), terms.app(Op::Neg, &[a]), a]
            }
            (Some(Builtin::Min), &[a, b]) => [terms.app(Op::Le, operands), a, b],
            (Some(Builtin::Max), &[a, b]) => [terms.app(Op::Ge, operands), a, b],
            (Some(_), &[base, exponent]) => {
                let count = terms.as_int(exponent).and_then(|own| usize::try_from(own).ok());
                return terms.series(Op::Mul, &vec![base; count.unwrap_or(0)]);
            }
            _ => return terms.app(op, operands),
        };
        terms.app(Op::Ite, &cases)
    }

    /// Without products, a number multiplied out, with an unknown for each monomial. `lia` sees it so.
    fn flat(&mut self, term: Term, knowledge: Knowledge) -> Term {
        if knowledge.products
            || self.terms.sort(term) != Sort::Int
            || !self.terms.have_products(&[term])
        {
            return term;
        }
        let mut sum = Polynomial::default();
        for (monomial, coefficient) in polynomial(&self.terms, term).monomials() {
            let name = (monomial.len() > 1).then(|| {
                *self
                    .monomials
                    .entry(monomial.into())
                    .or_insert_with(|| unknown(&mut self.terms, Sort::Int))
            });
            sum.add(name.as_ref().map_or(monomial, std::slice::from_ref), coefficient.clone());
        }
        self.terms.of_polynomial(sum)
    }
}

fn unknown(terms: &mut Terms, sort: Sort) -> Term {
    let symbol = terms.fresh("atom", sort, Role::Free);
    terms.symbol(symbol)
}

/// Multiplied out, with its atoms as they are.
pub fn polynomial(terms: &Terms, term: Term) -> Polynomial {
    polynomial_with(terms, term, &|_| false)
}

/// With the powers too.
pub fn polynomial_with(terms: &Terms, term: Term, is_power: &dyn Fn(Op) -> bool) -> Polynomial {
    let polynomial = |terms, own| polynomial_with(terms, own, is_power);
    let one = Polynomial::constant(1.into());
    let found =
        match terms.node(term) {
            Node::Int(value) => Some(Polynomial::constant(value.clone())),
            Node::App(Op::Neg, inner) => {
                Some(Polynomial::default().plus(&polynomial(terms, inner[0]), &(-1).into()))
            }
            Node::App(Op::Add, all) => Some(all.iter().fold(Polynomial::default(), |sum, &own| {
                sum.plus(&polynomial(terms, own), &1.into())
            })),
            Node::App(Op::Mul, all) => {
                all.iter().try_fold(one, |product, &own| product.times(&polynomial(terms, own)))
            }
            Node::App(op, both) if is_power(*op) => {
                let count =
                    terms.as_int(both[1]).and_then(|own| usize::try_from(own).ok()).unwrap_or(0);
                (0..count).try_fold(one, |product, _| product.times(&polynomial(terms, both[0])))
            }
            _ => None,
        };
    found.unwrap_or_else(|| Polynomial::atom(term))
}
