//! An outline laid out in lines, which together are a program.

use super::{
    Context,
    outline::{Block, Condition, Loop, Outline, Point, Step},
};
use crate::{
    base::{Span, one_line},
    front::imp::{self, ast::Declaration, print},
    ir::Keyword,
};

const COLUMNS: usize = 100;

pub struct Line {
    pub depth: usize,
    pub role: Role,
    /// For a comment or a failure, without the `//`.
    pub text: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Code,
    Assertion,
    Comment,
    Failure,
}

impl Line {
    /// As it stands in a file. Long code goes over several lines.
    pub fn written(&self) -> String {
        let indent = "  ".repeat(self.depth);
        if matches!(self.role, Role::Comment | Role::Failure) {
            return format!("{indent}// {}\n", self.text);
        }
        let rows = wrap(&self.text, COLUMNS.saturating_sub(indent.len()).max(40));
        format!("{indent}{}\n", rows.join(&format!("\n{indent}    ")))
    }
}

/// Breaks a formula at spaces, and before its outermost connectives where it can.
pub fn wrap(mut text: &str, columns: usize) -> Vec<&str> {
    let mut rows = Vec::new();
    while text.chars().nth(columns).is_some() {
        let (mut depth, mut best) = (0, None);
        for (column, (at, c)) in text.char_indices().enumerate() {
            depth += i32::from(matches!(c, '(' | '[')) - i32::from(matches!(c, ')' | ']'));
            if column > columns && best.is_some() {
                break;
            }
            if c == ' ' {
                let connective =
                    ["&& ", "|| ", "-> "].iter().any(|sign| text[at + 1..].starts_with(sign));
                best = best.max(Some((column >= columns / 5, connective, -depth, at)));
            }
        }
        let Some((.., at)) = best else { break };
        rows.push(&text[..at]);
        text = &text[at + 1..];
    }
    rows.push(text);
    rows
}

pub fn text(context: &Context, outlines: &[Outline]) -> String {
    let heading = format!("// A proof outline of {}\n", context.heading());
    lines(context, outlines).iter().fold(heading, |text, line| text + &line.written())
}

/// `outlines` are those of the procedures and lemmas in order, and then that of the program.
pub fn lines(context: &Context, outlines: &[Outline]) -> Vec<Line> {
    let (Some(outline), Ok(file)) = (outlines.first(), imp::parse(context.source)) else {
        return Vec::new();
    };
    let code = |span: Span| print::canonical(&context.source.text()[span.range()]);
    let mut comments = print::comments(context.source);
    comments.reverse();
    let (mut lister, mut next) = (Lister { outline, comments, lines: Vec::new() }, outlines.iter());
    for (declaration, &span) in file.declarations.iter().zip(&file.spans) {
        let Declaration::Procedure(procedure) = declaration else {
            lister.comments_up_to(span.start, 0);
            lister.add(0, Role::Code, code(span));
            continue;
        };
        lister.outline = next.next().unwrap_or(outline);
        lister.add(0, Role::Code, "");
        lister.comments_up_to(span.start, 0);
        lister.procedure(code(procedure.header), procedure.body.is_some());
    }
    for (_, declaration) in outlines.iter().flat_map(|outline| &outline.helpers) {
        lister.add(0, Role::Code, declaration);
    }
    if let Some(last) = next.next() {
        lister.comments_up_to(file.body.first().map_or(0, |first| first.span.start), 0);
        lister.add(0, Role::Code, "");
        lister.outline = last;
        lister.block(&last.body, 0);
    }
    lister.comments_up_to(usize::MAX, 0);
    lister.lines
}

struct Lister<'a> {
    outline: &'a Outline,
    /// Those still to come, the next one last.
    comments: Vec<(usize, &'a str)>,
    lines: Vec<Line>,
}

