//! The finding for two programs that differ.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Pair;
use crate::{
    analysis,
    base::{Budget, Finding, Kind, Outcome, Source, Span, State, Verdict, list, show_state},
    infer::Recurrence,
    interp::{self, Ending, Machine, Moment, listed},
    ir::Statement,
    kat::{GuardedString, Side},
    logic::{Symbol, Terms},
    refute,
    report::{self, Report, Witness},
    vc::runs::Letters,
};

/// The trace of a run with abstract parts is cut after this many steps.
const MOST_SHOWN: usize = 12;

#[derive(Clone, Copy, Default)]
struct Step {
    span: Span,
    /// For a guard, how it came out.
    outcome: Option<bool>,
    /// Whether it writes a variable that ends differently, and a digest of those variables after it.
    writes: bool,
    digest: u64,
}

pub fn of_runs(
    pair: &Pair,
    found: &refute::Witness,
    endless: Option<&Recurrence>,
    source: &Source,
    terms: &Terms,
) -> Finding {
    let refute::Witness { inputs, runs, .. } = found;
    let ending = |side: usize| match runs[side].ending {
        Ending::Finished => "finishes",
        Ending::Failed => "fails",
        _ => "never ends",
    };
    let differing: Vec<String> =
        pair.differing(runs).take(6).map(|variable| format!("`{}`", variable.name)).collect();
    let message = match [0, 1].map(ending) {
        [a, b] if a != b => format!("the first program {a}, but the second {b}"),
        _ if differing.is_empty() => "the programs do different abstract actions".into(),
        _ => format!("the programs end with different values of {}", list(differing)),
    };

    let steps = [0, 1].map(|side| steps(pair, side, found, terms));
    let parting = parting(&steps);
    let mark = |side: usize| match runs[side].ending {
        Ending::Repeats(guard) => (guard, "this loop comes back to the same state".to_owned()),
        Ending::OutOfSteps => endless.map(|own| (own.span, own.remark())).unwrap_or_default(),
        Ending::Failed => {
            let broken = |(&part, breach): (_, &interp::Breach)| {
                (
                    pair.programs[side].part(part).span,
                    report::false_when(&pair.programs[side], terms, part, &[], &breach.state),
                )
            };
            runs[side].breaches.first_key_value().map(broken).unwrap_or_default()
        }
        _ => {
            let (steps, start) = (&steps[side], source.parts()[side].0);
            let change = steps[parting[side]..]
                .iter()
                .find(|step| step.digest != steps[parting[side]].digest);
            let (last_write, last) =
                (steps[1..].iter().rfind(|step| step.writes), steps[1..].last());
            match change.or(last_write).filter(|_| ending(0) == ending(1)) {
                Some(step) if change.is_some() => (step.span, "the runs part here".into()),
                Some(step) => (step.span, "the runs part after this".into()),
                None => (
                    last.map_or(Span::new(start, start), |step| step.span),
                    "this run finishes here".into(),
                ),
            }
        }
    };
    let (first, second) = (mark(0), mark(1));
    let mut finding = Finding::failure(Verdict::Different, Kind::Difference, second.0, message)
        .label(second.1)
        .related(first.0, first.1);

    let read: Vec<_> = pair
        .programs
        .iter()
        .flat_map(|program| analysis::inputs(program, terms))
        .map(|variable| variable.symbol)
        .collect();
    let matters = |symbol| {
        read.contains(&symbol)
            || inputs.0.get(&symbol).is_some_and(|value| *value != value.sort().zero())
    };
    let variables = pair.programs[0]
        .variables
        .iter()
        .filter(|variable| !pair.programs[0].tests.contains(&variable.symbol));
    let shown = inputs.show_only(variables.filter(|variable| variable.symbols().any(matters)));
    if !shown.is_empty() {
        finding = finding.note(format!("both runs start with {}", show_state(&shown)));
    }
    for (side, (_, part)) in source.parts().into_iter().enumerate() {
        if pair.programs[side].is_abstract() {
            finding = finding.note(format!(
                "for one meaning of the abstract parts, {} does: {}",
                part.name(),
                trace(&steps[side], source)
            ));
        }
        finding.outcomes.push(Outcome {
            file: part.name().into(),
            ending: ending(side).into(),
            state: (runs[side].ending == Ending::Finished)
                .then(|| runs[side].state.show_only(&pair.observed)),
            replay: replay(part, pair, &shown),
        });
    }
    finding.inputs = Some(shown);
    finding
}

