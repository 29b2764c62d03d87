//! New variables that hold the values from which an inner loop starts.

use std::{collections::BTreeSet, rc::Rc};

use rustc_hash::FxHashSet;

use crate::{
    analysis,
    base::{Source, Span},
    front::imp::print,
    ir::{Action, Keyword, Loop, Notation, Program, Statement, Text, Variable, each_block},
    logic::{Sort, Symbol, Terms},
};

/// For one loop.
const MOST: usize = 3;

/// The program with `x0 := x` before each bare loop inside a `wanted` one, if it changes an `x` that
/// the outer loop keeps using. `None` if there is no such place.
pub fn added(
    program: &Program,
    wanted: impl Fn(&Loop) -> bool,
    source: &Source,
    terms: &mut Terms,
) -> Option<Rc<Program>> {
    program.lowering.is_none().then_some(())?;
    let (live, mut places) = (
        analysis::live_at_loops(program, terms),
        std::collections::BTreeMap::<_, BTreeSet<Symbol>>::new(),
    );
    // A `for` sets its counter after the place where the new statement would be written.
    let starts = program.actions.iter().filter(|own| own.text == Text::Part);
    let counters = BTreeSet::from_iter(starts.flat_map(|own| &own.writes).map(|own| own.0));
    for outer in program.loops().into_iter().filter(|own| wanted(own)) {
        let inner = outer.statements().into_iter().filter_map(Statement::as_loop);
        for inner in inner.filter(|own| {
            own.is_bare()
                && own.guard.keyword == Keyword::While
                && own.layout.notation == Notation::Clause
        }) {
            let matters = |own: &Symbol| {
                live.get(&outer.entry).is_some_and(|live| live.contains(own))
                    && !counters.contains(own)
            };
            places
                .entry(inner.entry)
                .or_default()
                .extend(inner.written(program).into_iter().filter(matters));
        }
    }
    let mut taken = FxHashSet::from_iter(
        print::words(source.text()).into_iter().map(|own| own.text.to_string()),
    );
    let mut out = program.clone();
    let mut body = std::mem::take(&mut out.body);
    each_block(&mut body, &mut |block| {
        for mut statement in std::mem::take(block) {
            if let Statement::Loop(parts) = &mut statement
                && let Some(symbols) = places.get(&parts.entry)
            {
                let is_saved = |own: &&Variable| {
                    symbols.contains(&own.symbol)
                        && own.ty.sort() == Sort::Int
                        && !program.ghosts.contains(&own.symbol)
                };
                for now in program.variables.iter().filter(is_saved).take(MOST) {
                    let name = (0..)
                        .map(|number| format!("{}{number}", now.name))
                        .find(|own| taken.insert(own.clone()));
                    let copy = Variable::new(
                        &name.unwrap_or_default(),
                        crate::ir::Type::Of(Sort::Int),
                        false,
                        terms,
                    );
                    let place = Span::new(parts.layout.start, parts.layout.start);
                    block.push(out.add_action(Action::added(
                        vec![(copy.symbol, Some(terms.symbol(now.symbol)))],
                        place,
                        false,
                    )));
                    parts.layout.snapshots.push((copy.symbol, now.symbol));
                    out.symbols.push(copy.symbol);
                    out.variables.push(copy);
                }
            }
            block.push(statement);
        }
    });
    out.body = body;
    (out.variables.len() > program.variables.len()).then(|| out.into())
}

/// Takes out those that no claim speaks of.
pub fn prune(program: &mut Program, terms: &Terms) {
    let mut unused = BTreeSet::from_iter(
        program.loops().iter().flat_map(|own| &own.layout.snapshots).map(|own| own.0),
    );
    if unused.is_empty() {
        return;
    }
    for used in terms.symbols(&Vec::from_iter(program.claims.iter().map(|own| own.condition))) {
        unused.remove(&used);
    }
    let Program { body, actions, variables, symbols, .. } = program;
    each_block(body, &mut |block| {
        block.retain(|own| {
            own.action()
                .is_none_or(|id| actions[id.0].writes.iter().all(|own| !unused.contains(&own.0)))
        });
    });
    actions.iter_mut().for_each(|action| action.writes.retain(|own| !unused.contains(&own.0)));
    variables.retain(|own| !unused.contains(&own.symbol));
    symbols.retain(|own| !unused.contains(own));
}
