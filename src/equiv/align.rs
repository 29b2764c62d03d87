//! Proves two programs equivalent by running them side by side, with inferred relations.
//!
//! The invariants of the product show that if both stop they stop alike. On each cycle where only
//! one side moves, a measure shows that it does not move for ever. So if one stops, both do.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use super::{
    Pair, cover,
    edges::Stuck,
    product::{Material, Node, Product},
    relations,
    schedule::{LONGEST_UNWINDING, Places, Schedule, Strategy},
    side::Side,
    traces,
};
use crate::{
    base::{Reason, Span, Spent, list, tuning},
    infer::{
        self, Seeds,
        ranking::{self, Transition},
    },
    ir::Variable,
    logic::{Op, Printer, Sort, Symbol, Term, Terms},
    vc::{
        Reasoner, State,
        flow::{self, Trace},
    },
};

/// Variables that a measure may be made of, beyond those that its loop compares.
const MOST_FEATURES: usize = 8;

/// Whether an edge counts, by the node that it leaves and the steps of each side.
type EdgeFilter<'f> = &'f dyn Fn(usize, [usize; 2]) -> bool;

/// Where a proof stopped: what is in doubt, and the loops at which.
pub struct Obstacle {
    pub reason: Reason,
    pub doubt: String,
    pub loops: Vec<Span>,
}

impl From<&str> for Obstacle {
    fn from(doubt: &str) -> Self {
        Obstacle { reason: Reason::Incomplete, doubt: doubt.into(), loops: Vec::new() }
    }
}

/// What the invariants of an alignment may be made of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    Plain,
    /// Cases, squares and quantifiers too.
    Rich,
    /// And what is true of each side alone.
    Inferred,
}

pub struct Alignment<'a> {
    pair: &'a Pair,
    material: Material,
    traces: Vec<[Trace; 2]>,
    /// What only the dearer strategies need: more runs, and the seeds in the text.
    more: Option<(Vec<[Trace; 2]>, Seeds)>,
    /// The observed variables that are not yet known to end equal.
    open: Vec<&'a Variable>,
    /// The relations that the others rest on.
    pub reasons: Vec<String>,
}

impl<'a> Alignment<'a> {
    pub fn new(pair: &'a Pair, reasoner: &mut Reasoner) -> Result<Self, Spent> {
        let mut copies = BTreeMap::new();
        for symbol in pair
            .programs
            .iter()
            .flat_map(|program| program.written())
            .collect::<std::collections::BTreeSet<_>>()
        {
            let (name, sort) =
                (format!("{}'", reasoner.terms.name(symbol)), reasoner.terms.sort_of(symbol));
            copies.insert(
                symbol,
                reasoner.terms.fresh_within(&name, sort, reasoner.terms.width(symbol)),
            );
        }
        let observed: Vec<Symbol> =
            pair.observed.iter().flat_map(|own| pair.symbols(own)).collect();
        let mut side = |at, copies| {
            Side::new(
                &pair.programs[at],
                copies,
                &observed,
                at == 1 || !pair.refines,
                reasoner.terms,
                reasoner.budget,
            )
        };
        let sides = [side(0, BTreeMap::new())?, side(1, copies)?];
        let mut known: Vec<Term> = Vec::new();
        let matters = std::collections::BTreeSet::from_iter(
            (0..sides[1].flow.steps.len()).flat_map(|place| sides[1].scope(place, reasoner.terms)),
        );
        for (&symbol, &copy) in sides[1].own.iter().filter(|own| {
            sides[1].is_live(flow::START, *own.1)
                || pair.interface.is_none() && matters.contains(own.1)
        }) {
            known.push(
                reasoner
                    .terms
                    .apply(Op::Eq, &[symbol, copy].map(|symbol| reasoner.terms.symbol(symbol))),
            );
        }
        // These have no value yet, and the interpreter gives them 0.
        for saved in sides
            .iter()
            .flat_map(Side::saved)
            .filter(|&saved| reasoner.terms.sort(saved) == Sort::Int)
            .collect::<Vec<_>>()
        {
            known.push(reasoner.terms.apply(Op::Eq, &[saved, Term::ZERO]));
        }
        let (lasting, passing): (Vec<Term>, Vec<Term>) =
            pair.assumptions(reasoner.terms).into_iter().partition(|&own| {
                reasoner
                    .terms
                    .symbols(&[own])
                    .iter()
                    .all(|symbol| !sides[1].own.contains_key(symbol))
            });
        known.extend(passing);
        let (traces, poisons) = (
            traces::collect(pair, &sides, traces::FEW, reasoner),
            pair.poisons.iter().map(|own| [*own.0, *own.1]).collect(),
        );
        let material = Material { sides, start: known, lasting, poisons };
        Ok(Alignment {
            pair,
            material,
            traces,
            more: None,
            open: pair.observed.iter().collect(),
            reasons: Vec::new(),
        })
    }

