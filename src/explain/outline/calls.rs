//! Assertions around a call: what its contract promises, and the facts that it leaves alone.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::{Builder, Step, kept::Cut, names::Names, needs::Need, rules::Chain};
use crate::{
    base::Span,
    ir::{self, Action, Effect, Program, Statement, Variable},
    logic::{Symbol, Terms},
};

/// By call: each variable that is both read and overwritten, and the one that keeps its value.
pub type Saved = FxHashMap<Span, Vec<(Variable, Variable)>>;

/// Puts an assignment before each call that overwrites an argument, as the promise speaks of both.
pub fn save_arguments(program: &mut Program, names: &mut Names, terms: &mut Terms) -> Saved {
    let (mut body, mut saved) = (std::mem::take(&mut program.body), Saved::default());
    ir::each_block(&mut body, &mut |block| {
        for at in (0..block.len()).rev() {
            let Statement::Act(action) = block[at] else { continue };
            let Action { effect: Some(effect), call: Some(_), span, .. } = program.action(action)
            else {
                continue;
            };
            let (read, span) = (terms.symbols(&[effect.relation]), *span);
            let is_both = |variable: &&Variable| {
                variable.symbols().any(|own| {
                    read.contains(&own) && effect.outcomes.iter().any(|outcome| outcome.1 == own)
                })
            };
            let pairs: Vec<(Variable, Variable)> = program
                .variables
                .iter()
                .filter(is_both)
                .map(|own| (own.clone(), names.copy_of(own, terms)))
                .collect();
            let writes: Vec<_> = pairs
                .iter()
                .flat_map(|(now, copy)| copy.symbols().zip(now.symbols()))
                .map(|(copy, now)| (copy, Some(terms.symbol(now))))
                .collect();
            if !writes.is_empty() {
                program.symbols.extend(writes.iter().map(|write| write.0));
                block.insert(at, program.add_action(Action::new(writes, span, true)));
                saved.insert(span, pairs);
            }
        }
    });
    program.body = body;
    saved
}

impl Builder<'_> {
    pub(super) fn call(
        &mut self,
        chain: &mut Chain,
        statement: &Statement,
        action: &Action,
        effect: &Effect,
    ) {
        let pairs = self.saved.get(&action.span).cloned().unwrap_or_default();
        let terms = &mut *self.executor.terms;
        let renamed = pairs
            .iter()
            .flat_map(|(now, copy)| now.symbols().zip(copy.symbols()))
            .chain(effect.outcomes.iter().copied());
        let (symbols, values): (Vec<Symbol>, Vec<_>) =
            renamed.map(|(from, to)| (from, terms.symbol(to))).unzip();
        let promised = terms.instantiate(effect.relation, &symbols, &values);
        let promised = self.all([Need::from(promised)]);

        let written: BTreeSet<Symbol> = action.writes.iter().map(|write| write.0).collect();
        let cut = Cut::Change(statement, &written);
        let mut untouched = chain.needs.clone();
        untouched.retain(|need| {
            self.passes(&cut, need.formula) && self.holds_before(statement, need.formula)
        });
        let (kept, [side]) =
            self.keep(&cut, [(&[&untouched[..], &promised].concat(), &chain.needs)]);
        let mut kept = self.all([untouched, kept].concat());
        self.push(chain, Step::Implies(side), self.all([kept.clone(), promised].concat()));
        for (now, copy) in pairs {
            let [now, copy] = [now, copy].map(|own| self.executor.terms.symbol(own.symbol));
            kept.push(self.equation(copy, now).into());
        }
        self.simple(chain, "call", self.code(action.span), action.span, self.all(kept));
    }
}
