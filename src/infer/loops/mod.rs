//! Invariants for the loops of one program, in stages from the cheap to the dear.
//!
//! Each stage weakens a guess from real runs until it is inductive, and adds it to what is known.
//! The result is only a proposal: the verifier proves it as if the user had written it.

mod candidates;
mod cells;
mod clauses;
mod measure;
mod samples;
mod site;
mod trim;
mod vocabulary;
mod wording;

use std::collections::BTreeSet;

use indexmap::IndexSet;

use self::{
    clauses::{Head, Solution, System},
    site::Site,
    vocabulary::Generator,
};
use super::{Clauses, Guess, Seeds, Vocabulary, houdini};
use crate::{
    base::{Spent, Work, tuning},
    ir::{Loop, PartId, Program, Store},
    logic::{Op, Role, Sort, Symbol, Term, Terms},
    refute::Lead,
    smt::{Obligation, Outcome},
    vc::{Reasoner, State},
};

/// Of samples for polynomials. Too few fit equations by chance, and z3 is slow to rule those out.
const ROUNDS_FOR_PRODUCTS: usize = 4;
const MOST_LEADS: usize = 4;
const FEW_BRANCHES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// The candidates alone.
    Claims,
    /// The candidates, linear equations, bounds and remainders.
    Plain,
    /// The same, under each condition of the program.
    Phases,
    /// What the cells of each array hold, and their sums.
    Cells,
    /// Bounds on a variable by a multiple of a counter.
    Scaled,
    /// Equations of degree 2.
    Squares,
    /// Equations of degree 3.
    Cubes,
    /// What z3's engine for Horn clauses proposes.
    Horn,
    /// Bounds on all sums and differences, under each condition.
    Wide,
}

/// That a clause gives its goal, or else this conjunct of its hole.
#[derive(Clone, Copy)]
struct Implication {
    clause: usize,
    conjunct: Option<Term>,
    /// Whether z3 may work on products, which is slow when the answer is no.
    needs_products: bool,
    allowance: Work,
}

impl Implication {
    fn new(clause: usize, conjunct: Option<Term>) -> Self {
        Implication { clause, conjunct, needs_products: false, allowance: Work::MAX }
    }
}

pub struct Inference<'p> {
    program: &'p Program,
    system: System<'p>,
    sites: Vec<Site>,
    seeds: Seeds,
    strict: bool,
    has_more_samples: bool,
    has_cells: bool,
    has_met_calls: bool,
    /// The variable that all statements about cells bind, so that alike ones are equal.
    index: Symbol,
    known: Solution,
    /// The goals that what is known does not prove, and those that it does.
    pub open: BTreeSet<PartId>,
    met: BTreeSet<PartId>,
}

