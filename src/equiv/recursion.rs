//! Two ways round recursive procedures, whose bodies cannot be put in place of their calls.
//!
//! Two that make the same calls are matched call by call (Godlin and Strichman, DAC 2009), which needs
//! no proof that they end. One that has no loop, cannot fail and does end is read as a function.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;

use super::{Pair, inline};
use crate::{
    base::Options,
    infer,
    ir::{
        Action, Call, Definition, Guard, Jump, Keyword, Label, Procedure, Program, Statement, Type,
        Variable,
    },
    logic::{Function, FunctionId, Op, Role, Sort, Symbol, Term, Terms, Trust},
    vc::{
        Reasoner,
        flow::{self, Flow},
    },
};

/// Procedures by their numbers, in the order in which a program comes to call them.
fn reached(program: &Program, procedures: &[Procedure]) -> IndexSet<usize> {
    let callees = |program: &Program| {
        let actions = program
            .statements()
            .into_iter()
            .filter_map(Statement::action)
            .map(|own| program.action(own));
        Vec::from_iter(
            actions.filter(|own| !own.ghost).filter_map(|own| Some(own.call.as_ref()?.procedure)),
        )
    };
    let (mut found, mut next) = (IndexSet::from_iter(callees(program)), 0);
    while let Some(&own) = found.get_index(next) {
        found.extend(callees(&procedures[own].program));
        next += 1;
    }
    found
}

/// Whether the interpreter can run a program with its calls as they are, to one outcome.
pub fn can_run(program: &Program, terms: &mut Terms) -> bool {
    let is_plain = |own: &Program| !own.is_concurrent() && super::pair::choice(own).is_none();
    let procedures =
        reached(program, &program.procedures).into_iter().map(|own| &program.procedures[own]);
    !program.is_abstract()
        && is_plain(program)
        && procedures
            .into_iter()
            .all(|own| is_plain(&own.program) && inline::unset(own, terms).is_none())
}

pub fn recursive(program: &Program) -> IndexSet<usize> {
    let all = &program.procedures;
    reached(program, all)
        .into_iter()
        .filter(|&own| reached(&all[own].program, all).contains(&own))
        .collect()
}

/// The body of a procedure as a program, if it sets each of its variables before it uses it.
fn body(program: &Program, number: usize, terms: &mut Terms) -> Option<Program> {
    let procedure = &program.procedures[number];
    inline::unset(procedure, terms).is_none().then_some(())?;
    let mut body = Program { precondition: None, ..program.unit(number) }.bare();
    let save = inline::saving_olds(&body, procedure.span, terms).map(|save| body.add_action(save));
    body.body.splice(..0, save);
    Some(body)
}

fn variable(symbol: Symbol, terms: &Terms) -> Variable {
    let ty = terms.width(symbol).map_or(Type::Of(terms.sort_of(symbol)), Type::Machine);
    Variable { name: terms.name(symbol).into(), ty, symbol, lengths: Vec::new() }
}

/// Pairs that all agree only if the programs do: the programs, and then each two procedures that match.
pub fn coupled(programs: &[Program; 2], options: &Options, terms: &mut Terms) -> Option<Vec<Pair>> {
    let ([first, second], all) = (programs.each_ref().map(recursive), &programs[0].procedures);
    let kinds = |own: usize, terms: &Terms| {
        let kind = |symbol| {
            (
                terms.sort_of(symbol),
                terms.width(symbol),
                all[own].program.naturals.contains(&symbol),
            )
        };
        [all[own].parameter_symbols(), all[own].result_symbols()]
            .map(|own| Vec::from_iter(own.into_iter().map(kind)))
    };
    let matches = Vec::from_iter(first.iter().copied().zip(second.iter().copied()));
    let are_alike = |&(a, b): &(usize, usize)| {
        kinds(a, terms) == kinds(b, terms)
            && kinds(a, terms)[1].iter().all(|own| own.0.array().is_some())
    };
    (first.len() == second.len() && first.is_disjoint(&second) && matches.iter().all(are_alike))
        .then_some(())?;
    let observed = Pair::new(programs.clone(), options).ok()?.observed;
    let mut pairs = vec![with_opaque_calls(programs.clone(), observed, &matches, options, terms)?];
    for &(a, b) in &matches {
        let [inputs, outputs] = [all[a].parameter_symbols(), all[a].result_symbols()].map(|own| {
            Vec::from_iter(own.into_iter().map(|own| {
                let name = terms.name(own).to_owned();
                terms.fresh_within(&name, terms.sort_of(own), terms.width(own))
            }))
        });
        let mut bodies = [body(&programs[0], a, terms)?, body(&programs[0], b, terms)?];
        for (body, own) in bodies.iter_mut().zip([a, b]) {
            let copy = |to: Vec<Symbol>, from: Vec<Symbol>| {
                Action::added(
                    to.into_iter()
                        .zip(from.into_iter().map(|own| Some(terms.symbol(own))))
                        .collect(),
                    all[own].span,
                    false,
                )
            };
            let ends = [
                copy(all[own].parameter_symbols(), inputs.clone()),
                copy(outputs.clone(), all[own].result_symbols()),
            ];
            let [start, end] = ends.map(|own| body.add_action(own));
            body.body = [vec![start], std::mem::take(&mut body.body), vec![end]].concat();
            body.naturals = inputs
                .iter()
                .zip(&kinds(a, terms)[0])
                .filter(|own| own.1.2)
                .map(|own| *own.0)
                .collect();
            body.variables = inputs.iter().map(|&own| variable(own, terms)).collect();
        }
        pairs.push(with_opaque_calls(
            bodies,
            outputs.iter().map(|&own| variable(own, terms)).collect(),
            &matches,
            options,
            terms,
        )?);
    }
    Some(pairs)
}

