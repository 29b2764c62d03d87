//! The side conditions, for people and for solvers.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{Context, outline::Validity};
use crate::{
    base::{Source, minimal, one_line, tuning},
    ir::Program,
    logic::{Node, Op, Printer, Term, Terms},
    smt,
    vc::{Judged, Proof, Reasoner},
    verify::purpose,
};

/// A condition shows this many of its latest facts, or a long program would print its square.
const MOST_FACTS: usize = 40;
/// Up to this many are all shown, whether or not the proof needs them.
const FEW_FACTS: usize = 4;
/// Premises that fit in so many columns share a line.
const LINE: usize = 72;

fn heading(number: usize, judged: &Judged, program: &Program, source: &Source) -> String {
    let part = judged.condition.part;
    let result = Validity::of(judged).word();
    let span = program.part(part).span;
    let (line, text) = (source.line(span.start), one_line(&source.excerpt(span)));
    let purpose = purpose(program.claim(part.0).kind).trim_start_matches("that ");
    format!("{number}. {result}: {purpose} (line {line}, `{text}`)")
}

/// The facts that a lecturer would list: no claim that has a condition of its own, and of many only
/// those that the proof needs.
fn premises(judged: &Judged, claimed: &FxHashSet<Term>, reasoner: &mut Reasoner) -> Vec<Term> {
    let smt::Obligation { assumptions, goal, .. } = judged.condition.obligation(reasoner.terms);
    let all = Vec::from_iter(assumptions.into_iter().unique());
    let fewer = Vec::from_iter(all.iter().copied().filter(|own| !claimed.contains(own)));
    match Validity::of(judged) {
        Validity::Invalid => return fewer,
        Validity::Valid if all.len() <= MOST_FACTS => {}
        _ => return all,
    }
    let mut suffices = |some: &[Term], more: &[Term]| {
        let (obligation, budget) = (
            smt::Obligation::new([some, more].concat(), goal),
            reasoner.budget.within(tuning::STEP),
        );
        let is_proved = reasoner.prover.proves_by_instances(
            reasoner.terms,
            &obligation,
            tuning::STEP / 2,
            budget,
        ) || reasoner.proves_quickly(&obligation, tuning::STEP);
        reasoner.budget.check().map(|()| is_proved)
    };
    let mut facts = if fewer.len() == all.len() || suffices(&fewer, &[]).unwrap_or(false) {
        fewer
    } else {
        all
    };
    if facts.len() > FEW_FACTS && suffices(&facts, &[]).unwrap_or(false) {
        let latest_first = Vec::from_iter(facts.iter().rev().copied());
        minimal(&latest_first, suffices)
            .into_iter()
            .for_each(|needed| facts.retain(|own| needed.contains(own)));
    }
    facts
}

/// `x >= n` for `!(x < n)`.
fn positive(terms: &mut Terms, fact: Term) -> Term {
    let Some((Op::Not, &[inner])) = terms.as_app(fact) else { return fact };
    let Node::App(op, sides) = terms.node(inner).clone() else { return fact };
    let pairs = [(Op::Eq, Op::Ne), (Op::Lt, Op::Ge), (Op::Le, Op::Gt)];
    let opposite = pairs.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]).find(|own| own.0 == op);
    opposite.map_or(fact, |own| terms.app(own.1, &sides))
}

pub fn list(context: &Context, proof: &Proof, terms: &mut Terms) -> String {
    let (source, mut prover) = (context.source, smt::Prover::default());
    let mut out =
        super::title(&proof.program).map_or(String::new(), |title| format!("For {title}:\n\n"));
    let (mut claimed, mut plain) = (FxHashSet::default(), Vec::new());
    for (number, judged) in (1..).zip(&proof.judged) {
        let goal = judged.condition.goal;
        if judged.is_proved()
            && (goal == Term::TRUE || judged.condition.state.path.slice().contains(&goal))
        {
            plain.push(number.to_string());
            continue;
        }
        let facts =
            premises(judged, &claimed, &mut Reasoner::new(terms, &mut prover, context.budget));
        claimed.extend(terms.conjuncts(goal));
        let (hidden, facts) = facts.split_at(facts.len().saturating_sub(MOST_FACTS));
        let shown = Vec::from_iter(facts.iter().chain([&goal]).map(|&own| positive(terms, own)));
        let printer = Printer::new(terms, &shown);
        out += &format!("{}\n", heading(number, judged, &proof.program, source));
        let mut row = |word: &str, text: String| out += &format!("   {word:>5} {text}\n");
        let is_loose = |own| {
            [Op::Or, Op::Implies, Op::Iff, Op::Ite].iter().any(|&op| terms.is(op, own))
                || terms.is_quantified(own)
        };
        let premise = |&own: &Term| {
            if is_loose(own) { format!("({})", printer.print(own)) } else { printer.print(own) }
        };
        let earlier = (!hidden.is_empty()).then(|| format!("... ({} earlier facts)", hidden.len()));
        let mut lines =
            Vec::from_iter(earlier.into_iter().chain(shown[..facts.len()].iter().map(premise)));
        if lines.len() > 1 && lines.iter().map(|own| own.len() + 4).sum::<usize>() <= LINE {
            lines = vec![lines.join(" && ")];
        }
        let word = if lines.is_empty() { "" } else { "==>" };
        lines
            .into_iter()
            .enumerate()
            .for_each(|(at, line)| row(if at == 0 { "" } else { "&&" }, line));
        row(word, printer.print(shown[facts.len()]));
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
    if !plain.is_empty() {
        out += &format!(
            "Left out, since each is `true` or repeats a premise: {}.\n",
            plain.join(", ")
        );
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
