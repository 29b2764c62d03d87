//! The derivation as HTML, with bars. It folds and marks the source without a script.

use std::collections::BTreeSet;

use super::{
    html::{escape, highlight, span},
    outline::{Outline, Validity},
    tree::{Abridged, Node, Part},
};
use crate::base::Source;

/// The first and the last line of some code.
pub type Lines = (usize, usize);

pub struct Drawing<'d> {
    source: &'d Source,
    /// In characters.
    width: usize,
    legend: Vec<(Part, Part)>,
    /// Those that a click can mark.
    pub marks: BTreeSet<Lines>,
}

/// Of the button that marks some lines.
pub fn mark_id((first, last): Lines) -> String {
    format!("lines-{first}-{last}")
}

impl<'d> Drawing<'d> {
    pub fn new(source: &'d Source, width: usize) -> Self {
        Drawing { source, width, legend: Vec::new(), marks: BTreeSet::new() }
    }

    pub fn derivation(&mut self, outline: &Outline) -> String {
        let Abridged { pieces, legend } = Abridged::new(outline, self.width);
        self.legend = legend;
        let mut out = String::new();
        for (number, piece) in (1..).zip(&pieces) {
            let name = if pieces.len() > 1 {
                format!("<b>D<sub>{number}</sub></b>")
            } else {
                String::new()
            };
            out +=
                &format!("<div class=\"piece\" tabindex=\"0\">{name}{}</div>\n", self.node(piece));
        }
        let entry = |(name, meaning): &(Part, Part)| {
            format!("<dt>{}</dt><dd>{}</dd>\n", self.part(name), self.part(meaning))
        };
        out + "<dl class=\"legend\">\n"
            + &self.legend.iter().map(entry).collect::<String>()
            + "</dl>"
    }

    fn part(&self, part: &Part) -> String {
        match part {
            Part::Assertion(text) => span("assertion", text),
            Part::Code(text) => highlight(text),
            Part::Name(letter, number) => {
                let meaning = self
                    .legend
                    .iter()
                    .find(|own| own.0 == *part)
                    .map_or(String::new(), |own| own.1.text());
                format!("<i title=\"{}\">{letter}<sub>{number}</sub></i>", escape(&meaning))
            }
        }
    }

    fn node(&mut self, own: &Node) -> String {
        let mut conclusion = own.conclusion(|own| self.part(own), ["{", "}", " ⟹ "]);
        if let Some(lines) =
            own.span.map(|own| (self.source.line(own.start), self.source.line(own.end)))
        {
            self.marks.insert(lines);
            conclusion = format!("<label for=\"{}\">{conclusion}</label>", mark_id(lines));
        }
        let failure = if own.validity == Validity::Valid { "" } else { " failure" };
        match own.piece {
            Some(number) => {
                format!("<div class=\"leaf{failure}\"><b>D<sub>{number}</sub></b></div>")
            }
            None if own.is_side_condition() => {
                let why = escape(&own.remarks.join("\n"));
                format!(
                    "<div class=\"leaf{failure}\" title=\"{why}\">{conclusion} <small>{}</small></div>",
                    own.rule
                )
            }
            None => {
                let premises: String = own.premises.iter().map(|own| self.node(own)).collect();
                let name = match premises.is_empty() {
                    true => format!("<small>{}</small>", own.rule),
                    false => format!(
                        "<small><label class=\"fold\"><input type=\"checkbox\" aria-label=\"Fold the premises of {0}\">{0}</label></small>",
                        own.rule
                    ),
                };
                let class = if failure.is_empty() { "rule" } else { "rule faulty" };
                format!(
                    "<div class=\"{class}\"><div class=\"premises\">{premises}</div>{name}<div class=\"conclusion\">{conclusion}</div></div>"
                )
            }
        }
    }
}
