//! Graphviz input for a bisimulation and for a countermodel.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::kat::{Countermodel, Exploration, Forest, Names, show_atom};

/// Text as a DOT string, broken into lines so that boxes stay narrow.
fn quoted(text: &str) -> String {
    const WIDTH: usize = 60;
    let (mut out, mut column) = (String::from('"'), 0);
    for c in text.chars() {
        column += 1;
        match c {
            '\n' | ' ' if c == '\n' || column > WIDTH => {
                out += "\\n";
                column = 0;
            }
            '"' | '\\' => out.extend(['\\', c]),
            '&' => out += "&amp;",
            _ => out.push(c),
        }
    }
    out + "\""
}

fn graph(name: &str, title: &str, lines: &[String]) -> String {
    let lines: String = lines.iter().map(|line| format!("  {line};\n")).collect();
    format!(
        "digraph {name} {{\n  rankdir=LR;\n  labelloc=t;\n  label={};\n{lines}}}\n",
        quoted(title)
    )
}

/// One arrow for each two ends, with all its letters.
fn arrows(labelled: impl Iterator<Item = (usize, usize, String)>) -> impl Iterator<Item = String> {
    let mut arrows: IndexMap<(usize, usize), indexmap::IndexSet<String>> = IndexMap::new();
    labelled.for_each(|(from, to, letter)| arrows.entry((from, to)).or_default().extend([letter]));
    arrows.into_iter().map(|((from, to), letters)| {
        format!("n{from} -> n{to} [label={}]", quoted(&letters.iter().join(", ")))
    })
}

pub fn bisimulation(exploration: &Exploration, claim: &str) -> String {
    let Exploration { pairs, steps, .. } = exploration;
    // An inclusion and its converse are drawn as one equation.
    let numbers: FxHashMap<_, _> =
        pairs.iter().enumerate().map(|(number, (left, right))| ((left, right), number)).collect();
    let converse = |number: usize| {
        let (left, right) = &pairs[number];
        let is_whole = |side: &String| !side.contains("...") && !side.ends_with(" more}");
        let is_inclusion = exploration.sign == "<=" && is_whole(left) && is_whole(right);
        numbers.get(&(right, left)).copied().filter(|_| is_inclusion)
    };
    let node = |number: usize| converse(number).map_or(number, |other| other.min(number));

    let mut lines = vec!["node [shape=box, style=rounded]".to_owned()];
    for number in (0..pairs.len()).filter(|&number| node(number) == number) {
        let (left, right) = &pairs[number];
        let own = || converse(number).into_iter().chain([number]).filter_map(|own| steps.get(own));
        let style = if own().any(|step| step.difference.is_some()) {
            ", color=red, penwidth=2"
        } else if own().all(|step| step.is_dropped) {
            ", style=\"rounded,dashed\""
        } else {
            ""
        };
        let sign = if converse(number).is_some() { "=" } else { exploration.sign };
        let start = if number < exploration.starts { ", peripheries=2" } else { "" };
        let label = quoted(&format!("{left}\n{sign}\n{right}"));
        lines.push(format!("n{number} [label={label}{style}{start}]"));
    }
    let mut moves = Vec::new();
    for (from, step) in steps.iter().enumerate() {
        for (letter, targets) in &step.derivatives {
            let shown = targets.iter().filter(|&&to| to < pairs.len());
            moves.extend(shown.map(|&to| (node(from), node(to), letter.clone())));
        }
    }
    lines.extend(arrows(moves.into_iter()));
    let mut title = claim.to_owned();
    title.extend(exploration.is_partial.then(|| format!("\n(the first {} pairs)", pairs.len())));
    graph("bisimulation", &title, &lines)
}

pub fn model(Countermodel { model, route, only_in }: &Countermodel, forest: &Forest) -> String {
    let mut lines = Vec::new();
    for (point, atom) in model.atoms.iter().enumerate() {
        let mut label = point.to_string();
        label.extend((!forest.tests.is_empty()).then(|| format!("\n{}", show_atom(atom, forest))));
        let style =
            if point == route.start || point == route.end() { ", peripheries=2" } else { "" };
        lines.push(format!("n{point} [label={}{style}]", quoted(&label)));
    }
    lines.extend(arrows(model.all_arrows().map(|(from, own, to)| (from, to, forest.action(own)))));
    let title =
        format!("only the {} side relates {} to {}", only_in.name(), route.start, route.end());
    graph("countermodel", &title, &lines)
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_stays_text() {
        assert_eq!(super::quoted("a\"]; \\N &lt;\nb"), r#""a\"]; \\N &amp;lt;\nb""#);
    }
}