    /// Whether a strategy could succeed where the first did not.
    pub fn suits(&self, strategy: Strategy) -> bool {
        let is_short = |trace: &Trace| {
            trace.len() <= LONGEST_UNWINDING
                && trace.last().is_some_and(|last| flow::is_final(last.place))
        };
        let has_loops = self.material.sides.iter().any(|side| side.flow.heads().next().is_some());
        match strategy {
            Strategy::Planned => true,
            Strategy::Unwound => has_loops && self.traces.iter().flatten().all(is_short),
            Strategy::Learnt => has_loops,
        }
    }

    /// Looks for the invariants of each side alone, and says whether there are any.
    pub fn infer(&mut self, reasoner: &mut Reasoner) -> bool {
        let is_due = |side: &&mut Side| self.pair.interface.is_none() && side.invariants.is_empty();
        for side in self.material.sides.iter_mut().filter(is_due) {
            side.invariants = super::alone::invariants(self.pair, side, reasoner);
        }
        self.material
            .sides
            .iter()
            .flat_map(|side| side.invariants.values())
            .any(|own| !own.is_empty())
    }

    fn gather_more(&mut self, reasoner: &mut Reasoner) {
        let (sides, mut seeds) = (&self.material.sides, Seeds::default());
        sides.iter().for_each(|side| {
            seeds.gather(&side.program, &side.flow, &|place| side.entries(place), reasoner.terms)
        });
        self.more = Some((traces::collect(self.pair, sides, traces::MANY, reasoner), seeds));
    }

    /// When one loop does the work of two, no one alignment shows all variables equal. So this goes
    /// on for as long as each new alignment settles some.
    pub fn prove(
        &mut self,
        (strategy, detail): (Strategy, Detail),
        describe: &dyn Fn(Span) -> String,
        reasoner: &mut Reasoner,
    ) -> Result<(), Obstacle> {
        // The invariants of a side were found that way, and z3 alone would lose them.
        reasoner.is_wary = detail == Detail::Inferred;
        let rich = detail != Detail::Plain;
        if (rich || strategy == Strategy::Learnt) && self.more.is_none() {
            self.gather_more(reasoner);
        }

        loop {
            let wanted: Vec<Symbol> = self.open.iter().map(|variable| variable.symbol).collect();
            let (traces, seeds) =
                self.more.as_ref().map_or((&self.traces, None), |own| (&own.0, Some(&own.1)));
            // The text of an LLVM function is mostly checks, which suggest nothing.
            let seeds =
                seeds.filter(|_| self.pair.interface.is_none() || strategy == Strategy::Learnt);
            let schedule = Schedule::new(strategy, &self.material.sides, traces, &wanted, reasoner);
            let mut product =
                Product::new(&self.material, traces, schedule, (seeds, rich), reasoner);
            infer::houdini(&mut product, 0, 1, reasoner).map_err(|stuck| self.stuck(stuck))?;
            let Product { places, nodes, .. } = product;
            self.check_cycles(&places, &nodes, reasoner)?;
            let (mut open, mut last) = (Vec::new(), [flow::START; 2]);
            for (node, &from) in nodes.iter().zip(&places) {
                for edge in node.edges.iter().filter(|edge| edge.to.is_none()) {
                    let still: Vec<&Variable> = self
                        .open
                        .iter()
                        .copied()
                        .filter(|variable| !open.contains(&variable.symbol))
                        .collect();
                    if !self.end_equal(
                        &still,
                        &edge.state,
                        rich || strategy == Strategy::Unwound,
                        reasoner,
                    ) {
                        open.extend(
                            still
                                .iter()
                                .filter(|variable| {
                                    still.len() == 1
                                        || self.pair.interface.is_some()
                                        || !self.end_equal(
                                            &[variable],
                                            &edge.state,
                                            false,
                                            reasoner,
                                        )
                                })
                                .map(|variable| variable.symbol),
                        );
                        last = from;
                    }
                }
            }
            if !open.is_empty() && self.pair.interface.is_some() {
                return Err(self.obstacle(
                    "could not show that the two give the same result, memory and calls".into(),
                    last,
                ));
            }
            if !open.is_empty() && open.len() == self.open.len() {
                let names =
                    list(self.open.iter().take(8).map(|variable| format!("`{}`", variable.name)));
                return Err(self.obstacle(
                    format!(
                        "could not show that {names} end{} equal",
                        if open.len() == 1 { "s" } else { "" }
                    ),
                    last,
                ));
            }
            let is_covered = |(node, &from): (&Node, &Places)| {
                node.state.is_none()
                    || cover::covers(&self.material.sides, from, &node.trails, reasoner.budget)
            };
            if !nodes.iter().zip(&places).all(is_covered) {
                return Err("KAT could not confirm that the pairing covers every run".into());
            }
            let reasons: Vec<String> = nodes
                .iter()
                .zip(&places)
                .skip(1)
                .filter_map(|(node, &places)| self.reason(node, places, describe, reasoner))
                .collect();
            self.reasons.extend(reasons);
            self.open.retain(|variable| open.contains(&variable.symbol));
            if self.open.is_empty() {
                return Ok(());
            }
        }
    }

