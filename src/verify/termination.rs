//! Guesses the measures that were not written. They are then proved like written ones.

use std::{collections::BTreeMap, rc::Rc, time::Duration};

use super::unit::Verifier;
use crate::{
    base::{Finding, Kind, Span, limits::Deadline},
    infer::{
        Reasoner,
        cycles::{self, Component, Cycles},
        loops::{Search, Stage},
    },
    ir::{Call, Keyword, Procedure, Program},
    logic::{self, Printer, Role, Sort, Term, Terms},
    smt::{Obligation, Prover},
    vc::{self, Executor},
    verify::parallel::{self, Reading},
};

/// For each question about a guessed measure.
const PATIENCE: Duration = Duration::from_millis(400);

fn words(measure: &[Term], terms: &Terms) -> String {
    measure
        .iter()
        .map(|&component| Printer::source(terms, component))
        .collect::<Vec<_>>()
        .join(", ")
}

impl Verifier<'_> {
    /// With `--total`, the program with a measure on every loop, and findings for those that work.
    pub fn measure_loops(
        &mut self,
        program: &Program,
        terms: &mut Terms,
    ) -> Option<(Program, Vec<Finding>)> {
        let loops = Some(program.loops()).filter(|_| self.options.total)?;
        let open = loops.iter().enumerate().filter(|(_, parts)| parts.measure(program).is_none());
        let mut measures: BTreeMap<usize, Result<Vec<Term>, Vec<Term>>> =
            open.map(|(at, _)| (at, Err(vec![Term::ZERO]))).collect();
        measures.first_key_value()?;

        let mut reasoner = Reasoner::new(terms, self.prover, self.deadline.share(3));
        if let Some(mut search) = Search::new(program, &loops, false, &mut reasoner) {
            // A measure that needs no more than is written is the best, unless nothing is.
            let is_free = self.options.infers() && loops.iter().all(|parts| parts.is_bare());
            for stage in [None, Some(Stage::Plain), Some(Stage::Phases)]
                .into_iter()
                .skip(usize::from(is_free))
            {
                if measures.values().all(Result::is_ok)
                    || stage.is_some_and(|stage| search.advance(stage, &mut reasoner).is_err())
                {
                    break;
                }
                for (&at, measure) in measures.iter_mut().filter(|(_, measure)| measure.is_err()) {
                    *measure = search.measure(program, at, &mut reasoner);
                }
            }
        }
        let (mut findings, mut chosen) = (Vec::new(), BTreeMap::new());
        for (at, measure) in measures {
            let (Ok(components) | Err(components)) = &measure;
            let (parts, text) = (loops[at], words(components, terms));
            if measure.is_ok() {
                let is_clause = parts.guard.keyword == Keyword::While && !parts.layout.in_braces;
                let place = parts
                    .layout
                    .copies
                    .last()
                    .filter(|_| is_clause)
                    .map_or(parts.layout.opening, |last| last.end);
                findings.push(self.inferred_measure(parts.guard.span, place, &text));
            }
            chosen.insert(parts.entry, (components.clone(), text));
        }
        let mut measured = program.clone();
        measured.guess_measures(|entry| chosen.get(&entry).cloned(), terms);
        Some((measured, findings))
    }

    fn inferred_measure(&self, span: Span, place: usize, text: &str) -> Finding {
        let finding =
            Finding::warning(Kind::Inferred, span, format!("inferred the measure `{text}`"));
        finding
            .titled_fix("Insert the measure", Span::new(place, place), format!(" decreases {text}"))
            .located(self.source)
    }

    /// Gives measures to the recursive procedures that need them: with `--total` all, and otherwise
    /// those on a cycle with one that has its own.
    pub fn measure_recursion(&mut self, program: &mut Program, terms: &mut Terms) -> Vec<Finding> {
        let mut groups = BTreeMap::<usize, Vec<usize>>::new();
        for (unit, own) in program.procedures.iter().enumerate() {
            if own.program.calls().any(|call| program.procedures[call.procedure].group == own.group)
            {
                groups.entry(own.group).or_default().push(unit);
            }
        }
        let mut findings = Vec::new();
        for members in groups.into_values() {
            let written = members
                .iter()
                .filter(|&&unit| !program.procedures[unit].measure.is_empty())
                .count();
            if written == members.len() || written == 0 && !self.options.total {
                continue;
            }
            let mut recursion =
                Recursion::new(program, &members, terms, self.prover, self.deadline);
            let found = if written == 0 { recursion.unaided() } else { recursion.beside_written() };
            let measures = found.clone().unwrap_or_else(|| recursion.numbered(0));
            let calls = std::mem::take(&mut recursion.calls);
            drop(recursion);
            let procedures = Rc::make_mut(&mut program.procedures);
            for Site { ends: (caller, callee), call, .. } in calls {
                let (parameters, is_written) = (
                    procedures[callee].parameter_symbols(),
                    !procedures[callee].measure.is_empty(),
                );
                let own = &mut procedures[caller];
                own.program.claim_fall(
                    &call,
                    &measures[&caller],
                    (&measures[&callee], &parameters),
                    terms,
                );
                own.program.claims[call.fall.0].guessed = (own.measure.is_empty() || !is_written)
                    .then(|| words(&measures[&caller], terms));
            }
            for (&unit, measure) in
                found.iter().flatten().filter(|&(&unit, _)| procedures[unit].measure.is_empty())
            {
                findings.push(self.inferred_measure(
                    procedures[unit].span,
                    procedures[unit].header.end,
                    &words(measure, terms),
                ));
            }
        }
        findings
    }
}

