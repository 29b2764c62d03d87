//! An outline as a derivation, cut into pieces that fit a page.

use std::collections::VecDeque;

use indexmap::IndexSet;

use super::{
    Context,
    outline::{Block, Outline, Point, Step, Validity},
};
use crate::ir::Keyword;

/// Longer code has dots for its inner parts.
const LONGEST_CODE: usize = 48;
/// A longer sequence is a sequence of sequences.
const MOST_PREMISES: usize = 8;
const DEEPEST_TEXT: usize = 16;
/// For rules drawn with bars, in characters and levels.
const WIDEST: usize = 96;
const DEEPEST: usize = 7;
const GAP: usize = 4;
const LONGEST_UNNAMED: usize = 26;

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
}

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
        Node { parts, rule, remarks: Vec::new(), validity, premises, piece: None }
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
                    return (
                        row.max(own + self.rule.len() / 2),
                        1 + sizes.iter().map(|size| size.1).max().unwrap_or(0),
                    );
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
                    let reference = Node {
                        validity: node.validity,
                        piece: Some(count),
                        ..Node::new(Vec::new(), "", Vec::new())
                    };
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

/// A step on one line, or `None` if that takes more than `room`.
fn in_full(step: &Step, room: usize) -> Option<String> {
    let inner = |block: &Block| sequence_in_full(&statements(&block.steps), room.checked_sub(12)?);
    let text = match step {
        Step::Implies(_) => String::new(),
        Step::Simple { code, .. } => code.clone(),
        Step::Par(branches) => format!(
            "par {} end",
            branches
                .iter()
                .map(|(_, body)| inner(body))
                .collect::<Option<Vec<_>>>()?
                .join(" with ")
        ),
        Step::If { guard, arms: [yes, no] } => {
            format!("if {} then {} else {} fi", guard.text, inner(yes)?, inner(no)?)
        }
        Step::Loop(parts) => {
            let (opening, closing) = parts.brackets();
            format!("{opening} {} {closing}", inner(&parts.body)?)
        }
    };
    (text.len() <= room).then_some(text)
}

fn sequence_in_full(steps: &[&Step], room: usize) -> Option<String> {
    let parts: Vec<String> =
        steps.iter().take(room).map(|step| in_full(step, room)).collect::<Option<_>>()?;
    Some(parts.join("; ")).filter(|text| text.len() <= room)
}

fn statements(steps: &[(Step, Point)]) -> Vec<&Step> {
    steps.iter().map(|(step, _)| step).filter(|step| !matches!(step, Step::Implies(_))).collect()
}

/// Some statements on one line.
fn summary(steps: &[&Step]) -> String {
    sequence_in_full(steps, LONGEST_CODE).unwrap_or_else(|| match steps {
        [Step::Simple { code, .. }] => code.clone(),
        [Step::Par(_)] => "par ... end".into(),
        [Step::If { guard, .. }] => format!("if {} then ... fi", guard.text),
        [Step::Loop(parts)] => {
            let (opening, closing) = parts.brackets();
            format!("{opening} ... {closing}")
        }
        [first, middle @ .., last] => {
            format!(
                "{}; {}{}",
                summary(&[first]),
                if middle.is_empty() { "" } else { "...; " },
                summary(&[last])
            )
        }
        _ => String::new(),
    })
}

struct Deriver<'a>(&'a Outline);

