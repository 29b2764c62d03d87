//! The control flow with its assertions, as SVG. A structured program needs no graph layout.

use unicode_width::UnicodeWidthStr;

use super::{
    html::escape,
    listing::wrap,
    outline::{Block, Clauses, Command, Form, Outline, Step, Validity},
};
use crate::ir::Keyword;

/// A larger drawing helps nobody, and a deeper one is past what browsers nest.
const MOST_POINTS: usize = 400;
const COLUMNS: usize = 44;
/// In pixels, for a font of 12.
const LETTER: f64 = 7.3;
const ROW: f64 = 16.0;
pub const GAP: f64 = 24.0;

/// Control enters at (0, 0) and leaves at (0, `height`).
#[derive(Default)]
pub struct Figure {
    pub left: f64,
    pub right: f64,
    pub height: f64,
    svg: String,
}

impl Figure {
    fn node(class: &str, text: &str, radius: f64) -> Self {
        Figure::node_of(class, &[text.into()], radius)
    }

    pub fn node_of(class: &str, lines: &[String], radius: f64) -> Self {
        let rows = Vec::from_iter(lines.iter().flat_map(|own| wrap(own, COLUMNS)));
        let half =
            rows.iter().map(|row| row.width()).max().unwrap_or(0) as f64 * LETTER / 2.0 + 12.0;
        let height = rows.len() as f64 * ROW + 10.0;
        let mut svg = format!(
            r#"<g class="{class}"><rect x="{:.0}" width="{:.0}" height="{height}" rx="{radius}"/>"#,
            -half,
            2.0 * half
        );
        for (at, row) in (1..).zip(rows) {
            svg += &format!(r#"<text y="{}">{}</text>"#, f64::from(at) * ROW + 1.0, escape(row));
        }
        Figure { left: half, right: half, height, svg: svg + "</g>\n" }
    }

    pub fn place(&mut self, other: &Figure, x: f64, y: f64) {
        self.svg += &format!("<g transform=\"translate({x:.0} {y:.0})\">{}</g>\n", other.svg);
        self.left = self.left.max(other.left - x);
        self.right = self.right.max(other.right + x);
        self.height = self.height.max(y + other.height);
    }

    pub fn path(&mut self, class: &str, steps: String) {
        self.svg += &format!("<path class=\"{class}\" d=\"{steps}\"/>\n");
    }

    fn label(&mut self, class: &str, x: f64, y: f64, text: &str) {
        self.svg +=
            &format!(r#"<text class="label {class}" x="{:.0}" y="{y:.0}">{text}</text>"#, x + 7.0);
        self.right = self.right.max(x + 7.0 + text.width() as f64 * LETTER);
    }

    pub fn chart(self, description: &str) -> String {
        let Figure { left, right, height, svg } = self;
        let (x, width, height) = (-left - 4.0, left + right + 8.0, height + 8.0);
        format!(
            r#"<div class="chart" tabindex="0"><svg role="img" aria-label="{description}" width="{width:.0}" height="{height:.0}" viewBox="{x:.0} -4 {width:.0} {height:.0}">
<marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0L8 4L0 8z"/></marker>
{svg}</svg></div>"#
        )
    }

    /// Puts `next` below, after a labelled arrow.
    fn then(&mut self, class: &str, label: &str, next: &Figure) {
        let top = self.height;
        self.path(&format!("arrow {class}"), format!("M0 {top:.0}v{GAP}"));
        self.label(class, 0.0, top + ROW - 1.0, label);
        self.place(next, 0.0, top + GAP);
    }
}

pub fn svg(outline: &Outline) -> String {
    if assertions(&outline.body) > MOST_POINTS {
        return format!(
            "<p>The outline has more than {MOST_POINTS} assertions, too many to draw.</p>"
        );
    }
    column(&outline.body).chart("The control flow, with its assertions")
}

fn assertions(block: &Block) -> usize {
    let inner =
        block.steps.iter().filter_map(|(step, _)| step.command()).flat_map(|own| &own.blocks);
    1 + block.steps.len() + inner.map(assertions).sum::<usize>()
}

fn column(block: &Block) -> Figure {
    let assertion = |text| Figure::node("claim", text, 13.0);
    let mut column = assertion(&block.start);
    for (step, after) in &block.steps {
        let (class, label) = match step {
            Step::Implies(condition) => match condition.validity {
                Validity::Valid => ("implies", "implies"),
                Validity::Unknown => ("implies broken", "may not imply"),
                Validity::Invalid => ("implies broken", "does not imply"),
            },
            Step::Command(command) => {
                column.then("", "", &figure(command));
                ("", "")
            }
        };
        column.then(class, label, &assertion(after));
    }
    column
}

fn figure(Command { code, blocks, form, .. }: &Command) -> Figure {
    let mut columns: Vec<Figure> = blocks.iter().map(column).collect();
    match form {
        Form::Simple => Figure::node("step", &code[0], 2.0),
        Form::If { guard, .. } => conditional(guard, &columns[0], &columns[1]),
        Form::Loop { guard, keyword, clauses } => {
            looped(guard, *keyword, clauses, columns.remove(0))
        }
        Form::Guarded { guards, clauses } => {
            let arm = |(guard, body): (&String, &Figure)| {
                let mut arm = question(guard);
                arm.then("", "true", body);
                arm
            };
            let choice =
                side_by_side(&Vec::from_iter(guards.iter().zip(&columns).map(arm)), &[0.0]);
            match clauses {
                Some(clauses) => looped("some guard holds", Keyword::While, clauses, choice),
                None => choice,
            }
        }
        Form::Par(_) => side_by_side(&columns, &[0.0, 3.0]),
    }
}

fn conditional(guard: &str, yes: &Figure, no: &Figure) -> Figure {
    let mut figure = question(guard);
    let (fork, top) = (figure.height + GAP / 2.0, figure.height + 1.5 * GAP);
    let bottom = top + yes.height.max(no.height) + GAP / 2.0;
    let start = figure.height;
    for (arm, x, label) in
        [(yes, -yes.right - GAP / 2.0, "true"), (no, no.left + GAP / 2.0, "false")]
    {
        figure.path("arrow", format!("M0 {start:.0}V{fork:.0}H{x:.0}V{top:.0}"));
        figure.label("", x, top - 9.0, label);
        figure.place(arm, x, top);
        figure.path("", format!("M{x:.0} {:.0}V{bottom:.0}H0", top + arm.height));
    }
    Figure { height: bottom, ..figure }
}

/// Between two bars, which are double for parallel branches.
fn side_by_side(columns: &[Figure], bar: &[f64]) -> Figure {
    let width: f64 = columns.iter().map(|column| column.left + column.right + GAP).sum();
    let bottom = columns.iter().map(|column| column.height).fold(0.0, f64::max) + 2.0 * GAP;
    let thickness = bar.last().copied().unwrap_or(0.0);
    let (mut figure, mut edge) = (Figure::default(), (GAP - width) / 2.0);
    for column in columns {
        let x = edge + column.left;
        figure.path("arrow", format!("M{x:.0} {thickness}V{GAP}"));
        figure.place(column, x, GAP);
        figure
            .path("arrow", format!("M{x:.0} {:.0}V{:.0}", GAP + column.height, bottom - thickness));
        edge = x + column.right + GAP;
    }
    for y in bar.iter().flat_map(|line| [*line, bottom - line]) {
        figure.path("", format!("M{:.0} {y:.0}H{:.0}", -figure.left, figure.right));
    }
    Figure { height: bottom, ..figure }
}

fn looped(text: &str, keyword: Keyword, clauses: &Clauses, mut body: Figure) -> Figure {
    let mut guard = question(text);
    if clauses.safety.as_ref().is_some_and(|(own, _)| own.validity != Validity::Valid) {
        guard = Figure::node("guard broken", &format!("{text} ? (may fail)"), 6.0);
    }
    let (half, middle) = (guard.left, guard.height / 2.0);
    if keyword != Keyword::While {
        body.then("", "", &guard);
        let (y, x) = (body.height - middle, body.left + GAP);
        body.path("arrow", format!("M{:.0} {y:.0}H{:.0}V{:.0}H0", -half, -x, -GAP / 2.0));
        body.label("", -x, y - 6.0, if keyword == Keyword::Until { "false" } else { "true" });
        return Figure { left: x, ..body };
    }
    guard.then("", "true", &body);
    let (end, left, right) = (guard.height, guard.left + GAP, guard.right.max(half + GAP) + GAP);
    guard.path("arrow", format!("M0 {end:.0}v{}H{:.0}V{middle:.0}H{:.0}", GAP / 2.0, -left, -half));
    guard.path("", format!("M{half:.0} {middle:.0}H{right:.0}V{:.0}H0", end + GAP));
    guard.label("", half, middle - 5.0, "false");
    Figure { left, right, height: end + GAP, svg: guard.svg }
}

fn question(guard: &str) -> Figure {
    Figure::node("guard", &format!("{guard} ?"), 6.0)
}