impl<'p> Inference<'p> {
    pub fn new(
        program: &'p Program,
        loops: &[&'p Loop],
        strict: bool,
        reasoner: &mut Reasoner,
    ) -> Option<Self> {
        reasoner.is_wary = true;
        let index = reasoner.terms.fresh("k", Sort::Int, Role::Bound);
        let system = System::new(program, loops, strict, reasoner)?;
        let (mut samples, mut sites) =
            (samples::collect(program, 1, reasoner.terms, reasoner.budget), Vec::new());
        for (at, parts) in loops.iter().enumerate() {
            reasoner.budget.check().ok()?;
            let own = samples.remove(&parts.entry).unwrap_or_default();
            let mut site = Site::new(program, &system, at, own, reasoner.terms);
            candidates::propose(program, &system, at, &mut site, index, reasoner.terms);
            sites.push(site);
        }
        let mut seeds = Seeds::default();
        seeds.read(program, Vec::new(), reasoner.terms);
        for (at, site) in sites.iter().enumerate().rev() {
            let balanced = site.balanced(&system, at, &seeds.forms, reasoner.terms);
            seeds.forms.extend(balanced);
        }
        let goal = |clause: &clauses::Clause| {
            if let Head::Goal(part) = clause.head { Some(part) } else { None }
        };
        let open = system.clauses.iter().filter_map(goal).collect();
        Some(Inference {
            program,
            system,
            sites,
            seeds,
            strict,
            has_more_samples: false,
            has_cells: false,
            has_met_calls: false,
            index,
            known: vec![Vec::new(); loops.len()],
            open,
            met: BTreeSet::new(),
        })
    }

    /// With all their parts.
    fn open_goals(&self, terms: &mut Terms) -> Vec<Term> {
        let clauses = self.open.iter().flat_map(|&part| self.clauses_of(part));
        let goals =
            Vec::from_iter(clauses.map(|at| terms.normal(self.system.clauses[at].conclusion)));
        terms.subterms(&goals)
    }

    /// In the order in which they are likely to help.
    fn stages(&self, reasoner: &mut Reasoner) -> Vec<Stage> {
        use Stage::*;
        let goals = self.open_goals(reasoner.terms);
        let is_curved = |part| reasoner.terms.is_nonlinear(part) || reasoner.terms.is_call(part);
        let mut stages = if goals.iter().copied().any(is_curved) {
            vec![Plain, Squares, Cubes, Phases, Scaled, Wide, Horn]
        } else {
            vec![Plain, Phases, Scaled, Squares, Horn, Wide, Cubes]
        };
        if self.program.variables.iter().any(|own| own.ty.sort() == Sort::ARRAY) {
            stages.insert(1, Cells);
        }
        // Each branch multiplies the states that a guess must take in, and each call the size of a query.
        if self.seeds.branches.len() > FEW_BRANCHES
            || goals.iter().any(|&own| reasoner.terms.is_call(own))
        {
            stages.insert(0, Claims);
        }
        stages
    }

    /// Adds what a stage proves to what is known. With an error, a longer turn might add more.
    pub fn advance(&mut self, stage: Stage, reasoner: &mut Reasoner) -> Result<(), Spent> {
        if stage == Stage::Squares && !std::mem::replace(&mut self.has_more_samples, true) {
            self.sample_more(reasoner);
        }
        if stage == Stage::Cells && !std::mem::replace(&mut self.has_cells, true) {
            for (site, hole) in self.sites.iter_mut().zip(&self.system.holes) {
                cells::propose(
                    self.program,
                    hole,
                    site,
                    &self.seeds,
                    (self.index, self.strict),
                    reasoner,
                );
            }
        }
        let answers = if stage == Stage::Horn { self.horn(reasoner) } else { Some(Vec::new()) };
        let Some(answers) = answers else { return Ok(()) };
        let (holes, clauses) = (self.sites.len(), self.system.clauses.len());
        // Calls are dear, and seldom help once the goals that have some are met.
        let has_calls = !self.has_met_calls
            || self.open_goals(reasoner.terms).into_iter().any(|own| reasoner.terms.is_call(own));
        let mut round =
            Round { solution: self.known.clone(), inference: self, stage, has_calls, answers };
        // A bound that was read from the samples may rest on a product.
        reasoner.is_wary = stage != Stage::Scaled;
        let filtered = houdini(&mut round, holes, clauses, reasoner);
        reasoner.is_wary = true;
        filtered?;
        self.known = round.solution;

        self.settle_goals(reasoner)?;
        if !self.open.is_empty() && self.drop_redundant(reasoner)? {
            self.settle_goals(reasoner)?;
        }
        Ok(())
    }

    fn settle_goals(&mut self, reasoner: &mut Reasoner) -> Result<(), Spent> {
        let known = self.known.clone();
        for part in self.open.clone() {
            let (mut is_met, mut goals) = (true, Vec::new());
            for clause in Vec::from_iter(self.clauses_of(part)) {
                goals.push(self.system.clauses[clause].conclusion);
                is_met = is_met
                    && self.holds(
                        Implication { needs_products: true, ..Implication::new(clause, None) },
                        &known,
                        reasoner,
                    )?;
            }
            self.has_met_calls |= is_met && !reasoner.terms.callees(&goals).is_empty();
            self.met.extend(is_met.then(|| self.open.take(&part)).flatten());
        }
        Ok(())
    }

    /// By loop, what the stages that find equations prove of it, whatever the goals are.
    pub fn equations(mut self, reasoner: &mut Reasoner) -> Solution {
        for stage in [Stage::Plain, Stage::Cells, Stage::Squares, Stage::Phases, Stage::Cubes] {
            _ = self.advance(stage, &mut reasoner.within(tuning::STAGE / 4));
        }
        self.known
    }

    /// Goes through the stages until no goal is open or `is_over`, which is told how many came before. One
    /// that runs out of effort has a longer turn after the others.
    pub fn run(
        &mut self,
        reasoner: &mut Reasoner,
        mut is_over: impl FnMut(&mut Self, usize, &mut Reasoner) -> bool,
    ) {
        let mut stages = Vec::from_iter(self.stages(reasoner).into_iter().enumerate());
        for allowance in reasoner.budget.turns(tuning::STAGE) {
            for (number, stage) in std::mem::take(&mut stages) {
                // These guess all that the plain stage does, and more.
                let must_wait = stages.iter().any(|own| own.1 == Stage::Plain)
                    && matches!(stage, Stage::Cells | Stage::Phases | Stage::Scaled | Stage::Wide);
                if must_wait || self.advance(stage, &mut reasoner.within(allowance)).is_err() {
                    stages.push((number, stage));
                }
                if self.open.is_empty() || is_over(self, number, reasoner) {
                    return;
                }
            }
            if stages.is_empty() {
                return;
            }
        }
    }

    /// The new states come last, since a feature is chosen by its values in the first, small ones.
    fn sample_more(&mut self, reasoner: &Reasoner) {
        let budget = reasoner.budget.within(tuning::STAGE / 4);
        let mut more = samples::collect(self.program, ROUNDS_FOR_PRODUCTS, reasoner.terms, budget);
        for (site, hole) in self.sites.iter_mut().zip(&self.system.holes) {
            site.samples.states.extend(more.remove(&hole.parts.entry).unwrap_or_default().states);
        }
    }

    fn clauses_of(&self, goal: PartId) -> impl Iterator<Item = usize> {
        (0..self.system.clauses.len())
            .filter(move |&at| self.system.clauses[at].head == Head::Goal(goal))
    }

    fn holds(
        &mut self,
        implication: Implication,
        solution: &Solution,
        reasoner: &mut Reasoner,
    ) -> Result<bool, Spent> {
        reasoner.budget.check()?;
        let Some(state) = self.system.state(implication.clause, solution, reasoner.terms) else {
            return Ok(true);
        };
        let goal = reasoner.terms.normal_in(
            &state.values,
            implication.conjunct.unwrap_or(self.system.clauses[implication.clause].conclusion),
        );
        let holds = reasoner.within(implication.allowance).proves_plainly(
            &state.path,
            goal,
            implication.needs_products,
        );
        reasoner.budget.check().map(|()| holds)
    }

    fn horn(&mut self, reasoner: &mut Reasoner) -> Option<Vec<Term>> {
        let relations: Vec<Term> = self.system.holes.iter().map(|hole| hole.call).collect();
        let is_simple = |&conjunct: &Term| !reasoner.terms.is(Op::Or, conjunct);
        let helped = |(known, &relation): (&Vec<Term>, &Term)| {
            known.iter().copied().filter(is_simple).chain([relation]).collect()
        };
        let solution: Solution = self.known.iter().zip(&relations).map(helped).collect();
        let mut clauses = Vec::new();
        for at in 0..self.system.clauses.len() {
            let clauses::Clause { head, conclusion, .. } = self.system.clauses[at];
            if !matches!(head, Head::Goal(part) if !self.open.contains(&part)) {
                clauses.push((self.system.facts(at, &solution, reasoner.terms), conclusion));
            }
        }
        reasoner.prover.solve_horn(
            reasoner.terms,
            &clauses,
            &relations,
            reasoner.budget.within(tuning::HORN),
        )
    }

    /// Counterexamples to the open goals that what is known allows.
    pub fn leads(&mut self, reasoner: &mut Reasoner) -> Vec<Lead> {
        let open: Vec<usize> =
            self.open.iter().flat_map(|&part| self.clauses_of(part)).take(MOST_LEADS).collect();
        let lead = |at: usize| {
            let assumptions = self.system.facts(at, &self.known, reasoner.terms);
            let obligation = Obligation::new(assumptions, self.system.clauses[at].conclusion);
            let Outcome::Counterexample(model) = reasoner.prove(&obligation, tuning::GOAL) else {
                return None;
            };
            let choices = self
                .system
                .choices
                .iter()
                .filter_map(|choice| model.0.get(choice).cloned())
                .collect();
            Some(Lead { state: Store(model.0), choices })
        };
        open.into_iter().filter_map(lead).collect()
    }
}

/// One stage, as clauses for Houdini.
struct Round<'r, 'p> {
    inference: &'r mut Inference<'p>,
    stage: Stage,
    has_calls: bool,
    /// By hole, what the engine for Horn clauses proposes.
    answers: Vec<Term>,
    /// What is known, with the guesses as they are.
    solution: Solution,
}

impl Clauses for Round<'_, '_> {
    type Error = Spent;
    const IS_TRUSTED: bool = false;