    /// That neither side goes round for ever on its own, nor the second where only it must end.
    fn check_cycles(
        &self,
        places: &IndexSet<Places>,
        nodes: &[Node],
        reasoner: &mut Reasoner,
    ) -> Result<(), Obstacle> {
        let must_end = |side: usize, node: usize| {
            let flow = &self.material.sides[side].flow;
            Vec::from_iter(
                flow.around(places[node][side]).filter_map(|own| Some(flow.head(own)?.must_end)),
            )
        };
        // If the first stays for ever where it must end, it has failed, and anything refines that.
        let counts = |node| must_end(0, node).contains(&false);
        let alone = "this loop runs on one side alone, and could not be shown to end";
        let kinds: [(usize, EdgeFilter, &str); 3] = [
            (0, &|node, steps| steps[1] == 0 && counts(node), alone),
            (1, &|_, steps| steps[0] == 0, alone),
            (
                1,
                &|node, _| counts(node) && must_end(1, node).contains(&true),
                "only this loop promises to end, and it could not be shown to",
            ),
        ];
        for (side, is_wanted, doubt) in kinds {
            let mut transitions = Vec::new();
            for (from, Node { state, edges, .. }) in nodes.iter().enumerate() {
                transitions.extend(
                    edges.iter().filter(|edge| is_wanted(from, edge.stride.steps)).filter_map(
                        |edge| {
                            Some(Transition {
                                ends: (from, edge.to?),
                                before: state.as_ref()?.values.clone(),
                                after: edge.state.clone(),
                            })
                        },
                    ),
                );
            }
            let Side { flow, decisions, .. } = &self.material.sides[side];
            let candidates = |part: &[usize], node: usize, terms: &mut Terms| {
                let mut measures = IndexSet::new();
                for place in part.iter().flat_map(|&node| flow.around(places[node][side])) {
                    let Some(head) = flow.head(place) else { continue };
                    measures.extend(ranking::distances(terms, &[head.guard]));
                    for form in relations::forms(&decisions[place], &head.written, terms) {
                        measures.extend([terms.apply(Op::Neg, &[form]), form]);
                    }
                }
                let mut symbols = IndexSet::<Symbol>::from_iter(
                    terms.symbols(&Vec::from_iter(measures.iter().copied())),
                );
                symbols.extend(
                    self.material.sides[side].variables(places[node][side]).take(MOST_FEATURES),
                );
                let symbols = Vec::from_iter(symbols);
                ranking::Template::over(
                    measures.into_iter().map(|own| vec![own]).collect(),
                    &symbols,
                    terms,
                )
            };
            if let Err(stuck) =
                ranking::synthesise(&transitions, candidates, Reasoner::proves, reasoner)
            {
                let mut loops = [flow::END; 2];
                loops[side] = places[transitions[stuck].ends.0][side];
                return Err(self.obstacle(doubt.into(), loops));
            }
        }
        Ok(())
    }

