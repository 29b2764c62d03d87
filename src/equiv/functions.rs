//! The finding for two LLVM functions that differ.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Pair;
use crate::{
    base::{Budget, Finding, Kind, Options, Outcome, Source, Span, Verdict, show_state},
    front::llvm::{Interface, unrefined},
    infer::Recurrence,
    interp::{Ending, Machine, Moment, Run, World, listed},
    ir::{ClaimKind, Program, Store},
    logic::{Symbol, Terms, Value},
    refute::{Subject, Witness},
    report,
};

/// An instruction that was run.
struct Event {
    span: Span,
    /// Its value, if it has one that is a number, and whether that is poison.
    value: Option<(Value, bool)>,
    writes: Vec<Symbol>,
    /// The earlier events that it read from.
    sources: Vec<usize>,
}

fn run(program: &Program, inputs: &Store, steps: u64, terms: &Terms) -> (Run, Vec<Event>) {
    let (mut events, mut writers) = (Vec::new(), FxHashMap::default());
    let mut observer = |Moment { span, action, state, .. }: Moment| {
        let Some(action) = action.filter(|_| events.len() < MOST_EVENTS) else { return };
        let (writes, state) = (Vec::from_iter(action.writes.iter().map(|own| own.0)), state());
        let read = terms.symbols(&Vec::from_iter(action.writes.iter().filter_map(|own| own.1)));
        let sources = read.iter().filter_map(|own| writers.get(own).copied()).collect();
        let value = match Vec::from_iter(writes.iter().map(|own| &state.0[own]))[..] {
            [value @ Value::Int(_), &Value::Bool(poison)]
            | [value @ Value::Int(_), &Value::Bool(poison), Value::Int(_)] => {
                Some((value.clone(), poison))
            }
            _ => None,
        };
        writers.extend(writes.iter().map(|&own| (own, events.len())));
        events.push(Event { span, value, writes, sources });
    };
    let run = Machine::new(program, terms, (steps, Budget::UNLIMITED), &mut listed(&[]))
        .deterministic(World::new(0))
        .observed(&mut observer)
        .run(inputs);
    (run, events)
}

/// Of one run, so many are looked at for the place where it goes wrong.
const MOST_EVENTS: usize = 5_000;

/// Of all that the last write to `symbol` rests on, the first to have a value that the other run never has.
fn first_novel(events: &[Event], symbol: Symbol, other: &[Event]) -> Option<Span> {
    let known = FxHashSet::from_iter(other.iter().filter_map(|own| own.value.as_ref()));
    let (mut waiting, mut slice) = (
        BTreeSet::from([events.iter().rposition(|own| own.writes.contains(&symbol))?]),
        Vec::new(),
    );
    while let Some(at) = waiting.pop_last() {
        slice.push(&events[at]);
        waiting.extend(&events[at].sources);
    }
    slice
        .into_iter()
        .rfind(|own| own.value.as_ref().is_some_and(|own| !known.contains(own)))
        .map(|own| own.span)
}

