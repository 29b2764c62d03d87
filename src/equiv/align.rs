//! Proves two programs equivalent by running them side by side, with inferred relations.
//!
//! The invariants of the product show that if both stop they stop alike. On each cycle where only
//! one side moves, a measure shows that it does not move for ever. So if one stops, both do.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use super::{
    Pair,
    product::{Node, Product, Stuck},
    schedule::Places,
    side::{Side, Trace},
    traces,
};
use crate::{
    base::{Reason, Span, Spent, list},
    infer::{
        self, Seeds,
        ranking::{self, Transition},
    },
    ir::Variable,
    logic::{Op, Printer, Role, Sort, Symbol, Term, Terms},
    vc::{Reasoner, State, flow},
};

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

pub struct Alignment<'a> {
    sides: [Side; 2],
    seeds: Seeds,
    traces: Vec<[Trace; 2]>,
    start: Vec<Term>,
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
            copies.insert(symbol, reasoner.terms.fresh(&name, sort, Role::Free));
        }
        let observed: Vec<Symbol> = pair.observed.iter().flat_map(Variable::symbols).collect();
        let mut side = |at, copies| {
            Side::new(&pair.programs[at], copies, &observed, reasoner.terms, reasoner.budget)
        };
        let sides = [side(0, BTreeMap::new())?, side(1, copies)?];
        let mut seeds = Seeds::default();
        sides.iter().for_each(|side| {
            seeds.gather(&side.program, &side.flow, &|place| side.entries(place), reasoner.terms)
        });

        let mut known: Vec<Term> = Vec::new();
        for (&symbol, &copy) in &sides[1].own {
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
        known.extend(pair.assumptions(reasoner.terms));
        let (start, traces) = (known, traces::collect(pair, &sides, reasoner));
        Ok(Alignment {
            sides,
            seeds,
            traces,
            start,
            open: pair.observed.iter().collect(),
            reasons: Vec::new(),
        })
    }

    /// When one loop does the work of two, no one alignment shows all variables equal. So this goes
    /// on for as long as each new alignment settles some.
    pub fn prove(
        &mut self,
        rich: bool,
        describe: &dyn Fn(Span) -> String,
        reasoner: &mut Reasoner,
    ) -> Result<(), Obstacle> {
        loop {
            let wanted: Vec<Symbol> = self.open.iter().map(|variable| variable.symbol).collect();
            let mut product = Product::new(
                &self.sides,
                &self.seeds,
                &self.traces,
                (&self.start, &wanted),
                rich,
                reasoner,
            );
            infer::houdini(&mut product, 0, 1, reasoner).map_err(|stuck| self.stuck(stuck))?;
            let Product { places, nodes, .. } = product;
            for side in 0..2 {
                if let Some(node) = self.endless_cycle(side, &places, &nodes, reasoner) {
                    let mut loops = [flow::END; 2];
                    loops[side] = places[node][side];
                    return Err(self.obstacle(
                        "this loop runs on one side alone, and could not be shown to end".into(),
                        loops,
                    ));
                }
            }
            let (mut open, mut last) = (Vec::new(), [flow::START; 2]);
            for (node, &from) in nodes.iter().zip(&places) {
                for edge in node.edges.iter().filter(|edge| edge.to.is_none()) {
                    let still: Vec<&Variable> = self
                        .open
                        .iter()
                        .copied()
                        .filter(|variable| !open.contains(&variable.symbol))
                        .collect();
                    if !self.end_equal(&still, &edge.state, reasoner) {
                        open.extend(
                            still
                                .iter()
                                .filter(|variable| {
                                    still.len() == 1
                                        || !self.end_equal(&[variable], &edge.state, reasoner)
                                })
                                .map(|variable| variable.symbol),
                        );
                        last = from;
                    }
                }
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

    /// A node on a cycle where only `side` moves, that could not be shown to end.
    fn endless_cycle(
        &self,
        side: usize,
        places: &IndexSet<Places>,
        nodes: &[Node],
        reasoner: &mut Reasoner,
    ) -> Option<usize> {
        let (flow, mut transitions) = (&self.sides[side].flow, Vec::new());
        for (from, Node { state, edges, .. }) in nodes.iter().enumerate() {
            transitions.extend(
                edges.iter().filter(|edge| edge.stride.steps[1 - side] == 0).filter_map(|edge| {
                    Some(Transition {
                        ends: (from, edge.to?),
                        before: state.as_ref()?.values.clone(),
                        after: edge.state.clone(),
                    })
                }),
            );
        }
        let candidates = |part: &[usize], _, terms: &mut Terms| {
            let loops = part.iter().flat_map(|&node| flow.around(places[node][side]));
            let guards = Vec::from_iter(loops.filter_map(|place| Some(flow.head(place)?.guard)));
            ranking::distances(terms, &guards).into_iter().map(|own| vec![own]).collect()
        };
        let stuck =
            ranking::synthesise(&transitions, candidates, Reasoner::proves, reasoner).err()?;
        Some(transitions[stuck].ends.0)
    }

    pub fn summary(&self) -> &'static str {
        match self.reasons[..] {
            [] => "by following both to their ends",
            _ => "by relations between the loops, in which x' is the second program's x",
        }
    }

    fn end_equal(&self, variables: &[&Variable], state: &State, reasoner: &mut Reasoner) -> bool {
        let mut equations = Vec::new();
        for symbol in variables.iter().flat_map(|variable| variable.symbols()) {
            let values = [symbol, self.sides[1].symbol(symbol)]
                .map(|symbol| reasoner.terms.read(&state.values, symbol));
            equations.push(reasoner.terms.apply(Op::Eq, &values));
        }
        let all = reasoner.terms.apply(Op::And, &equations);
        reasoner.proves(&state.path, all)
    }

    fn obstacle(&self, doubt: String, places: Places) -> Obstacle {
        Obstacle {
            reason: Reason::Incomplete,
            doubt,
            loops: self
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
        let saved: Vec<Term> = self.sides.iter().flat_map(Side::saved).collect();
        let is_plain = |equation: &&Term| {
            terms.subterms(&[**equation]).iter().all(|part| !saved.contains(part))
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
