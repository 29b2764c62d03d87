//! The control flow with its assertions, as SVG. A structured program needs no graph layout.

use unicode_width::UnicodeWidthStr;

use super::{
    html::escape,
    listing::wrap,
    outline::{Block, Condition, Loop, Outline, Point, Step, Validity},
};
use crate::ir::Keyword;

/// A larger drawing helps nobody, and a deeper one is past what browsers nest.
const MOST_POINTS: usize = 400;
const COLUMNS: usize = 44;
/// In pixels, for a font of 12.
const LETTER: f64 = 7.3;
const ROW: f64 = 16.0;
const GAP: f64 = 24.0;

/// Control enters at (0, 0) and leaves at (0, `height`).
#[derive(Default)]
struct Figure {
    left: f64,
    right: f64,
    height: f64,
    svg: String,
}

impl Figure {
    fn node(class: &str, text: &str, radius: f64) -> Self {
        let rows = wrap(text, COLUMNS);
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

    fn place(&mut self, other: &Figure, x: f64, y: f64) {
        self.svg += &format!("<g transform=\"translate({x:.0} {y:.0})\">{}</g>\n", other.svg);
        self.left = self.left.max(other.left - x);
        self.right = self.right.max(other.right + x);
        self.height = self.height.max(y + other.height);
    }

    fn path(&mut self, class: &str, steps: String) {
        self.svg += &format!("<path class=\"{class}\" d=\"{steps}\"/>\n");
    }

    fn label(&mut self, class: &str, x: f64, y: f64, text: &str) {
        self.svg +=
            &format!(r#"<text class="label {class}" x="{:.0}" y="{y:.0}">{text}</text>"#, x + 7.0);
        self.right = self.right.max(x + 7.0 + text.width() as f64 * LETTER);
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
    if outline.points() > MOST_POINTS {
        return format!(
            "<p>The outline has more than {MOST_POINTS} assertions, too many to draw.</p>"
        );
    }
    let Figure { left, right, height, svg } = Artist(outline).block(&outline.body);
    let (x, width, height) = (-left - 4.0, left + right + 8.0, height + 8.0);
    format!(
        r#"<div class="chart" tabindex="0"><svg role="img" aria-label="The control flow, with its assertions" width="{width:.0}" height="{height:.0}" viewBox="{x:.0} -4 {width:.0} {height:.0}">
<marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0L8 4L0 8z"/></marker>
{svg}</svg></div>"#
    )
}

struct Artist<'a>(&'a Outline);

impl Artist<'_> {
    fn assertion(&self, point: Point) -> Figure {
        Figure::node("claim", self.0.assertion(point), 13.0)
    }

    fn block(&self, block: &Block) -> Figure {
        let mut column = self.assertion(block.start);
        for (step, after) in &block.steps {
            let (figure, after) = match step {
                Step::Implies(side) => {
                    let (class, label) = match side.validity {
                        Validity::Valid => ("implies", "implies"),
                        Validity::Unknown => ("implies broken", "may not imply"),
                        Validity::Invalid => ("implies broken", "does not imply"),
                    };
                    column.then(class, label, &self.assertion(*after));
                    continue;
                }
                Step::Simple { code, .. } => (Figure::node("step", code, 2.0), after),
                Step::If { guard, arms } => (self.conditional(guard, arms), after),
                Step::Loop(parts) => (self.looped(parts), after),
                Step::Par(branches) => (self.parallel(branches), after),
            };
            column.then("", "", &figure);
            column.then("", "", &self.assertion(*after));
        }
        column
    }

    fn conditional(&self, guard: &Condition, arms: &[Block; 2]) -> Figure {
        let (mut figure, [yes, no]) = (question(guard), arms.each_ref().map(|arm| self.block(arm)));
        let (fork, top) = (figure.height + GAP / 2.0, figure.height + 1.5 * GAP);
        let bottom = top + yes.height.max(no.height) + GAP / 2.0;
        let start = figure.height;
        for (arm, x, label) in
            [(&yes, -yes.right - GAP / 2.0, "true"), (&no, no.left + GAP / 2.0, "false")]
        {
            figure.path("arrow", format!("M0 {start:.0}V{fork:.0}H{x:.0}V{top:.0}"));
            figure.label("", x, top - 9.0, label);
            figure.place(arm, x, top);
            figure.path("", format!("M{x:.0} {:.0}V{bottom:.0}H0", top + arm.height));
        }
        Figure { height: bottom, ..figure }
    }

    /// The branches side by side, between two bars.
    fn parallel(&self, branches: &[(Vec<String>, Block)]) -> Figure {
        let columns: Vec<Figure> = branches.iter().map(|(_, body)| self.block(body)).collect();
        let width: f64 = columns.iter().map(|column| column.left + column.right + GAP).sum();
        let bottom = columns.iter().map(|column| column.height).fold(0.0, f64::max) + 2.0 * GAP;
        let (mut figure, mut edge) = (Figure::default(), (GAP - width) / 2.0);
        for column in &columns {
            let x = edge + column.left;
            figure.path("arrow", format!("M{x:.0} 3V{GAP}"));
            figure.place(column, x, GAP);
            figure.path("arrow", format!("M{x:.0} {:.0}V{:.0}", GAP + column.height, bottom - 3.0));
            edge = x + column.right + GAP;
        }
        for y in [0.0, 3.0, bottom - 3.0, bottom] {
            figure.path("", format!("M{:.0} {y:.0}H{:.0}", -figure.left, figure.right));
        }
        Figure { height: bottom, ..figure }
    }

    fn looped(&self, parts: &Loop) -> Figure {
        let (mut guard, mut body) = (question(&parts.guard), self.block(&parts.body));
        if parts.safety.as_ref().is_some_and(|(_, side)| side.validity != Validity::Valid) {
            guard =
                Figure::node("guard broken", &format!("{} ? (may fail)", parts.guard.text), 6.0);
        }
        let (half, middle) = (guard.left, guard.height / 2.0);
        if parts.guard.keyword != Keyword::While {
            body.then("", "", &guard);
            let (y, x) = (body.height - middle, body.left + GAP);
            body.path("arrow", format!("M{:.0} {y:.0}H{:.0}V{:.0}H0", -half, -x, -GAP / 2.0));
            body.label(
                "",
                -x,
                y - 6.0,
                if parts.guard.keyword == Keyword::Until { "false" } else { "true" },
            );
            return Figure { left: x, ..body };
        }
        guard.then("", "true", &body);
        let (end, left, right) =
            (guard.height, guard.left + GAP, guard.right.max(half + GAP) + GAP);
        guard.path(
            "arrow",
            format!("M0 {end:.0}v{}H{:.0}V{middle:.0}H{:.0}", GAP / 2.0, -left, -half),
        );
        guard.path("", format!("M{half:.0} {middle:.0}H{right:.0}V{:.0}H0", end + GAP));
        guard.label("", half, middle - 5.0, "false");
        Figure { left, right, height: end + GAP, svg: guard.svg }
    }
}

fn question(guard: &Condition) -> Figure {
    Figure::node("guard", &format!("{} ?", guard.text), 6.0)
}
