//! Puts the bodies of procedures in place of their calls.

use std::collections::BTreeSet;

use super::align::Obstacle;
use crate::{
    analysis,
    base::{Reason, Span, limits},
    ir::{Action, Atomic, Call, Concurrent, Loop, Par, Procedure, Program, Statement},
    logic::{Symbol, Terms},
};

/// Stands in for a call, or leaves it to be written out. It is given the program that is being made.
pub type Substitute<'s> =
    dyn FnMut(&Action, &Call, &mut Program, &mut Terms) -> Option<Vec<Statement>> + 's;

/// The programs have the same tables, before and after. The procedures' variables join the state, but
/// not the variables that are compared.
pub fn inline<const N: usize>(
    programs: &[Program; N],
    substitute: &mut Substitute,
    terms: &mut Terms,
) -> Result<[Program; N], Obstacle> {
    if programs.iter().all(|own| own.calls().next().is_none() && !own.is_concurrent()) {
        return Ok(programs.clone());
    }
    let mut inliner = Inliner {
        out: programs[0].clone(),
        terms,
        substitute,
        open: Vec::new(),
        met: BTreeSet::new(),
        statements: 0,
    };
    let mut bodies = programs
        .iter()
        .map(|program| inliner.block(program, &program.body))
        .collect::<Result<Vec<_>, _>>()?
        .into_iter();
    Ok(programs.each_ref().map(|own| Program {
        body: bodies.next().unwrap_or_default(),
        precondition: own.precondition,
        ..inliner.out.clone()
    }))
}

struct Inliner<'t, 's> {
    out: Program,
    terms: &'t mut Terms,
    substitute: &'t mut Substitute<'s>,
    /// The procedures whose bodies are being copied, and all that have been.
    open: Vec<usize>,
    met: BTreeSet<usize>,
    statements: usize,
}

fn obstacle(doubt: String, span: Span) -> Obstacle {
    Obstacle { reason: Reason::Unsupported, doubt, loops: vec![span] }
}

impl Inliner<'_, '_> {
    fn block(&mut self, from: &Program, block: &[Statement]) -> Result<Vec<Statement>, Obstacle> {
        let mut copy = Vec::new();
        self.statements += block.len();
        for statement in block {
            let next = match statement {
                Statement::Act(action) => match from.action(*action) {
                    action @ Action { call: Some(call), ghost: false, .. } => {
                        if let Some(statements) =
                            (self.substitute)(action, call, &mut self.out, self.terms)
                        {
                            copy.extend(statements);
                            continue;
                        }
                        self.call(action, call, &mut copy)?
                    }
                    action => self.out.add_action(action.clone()),
                },
                Statement::Check(claim) => {
                    Statement::Check(self.out.add_claim(from.claim(*claim).clone()))
                }
                Statement::Assume(_) | Statement::Exit(..) => statement.clone(),
                Statement::Block(label, body) => Statement::Block(*label, self.block(from, body)?),
                Statement::Concurrent(Concurrent::Atomic(Atomic { guard: None, body, .. })) => {
                    copy.extend(self.block(from, body)?);
                    continue;
                }
                Statement::Concurrent(
                    Concurrent::Par(Par { span, .. }) | Concurrent::Atomic(Atomic { span, .. }),
                ) => {
                    return Err(obstacle(
                        "a parallel program has no one outcome to compare".into(),
                        *span,
                    ));
                }
                Statement::If(guard, yes, no) => {
                    Statement::If(*guard, self.block(from, yes)?, self.block(from, no)?)
                }
                Statement::Loop(parts) => {
                    let [entry, preserved] = [parts.entry, parts.preserved]
                        .map(|claim| self.out.add_claim(from.claim(claim).clone()));
                    let (first, second) =
                        (self.block(from, &parts.first)?, self.block(from, &parts.second)?);
                    Statement::Loop(Loop {
                        entry,
                        preserved,
                        first,
                        second,
                        layout: parts.layout.clone(),
                        scope: None,
                        ..*parts
                    })
                }
            };
            copy.push(next);
        }
        Ok(copy)
    }

