//! Procedures, lemmas and calls.

use petgraph::{algo::kosaraju_scc, graphmap::DiGraphMap};

use super::{
    Checker, declared_twice,
    expression::{Context, Operand},
    extent,
    inference::Uses,
    natural_symbol,
};
use crate::{
    base::{Finding, Kind, Span, count},
    front::imp::ast::{self, Clause, Expr},
    ir::{
        Action, Assumption, Call, Claim, ClaimKind, Effect, Procedure, Program, Statement, Type,
        Variable,
    },
    logic::{Role, Sort, Symbol, Term},
};

impl<'a> Checker<'a> {
    /// All contracts come first, since any body may call any procedure.
    pub fn procedures(&mut self, file: &ast::File, uses: &'a [Uses]) {
        for (number, (procedure, uses)) in file.procedures().zip(uses).enumerate() {
            if let Some((_, first)) =
                self.callees.procedure(&procedure.name).filter(|own| own.0 != number)
            {
                self.errors.push(declared_twice(&procedure.name, first.name.span));
            }
            let mut contract = self.contract(procedure, uses);
            contract.program.unit = Some(number);
            self.procedures.push(contract);
        }
        for (number, (procedure, uses)) in file.procedures().zip(uses).enumerate() {
            self.body(number, procedure, uses);
        }
        self.olds.clear();
        self.group_procedures();
    }

