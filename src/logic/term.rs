//! The store of terms. Equal terms are one node, so sharing is free and `==` is syntactic equality.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Bit, Bounds, Fold, Int, Sort, Width, bounds};
use crate::base::{Budget, Span, tuning};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunctionId(u32);

impl Term {
    pub const FALSE: Term = Term(0);
    pub const TRUE: Term = Term(1);
    pub const ZERO: Term = Term(2);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Symbol {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl FunctionId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Int(Int),
    Bool(bool),
    Symbol(Symbol),
    App(Op, Box<[Term]>),
}

#[rustfmt::skip]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Not, And, Or, Implies, Iff,
    Eq, Ne, Lt, Le, Gt, Ge,
    Add, Neg, Mul, Div, Mod, Ite,
    /// The number in a range that has the same lowest bits.
    Wrap(Width),
    Bit(Bit),
    /// An array, an index and, where arrays have one, the length.
    Select,
    /// An array, an index and a value. With a length after them, a write out of range does nothing.
    Store,
    /// Equality of arrays with lengths: an array and its lengths, then another and its own.
    SameList,
    /// An array, a start, an end and, where arrays have one, the length.
    Slice,
    /// The array of its operands.
    List,
/// The array that has its operand at every index.
Everywhere,
    /// A start, an end and a [`Op::Lambda`].
    Aggregate(Fold),
    /// The terms of an aggregate, by their index.
    Lambda(Symbol),
    Call(FunctionId),
    Forall(Symbol),
    Exists(Symbol),
}

impl Op {
    pub fn bound(self) -> Option<Symbol> {
        if let Op::Forall(own) | Op::Exists(own) | Op::Lambda(own) = self {
            Some(own)
        } else {
            None
        }
    }