impl Deriver<'_> {
    fn assertion(&self, point: Point) -> Part {
        Part::Assertion(self.0.assertion(point).into())
    }

    fn block(&self, block: &Block) -> Node {
        self.steps(block.start, &block.steps)
    }

    fn side(&self, before: Point, side: &super::outline::Side, after: Point) -> Node {
        let node = Node::new(
            vec![self.assertion(before), self.assertion(after)],
            side.validity.word(),
            Vec::new(),
        );
        Node { remarks: side.remarks().collect(), validity: side.validity, ..node }
    }

    /// The derivation of some steps in a row, from the point before them.
    fn steps(&self, start: Point, steps: &[(Step, Point)]) -> Node {
        let before = |at: usize| at.checked_sub(1).map_or(start, |earlier| steps[earlier].1);
        let is_statement = |&at: &usize| !matches!(steps[at].0, Step::Implies(_));
        let ends: Vec<usize> = (0..steps.len()).filter(is_statement).map(|at| at + 1).collect();
        let (first, end) = (ends[0] - 1, ends[ends.len() - 1]);
        let range = |from: usize, to: usize| self.steps(before(from), &steps[from..to]);
        let (rule, premises) = match steps {
            [(Step::Implies(side), after)] => return self.side(start, side, *after),
            [(Step::Simple { rule, .. }, _)] => (*rule, Vec::new()),
            [(Step::Par(branches), _)] => {
                ("parallel", branches.iter().map(|(_, body)| self.block(body)).collect())
            }
            [(Step::If { arms, .. }, _)] => {
                ("if", arms.iter().map(|arm| self.block(arm)).collect())
            }
            [(Step::Loop(parts), _)] => {
                let safety = parts
                    .safety
                    .iter()
                    .map(|(needed, side)| self.side(parts.invariant, side, *needed));
                let rule = if parts.guard.keyword == Keyword::While { "while" } else { "repeat" };
                (rule, safety.chain([self.block(&parts.body)]).collect())
            }
            _ if end - first < steps.len() => {
                let side = |at: usize| match &steps[at] {
                    (Step::Implies(side), after) => Some(self.side(before(at), side, *after)),
                    _ => None,
                };
                let (leading, trailing) =
                    ((0..first).filter_map(side), (end..steps.len()).filter_map(side));
                ("consequence", leading.chain([range(first, end)]).chain(trailing).collect())
            }
            _ => {
                let mut from = 0;
                let groups = ends
                    .chunks(ends.len().div_ceil(MOST_PREMISES))
                    .map(|group| group[group.len() - 1]);
                ("sequence", groups.map(|to| range(std::mem::replace(&mut from, to), to)).collect())
            }
        };
        let code = Part::Code(summary(&statements(steps)));
        Node::new(
            vec![self.assertion(start), code, self.assertion(before(steps.len()))],
            rule,
            premises,
        )
    }
}

/// A derivation for rules drawn with bars, where long parts have names.
pub struct Abridged {
    pub pieces: Vec<Node>,
    /// Each name, and what it stands for.
    pub legend: Vec<(Part, Part)>,
}

impl Abridged {
    pub fn new(outline: &Outline) -> Self {
        let mut root = Deriver(outline).block(&outline.body);
        let (mut assertions, mut codes) = (IndexSet::new(), IndexSet::new());
        root.visit(&mut |node| {
            for part in &mut node.parts {
                let (letter, list, text) = match part {
                    Part::Assertion(text) => ('A', &mut assertions, text),
                    Part::Code(text) => ('S', &mut codes, text),
                    Part::Name(..) => continue,
                };
                if text.chars().count() > LONGEST_UNNAMED {
                    *part = Part::Name(letter, list.insert_full(std::mem::take(text)).0 + 1);
                }
            }
        });
        let assertions = (1..)
            .zip(assertions)
            .map(|(number, text)| (Part::Name('A', number), Part::Assertion(text)));
        let codes =
            (1..).zip(codes).map(|(number, text)| (Part::Name('S', number), Part::Code(text)));
        Abridged { pieces: root.pieces(WIDEST, DEEPEST), legend: assertions.chain(codes).collect() }
    }
}

/// With each conclusion above its premises.
pub fn text(context: &Context, outlines: &[Outline]) -> String {
    let mut out = format!("A derivation of {}\n", context.heading());
    for outline in outlines {
        out.extend(outline.title.iter().map(|title| format!("\nFor {title}\n")));
        let pieces = Deriver(outline).block(&outline.body).pieces(usize::MAX, DEEPEST_TEXT);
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