    pub fn contract(&mut self, procedure: &ast::Procedure, uses: &'a Uses) -> Procedure {
        let fresh = Program { lengths: self.program.lengths, ..Program::default() };
        let outer = std::mem::replace(&mut self.program, fresh);
        self.uses = uses;
        self.variables(procedure.typed_names().map(|(name, ty)| (name, Some(ty))));
        let [parameters, results] = [&procedure.parameters, &procedure.results].map(|names| {
            names.iter().map(|(name, _)| self.scope[&name.text].clone()).collect::<Vec<_>>()
        });
        let (mut requires, mut ensures, mut measure) = (Vec::new(), Vec::new(), Vec::new());
        for clause in &procedure.clauses {
            let results = results.iter().filter(|_| matches!(clause, Clause::Ensures(_)));
            self.bring_into_scope(parameters.iter().chain(results.clone()).cloned());
            (self.context, self.results) =
                (Context::Contract, results.flat_map(Variable::symbols).collect());
            match clause {
                Clause::Requires(condition) => requires.extend(self.conjuncts(condition)),
                Clause::Ensures(condition) => ensures.extend(self.conjuncts(condition)),
                Clause::Decreases(list) => {
                    measure.extend(list.iter().map(|own| self.expect(own, Sort::Int)))
                }
                Clause::Variables(_) => {}
            }
        }
        let (name, is_lemma) = (&procedure.name, procedure.body.is_none());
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
            results,
            requires,
            ensures,
            measure,
            group: 0,
            program,
        }
    }

    /// In a contract. A parameter never changes, and a result has no value on entry to speak of.
    pub fn old_parameter(&mut self, argument: &Expr) -> Option<Operand> {
        let operand = self.expression(argument)?;
        let read: Vec<Term> = [operand.term].into_iter().chain(operand.length).collect();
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
        let mut body = self.block(written.body.as_deref().unwrap_or_default(), None);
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

    pub fn forbid_parameter(&mut self, name: &ast::Name) {
        let parameters =
            self.program.unit.map_or(&[][..], |unit| &self.procedures[unit].parameters);
        if parameters.iter().any(|parameter| parameter.name == name.text) {
            let message = format!("`{}` is a parameter, so it is read-only", name.text);
            let hint = "copy it into another variable, and change that";
            self.error(Kind::Type, name.span, message, hint);
        }
    }

    /// `None` after an error.
    pub fn procedure_call(
        &mut self,
        targets: &[ast::Target],
        name: &ast::Name,
        arguments: &[Expr],
        span: Span,
        out: &mut Vec<Statement>,
    ) -> Option<()> {
        let procedure = self.callee(name)?;
        let Procedure { parameters, results, requires, ensures, .. } = &self.procedures[procedure];
        let (parameters, results, mut requires, ensures) =
            (parameters.clone(), results.clone(), requires.clone(), ensures.clone());
        let arguments =
            self.code(out, |this| this.arguments(name, &parameters, arguments, span))?;
        let written = self.targets(name, targets, &results, span)?;

        let mut symbols: Vec<Symbol> = parameters.iter().flat_map(Variable::symbols).collect();
        for part in &mut requires {
            (part.condition, part.span) =
                (self.terms.instantiate(part.condition, &symbols, &arguments), span);
        }
        let [_, fall] = [(ClaimKind::Precondition, requires), (ClaimKind::Termination, Vec::new())]
            .map(|(kind, parts)| {
                let claim = self.program.add_claim(Claim {
                    callee: Some(procedure),
                    ..Claim::new(kind, span, parts, &mut self.terms)
                });
                out.push(Statement::Check(claim));
                claim
            });

        let outcome = |&symbol| (self.terms.fresh_like(symbol, Role::Free), symbol);
        let outcomes: Vec<(Symbol, Symbol)> = written.iter().map(outcome).collect();
        let mut values = arguments.clone();
        values.extend(outcomes.iter().map(|own| self.terms.symbol(own.0)));
        symbols.extend(results.iter().flat_map(Variable::symbols));
        let mut promised = self.never_negative(results.iter().filter_map(natural_symbol));
        promised.extend(ensures.iter().map(|part| part.condition));
        let promised = self.terms.all(&promised);
        let effect =
            Effect { relation: self.terms.instantiate(promised, &symbols, &values), outcomes };
        let writes = self.upsetting_tests(
            targets.iter().map(|target| &target.name),
            written.into_iter().map(|symbol| (symbol, None)).collect(),
        );
        out.push(self.program.add_action(Action {
            effect: Some(effect),
            call: Some(Call { procedure, arguments, fall }),
            ..Action::new(writes.into_iter().collect(), span, false)
        }));
        Some(())
    }

    fn callee(&mut self, name: &ast::Name) -> Option<usize> {
        let text = &name.text;
        let distance = |known| (strsim::damerau_levenshtein(text, known), known);
        let hint = match self.callees.procedure(name) {
            Some((number, own)) if own.body.is_some() => return Some(number),
            Some(_) => {
                format!("`{text}` is a lemma, which applies by itself wherever its terms occur")
            }
            None if self.signatures.contains_key(text) => {
                format!("`{text}` is a function; write `x := {text}(...)`")
            }
            None => match self.callees.procedure_names().map(distance).min() {
                Some((distance, known)) if distance <= 1 + text.len() / 4 => {
                    format!("did you mean `{known}`?")
                }
                _ => format!(
                    "declare it at the top: `procedure {text}(x: int) returns (y: int) do ... end`"
                ),
            },
        };
        self.error(Kind::Definition, name.span, format!("there is no procedure `{text}`"), &hint);
        None
    }

    /// The symbols that take the results.
    fn targets(
        &mut self,
        name: &ast::Name,
        targets: &[ast::Target],
        results: &[Variable],
        span: Span,
    ) -> Option<Vec<Symbol>> {
        if targets.len() != results.len() {
            let returned = count(results.len(), "value");
            let message = format!("`{}` returns {returned}, not {}", name.text, targets.len());
            self.error(Kind::Type, span, message, "give one variable for each result");
            return None;
        }
        let (mut symbols, known) = (Vec::new(), self.errors.len());
        for (at, (target, result)) in targets.iter().zip(results).enumerate() {
            let (variable, text) = (self.scope[&target.name.text].clone(), &target.name.text);
            let (own, returned) = (variable.ty.sort(), result.ty.sort());
            let by_way_of = "take the result in another variable, and assign that";
            if let Some(first) = targets[..at].iter().find(|other| other.name.text == *text) {
                let message = format!("`{text}` takes two results of one call");
                let error = Finding::error(Kind::Type, target.span, message)
                    .related(first.span, "the first");
                self.errors.push(error.hint("give each result its own variable"));
            } else if target.index.is_some() {
                self.error(Kind::Type, target.span, "a result goes to a whole variable", by_way_of);
            } else if own != returned {
                self.mismatch(target.span, Some(&target.name), own, returned);
            } else if variable.ty == Type::Nat && result.ty != Type::Nat {
                let message =
                    format!("`{text}` is a `nat`, but the result `{}` is an `int`", result.name);
                self.error(Kind::Type, target.span, message, by_way_of);
            }
            symbols.extend(variable.symbols());
        }
        (self.errors.len() == known).then_some(symbols)
    }
}
