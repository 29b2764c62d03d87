//! Graphviz input for a bisimulation and for a countermodel.

use indexmap::IndexMap;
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
        format!("n{from} -> n{to} [label={}]", quoted(&Vec::from_iter(letters).join(", ")))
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
        numbers
            .get(&(right, left))
            .copied()
            .filter(|_| exploration.sign == "<=" && is_whole(left) && is_whole(right))
    };
    let node = |number: usize| converse(number).map_or(number, |other| other.min(number));

    let mut lines = vec!["node [shape=box, style=rounded]".to_owned()];
    for (number, (left, right)) in
        pairs.iter().enumerate().filter(|&(number, _)| node(number) == number)
    {
        let own = || {
            [Some(number), converse(number)]
                .into_iter()
                .flatten()
                .filter_map(|number| steps.get(number))
        };
        let style = if own().any(|step| step.difference.is_some()) {
            ", color=red, penwidth=2"
        } else if own().all(|step| step.is_dropped) {
            ", style=\"rounded,dashed\""
        } else {
            ""
        };
        let sign = if converse(number).is_some() { "=" } else { exploration.sign };
        let start = if number < exploration.starts { ", peripheries=2" } else { "" };
        lines.push(format!(
            "n{number} [label={}{style}{start}]",
            quoted(&format!("{left}\n{sign}\n{right}"))
        ));
    }
    let moves = steps.iter().enumerate().flat_map(|(from, step)| {
        step.derivatives
            .iter()
            .flat_map(move |(letter, targets)| targets.iter().map(move |&to| (from, to, letter)))
    });
    lines.extend(arrows(
        moves
            .filter(|found| found.1 < pairs.len())
            .map(|(from, to, letter)| (node(from), node(to), letter.clone())),
    ));
    let title = if exploration.is_partial {
        format!("{claim}\n(the first {} pairs)", pairs.len())
    } else {
        claim.into()
    };
    graph("bisimulation", &title, &lines)
}

pub fn model(Countermodel { model, route, only_in }: &Countermodel, forest: &Forest) -> String {
    let mut lines = Vec::new();
    for (point, atom) in model.atoms.iter().enumerate() {
        let tests = if forest.tests.is_empty() {
            String::new()
        } else {
            format!("\n{}", show_atom(atom, forest))
        };
        let style =
            if point == route.start || point == route.end() { ", peripheries=2" } else { "" };
        lines.push(format!("n{point} [label={}{style}]", quoted(&format!("{point}{tests}"))));
    }
    let all = model.arrows.iter().enumerate().flat_map(|(from, arrows)| {
        arrows.iter().map(move |&(action, to)| (from, to, forest.action(action)))
    });
    lines.extend(arrows(all));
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