    /// The same binder for another variable.
    pub fn binding(self, variable: Symbol) -> Op {
        match self {
            Op::Forall(_) => Op::Forall(variable),
            Op::Exists(_) => Op::Exists(variable),
            _ => Op::Lambda(variable),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Free,
    /// An array's length, which calls pass along and printing leaves out.
    Length,
    /// Bound by a quantifier.
    Bound,
    /// A name for a large term.
    Defined(Term),
}

struct SymbolInfo {
    name: String,
    role: Role,
    term: Term,
    is_natural: bool,
    width: Option<Width>,
}

pub struct Function {
    pub name: String,
    pub parameters: Vec<Symbol>,
    pub result: Sort,
    /// Whether the result is declared `nat`.
    pub natural: bool,
    pub body: Option<Term>,
    pub recursive: bool,
    pub trust: Trust,
    /// By hazard, once it has been asked for: the predicate that a call is safe, if one may not be.
    pub safety: [Option<Option<FunctionId>>; 3],
    /// What each call owes.
    pub requires: Option<Term>,
    /// Its value as an aggregate, once that is proved.
    pub closed_form: Option<Term>,
    /// A condition on the parameters under which it reads no array outside its length.
    pub in_range: Option<Term>,
    /// For a predicate that a call is safe: its body before a sufficient condition joined it, and that condition.
    pub widened: Option<(Term, Term)>,
    /// What falls at each recursive call, as written or as found.
    pub measure: Vec<Term>,
    /// Of its name, if the user wrote it.
    pub span: Span,
    pub is_prelude: bool,
    /// Whether it stands for the values of its namesake where that is unspecified.
    pub is_outside: bool,
}

impl Function {
    pub fn uninterpreted(name: &str, parameters: Vec<Symbol>, result: Sort) -> Self {
        let trust = Trust::Definition;
        Function {
            name: name.into(),
            parameters,
            result,
            natural: false,
            body: None,
            recursive: false,
            trust,
            safety: [None; 3],
            requires: None,
            closed_form: None,
            in_range: None,
            widened: None,
            measure: Vec::new(),
            span: Span::default(),
            is_prelude: false,
            is_outside: false,
        }
    }
}

/// What a proof may assume of a function. It grows as the definition is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trust {
    Nothing,
    /// That a `nat` result is at least 0.
    Range,
    Definition,
}

/// A formula that is true for all values of its parameters.
#[derive(Clone)]
pub struct Lemma {
    /// Empty unless it is written in a file.
    pub name: String,
    pub parameters: Vec<Symbol>,
    pub statement: Term,
    pub standing: Standing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Prelude,
    Proved,
    /// It is the hypothesis of the induction at hand.
    Hypothesis,
}

struct TermInfo {
    sort: Sort,
    size: u32,
    loose: Box<[Symbol]>,
    /// Whether any part of it has a bound variable, and whether any is not linear.
    is_quantified: bool,
    has_products: bool,
    /// How deep its quotients and remainders are nested.
    divisions: u8,
    bounds: Option<Box<Bounds>>,
    /// Whether any part of it is a machine integer, and whether any is an operator on bits.
    is_confined: bool,
    has_bits: bool,
}

pub struct Terms {
    nodes: IndexSet<Node, FxBuildHasher>,
    info: Vec<TermInfo>,
    symbols: Vec<SymbolInfo>,
    functions: Vec<Function>,
    pub(super) forms: super::normal::NormalForms,
    /// What `n!` and `b^e` call.
    pub factorial: Option<FunctionId>,
    pub power: Option<FunctionId>,
    /// The prelude's `geometric`, unless the file hides it.
    pub geometric: Option<FunctionId>,
    /// Those that a proof may use.
    pub lemmas: Vec<Lemma>,
}

impl Default for Terms {
    fn default() -> Self {
        let mut terms = Terms {
            nodes: IndexSet::default(),
            info: Vec::new(),
            symbols: Vec::new(),
            functions: Vec::new(),
            forms: Default::default(),
            factorial: None,
            power: None,
            geometric: None,
            lemmas: Vec::new(),
        };
        terms.intern(Node::Bool(false), Sort::Bool);
        terms.intern(Node::Bool(true), Sort::Bool);
        terms.int(0);
        terms
    }
}

impl Terms {
    fn intern(&mut self, node: Node, sort: Sort) -> Term {
        Budget::spend(tuning::TERM);
        let (index, new) = self.nodes.insert_full(node);
        if new {
            let (mut size, mut loose) = (1u32, Vec::new());
            match &self.nodes[index] {
                Node::Symbol(symbol) if self.role(*symbol) == Role::Bound => loose.push(*symbol),
                Node::App(op, arguments) => {
                    for &argument in arguments {
                        size = size.saturating_add(self.size(argument));
                        loose.extend(self.loose(argument));
                    }
                    loose.sort_unstable();
                    loose.dedup();
                    loose.retain(|&symbol| Some(symbol) != op.bound());
                }
                _ => {}
            }
            let own = Term(index as u32);
            let parts = self.as_app(own).map_or(&[][..], |app| app.1);
            let is_quantified =
                !loose.is_empty() || parts.iter().any(|&part| self.is_quantified(part));
            let has_products = self.is_nonlinear(own) || self.have_products(parts);
            let op = self.as_app(own).map(|app| app.0);
            let bounds = op
                .filter(|_| sort != Sort::Bool)
                .and_then(|op| bounds::of(op, parts, |part| self.bounds(part)))
                .map(Box::new);
            let has_bits = matches!(op, Some(Op::Bit(_))) || self.have_bits(parts);
            let is_confined = has_bits
                || matches!(op, Some(Op::Wrap(_)))
                || parts.iter().any(|&part| self.is_confined(part));
            let divides = self.is(Op::Div, own) || self.is(Op::Mod, own);
            let divisions = self.divisions(parts).saturating_add(divides.into());
            self.info.push(TermInfo {
                sort,
                size,
                loose: loose.into(),
                is_quantified,
                has_products,
                divisions,
                bounds,
                is_confined,
                has_bits,
            });
        }
        Term(index as u32)
    }

    pub fn int(&mut self, value: impl Into<Int>) -> Term {
        self.intern(Node::Int(value.into()), Sort::Int)
    }

    pub fn truth(value: bool) -> Term {
        if value { Term::TRUE } else { Term::FALSE }
    }

    /// A new symbol, distinct from all others whatever its name.
    pub fn fresh(&mut self, name: &str, sort: Sort, role: Role) -> Symbol {
        let symbol = Symbol(self.symbols.len() as u32);
        self.symbols.push(SymbolInfo {
            name: name.into(),
            role,
            term: Term(self.nodes.len() as u32),
            is_natural: false,
            width: None,
        });
        self.intern(Node::Symbol(symbol), sort);
        symbol
    }

    /// A new symbol with the name and sort of `like`.
    pub fn fresh_like(&mut self, like: Symbol, role: Role) -> Symbol {
        let name = self.name(like).to_owned();
        self.fresh(&name, self.sort(self.symbol(like)), role)
    }