fn steps(pair: &Pair, side: usize, found: &refute::Witness, terms: &Terms) -> Vec<Step> {
    let differing: Vec<Symbol> =
        pair.differing(&found.runs).flat_map(|variable| variable.symbols()).collect();
    let actions = pair.programs[side]
        .actions
        .iter()
        .filter(|action| action.writes.iter().any(|write| differing.contains(&write.0)));
    let (writers, mut steps): (FxHashSet<Span>, Vec<Step>) =
        (actions.map(|action| action.span).collect(), Vec::new());
    let mut observer = |Moment { span, outcome, state, .. }: Moment| {
        let writes = writers.contains(&span);
        let digest =
            steps.last().filter(|_| !writes).map(|last| last.digest).unwrap_or_else(|| {
                let state = state();
                FxBuildHasher.hash_one(
                    differing.iter().map(|symbol| state.0.get(symbol)).collect::<Vec<_>>(),
                )
            });
        steps.push(Step { span, outcome, writes, digest });
    };
    let limits = (found.runs[side].steps, Budget::UNLIMITED);
    Machine::new(&pair.programs[side], terms, limits, &mut listed(&[]))
        .deterministic(found.world)
        .observed(&mut observer)
        .run(&found.inputs);
    if steps.is_empty() { vec![Step::default()] } else { steps }
}

/// The last steps after which the variables that end differently still agree.
fn parting([first, second]: &[Vec<Step>; 2]) -> [usize; 2] {
    let last_seen: FxHashMap<u64, usize> =
        second.iter().enumerate().map(|(at, step)| (step.digest, at)).collect();
    first
        .iter()
        .enumerate()
        .rev()
        .find_map(|(at, step)| Some([at, *last_seen.get(&step.digest)?]))
        .unwrap_or_default()
}

fn trace(steps: &[Step], source: &Source) -> String {
    let step = |&Step { span, outcome, .. }: &Step| {
        source.excerpt(span) + &outcome.map(|holds| format!(" is {holds}")).unwrap_or_default()
    };
    let shown: Vec<String> = steps
        .iter()
        .skip(1)
        .take(MOST_SHOWN)
        .map(step)
        .chain((steps.len() > MOST_SHOWN + 1).then(|| "...".into()))
        .collect();
    if shown.is_empty() { "nothing".into() } else { shown.join("; ") }
}

/// The `run` command, if the file means the same when it is read alone.
fn replay(file: &Source, pair: &Pair, inputs: &State) -> Option<String> {
    let own = pair.read_alone(file).filter(|_| !pair.programs[0].is_abstract())?;
    let mut inputs = inputs.clone();
    inputs.retain(|name, _| own.contains(name));
    Some(report::replay_command(file.name(), &inputs, &[], &[]))
}

/// The report on two wholly abstract programs, of which only one has `string` as a trace. It is
/// checked by running both along it.
pub fn of_trace(
    pair: &Pair,
    letters: &Letters,
    (side, string): (Side, GuardedString),
    source: &Source,
    budget: Budget,
) -> Option<Report> {
    let walks = pair.programs.each_ref().map(|program| letters.follow(program, &string, budget));
    let (own, other) = if side == Side::Left { (0, 1) } else { (1, 0) };
    let follows = |side: usize| {
        walks[side].actions == string.actions.len()
            && walks[side].run.ending == Ending::Finished
            && !walks[side].strayed
    };
    // Once it has left the trace, the other may do anything but break an `assume`.
    let assumes = pair.programs[other]
        .statements()
        .iter()
        .any(|statement| matches!(statement, Statement::Assume(_)));
    let counts = match walks[other].run.ending {
        Ending::Finished | Ending::Failed => true,
        Ending::OutOfSteps if !walks[other].strayed => true,
        _ => walks[other].strayed && !assumes,
    };
    if !follows(own) || follows(other) || !counts {
        return None;
    }
    let start = |side: usize| Span::new(source.parts()[side].0, source.parts()[side].0);
    let which = ["first", "second"];
    let strays = match (&walks[other].run.ending, walks[other].strayed) {
        (_, true) => "this action is not on the trace",
        (Ending::Finished, _) => "this program ends before the trace does",
        _ => "this program does not get to the end of the trace",
    };
    let place = |side: usize| {
        walks[side]
            .steps
            .get(walks[other].actions)
            .or(walks[side].last.as_ref())
            .copied()
            .unwrap_or(start(side))
    };
    let message =
        format!("only the {} program has the trace `{}`", which[own], string.show(letters));
    let finding = Finding::failure(Verdict::Different, Kind::Difference, place(other), message)
        .label(strays)
        .related(
            place(own),
            if walks[other].actions < string.actions.len() {
                "the trace goes on here"
            } else {
                "the trace ends here"
            },
        )
        .note("brackets list the tests that are true before and after each action");
    let report = Report::new(source.name(), Verdict::Different, "a trace tells them apart");
    Some(
        Report { witness: Some(Witness::new(side.name(), &string, letters)), ..report }
            .with_findings(source, vec![finding], Vec::new()),
    )
}
