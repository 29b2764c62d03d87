//! EQUIVKAT's pairs and their derivatives, as SVG. The pairs stand in a column, in the order found.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::flowchart::{Figure, GAP};
use crate::kat::Exploration;

/// More would be a tangle.
const MOST_PAIRS: usize = 40;
/// Between two arrows that run beside the column, in pixels.
const LANE: f64 = 12.0;

pub fn svg(exploration: &Exploration) -> String {
    let Exploration { pairs, steps, .. } = exploration;
    if pairs.len() > MOST_PAIRS {
        return format!(
            "<p>The bisimulation has more than {MOST_PAIRS} pairs, too many to draw.</p>"
        );
    }
    let (mut figure, mut places, mut arrows) = (Figure::default(), Vec::new(), Vec::new());
    for (number, (left, right)) in pairs.iter().enumerate() {
        let step = steps.get(number);
        let mut rows = vec![format!("#{}  {left}", number + 1), format!("≤ {right}")];
        let mut letters = BTreeMap::<_, Vec<_>>::new();
        for (letter, targets) in step.iter().flat_map(|own| &own.derivatives) {
            letters.entry(targets).or_default().push(letter);
            arrows.extend(targets.iter().map(|&to| (number, to)));
        }
        rows.extend(letters.into_iter().map(|(targets, letters)| {
            let targets = targets.iter().map(|own| format!("#{}", own + 1)).join(", ");
            format!(
                "{} → {}",
                letters.iter().join(", "),
                if targets.is_empty() { "holds" } else { &targets }
            )
        }));
        let class = match step {
            Some(step) if step.difference.is_some() => "claim broken",
            Some(step) if step.is_dropped => "step implied",
            _ => "claim",
        };
        rows.extend(
            step.filter(|own| own.is_dropped).map(|_| "follows from the pairs above".into()),
        );
        let (node, top) = (
            Figure::node_of(class, &rows, 8.0),
            figure.height + if number == 0 { 0.0 } else { GAP },
        );
        figure.place(&node, 0.0, top);
        places.push((top, node.height, node.left));
    }
    for (from, to) in arrows.into_iter().unique().filter(|own| own.1 < places.len()) {
        let [(top, height, half), (other, other_height, other_half)] = [places[from], places[to]];
        if to == from + 1 {
            figure.path("arrow", format!("M0 {:.0}V{other:.0}", top + height));
            continue;
        }
        // Onward on the right, and back on the left.
        let (side, lane) =
            if to > from { (1.0, &mut figure.right) } else { (-1.0, &mut figure.left) };
        *lane += LANE;
        let (start, end) = (top + height * 0.7, other + other_height * 0.3);
        let steps = format!(
            "M{:.0} {start:.0}H{:.0}V{end:.0}H{:.0}",
            side * half,
            side * *lane,
            side * other_half
        );
        figure.path("arrow", steps);
    }
    figure.chart("The pairs of the bisimulation, and their derivatives")
}
