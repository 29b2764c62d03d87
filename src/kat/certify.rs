//! Writes an argument out in full, for the checker.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Exhausted, Names,
    argument::{Argument, Auxiliary, Premise, Rule},
    boolean::{Bool, Gate},
    derivative::{Derivatives, Rest},
    forbidden::Record,
    hypotheses::{Sorted, Zero},
    inclusion::{Search, Visit},
    propositional,
    statement::{Comparison, Statement},
    term::{Algebra, Expr, Node},
};
use crate::{
    base::Budget,
    checker::{
        self,
        format::{self, Conclusion, Lemma, ListId, Proof, Simulation, Term, TermId},
    },
};

/// A proof that hypotheses `r = 0` entail `goal = 0`.
pub fn certify_zero(
    algebra: &mut Algebra,
    names: &dyn Names,
    hypotheses: &[Expr],
    goal: Expr,
    budget: Budget,
) -> Result<Proof, Exhausted> {
    let is_zero = |&left: &Expr| Comparison { left, right: Expr::ZERO, is_equation: true };
    let statement =
        Statement { hypotheses: hypotheses.iter().map(is_zero).collect(), claim: is_zero(&goal) };
    let sorted = Sorted::new(algebra, &statement);
    let argument = Argument::new(algebra, &statement, &sorted);
    certify(algebra, names, &statement, statement.claim, &argument, budget)
}

/// `claim` is that of the statement, once its idle actions are replaced.
pub fn certify(
    algebra: &mut Algebra,
    names: &dyn Names,
    statement: &Statement,
    claim: Comparison,
    argument: &Argument,
    budget: Budget,
) -> Result<Proof, Exhausted> {
    let mut writer = Writer {
        names,
        argument,
        budget,
        terms: Vec::new(),
        lists: Default::default(),
        tests: Default::default(),
        others: Default::default(),
    };
    let stated = writer.comparison(algebra, &statement.claim);
    let hypotheses =
        statement.hypotheses.iter().map(|each| writer.comparison(algebra, each)).collect();
    let mut lemmas = Vec::new();
    for lemma in &argument.lemmas {
        let premise = writer.premise(algebra, &lemma.premise)?;
        lemmas.push(match lemma.rule {
            Rule::Hypothesis(zero) => {
                let Zero { hypothesis: number, inclusion, before, after } = zero;
                let [before, after] = [before, after].map(|term| writer.term(algebra, term));
                Lemma::Hypothesis { number, inclusion, before, after, premise }
            }
            Rule::Definition(test) => Lemma::Definition { test: writer.test(algebra, test) },
            Rule::Elimination { test, context } => Lemma::Elimination {
                test: writer.test(algebra, test),
                context: writer.term(algebra, context),
                premise,
            },
        });
    }
    let conclusion = if argument.pointwise.is_empty() {
        let goals: Vec<_> = claim.inclusions().collect();
        Conclusion::Direct(writer.simulation(algebra, &goals, &argument.uses)?)
    } else {
        let premises = argument.pointwise.iter().map(|premise| writer.premise(algebra, premise));
        Conclusion::Pointwise(premises.try_collect()?)
    };
    let mut proof = Proof {
        line: 0,
        terms: writer.terms,
        hypotheses,
        claim: stated,
        lists: writer.lists.into_iter().collect(),
        idle: argument.idle.clone(),
        lemmas,
        conclusion,
        refutations: Vec::new(),
    };

    // The checker says which formulas it wants refuted, and then has the last word.
    let mut refutations = Vec::new();
    let asked = checker::check_but_refutations(&proof, &mut |clauses| {
        propositional::refute(&clauses, budget).map(|steps| refutations.push(steps)).is_some()
    });
    proof.refutations = refutations;
    match asked.and_then(|_| checker::check(&proof)) {
        Ok(_) => Ok(proof),
        Err(_) if budget.is_spent() => Err(Exhausted::Effort),
        Err(_) => Err(Exhausted::Unconfirmed),
    }
}

struct Writer<'a> {
    names: &'a dyn Names,
    argument: &'a Argument,
    budget: Budget,
    terms: Vec<Term>,
    lists: indexmap::IndexSet<(TermId, ListId), rustc_hash::FxBuildHasher>,
    tests: FxHashMap<Bool, TermId>,
    others: FxHashMap<Expr, TermId>,
}

