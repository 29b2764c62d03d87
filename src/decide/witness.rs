//! The report on a claim that fails.

use crate::{
    kat::{Countermodel, Names, Question, Sign, show_atom},
    report::{Arrow, Model, Report, Segment, Verdict, Witness},
};

/// The text shows this many steps of a witness. JSON has them all.
const MOST_STEPS: usize = 200;

pub fn report(
    file: &str,
    countermodel: &Countermodel,
    question: &Question,
    relations: bool,
) -> Report {
    let (Countermodel { model, only_in, route }, forest) = (countermodel, question.forest);
    let atom =
        |point: usize| model.atoms[point].iter().map(|&test| forest.test(test)).collect::<Vec<_>>();
    let steps = route.steps.iter().flat_map(|&(action, point)| {
        [Segment::Action(forest.action(action)), Segment::Atom(atom(point))]
    });
    let string = std::iter::once(Segment::Atom(atom(route.start))).chain(steps).collect();

    // A string says it all if the model is that string and no more.
    let arrows = model
        .arrows
        .iter()
        .enumerate()
        .flat_map(|(from, arrows)| arrows.iter().map(move |&(action, to)| (from, action, to)));
    let is_string = arrows.clone().count() == route.steps.len()
        && route.steps.iter().zip(1..).all(|(step, at)| step.1 == at);
    let shown = (relations || !is_string).then(|| Model {
        points: (0..model.atoms.len()).map(atom).collect(),
        arrows: arrows
            .map(|(from, action, to)| Arrow { from, action: forest.action(action), to })
            .collect(),
        from: route.start,
        to: route.end(),
    });

    let claims = question.hypotheses.iter().chain([question.claim]);
    let has_tests =
        model.atoms.iter().any(|atom| !atom.is_empty()) || !forest.tests_in(claims).is_empty();
    let mut words = Vec::from_iter(has_tests.then(|| show_atom(&model.atoms[route.start], forest)));
    for &(action, point) in &route.steps {
        words.push(forest.action(action));
        words.extend(has_tests.then(|| show_atom(&model.atoms[point], forest)));
    }
    let mut text =
        if words.is_empty() { "the empty string".into() } else { format!("`{}`", abridge(&words)) };
    if route.steps.len() > 20 {
        text += &format!(", of {} actions,", route.steps.len());
    }
    let side = only_in.name();
    let summary = match question.claim.sign {
        Sign::Triple(_) => {
            format!("the run {text} starts in the precondition and ends outside the postcondition")
        }
        _ if is_string => format!("{text} is only in the {side} side"),
        _ => format!("in a model of the hypotheses, {text} leads where only the {side} side does"),
    };
    let summary = summary + if has_tests { " (brackets list the tests that are true)" } else { "" };
    let witness = Witness { only_in: side.into(), string, model: shown };
    Report { witness: Some(witness), ..Report::new(file, Verdict::Fails, summary) }
}

/// Joins words, writing a long run of one action as a power.
fn abridge(words: &[String]) -> String {
    let run = |same: &[String]| {
        if same.len() > 3 { format!("{}^{}", same[0], same.len()) } else { same.join(" ") }
    };
    let mut runs: Vec<String> = words.chunk_by(|a, b| a == b).map(run).collect();
    if runs.len() > MOST_STEPS {
        runs.splice(MOST_STEPS / 2..runs.len() - MOST_STEPS / 2, ["...".into()]);
    }
    runs.join(" ")
}