/// A recursive call, what is known there, and the values of its arguments.
struct Site {
    ends: (usize, usize),
    call: Call,
    state: Option<(Vec<Term>, Vec<Term>)>,
}

/// By procedure.
type Measures = BTreeMap<usize, Vec<Term>>;

struct Recursion<'r> {
    procedures: Rc<Vec<Procedure>>,
    calls: Vec<Site>,
    choices: BTreeMap<usize, Vec<Vec<Term>>>,
    terms: &'r mut Terms,
    prover: &'r mut Prover,
    deadline: Deadline,
}

impl<'r> Recursion<'r> {
    fn new(
        program: &Program,
        members: &[usize],
        terms: &'r mut Terms,
        prover: &'r mut Prover,
        deadline: Deadline,
    ) -> Self {
        let (mut calls, mut choices) = (Vec::new(), BTreeMap::new());
        for &unit in members {
            let (own, mut probed) = (&program.procedures[unit], program.unit(unit));
            let recursive: Vec<&Call> =
                own.program.calls().filter(|call| members.contains(&call.procedure)).collect();
            // Any claim that is not plainly true makes the VCGen say what is known there.
            for call in &recursive {
                let any = terms.fresh("any", Sort::Int, Role::Free);
                probed.claim_fall(call, &[terms.symbol(any)], (&[], &[]), terms);
            }
            if probed.is_concurrent() {
                probed = parallel::lower(&probed, Reading::Default { infers: false }, terms).0;
            }
            let mut executor = Executor::new(&probed, terms);
            let conditions = vc::side_conditions(&mut executor, false)
                .map_or(Vec::new(), |(_, found)| found.conditions);
            for call in recursive {
                let state = conditions.iter().find(|condition| condition.part.0 == call.fall).map(
                    |condition| {
                        let arguments: Vec<Term> = call
                            .arguments
                            .iter()
                            .map(|&argument| executor.value(&condition.state.values, argument))
                            .collect();
                        let mut facts = condition.obligation(&mut executor).assumptions;
                        facts.extend(probed.natural_bounds(executor.terms));
                        (facts, arguments)
                    },
                );
                calls.push(Site { ends: (unit, call.procedure), call: call.clone(), state });
            }
            let conditions: Vec<Term> = own.program.conditions().collect();
            let guesses = if own.measure.is_empty() {
                cycles::guesses(terms, &own.parameter_symbols(), &conditions)
            } else {
                vec![own.measure.clone()]
            };
            choices.insert(unit, guesses);
        }
        Recursion {
            procedures: program.procedures.clone(),
            calls,
            choices,
            terms,
            prover,
            deadline,
        }
    }

