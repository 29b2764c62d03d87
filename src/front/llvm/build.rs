//! Terms for the values of LLVM, each with whether it is poison (LangRef, "Poison Values").

use std::cell::{RefCell, RefMut};

use crate::logic::{Bit, Int, Op, Sort, Symbol, Term, Terms, Width, two_to};

/// An integer or an address. One of a single bit is a formula.
#[derive(Clone, Copy)]
pub struct Word {
    /// It lies in the range of `width`, unless it is poison.
    pub value: Term,
    pub width: Width,
    pub poison: Term,
    /// For a pointer, the number of the object that it is based on.
    pub object: Term,
}

/// The symbols that hold a word. A pointer needs none for its object if that is always the same.
#[derive(Clone, Copy)]
pub struct Slot {
    pub value: Symbol,
    pub width: Width,
    pub poison: Symbol,
    pub object: Result<Symbol, Term>,
}

/// Makes normal terms, in expressions that may be nested.
pub struct Build<'t>(RefCell<&'t mut Terms>);

impl<'t> Build<'t> {
    pub fn new(terms: &'t mut Terms) -> Self {
        Build(terms.into())
    }
    pub fn terms(&self) -> RefMut<'_, &'t mut Terms> {
        self.0.borrow_mut()
    }
    pub fn op<const N: usize>(&self, op: Op, operands: [Term; N]) -> Term {
        self.terms().apply(op, &operands)
    }
    pub fn int(&self, value: impl Into<Int>) -> Term {
        self.terms().int(value)
    }
    pub fn of(&self, symbol: Symbol) -> Term {
        self.terms().symbol(symbol)
    }
    pub fn fresh(&self, name: &str, sort: Sort, width: Option<Width>) -> Symbol {
        self.terms().fresh_within(name, sort, width)
    }
    pub fn not(&self, formula: Term) -> Term {
        self.terms().opposite(formula)
    }
    pub fn any(&self, formulas: impl IntoIterator<Item = Term>) -> Term {
        self.series(Op::Or, formulas)
    }
    pub fn all(&self, formulas: impl IntoIterator<Item = Term>) -> Term {
        self.series(Op::And, formulas)
    }
    pub fn sum(&self, numbers: impl IntoIterator<Item = Term>) -> Term {
        self.series(Op::Add, numbers)
    }

    fn series(&self, op: Op, operands: impl IntoIterator<Item = Term>) -> Term {
        let mut operands = Vec::from_iter(operands);
        operands.dedup_by(|a, b| a == b && op != Op::Add);
        self.terms().apply(op, &operands)
    }

    pub fn plus(&self, a: Term, constant: impl Into<Int>) -> Term {
        self.sum([a, self.int(constant)])
    }
    pub fn times(&self, a: Term, constant: impl Into<Int>) -> Term {
        self.op(Op::Mul, [a, self.int(constant)])
    }
    pub fn minus(&self, a: Term, b: Term) -> Term {
        self.terms().minus(a, b)
    }
    pub fn is(&self, a: Term, constant: impl Into<Int>) -> Term {
        self.op(Op::Eq, [a, self.int(constant)])
    }
    pub fn shift(&self, bit: Bit, a: Term, places: impl Into<Int>) -> Term {
        self.op(Op::Bit(bit), [a, self.int(places)])
    }
    pub fn wrap(&self, width: Width, a: Term) -> Term {
        self.op(Op::Wrap(width), [a])
    }
    pub fn overflows(&self, width: Width, a: Term) -> Term {
        let fits = self.terms().fits(width, a);
        self.not(fits)
    }
    pub fn is_multiple(&self, a: Term, of: u64) -> Term {
        if of == 1 { Term::TRUE } else { self.is(self.op(Op::Mod, [a, self.int(of)]), 0) }
    }
    pub fn everywhere(&self, value: Term) -> Term {
        self.op(Op::Everywhere, [value])
    }
    pub fn at(&self, array: Symbol, index: Term) -> Term {
        self.op(Op::Select, [self.of(array), index])
    }

