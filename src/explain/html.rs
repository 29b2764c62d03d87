//! All the views on one page, which loads nothing and runs no script.

use itertools::Itertools;

use super::{
    Context, flowchart,
    listing::{self, Role},
    outline::{Outline, Validity},
    tree::{Abridged, Node, Part},
};
use crate::{
    front::imp::{context, lexer::Token},
    report::render,
};

/// Colours and fonts, which the playground shares.
pub const THEME: &str = include_str!("theme.css");
const LAYOUT: &str = include_str!("page.css");

/// `conditions` and `kat` are the text of those views.
pub fn page(context: &Context, outlines: &[Outline], conditions: &str, kat: &str) -> String {
    let (report, name) = (context.report, escape(context.source.name()));
    let has_findings = !report.failures.is_empty() || !report.warnings.is_empty();
    let findings = has_findings
        .then(|| ("Findings", preformatted(&escape(&render(report, context.source, false)))));
    let each = |show: fn(&Outline) -> String| -> String {
        let heading = |title: &String| format!("<h3>{}</h3>\n", escape(title));
        let headed = |own: &Outline| own.title.iter().map(heading).join("") + &show(own);
        outlines.iter().map(headed).collect()
    };
    let sections = [
        ("Source", source(context)),
        ("Outline", listing(context, outlines)),
        ("Control flow", each(flowchart::svg)),
        ("Derivation", each(derivation)),
        ("Side conditions", preformatted(&marked_conditions(conditions))),
        ("KAT equation", preformatted(&highlight(kat))),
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
{THEME}{LAYOUT}</style>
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
fn span(class: &str, text: &str) -> String {
    let line = |line: &str| {
        if line.trim().is_empty() {
            escape(line)
        } else {
            format!("<span class=\"{class}\">{}</span>", escape(line))
        }
    };
    text.split('\n').map(line).join("\n")
}

fn highlight(code: &str) -> String {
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

fn source(context: &Context) -> String {
    let failing: Vec<usize> =
        context.report.failures.iter().map(|failure| failure.line()).collect();
    let line = |(number, html)| {
        let class = if failing.contains(&number) { "line failure" } else { "line" };
        format!("<span class=\"{class}\" data-number=\"{number}\">{html}</span>\n")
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

fn derivation(outline: &Outline) -> String {
    let Abridged { pieces, legend } = Abridged::new(outline);
    let mut out = String::new();
    for (number, piece) in (1..).zip(&pieces) {
        let (name, piece) = (format!("<b>D<sub>{number}</sub></b>"), node(piece));
        out += &format!("<div class=\"piece\" tabindex=\"0\">{name}{piece}</div>\n");
    }
    let entry = |(name, meaning): &(Part, Part)| {
        format!("<dt>{}</dt><dd>{}</dd>\n", part(name), part(meaning))
    };
    out + "<dl>\n" + &legend.iter().map(entry).collect::<String>() + "</dl>"
}

fn part(part: &Part) -> String {
    match part {
        Part::Assertion(text) => span("assertion", text),
        Part::Code(text) => highlight(text),
        Part::Name(letter, number) => format!("<i>{letter}<sub>{number}</sub></i>"),
    }
}

fn node(own: &Node) -> String {
    let conclusion = own.conclusion(part, ["{", "}", " ⟹ "]);
    let class = if own.validity == Validity::Valid { "leaf" } else { "leaf failure" };
    match own.piece {
        Some(number) => format!("<div class=\"{class}\"><b>D<sub>{number}</sub></b></div>"),
        None if own.is_side_condition() => {
            format!("<div class=\"{class}\">{conclusion} <small>{}</small></div>", own.rule)
        }
        None => format!(
            "<div class=\"rule\"><div class=\"premises\">{}</div><small>{}</small><div class=\"conclusion\">{conclusion}</div></div>",
            own.premises.iter().map(node).collect::<String>(),
            own.rule
        ),
    }
}