    /// An application as given. [`Terms::fold`] simplifies.
    pub fn app(&mut self, op: Op, arguments: &[Term]) -> Term {
        let sort = match op {
            Op::Add
            | Op::Neg
            | Op::Mul
            | Op::Div
            | Op::Mod
            | Op::Aggregate(_)
            | Op::Wrap(_)
            | Op::Bit(_) => Sort::Int,
            Op::Select => self.sort(arguments[0]).element().unwrap_or(Sort::Int),
            Op::Store | Op::Slice => self.sort(arguments[0]),
            Op::List | Op::Everywhere | Op::Lambda(_) => {
                arguments.first().and_then(|&own| self.sort(own).array()).unwrap_or(Sort::ARRAY)
            }
            Op::Ite => self.sort(arguments[1]),
            Op::Call(function) => self.function(function).result,
            _ => Sort::Bool,
        };
        self.intern(Node::App(op, arguments.into()), sort)
    }

    /// The conjunction of `parts`, as given.
    pub fn all(&mut self, parts: &[Term]) -> Term {
        self.series(Op::And, parts)
    }

    /// `&&`, `||`, `+` or `*` of any number of operands, as given.
    pub fn series(&mut self, op: Op, operands: &[Term]) -> Term {
        match (op, operands) {
            (Op::And | Op::Or, []) => Terms::truth(op == Op::And),
            (_, []) => self.int(u8::from(op == Op::Mul)),
            (_, [only]) => *only,
            _ => self.app(op, operands),
        }
    }

    pub fn declare(&mut self, function: Function) -> FunctionId {
        self.functions.push(function);
        FunctionId(self.functions.len() as u32 - 1)
    }

    /// A function of which nothing is known.
    pub fn uninterpreted(&mut self, name: &str, domain: &[Sort], result: Sort) -> FunctionId {
        let parameters = domain.iter().map(|&sort| self.fresh("x", sort, Role::Free)).collect();
        self.declare(Function::uninterpreted(name, parameters, result))
    }

