//! Decides one claim: eliminates what hypotheses it can, runs an engine, and checks the answer.

use super::{
    Algebra, Exhausted, Expr,
    argument::Argument,
    certify::certify,
    closure, countermodel,
    exploration::Exploration,
    forbidden::Record,
    hypotheses::Sorted,
    inclusion::Search,
    model::{Countermodel, Evaluator, Model},
    oracle::Oracle,
    reference,
    statement::{Comparison, Statement},
    symbolic::{self, Outcome},
    tree::{Claim, Forest, Side},
};
use crate::{
    base::{Budget, tuning},
    checker::format::Proof,
};

/// Steps of the search for a countermodel, before the closure and after it.
const GLANCE: usize = 30_000;
const SEARCH: usize = 3_000_000;

#[derive(Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Engine {
    /// EQUIVKAT for all atoms at once
    #[default]
    Symbolic,
    /// EQUIVKAT and EQUIVP as in the textbook, atom by atom
    Derivatives,
    /// NFA, subsets and union-find; no tests
    Automata,
    /// Pointed expressions; no tests
    Pointed,
}

impl Engine {
    pub fn name(self) -> &'static str {
        match self {
            Engine::Symbolic => "the symbolic engine",
            Engine::Derivatives => "the derivatives engine",
            Engine::Automata => "the automata engine",
            Engine::Pointed => "the pointed engine",
        }
    }

    pub fn takes_tests(self) -> bool {
        matches!(self, Engine::Symbolic | Engine::Derivatives)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub engine: Engine,
    pub explore: bool,
    pub certify: bool,
}

pub enum Answer {
    Holds,
    /// It holds, by this many lemmas from equations that cannot be eliminated.
    Follows(usize),
    Fails(Countermodel),
    /// Such equations gave neither a proof nor a countermodel.
    Open,
}

/// One claim, and what is found out about it besides the answer.
pub struct Question<'a> {
    pub forest: &'a Forest,
    pub hypotheses: &'a [Claim],
    pub claim: &'a Claim,
    pub settings: Settings,
    pub budget: Budget,
}

#[derive(Default)]
pub struct Extras {
    pub exploration: Option<Exploration>,
    /// If one was asked for and the claim holds.
    pub proof: Option<Result<Proof, Exhausted>>,
    /// Whether the hypotheses forbid every atom.
    pub is_vacuous: bool,
}

impl Question<'_> {
    pub fn answer(&self, extras: &mut Extras) -> Result<Answer, Exhausted> {
        let Question { forest, hypotheses, claim, settings, budget } = *self;
        let algebra = &mut Algebra::default();
        let statement = Statement::new(algebra, forest, hypotheses, claim);
        let sorted = Sorted::new(algebra, &statement);
        let replaced = sorted.substitute(algebra, &statement);
        let argument = Argument::new(algebra, &replaced, &sorted);
        let zeros = argument.zeros();

        let (inclusion, string) = match self.run_engine(algebra, &zeros, replaced.claim, extras)? {
            Outcome::Breach(inclusion, string) => (inclusion, string),
            Outcome::Holds(uses) => {
                extras.is_vacuous = forbid_every_atom(algebra, &zeros, budget);
                if settings.certify {
                    let argument = Argument { idle: sorted.idle, uses, ..argument };
                    let proof =
                        certify(algebra, forest, &statement, replaced.claim, &argument, budget);
                    extras.proof = Some(proof);
                }
                return Ok(Answer::Holds);
            }
        };
        let mut model = Model::from(string);
        sorted.add_idle_arrows(algebra, &statement, &mut model);
        let hint = (!sorted.is_complete()).then(|| model.clone());
        if let Some(found) = self.refute(model, claim.smaller_sides()[inclusion])? {
            return Ok(Answer::Fails(found));
        }
        let hint = hint.ok_or(Exhausted::Unconfirmed)?;

        let look = |effort| countermodel::search(self, &hint, effort);
        if let Some(found) = look(GLANCE)? {
            return Ok(Answer::Fails(found));
        }
        let argued = closure::argue(algebra, &statement, &sorted, budget.within(tuning::CLOSURE));
        let mut follows = |algebra: &mut Algebra, argument: &Argument| {
            let proof = certify(algebra, forest, &statement, statement.claim, argument, budget)?;
            extras.proof = settings.certify.then_some(Ok(proof));
            Ok(Answer::Follows(argument.lemmas.len()))
        };
        if let Ok(Some(argument)) = &argued {
            return follows(algebra, argument);
        }
        match look(SEARCH)? {
            Some(found) => Ok(Answer::Fails(found)),
            None if matches!(argued, Err(Exhausted::Effort)) => {
                let argued = closure::argue(algebra, &statement, &sorted, budget)?;
                argued.map_or(Ok(Answer::Open), |argument| follows(algebra, &argument))
            }
            None => argued.map(|_| Answer::Open),
        }
    }

    /// The countermodel, if `model` meets the hypotheses and `side` exceeds the other there.
    pub(super) fn refute(
        &self,
        model: Model,
        side: Side,
    ) -> Result<Option<Countermodel>, Exhausted> {
        Evaluator::new(self.forest, model, self.budget).refute(self.hypotheses, self.claim, side)
    }

    fn run_engine(
        &self,
        algebra: &mut Algebra,
        zeros: &[Expr],
        claim: Comparison,
        extras: &mut Extras,
    ) -> Result<Outcome, Exhausted> {
        let Settings { engine, explore, .. } = self.settings;
        let found = if engine != Engine::Symbolic {
            let shown = explore
                .then(|| (extras.exploration.insert(Exploration::default()), self.forest as _));
            reference::compare(engine, algebra, zeros, claim, shown, self.budget)?
        } else if explore {
            let goals: Vec<_> = claim.inclusions().collect();
            let mut search = Search::new(algebra, zeros, &goals, Record::Reasons, self.budget)?;
            let found = search.run();
            let last_atom = found.iter().flatten().find_map(|(_, string)| string.atoms.last());
            extras.exploration =
                Some(search.exploration(self.forest, last_atom.map(Vec::as_slice)));
            found?
        } else {
            return symbolic::decide(algebra, zeros, claim, self.budget);
        };
        Ok(Outcome::new(found, zeros))
    }
}

fn forbid_every_atom(algebra: &mut Algebra, zeros: &[Expr], budget: Budget) -> bool {
    let accepted: Vec<_> = zeros.iter().map(|&zero| algebra.accepted(zero)).collect();
    let forbidden = algebra.booleans.any(accepted);
    let permitted =
        Oracle::free(&algebra.booleans, budget).satisfy(&mut algebra.booleans, !forbidden);
    matches!(permitted, Ok(None))
}
