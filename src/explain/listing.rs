//! An outline laid out in lines, which together are a program.

use super::{
    Context,
    outline::{Block, Clauses, Command, Form, Outline, SideCondition, Step},
};
use crate::{
    base::one_line,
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
    let Ok(file) = imp::parse(context.source) else { return Vec::new() };
    let mut comments = print::comments(context.source);
    comments.reverse();
    let (mut lister, mut next) = (Lister { comments, lines: Vec::new() }, outlines.iter());
    for (declaration, &span) in file.declarations.iter().zip(&file.spans) {
        if let Declaration::Procedure(procedure) = declaration
            && let Some(outline) = next.next()
        {
            lister.add(0, Role::Code, "");
            lister.comments_up_to(span.start, 0);
            let opening =
                procedure.body.as_ref().map(|_| if procedure.is_lemma { " proof" } else { " do" });
            lister.procedure(outline, context.code(procedure.header), opening);
        } else {
            lister.comments_up_to(span.start, 0);
            lister.add(0, Role::Code, context.code(span));
        }
    }
    for (_, declaration) in outlines.iter().flat_map(|outline| &outline.helpers) {
        lister.add(0, Role::Code, declaration);
    }
    if let Some(last) = next.next() {
        lister.comments_up_to(file.body.first().map_or(0, |first| first.span.start), 0);
        lister.add(0, Role::Code, "");
        lister.block(&last.body, 0);
    }
    lister.comments_up_to(usize::MAX, 0);
    lister.lines
}

struct Lister<'a> {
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

    fn remarks(&mut self, condition: &SideCondition, depth: usize) {
        condition.remarks().for_each(|remark| self.add(depth, Role::Failure, remark));
    }

    fn procedure(
        &mut self,
        Outline { title, body, .. }: &Outline,
        header: String,
        opening: Option<&str>,
    ) {
        if let Some(opening) = opening {
            self.header(header, opening);
            self.block(body, 1);
            return self.add(0, Role::Code, "end");
        }
        self.add(0, Role::Comment, title.clone().unwrap_or_default());
        let conditions = body.steps.iter().filter_map(|(step, _)| step.condition());
        conditions.for_each(|own| self.remarks(own, 0));
        self.header(header, "");
    }

    /// A long one has a line for each clause.
    fn header(&mut self, header: String, opening: &str) {
        if header.len() + opening.len() <= COLUMNS {
            return self.add(0, Role::Code, header + opening);
        }
        let clauses = ["requires", "ensures", "decreases", "modifies"];
        let broken = clauses
            .iter()
            .fold(header, |text, word| text.replace(&format!(" {word} "), &format!("\n{word} ")));
        broken.lines().enumerate().for_each(|(at, line)| self.add(at.min(1), Role::Code, line));
        opening.split_whitespace().for_each(|word| self.add(0, Role::Code, word));
    }

    fn block(&mut self, block: &Block, depth: usize) {
        self.add(depth, Role::Assertion, format!("{{ {} }}", block.start));
        let last = block.steps.iter().rposition(|(step, _)| step.command().is_some());
        for (at, (step, after)) in block.steps.iter().enumerate() {
            match step {
                Step::Implies(condition) => self.remarks(condition, depth),
                Step::Command(command) => {
                    self.command(command, "", depth);
                    let line = self.lines.last_mut().filter(|_| Some(at) < last);
                    line.into_iter().for_each(|line| line.text.push(';'));
                }
            }
            self.add(depth, Role::Assertion, format!("{{ {after} }}"));
        }
    }

    /// The `prefix` makes an `elif` of an `if`.
    fn command(&mut self, command: &Command, prefix: &str, depth: usize) {
        if !matches!(command.form, Form::Loop { keyword, .. } if keyword != Keyword::While) {
            self.comments_up_to(command.span.map_or(0, |span| span.start), depth);
        }
        for (at, code) in command.code.iter().enumerate() {
            let block = command.blocks.get(at);
            match (&command.form, at, block.map(|block| &block.steps[..])) {
                (Form::If { .. }, 1, Some([(Step::Command(inner), _)]))
                    if matches!(inner.form, Form::If { is_elif: true, .. }) =>
                {
                    return self.command(inner, "el", depth);
                }
                (Form::Loop { keyword, clauses, .. }, 0, _) => {
                    self.loop_head(code, *keyword == Keyword::While, clauses, depth)
                }
                (Form::Guarded { clauses: Some(own), .. }, 0, _) => {
                    self.loop_remarks(own, depth);
                    self.add(depth, Role::Assertion, format!("{{inv: {}}}", own.invariant));
                    own.measure.iter().for_each(|measure| {
                        self.add(depth, Role::Assertion, format!("{{bd: {measure}}}"))
                    });
                    self.add(depth, Role::Code, code)
                }
                (_, 0, _) => self.add(depth, Role::Code, format!("{prefix}{code}")),
                _ => self.add(depth, Role::Code, code),
            }
            if let Form::Par(promises) = &command.form {
                let own = promises.get(at).into_iter().flatten();
                own.for_each(|promise| self.add(depth + 1, Role::Code, promise));
            }
            block.into_iter().for_each(|block| self.block(block, depth + 1));
        }
    }

    fn loop_remarks(&mut self, own: &Clauses, depth: usize) {
        if let Some(frame) = &own.frame {
            self.add(depth, Role::Comment, format!("kept from before the loop: {frame}"));
        }
        own.safety.iter().for_each(|(condition, _)| self.remarks(condition, depth));
        own.ending.iter().for_each(|(_, condition, _)| self.remarks(condition, depth));
    }

    /// A loop that tests last has its invariant at the head of the body.
    fn loop_head(&mut self, opening: &str, tests_first: bool, own: &Clauses, depth: usize) {
        self.loop_remarks(own, depth);
        let mut clauses = vec![format!("invariant {}", own.invariant)];
        clauses.extend(own.measure.iter().map(|measure| format!("decreases {measure}")));
        let Some(header) = opening.strip_suffix(" do").filter(|_| tests_first) else {
            clauses[0] = opening.into();
            return self.add(depth, Role::Code, clauses.join(" "));
        };
        let short = format!("{header} {} do", clauses.join(" "));
        if 2 * depth + short.len() <= COLUMNS * 3 / 4 {
            return self.add(depth, Role::Code, short);
        }
        self.add(depth, Role::Code, header);
        clauses.into_iter().for_each(|clause| self.add(depth + 1, Role::Code, clause));
        self.add(depth, Role::Code, "do");
    }
}
