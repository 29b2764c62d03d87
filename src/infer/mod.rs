//! Finds invariants for the nodes of a graph.
//!
//! Each node has a guess, which starts from states that real runs reached. z3 then looks for a step
//! that leaves the guess, and the guess takes in the state that it reaches, until there is none.
//! So whatever is proposed, what comes out has been proved of every edge.

mod affine;
mod clues;
pub mod cycles;
pub mod flow;
mod guess;
pub mod loops;
mod ranking;
mod reasoner;
mod summaries;

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

pub use self::{
    clues::{Clues, Entries},
    guess::{Guess, Origin, Vocabulary},
    ranking::endless_cycle,
    reasoner::{Late, Reasoner, State, Values},
};
use crate::{logic::Term, smt::Sketch};

/// A step to a node, or out of the graph. Its state goes on from that of the node it leaves.
pub struct Edge<Label> {
    pub to: Option<usize>,
    pub state: State,
    pub label: Label,
}

/// A graph that may be unfolded as it is explored. Runs start at node 0.
pub trait Graph {
    type Label;
    type Error: From<Late>;

    /// Edges that cover every step from `node` in `state`.
    fn edges(
        &mut self,
        reasoner: &mut Reasoner,
        node: usize,
        state: &State,
    ) -> Result<Vec<Edge<Self::Label>>, Self::Error>;
    /// The first guess for a node that an edge leads to.
    fn guess(&mut self, reasoner: &mut Reasoner, node: usize) -> Guess;
}

pub struct Node<Label> {
    /// The invariant, or `None` if no run gets here.
    pub state: Option<State>,
    /// Those of its equations that say what a variable is.
    pub equations: Vec<Term>,
    pub edges: Vec<Edge<Label>>,
    guess: Guess,
    /// By edge, what is known to hold after it.
    proved: Vec<FxHashSet<Term>>,
}

impl<Label> Node<Label> {
    fn new(guess: Guess) -> Self {
        Node { state: None, equations: Vec::new(), edges: Vec::new(), guess, proved: Vec::new() }
    }
}

/// The nodes with their invariants. No edge leads to node 0, whose state is `start`.
pub fn solve<G: Graph>(
    graph: &mut G,
    reasoner: &mut Reasoner,
    start: Option<State>,
) -> Result<Vec<Node<G::Label>>, G::Error> {
    let mut nodes = vec![Node { state: start, ..Node::new(Guess::new(Vocabulary::default())) }];
    let mut stale = BTreeSet::from([0]);
    while let Some(from) = stale.pop_first() {
        if from > 0 {
            let conjuncts: Vec<Term> = nodes[from]
                .guess
                .conjuncts(reasoner)
                .iter()
                .map(|conjunct| conjunct.formula)
                .collect();
            let (state, solved) = reasoner.solved(&conjuncts);
            (nodes[from].state, nodes[from].equations) =
                (state, solved.into_iter().map(|at| conjuncts[at]).collect());
        }
        let edges = nodes[from]
            .state
            .as_ref()
            .map_or(Ok(Vec::new()), |state| graph.edges(reasoner, from, state))?;
        while edges.iter().any(|edge| edge.to >= Some(nodes.len())) {
            stale.insert(nodes.len());
            nodes.push(Node::new(graph.guess(reasoner, nodes.len())));
        }
        (nodes[from].proved, nodes[from].edges) = (vec![FxHashSet::default(); edges.len()], edges);
        follow(&mut nodes, from, reasoner, &mut stale)?;
        // A weaker guess may be worded differently. This last round makes sure of every word.
        if stale.is_empty() {
            (0..nodes.len()).try_for_each(|from| follow(&mut nodes, from, reasoner, &mut stale))?;
        }
    }
    Ok(nodes)
}

/// Weakens the guesses at the ends of a node's edges until they hold there.
fn follow<Label>(
    nodes: &mut [Node<Label>],
    from: usize,
    reasoner: &mut Reasoner,
    stale: &mut BTreeSet<usize>,
) -> Result<(), Late> {
    let (edges, mut proved) =
        (std::mem::take(&mut nodes[from].edges), std::mem::take(&mut nodes[from].proved));
    for (edge, proved) in edges.iter().zip(&mut proved) {
        while let Some(to) = edge.to
            && weaken(&mut nodes[to].guess, &edge.state, proved, reasoner)?
        {
            stale.insert(to);
        }
    }
    (nodes[from].edges, nodes[from].proved) = (edges, proved);
    Ok(())
}

/// False if `guess` holds in `state` as it is.
fn weaken(
    guess: &mut Guess,
    state: &State,
    proved: &mut FxHashSet<Term>,
    reasoner: &mut Reasoner,
) -> Result<bool, Late> {
    reasoner.in_time()?;
    let mut open = Vec::new();
    for conjunct in
        guess.conjuncts(reasoner).into_iter().filter(|conjunct| !proved.contains(&conjunct.formula))
    {
        let goal = reasoner.value(&state.values, conjunct.formula);
        open.push((conjunct, if state.facts.contains(&goal) { Term::TRUE } else { goal }));
    }
    let all = reasoner
        .terms
        .fold(crate::logic::Op::And, &open.iter().map(|&(_, goal)| goal).collect::<Vec<_>>());
    let mut unproved = Vec::new();
    match attempt(guess, state, all, reasoner) {
        Attempt::Weakened => return Ok(true),
        Attempt::Proved => proved.extend(open.iter().map(|(conjunct, _)| conjunct.formula)),
        Attempt::Failed => {
            for (conjunct, goal) in open {
                reasoner.in_time()?;
                let alone = if reasoner.is_wary
                    && (conjunct.is_equation() || reasoner.terms.is_quantified(goal))
                {
                    if reasoner.proves_plainly(&state.facts, goal, true) {
                        Attempt::Proved
                    } else {
                        Attempt::Failed
                    }
                } else if goal == all {
                    Attempt::Failed
                } else {
                    attempt(guess, state, goal, reasoner)
                };
                match alone {
                    Attempt::Weakened => return Ok(true),
                    Attempt::Proved => _ = proved.insert(conjunct.formula),
                    Attempt::Failed => unproved.push(conjunct),
                }
            }
        }
    }
    let changed = !unproved.is_empty();
    guess.abandon(unproved);
    Ok(changed)
}

enum Attempt {
    Proved,
    /// The guess has taken in a counterexample.
    Weakened,
    Failed,
}

fn attempt(guess: &mut Guess, state: &State, goal: Term, reasoner: &mut Reasoner) -> Attempt {
    let model = match reasoner.sketch(&state.facts, goal) {
        Sketch::Proved => return Attempt::Proved,
        Sketch::Unknown => return Attempt::Failed,
        Sketch::Doubted(model) => model,
    };
    let origin =
        if reasoner.is_wary && model.misreads_products { Origin::Sketch } else { Origin::Solver };
    let mut value = |term| {
        let term = reasoner.value(&state.values, term);
        reasoner.prover.value(reasoner.terms, &model, term, reasoner.deadline)
    };
    if guess.admit(&mut value, origin) { Attempt::Weakened } else { Attempt::Failed }
}
