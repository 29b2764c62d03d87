//! Procedures and lemmas.

use itertools::Itertools;
use petgraph::{algo::kosaraju_scc, graphmap::DiGraphMap};

use super::{
    Checker, declared_twice,
    expression::{Context, Operand},
    extent,
    inference::Uses,
    sharing::Sharing,
};
use crate::{
    base::Kind,
    front::imp::ast::{self, Clause, Expr},
    ir::{Assumption, ClaimKind, Procedure, Program, Statement, Variable},
    logic::{Sort, Symbol},
};

impl<'a> Checker<'a> {
    /// All contracts come first, since any body may call any procedure.
    pub fn procedures(&mut self, file: &ast::File, sharings: &'a [Sharing]) {
        for (number, (procedure, sharing)) in file.procedures().zip(sharings).enumerate() {
            if let Some((_, first)) =
                self.callees.procedure(&procedure.name).filter(|own| own.0 != number)
            {
                self.errors.push(declared_twice(&procedure.name, first.name.span));
            }
            let mut contract = self.contract(procedure, sharing);
            contract.program.unit = Some(number);
            self.procedures.push(contract);
        }
        for (number, (procedure, sharing)) in file.procedures().zip(sharings).enumerate() {
            self.body(number, procedure, &sharing.uses);
        }
        self.olds.clear();
        self.group_procedures();
    }

    pub fn contract(&mut self, procedure: &ast::Procedure, sharing: &'a Sharing) -> Procedure {
        let fresh = Program { lengths: self.program.lengths, ..Program::default() };
        let outer = std::mem::replace(&mut self.program, fresh);
        self.uses = &sharing.uses;
        let shared = sharing
            .shared
            .iter()
            .map(|name| self.globals[name.as_str()])
            .filter(|own| own.1.is_some());
        self.variables(
            procedure
                .typed_names()
                .map(|(name, ty)| (name, Some(ty)))
                .chain(Vec::from_iter(shared)),
        );
        let [mut parameters, results] = [&procedure.parameters, &procedure.results].map(|names| {
            names.iter().map(|(name, _)| self.scope[&name.text].clone()).collect::<Vec<_>>()
        });
        parameters.extend(sharing.shared.iter().map(|name| self.scope[name].clone()));
        let modified = self.modified(procedure, &parameters, sharing);
        let (mut requires, mut ensures, mut measure) = (Vec::new(), Vec::new(), Vec::new());
        for clause in &procedure.clauses {
            let results = results.iter().filter(|_| matches!(clause, Clause::Ensures(_)));
            self.bring_into_scope(parameters.iter().chain(results.clone()).cloned());
            self.results = results.flat_map(Variable::symbols).collect();
            self.context = if matches!(clause, Clause::Ensures(_)) {
                Context::Ensures { old: false }
            } else {
                Context::Contract
            };
            match clause {
                Clause::Requires(condition) => requires.extend(self.conjuncts(condition)),
                Clause::Ensures(condition) => ensures.extend(self.conjuncts(condition)),
                Clause::Decreases(list) => {
                    measure.extend(list.iter().map(|own| self.expect(own, Sort::Int)))
                }
                Clause::Variables(_) | Clause::Modifies(_) => {}
            }
        }
        let (name, is_lemma) = (&procedure.name, procedure.is_lemma);
        if is_lemma && ensures.is_empty() {
            let message = format!("the lemma `{}` claims nothing", name.text);
            self.error(Kind::Definition, name.span, message, "add an `ensures`");
        }
        let program = std::mem::replace(&mut self.program, outer);
        Procedure {
            name: name.text.clone(),
            span: name.span,
            header: procedure.header,
            is_lemma,
            parameters,
            shared: sharing.shared.len(),
            results,
            modified,
            requires,
            ensures,
            measure,
            guessed: Vec::new(),
            group: 0,
            program,
        }
    }

    /// The symbols that its `modifies` lets it write. Each gets one for its value on entry.
    fn modified(
        &mut self,
        procedure: &ast::Procedure,
        parameters: &[Variable],
        sharing: &Sharing,
    ) -> Vec<Symbol> {
        let mut modified = Vec::new();
        for name in procedure.modified().unique_by(|own| &own.text) {
            let Some(own) = parameters.iter().find(|own| own.name == name.text) else {
                let message =
                    format!("`{}` is neither a parameter nor a declared variable", name.text);
                self.error(
                    Kind::Definition,
                    name.span,
                    message,
                    &format!("declare it at the top, as in `var {}: int`", name.text),
                );
                continue;
            };
            for now in own.symbols() {
                self.olds.insert(now, self.program.add_old(now, &mut self.terms));
            }
            modified.extend(own.symbols().take(if sharing.replaced.contains(&name.text) {
                usize::MAX
            } else {
                1
            }));
        }
        modified
    }

