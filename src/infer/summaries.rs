//! Candidates for what an array holds in and after a loop that writes it at a counter.

use super::{
    Entries, Reasoner,
    flow::{Flow, Place},
};
use crate::logic::{Int, Op, Role, Sort, Symbol, Term};

pub fn of_loop(flow: &Flow, place: Place, entries: &Entries, reasoner: &mut Reasoner) -> Vec<Term> {
    let (Some(head), Some((_, step))) =
        (flow.head(place), flow.steps[place].last().filter(|(to, _)| *to == place))
    else {
        return Vec::new();
    };
    let mut counters = Vec::new();
    for (&symbol, &value) in step.values.iter().filter(|(symbol, _)| entries.contains_key(symbol)) {
        let stride = (reasoner.terms.sort(value) == Sort::Int)
            .then(|| reasoner.minus(value, reasoner.terms.symbol(symbol)));
        let stride = stride
            .and_then(|stride| reasoner.terms.as_int(stride))
            .filter(|stride| stride.is_one() || **stride == Int::NEG_ONE);
        counters.extend(stride.map(|stride| (symbol, stride.is_one())));
    }
    let mut summaries = Vec::new();
    for (&array, &value) in step.values.iter().filter(|(symbol, _)| entries.contains_key(symbol)) {
        let is_array = reasoner.terms.sort(value) == Sort::Array;
        let index = |term| {
            reasoner
                .terms
                .as_app(term)
                .filter(|(op, _)| *op == Op::Store)
                .map(|(_, operands)| operands[1])
        };
        let Some(index) =
            reasoner.terms.subterms(&[value]).into_iter().filter(|_| is_array).find_map(index)
        else {
            continue;
        };
        for &(counter, rising) in &counters {
            let offset = reasoner.minus(index, reasoner.terms.symbol(counter));
            if reasoner.terms.symbols(&[offset]).iter().all(|symbol| !head.written.contains(symbol))
            {
                summaries.extend(
                    Filling { array, value, counter, rising, offset, guard: head.guard }
                        .summaries(entries, reasoner),
                );
            }
        }
    }
    summaries
}

/// An iteration makes `array` into `value`, by a write at `counter + offset`.
struct Filling {
    array: Symbol,
    value: Term,
    counter: Symbol,
    rising: bool,
    offset: Term,
    guard: Term,
}

impl Filling {
    /// The cells that have been passed hold what an iteration makes of the state on entry, and the
    /// others are as they were. After the loop, its guard says which were passed.
    fn summaries(&self, entries: &Entries, reasoner: &mut Reasoner) -> Vec<Term> {
        let bound = reasoner.terms.fresh("k", Sort::Int, Role::Bound);
        let (cell, now) = (reasoner.terms.symbol(bound), reasoner.terms.symbol(self.counter));
        let (turn, mut then) = (reasoner.minus(cell, self.offset), entries.clone());
        let first = then.insert(self.counter, turn).unwrap_or(now);
        let (from, until) = if self.rising { (Op::Ge, Op::Lt) } else { (Op::Le, Op::Gt) };
        let begun = reasoner.terms.app(from, &[turn, first]);

        let written = reasoner.value(&then, self.value);
        let [holds, new, old] = [reasoner.terms.symbol(self.array), written, entries[&self.array]]
            .map(|array| reasoner.apply(Op::Select, &[array, cell]));
        let mut summaries = Vec::new();
        for unfinished in
            [reasoner.terms.app(until, &[turn, now]), reasoner.value(&then, self.guard)]
        {
            let passed = reasoner.terms.app(Op::And, &[begun, unfinished]);
            for (range, content) in [(passed, new), (reasoner.terms.not(passed), old)] {
                let rule = [range, reasoner.terms.app(Op::Eq, &[holds, content])];
                let rule = reasoner.terms.app(Op::Implies, &rule);
                summaries.push(reasoner.terms.app(Op::Forall(bound), &[rule]));
            }
        }
        summaries
    }
}