    fn steps(
        &mut self,
        clause: usize,
        reasoner: &mut Reasoner,
    ) -> Result<Vec<(usize, State)>, Spent> {
        let system = &mut self.inference.system;
        let hole = system.clauses[clause].head.hole();
        Ok(Vec::from_iter(
            hole.and_then(|hole| {
                Some((hole, system.state(clause, &self.solution, reasoner.terms)?))
            }),
        ))
    }

    fn first_guess(&mut self, at: usize, reasoner: &mut Reasoner) -> Guess {
        if let Some(&answer) = self.answers.get(at) {
            let answer = reasoner.terms.normal(answer);
            return Guess::new(Vocabulary {
                candidates: reasoner.terms.conjuncts(answer),
                ..Vocabulary::default()
            });
        }
        let Inference { system, sites, seeds, known, strict, .. } = &*self.inference;
        let (hole, site, known) = (&system.holes[at], &sites[at], &known[at]);
        Generator {
            hole,
            site,
            seeds,
            known,
            strict: *strict,
            has_calls: self.has_calls,
            terms: reasoner.terms,
            budget: reasoner.budget,
        }
        .guess(self.stage)
    }

    fn update(&mut self, hole: usize, conjuncts: Vec<Term>) -> Vec<usize> {
        let all = self.known(hole).iter().copied().chain(conjuncts);
        self.solution[hole] = Vec::from_iter(IndexSet::<Term>::from_iter(all));
        let clauses = &self.inference.system.clauses;
        (0..clauses.len()).filter(|&at| clauses[at].premises.contains(&hole)).collect()
    }

    fn known(&self, hole: usize) -> &[Term] {
        &self.inference.known[hole]
    }
}
