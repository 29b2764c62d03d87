//! The two programs as one graph, whose nodes are the pairs of places at which they are compared.
//!
//! It is a graph and not a program for the VCGen, since how many iterations match depends on the path,
//! and a graph can be unfolded as its invariants become known.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use super::{
    cover::Words,
    edges::{Explorer, Stride, Stuck},
    plan::Cursor,
    relations::Relations,
    schedule::{Places, Rule, Schedule},
    side::Side,
};
use crate::{
    base::tuning,
    infer::{Clauses, Guess, Origin, Seeds},
    logic::{Evaluator, Term},
    vc::{
        Reasoner, State,
        flow::{self, START, Trace},
    },
};

const MOST_SAMPLES: usize = 120;

/// A step to a node, or out of the graph. Its state goes on from that of the node it leaves.
pub struct Edge {
    pub to: Option<usize>,
    pub state: State,
    pub stride: Stride,
}

#[derive(Default)]
pub struct Node {
    conjuncts: Vec<Term>,
    /// The invariant, or `None` if no run gets here.
    pub state: Option<State>,
    /// Those of its equations that say what a variable is.
    pub equations: Vec<Term>,
    pub edges: Vec<Edge>,
    /// The steps of the edges, and of the trails that are impossible.
    pub trails: Vec<Words>,
}

/// What the two programs give to any alignment of them.
pub struct Material {
    pub sides: [Side; 2],
    /// What holds at the start, and the part of it that stays so.
    pub start: Vec<Term>,
    pub lasting: Vec<Term>,
    /// Pairs of a symbol and the flag that says where it is poison.
    pub poisons: Vec<[crate::logic::Symbol; 2]>,
}

pub struct Product<'a> {
    material: &'a Material,
    traces: &'a [[Trace; 2]],
    /// If the text of the programs is to suggest invariants too.
    seeds: Option<&'a Seeds>,
    schedule: Schedule<'a>,
    samples: BTreeMap<Places, Vec<Cursor>>,
    pub places: IndexSet<Places>,
    /// In the same order. Runs start at the first.
    pub nodes: Vec<Node>,
    /// Whether invariants may have cases, squares and quantifiers.
    rich: bool,
}

impl<'a> Product<'a> {
    pub fn new(
        material: &'a Material,
        traces: &'a [[Trace; 2]],
        mut schedule: Schedule<'a>,
        (seeds, rich): (Option<&'a Seeds>, bool),
        reasoner: &mut Reasoner,
    ) -> Self {
        let mut samples = BTreeMap::<_, Vec<_>>::new();
        for (run, pair) in traces.iter().enumerate() {
            let mut visits = BTreeMap::<_, Vec<_>>::new();
            schedule.follow(
                pair,
                &mut |places, _, at| visits.entry(places).or_default().push((run, at)),
                reasoner,
            );
            for (places, mut all) in visits {
                if schedule.plan.is_some() && matches!(schedule.rules[&places], Rule::Finish(_)) {
                    all.drain(..all.len().min(schedule.reach));
                }
                // The first few, some from the middle, and the last.
                let chosen = (0..all.len())
                    .filter(|&at| at < 3 || at.is_power_of_two() && at > 8 || at + 1 == all.len());
                samples.entry(places).or_default().extend(chosen.map(|at| all[at]));
            }
        }
        let nodes = vec![Node { conjuncts: material.start.clone(), ..Node::default() }];
        Product {
            material,
            traces,
            seeds,
            schedule,
            samples,
            places: [[START; 2]].into(),
            nodes,
            rich,
        }
    }

    /// Edges that cover every step from `node` in `state`.
    fn edges(
        &mut self,
        node: usize,
        state: &State,
        reasoner: &mut Reasoner,
    ) -> Result<(Vec<Edge>, Vec<Words>), Stuck> {
        let (from, (found, open)) = (self.places[node], Default::default());
        let mut explorer = Explorer {
            sides: &self.material.sides,
            traces: self.traces,
            schedule: &mut self.schedule,
            from,
            found,
            open,
        };
        if !explorer.explore(
            state,
            self.samples.get(&from).cloned().unwrap_or_default(),
            reasoner,
        )? {
            return self.edges(node, state, reasoner);
        }
        let edges = explorer.found.0.into_iter().map(|trail| {
            let is_final = trail.stride.to.into_iter().all(flow::is_final);
            Edge {
                to: (!is_final).then(|| self.places.insert_full(trail.stride.to).0),
                state: trail.state,
                stride: trail.stride,
            }
        });
        Ok((edges.collect(), explorer.found.1))
    }
}

/// Each node is both an unknown and the clause for the steps from it.
impl Clauses for Product<'_> {
    type Error = Stuck;
    const IS_TRUSTED: bool = true;
    const HAS_LIKELY_POLYNOMIALS: bool = true;

    fn steps(
        &mut self,
        node: usize,
        reasoner: &mut Reasoner,
    ) -> Result<Vec<(usize, State)>, Stuck> {
        let mut conjuncts = std::mem::take(&mut self.nodes[node].conjuncts);
        conjuncts.extend(&self.material.lasting);
        let (state, solved) = State::solved(reasoner.terms, &conjuncts);
        let (edges, trails) = state
            .as_ref()
            .map_or(Ok(Default::default()), |state| self.edges(node, state, reasoner))?;
        let steps = edges.iter().filter_map(|edge| Some((edge.to?, edge.state.clone()))).collect();
        let equations = solved.into_iter().map(|at| conjuncts[at]).collect();
        self.nodes[node] = Node { conjuncts, state, equations, edges, trails };
        self.nodes.resize_with(self.places.len(), Node::default);
        Ok(steps)
    }

    fn update(&mut self, node: usize, conjuncts: Vec<Term>) -> Vec<usize> {
        self.nodes[node].conjuncts = conjuncts;
        vec![node]
    }

    fn first_guess(&mut self, node: usize, reasoner: &mut Reasoner) -> Guess {
        let places = self.places[node];
        let states =
            |&(run, at): &Cursor| (run, [0, 1].map(|side| &self.traces[run][side][at[side]].state));
        let mut samples =
            Vec::from_iter(self.samples.get(&places).into_iter().flatten().map(states));
        // Small numbers first keep the coefficients small on the way.
        samples.sort_by_cached_key(|own| {
            own.1
                .iter()
                .flat_map(|state| state.0.values())
                .map(|value| value.words())
                .sum::<usize>()
        });
        let spacing = samples.len().div_ceil(MOST_SAMPLES).max(1);
        let samples = Vec::from_iter(samples.into_iter().step_by(spacing));
        let relations = Relations { material: self.material, places, rich: self.rich };
        let mut guess = Guess::new(relations.vocabulary(self.seeds, &samples, reasoner));
        for (_, states) in samples {
            let mut evaluator =
                Evaluator::new(reasoner.terms, reasoner.budget.within(tuning::MODEL));
            evaluator.invents = true;
            evaluator.bind_all(states.iter().flat_map(|state| &state.0));
            guess.admit(&mut |term| evaluator.value(term).ok(), Origin::Run);
        }
        guess.drop_coincidences();
        guess
    }
}
