//! Tidies the steps between the loops of a program, so that its temporaries and shape stop mattering.

use indexmap::IndexSet;

use crate::{
    logic::{Int, Op, Sort, Symbol, Term, Terms, Values},
    vc::{
        State,
        flow::{self, Flow, Place},
    },
};

/// A definition larger than this stays a variable.
const LARGEST_DEFINITION: u32 = 600;
/// A step into a loop is split on this many conditions within one another.
const MOST_SPLITS: usize = 4;

fn each_step(flow: &mut Flow, mut change: impl FnMut(Place, Place, State) -> Vec<State>) {
    for (from, steps) in flow.steps.iter_mut().enumerate() {
        let changed = |(to, step)| change(from, to, step).into_iter().map(move |own| (to, own));
        *steps = std::mem::take(steps).into_iter().flat_map(changed).collect();
    }
}

/// Available expressions: a variable that has one definition on every way to a loop gives way to it.
pub fn fold_temporaries(flow: &mut Flow, terms: &mut Terms) {
    let mut definitions: Vec<Option<Values>> = vec![None; flow.steps.len()];
    let (live, mut has_changed) = (flow.live(Default::default(), terms), true);
    definitions[flow::START] = Some(Values::new());
    while std::mem::take(&mut has_changed) {
        for (from, steps) in flow.steps.iter().enumerate() {
            let Some(known) = definitions[from].clone() else { continue };
            for (to, step) in steps {
                let Some(head) = flow.head(*to) else { continue };
                let mut arriving = Values::new();
                let is_wanted = |own: &&Symbol| live[*to].contains(own) || known.contains_key(own);
                for &symbol in known
                    .keys()
                    .chain(step.values.keys())
                    .filter(is_wanted)
                    .filter(|own| !head.written.contains(own))
                {
                    let value = terms.normal_in(&known, terms.read(&step.values, symbol));
                    let stands = terms.size(value) <= LARGEST_DEFINITION
                        && terms.symbols(&[value]).iter().all(|own| !step.values.contains_key(own));
                    if stands
                        && definitions[*to]
                            .as_ref()
                            .is_none_or(|own| own.get(&symbol) == Some(&value))
                    {
                        arriving.insert_mut(symbol, value);
                    }
                }
                has_changed |=
                    definitions[*to].as_ref().is_none_or(|own| own.size() > arriving.size());
                definitions[*to] = Some(arriving);
            }
        }
    }
    each_step(flow, |from, _, step| {
        match definitions[from].clone().filter(|own| !own.is_empty()) {
            Some(known) => Vec::from_iter(
                State::any(crate::vc::Form::Normal).with_values(known).then(terms, &step),
            ),
            None => vec![step],
        }
    });
}

/// Leaves out the runs that fail. What a loop needs in order to go on is then known on the way to it.
pub fn leave_out_failures(flow: &mut Flow, terms: &mut Terms) {
    flow.steps.iter_mut().for_each(|steps| steps.retain(|own| own.0 != flow::FAILED));
    let common = |steps: &Vec<(Place, State)>| {
        let mut facts = steps.first().map_or(Vec::new(), |own| own.1.path.facts());
        facts.retain(|&fact| steps.iter().all(|own| own.1.path.contains(fact)));
        facts
    };
    let needed = Vec::from_iter(flow.steps.iter().map(common));
    each_step(flow, |_, to, step| {
        Vec::from_iter(needed[to].iter().try_fold(step, |step, &fact| step.assume(terms, fact)))
    });
}

/// Keeps the writes that are `wanted` where a step leads, in their simplest terms.
pub fn simplify(flow: &mut Flow, wanted: impl Fn(Place, Symbol) -> bool, terms: &mut Terms) {
    each_step(flow, |_, to, step| {
        let values = step
            .values
            .iter()
            .filter(|own| wanted(to, *own.0))
            .map(|own| (*own.0, *own.1))
            .collect();
        Vec::from_iter(step.with_values(values).simplified(terms))
    });
}

/// A step that may or may not have done some iterations before it enters a loop becomes one for each.
pub fn split_entries(flow: &mut Flow, terms: &mut Terms) {
    let counters = Vec::from_iter((0..flow.steps.len()).map(|place| counters(flow, place, terms)));
    each_step(flow, |from, to, step| {
        let mut steps = vec![step];
        for _ in 0..if from == to { 0 } else { MOST_SPLITS } {
            let split = |step: State| {
                let values =
                    Vec::from_iter(counters[to].iter().map(|own| terms.read(&step.values, own.0)));
                let condition = |part| {
                    if let (Op::Ite, &[own, ..]) = terms.as_app(part)? { Some(own) } else { None }
                };
                match terms
                    .subterms(&values)
                    .into_iter()
                    .rev()
                    .find_map(condition)
                    .filter(|&own| terms.loose(own).is_empty())
                {
                    Some(condition) => Vec::from_iter(
                        step.split(terms, condition)
                            .into_iter()
                            .filter_map(|own| own?.simplified(terms)),
                    ),
                    None => vec![step],
                }
            };
            steps = steps.into_iter().flat_map(split).collect();
        }
        steps
    });
}

/// The variables to which some iteration of a loop adds a constant, each with that constant.
pub fn counters(flow: &Flow, place: Place, terms: &mut Terms) -> Vec<(Symbol, Int)> {
    let rounds = flow.steps[place].iter().filter(|own| own.0 == place);
    let stride = |(&symbol, &value): (&Symbol, &Term)| {
        (terms.sort(value) == Sort::Int).then_some(())?;
        let value =
            if let Some((Op::Wrap(_), &[inner])) = terms.as_app(value) { inner } else { value };
        Some((
            symbol,
            terms
                .difference(value, terms.symbol(symbol))
                .as_constant()
                .filter(|own| !own.is_zero())?,
        ))
    };
    rounds.flat_map(|own| &own.1.values).filter_map(stride).collect()
}

/// The conditions that choose among the steps from a place, and the negations of those. One that only
/// keeps a run from failing is met in just one sense.
pub fn decisions(flow: &Flow, place: Place, terms: &mut Terms) -> Vec<Term> {
    let steps = flow.steps[place].iter().filter(|own| own.0 != flow::FAILED);
    let (mut parts, mut next) =
        (IndexSet::<Term>::from_iter(steps.flat_map(|own| own.1.path.facts())), 0);
    while let Some(&part) = parts.get_index(next) {
        if let Some((Op::And | Op::Or, operands)) = terms.as_app(part) {
            parts.extend(operands);
        }
        next += 1;
    }
    let is_decision = |&part: &Term| {
        !terms.is(Op::And, part) && !terms.is(Op::Or, part) && parts.contains(&terms.negation(part))
    };
    parts.iter().copied().filter(is_decision).collect()
}