    /// In a contract, where only what is modified has changed. A result has no value on entry.
    pub fn old_parameter(&mut self, argument: &Expr) -> Option<Operand> {
        let outer = if let Context::Ensures { old } = &mut self.context {
            Some(std::mem::replace(old, true))
        } else {
            None
        };
        let operand = self.expression(argument);
        self.context = outer.map_or(Context::Contract, |old| Context::Ensures { old });
        let operand = operand?;
        let read = Vec::from_iter(operand.terms());
        if self.terms.symbols(&read).iter().any(|symbol| self.results.contains(symbol)) {
            let hint = "pass that value in as a parameter";
            self.error(Kind::Type, argument.span, "a result has no value on entry", hint);
        }
        Some(operand)
    }

    fn body(&mut self, number: usize, written: &ast::Procedure, uses: &'a Uses) {
        let own = &mut self.procedures[number];
        let (requires, ensures) = (own.requires.clone(), own.ensures.clone());
        let kind = if own.is_lemma { ClaimKind::Lemma } else { ClaimKind::Postcondition };
        let outer = std::mem::replace(&mut self.program, own.program.clone());
        self.bring_into_scope(self.program.variables.clone());
        self.uses = uses;
        self.program.precondition =
            extent(&requires).map(|span| Assumption::written(self.conjunction(&requires), span));
        self.declared = written.typed_names().map(|own| own.0.clone()).collect();
        let mut body = self.whole(written.body.as_deref().unwrap_or_default(), None);
        self.forbid_in_parallel(&body);
        self.declared.clear();
        if let Some(span) = extent(&ensures) {
            body.push(Statement::Check(self.claim(kind, span, ensures, false)));
        }
        self.procedures[number].program =
            Program { body, ..std::mem::replace(&mut self.program, outer) };
    }

    /// Finds the procedures that call one another, and claims that their written measures fall.
    fn group_procedures(&mut self) {
        let mut graph = DiGraphMap::<usize, ()>::new();
        for (caller, procedure) in self.procedures.iter().enumerate() {
            graph.add_node(caller);
            graph.extend(procedure.program.calls().map(|call| (caller, call.procedure)));
        }
        for (group, members) in kosaraju_scc(&graph).into_iter().enumerate() {
            members.into_iter().for_each(|member| self.procedures[member].group = group);
        }
        for caller in 0..self.procedures.len() {
            for call in self.procedures[caller].program.calls().cloned().collect::<Vec<_>>() {
                let callee = &self.procedures[call.procedure];
                let (group, new, parameters) =
                    (callee.group, callee.measure.clone(), callee.parameter_symbols());
                let own = &mut self.procedures[caller];
                if own.group == group && !own.measure.is_empty() && !new.is_empty() {
                    let callee = (&new[..], &parameters[..]);
                    own.program.claim_fall(&call, &own.measure, callee, &mut self.terms);
                }
            }
        }
    }

    pub fn own_procedure(&self) -> Option<&Procedure> {
        self.procedures.get(self.program.unit?)
    }

    /// For a name that is about to be written.
    pub fn forbid_read_only(&mut self, ast::Name { text, span }: &ast::Name) {
        let own = self.own_procedure();
        let at = own.and_then(|own| own.parameters.iter().position(|own| own.name == *text));
        let is_constant =
            self.constants.contains_key(text) && self.declared.iter().all(|own| own.text != *text);
        let (message, hint) = match own.zip(at) {
            None if is_constant => (
                "is a constant, so it is never assigned",
                "declare it with `var` if it is to change".into(),
            ),
            Some((own, at)) if own.modified.contains(&own.parameters[at].symbol) => return,
            Some((own, at)) if at + own.shared < own.parameters.len() => (
                "is a parameter, so it is read-only",
                format!(
                    "copy it into another variable, or to change the caller's, add `modifies {text}`"
                ),
            ),
            Some(_) => (
                "is a declared variable that this procedure may only read",
                format!(
                    "add it to `modifies`, or for one of its own write `var {text}: int` before `do`"
                ),
            ),
            None => return,
        };
        self.error(Kind::Type, *span, format!("`{text}` {message}"), &hint);
    }
}