impl Lister<'_> {
    fn add(&mut self, depth: usize, role: Role, text: impl Into<String>) {
        self.lines.push(Line { depth, role, text: text.into() });
    }

    fn comments_up_to(&mut self, offset: usize, depth: usize) {
        while let Some((_, text)) = self.comments.pop_if(|(start, _)| *start <= offset) {
            self.add(depth, Role::Comment, one_line(text));
        }
    }

    fn procedure(&mut self, header: String, has_body: bool) {
        let Outline { title, body, .. } = self.outline;
        if has_body {
            self.add(0, Role::Code, header + " do");
            self.block(body, 1);
            return self.add(0, Role::Code, "end");
        }
        self.add(0, Role::Comment, title.clone().unwrap_or_default());
        for (step, _) in &body.steps {
            if let Step::Implies(side) = step {
                side.remarks().for_each(|remark| self.add(0, Role::Failure, remark));
            }
        }
        self.add(0, Role::Code, header);
    }

    fn assertion(&mut self, point: Point, depth: usize) {
        self.add(depth, Role::Assertion, format!("{{ {} }}", self.outline.assertion(point)));
    }

    fn block(&mut self, block: &Block, depth: usize) {
        self.assertion(block.start, depth);
        let last = block.steps.iter().rposition(|(step, _)| !matches!(step, Step::Implies(_)));
        for (at, (step, after)) in block.steps.iter().enumerate() {
            match step {
                Step::Implies(side) => {
                    side.remarks().for_each(|remark| self.add(depth, Role::Failure, remark))
                }
                Step::Simple { code, span, .. } => {
                    self.comments_up_to(span.map_or(0, |span| span.start), depth);
                    self.add(depth, Role::Code, code);
                }
                Step::If { guard, arms } => self.conditional("if", guard, arms, depth),
                Step::Loop(parts) => self.looped(parts, depth),
                Step::Par(branches) => {
                    for (at, (promises, body)) in branches.iter().enumerate() {
                        self.add(depth, Role::Code, if at == 0 { "par" } else { "with" });
                        promises
                            .iter()
                            .for_each(|promise| self.add(depth + 1, Role::Code, promise));
                        self.block(body, depth + 1);
                    }
                    self.add(depth, Role::Code, "end");
                }
            }
            if let Some(line) = self
                .lines
                .last_mut()
                .filter(|_| Some(at) < last && !matches!(step, Step::Implies(_)))
            {
                line.text.push(';');
            }
            self.assertion(*after, depth);
        }
    }

    fn conditional(&mut self, word: &str, guard: &Condition, [yes, no]: &[Block; 2], depth: usize) {
        self.comments_up_to(guard.span.start, depth);
        self.add(depth, Role::Code, format!("{word} {} then", guard.text));
        self.block(yes, depth + 1);
        match &no.steps[..] {
            [(Step::If { guard, arms }, _)] if guard.keyword == Keyword::Elif => {
                self.conditional("elif", guard, arms, depth)
            }
            _ => {
                self.add(depth, Role::Code, "else");
                self.block(no, depth + 1);
                self.add(depth, Role::Code, "fi");
            }
        }
    }

    fn looped(&mut self, parts: &Loop, depth: usize) {
        let (opening, closing) = parts.brackets();
        if parts.guard.keyword == Keyword::While {
            self.comments_up_to(parts.guard.span.start, depth);
        }
        if let Some(kept) = parts.kept {
            self.add(
                depth,
                Role::Comment,
                format!("kept from before the loop: {}", self.outline.assertion(kept)),
            );
        }
        let unsafe_guard = parts.safety.iter().flat_map(|(_, side)| side.remarks());
        unsafe_guard.for_each(|remark| self.add(depth, Role::Failure, remark));
        let mut clauses = vec![format!("invariant {}", self.outline.assertion(parts.invariant))];
        clauses.extend(parts.measure.iter().map(|measure| format!("decreases {measure}")));
        let short = format!("while {} {} do", parts.guard.text, clauses.join(" "));
        if parts.guard.keyword != Keyword::While {
            self.add(depth, Role::Code, [&[opening], &clauses[1..]].concat().join(" "));
        } else if 2 * depth + short.len() <= COLUMNS * 3 / 4 {
            self.add(depth, Role::Code, short);
        } else {
            self.add(depth, Role::Code, format!("while {}", parts.guard.text));
            clauses.into_iter().for_each(|clause| self.add(depth + 1, Role::Code, clause));
            self.add(depth, Role::Code, "do");
        }
        self.block(&parts.body, depth + 1);
        self.add(depth, Role::Code, closing);
    }
}
