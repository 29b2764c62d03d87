//! Sums, products, counts, minima and maxima over a range.

use super::{Evaluator, Int, Op, Stuck, Symbol, Term, Terms, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fold {
    Sum,
    Product,
    Count,
    Min,
    Max,
}

impl Fold {
    pub const ALL: [Fold; 5] = [Fold::Sum, Fold::Product, Fold::Count, Fold::Min, Fold::Max];

    pub fn word(self) -> &'static str {
        ["sum", "product", "count", "min", "max"][self as usize]
    }

    /// Its value on an empty range, if it has one.
    pub fn unit(self) -> Option<u8> {
        match self {
            Fold::Sum | Fold::Count => Some(0),
            Fold::Product => Some(1),
            Fold::Min | Fold::Max => None,
        }
    }
}

/// `fold index in start..end. body`, where the range leaves `end` out.
#[derive(Clone, Copy)]
pub struct Aggregate {
    pub fold: Fold,
    pub index: Symbol,
    pub start: Term,
    pub end: Term,
    pub body: Term,
}

impl Terms {
    pub fn aggregate(&mut self, Aggregate { fold, index, start, end, body }: Aggregate) -> Term {
        let body = self.app(Op::Lambda(index), &[body]);
        self.app(Op::Aggregate(fold), &[start, end, body])
    }

    pub fn as_aggregate(&self, op: Op, operands: &[Term]) -> Option<Aggregate> {
        let (Op::Aggregate(fold), &[start, end, lambda]) = (op, operands) else { return None };
        let (Op::Lambda(index), &[body]) = self.as_app(lambda)? else { return None };
        Some(Aggregate { fold, index, start, end, body })
    }

    /// `start <= index && index < end`
    pub fn within(&mut self, index: Term, [start, end]: [Term; 2]) -> Term {
        let bounds = [self.app(Op::Le, &[start, index]), self.app(Op::Lt, &[index, end])];
        self.all(&bounds)
    }
}

impl Evaluator<'_> {
    /// Calls `visit` with the index at each value of the range.
    pub(super) fn for_each(
        &mut self,
        own: Aggregate,
        mut visit: impl FnMut(&mut Self) -> Result<(), Stuck>,
    ) -> Result<(), Stuck> {
        let (mut index, end) = (self.int(own.start)?, self.int(own.end)?);
        let (outer, mut result) = (self.bind(own.index, None), Ok(()));
        while index < end && result.is_ok() {
            self.bind(own.index, Some(Value::Int(index.clone())));
            result = self.spend(1).and_then(|()| visit(self));
            index += 1;
        }
        self.bind(own.index, outer);
        result
    }

    pub(super) fn aggregate(&mut self, own: Aggregate) -> Result<Value, Stuck> {
        let mut so_far = own.fold.unit().map(|unit| Value::Int(unit.into()));
        self.for_each(own, |this| {
            let next = match this.value(own.body)? {
                Value::Bool(counts) => Value::Int(Int::from(u8::from(counts))),
                number => number,
            };
            let pair = [so_far.take().unwrap_or_else(|| next.clone()), next];
            this.spend(pair[0].words())?;
            so_far = Some(match own.fold {
                Fold::Sum | Fold::Count => Value::apply(Op::Add, &pair)?,
                Fold::Product => Value::apply(Op::Mul, &pair)?,
                Fold::Min | Fold::Max => {
                    let rises = Value::apply(Op::Lt, &pair)? == Value::Bool(true);
                    pair[usize::from(rises == (own.fold == Fold::Max))].clone()
                }
            });
            Ok(())
        })?;
        so_far.ok_or(Stuck::Unspecified)
    }
}