/// `None` if the inputs do not tell the two apart once they are written as `run` reads them.
pub fn difference(
    pair: &Pair,
    interface: &Interface,
    found: &Witness,
    endless: Option<&Recurrence>,
    (source, options): (&Source, &Options),
    terms: &Terms,
) -> Option<Finding> {
    let shown = interface.show_inputs(&found.inputs);
    let inputs = interface
        .parse_inputs(
            &Vec::from_iter(shown.iter().map(|own| format!("{}={}", own.0, own.1))),
            terms,
        )
        .ok()?;
    let [(first, before), (second, after)] =
        [0, 1].map(|side| run(&pair.programs[side], &inputs, found.runs[side].steps + 1, terms));
    let (runs, events) = ([first, second], [before, after]);
    (!pair.faults(&runs).is_empty()
        && (0..2).all(|side| runs[side].ending == found.runs[side].ending))
    .then_some(())?;
    let ending = |side: usize| match runs[side].ending {
        Ending::Finished => "finishes",
        Ending::Failed => "fails",
        _ => "never ends",
    };
    let calls = |side: usize| {
        interface.show_call(&runs[side].state).filter(|_| runs[side].ending == Ending::Finished)
    };
    let differing = pair.differing(&runs).next().filter(|_| ending(0) == ending(1));
    let is_poison = differing
        .and_then(|own| Some((own.symbol, *pair.poisons.get(&own.symbol)?)))
        .is_some_and(|(symbol, poison)| {
            let at =
                unrefined([0, 1].map(|side| [symbol, poison].map(|own| &runs[side].state.0[&own])));
            match (&runs[1].state.0[&poison], at) {
                (Value::Array(flags), Some(at)) => *flags.get(&at) == Value::Bool(true),
                (flag, _) => *flag == Value::Bool(true),
            }
        });
    let is_memory = differing.is_some_and(|own| own.ty.sort().is_array());
    let message = match differing {
        None if runs[1].ending == Ending::Failed => {
            "the second function has undefined behaviour, and the first has none".into()
        }
        None => format!("the first function {}, but the second {}", ending(0), ending(1)),
        Some(_) if is_memory => format!(
            "the second function leaves {} in memory",
            if is_poison { "poison" } else { "another value" }
        ),
        Some(own) if calls(0).or(calls(1)).is_some() || !pair.poisons.contains_key(&own.symbol) => {
            "the functions make different calls".into()
        }
        Some(_) => format!(
            "the second function returns {}",
            if is_poison { "poison" } else { "another value" }
        ),
    };
    let mark = |side: usize| match runs[side].ending {
        Ending::Repeats(guard) => (guard, "this loop comes back to the same state".to_owned()),
        Ending::OutOfSteps => endless.map(|own| (own.span, own.remark())).unwrap_or_default(),
        Ending::Failed => {
            let claim =
                runs[side].breaches.keys().next().map(|own| pair.programs[side].claim(own.0));
            claim
                .map(|own| {
                    (
                        own.span,
                        if let ClaimKind::Defined(why) = own.kind {
                            why.into()
                        } else {
                            String::new()
                        },
                    )
                })
                .unwrap_or_default()
        }
        _ => {
            let symbol = differing.map_or(interface.ending, |own| own.symbol);
            let last = [symbol, interface.ending]
                .into_iter()
                .find_map(|symbol| events[side].iter().rfind(|own| own.writes.contains(&symbol)));
            let novel = first_novel(&events[side], symbol, &events[1 - side])
                .filter(|_| side == 1 && differing.is_some());
            let start = pair.programs[side].precondition.map_or(Span::default(), |own| own.span);
            novel.map_or(
                (last.map_or(start, |own| own.span), "this run's outcome is settled here".into()),
                |own| (own, "the runs part here".into()),
            )
        }
    };
    let (first, second) = (mark(0), mark(1));
    let mut finding = Finding::failure(Verdict::Different, Kind::Difference, second.0, message)
        .label(second.1)
        .related(first.0, first.1);
    if runs[1].ending == Ending::Failed
        && pair.programs[1].precondition.is_some_and(|own| own.span == second.0)
    {
        finding = finding.hint("only the second function rules this input out; if it cannot occur, give the first the same attributes");
    }
    if !shown.is_empty() {
        finding = finding.note(format!("both runs start with {}", show_state(&shown)));
    }
    for (side, (_, part)) in source.parts().into_iter().cycle().take(2).enumerate() {
        let function = options.function.as_deref().unwrap_or(["src", "tgt"][side]);
        let replay = Some(report::replay_command(
            part.name(),
            &shown,
            &[],
            &[format!("--function={function}")],
        ));
        let state = (runs[side].ending == Ending::Finished)
            .then(|| interface.show_outcome(&inputs, &runs[side].state));
        finding.outcomes.push(Outcome {
            file: part.name().into(),
            ending: ending(side).into(),
            state,
            replay,
        });
    }
    finding.inputs = Some(shown);
    Some(finding)
}
