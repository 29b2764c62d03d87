//! Terms in the shapes that Coq will have them in.
//!
//! Coq works out a command's effect by substitution alone, and a lemma must fit the result. So
//! nothing here simplifies.

use rustc_hash::FxHashMap;

use crate::{
    ir::ClaimKind,
    logic::{Aggregate, Fold, FunctionId, Node, Op, Role, Sort, Symbol, Term, Terms, Values},
};

/// A power with a larger constant exponent stays a call of `pow`.
const LARGEST_EXPONENT: u8 = 16;

/// Functions that `lia` knows, and the one that marks an index in code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Builtin {
    Abs,
    Min,
    Max,
    Power,
    /// An index and the length that it must be below.
    Index,
}

/// The lengths of each array variable, for the terms of code. In an assertion nothing can fail.
pub type Lengths<'l> = Option<&'l FxHashMap<Symbol, Vec<Symbol>>>;

pub struct Forms {
    builtins: Vec<(Builtin, FunctionId)>,
    /// By depth, the index of every aggregate, so that equal ones are one term.
    indices: Vec<Symbol>,
    /// The bodies of the functions that are defined by now.
    pub bodies: FxHashMap<FunctionId, Term>,
    /// The predicates that Coq cannot compute, which are therefore propositions.
    pub propositions: Vec<FunctionId>,
}

impl Builtin {
    pub fn name(self) -> &'static str {
        ["Z.abs", "Z.min", "Z.max", "Z.pow", "Index"][self as usize]
    }
}

impl Forms {
    pub fn new(terms: &mut Terms) -> Self {
        use Builtin::*;
        let declare = |own: Builtin| {
            let domain = vec![Sort::Int; if own == Abs { 1 } else { 2 }];
            (own, terms.uninterpreted(own.name(), &domain, Sort::Int))
        };
        let builtins = [Abs, Min, Max, Power, Index].map(declare).into();
        Forms {
            builtins,
            indices: Vec::new(),
            bodies: FxHashMap::default(),
            propositions: Vec::new(),
        }
    }

    pub fn builtin(&self, op: Op) -> Option<Builtin> {
        self.builtins.iter().find(|own| op == Op::Call(own.1)).map(|own| own.0)
    }

    pub fn call(&self, builtin: Builtin, operands: &[Term], terms: &mut Terms) -> Term {
        terms.app(Op::Call(self.builtins[builtin as usize].1), operands)
    }

    /// With only the operators that `lang/coq/` has.
    pub fn lower(&mut self, terms: &mut Terms, term: Term, lengths: Lengths) -> Term {
        self.lower_once(terms, term, lengths, &mut FxHashMap::default())
    }

    fn lower_once(
        &mut self,
        terms: &mut Terms,
        term: Term,
        lengths: Lengths,
        done: &mut FxHashMap<Term, Term>,
    ) -> Term {
        if let Some(&known) = done.get(&term) {
            return known;
        }
        let Node::App(op, mut operands) = terms.node(term).clone() else { return term };
        operands.iter_mut().for_each(|own| *own = self.lower_once(terms, *own, lengths, done));
        let lowered = self.lower_operator(terms, op, &operands, lengths);
        done.insert(term, lowered);
        lowered
    }

