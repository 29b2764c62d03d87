//! The side conditions, for people and for solvers.

use super::outline::Validity;
use crate::{
    base::{Source, one_line},
    ir::Program,
    logic::{Printer, Term, Terms},
    smt,
    vc::{Judged, Proof},
    verify::purpose,
};

/// A condition shows this many of its latest facts, or a long program would print its square.
const MOST_FACTS: usize = 40;

fn heading(number: usize, judged: &Judged, program: &Program, source: &Source) -> String {
    let part = judged.condition.part;
    let result = Validity::of(judged).word();
    let span = program.part(part).span;
    let (line, text) = (source.line(span.start), one_line(&source.excerpt(span)));
    let purpose = purpose(program.claim(part.0).kind).trim_start_matches("that ");
    format!("{number}. {result}: {purpose} (line {line}, `{text}`)")
}

pub fn list(source: &Source, proof: &Proof, terms: &mut Terms) -> String {
    let mut out =
        super::title(&proof.program).map_or(String::new(), |title| format!("For {title}:\n\n"));
    for (number, judged) in (1..).zip(&proof.judged) {
        let smt::Obligation { assumptions, goal, .. } = judged.condition.obligation(terms);
        let (hidden, facts) = assumptions.split_at(assumptions.len().saturating_sub(MOST_FACTS));
        let shown: Vec<Term> = [facts, &[goal]].concat();
        let printer = Printer::new(terms, &shown);
        out += &format!("{}\n", heading(number, judged, &proof.program, source));
        let mut row = |word: &str, text: String| out += &format!("   {word:>5} {text}\n");
        if !hidden.is_empty() {
            row("given", format!("... ({} earlier facts)", hidden.len()));
        }
        facts.iter().for_each(|&fact| row("given", printer.print(fact)));
        row("show", printer.print(goal));
        let defined = |name| Some((name, terms.definition(terms.as_symbol(name)?)?));
        let mut names = terms.cone(&shown).into_iter().filter_map(defined).rev();
        for (name, definition) in names.by_ref().take(MOST_FACTS) {
            row("where", format!("{} = {}", printer.print(name), printer.print(definition)));
        }
        if names.next().is_some() {
            row("where", "...".into());
        }
        out += "\n";
    }
    out
}

pub fn script(source: &Source, proof: &Proof, terms: &Terms) -> String {
    let mut out = format!(
        "; The side conditions of {}, as z3 was asked them.\n",
        super::title(&proof.program).unwrap_or_else(|| one_line(source.name()))
    );
    out += "; Each is negated, so `unsat` means valid. Recursive functions appear as instances of their\n";
    out +=
        "; definitions, so where they occur `sat` may only mean that more instances are needed.\n";
    for (heading, query) in queries(source, proof, terms) {
        out += &format!("\n; {heading}\n{query}(reset)\n");
    }
    out
}

/// Each query that the proof rests on, as SMT-LIB, after what it is for.
pub fn queries(
    source: &Source,
    proof: &Proof,
    terms: &Terms,
) -> impl Iterator<Item = (String, String)> {
    let all = (1..).zip(&proof.judged).flat_map(|(number, judged)| {
        let heading = heading(number, judged, &proof.program, source);
        let lemma = move |query| (format!("A lemma for condition {number}"), query);
        judged.lemmas.iter().map(lemma).chain([(heading, &judged.query)])
    });
    all.map(|(heading, query)| (heading, smt::script(terms, query)))
}