    pub fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id.index()]
    }

    pub fn function_mut(&mut self, id: FunctionId) -> &mut Function {
        &mut self.functions[id.index()]
    }

    pub fn node(&self, term: Term) -> &Node {
        &self.nodes[term.index()]
    }

    pub fn as_app(&self, term: Term) -> Option<(Op, &[Term])> {
        if let Node::App(op, operands) = self.node(term) { Some((*op, operands)) } else { None }
    }

    pub fn as_int(&self, term: Term) -> Option<&Int> {
        if let Node::Int(value) = self.node(term) { Some(value) } else { None }
    }

    pub fn as_symbol(&self, term: Term) -> Option<Symbol> {
        if let Node::Symbol(symbol) = self.node(term) { Some(*symbol) } else { None }
    }

    pub fn sort(&self, term: Term) -> Sort {
        self.info[term.index()].sort
    }

    pub fn sort_of(&self, symbol: Symbol) -> Sort {
        self.sort(self.symbol(symbol))
    }

    /// The number of nodes when written out as a tree.
    pub fn size(&self, term: Term) -> u32 {
        self.info[term.index()].size
    }

    /// The bound variables that `term` uses but does not bind.
    pub fn loose(&self, term: Term) -> &[Symbol] {
        &self.info[term.index()].loose
    }

    pub fn symbol(&self, symbol: Symbol) -> Term {
        self.symbols[symbol.index()].term
    }

    pub fn last_symbol(&self) -> Option<Symbol> {
        (self.symbols.len() as u32).checked_sub(1).map(Symbol)
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        &self.symbols[symbol.index()].name
    }

    pub fn rename(&mut self, symbol: Symbol, name: String) {
        self.symbols[symbol.index()].name = name;
    }

    /// Notes that `symbol` is a `nat` or a length of some state, and so never negative.
    pub fn make_natural(&mut self, symbol: Symbol) {
        self.symbols[symbol.index()].is_natural = true;
    }

    pub fn is_natural(&self, symbol: Symbol) -> bool {
        self.symbols[symbol.index()].is_natural
    }

    /// For a symbol that no term has used yet. See [`Terms::fresh_within`].
    pub fn confine(&mut self, symbol: Symbol, width: Option<Width>) {
        let own = &mut self.symbols[symbol.index()];
        let info = &mut self.info[own.term.index()];
        (own.width, info.bounds, info.is_confined) =
            (width, width.map(|own| own.range().into()), width.is_some());
    }

    pub fn width(&self, symbol: Symbol) -> Option<Width> {
        self.symbols[symbol.index()].width
    }

    pub fn bounds(&self, term: Term) -> Option<Bounds> {
        match self.as_int(term) {
            Some(value) => Some([value.clone(), value.clone()]),
            None => self.info[term.index()].bounds.as_deref().cloned(),
        }
    }

    pub fn is_confined(&self, term: Term) -> bool {
        self.info[term.index()].is_confined
    }

    pub fn have_bits(&self, terms: &[Term]) -> bool {
        terms.iter().any(|term| self.info[term.index()].has_bits)
    }

    pub fn role(&self, symbol: Symbol) -> Role {
        self.symbols[symbol.index()].role
    }

    /// The distinct subterms of `roots`, each after its own subterms.
    pub fn subterms(&self, roots: &[Term]) -> Vec<Term> {
        self.cone_after(roots, self.last_symbol())
    }

    /// As [`Terms::subterms`], looking into the definitions of names too.
    pub fn cone(&self, roots: &[Term]) -> Vec<Term> {
        self.cone_after(roots, None)
    }

    /// As [`Terms::cone`], but only into the names made after `hidden`.
    pub fn cone_after(&self, roots: &[Term], hidden: Option<Symbol>) -> Vec<Term> {
        let mut seen = FxHashSet::default();
        let mut waiting = roots.to_vec();
        while let Some(term) = waiting.pop() {
            match self.node(term) {
                _ if !seen.insert(term) => {}
                Node::App(_, arguments) => waiting.extend(arguments),
                Node::Symbol(symbol) if Some(*symbol) > hidden => {
                    waiting.extend(self.definition(*symbol))
                }
                _ => {}
            }
        }
        Budget::spend(seen.len() as u64 * tuning::TERM);
        let mut found: Vec<Term> = seen.into_iter().collect();
        found.sort_unstable();
        found
    }

    pub fn definition(&self, symbol: Symbol) -> Option<Term> {
        if let Role::Defined(term) = self.role(symbol) { Some(term) } else { None }
    }

    /// The symbols in `roots`, less the bound ones.
    pub fn symbols(&self, roots: &[Term]) -> Vec<Symbol> {
        let symbols = self.subterms(roots).into_iter().filter_map(|term| self.as_symbol(term));
        symbols.filter(|&symbol| self.role(symbol) != Role::Bound).collect()
    }

    /// The functions that `roots` call directly, with repeats.
    pub fn callees(&self, roots: &[Term]) -> Vec<FunctionId> {
        self.subterms(roots).into_iter().filter_map(|term| self.callee(term)).collect()
    }

    pub fn callee(&self, term: Term) -> Option<FunctionId> {
        if let (Op::Call(function), _) = self.as_app(term)? { Some(function) } else { None }
    }

    /// Whether it calls a function or is an aggregate, so that linear arithmetic cannot see into it.
    pub fn is_call(&self, term: Term) -> bool {
        matches!(self.as_app(term), Some((Op::Call(_) | Op::Aggregate(_), _)))
    }

    pub fn is(&self, op: Op, term: Term) -> bool {
        self.as_app(term).is_some_and(|own| own.0 == op)
    }

    /// The two sides of each comparison of integers that has no bound variable.
    pub fn comparisons(&self, formulas: &[Term]) -> Vec<[Term; 2]> {
        let sides = |part| match self.as_app(part)? {
            (Op::Eq | Op::Ne | Op::Lt | Op::Le | Op::Gt | Op::Ge, &[a, b]) => {
                (self.sort(a) == Sort::Int && self.loose(part).is_empty()).then_some([a, b])
            }
            _ => None,
        };
        self.subterms(formulas).into_iter().filter_map(sides).collect()
    }

    pub fn is_quantified(&self, term: Term) -> bool {
        self.info[term.index()].is_quantified
    }

    pub fn have_products(&self, terms: &[Term]) -> bool {
        terms.iter().any(|term| self.info[term.index()].has_products)
    }

    /// The deepest nesting of quotients and remainders.
    pub fn divisions(&self, terms: &[Term]) -> u8 {
        terms.iter().map(|term| self.info[term.index()].divisions).max().unwrap_or(0)
    }

    /// Whether it multiplies variables, or divides by one.
    pub fn is_nonlinear(&self, term: Term) -> bool {
        let is_variable = |operand: &&Term| self.as_int(**operand).is_none();
        match self.as_app(term) {
            Some((Op::Mul, factors)) => factors.iter().filter(is_variable).count() > 1,
            Some((Op::Div | Op::Mod, [_, divisor])) => is_variable(&divisor),
            _ => false,
        }
    }

    /// The length of `start..end`.
    pub fn extent(&mut self, [start, end]: [Term; 2]) -> Term {
        let difference = [end, self.fold(Op::Neg, &[start])];
        let cases = [self.fold(Op::Le, &[start, end]), self.fold(Op::Add, &difference), Term::ZERO];
        self.fold(Op::Ite, &cases)
    }

    /// The operands of nested `&&`.
    pub fn conjuncts(&self, term: Term) -> Vec<Term> {
        match self.as_app(term) {
            Some((Op::And, parts)) => parts.iter().flat_map(|&part| self.conjuncts(part)).collect(),
            _ => vec![term],
        }
    }
}