    fn lower_operator(
        &mut self,
        terms: &mut Terms,
        op: Op,
        operands: &[Term],
        lengths: Lengths,
    ) -> Term {
        match (op, operands) {
            (Op::Select, &[array, index, length]) => {
                let index = self.checked(terms, index, lengths.map(|_| length));
                terms.app(op, &[array, index])
            }
            (Op::Store, &[array, index, value]) => {
                let length = lengths.and_then(|all| length_of(terms, array, 0, all));
                let index = self.checked(terms, index, length);
                terms.app(op, &[array, index, value])
            }
            (Op::Store, &[array, index, _, length]) => {
                let cases = [terms.in_range(index, length), terms.app(op, &operands[..3]), array];
                terms.app(Op::Ite, &cases)
            }
            (Op::Slice, &[array, Term::ZERO, ..]) => array,
            (Op::Slice, _) => terms.app(op, &operands[..2]),
            (Op::List, _) => {
                let zero = blank(terms, operands.first().map_or(Sort::Int, |&own| terms.sort(own)));
                let mut array = terms.app(Op::Everywhere, &[zero]);
                for (at, &element) in operands.iter().enumerate() {
                    let index = terms.int(at);
                    array = terms.app(Op::Store, &[array, index, element]);
                }
                array
            }
            (Op::SameList, _) => {
                let (a, b) = operands.split_at(operands.len() / 2);
                let mut all =
                    Vec::from_iter((1..a.len()).map(|at| terms.app(Op::Eq, &[a[at], b[at]])));
                all.push(pointwise(terms, [a[0], b[0]], &a[1..]));
                terms.all(&all)
            }
            (Op::Eq, &[a, b]) => pointwise(terms, [a, b], &[]),
            (Op::Ne, &[a, b]) if terms.sort(a) != Sort::Int => {
                let equal = pointwise(terms, [a, b], &[]);
                terms.app(Op::Not, &[equal])
            }
            (Op::Aggregate(_), _) => match terms.as_aggregate(op, operands) {
                Some(own) => self.aggregate(terms, own),
                None => terms.app(op, operands),
            },

            (Op::Call(id), _) if terms.function(id).is_prelude => {
                let is_small = |own| {
                    terms
                        .as_int(own)
                        .and_then(|own| u8::try_from(own).ok())
                        .is_some_and(|own| own <= LARGEST_EXPONENT)
                };
                match terms.function(id).name.as_str() {
                    "abs" => self.call(Builtin::Abs, operands, terms),
                    "min" => self.call(Builtin::Min, operands, terms),
                    "max" => self.call(Builtin::Max, operands, terms),
                    "pow" if is_small(operands[1]) => self.call(Builtin::Power, operands, terms),
                    _ => terms.app(op, operands),
                }
            }
            _ => terms.app(op, operands),
        }
    }

    fn checked(&self, terms: &mut Terms, index: Term, length: Option<Term>) -> Term {
        length.map_or(index, |length| self.call(Builtin::Index, &[index, length], terms))
    }

    /// A count is a sum of zeros and ones.
    fn aggregate(&mut self, terms: &mut Terms, mut own: Aggregate) -> Term {
        if own.fold == Fold::Count {
            let cases = [own.body, terms.int(1), Term::ZERO];
            (own.fold, own.body) = (Fold::Sum, terms.app(Op::Ite, &cases));
        }
        let inner = terms.subterms(&[own.body]).into_iter().filter_map(|part| {
            let bound = terms.as_app(part)?.0.bound()?;
            self.indices.iter().position(|&own| own == bound)
        });
        let depth = inner.max().map_or(0, |own| own + 1);
        if depth == self.indices.len() {
            self.indices.push(terms.fresh_like(own.index, Role::Bound));
        }
        let index = self.indices[depth];
        let body = at(terms, own.body, own.index, terms.symbol(index));
        terms.aggregate(Aggregate { index, body, ..own })
    }

    /// The value of a term where its symbols have these values.
    pub fn value(&self, terms: &mut Terms, term: Term, values: &Values) -> Term {
        let mut image = |terms: &mut Terms, part| match terms.node(part) {
            Node::Symbol(symbol) => values.get(symbol).copied().map(|own| computed(terms, own)),
            _ => None,
        };
        let term = replace(terms, term, &mut image);
        self.unchecked(terms, term)
    }

    fn unchecked(&self, terms: &mut Terms, term: Term) -> Term {
        replace(terms, term, &mut |terms, part| {
            let (op, operands) = terms.as_app(part)?;
            let index =
                operands.first().copied().filter(|_| self.builtin(op) == Some(Builtin::Index))?;
            Some(self.unchecked(terms, index))
        })
    }

    pub fn instance(
        &self,
        terms: &mut Terms,
        term: Term,
        symbols: &[Symbol],
        values: &[Term],
    ) -> Term {
        self.value(terms, term, &symbols.iter().copied().zip(values.iter().copied()).collect())
    }

