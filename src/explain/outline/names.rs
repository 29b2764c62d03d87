//! The names that an outline adds: values on entry, saved measures and arguments, and functions for
//! large assertions.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    conjuncts::{Assertion, Conjunct, by_result},
    spell::Speller,
};
use crate::{
    base::{Source, Span},
    front::imp::print,
    ir::{Action, ActionId, Program, Type, Variable},
    logic::{Function, FunctionId, Op, Printer, Role, Sort, Symbol, Term, Terms},
};

/// An assertion with more nodes than this is named. That is about eight lines.
const LARGEST: usize = 300;

#[derive(Default)]
pub struct Names {
    /// All that an assertion may speak of.
    pub variables: Vec<Variable>,
    /// For the symbol of each `old(x)`, that of `x`.
    pub olds: BTreeMap<Symbol, Symbol>,
    /// For each call that overwrites arguments, of which its promise speaks: pairs of a new symbol
    /// and the one whose value it saves.
    pub saves: FxHashMap<ActionId, Vec<(Symbol, Symbol)>>,
    /// For each symbol, the position of its variable.
    owners: FxHashMap<Symbol, usize>,
    taken: FxHashSet<String>,
    /// Sets the functions of one procedure apart from those of the others.
    suffix: String,
    /// By the formula that it names: a function, and a call of it.
    helpers: IndexMap<Term, (FunctionId, Term)>,
}

impl Names {
    pub fn new(program: &Program, terms: &mut Terms, source: &Source) -> Self {
        let mut names = Names {
            taken: print::words(source.text()).into_iter().map(|word| word.text.into()).collect(),
            suffix: program.own_procedure().map_or(String::new(), |own| format!("_{}", own.name)),
            ..Names::default()
        };
        program.variables.iter().for_each(|variable| names.add(variable.clone()));
        let is_named =
            |action: &Action| action.writes.iter().all(|own| names.owners.contains_key(&own.0));
        let saves = Vec::from_iter(
            program.actions.iter().filter(|action| action.is_added() && !is_named(action)),
        );
        for (number, (is_measure, symbol)) in (1..).zip(
            saves.into_iter().flat_map(|own| own.writes.iter().map(|write| (own.ghost, write.0))),
        ) {
            if is_measure {
                terms.rename(symbol, fresh(&mut names.taken, format!("measure{number}")));
            }
            names.add(Variable {
                name: terms.name(symbol).into(),
                ty: Type::Of(Sort::Int),
                symbol,
                lengths: Vec::new(),
            });
        }
        let known: FxHashMap<_, _> = program.olds.iter().map(|&(old, now)| (now, old)).collect();
        for now in &program.variables {
            let old = |now| {
                Some(
                    known
                        .get(&now)
                        .copied()
                        .unwrap_or_else(|| Program::default().add_old(now, terms)),
                )
            };
            let Some(old) = now.counterpart(format!("old_{}", now.name), old) else { continue };
            names.olds.extend(old.symbols().zip(now.symbols()));
            names.add(old);
        }
        for (at, action) in program.actions.iter().enumerate() {
            let Some(effect) = &action.effect else { continue };
            let read = terms.symbols(&[effect.relation]);
            let is_both =
                |own| read.contains(&own) && effect.outcomes.iter().any(|outcome| outcome.1 == own);
            for now in program.variables.iter().filter(|now| now.symbols().any(is_both)) {
                let copy = like(now, fresh(&mut names.taken, format!("{}0", now.name)), terms);
                let pairs = copy.symbols().zip(now.symbols());
                names.saves.entry(ActionId(at)).or_default().extend(pairs);
                names.add(copy);
            }
        }
        names
    }

    fn add(&mut self, variable: Variable) {
        self.owners.extend(variable.symbols().map(|own| (own, self.variables.len())));
        self.variables.push(variable);
    }

    /// The assignment that saves the arguments of a call.
    pub fn save(&self, call: ActionId, span: Span, terms: &Terms) -> Option<Action> {
        let writes = self.saves.get(&call)?.iter().map(|own| (own.0, Some(terms.symbol(own.1))));
        Some(Action::added(writes.collect(), span, true))
    }

