//! Calls of procedures and lemmas.

use rustc_hash::FxHashMap;

use super::{Checker, expression::Context, natural_symbol};
use crate::{
    base::{Finding, Kind, Span, count},
    front::imp::ast::{self, Expr},
    ir::{Action, Call, Claim, ClaimKind, Effect, Part, Procedure, Statement, Type, Variable},
    logic::{Role, Symbol, Values},
};

impl Checker<'_> {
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
        let callee = self.procedures[procedure].contract();
        let olds = self.procedures[procedure].program.olds.clone();
        let (written, shared) = callee.parameters.split_at(callee.parameters.len() - callee.shared);
        let mut requires = callee.requires.clone();
        let mut values = if callee.is_lemma {
            // Its arguments are part of the proof, and no run computes them.
            self.context = Context::Assertion { old: false };
            let naturals = self.never_negative(written.iter().filter_map(natural_symbol));
            requires.extend(naturals.into_iter().map(|condition| Part {
                condition,
                span,
                leads: true,
            }));
            self.arguments(name, written, arguments, span)?
        } else {
            self.code(out, |this| this.arguments(name, written, arguments, span))?
        };
        let shared = Vec::from_iter(shared.iter().map(|own| ast::Name::implied(&own.name, span)));
        for own in &shared {
            values.extend(
                Vec::from_iter(self.shared(own, name)?.symbols())
                    .into_iter()
                    .map(|own| self.terms.symbol(own)),
            );
        }
        let passed = Vec::from_iter(
            arguments.iter().map(|own| own.as_name().ok_or(own.span)).chain(shared.iter().map(Ok)),
        );
        let (changed, modified) = self.modified_arguments(&callee, &passed, targets)?;
        let written = [self.targets(name, targets, &callee.results, span)?, modified].concat();

        let parameters = callee.parameter_symbols();
        for part in &mut requires {
            (part.condition, part.span) =
                (self.terms.instantiate(part.condition, &parameters, &values), span);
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
        let mut meanings = Values::from_iter(parameters.into_iter().zip(values.iter().copied()));
        olds.into_iter().for_each(|(old, now)| {
            meanings
                .get(&now)
                .copied()
                .into_iter()
                .for_each(|value| meanings.insert_mut(old, value))
        });
        for (result, own) in callee.result_symbols().into_iter().zip(&outcomes) {
            meanings.insert_mut(result, self.terms.symbol(own.0));
        }
        let modified = callee.parameters.iter().filter(|own| callee.modified.contains(&own.symbol));
        let typed = callee.results.iter().chain(modified);
        let mut promised = self.never_negative(typed.clone().filter_map(natural_symbol));
        promised.extend(typed.filter_map(|own| {
            Some(self.terms.stated_range(own.ty.width()?, self.terms.symbol(own.symbol)))
        }));
        promised.extend(callee.ensures.iter().map(|part| part.condition));
        let promised = self.terms.all(&promised);
        let effect = Effect { relation: self.terms.value_in(&meanings, promised), outcomes };
        let mut writes = written.into_iter().map(|symbol| (symbol, None)).collect();
        if !callee.is_lemma {
            writes =
                self.upsetting_tests(targets.iter().map(|own| &own.name).chain(changed), writes);
        }
        let action = Action::new(writes.into_iter().collect(), span, callee.is_lemma);
        let call = Call { procedure, arguments: values, fall };
        out.push(self.program.add_action(Action {
            effect: Some(effect),
            call: Some(call),
            ..action
        }));
        Some(())
    }

    /// The caller's variable for a declared one that the callee shares.
    fn shared(&mut self, name: &ast::Name, callee: &ast::Name) -> Option<Variable> {
        let has_it = |own: &Procedure| {
            own.parameters.iter().rev().take(own.shared).any(|own| own.name == name.text)
        };
        if self.own_procedure().is_none_or(has_it) {
            return self.scope.get(&name.text).cloned();
        }
        let message = format!(
            "`{}` uses the declared variable `{}`, which this procedure does not share",
            callee.text, name.text
        );
        self.error(
            Kind::Type,
            name.span,
            message,
            &format!("add `modifies {}`, and give nothing else here that name", name.text),
        );
        None
    }

    /// The variables that are `passed` for modified parameters, and the symbols of those that are written.
    fn modified_arguments<'n>(
        &mut self,
        callee: &Procedure,
        passed: &[Result<&'n ast::Name, Span>],
        targets: &[ast::Target],
    ) -> Option<(Vec<&'n ast::Name>, Vec<Symbol>)> {
        let (mut names, mut symbols, known) = (Vec::new(), FxHashMap::default(), self.errors.len());
        let modified = callee
            .parameters
            .iter()
            .zip(passed)
            .filter(|own| callee.modified.contains(&own.0.symbol));
        for (parameter, argument) in modified {
            let Some((name, variable)) =
                argument.ok().and_then(|name| Some((name, self.scope.get(&name.text)?.clone())))
            else {
                let message = format!(
                    "`{}` modifies `{}`, so this must be a variable",
                    callee.name, parameter.name
                );
                self.error(
                    Kind::Type,
                    argument.map_or_else(|span| span, |own| own.span),
                    message,
                    "put it in a variable, and pass that",
                );
                continue;
            };
            let text = &name.text;
            // A declared variable that is also passed would be two things inside the callee.
            let shared = passed
                .iter()
                .rev()
                .take(callee.shared)
                .flatten()
                .copied()
                .filter(|&own| !std::ptr::eq(own, name));
            let mut others =
                names.iter().copied().chain(targets.iter().map(|own| &own.name)).chain(shared);
            if others.any(|own: &ast::Name| own.text == *text) {
                let message = format!(
                    "`{text}` would stand for two things in this call, and one of them changes"
                );
                self.error(Kind::Type, name.span, message, "pass a copy for one of them");
            } else if !variable.ty.includes(parameter.ty) {
                let message = format!(
                    "`{text}` cannot hold every value of the parameter `{}`",
                    parameter.name
                );
                self.error(Kind::Type, name.span, message, "give the two one type");
            }
            names.push(name);
            symbols.extend(parameter.symbols().zip(variable.symbols()));
        }
        (self.errors.len() == known).then_some(())?;
        Some((
            names,
            callee.modified.iter().map(|own| symbols.get(own).copied()).collect::<Option<_>>()?,
        ))
    }

    fn callee(&mut self, name: &ast::Name) -> Option<usize> {
        let text = &name.text;
        let distance = |known| (strsim::damerau_levenshtein(text, known), known);
        let hint = match self.callees.procedure(name) {
            Some((number, own)) => {
                // A proved lemma applies in those below it, so a call downwards could close a circle.
                let caller = self.program.unit.filter(|&unit| self.procedures[unit].is_lemma);
                if caller.is_none_or(|unit| own.is_lemma && number <= unit) {
                    return Some(number);
                }
                let message = "a proof may call only its own lemma and the lemmas above it";
                self.error(
                    Kind::Definition,
                    name.span,
                    message,
                    "put a lemma before those that use it",
                );
                return None;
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
            } else if !target.indices.is_empty() {
                self.error(Kind::Type, target.span, "a result goes to a whole variable", by_way_of);
            } else if own != returned {
                self.mismatch(target.span, Some(&target.name), own, returned);
            } else if !variable.ty.includes(result.ty) {
                let message = match (variable.ty, result.ty) {
                    (Type::Nat, Type::Of(_)) => {
                        format!("`{text}` is a `nat`, but the result `{}` is an `int`", result.name)
                    }
                    _ => {
                        format!("`{text}` cannot hold every value of the result `{}`", result.name)
                    }
                };
                self.error(Kind::Type, target.span, message, by_way_of);
            }
            symbols.extend(variable.symbols());
        }
        (self.errors.len() == known).then_some(symbols)
    }
}