    /// What `defined` in `Imp.v` asks of some code: of its divisors, or else of its indices.
    pub fn demands(&self, terms: &mut Terms, code: Term, kind: ClaimKind) -> Vec<Term> {
        owed(terms, code, &mut |terms, part| match (terms.as_app(part)?, kind) {
            ((Op::Div | Op::Mod, &[_, by]), ClaimKind::Division) => terms
                .as_int(by)
                .is_none_or(|own| own.is_zero())
                .then(|| terms.app(Op::Ne, &[by, Term::ZERO])),
            ((op, &[index, length]), ClaimKind::Index)
                if self.builtin(op) == Some(Builtin::Index) =>
            {
                Some(terms.in_range(index, length))
            }
            _ => None,
        })
    }

    /// Whether Coq can compute it. A quantifier needs a range for that.
    pub fn is_computable(&self, terms: &Terms, term: Term) -> bool {
        terms.subterms(&[term]).into_iter().all(|part| match terms.as_app(part) {
            Some((Op::Forall(_) | Op::Exists(_), _)) => ranged(terms, part).is_some(),
            Some((Op::Call(id), _)) => !self.propositions.contains(&id),
            _ => true,
        })
    }
}

/// The range and the body of `forall k in lo..hi. P` or of `exists`.
pub fn ranged(terms: &Terms, formula: Term) -> Option<(Symbol, [Term; 2], Term)> {
    let (index, connective, inner) = match terms.as_app(formula)? {
        (Op::Forall(index), &[inner]) => (index, Op::Implies, inner),
        (Op::Exists(index), &[inner]) => (index, Op::And, inner),
        _ => return None,
    };
    let pair = |op, term| match terms.as_app(term)? {
        (own, &[a, b]) if own == op => Some([a, b]),
        _ => None,
    };
    let [within, body] = pair(connective, inner)?;
    let [above, below] = pair(Op::And, within)?;
    let ([start, first], [second, end]) = (pair(Op::Le, above)?, pair(Op::Lt, below)?);
    let is_fixed = [start, end].iter().all(|&own| !terms.loose(own).contains(&index));
    (is_fixed && [first, second] == [terms.symbol(index); 2]).then_some((index, [start, end], body))
}

/// A Boolean as a value of the code. In a proposition it reads `b = true`, and not as its formula.
pub fn computed(terms: &mut Terms, value: Term) -> Term {
    let is_plain = terms.sort(value) != Sort::Bool
        || terms.as_symbol(value).is_some()
        || terms.is(Op::Select, value)
        || as_computed(terms, value).is_some();
    if is_plain { value } else { terms.app(Op::Eq, &[value, Term::TRUE]) }
}

pub fn as_computed(terms: &Terms, term: Term) -> Option<Term> {
    if let (Op::Eq, &[value, Term::TRUE]) = terms.as_app(term)? { Some(value) } else { None }
}

/// Replaces the parts that `image` maps, outermost first.
pub fn replace(
    terms: &mut Terms,
    term: Term,
    image: &mut dyn FnMut(&mut Terms, Term) -> Option<Term>,
) -> Term {
    fn go(
        terms: &mut Terms,
        term: Term,
        image: &mut dyn FnMut(&mut Terms, Term) -> Option<Term>,
        done: &mut FxHashMap<Term, Term>,
    ) -> Term {
        if let Some(&known) = done.get(&term) {
            return known;
        }
        let result = match (image(terms, term), terms.node(term).clone()) {
            (Some(result), _) => result,
            (None, Node::App(op, mut operands)) => {
                operands.iter_mut().for_each(|own| *own = go(terms, *own, image, done));
                terms.app(op, &operands)
            }
            (None, _) => term,
        };
        done.insert(term, result);
        result
    }
    go(terms, term, image, &mut FxHashMap::default())
}

/// The body of a binder, with a value for its variable.
pub fn at(terms: &mut Terms, body: Term, bound: Symbol, value: Term) -> Term {
    replace(terms, body, &mut |terms, part| match terms.as_symbol(part) {
        Some(own) if own == bound => Some(value),
        _ => (!terms.loose(part).contains(&bound)).then_some(part),
    })
}