    pub fn summary(&self) -> &'static str {
        match self.reasons[..] {
            [] => "by following both to their ends",
            _ => "by relations between the loops, in which x' is the second program's x",
        }
    }

    fn end_equal(
        &self,
        variables: &[&Variable],
        state: &State,
        insists: bool,
        reasoner: &mut Reasoner,
    ) -> bool {
        let mut equations = Vec::new();
        for variable in variables {
            let values = self.material.sides.each_ref().map(|side| {
                Vec::from_iter(
                    self.pair
                        .symbols(variable)
                        .map(|own| reasoner.terms.read(&state.values, side.symbol(own))),
                )
            });
            match self.pair.poisons.contains_key(&variable.symbol) {
                true => equations.push(self.pair.agreement(variable, values, reasoner.terms)),
                false => equations.extend(
                    values[0]
                        .iter()
                        .zip(&values[1])
                        .map(|(&a, &b)| reasoner.terms.app(Op::Eq, &[a, b])),
                ),
            }
        }
        let all = reasoner.terms.apply(Op::And, &equations);
        reasoner.proves(&state.path, all)
            || insists && reasoner.within(tuning::STAGE).proves_at_length(&state.path, all)
    }

    fn obstacle(&self, doubt: String, places: Places) -> Obstacle {
        Obstacle {
            reason: Reason::Incomplete,
            doubt,
            loops: self
                .material
                .sides
                .iter()
                .zip(places)
                .filter_map(|(side, place)| Some(side.flow.head(place)?.span))
                .collect(),
        }
    }

    fn stuck(&self, stuck: Stuck) -> Obstacle {
        let ending = |place| match place {
            flow::END => "finishes",
            flow::FAILED => "fails",
            _ => "breaks an `assume`",
        };
        match stuck {
            Stuck::Spent => self.obstacle(String::new(), [flow::END; 2]),
            Stuck::Apart(places) => {
                self.obstacle("the loops could not be brought into step".into(), places)
            }
            Stuck::Endings(places, [_, flow::FAILED]) if self.pair.interface.is_some() => self
                .obstacle(
                    "could not show that the second function is defined wherever the first is"
                        .into(),
                    places,
                ),
            Stuck::Endings(places, [a, b]) => self.obstacle(
                format!(
                    "could not rule out that the first program {} while the second {}",
                    ending(a),
                    ending(b)
                ),
                places,
            ),
        }
    }

    /// A line on how two loops keep step. Names with a prime are the second program's.
    fn reason(
        &self,
        node: &Node,
        places: Places,
        describe: &dyn Fn(Span) -> String,
        reasoner: &Reasoner,
    ) -> Option<String> {
        let terms = &*reasoner.terms;
        node.state.as_ref()?;
        let loops = self.obstacle(String::new(), places).loops.into_iter().map(describe);
        let round = node
            .edges
            .iter()
            .filter(|edge| edge.stride.to == places)
            .map(|edge| edge.stride.steps)
            .max();
        let pace = match round {
            Some([0, _] | [_, 0]) => ", where one side runs alone and ends".into(),
            Some([a, b]) if a != b => format!(", {a} iterations against {b}"),
            _ => String::new(),
        };
        let saved: Vec<Term> = self.material.sides.iter().flat_map(Side::saved).collect();
        let is_plain = |equation: &&Term| {
            terms.is(Op::Eq, **equation)
                && terms.subterms(&[**equation]).iter().all(|part| !saved.contains(part))
        };
        let equations: Vec<String> = node
            .equations
            .iter()
            .filter(is_plain)
            .take(10)
            .map(|&equation| Printer::show(terms, equation))
            .collect();
        let relation = if equations.is_empty() {
            String::new()
        } else {
            format!(": {}", equations.join(", "))
        };
        Some(format!("at {}{pace}{relation}", list(loops)))
    }
}
