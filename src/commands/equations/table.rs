//! A search as a table: the work set S, the history H and the derivatives, step by step.

use crate::{
    base::{limits, list},
    kat::Exploration,
};

/// The pairs with numbers in a range, which count from 0 here and from 1 in the text.
fn numbers(range: std::ops::Range<usize>) -> String {
    match range.len() {
        0 => "none".into(),
        1 => format!("#{}", range.end),
        _ => format!("#{}-{}", range.start + 1, range.end),
    }
}

pub fn table(exploration: &Exploration) -> String {
    let Exploration { sign, pairs, steps, .. } = exploration;
    let pair = |number: usize| match pairs.get(number) {
        Some((left, right)) => format!("#{}  {left} {sign} {right}", number + 1),
        None => format!("#{}", number + 1),
    };
    let cite = |pairs: &[usize]| list(pairs.iter().map(|pair| format!("#{}", pair + 1)));
    let mut rows =
        vec![["step", "S", "H", "the pair taken from S, and its derivatives"].map(String::from)];
    let mut known = exploration.starts;
    for (number, step) in steps.iter().enumerate() {
        rows.push([
            (number + 1).to_string(),
            numbers(number..known),
            numbers(0..number),
            pair(number),
        ]);
        let mut lines = Vec::new();
        let reasons = if step.implied_by.is_empty() { "H".into() } else { cite(&step.implied_by) };
        if step.is_dropped || !step.implied_by.is_empty() {
            lines.push(format!(
                "{} from {reasons}",
                if step.is_dropped { "follows" } else { "follows in part" }
            ));
        }
        for (letter, targets) in &step.derivatives {
            let (old, new): (Vec<usize>, Vec<usize>) =
                targets.iter().partition(|&&target| target < known);
            known += new.len();
            let parts = (!old.is_empty())
                .then(|| format!("{}, seen", cite(&old)))
                .into_iter()
                .chain(new.into_iter().map(pair));
            let parts: Vec<String> = parts.collect();
            lines.push(format!(
                "{letter} -> {}",
                if parts.is_empty() {
                    "the right side has all of the left".into()
                } else {
                    parts.join("; ")
                }
            ));
        }
        lines.extend(step.difference.as_ref().map(|atom| match atom.as_str() {
            "[]" => "only one side can end here".into(),
            _ => format!("only one side can end here, on {atom}"),
        }));
        rows.extend(
            lines
                .into_iter()
                .map(|line| [String::new(), String::new(), String::new(), format!("    {line}")]),
        );
    }
    if exploration.is_partial {
        rows.push([
            String::new(),
            String::new(),
            String::new(),
            format!("... only the first {} steps are shown", limits::SHOWN_PAIRS),
        ]);
    } else if known == steps.len() && steps.last().is_none_or(|last| last.difference.is_none()) {
        rows.push([String::new(), numbers(0..0), numbers(0..known), "S is empty".into()]);
    }
    let [step, work, history] =
        [0, 1, 2].map(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    rows.iter()
        .map(|[a, b, c, d]| format!("{a:>step$} │ {b:work$} │ {c:history$} │ {d}\n"))
        .collect()
}
