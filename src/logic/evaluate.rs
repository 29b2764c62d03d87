//! The value of a term in a state.
//!
//! The logic is Kleene's three-valued one: `false && ?` is false. So a truth value that comes out
//! holds whatever the unspecified values are, and a counterexample never invents one.

use std::{fmt, hash::BuildHasher};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{FunctionId, Int, Node, Op, Role, Symbol, Term, Terms, Value};
use crate::base::{Budget, Reason, limits, tuning};

/// Why a term has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stuck {
    Unspecified,
    /// A quantifier ranges too far to be worked out.
    Undecided,
    IntegerSize,
    ArraySize,
    CallDepth,
    ProcedureDepth,
    Effort,
}

impl Stuck {
    pub fn reason(self) -> Reason {
        match self {
            Stuck::Unspecified | Stuck::Undecided => Reason::Incomplete,
            Stuck::IntegerSize | Stuck::ArraySize | Stuck::CallDepth | Stuck::ProcedureDepth => {
                Reason::Size
            }
            Stuck::Effort => Reason::Effort,
        }
    }
}

impl fmt::Display for Stuck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Stuck::Unspecified => f.write_str(
                "it rests on an unspecified value: a zero divisor, an index out of range, \
                 an argument that a function does not take, or a function without a body",
            ),
            Stuck::Undecided => f.write_str("a quantifier in it ranges over too many values"),
            Stuck::IntegerSize => {
                write!(f, "an integer passed the limit of {} bits", limits::INTEGER_BITS)
            }
            Stuck::ArraySize => {
                write!(f, "a new array passes the limit of {} elements", limits::ARRAY_LENGTH)
            }
            Stuck::CallDepth => {
                write!(f, "function calls passed the limit of {} deep", limits::CALL_DEPTH)
            }
            Stuck::ProcedureDepth => write!(
                f,
                "open procedures and blocks passed the limit of {} deep",
                limits::OPEN_BLOCKS
            ),
            Stuck::Effort => f.write_str("the limit on work was reached"),
        }
    }
}

/// Remembered results of calls may fill about this many words.
const MEMO_WORDS: usize = 1 << 22;
/// Open evaluations of any kind, which is what the stack must hold.
const MOST_OPEN: usize = 6 * limits::CALL_DEPTH;

/// Operations between two looks at the budget.
const BATCH: usize = 64;
/// In nodes, written out as a tree.
const LARGE: u32 = 48;

/// A free symbol that was given no value is 0, false or all zeros.
pub struct Evaluator<'t> {
    pub(super) terms: &'t Terms,
    values: Vec<Option<Value>>,
    calls: FxHashMap<(FunctionId, Vec<Value>), Value>,
    memo_words: usize,
    /// The values of large terms, since the last change of any symbol. Their parts are often shared.
    shared: FxHashMap<Term, Value>,
    open_calls: usize,
    open: usize,
    /// Operations that the meter has been charged for in advance.
    credit: usize,
    budget: Budget,
    /// Whether to make up the values that are unspecified. That is for guessing, never for a witness.
    pub invents: bool,
}

impl<'t> Evaluator<'t> {
    pub fn new(terms: &'t Terms, budget: Budget) -> Self {
        Evaluator {
            terms,
            values: Vec::new(),
            calls: FxHashMap::default(),
            memo_words: 0,
            shared: FxHashMap::default(),
            open_calls: 0,
            open: 0,
            credit: 0,
            budget,
            invents: false,
        }
    }

    /// Goes on under another budget.
    pub fn renew(&mut self, budget: Budget) {
        (self.budget, self.credit) = (budget, 0);
    }

    pub fn get(&self, symbol: Symbol) -> Option<&Value> {
        self.values.get(symbol.index())?.as_ref()
    }

    /// Gives `symbol` a value or takes it away, and returns the one it had.
    pub fn bind(&mut self, symbol: Symbol, value: Option<Value>) -> Option<Value> {
        if self.values.len() <= symbol.index() {
            self.values.resize(symbol.index() + 1, None);
        }
        if !self.shared.is_empty() {
            self.shared = FxHashMap::default();
        }
        std::mem::replace(&mut self.values[symbol.index()], value)
    }

