//! A search as a table: the work set S, the history H and the derivatives, step by step.

use itertools::Itertools;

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
    let remark = |text: String| [String::new(), String::new(), String::new(), text];
    let mut known = exploration.starts;
    for (at, step) in steps.iter().enumerate() {
        rows.push([(at + 1).to_string(), numbers(at..known), numbers(0..at), pair(at)]);
        let mut say = |line: &str| rows.push(remark(format!("    {line}")));
        let reasons = if step.implied_by.is_empty() { "H".into() } else { cite(&step.implied_by) };
        if step.is_dropped {
            say(&format!("follows from {reasons}"));
        } else if !step.implied_by.is_empty() {
            say(&format!("follows in part from {reasons}"));
        }
        for (letter, targets) in &step.derivatives {
            let (old, new): (Vec<usize>, Vec<usize>) =
                targets.iter().partition(|&&target| target < known);
            known += new.len();
            let seen = (!old.is_empty()).then(|| format!("{}, seen", cite(&old)));
            match seen.into_iter().chain(new.into_iter().map(pair)).join("; ").as_str() {
                "" => say(&format!("{letter} -> the right side has all of the left")),
                parts => say(&format!("{letter} -> {parts}")),
            }
        }
        match step.difference.as_deref() {
            Some("[]") => say("only one side can end here"),
            Some(atom) => say(&format!("only one side can end here, on {atom}")),
            None => {}
        }
    }
    if exploration.is_partial {
        rows.push(remark(format!("... only the first {} steps are shown", limits::SHOWN_PAIRS)));
    } else if known == steps.len() && steps.last().is_none_or(|last| last.difference.is_none()) {
        rows.push([String::new(), numbers(0..0), numbers(0..known), "S is empty".into()]);
    }
    let [step, work, history] =
        [0, 1, 2].map(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    rows.iter()
        .map(|[a, b, c, d]| format!("{a:>step$} │ {b:work$} │ {c:history$} │ {d}\n"))
        .collect()
}