    pub fn choose(&self, condition: Term, yes: Term, no: Term) -> Term {
        match (yes, no) {
            _ if yes == no => yes,
            (Term::TRUE, _) => self.any([condition, no]),
            (Term::FALSE, _) => self.all([self.not(condition), no]),
            (_, Term::TRUE) => self.any([self.not(condition), yes]),
            (_, Term::FALSE) => self.all([condition, yes]),
            _ => self.op(Op::Ite, [condition, yes, no]),
        }
    }

    /// The word that has the lowest bits of any integer.
    pub fn word(&self, width: Width, number: Term, poison: Term) -> Word {
        let value = if width.bits == 1 {
            self.not(self.is_multiple(number, 2))
        } else {
            self.wrap(width, number)
        };
        Word { value, width, poison, object: Term::ZERO }
    }

    pub fn flag(&self, value: Term, poison: Term) -> Word {
        Word { value, width: Width::unsigned(1), poison, object: Term::ZERO }
    }

    /// The integer that a word stands for.
    pub fn number(&self, word: Word, signed: bool) -> Term {
        match word.width {
            Width { bits: 1, .. } => {
                self.choose(word.value, self.int(if signed { -1 } else { 1 }), Term::ZERO)
            }
            width if width.signed == signed => word.value,
            width => self.wrap(Width { signed, ..width }, word.value),
        }
    }

    /// The value of a word as one of `width` has it, which must have as many bits.
    pub fn read(&self, word: Word, width: Width) -> Term {
        if width.bits == 1 { word.value } else { self.number(word, width.signed) }
    }

    /// That a word lies in a range, which has its start and not its end, and may wrap.
    pub fn in_range(&self, word: Word, ends: &[Int; 2]) -> Term {
        let width = Width { signed: word.width.signed && word.width.bits > 1, ..word.width };
        let (number, [low, high]) =
            (self.number(word, width.signed), ends.each_ref().map(|own| width.wrap(own)));
        let sides = [
            self.op(Op::Ge, [number, self.int(low.clone())]),
            self.op(Op::Lt, [number, self.int(high.clone())]),
        ];
        if low <= high { self.all(sides) } else { self.any(sides) }
    }

    /// The parts of a number, each of so many bits, from the lowest.
    pub fn split(&self, number: Term, part: Width, count: usize) -> Vec<Term> {
        (0..count)
            .map(|at| {
                self.wrap(
                    part,
                    self.op(Op::Div, [number, self.int(two_to(at * usize::from(part.bits)))]),
                )
            })
            .collect()
    }

    /// A number with the same lowest bits as those parts, from the lowest.
    pub fn join(&self, parts: &[Term], bits: u16) -> Term {
        let part = |at: usize| {
            if at + 1 < parts.len() {
                self.wrap(Width::unsigned(bits), parts[at])
            } else {
                parts[at]
            }
        };
        self.sum((0..parts.len()).map(|at| self.times(part(at), two_to(at * usize::from(bits)))))
    }

    /// With `object` as `None`, it gets a symbol for that too.
    pub fn slot(&self, name: &str, width: Width, object: Option<Term>) -> Slot {
        let value = if width.bits == 1 {
            self.fresh(name, Sort::Bool, None)
        } else {
            self.fresh(name, Sort::Int, Some(width))
        };
        let poison = self.fresh(&format!("poison({name})"), Sort::Bool, None);
        Slot {
            value,
            width,
            poison,
            object: object.map_or_else(
                || Ok(self.fresh(&format!("object({name})"), Sort::Int, Some(OBJECT))),
                Err,
            ),
        }
    }

    pub fn content(&self, slot: Slot) -> Word {
        Word {
            value: self.of(slot.value),
            width: slot.width,
            poison: self.of(slot.poison),
            object: slot.object.map_or_else(|own| own, |own| self.of(own)),
        }
    }

    /// What puts a word into a slot.
    pub fn writes(&self, slot: Slot, word: Word) -> Vec<(Symbol, Term)> {
        let value = if slot.width.bits == 1 {
            word.value
        } else {
            self.wrap(slot.width, self.read(word, slot.width))
        };
        [(slot.value, value), (slot.poison, word.poison)]
            .into_iter()
            .chain(slot.object.ok().map(|own| (own, word.object)))
            .collect()
    }
}

/// Of the number of an object.
pub const OBJECT: Width = Width::unsigned(32);