    pub fn bind_all<'v>(&mut self, values: impl IntoIterator<Item = (&'v Symbol, &'v Value)>) {
        for (&symbol, value) in values {
            self.bind(symbol, Some(value.clone()));
        }
    }

    pub fn truth(&mut self, term: Term) -> Result<bool, Stuck> {
        Ok(self.value(term)? == Value::Bool(true))
    }

    pub fn int(&mut self, term: Term) -> Result<Int, Stuck> {
        match self.value(term)? {
            Value::Int(value) => Ok(value),
            _ => Err(Stuck::Unspecified),
        }
    }

    pub fn value(&mut self, term: Term) -> Result<Value, Stuck> {
        self.spend(1)?;
        match self.terms.node(term) {
            Node::Int(value) => Ok(Value::Int(value.clone())),
            Node::Bool(value) => Ok(Value::Bool(*value)),
            Node::Symbol(symbol) => match self.get(*symbol) {
                Some(value) => Ok(value.clone()),
                None => {
                    let value = match self.terms.role(*symbol) {
                        Role::Defined(definition) => self.value(definition)?,
                        Role::Free | Role::Length => self.terms.sort(term).zero(),
                        Role::Bound => return Err(Stuck::Unspecified),
                    };
                    let shared = std::mem::take(&mut self.shared);
                    self.bind(*symbol, Some(value.clone()));
                    self.shared = shared;
                    Ok(value)
                }
            },
            Node::App(..) if self.open >= MOST_OPEN => Err(Stuck::CallDepth),
            Node::App(op, arguments) => {
                let is_large = self.terms.size(term) > LARGE
                    && self.terms.loose(term).is_empty()
                    && self.open_calls == 0;
                if let Some(known) = is_large.then(|| self.shared.get(&term)).flatten() {
                    return Ok(known.clone());
                }
                self.open += 1;
                let value = self.apply(*op, arguments);
                self.open -= 1;
                self.shared
                    .extend(value.iter().filter(|_| is_large).map(|own| (term, own.clone())));
                value
            }
        }
    }

    pub fn spend(&mut self, cost: usize) -> Result<(), Stuck> {
        if self.credit < cost {
            self.budget.check().map_err(|_| Stuck::Effort)?;
            Budget::spend((cost + BATCH) as u64 * tuning::EVALUATION);
            self.credit += cost + BATCH;
        }
        self.credit -= cost;
        Ok(())
    }

    fn apply(&mut self, op: Op, arguments: &[Term]) -> Result<Value, Stuck> {
        match (op, arguments) {
            (Op::And | Op::Or, _) => {
                let decisive = op == Op::Or;
                Ok(Value::Bool(
                    self.any(arguments.iter().map(|&term| (term, decisive)))? == decisive,
                ))
            }
            (Op::Implies, &[a, b]) => self.any([(a, false), (b, true)]).map(Value::Bool),
            (Op::Ite, &[condition, a, b]) => {
                let chosen = if self.truth(condition)? { a } else { b };
                self.value(chosen)
            }
            (Op::Forall(bound), &[body]) => Ok(Value::Bool(!self.occurs(bound, body, false)?)),
            (Op::Exists(bound), &[body]) => self.occurs(bound, body, true).map(Value::Bool),
            (Op::Add | Op::Mul, [first, rest @ ..]) => {
                rest.iter().try_fold(self.value(*first)?, |so_far, &next| {
                    let next = self.value(next)?;
                    self.spend(so_far.words() + next.words())?;
                    Value::apply(op, &[so_far, next])
                })
            }
            (Op::Aggregate(_), _) => {
                self.aggregate(self.terms.as_aggregate(op, arguments).ok_or(Stuck::Unspecified)?)
            }
            (Op::Lambda(_), _) => Err(Stuck::Unspecified),
            (Op::Call(function), _) => {
                let values =
                    arguments.iter().map(|&term| self.value(term)).collect::<Result<_, _>>()?;
                self.call(function, values)
            }
            (Op::Select, &[a, i, _]) if self.invents => {
                Value::apply(op, &[self.value(a)?, self.value(i)?])
            }
            (Op::Div | Op::Mod, &[_, b]) if self.invents && self.int(b)?.is_zero() => {
                Ok(Value::Int(Int::ZERO))
            }
            (_, &[a, b]) => Value::apply(op, &[self.value(a)?, self.value(b)?]),
            _ => Value::apply(
                op,
                &arguments.iter().map(|&term| self.value(term)).collect::<Result<Vec<_>, _>>()?,
            ),
        }
    }

    /// Whether some term has the truth value that it is paired with.
    fn any(&mut self, wanted: impl IntoIterator<Item = (Term, bool)>) -> Result<bool, Stuck> {
        self.any_of(wanted, |this, (term, value)| Ok(this.truth(term)? == value))
    }

    /// Kleene's disjunction: one true case outweighs any that are stuck.
    pub(super) fn any_of<T>(
        &mut self,
        cases: impl IntoIterator<Item = T>,
        mut holds: impl FnMut(&mut Self, T) -> Result<bool, Stuck>,
    ) -> Result<bool, Stuck> {
        let mut otherwise = Ok(false);
        for case in cases {
            match holds(self, case) {
                Ok(true) => return Ok(true),
                Ok(false) => {}
                Err(stuck @ (Stuck::Effort | Stuck::CallDepth)) => return Err(stuck),
                Err(stuck) => otherwise = otherwise.and(Err(stuck)),
            }
        }
        otherwise
    }

    pub fn call(&mut self, id: FunctionId, arguments: Vec<Value>) -> Result<Value, Stuck> {
        let function = self.terms.function(id);
        let Some(body) = function.body else {
            let number = FxBuildHasher.hash_one((id, &arguments)) >> 58;
            return self
                .invents
                .then(|| function.result.value_for(number.into()))
                .ok_or(Stuck::Unspecified);
        };
        // Hashing an array at each call would cost more than it saves.
        let remember =
            function.recursive && !arguments.iter().any(|value| matches!(value, Value::Array(_)));
        let key = remember.then(|| (id, arguments.clone()));
        if let Some(value) = key.as_ref().and_then(|key| self.calls.get(key)) {
            return Ok(value.clone());
        }
        if self.open_calls >= limits::CALL_DEPTH {
            return Err(Stuck::CallDepth);
        }

        let parameters = function.parameters.iter().copied();
        let outer: Vec<_> = parameters
            .zip(arguments)
            .map(|(name, value)| (name, self.bind(name, Some(value))))
            .collect();
        self.open_calls += 1;
        let result = self.value(body);
        self.open_calls -= 1;
        for (name, value) in outer {
            self.bind(name, value);
        }

        if let (Some(key), Ok(value)) = (key, &result) {
            self.memo_words += 16 + value.words() + key.1.iter().map(Value::words).sum::<usize>();
            if self.memo_words > MEMO_WORDS {
                self.calls.clear();
                self.memo_words = 0;
            }
            self.calls.insert(key, value.clone());
        }
        result
    }
}
