//! The report on a claim that fails.

use crate::{
    base::Verdict,
    kat::{Countermodel, GuardedString, Names, Question, Sign, abridge},
    report::{Arrow, Model, Report, Witness},
};

pub fn report(
    file: &str,
    countermodel: &Countermodel,
    question: &Question,
    relations: bool,
) -> Report {
    let (Countermodel { model, only_in, route }, forest) = (countermodel, question.forest);
    let atom =
        |point: usize| model.atoms[point].iter().map(|&test| forest.test(test)).collect::<Vec<_>>();
    let points = std::iter::once(route.start).chain(route.steps.iter().map(|step| step.1));
    let string = GuardedString {
        atoms: points.map(|point| model.atoms[point].clone()).collect(),
        actions: route.steps.iter().map(|step| step.0).collect(),
    };

    // A string says it all if the model is that string and no more.
    let is_string = model.all_arrows().count() == route.steps.len()
        && route.steps.iter().zip(1..).all(|(step, at)| step.1 == at);
    let arrow = |(from, action, to)| Arrow { from, action: forest.action(action), to };
    let shown = (relations || !is_string).then(|| Model {
        points: (0..model.atoms.len()).map(atom).collect(),
        arrows: model.all_arrows().map(arrow).collect(),
        from: route.start,
        to: route.end(),
    });

    let claims = question.hypotheses.iter().chain([question.claim]);
    let has_tests =
        model.atoms.iter().any(|atom| !atom.is_empty()) || !forest.tests_in(claims).is_empty();
    let words: Vec<String> = string.actions.iter().map(|&action| forest.action(action)).collect();
    let text = if has_tests { string.show(forest) } else { abridge(&words) };
    let mut text = if text.is_empty() { "the empty string".into() } else { format!("`{text}`") };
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
    let witness = Witness { model: shown, ..Witness::new(side, &string, forest) };
    Report { witness: Some(witness), ..Report::new(file, Verdict::Fails, summary) }
}
