//! Lemmas. The proof of one may use the lemma itself wherever its measure is lower.

use std::rc::Rc;

use itertools::Itertools;

use super::{Evidence, Piece, Verifier};
use crate::{
    base::{Verdict, tuning},
    infer::ranking,
    ir::{Procedure, Program},
    logic::{Lemma, Node, Op, Printer, Sort, Standing, Term, Terms},
    smt::Outcome,
    vc::{Judged, Proof},
};

const MOST_GUESSES: usize = 10;

impl Verifier<'_> {
    pub fn lemma(&mut self, program: &Rc<Program>, lemma: &Procedure) -> Piece {
        let measure = if lemma.measure.is_empty() {
            self.guess_induction(program, lemma)
        } else {
            lemma.measure.clone()
        };
        suppose(lemma, &measure, self.terms);
        let mut piece = self.verify(program.clone());
        if let Some(Evidence::Proof(proof)) = &mut piece.evidence {
            proof.induction = measure.clone();
        }
        if piece.report.verdict == Verdict::Verified && !self.terms.symbols(&measure).is_empty() {
            let words = Vec::from_iter(measure.iter().map(|&own| Printer::show(self.terms, own)));
            piece.report.summary =
                format!("by induction on `{}`: {}", words.join(", "), piece.report.summary);
        }
        piece
    }

    /// The first measure that works, or else the likeliest. None is needed if the list is empty.
    fn guess_induction(&mut self, program: &Rc<Program>, lemma: &Procedure) -> Vec<Term> {
        let (guesses, known) = (guesses(lemma, self.terms), self.terms.lemmas.len());
        let budget = self.budget.within(2 * tuning::STAGE);
        for (allowance, measure) in tuning::INDUCTION
            .into_iter()
            .flat_map(|pass| guesses.iter().map(move |own| (pass, own)))
        {
            suppose(lemma, measure, self.terms);
            let draft = self.under(budget, |this| this.draft(program.clone(), allowance, true));
            self.terms.lemmas.truncate(known);
            let breaks = |judged: &Judged| match &judged.outcome {
                Outcome::Counterexample(model) => {
                    model.evaluator(self.terms, budget).truth(judged.condition.goal) == Ok(false)
                }
                _ => false,
            };
            if draft.as_ref().is_some_and(Proof::is_discharged) {
                return measure.clone();
            } else if budget.is_spent()
                || draft.is_some_and(|draft| draft.judged.iter().any(breaks))
            {
                break;
            }
        }
        guesses.into_iter().find(|guess| !guess.is_empty()).unwrap_or_default()
    }
}

/// Adds the hypothesis of the induction, and its instances with one parameter moved by 1.
fn suppose(lemma: &Procedure, measure: &[Term], terms: &mut Terms) {
    let own: Vec<Term> =
        lemma.parameter_symbols().into_iter().map(|symbol| terms.symbol(symbol)).collect();
    let moving =
        Vec::from_iter(terms.symbols(measure).into_iter().map(|symbol| terms.symbol(symbol)));
    let is_moving = |&at: &usize| moving.contains(&own[at]) && terms.sort(own[at]) == Sort::Int;
    for (at, step) in Vec::from_iter((0..own.len()).filter(is_moving).cartesian_product([-1, 1])) {
        if step == 1 && measure.contains(&own[at]) {
            continue;
        }
        let (mut values, operands) = (own.clone(), [own[at], terms.int(step)]);
        values[at] = terms.fold(Op::Add, &operands);
        let statement = lemma.instance(Some(measure), &values, terms);
        terms.lemmas.push(Lemma {
            name: String::new(),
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
        let unfolded = terms.function(id).recursive.then(|| terms.unfolded(call));
        let Some(unfolded) = unfolded.flatten() else { continue };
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
    let mut guesses = ranking::for_parameters(terms, &lemma.parameter_symbols(), &conditions);
    guesses.sort_by_key(|guess| {
        (guess.len(), !terms.symbols(guess).iter().any(|symbol| changing.contains(symbol)))
    });
    guesses.truncate(MOST_GUESSES);
    guesses.insert(0, Vec::new());
    guesses
}
