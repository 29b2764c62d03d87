//! Candidates for what an array holds in and after a loop that writes it at a counter.

use super::Entries;
use crate::{
    logic::{Int, Op, Role, Sort, Symbol, Term, Terms},
    vc::flow::{Flow, Place},
};

pub fn of_loop(flow: &Flow, place: Place, entries: &Entries, terms: &mut Terms) -> Vec<Term> {
    let (Some(head), Some((_, step))) =
        (flow.head(place), flow.steps[place].last().filter(|(to, _)| *to == place))
    else {
        return Vec::new();
    };
    let mut counters = Vec::new();
    for (&symbol, &value) in step.values.iter().filter(|(symbol, _)| entries.contains_key(symbol)) {
        let stride =
            (terms.sort(value) == Sort::Int).then(|| terms.minus(value, terms.symbol(symbol)));
        let stride = stride
            .and_then(|stride| terms.as_int(stride))
            .filter(|stride| stride.is_one() || **stride == Int::NEG_ONE);
        counters.extend(stride.map(|stride| (symbol, stride.is_one())));
    }
    let mut summaries = Vec::new();
    for (&array, &value) in step.values.iter().filter(|(symbol, _)| entries.contains_key(symbol)) {
        let is_array = terms.sort(value).is_array();
        let index = |term| {
            terms.as_app(term).filter(|(op, _)| *op == Op::Store).map(|(_, operands)| operands[1])
        };
        let Some(index) = terms.subterms(&[value]).into_iter().filter(|_| is_array).find_map(index)
        else {
            continue;
        };
        for &(counter, rising) in &counters {
            let offset = terms.minus(index, terms.symbol(counter));
            if terms.symbols(&[offset]).iter().all(|symbol| !head.written.contains(symbol)) {
                summaries.extend(
                    Filling { array, value, counter, rising, offset, guard: head.guard }
                        .summaries(entries, terms),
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
    fn summaries(&self, entries: &Entries, terms: &mut Terms) -> Vec<Term> {
        let bound = terms.fresh("k", Sort::Int, Role::Bound);
        let (cell, now) = (terms.symbol(bound), terms.symbol(self.counter));
        let (turn, mut then) = (terms.minus(cell, self.offset), entries.clone());
        let first = terms.read(entries, self.counter);
        then.insert_mut(self.counter, turn);
        let (from, until) = if self.rising { (Op::Ge, Op::Lt) } else { (Op::Le, Op::Gt) };
        let begun = terms.app(from, &[turn, first]);

        let written = terms.normal_in(&then, self.value);
        let [holds, new, old] = [terms.symbol(self.array), written, entries[&self.array]]
            .map(|array| terms.apply(Op::Select, &[array, cell]));
        let mut summaries = Vec::new();
        for unfinished in [terms.app(until, &[turn, now]), terms.normal_in(&then, self.guard)] {
            let passed = terms.app(Op::And, &[begun, unfinished]);
            for (range, content) in [(passed, new), (terms.not(passed), old)] {
                let rule = [range, terms.app(Op::Eq, &[holds, content])];
                let rule = terms.app(Op::Implies, &rule);
                summaries.push(terms.app(Op::Forall(bound), &[rule]));
            }
        }
        summaries
    }
}