    pub fn owner(&self, symbol: Symbol) -> Option<&Variable> {
        Some(&self.variables[*self.owners.get(&symbol)?])
    }

    pub fn is_helper(&self, function: FunctionId) -> bool {
        // Functions are numbered in order, and the user's come first.
        self.helpers.first().is_some_and(|(_, &(first, _))| function >= first)
    }

    /// A call that stands for `formula`, if that is much shorter.
    fn abbreviate(&mut self, terms: &mut Terms, formula: Term) -> Option<Term> {
        let size = Some(terms.size(formula) as usize).filter(|&size| size > LARGEST)?;
        if let Some(&(_, call)) = self.helpers.get(&formula) {
            return Some(call);
        }
        let owners: BTreeSet<usize> =
            terms.symbols(&[formula]).iter().map(|symbol| self.owners[symbol]).collect();
        if size < 3 * owners.len() {
            return None;
        }
        let (mut symbols, mut parameters, mut taken) =
            (Vec::new(), Vec::new(), FxHashSet::default());
        for variable in owners.into_iter().map(|at| &self.variables[at]) {
            symbols.extend(variable.symbols());
            parameters
                .extend(like(variable, fresh(&mut taken, variable.name.clone()), terms).symbols());
        }
        let [arguments, values] = [&symbols, &parameters]
            .map(|symbols| symbols.iter().map(|&symbol| terms.symbol(symbol)).collect::<Vec<_>>());
        let body = Some(terms.instantiate(formula, &symbols, &values));
        let name = fresh(&mut self.taken, format!("W{}{}", self.helpers.len() + 1, self.suffix));
        let function = terms
            .declare(Function { body, ..Function::uninterpreted(&name, parameters, Sort::Bool) });
        let call = terms.app(Op::Call(function), &arguments);
        self.helpers.insert(formula, (function, call));
        Some(call)
    }

    /// The names and declarations of the functions that `formulas` use.
    pub fn helpers(&self, terms: &Terms, formulas: &[Term]) -> IndexMap<String, String> {
        let mut used: BTreeSet<FunctionId> = terms.callees(formulas).into_iter().collect();
        let mut helpers = IndexMap::new();
        for &(id, _) in self.helpers.values().rev() {
            let Function { name, parameters, body: Some(body), .. } = terms.function(id) else {
                continue;
            };
            if !used.contains(&id) {
                continue;
            }
            used.extend(terms.callees(&[*body]));
            let written = parameters.iter().filter(|&&own| terms.role(own) != Role::Length);
            let typed = |&own: &_| format!("{}: {}", terms.name(own), terms.sort_of(own).names().0);
            let (parameters, body) = (written.map(typed).join(", "), Printer::source(terms, *body));
            helpers.insert(name.clone(), format!("function {name}({parameters}): bool = {body}"));
        }
        helpers.reverse();
        helpers
    }
}

fn fresh(taken: &mut FxHashSet<String>, mut name: String) -> String {
    while !taken.insert(name.clone()) {
        name.push('_');
    }
    name
}

/// A new variable of the same type.
fn like(variable: &Variable, name: String, terms: &mut Terms) -> Variable {
    Variable::new(&name, variable.ty, !variable.lengths.is_empty(), terms)
}

impl Speller<'_> {
    /// `assertion`, with a name in place of what is large.
    pub fn abbreviated(&mut self, assertion: Assertion) -> Assertion {
        let size: usize = assertion.iter().map(|own| self.terms.size(own.formula) as usize).sum();
        self.size += size;
        if size <= LARGEST {
            return assertion;
        }
        let both = by_result(&assertion).map(|part| {
            let whole = self.conjunction(&part);
            let call = self.names.abbreviate(self.terms, whole);
            call.map(|call| vec![Conjunct::new(call, &part)]).unwrap_or(part)
        });
        both.concat()
    }
}