/// The order of `falls` in `Hoare.v`, on two measures of one length.
pub fn falls(terms: &mut Terms, old: &[Term], new: &[Term]) -> Term {
    let ([first, rest @ ..], [next, later @ ..]) = (old, new) else { return Term::FALSE };
    let lower = [terms.app(Op::Lt, &[*next, *first]), terms.app(Op::Ge, &[*first, Term::ZERO])];
    let lower = terms.all(&lower);
    if rest.is_empty() {
        return lower;
    }
    let level = [terms.app(Op::Le, &[*next, *first]), falls(terms, rest, later)];
    let cases = [lower, terms.all(&level)];
    terms.app(Op::Or, &cases)
}

/// `given[0] -> given[1] -> ... -> conclusion`
pub fn implying(terms: &mut Terms, given: &[Term], conclusion: Term) -> Term {
    given.iter().rfold(conclusion, |rest, &own| terms.app(Op::Implies, &[own, rest]))
}

fn blank(terms: &mut Terms, sort: Sort) -> Term {
    match sort.element().map(|own| blank(terms, own)) {
        Some(element) => terms.app(Op::Everywhere, &[element]),
        None if sort == Sort::Bool => Term::FALSE,
        None => Term::ZERO,
    }
}

/// That two values are equal; for arrays, at each index below these lengths or else at all.
fn pointwise(terms: &mut Terms, pair: [Term; 2], lengths: &[Term]) -> Term {
    match terms.sort(pair[0]) {
        Sort::Int => return terms.app(Op::Eq, &pair),
        Sort::Bool => return terms.app(Op::Iff, &pair),
        _ => {}
    }
    let bound = terms.fresh("k", Sort::Int, Role::Bound);
    let index = terms.symbol(bound);
    let cells = pair.map(|array| terms.app(Op::Select, &[array, index]));
    let equal = pointwise(terms, cells, lengths.get(1..).unwrap_or_default());
    let inside = Vec::from_iter(lengths.first().map(|&length| terms.in_range(index, length)));
    let body = implying(terms, &inside, equal);
    terms.app(Op::Forall(bound), &[body])
}

fn length_of(
    terms: &Terms,
    array: Term,
    depth: usize,
    all: &FxHashMap<Symbol, Vec<Symbol>>,
) -> Option<Term> {
    match terms.node(array) {
        Node::Symbol(symbol) => Some(terms.symbol(*all.get(symbol)?.get(depth)?)),
        Node::App(Op::Store, operands) => length_of(terms, operands[0], depth, all),
        Node::App(Op::Select, operands) => length_of(terms, operands[0], depth + 1, all),
        _ => None,
    }
}

/// Visits each application, with the Booleans that hold where the code gets to it, and the ranges
/// that it is in. `claim` says what is owed there.
pub fn owed(
    terms: &mut Terms,
    term: Term,
    claim: &mut dyn FnMut(&mut Terms, Term) -> Option<Term>,
) -> Vec<Term> {
    let Node::App(op, operands) = terms.node(term).clone() else { return Vec::new() };
    let over =
        terms.as_aggregate(op, &operands).map(|own| (own.index, [own.start, own.end], own.body));
    let mut found = Vec::new();
    if let Some((index, range, body)) = over.or_else(|| ranged(terms, term)) {
        range.into_iter().for_each(|own| found.extend(owed(terms, own, claim)));
        for inner in owed(terms, body, claim) {
            let within = terms.within(terms.symbol(index), range);
            let inner = implying(terms, &[within], inner);
            found.push(terms.app(Op::Forall(index), &[inner]));
        }
        return found;
    }
    let mut path = Vec::new();
    for (at, &operand) in operands.iter().enumerate() {
        let inner = owed(terms, operand, claim);
        found.extend(inner.into_iter().map(|own| implying(terms, &path, own)));
        let (test, holds) = match (op, at) {
            (Op::And, _) | (Op::Ite, 0) => (operand, true),
            (Op::Or, _) => (operand, false),
            (Op::Implies, _) => (terms.app(Op::Not, &[operand]), false),
            (Op::Ite, 1) => (path.pop().unwrap_or(operand), false),
            _ => continue,
        };
        let test = computed(terms, test);
        path.push(if holds { test } else { terms.app(Op::Not, &[test]) });
    }
    found.extend(claim(terms, term));
    found
}
