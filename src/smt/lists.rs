//! Arrays with lengths: literals, slices, and an equality that says nothing of the cells outside.
//!
//! A list has a code, and two are equal when their codes are. A call that reads only inside its
//! lists depends only on their codes, so equal lists still give equal results.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::logic::{Function, FunctionId, Node, Op, Role, Sort, Symbol, Term, Terms};

#[derive(Default)]
pub struct Lists {
    /// By name and sort: for the code of a list, a shifted array, and what lies around a literal.
    functions: FxHashMap<(&'static str, Sort), FunctionId>,
    /// Reads lose their lengths, so these are kept to instantiate lemmas: by array and index, the latest.
    pub lengths: FxHashMap<(Term, usize), Term>,
    /// For a function, the one that takes codes in place of lists.
    on_codes: FxHashMap<FunctionId, FunctionId>,
    /// The equations between codes, each with its arrays and lengths.
    equations: FxHashMap<Term, Vec<Term>>,
}

impl Lists {
    fn code(&mut self, terms: &mut Terms, list: &[Term]) -> Term {
        self.apply(terms, ("list", terms.sort(list[0])), list, Sort::Int)
    }

    fn apply(
        &mut self,
        terms: &mut Terms,
        key: (&'static str, Sort),
        operands: &[Term],
        result: Sort,
    ) -> Term {
        let function =
            *self.functions.entry(key).or_insert_with(|| declare(terms, key.0, operands, result));
        terms.app(Op::Call(function), operands)
    }

    pub fn literal(&mut self, terms: &mut Terms, sort: Sort, elements: &[Term]) -> Term {
        let blank = self.apply(terms, ("blank", sort), &[], sort);
        elements.iter().enumerate().fold(blank, |array, (at, &element)| {
            let index = terms.int(at);
            terms.app(Op::Store, &[array, index, element])
        })
    }

    /// The array whose cell 0 is the cell `start` of another.
    pub fn shifted(&mut self, terms: &mut Terms, array: Term, start: Term) -> Term {
        let sort = terms.sort(array);
        if start == Term::ZERO {
            array
        } else {
            self.apply(terms, ("shift", sort), &[array, start], sort)
        }
    }

    fn as_shifted(&self, terms: &Terms, term: Term) -> Option<[Term; 2]> {
        let (Op::Call(function), &[array, start]) = terms.as_app(term)? else { return None };
        (self.functions.get(&("shift", terms.sort(term))) == Some(&function))
            .then_some([array, start])
    }

    pub fn note_length(&mut self, terms: &Terms, array: Term, length: Term) {
        let key = if let Some((Op::Select, &[matrix, _])) = terms.as_app(array) {
            (matrix, 1)
        } else {
            (array, 0)
        };
        self.lengths.insert(key, length);
    }

    /// A read, which goes through any shifts.
    pub fn select(&self, terms: &mut Terms, mut array: Term, mut index: Term) -> Term {
        while let Some([inner, start]) = self.as_shifted(terms, array) {
            (array, index) = (inner, terms.fold(Op::Add, &[index, start]));
        }
        terms.app(Op::Select, &[array, index])
    }

    /// What `term` holds, if it is a shifted array.
    pub fn contents(&self, terms: &mut Terms, term: Term) -> Option<Term> {
        self.as_shifted(terms, term)?;
        let index = terms.fresh("at", Sort::Int, Role::Bound);
        let index = terms.symbol(index);
        let cells = [terms.app(Op::Select, &[term, index]), self.select(terms, term, index)];
        let law = terms.app(Op::Eq, &cells);
        Some(terms.closure(law))
    }

    pub fn equality(&mut self, terms: &mut Terms, lists: &[Term]) -> Term {
        if lists.iter().any(|&own| !terms.loose(own).is_empty()) {
            return self.pointwise(terms, lists);
        }
        let (a, b) = lists.split_at(lists.len() / 2);
        let codes = [self.code(terms, a), self.code(terms, b)];
        let equation = terms.app(Op::Eq, &codes);
        self.equations.insert(equation, lists.into());
        equation
    }

    /// What `term` means, if it is an equation between codes.
    pub fn meaning(&self, terms: &mut Terms, term: Term) -> Option<Term> {
        let agree = self.pointwise(terms, self.equations.get(&term)?);
        let ways =
            [[terms.not(term), agree], [term, terms.not(agree)]].map(|way| terms.app(Op::Or, &way));
        Some(terms.all(&ways))
    }

    fn pointwise(&self, terms: &mut Terms, lists: &[Term]) -> Term {
        let (a, b) = lists.split_at(lists.len() / 2);
        let (mut cells, mut inside, mut all) = ([a[0], b[0]], Vec::new(), Vec::new());
        let indices =
            Vec::from_iter(a[1..].iter().map(|_| terms.fresh("at", Sort::Int, Role::Bound)));
        for ((&m, &n), &index) in a[1..].iter().zip(&b[1..]).zip(&indices) {
            let index = terms.symbol(index);
            cells = cells.map(|array| self.select(terms, array, index));
            inside.push(terms.in_range(index, n));
            all.push(terms.app(Op::Eq, &[m, n]));
        }
        let rule = [terms.all(&inside), terms.app(Op::Eq, &cells)];
        let rule = terms.app(Op::Implies, &rule);
        all.push(indices.into_iter().rfold(rule, |body, index| {
            let (index, body, _) = reindexed(terms, index, body);
            terms.app(Op::Forall(index), &[body])
        }));
        terms.all(&all)
    }

    /// That a call depends only on the codes of its lists, where it is known to read inside them.
    pub fn congruence(&mut self, terms: &mut Terms, call: Term) -> Option<Term> {
        let Node::App(Op::Call(id), arguments) = terms.node(call).clone() else { return None };
        let Function { name, parameters, result, in_range, .. } = terms.function(id);
        let (name, parameters, result, in_range) =
            (name.clone(), parameters.clone(), *result, (*in_range)?);
        let mut coded = arguments.to_vec();
        for (at, &parameter) in parameters.iter().enumerate() {
            let lengths = parameters[at + 1..]
                .iter()
                .take_while(|&&own| terms.role(own) == Role::Length)
                .count();
            if lengths > 0 && terms.role(parameter) != Role::Length {
                coded[at] = self.code(terms, &arguments[at..=at + lengths]);
            }
        }
        let on_codes =
            *self.on_codes.entry(id).or_insert_with(|| declare(terms, &name, &coded, result));
        let (sides, inside) = (
            [call, terms.app(Op::Call(on_codes), &coded)],
            terms.instantiate(in_range, &parameters, &arguments),
        );
        let cases = [terms.not(inside), terms.app(Op::Eq, &sides)];
        let law = terms.fold(Op::Or, &cases);
        Some(terms.closure(law))
    }
}

fn declare(terms: &mut Terms, name: &str, like: &[Term], result: Sort) -> FunctionId {
    let domain = Vec::from_iter(like.iter().map(|&own| terms.sort(own)));
    terms.uninterpreted(name, &domain, result)
}

/// If `body` reads arrays only at `index + offset`: a variable for that sum, the body in terms of it,
/// and the offset. z3 matches `a[k]` against any read, but `a[k + c]` against hardly one.
pub fn reindexed(terms: &mut Terms, index: Symbol, body: Term) -> (Symbol, Term, Term) {
    let (variable, mut reads) = (terms.symbol(index), Vec::new());
    for part in terms.subterms(&[body]) {
        match terms.as_app(part) {
            Some((op, _)) if op.bound() == Some(index) => return (index, body, Term::ZERO),
            Some((Op::Select, own)) if terms.loose(own[1]).contains(&index) => reads.push(own[1]),
            _ => {}
        }
    }
    let offsets = reads
        .iter()
        .map(|&read| if read == variable { Term::ZERO } else { terms.minus(read, variable) });
    let offset = offsets.dedup().exactly_one().ok();

    let is_plain = |&own: &Term| own != Term::ZERO && terms.loose(own).is_empty();
    let Some(offset) = offset.filter(is_plain) else { return (index, body, Term::ZERO) };
    let moved = terms.fresh_like(index, Role::Bound);
    let mut done = FxHashMap::from_iter(reads.into_iter().map(|read| (read, terms.symbol(moved))));
    let body = terms.rewrite(body, &mut |_, _| None, &mut done);
    let back = [terms.symbol(moved), terms.fold(Op::Neg, &[offset])];
    let back = terms.fold(Op::Add, &back);
    (moved, terms.instantiate(body, &[index], &[back]), offset)
}