    fn numbered(&self, number: usize) -> Measures {
        self.choices.iter().map(|(&unit, own)| (unit, own[number % own.len()].clone())).collect()
    }

    fn proves_fall(&mut self, site: usize, measures: &Measures, may_stay: bool) -> bool {
        let Site { ends: (caller, callee), state, .. } = &self.calls[site];
        let Some((facts, arguments)) = state else { return true };
        let parameters = self.procedures[*callee].parameter_symbols();
        let new: Vec<Term> = measures[callee]
            .iter()
            .map(|&own| self.terms.instantiate(own, &parameters, arguments))
            .collect();
        let goal = logic::falls(self.terms, &measures[caller], &new, may_stay);
        let obligation =
            Obligation { assumptions: facts.clone(), goal, of_runs: true, hidden: None };
        self.prover.proves_quickly(self.terms, &obligation, self.deadline.within(PATIENCE))
    }

    fn unaided(&mut self) -> Option<Measures> {
        let edges: Vec<_> = self.calls.iter().map(|site| site.ends).collect();
        let mut measures: Measures = self.choices.keys().map(|&unit| (unit, Vec::new())).collect();
        for component in cycles::strike_out(self, &edges).ok()? {
            match component {
                Component::Order(groups) => {
                    let rank = |unit: &usize| {
                        groups.iter().position(|group| group.contains(unit)).unwrap_or(0)
                    };
                    measures
                        .iter_mut()
                        .for_each(|(unit, own)| own.push(self.terms.int(rank(unit))));
                }
                Component::Measure(units, found) => {
                    let width = units.iter().map(|unit| found[unit].len()).max().unwrap_or(0);
                    for (unit, own) in &mut measures {
                        let components =
                            found[unit].iter().copied().filter(|_| units.contains(unit));
                        own.extend(components.chain(std::iter::repeat(Term::ZERO)).take(width));
                    }
                }
            }
        }
        Some(measures)
    }

    /// The written measures stay. A guess may also be just above one that it equals.
    fn beside_written(&mut self) -> Option<Measures> {
        let (one, units) = (self.terms.int(1), Vec::from_iter(self.choices.keys().copied()));
        let raised = |mut measures: Measures| {
            measures
                .iter_mut()
                .filter(|(unit, _)| self.procedures[**unit].measure.is_empty())
                .for_each(|(_, own)| own.push(one));
            measures
        };
        let plain: Vec<Measures> =
            (0..self.most_choices(&units)).map(|number| self.numbered(number)).collect();
        let all: Vec<Measures> =
            plain.into_iter().flat_map(|measures| [measures.clone(), raised(measures)]).collect();
        all.into_iter().find(|measures| {
            (0..self.calls.len()).all(|site| self.proves_fall(site, measures, false))
        })
    }

    fn most_choices(&self, units: &[usize]) -> usize {
        units.iter().map(|unit| self.choices[unit].len()).max().unwrap_or(0)
    }
}

impl Cycles for Recursion<'_> {
    type Measure = Measures;

    fn measures(&mut self, units: &[usize]) -> Vec<Measures> {
        (0..self.most_choices(units)).map(|number| self.numbered(number)).collect()
    }

    fn falls(&mut self, site: usize, measures: &Measures) -> Option<bool> {
        if self.proves_fall(site, measures, false) {
            Some(true)
        } else {
            self.proves_fall(site, measures, true).then_some(false)
        }
    }
}
