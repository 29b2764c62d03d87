//! Lemmas. The proof of one may use the lemma itself wherever its measure is lower.

use std::time::Duration;

use super::{
    Evidence,
    unit::{Draft, Verifier},
};
use crate::{
    base::Verdict,
    infer::cycles,
    ir::{Procedure, Program},
    logic::{Lemma, Node, Op, Printer, Standing, Term, Terms},
    report::Report,
    smt::Outcome,
    vc::Judged,
};

/// For each guessed measure, in the first and the second pass over them.
const PASSES: [Duration; 2] = [Duration::from_millis(120), Duration::from_millis(600)];
const MOST_GUESSES: usize = 10;

impl Verifier<'_> {
    /// Once proved, the lemma is there for all later proofs.
    pub fn lemma<T>(
        &mut self,
        program: &Program,
        terms: &mut Terms,
        view: impl FnOnce(&Report, Evidence) -> T,
    ) -> (Report, Option<T>) {
        let Some(lemma) = program.own_procedure() else { return self.verify(program, terms, view) };
        let known = terms.lemmas.len();
        let measure = if lemma.measure.is_empty() {
            self.guess_induction(program, lemma, terms)
        } else {
            lemma.measure.clone()
        };
        suppose(lemma, &measure, terms);
        let words: Vec<String> =
            measure.iter().map(|&component| Printer::show(terms, component)).collect();
        let is_inductive = !terms.symbols(&measure).is_empty();
        let explained = |mut report: Report| {
            if report.verdict == Verdict::Verified && is_inductive {
                report.summary =
                    format!("by induction on `{}`: {}", words.join(", "), report.summary);
            }
            report
        };
        let (report, shown) = self
            .verify(program, terms, |report, evidence| view(&explained(report.clone()), evidence));
        terms.lemmas.truncate(known);
        if report.verdict == Verdict::Verified {
            let statement = lemma.statement(None, Standing::Proved, terms);
            terms.lemmas.push(statement);
        }
        (explained(report), shown)
    }

    /// The first measure that works, or else the likeliest. None is needed if the list is empty.
    fn guess_induction(
        &mut self,
        program: &Program,
        lemma: &Procedure,
        terms: &mut Terms,
    ) -> Vec<Term> {
        let (guesses, known, deadline) = (guesses(lemma, terms), terms.lemmas.len(), self.deadline);
        let (time, mut found) = (deadline.share(2), None);
        for (patience, measure) in PASSES
            .into_iter()
            .flat_map(|patience| guesses.iter().map(move |measure| (patience, measure)))
        {
            suppose(lemma, measure, terms);
            self.deadline = time.within(2 * patience);
            let draft = self.draft(program, terms, true);
            let is_proved = draft.as_ref().is_some_and(Draft::is_proved);
            let is_false = draft.is_some_and(|draft| {
                let breaks = |judged: &Judged| matches!(&judged.outcome, Outcome::Counterexample(model) if model.evaluator(draft.executor.terms, time).truth(judged.condition.goal) == Ok(false));
                draft.judged.iter().any(breaks)
            });
            terms.lemmas.truncate(known);
            if is_proved || is_false || time.passed() {
                found = is_proved.then(|| measure.clone());
                break;
            }
        }
        self.deadline = deadline;
        found.or_else(|| guesses.into_iter().find(|guess| !guess.is_empty())).unwrap_or_default()
    }
}

/// Adds the hypothesis of the induction, and its instances with one parameter less by 1.
fn suppose(lemma: &Procedure, measure: &[Term], terms: &mut Terms) {
    let own: Vec<Term> =
        lemma.parameter_symbols().into_iter().map(|symbol| terms.symbol(symbol)).collect();
    for at in (0..own.len()).filter(|&at| measure.contains(&own[at])) {
        let (mut values, operands) = (own.clone(), [own[at], terms.int(-1)]);
        values[at] = terms.fold(Op::Add, &operands);
        let statement = lemma.instance(Some(measure), &values, terms);
        terms.lemmas.push(Lemma {
            parameters: Vec::new(),
            statement,
            standing: Standing::Hypothesis,
        });
    }
    let hypothesis = lemma.statement(Some(measure), Standing::Hypothesis, terms);
    terms.lemmas.push(hypothesis);
}

/// No induction at all, and then first the measures in what the recursive functions change.
fn guesses(lemma: &Procedure, terms: &mut Terms) -> Vec<Vec<Term>> {
    let stated: Vec<Term> =
        lemma.requires.iter().chain(&lemma.ensures).map(|part| part.condition).collect();
    let (mut conditions, mut changing) = (stated[..lemma.requires.len()].to_vec(), Vec::new());
    for call in terms.subterms(&stated) {
        let Node::App(op @ Op::Call(id), arguments) = terms.node(call).clone() else { continue };
        let function = terms.function(id);
        let Some((body, parameters)) =
            function.body.filter(|_| function.recursive).zip(Some(function.parameters.clone()))
        else {
            continue;
        };
        let unfolded = terms.instantiate(body, &parameters, &arguments);
        conditions.insert(0, unfolded);
        for (_, inner) in terms
            .subterms(&[unfolded])
            .into_iter()
            .filter_map(|part| terms.as_app(part))
            .filter(|own| own.0 == op)
        {
            changing.extend(
                arguments.iter().zip(inner).filter(|(a, b)| a != b).map(|(&argument, _)| argument),
            );
        }
    }
    let changing = terms.symbols(&changing);
    let mut guesses = cycles::guesses(terms, &lemma.parameter_symbols(), &conditions);
    guesses.sort_by_key(|guess| {
        (guess.len(), !terms.symbols(guess).iter().any(|symbol| changing.contains(symbol)))
    });
    guesses.truncate(MOST_GUESSES);
    guesses.insert(0, Vec::new());
    guesses
}
