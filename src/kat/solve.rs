//! Decides one claim: eliminates what hypotheses it can, runs an engine, and checks the answer.

use super::{
    Algebra, Exhausted, Expr, GuardedString,
    argument::Argument,
    certify::certify,
    closure, countermodel,
    emptiness::find_string,
    exploration::Exploration,
    forbidden::Record,
    hypotheses::{self, Sorted},
    inclusion::Search,
    model::{Countermodel, Evaluator, Model},
    reference,
    statement::{Comparison, Statement},
    tree::{Claim, Forest},
};
use crate::{checker::format::Proof, limits::Deadline};

/// Steps of the search for a countermodel, before the closure and after it.
const GLANCE: usize = 30_000;
const SEARCH: usize = 3_000_000;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Engine {
    #[default]
    Symbolic,
    Derivatives,
    Automata,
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
    pub deadline: Deadline,
}

#[derive(Default)]
pub struct Extras {
    pub exploration: Option<Exploration>,
    pub proof: Option<Proof>,
    /// Whether the hypotheses forbid every atom.
    pub is_vacuous: bool,
}

/// The position of an inclusion of the claim, and a string that breaks it.
type Breach = Option<(usize, GuardedString)>;

impl Question<'_> {
    pub fn answer(&self, extras: &mut Extras) -> Result<Answer, Exhausted> {
        let Question { forest, hypotheses, claim, settings, deadline } = *self;
        let algebra = &mut Algebra::default();
        let statement = Statement::new(algebra, forest, hypotheses, claim);
        let sorted = Sorted::new(algebra, &statement);
        let replaced = sorted.substitute(algebra, &statement);
        let argument =
            Argument { idle: sorted.idle.clone(), ..Argument::new(algebra, &replaced, &sorted) };
        let zeros = argument.zeros();

        let Some((inclusion, string)) = self.breach(algebra, &zeros, replaced.claim, extras)?
        else {
            let on_tests: Vec<Expr> = zeros
                .iter()
                .map(|&zero| algebra.test(algebra.accepted(zero)))
                .filter(|&test| test != Expr::ZERO)
                .collect();
            extras.is_vacuous = !on_tests.is_empty()
                && find_string(algebra, &on_tests, Expr::ONE, deadline)?.is_none();
            if settings.certify {
                extras.proof = Some(certify(
                    algebra,
                    forest,
                    &statement,
                    replaced.claim,
                    &argument,
                    deadline,
                )?);
            }
            return Ok(Answer::Holds);
        };
        let mut model = Model::from(string);
        sorted.add_idle_arrows(algebra, &statement, &mut model);
        let hint = (!sorted.is_complete()).then(|| model.clone());
        let side = claim.smaller_sides()[inclusion];
        if let Some(found) =
            Evaluator::new(forest, model, deadline).refute(hypotheses, claim, side)?
        {
            return Ok(Answer::Fails(found));
        }
        let hint = hint.ok_or(Exhausted::Unconfirmed)?;

        let look =
            |effort| countermodel::search(forest, hypotheses, claim, &hint, effort, deadline);
        if let Some(found) = look(GLANCE)? {
            return Ok(Answer::Fails(found));
        }
        let argued = closure::argue(algebra, &statement, &sorted, deadline.share(2));
        if let Ok(Some(argument)) = &argued {
            let proof = certify(algebra, forest, &statement, statement.claim, argument, deadline)?;
            extras.proof = settings.certify.then_some(proof);
            return Ok(Answer::Follows(argument.lemmas.len()));
        }
        match look(SEARCH)? {
            Some(found) => Ok(Answer::Fails(found)),
            None => argued.map(|_| Answer::Open),
        }
    }

    fn breach(
        &self,
        algebra: &mut Algebra,
        zeros: &[Expr],
        claim: Comparison,
        extras: &mut Extras,
    ) -> Result<Breach, Exhausted> {
        let Settings { engine, explore, .. } = self.settings;
        if engine != Engine::Symbolic {
            let shown = explore
                .then(|| (extras.exploration.insert(Exploration::default()), self.forest as _));
            let difference =
                reference::compare(engine, algebra, zeros, claim, shown, self.deadline)?;
            return Ok(difference.map(|(string, in_left)| (usize::from(!in_left), string)));
        }
        if !explore {
            return breach(algebra, zeros, claim, self.deadline);
        }
        let goals: Vec<_> = claim.inclusions().collect();
        let mut search = Search::new(algebra, zeros, &goals, Record::Reasons, self.deadline)?;
        let found = search.run();
        let last_atom = found.iter().flatten().find_map(|(_, string)| string.atoms.last());
        extras.exploration = Some(search.exploration(self.forest, last_atom.map(Vec::as_slice)));
        found
    }
}

/// The symbolic engine, given that each of `zeros` is 0.
pub fn breach(
    algebra: &mut Algebra,
    zeros: &[Expr],
    claim: Comparison,
    deadline: Deadline,
) -> Result<Breach, Exhausted> {
    let goals: Vec<_> = claim.inclusions().collect();
    let frames: Option<Vec<_>> = goals
        .iter()
        .map(|&(smaller, larger)| hypotheses::frames(algebra, smaller, larger))
        .collect();
    let Some(frames) = frames else {
        return Search::new(algebra, zeros, &goals, Record::Nothing, deadline)?.run();
    };
    // The claim is a triple, however it is written.
    for (inclusion, frames) in frames.into_iter().enumerate() {
        for (before, after) in frames {
            let goal = algebra.product(&[before, goals[inclusion].0, after]);
            if let Some(string) = find_string(algebra, zeros, goal, deadline)? {
                return Ok(Some((inclusion, string)));
            }
        }
    }
    Ok(None)
}