    /// Adds the arguments and the body to `copy`, and returns the step that takes the results.
    fn call(
        &mut self,
        action: &Action,
        call: &Call,
        copy: &mut Vec<Statement>,
    ) -> Result<Statement, Obstacle> {
        let (procedures, span) = (self.out.procedures.clone(), action.span);
        let callee = &procedures[call.procedure];
        if self.open.contains(&call.procedure) {
            let doubt =
                "is recursive, and could neither be matched call by call nor be read as a function";
            return Err(obstacle(format!("`{}` {doubt}", callee.name), span));
        }
        if self.statements > limits::STATEMENTS || self.open.len() > limits::NESTING as usize {
            let doubt = format!(
                "with its procedures written out, a program passes the limit of {} statements or {} levels",
                limits::STATEMENTS,
                limits::NESTING
            );
            return Err(Obstacle { reason: Reason::Size, ..obstacle(doubt, span) });
        }
        if let Some(name) = unset(callee, self.terms) {
            return Err(obstacle(
                format!(
                    "`{}` may use `{name}` before it sets it, so it has no one outcome to compare",
                    callee.name
                ),
                span,
            ));
        }
        if self.met.insert(call.procedure) {
            self.out.symbols.extend(&callee.program.symbols);
            self.out.naturals.extend(&callee.program.naturals);
        }
        let arguments = callee
            .parameter_symbols()
            .into_iter()
            .zip(call.arguments.iter().map(|&argument| Some(argument)));
        copy.push(self.out.add_action(Action::new(arguments.collect(), span, false)));
        copy.extend(
            saving_olds(&callee.program, span, self.terms).map(|save| self.out.add_action(save)),
        );
        self.open.push(call.procedure);
        copy.extend(self.block(&callee.program, &callee.program.body)?);
        self.open.pop();
        let mut results =
            callee.result_symbols().into_iter().map(|result| self.terms.symbol(result));
        let writes = action.writes.iter().map(|&(symbol, _)| (symbol, results.next())).collect();
        Ok(self.out.add_action(Action::new(writes, span, false)))
    }
}

/// A variable of a procedure, other than a parameter, whose value on entry may matter.
pub fn unset<'p>(callee: &'p Procedure, terms: &mut Terms) -> Option<&'p str> {
    let mut program = callee.program.clone().bare();
    let save = saving_olds(&program, callee.span, terms).map(|save| program.add_action(save));
    program.body.splice(..0, save);
    (program.precondition, program.olds) = (None, Vec::new());
    let read = |result: Symbol| (result, Some(terms.symbol(result)));
    let last = program.add_action(Action::new(
        callee.result_symbols().into_iter().map(read).collect(),
        callee.span,
        false,
    ));
    program.body.push(last);
    let inputs: Vec<Symbol> =
        analysis::inputs(&program, terms).iter().map(|variable| variable.symbol).collect();
    let others = callee
        .program
        .variables
        .iter()
        .filter(|own| callee.parameters.iter().all(|parameter| parameter.symbol != own.symbol));
    others.into_iter().find(|own| inputs.contains(&own.symbol)).map(|own| own.name.as_str())
}

/// Gives its value to each `old(x)` that an `assume` reads. Claims are not compared.
pub fn saving_olds(callee: &Program, span: Span, terms: &Terms) -> Option<Action> {
    let conditions =
        Vec::from_iter(callee.statements().into_iter().filter_map(Statement::condition));
    let read = terms.symbols(&conditions);
    let needed = callee.olds.iter().filter(|pair| read.contains(&pair.0));
    let writes = Vec::from_iter(needed.map(|&(old, now)| (old, Some(terms.symbol(now)))));
    (!writes.is_empty()).then(|| Action::new(writes, span, false))
}
