//! The names that an outline adds: values on entry, saved measures, and functions for large parts.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Builder,
    needs::{Need, blame, formulas},
};
use crate::{
    base::Source,
    front::imp::print,
    ir::{Program, Type, Variable},
    logic::{Function, FunctionId, Op, Printer, Role, Sort, Symbol, Term, Terms},
};

/// An assertion with more nodes than this is named. That is about eight lines.
const LARGEST: usize = 300;

pub struct Names {
    /// All that an assertion may speak of.
    pub variables: Vec<Variable>,
    pub olds: BTreeSet<Symbol>,
    /// For each symbol, the position of its variable.
    owners: FxHashMap<Symbol, usize>,
    taken: FxHashSet<String>,
    /// Sets the functions of one procedure apart from those of the others.
    suffix: String,
    /// By the formula that it names: a function, and a call of it.
    helpers: IndexMap<Term, (FunctionId, Term)>,
}

impl Names {
    /// Gives every variable of `program` its value on entry, and every saved measure a name.
    pub fn new(program: &mut Program, terms: &mut Terms, source: &Source) -> Self {
        let mut names = Names {
            variables: program.variables.clone(),
            olds: BTreeSet::new(),
            owners: FxHashMap::default(),
            taken: print::words(source.text()).into_iter().map(|word| word.text.into()).collect(),
            helpers: IndexMap::new(),
            suffix: program.own_procedure().map_or(String::new(), |own| format!("_{}", own.name)),
        };
        let saves = program.actions.iter().filter(|action| action.ghost);
        for (number, &(symbol, _)) in saves.flat_map(|action| &action.writes).enumerate() {
            let name = names.fresh(format!("measure{}", number + 1));
            terms.rename(symbol, name.clone());
            names.variables.push(Variable { name, ty: Type::Int, symbol, length: None });
        }
        let known: FxHashMap<Symbol, Symbol> =
            program.olds.iter().map(|&(old, now)| (now, old)).collect();
        for variable in program.variables.clone() {
            let mut old =
                |now| known.get(&now).copied().unwrap_or_else(|| program.add_old(now, terms));
            let (symbol, length) = (old(variable.symbol), variable.length.map(old));
            let entry =
                Variable { name: format!("old_{}", variable.name), symbol, length, ..variable };
            names.olds.extend(entry.symbols());
            names.variables.push(entry);
        }
        let owners = names.variables.iter().enumerate();
        names.owners = owners
            .flat_map(|(at, variable)| variable.symbols().map(move |symbol| (symbol, at)))
            .collect();
        names
    }

    /// A new variable like `variable`.
    pub fn copy_of(&mut self, variable: &Variable, terms: &mut Terms) -> Variable {
        let name = self.fresh(format!("{}0", variable.name));
        let symbol = terms.fresh(&name, variable.ty.sort(), Role::Free);
        let length =
            variable.length.map(|_| terms.fresh(&format!("len({name})"), Sort::Int, Role::Length));
        let copy = Variable { name, ty: variable.ty, symbol, length };
        self.owners.extend(copy.symbols().map(|own| (own, self.variables.len())));
        self.variables.push(copy.clone());
        copy
    }

    fn fresh(&mut self, mut name: String) -> String {
        while !self.taken.insert(name.clone()) {
            name.push('_');
        }
        name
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
        let (mut symbols, mut parameters, mut names) =
            (Vec::new(), Vec::new(), FxHashSet::default());
        for variable in owners.into_iter().map(|at| &self.variables[at]) {
            let mut name = variable.name.clone();
            while !names.insert(name.clone()) {
                name.push('_');
            }
            symbols.extend(variable.symbols());
            parameters.push(terms.fresh(&name, variable.ty.sort(), Role::Free));
            parameters.extend(
                variable
                    .length
                    .map(|_| terms.fresh(&format!("len({name})"), Sort::Int, Role::Length)),
            );
        }
        let [arguments, values] = [&symbols, &parameters]
            .map(|symbols| symbols.iter().map(|&symbol| terms.symbol(symbol)).collect::<Vec<_>>());
        let body = Some(terms.instantiate(formula, &symbols, &values));
        let name = self.fresh(format!("W{}{}", self.helpers.len() + 1, self.suffix));
        let function = terms
            .declare(Function { body, ..Function::uninterpreted(&name, parameters, Sort::Bool) });
        let call = terms.app(Op::Call(function), &arguments);
        self.helpers.insert(formula, (function, call));
        Some(call)
    }

    /// The names and declarations of the functions that `formulas` use.
    pub fn helpers(&self, terms: &Terms, formulas: &[Term]) -> Vec<(String, String)> {
        let mut used: BTreeSet<FunctionId> = terms.callees(formulas).into_iter().collect();
        let mut helpers = Vec::new();
        for &(id, _) in self.helpers.values().rev() {
            let Function { name, parameters, body: Some(body), .. } = terms.function(id) else {
                continue;
            };
            if !used.contains(&id) {
                continue;
            }
            used.extend(terms.callees(&[*body]));
            let written =
                parameters.iter().filter(|&&parameter| terms.role(parameter) != Role::Length);
            let typed = written.map(|&parameter| {
                let sort = format!("{:?}", terms.sort_of(parameter)).to_lowercase();
                format!("{}: {sort}", terms.name(parameter))
            });
            let (parameters, body) =
                (typed.collect::<Vec<_>>().join(", "), Printer::source(terms, *body));
            helpers.push((name.clone(), format!("function {name}({parameters}): bool = {body}")));
        }
        helpers.reverse();
        helpers
    }
}

impl Builder<'_> {
    /// `needs`, with a name in place of what is large.
    pub(super) fn shortened(&mut self, needs: Vec<Need>) -> Vec<Need> {
        let size: usize =
            needs.iter().map(|need| self.executor.terms.size(need.formula) as usize).sum();
        if size <= LARGEST {
            return needs;
        }
        let (proved, failed): (Vec<Need>, Vec<Need>) =
            needs.into_iter().partition(|need| need.blame.is_empty());
        let both = [proved, failed].map(|needs| {
            let whole = self.executor.terms.all(&formulas(&needs));
            let Some(formula) = self.names.abbreviate(self.executor.terms, whole) else {
                return needs;
            };
            self.size += self.executor.terms.size(whole) as usize;
            vec![Need { formula, blame: blame(&needs) }]
        });
        both.concat()
    }
}
