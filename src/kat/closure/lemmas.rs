//! From a closed graph to the few lemmas that its proof needs.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    cases::{Cases, Mask},
    graph::{Assertion, ELSEWHERE, FALSE, Graph, Id, Reason, START, TRUE, Triple},
};
use crate::{
    base::minimal,
    kat::{
        Action, Algebra, Bool, Exhausted, Expr,
        argument::{Argument, Auxiliary, Lemma, Premise, Rule},
        derivative::Rest,
        hypotheses::{Sorted, Zero},
    },
};

/// Adds the proof of one inclusion of the claim, whose triple is `goal`.
pub fn add(
    argument: &mut Argument,
    graph: Graph,
    cases: &mut Cases,
    sorted: &Sorted,
    end: Bool,
    (smaller, larger): (Expr, Expr),
    goal: Triple,
) -> Result<(), Exhausted> {
    let tests = [(FALSE, Bool::FALSE), (TRUE, Bool::TRUE), (ELSEWHERE, !end)].into_iter().collect();
    let (definitions, lemmas) = Default::default();
    let mut writer = Writer { argument, graph, cases, sorted, tests, definitions, lemmas };
    let end = writer.algebra().test(end);
    let ending = writer.algebra().sequence(&[larger, end]);
    let start = writer.define(START, Auxiliary::Before(ending));
    let start = writer.algebra().test(start);
    let premise = Premise {
        term: writer.algebra().sequence(&[start, smaller, end]),
        uses: writer.support(goal, writer.graph.edges.len())?,
    };
    argument.pointwise.push(premise);
    Ok(())
}

struct Writer<'a, 'c> {
    argument: &'a mut Argument,
    graph: Graph,
    cases: &'a mut Cases<'c>,
    sorted: &'a Sorted,
    /// By assertion: the test that stands for it, and how that is defined.
    tests: FxHashMap<Id, Bool>,
    definitions: FxHashMap<Id, Auxiliary>,
    /// By reason.
    lemmas: FxHashMap<usize, usize>,
}

impl Writer<'_, '_> {
    fn algebra(&mut self) -> &mut Algebra {
        self.cases.space.derivatives.algebra
    }

    fn define(&mut self, id: Id, definition: Auxiliary) -> Bool {
        let test = self.argument.auxiliary(self.cases.space.derivatives.algebra, definition);
        self.definitions.insert(id, definition);
        // A weakest precondition says that no run to a bad end can start.
        let test = if matches!(definition, Auxiliary::Before(_)) { !test } else { test };
        *self.tests.entry(id).or_insert(test)
    }

    fn test(&mut self, id: Id) -> Bool {
        let definition = match self.graph.assertions[id] {
            Assertion::Weakest(rest, after, to) if !self.tests.contains_key(&id) => {
                Auxiliary::Before(self.breaking(rest, after, to))
            }
            Assertion::Strongest(from, before, action) if !self.tests.contains_key(&id) => {
                Auxiliary::After(self.taking(from, before, action))
            }
            _ => return self.tests[&id],
        };
        self.define(id, definition)
    }

    /// The test that an assertion has the given value, in one of some cases.
    fn within(&mut self, id: Id, holds: bool, cases: Mask) -> Expr {
        let (test, cases) = (self.test(id), self.cases.formula(cases));
        let both = self.cases.space.and(if holds { test } else { !test }, cases);
        self.algebra().test(both)
    }

    /// The runs of `action` that start in a case of `before`, where `from` is true.
    fn taking(&mut self, from: Id, before: Mask, action: Action) -> Expr {
        let factors = [self.within(from, true, before), self.algebra().action(action)];
        self.algebra().sequence(&factors)
    }

    /// The runs of `rest` that end in a case of `after`, where `to` is false.
    fn breaking(&mut self, rest: Rest, after: Mask, to: Id) -> Expr {
        let mut factors: Vec<Expr> = self.cases.space.derivatives.factors(rest).collect();
        factors.push(self.within(to, false, after));
        self.algebra().sequence(&factors)
    }

    /// Lemmas for just enough of the first `edges` edges to prove `triple`.
    fn support(&mut self, triple: Triple, edges: usize) -> Result<Vec<usize>, Exhausted> {
        let needed = minimal(&(0..edges).collect::<Vec<_>>(), |chosen, first| {
            let chosen: FxHashSet<usize> = chosen.iter().copied().collect();
            self.graph
                .proves(self.cases, triple, &|edge| edge < first.len() || chosen.contains(&edge))
        })?;
        needed.into_iter().map(|edge| self.lemma(self.graph.edges[edge].1)).collect()
    }

    fn lemma(&mut self, reason: usize) -> Result<usize, Exhausted> {
        if let Some(&known) = self.lemmas.get(&reason) {
            return Ok(known);
        }
        let (rule, premise, uses, zero) = match self.graph.reasons[reason] {
            Reason::Assumed(lemma) => return Ok(lemma),
            Reason::Rewritten { equation, triple, edges } => {
                let (hypothesis, inclusion, smaller, larger) = self.sorted.others[equation];
                let before = self.within(triple.from, true, triple.before);
                let after = self.within(triple.to, false, triple.after);
                let rule = Rule::Hypothesis(Zero { hypothesis, inclusion, before, after });
                let uses = self.support(triple, edges)?;
                (rule, vec![before, larger, after], uses, vec![before, smaller, after])
            }
            Reason::Defined(id) => {
                let (test, term) = self.definition(id);
                let denied = self.algebra().test(!test);
                let is_before = matches!(self.definitions[&id], Auxiliary::Before(_));
                let zero = if is_before { vec![denied, term] } else { vec![term, denied] };
                (Rule::Definition(test), vec![Expr::ZERO], Vec::new(), zero)
            }
            Reason::Backward { origin, step } => {
                let (test, term) = self.definition(step.to);
                let context = self.taking(step.from, step.before, step.term);
                let (rule, uses) = (Rule::Elimination { test, context }, vec![self.lemma(origin)?]);
                (rule, vec![context, term], uses, vec![context, self.algebra().test(test)])
            }
            Reason::Forward { origin, rest } => {
                let ((test, term), context) =
                    (self.definition(rest.from), self.breaking(rest.term, rest.after, rest.to));
                let (rule, uses) = (Rule::Elimination { test, context }, vec![self.lemma(origin)?]);
                (rule, vec![term, context], uses, vec![self.algebra().test(test), context])
            }
        };
        let [term, zero] = [premise, zero].map(|factors| self.algebra().sequence(&factors));
        self.lemmas.insert(reason, self.argument.lemmas.len());
        self.argument.lemmas.push(Lemma { rule, premise: Premise { term, uses }, zero });
        Ok(self.argument.lemmas.len() - 1)
    }

    /// The auxiliary test behind an assertion, and the term that defines it.
    fn definition(&mut self, id: Id) -> (Bool, Expr) {
        let test = self.test(id);
        match self.definitions[&id] {
            Auxiliary::Before(term) => (!test, term),
            Auxiliary::After(term) => (test, term),
            Auxiliary::End => (test, Expr::ONE),
        }
    }
}
