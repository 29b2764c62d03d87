//! Elements, slices, literals and new arrays.

use super::{
    Checker,
    expression::{Context, Operand},
};
use crate::{
    base::{Kind, Span},
    front::imp::ast::{Expr, Name},
    ir::{ClaimKind, Variable},
    logic::{Op, Sort, Term},
};

impl Checker<'_> {
    fn array(&mut self, expr: &Expr, rank: usize) -> Option<Operand> {
        let array = self.expression(expr)?;
        let sort = self.terms.sort(array.term);
        if sort.rank() < rank {
            let wanted = (sort.rank()..rank).try_fold(sort, |own, _| own.array())?;
            self.mismatch(expr.span, expr.as_name(), sort, wanted);
            return None;
        }
        Some(array)
    }

    pub fn length(&mut self, array: &Expr, (rank, index): (usize, usize)) -> Option<Operand> {
        self.array(array, rank)?.lengths.get(index).copied().map(Operand::from)
    }

    /// Each index is checked on its own.
    fn select(&mut self, array: &Operand, index: Term, span: Span) -> Operand {
        let (own, inner) = array.lengths.split_at(array.lengths.len().min(1));
        if let [length] = own {
            let within = self.terms.in_range(index, *length);
            self.require(ClaimKind::Index, span, within, None);
        }
        Operand {
            term: self.terms.app(Op::Select, &[&[array.term, index], own].concat()),
            lengths: inner.into(),
            width: None,
        }
    }

    pub fn element(&mut self, [array, index]: &[Expr; 2], span: Span) -> Option<Operand> {
        let (array, index) = (self.array(array, 1), self.expect(index, Sort::Int));
        Some(self.select(&array?, index, span))
    }

    /// `array` with `value` at the indices. In code they are checked, and elsewhere a write out of range
    /// does nothing.
    pub fn stored(&mut self, array: &Operand, indices: &[Term], value: Term, span: Span) -> Term {
        let [index, inner @ ..] = indices else { return value };
        let element = self.select(array, *index, span);
        let mut operands = vec![array.term, *index, self.stored(&element, inner, value, span)];
        operands.extend(
            array.lengths.first().filter(|_| !matches!(self.context, Context::Code { .. })),
        );
        self.terms.app(Op::Store, &operands)
    }

    pub fn update(&mut self, operands: &[Expr], span: Span) -> Option<Operand> {
        if matches!(self.context, Context::Code { .. }) {
            let message = "`a[i := v]` may stand only in assertions and functions";
            self.error(Kind::Type, span, message, "to change an element, write `a[i] := v`");
        }
        let [array, indices @ .., value] = operands else { return None };
        let array = self.array(array, indices.len())?;
        let sort = indices.iter().try_fold(self.terms.sort(array.term), |own, _| own.element())?;
        let indices = Vec::from_iter(indices.iter().map(|own| self.expect(own, Sort::Int)));
        let value = self.expect(value, sort);
        Some(Operand { term: self.stored(&array, &indices, value, span), ..array })
    }

    pub fn slice(&mut self, [array, start, end]: &[Expr; 3], span: Span) -> Option<Operand> {
        let (array, range) =
            (self.array(array, 1), [start, end].map(|own| self.expect(own, Sort::Int)));
        let Operand { term, mut lengths, .. } = array?;
        if lengths.is_empty() && self.terms.sort(term).rank() > 1 {
            self.error(
                Kind::Type,
                span,
                "a slice of a matrix needs the length of its rows",
                "mention `cols` of it in the precondition",
            );
            return None;
        }
        let length = lengths.first().copied();
        let fits = self.terms.is_slice(range, length);
        self.require(ClaimKind::Index, span, fits, None);
        lengths.splice(..usize::from(length.is_some()), [self.terms.extent(range)]);
        Some(Operand {
            term: self.terms.app(Op::Slice, &[&[term][..], &range, length.as_slice()].concat()),
            lengths,
            width: None,
        })
    }

    pub fn list(&mut self, elements: &[Expr], span: Span) -> Option<Operand> {
        let (mut terms, mut inner) = (Vec::<Term>::new(), None);
        for element in elements {
            let own = match terms.first() {
                Some(&first) => self.operand(element, self.terms.sort(first)),
                None => self.expression(element)?,
            };
            if *inner.get_or_insert_with(|| own.lengths.clone()) != own.lengths {
                self.error(
                    Kind::Type,
                    element.span,
                    "this row differs in length from the first",
                    "give each row of a matrix as many elements",
                );
            }
            terms.push(own.term);
        }
        if terms.first().is_some_and(|&own| self.terms.sort(own).array().is_none()) {
            self.error(
                Kind::Type,
                span,
                "an array takes at most two indices",
                "flatten one of its levels",
            );
            return None;
        }
        let lengths = std::iter::once(self.terms.int(terms.len()))
            .chain(inner.into_iter().flatten())
            .collect();
        Some(Operand { term: self.terms.app(Op::List, &terms), lengths, width: None })
    }

    /// `[]` of another sort than `array`, as an empty slice of a literal.
    pub fn empty(&mut self, sort: Sort) -> Operand {
        let scalar = std::iter::successors(Some(sort), |own| own.element()).last();
        let zero = self.terms.literal(scalar.unwrap_or(Sort::Int).zero()).unwrap_or(Term::ZERO);
        let list = (0..sort.rank()).fold(zero, |own, _| self.terms.app(Op::List, &[own]));
        Operand {
            term: self.terms.app(Op::Slice, &[list, Term::ZERO, Term::ZERO]),
            lengths: vec![Term::ZERO; sort.rank()],
            width: None,
        }
    }

    /// The lengths in `target := new ty[lengths]`.
    pub fn allocation(
        &mut self,
        target: &Variable,
        ty: &Name,
        lengths: &[Expr],
        span: Span,
    ) -> Vec<Term> {
        let element = self.type_named(ty).sort();
        match lengths.iter().try_fold(element, |own, _| own.array()) {
            None => self.error(
                Kind::Type,
                span,
                "an array takes at most two indices",
                "flatten one of its levels",
            ),
            Some(sort) if sort != target.ty.sort() => {
                self.mismatch(span, None, sort, target.ty.sort())
            }
            Some(_) => {}
        }
        let length = |own: &Expr| {
            let length = self.expect(own, Sort::Int);
            let natural = self.terms.fold(Op::Ge, &[length, Term::ZERO]);
            self.require(ClaimKind::Length, own.span, natural, None);
            length
        };
        lengths.iter().map(length).collect()
    }
}
