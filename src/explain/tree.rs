//! An outline as a derivation, cut into pieces that fit a page.

use std::{collections::VecDeque, ops::Range};

use indexmap::IndexSet;

use super::{
    Context,
    outline::{Block, Command, Outline, SideCondition, Validity},
};
use crate::base::Span;

/// Longer code has dots for its inner parts.
const LONGEST_CODE: usize = 48;
/// A longer sequence is a sequence of sequences.
const MOST_PREMISES: usize = 8;
const DEEPEST_TEXT: usize = 16;
/// For rules drawn with bars, in levels and in characters.
const DEEPEST: usize = 7;
const GAP: usize = 4;
pub const PAGE_WIDTH: usize = 96;
pub const PANEL_WIDTH: usize = 72;

pub struct Node {
    /// A triple in three parts, or an implication in two.
    pub parts: Vec<Part>,
    /// The name of the rule, or the result of a side condition.
    pub rule: &'static str,
    pub remarks: Vec<String>,
    /// The worst in this derivation.
    pub validity: Validity,
    pub premises: Vec<Node>,
    /// If this is shown as a piece of its own, the number of that piece.
    pub piece: Option<usize>,
    /// The code that it is about.
    pub span: Option<Span>,
}

#[derive(PartialEq, Eq)]
pub enum Part {
    Assertion(String),
    Code(String),
    /// A letter and a number that stand for one of those.
    Name(char, usize),
}

impl Part {
    pub fn text(&self) -> String {
        match self {
            Part::Assertion(text) | Part::Code(text) => text.clone(),
            Part::Name(letter, number) => format!("{letter}{number}"),
        }
    }
}

impl Node {
    fn new(parts: Vec<Part>, rule: &'static str, premises: Vec<Node>) -> Self {
        let validity = premises.iter().map(|premise| premise.validity).max().unwrap_or_default();
        let span = premises.iter().filter_map(|own| own.span).reduce(around);
        Node { parts, rule, remarks: Vec::new(), validity, premises, piece: None, span }
    }

    pub fn is_side_condition(&self) -> bool {
        self.parts.len() == 2
    }

    /// The conclusion, from its parts in some notation. `signs` are `{`, `}` and `=>` in that.
    pub fn conclusion(
        &self,
        show: impl Fn(&Part) -> String,
        [open, close, implies]: [&str; 3],
    ) -> String {
        match &self.parts.iter().map(show).collect::<Vec<_>>()[..] {
            [before, code, after] => format!("{open}{before}{close} {code} {open}{after}{close}"),
            sides => sides.join(implies),
        }
    }

    /// Marks the premises that must be pieces of their own. Returns the width and depth of the rest.
    fn fit(&mut self, widest: usize, deepest: usize) -> (usize, usize) {
        let mut sizes: Vec<_> =
            self.premises.iter_mut().map(|premise| premise.fit(widest, deepest)).collect();
        loop {
            let row =
                sizes.iter().map(|(width, _)| width + GAP).sum::<usize>() + self.rule.len() * 2 / 3;
            let movable = (0..sizes.len()).filter(|&at| self.premises[at].piece.is_none());
            match movable.max_by_key(|&at| (sizes[at].1 >= deepest, sizes[at].0)) {
                Some(at) if row > widest || sizes[at].1 >= deepest => {
                    (self.premises[at].piece, sizes[at]) = (Some(0), (3, 1))
                }
                _ => {
                    let own: usize =
                        self.parts.iter().map(|part| part.text().chars().count() + 2).sum();
                    let depth = 1 + sizes.iter().map(|size| size.1).max().unwrap_or(0);
                    return (row.max(own + self.rule.len() / 2), depth);
                }
            }
        }
    }

    /// The whole first. Where a piece is used there remains a node without premises.
    fn pieces(mut self, widest: usize, deepest: usize) -> Vec<Node> {
        self.fit(widest, deepest);
        let (mut pieces, mut waiting, mut count) = (Vec::new(), VecDeque::from([self]), 1);
        while let Some(mut piece) = waiting.pop_front() {
            piece.visit(&mut |node| {
                if node.piece.take().is_some() {
                    count += 1;
                    let mut reference = Node::new(Vec::new(), "", Vec::new());
                    (reference.validity, reference.piece) = (node.validity, Some(count));
                    waiting.push_back(std::mem::replace(node, reference));
                }
            });
            pieces.push(piece);
        }
        pieces
    }

    fn visit(&mut self, visitor: &mut impl FnMut(&mut Node)) {
        visitor(self);
        self.premises.iter_mut().for_each(|premise| premise.visit(visitor));
    }
}

fn around(a: Span, b: Span) -> Span {
    Span::new(a.start.min(b.start), a.end.max(b.end))
}

fn commands(block: &Block, steps: Range<usize>) -> Vec<&Command> {
    block.steps[steps].iter().filter_map(|(step, _)| step.command()).collect()
}

/// Some commands on one line, or `None` if that takes more than `room`.
fn in_full(all: &[&Command], room: usize) -> Option<String> {
    let one = |command: &&Command| {
        let mut text = command.code[0].clone();
        for (block, code) in command.blocks.iter().zip(&command.code[1..]) {
            let inner = in_full(&commands(block, 0..block.steps.len()), room.checked_sub(12)?)?;
            text += &format!(" {inner} {code}");
        }
        (text.len() <= room).then_some(text)
    };
    let parts: Vec<String> = all.iter().take(room).map(one).collect::<Option<_>>()?;
    Some(parts.join("; ")).filter(|text| text.len() <= room)
}

