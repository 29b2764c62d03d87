//! All the views on one page, which loads nothing and runs no script.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::{
    Context,
    derivation::{Drawing, Lines, mark_id},
    flowchart,
    listing::{self, Role},
    outline::{Outline, Validity},
};
use crate::{
    front::imp::{context, lexer::Token},
    report::render,
};

/// Colours and fonts, which the playground shares.
pub const THEME: &str = include_str!("theme.css");
/// The derivation and the charts, which it shares too.
pub const DRAWINGS: &str = include_str!("drawings.css");
const LAYOUT: &str = include_str!("page.css");

/// The derivations as the playground shows them.
pub fn derivations(outlines: &[Outline], drawing: &mut Drawing) -> String {
    each(outlines, |own| drawing.derivation(own))
}

fn each(outlines: &[Outline], mut show: impl FnMut(&Outline) -> String) -> String {
    let heading = |title: &String| format!("<h3>{}</h3>\n", escape(title));
    outlines.iter().map(|own| own.title.iter().map(heading).join("") + &show(own)).collect()
}

/// The text of the view `kat`, and its picture.
pub fn equation(text: &str, picture: &str) -> String {
    let key = "Each pair of the bisimulation says that what is left of the goal lies within what is left of <code>u r u</code>. \
        On its right are the hypotheses that a run has begun to break, and <code>ANY</code> is <code>u</code>. \
        A step shows the tests that hold, in brackets, and then its action.";
    format!("{}\n<p class=\"key\">{key}</p>\n{picture}\n", preformatted(&highlight(text)))
}

/// `conditions` is the text of that view, and `kat` is HTML.
pub fn page(context: &Context, outlines: &[Outline], conditions: &str, kat: &str) -> String {
    let (report, name) = (context.report, escape(context.source.name()));
    let has_findings = !report.failures.is_empty() || !report.warnings.is_empty();
    let findings = has_findings
        .then(|| ("Findings", preformatted(&escape(&render(report, context.source, false)))));
    let mut drawing = Drawing::new(context.source, super::tree::PAGE_WIDTH);
    let trees = derivations(outlines, &mut drawing);
    let marks = String::from_iter(drawing.marks.iter().map(|&lines @ (first, last)| {
        format!(
            "pre:has(#{}:checked) .line:nth-of-type(n + {first}):nth-of-type(-n + {last}),\n",
            mark_id(lines)
        )
    }));
    let sections = [
        (
            "Source and derivation",
            format!(
                "<div class=\"beside\">{}<div>{trees}</div></div>",
                source(context, &drawing.marks)
            ),
        ),
        ("Outline", listing(context, outlines)),
        ("Control flow", each(outlines, flowchart::svg)),
        ("Side conditions", preformatted(&marked_conditions(conditions))),
        ("KAT equation", kat.into()),
    ];
    let body: String = (findings.into_iter().chain(sections))
        .map(|(title, content)| format!("<section>\n<h2>{title}</h2>\n{content}\n</section>\n"))
        .collect();
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{name}: {verdict}</title>
<style>
{THEME}{DRAWINGS}{LAYOUT}
{marks}.marked {{
  background: var(--doubt-tint);
}}
</style>
</head>
<body>
<h1>{name}</h1>
<p><span class="verdict code-{code}">{verdict}</span> {summary}</p>
{body}</body>
</html>
"#,
        verdict = report.verdict,
        code = report.verdict.exit_code(),
        summary = escape(&report.summary),
    )
}

pub fn escape(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => safe += "&amp;",
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '"' => safe += "&quot;",
            _ if c.is_control() && c != '\n' && c != '\t' => safe.push(char::REPLACEMENT_CHARACTER),
            _ => safe.push(c),
        }
    }
    safe
}

fn preformatted(html: &str) -> String {
    format!("<pre tabindex=\"0\">{html}</pre>")
}

/// No element in the result spans a line break.
pub fn span(class: &str, text: &str) -> String {
    let line = |line: &str| {
        if line.trim().is_empty() {
            escape(line)
        } else {
            format!("<span class=\"{class}\">{}</span>", escape(line))
        }
    };
    text.split('\n').map(line).join("\n")
}

pub fn highlight(code: &str) -> String {
    let (mut out, mut done) = (String::new(), 0);
    for (token, place) in context::words(code) {
        let word = &code[place.range()];
        out += &span("comment", &code[done..place.start]);
        out += &match token {
            Token::Number | Token::True | Token::False => span("number", word),
            _ if token != Token::Name && word.starts_with(char::is_alphabetic) => {
                span("keyword", word)
            }
            _ => escape(word),
        };
        done = place.end;
    }
    out + &span("comment", &code[done..])
}

/// Each of the `marks` has a button at its first line, to which the page scrolls when it is chosen.
fn source(context: &Context, marks: &BTreeSet<Lines>) -> String {
    let failing: Vec<usize> =
        context.report.failures.iter().map(|failure| failure.line()).collect();
    let line = |(number, html)| {
        let class = if failing.contains(&number) { "line failure" } else { "line" };
        let button = |&lines: &Lines| {
            format!(
                "<input type=\"radio\" name=\"lines\" id=\"{}\" aria-label=\"Mark lines {} to {}\">",
                mark_id(lines),
                lines.0,
                lines.1
            )
        };
        let buttons: String = marks.range((number, 0)..(number + 1, 0)).map(button).collect();
        format!("<span class=\"{class}\" data-number=\"{number}\">{buttons}{html}</span>\n")
    };
    preformatted(&(1..).zip(highlight(context.source.text()).lines()).map(line).collect::<String>())
}

fn listing(context: &Context, outlines: &[Outline]) -> String {
    let lines = listing::lines(context, outlines).into_iter().map(|line| match line.role {
        Role::Code | Role::Comment => highlight(&line.written()),
        Role::Assertion => span("assertion", &line.written()),
        Role::Failure => span("failure", &line.written()),
    });
    preformatted(&lines.collect::<String>())
}

fn marked_conditions(conditions: &str) -> String {
    let line = |line: &str| match line.split_once(". ") {
        _ if !line.starts_with(char::is_numeric) => escape(line),
        Some((_, rest)) if rest.starts_with(Validity::Valid.word()) => span("assertion", line),
        _ => span("failure", line),
    };
    conditions.trim_end().lines().map(line).join("\n")
}