impl Writer<'_> {
    fn comparison(&mut self, algebra: &Algebra, comparison: &Comparison) -> format::Comparison {
        let sign = if comparison.is_equation { format::Sign::Equal } else { format::Sign::Below };
        let [left, right] =
            [comparison.left, comparison.right].map(|side| self.term(algebra, side));
        format::Comparison { left, sign, right }
    }

    fn test(&mut self, algebra: &Algebra, test: Bool) -> TermId {
        if let Some(&known) = self.tests.get(&test) {
            return known;
        }
        let term = match algebra.booleans.gates()[test.gate()] {
            _ if test == Bool::TRUE => Term::True,
            Gate::And(a, b) if !test.is_negated() => {
                Term::And(self.test(algebra, a), self.test(algebra, b))
            }
            Gate::Test(name) if !test.is_negated() => match self.argument.auxiliaries.get(&name) {
                None => Term::Test(self.names.test(name)),
                Some(Auxiliary::End) => Term::End,
                Some(&Auxiliary::Before(term)) => Term::Before(self.term(algebra, term)),
                Some(&Auxiliary::After(term)) => Term::After(self.term(algebra, term)),
            },
            _ => Term::Not(self.test(algebra, !test)),
        };
        self.tests.insert(test, self.terms.len());
        self.terms.push(term);
        self.terms.len() - 1
    }

    fn term(&mut self, algebra: &Algebra, expr: Expr) -> TermId {
        if let Some(&known) = self.others.get(&expr) {
            return known;
        }
        let mut all = |parts: &[Expr]| parts.iter().map(|&part| self.term(algebra, part)).collect();
        let term = match algebra.node(expr) {
            Node::Test(test) => return self.test(algebra, *test),
            Node::Action(action) => Term::Action(self.names.action(*action)),
            Node::Sum(parts) => Term::Sum(all(parts)),
            Node::Product(parts) => Term::Product(all(parts)),
            Node::Star(body) => Term::Star(self.term(algebra, *body)),
        };
        self.others.insert(expr, self.terms.len());
        self.terms.push(term);
        self.terms.len() - 1
    }

    fn list(
        &mut self,
        derivatives: &Derivatives,
        known: &mut FxHashMap<Rest, ListId>,
        mut rest: Rest,
    ) -> ListId {
        let mut missing = Vec::new();
        while !known.contains_key(&rest)
            && let Some((head, tail)) = derivatives.split(rest)
        {
            missing.push((rest, head));
            rest = tail;
        }
        missing.into_iter().rfold(known[&rest], |tail, (rest, head)| {
            let head = self.term(derivatives.algebra, head);
            *known.entry(rest).or_insert(2 + self.lists.insert_full((head, tail)).0)
        })
    }

    fn premise(
        &mut self,
        algebra: &mut Algebra,
        premise: &Premise,
    ) -> Result<Simulation, Exhausted> {
        match premise.term {
            Expr::ZERO => Ok(Simulation::default()),
            term => self.simulation(algebra, &[(term, Expr::ZERO)], &premise.uses),
        }
    }

    fn simulation(
        &mut self,
        algebra: &mut Algebra,
        goals: &[(Expr, Expr)],
        uses: &[usize],
    ) -> Result<Simulation, Exhausted> {
        let zeros: Vec<Expr> = uses.iter().map(|&lemma| self.argument.lemmas[lemma].zero).collect();
        let mut search = Search::new(algebra, &zeros, goals, Record::Reasons, self.budget)?;
        if search.run()?.is_some() {
            return Err(Exhausted::Unconfirmed);
        }
        let visited = search.relation.pairs.iter().zip(&search.visits).enumerate();
        let kept = visited.filter(|(_, (pair, _))| !pair.left.is_empty());
        let numbers = kept.clone().enumerate().map(|(new, (old, _))| (old, new)).collect();
        let citations = Citations { visits: &search.visits, numbers };

        let mut known = [(Rest::EMPTY, 0), (Rest::ANY, 1)].into_iter().collect();
        let mut simulation = Simulation::default();
        search.starts.iter().for_each(|&start| citations.add_all(&[start], &mut simulation.start));
        let derivatives = &mut search.space.derivatives;
        for (_, (pair, visit)) in kept {
            let [left, right] = [&pair.left, &pair.right].map(|set| {
                set.iter().map(|&rest| self.list(derivatives, &mut known, rest)).collect()
            });
            let mut steps = Vec::new();
            for alike in visit.derivatives.chunk_by(|a, b| a.action == b.action) {
                let mut cited = Vec::new();
                alike.iter().for_each(|own| citations.add_all(&own.pairs, &mut cited));
                let action = derivatives.algebra.action(alike[0].action);
                steps.push((self.term(derivatives.algebra, action), cited));
            }
            let lemmas = visit.hypotheses.iter().map(|&at| uses[at]).collect();
            simulation.pairs.push(format::Pair { left, right, lemmas, steps });
            self.budget.check()?;
        }
        Ok(simulation)
    }
}

/// The certificate lacks the pairs that were dropped, and cites in their place what implied them.
struct Citations<'a> {
    visits: &'a [Visit],
    numbers: FxHashMap<usize, usize>,
}

impl Citations<'_> {
    fn add_all(&self, pairs: &[usize], cited: &mut Vec<usize>) {
        let mut done = FxHashSet::default();
        pairs.iter().for_each(|&pair| self.add(pair, &mut done, cited));
    }

    fn add(&self, pair: usize, done: &mut FxHashSet<usize>, cited: &mut Vec<usize>) {
        if !done.insert(pair) {
            return;
        }
        for &reason in &self.visits[pair].implied_by {
            // An earlier pair had lost what it would lose by the time that it was used.
            if reason < pair {
                cited.extend(self.numbers.get(&reason))
            } else {
                self.add(reason, done, cited)
            }
        }
        cited.extend(self.numbers.get(&pair));
    }
}