/// The results of calls become inputs. So does the number of a call that does not return, at which a
/// run ends and shows its arguments. Runs that agree for every such number make the same calls.
fn with_opaque_calls(
    programs: [Program; 2],
    mut observed: Vec<Variable>,
    matches: &[(usize, usize)],
    options: &Options,
    terms: &mut Terms,
) -> Option<Pair> {
    let [count, last, callee] =
        ["calls", "last", "callee"].map(|name| terms.fresh(name, Sort::Int, Role::Free));
    let (all, label) = (programs[0].procedures.clone(), Label(usize::MAX, Jump::Return));
    let blank = |symbol, terms: &mut Terms| {
        (symbol, terms.fresh_within("unseen", terms.sort_of(symbol), terms.width(symbol)))
    };
    let blanks =
        Vec::from_iter(observed.iter().flat_map(Variable::symbols).map(|own| blank(own, terms)));
    let mut slots = Vec::new();
    for &(own, _) in matches {
        let arguments =
            Vec::from_iter(all[own].parameter_symbols().into_iter().map(|own| blank(own, terms).1));
        let table = |own| {
            Some(terms.fresh_within("results", terms.sort_of(own).array()?, terms.width(own)))
        };
        slots.push((
            arguments,
            all[own].result_symbols().into_iter().map(table).collect::<Option<Vec<_>>>()?,
        ));
    }
    let mut substitute = |action: &Action, call: &Call, out: &mut Program, terms: &mut Terms| {
        let number =
            matches.iter().position(|own| own.0 == call.procedure || own.1 == call.procedure)?;
        let mut shown = Vec::from_iter(blanks.iter().map(|own| (own.0, Some(terms.symbol(own.1)))));
        shown.extend(
            slots[number]
                .0
                .iter()
                .zip(&call.arguments)
                .map(|own| (*own.0, Some(*own.1)))
                .chain([(callee, Some(terms.int(number)))]),
        );
        let next = [terms.symbol(count), terms.int(1)];
        let mut writes = vec![(count, Some(terms.app(Op::Add, &next)))];
        writes.extend(action.writes.iter().zip(&slots[number].1).map(|(own, &table)| {
            (own.0, Some(terms.app(Op::Select, &[terms.symbol(table), next[0]])))
        }));
        (writes.len() > action.writes.len()).then_some(())?;
        let guard = Guard {
            test: Some(terms.app(Op::Eq, &[next[0], terms.symbol(last)])),
            keyword: Keyword::If,
            span: action.span,
        };
        let stop = vec![
            out.add_action(Action::new(shown, action.span, false)),
            Statement::Exit(label, action.span),
        ];
        Some(vec![
            Statement::If(guard, stop, Vec::new()),
            out.add_action(Action::new(writes, action.span, false)),
        ])
    };
    let mut programs = inline::inline(&programs, &mut substitute, terms).ok()?;
    observed.extend(
        [count, callee]
            .into_iter()
            .chain(slots.iter().flat_map(|own| own.0.clone()))
            .map(|own| variable(own, terms)),
    );
    for program in &mut programs {
        program.body = vec![Statement::Block(label, std::mem::take(&mut program.body))];
        program.variables.extend(
            [count, last]
                .into_iter()
                .chain(slots.iter().flat_map(|own| own.1.clone()))
                .map(|own| variable(own, terms)),
        );
    }
    let pair = Pair {
        observed,
        ..Pair::new(programs, &Options { observed: None, ..options.clone() }).ok()?
    };
    pair.choice().is_none().then_some(pair)
}