/// The same, with dots for what does not fit.
fn summary(commands: &[&Command]) -> String {
    in_full(commands, LONGEST_CODE).unwrap_or_else(|| match commands {
        [first, middle @ .., last] => {
            let dots = if middle.is_empty() { "" } else { "...; " };
            format!("{}; {dots}{}", summary(&[first]), summary(&[last]))
        }
        _ => match &commands[0].code[..] {
            [opening, .., closing] => format!("{opening} ... {closing}"),
            code => code.concat(),
        },
    })
}

fn implication(before: &str, condition: &SideCondition, after: &str) -> Node {
    let sides = [before, after].map(|side| Part::Assertion(side.into()));
    let node = Node::new(sides.into(), condition.validity.word(), Vec::new());
    Node { remarks: condition.remarks().collect(), validity: condition.validity, ..node }
}

fn derivation(block: &Block) -> Node {
    derive(block, 0..block.steps.len())
}

/// The derivation of some steps in a row.
fn derive(block: &Block, steps: Range<usize>) -> Node {
    let (before, after) = (block.before(steps.start), block.before(steps.end));
    if let [(step, _)] = &block.steps[steps.clone()]
        && let Some(condition) = step.condition()
    {
        return implication(before, condition, after);
    }
    let end = |at: usize| block.steps[at].0.command().map(|_| at + 1);
    let ends: Vec<usize> = steps.clone().filter_map(end).collect();
    let (commands, inner) = (commands(block, steps.clone()), ends[0] - 1..ends[ends.len() - 1]);
    let (rule, premises) = if inner != steps {
        let [leading, trailing] = [steps.start..inner.start, inner.end..steps.end]
            .map(|implications| implications.map(|at| at..at + 1));
        let ranges = leading.chain([inner]).chain(trailing);
        ("consequence", ranges.map(|own| derive(block, own)).collect())
    } else if let [command] = commands[..] {
        let clauses = command.clauses();
        let safety = clauses.and_then(|own| {
            own.safety
                .as_ref()
                .map(|(condition, needed)| implication(&own.invariant, condition, needed))
        });
        let ending = clauses
            .and_then(|own| own.ending.as_ref().map(|own| implication(&own.0, &own.1, &own.2)));
        (
            command.rule,
            safety.into_iter().chain(command.blocks.iter().map(derivation)).chain(ending).collect(),
        )
    } else {
        let mut from = steps.start;
        let groups = ends.chunks(ends.len().div_ceil(MOST_PREMISES)).map(|own| own[own.len() - 1]);
        ("sequence", groups.map(|to| derive(block, std::mem::replace(&mut from, to)..to)).collect())
    };
    let [before, after] = [before, after].map(|own| Part::Assertion(own.into()));
    let mut node = Node::new(vec![before, Part::Code(summary(&commands)), after], rule, premises);
    node.span =
        node.span.into_iter().chain(commands.iter().filter_map(|own| own.span)).reduce(around);
    // An implication has no code but that of the rule which needs it.
    node.premises.iter_mut().for_each(|own| own.span = own.span.or(node.span));
    node
}

/// A derivation for rules drawn with bars, where long parts have names.
pub struct Abridged {
    pub pieces: Vec<Node>,
    /// Each name, and what it stands for.
    pub legend: Vec<(Part, Part)>,
}

impl Abridged {
    pub fn new(outline: &Outline, widest: usize) -> Self {
        // A triple has three parts, and some room between them.
        let longest_unnamed = widest / 3 - 6;
        let mut root = derivation(&outline.body);
        let (mut assertions, mut codes) = (IndexSet::new(), IndexSet::new());
        root.visit(&mut |node| {
            for part in &mut node.parts {
                let (letter, list, text) = match part {
                    Part::Assertion(text) => ('A', &mut assertions, text),
                    Part::Code(text) => ('S', &mut codes, text),
                    Part::Name(..) => continue,
                };
                if text.chars().count() > longest_unnamed {
                    *part = Part::Name(letter, list.insert_full(std::mem::take(text)).0 + 1);
                }
            }
        });
        let names = |letter| (1..).map(move |number| Part::Name(letter, number));
        let assertions = names('A').zip(assertions.into_iter().map(Part::Assertion));
        let codes = names('S').zip(codes.into_iter().map(Part::Code));
        Abridged { pieces: root.pieces(widest, DEEPEST), legend: assertions.chain(codes).collect() }
    }
}

/// With each conclusion above its premises.
pub fn text(context: &Context, outlines: &[Outline]) -> String {
    let mut out = format!("A derivation of {}\n", context.heading());
    for outline in outlines {
        out.extend(outline.title.iter().map(|title| format!("\nFor {title}\n")));
        let pieces = derivation(&outline.body).pieces(usize::MAX, DEEPEST_TEXT);
        for (number, piece) in (1..).zip(&pieces) {
            out += &if pieces.len() > 1 { format!("\nD{number}:\n") } else { "\n".into() };
            write(piece, "", &mut out);
        }
        out.extend(outline.helpers.values().map(|declaration| format!("\n{declaration}\n")));
    }
    out
}

fn write(node: &Node, indent: &str, out: &mut String) {
    let conclusion = node.conclusion(Part::text, ["{ ", " }", "  ==>  "]);
    *out += &match node.piece {
        Some(number) => format!("see D{number}\n"),
        None if node.is_side_condition() => {
            format!("side condition, {}:  {conclusion}\n", node.rule)
        }
        None => format!("{}:  {conclusion}\n", node.rule),
    };
    node.remarks.iter().for_each(|remark| *out += &format!("{indent}  {remark}\n"));
    for (at, premise) in node.premises.iter().enumerate() {
        let (branch, trunk) =
            if at + 1 == node.premises.len() { ("└─ ", "   ") } else { ("├─ ", "│  ") };
        *out += &format!("{indent}{branch}");
        write(premise, &format!("{indent}{trunk}"), out);
    }
}