/// The programs with each recursive procedure as functions, one for each result.
pub fn as_functions(programs: &[Program; 2], reasoner: &mut Reasoner) -> Option<[Program; 2]> {
    let (all, terms) = (&programs[0].procedures, &mut *reasoner.terms);
    // One more function counts the calls, so that even one whose result is dropped must end.
    let (calls, mut functions) = (
        terms.fresh("calls", Sort::Int, Role::Free),
        BTreeMap::<usize, Vec<(Symbol, FunctionId)>>::new(),
    );
    for own in BTreeSet::from_iter(programs.iter().flat_map(recursive)) {
        let declare = |result| {
            let function = Function::uninterpreted(
                &all[own].name,
                all[own].parameter_symbols(),
                terms.sort_of(result),
            );
            (result, terms.declare(Function { recursive: true, trust: Trust::Nothing, ..function }))
        };
        functions.insert(
            own,
            all[own].result_symbols().into_iter().chain([calls]).map(declare).collect(),
        );
    }
    let substitute = |counts: bool| {
        let functions = &functions;
        move |action: &Action, call: &Call, out: &mut Program, terms: &mut Terms| {
            let value = |&(result, function): &(Symbol, FunctionId)| {
                let value = terms.app(Op::Call(function), &call.arguments);
                terms.width(result).map_or(value, |width| terms.wrap(width, value))
            };
            let mut values = Vec::from_iter(functions.get(&call.procedure)?.iter().map(value));
            let sum = [values.pop()?, terms.symbol(calls)];
            (values.len() == action.writes.len()).then_some(())?;
            let writes = action.writes.iter().map(|own| own.0).zip(values.into_iter().map(Some));
            let writes = writes.chain(counts.then(|| (calls, Some(terms.app(Op::Add, &sum)))));
            Some(vec![out.add_action(Action::new(writes.collect(), action.span, false))])
        }
    };
    let mut definitions = Vec::new();
    for (&own, results) in &functions {
        let [body] = inline::inline(
            &[body(&programs[0], own, reasoner.terms)?],
            &mut substitute(true),
            reasoner.terms,
        )
        .ok()?;
        let parameters = all[own].parameter_symbols();
        let naturals = parameters.iter().filter(|own| body.naturals.contains(own));
        let domain =
            Vec::from_iter(naturals.map(|&own| {
                reasoner.terms.apply(Op::Ge, &[reasoner.terms.symbol(own), Term::ZERO])
            }));
        let ending = summary(&body, &domain, reasoner)?;
        for &(result, function) in results {
            let terms = &mut *reasoner.terms;
            let value = terms.instantiate(terms.read(&ending, result), &[calls], &[Term::ZERO]);
            let outside = terms.fresh_like(result, Role::Free);
            let cases = [
                terms.all(&domain),
                value,
                terms.literal(terms.sort_of(result).zero()).unwrap_or(terms.symbol(outside)),
            ];
            let value = terms.fold(Op::Ite, &cases);
            terms.symbols(&[value]).iter().all(|own| parameters.contains(own)).then_some(())?;
            terms.function_mut(function).body = Some(value);
            definitions.push(Definition {
                function,
                name: all[own].span,
                measure: Vec::new(),
                group: 0,
            });
        }
    }
    infer::admit(&definitions, reasoner).ok()?;
    let results = functions.values().flatten().filter(|own| own.0 != calls);
    infer::relate(&Vec::from_iter(results.map(|own| own.1)), reasoner);
    inline::inline(programs, &mut substitute(false), reasoner.terms).ok()
}

/// The values in which a program ends, if it has no loop or choice and always gets there.
fn summary(
    body: &Program,
    domain: &[Term],
    reasoner: &mut Reasoner,
) -> Option<crate::logic::Values> {
    (body.loops().is_empty() && super::pair::choice(body).is_none()).then_some(())?;
    let mut ending = None;
    for (to, mut step) in
        Flow::new(body, reasoner.terms, reasoner.budget).ok()?.steps.swap_remove(flow::START)
    {
        if to == flow::END && ending.is_none() {
            ending = Some(step.values);
        } else {
            domain.iter().for_each(|&own| step.path.push(own));
            reasoner.proves(&step.path, Term::FALSE).then_some(())?;
        }
    }
    ending
}
